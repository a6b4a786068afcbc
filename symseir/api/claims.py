"""The paper's recurrences and claims."""

from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import sympy

from symseir.api.decisions import Decision, public_decision
from symseir.api.display import Displayed, frame_of
from symseir.api.method import Method, MethodLike, method_of, runge_kutta_of
from symseir.kernel.verdicts import Verdict
from symseir.methods.recurrences import StageTotals, Z, stage_totals
from symseir.methods.runge_kutta import RungeKutta
from symseir.paper.method_lemmas import decide_lemmas
from symseir.paper.verification import Judgement, is_settled, judge_claims
from symseir.report.document import Document

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, repr=False)
class Recurrences(Displayed):
    """Stage i holds N^(i) ≤ A[i]·N + (τ/C)·K·B[i], with A and B polynomials in z = τμ/C.

    For μ = 0, N^(i) = N + (τ/C)·Σ_j gamma[i, j]·Π_j. Indices start at 0, and the last is the step.
    """

    method: Method
    z: sympy.Symbol
    A: tuple[sympy.Expr, ...]
    B: tuple[sympy.Expr, ...]
    gamma: sympy.ImmutableMatrix

    @cached_property
    def _totals(self) -> StageTotals:
        return stage_totals(runge_kutta_of(self.method))

    @cached_property
    def lemmas(self) -> dict[str, Decision]:
        """For 0 ≤ z ≤ 1: 0 ≤ A ≤ 1, 0 ≤ B ≤ C·c, z·B = 1 − A, γ = C·𝒦, 0 ≤ γ ≤ 1."""
        return {name: public_decision(each) for name, each in decide_lemmas(self._totals).items()}

    def _page(self) -> Document:
        from symseir.report.method_pages import recurrence_section

        return recurrence_section(self._totals)


def recurrences(method: MethodLike) -> Recurrences:
    """Push N' = Π − μN through the stages of a method.

    >>> recurrences("ssprk22").A[-1]
    z**2/2 - z + 1
    """
    chosen = runge_kutta_of(method)
    totals = stage_totals(chosen)
    return Recurrences(method_of(chosen), Z, totals.A, totals.B, totals.gamma)


@dataclass(frozen=True, repr=False)
class Finding(Displayed):
    """The verdict on one claim. `scope` is "every method" or the name of one."""

    id: str
    scope: str
    verdict: Verdict
    reason: str
    witness: dict[str, Any] | None
    rests_on: tuple[str, ...]
    _method: RungeKutta | None = field(default=None, compare=False)
    _derived_from: ClassVar[Mapping[str, str]] = {"_judgement": "_method"}

    @cached_property
    def _judgement(self) -> Judgement:
        judgements = judge_claims(self._method, [self.id])
        return next(each for each in judgements if each.statement.id == self.id)

    def __repr__(self) -> str:
        return f"<{self.id}: {self.verdict}, as a claim about {self.scope}>"

    def to_json(self) -> dict[str, Any]:
        statement = self._judgement.statement
        return {
            "id": self.id,
            "verdict": str(self.verdict),
            "scope": self.scope,
            "witness": self.witness,
            "rests_on": list(self.rests_on),
            "reason": self.reason,
            "place": statement.place,
            "hypotheses": statement.given_text.replace("$", ""),
            "conclusion": statement.claimed_text.replace("$", ""),
            "obligations": len(self._judgement.argument.steps),
            "coq": list(self._judgement.in_coq),
            "cited": list(self._judgement.cited),
        }

    def _page(self) -> Document:
        from symseir.report.paper_pages import finding_page

        return finding_page(self._judgement)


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
        return is_settled(judgements_of(self))

    def to_json(self) -> dict[str, Any]:
        return {"claims": [finding.to_json() for finding in self]}

    def to_pandas(self) -> "DataFrame":
        """A row for each claim."""
        return frame_of([finding.to_json() for finding in self], "id")

    def _page(self) -> Document:
        from symseir.report.paper_pages import summary_page

        return summary_page(judgements_of(self))


def verify(method: MethodLike | None = None, claims: Iterable[str] = ()) -> Verification:
    """Decide the paper's claims for every explicit SSP method, or for one.

    >>> verify("ssprk33", ["lemma1-b-range"])["lemma1-b-range"]
    <lemma1-b-range: proved, as a claim about SSPRK(3,3)>
    """
    chosen = None if method is None else runge_kutta_of(method)
    return Verification(tuple(_finding(each, chosen) for each in judge_claims(chosen, claims)))


def judgements_of(verification: Verification) -> list[Judgement]:
    return [finding._judgement for finding in verification]


def _finding(judgement: Judgement, method: RungeKutta | None) -> Finding:
    decision = judgement.decision
    finding = Finding(
        id=judgement.statement.id,
        scope=judgement.scope,
        verdict=decision.verdict,
        reason=decision.reason,
        witness=deepcopy(dict(decision.witness)) if decision.witness else None,
        rests_on=decision.rests_on,
        _method=method,
    )
    vars(finding)["_judgement"] = judgement
    return finding
