"""The `table` of an event: columns of values, from lists or from a spreadsheet."""

import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import sympy

from symseir.errors import InputError, located, quoted, unknown
from symseir.expressions.grammar import BUILT_IN_FUNCTIONS, parse_tree
from symseir.expressions.indices import BRACKETS, Labels
from symseir.expressions.numbers import exact
from symseir.expressions.spelling import NAME, normal_text
from symseir.files.dates import days_since_start, is_date
from symseir.files.selection import read_table
from symseir.files.tables import CsvTable, holds_totals, roles_text, title_of

MAX_EVENTS = 10_000
TIMES = ("at", "every", "until")
_OPTIONS = ("file", "start", "dates", "where")
_BUILT_IN = ("pi", "sum", "not", *BUILT_IN_FUNCTIONS)

Cells = list[tuple[str, Any]]  # of one column, each with its place


def names_in(value: Any) -> Iterator[str]:
    """Of a formula, or of all those in a list or a section."""
    if isinstance(value, sympy.Basic):
        yield from sorted(x.name for x in value.free_symbols)
    elif isinstance(value, str):
        yield from map(str, parse_tree(value).scan_values(lambda token: token.type == "NAME"))
    elif isinstance(value, tuple | Mapping):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from names_in(each)


class TableReader:
    """Reads the columns that one event names. A column t can give the times; elsewhere t is time.

    A column with the name of a stratum, which the event has as an index, holds labels.
    """

    def __init__(self, event: Mapping[str, Any], declared: Collection[str], strata: Labels) -> None:
        effects = tuple(map(event.get, ("when", "move", "set")))
        self.of_times = list(names_in(tuple(map(event.get, TIMES))))
        self.labels = {x: strata[x] for x in _indices_in(tuple(event.values())) if x in strata}
        others = (x for x in names_in(effects) if x != "t")
        self.used = list(dict.fromkeys([*self.of_times, *others, *self.labels]))
        self.declared = declared

    def read(self, given: Any, folder: Path) -> tuple[dict[str, Any], list[str]]:
        """With a note of what became of a file's columns."""
        given = given.to_dict("list") if hasattr(given, "iloc") and given.ndim == 2 else given
        if not (isinstance(given, Mapping) and given):
            raise InputError(
                'write it as { file = "doses.csv" }, or as { day = [0, 7], mg = [500, 250] }'
            )
        options = {k: v for k, v in given.items() if k in _OPTIONS and not _is_a_list(v)}
        if "file" not in options:
            if "where" in options:
                raise InputError(
                    "where chooses among the rows of a file; give one, or leave it out"
                )
            lists = {normal_text(str(k)): v for k, v in given.items() if k not in options}
            return self._values(self._of_lists(lists), options), []
        for key in given.keys() - options.keys():
            raise unknown("key", key, _OPTIONS)
        with located(path := folder / str(given["file"])):
            return self._of_a_file(path, options)

    def _chosen(self, titles: Collection[str]) -> dict[str, str]:
        """The title of each name's column, which may have another letter case."""
        spare = {title.casefold(): title for title in titles if title not in self.used}
        found = {x: x if x in titles else spare.get(x.casefold()) for x in self.used}
        chosen = {
            x: title for x, title in found.items() if title and (x == title or x not in _BUILT_IN)
        }
        for x in (x for x in chosen if x in self.declared):
            raise InputError(
                f"{quoted(chosen[x])} is both a column and a name of the model; rename one"
            )
        known = {*chosen, *self.declared, *_BUILT_IN}
        for x in (x for x in self.of_times if x not in known):
            raise unknown("column", x, filter(None, titles))
        if not chosen:
            listed = ", ".join(map(quoted, list(filter(None, titles))[:12]))
            raise InputError(
                f'no formula uses any of the columns {listed}; name one, as in at = "day"'
            )
        return chosen

    def _of_lists(self, lists: Mapping[str, Any]) -> dict[str, Cells]:
        for name in (name for name, column in lists.items() if not _is_a_list(column)):
            raise InputError(f"{quoted(name)} must be a list, with a value for each row")
        if len(set(map(len, lists.values()))) > 1:
            lengths = ", ".join(f"{name} has {len(column)}" for name, column in lists.items())
            raise InputError(f"each column needs a value for each row, but {lengths}")
        require_few_events(max(map(len, lists.values()), default=0))
        return {
            x: [(f"entry {k} of {title}", cell) for k, cell in enumerate(lists[title], start=1)]
            for x, title in self._chosen(lists).items()
        }

    def _of_a_file(
        self, path: Path, options: Mapping[str, Any]
    ) -> tuple[dict[str, Any], list[str]]:
        free = [x for x in self.used if x not in self.declared and x not in _BUILT_IN]
        table = read_table(path, free, options.get("where"))
        places = {x: table.column(title) for x, title in self._chosen(table.header).items()}
        rows = _rows_of(table, places.values())
        columns = {x: [(place, cells[k]) for place, cells in rows] for x, k in places.items()}
        roles = dict.fromkeys(table.chosen_by, "a filter") | {k: x for x, k in places.items()}
        by_title = {title_of(table.header, k): roles.get(k) for k in range(len(table.header))}
        return self._values(columns, options, table), [f"{path.name}: {roles_text(by_title)}"]

    def _values(
        self,
        columns: Mapping[str, Cells],
        options: Mapping[str, Any],
        table: CsvTable | None = None,
    ) -> dict[str, Any]:
        dated = [
            x
            for x, cells in columns.items()
            if cells and self._is_dated(x, str(cells[0][1]), options, table)
        ]
        if "start" in options and not dated and any(columns.values()):
            raise InputError(
                "there is a start, but no column holds dates; write them as 2020-03-01, or "
                'format the cells as dates. For numbers, leave it out and write at = "year - 2020"'
            )
        return {
            x: days_since_start([(place, str(cell)) for place, cell in cells], options)
            if x in dated
            else [self._value(x, *each, table) for each in cells]
            for x, cells in columns.items()
        }

    def _is_dated(
        self, name: str, cell: str, options: Mapping[str, Any], table: CsvTable | None
    ) -> bool:
        """An amount may look like the date 20200301."""
        is_expected = name in self.of_times and ("start" in options or table is not None)
        return name not in self.labels and is_date(cell) and (is_expected or not cell.isdigit())

    def _value(self, name: str, place: str, cell: Any, table: CsvTable | None) -> Any:
        """In a list, a value may be a formula."""
        with located(place):
            if name in self.labels:
                if (label := normal_text(str(cell))) not in self.labels[name]:
                    raise unknown(f"label of {name}", label, self.labels[name])
                return label
            if table:
                return exact(table.number_text(cell))
            return cell if isinstance(cell, str | sympy.Expr) else exact(cell)


