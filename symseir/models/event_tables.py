"""The `table` of an event: columns of values, from lists or from a spreadsheet."""

from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

import sympy

from symseir.errors import InputError, located, quoted, unknown
from symseir.expressions.grammar import BUILT_IN_FUNCTIONS, parse_tree
from symseir.expressions.numbers import exact
from symseir.expressions.spelling import normal_text
from symseir.files.dates import days_since_start, is_date
from symseir.files.tables import CsvTable, holds_totals, parse_table, roles_text, title_of
from symseir.files.workbooks import table_text

MAX_EVENTS = 10_000
TIMES = ("at", "every", "until")
_FILE_KEYS = ("file", "start", "dates")
_BUILT_IN = ("pi", "sum", "not", *BUILT_IN_FUNCTIONS)


def names_in(value: Any) -> Iterator[str]:
    """Of a formula, or of all those in a list or a section."""
    if isinstance(value, sympy.Basic):
        yield from sorted(x.name for x in value.free_symbols)
    elif isinstance(value, str):
        yield from map(str, parse_tree(value).scan_values(lambda token: token.type == "NAME"))
    elif isinstance(value, tuple | Mapping):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from names_in(each)


def read_table(
    given: Any, event: Mapping[str, Any], declared: Collection[str], folder: Path
) -> tuple[dict[str, Any], list[str]]:
    """The columns that the event's formulas name, and a note of what became of a file's columns.

    A column t can give the times. Elsewhere t is the time itself.
    """
    of_times = list(names_in(tuple(event.get(key) for key in TIMES)))
    others = (x for x in names_in(tuple(map(event.get, ("when", "move", "set")))) if x != "t")
    used = list(dict.fromkeys([*of_times, *others]))
    given = given.to_dict("list") if hasattr(given, "iloc") and given.ndim == 2 else given
    if not (isinstance(given, Mapping) and given):
        raise InputError(
            'write it as { file = "doses.csv" }, or as { day = [0, 7], mg = [500, 250] }'
        )
    if not isinstance(given.get("file"), str | Path):
        columns = _of_lists({normal_text(str(name)): own for name, own in given.items()})
        return {x: columns[x] for x in _chosen(used, columns, declared)}, []
    for key in given.keys() - set(_FILE_KEYS):
        raise unknown("key", key, _FILE_KEYS)
    with located(path := folder / given["file"]):
        return _of_a_file(path, given, used, of_times, declared)


def _of_a_file(
    path: Path,
    entry: Mapping[str, Any],
    used: list[str],
    of_times: list[str],
    declared: Collection[str],
) -> tuple[dict[str, Any], list[str]]:
    """A title may have any letter case, unless the name is the model's."""
    free = [x for x in used if x not in declared and x not in _BUILT_IN]
    table = parse_table(table_text(path, free), free)
    titles = {title.casefold() for title in table.header}
    names = [*table.header, *(x for x in free if x.casefold() in titles)]
    for name in (x for x in of_times if x in free and x not in names):
        raise unknown("column", name, filter(None, table.header))
    places = {name: table.column(name) for name in _chosen(used, names, declared)}
    roles = {k: name for name, k in places.items()}
    by_title = {title_of(table.header, k): roles.get(k) for k in range(len(table.header))}
    return _columns(table, places, entry, of_times), [f"{path.name}: {roles_text(by_title)}"]


def _chosen(used: list[str], columns: Collection[str], declared: Collection[str]) -> list[str]:
    chosen = [name for name in used if name in columns]
    for name in (name for name in chosen if name in declared):
        raise InputError(f"{quoted(name)} is both a column and a name of the model; rename one")
    if not chosen:
        listed = ", ".join(map(quoted, list(filter(None, columns))[:12]))
        raise InputError(f'no formula uses any of the columns {listed}; name one, as in at = "day"')
    return chosen


def _of_lists(given: Mapping[str, Any]) -> dict[str, Any]:
    for name, column in given.items():
        if isinstance(column, str | Mapping) or not hasattr(column, "__len__"):
            raise InputError(f"{quoted(name)} must be a list, with a value for each row")
    if len(set(map(len, given.values()))) > 1:
        lengths = ", ".join(f"{name} has {len(column)}" for name, column in given.items())
        raise InputError(f"each column needs a value for each row, but {lengths}")
    require_few_events(len(next(iter(given.values()))))
    return {name: list(column) for name, column in given.items()}


def _columns(
    table: CsvTable, places: Mapping[str, int], entry: Mapping[str, Any], of_times: list[str]
) -> dict[str, Any]:
    rows = []
    for number, cells in table.rows():
        for k in (k for k in places.values() if not cells[k]):
            raise InputError(
                f"row {number} has a gap in {table.header[k]!r}; fill it or remove the row"
            )
        rows.append((f"row {number}", cells))
        require_few_events(len(rows))
    if not rows:
        raise InputError("there is no row below the header")
    if holds_totals(rows[-1][1]):
        raise InputError(f"{rows[-1][0]} holds totals, and is no event; remove or rename it")
    if "start" in entry and not any(is_date(rows[0][1][k]) for k in places.values()):
        raise InputError("there is a start, but no column holds dates; write them as 2020-03-01")
    return _values(table, rows, places, entry, of_times)


def _values(
    table: CsvTable,
    rows: list[tuple[str, list[str]]],
    places: Mapping[str, int],
    entry: Mapping[str, Any],
    of_times: list[str],
) -> dict[str, Any]:
    columns = {}
    for name, k in places.items():
        own = [(place, cells[k]) for place, cells in rows]
        # An amount may look like the date 20200301.
        is_dated = is_date(own[0][1]) and (name in of_times or not own[0][1].isdigit())
        columns[name] = days_since_start(own, entry) if is_dated else _numbers(table, own)
    return columns


def _numbers(table: CsvTable, cells: list[tuple[str, str]]) -> list[Fraction]:
    numbers = []
    for place, cell in cells:
        with located(place):
            numbers.append(exact(table.number_text(cell)))
    return numbers


def require_few_events(count: int) -> None:
    if count > MAX_EVENTS:
        raise InputError(f"there are more than the limit of {MAX_EVENTS:,} events")
