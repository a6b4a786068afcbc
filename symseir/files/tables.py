"""CSV tables, as spreadsheets save them."""

import csv
import heapq
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from symseir.errors import InputError, quoted, unknown
from symseir.expressions.spelling import normal_text, plain

UNCALCULATED = "#NOT_CALCULATED!"  # stands for a formula that was saved without its value
_DELIMITERS = ",;\t|"
_HEAD_ROWS = 60
_ERROR_CELL = re.compile(r"#\S*[!?]|#N/[AD]|#NV|#+")  # such as #DIV/0!, in any language
_NUMBER = re.compile(r"[-+−]?[\d.,' \u00a0\u202f]*\d[\d.,' ]*([eE][-+−]?\d+)?\s*%?")
_ROW_COUNTER = re.compile(r"|#|X|Unnamed: \d+|\.\.\.\d+|(?i:id|index|row)")
_MISSING = re.compile(r"|#?n/?a|<na>|nan|null|none|:|\.{1,3}", re.IGNORECASE)
_TOTALS = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)
_GROUPED = r"[+-]?[1-9]\d{0,2}(%s\d{3})+(%s\d*)?"
_POINT_GROUPED = re.compile(_GROUPED % (r"\.", ","))
_COMMA_GROUPED = re.compile(_GROUPED % (",", r"\."))


@dataclass(frozen=True)
class CsvTable:
    """A header and the rows below it. Titles, comments and blank rows are passed over.

    A row that begins with # is data if it is as wide as the header, unless "# " leads words.
    """

    text: str
    delimiter: str
    header: list[str]
    header_row: int
    decimal: str | None  # None where no cell settles it
    kept: tuple[tuple[int, list[str]], ...] | None = None  # the rows that `where` has left
    chosen_by: tuple[int, ...] = ()  # the columns that it read

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's number in the file, and as many cells as the header has."""
        if self.kept is not None:
            yield from self.kept
            return
        width = len(self.header)
        # In a single column, "" is how pandas writes a missing value, and no blank row.
        lines = self.text.split("\n") if width == 1 and '""' in self.text else []
        missing = [(k, [""]) for k, line in enumerate(lines, 1) if line.strip() == '""']
        for number, cells in heapq.merge(_rows(self.text, self.delimiter, width=width), missing):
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


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell)) or cell == UNCALCULATED


def is_missing(cell: str) -> bool:
    """Is it blank, or what R, pandas or an agency writes for that? A dash may mean 0."""
    return bool(_MISSING.fullmatch(cell))


def calculated(cell: str) -> str:
    if cell == UNCALCULATED:
        raise InputError(
            "a formula here has never been calculated. Open the workbook in a spreadsheet "
            "program, recalculate it and save it"
        )
    return cell


def counts_rows(title: str) -> bool:
    """Is this what R, pandas or a person calls a column of row numbers?"""
    return bool(_ROW_COUNTER.fullmatch(title))


def holds_totals(cells: Iterable[str]) -> bool:
    return any(map(_TOTALS.fullmatch, cells))


def title_of(header: Sequence[str], k: int) -> str:
    """No two columns get the same."""
    return header[k] if header[k] and header.count(header[k]) == 1 else f"column {k + 1}"


def roles_text(roles: Mapping[str, str | None]) -> str:
    """
    >>> roles_text({"id": None, "b": "beta"})
    "used 'b' as beta; passed over 'id'."
    """

    def some(items: list[str]) -> str:
        return ", ".join(items[:12]) + (f" and {len(items) - 12:,} more" if items[12:] else "")

    used = some([f"{quoted(title)} as {role}" for title, role in roles.items() if role])
    unused = some([quoted(title) for title, role in roles.items() if not role])
    return f"used {used}; passed over {unused}." if unused else f"used {used}."


def _number_text(cell: str, decimal: str | None) -> str:
    """A cell with a decimal point and without separators of thousands."""
    text = re.sub(r"(?<=\d)[ '](?=\d{3}(\D|$))", "", plain(calculated(cell))).strip().lstrip("'")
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
    return Grid([cells[first:] for cells in padded], places, _decimal_mark(text, delimiter, 0, 0))


def _is_title(cells: list[str], width: int) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) == 1 and len(cells) < width and bool(re.search(r"[^\W\d]{2}", filled[0]))


