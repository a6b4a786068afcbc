"""Run time: long sums, as a matrix times a vector."""

import operator

from symseir.codegen.targets.shared.provided import _Given, _State, _Values


class _Sums:
    """A row lists its terms: a place in the vector, a place among the scales, and a constant.

    The scales change only where a rate jumps, so the matrix is worked out once for each piece.
    """

    def __init__(self, rows: _Given, constants: _Values) -> None:
        self.rows, self.constants = rows, constants
        self.scales: _Given = None

    def __call__(self, scales: _State, vector: _State) -> _State:
        if scales != self.scales:
            self.matrix = [self._weighted(row, scales) for row in self.rows]
            self.scales = scales
        return [sum(map(operator.mul, weights, pick(vector))) for weights, pick in self.matrix]

    def _weighted(self, row: _Given, scales: _State) -> tuple[_State, _Given]:
        weights: dict[int, float] = {}
        for column, scale, name in row:
            weights[column] = weights.get(column, 0) + scales[scale] * self.constants[name]
        return list(weights.values()), operator.itemgetter(*weights)
