"""A document as a file, in the format that its ending names."""

import re
from collections.abc import Sequence
from pathlib import Path

from symseir.errors import unknown
from symseir.files.writer import write_file
from symseir.report.document import Document, Figure

FORMATS = (".html", ".htm", ".tex", ".md")


def require_ending(path: Path, endings: Sequence[str] = FORMATS) -> str:
    if path.suffix.lower() not in endings:
        *others, last = (each for each in endings if each != ".htm")
        advice = f"End the file name with {', '.join(others)} or {last}."
        raise unknown("kind of report", path.suffix.lower(), endings, advice)
    return path.suffix.lower()


def write_document(document: Document, path: Path, title: str) -> None:
    """For LaTeX, the figures are saved beside it."""
    from symseir.report.formats import html, latex, markdown

    figures = [block for block in document if isinstance(block, Figure)]

    def place_figure(figure: Figure) -> str:
        from symseir.report.plots import saved

        name = f"{re.sub(r'[^A-Za-z0-9]+', '-', path.stem)}-figure-{figures.index(figure) + 1}.pdf"
        saved(figure.draw(), path.with_name(name))
        return name

    ending = require_ending(path)
    if ending == ".tex":
        write_file(path, latex.latex_of(document, place_figure))
    else:
        write_file(
            path,
            markdown.markdown_of(document) if ending == ".md" else html.page_of(document, title),
        )
