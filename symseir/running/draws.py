"""The members of a sweep: from a table, from Python, or sampled over [ranges]."""

import math
import os
import re
import shlex
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from symseir.errors import InputError, located, quoted, unknown
from symseir.expressions.numbers import exact, within
from symseir.expressions.spelling import normal_text
from symseir.files.samplers import Families, first_titles, members_by_number, rows_without_draws
from symseir.files.tables import (
    UNCALCULATED,
    CsvTable,
    counts_rows,
    holds_totals,
    is_number,
    parse_table,
    title_of,
)
from symseir.files.text import MEGABYTE
from symseir.files.workbooks import table_text
from symseir.models.system import System
from symseir.running.memory import require_memory

MAX_MEMBERS = 20_000_000
MAX_FILE_BYTES = 1024 * MEGABYTE
# Columns that number the members, and those that Stan, R's posterior and ArviZ add.
_BOOKKEEPING = re.compile(
    r"member|draw|sample|run|chain|iter|iteration|name|label|\.\w+|\w+__", re.IGNORECASE
)


@dataclass(frozen=True)
class Draws:
    """`rows` numbers the members as the file does. `faults` says why a row cannot be read.

    `roles` says what each column of the source was used as, or None if it was passed over.
    `notes` tell of the rows that were.
    """

    columns: dict[str, Any]
    rows: Any
    faults: dict[int, str]
    roles: dict[str, str | None] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def draws_for(
    system: System, source: Any, samples: int | None, seed: int, ignore: Sequence[str] = ()
) -> Draws:
    if (source is None) == (samples is None):
        raise InputError("give either draws (a CSV file) or a number of samples over [ranges]")
    if samples is not None:
        if ignore:
            raise InputError("there are no columns to ignore in samples; leave that out")
        within(samples, "samples", 1, MAX_MEMBERS)
        if not system.ranges:
            raise InputError(
                f"{system.name} has no [ranges] to sample; add one, as beta = [0.2, 0.5]"
            )
        require_memory(samples, 2 * len(system.ranges) + 4 * len(system.compartments))
        generator = np.random.default_rng(within(seed, "seed", 0, 2**63))
        unit = generator.random((samples, len(system.ranges)))
        ranges = enumerate(system.ranges.items())
        columns = {
            x.name: float(side.lo) + unit[:, k] * float(side.hi - side.lo)
            for k, (x, side) in ranges
        }
        return Draws(columns, np.arange(1, samples + 1), {})
    meanings = {p.name: f"the parameter {p}" for p in system.parameters}
    meanings |= {name: f"the parameter {name}" for name in sorted(system.strata.zeros)}
    meanings |= {x: f"the start of {x}" for x in system.compartment_names}
    families = system.strata.families(meanings)
    if not isinstance(source, str | os.PathLike):
        return _from_columns(source, meanings, families, ignore)
    with located(source):
        titles = [*meanings, *first_titles(families)]
        table = parse_table(table_text(Path(source), titles, MAX_FILE_BYTES), titles)
        return _from_table(table, meanings, families, ignore)


def _positions(
    header: list[str],
    meanings: dict[str, str],
    families: Families,
    ignore: Sequence[str],
    with_numbers: Callable[[list[int]], list[int]],
) -> dict[str, int]:
    """The column of each name that has one. Any other column of numbers must be accounted for."""
    positions: dict[str, int] = {}
    ignored, unnamed = _ignored(header, ignore), []
    used = {k: title for k, title in enumerate(header) if k not in ignored}
    spelt = [_as_the_model_spells(title, families) for title in header]
    present = {re.split(r"[.[]", spelt[k])[0] for k in used}
    by_number = members_by_number(spelt, {x: families[x] for x in present & families.keys()})
    for k, title in used.items():
        member = by_number.get(spelt[k])
        name = member if member in meanings else _name_of(title, meanings)
        if name in positions:
            raise InputError(f"two columns are for {name}; give each name once")
        if name:
            positions[name] = k
        elif not _is_label(title):
            unnamed.append(k)
    if strays := [header[k] for k in with_numbers(unnamed)]:
        options = " ".join(f"--ignore {shlex.quote(title[:60])}" for title in strays[:8])
        more = " and so on; * stands for any text" if strays[8:] else ""
        advice = f"A column is for a parameter or a start. To pass over others, add {options}{more}"
        raise unknown("column", strays[0], meanings, advice)
    if not positions:
        example = quoted(next(iter(meanings)))
        raise InputError(f"there are no draws; put numbers under a header such as {example}")
    return positions


