"""Linear combinations of compartments that never change."""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction

import sympy
from sympy.polys.matrices import DomainMatrix

from symseir.expressions.nodes import Symbol
from symseir.expressions.roots import to_fraction
from symseir.expressions.terms import to_term
from symseir.kernel.algebra import Algebra
from symseir.kernel.enclosure import Encloser
from symseir.kernel.intervals import EVERYTHING, NONNEGATIVE
from symseir.models.system import System


def changes_by_events(system: System) -> list[Mapping[Symbol, Fraction]]:
    """A total is kept by events if none of these changes it."""
    moves = [move.changes for event in system.events for move in event.moves]
    sets = [{x: Fraction(1)} for event in system.events for x in event.sets if x in system.start]
    return [*moves, *sets]


def conserved_quantities(system: System) -> list[dict[Symbol, Fraction]]:
    """A basis of the combinations that nothing changes, for all values of the parameters."""
    states = system.compartments
    box = defaultdict(lambda: EVERYTHING, dict.fromkeys(map(to_term, states), NONNEGATIVE))
    expand = Algebra(Encloser(box))
    rows: dict[object, dict[int, object]] = {}
    position = {x: j for j, x in enumerate(states)}
    for changes in changes_by_events(system):
        rows[len(rows)] = {
            position[x]: sympy.QQ(c.numerator, c.denominator) for x, c in changes.items()
        }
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
