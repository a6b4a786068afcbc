"""The verdicts on the paper, and each proof step by step."""

from collections.abc import Sequence
from typing import Any

from symseir.paper.incidence import IncidenceCheck
from symseir.paper.statements import CROSS_CHECKED_STAGES, Step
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
from symseir.search.claims import Claim

CITATION = (
    "B. M. Takács, G. Svantnerné Sebestyén and I. Faragó, High-order reliable numerical "
    "methods for epidemic models with non-constant recruitment rate, arXiv:2402.10549."
)
_ASSUMPTIONS = (
    "Throughout, $μ, σ, γ, δ ≥ 0$, the start is non-negative, $f$ meets (C1)–(C4) on $x ≥ "
    "0$, and $Π$ is "
    "continuous with $0 ≤ Π ≤ K$. A method is explicit, with $C > 0$ and weights that sum to "
    "1. In the steps, "
    "$h$ is Euler's step, $g = τ/C$, $z = gμ$, $f$ stands for $f(I)$, and $U$ is the total "
    "at a stage."
)


def summary_page(judgements: Sequence[Judgement]) -> Document:
    rows: Rows = [
        [j.statement.id, verdict(j.decision.verdict), j.scope, prose(j.statement.conclusion)]
        for j in judgements
    ]
    return [Table(["claim", "verdict", "claimed for", "conclusion"], rows)]


def _step(step: Step) -> Document:
    obligation = step.obligation
    if isinstance(obligation, IncidenceCheck):
        return [Paragraph(prose(step.text)), Equations([math("f(x) = @", obligation.function)])]
    if not isinstance(obligation, Claim):
        return [Paragraph(prose(step.text)), Equations([math("@ > 0", obligation)])]
    given: list[Any] = [
        part for relation in obligation.given for part in (math("@", relation), ", ")
    ][:-1]
    lead = [*prose(step.text), *([" given ", *given, ","] if given else [])]
    return [Paragraph(lead), Equations([math("@", relation) for relation in obligation.shows])]


def finding_page(judgement: Judgement, level: int = 2) -> Document:
    statement, argument, decision = judgement.statement, judgement.argument, judgement.decision
    rows: list[Any] = [
        ["where", statement.place],
        ["given", prose(statement.hypotheses)],
        ["claim", prose(statement.conclusion)],
        [
            "verdict",
            [verdict(decision.verdict), f", as a claim about {judgement.scope}: {decision.reason}"],
        ],
        *witness_rows(decision.witness or {}),
        *(["uses", Code(name)] for name in argument.needs),
        *(["rests on", theorem] for theorem in decision.rests_on),
    ]
    document: Document = [Heading(statement.id, level), Table(None, rows)]
    document += [
        block for step in argument.steps if not step.is_cross_check for block in _step(step)
    ]
    if any(step.is_cross_check for step in argument.steps):
        text = (
            "The reduction to sums is cross-checked with fully symbolic $α$ for 1 to "
            f"{CROSS_CHECKED_STAGES} stages."
        )
        document.append(Paragraph(prose(text)))
    return document


def steps_page(judgements: Sequence[Judgement]) -> Document:
    steps = (block for each in judgements for block in finding_page(each, level=1))
    return [Paragraph(prose(_ASSUMPTIONS)), *steps]


def proofs_page(judgements: Sequence[Judgement]) -> Document:
    document: Document = [
        Heading("The paper's claims", 1),
        Paragraph(CITATION),
        Paragraph(prose(_ASSUMPTIONS)),
    ]
    return (
        document
        + summary_page(judgements)
        + [block for j in judgements for block in finding_page(j)]
    )
