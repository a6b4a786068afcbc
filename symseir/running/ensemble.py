"""The results of a sweep."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symseir.files.tables import csv_line
from symseir.frozen import FrozenDict

Column = NDArray[np.float64]


@dataclass(frozen=True, repr=False)
class Ensemble:
    """`final`, `peak` and `peak_time` have one value for each member, NaN where it failed.

    Their keys are the compartments, the incidence, and then those that are `derived`: the outputs,
    and the sums over strata. `bands[name]` is shaped (quantiles, times), and comes from
    `band_members` of the members: all of them, or a seeded sample where there are many. `failures`
    maps a row to the reason. `stiff_members` counts those that were found stiff, and so were run by
    RODAS4. `columns` says what each column of the draws was used as, or None if it was passed over,
    and `notes` tell of the rows that were.

    For incidence, `final` and `peak` are of one row of `times`, and `total` is the sum of all rows.
    """

    model_name: str
    method: str
    dt: float | None
    rows: NDArray[np.int64]
    draws: dict[str, Column]
    final: dict[str, Column]
    peak: dict[str, Column]
    failures: dict[int, str]
    times: Column
    quantiles: tuple[float, ...]
    bands: dict[str, Column]
    band_members: int
    stiff_members: int
    columns: dict[str, str | None] = field(default_factory=dict, kw_only=True)
    total: dict[str, Column] = field(default_factory=dict, kw_only=True)
    peak_time: dict[str, Column] = field(default=FrozenDict(), kw_only=True)
    derived: tuple[str, ...] = field(default=(), kw_only=True)
    notes: tuple[str, ...] = field(default=(), kw_only=True)

    @property
    def results(self) -> dict[str, Column]:
        """Columns such as final_I, peak_I and peak_time_I."""
        first, later = self.around_the_failure()
        return first | later

    def around_the_failure(self) -> tuple[dict[str, Column], dict[str, Column]]:
        """The results that stand before that column in a table, and those that stand after it."""
        kinds = {"final": self.final, "peak": self.peak, "total": self.total}
        first, later, derived = {}, dict[str, Column](), set(self.derived)
        for kind, own in (*kinds.items(), ("peak_time", self.peak_time)):
            for x, values in own.items():
                title = f"{kind}_{x}"
                if kind in kinds and x not in derived:
                    first[title] = values
                    continue
                while title in first or title in later or title in self.draws:
                    title += "_"  # a compartment may be called time_I
                later[title] = values
        return first, later

    def member_lines(self) -> Iterator[str]:
        """CSV: the row, its draws, its results, and any failure. What has no value is empty."""
        first, later = self.around_the_failure()
        yield csv_line(["row", *self.draws, *first, "failure", *later])
        sides = [*self.draws.values(), *first.values()], list(later.values())
        size = 1 + 100_000 // sum(map(len, sides))
        for begin in range(0, len(self.rows), size):
            part = slice(begin, begin + size)
            cells = (_cells([column[part] for column in side]) for side in sides)
            for row, before, after in zip(self.rows[part].tolist(), *cells, strict=False):
                failure = csv_line([self.failures[row]])[:-1] if row in self.failures else ""
                yield f"{row},{before},{failure}{',' * bool(later)}{after}\n"

    def band_lines(self) -> Iterator[str]:
        yield csv_line(["t", *(f"{x}_q{100 * q:.12g}" for x in self.bands for q in self.quantiles)])
        for row in np.vstack([self.times, *self.bands.values()]).T.tolist():
            yield ",".join(map(repr, row)).replace("nan", "") + "\n"

    def spreads(
        self, columns: Mapping[str, Column], quantiles: Sequence[float] | None = None
    ) -> dict[str, list[float] | None]:
        """The quantiles of each column, over the members for which it has a value."""

        def spread(values: Column) -> list[float] | None:
            good, wanted = values[np.isfinite(values)], quantiles or self.quantiles
            return list(np.quantile(good, wanted).tolist()) if len(good) else None

        return {x: spread(values) for x, values in columns.items()}

    def to_json(self) -> dict[str, Any]:
        return {
            "model": self.model_name,
            "method": self.method,
            "dt": self.dt,
            "members": len(self.rows),
            "stiff_members": self.stiff_members,
            "columns": self.columns,
            "notes": list(self.notes),
            "quantiles": list(self.quantiles),
            "final": self.spreads(self.final),
            "peak": self.spreads(self.peak),
            "peak_time": self.spreads(self.peak_time),
            "total": self.spreads(self.total),
            "failures": [{"row": row, "reason": reason} for row, reason in self.failures.items()],
        }


def _cells(columns: list[Column]) -> Iterator[str]:
    """The text of each row. With no columns, there is no end to the rows."""
    while not columns:
        yield ""
    # Digits take most of a large sweep's time. A peak is often the final value, or the start.
    keys = [(column.dtype, column.tobytes()) for column in columns]
    texts = {key: _texts(column) for key, column in dict(zip(keys, columns, strict=True)).items()}
    for cells in zip(*(texts[key] for key in keys), strict=True):
        yield ",".join(cells).replace("nan", "")


def _texts(column: Column) -> list[str]:
    if column.tobytes() == column[:1].tobytes() * len(column):
        return [repr(column.item(0))] * len(column)
    return list(map(repr, column.tolist()))
