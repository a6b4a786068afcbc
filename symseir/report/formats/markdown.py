"""A document as Markdown, with mathematics as GitHub and Jupyter read it."""

import re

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
    parts_of,
    printable,
)

_ENTITIES = {"<": "&lt;", "&": "&amp;", ">": "&gt;"}


def escaped(text: str) -> str:
    special = r"[\\`*\[\]$|~#<&]|(?<!-)>|(?<!\w)_|_(?!\w)|^\s*[-+=](?!>)|:(?=//)|(?<=www)\."
    marked = re.sub(
        special, lambda m: _ENTITIES.get(m[0]) or f"{m[0][:-1]}\\{m[0][-1]}", printable(text)
    )
    return re.sub(r"^(\s*\d+)([.)])(?=\s)", r"\1\\\2", marked)


def _inline(part: Inline) -> str:
    if isinstance(part, str):
        return escaped(part)
    if isinstance(part, Math):
        return f"${_tidy(part)}$"
    if isinstance(part, Code) and not re.search("[`|\n]", part.text):
        return f"`{part.text}`"
    return f"**{escaped(part.text)}**"


def _tidy(formula: Math) -> str:
    """Markdown would read \\, as an escaped comma and * as emphasis."""
    latex = (
        formula.latex.replace(r"\,", " ")
        .replace("*", r"\ast")
        .replace("<", r"\lt ")
        .replace(">", r"\gt ")
    )
    return " ".join(latex.split())


def _line(line: Line) -> str:
    return "".join(map(_inline, parts_of(line))).strip()


def _block(block: Block) -> str:
    if isinstance(block, Heading):
        return f"{'#' * block.level} {escaped(block.text)}"
    if isinstance(block, Contents):
        links = (f"[{title}](#{title.lower().replace(' ', '-')})" for title in block.titles)
        return " · ".join(links)
    if isinstance(block, Paragraph):
        return _line(block.line)
    if isinstance(block, Equations):
        return "\n\n".join(f"$${_tidy(line)}$$" for line in block.lines)
    if isinstance(block, Bullets):
        return "\n".join(f"- {_line(line)}" for line in block.lines)
    if isinstance(block, Figure):
        return _block(block.instead) if block.instead else ""
    if block.header is None:
        return "\n".join(
            f"- {_line(label)}: {' '.join(map(_line, rest))}" for label, *rest in block.rows
        )
    rows = [
        list(map(_line, block.header)),
        ["---"] * len(block.header),
        *(list(map(_line, row)) for row in block.rows),
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def markdown_of(document: Document) -> str:
    return "\n\n".join(filter(None, map(_block, document))) + "\n"
