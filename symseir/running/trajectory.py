"""The result of one run."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symseir.errors import unknown
from symseir.files.tables import csv_line


@dataclass(frozen=True, repr=False)
class Trajectory:
    """`t` has shape (n,), and `y` has shape (compartments, n)."""

    model_name: str
    names: tuple[str, ...]
    method: str
    t: NDArray[np.float64]
    y: NDArray[np.float64]
    outputs: dict[str, NDArray[np.float64]]
    statistics: dict[str, Any]

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        if name in self.names:
            row: NDArray[np.float64] = self.y[self.names.index(name)]
            return row
        if name not in self.outputs:
            raise KeyError(str(unknown("compartment", name, [*self.names, *self.outputs])))
        return self.outputs[name]

    def __contains__(self, name: object) -> bool:
        return name in self.names or name in self.outputs

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def keys(self) -> tuple[str, ...]:
        """The compartments, and then the outputs."""
        return (*self.names, *self.outputs)

    @property
    def summary(self) -> str:
        counts = self.statistics
        text = f"{counts['steps']:,} steps of {self.method}"
        if "limited_by" in counts:
            text += (
                f", limited by {counts['limited_by']}; "
                f"rejected {counts['rejected_for_accuracy']:,} for accuracy and "
                f"{counts['rejected_for_positivity']:,} for positivity"
            )
        if "events" in counts:
            text += f"; {counts['events']:,} event{'' if counts['events'] == 1 else 's'} fired"
        if "stiff_at" in counts:
            text += (
                f"; {self.method} was chosen because explicit steps became too short near t = "
                f"{counts['stiff_at']:.3g}, as they do if a model is stiff"
            )
        if counts.get("not_conserved"):
            text += f"; it does not conserve {', '.join(counts['not_conserved'])}"
        return text

    def csv_lines(self) -> Iterator[str]:
        yield csv_line(["t", *self.names, *self.outputs])
        for row in np.vstack([self.t, self.y, *self.outputs.values()]).T:
            yield ",".join(map(repr, row.tolist())).replace("nan", "") + "\n"

    def to_json(self) -> dict[str, Any]:
        names = *self.names, *self.outputs
        y = {name: [None if x != x else x for x in self[name].tolist()] for name in names}
        about = {"model": self.model_name, "method": self.method}
        return {**about, "t": self.t.tolist(), "y": y, **self.statistics}


def short_last_row(times: NDArray[np.float64]) -> list[str]:
    """For even rows of incidence, where a last one that is cut short would look like a fall."""
    lengths = np.diff(times)
    is_short = len(lengths) > 1 and lengths[-1] < 0.999 * lengths[0]
    if not is_short:
        return []
    return [f"The last row counts incidence over a time of only {lengths[-1]:.6g}."]
