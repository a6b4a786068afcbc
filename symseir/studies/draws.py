"""The members of a sweep: from a table, from Python, or sampled over [ranges]."""

import math
import os
import re
from array import array
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from symseir.errors import InputError, located, quoted, unknown
from symseir.expressions.numbers import exact, within
from symseir.files.tables import CsvTable, parse_table
from symseir.files.text import MEGABYTE, read_text
from symseir.models.system import System

MAX_MEMBERS = 20_000_000
MAX_FILE_BYTES = 1024 * MEGABYTE
_LABELS = {
    "",
    "id",
    "member",
    "row",
    "draw",
    "sample",
    "run",
    "index",
    "chain",
    "iteration",
    "name",
    "label",
}


@dataclass(frozen=True)
class Draws:
    """`rows` numbers the members as the file does. `faults` says why a row cannot be read."""

    columns: dict[str, Any]
    rows: Any
    faults: dict[int, str]


def draws_for(system: System, source: Any, samples: int | None, seed: int) -> Draws:
    names = [*map(str, system.parameters), *system.compartment_names]
    if (source is None) == (samples is None):
        raise InputError("give either draws (a CSV file) or a number of samples over [ranges]")
    if samples is not None:
        within(samples, "samples", 1, MAX_MEMBERS)
        if not system.ranges:
            raise InputError(
                f"{system.name} has no [ranges] to sample; add one, as beta = [0.2, 0.5]"
            )
        generator = np.random.default_rng(within(seed, "seed", 0, 2**63))
        unit = generator.random((samples, len(system.ranges)))
        ranges = enumerate(system.ranges.items())
        columns = {
            x.name: float(side.lo) + unit[:, k] * float(side.hi - side.lo)
            for k, (x, side) in ranges
        }
        return Draws(columns, np.arange(1, samples + 1), {})
    if isinstance(source, str | os.PathLike):
        with located(source):
            return _from_table(parse_table(read_text(Path(source), MAX_FILE_BYTES), names), names)
    return _from_columns(source, names)


def _from_columns(source: Mapping[str, Any], names: list[str]) -> Draws:
    try:
        columns = {str(name): np.asarray(source[name], float) for name in source}
    except (TypeError, ValueError, IndexError):
        raise InputError("draws must map names to sequences of numbers") from None
    for name in columns.keys() - set(names):
        raise unknown("parameter or compartment", name, names)
    shapes = {column.shape for column in columns.values()}
    if len(shapes) != 1 or len(shape := shapes.pop()) != 1 or not shape[0]:
        raise InputError("every column of draws needs one value for each member")
    return Draws(columns, np.arange(1, shape[0] + 1), {})


def _positions(table: CsvTable, names: list[str]) -> dict[str, int]:
    """The column of each name that has one. A column of numbers must have a name."""
    positions: dict[str, int] = {}
    first = next(table.rows(), (0, table.header))[1]
    for k, title in enumerate(table.header):
        matches = (
            [title] if title in names else [n for n in names if n.casefold() == title.casefold()]
        )
        if not matches and title.casefold() not in _LABELS and re.match(r"[-+−.,]*\d", first[k]):
            advice = "A column is for a parameter or a starting value."
            raise unknown("column", title, names, advice)
        if len(matches) > 1 or (matches and matches[0] in positions):
            raise InputError(
                f"the column {title!r} is ambiguous; give each name once, in its own letter case"
            )
        positions |= dict.fromkeys(matches, k)
    return positions


def _from_table(table: CsvTable, names: list[str]) -> Draws:
    positions = _positions(table, names)
    values, rows, faults = {name: array("d") for name in positions}, array("q"), {}
    for number, cells in table.rows():
        rows.append(number)
        for name, k in positions.items():
            try:
                values[name].append(_number(table, cells[k]))
            except InputError as error:
                values[name].append(math.nan)
                faults[number] = f"{name}: {error}" if cells[k] else f"{name} is blank"
    if not positions or not rows:
        raise InputError(
            f"there are no draws; put numbers under a header such as {quoted(names[0])}"
        )
    return Draws(
        {name: np.array(column) for name, column in values.items()}, np.array(rows), faults
    )


def _number(table: CsvTable, cell: str) -> float:
    if table.decimal == "." and "_" not in cell:
        try:
            if math.isfinite(value := float(cell)):
                return value
        except ValueError:
            pass
    return float(exact(table.number_text(cell)))
