"""A document as LaTeX that pdflatex compiles with its standard packages."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from anyascii import anyascii

from symseir.report.document import (
    Block,
    Bullets,
    Code,
    Contents,
    Document,
    Equations,
    Figure,
    Heading,
    Inline,
    Line,
    Math,
    Paragraph,
    Table,
    parts_of,
    printable,
)
from symseir.report.formats.line_breaks import pieces_of, terms_of, width_of
from symseir.report.notation import SYMBOLS

PAGE_WIDTH = 72  # characters of a formula
_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2.2cm]{geometry}
\usepackage{amsmath,array,booktabs,graphicx,longtable}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.6em}
\renewcommand{\arraystretch}{1.4}
\setlength{\lineskiplimit}{2pt}
\setlength{\lineskip}{4pt}
\sloppy
\allowdisplaybreaks
\newsavebox{\formula}
\newcommand{\fitted}[1]{\sbox{\formula}{#1}%
  \ifdim\wd\formula>\linewidth\resizebox{\linewidth}{!}{\usebox{\formula}}\else\usebox{\formula}\fi}
\newcommand{\pictured}[1]{\sbox{\formula}{\includegraphics[scale=0.8]{#1}}%
  \ifdim\ht\formula>0.6\textheight\sbox{\formula}{\includegraphics[height=0.6\textheight]{#1}}\fi
  \ifdim\wd\formula>\linewidth\resizebox{\linewidth}{!}{\usebox{\formula}}\else\usebox{\formula}\fi}
\begin{document}
"""
_SPECIAL = (
    {c: f"\\{c}" for c in "#%&"}
    # The typewriter font has every ASCII character in its own place.
    | {c: rf"\texttt{{\char{ord(c)}}}" for c in '\\{}_^~$"`'}
    | {c: f"${c}$" for c in "<>|"}
    | {
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
        "-": "-{}",
        "–": "--",
        "—": "---",
        "ß": r"\ss{}",
        "ø": r"\o{}",
        "\u00a0": "~",
    }
    | {c: f"${command}$" for c, command in SYMBOLS.items()}
    | {"µ": r"$\mu$"}
)
_BREAK, _DISPLAYED, _DOT = r"\allowbreak{}", r"\displaystyle ", r" $\cdot$ "
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030b\u030c\u0327", "`'^~\"rHvc", strict=True)
)


def _character(c: str) -> str:
    if c in _SPECIAL or c.isascii():
        return _SPECIAL.get(c, c)
    letter, *marks = list(unicodedata.normalize("NFD", c))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    kind, _, code = unicodedata.decomposition(c).partition("> ")
    if kind in ("<sub", "<super"):
        return rf"\text{kind[1:]}script{{{_character(chr(int(code.split()[0], 16)))}}}"
    # pdflatex has no font for other scripts, so they are spelled in Latin letters.
    return "".join(map(_character, anyascii(c))) or f"{{[}}U+{ord(c):04X}{{]}}"


def escaped(text: str) -> str:
    return "".join(map(_character, printable(unicodedata.normalize("NFC", text)))).replace(
        "-{}$>$", r"$\to$"
    )


def _in_ascii(latex: str) -> str:
    return re.sub(r"[^\x00-\x7f]", lambda found: _character(found[0]), latex)


def _is_plain(formula: Math) -> bool:
    return formula.is_for_a_paper and _width(formula.latex) <= PAGE_WIDTH


def _aligned(lines: Sequence[Math]) -> list[str]:
    """At their first relation, with a long sum broken between its terms. [] if it cannot fit."""
    sides = [re.split(r" (?==|\\[lg]e\b)", line.latex, maxsplit=1) for line in lines]
    if not all(line.is_for_a_paper for line in lines) or any(len(each) < 2 for each in sides):
        return []
    room, rows = PAGE_WIDTH - max(_width(left) for left, _ in sides), []
    for left, right in sides:
        parts = [""]
        for term in terms_of(right):
            if _width(term) > room:
                return []
            parts += [""] if _width(parts[-1] + term) > room else []
            parts[-1] += term
        rows += [f"{left} &{parts[0]}", *(rf"&\quad{part}" for part in parts[1:])]
    return rows


def _width(latex: str) -> int:
    return width_of(re.sub(r"\\(min|max|cos|sin)\b", r"\1", latex).replace("_{", "{"))


def _equations(lines: Sequence[Math]) -> str:
    if lines and (rows := _aligned(lines)):
        return "\\begin{align*}\n" + _in_ascii(" \\\\\n".join(rows)) + "\n\\end{align*}"
    shown = (_formula(line, _DISPLAYED) for line in lines)
    return "\n\n".join(rf"{{\raggedright\hangindent=3em\quad{each}\par}}" for each in shown)


def _formula(formula: Math, style: str = "") -> str:
    """Only a part that is too wide on a line of its own is shrunk."""
    pieces = [formula.latex] if _is_plain(formula) else pieces_of(formula.latex)
    in_ascii = list(map(_in_ascii, pieces))
    if len(pieces) == 1:
        return f"${style}{in_ascii[0]}$"
    return _BREAK.join(rf"\fitted{{${style}{piece}$}}" for piece in in_ascii)


def _inline(part: Inline) -> str:
    if isinstance(part, str):
        return escaped(part)
    if isinstance(part, Math):
        return _formula(part)
    if isinstance(part, Code):
        words = map(escaped, re.split(r"(?<=[*/,(])(?=\S)", part.text))
        return rf"\texttt{{{_BREAK.join(words)}}}"
    return rf"\textbf{{{escaped(part.text)}}}"


def _line(line: Line) -> str:
    return "".join(map(_inline, parts_of(line)))


def tabular(table: Table, environment: str = "tabular") -> str:
    rows = [*([table.header] if table.header else []), *table.rows]
    widths = [max(map(_length, column)) + 4 for column in zip(*rows, strict=False)]
    columns = "l" * len(widths)
    if environment == "longtable" and sum(widths) > 95:
        shares = [min(width, 70) / sum(min(w, 70) for w in widths) for width in widths]
        columns = "".join(
            rf">{{\raggedright\arraybackslash}}p{{\dimexpr {share:.3f}\linewidth-2\tabcolsep}}"
            for share in shares
        )
    lines = [" & ".join(map(_line, row)) + r" \\" for row in rows]
    if table.header:
        lines = [r"\toprule", lines[0], r"\midrule", *lines[1:], r"\bottomrule"]
    return "\n".join([rf"\begin{{{environment}}}{{{columns}}}", *lines, rf"\end{{{environment}}}"])


def _length(line: Line) -> int:
    return sum(len(part if isinstance(part, str) else part.text) for part in parts_of(line))


def _block(block: Block, place_figure: Callable[[Figure], str] | None) -> str:
    if isinstance(block, Heading):
        return rf"\{'sub' * min(block.level - 1, 2)}section*{{{escaped(block.text)}}}"
    if isinstance(block, Contents):
        return rf"{{\small\textit{{Contents:}} {_DOT.join(map(escaped, block.titles))}}}"
    if isinstance(block, Paragraph):
        return _line(block.line)
    if isinstance(block, Equations):
        return _equations(block.lines)
    if isinstance(block, Bullets):
        items = [rf"\item {_line(line)}" for line in block.lines]
        return "\n".join([r"\begin{itemize}", *items, r"\end{itemize}"]) if items else ""
    if isinstance(block, Table):
        is_wide = len(block.header or []) > 7
        if is_wide:
            return rf"\fitted{{{tabular(block)}}}"
        return rf"{{\small {tabular(block, 'longtable')}}}"
    if place_figure is None:
        return ""
    picture = rf"\pictured{{{place_figure(block)}}}"
    caption = rf"{{\small {escaped(block.caption)}}}"
    return "\n".join([r"\begin{center}", picture + r"\\*", caption, r"\end{center}"])


def latex_of(document: Document, place_figure: Callable[[Figure], str] | None = None) -> str:
    """`place_figure` saves a figure and returns its file name. Without it, figures are left out."""
    body = "\n\n".join(filter(None, (_block(block, place_figure) for block in document)))
    body = body.replace("\n\n\\begin{align*}", "\n\\begin{align*}")
    body = body.replace("\\end{align*}\n\n", "\\end{align*}\n")
    return f"{_PREAMBLE}\n{body}\n\n\\end{{document}}\n"
