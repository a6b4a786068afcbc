"""Sweeps, references, order studies and thresholds."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from symseir.api.display import Displayed, fields_of, frame_of
from symseir.api.method import MethodLike, any_method_of, methods_for, runge_kutta_of
from symseir.api.model import Model, ModelLike, model_of, source_of, system_of
from symseir.codegen.library import Settings
from symseir.expressions.numbers import Real, exact, positive
from symseir.methods.digits import lost_accuracy
from symseir.methods.lookup import DEFAULT_METHOD
from symseir.methods.nonstandard import slowed_down
from symseir.models.overrides import require_untied
from symseir.models.reader.builder import build_system, sparse_system
from symseir.report.document import Document
from symseir.running.draws import draws_for
from symseir.running.ensemble import Ensemble
from symseir.running.sweep import quantiles_of, run_ensemble, sweep_times, with_sums
from symseir.running.sweep_plan import TOLERANCE
from symseir.running.workers import Progress
from symseir.search.step_bound import fitted_to
from symseir.studies.order import Convergence, Rung, study_orders
from symseir.studies.order_runs import OwnStep
from symseir.studies.reference import ConfirmedState, confirmed_state
from symseir.studies.threshold import Scan, bracket_of, scan_steps

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, repr=False)
class Sweep(Ensemble, Displayed):
    """`final`, `peak` and `peak_time` have one value for each member, NaN where it failed.

    Their keys are the compartments, the incidence, the outputs and the sums over strata.
    `bands[name]` is shaped (quantiles, times), and comes from `band_members` of the members: all
    of them, or a seeded sample where there are many. `failures` maps a row to the reason.
    """

    model: Model
    _index: object = field(default=None, kw_only=True)  # of a DataFrame of draws

    def plot(self, path: str | Path | None = None) -> "Figure":
        """A fan plot of the bands."""
        from symseir.report.plots import fan_figure, saved

        return saved(fan_figure(self), path)

    def to_pandas(self) -> "DataFrame":
        """A row for each member: its draws, its final values, its peaks, and any failure.

        It has the index of a DataFrame of draws, so the two can be joined.
        """
        failures = [self.failures.get(row) for row in self.rows.tolist()]
        first, later = self.around_the_failure()
        frame = frame_of(
            {"row": self.rows, **self.draws, **first, "failure": failures, **later}, "row"
        )
        return frame if self._index is None else frame.set_axis(self._index)

    def _page(self) -> Document:
        from symseir.report.study_pages import sweep_page

        return sweep_page(self)


def sweep(
    model: ModelLike,
    draws: str | os.PathLike[str] | Mapping[str, ArrayLike] | None = None,
    *,
    samples: int | None = None,
    seed: int = 0,
    ignore: str | Sequence[str] = (),
    method: MethodLike | None = None,
    dt: Real | None = None,
    rtol: Real | None = None,
    atol: Real | None = None,
    t_end: Real | None = None,
    every: Real | None = None,
    quantiles: str | Sequence[Real] | None = None,
    sum_over: str | Sequence[str] = (),
    target: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Run a member for each row of `draws` (a CSV or xlsx path, or columns by name), or for
    `samples` points drawn uniformly from [ranges]. The columns in `ignore` are passed over.

    Without `dt`, a few members show whether a shared step or adaptive ones will be quicker. With a
    tolerance, or the `target` "c" and no `dt`, each member's step adapts. Either way each value is
    as accurate as in `solve`, and peaks are located between the steps. Each family is also summed
    over all its strata, and over those of `sum_over`. `quantiles` are for the bands and the JSON.
    With no `method` it is SSPRK(10,4), or RODAS4 for a member that is stiff.
    """
    source = source_of(model, t_end)
    system, wanted = sparse_system(source), quantiles_of(quantiles)
    members = draws_for(
        system, draws, samples, seed, [ignore] if isinstance(ignore, str) else ignore
    )
    require_untied(source, members.columns)
    if kept := system.strata.zeros.intersection(members.columns):
        system = sparse_system(source, kept)
    system = with_sums(system, [sum_over] if isinstance(sum_over, str) else sum_over)
    chosen = None if method is None else any_method_of(method)
    asked = Settings(sweep_times(system, dt, every), progress=progress)
    asked.dt = 0 if dt is None else float(positive(dt, "dt"))
    if rtol is not None or atol is not None:
        asked.rtol = TOLERANCE if rtol is None else float(positive(rtol, "rtol"))
        asked.atol = 0 if atol is None else float(exact(atol))
    for doubt in lost_accuracy(chosen, asked.rtol or TOLERANCE) if chosen else ():
        warnings.warn(doubt, RuntimeWarning, stacklevel=2)
    for doubt in slowed_down(fitted_to(system, chosen), asked.dt) if chosen and asked.dt else ():
        warnings.warn(doubt, RuntimeWarning, stacklevel=2)
    ensemble = run_ensemble(system, chosen, members, asked, target, executor, wanted)
    index = getattr(draws, "index", None) if hasattr(draws, "iloc") else None
    return Sweep(**fields_of(ensemble), model=model_of(source), _index=index)


