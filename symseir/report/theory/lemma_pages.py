"""A lemma in words, with its verdict."""

import re
from collections.abc import Iterable
from itertools import groupby
from typing import Any

import sympy

from symseir.expressions.nodes import Expr, by_name, substitute, symbols_of
from symseir.expressions.terms import to_expression
from symseir.report.document import (
    Code,
    Document,
    Equations,
    Heading,
    Math,
    Paragraph,
    Strong,
    verdict,
)
from symseir.report.notation import math as plain
from symseir.report.theory.lemma_proofs import proof_page
from symseir.report.theory.notation import Notation, in_words
from symseir.report.theory.proof_pages import primed
from symseir.statements.claims import Relation
from symseir.theory.lemmas.decisions import Decided


class LemmaPage:
    def __init__(self, decided: Decided) -> None:
        self.decided, self.stated, self.lemma = decided, decided.stated, decided.lemma
        used = {to_expression(x) for each in self.lemma.formulas for x in each.variables}
        last = [*self.stated.first.values(), *self.stated.first]
        last = [x for x in last if x.is_Symbol]
        self.order = [*(x for x in by_name(used) if x not in last), *last]
        self.math, self.display = Notation(self.order), Notation(self.order, stacks=True)

    def summary(self) -> Document:
        words: list[Any] = [Code(self.stated.id), " is ", *self._outcome()]
        return [Paragraph(words), *self._stages()]

    def document(self) -> Document:
        title = self.stated.title
        return [
            Heading(self.stated.id + f" ({title})" * bool(title)),
            *self.statement(),
            Paragraph(["This is ", *self._outcome()]),
            *self.evidence(),
        ]

    def evidence(self) -> Document:
        return [*self._stages(), *proof_page(self.decided, self.order)]

    def conclusion(self) -> list[Any]:
        return in_words(self._chains(self.stated.shows))

    def _outcome(self) -> list[Any]:
        decided = self.decided
        scope = f" for {decided.scope}" if self.lemma.alpha else ""
        words = [verdict(decided.decision.verdict), f"{scope}: {decided.decision.reason}."]
        if decided.unused:
            words += [" The proof does not use ", *in_words(self._chains(decided.unused)), "."]
        return words

    def _chains(self, relations: Iterable[Relation]) -> list[Math]:
        """0 ≤ x beside x ≤ 1 is one chain, and x > 0 beside y > 0 is one list."""
        chains: list[list[Any]] = []
        for each in (r.with_values(self.stated.powers) for r in relations):
            if each.is_a_condition:
                chains.append([self.math.condition(each.left)])
            elif (
                chains
                and chains[-1][-1] == each.left
                and {chains[-1][-2], each.symbol} <= {"<", "≤"}
            ):
                chains[-1] += [each.symbol, each.right]
            else:
                chains.append([each.left, each.symbol, each.right])
        shown = []
        for _, group in groupby(chains, lambda c: c[1] if c[2:] == [0] and c[0].is_Symbol else c):
            own = list(group)
            template = "".join(f"@ {sign} " for sign in own[0][1::2]) + "@"
            shown.append(self.math(template, self.math.listed([c[0] for c in own]), *own[0][2::2]))
        return shown

    def statement(self) -> Document:
        stated, lemma = self.stated, self.lemma
        each, moving = "stage" if lemma.is_over_stages else "step", {*stated.first, *stated.varies}
        given = (*stated.given, *stated.implied)
        lasting = [r for r in given if not symbols_of(r.comparison).isdisjoint(moving)]
        words: list[Any] = [Strong("Claim."), " "]
        if fixed := [r for r in given if r not in lasting]:
            words += ["Let ", *in_words(self._chains(fixed)), ". "]
        if stated.varies:
            words += ["Let ", self.math.listed(stated.varies), f" vary from {each} to {each}. "]
        if stated.kind == "numbers":
            return [Paragraph([*words, "Then " * bool(given), *self.conclusion(), "."])]
        lead, lines = self._recurrence()
        last: list[Any] = [f"Then at every {each}"]
        last += [", "] if lemma.is_over_stages else [" ", self.math("n ≥ 0"), ", "]
        last += self.conclusion()
        last += [", as long as ", *in_words(self._chains(lasting)), "."] if lasting else ["."]
        return [Paragraph([*words, *lead]), Equations(lines), Paragraph(last)]

    def _recurrence(self) -> tuple[list[Any], list[Math]]:
        stated, display, math = self.stated, self.display, self.math
        method = self.decided.scope if self.lemma.alpha else "any explicit method in Shu–Osher form"
        if stated.kind == "model":
            lead = [f"With {method}, take a step of length ", math("C·h"), " from the state "]
            lead += [math.listed(list(stated.first.values())), " of"]
            return lead, [display("@ = @", primed(display, x), f) for x, f in stated.stage.items()]
        if stated.kind == "stages":
            sums = Math("sum(X) = ∑_j α_ij·X_j", r"\mathrm{sum}(X) = \sum_j \alpha_{ij} X_j")
            lead = [f"For {method}, with ", math("v = v_i"), " and ", sums, ", let"]
            return lead, [display("@ = @", *each) for each in stated.stage.items()]
        own = [x for x in stated.first if x not in stated.counters]
        starts = in_words([math("@ = @", x, stated.first[x]) for x in own])
        lines = [display("@ → @", x, substitute(stated.next[x], stated.powers)) for x in own]
        return ["Start from ", *starts, ", and let each step take"], lines

    def _in_rising_powers(self, polynomial: Expr) -> Math:
        def degree(term: Expr) -> Any:
            return sum(
                abs(k) for x, k in term.as_powers_dict().items() if x.is_Symbol and k.is_Number
            )

        terms = sorted(sympy.Add.make_args(polynomial), key=degree)
        signs = [term.could_extract_minus_sign() for term in terms]
        template = "".join(" − @" if minus else " + @" for minus in signs).removeprefix(" + ")
        parts = (
            plain("@", -term if minus else term) for term, minus in zip(terms, signs, strict=True)
        )
        return plain(re.sub("^ − ", "−", template), *parts)

    def _stages(self) -> Document:
        method = self.decided.method
        lines = [
            self.math(f"i = {i}:\u2002@ = @", x, self._in_rising_powers(value))
            for x, values in self.decided.stages.items()
            for i, value in enumerate(values, start=1)
        ]
        if not (method and lines):
            return []
        return [Paragraph(f"The stages of {method.name} are"), Equations(lines)]
