"""Order conditions, one for each rooted tree."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from operator import mul
from typing import Any

import numpy as np
import sympy

from symseir.expressions.nodes import Expr
from symseir.methods.conditions.residuals import Array, ElementaryWeights, Tree, forest, tree_at
from symseir.methods.conditions.slips import Slips
from symseir.methods.tableau import BEYOND_FLOATS, MANY_DIGITS, Row, Tableau, approximate

MAX_ORDER = 16  # its conditions are 376,464, and those of the next order nearly three times as many
SPARE_BITS, MOST_BITS, NOISE_BITS = 256, 8000, 100
FEWEST_DIGITS = 15  # in which a slip is looked for
LOST_DIGITS = 4  # that large entries and long sums may cost
HIGH_ORDER = 5  # no explicit SSP method has it, and theirs are the digits that hold least
MAX_STAGES_OF_A_FIT = 50


@cache
def trees(order: int) -> tuple[Tree, ...]:
    """The rooted trees with `order` nodes.

    >>> [len(trees(order)) for order in range(1, 8)]
    [1, 1, 2, 4, 9, 20, 48]
    """
    return tuple(sorted(tree_at(order, k) for k in range(len(forest(order).densities))))


def _size(tree: Tree) -> int:
    return 1 + sum(map(_size, tree))


@cache
def density(tree: Tree) -> int:
    return _size(tree) * math.prod(map(density, tree))


def symmetry(tree: Tree) -> int:
    return math.prod(math.factorial(n) * symmetry(child) ** n for child, n in Counter(tree).items())


def condition_text(tree: Tree) -> str:
    """
    >>> [condition_text(tree) for tree in trees(3)]
    ['b·c^2 = 1/3', 'b·Ac = 1/6']
    """

    def applied(tree: Tree) -> str:
        return "c" if not tree else f"A({vector(tree)})" if len(tree) > 1 else f"A{vector(tree)}"

    def vector(tree: Tree) -> str:
        parts = [(applied(child), n) for child, n in Counter(tree).items()]
        return "∘".join(
            part if n == 1 else f"c^{n}" if part == "c" else f"({part})^{n}" for part, n in parts
        )

    return f"b·{vector(tree)} = 1/{density(tree)}" if tree else "Σb = 1"


class StageWeights:
    """The vectors Φ(tree), for which b·Φ(tree) = 1/density. Entries may be of any number type."""

    def __init__(self, a: Sequence[Sequence[Any]], one: Any) -> None:
        self.one = one
        self._rows = [[(j, entry) for j, entry in enumerate(row) if entry != 0 * one] for row in a]
        self._applied: dict[Tree, list[Any]] = {}
        self._made: dict[Tree, list[Any]] = {(): [one] * len(a)}

    def __call__(self, tree: Tree) -> list[Any]:
        if tree not in self._made:
            self._made[tree] = list(map(mul, self(tree[:-1]), self.applied(tree[-1])))
        return self._made[tree]

    def applied(self, tree: Tree) -> list[Any]:
        """A·Φ(tree)."""
        if tree not in self._applied:
            inner, zero = self(tree), 0 * self.one
            self._applied[tree] = [sum((x * inner[j] for j, x in row), zero) for row in self._rows]
        return self._applied[tree]

    def residual(self, b: Sequence[Any], tree: Tree) -> Any:
        return sum(map(mul, b, self(tree)), -self.one / (self.one * density(tree)))


@dataclass(frozen=True)
class Order:
    """`residual` is the largest miss among the conditions that count as met.

    It `has_slipped` if the digits ask for more than the tolerance does, and lose it an order.
    `remedy` names the entries that are likeliest to be wrong, with the change that each needs.
    """

    order: int
    residual: Fraction
    error_constant: float
    first_unmet: str
    missed_by: Fraction
    has_slipped: bool = False
    remedy: str = ""


class _Misses:
    """They are worked out to far more digits than the entries have, and the rest is noise."""

    def __init__(self, tableau: Tableau, b: Row) -> None:
        self.tableau, self.b = tableau, b
        longest = max((x.q.bit_length() for x in tableau.entries if x.is_Rational), default=0)
        self.bits = bits = min(longest, MOST_BITS) + SPARE_BITS

        def fixed(entry: Expr) -> int:
            value = entry if entry.is_Rational else sympy.Rational(entry.evalf(bits // 3))
            return int((value.p << bits) // value.q)

        self._weights = ElementaryWeights([list(map(fixed, row)) for row in tableau.a], bits)
        self._row = np.array(list(map(fixed, b)), object)
        self.of = cache(self._of)

    def _of(self, order: int) -> Array:
        wanted = (1 << self.bits) // np.array(forest(order).densities, object)
        misses = self._weights.of_order(order, self._row) - wanted
        return np.where(np.abs(misses) >> NOISE_BITS, misses, 0)

    def in_floats(self, order: int) -> Array:
        most = 10**150 << self.bits
        return np.array(np.clip(self.of(order), -most, most) / (1 << self.bits), float)

    def order(self, tolerance: Fraction, highest: int) -> int:
        """It is at most `highest`."""
        unmet = (p for p in range(1, highest + 1) if len(self.unmet(p, tolerance)))
        return next(unmet, highest + 1) - 1

    def unmet(self, order: int, tolerance: Fraction) -> Array:
        return np.flatnonzero(
            np.abs(self.of(order)) > int(tolerance * 2**self.bits) + 2**NOISE_BITS
        )

    def worst(self, order: int) -> Tree:
        return tree_at(order, int(np.argmax(np.abs(self.of(order)))))

    def exactly(self, tree: Tree) -> Fraction:
        tableau, field = self.tableau, self.tableau.field[0]
        weights = StageWeights(list(map(tableau.in_field, tableau.a)), field.one)
        return approximate(field.to_sympy(weights.residual(tableau.in_field(self.b), tree)))


def order_of(tableau: Tableau, b: Row) -> Order:
    """Published digits often hold less than they print, so a miss may be within `tolerance`.

    But one that the digits do not allow is a slip, if one or two entries explain it or the order
    is high.
    """
    misses, tolerance = _Misses(tableau, b), tableau.tolerance
    order = misses.order(tolerance, min(tableau.stages * (2 - tableau.is_explicit), MAX_ORDER))
    remedy, tolerance = _slips(misses, order) if b is tableau.b else ("", tolerance)
    loosely, order = order, misses.order(tolerance, order)
    missed = [p for p in range(1, order + 1) if misses.of(p).any()]
    worst = max(missed, key=lambda p: np.abs(misses.of(p)).max(), default=None)
    residual = abs(misses.exactly(misses.worst(worst))) if worst else Fraction(0)
    if order == MAX_ORDER:
        return Order(order, residual, math.nan, "", Fraction(0))
    unmet = (tree_at(order + 1, k) for k in misses.unmet(order + 1, tolerance)[:500])
    shown = min(unmet, default=misses.worst(order + 1))
    constant = math.hypot(
        *(misses.in_floats(order + 1) / np.array(forest(order + 1).symmetries, float))
    )
    text, miss = condition_text(shown), misses.exactly(shown)
    return Order(order, residual, constant, text, miss, order < loosely, remedy)


def _slips(misses: _Misses, order: int) -> tuple[str, Fraction]:
    """A remedy, if one is found, and the tolerance that then holds.

    A declared order says which conditions should be met. So do many stages with long decimals.
    """
    tableau, loose = misses.tableau, misses.tableau.tolerance
    digits, strict, likely = tableau.significant_digits, loose, 0
    if digits >= FEWEST_DIGITS:
        strict = min(loose, Fraction(1, 10 ** (digits - LOST_DIGITS)))
        likely = HIGH_ORDER if tableau.stages > HIGH_ORDER and order < 3 else 0
    wanted = min(max(order, tableau.declared_order or likely), 2 * tableau.stages, MAX_ORDER)
    met = misses.order(strict, min(order, wanted))
    if met >= wanted:
        return "", loose
    is_small = tableau.stages <= MAX_STAGES_OF_A_FIT
    remedy = Slips(tableau, misses.in_floats, float(strict)).remedy(wanted) if is_small else ""
    is_high = digits >= MANY_DIGITS and order >= HIGH_ORDER
    return remedy, strict if remedy else min(loose, BEYOND_FLOATS) if is_high else loose
