"""A document in the terminal."""

import rich.box
import rich.table
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.text import Text

from symseir.report.document import (
    Block,
    Bullets,
    Code,
    Document,
    Equations,
    Heading,
    Line,
    Paragraph,
    Strong,
    Table,
    parts_of,
    printable,
)

_TONES = {"proved": "bold green", "refuted": "bold red", "undecided": "bold yellow"}
PIPE_WIDTH = 200  # lines are not broken for a pager or a file


def _text(line: Line) -> Text:
    text = Text()
    for part in parts_of(line):
        style = "cyan" if isinstance(part, Code) else ""
        if isinstance(part, Strong):
            style = _TONES.get(part.tone, "bold")
        text.append(printable(part if isinstance(part, str) else part.text), style)
    return text


def _renderable(block: Block) -> RenderableType | None:
    if isinstance(block, Heading):
        return Text(printable(block.text), "bold underline" if block.level == 1 else "bold")
    if isinstance(block, Paragraph):
        return _text(block.line)
    if isinstance(block, Equations):
        return Padding.indent(Text("\n").join(map(_text, block.lines)), 2)
    if isinstance(block, Bullets):
        return _renderable(Table(None, [["•", line] for line in block.lines]))
    if not isinstance(block, Table):
        return None
    box = rich.box.SIMPLE_HEAD if block.header else None
    table = rich.table.Table(
        box=box, show_header=bool(block.header), show_edge=False, pad_edge=False
    )
    for title in block.header or [""] * max(map(len, block.rows), default=0):
        table.add_column(_text(title), overflow="fold")
    for row in block.rows:
        table.add_row(*map(_text, row))
    return table


def show(document: Document, stderr: bool = False) -> None:
    console = Console(stderr=stderr, highlight=False)
    if not console.is_terminal:
        console.width = PIPE_WIDTH
    previous: Block | None = None
    with console.capture() as captured:
        for block in document:
            if (renderable := _renderable(block)) is not None:
                if previous is not None and not (
                    isinstance(previous, Heading) and previous.level > 1
                ):
                    console.print()
                is_a_line = isinstance(block, Paragraph) and not console.is_terminal
                console.print(renderable, soft_wrap=is_a_line)
                previous = block
    console.file.write("".join(line.rstrip() + "\n" for line in captured.get().splitlines()))
