"""Decide the paper's claims."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from symseir.errors import unknown
from symseir.expressions.terms import to_term
from symseir.kernel.claims import check_counterexample, check_positive
from symseir.kernel.trials import Trial, check_trial
from symseir.kernel.verdicts import Decision, Verdict, all_of, confirmed, refuted_by, undecided
from symseir.methods.lookup import read_method
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.schemes import scheme_of
from symseir.models.reader.builder import build_system
from symseir.paper import continuous, euler, lemmas, runge_kutta
from symseir.paper.coq import coq_theorems
from symseir.paper.goals import Argument, Goal, NoArgument, Step
from symseir.paper.incidence import IncidenceCheck, decide_incidence
from symseir.paper.setting import Setting, abstract_model
from symseir.paper.statements import At, Conclusion, PaperClaim
from symseir.paper.trials import AtPoint
from symseir.search.inequalities.polynomial_claims import try_to_prove
from symseir.statements.claims import Claim, kernel_claim

_ABOUT = {continuous: At.TIMES, euler: At.STEPS, lemmas: At.STAGES, runge_kutta: At.STAGES}
STATEMENTS = {each.id: each for part in _ABOUT for each in part.STATEMENTS}
_MOMENTS = {each.id: moment for part, moment in _ABOUT.items() for each in part.STATEMENTS}
EVERY_METHOD = "every method"
# A claim about every method falls with one. These are the paper's own.
WITNESS_METHODS = ("euler", "ssprk22", "ssprk33", "ssprk104")


@dataclass(frozen=True)
class Judgement:
    """The decision on one claim, with the argument that led to it."""

    statement: PaperClaim
    scope: str  # "every method", or the name of one
    decision: Decision
    argument: Argument

    @property
    def in_coq(self) -> dict[str, str]:
        """What derivations/coq proves of this very verdict. It speaks of every method."""
        is_ours = self.scope == EVERY_METHOD and self.statement == STATEMENTS[self.statement.id]
        if not is_ours or self.decision.verdict is Verdict.UNDECIDED:
            return {}
        return coq_theorems(self.statement.id, self.decision.verdict is Verdict.REFUTED)

    @property
    def cited(self) -> tuple[str, ...]:
        """The theorems that no machine has checked."""
        return () if self.in_coq else self.decision.rests_on


def is_settled(judgements: Sequence[Judgement]) -> bool:
    """Nothing is undecided, and every refuted claim has a proved correction."""
    verdicts = {each.statement.id: each.decision.verdict for each in judgements}
    proved = {name for name, verdict in verdicts.items() if verdict is Verdict.PROVED}
    return all(
        name in proved or (verdict is Verdict.REFUTED and f"{name}-corrected" in proved)
        for name, verdict in verdicts.items()
    )


def judge_claims(method: RungeKutta | None, claims: Iterable[str] = ()) -> list[Judgement]:
    """For one method, or for all. A claim that is named brings its correction with it."""
    wanted = [claims] if isinstance(claims, str) else list(claims)
    for name in wanted:
        if name not in STATEMENTS:
            raise unknown("claim", name, STATEMENTS)
    chosen = [
        name
        for name in STATEMENTS
        if not wanted or {name, name.removesuffix("-corrected")} & set(wanted)
    ]
    return list(map(Judge(Setting(build_system(abstract_model())), method).judgement, chosen))


@lru_cache(maxsize=4096)
def check_obligation(obligation: Any) -> Decision:
    """Proved if the kernel accepts it."""
    if isinstance(obligation, Claim):
        return try_to_prove(obligation)
    if isinstance(obligation, IncidenceCheck):
        return all_of(decide_incidence(obligation.function).values(), "it meets (C1)–(C4)")
    if not isinstance(obligation, Trial | AtPoint):
        return check_positive(to_term(obligation))
    found = [check_trial(obligation)] if isinstance(obligation, Trial) else _at_point(obligation)
    return confirmed(next((each for each in found if each.verdict is Verdict.REFUTED), found[0]))


def _at_point(obligation: AtPoint) -> list[Decision]:
    claim, point = kernel_claim(obligation.claim), {to_term(x): v for x, v in obligation.point}
    if not point.keys() >= set(claim.variables):
        return [undecided("the point does not give every variable a value")]
    return [check_counterexample(claim, relation, point) for relation in claim.shows]


class Judge:
    def __init__(self, setting: Setting, method: RungeKutta | None) -> None:
        self.setting, self.method = setting, method
        self._found: dict[PaperClaim, Judgement] = {}

    def judgement(self, name: str) -> Judgement:
        return self.judge(STATEMENTS[name])

    def judge(self, statement: PaperClaim) -> Judgement:
        """A counterexample is tried first, where the claim has a search for one."""
        if statement not in self._found:
            is_of_stages = _MOMENTS[statement.id] is At.STAGES
            obstacle = self._obstacle() if is_of_stages else ""
            method = self.method if is_of_stages and (obstacle or statement.refute) else None
            arguments = (
                [Argument(obstacle=obstacle)] if obstacle else self._tries(statement, method)
            )
            for argument in arguments:
                if (decision := self.decide(argument)).verdict is not Verdict.UNDECIDED:
                    break
            scope = method.name if method else EVERY_METHOD
            self._found[statement] = Judgement(statement, scope, decision, argument)
        return self._found[statement]

    def _obstacle(self) -> str:
        """Why the method is not among those of which Theorem 3 and its lemmas speak."""
        if self.method is None or scheme_of(self.method).is_convex:
            return ""
        return f"{self.method.name} has C = 0, and the claim is about methods with C > 0"

    def _tries(self, statement: PaperClaim, method: RungeKutta | None) -> Iterator[Argument]:
        def goal(conclusion: Conclusion, own: RungeKutta | None) -> Goal:
            hypotheses = (*statement.hypotheses, *conclusion.provided)
            found = Goal(self.setting, _MOMENTS[statement.id], hypotheses, conclusion.shows, own)
            found.require_known_words()
            return found

        is_open = method is None and _MOMENTS[statement.id] is At.STAGES
        for own in map(read_method, WITNESS_METHODS) if is_open else [method]:
            with suppress(NoArgument):
                if statement.refute:
                    yield statement.refute(goal(statement.conclusions[0], own))
        try:
            parts = [each.argue(goal(each, method)) for each in statement.conclusions]
        except NoArgument:
            yield Argument(obstacle="no argument is known for a statement of this form")
            return
        yield Argument(
            list(dict.fromkeys(step for part in parts for step in part.steps)),
            tuple(dict.fromkeys(name for part in parts for name in part.needs)),
            tuple(dict.fromkeys(theorem for part in parts for theorem in part.rests_on)),
        )

    def decide(self, argument: Argument) -> Decision:
        if argument.obstacle:
            return undecided(argument.obstacle)
        needed = [
            replace(self.judgement(name).decision, reason=f"the claim {name}", witness=None)
            for name in argument.needs
        ]
        count = len(argument.steps)
        reason = f"the kernel checked {count} obligation{'' if count == 1 else 's'}"
        whole = all_of([*needed, *self._checked(argument.steps)], reason, argument.rests_on)
        if argument.witness is None:
            return whole
        return refuted_by([whole], "the kernel replayed the counterexample", argument.witness)

    def _checked(self, steps: Iterable[Step]) -> Iterator[Decision]:
        for step in steps:
            decision = check_obligation(step.obligation)
            yield decision
            if decision.verdict is not Verdict.PROVED:
                return