def parse_table(text: str, titles: Collection[str]) -> CsvTable:
    """Find the delimiter, and the header: the row that holds most of `titles`."""
    wanted = {normal_text(title).casefold() for title in titles}
    best: tuple[tuple[int, ...], str, int, list[str]] | None = None
    for delimiter in (*_DELIMITERS, " "):
        for number, header, is_comment, fits in _headers(text, delimiter):
            matches = len(wanted & {cell.casefold() for cell in header})
            are_numbers = all(re.fullmatch(r"[-+.,:/\d\seET]*", c) and c != "E" for c in header)
            if (are_numbers and not matches) or (is_comment and not (matches and fits)):
                continue
            is_plain = not is_comment
            score = (min(matches, 1), is_plain, fits, delimiter != " ", matches, len(header))
            if best is None or score > best[0]:
                best = (score, delimiter, number, header)
    if best is None:
        raise InputError("there is no header; put a row of column names above the numbers")
    _, delimiter, number, header = best
    if len(header) == 1:
        delimiter = ";"  # one column has no delimiter, so a comma in it is part of a number
    decimal = _decimal_mark(text, delimiter, number, len(header))
    return CsvTable(text, delimiter, header, number, decimal)


def _headers(text: str, delimiter: str) -> Iterator[tuple[int, list[str], bool, bool]]:
    """Each row that might be the header, whether it is a comment, and whether the next row fits.

    NumPy writes its header as a comment. R's write.table leaves out the title of the row names.
    """
    head = list(islice(_rows(text, delimiter, lenient=True), _HEAD_ROWS))
    if not head:
        return
    lines = text.split("\n", head[-1][0])
    last_comment = list(_cells(lines[: head[0][0] - 1], delimiter, lenient=True))[-1:]
    for number, cells in (*last_comment, *head):
        is_comment, below = number < head[0][0], [row for row in head if row[0] > number]
        header = [normal_text(cell) for cell in cells]
        if is_comment:
            header = [*filter(None, [header[0].lstrip("# ")]), *header[1:]]
        # After a comma or a space, one more cell might instead be a part of a number.
        are_named = all(
            len(own) == len(header) + 1
            and (lines[k - 1].startswith('"') or (delimiter != "," and len(header) > 1))
            for k, own in below
        )
        header = ["", *header] if below and are_named and header[:1] != [""] else header
        yield number, header, is_comment, any(len(own) == len(header) for _, own in below[:1])


def _rows(
    text: str, delimiter: str, lenient: bool = False, width: int = 0
) -> Iterator[tuple[int, list[str]]]:
    """`width` is that of the header, if it is known."""
    lines = (found[0] for found in re.finditer(r"[^\n]*\n|[^\n]+", text))
    for number, cells in _cells(lines, delimiter, lenient):
        if not (cells[0].startswith(("#", "sep=")) and _is_comment(cells, delimiter, width)):
            yield number, cells


def _is_comment(cells: list[str], delimiter: str, width: int) -> bool:
    if cells[0] == "#" and (delimiter == " " or len(cells) == 1):
        return True
    is_prose = re.match(r"sep=|#+\s+[^\W\d]", cells[0])
    # Blank cells at the end of a row are gone, so a row of several cells may fall short.
    is_row = len(cells) == width or (1 < len(cells) < width and not re.search(r"\s", cells[0]))
    return not _ERROR_CELL.fullmatch(cells[0]) and bool(is_prose or not is_row)


def _cells(lines: Iterable[str], delimiter: str, lenient: bool) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield reader.line_num, cells
    except csv.Error as error:
        if not lenient:
            raise InputError(f"row {reader.line_num} is not CSV: {error}") from None


def _decimal_mark(text: str, delimiter: str, header_row: int, width: int) -> str | None:
    """The first cell that can be read in only one way settles it."""
    doubtful = ""
    for number, cells in _rows(text, delimiter, width=width):
        for cell in filter(is_number, cells) if number > header_row else ():
            if re.fullmatch(r"\d{1,4}\.\d{1,2}\.\d{1,4}\.?", cell):  # a date
                continue
            for mark, other, grouped in ((".", ",", _POINT_GROUPED), (",", ".", _COMMA_GROUPED)):
                if mark not in cell:
                    continue
                if not grouped.fullmatch(plain(cell)):
                    return other if cell.rfind(other) > cell.rfind(mark) else mark
                if other in cell or cell.count(mark) > 1:
                    return other
                doubtful = doubtful if "," in doubtful else cell
    # 1,250 may always mean 1.25. Only semicolons or quotes hint that 1.250 may mean 1250.
    is_hinted = (delimiter == ";" and ";" in text) or (doubtful and f'"{doubtful}"' in text)
    return None if "," in doubtful or is_hinted else "."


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
