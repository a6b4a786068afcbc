"""CSV tables, as spreadsheets save them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from symseir.errors import InputError, quoted, unknown
from symseir.expressions.spelling import normal_text, plain

_DELIMITERS = ",;\t|"
_HEAD_ROWS = 60
_COMMENT = re.compile(r"sep=|#(?!N/A$|[A-Z/0]+[!?]$|#*$)")  # but not a cell such as #DIV/0!
_GROUPED = r"[+-]?[1-9]\d{0,2}(%s\d{3})+(%s\d*)?"
_POINT_GROUPED = re.compile(_GROUPED % (r"\.", ","))
_COMMA_GROUPED = re.compile(_GROUPED % (",", r"\."))


@dataclass(frozen=True)
class CsvTable:
    """A header and the rows below it. Titles, comments and blank rows are passed over."""

    text: str
    delimiter: str
    header: list[str]
    header_row: int
    decimal: str | None  # None where no cell settles it

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's number in the file, and as many cells as the header has."""
        width = len(self.header)
        for number, cells in _rows(self.text, self.delimiter):
            if number <= self.header_row:
                continue
            if len(cells) > width:
                raise InputError(
                    f"row {number} has {len(cells)} cells but the header has {width}. If the "
                    "commas are decimal marks, separate the columns with semicolons."
                )
            yield number, cells + [""] * (width - len(cells))

    def column(self, name: str) -> int:
        """The column of that name, in any letter case."""
        name = normal_text(name)
        found = [k for k, title in enumerate(self.header) if title == name] or [
            k for k, title in enumerate(self.header) if title.casefold() == name.casefold()
        ]
        if not found:
            raise unknown("column", name, filter(None, self.header))
        if len(found) > 1:
            raise InputError(f"two columns are called {name!r}; rename one")
        return found[0]

    def number_text(self, cell: str) -> str:
        return _number_text(cell, self.decimal)


@dataclass(frozen=True)
class Grid:
    """Rows of one length, which may or may not begin with a header. Each has its place."""

    cells: list[list[str]]
    places: list[str]
    decimal: str | None

    def column(self, k: int) -> list[str]:
        return [row[k] for row in self.cells]

    def transposed(self) -> "Grid":
        columns = range(len(self.cells[0]))
        places = [f"column {k + 1}" for k in columns]
        return Grid(list(map(self.column, columns)), places, self.decimal)

    def number_text(self, cell: str) -> str:
        return _number_text(cell, self.decimal)


def _number_text(cell: str, decimal: str | None) -> str:
    """A cell with a decimal point and without separators of thousands."""
    text = re.sub(r"(?<=\d)[ '](?=\d{3}(\D|$))", "", plain(cell)).strip().lstrip("'")
    if text.endswith("%"):
        return _number_text(text[:-1], decimal) + "e-2"
    if decimal is None and re.search("[.,]", text):
        raise InputError(
            f"{quoted(cell)} is ambiguous: its mark may be decimal or may group thousands. "
            "Save the numbers without grouping, or with another number of decimals."
        )
    other, grouped = (".", _POINT_GROUPED) if decimal == "," else (",", _COMMA_GROUPED)
    if other in text and not grouped.fullmatch(text):
        raise InputError(
            f"{quoted(cell)} is not a number with {decimal!r} as its decimal mark, as "
            "the others are; use one mark throughout"
        )
    return text.replace(other, "").replace(",", ".")


