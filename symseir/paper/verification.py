"""Decide the paper's claims."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy

from symseir.errors import located, unknown
from symseir.expressions.nodes import symbols_of
from symseir.expressions.terms import to_term
from symseir.kernel.claims import check_positive
from symseir.kernel.contexts import equal
from symseir.kernel.terms import number, variable
from symseir.kernel.trials import Trial, check_trial
from symseir.kernel.verdicts import Decision, Verdict, all_of, confirmed, refuted_by, undecided
from symseir.methods.lookup import read_method
from symseir.methods.recurrences import Z
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.schemes import scheme_of
from symseir.models.reader.builder import build_system
from symseir.paper import continuous, euler, runge_kutta
from symseir.paper.coq import coq_theorems
from symseir.paper.goals import Argument, Goal, NoArgument, Step
from symseir.paper.incidence import IncidenceCheck, decide_incidence
from symseir.paper.lemmas import paper_lemmas
from symseir.paper.principles import total_law
from symseir.paper.setting import Setting, abstract_model
from symseir.paper.statements import At, Conclusion, PaperClaim
from symseir.statements.claims import Claim
from symseir.statements.lemma_files import LemmaFile
from symseir.statements.lemmas import Stated, stated_claim
from symseir.theory.lemmas.decisions import (
    EVERY_METHOD,
    Decided,
    decide_lemma,
    stated_lemmas,
    try_to_prove,
)

_ABOUT = {continuous: At.TIMES, euler: At.STEPS, runge_kutta: At.STAGES}
STATEMENTS = {each.id: each for part in _ABOUT for each in part.STATEMENTS}
_MOMENTS = {each.id: moment for part, moment in _ABOUT.items() for each in part.STATEMENTS}
# The paper's own τ = 20 and μ = 0.05 give this z for SSPRK(10,4).
_PAPERS_Z = equal(variable("z"), number(Fraction(1, 6)))
# A claim about every method falls with one. These are the paper's own.
WITNESS_METHODS = ("euler", "ssprk22", "ssprk33", "ssprk104")


@dataclass(frozen=True)
class Judgement:
    """The decision on one claim, with the argument that led to it.

    A lemma is `decided` from its file, and its statement here has only an id and a place.
    """

    statement: PaperClaim
    scope: str  # "every method", or the name of one
    decision: Decision
    argument: Argument
    is_the_papers: bool = True
    decided: Decided | None = None

    @property
    def in_coq(self) -> dict[str, str]:
        """What derivations/coq proves of this very verdict. It speaks of every method."""
        is_covered = self.is_the_papers and self.scope == EVERY_METHOD
        if not is_covered or self.decision.verdict is Verdict.UNDECIDED:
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
    """For one method, or for all."""
    judge = Judge(Setting(build_system(abstract_model()), paper_lemmas()), method)
    before = [name for name, moment in _MOMENTS.items() if moment is not At.STAGES]
    names = dict.fromkeys([*before, *judge.setting.lemmas, *STATEMENTS])
    return list(map(judge.judgement, _chosen(names, claims)))


def judge_lemmas(
    file: LemmaFile, method: RungeKutta | None, claims: Iterable[str] = ()
) -> list[Judgement]:
    """A user's own."""
    stated = stated_lemmas(file)
    with located(file.name):
        found = [decide_lemma(stated[name], method) for name in _chosen(stated, claims)]
    return list(map(_judgement_of, found))


def _judgement_of(decided: Decided) -> Judgement:
    statement = PaperClaim(decided.stated.id, decided.stated.title, (), ())
    return Judgement(statement, decided.scope, decided.decision, Argument(), False, decided)


def _chosen(names: Collection[str], claims: Iterable[str]) -> list[str]:
    """A claim that is named brings its correction with it."""
    wanted = [claims] if isinstance(claims, str) else list(claims)
    for name in wanted:
        if name not in names:
            raise unknown("claim", name, names)
    return [x for x in names if not wanted or {x, x.removesuffix("-corrected")} & set(wanted)]


@lru_cache(maxsize=4096)
def check_obligation(obligation: Any) -> Decision:
    """Proved if the kernel accepts it."""
    if isinstance(obligation, Claim | Stated):
        stated = stated_claim(obligation) if isinstance(obligation, Claim) else obligation
        return try_to_prove(stated).decision
    if isinstance(obligation, IncidenceCheck):
        return all_of(decide_incidence(obligation.function).values(), "it meets (C1)–(C4)")
    if isinstance(obligation, Trial):
        return confirmed(check_trial(obligation))
    return check_positive(to_term(obligation))


class Judge:
    def __init__(self, setting: Setting, method: RungeKutta | None) -> None:
        self.setting, self.method = setting, method
        self._found: dict[PaperClaim | str, Judgement] = {}

    def judgement(self, name: str) -> Judgement:
        if name in STATEMENTS:
            return self.judge(STATEMENTS[name])
        if name not in self._found:
            self._found[name] = self._of_a_lemma(self.setting.lemmas[name])
        return self._found[name]

    def _of_a_lemma(self, stated: Stated) -> Judgement:
        """One that speaks of the total needs the model to have that law."""
        has_z = any(Z in symbols_of(each) for each in stated.next.values())
        with located(self.setting.file.name):
            found = _judgement_of(decide_lemma(stated, self.method, [_PAPERS_Z] * has_z))
        decision, steps = found.decision, []
        if sympy.Symbol("N_i") in stated.stage and decision.verdict is Verdict.PROVED:
            steps = total_law(Goal(self.setting, At.STAGES, (), ()))
            decision = all_of([*self._checked(steps), decision], decision.reason)
        if decision.witness:  # the paper numbers its stages with i
            renamed = {"i" if key == "stage" else key: v for key, v in decision.witness.items()}
            decision = replace(decision, witness=renamed)
        is_the_papers = stated.id in self.setting.unchanged
        return replace(
            found, decision=decision, argument=Argument(steps), is_the_papers=is_the_papers
        )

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
            self._found[statement] = Judgement(
                statement, scope, decision, argument, statement == STATEMENTS[statement.id]
            )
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
        except NoArgument as why:
            yield Argument(obstacle=str(why) or "no argument is known for a statement of this form")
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
