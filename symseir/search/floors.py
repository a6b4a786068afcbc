"""Lower bounds for totals that are conserved, and for those that are divided by."""

from fractions import Fraction

from symseir.expressions.expansion import negated
from symseir.expressions.nodes import ONE, ZERO, Symbol, nodes_of
from symseir.kernel.intervals import INF
from symseir.search.rules.region import HalfSpace, Region, TotalLaw


def with_floors(region: Region, decaying: bool) -> Region:
    """Either the floors that hold for all time, or those that hold only up to t_end."""
    problem, position = region.problem, {x: k for k, x in enumerate(region.problem.equations)}
    steady = [
        half_space.weights
        for half_space in region.half_spaces
        if not (half_space.law.rate or half_space.source)
    ]
    is_divisor = {tuple(weights.items()): False for weights in steady}
    for node in nodes_of(problem.equations.values()):
        if node.is_Pow and node.exp.is_negative and problem.expand.varies(node.base):
            terms = problem.expand(node.base)
            if all(monomial.is_Symbol for monomial in terms):
                is_divisor[
                    tuple((x, Fraction(1)) for x in sorted(terms, key=position.__getitem__))
                ] = True
    found = (_floor(region, dict(weights), divisor) for weights, divisor in is_divisor.items())
    return region.extended(
        half_space
        for half_space in found
        if half_space and half_space.range.lo > 0 and half_space.decays == decaying
    )


def _floor(region: Region, weights: dict[Symbol, Fraction], is_divisor: bool) -> HalfSpace | None:
    loss = negated(region.problem.slope_of(weights))
    if region.upper(loss, Fraction(0)) <= 0:
        return region.half_space(TotalLaw(weights, from_below=True))
    rate = max(region.upper({ONE: loss.get(x, ZERO)}) / w for x, w in weights.items())
    return (
        region.half_space(TotalLaw(weights, Fraction(rate), True))
        if is_divisor and 0 < rate < INF
        else None
    )
