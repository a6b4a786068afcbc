"""Linear combinations of compartments that never change."""

from fractions import Fraction

import sympy
from sympy.polys.matrices import DomainMatrix

from symseir.expressions.expansion import multiplied_out
from symseir.expressions.nodes import Symbol
from symseir.kernel.roots import to_fraction
from symseir.search.rules.domain import Problem


def conserved_quantities(problem: Problem) -> list[dict[Symbol, Fraction]]:
    """A basis of the combinations whose derivative is 0 for all values of the parameters."""
    states = list(problem.equations)
    rows: dict[tuple[object, object], dict[int, object]] = {}
    for j, x in enumerate(states):
        for monomial, coefficient in problem.expand(problem.equations[x]).items():
            for unit, number in multiplied_out(coefficient).as_coefficients_dict().items():
                if number:
                    rows.setdefault((monomial, unit), {})[j] = sympy.QQ.convert(number)
    matrix = DomainMatrix(dict(enumerate(rows.values())), (len(rows) + 1, len(states)), sympy.QQ)
    basis = []
    for vector in matrix.nullspace().to_dod().values():
        weights = {states[j]: to_fraction(vector[j]) for j in sorted(vector)}
        unit = min(map(abs, weights.values())) * (1 if next(iter(weights.values())) > 0 else -1)
        basis.append({x: w / unit for x, w in weights.items()})
    return basis
