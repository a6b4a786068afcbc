"""The local stability of an equilibrium, and the step at which a method loses it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise, zip_longest
from typing import Any

import numpy as np
import sympy
from flint import arb, arb_mat, arb_poly, fmpq_mat, fmpq_poly

from symseir.expressions.enclosure import Box
from symseir.expressions.nodes import Symbol
from symseir.expressions.roots import first_negative
from symseir.kernel.intervals import INF, Interval, precision, to_fmpq
from symseir.methods.multistep.method import Multistep
from symseir.methods.nonstandard import Nonstandard
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.schemes import AnyMethod
from symseir.methods.tableau import approximate
from symseir.theory.dynamics.autonomous import Array, Autonomous, Total, middles

STABLE, UNSTABLE, UNDECIDED = "stable", "unstable", "undecided"
MAX_IN_BALLS, BITS = 40, 1500  # compartments, for Routh–Hurwitz
NEGLIGIBLE = 1e-11  # of the largest eigenvalue


@dataclass(frozen=True)
class Stability:
    """The eigenvalues are floats, and only those within the conserved totals."""

    word: str
    is_proved: bool = False
    eigenvalues: tuple[complex, ...] = ()
    reason: str = ""


def ball_of(value: Interval) -> Any:
    return arb(to_fmpq(Fraction(value.lo))).union(arb(to_fmpq(Fraction(value.hi))))


def within_totals(totals: Sequence[Total], states: Sequence[Symbol]) -> tuple[list[int], Any]:
    """The compartments that are free, and the matrix that gives a change of all from theirs."""
    rows = [[to_fmpq(total.get(x, 0)) for x in states] for total in totals]
    echelon = fmpq_mat(rows).rref()[0].tolist() if rows else []
    pivots = {next(j for j, x in enumerate(row) if x): row for row in echelon}
    free = [j for j in range(len(states)) if j not in pivots]
    entries = (
        -pivots[i][j] if i in pivots else int(i == j) for i in range(len(states)) for j in free
    )
    return free, fmpq_mat(len(states), len(free), list(entries))


def eigenvalues_of(
    model: Autonomous, values: dict[Symbol, Array], totals: Sequence[Total]
) -> Array:
    """NaN where the Jacobian has no value. The values may be arrays."""
    size = len(model.start)
    free, basis = within_totals(totals, model.system.compartments)
    jacobian = model.matrix(model.jacobian, (size, size), values)[..., free, :]
    own = jacobian @ np.array(list(map(float, basis.entries()))).reshape(size, len(free))
    is_known = np.isfinite(own).all(axis=(-1, -2))[..., None]
    return np.where(is_known, np.linalg.eigvals(np.nan_to_num(own, posinf=0, neginf=0)), np.nan)


def stability_at(model: Autonomous, state: Box, is_exact: bool) -> Stability:
    """By the linearisation. It is proved only for a state that holds a true equilibrium."""
    eigenvalues = eigenvalues_of(model, middles(state), model.totals)
    if np.isnan(eigenvalues).any() or not model.is_smooth_at(state):
        return Stability(UNDECIDED, reason="a rate has no derivative there")
    listed = tuple(sorted(map(complex, eigenvalues), key=lambda z: (-z.real, -z.imag)))
    highest = listed[0].real if listed else -INF
    if is_exact and len(state) <= MAX_IN_BALLS and (word := _by_routh(model, state, highest)):
        return Stability(word, True, listed)
    if abs(highest) <= NEGLIGIBLE * max(map(abs, listed), default=0):
        return Stability(UNDECIDED, False, listed, "an eigenvalue has the real part 0, or nearly")
    return Stability(STABLE if highest < 0 else UNSTABLE, False, listed)


def _by_routh(model: Autonomous, state: Box, highest: float) -> str | None:
    """A root on the axis would hide one beyond it, so the axis is also moved to the right."""
    entries, size = model.intervals(model.jacobian.values(), state), len(state)
    if entries is None:
        return None
    free, basis = within_totals(model.totals, model.system.compartments)
    with precision(BITS):
        jacobian = [[arb(0)] * size for _ in range(size)]
        for (i, j), entry in zip(model.jacobian, entries, strict=True):
            jacobian[i][j] = ball_of(entry)
        own = arb_mat(len(free), size, [x for i in free for x in jacobian[i]]) * arb_mat(basis)
        polynomial = own.charpoly()
        if roots_to_the_right(polynomial) == 0:
            return STABLE
        shifted = polynomial(arb_poly([max(highest, 0) * 0.618, 1]))
        return UNSTABLE if roots_to_the_right(shifted) else None


def roots_to_the_right(polynomial: Any) -> int | None:
    """Routh's theorem: if no entry in the first column of his table is 0, then no root lies on the
    imaginary axis, and as many lie to its right as that column has changes of sign.
    """
    own = polynomial.coeffs()[::-1]
    upper, lower, column = own[::2], own[1::2], own[:1]
    while lower:
        if not (lower[0] > 0 or lower[0] < 0):
            return None
        column.append(lower[0])
        pairs = zip_longest(upper[1:], lower[1:], fillvalue=0)
        upper, lower = lower, [a - upper[0] / lower[0] * b for a, b in pairs]
    return sum((a > 0) != (b > 0) for a, b in pairwise(column))


def stable_step(method: AnyMethod, eigenvalues: Sequence[complex]) -> float | None:
    """The first step at which one of these modes grows. None if the method has no one rule for it.

    A step of a Patankar method is not a function of the Jacobian alone.
    """
    if isinstance(method, Nonstandard):  # the h at which φ(h) reaches the step of its base
        step, p = stable_step(method.base, eigenvalues), method.order
        if step is None or not method.limit:
            return None
        return step / (1 - (step / method.limit) ** p) ** (1 / p) if step < method.limit else INF
    if not isinstance(method, RungeKutta | Multistep):
        return None
    modes = {z for z in eigenvalues if z.imag >= 0}
    along = _of_a_tableau if isinstance(method, RungeKutta) else _of_a_multistep_formula
    return min((along(method, z / abs(z)) / abs(z) for z in modes), default=INF)  # type: ignore[arg-type]


def _of_a_tableau(method: RungeKutta, direction: complex) -> float:
    """For R = P/Q, where |Q|² − |P|² turns negative along that ray."""
    x, y = (fmpq_poly([0, to_fmpq(Fraction(part))]) for part in (direction.real, direction.imag))

    def squared_size(polynomial: Any) -> Any:
        real = imaginary = fmpq_poly()
        for c in sympy.Poly(polynomial, sympy.Symbol("z")).all_coeffs():
            short = Fraction(approximate(c)).limit_denominator(10**300)
            real, imaginary = real * x - imaginary * y + to_fmpq(short), real * y + imaginary * x
        return real**2 + imaginary**2

    top, bottom = sympy.fraction(sympy.together(method.stability_function))
    found = first_negative(squared_size(bottom) - squared_size(top))
    if found is None:
        return INF
    root = found[0]
    while root.hi - root.lo > root.hi / 10**16:
        root = root.halved()
    return float(root.lo)


def _of_a_multistep_formula(method: Multistep, direction: complex) -> float:
    """By the roots of its recurrence, on steps that are 1% apart and then by bisection."""
    alpha, beta = (np.array(list(map(float, own))) for own in (method.weights, method.beta))

    def grows(h: float) -> bool:
        roots = np.roots([1, *-(alpha + h * direction * beta)])
        return bool(np.abs(roots).max(initial=0) > 1 + 1e-13)

    steps = (1e-6 * 1.01**k for k in range(2500))
    high, low = next(filter(grows, steps), INF), 0.0
    while math.isfinite(high) and high - low > 1e-13 * high:
        middle = (low + high) / 2
        low, high = (low, middle) if grows(middle) else (middle, high)
    return high
