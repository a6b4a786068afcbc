"""Run time: long sums, as matrices times the vectors of all members."""

import numpy as np

from symseir.codegen.targets.shared.provided import _Array, _Given, _Values


class _Sums:
    """A row lists its terms: a place in the vector, a place among the scales, and a constant.

    The constants that all members share make one matrix for each scale.
    """

    def __init__(self, rows: _Given, constants: _Values) -> None:
        self.count, self.varied = len(rows), []
        width = 1 + max(column for row in rows for column, _, _ in row)
        by_scale: dict[int, dict[int, _Array]] = {}
        for i, row in enumerate(rows):
            for column, scale, name in row:
                if np.size(constants[name]) > 1:
                    self.varied.append((i, column, scale, constants[name]))
                    continue
                weights = by_scale.setdefault(scale, {}).setdefault(i, np.zeros(width))
                weights[column] += np.ravel(constants[name])[0]
        self.shared = [(k, list(own), np.array([*own.values()])) for k, own in by_scale.items()]

    def __call__(self, scales: _Given, vector: _Given) -> _Array:
        entries = np.array(np.broadcast_arrays(*vector))
        sums = np.zeros((self.count, entries.shape[1]))
        for scale, rows, matrix in self.shared:
            sums[rows] += scales[scale] * (matrix @ entries)
        for i, column, scale, constant in self.varied:
            sums[i] += scales[scale] * constant * entries[column]
        return sums
