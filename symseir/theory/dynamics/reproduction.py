"""R₀ by the next-generation matrices F and V of van den Driessche and Watmough (2002)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_mat
from sympy.utilities.iterables import strongly_connected_components

from symseir.expressions.nodes import ZERO, Expr, Symbol, is_finite_real, substitute, symbols_of
from symseir.expressions.numbers import decimal_text
from symseir.kernel.enclosure import FALSE
from symseir.kernel.intervals import Interval, interval_of, precision
from symseir.theory.dynamics.autonomous import (
    Array,
    Autonomous,
    Branches,
    Obstacle,
    Sparse,
    middles,
    slopes_of,
)
from symseir.theory.dynamics.disease_free import DiseaseFree, disease_free
from symseir.theory.dynamics.equilibria import State
from symseir.theory.dynamics.formulas import radius_in_symbols
from symseir.theory.dynamics.infection import Infection
from symseir.theory.dynamics.newton import least_squares
from symseir.theory.dynamics.stability import ball_of, eigenvalues_of

BITS, NUDGE = 320, 1e-5
CELLS = 4_000_000  # floats that are worked on at once
_A_FEW = Interval.point(Fraction(1, 10**40))


class Matrices(NamedTuple):
    """F and V, as formulas in the uninfected compartments."""

    new: Sparse
    moves: Sparse


@dataclass(frozen=True)
class Reproduction:
    """If it `is_proved`, R₀ lies in the `enclosure`."""

    model: Autonomous
    infection: Infection
    free: DiseaseFree
    matrices: Matrices
    enclosure: Interval
    is_proved: bool

    @property
    def state(self) -> State:
        """The disease-free one, with all compartments."""
        return {x: self.free.state.get(x, FALSE) for x in self.model.system.compartments}

    @property
    def value(self) -> float:
        return float(self.enclosure.middle)

    def ends(self, digits: int) -> list[str]:
        """Of the enclosure, rounded outwards."""
        low, high = self.enclosure.lo, self.enclosure.hi
        return [decimal_text(low, digits, ROUND_FLOOR), decimal_text(high, digits, ROUND_CEILING)]

    @cached_property
    def shown(self) -> Matrices | None:
        """In the parameters alone."""
        if (own := self.free.shown) is None:
            return None
        filled = ({at: substitute(f, own) for at, f in each.items()} for each in self.matrices)
        return Matrices(*({at: f for at, f in each.items() if f != 0} for each in filled))

    @cached_property
    def formula(self) -> Expr | None:
        if self.shown is None:
            return None
        known = middles(self.free.state)
        found = radius_in_symbols(self.model, *self.shown, len(self.infection.infected), known)
        is_whole = found is not None and symbols_of(found).isdisjoint(known)
        is_right = is_whole and np.isclose(
            self.model.floats([found], {})[0], self.value, 1e-9, 1e-50
        )
        return found if is_right else None

    def in_floats(self, values: Mapping[Symbol, Array]) -> tuple[Array, Array]:
        size = len(self.infection.infected)
        f, v = (self.model.matrix(each, (size, size), values) for each in self.matrices)
        return f, v

    def for_values(self, values: Mapping[Symbol, Array]) -> Array:
        """R₀ for each entry of these arrays. It is NaN where that needs an analysis of its own."""
        count, size = len(next(iter(values.values()))), len(self.model.start)
        if not (self.free.can_follow and self.model.fixed.isdisjoint(values)):
            return np.full(count, np.nan)
        chunk, found, healthy = max(CELLS // (8 * size**2), 1), [np.empty(0)], self.free.healthy
        for k in range(0, count, chunk):
            own = {p: x[k : k + chunk] for p, x in values.items()}
            with np.errstate(all="ignore"):
                state = self.free.with_values(own)
                radii = _radii(*self.in_floats(own | state))
                largest = np.max([np.zeros_like(radii), *state.values()], axis=0)
                is_fit = np.min([largest, *state.values()], axis=0) >= -1e-12 * largest
                eigenvalues = eigenvalues_of(healthy, own | state, healthy.totals)
                margin = 1e-10 * np.abs(eigenvalues).max(axis=-1, keepdims=True, initial=0)
                is_fit &= (eigenvalues.real < -margin).all(axis=-1) & (radii > 0)
                found.append(np.where(is_fit, radii, np.nan))
        return np.concatenate(found)

    def run_backwards(self, values: Mapping[Symbol, Array]) -> Array:
        """Does a transfer, with a few infected? One does where a share such as 1 − ε is below 0."""
        model, few = self.model, 1e-9 * (self.model.start.max() or 1)
        rates = [flow.rate for flow in self.infection.flows if flow.sources and flow.targets]
        point = {x: value or few for x, value in middles(self.state).items()}
        are_forward = model.floats(rates, point) >= 0
        return (model.floats(rates, {**point, **values})[are_forward] < 0).any(axis=0)

    @cached_property
    def elasticities(self) -> dict[Symbol, float] | None:
        """If F·v = R₀·V·v and w·F = R₀·w·V, then dR₀ = w·(dF − R₀·dV)·v/(w·V·v).

        The disease-free state moves too. None if R₀ is 0 or not simple, and so has no slope.
        """
        model, state, r = self.model, middles(self.free.state), self.value
        f, v = self.in_floats(state)
        left, right = null_vectors(f - r * v)
        if r < 1e-40 or np.isclose(np.linalg.eigvals(np.linalg.solve(v, f)), r, 1e-7, 0).sum() > 1:
            return None
        formulas = [*self.matrices.new.values(), *self.matrices.moves.values()]
        weights = [
            k * left[i] * right[j]
            for k, own in zip((1, -r), self.matrices, strict=True)
            for i, j in own
        ]
        defining = [substitute(each, self.free.starts) for each in self.free.defining]
        sizes = model.values | {x: value or max(model.start) or 1 for x, value in state.items()}
        columns = [
            np.vstack([weights @ slopes[: len(formulas)], slopes[len(formulas) :]])
            for slopes in _slopes(model, [*formulas, *defining], model.values | state, sizes)
        ]
        slopes, count = np.hstack(columns), len(model.values)
        shifts = least_squares(slopes[1:, count:], slopes[1:, :count]) if state else 0 * slopes[1:]
        found = (slopes[0, :count] - slopes[0, count:] @ shifts[:, :count]) / (r * left @ v @ right)
        own = zip(model.values, found.round(8) + 0.0, strict=True)
        return {p: float(e) for p, e in own if p not in model.fixed or not model.values[p]}


def _slopes(
    model: Autonomous, formulas: list[Expr], point: dict[Symbol, float], sizes: dict[Symbol, float]
) -> Iterator[Array]:
    """Central differences, per relative change of each name, for some names at a time."""
    names, chunk = list(sizes), max(CELLS // (10 * len(formulas) + 1), 50)
    for own in (names[k : k + chunk] for k in range(0, len(names), chunk)):
        nudges = NUDGE * np.eye(len(own))
        up, down = (
            model.floats(
                formulas,
                point | {x: point[x] + sign * sizes[x] * nudges[k] for k, x in enumerate(own)},
            )
            for sign in (1, -1)
        )
        yield (up - down) / (2 * NUDGE)


def null_vectors(matrix: Array) -> tuple[Array, Array]:
    """The left and the right one, both ≥ 0, for the eigenvalue with the largest real part."""
    pairs = (np.linalg.eig(each) for each in (matrix.T, matrix))
    left, right = (np.abs(vectors[:, np.argmax(values.real)]) for values, vectors in pairs)
    return left, right


def _radii(f: Array, v: Array) -> Array:
    identity = np.eye(f.shape[-1])
    is_fit = ((f >= 0) & (v * (1 - identity) <= 0) & np.isfinite(f + v)).all(axis=(-1, -2))
    v = np.where(is_fit[..., None, None], v, identity)
    is_fit &= np.linalg.eigvals(v).real.min(axis=-1) > 1e-14 * np.abs(v).max(axis=(-1, -2))
    f, v = (np.where(is_fit[..., None, None], each, identity) for each in (f, v))
    return np.where(is_fit, np.abs(np.linalg.eigvals(np.linalg.solve(v, f))).max(axis=-1), np.nan)


def reproduction(model: Autonomous, infection: Infection) -> Reproduction:
    """Raises Obstacle unless F ≥ 0 and V is an M-matrix with an inverse."""
    infected, equations = infection.infected, model.system.equations
    empty = dict.fromkeys(infected, ZERO)
    # A condition such as I > 0 counts as it does once there are a few infected.
    early = Branches(model.box | dict.fromkeys(infected, _A_FEW)).taken
    free = disease_free(
        model, infection, {x: substitute(early(f), empty) for x, f in equations.items()}
    )
    near = Branches(model.box | free.state | dict.fromkeys(infected, _A_FEW))
    gains = [near.taken(infection.new.get(x, ZERO)) for x in infected]
    losses = [gain - near.taken(equations[x]) for x, gain in zip(infected, gains, strict=True)]
    slopes = (
        {at: substitute(f, empty) for at, f in slopes_of(own, infected).items()}
        for own in (gains, losses)
    )
    matrices = Matrices(*({at: f for at, f in own.items() if f != 0} for own in slopes))
    if any(substitute(gain, empty) != 0 for gain in gains):
        raise Obstacle("the new infections do not stop when the infected are empty")
    f, v = (_enclosed(model, own, free.state) for own in matrices)
    _require_signs(infected, f, v)
    with precision(BITS):
        enclosure = _radius(infected, f, v)
    used = frozenset(near.used).intersection(model.box)
    own = replace(model, fixed=model.fixed | used) if used else model
    is_proved = free.is_exact and model.is_smooth_at(free.state | dict.fromkeys(infected, FALSE))
    return Reproduction(own, infection, free, matrices, enclosure, is_proved)


Intervals = Mapping[tuple[int, int], Interval]


def _enclosed(model: Autonomous, entries: Sparse, state: State) -> Intervals:
    own = list(entries.values())
    values = model.intervals(own, state) if all(map(is_finite_real, own)) else None
    if values is None:
        raise Obstacle("a rate has no derivative at the disease-free state")
    return dict(zip(entries, values, strict=True))


def _require_signs(infected: tuple[Symbol, ...], f: Intervals, v: Intervals) -> None:
    for i, j in (at for at, entry in f.items() if entry.lo < 0):
        raise Obstacle(f"the new infections of {infected[i]} fall as {infected[j]} grows")
    for i, j in (at for at, entry in v.items() if entry.hi > 0 and at[0] != at[1]):
        raise Obstacle(
            f"{infected[j]} takes from {infected[i]}, or its new infections were counted too high, "
            "so V is not an M-matrix"
        )


def _radius(infected: tuple[Symbol, ...], f: Intervals, v: Intervals) -> Interval:
    """V has no entry above 0 off its diagonal. If also V·x = 1 for an x > 0, then V⁻¹ ≥ 0."""
    size, rows = len(infected), sorted({i for i, _ in f})
    new, moves = arb_mat(size, size), arb_mat(size, size)
    for matrix, entries in ((new, f), (moves, v)):
        for at, entry in entries.items():
            matrix[at] = ball_of(entry)
    inverse = moves.inv(nonstop=True)
    if not all(sum(row) > 0 for row in inverse.tolist()):
        raise Obstacle(
            "even with no new infections the infected would not die away, so V is not an M-matrix "
            "with an inverse. Is a recovery missing, or a new infection not counted as one?"
        )
    k = new * inverse  # its other rows are 0, and add only eigenvalues 0
    return collatz_wielandt(arb_mat([[k[i, j] for j in rows] for i in rows])) if rows else FALSE


def collatz_wielandt(k: Any) -> Interval:
    """An enclosure of the spectral radius of a matrix K ≥ 0.

    If K·y ≤ b·y for a y > 0, it is at most b. If K·y ≥ a·y for a y ≥ 0 that is not 0, it is at
    least a. Inverse iteration finds a y that serves both.
    """
    size = k.nrows()
    pattern = [(i, j) for i in range(size) for j in range(size) if not k[i, j].is_zero()]
    blocks = strongly_connected_components((range(size), pattern))
    if len(blocks) == size and all(i != j for i, j in pattern):  # no chain of infections returns
        return FALSE
    guess = np.abs(
        np.linalg.eigvals(np.array(list(map(float, k.entries()))).reshape(size, size))
    ).max()
    shift = arb_mat(size, size, [int(i == j) for i in range(size) for j in range(size)])
    inverse = (
        (shift * (float(guess) * (1 + 1e-9) + 1e-60) - k).mid().solve(shift, algorithm="approx")
    )
    y = arb_mat([[1]] * size)
    for _ in range(7):
        y = (inverse * y).mid()
    if not all(x > 0 for x in y.entries()):
        raise Obstacle("the eigenvalues of the next-generation matrix could not be told apart")

    def ratios(vector: list[Any]) -> list[Interval]:
        images = (k * arb_mat([[x] for x in vector])).entries()
        return [interval_of(a / x) for a, x in zip(images, vector, strict=True) if x > 0]

    every = ratios(y.entries())
    most = max(each.hi for each in every)
    leading = [
        x if r.hi >= most * (1 - 1e-7) else arb(0) for x, r in zip(y.entries(), every, strict=True)
    ]
    return Interval(max(min(each.lo for each in ratios(leading)), Fraction(0)), most)
