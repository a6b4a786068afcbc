"""Lemmas 1–3 for one method, decided on the polynomials that its scheme gives."""

from collections.abc import Iterable
from itertools import chain, repeat

import sympy

from symseir.expressions.nodes import ONE, ZERO, Expr, rational
from symseir.kernel.verdicts import Decision
from symseir.methods.recurrences import StageTotals, Z
from symseir.statements.claims import Claim, Relation
from symseir.theory.lemmas.decisions import decide_claim

Z_IN_UNIT_INTERVAL = (Relation(ZERO, "<=", Z), Relation(Z, "<=", ONE))


def decide_lemmas(totals: StageTotals) -> dict[str, Decision]:
    """For 0 ≤ z ≤ 1: 0 ≤ A ≤ 1, 0 ≤ B ≤ C·c, z·B = 1 − A, γ = C·𝒦, 0 ≤ γ ≤ 1."""
    scheme = totals.scheme
    scaled = [[rational(entry / scheme.size) for entry in row] for row in scheme.butcher_rows]
    entries = dict.fromkeys(zip(totals.gamma, chain(*scaled), strict=True))
    shows = {
        "lemma1-a-range": _between(totals.A, repeat(ONE)),
        "lemma1-b-range-corrected": _between(totals.B, (sympy.Add(*row) for row in scaled)),
        "lemma2": [Relation(Z * b, "==", 1 - a) for a, b in zip(totals.A, totals.B, strict=True)],
        "lemma3": [Relation(entry, "==", expected) for entry, expected in entries],
        "lemma3-gamma-range": _between(totals.gamma, repeat(ONE)),
    }
    return {
        name: decide_claim(Claim(Z_IN_UNIT_INTERVAL, tuple(each))) for name, each in shows.items()
    }


def _between(values: Iterable[Expr], tops: Iterable[Expr]) -> list[Relation]:
    pairs = dict.fromkeys(zip(values, tops, strict=False))
    return [r for x, top in pairs for r in (Relation(ZERO, "<=", x), Relation(x, "<=", top))]
