"""Rosenbrock and Patankar steps as textbooks give them: with dense matrices, in mpmath.

They share no scheme, derivative, elimination or lowering with the steppers that they check.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from flint import arb, arb_mat, fmpq_mat

from symseir.expressions.precision import context_with
from symseir.kernel.intervals import precision, to_fmpq
from symseir.methods.linearly_implicit import Patankar, Rosenbrock
from symseir.methods.schemes import AnyMethod
from symseir.models.system import System
from symseir.studies.butcher import PreciseModel

DIGITS, NUDGE, AGREEMENT = 170, "1e-80", "1e-50"
TRACE, UNDERFLOW = "1e-100", "1e-300"

Vector = list[Any]


class NotSmooth(ArithmeticError):
    """The step depends on a derivative that does not exist."""


class DenseRun:
    def __init__(self, system: System, method: AnyMethod) -> None:
        self.system, self.method, self.context = system, method, context_with(DIGITS)
        self.model = PreciseModel(system, self.context)

    def step(self, t: Any, h: Any, state: Sequence[Any]) -> Vector:
        t, h, *u = map(self.context.convert, (t, h, *state))
        if isinstance(self.method, Patankar):
            return self._patankar(self.method, t, h, u)
        if not isinstance(self.method, Rosenbrock):
            raise TypeError(f"{self.method.name} has no dense form")
        new = self._rosenbrock(self.method, t, h, u)
        return new if min(new) > -self.context.mpf(UNDERFLOW) else self._patankar(None, t, h, u)

    def _inverse(self, rows: list[Vector]) -> Callable[[Vector], Vector]:
        with precision(self.context.prec):
            matrix = arb_mat([[arb(self.context.mpf(x)) for x in row] for row in rows])
            identity = arb_mat([[int(i == j) for j in range(len(rows))] for i in range(len(rows))])
            found = matrix.solve(identity, algorithm="approx").tolist()
        inverse = [[self.context.mpf(x.mid()) for x in row] for row in found]
        return lambda vector: [self.context.fdot(row, vector) for row in inverse]

    def _rosenbrock(self, method: Rosenbrock, t: Any, h: Any, u: Vector) -> Vector:
        """k_i = h·F(y + Σ α_ij·k_j) + h·J·Σ γ_ij·k_j, where time is the last entry of y."""
        context, y, dot = self.context, [*u, t], self.context.fdot
        alpha, gamma, b = (
            [list(map(context.convert, row)) for row in m] for m in classical_form(method)
        )
        equations = list(self.system.equations.values())

        def slope(y: Vector) -> Vector:
            return [*self.model.values(equations, y[-1], t + h / 2, y[:-1]), context.one]

        def plus(vector: Vector, weights: Vector) -> Vector:
            return [
                x + dot(zip(weights, (k[i] for k in ks), strict=False))
                for i, x in enumerate(vector)
            ]

        columns = [self._column(slope, y, j) for j in range(len(y))]
        jacobian = list(zip(*(column or [0] * len(y) for column in columns), strict=True))
        solve = self._inverse(
            [
                [(i == j) - h * gamma[0][0] * x for j, x in enumerate(row)]
                for i, row in enumerate(jacobian)
            ]
        )
        ks: list[Vector] = []
        for a, g in zip(alpha, gamma, strict=True):
            earlier = plus([0] * len(y), g)
            pairs = zip(slope(plus(y, a)), jacobian, strict=True)
            ks.append(solve([h * (f + dot(row, earlier)) for f, row in pairs]))
        if any(k[j] for k in ks for j, column in enumerate(columns) if column is None):
            raise NotSmooth
        return plus(y, b[0])[:-1]

    def _column(self, slope: Callable[[Vector], Vector], y: Vector, j: int) -> Vector | None:
        """The derivative by entry j, if the differences on its two sides agree."""
        context, here = self.context, slope(y)
        nudge, sides = context.mpf(NUDGE) * (abs(y[j]) or 1), []
        for change in (nudge, -nudge):
            try:
                there = slope([*y[:j], y[j] + change, *y[j + 1 :]])
            except (ArithmeticError, ValueError):
                return None
            sides.append([(b - a) / change for a, b in zip(here, there, strict=True)])
        gaps = (abs(a - b) / (1 + abs(a)) for a, b in zip(*sides, strict=True))
        return sides[0] if max(gaps) < context.mpf(AGREEMENT) else None

    def _patankar(self, method: Patankar | None, t: Any, h: Any, u: Vector) -> Vector:
        """The formulas of Kopecz and Meister. None is the step of order 1."""
        if method is None or method.order == 1:
            return self._solved(t, h, u, [(1, t, u)], u)
        a, b = map(self.context.convert, (method.alpha, method.beta))
        y = self._solved(t, h, u, [(a, t, u)], u)

        def scale(p: Any) -> Vector:
            is_empty = [x <= self.context.mpf(TRACE) * z for x, z in zip(u, y, strict=True)]
            triples = zip(u, y, is_empty, strict=True)
            return [z / p if empty else z ** (1 / p) * x ** (1 - 1 / p) for x, z, empty in triples]

        def solved(sigma: Vector, *weights: Any) -> Vector:
            used = [
                (w, *s) for w, s in zip(weights, stages, strict=True) if w > self.context.mpf(TRACE)
            ]
            return self._solved(t, h, sigma, used, u)

        stages = [(t, u), (t + a * h, y)]
        sigma = solved(scale(a), 1 - 1 / (2 * a), 1 / (2 * a))
        if method.order == 2:
            return sigma
        a32 = b * (b - a) / (a * (2 - 3 * a))
        b2, b3 = (3 * b - 2) / (6 * a * (b - a)), (2 - 3 * a) / (6 * b * (b - a))
        stages.append((t + b * h, solved(scale(3 * a * b * b3), b - a32, a32)))
        return solved(sigma, 1 - b2 - b3, b2, b3)

    def _solved(
        self, t: Any, h: Any, scale: Vector, stages: list[tuple[Any, Any, Vector]], start: Vector
    ) -> Vector:
        """y_i = u_i + h·Σ weight·(Σ_j p_ij·y_j/σ_j − d_i·y_i/σ_i + what enters)."""
        size, right_side = len(scale), list(start)
        matrix = [[self.context.mpf(i == j) for j in range(size)] for i in range(size)]

        def book(source: int, target: int | None, per_head: Any) -> None:
            if target is None or target < size - len(self.system.counters):
                matrix[source][source] += per_head
            if target is not None:
                matrix[target][source] -= per_head

        for weight, now, stage in stages:
            for source, target, rate in self._transfers(now, t + h / 2, stage):
                if source is None:
                    right_side[target] += h * weight * rate
                elif scale[source]:
                    book(source, target, h * weight * rate / scale[source])
        trace, total = self.context.mpf(TRACE), sum(weight for weight, *_ in stages)
        _, now, stage = stages[-1]
        for empty in (i for i, x in enumerate(scale) if not x):
            filled = [*stage[:empty], trace, *stage[empty + 1 :]]
            for source, target, rate in self._transfers(now, t + h / 2, filled):
                if source == empty:
                    book(empty, target, h * total * rate / trace)
        return self._inverse(matrix)(right_side)

    def _transfers(self, now: Any, middle: Any, state: Vector) -> list[tuple[Any, Any, Any]]:
        """Laid end to end, the sources and the targets of a flow overlap in its transfers."""
        flows, found = self.system.flows, list[tuple[Any, Any, Any]]()
        position = {x: i for i, x in enumerate(self.system.compartments)}
        rates = self.model.values([flow.rate for flow in flows], now, middle, state)
        for flow, rate in zip(flows, rates, strict=True):
            if flow.follows is not None:  # a counter, which takes nothing
                found += [(position[flow.follows], position[x], rate) for x in flow.changes if rate]
                continue
            length = sum(map(abs, flow.changes.values()))
            sources, targets = (
                _end_to_end([(position[x], sign * k) for x, k in flow.changes.items()], length)
                for sign in ((-1, 1) if rate > 0 else (1, -1))
            )
            for source, a, b in sources:
                for target, c, d in targets:
                    if rate and min(b, d) > max(a, c) and (source, target) != (None, None):
                        share = self.context.convert(min(b, d) - max(a, c))
                        found.append((source, target, abs(rate) * share))
        return found


def _end_to_end(
    sizes: list[tuple[int, Fraction]], length: Any
) -> list[tuple[int | None, Any, Any]]:
    """The stretch of each that is positive, and then that of the outside."""
    stretches: list[tuple[int | None, Any, Any]] = []
    end = Fraction(0)
    for i, size in sizes:
        if size > 0:
            stretches.append((i, end, end := end + size))
    return [*stretches, (None, end, length)]


def classical_form(method: Rosenbrock) -> list[list[list[Fraction]]]:
    """α, Γ and b, from Γ⁻¹ = I/γ − c and α = a·Γ."""
    size = len(method.a)

    def matrix(rows: Sequence[Sequence[Fraction]]) -> Any:
        return fmpq_mat([[*map(to_fmpq, row), *[0] * (size - len(row))] for row in rows])

    gamma = matrix([(*(-x for x in row), 1 / method.gamma) for row in method.c]).inv()
    found = (matrix(method.a) * gamma, gamma, matrix([(*method.a[-1], Fraction(1))]) * gamma)
    return [[[Fraction(int(x.p), int(x.q)) for x in row] for row in m.tolist()] for m in found]
