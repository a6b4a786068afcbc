"""One spelling for text that looks the same."""

import re
import unicodedata
from collections.abc import Iterable

NAME = r"[^\W\d]\w*"
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("−–—‐‑‒﹣－", "-")
    | dict.fromkeys("×·⋅∙∗", "*")
    | dict.fromkeys("÷⁄∕", "/")
    | dict.fromkeys("\u00a0\u2002\u2003\u2009\u200a\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u2060\ufeff\u00ad", "")
    | dict.fromkeys("“”„", '"')
    | {"≤": "<=", "≥": ">=", "≠": "!=", "→": "->", "⟶": "->", "‘": "'", "’": "'"}
)


def plain(text: str) -> str:
    """Replace what a word processor or a paper puts in place of ASCII signs."""
    return text.translate(_TYPOGRAPHY)


def normal_text(text: str) -> str:
    """One spelling for what looks the same: µ and μ, x² and x^2, × and *."""
    if text.isascii():
        return text.strip()
    powers = re.sub("[⁻⁰¹²³⁴-⁹]+", lambda found: f"^({found[0]})", text)
    powers = re.sub("[½⅓⅔¼¾⅕-⅞]", lambda found: f"({found[0]})", powers)
    return plain(unicodedata.normalize("NFKC", powers)).strip()


def filled(words: Iterable[str], width: int) -> list[str]:
    """As many on each line as fit. Unlike textwrap it breaks no word, and is quick for thousands.

    >>> filled(["a,", "(b, c),", "d,"], 10)
    ['a, (b, c),', 'd,']
    """
    lines: list[str] = []
    for word in words:
        if lines and len(lines[-1]) + len(word) < width:
            lines[-1] += " " + word
        else:
            lines.append(word)
    return lines
