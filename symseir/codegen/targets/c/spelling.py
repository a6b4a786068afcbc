"""Names, numbers and text as C writes them. Nothing that a user wrote can become code."""

import re
import unicodedata
from fractions import Fraction

from symseir.expressions.nodes import Symbol
from symseir.expressions.spelling import filled

WIDTH = 100
_PLAIN_BYTES = re.compile(rb"[ -~]")


def double(value: Fraction | float) -> str:
    """
    >>> double(Fraction(1, 20)), double(Fraction(2)), double(Fraction(10**400))
    ('0.05', '2.0', 'HUGE_VAL')
    """
    try:
        return repr(float(value)).replace("inf", "HUGE_VAL")
    except OverflowError:
        return "HUGE_VAL" if value > 0 else "-HUGE_VAL"


def string(text: str) -> str:
    r"""A literal in UTF-8. Two question marks could begin a trigraph.

    >>> print(string('β "x"?'))
    "\316\262 \042x\042\077"
    """
    bytes_of = (bytes([byte]) for byte in text.encode())
    parts = (
        byte.decode() if _PLAIN_BYTES.match(byte) and byte not in b'"\\?' else f"\\{byte[0]:03o}"
        for byte in bytes_of
    )
    return f'"{"".join(parts)}"'


def comment(text: str) -> str:
    """Its lines are kept. It cannot end early: not by */, nor by lines that are spliced.

    >>> comment("*/ x /* ??/")
    '/* * / x / * ? ?/ */'
    """
    shown = "".join(c if c == "\n" or (c.isprintable() and c != "\\") else " " for c in text)
    lines = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", shown).split("\n")
    if len(lines) == 1:
        return f"/* {lines[0]} */"
    return "\n".join([f"/* {lines[0]}", *(f" * {line}".rstrip() for line in lines[1:]), " */"])


def width(names: list[str]) -> int:
    """Of an array that can hold any of them. Pointers would need memory that the loader writes."""
    return 1 + max((len(name.encode()) for name in names), default=0)


def initialiser(items: list[object], empty: str = "0") -> str:
    """The braces of an array. C has no empty one, so that gets an entry that is never read."""
    words = [f"{_item(item)}," for item in items or [empty]]
    lines = filled([*words[:-1], words[-1][:-1]], WIDTH - 4)
    is_short = len(lines) == 1 and len(lines[0]) < 40
    return "{" + (lines[0] if is_short else "\n    " + "\n    ".join(lines) + "\n") + "}"


def _item(item: object) -> str:
    if type(item) is int:
        return str(item)
    if isinstance(item, tuple):
        return "{" + ", ".join(map(_item, item)) + "}"
    if isinstance(item, Fraction | float):
        return double(item)
    return str(int(item) if isinstance(item, bool) else item)


def ascii_word(name: str) -> str:
    """
    >>> ascii_word("β₀"), ascii_word("2 Größen"), ascii_word("_x")
    ('beta0', 'x2_Gro_en', 'x_x')
    """
    decomposed = unicodedata.normalize("NFKD", name.replace("]", ""))
    letters = (c for c in decomposed if not unicodedata.combining(c))
    word = re.sub(r"\W", "_", "".join(map(_spelled, letters)), flags=re.ASCII)
    return word if word[:1].isalpha() else "x" + word


def _spelled(letter: str) -> str:
    words = unicodedata.name(letter, "").split()
    return words[-1].lower() if words[:1] == ["GREEK"] else letter


class LocalNames:
    """Each ends with _, as no keyword, no macro of C and no name of the run time does."""

    def __init__(self, reserved: dict[Symbol, str]) -> None:
        self._known, self._taken = dict(reserved), set[str]()

    def __call__(self, symbol: Symbol) -> str:
        if symbol not in self._known:
            name = ascii_word(symbol.name) + "_"
            while name in self._taken:
                name += "_"
            self._taken.add(name)
            self._known[symbol] = name
        return self._known[symbol]