def _is_a_list(value: Any) -> bool:
    has_entries = hasattr(value, "__len__") and getattr(value, "ndim", 1) == 1
    return has_entries and not isinstance(value, str | Mapping)


def _indices_in(value: Any) -> Iterator[str]:
    """Of formulas, and of the keys that they stand under."""
    if isinstance(value, str):
        yield from (x for each in re.findall(BRACKETS, value) for x in re.findall(NAME, each))
    elif isinstance(value, tuple | Mapping):
        for each in value.items() if isinstance(value, Mapping) else value:
            yield from _indices_in(each)


def _rows_of(table: CsvTable, needed: Collection[int]) -> list[tuple[str, list[str]]]:
    rows = []
    for number, cells in table.rows():
        for k in (k for k in needed if not cells[k]):
            raise InputError(
                f"row {number} has a gap in {table.header[k]!r}; fill it or remove the row"
            )
        rows.append((f"row {number}", cells))
        require_few_events(len(rows))
    if not rows:
        raise InputError("there is no row below the header")
    if holds_totals(rows[-1][1]):
        raise InputError(f"{rows[-1][0]} holds totals, and is no event; remove or rename it")
    return rows


def require_few_events(count: int) -> None:
    if count > MAX_EVENTS:
        raise InputError(f"there are more than the limit of {MAX_EVENTS:,} events")
