"""Recover the method that printed digits stand for."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from operator import mul
from typing import Any

from flint import arb, arb_mat, ctx

from symseir.errors import GuaranteeError, InputError
from symseir.expressions.nodes import rational
from symseir.expressions.numbers import rounded
from symseir.kernel.intervals import interval_of, precision, to_fmpq
from symseir.methods.conditions.residuals import Tree
from symseir.methods.order import StageWeights, order_of, trees
from symseir.methods.shu_osher import ConvexForm, rounded_form
from symseir.methods.tableau import Row, Tableau, approximate

MAX_NEWTON_STEPS = 60
MAX_UNKNOWNS = 300
MAX_REFINED_ORDER = 10
MAX_SSP_ORDER = 6  # no method of a higher order has C > 0

Numbers = list[Any]  # flint's arb, used as floats of any precision


def refine(tableau: Tableau, order: int, digits: int) -> Tableau | ConvexForm:
    """Its fractions where simple ones fit; else Newton's method on the order conditions."""
    if order > MAX_REFINED_ORDER:
        raise InputError(
            f"{tableau.name} has order {order}, and the limit for refining is {MAX_REFINED_ORDER}; "
            "use it as it is"
        )
    simple = _simple_fractions(tableau, order)
    if simple is not None:
        return simple
    with precision(7 * digits + 100):
        k = arb_mat(
            [[*(_float(approximate(x)) for x in row), 0] for row in (*tableau.a, tableau.b)]
        )
        convex = _refine_convex(k, order, digits) if order <= MAX_SSP_ORDER else None
        found = convex or _refine_butcher(k, order, digits)
    if found is None:
        raise GuaranteeError(
            f"{tableau.name}: no method of order {order} was found near these digits; "
            "check them against their source"
        )
    return found


def _simple_fractions(tableau: Tableau, order: int) -> Tableau | None:
    def simplest(row: Row, largest: int) -> Row:
        return tuple(rational(approximate(x).limit_denominator(largest)) for x in row)

    for largest in (10, 30, 100, 1000, 10**4, 10**5, 10**6):
        a = tuple(simplest(row, largest) for row in tableau.a)
        bhat = simplest(tableau.bhat, largest) if tableau.bhat else None
        guess = Tableau(a, simplest(tableau.b, largest), None, bhat)
        pairs = zip(guess.entries, tableau.entries, strict=True)
        close = all(abs(approximate(x - y)) <= tableau.tolerance / 10 for x, y in pairs)
        # Long fractions fit any digits, so a guess must also be far shorter than they are.
        is_short = largest**2 * tableau.tolerance <= 10
        if close and is_short and order_of(guess, guess.b).order >= order:
            return guess
    return None


def _float(value: Fraction) -> Any:
    return arb(to_fmpq(value)).mid()


def _exact(value: Any) -> Fraction:
    return interval_of(value.mid()).middle


def _identity(size: int) -> Any:
    return arb_mat(size, size, [int(i == j) for i in range(size) for j in range(size)])


def _solve(matrix: Any, right: Any) -> Any:
    return matrix.solve(right, algorithm="approx").mid()


def _order_residuals(k: Any, order: int) -> Numbers:
    *a, b = (row[:-1] for row in k.tolist())
    weights = StageWeights(a, arb(1))
    return [weights.residual(b, tree) for p in range(1, order + 1) for tree in trees(p)]


def _order_gradients(k: Any, order: int) -> Iterator[Any]:
    """Of each residual, by the entries of K. A tree's weight is linear in the K of each edge."""
    weights, size = StageWeights(k.tolist(), arb(1)), k.nrows()

    def edges(tree: Tree, above: Numbers) -> Iterator[tuple[Numbers, Numbers]]:
        """What stands to the left and to the right of each K in above·K·Φ(tree)."""
        yield above, weights(tree)
        passed = (arb_mat([above]) * k).entries() if tree else []
        for i, child in enumerate(tree):
            yield from edges(child, list(map(mul, passed, weights(tree[:i] + tree[i + 1 :]))))

    for tree in (tree for p in range(1, order + 1) for tree in trees(p)):
        left, right = zip(*edges(tree, [0] * (size - 1) + [1]), strict=True)
        yield (arb_mat(list(left)).transpose() * arb_mat(list(right))).mid()


def _canonical(k: Any, r: Any) -> list[Numbers]:
    """Each row of α, with its v in place of the last entry."""
    alpha = _solve(_identity(k.nrows()) + k * r, k * r).tolist()
    return [[*row[:-1], 1 - sum(row)] for row in alpha]


