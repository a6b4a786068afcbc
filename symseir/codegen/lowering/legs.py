"""Flows as a Patankar step takes them."""

from symseir.codegen.statements import Legs
from symseir.expressions.nodes import ZERO, Expr, Symbol, rational
from symseir.expressions.terms import to_term
from symseir.kernel.patankar import legs_of
from symseir.kernel.terms import Term
from symseir.models.system import System


def lower_legs(system: System) -> tuple[Legs, ...]:
    position: dict[Term | None, int] = {to_term(x): i for i, x in enumerate(system.compartments)}
    position[None] = -1
    found = []
    for flow in system.flows:
        legs = legs_of(tuple((to_term(x), change) for x, change in flow.changes.items()))
        if flow.follows is not None:  # it is weighted as the flow that it counts
            legs = [(to_term(flow.follows), counter, share) for _, counter, share in legs]
        doubtful = (
            x for x in flow.changes if not _vanishes_with(flow.rate, x) and x not in system.counters
        )
        found.append(
            Legs(
                tuple((position[x], position[y], rational(share)) for x, y, share in legs),
                tuple(position[to_term(x)] for x in doubtful),
            )
        )
    return tuple(found)


def _vanishes_with(rate: Expr, x: Symbol) -> bool:
    """Is x a factor of every term? The run time tries any other rate at x = 0."""
    if rate.is_Add or rate.is_Mul:
        return (all if rate.is_Add else any)(_vanishes_with(part, x) for part in rate.args)
    if rate.is_Pow:
        return bool(rate.exp.is_positive) and _vanishes_with(rate.base, x)
    return rate in (x, ZERO)
