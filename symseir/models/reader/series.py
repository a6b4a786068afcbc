"""[series]: a column of a spreadsheet, against numbers or dates."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

from symseir.errors import InputError, located, quoted, unknown
from symseir.expressions.numbers import exact, exact_text
from symseir.files.dates import days_since_start, is_date
from symseir.files.tables import CsvTable, counts_rows, parse_table, roles_text, title_of
from symseir.files.workbooks import table_text
from symseir.models.series import Series

MAX_ROWS = 100_000
_KEYS = ("file", "column", "interpolation", "time", "start", "dates", "times", "values")
_TIME_TITLES = ("t", "time", "day", "days", "date")


DataRow = tuple[str, Fraction, Fraction]  # where it stands, its time, its value


@dataclass(frozen=True)
class Origin:
    """The columns of a file, and which of them gave the times and the values."""

    file: str
    header: tuple[str, ...]
    times: int
    values: int
    name: str


@dataclass(frozen=True)
class SeriesData:
    """A series, with the place of its last row for when a time span outruns it."""

    series: Series
    last_row: str
    origin: Origin | None = None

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
            'write it as { file = "data.csv", column = "beta", interpolation = "step" }, '
            "or as { times = […], values = […] }"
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
        table = parse_table(table_text(path, [*titles, column]), [*titles, column])
        known = {title.casefold() for title in table.header}
        choices = [*titles, column, *titles[-1:]]  # the last is for the complaint
        column = next((each for each in choices if each.casefold() in known), choices[-1])
        values = table.column(column)
        times = _column_of_times(table, values, entry)
        with located(f"with {quoted(title_of(table.header, times))} as the times"):
            data = _checked(_samples(table, times, values, entry), interpolation)
    own = titles[0] if titles else name
    origin = Origin(path.name, tuple(table.header), times, values, own)
    return replace(data, last_row=f"{path}: {data.last_row}", origin=origin)


def columns_read(series: Iterable[SeriesData]) -> Iterator[str]:
    """For each file, a sentence that says what became of its columns."""
    by_file: dict[tuple[str, tuple[str, ...]], list[Origin]] = {}
    for origin in (each.origin for each in series if each.origin):
        by_file.setdefault((origin.file, origin.header), []).append(origin)
    for (file, header), origins in by_file.items():
        roles = dict.fromkeys((each.times for each in origins), "the times")
        roles |= {each.values: each.name for each in origins}
        by_title = {title_of(header, k): roles.get(k) for k in range(len(header))}
        yield f"{file}: {roles_text(by_title)}"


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


def _column_of_times(table: CsvTable, values: int, entry: Mapping[str, Any]) -> int:
    """With a `start` it is the column of dates. Row numbers are the last resort."""
    if "time" in entry:
        return table.column(str(entry["time"]))
    titles = {k: title.casefold() for k, title in enumerate(table.header) if k != values}
    if not titles:
        raise InputError("there is no column of times; add one called t")
    found = _likely_times(table, titles, "start" in entry)
    if len(found) != 1:
        columns = ", ".join(quoted(title_of(table.header, k)) for k in found or titles)
        raise InputError(f'it is unclear which of {columns} has the times; add time = "its title"')
    return found[0]


def _likely_times(table: CsvTable, titles: dict[int, str], wants_dates: bool) -> list[int]:
    head = [cells for _, cells in islice(table.rows(), 5)]
    dated = [k for k in titles if any(is_date(cells[k]) for cells in head)]
    of_a_date = {"day"} if "month" in titles.values() else set()
    titled = [k for k in titles if titles[k] in set(_TIME_TITLES) - of_a_date]
    if dated and (wants_dates or set(titled) <= set(dated)):
        return sorted(set(dated) & set(titled)) or dated
    if titled:
        return sorted(set(titled) - set(dated))[:1]
    is_open = of_a_date or _first_is_in_doubt(table, list(titles), head, wants_dates)
    return [] if is_open else [min(titles)]


def _first_is_in_doubt(
    table: CsvTable, columns: list[int], head: list[list[str]], wants_dates: bool
) -> bool:
    """Does it only count the rows, while something else might be meant?"""
    first, *others = columns
    cells = [row[first] for row in head]
    is_count = any(cells == list(map(str, range(n, n + len(cells)))) for n in (0, 1))
    return counts_rows(table.header[first]) and is_count and bool(others or wants_dates)


def _samples(table: CsvTable, clock: int, column: int, entry: Mapping[str, Any]) -> list[DataRow]:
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
