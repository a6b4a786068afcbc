"""The proof of a lemma, made from the arguments that the kernel has replayed."""

from collections.abc import Sequence
from typing import Any

import sympy

from symseir.expressions.nodes import Expr, Symbol, is_linear, substitute
from symseir.expressions.terms import to_expression
from symseir.kernel.claims import Claim
from symseir.kernel.lemmas import THETA, LemmaProof, obligations
from symseir.kernel.terms import Term
from symseir.report.document import Bullets, Document, Line, Paragraph, Strong
from symseir.report.theory.notation import Notation, in_words, lettered
from symseir.report.theory.reasons import Reasons
from symseir.theory.lemmas.decisions import Decided
from symseir.theory.lemmas.proofs import CONVEX, DEFINED, START, STEP

MAX_STEPS = 60  # of one argument that is written out


def proof_page(decided: Decided, order: Sequence[Symbol]) -> Document:
    return _Proof(decided, order).document() if isinstance(decided.evidence, LemmaProof) else []


class _Proof:
    def __init__(self, decided: Decided, order: Sequence[Symbol]) -> None:
        self.stated, self.lemma, self.math = decided.stated, decided.lemma, Notation(order)
        self.proof: Any = decided.evidence
        taken = {lettered(x.name) for x in order}
        theta = next(
            x for x in ("theta", "lambda", "omega", "theta_99") if lettered(x) not in taken
        )
        self._meanings = {**self.stated.powers, to_expression(THETA): sympy.Symbol(theta)}

    def shown(self, term: Term) -> Expr:
        return substitute(to_expression(term), self._meanings)

    def _listed(self, relations: Sequence[Term]) -> list[Any]:
        return in_words([self.math("@", self.shown(each)) for each in relations])

    def document(self) -> Document:
        proof = self.proof
        opening: list[Any] = [Strong("Proof."), " "]
        if proof.is_unrolled:
            return [
                Paragraph([*opening, "The certificate has a proof for each of these stages. ∎"])
            ]
        claims = obligations(self.lemma, proof.stronger, False)
        if not self.lemma.state:
            lines = self._lines(claims[0], 0)
            plain = Paragraph([*opening, "It is plain from the hypotheses. ∎"])
            return [Paragraph(opening), Bullets(lines), Paragraph("∎")] if lines else [plain]
        if proof.stronger:
            opening += ["We show ", *self._listed(proof.stronger), " along with the claim. "]
        after = "an Euler step" if self.lemma.is_over_stages else "a step"
        is_marked = bool(self.lemma.varies) and not self.lemma.is_over_stages
        mark = ", and mark the next value of what varies with (1)" * is_marked
        document = [
            *self._part([*opening, "At the start it reads "], claims[START], START),
            *self._part(
                [f"Suppose that it holds{mark}. After {after} it reads "], claims[STEP], STEP
            ),
        ]
        if lines := self._lines(claims[DEFINED], DEFINED):
            document += [Paragraph("Where it holds, each formula is defined:"), Bullets(lines)]
        if self.lemma.is_over_stages:
            document += self._convexity(claims[CONVEX])
        return [*document, Paragraph("The claim follows by induction. ∎")]

    def _part(self, lead: list[Any], claim: Claim, position: int) -> Document:
        lines = self._lines(claim, position)
        words = [*lead, *self._listed(claim.shows), "." if lines else ", which is plain."]
        return [Paragraph(words), *([Bullets(lines)] if lines else [])]

    def _convexity(self, claim: Claim) -> Document:
        lead = (
            "A stage is a convex combination of the start and of Euler steps from earlier stages. "
        )
        sides = (
            self.shown(x) for each in (*self.lemma.shows, *self.proof.stronger) for x in each.args
        )
        if all(is_linear(side, tuple(self.stated.first)) for side in sides):
            return [Paragraph(lead + "The claim is linear, so it holds there too.")]
        words = [lead, "So let it hold at two states, of which the second is marked (1). For "]
        between = [self.math("0 < @ < 1", self.shown(THETA)), " it reads between them "]
        return self._part([*words, *between], claim, CONVEX)

    def _lines(self, claim: Claim, position: int) -> list[Line]:
        argument = self.proof.arguments[position]
        if len(argument) > MAX_STEPS:
            return [f"That takes {len(argument)} steps, which the certificate holds."]
        sources = dict.fromkeys(claim.given, "by assumption") | dict.fromkeys(
            self.lemma.given, "by hypothesis"
        )
        return Reasons(self.math, self.shown, sources).lines(argument, goals=claim.shows)
