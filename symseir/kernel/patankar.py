"""That modified Patankar steps of any size keep the region.

A flow is cut into legs, each with at most one source and one target, and a flow that is negative
runs along them backwards. Over a solve, let a leg from x move the amount a ≥ 0. It takes a·y_x/σ_x
from x and gives as much to its target, where y is the result and σ the scale. (Where σ_x = 0, any
factor ≥ 0 may stand for a/σ_x.) A leg without a source gives a as it is.

So M·y = u + those gifts ≥ 0, where M is ≤ 0 off its diagonal and each of its columns sums to 1 or
more. Such a matrix has an inverse ≥ 0, and so y ≥ 0. And y − u is a sum of multiples of legs, so
a total is kept if each leg's two ends weigh the same in it.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from symseir.kernel.inequalities import Obligation
from symseir.kernel.obligations import (
    are_defined,
    carries_face,
    check_flows,
    check_start,
    never_overdraw,
)
from symseir.kernel.setting import Setting
from symseir.kernel.statements import Patankar, Statement, Weights
from symseir.kernel.terms import Term, scaled
from symseir.kernel.verdicts import require

Leg = tuple[Term | None, Term | None, Fraction]  # its source, its target, and its share of the rate


def legs_of(changes: Weights) -> list[Leg]:
    """Sources are paired with targets in their order. What is left over leaves, or enters."""
    sources = [(x, -change) for x, change in changes if change < 0]
    targets = [(x, change) for x, change in changes if change > 0]
    legs: list[Leg] = []
    while sources and targets:
        (x, lost), (y, gained) = sources.pop(0), targets.pop(0)
        legs.append((x, y, min(lost, gained)))
        sources[:0] = [(x, lost - gained)] if lost > gained else []
        targets[:0] = [(y, gained - lost)] if gained > lost else []
    return legs + [(x, None, a) for x, a in sources] + [(None, y, a) for y, a in targets]


def keeps_total(changes: Weights, total: Weights) -> bool:
    weight: dict[Term | None, Fraction] = dict(total)
    return all(weight.get(x, 0) == weight.get(y, 0) for x, y, _ in legs_of(changes))


def patankar_obligations(
    setting: Setting, statement: Statement, method: Patankar, negative: Sequence[Term]
) -> Iterator[Obligation]:
    """The weights would hide a flow that takes from an empty compartment, so there may be none."""
    require(bool(method.solves) and (statement.max_step or 0) > 0, "there is no step to speak of")
    for k, solve in enumerate(method.solves):
        are_known = all(0 <= v <= k for v in (solve.scale or 0, *dict(solve.weights)))
        weights = [weight for _, weight in solve.weights]
        require(are_known and all(w >= 0 for w in weights), "a solve is malformed")
        require(sum(weights) <= statement.lookahead, "a stage lies too late")
    model, faces = statement.model, statement.faces
    check_start(setting, faces)
    for face in faces:
        is_kept = all(keeps_total(flow.changes, face.weights) for flow in model.flows)
        require(is_kept, "a flow does not keep a total")
    yield from are_defined(setting, faces, model.formulas, statement.conditions, negative)
    check_flows(setting)
    yield from never_overdraw(setting, faces)
    for face in faces:
        yield from carries_face(setting, faces, face, ())
    for flow in model.flows:
        for x, change in flow.changes:
            about = f"no flow takes from {x} when it is empty"
            for domain, loss in setting.cases((), scaled(-change, flow.rate)):
                yield Obligation(domain.where(x, True), setting.expand(loss), Fraction(0), about)
