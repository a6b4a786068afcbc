"""Order conditions, one for each rooted tree."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from operator import mul
from typing import Any, TypeAlias

from symseir.methods.tableau import Row, Tableau, approximate

MAX_ORDER = 12

Tree: TypeAlias = tuple["Tree", ...]  # a root's subtrees, in sorted order


@cache
def trees(order: int) -> tuple[Tree, ...]:
    """The rooted trees with `order` nodes.

    >>> [len(trees(order)) for order in range(1, 8)]
    [1, 1, 2, 4, 9, 20, 48]
    """
    if order == 1:
        return ((),)
    return tuple(sorted({grown for tree in trees(order - 1) for grown in _with_a_leaf(tree)}))


def _with_a_leaf(tree: Tree) -> Iterator[Tree]:
    yield tuple(sorted((*tree, ())))
    for k, child in enumerate(tree):
        for grown in _with_a_leaf(child):
            yield tuple(sorted((*tree[:k], grown, *tree[k + 1 :])))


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

    def vector(tree: Tree) -> str:
        parts = [
            (
                "c"
                if not child
                else f"A({vector(child)})"
                if len(child) > 1
                else "A" + vector(child),
                n,
            )
            for child, n in Counter(tree).items()
        ]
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

    def __call__(self, tree: Tree) -> list[Any]:
        vector = [self.one] * len(self._rows)
        for child in tree:
            if child not in self._applied:
                inner, zero = self(child), 0 * self.one
                self._applied[child] = [
                    sum((x * inner[j] for j, x in row), zero) for row in self._rows
                ]
            vector = list(map(mul, vector, self._applied[child]))
        return vector

    def residual(self, b: Sequence[Any], tree: Tree) -> Any:
        return sum(map(mul, b, self(tree)), -self.one / (self.one * density(tree)))


@dataclass(frozen=True)
class Order:
    """`residual` is the largest miss among the conditions that count as met."""

    order: int
    residual: Fraction
    error_constant: float
    first_unmet: str
    missed_by: Fraction


def order_of(tableau: Tableau, b: Row) -> Order:
    field = tableau.field[0]
    weights = StageWeights(list(map(tableau.in_field, tableau.a)), field.one)
    row, worst = tableau.in_field(b), Fraction(0)
    highest = min(tableau.stages * (1 if tableau.is_explicit else 2), MAX_ORDER)
    order = 0
    while True:
        exact = {tree: weights.residual(row, tree) for tree in trees(order + 1)}
        misses = {tree: approximate(field.to_sympy(miss)) for tree, miss in exact.items()}
        unmet = [
            tree
            for tree, miss in misses.items()
            if exact[tree] and (not tableau.tolerance or abs(miss) > tableau.tolerance)
        ]
        if unmet or order == highest:
            shown = unmet[0] if unmet else max(misses, key=lambda tree: abs(misses[tree]))
            sizes = (
                float(min(abs(miss), Fraction(10**150))) / symmetry(t) for t, miss in misses.items()
            )
            return Order(order, worst, math.hypot(*sizes), condition_text(shown), misses[shown])
        worst = max(worst, *map(abs, misses.values()))
        order += 1
