"""[series]: a column of a spreadsheet, against numbers or dates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any

from symseir.errors import InputError, located, unknown
from symseir.expressions.numbers import exact, exact_text
from symseir.files.dates import days_since_start, is_date
from symseir.files.tables import CsvTable, parse_table
from symseir.files.text import read_text
from symseir.models.series import Series

MAX_ROWS = 100_000
_KEYS = ("file", "column", "interpolation", "time", "start", "dates", "times", "values")
_TIME_TITLES = ("t", "time", "day", "days", "date")


DataRow = tuple[str, Fraction, Fraction]  # where it stands, its time, its value


@dataclass(frozen=True)
class SeriesData:
    """A series, with the place of its last row for when a time span outruns it."""

    series: Series
    last_row: str

    def reaching(self, t_end: Fraction) -> Series:
        end = self.series.times[-1]
        if end < t_end:
            raise InputError(
                f"{self.last_row}: the series ends at t = {exact_text(end)}, before t_end = "
                f"{exact_text(t_end)}; add a row for t_end, or lower t_end"
            )
        return self.series


def read_series(name: str, entry: Any, folder: Path, titles: Sequence[str] = ()) -> SeriesData:
    """A member of a family may have a column with one of the `titles`."""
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
        return _checked(_inline_samples(entry), interpolation)
    path = folder / str(entry["file"])
    with located(path):
        column = str(entry.get("column", name))
        table = parse_table(read_text(path), [*titles, column])
        known = {title.casefold() for title in table.header}
        choices = [*titles, column, *titles[-1:]]  # the last is for the complaint
        column = next((each for each in choices if each.casefold() in known), choices[-1])
        data = _checked(_samples(table, table.column(column), entry), interpolation)
    return replace(data, last_row=f"{path}: {data.last_row}")


def _inline_samples(entry: Mapping[str, Any]) -> list[DataRow]:
    try:
        pairs = list(zip(entry["times"], entry["values"], strict=True))
    except (KeyError, TypeError, ValueError):
        raise InputError("give a file, or lists of times and values of one length") from None
    return [(f"entry {k}", exact(t), exact(value)) for k, (t, value) in enumerate(pairs, start=1)]


def _checked(samples: list[DataRow], interpolation: str) -> SeriesData:
    if not 0 < len(samples) <= MAX_ROWS:
        raise InputError(f"a series needs from 1 to {MAX_ROWS:,} rows of data")
    for (earlier, before, _), (place, t, _) in pairwise(samples):
        if t <= before:
            fault = "repeats the time of" if t == before else "is earlier than"
            raise InputError(f"{place} {fault} {earlier}; sort the rows, and give each time once")
    first, begin, _ = samples[0]
    if begin > 0:
        raise InputError(
            f"{first}: the series starts at t = {exact_text(begin)}; add a row for t = 0"
        )
    _, times, values = zip(*samples, strict=True)
    return SeriesData(Series(times, values, interpolation == "linear"), samples[-1][0])


def _samples(table: CsvTable, column: int, entry: Mapping[str, Any]) -> list[DataRow]:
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
    dated = bool(rows) and is_date(rows[0][1])
    days = days_since_start([(place, cell) for place, cell, _ in rows], entry) if dated else []
    samples = []
    for k, (place, time, value) in enumerate(rows):
        with located(place):
            t = days[k] if dated else exact(table.number_text(time))
            samples.append((place, t, exact(table.number_text(value))))
    return samples
