"""A table from a file: CSV as it stands, or a sheet of an Excel workbook as CSV."""

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import Any

from symseir.errors import InputError, import_extra, quoted
from symseir.files.text import MAX_FILE_BYTES, MEGABYTE, read_text
from symseir.files.writer import spare

_MOST_UNPACKED = 256 * MEGABYTE
_MOST_CELLS = 20_000_000


def table_text(path: Path, titles: Collection[str] = (), limit: int = MAX_FILE_BYTES) -> str:
    """Of several sheets, it is the one that holds any of `titles`."""
    if not (path.is_file() and zipfile.is_zipfile(path)):
        return read_text(path, limit)
    spare(path)
    sheets = {name: rows for name, rows in _sheets_of(path).items() if any(map(any, rows))}
    wanted = {title.casefold() for title in titles}
    titled = {
        name: rows
        for name, rows in sheets.items()
        if any(cell.casefold() in wanted for row in rows[:60] for cell in row)
    }
    if len(titled or sheets) > 1:
        names = ", ".join(map(quoted, titled or sheets))
        raise InputError(f"the sheets {names} could each be meant; save one as a file of its own")
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(next(iter((titled or sheets).values()), []))
    return text.getvalue()


def _sheets_of(path: Path) -> dict[str, list[list[str]]]:
    """A formula counts as the value that was saved with it."""
    openpyxl = import_extra("openpyxl", "xlsx", "openpyxl")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(part.file_size for part in archive.infolist()) > _MOST_UNPACKED:
                raise InputError("the workbook is too large; save the sheet as CSV")
        with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            return {sheet.title: _rows_of(sheet) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception:  # a damaged workbook fails in any of the library's parts
        raise InputError("this is not an .xlsx workbook that can be read; save it as CSV") from None


def _rows_of(sheet: Any) -> list[list[str]]:
    sheet.reset_dimensions()  # some programs state them wrongly, which would cut rows off
    rows, cells = [], 0
    for own in sheet.values:
        cells += len(own) + 1
        if cells > _MOST_CELLS:
            raise InputError("the workbook is too large; save the sheet as CSV")
        rows.append(list(map(_text_of, own)) or [""])
    while rows and not any(rows[-1]):
        rows.pop()
    return rows


def _text_of(value: object) -> str:
    if isinstance(value, datetime.date):
        return value.isoformat()
    return "" if value is None else " ".join(str(value).split())
