"""An exact sparse simplex method, for searches whose answer the kernel then checks.

Certificates must be exact, which rules out floating-point solvers; SymPy's exact one is dense.
"""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from flint import fmpq

from symseir.expressions.subdivision import Budget

MAX_WORK = 3_000_000  # entries updated, before the search gives up
UPDATES_PER_UNIT = 15  # of a budget

_VALUE = -1  # the key of a row's right-hand side
_Row = dict[int, Any]


def solve_nonnegative(
    columns: Sequence[Mapping[Any, Fraction]],
    target: Mapping[Any, Fraction],
    costs: Sequence[Fraction] = (),
    budget: Budget | None = None,
) -> dict[int, Fraction] | None:
    """Find x ≥ 0 with Σ x_j·columns[j] = target at the least cost, or None. Costs are ≥ 0.

    >>> solve_nonnegative([{"a": Fraction(2)}, {"a": Fraction(-1)}], {"a": Fraction(1)})
    {0: Fraction(1, 2)}
    """
    keyed: dict[Hashable, _Row] = {}
    for index, column in [*enumerate(columns), (_VALUE, target)]:
        for key, entry in column.items():
            if entry:
                keyed.setdefault(key, {})[index] = fmpq(entry.numerator, entry.denominator)
    rows = [
        {j: -entry for j, entry in row.items()} if row.get(_VALUE, 0) < 0 else row
        for row in keyed.values()
    ]
    most = MAX_WORK if budget is None else min(MAX_WORK, UPDATES_PER_UNIT * max(budget.left, 1000))
    tableau = _Tableau(rows, len(columns), costs, most)
    is_solved = tableau.minimise(tableau.shortfall) and not tableau.shortfall.get(_VALUE)
    if is_solved and costs:
        tableau.drop_artificials()
        tableau.minimise(tableau.cost)
    if budget is not None:
        budget.left -= tableau.work // UPDATES_PER_UNIT
    if not is_solved:
        return None
    return {
        j: Fraction(int(row[_VALUE].p), int(row[_VALUE].q))
        for j, row in zip(tableau.basis, rows, strict=True)
        if _VALUE in row
    }


def weights_for(
    columns: Sequence[Mapping[Any, Any]],
    target: Mapping[Any, Any],
    positive: Sequence[bool] | None,
    budget: Budget,
    costs: Sequence[int] = (),
) -> dict[int, Fraction] | None:
    """The same for polynomials. Of the columns that are marked `positive`, one must be used."""
    kept = _useful(columns, target)
    vectors, wanted = [dict(columns[j]) for j in kept], dict(target)
    prices = [Fraction(costs[j]) for j in kept] if costs else []
    if positive is not None:
        # Σ = (1 + s)·target for some s ≥ 0, where the positive columns weigh at least 1 in all.
        for j, vector in zip(kept, vectors, strict=True):
            vector["positive"] = Fraction(positive[j])
        vectors += [{"positive": Fraction(-1)}, {m: -c for m, c in wanted.items()}]
        wanted["positive"] = Fraction(1)
    weights = solve_nonnegative(vectors, wanted, prices, budget)
    if weights is None:
        return None
    multiple = 1 + weights.get(len(kept) + 1, Fraction(0))
    return {j: weights[k] / multiple for k, j in enumerate(kept) if k in weights}


def _useful(columns: Sequence[Mapping[Any, Any]], target: Mapping[Any, Any]) -> list[int]:
    """A monomial that the target lacks, and that nothing can cancel, rules a column out."""
    kept = list(range(len(columns)))
    while True:
        signs = Counter((m, c > 0) for j in kept for m, c in columns[j].items())
        fewer = [
            j
            for j in kept
            if all(signs[m, c < 0] or target.get(m, 0) * c > 0 for m, c in columns[j].items())
        ]
        if len(fewer) == len(kept):
            return kept
        kept = fewer


class _Tableau:
    def __init__(self, rows: list[_Row], width: int, costs: Sequence[Fraction], most: int) -> None:
        self.rows, self.width, self.work, self.most = rows, width, 0, most
        self.basis = [width + i for i in range(len(rows))]
        self.cost: _Row = {j: fmpq(c.numerator, c.denominator) for j, c in enumerate(costs) if c}
        self.shortfall: _Row = {}
        for row in rows:
            self._subtract(self.shortfall, row, fmpq(1))

    def minimise(self, objective: _Row) -> bool:
        """Bland's rule, which cannot cycle; artificial variables leave first."""
        while self.work < self.most:
            entering = min((j for j, c in objective.items() if c < 0 and j != _VALUE), default=None)
            if entering is None or (objective is self.shortfall and _VALUE not in objective):
                return True
            ratios = [
                (row.get(_VALUE, 0) / row[entering], self.basis[i] < self.width, self.basis[i], i)
                for i, row in enumerate(self.rows)
                if row.get(entering, 0) > 0
            ]
            if not ratios:
                return False
            self._pivot(min(ratios)[-1], entering)
        return False

    def drop_artificials(self) -> None:
        for i, row in enumerate(self.rows):
            if self.basis[i] >= self.width and row:
                self._pivot(i, min(row))

    def _pivot(self, i: int, entering: int) -> None:
        row, scale = self.rows[i], self.rows[i][entering]
        for j in row:
            row[j] /= scale
        for other in (*self.rows, self.shortfall, self.cost):
            if other is not row and entering in other:
                self._subtract(other, row, other[entering])
        self.basis[i] = entering

    def _subtract(self, row: _Row, other: _Row, factor: Any) -> None:
        self.work += len(other)
        for j, entry in other.items():
            if updated := row.get(j, 0) - factor * entry:
                row[j] = updated
            else:
                del row[j]
