"""Decide the paper's claims."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from symseir.errors import unknown
from symseir.expressions.terms import to_term
from symseir.kernel.claims import check_positive
from symseir.kernel.verdicts import Decision, Verdict, all_of, refuted_by, undecided
from symseir.methods.loading import read_method
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.stepping import scheme_of
from symseir.models.building import build_system
from symseir.paper import continuous, euler, lemmas, runge_kutta
from symseir.paper.incidence import IncidenceCheck, decide_incidence
from symseir.paper.setting import Setting, abstract_model
from symseir.paper.statements import Argument, PaperClaim, Step
from symseir.search.claims import Claim
from symseir.search.deciding import try_to_prove

STATEMENTS = {s.id: s for part in (continuous, euler, lemmas, runge_kutta) for s in part.STATEMENTS}
ABOUT_SSP_METHODS = {s.id for part in (lemmas, runge_kutta) for s in part.STATEMENTS}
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
    if isinstance(obligation, Claim):
        return try_to_prove(obligation)
    if isinstance(obligation, IncidenceCheck):
        return all_of(decide_incidence(obligation.function).values(), "it meets (C1)–(C4)")
    return check_positive(to_term(obligation))


class Judge:
    def __init__(self, setting: Setting, method: RungeKutta | None) -> None:
        self.setting, self.method = setting, method
        self._found: dict[str, Judgement] = {}

    def judgement(self, name: str) -> Judgement:
        if name not in self._found:
            statement = STATEMENTS[name]
            obstacle = self._obstacle() if name in ABOUT_SSP_METHODS else ""
            argument = Argument(obstacle=obstacle) if obstacle else self._argument(statement)
            decision = self.decide(argument)
            is_own = obstacle or statement.depends_on_method
            scope = self.method.name if self.method and is_own else EVERY_METHOD
            self._found[name] = Judgement(statement, scope, decision, argument)
        return self._found[name]

    def _obstacle(self) -> str:
        """Why the method is not among those of which Theorem 3 and its lemmas speak."""
        if self.method is None or scheme_of(self.method).is_convex:
            return ""
        return f"{self.method.name} has C = 0, and the claim is about methods with C > 0"

    def _argument(self, statement: PaperClaim) -> Argument:
        if not statement.depends_on_method:
            return statement.argue(self.setting)
        if self.method is not None:
            return statement.argue(self.setting, self.method)
        attempts = (statement.argue(self.setting, read_method(name)) for name in WITNESS_METHODS)
        held = Argument(
            obstacle="it holds for the methods that were tried, which is no proof for all"
        )
        return next((argument for argument in attempts if argument.witness), held)

    def decide(self, argument: Argument) -> Decision:
        if argument.obstacle:
            return undecided(argument.obstacle)
        needed = [
            replace(self.judgement(name).decision, reason=f"the claim {name}", witness=None)
            for name in argument.needs
        ]
        parts = [*needed, *self._checked(argument.steps)]
        whole = all_of(
            parts, f"{len(argument.steps)} obligations were checked exactly", argument.rests_on
        )
        if argument.witness is None:
            return whole
        return refuted_by([whole], "the counterexample was replayed exactly", argument.witness)

    def _checked(self, steps: Iterable[Step]) -> Iterator[Decision]:
        for step in steps:
            decision = check_obligation(step.obligation)
            yield decision
            if decision.verdict is not Verdict.PROVED:
                return
