"""The proof of a theorem with symbols, made from its certificate."""

from collections.abc import Iterator
from typing import Any

import sympy

from symseir.expressions.nodes import Expr, rational
from symseir.kernel.arguments import Sum
from symseir.kernel.contexts import gap_of
from symseir.kernel.invariance import Growth, obligations
from symseir.kernel.statements import Multistep, Nonstandard
from symseir.kernel.terms import Term
from symseir.report.document import Bullets, Document, Equations, Line, Math, Paragraph, Strong
from symseir.report.theory.letters import Letters
from symseir.report.theory.notation import in_words
from symseir.report.theory.reasons import DEFINITION, Reasons
from symseir.theory.invariance.derivation import Derived

SHU_OSHER = (
    "[1] C.-W. Shu and S. Osher, Efficient implementation of essentially non-oscillatory "
    "shock-capturing schemes, J. Comput. Phys. 77 (1988), 439–471."
)


class ProofPage:
    def __init__(self, derived: Derived, letters: Letters) -> None:
        self.shown, self.stated, self.proof = derived.shown, derived.shown.stated, derived.proof
        self.letters, self.math, self.display = letters, letters.inline, letters.displayed
        stated = self.stated
        sources = dict.fromkeys(stated.constants().given, DEFINITION)
        sources |= dict.fromkeys(stated.region(), "in the region")
        sources |= dict.fromkeys(stated.given, "by hypothesis")
        self.reasons = Reasons(self.math, letters.of_term, sources)
        self.goals = obligations(stated, self.proof)[1]
        steps = {step.shows: step for step in self.proof.on_the_region if isinstance(step, Sum)}
        self.terms = [
            [use.multiplier for use in steps[goal].proof] if goal in steps else [gap_of(*goal.args)]
            for goal in self.goals
        ]

    def document(self) -> Document:
        math, h, proof = self.math, self.letters.h, self.proof
        self.reasons.lines(proof.of_constants)  # they need no words, but others lean on them
        lemmas = self.reasons.lines(
            tuple(step for step in proof.on_the_region if step.shows not in self.goals),
            (term for own in self.terms for term in own),
        )
        totals = in_words([math("@ = @", n, total) for total, n in self.letters.totals.items()])
        opening: list[Any] = [
            Strong("Proof."),
            " Call the states that meet the conclusion the region. Take one of them, and ",
            math("@ > 0", h) if self.shown.dt_star is None else math("0 < @ ≤ Δt*", h),
            *([". With ", *totals, ", one"] if totals else [". One"]),
            " Euler step of size ",
            math("@", h),
            " gives",
        ]
        closing: list[Any] = ["Every term on the right is ", math("≥ 0"), "."]
        if self.shown.dt_star is not None:
            r = self.letters.new("r", "q", "w")
            factor, bound = math("1 − @", h * r), math("@ ≤ 1/Δt*", r)
            closing += [" In each factor ", factor, " we have ", bound, "."]
        return [
            Paragraph(opening),
            Equations(list(self._euler_steps())),
            Paragraph([*closing, " For the others:" if lemmas else ""]),
            *([Bullets(lemmas)] if lemmas else []),
            *self._growth(),
            Paragraph(self._convexity()),
            Paragraph(SHU_OSHER),
        ]

    def _expressions(self, terms: list[Term]) -> list[Expr]:
        return [expr for expr in map(self.letters.of_term, terms) if expr != 0]

    def _stepped(self, n: Expr) -> Math:
        math = self.display
        return math("@ + @", n, math.product(math("@", self.letters.h), primed(math, n)))

    def _sides(self) -> Iterator[tuple[Math, Expr]]:
        """For each side g ≥ 0 of the region: g after the step, and g."""
        math = self.display
        yield from ((self._stepped(x), x) for x in self.shown.model.start)
        for total, top in self.shown.ceilings:
            if top.could_extract_minus_sign():
                n = self.letters.totals.get(-total, -total)
                yield math("@ − @", self._stepped(n), math.factor(-top)), n + top
            else:
                n = self.letters.totals.get(total, total)
                yield math("@ − (@)", top, self._stepped(n)), top - n

    def _euler_steps(self) -> Iterator[Math]:
        """g + h·g' = (1 − h·r)·g + h·(g' + r·g)."""
        math, h = self.display, self.letters.h
        of_ceilings = (None if isinstance(law, Growth) else law.rate for law in self.proof.laws)
        rates = [*self.proof.rates, *of_ceilings]
        for (left, g), rate, own in zip(self._sides(), rates, self.terms, strict=True):
            if rate is not None:
                r = self.letters.of_term(rate)
                share = [math("(1 − @)", h * r)] if r != 0 else []
                rest = (math("@", sympy.Mul(h, term)) for term in self._expressions(own))
                right = math.listed([math.product(*share, math.factor(g)), *rest], " + ")
                yield math("@ = @", left, right)

    def _growth(self) -> Document:
        math, letters, lines = self.math, self.letters, []
        terms = self.terms[len(self.stated.compartments) :]
        for (total, _), law, own in zip(self.shown.ceilings, self.proof.laws, terms, strict=True):
            if isinstance(law, Growth):
                n = letters.totals.get(total, total)
                most = letters.of_term(law.source) + letters.of_term(law.rate) * n
                rest = self.reasons.sum_of(self._expressions(own))
                lines.append(self.display("@ − @ = @ ≥ 0", most, primed(self.display, n), rest))
        if not lines:
            return []
        n, a, b = (letters.new(*own) for own in ("nuv", "asA", "bgB"))
        step = rational(self.stated.lookahead) * letters.tau
        reads, most = math("@' ≤ @", n, a), n + step * a
        if letters.grows_exponentially:
            reads, most = math("@' ≤ @ + @", n, a, b * n), most * sympy.exp(step * b)
        words: list[Any] = ["Each of these reads ", reads, ". The Butcher coefficients are "]
        condition = letters.condition_on_methods
        words += [math("≥ 0"), ", and ", condition, ". So a step from ", math("@", n)]
        words += [" has no stage above ", math("@", most), ". Over all steps up to "]
        words += [math("@", self.shown.model.t_end), ", that keeps each total below its bound."]
        return [Paragraph("In the same way,"), Equations(lines), Paragraph(words)]

    def _convexity(self) -> Line:
        math, letters = self.math, self.letters
        grows = any(isinstance(law, Growth) for law in self.proof.laws)
        return [
            f"So the Euler step keeps {'the other sides of ' * grows}the region. In the form of "
            "Shu and Osher [1], each stage of a step ",
            math("@", letters.tau),
            " is a convex combination of earlier stages and of Euler steps of size ",
            math("@ = @/@", letters.h, letters.tau, letters.C),
            " from them. The region is convex, and the start lies in it by the choice of "
            "the bounds. So by induction every stage of every step lies in it. ",
            *self._other_steps(grows),
            "∎",
        ]

    def _other_steps(self, grows: bool) -> Iterator[Any]:
        math, tau, method = self.math, self.letters.tau, self.stated.method
        base = method.base if isinstance(method, Nonstandard) else method
        if isinstance(base, Multistep):
            yield "That covers the starting steps, whose coefficient is no smaller. A step of the "
            yield "multistep formula is a convex combination too, of earlier states and of Euler "
            yield from ("steps of size ", math("@", self.letters.h), " from them. ")
            if grows:
                longest = math("@", rational(self.stated.lookahead) * tau)
                yield from ("On average those steps are no longer than ", longest, ", and each ")
                yield "earlier state is within the bound of the last, so the totals are as above. "
        if base is not method:
            yield from ("All this is with ", math("φ(@)", tau), " in place of ", math("@", tau))
            yield from (", and ", math("φ(@) ≤ min(@, @·Δt*)", tau, tau, self.letters.C), ". ")


def primed(math: Any, x: Expr) -> Math:
    shown: Math = math("@'" if x.is_Symbol else "(@)'", x)
    return shown
