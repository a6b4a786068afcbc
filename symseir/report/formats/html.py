"""A document as one HTML page with no script and no outside resource. Formulas are MathML."""

import base64
import html
import re
from pathlib import Path

from latex2mathml.converter import convert

from symseir.report.document import (
    Block,
    Bullets,
    Code,
    Contents,
    Document,
    Equations,
    Heading,
    Inline,
    Line,
    Math,
    Paragraph,
    Table,
    parts_of,
    printable,
)
from symseir.report.formats.line_breaks import WIDEST, narrow_pieces_of, width_of


def escaped(text: str) -> str:
    # Jupyter would typeset whatever stands between two dollar signs.
    return (
        html.escape(printable(text)).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")
    )


def _mathml(formula: Math, is_displayed: bool = False) -> str:
    def one(latex: str) -> str:
        markup = str(convert(latex.replace("<", r"\lt ").replace(">", r"\gt ")))
        style = ' displaystyle="true"' if is_displayed else ""
        return markup.replace(' xmlns="http://www.w3.org/1998/Math/MathML"', style)

    return "<wbr>".join(map(one, narrow_pieces_of(formula.latex)))


def _inline(part: Inline) -> str:
    if isinstance(part, str):
        return escaped(part)
    if isinstance(part, Math):
        return _mathml(part)
    if isinstance(part, Code):
        return f"<code>{escaped(part.text)}</code>"
    return f'<strong class="{part.tone}">{escaped(part.text)}</strong>'


def _line(line: Line) -> str:
    return "".join(map(_inline, parts_of(line)))


def _anchor(title: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", title.lower())


def _width(line: Line) -> int:
    own = (p if isinstance(p, str | Math) else p.text for p in parts_of(line))
    return sum(width_of(part.latex) if isinstance(part, Math) else len(part) for part in own)


def _table(table: Table) -> str:
    """On a phone, each row of a table that is too wide becomes a list of labelled cells."""
    header = list(map(_line, table.header or []))
    widths = [max(map(_width, column)) + 1 for column in zip(*table.rows, strict=False)]
    is_stacked = bool(header) and sum(widths) > WIDEST + 6
    labels = [f'<span class="label">{title}</span>' if title else "" for title in header]

    def cell(k: int, line: Line) -> str:
        return f"<td>{labels[k] if is_stacked and _line(line) else ''}{_line(line)}</td>"

    rows = ["".join(f"<th>{title}</th>" for title in header)]
    rows += ["".join(cell(*each) for each in enumerate(row)) for row in table.rows]
    kind = "wide stacked" if is_stacked else "wide" if header else "facts"
    body = "".join(f"<tr>{row}</tr>" for row in rows if row)
    return f'<div class="{kind}"><table>{body}</table></div>'


def _block(block: Block) -> str:
    if isinstance(block, Heading):
        anchor = f' id="{_anchor(block.text)}"' if block.level == 2 else ""
        return f"<h{block.level}{anchor}>{escaped(block.text)}</h{block.level}>"
    if isinstance(block, Contents):
        links = (f'<a href="#{_anchor(title)}">{escaped(title)}</a>' for title in block.titles)
        return f"<nav>{' '.join(links)}</nav>"
    if isinstance(block, Paragraph):
        return f"<p>{_line(block.line)}</p>"
    if isinstance(block, Equations):
        lines = "".join(f"<div>{_mathml(line, True)}</div>" for line in block.lines)
        return f'<div class="equations">{lines}</div>'
    if isinstance(block, Bullets):
        return f"<ul>{''.join(f'<li>{_line(line)}</li>' for line in block.lines)}</ul>"
    if isinstance(block, Table):
        return _table(block)
    from symseir.report.plots import image_bytes

    picture = base64.b64encode(image_bytes(block.draw(), "svg")).decode()
    image = (
        f'<img alt="{html.escape(printable(block.caption))}" '
        f'src="data:image/svg+xml;base64,{picture}">'
    )
    return f"<figure>{image}<figcaption>{escaped(block.caption)}</figcaption></figure>"


def fragment_of(document: Document) -> str:
    return "\n".join(map(_block, document))


def page_of(document: Document, title: str) -> str:
    style = Path(__file__).with_name("page.css").read_text("utf-8")
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{html.escape(printable(title))}</title>
<style>
{style}</style>
</head>
<body>
{fragment_of(document)}
</body>
</html>
"""
