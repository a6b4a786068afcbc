"""Linear combinations of compartments that never change."""

from collections import defaultdict
from fractions import Fraction

import sympy
from sympy.polys.matrices import DomainMatrix

from symseir.expressions.nodes import Symbol
from symseir.expressions.roots import to_fraction
from symseir.expressions.terms import to_term
from symseir.kernel.algebra import Algebra, Monomial
from symseir.kernel.enclosure import Encloser
from symseir.kernel.intervals import EVERYTHING, NONNEGATIVE
from symseir.models.system import System


def conserved_quantities(system: System) -> list[dict[Symbol, Fraction]]:
    """A basis of the combinations whose derivative is 0 for all values of the parameters."""
    states = system.compartments
    box = defaultdict(lambda: EVERYTHING, dict.fromkeys(map(to_term, states), NONNEGATIVE))
    expand = Algebra(Encloser(box))
    rows: dict[Monomial, dict[int, object]] = {}
    for j, equation in enumerate(system.equations.values()):
        for monomial, c in expand(to_term(equation)).items():
            rows.setdefault(monomial, {})[j] = sympy.QQ(c.numerator, c.denominator)
    matrix = DomainMatrix(dict(enumerate(rows.values())), (len(rows) + 1, len(states)), sympy.QQ)
    basis = []
    for vector in matrix.nullspace().to_dod().values():
        weights = {states[j]: to_fraction(vector[j]) for j in sorted(vector)}
        unit = min(map(abs, weights.values())) * (1 if next(iter(weights.values())) > 0 else -1)
        basis.append({x: w / unit for x, w in weights.items()})
    return basis
