"""A document as one HTML page with no script and no outside resource. Formulas are MathML."""

import base64
import html
from pathlib import Path

from latex2mathml.converter import convert

from symseir.report.document import (
    Block,
    Bullets,
    Code,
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


def escaped(text: str) -> str:
    # Jupyter would typeset whatever stands between two dollar signs.
    return (
        html.escape(printable(text)).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")
    )


def _mathml(formula: Math, display: str) -> str:
    latex = formula.latex.replace("<", r"\lt ").replace(">", r"\gt ")
    return str(convert(latex, display=display)).replace(
        ' xmlns="http://www.w3.org/1998/Math/MathML"', ""
    )


def _inline(part: Inline) -> str:
    if isinstance(part, str):
        return escaped(part)
    if isinstance(part, Math):
        return _mathml(part, "inline")
    if isinstance(part, Code):
        return f"<code>{escaped(part.text)}</code>"
    return f'<strong class="{part.tone}">{escaped(part.text)}</strong>'


def _line(line: Line) -> str:
    return "".join(map(_inline, parts_of(line)))


def _block(block: Block) -> str:
    if isinstance(block, Heading):
        return f"<h{block.level}>{escaped(block.text)}</h{block.level}>"
    if isinstance(block, Paragraph):
        return f"<p>{_line(block.line)}</p>"
    if isinstance(block, Equations):
        lines = "".join(_mathml(line, "block") for line in block.lines)
        return f'<div class="equations">{lines}</div>'
    if isinstance(block, Bullets):
        return f"<ul>{''.join(f'<li>{_line(line)}</li>' for line in block.lines)}</ul>"
    if isinstance(block, Table):
        head = "".join(f"<th>{_line(cell)}</th>" for cell in block.header or [])
        rows = ("".join(f"<td>{_line(cell)}</td>" for cell in row) for row in block.rows)
        body = "".join(f"<tr>{row}</tr>" for row in (head, *rows) if row)
        return f'<div class="{"wide" if block.header else "facts"}"><table>{body}</table></div>'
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
