"""The verdicts on the paper, and each proof step by step."""

from collections.abc import Sequence
from typing import Any

from symseir.kernel.trials import Trial
from symseir.kernel.verdicts import Verdict
from symseir.paper import CITATION
from symseir.paper.goals import Step
from symseir.paper.incidence import IncidenceCheck
from symseir.paper.trials import AtPoint
from symseir.paper.verification import Judgement
from symseir.report.document import (
    Code,
    Document,
    Equations,
    Heading,
    Paragraph,
    Rows,
    Table,
    verdict,
)
from symseir.report.model_pages import witness_rows
from symseir.report.notation import math, prose
from symseir.report.theory.lemma_pages import LemmaPage
from symseir.statements.claims import Claim
from symseir.statements.lemmas import Stated
from symseir.theory.lemmas.decisions import try_to_prove

_ASSUMPTIONS = (
    "Throughout, $μ, σ, γ, δ ≥ 0$, the start is non-negative, $f$ meets (C1)–(C4) on $x ≥ 0$, and "
    "$Π$ is continuous with $0 ≤ Π ≤ K$. A method is explicit, with $C > 0$ and weights that sum "
    "to 1. We write $f$ for $f(I)$, $N_0$ for the total at the start, $t$ for the time, and $J$ "
    "for all that was recruited until then. Within a step, $g = τ/C$, $z = gμ$, $N_i$ is the total "
    "at stage $i$, and $W_i = ∑_j γ_{ij}Π_j$."
)
_WHO_CHECKS = (
    "The kernel has just checked each claim's obligations. Where Coq is named, derivations/coq "
    "proves the whole claim or its negation, and nothing is cited; symseir check runs those files."
)


def summary_page(judgements: Sequence[Judgement]) -> Document:
    rows: Rows = []
    for j in judgements:
        claim = LemmaPage(j.decided).conclusion() if j.decided else prose(j.statement.claimed_text)
        rows.append([j.statement.id, verdict(j.decision.verdict), j.scope, _checkers(j), claim])
    header = ["claim", "verdict", "claimed for", "checked by", "conclusion"]
    return [Table(header, rows), Paragraph(_WHO_CHECKS)]


def _checkers(judgement: Judgement) -> str:
    if judgement.decision.verdict is Verdict.UNDECIDED:
        return ""
    cited = f"; cites {', '.join(judgement.cited)}" if judgement.cited else ""
    return "kernel, Coq" if judgement.in_coq else f"kernel{cited}"


def _step(step: Step) -> Document:
    obligation = step.obligation
    if isinstance(obligation, IncidenceCheck):
        return [Paragraph(prose(step.text)), Equations([math("f(x) = @", obligation.function)])]
    if isinstance(obligation, Trial):
        return [Paragraph(prose(step.text))]
    if isinstance(obligation, Stated):
        page = LemmaPage(try_to_prove(obligation))
        return [Paragraph(prose(step.text)), *page.statement(), *page.evidence()]
    if isinstance(obligation, AtPoint):
        obligation = Claim((), obligation.claim.shows)
    if not isinstance(obligation, Claim):
        return [Paragraph(prose(step.text)), Equations([math("@ > 0", obligation)])]
    given: list[Any] = [
        part for relation in obligation.given for part in (math("@", relation), ", ")
    ][:-1]
    lead = [*prose(step.text), *([" given ", *given, ","] if given else [])]
    return [Paragraph(lead), Equations([math("@", relation) for relation in obligation.shows])]


def finding_page(judgement: Judgement, level: int = 2) -> Document:
    statement, argument, decision = judgement.statement, judgement.argument, judgement.decision
    steps = (block for step in argument.steps for block in _step(step))
    lemma = LemmaPage(judgement.decided) if judgement.decided else None
    claim = [["given", prose(statement.given_text)], ["claim", prose(statement.claimed_text)]]
    rows: list[Any] = [
        ["where", statement.place],
        *([] if lemma else claim),
        [
            "verdict",
            [verdict(decision.verdict), f", as a claim about {judgement.scope}: {decision.reason}"],
        ],
        *witness_rows(decision.witness or {}),
        *(["uses", Code(name)] for name in argument.needs),
        *(["cited", theorem] for theorem in judgement.cited),
        *(["in Coq", [Code(name), f" in {file}"]] for name, file in judgement.in_coq.items()),
    ]
    own = [*lemma.statement(), *lemma.evidence()] if lemma else []
    return [Heading(statement.id, level), Table(None, rows), *own, *steps]


def lemmas_page(judgements: Sequence[Judgement], with_proofs: bool) -> Document:
    """A user's own lemmas: each with its proof, or else in a line."""
    pages = [LemmaPage(each.decided) for each in judgements if each.decided]
    if with_proofs:
        return [block for page in pages for block in page.document()]
    return [block for page in pages for block in page.summary()]


def steps_page(judgements: Sequence[Judgement]) -> Document:
    steps = (block for each in judgements for block in finding_page(each, level=1))
    return [Paragraph(CITATION), Paragraph(prose(_ASSUMPTIONS)), *steps]


def proofs_page(judgements: Sequence[Judgement]) -> Document:
    front: Document = [Paragraph(CITATION), Paragraph(prose(_ASSUMPTIONS))]
    proofs = (block for j in judgements for block in finding_page(j))
    return [Heading("The paper's claims", 1), *front, *summary_page(judgements), *proofs]
