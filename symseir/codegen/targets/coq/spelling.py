"""Names, numbers and text as Coq writes them. Nothing that a user wrote can become code."""

import re
import textwrap
from collections.abc import Iterable
from fractions import Fraction

from symseir.codegen.targets.c.spelling import ascii_word
from symseir.kernel.intervals import to_fmpq

WIDTH = 100
_MOST_DECIMALS = 45
_KEYWORDS = (
    "Axiom CoFixpoint Definition Fixpoint Hypothesis Parameter Prop SProp Set Theorem Type "
    "Variable as at by cofix else end exists exists2 fix for forall fun if in is let match mod "
    "of return then using where with"
)
# All else that the template or the printer writes where the model's names are in force.
_OWN_WORDS = (
    "AllTime Between Certificate Checker Model PI Q Rabs Rmax Rmin U all_of any_of atan cos event "
    "exp floor h i is_start is_step list ln max_step middle model modulo piecewise power reached "
    "region sin sinc slope state stays_in_region t tableau tanh u v vector windows "
    "starts_at slope_at jumps_at windows_of"
)


class Identifiers:
    """Gives each name a word of its own.

    >>> words = Identifiers()
    >>> [words.new(name) for name in ("S[0-4]", "S_0_4", "in", "β")]
    ['S_0_4', 'S_0_4_', 'in_', 'beta']
    """

    def __init__(self, also_taken: Iterable[str] = ()) -> None:
        self._taken = {*_KEYWORDS.split(), *_OWN_WORDS.split(), *also_taken}

    def new(self, name: str) -> str:
        word = ascii_word(name).strip("_")
        word = word if word[:1].isalpha() else f"x{word}"
        while word in self._taken:
            word += "_"
        self._taken.add(word)
        return word


def number(value: Fraction) -> str:
    """Exactly: a decimal where a short one ends, and otherwise a ratio.

    >>> number(Fraction(-1, 2_000_000)), number(Fraction(10, 3))
    ('-0.0000005', '10/3')
    """
    places = next((k for k in range(_MOST_DECIMALS) if 10**k % value.denominator == 0), None)
    if not places:
        return ratio(value)
    digits = str(to_fmpq(abs(value) * 10**places)).zfill(places + 1)
    return f"{'-' if value < 0 else ''}{digits[:-places]}.{digits[-places:]}"


def ratio(value: Fraction) -> str:
    return str(to_fmpq(value))


def rational(value: Fraction) -> str:
    """As an argument of the type Q."""
    text = str(to_fmpq(value)).replace("/", "#")
    return text if text.isdigit() else f"({text})"


def comment(text: str) -> str:
    """Comments nest in Coq, and a string within one must end.

    >>> comment('a *) "b (*')
    "(* a * ) 'b ( * *)"
    """
    shown = "".join(c if c.isprintable() else " " for c in text).replace('"', "'")
    return "(* " + re.sub(r"(?<=\*)(?=\))|(?<=\()(?=\*)", " ", shown) + " *)"


def bracketed(items: Iterable[str]) -> str:
    return f"[{'; '.join(items)}]"


def wrapped(source: str) -> str:
    """Long lines are broken at spaces, which Coq reads as it does any other."""

    def lines_of(line: str) -> list[str]:
        indent = " " * (len(line) - len(line.lstrip()) + 4)
        options = {"break_long_words": False, "break_on_hyphens": False}
        return textwrap.wrap(line, WIDTH, subsequent_indent=indent, **options)  # type: ignore[arg-type]

    return "\n".join(
        part
        for line in source.split("\n")
        for part in (lines_of(line) if len(line) > WIDTH else [line])
    )