def _as_the_model_spells(title: str, families: Families) -> str:
    """MU[0] as mu[0]."""
    family = re.split(r"[.[]", title)[0]
    alike = [name for name in families if name.casefold() == family.casefold()]
    return alike[0] + title.removeprefix(family) if len(alike) == 1 else title


def _is_label(title: str) -> bool:
    return counts_rows(title) or bool(_BOOKKEEPING.fullmatch(title))


def _name_of(title: str, meanings: dict[str, str]) -> str | None:
    """Letter case is free, except where it is all that tells a counter i from the infected I."""
    if title in meanings:
        return title
    alike = [name for name in meanings if name.casefold() == title.casefold()]
    if not alike:
        return None
    if len(title) == 1 or len(alike) > 1 or _is_label(title):
        raise InputError(
            f"the column {quoted(title)} is ambiguous. Rename it to {alike[0]!r} if it is "
            f"{meanings[alike[0]]}, or else pass it over with --ignore {shlex.quote(title)}"
        )
    return alike[0]


def _ignored(header: list[str], ignore: Sequence[str]) -> set[int]:
    found = set()
    for pattern in ignore:
        form = ".*".join(map(re.escape, normal_text(pattern).split("*")))
        own = {k for k, title in enumerate(header) if re.fullmatch(form, title)}
        if not own:
            raise unknown("column to ignore", pattern, filter(None, header))
        found |= own
    return found


def _roles(
    header: list[str], positions: dict[str, int], meanings: dict[str, str]
) -> dict[str, str | None]:
    used = {k: meanings[name] for name, k in positions.items()}
    return {title_of(header, k): used.get(k) for k in range(len(header))}


def _from_columns(
    source: Any, meanings: dict[str, str], families: Families, ignore: Sequence[str]
) -> Draws:
    """A mapping, a DataFrame or a structured array. A masked or missing value fails its member."""
    try:
        keys = list(getattr(getattr(source, "dtype", None), "names", None) or source.keys())
        given = [_floats(source[key]) for key in keys]
    except (AttributeError, TypeError, LookupError):
        raise InputError("draws must map names to sequences of numbers") from None
    header = [normal_text(str(key)) for key in keys]
    positions = _positions(
        header, meanings, families, ignore, lambda ks: [k for k in ks if given[k].size]
    )
    columns = {name: given[k] for name, k in positions.items()}
    shapes = {column.shape for column in columns.values()}
    if len(shapes) != 1 or len(shape := shapes.pop()) != 1 or not shape[0]:
        raise InputError("every column of draws needs one number for each member")
    faults = {
        int(k) + 1: f"{name} is missing"
        for name, column in columns.items()
        for k in np.flatnonzero(np.isnan(column))
    }
    return Draws(columns, np.arange(1, shape[0] + 1), faults, _roles(header, positions, meanings))


def _floats(column: Any) -> Any:
    """It is empty for a column of text."""
    try:
        if hasattr(column, "iloc"):
            return column.to_numpy(float, na_value=math.nan)
        return np.ma.asarray(column, float).filled(math.nan)
    except (TypeError, ValueError):
        return np.empty(0)


def _from_table(
    table: CsvTable, meanings: dict[str, str], families: Families, ignore: Sequence[str]
) -> Draws:
    def with_numbers(columns: list[int]) -> list[int]:
        rows = table.rows() if columns else ()
        return sorted({k for _, cells in rows for k in columns if is_number(cells[k])})

    positions = _positions(table.header, meanings, families, ignore, with_numbers)
    values, rows, faults = {name: array("d") for name in positions}, array("q"), {}
    passed_over, notes = rows_without_draws(table)
    for number, cells in (row for row in table.rows() if row[0] not in passed_over):
        rows.append(number)
        for name, k in positions.items():
            try:
                values[name].append(_number(table, cells[k]))
            except InputError as error:
                if cells[k] == UNCALCULATED or (table.decimal is None and is_number(cells[k])):
                    raise InputError(f"row {number}: {error}") from None  # the file is in doubt
                values[name].append(math.nan)
                faults[number] = f"{name}: {error}" if cells[k] else f"{name} is blank"
    if not rows:
        raise InputError(" ".join(["there are no draws below the header.", *notes]).rstrip("."))
    if holds_totals(cells):
        raise InputError(f"row {rows[-1]} holds totals, and is no draw; remove or rename it")
    columns = {name: np.array(column) for name, column in values.items()}
    roles = _roles(table.header, positions, meanings)
    return Draws(columns, np.array(rows), faults, roles, tuple(notes))


def _number(table: CsvTable, cell: str) -> float:
    if table.decimal == "." and "_" not in cell:
        try:
            if math.isfinite(value := float(cell)):
                return value
        except ValueError:
            pass
    return float(exact(table.number_text(cell)))
