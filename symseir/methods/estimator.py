"""An error estimate for any method, derived from its order conditions."""

import math
from collections.abc import Sequence
from fractions import Fraction
from operator import mul
from typing import Any

from flint import fmpq_mat

from symseir.expressions.roots import to_fraction
from symseir.kernel.intervals import to_fmpq
from symseir.methods.order import StageWeights, symmetry, trees

HIGHEST_ORDER = 5
# The estimate's leading coefficients, against those of the method's own error one order up.
CAUTION = 2


def error_weights(
    a: Sequence[Sequence[Fraction]], order: int, error_constant: float
) -> list[Fraction] | None:
    """d = b − b̂ for embedded weights b̂ of one order less, or None if there are no usable ones.

    d is projected onto the conditions' null space, so it draws on stages from all of the step.
    It must see the error both of a pure quadrature and of a linear equation.
    """
    if not 2 <= order <= HIGHEST_ORDER:
        return None
    phi = StageWeights(a, Fraction(1))
    echelon, rank = _matrix([phi(tree) for p in range(1, order) for tree in trees(p)]).rref()
    met = fmpq_mat(echelon.tolist()[:rank])

    def projected(vector: list[Fraction]) -> list[Fraction]:
        column = _matrix([vector]).transpose()
        rest = column - met.transpose() * (met * met.transpose()).solve(met * column)
        return list(map(to_fraction, rest.entries()))

    def leading(d: list[Fraction]) -> list[float]:
        return [float(sum(map(mul, d, phi(tree)))) / symmetry(tree) for tree in trees(order)]

    def evenness(d: list[Fraction]) -> float:
        sizes = leading(d)
        return round(min(abs(sizes[0]), abs(sizes[-1])) / (math.hypot(*sizes) or 1), 6)

    bushy, tall = projected(phi(trees(order)[0])), projected(phi(trees(order)[-1]))
    mixtures = [
        [x + k * y for x, y in zip(bushy, tall, strict=True)] for k in (0, 1, -1, 4, -4, 16, -16)
    ]
    best = max(mixtures, key=evenness)
    if evenness(best) < 0.02 or math.hypot(*leading(best)) < 1e-12:
        return None
    scale = Fraction(f"{CAUTION * error_constant / math.hypot(*leading(best)):.1e}")
    return [scale * x for x in best]


def _matrix(rows: list[list[Fraction]]) -> Any:
    return fmpq_mat([list(map(to_fmpq, row)) for row in rows])
