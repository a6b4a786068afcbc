"""Decide the paper's claims."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from symseir.base.display import Displayed
from symseir.base.errors import unknown
from symseir.methods.loading import load_method
from symseir.methods.method import Method
from symseir.paper import continuous, euler, lemmas, runge_kutta
from symseir.paper.incidence import IncidenceCheck, check_incidence
from symseir.paper.setting import Setting, abstract_model
from symseir.paper.statements import Argument, Statement, Step
from symseir.proof.claims import Claim
from symseir.proof.enclosure import check_positive
from symseir.proof.polynomials import check_claim
from symseir.proof.verdicts import Decision, Verdict, all_of, refuted_by, undecided
from symseir.search.certificates import find_certificate

STATEMENTS = {s.id: s for part in (continuous, euler, lemmas, runge_kutta) for s in part.STATEMENTS}
EVERY_METHOD = "every method"
# A claim about every method falls with one. These are the paper's own.
WITNESS_METHODS = ("euler", "ssprk22", "ssprk33", "ssprk104")


@dataclass(frozen=True, repr=False)
class Finding(Displayed):
    """The verdict on one claim. `scope` is "every method" or the name of one."""

    id: str
    scope: str
    verdict: Verdict
    reason: str
    witness: dict[str, Any] | None
    rests_on: tuple[str, ...]
    _argument: Argument

    def __repr__(self) -> str:
        return f"<{self.id}: {self.verdict}, as a claim about {self.scope}>"

    def to_json(self) -> dict[str, Any]:
        statement = STATEMENTS[self.id]
        return {
            "id": self.id,
            "verdict": str(self.verdict),
            "scope": self.scope,
            "witness": self.witness,
            "rests_on": list(self.rests_on),
            "reason": self.reason,
            **{
                key: getattr(statement, key).replace("$", "")
                for key in ("place", "hypotheses", "conclusion")
            },
        }

    def _page(self) -> Any:
        from symseir.paper.pages import finding_page

        return finding_page(self)


@dataclass(frozen=True)
class Verification(Displayed):
    """Iterate over it, or index it by the id of a claim."""

    claims: tuple[Finding, ...]

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.claims)

    def __getitem__(self, claim_id: str) -> Finding:
        return {finding.id: finding for finding in self.claims}[claim_id]

    @property
    def is_settled(self) -> bool:
        """Nothing is undecided, and every refuted claim has a proved correction."""
        proved = {finding.id for finding in self if finding.verdict is Verdict.PROVED}
        return all(
            f.id in proved or (f.verdict is Verdict.REFUTED and f"{f.id}-corrected" in proved)
            for f in self
        )

    def to_json(self) -> dict[str, Any]:
        return {"claims": [finding.to_json() for finding in self]}

    def _page(self) -> Any:
        from symseir.paper.pages import summary_page

        return summary_page(self)


def verify(method: Any = None, claims: Iterable[str] = ()) -> Verification:
    """Decide the paper's claims for every explicit SSP method, or for one.

    >>> verify("ssprk33", ["lemma1-b-range"])["lemma1-b-range"]
    <lemma1-b-range: proved, as a claim about SSPRK(3,3)>
    """
    wanted = [claims] if isinstance(claims, str) else list(claims)
    for name in wanted:
        if name not in STATEMENTS:
            raise unknown("claim", name, STATEMENTS)
    chosen = [
        name
        for name in STATEMENTS
        if not wanted or {name, name.removesuffix("-corrected")} & set(wanted)
    ]
    judge = Judge(Setting(abstract_model()), None if method is None else load_method(method))
    return Verification(tuple(map(judge.finding, chosen)))


@lru_cache(maxsize=4096)
def check_obligation(obligation: Any) -> Decision:
    if isinstance(obligation, Claim):
        return check_claim(obligation, find_certificate)
    if isinstance(obligation, IncidenceCheck):
        return all_of(check_incidence(obligation.function).values(), "it meets (C1)–(C4)")
    return check_positive(obligation)


class Judge:
    def __init__(self, setting: Setting, method: Method | None) -> None:
        self.setting, self.method = setting, method
        self._found: dict[str, Finding] = {}

    def finding(self, name: str) -> Finding:
        if name not in self._found:
            statement = STATEMENTS[name]
            argument = self._argument(statement)
            decision = self.decide(argument)
            scope = (
                self.method.name if self.method and statement.depends_on_method else EVERY_METHOD
            )
            witness = dict(decision.witness) if decision.witness else None
            self._found[name] = Finding(
                name, scope, decision.verdict, decision.reason, witness, decision.rests_on, argument
            )
        return self._found[name]

    def _argument(self, statement: Statement) -> Argument:
        if not statement.depends_on_method:
            return statement.argue(self.setting)
        if self.method is not None:
            if self.method._stepping()[1] is None:
                return Argument(
                    obstacle=f"{self.method.name} has C = 0, and the claim is about methods "
                    "with C > 0"
                )
            return statement.argue(self.setting, self.method)
        attempts = (statement.argue(self.setting, load_method(name)) for name in WITNESS_METHODS)
        held = Argument(
            obstacle="it holds for the methods that were tried, which is no proof for all"
        )
        return next((argument for argument in attempts if argument.witness), held)

    def decide(self, argument: Argument) -> Decision:
        if argument.obstacle:
            return undecided(argument.obstacle)
        needed = [
            Decision(f.verdict, f"the claim {f.id}", None, f.rests_on)
            for f in map(self.finding, argument.needs)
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
