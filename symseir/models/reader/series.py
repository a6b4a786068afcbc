"""[series]: a column of a spreadsheet, against numbers or dates."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice, pairwise
from numbers import Real
from pathlib import Path
from typing import Any

from symseir.errors import InputError, located, quoted, unknown
from symseir.expressions.numbers import exact, exact_text
from symseir.files.dates import days_since_start, is_date
from symseir.files.selection import advice_on_where, read_table
from symseir.files.tables import (
    UNCALCULATED,
    CsvTable,
    counts_rows,
    is_missing,
    is_number,
    roles_text,
    title_of,
)
from symseir.models.series import Series

MAX_ROWS = 100_000
_KEYS = ("file", "column", "interpolation", "time", "start", "dates", "where", "times", "values")
_TIME_TITLES = ("t", "time", "day", "days", "date")


DataRow = tuple[str, Fraction, Fraction | None]  # where it stands, its time, any value


@dataclass(frozen=True)
class Origin:
    """The columns of a file, and which of them gave the times and the values."""

    file: str
    header: tuple[str, ...]
    times: int
    values: int
    name: str
    chosen_by: tuple[int, ...] = ()


@dataclass(frozen=True)
class SeriesData:
    """A series, with the place of its last row for when a time span outruns it."""

    series: Series
    last_row: str
    origin: Origin | None = None
    gaps: str = ""  # a note of the rows that have no value

    def reaching(self, t_end: Fraction) -> Series:
        end = self.series.times[-1]
        if end < t_end:
            raise InputError(
                f"{self.last_row}: the series ends at t = {exact_text(end)}, before t_end = "
                f"{exact_text(t_end)}; add a row with a value for t_end, or lower t_end"
            )
        return self.series


def read_series(name: str, entry: Any, folder: Path, titles: Sequence[str] = ()) -> SeriesData:
    """A member of a family may have a column with one of the `titles`."""
    entry = {"values": entry} if hasattr(entry, "iloc") else entry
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
        return _checked(name, _inline_samples(entry), interpolation)
    path = folder / str(entry["file"])
    with located(path):
        column = str(entry.get("column", name))
        table = read_table(path, [*titles, column], entry.get("where"))
        known = {title.casefold() for title in table.header}
        choices = [*titles, column, *titles[-1:]]  # the last is for the complaint
        column = next((each for each in choices if each.casefold() in known), choices[-1])
        values = table.column(column)
        times = _column_of_times(table, values, entry)
        with located(f"with {quoted(title_of(table.header, times))} as the times"):
            own = titles[0] if titles else name
            data = _checked(own, _samples(table, times, values, entry), interpolation)
    origin = Origin(path.name, tuple(table.header), times, values, own, table.chosen_by)
    return replace(data, last_row=f"{path}: {data.last_row}", origin=origin)


def columns_read(series: Sequence[SeriesData]) -> Iterator[str]:
    """For each file, a sentence that says what became of its columns. Then the gaps."""
    by_file: dict[tuple[str, tuple[str, ...]], list[Origin]] = {}
    for origin in (each.origin for each in series if each.origin):
        by_file.setdefault((origin.file, origin.header), []).append(origin)
    for (file, header), origins in by_file.items():
        roles = dict.fromkeys((k for each in origins for k in each.chosen_by), "a filter")
        roles |= dict.fromkeys((each.times for each in origins), "the times")
        roles |= {each.values: each.name for each in origins}
        by_title = {title_of(header, k): roles.get(k) for k in range(len(header))}
        yield f"{file}: {roles_text(by_title)}"
    yield from dict.fromkeys(each.gaps for each in series if each.gaps)


def _inline_samples(entry: Mapping[str, Any]) -> list[DataRow]:
    """A Series of pandas has its times as its index."""
    if "where" in entry:
        raise InputError("where chooses among the rows of a file; give one, or leave it out")
    given: Any = entry.get("values")
    try:
        if hasattr(given, "iloc"):
            values = given.astype(object).where(given.notna(), None).tolist()
            pairs = list(zip(entry.get("times", given.index), values, strict=True))
        else:
            pairs = list(zip(entry["times"], given, strict=True))
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError("give a file, or lists of times and values of one length") from None
    _require_few(len(pairs))
    times = _times([(f"entry {k}", t) for k, (t, _) in enumerate(pairs, start=1)], entry, exact)
    return [
        (f"entry {k}", t, None if _is_a_gap(value) else exact(value))
        for k, (t, (_, value)) in enumerate(zip(times, pairs, strict=True), start=1)
    ]


def _is_a_gap(value: Any) -> bool:
    is_nan = isinstance(value, Real) and value != value
    return value is None or is_nan or type(value).__name__ == "NAType"  # pandas may be absent


def _times(
    cells: list[tuple[str, Any]], entry: Mapping[str, Any], number: Callable[[Any], Fraction]
) -> list[Fraction]:
    """Dates count in days from the `start`, and numbers from a `start` that is one."""
    first, start = cells[0][1], entry.get("start", 0)
    has_a_date = is_date(str(start))
    if is_date(str(first)) and (has_a_date or number is not exact or not str(first).isdigit()):
        return days_since_start([(place, str(cell)) for place, cell in cells], entry)
    with located("start"):
        origin = 0 if has_a_date else exact(start)
    times = []
    for place, cell in cells:
        with located(place):
            times.append(number(cell) - origin)
    return times


def _require_few(rows: int) -> None:
    if not 0 < rows <= MAX_ROWS:
        raise InputError(f"a series needs from 1 to {MAX_ROWS:,} rows of data")


def _checked(name: str, rows: list[DataRow], interpolation: str) -> SeriesData:
    """The rows may come with the newest first."""
    rows = rows[::-1] if all(a[1] > b[1] for a, b in pairwise(rows)) else rows
    for (earlier, before, _), (place, t, _) in pairwise(rows):
        if t <= before:
            fault = "repeats the time of" if t == before else "is earlier than"
            raise InputError(f"{place} {fault} {earlier}; sort the rows, and give each time once")
    samples = [(place, t, value) for place, t, value in rows if value is not None]
    _require_few(len(samples))
    first, begin, _ = samples[0]
    if begin > 0:
        raise InputError(
            f"{first}: the series starts at t = {exact_text(begin)}; add a row with a value for "
            "t = 0, or give the time of t = 0 as start"
        )
    _, times, values = zip(*samples, strict=True)
    since = max(t for t in times if t <= 0)
    gaps = [place for place, t, value in rows if value is None and since < t < times[-1]]
    listed = ", ".join(gaps[:8]) + (f" and {len(gaps) - 8:,} more" if gaps[8:] else "")
    note = f"The series {name} has no value in {listed}; passed over." if gaps else ""
    return SeriesData(Series(times, values, interpolation == "linear"), samples[-1][0], gaps=note)


def _column_of_times(table: CsvTable, values: int, entry: Mapping[str, Any]) -> int:
    """With a date as `start` it is the column of dates. Row numbers are the last resort."""
    if "time" in entry:
        return table.column(str(entry["time"]))
    used = {values, *table.chosen_by}
    titles = {k: title.casefold() for k, title in enumerate(table.header) if k not in used}
    if not titles:
        raise InputError("there is no column of times; add one called t")
    found = _likely_times(table, titles, is_date(str(entry.get("start"))))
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
    numeric = [k for k in titles if any(is_number(cells[k]) for cells in head)]
    return [] if is_open else [min(numeric or titles)]


def _first_is_in_doubt(
    table: CsvTable, columns: list[int], head: list[list[str]], wants_dates: bool
) -> bool:
    """Does it only count the rows, while something else might be meant?"""
    first, *others = columns
    cells = [row[first] for row in head]
    is_count = any(cells == list(map(str, range(n, n + len(cells)))) for n in (0, 1))
    return counts_rows(table.header[first]) and is_count and bool(others or wants_dates)


def _samples(table: CsvTable, clock: int, column: int, entry: Mapping[str, Any]) -> list[DataRow]:
    """A row with neither a time nor a value, such as a footnote, is no part of the series."""
    rows: list[tuple[str, list[str]]] = []
    by_time: dict[str, tuple[int, list[str]]] = {}
    odd = ""
    for number, cells in table.rows():
        time, has_value = cells[clock], not is_missing(cells[column])
        if has_value and not time:
            raise InputError(
                f"row {number} has a gap in {table.header[clock]!r}; fill it or remove the row"
            )
        if not (has_value or is_number(time) or is_date(time)):
            odd = f"row {number}: {quoted(time)}" if rows and time[:1].isdigit() else odd
            continue
        if odd:
            raise InputError(f"{odd} is no time, and stands among the data; mend that row")
        earlier, before = by_time.setdefault(time, (number, cells))
        if earlier != number and time != UNCALCULATED:
            titles = [title * (k != column) for k, title in enumerate(table.header)]
            advice = advice_on_where(titles, before, cells) or "Give each time once"
            raise InputError(f"row {number} repeats the time of row {earlier}. {advice}")
        rows.append((f"row {number}", cells))
        _require_few(len(rows))
    _require_few(len(rows))

    def number_in(cell: str) -> Fraction:
        return exact(table.number_text(cell))

    times, samples = _times([(place, cells[clock]) for place, cells in rows], entry, number_in), []
    for (place, cells), t in zip(rows, times, strict=True):
        with located(place):
            samples.append(
                (place, t, None if is_missing(cells[column]) else number_in(cells[column]))
            )
    return samples
