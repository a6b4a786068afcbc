"""R₀ for each row of a table of draws."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import sympy

from symseir.expressions.nodes import Symbol
from symseir.files.tables import csv_line
from symseir.theory.dynamics.autonomous import Array
from symseir.theory.dynamics.disease_free import start_of
from symseir.theory.dynamics.dynamics import Dynamics
from symseir.theory.dynamics.reproduction import Reproduction
from symseir.theory.dynamics.stability import UNSTABLE

QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)
WORK = 40_000  # flows and parameters, in all the rows that are analysed alone


@dataclass(frozen=True)
class Sampled:
    """`rows` numbers them as the file does. R₀ is NaN for those in `failures`."""

    rows: Array
    columns: Mapping[str, Array]
    values: Array
    failures: dict[int, str]
    roles: Mapping[str, str | None]
    notes: tuple[str, ...]

    @property
    def quantiles(self) -> list[float] | None:
        good = self.values[np.isfinite(self.values)]
        return list(np.quantile(good, QUANTILES).tolist()) if len(good) else None

    def lines(self) -> Iterator[str]:
        yield csv_line(["row", *self.columns, "R0" + "_" * ("R0" in self.columns), "failure"])
        for row, *own in zip(
            *(x.tolist() for x in (self.rows, *self.columns.values(), self.values)), strict=True
        ):
            yield csv_line([row, *("" if x != x else x for x in own), self.failures.get(row, "")])

    def to_json(self) -> dict[str, Any]:
        return {
            "rows": self.rows.tolist(),
            "R0": [None if x != x else x for x in self.values.tolist()],
            "quantiles": self.quantiles
            and dict(zip(map(str, QUANTILES), self.quantiles, strict=True)),
            "failures": [{"row": row, "reason": reason} for row, reason in self.failures.items()],
            "columns": dict(self.roles),
            "notes": list(self.notes),
        }


class Varied(NamedTuple):
    """R₀, and whether the disease-free state is stable without infection; or why R₀ is NaN."""

    values: Array
    is_settled: Array
    reasons: dict[int, str]


def varied(dynamics: Dynamics, found: Reproduction, values: Mapping[Symbol, Array]) -> Varied:
    """For all entries at once, but for those whose disease-free state may be of another kind."""
    is_backwards = found.run_backwards(values)
    radii = np.where(is_backwards, np.nan, found.for_values(values))
    is_settled, reasons = np.isfinite(radii), dict[int, str]()
    left = WORK // (len(found.model.system.flows) + len(found.model.values))
    for k in np.flatnonzero(~is_settled).tolist():
        row = {x: float(column[k]) for x, column in values.items()}
        if is_backwards[k] or not all(map(math.isfinite, row.values())):
            reasons[k] = "with these values a flow runs backwards, or has no value"
        elif (left := left - 1) < 0:
            reasons[k] = "it needs an analysis of its own, and too many rows have; use --set"
        elif (own := dynamics.with_values(row).threshold).reproduction:
            radii[k] = own.reproduction.value
            is_settled[k] = own.reproduction.free.stability.word != UNSTABLE
        else:
            reasons[k] = own.obstacle
    return Varied(radii, is_settled, reasons)


def sampled(
    dynamics: Dynamics,
    rows: Array,
    columns: Mapping[str, Array],
    faults: Mapping[int, str],
    roles: Mapping[str, str | None],
    notes: tuple[str, ...],
) -> Sampled | None:
    if (found := dynamics.threshold.reproduction) is None:
        return None
    parameters, failures = found.model.values, dict(faults)
    for name, column in columns.items():
        for row in rows[column < 0].tolist() if parameters.get(sympy.Symbol(name), 0) >= 0 else ():
            failures.setdefault(row, f"{name} is negative")
    is_bad = np.isin(rows, list(failures))
    values = {
        x if x in parameters else start_of(x): np.where(is_bad, np.nan, columns[x.name])
        for x in map(sympy.Symbol, columns)
    }
    radii, _, reasons = varied(dynamics, found, values)
    failures = {int(rows[k]): reason for k, reason in reasons.items()} | failures
    radii[is_bad] = np.nan
    return Sampled(rows, columns, radii, dict(sorted(failures.items())), roles, notes)
