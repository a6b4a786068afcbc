"""Run time: the matrix I − g·J of a Rosenbrock step."""

import math

from symseir.codegen.targets.python.rates import _Rates
from symseir.codegen.targets.shared.provided import _Bound, _Factors, _Given, _Rows, _Solve, _State
from symseir.codegen.targets.shared.rounding import _EPSILON

_LEAST_PIVOT = 0.01  # where linear flows only move or remove, each is 1 or more
_VERY_STIFF = 1e7  # above such a pivot, plain sums would lose slow flows beside the fast ones
_LOST = 1000 * _EPSILON  # a pivot that has cancelled to this share of its entry is mostly rounding


class _Matrix:
    """Rows are never swapped, so a compartment that nothing reaches stays at exactly 0."""

    def __init__(
        self,
        jacobian: _Bound,
        eliminated: _Given,
        pattern: tuple[tuple[int, int], ...],
        drifting: tuple[int, ...],
        order: tuple[int, ...],
        rates: _Rates,
    ) -> None:
        self.pattern, self.drifting, self.order, self.rates = pattern, drifting, order, rates
        self.eliminated = eliminated or self._looped
        self.jacobian, rates.followers["matrix"] = jacobian, self.bind
        self.bind(rates.values)

    def bind(self, values: _Given) -> None:
        try:
            self.derivatives = self.jacobian(values, math, self.rates.held)
        except (ArithmeticError, ValueError):
            self.derivatives = lambda *_: math.log(0)

    def quick_solver(self, g: float, middle: float, t: float, state: _State) -> _Solve:
        """For the usual case. In any other it raises, and the step is taken again with care."""
        factors: _Factors = self.eliminated(self.derivatives(g, middle, t, state))
        pivots, solve = factors
        if min(pivots) > _LEAST_PIVOT and max(pivots) < _VERY_STIFF:
            return solve
        raise FloatingPointError

    def solver(self, g: float, middle: float, t: float, state: _State) -> _Solve:
        """Raises ZeroDivisionError if a pivot is too small, as where growth is as fast as 1/g."""
        try:
            derivatives = self.derivatives(g, middle, t, state)
            is_derived = abs(sum(derivatives)) < math.inf and not self.rates.sliding
        except (ArithmeticError, ValueError):
            is_derived = False
        if is_derived:
            factors: _Factors = self.eliminated(derivatives)
            entries: _Given = zip(self.pattern, derivatives)
        else:
            rows, drifts = self._by_differences(g, middle, t, state)
            entries = [((i, i), row.get(i, 0)) for i, row in enumerate(rows)]
            factors = _factors_of(rows, drifts, self.order)
        sizes = list(map(abs, factors[0]))
        is_lost = max(sizes) * _LOST > 1 and any(
            i == j and sizes[i] < _LOST * abs(x) for (i, j), x in entries
        )
        if is_lost or not min(sizes) > _LEAST_PIVOT:
            raise ZeroDivisionError("a pivot is too small")
        return factors[1]

    def _looped(self, derivatives: _State) -> _Factors:
        rows: _Rows = [{} for _ in self.order]
        for (i, j), value in zip(self.pattern, derivatives):
            rows[i][j] = value
        drift = dict(zip(self.drifting, derivatives[len(self.pattern) :]))
        return _factors_of(rows, drift, self.order)

    def _by_differences(
        self, g: float, middle: float, t: float, state: _State
    ) -> tuple[_Rows, dict[int, float]]:
        """Where there is no derivative, as for sqrt(x) at 0, or where the state slides."""
        slope, nudge = self.rates.slope(middle, t, state), _EPSILON**0.5
        rows: _Rows = [{} for _ in state]
        for j, x in enumerate(state):
            moved = list(state)
            moved[j] += nudge * (abs(x) or abs(g * slope[j]))
            if moved[j] != x:
                for i, other in enumerate(self.rates.slope(middle, t, moved)):
                    if other != slope[i]:
                        rows[i][j] = g * (other - slope[i]) / (moved[j] - x)
        later = t + min(nudge * (t + g), g)
        others = self.rates.slope(middle, later, state) if later > t else []
        return rows, {
            i: g * g * (b - a) / (later - t) for i, (a, b) in enumerate(zip(slope, others))
        }


def _factors_of(rows: _Rows, drifts: dict[int, float], order: tuple[int, ...]) -> _Factors:
    """Sparse elimination, row by row. `rows` hold g·J, and are used up."""
    pivots: list[float] = [1] * len(rows)
    multiples, rank = [], {p: k for k, p in enumerate(order)}
    for k, i in enumerate(order):
        row = rows[i]
        for p in order[min(map(rank.__getitem__, row), default=k) : k]:
            if p in row:
                multiple = row.pop(p) / pivots[p]
                multiples.append((i, p, multiple))
                for j, entry in rows[p].items():
                    row[j] = row.get(j, 0) + multiple * entry
        pivots[i] = 1 - row.pop(i, 0)

    def solve(right_side: _State, drift: float) -> _State:
        x = list(right_side)
        for i, value in drifts.items():
            x[i] += drift * value
        for i, p, multiple in multiples:
            x[i] += multiple * x[p]
        for p in reversed(order):
            total = x[p]
            for j, entry in rows[p].items():
                total += entry * x[j]
            x[p] = total / pivots[p]
        return x

    return pivots, solve
