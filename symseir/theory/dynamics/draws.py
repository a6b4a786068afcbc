"""R₀ for each row of a table of draws."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from symseir.errors import InputError
from symseir.files.tables import csv_line
from symseir.theory.dynamics.autonomous import Array, Obstacle
from symseir.theory.dynamics.disease_free import start_of
from symseir.theory.dynamics.reproduction import Reproduction

QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)
UNFIT = "with these values a rate is negative or undefined, or the infected never leave"


@dataclass(frozen=True)
class Sampled:
    """`rows` numbers them as the file does. R₀ is NaN for those in `failures`."""

    rows: Array
    columns: Mapping[str, Array]
    values: Array
    failures: dict[int, str]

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
        }


def sampled(
    found: Reproduction, rows: Array, columns: Mapping[str, Array], faults: Mapping[int, str]
) -> Sampled:
    parameters, values = found.model.values, {}
    failures = dict(faults)
    for name, column in columns.items():
        if (x := sympy.Symbol(name)) in found.model.fixed:
            raise InputError(
                f"draws: the formulas hold only for the stated {name}; pass over it with --ignore, "
                "or loop over analyse with each value"
            )
        values[x if x in parameters else start_of(x)] = column
        for row in rows[column < 0].tolist() if parameters.get(x, 0) >= 0 else ():
            failures.setdefault(row, f"{name} is negative")
    try:
        own = found.for_values(values)
    except Obstacle as obstacle:
        raise InputError(f"draws: {obstacle}; loop over analyse with each value") from None
    own[np.isin(rows, list(failures))] = np.nan
    failures = {row: failures.get(row, UNFIT) for row in rows[np.isnan(own)].tolist()}
    return Sampled(rows, columns, own, failures)
