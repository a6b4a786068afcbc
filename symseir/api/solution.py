"""The result of one run."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from symseir.api.display import Displayed, frame_of
from symseir.api.model import Model, model_of
from symseir.expressions.numbers import Real
from symseir.models.overrides import with_values
from symseir.models.reader.builder import sparse_system
from symseir.models.source import Source
from symseir.report.document import Document
from symseir.running.trajectory import Trajectory

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, repr=False)
class Solution(Trajectory, Displayed):
    """As SciPy's solve_ivp gives them, `t` has shape (n,) and `y` has shape (compartments, n).

    `solution["I"]` is one compartment, or one of the model's outputs.
    """

    _source: Source
    _values: dict[Any, Any]
    _t_end: Real | None

    @cached_property
    def model(self) -> Model:
        """With the values of this run. It is built when it is wanted, so a run need not wait."""
        return model_of(with_values(self._source.until(self._t_end), self._values))

    def plot(
        self,
        path: str | Path | None = None,
        sum_over: str | Sequence[str] = (),
        show: str | Sequence[str] = (),
    ) -> "Figure":
        """Every compartment against time, or their sums over some strata; and any incidence.

        Below them are the outputs that `show` names, or else all if there are at most three.
        """
        from symseir.report.families import summed
        from symseir.report.plots import saved, solution_figure

        over = [sum_over] if isinstance(sum_over, str) else sum_over
        system = sparse_system(self._source)
        shown = summed(self, system.strata, over) if over else self
        outputs = [show] if isinstance(show, str) else show
        return saved(solution_figure(shown, list(map(str, system.incidence)), None, outputs), path)

    def to_pandas(self) -> "DataFrame":
        """A column for each compartment and output, with the times as the index."""
        return frame_of({"t": self.t} | {name: self[name] for name in self}, "t")

    def __repr__(self) -> str:
        return f"<Solution of {self.model_name!r}: {len(self.t)} times, {self.summary}>"

    def _page(self) -> Document:
        from symseir.report.study_pages import solution_page

        return solution_page(self)
