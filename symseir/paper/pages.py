"""The verdicts on the paper, and each proof step by step."""

from typing import Any

from symseir.paper.incidence import IncidenceCheck
from symseir.paper.statements import CROSS_CHECKED_STAGES, Step
from symseir.paper.verification import STATEMENTS, Finding, Verification
from symseir.proof.claims import Claim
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


def summary_page(verification: Verification) -> Document:
    rows: Rows = [
        [f.id, verdict(f.verdict), f.scope, prose(STATEMENTS[f.id].conclusion)]
        for f in verification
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


def finding_page(finding: Finding, level: int = 2) -> Document:
    statement, argument = STATEMENTS[finding.id], finding._argument
    rows: list[Any] = [
        ["where", statement.place],
        ["given", prose(statement.hypotheses)],
        ["claim", prose(statement.conclusion)],
        [
            "verdict",
            [verdict(finding.verdict), f", as a claim about {finding.scope}: {finding.reason}"],
        ],
        *witness_rows(finding.witness or {}),
        *(["uses", Code(name)] for name in argument.needs),
        *(["rests on", theorem] for theorem in finding.rests_on),
    ]
    document: Document = [Heading(finding.id, level), Table(None, rows)]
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


def assumptions() -> Paragraph:
    return Paragraph(prose(_ASSUMPTIONS))


def proofs_page(verification: Verification) -> Document:
    document: Document = [Heading("The paper's claims", 1), Paragraph(CITATION), assumptions()]
    return (
        document
        + summary_page(verification)
        + [block for f in verification for block in finding_page(f)]
    )
