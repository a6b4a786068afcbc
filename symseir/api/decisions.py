"""Decisions on a caller's own claims."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import TypeAlias

import sympy

from symseir.api.display import Displayed, fields_of
from symseir.api.model import Section
from symseir.kernel import verdicts
from symseir.paper.incidence import decide_incidence
from symseir.report.document import Document
from symseir.statements.claims import claim
from symseir.theory.lemmas.decisions import decide_claim

RelationLike: TypeAlias = str | sympy.Rel


@dataclass(frozen=True)
class Decision(verdicts.Decision, Displayed):
    """A verdict with its reason, its witness if refuted, and the theorems that it leans on."""

    def _page(self) -> Document:
        from symseir.report.model_pages import decision_page

        return decision_page(self)


def public_decision(decision: verdicts.Decision) -> Decision:
    """The witness is copied, for the decision may be in a cache."""
    return Decision(**fields_of(decision, witness=deepcopy(decision.witness)))


def prove(
    shows: RelationLike | Sequence[RelationLike], given: Iterable[RelationLike] = ()
) -> Decision:
    """Decide a relation, for all real values and all functions that satisfy `given`.

    Relations are text or SymPy relations. Every name is a variable, and so is pi unless the text
    has sin, cos or atan. Assumptions on SymPy symbols are ignored.

    >>> prove("S - h*beta*S*I/N >= 0", given=["S >= 0", "0 <= I <= N", "N > 0",
    ...       "h >= 0", "beta >= 0", "h*beta <= 1"]).verdict
    <Verdict.PROVED: 'proved'>
    >>> print(prove("x^2 >= x", given=["x >= 0"]).verdict)
    refuted
    """
    return public_decision(decide_claim(claim(given, shows)))


def check_incidence(
    f: str | sympy.Expr, parameters: Section | None = None, *, ranges: Section | None = None
) -> dict[str, Decision]:
    """Decide, on x ≥ 0: (C1) f ≥ 0, (C2) f(0) = 0, (C3) |f| ≤ α·x, (C4) f is locally Lipschitz.

    `f` is text or a SymPy expression in x, or in I.

    >>> [str(d.verdict) for d in check_incidence("a*sqrt(x)", {"a": 2}).values()]
    ['proved', 'proved', 'refuted', 'refuted']
    """
    found = decide_incidence(f, parameters, ranges)
    return {name: public_decision(decision) for name, decision in found.items()}
