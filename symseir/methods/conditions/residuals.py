"""By how much a tableau misses each order condition, for hundreds of thousands of trees at once."""

from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

Tree: TypeAlias = tuple["Tree", ...]  # a root's subtrees, in sorted order
Array: TypeAlias = Any
_STORED = 7  # the weights of trees up to this order are always kept


class Forest(NamedTuple):
    """The trees of one order. Each is a trunk, with its greatest branch grafted onto the root.

    Trees are ranked by their order and then by their position. `blocks` has, for each order of
    the branch, the positions of the trunks and of the branches.
    """

    blocks: dict[int, tuple[list[int], list[int]]]
    greatest: list[
        tuple[int, int, int]
    ]  # that branch's order and position, and how often it is there
    densities: list[int]
    symmetries: list[int]


@cache
def forest(order: int) -> Forest:
    """
    >>> [len(forest(order).densities) for order in range(1, 9)]
    [1, 1, 2, 4, 9, 20, 48, 115]
    """
    if order == 1:
        return Forest({}, [(0, 0, 0)], [1], [1])
    found = Forest({}, [], [], [])
    for q in range(1, order):
        trunks, branches = forest(order - q), forest(q)
        own = found.blocks[q] = ([], [])
        for i, (size, position, count) in enumerate(trunks.greatest):
            for j in range(position * (size == q), len(branches.greatest)) if size <= q else ():
                repeats = count + 1 if (size, position) == (q, j) else 1
                own[0].append(i)
                own[1].append(j)
                found.greatest.append((q, j, repeats))
                found.densities.append(
                    trunks.densities[i] // (order - q) * order * branches.densities[j]
                )
                found.symmetries.append(trunks.symmetries[i] * branches.symmetries[j] * repeats)
    return found


def tree_at(order: int, position: int) -> Tree:
    for q, (trunks, branches) in forest(order).blocks.items():
        if position < len(trunks):
            return tuple(
                sorted((*tree_at(order - q, trunks[position]), tree_at(q, branches[position])))
            )
        position -= len(trunks)
    return ()


class ElementaryWeights:
    """The numbers w·Φ(tree). With `bits`, all numbers are whole multiples of 2^−bits."""

    def __init__(self, a: Array, bits: int = 0) -> None:
        self.bits, self.a = bits, np.array(a, object if bits else complex)
        self._phi = {1: np.full((1, len(a)), 1 << bits, self.a.dtype)}
        self._applied: dict[int, Array] = {}

    def _scaled(self, product: Array) -> Array:
        return product >> self.bits if self.bits else product

    def phi(self, order: int) -> Array:
        """A row for each tree: Φ(trunk)∘AΦ(branch)."""
        if order not in self._phi:
            blocks = forest(order).blocks.items()
            rows = (
                self._scaled(self.phi(order - q)[i] * self.applied(q)[j]) for q, (i, j) in blocks
            )
            self._phi[order] = np.vstack(list(rows))
        return self._phi[order]

    def applied(self, order: int) -> Array:
        if order not in self._applied:
            phi, used = self.phi(order), map(np.flatnonzero, self.a)
            columns = (
                self._scaled(phi[:, j] @ row[j]) for row, j in zip(self.a, used, strict=True)
            )
            self._applied[order] = np.column_stack(list(columns))
        return self._applied[order]

    def of_order(self, order: int, weights: Array) -> Array:
        """Most trees have a trunk or a branch of one node, which moves into the weights."""
        if order <= _STORED:
            return self._scaled(self.phi(order) @ weights)
        parts = []
        for q, (trunks, branches) in forest(order).blocks.items():
            if q == 1:
                parts.append(
                    self.of_order(order - 1, self._scaled(weights * self.applied(1)[0]))[trunks]
                )
            elif q == order - 1:
                parts.append(self.of_order(q, self._scaled(weights @ self.a))[branches])
            else:
                used, rows = np.unique(trunks, return_inverse=True)
                left = self._scaled(self.phi(order - q)[used] * weights)
                parts.append(self._scaled((left @ self.applied(q).T)[rows, branches]))
        return np.concatenate(parts)