def parse_grid(text: str) -> Grid:
    """Titles above it, and empty columns before it, are passed over."""

    def is_divided(delimiter: str) -> bool:
        widths = [len(cells) for _, cells in islice(_rows(text, delimiter, True), _HEAD_ROWS)]
        return 2 * sum(width > 1 for width in widths) >= len(widths) > 0 and max(widths[-2:]) > 1

    # A comma may be a decimal mark, so it comes late. One column has no delimiter at all.
    delimiter = next(filter(is_divided, "\t;|, "), "\t")
    rows = list(_rows(text, delimiter))
    if not rows:
        raise InputError("the file is empty")
    width = Counter(len(cells) for _, cells in reversed(rows)).most_common(1)[0][0]
    while len(rows) > 1 and _is_title(rows[0][1], width):
        del rows[0]
    if len(rows[0][1]) == width - 1 and len(rows) > 1:  # R's write.table leaves out the corner
        rows[0][1].insert(0, "")
    for number, cells in rows:
        if len(cells) > width and number != rows[0][0]:
            raise InputError(f"row {number} has {len(cells)} cells, but most have {width}")
    width = max(width, len(rows[0][1]))
    padded = [cells + [""] * (width - len(cells)) for _, cells in rows]
    first = min(next(k for k, cell in enumerate(cells) if cell) for cells in padded)
    places = [f"row {number}" for number, _ in rows]
    return Grid([cells[first:] for cells in padded], places, _decimal_mark(text, delimiter, 0))


def _is_title(cells: list[str], width: int) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) == 1 and len(cells) < width and bool(re.search(r"[^\W\d]{2}", filled[0]))


def parse_table(text: str, titles: Collection[str]) -> CsvTable:
    """Find the delimiter, and the header: the row that holds most of `titles`."""
    wanted = {normal_text(title).casefold() for title in titles}
    best: tuple[tuple[int, ...], str, int, list[str]] | None = None
    for delimiter in (*_DELIMITERS, " "):
        head = list(islice(_rows(text, delimiter, lenient=True), _HEAD_ROWS))
        for k, (number, cells) in enumerate(head):
            header = [normal_text(cell) for cell in cells]
            if all(re.fullmatch(r"[-+.,:/\d\seET]*", cell) and cell != "E" for cell in header) and (
                not wanted & {cell.casefold() for cell in header}
            ):
                continue
            matches = len(wanted & {cell.casefold() for cell in header})
            fits = any(len(below) == len(cells) for _, below in head[k + 1 : k + 2])
            score = (min(matches, 1), fits, delimiter != " ", matches, len(cells))
            if best is None or score > best[0]:
                best = (score, delimiter, number, header)
    if best is None:
        raise InputError("there is no header; put a row of column names above the numbers")
    _, delimiter, number, header = best
    if len(header) == 1:
        delimiter = ";"  # one column has no delimiter, so a comma in it is part of a number
    return CsvTable(text, delimiter, header, number, _decimal_mark(text, delimiter, number))


def _rows(text: str, delimiter: str, lenient: bool = False) -> Iterator[tuple[int, list[str]]]:
    lines = (found[0] for found in re.finditer(r"[^\n]*\n|[^\n]+", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not _COMMENT.match(cells[0]):
                yield reader.line_num, cells
    except csv.Error as error:
        if not lenient:
            raise InputError(f"row {reader.line_num} is not CSV: {error}") from None


def _decimal_mark(text: str, delimiter: str, header_row: int) -> str | None:
    """The first cell that can be read in only one way settles it."""
    for number, cells in _rows(text, delimiter):
        for cell in cells if number > header_row else ():
            if not re.fullmatch(r"[-+−]?[\d.,' \u00a0\u202f]+([eE][-+−]?\d+)?\s*%?", cell):
                continue
            if re.fullmatch(r"\d{1,4}\.\d{1,2}\.\d{1,4}\.?", cell):  # a date
                continue
            for mark, other, grouped in ((".", ",", _POINT_GROUPED), (",", ".", _COMMA_GROUPED)):
                if mark not in cell:
                    continue
                if not grouped.fullmatch(plain(cell)):
                    return other if cell.rfind(other) > cell.rfind(mark) else mark
                if other in cell or cell.count(mark) > 1:
                    return other
    # Only a semicolon hints at a spreadsheet in which 1.250 may mean 1250.
    return None if (delimiter == ";" and ";" in text) or '"' in text else "."


def csv_line(cells: Iterable[object]) -> str:
    """One row. Text that a spreadsheet would run as a formula is marked as text."""
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(
        f"'{cell}"
        if isinstance(cell, str) and re.match(r"[=@\t\r]|[+-](?![\d.e+-]+$)", cell)
        else cell
        for cell in cells
    )
    return line.getvalue()
