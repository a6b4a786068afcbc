"""Hold emitted source against a Butcher-form run that is built from the model and tableau alone."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

from symseir.base.errors import GuaranteeError, InputError
from symseir.base.expressions import TIME, fraction, nodes_of
from symseir.base.numbers import decimal_text, rounded
from symseir.base.precision import Evaluator, context_with, to_fraction
from symseir.base.schedule import is_scheduled
from symseir.bounds.step_bound import Bound
from symseir.codegen.loading import load, load_compiled
from symseir.proof.intervals import INF

DIGITS, REQUIRED_DIGITS, BINARY64_TOLERANCE, STEPS = 50, 45, 1e-12, 100


@dataclass(frozen=True)
class Check:
    """Errors are the largest over all steps, relative to the largest compartment."""

    dt: Fraction
    at_bound: bool
    steps: int
    digits: float
    binary64_error: float

    @property
    def passed(self) -> bool:
        return self.digits >= REQUIRED_DIGITS and self.binary64_error <= BINARY64_TOLERANCE

    def __str__(self) -> str:
        return (
            f"over {self.steps} steps of {decimal_text(self.dt)} it agrees with the Butcher "
            f"form to {self.digits:.1f} digits ({REQUIRED_DIGITS} are required), and in "
            f"binary64 to {self.binary64_error:.1e} ({BINARY64_TOLERANCE:.0e} is required)"
        )


def check_source(source: str, bound: Bound, ensemble: tuple[str, str] | None = None) -> Check:
    """`ensemble` is a target and its source, which then stands in for the binary64 run."""
    context, plain = context_with(DIGITS), load(source)
    dt, at_bound, span = _step_for(bound, plain)
    try:
        precise, settings = load(source, context), (context.convert(span), context.convert(dt))
        times, states = precise.solve(*settings)
        runs = [states]
        if hasattr(precise, "_IN_LINE"):  # the step stands in the source twice, so run both
            precise._IN_LINE = False
            runs.append(precise.solve(*settings)[1])
        float_times, floats = _binary64_run(plain, ensemble, float(span), float(dt))
        reference = butcher_run(bound, context, times)
    except InputError:
        raise
    except (ArithmeticError, ValueError) as fault:
        raise GuaranteeError(f"the check run stopped: {fault}") from None

    def error(run: Sequence[Sequence[Any]], expected: Sequence[Sequence[Any]]) -> float:
        gaps = [
            abs(context.mpf(x) - y)
            for a, b in zip(run, expected, strict=True)
            for x, y in zip(a, b, strict=True)
        ]
        largest = max(abs(x) for state in reference for x in state) or 1
        return float(max(gaps) / largest) if all(map(context.isfinite, gaps)) else INF

    digits = min(float(-context.log10(max(error(run, reference) for run in runs))), DIGITS)
    # A last sliver of a step may exist at 50 digits and not in binary64.
    nearest = [bisect(times, t + 1e-12 * float(span)) - 1 for t in float_times]
    return Check(
        dt, at_bound, len(float_times) - 1, digits, error(floats, [reference[k] for k in nearest])
    )


def _binary64_run(plain: Any, ensemble: tuple[str, str] | None, span: float, dt: float) -> Any:
    times, states = plain.solve(span, dt)
    if ensemble is None:
        return times, states
    module = load_compiled(ensemble[1]) if ensemble[0] == "numba" else load(ensemble[1])
    return times, module.solve(span, dt, times=times)[1][:, :, 0].tolist()


def _step_for(bound: Bound, plain: Any) -> tuple[Fraction, bool, Fraction]:
    """The bound; or else the longest step tried at which the run gets through."""
    t_end, largest = bound.model.t_end, bound.max_step
    if largest is not None and largest.value != INF:
        dt = Fraction(largest.value)
        return min(dt, t_end), dt <= t_end, min(t_end, STEPS * dt)
    euler = bound.dt_star.value if bound.dt_star else INF
    dt = Fraction(rounded(Fraction(min(t_end / STEPS, euler / 2)), 1, "ROUND_FLOOR"))
    for _ in range(30):
        try:
            plain.solve(float(STEPS * dt), float(dt))
            break
        except ArithmeticError:
            dt /= 5
    return dt, False, STEPS * dt


def butcher_run(bound: Bound, context: Any, times: Sequence[Any]) -> list[list[Any]]:
    """Scheduled conditions and step series take their value from the middle of each step."""
    model, evaluator = bound.model, Evaluator(context)
    tableau = bound.method._stepping()[0]
    rows = [[context.convert(fraction(x)) for x in row] for row in (*tableau.a, tableau.b)]
    parameters = {p: evaluator.at({})(value) for p, value in model._parameters.items()}
    equations = list(model._equations.values())
    scheduled = [node for node in nodes_of(equations) if is_scheduled(node, parameters.keys())]
    states = [list(map(evaluator.at(parameters), model._start.values()))]
    for t, end in pairwise(times):
        h, slopes = end - t, list[list[Any]]()
        at_middle = evaluator.at({**parameters, TIME: t + h / 2})
        fixed = parameters | {node: at_middle(node) for node in scheduled}
        for row in rows:
            used = [(a, slope) for a, slope in zip(row, slopes, strict=False) if a]
            stage = [
                x + h * context.fdot((a, k[i]) for a, k in used) for i, x in enumerate(states[-1])
            ]
            if len(slopes) < tableau.stages:
                now = t + h * context.fsum(row)
                data = {
                    name: context.convert(
                        series.at(to_fraction(now if series.is_linear else t + h / 2))
                    )
                    for name, series in model._series.items()
                }
                value = evaluator.at(
                    {**fixed, **data, TIME: now, **dict(zip(model._states, stage, strict=True))}
                )
                slopes.append(list(map(value, equations)))
        states.append(stage)
    return states