@dataclass(frozen=True)
class Reference(ConfirmedState, Displayed):
    """`values` holds only confirmed digits, and `digits` says how many.

    `kinks` counts those that depend on the state, each of which was located.
    """

    def to_pandas(self) -> "DataFrame":
        """A row for each compartment. The values are text, since floats would lose their digits."""
        return frame_of({"name": list(self.values), "value": list(self.values.values())}, "name")

    def _page(self) -> Document:
        from symseir.report.study_pages import reference_page

        return reference_page(self)


def reference(model: ModelLike, digits: int = 50, *, t_end: Real | None = None) -> Reference:
    """Integrate with Taylor series, and confirm the digits by a second run at higher precision.

    >>> reference("seir", digits=20, t_end=10).values["I"]
    '0.043575823251021582653'
    """
    return Reference(**fields_of(confirmed_state(system_of(model, t_end), digits)))


@dataclass(frozen=True)
class OrderStudy(Convergence, Displayed):
    """`methods` has a ladder of steps and errors for each method, against the `reference`."""

    reference: Reference
    model: Model

    def plot(self, path: str | Path | None = None) -> "Figure":
        """Error against step, with slope guides."""
        from symseir.report.plots import order_figure, saved

        return saved(order_figure(self), path)

    def to_pandas(self) -> "DataFrame":
        """A row for each step of each method."""
        rungs = ((ladder.name, rung) for ladder in self.methods for rung in ladder.rows)
        return frame_of([{"method": name, **rung.columns()} for name, rung in rungs])

    def to_latex(self) -> str:
        """A table of errors and observed orders, for a paper that loads booktabs."""
        from symseir.report.formats.latex import tabular
        from symseir.report.study_pages import order_table

        return tabular(order_table(self)) + "\n"

    def _page(self) -> Document:
        from symseir.report.study_pages import order_page

        return order_page(self)


def order_study(
    model: ModelLike,
    methods: Sequence[MethodLike | OwnStep] | MethodLike | OwnStep = (),
    *,
    digits: int = 50,
    t_end: Real | None = None,
    rungs: int | None = None,
    until: Real | None = None,
    by_compartment: bool = False,
    over_span: bool = False,
    executor: Executor | None = None,
    progress: Progress | None = None,
    on_row: Callable[[str, Rung], None] | None = None,
) -> OrderStudy:
    """Halve the step until the slope settles, or `rungs` times, or to an error of `until`.

    A method may be your own function step(f, t, u, h), which returns the next u. It gets NumPy
    arrays of mpmath numbers. `on_row` is given each method's name and row as soon as it is found.
    """
    source = source_of(model, t_end)
    several: Any = [methods] if _is_a_step(methods) else methods
    has_own = isinstance(several, list | tuple) and any(map(_is_a_step, several))
    study = study_orders(
        build_system(source),
        [m if _is_a_step(m) else any_method_of(m) for m in several]
        if has_own
        else methods_for(source, several),
        digits=digits,
        rungs=rungs,
        until=until,
        by_compartment=by_compartment,
        over_span=over_span,
        executor=executor,
        progress=progress,
        on_row=on_row,
    )
    truth = Reference(**fields_of(study.reference))
    return OrderStudy(**fields_of(study, reference=truth), model=model_of(source))


def _is_a_step(method: object) -> bool:
    """A method of NodePy can be called too."""
    return callable(method) and not hasattr(method, "A")


@dataclass(frozen=True)
class Threshold(Scan, Displayed):
    """Steps from `scanned_from` to t_end were tried, each 1 + `resolution` times the last.

    A window of negativity that is narrower than that can be missed. None means none was found.
    """

    def to_pandas(self) -> "DataFrame":
        """One row, so that those of several methods can be joined."""
        own = {key: value for key, value in fields_of(self).items() if key != "bracket"}
        return frame_of([own | (self.bracket or {})], "method")

    def _page(self) -> Document:
        from symseir.report.study_pages import threshold_page

        return threshold_page(self)


def threshold(
    model: ModelLike,
    method: MethodLike = DEFAULT_METHOD,
    *,
    t_end: Real | None = None,
    resolution: Real | None = None,
    prove: bool = False,
) -> Threshold:
    """The first step size at which a run really goes negative. To `prove` gives it a `bracket`."""
    system, chosen = system_of(model, t_end), runge_kutta_of(method)
    scan = scan_steps(system, chosen, resolution)
    scan = replace(scan, bracket=bracket_of(system, chosen, scan.observed)) if prove else scan
    return Threshold(**fields_of(scan))
