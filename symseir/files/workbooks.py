"""A table from a file: CSV as it stands, or a sheet of an Excel workbook as CSV."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from symseir.errors import InputError, import_extra, quoted
from symseir.files.tables import UNCALCULATED
from symseir.files.text import MAX_FILE_BYTES, MEGABYTE, read_text
from symseir.files.writer import spare

_MOST_UNPACKED = 256 * MEGABYTE
_MOST_CELLS = 20_000_000
_MOST_EMPTY_ROWS, _HEAD_ROWS = 10_000, 60
_TOO_LARGE = "the workbook is too large; save the sheet as CSV"
_FORMULA = re.compile(rb"<(\w+:)?f[ >]")
# Scripts save a formula with no value, or with 0 and a request to calculate it on opening.
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"|</(\w+:)?f></(\w+:)?c>')


def table_text(path: Path, titles: Collection[str] = (), limit: int = MAX_FILE_BYTES) -> str:
    """Of several sheets, it is the one that holds any of `titles`.

    A formula counts as the value that was saved with it, or else is marked as UNCALCULATED.
    """
    if not (path.is_file() and zipfile.is_zipfile(path)):
        return read_text(path, limit)
    spare(path)
    openpyxl, text = import_extra("openpyxl", "xlsx", "openpyxl"), io.StringIO()
    try:
        has_formulas, is_stale = _formulas_in(path)
        with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            if (sheet := _sheet_with(book, titles)) is None:
                return ""
            rows = ([_text_of(cell.value) for cell in row] for row in _rows_of(sheet))
            if has_formulas:
                typed = openpyxl.load_workbook(stream, read_only=True)[sheet.title]
                pairs = zip(_rows_of(sheet), _rows_of(typed), strict=True)
                rows = (_marked(*pair, is_stale) for pair in pairs)
            csv.writer(text, lineterminator="\n").writerows(_filled(rows))
    except InputError:
        raise
    except Exception:  # a damaged workbook fails in any of the library's parts
        raise InputError("this is not an .xlsx workbook that can be read; save it as CSV") from None
    return text.getvalue()


def _formulas_in(path: Path) -> tuple[bool, bool]:
    """Whether there are any, and whether their saved values are only placeholders."""
    has_formulas = is_stale = False
    with zipfile.ZipFile(path) as archive:
        if sum(part.file_size for part in archive.infolist()) > _MOST_UNPACKED:
            raise InputError(_TOO_LARGE)
        for content in (archive.read(x) for x in archive.namelist() if x.endswith(".xml")):
            has_formulas = has_formulas or bool(_FORMULA.search(content))
            is_stale = is_stale or bool(_NEVER_CALCULATED.search(content))
    return has_formulas, is_stale


def _sheet_with(book: Any, titles: Collection[str]) -> Any:
    wanted, heads = {title.casefold() for title in titles}, {}
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly, which would cut rows off
        rows = islice(sheet.values, _MOST_EMPTY_ROWS)
        filled = islice((row for row in rows if row.count(None) < len(row)), _HEAD_ROWS)
        heads[sheet] = {_text_of(x).casefold() for row in filled for x in set(row)} - {""}
    found = [sheet for sheet, head in heads.items() if head & wanted]
    found = found or [sheet for sheet, head in heads.items() if head]
    if len(found) > 1:
        names = ", ".join(quoted(sheet.title) for sheet in found)
        raise InputError(f"the sheets {names} could each be meant; save one as a file of its own")
    return next(iter(found or heads), None)


def _rows_of(sheet: Any) -> Iterator[Sequence[Any]]:
    sheet.reset_dimensions()
    cells = 0
    for row in sheet.iter_rows():
        cells += len(row) + 1
        if cells > _MOST_CELLS:
            raise InputError(_TOO_LARGE)
        yield row


def _marked(saved: Sequence[Any], typed: Sequence[Any], is_stale: bool) -> list[str]:
    texts = []
    for cell, formula in zip(saved, typed, strict=True):
        is_absent = cell.value is None and cell.data_type != "str"  # text may be empty
        is_placeholder = is_absent or (is_stale and cell.value in (None, 0))
        is_missing = formula.data_type == "f" and is_placeholder
        texts.append(UNCALCULATED if is_missing else _text_of(cell.value))
    return texts


def _filled(rows: Iterable[list[str]]) -> Iterator[list[str]]:
    """Without the empty rows at the end."""
    last = 0
    for number, row in enumerate(rows, start=1):
        if not any(row):
            continue
        if (empty := number - last - 1) > _MOST_EMPTY_ROWS:
            raise InputError(
                f"row {number} has the stray cell {quoted(max(row))}, below {empty:,} empty rows. "
                f"The limit is {_MOST_EMPTY_ROWS:,}; delete that row"
            )
        yield from [[""]] * empty
        yield row
        last = number


def _text_of(value: object) -> str:
    if isinstance(value, datetime.date):
        return value.isoformat()
    return "" if value is None else " ".join(str(value).split())
