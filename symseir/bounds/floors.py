"""Lower bounds for totals that are conserved, and for those that are divided by."""

from fractions import Fraction

from symseir.base.expressions import ONE, ZERO, Symbol, nodes_of
from symseir.proof.expansion import negated
from symseir.proof.intervals import INF
from symseir.proof.region import Face, Limit, Region


def with_floors(region: Region, decaying: bool) -> Region:
    """Either the floors that hold for all time, or those that hold only up to t_end."""
    system, position = region.system, {x: k for k, x in enumerate(region.system.equations)}
    steady = [limit.weights for limit in region.limits if not (limit.face.rate or limit.source)]
    is_divisor = {tuple(weights.items()): False for weights in steady}
    for node in nodes_of(system.equations.values()):
        if node.is_Pow and node.exp.is_negative and system.expand.varies(node.base):
            terms = system.expand(node.base)
            if all(monomial.is_Symbol for monomial in terms):
                is_divisor[
                    tuple((x, Fraction(1)) for x in sorted(terms, key=position.__getitem__))
                ] = True
    found = (_floor(region, dict(weights), divisor) for weights, divisor in is_divisor.items())
    return region.extended(
        limit for limit in found if limit and limit.range.lo > 0 and limit.decays == decaying
    )


def _floor(region: Region, weights: dict[Symbol, Fraction], is_divisor: bool) -> Limit | None:
    loss = negated(region.system.slope_of(weights))
    if region.upper(loss, Fraction(0)) <= 0:
        return region.limit(Face(weights, from_below=True))
    rate = max(region.upper({ONE: loss.get(x, ZERO)}) / w for x, w in weights.items())
    return (
        region.limit(Face(weights, Fraction(rate), True)) if is_divisor and 0 < rate < INF else None
    )
