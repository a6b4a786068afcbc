"""One run of a model, with its generated stepper."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from symseir.base.display import Displayed
from symseir.base.errors import GuaranteeError, InputError, unknown
from symseir.base.numbers import Real, decimal_text, exact, positive
from symseir.base.tables import csv_line
from symseir.bounds.step_bound import DEFAULT_METHOD, Bound, bound
from symseir.codegen.emitting import emit
from symseir.codegen.loading import load, translated_errors
from symseir.models.loading import load_with
from symseir.models.model import Model
from symseir.studies.grid import output_times

DEFAULT_RTOL = 1e-8
MAX_KEPT_NUMBERS = 20_000_000


@dataclass(frozen=True, repr=False)
class Solution(Displayed):
    """As SciPy's solve_ivp gives them, `t` has shape (n,) and `y` has shape (compartments, n).

    `solution["I"]` is one compartment, or one of the model's outputs.
    """

    model: Model
    method: str
    t: Any
    y: Any
    outputs: dict[str, Any]
    statistics: dict[str, Any]

    @property
    def names(self) -> tuple[str, ...]:
        return self.model.compartments

    def __getitem__(self, name: str) -> Any:
        if name not in self.names and name not in self.outputs:
            raise KeyError(str(unknown("compartment", name, [*self.names, *self.outputs])))
        return self.y[self.names.index(name)] if name in self.names else self.outputs[name]

    def __repr__(self) -> str:
        return f"<Solution of {self.model.name!r}: {len(self.t)} times, {self.summary}>"

    @property
    def summary(self) -> str:
        counts = self.statistics
        if "limited_by" not in counts:
            return f"{counts['steps']:,} steps of {self.method}"
        return (
            f"{counts['steps']:,} steps of {self.method}, limited by {counts['limited_by']}; "
            "rejected "
            f"{counts['rejected_for_accuracy']:,} for accuracy and "
            f"{counts['rejected_for_positivity']:,} "
            "for positivity"
        )

    def csv_lines(self) -> Iterator[str]:
        yield csv_line(["t", *self.names, *self.outputs])
        for row in np.vstack([self.t, self.y, *self.outputs.values()]).T:
            yield ",".join(map(repr, row.tolist())) + "\n"

    def to_json(self) -> dict[str, Any]:
        columns = {name: self[name].tolist() for name in (*self.names, *self.outputs)}
        return {
            "model": self.model.name,
            "method": self.method,
            "t": self.t.tolist(),
            "y": columns,
            **self.statistics,
        }

    def plot(self, path: str | Path | None = None) -> Any:
        """Every compartment against time. Returns the matplotlib figure."""
        from symseir.report.plots import saved, solution_figure

        return saved(solution_figure(self), path)


def solve(
    model: Any,
    t_end: Real | None = None,
    *,
    method: Any = DEFAULT_METHOD,
    dt: Real | None = None,
    rtol: Real | None = None,
    atol: Real | None = None,
    times: Sequence[float] | None = None,
    every: Real | None = None,
    parameters: Mapping[str, Any] | None = None,
    initial: Mapping[str, Any] | Sequence[Any] | None = None,
    check: bool = True,
    max_steps: int | None = None,
) -> Solution:
    """Run a model from t = 0. The step adapts, unless `dt` is given.

    The result is never negative or NaN: where it would be, GuaranteeError names the compartment
    and the time. A `dt` above the proved bound is refused. `check=False` lifts both guards.

    >>> run = solve("seir", t_end=10, times=[0, 5, 10])
    >>> run.y.shape, round(float(run["I"][-1]), 6)
    ((4, 3), 0.043576)
    """
    if t_end is None and times is not None and len(times) and max(times) > 0:
        t_end = max(times)
    loaded = load_with(model, {}, t_end)
    if initial is not None and not isinstance(initial, Mapping):
        if len(initial) != len(loaded.compartments):
            raise InputError(f"initial needs a value for each of {', '.join(loaded.compartments)}")
        initial = dict(zip(loaded.compartments, initial, strict=True))
    loaded = loaded.with_values({**(parameters or {}), **(initial or {})})
    if (dt is not None and (rtol, atol) != (None, None)) or (
        times is not None and every is not None
    ):
        raise InputError("give either dt or tolerances, and either times or every")
    most = MAX_KEPT_NUMBERS // (len(loaded.compartments) + 8)
    wanted = times if every is None else output_times(loaded.t_end, every, most)
    proved = bound(loaded, method)
    options: dict[str, Any] = {
        "times": wanted,
        "check": check,
        "max_steps": max_steps,
        "statistics": {},
    }
    if dt is None:
        options["rtol"] = DEFAULT_RTOL if rtol is None else float(positive(rtol, "rtol"))
        options["atol"] = float(exact(atol or 0))
    else:
        step = positive(dt, "dt")
        if check:
            _require_safe(proved, step)
        if wanted is None and loaded.t_end > most * step:
            raise InputError(
                f"dt = {dt} gives more than the limit of {most:,} rows; raise it, or thin "
                "them with every"
            )
        options["dt"] = float(step)
    if ("source", proved.method) not in loaded._derived:
        loaded._derived["source", proved.method] = emit(proved)
    with translated_errors():
        module = load(loaded._derived["source", proved.method])
        t, states = module.solve(**options)
        extra = (
            [_outputs(module, *point) for point in zip(t, states, strict=True)]
            if loaded._outputs
            else []
        )
    counts = options["statistics"]
    if dt is None:
        counts["limited_by"] = (
            "positivity" if 2 * counts["held_by_positivity"] > counts["steps"] else "accuracy"
        )
    outputs = (
        dict(zip(loaded._outputs, np.array(extra, float).reshape(len(t), -1).T, strict=True))
        if extra
        else {}
    )
    y = np.array(states, float).reshape(len(t), len(loaded.compartments)).T
    return Solution(loaded, proved.method.name, np.array(t), y, outputs, counts)


def _outputs(module: Any, t: float, state: Any) -> Any:
    try:
        return module.outputs(t, state)
    except (ArithmeticError, ValueError) as error:
        raise GuaranteeError(f"an entry of [outputs] is undefined at t = {t:g} ({error})") from None


def _require_safe(proved: Bound, dt: Fraction) -> None:
    largest = proved.max_step
    # The decimal that shows a float such as 10/3 may lie a last place above the bound.
    if largest is not None and dt > largest.value * (1 + Fraction(1, 2**51)):
        raise GuaranteeError(
            f"a step of {decimal_text(dt, 12)} is above the largest safe step of "
            f"{proved.method.name} for "
            f"this model, {largest}. Use that or less, leave the step out so that it "
            "adapts, or run without a guarantee (--unchecked, or check=False)."
        )


def own_run(model: Model) -> tuple[bool | None, str]:
    """Does the run from the model's own start meet a fault? None means that it cannot tell."""
    try:
        solve(model, model.t_end, times=[float(model.t_end)], max_steps=100_000)
    except GuaranteeError as error:
        reached = "would go negative" in str(error)
        return reached or None, f"the run {'gets there' if reached else 'stops'}: {error}"
    return False, f"the run does not get there before t = {decimal_text(model.t_end)}"
