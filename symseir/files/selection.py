"""`where`: the rows of a table that have certain values."""

import datetime
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from symseir.errors import InputError, located, quoted, unknown
from symseir.expressions.numbers import exact
from symseir.expressions.spelling import normal_text
from symseir.files.dates import is_date
from symseir.files.tables import CsvTable, calculated, is_number, parse_table
from symseir.files.workbooks import table_text

Rows = Sequence[tuple[int, list[str]]]


def read_table(path: Path, titles: Collection[str], where: Any = None) -> CsvTable:
    """The table whose header has most of `titles`, with only the rows that `where` keeps."""
    if where is None:
        return parse_table(table_text(path, titles), titles)
    if not (isinstance(where, Mapping) and where):
        raise InputError('write where as a column and its value, as where = { region = "B" }')
    wanted = [*titles, *map(str, where)]
    table = parse_table(table_text(path, wanted), wanted)
    rows, columns = None, []
    with located("where"):
        for title, value in where.items():
            columns.append(table.column(str(title)))
            rows = _rows_with(table, rows, columns[-1], value)
    return replace(table, kept=tuple(rows or ()), chosen_by=tuple(columns))


def _rows_with(table: CsvTable, rows: Rows | None, k: int, value: Any) -> Rows:
    """Letter case does not count. But m and M in one column may be two values, or a slip."""
    is_alike, seen, found = cache(_likeness(table, value)), dict[str, None](), []
    before = None
    for row in table.rows() if rows is None else rows:
        seen[cell := row[1][k]] = None
        if is_alike(cell):
            found.append(row)
        elif not cell and found and found[-1] is before and _may_go_on(before[1], row[1], k):
            raise InputError(
                f"row {row[0]} has no {table.header[k]}, and may belong with row {before[0]}. "
                "Unmerge any cells, and fill in that column for each row"
            )
        before = row
    if not found:
        advice = "" if rows is None else "That is among the rows that the columns before it keep."
        raise unknown(f"value of {table.header[k]}", value, list(seen)[:1000], advice)
    spellings = {_plain(cells[k]): number for number, cells in reversed(found)}
    if isinstance(value, str) and len(spellings) > 1:
        (one, first), (other, second) = sorted(spellings.items(), key=lambda pair: pair[1])[:2]
        raise InputError(
            f"row {first} has {quoted(one)} and row {second} has {quoted(other)}. Spell them "
            "alike if they are one value, or else rename one"
        )
    return found


def _may_go_on(above: Sequence[str], cells: Sequence[str], k: int) -> bool:
    """As under a merged cell: it has data, and no new name to the left of column k."""
    names = (new for old, new in zip(above[:k], cells, strict=False) if new and new != old)
    return any(map(is_number, cells)) and all(is_number(x) or is_date(x) for x in names)


def _likeness(table: CsvTable, value: Any) -> Callable[[str], bool]:
    if isinstance(value, Mapping | list | tuple) or value is None:
        raise InputError(f"{quoted(value)} is not one value; give a text, a number or a date")
    if isinstance(value, str | bool | datetime.date):
        text = _plain(str(value)).casefold()
        return lambda cell: _plain(calculated(cell)).casefold() == text
    number = exact(value)

    def is_equal(cell: str) -> bool:
        return is_number(cell) and exact(table.number_text(cell)) == number

    return is_equal


def _plain(text: str) -> str:
    """A workbook gives a date with its midnight."""
    return re.sub(r"[T ]00:00:00$", "", normal_text(text))


def advice_on_where(header: Sequence[str], one: Sequence[str], other: Sequence[str]) -> str:
    """How to keep one of two rows, by a column that tells them apart. Text is preferred."""
    differing = [k for k, title in enumerate(header) if title and one[k] != other[k]]
    with suppress(ValueError):
        k = min(differing, key=lambda k: is_number(one[k]))
        title = header[k] if re.fullmatch(r"[\w-]+", header[k], re.ASCII) else f'"{header[k][:60]}"'
        return f'To keep only some rows, add for example where = {{ {title} = "{one[k][:60]}" }}'
    return ""
