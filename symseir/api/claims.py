"""The paper's recurrences and claims, and a user's own lemmas."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import sympy

from symseir.api.decisions import Decision, public_decision
from symseir.api.display import Displayed, frame_of
from symseir.api.method import Method, MethodLike, method_of, runge_kutta_of
from symseir.api.model import Model, source_of
from symseir.errors import InputError, located
from symseir.expressions.printer import text_of
from symseir.kernel.lemmas import LemmaProof, Witness
from symseir.kernel.verdicts import Verdict
from symseir.methods.recurrences import StageTotals, Z, stage_totals
from symseir.methods.runge_kutta import RungeKutta
from symseir.paper.method_lemmas import decide_lemmas
from symseir.paper.verification import Judgement, is_settled, judge_claims, judge_lemmas
from symseir.report.document import Document, Heading
from symseir.report.formats.files import write_document
from symseir.statements.certificates.layout import Evidence, Lemmas
from symseir.statements.certificates.writer import stored_text
from symseir.statements.lemma_files import LemmaFile, is_a_lemma_file, lemma_file, read_lemmas
from symseir.theory.lemmas.decisions import Decided
from symseir.theory.lemmas.witnesses import text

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
    """The verdict on one claim. `scope` says for what it was claimed, as "every method"."""

    id: str
    scope: str
    verdict: Verdict
    reason: str
    witness: dict[str, Any] | None
    rests_on: tuple[str, ...]
    _method: RungeKutta | None = field(default=None, compare=False)
    _file: LemmaFile | None = field(default=None, compare=False)
    _derived_from: ClassVar[Mapping[str, str]] = {"_judgement": "_method"}

    @cached_property
    def _judgement(self) -> Judgement:
        judgements = _judged(self._file, self._method, [self.id])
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
        } | (_of_a_lemma(decided) if (decided := self._judgement.decided) else {})

    def _page(self) -> Document:
        from symseir.report.paper_pages import finding_page, lemmas_page

        return lemmas_page([self._judgement], True) if self._file else finding_page(self._judgement)


def _of_a_lemma(decided: Decided) -> dict[str, Any]:
    stated, evidence = decided.stated, decided.evidence
    return {
        "hypotheses": "; ".join(text(stated, each) for each in (*stated.given, *stated.implied)),
        "conclusion": "; ".join(text(stated, each) for each in stated.shows),
        "obligations": len(evidence.arguments)
        if isinstance(evidence, LemmaProof)
        else int(bool(evidence)),
        "unused": [text(stated, each) for each in decided.unused],
        "fails_at": decided.fails_at,
        "stages": {x.name: list(map(text_of, values)) for x, values in decided.stages.items()},
    }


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

    @property
    def certificate(self) -> str | None:
        """The proofs and counterexamples of the lemmas among them, as JSON for `symseir check`."""
        decided = [each.decided for each in judgements_of(self) if each.decided]
        true = [(d.lemma, d.evidence) for d in decided if isinstance(d.evidence, LemmaProof)]
        false = [(d.lemma, d.evidence) for d in decided if isinstance(d.evidence, Witness)]
        if not (true or false):
            return None
        stated = Lemmas(tuple(x for x, _ in true), tuple(x for x, _ in false))
        return stored_text(stated, Evidence(tuple(p for _, p in true), tuple(w for _, w in false)))

    def write(self, path: str | Path) -> Path:
        """The claims with their proofs, as .md, .tex or .html."""
        from symseir.report.paper_pages import lemmas_page, proofs_page

        file, judgements = self.claims[0]._file, judgements_of(self)
        title = Path(file.name).stem if file else "The paper's claims"
        page = (
            [Heading(title, 1), *lemmas_page(judgements, True)] if file else proofs_page(judgements)
        )
        write_document(page, Path(path), title)
        return Path(path)

    def _page(self) -> Document:
        return page_for(self, in_detail=False)


def page_for(verification: Verification, in_detail: bool) -> Document:
    from symseir.report.paper_pages import lemmas_page, steps_page, summary_page

    judgements = judgements_of(verification)
    if verification.claims[0]._file:
        return lemmas_page(judgements, in_detail)
    return steps_page(judgements) if in_detail else summary_page(judgements)


def _with_lemmas_first(function: Callable[..., Verification]) -> Callable[..., Verification]:
    """A lemma file may stand where the released signature has the method."""

    @wraps(function)
    def either_way(*args: Any, **named: Any) -> Verification:
        if args and ("method" in named or is_a_lemma_file(args[0])):
            return function(named.pop("method", None), *args[1:], lemmas=args[0], **named)
        return function(*args, **named)

    return either_way


@_with_lemmas_first
def verify(
    method: MethodLike | None = None,
    claims: Iterable[str] = (),
    *,
    lemmas: str | os.PathLike[str] | Mapping[str, Any] | None = None,
) -> Verification:
    """Decide the paper's claims, or your own lemmas: for every explicit SSP method, or for one.

    `lemmas` is the path of a lemma file, or a dict with its keys. It may also be given first.

    >>> verify("ssprk33", ["lemma1-b-range"])["lemma1-b-range"]
    <lemma1-b-range: proved, as a claim about SSPRK(3,3)>
    >>> verify({"lemma": [{"id": "tangent", "shows": "exp(x) >= 1 + x"}]})["tangent"]
    <tangent: proved, as a claim about all values>
    """
    file = None if lemmas is None else _lemma_file_of(lemmas)
    chosen = None if method is None else runge_kutta_of(method)
    return Verification(
        tuple(_finding(each, chosen, file) for each in _judged(file, chosen, claims))
    )


def _lemma_file_of(source: object) -> LemmaFile:
    if isinstance(source, str | os.PathLike):
        return read_lemmas(Path(source))
    if not isinstance(source, Mapping):
        raise InputError("give the lemmas as the path of a file, or as a dict with the key 'lemma'")
    model = source.get("model")
    with located("lemmas"):
        own = {"model": source_of(model)} if isinstance(model, Model) else {}
        return lemma_file({**source, **own}, "lemmas", Path())


def _judged(
    file: LemmaFile | None, method: RungeKutta | None, claims: Iterable[str]
) -> list[Judgement]:
    return judge_lemmas(file, method, claims) if file else judge_claims(method, claims)


def judgements_of(verification: Verification) -> list[Judgement]:
    return [finding._judgement for finding in verification]


def _finding(judgement: Judgement, method: RungeKutta | None, file: LemmaFile | None) -> Finding:
    decision = judgement.decision
    finding = Finding(
        id=judgement.statement.id,
        scope=judgement.scope,
        verdict=decision.verdict,
        reason=decision.reason,
        witness=deepcopy(dict(decision.witness)) if decision.witness else None,
        rests_on=decision.rests_on,
        _method=method,
        _file=file,
    )
    vars(finding)["_judgement"] = judgement
    return finding
