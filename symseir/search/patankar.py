"""The theorem that Patankar steps of any size are safe for a model."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from itertools import chain

from symseir.expressions.nodes import Symbol
from symseir.expressions.terms import to_term
from symseir.kernel.faces import Law
from symseir.kernel.intervals import INF
from symseir.kernel.patankar import keeps_total, legs_of
from symseir.kernel.statements import Face, Patankar, Statement
from symseir.kernel.theorems import Certificate, Theorem, check, obligations
from symseir.kernel.verdicts import Decision, Rejected, require, undecided
from symseir.models.splits import other_splits
from symseir.models.system import System
from symseir.search.best_region import bare_region
from symseir.search.drafts import side_conditions
from symseir.search.regions.conservation import changes_by_events, conserved_quantities
from symseir.search.regions.region import ProvedFace
from symseir.statements.events import instants_of

Total = dict[Symbol, Fraction]
_CONSTANT = Law(Fraction(0), Fraction(0), 0)


@dataclass(frozen=True)
class PatankarProof:
    """`system` is the split into flows that it is about. Only the equations conserve `lost`."""

    system: System
    decision: Decision
    kept: tuple[Total, ...]
    lost: tuple[Total, ...]
    proved_faces: tuple[ProvedFace, ...] = ()
    theorem: Theorem | None = None


@lru_cache(maxsize=32)
def prove_patankar(system: System, method: Patankar) -> PatankarProof:
    failures = []
    for own in chain([system], other_splits(system)):
        kept, lost = totals_of(own)
        try:
            return _proved(PatankarProof(own, undecided(""), kept, lost), method)
        except Rejected as rejection:
            failures.append(PatankarProof(own, undecided(str(rejection)), kept, lost))
    return failures[0]


def totals_of(system: System) -> tuple[tuple[Total, ...], tuple[Total, ...]]:
    """The totals that Patankar steps keep, and some that only the equations keep.

    The first are those of the groups that legs connect, if no leg leads out of one or into it.
    """
    changes = [tuple((to_term(x), k) for x, k in flow.changes.items()) for flow in system.flows]
    groups = {term: [term] for term in (None, *map(to_term, system.compartments))}
    for source, target, _ in chain.from_iterable(map(legs_of, changes)):
        if groups[source] is not groups[target]:
            smaller, larger = sorted((groups[source], groups[target]), key=len)
            larger += smaller
            groups |= dict.fromkeys(smaller, larger)
    closed: dict[int, Total] = {}
    for x in system.compartments:
        if groups[to_term(x)] is not groups[None]:
            closed.setdefault(id(groups[to_term(x)]), {})[x] = Fraction(1)

    def is_kept(total: Total) -> bool:
        weights = tuple((to_term(x), weight) for x, weight in total.items())
        return all(keeps_total(each, weights) for each in changes)

    lost = (total for total in conserved_quantities(system) if not is_kept(total))
    jumps = changes_by_events(system)
    kept = (
        total
        for total in closed.values()
        if not any(sum(total.get(x, 0) * k for x, k in jump.items()) for jump in jumps)
    )
    return tuple(kept), tuple(lost)


def _proved(outline: PatankarProof, method: Patankar) -> PatankarProof:
    names = ", ".join(outline.system.abstract_names)
    require(not names, f"{names} must have a value")
    require(not (trouble := instants_of(outline.system).trouble), trouble)
    latest = max(sum(weight for _, weight in solve.weights) for solve in method.solves)
    region = bare_region(outline.system, Fraction(max(latest, 1)))
    setting, proved_faces = region.setting, []
    for total in outline.kept:
        for sign in (1, -1):
            weights = tuple((to_term(x), sign * weight) for x, weight in total.items())
            top = setting.start_of(weights).hi
            proved_faces += (
                [] if isinstance(top, float) else [ProvedFace(Face(weights, top), _CONSTANT)]
            )
    region = region.extended(proved_faces)
    conditions, negative = side_conditions(region, setting.model.formulas)
    statement = Statement(setting.model, region.faces, conditions, setting.lookahead, INF, method)
    certificate = Certificate((), negative, (), ())
    proofs = tuple(map(region.prover.proof_of, obligations(setting, statement, certificate)))
    theorem = check(statement, replace(certificate, proofs=proofs))
    return replace(
        outline, decision=theorem.step_bound, proved_faces=tuple(proved_faces), theorem=theorem
    )
