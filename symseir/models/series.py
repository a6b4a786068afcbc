"""[series]: a column of a spreadsheet, against numbers or dates."""

import datetime
import re
from collections.abc import Mapping
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any

from symseir.base.errors import InputError, located, quoted, unknown
from symseir.base.files import plain, read_text
from symseir.base.numbers import exact, exact_text
from symseir.base.series import Series
from symseir.base.tables import Table, parse_table

MAX_ROWS = 100_000
_KEYS = ("file", "column", "interpolation", "time", "start", "dates", "times", "values")
_TIME_TITLES = ("t", "time", "day", "days", "date")
_DATE = r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})\.?(?:[ T]+(\d{1,2}):(\d\d)(?::(\d\d))?Z?)?"

Sample = tuple[str, Fraction, Fraction]  # where it stands, its time, its value


def read_series(name: str, entry: Any, folder: Path, t_end: Fraction) -> Series:
    if not isinstance(entry, Mapping):
        raise InputError(
            'write it as { file = "data.csv", column = "beta", interpolation = "step" }'
        )
    for key in entry:
        if key not in _KEYS:
            raise unknown("key", key, _KEYS)
    interpolation = entry.get("interpolation", "step")
    if interpolation not in ("step", "linear"):
        raise unknown("interpolation", interpolation, ["step", "linear"])
    if "file" not in entry:
        return _checked(_inline_samples(entry), interpolation, t_end)
    path = folder / str(entry["file"])
    with located(path):
        column = str(entry.get("column", name))
        table = parse_table(read_text(path), [column])
        return _checked(_samples(table, table.column(column), entry), interpolation, t_end)


def _inline_samples(entry: Mapping[str, Any]) -> list[Sample]:
    try:
        pairs = list(zip(entry["times"], entry["values"], strict=True))
    except (KeyError, TypeError, ValueError):
        raise InputError("give a file, or lists of times and values of one length") from None
    return [(f"entry {k}", exact(t), exact(value)) for k, (t, value) in enumerate(pairs, start=1)]


def _checked(samples: list[Sample], interpolation: str, t_end: Fraction) -> Series:
    if not 0 < len(samples) <= MAX_ROWS:
        raise InputError(f"a series needs from 1 to {MAX_ROWS:,} rows of data")
    for (earlier, before, _), (place, t, _) in pairwise(samples):
        if t <= before:
            fault = "repeats the time of" if t == before else "is earlier than"
            raise InputError(f"{place} {fault} {earlier}; sort the rows, and give each time once")
    (first, begin, _), (last, end, _) = samples[0], samples[-1]
    if begin > 0:
        raise InputError(
            f"{first}: the series starts at t = {exact_text(begin)}; add a row for t = 0"
        )
    if end < t_end:
        raise InputError(
            f"{last}: the series ends at t = {exact_text(end)}, before t_end = "
            f"{exact_text(t_end)}; "
            "add a row for t_end, or lower t_end"
        )
    _, times, values = zip(*samples, strict=True)
    return Series(times, values, interpolation == "linear")


def _samples(table: Table, column: int, entry: Mapping[str, Any]) -> list[Sample]:
    others = [k for k in range(len(table.header)) if k != column]
    titled = [k for k in others if table.header[k].casefold() in _TIME_TITLES]
    titled.sort(key=lambda k: (table.header[k].casefold() == "date") != ("start" in entry))
    if "time" in entry:
        titled = [table.column(str(entry["time"]))]
    if not (titled or others):
        raise InputError("there is no column of times; add one called t")
    clock = (titled or others)[0]
    rows = []
    for number, cells in table.rows():
        for k in (clock, column):
            if not cells[k]:
                raise InputError(
                    f"row {number} has a gap in {table.header[k]!r}; fill it or remove the row"
                )
        rows.append((f"row {number}", cells[clock], cells[column]))
        if len(rows) > MAX_ROWS:
            break
    dated = bool(rows) and bool(re.fullmatch(_DATE, plain(rows[0][1])))
    days = _days([(place, cell) for place, cell, _ in rows], entry) if dated else []
    samples = []
    for k, (place, time, value) in enumerate(rows):
        with located(place):
            t = days[k] if dated else exact(table.number_text(time))
            samples.append((place, t, exact(table.number_text(value))))
    return samples


def _days(cells: list[tuple[str, str]], entry: Mapping[str, Any]) -> list[Fraction]:
    """Days since the start. One order of day and month must fit every row."""
    if "start" not in entry:
        raise InputError(f"{cells[0][0]} has a date; add the date of t = 0, as start = 2020-03-01")
    start = _moment(str(entry["start"]), "day-first") if str(entry["start"])[:4].isdigit() else None
    if start is None:
        raise InputError(f"start = {quoted(entry['start'])} is not a date; write it as 2020-03-01")
    orders = ["day-first", "month-first"]
    if "dates" in entry and entry["dates"] not in orders:
        raise unknown("order of dates", entry["dates"], orders)
    if "dates" in entry or "." in cells[0][1]:  # dates with points are never month-first
        orders = [entry.get("dates", "day-first")]
    readings: dict[str, list[datetime.datetime]] = {order: [] for order in orders}
    for place, cell in cells:
        moments = {order: _moment(cell, order) for order in readings}
        readings = {order: readings[order] for order, moment in moments.items() if moment}
        if not readings:
            raise InputError(
                f"{place}: {quoted(cell)} is not a date like the others; write 2020-03-01"
            )
        for order, reading in readings.items():
            reading.append(moments[order] or start)
    first, last = readings[min(readings)], readings[max(readings)]
    for (place, cell), one, other in zip(cells, first, last, strict=True):
        if one != other:
            raise InputError(
                f'{place}: the date {quoted(cell)} is ambiguous; add dates = "day-first" or '
                '"month-first", or write dates as 2020-03-01'
            )
    return [Fraction(int((moment - start).total_seconds()), 86400) for moment in first]


def _moment(text: str, order: str) -> datetime.datetime | None:
    found = re.fullmatch(_DATE, plain(text).strip())
    if not found:
        return None
    a, b, c, hour, minute, second = (int(found[k] or 0) for k in (1, 3, 4, 5, 6, 7))
    year, month, day = (
        (a, b, c) if len(found[1]) == 4 else (c, b, a) if order == "day-first" else (c, a, b)
    )
    year += 0 if year > 99 else 2000 if year < 69 else 1900
    try:
        return datetime.datetime(year, month, day, hour, minute, second)
    except ValueError:
        return None
