"""The order in which a sparse matrix is eliminated, and the entries that this fills in."""

from collections.abc import Iterable, Sequence

Position = tuple[int, int]


def pivot_order(size: int, pattern: Iterable[Position]) -> tuple[list[int], int]:
    """Markowitz's rule on the diagonal: the cheapest pivot is next. With the order, its cost."""
    rows: dict[int, set[int]] = {i: set() for i in range(size)}
    columns: dict[int, set[int]] = {i: set() for i in range(size)}
    for i, j in pattern:
        rows[i] |= {j} - {i}
        columns[j] |= {i} - {j}
    order, work = [], 0
    while rows:
        p = min(rows, key=lambda p: len(rows[p]) * len(columns[p]))
        right, below = rows.pop(p), columns.pop(p)
        for i in below:
            rows[i] = (rows[i] | right) - {i, p}
        for j in right:
            columns[j] = (columns[j] | below) - {j, p}
        order.append(p)
        work += (len(right) + 1) * (len(below) + 1)
    return order, work


def filled_rows(order: Sequence[int], pattern: Iterable[Position]) -> list[list[int]]:
    """The columns of each row, with its diagonal and its fill, in the order of the pivots.

    >>> filled_rows([0, 1, 2], [(0, 1), (2, 0)])
    [[0, 1], [1], [0, 1, 2]]
    """
    rows, rank = [{i} for i in range(len(order))], {p: k for k, p in enumerate(order)}
    for i, j in pattern:
        rows[i].add(j)
    for k, p in enumerate(order):
        right = {j for j in rows[p] if rank[j] > k}
        for i in order[k + 1 :] if right else ():
            if p in rows[i]:
                rows[i] |= right
    return [sorted(row, key=rank.__getitem__) for row in rows]
