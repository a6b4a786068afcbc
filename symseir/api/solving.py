"""One run of a model."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from symseir.api.display import Displayed, fields_of
from symseir.api.method import MethodLike, any_method_of
from symseir.api.model import Model, ModelLike, Section, model_of, source_of
from symseir.errors import InputError
from symseir.expressions.numbers import Real, exact, positive
from symseir.methods.loading import DEFAULT_METHOD
from symseir.models.building import build_system
from symseir.models.revising import system_to_run, with_values
from symseir.models.source import Source
from symseir.report.document import Document
from symseir.studies.grid import output_times
from symseir.studies.pointwise import undefined_outputs
from symseir.studies.simulation import (
    DEFAULT_RTOL,
    most_rows,
    overlooked_pulse,
    run_adaptively,
    run_fixed,
)
from symseir.studies.trajectory import Trajectory
from symseir.studies.workers import Progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Solution(Trajectory, Displayed):
    """As SciPy's solve_ivp gives them, `t` has shape (n,) and `y` has shape (compartments, n).

    `solution["I"]` is one compartment, or one of the model's outputs.
    """

    _source: Source
    _values: dict[Any, Any]

    @cached_property
    def model(self) -> Model:
        """With the values of this run. It is built when it is wanted, so a run need not wait."""
        return model_of(with_values(self._source, self._values))

    def plot(self, path: str | Path | None = None) -> "Figure":
        """Every compartment against time."""
        from symseir.report.plots import saved, solution_figure

        return saved(solution_figure(self), path)

    def __repr__(self) -> str:
        return f"<Solution of {self.model_name!r}: {len(self.t)} times, {self.summary}>"

    def _page(self) -> Document:
        from symseir.report.study_pages import solution_page

        return solution_page(self)


def solve(
    model: ModelLike,
    t_end: Real | None = None,
    *,
    method: MethodLike | None = None,
    dt: Real | None = None,
    rtol: Real | None = None,
    atol: Real | None = None,
    times: Sequence[float] | NDArray[np.float64] | None = None,
    every: Real | None = None,
    parameters: Section | None = None,
    initial: Section | Sequence[Real] | NDArray[np.float64] | None = None,
    check: bool = True,
    max_steps: int | None = None,
    guarded: bool = False,
    progress: Progress | None = None,
) -> Solution:
    """Run a model from t = 0. The step adapts, unless `dt` is given.

    A compartment is never negative or NaN: where it would be, GuaranteeError names it and the
    time. An output is NaN where it is undefined, with a RuntimeWarning. A `dt` above the proved
    bound is refused, unless `guarded` is set: then every stage is checked in place of a proof.
    `check=False` lifts both guards. With no `method` it is SSPRK(10,4), or RODAS4 if an adaptive
    run finds the model stiff.

    >>> run = solve("seir", t_end=10, times=[0, 5, 10])
    >>> run.y.shape, round(float(run["I"][-1]), 6)
    ((4, 3), 0.043576)
    """
    if t_end is None and times is not None and len(times) and max(times) > 0:
        t_end = max(times)
    source = source_of(model, t_end)
    chosen = any_method_of(DEFAULT_METHOD if method is None else method)
    values = {**(parameters or {}), **_by_name(initial, source)}
    _require_one_of(dt, (rtol, atol) != (None, None), times, every)
    if guarded and (dt is None or not check):
        raise InputError("a guarded run needs a fixed step dt, and cannot also be unchecked")
    needs_proof = dt is not None and check and not guarded
    system = (
        build_system(with_values(source, values)) if needs_proof else system_to_run(source, values)
    )
    wanted = times if every is None else output_times(system.t_end, every, most_rows(system))
    options = {"times": wanted, "check": check, "max_steps": max_steps, "progress": progress}
    if dt is None:
        relative = DEFAULT_RTOL if rtol is None else float(positive(rtol, "rtol"))
        named = None if method is None else chosen
        run = run_adaptively(system, named, relative, float(exact(atol or 0)), **options)
        doubts = []
    else:
        run = run_fixed(system, chosen, positive(dt, "dt"), guarded=guarded, **options)  # type: ignore[arg-type]
        doubts = overlooked_pulse(system, chosen, positive(dt, "dt"))
    for doubt in doubts + undefined_outputs(run.t, run.outputs):
        warnings.warn(doubt, RuntimeWarning, stacklevel=2)
    return Solution(**fields_of(run), _source=source, _values=values)


def _by_name(initial: Any, source: Source) -> Section:
    if initial is None or isinstance(initial, Mapping):
        return initial or {}
    names = build_system(source).compartment_names
    if len(initial) != len(names):
        raise InputError(f"initial needs a value for each of {', '.join(names)}")
    return dict(zip(names, initial, strict=True))


def _require_one_of(dt: object, has_tolerance: bool, times: object, every: object) -> None:
    if (dt is not None and has_tolerance) or (times is not None and every is not None):
        raise InputError("give either dt or tolerances, and either times or every")