def _coefficient_within(k: Any, noise: float) -> Any:
    """The largest r at which no entry is below −noise, by bisection."""
    low, high = arb(0), arb(2 * k.nrows())
    for _ in range(60):
        middle = ((low + high) / 2).mid()
        convex = min(float(x) for row in _canonical(k, middle) for x in row) >= -noise
        low, high = (middle, high) if convex else (low, middle)
    return low


def _refine_convex(k: Any, order: int, digits: int) -> ConvexForm | None:
    """The unknowns are r and the clearly positive entries of α; rows with v ≈ 0 keep v = 0."""
    size = k.nrows()
    for noise in (1e-9, 1e-7, 1e-5, 1e-4):
        low = _coefficient_within(k, noise)
        if not 0.05 < low < 2 * size - 1:
            continue
        rows = _canonical(k, low)
        places = [(i, j) for i in range(size) for j in range(size - 1) if rows[i][j] > 100 * noise]
        full = [i for i in range(size) if rows[i][-1] < 100 * noise]

        def residuals(x: Numbers, places: Any = places, full: Any = full) -> Numbers:
            alpha = _matrix(size, places, x[1:])
            sums = [sum(alpha.tolist()[i]) - 1 for i in full]
            return [*_order_residuals(_solve(_identity(size) - alpha, alpha) / x[0], order), *sums]

        start = [low, *(rows[i][j] for i, j in places)]
        x = _newton(residuals, partial(_differences, residuals), start, digits, 1000 * noise)
        if x is not None:
            alpha = [list(map(_exact, row[:-1])) for row in _matrix(size, places, x[1:]).tolist()]
            if all(min(row) >= 0 and sum(row) < 1 + Fraction(1, 10**digits) for row in alpha):
                return rounded_form(_exact(x[0]), alpha, digits)
    return None


def _refine_butcher(k: Any, order: int, digits: int) -> Tableau | None:
    size = k.nrows()
    places = [(i, j) for i in range(size) for j in range(size) if k[i, j] != 0]
    start = [k[place] for place in places]

    def residuals(x: Numbers) -> Numbers:
        return _order_residuals(_matrix(size, places, x), order)

    def slopes(x: Numbers, _: Numbers) -> list[Numbers]:
        gradients = list(_order_gradients(_matrix(size, places, x), order))
        return [[each[place] for each in gradients] for place in places]

    x = _newton(residuals, slopes, start, digits, 0.01)
    if x is None:
        return None
    *a, b = (
        tuple(rational(Fraction(rounded(_exact(entry), digits))) for entry in row[:-1])
        for row in _matrix(size, places, x).tolist()
    )
    return replace(Tableau(tuple(a), b), tolerance=Fraction(1, 10 ** (digits - 5)))


def _matrix(size: int, places: Sequence[tuple[int, int]], values: Numbers) -> Any:
    matrix = arb_mat(size, size)
    for place, value in zip(places, values, strict=True):
        matrix[place] = value
    return matrix


def _differences(
    residuals: Callable[[Numbers], Numbers], x: Numbers, values: Numbers
) -> list[Numbers]:
    nudge = arb(2) ** -(ctx.prec // 2)
    moved = (residuals([*x[:j], x[j] + nudge, *x[j + 1 :]]) for j in range(len(x)))
    return [[((a - b) / nudge).mid() for a, b in zip(own, values, strict=True)] for own in moved]


def _newton(
    residuals: Callable[[Numbers], Numbers],
    slopes: Callable[[Numbers, Numbers], list[Numbers]],
    start: Numbers,
    digits: int,
    radius: float,
) -> Numbers | None:
    """Levenberg–Marquardt with damping |F|²: minimum-norm steps, whatever the Jacobian's rank.

    `slopes` gives a row for each unknown, at a point and its residuals.
    """
    x = start
    for _ in range(MAX_NEWTON_STEPS if len(x) <= MAX_UNKNOWNS else 0):
        values = [value.mid() for value in residuals(x)]
        miss = max(map(abs, values))
        if miss < arb(10) ** -(digits + 8):
            return x
        transposed = arb_mat(slopes(x, values))
        normal = transposed * transposed.transpose() + _identity(len(x)) * miss**2
        step = _solve(normal.mid(), (transposed * arb_mat([[value] for value in values])).mid())
        # At a double root Newton's step goes only half of the way.
        moves = [[(entry - k * step[j, 0]).mid() for j, entry in enumerate(x)] for k in (1, 2)]
        x = min(moves, key=lambda moved: max(abs(value.mid()) for value in residuals(moved)))
        if not max(abs(float(now - before)) for now, before in zip(x, start, strict=True)) < radius:
            break
    return None
