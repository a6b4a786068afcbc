"""A system's formulas at one time and state, in mpmath, where floats gave no value."""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symseir.expressions.nodes import TIME, Expr, nodes_of
from symseir.expressions.precision import Evaluator, context_with
from symseir.expressions.printer import text_of
from symseir.models.clock import Clock, Timers, readings
from symseir.models.system import System

DIGITS = 340  # so that t + a keeps the time, for any float a


class Pointwise:
    def __init__(self, system: System, parameters: Mapping[str, float]) -> None:
        self.system, self.parameters = system, parameters
        self._evaluator: Evaluator | None = None

    def at(self, t: float, state: Sequence[float]) -> Callable[[Expr], float]:
        """A formula that has no finite value is NaN."""
        system = self.system
        evaluator = self._evaluator = self._evaluator or Evaluator(context_with(DIGITS))
        exact = {p: Fraction(str(self.parameters[p.name])) for p in system.parameters}
        known = {
            **exact,
            **{x: series.at(Fraction(str(t))) for x, series in system.series.items()},
            **dict(zip(system.compartments, state, strict=True)),
            TIME: t,
        }
        convert, timers = evaluator.context.convert, Timers(system.parameters.keys())
        clock = Clock(exact)

        def value(formula: Expr) -> float:
            read = readings(formula, timers, clock, Fraction(str(t)))
            try:
                found = float(
                    evaluator.at({x: convert(v) for x, v in (known | read).items()})(formula)
                )
            except (ArithmeticError, ValueError):
                return math.nan
            return found if math.isfinite(found) else math.nan

        return value

    def outputs(
        self,
        module: Any,
        times: Sequence[float],
        states: Sequence[Sequence[float]],
        values: Sequence[Mapping[str, float]] | None = None,
    ) -> dict[str, NDArray[np.float64]]:
        """The column of each output, with NaN where it is undefined. Rows may have own `values`."""
        formulas = self.system.outputs
        if not (formulas and times):
            return {}

        def row(t: float, state: Sequence[float], own: Mapping[str, float]) -> Sequence[float]:
            self.parameters = own
            try:
                found: Sequence[float] = module.outputs(t, state, parameters=own)
                if math.isfinite(sum(found)):
                    return found
            except (ArithmeticError, ValueError):
                pass
            return list(map(self.at(t, state), formulas.values()))

        rows = list(map(row, times, states, values or repeat(self.parameters)))
        return dict(zip(formulas, np.array(rows, float).T, strict=True))

    def complete(
        self, times: NDArray[np.float64], y: NDArray[np.float64], columns: NDArray[np.float64]
    ) -> None:
        """Fills in the columns of the outputs, which are NaN where floats gave no value."""
        formulas = self.system.outputs
        for k in np.flatnonzero(np.isnan(columns).any(axis=0)):
            columns[:, k] = list(map(self.at(float(times[k]), y[:, k].tolist()), formulas.values()))

    def advice_on_division(self, t: float, state: Sequence[float]) -> str:
        """If a rate is 0/0 here, a sentence that names the divisor and shows the guard to write."""
        value = self.at(t, state)
        names = {written: use for use, written in self.system.named_values.items()}
        undefined = (flow.rate for flow in self.system.flows if math.isnan(value(flow.rate)))
        for product in (node for node in nodes_of(undefined) if node.is_Mul):
            zeros = [factor for factor in product.args if value(factor) == 0]
            for power in (f for f in product.args if f.is_Pow and f.exp.is_negative):
                if zeros and value(power.base) == 0:
                    divisor = names.get(power.base, power.base)
                    ratio = math.prod(names.get(f, f) for f in zeros) * divisor**power.exp
                    guarded = f"piecewise({text_of(ratio)}, {text_of(divisor)} > 0, 0)"
                    return (
                        f"{text_of(divisor)} is 0 there. If {text_of(ratio)} should then count as "
                        f"0, write {guarded}"
                    )
        return ""


def undefined_outputs(
    times: NDArray[np.float64], outputs: Mapping[str, NDArray[np.float64]]
) -> list[str]:
    """One warning for each output that has a gap."""
    gaps = {name: times[np.isnan(column)] for name, column in outputs.items()}
    return [
        f"the output {name} is undefined at t = {at[0]:.6g}"
        + (f" and {len(at) - 1:,} more of the times" if len(at) > 1 else "")
        + ", and is left empty there"
        for name, at in gaps.items()
        if len(at)
    ]
