"""The ceilings that a model writes out, as the 1 − x of a proportion or the N − I − R of S."""

from collections.abc import Iterator, Set
from fractions import Fraction

from symseir.kernel.algebra import Polynomial, term_of
from symseir.kernel.derivatives import derivative
from symseir.kernel.faces import Law
from symseir.kernel.inequalities import Slack
from symseir.kernel.intervals import INF, Extended
from symseir.kernel.setting import Setting
from symseir.kernel.statements import Face
from symseir.kernel.terms import Term, multiply, parts_of, power, scaled
from symseir.search.inequalities.forms import monomial_term, quotient, single
from symseir.search.inequalities.prover import MAX_PIVOTS, rounded_up
from symseir.search.regions.region import ProvedFace, Region

MAX_CEILINGS = 120


def written_ceilings(region: Region) -> list[Face]:
    """Each sum ceiling − Σ w·x that the start keeps. Of several, the lowest counts."""
    setting = region.setting
    found: dict[Face, None] = {}
    sums = (part for part in parts_of(setting.model.equations) if part.op == "+")
    for part in sums:
        face = _ceiling_in(region, part) if part.variables & setting.states else None
        if face and setting.start_of(face.weights).hi <= face.top:
            found[face] = None
    return list(found) if len(found) <= MAX_CEILINGS else []


def _ceiling_in(region: Region, total: Term) -> Face | None:
    """SymPy spreads a number over a sum, so 0.01·(N − S − I) may stand among other terms."""
    setting = region.setting
    groups = region.groups(total)
    members = [x for x in setting.model.compartments if single(x) in groups] if () in groups else []
    if not members or (len(members) < 2 and len(groups) > 2 and total in setting.model.equations):
        return None
    unit = next(iter(groups[single(members[0])]))  # such as 1/K, in 1 − x/K
    if unit:
        if region.domain.of_monomial(unit).lo <= 0:
            return None
        groups = region.groups(multiply(total, power(monomial_term(unit), -1)))
    slopes = [groups.get(single(x), {}) for x in members]
    if not all(slope.keys() == {()} and slope[()] < 0 for slope in slopes):
        return None
    least = min(-slope[()] for slope in slopes)
    weights = {x: -slope[()] / least for x, slope in zip(members, slopes, strict=True)}
    return _face_below(setting, weights, {m: c / least for m, c in groups.get((), {}).items()})


def _face_below(
    setting: Setting, weights: dict[Term, Fraction], ceiling: Polynomial
) -> Face | None:
    """Σ w·x ≤ ceiling. A parameter with a range joins the total, so each value has its own."""
    if setting.everywhere.of_polynomial(ceiling).lo <= 0:
        return None
    for p, _ in setting.model.ranges:
        if single(p) in ceiling:
            weights[p] = -ceiling.pop(single(p))
    top = setting.everywhere.of_polynomial(ceiling).hi
    return Face(tuple(weights.items()), rounded_up(top)) if isinstance(top, Fraction) else None


def closed_by(region: Region, faces: list[Face]) -> Region | None:
    """The region with those of the faces that hold each other in, or None if none do."""
    region.prover.written.update(faces)
    while faces and region.prover.budget.left > 0:
        premises = len(region.proved_faces) + len(faces)
        trial = region.extended(
            ProvedFace(face, Law(Fraction(0), Fraction(0), 0)) for face in faces
        )
        rates = {face: _least_rate(trial, face) for face in faces if trial.carries(face)}
        held = {face: rate for face, rate in rates.items() if rate is not None}
        if len(held) == len(faces):
            return region.extended(
                ProvedFace(f, Law(r, r * f.top, premises)) for f, r in held.items()
            )
        faces = list(held)
    return None


def _least_rate(region: Region, face: Face) -> Fraction | None:
    """A rate with n' ≤ rate·(top − n). The lower it is, the longer the step."""
    weights = dict(face.weights)
    rates = sorted({Fraction(max(rate, 0)) for rate in _rates(region, face) if rate != INF})
    for rate in map(rounded_up, rates):
        if region.upper(region.slope_of(weights, rate), rate * face.top) <= rate * face.top:
            return rate
    return None


def _rates(region: Region, face: Face) -> Iterator[Extended]:
    setting = region.setting
    slope = region.slope_of(dict(face.weights))
    members = [(x, w) for x, w in face.weights if x in setting.states]
    # n' = Q·(top − n) + R, where R may be ≤ 0.
    slack = Slack(region.faces.index(face)).polynomial(region.domain)
    for x, _ in members[:MAX_PIVOTS]:
        factor = quotient(setting.expand, setting.expand(slope), slack, single(x))
        yield region.upper(term_of(factor))
    # Steep enough that n' + rate·n rises with n, so that it is largest on the face.
    enclose = setting.everywhere.within(region.faces)
    yield max(enclose(scaled(-1, derivative(slope, x))).hi / w for x, w in members)


def covers(face: Face, compartments: Set[Term]) -> bool:
    return any(x in compartments for x, _ in face.weights)
