"""Where a formula in LaTeX may be broken, so that it fits a page or a phone."""

import re

WIDEST = 32  # characters that a phone shows on one line
_INDENTED = 24  # the same, within a list
_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}|\\[a-zA-Z]+|\\.|.", re.DOTALL)
_LONG_NUMBER = re.compile(r"\d{25}$")
_OPENING, _CLOSING = ("{", r"\left", r"\begin"), ("}", r"\right", r"\end")
_BEFORE = ("+", "-", "=", "/", r"\le", r"\ge", r"\approx")
_AFTER = (",", ";", r"\,", r"\;", r"\_")


def _widest_case(latex: str) -> str:
    """What stands beside a list of cases is on one line with each of them."""
    innermost = re.compile(r"\\begin\{cases\}((?:(?!\\begin).)*?)\\end\{cases\}", re.DOTALL)
    while innermost.search(latex):
        latex = innermost.sub(lambda found: "x" + max(found[1].split(r"\\"), key=width_of), latex)
    return latex


def width_of(latex: str) -> int:
    """In characters, roughly. What is stacked counts once."""
    text = re.sub(r"\\(?:mathrm|text|left|right)|\\[,;]| ", "", _widest_case(latex))
    text = re.sub(r"[-+=<>]|\\[lg]e\b", "xx", text)  # with the space around it
    text = re.sub(r"\\(?!frac)[a-zA-Z]+", "x", text)
    stacked = re.compile(r"\\frac\{([^{}]*)\}\{([^{}]*)\}|(?<!frac)(?<!\})\{([^{}]*)\}")
    while stacked.search(text):
        text = stacked.sub(lambda found: max(found.groups(""), key=len), text)
    return max(len(re.sub(r"[{}^_]", "", row)) for row in text.split(r"\\"))


def pieces_of(latex: str, widest: int = WIDEST) -> list[str]:
    """Each can be typeset alone. A line may begin with any of them.

    >>> pieces_of("x = " + "y" * 20 + r" + \\frac{1 + z}{" + "w" * 20 + "}")[-1][:16]
    '{}+ \\\\frac{1 + z}'
    """
    if width_of(latex) <= widest:
        return [latex]
    pieces, depth, previous = [""], 0, ""
    for token in _TOKEN.findall(latex):
        is_operator = token in _BEFORE and previous not in ("", "(", "^", "_", *_BEFORE, *_AFTER)
        is_full = (token.isdigit() and _LONG_NUMBER.search(pieces[-1])) or (
            token == r"\frac" and pieces[-1].endswith(r"\sup(")
        )
        if not depth and (is_operator or is_full or (previous in _AFTER and token != " ")):
            pieces[-1] += "{}" if previous in ",;" else ""  # keeps the space after it
            pieces.append("{}" if is_operator else "")
        kind = token.partition("{")[0] or token
        depth += (kind in _OPENING) - (kind in _CLOSING)
        pieces[-1] += token
        previous = previous if token == " " else token
    return pieces


def narrow_pieces_of(latex: str) -> list[str]:
    """For a phone. Brackets that grow cannot be broken, so in a piece too wide they are plain."""
    narrow: list[str] = []
    for piece in pieces_of(latex, _INDENTED):
        plain = re.sub(r"\\(?:left|right)(?=[()])", "", piece)
        narrow += pieces_of(plain, _INDENTED) if width_of(piece) > _INDENTED else [piece]
    return narrow


def terms_of(latex: str) -> list[str]:
    """Cut before each + or − that stands outside all brackets."""
    terms, depth = [""], 0
    for part in re.split(r"(?= [-+] )", latex):
        terms += [""] if terms[-1] and not depth else []
        terms[-1] += part
        depth += sum(map(part.count, "({")) - sum(map(part.count, ")}"))
    return terms
