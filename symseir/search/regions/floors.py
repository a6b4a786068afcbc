"""Lower bounds for totals that are conserved, and for those that are divided by."""

from collections.abc import Iterator
from fractions import Fraction

from symseir.kernel.intervals import INF
from symseir.kernel.statements import Weights
from symseir.kernel.terms import Term, parts_of
from symseir.search.inequalities.forms import single
from symseir.search.regions.region import ProvedFace, Region


def with_floors(region: Region, decaying: bool) -> Region:
    """Either the floors that hold for all time, or those that hold only up to t_end."""
    steady = [
        proved.face.weights
        for proved in region.proved_faces
        if not (proved.law.rate or proved.law.source)
    ]
    is_divisor = {pairs: False for pairs in steady if min(w for _, w in pairs) > 0}
    is_divisor |= dict.fromkeys(_divisors(region), True)
    found = (
        _floor(region, {x: -w for x, w in pairs}, divisor) for pairs, divisor in is_divisor.items()
    )
    return region.extended(
        proved
        for proved in found
        if proved and proved.face.top < 0 and proved.face.moves == decaying
    )


def _divisors(region: Region) -> Iterator[Weights]:
    """The totals of compartments that a rate is divided by."""
    model = region.setting.model
    for part in parts_of(model.equations):
        if part.op == "^" and region.domain(part.args[1]).hi < 0:
            groups = region.groups(part.args[0])
            members = [x for x in model.compartments if single(x) in groups]
            if members and len(members) == len(groups):
                yield tuple((x, Fraction(1)) for x in members)


def _floor(region: Region, weights: dict[Term, Fraction], is_divisor: bool) -> ProvedFace | None:
    loss = region.slope_of(weights)
    if region.upper(loss, Fraction(0)) <= 0:
        return region.prove_face(weights)
    groups = region.groups(loss)
    rate = max(region.most(groups.get(single(x), {})) / -w for x, w in weights.items())
    return region.prove_face(weights, Fraction(rate)) if is_divisor and 0 < rate < INF else None
