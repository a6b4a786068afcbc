"""A document that can be shown in a terminal, or written as Markdown, LaTeX or HTML.

A plain string is always text. Each renderer escapes it, so a model's words show as typed.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Math:
    """One that `is_for_a_paper` goes into LaTeX as it is, unless it is too long for a line."""

    text: str
    latex: str
    is_for_a_paper: bool = field(default=False, repr=False)


@dataclass(frozen=True)
class Strong:
    """`tone` is a verdict, where the text is to be coloured as one."""

    text: str
    tone: str = ""


@dataclass(frozen=True)
class Code:
    text: str


Inline = str | Math | Strong | Code
Line = Inline | Sequence[Inline]
Rows = list[list[Line]]


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2


@dataclass(frozen=True)
class Paragraph:
    line: Line


@dataclass(frozen=True)
class Equations:
    lines: Sequence[Math]


@dataclass(frozen=True)
class Bullets:
    lines: Sequence[Line]


@dataclass(frozen=True)
class Table:
    """Without a header it is a list of labelled facts."""

    header: Sequence[Line] | None
    rows: Sequence[Sequence[Line]]


@dataclass(frozen=True)
class Figure:
    """`draw` makes the matplotlib figure. Only HTML and LaTeX show it; Markdown has `instead`."""

    draw: Callable[[], Any]
    caption: str
    instead: Bullets | None = None


@dataclass(frozen=True)
class Contents:
    titles: Sequence[str]  # of headings


Block = Contents | Heading | Paragraph | Equations | Bullets | Table | Figure
Document = list[Block]


def parts_of(line: Line) -> Sequence[Inline]:
    return [line] if isinstance(line, str | Math | Strong | Code) else line


def printable(text: str) -> str:
    """On one line, with control characters made visible so that they cannot act."""
    return "".join(
        " " if c in "\n\t" else c if c.isprintable() or c in "\u00a0\u200d" else ascii(c)[1:-1]
        for c in text
    )


def verdict(value: object) -> Strong:
    return Strong(str(value), str(value))
