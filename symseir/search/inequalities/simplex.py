"""An exact sparse simplex method, for searches whose answer the kernel then checks.

Certificates must be exact, which rules out floating-point solvers; SymPy's exact one is dense.
"""

from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from flint import fmpq

MAX_WORK = 3_000_000  # entries updated, before the search gives up

_VALUE = -1  # the key of a row's right-hand side
_Row = dict[int, Any]


def solve_nonnegative(
    columns: Sequence[Mapping[Any, Fraction]],
    target: Mapping[Any, Fraction],
    costs: Sequence[Fraction] = (),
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
    tableau = _Tableau(rows, len(columns), costs)
    if not tableau.minimise(tableau.shortfall) or tableau.shortfall.get(_VALUE):
        return None
    if costs:
        tableau.drop_artificials()
        tableau.minimise(tableau.cost)
    return {
        j: Fraction(int(row[_VALUE].p), int(row[_VALUE].q))
        for j, row in zip(tableau.basis, rows, strict=True)
        if _VALUE in row
    }


class _Tableau:
    def __init__(self, rows: list[_Row], width: int, costs: Sequence[Fraction]) -> None:
        self.rows, self.width, self.work = rows, width, 0
        self.basis = [width + i for i in range(len(rows))]
        self.cost: _Row = {j: fmpq(c.numerator, c.denominator) for j, c in enumerate(costs) if c}
        self.shortfall: _Row = {}
        for row in rows:
            self._subtract(self.shortfall, row, fmpq(1))

    def minimise(self, objective: _Row) -> bool:
        """Bland's rule, which cannot cycle; artificial variables leave first."""
        while self.work < MAX_WORK:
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
