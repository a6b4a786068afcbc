"""Where R₀ = 1 as one parameter varies, and the branch of endemic states that starts there.

All of this is computed in floats.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from symseir.expressions.nodes import Symbol
from symseir.expressions.precision import Evaluator, context_with
from symseir.theory.dynamics.autonomous import Array, Obstacle, middles, sum_of
from symseir.theory.dynamics.draws import Varied, varied
from symseir.theory.dynamics.dynamics import Dynamics
from symseir.theory.dynamics.newton import Newton, least_squares
from symseir.theory.dynamics.reproduction import Reproduction, null_vectors
from symseir.theory.dynamics.stability import eigenvalues_of

FORWARD, BACKWARD = "forward", "backward"
MAX_POINTS, STRIDE = 800, 0.04
FACTORS = tuple(2 ** (k / 4 if k < 17 else k - 12) for k in range(1, 43))  # up to 1e9


class Branch(NamedTuple):
    """For each point on it: the parameter, the sum of the infected, and whether it is stable."""

    values: Array
    infected: Array
    are_stable: Array


@dataclass(frozen=True)
class Bifurcation:
    """`found` is of the model with the parameter `at` its threshold."""

    dynamics: Dynamics
    stated: Reproduction
    found: Reproduction
    parameter: Symbol
    at: float

    @cached_property
    def _point(self) -> dict[Symbol, float]:
        """All compartments, and then the parameter."""
        return middles(self.found.state) | {self.parameter: self.at}

    @cached_property
    def along(self) -> tuple[Array, Varied]:
        """The disease-free state, for a diagram."""
        grid = np.array(sorted([*np.linspace(*self.span, 100)[1:], self.at]))
        return grid, varied(self.dynamics, self.stated, {self.parameter: grid})

    @property
    def is_cut_short(self) -> bool:
        """Was the branch lost before it left the diagram, as at a kink?"""
        values, infected, _ = self.branch
        margin = (self.span[1] - self.span[0]) / 20
        return bool(
            infected[-1] > infected.max() / 50
            and self.span[0] + margin < values[-1] < self.span[1] - margin
        )

    @cached_property
    def _newton(self) -> Newton:
        model = self.found.model
        totals = (sum_of(n) - sum_of(n, model.system.start) for n in model.totals)
        return Newton(model, [*model.system.equations.values(), *totals], list(self._point))

    @cached_property
    def _are_infected(self) -> Array:
        return np.array([x in self.found.infection.infected for x in self.found.state])

    @cached_property
    def _tangent(self) -> tuple[Array, Array] | None:
        """The null vectors of the Jacobian. None if the uninfected cannot balance an infection."""
        if not self.found.free.is_an_equilibrium:
            return None
        f, v = self.found.in_floats(self._point)
        left, of_infected = null_vectors(f - v)
        jacobian = self._newton.at(np.array([list(self._point.values())]))[1][0, :, :-1]
        infected, right = self._are_infected, np.zeros(len(self._are_infected))
        right[infected] = of_infected / of_infected.sum()
        if not infected.all():
            right[~infected] = -least_squares(jacobian[:, ~infected], (jacobian @ right)[:, None])[
                :, 0
            ]
        is_null = np.abs(jacobian @ right) <= 1e-6 * (np.abs(jacobian) @ np.abs(right))
        is_null[: len(infected)] |= infected  # those rows are 0 since R₀ = 1
        return (left, right) if is_null.all() else None

    @cached_property
    def direction(self) -> str | None:
        """By the sign of a = w·D²f(v, v), as in Castillo-Chavez and Song (2004).

        On the centre manifold z' = (R₀ − 1)·b·z + a·z²/2, with b > 0. If a > 0, z > 0 needs R₀ < 1.
        """
        if self._tangent is None:
            return None
        (left, right), model, context = self._tangent, self.found.model, context_with(80)
        equations = [model.system.equations[x] for x in self.found.infection.infected]

        def slopes(distance: int) -> list[float]:
            point = {p: context.convert(x) for p, x in (model.values | self._point).items()}
            for x, change in zip(self.found.state, right.tolist(), strict=True):
                point[x] += context.mpf(distance) / 10**25 * change
            return list(map(Evaluator(context).at(point), equations))

        try:
            curves = [
                float((c - 2 * b + a) * 10**50)
                for a, b, c in zip(*map(slopes, (1, 2, 3)), strict=True)
            ]
        except (ArithmeticError, ValueError):
            return None
        usual = left @ self.found.in_floats(self._point)[0] @ right[self._are_infected]
        a = left @ curves * max(model.start.max(), *list(self._point.values())[:-1])
        return None if abs(a) <= 1e-9 * usual else BACKWARD if a > 0 else FORWARD

    @cached_property
    def span(self) -> tuple[float, float]:
        """Of the parameter, in a diagram."""
        ends = self.at, self.stated.model.values[self.parameter]
        return min(0, *ends) * 2, max(2 * self.at, 1.25 * ends[1], 0)

    @cached_property
    def branch(self) -> Branch:
        points = np.array([list(self._point.values()), *self._continued()])
        model, names = self.found.model, list(self._point)
        eigenvalues = eigenvalues_of(model, dict(zip(names, points.T, strict=True)), model.totals)
        are_stable = eigenvalues.real.max(axis=-1, initial=-np.inf) < 0
        are_stable[0] = are_stable[min(1, len(points) - 1)]
        return Branch(points[:, -1], points[:, :-1] @ self._are_infected, are_stable)

    @property
    def fold(self) -> float | None:
        """Where a backward branch turns round."""
        values = self.branch.values
        for k in np.flatnonzero(np.diff(values[1:-1]) * np.diff(values[2:]) < 0)[:1]:
            return float(values[k + 2]) if self.direction == BACKWARD else None
        return None

    def _continued(self) -> Iterator[Array]:
        """By pseudo-arclength. Each step moves no entry by more than a small share of its size."""
        if self._tangent is None or self.parameter in self.found.model.fixed:
            return
        point = np.array(list(self._point.values()))
        top, (low, high) = point[:-1].max() or self.found.model.start.max() or 1, self.span
        heading, stride = np.append(self._tangent[1], 0), STRIDE
        for _ in range(MAX_POINTS):
            floors = np.append(np.where(self._are_infected, 1e-5, 1e-3) * top, (high - low) / 20)
            sizes = np.maximum(np.abs(point), floors) * np.append(
                np.where(self._are_infected, 5, 1), 0.5
            )
            heading = heading / np.abs(heading / sizes).max()
            following = self._corrected(point + stride * heading, heading / sizes, sizes)
            if following is None:
                stride /= 2
                continue
            if not low <= following[-1] <= high or following[:-1].min() < -1e-9 * top:
                return
            heading, point, stride = following - point, following, min(2 * stride, STRIDE)
            yield point

    def _corrected(self, point: Array, normal: Array, sizes: Array) -> Array | None:
        for _ in range(8):
            values, jacobian = (each[0] for each in self._newton.at(point[None]))
            step = least_squares(
                np.vstack([jacobian * sizes, normal]), np.append(values, 0)[:, None]
            )
            point = point - step[:, 0] * sizes
            if np.abs(step).max() < 1e-9:
                return point if np.isfinite(values).all() else None
        return None


def bifurcation(dynamics: Dynamics, p: Symbol) -> Bifurcation:
    """At the value that is nearest to the stated one, as a ratio, and has its sign."""
    if (found := dynamics.threshold.reproduction) is None:
        raise Obstacle("there is no R₀")

    def excess(value: float) -> float:
        return float(varied(dynamics, found, {p: np.array([value])}).values[0]) - 1

    stated, sign = found.model.values[p], np.sign(found.value - 1)
    at = stated if not sign else None
    up, down = ([stated * x**k for x in FACTORS] for k in (1, -1))
    ways = [up, [*down[:-1], 0]] if stated else [[2.0**k for k in range(-30, 31)]]
    for pairs in zip(*(pairwise([stated, *way]) for way in ways), strict=True) if sign else ():
        roots = (_root(lambda x: sign * excess(x), *pair) for pair in pairs)
        if (at := next((root for root in roots if root is not None), None)) is not None:
            break
    there = None if at is None else dynamics.with_values({p: at}).threshold.reproduction
    if at is None or there is None:
        raise Obstacle(f"no value of {p} was found at which R₀ = 1")
    return Bifurcation(dynamics, found, there, p, at)


def _root(function: Callable[[float], float], near: float, far: float) -> float | None:
    """By bisection from where it is above 0. It may end at a jump, or where there is no value."""
    if function(far) > 0 or not function(near) > 0:
        return None
    for _ in range(48):
        middle = (near + far) / 2
        near, far = (middle, far) if function(middle) > 0 else (near, middle)
    return far if abs(function(far)) < 1e-9 else None
