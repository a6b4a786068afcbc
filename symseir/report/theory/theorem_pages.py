"""The theorem with symbols in words, made from the statement that the kernel has checked."""

from typing import Any

from symseir.expressions.nodes import Expr, nodes_of, symbols_of
from symseir.expressions.terms import to_expression
from symseir.kernel.statements import Nonstandard
from symseir.methods.nonstandard import SAFE_BUT_NOT_ACCURATE
from symseir.report.document import (
    Bullets,
    Code,
    Document,
    Equations,
    Heading,
    Line,
    Math,
    Paragraph,
    Strong,
    verdict,
)
from symseir.report.notation import prose
from symseir.report.theory.letters import Letters
from symseir.report.theory.notation import SIGNS, in_words
from symseir.report.theory.proof_pages import ProofPage, primed
from symseir.statements.certificates.printout import rows_outside
from symseir.statements.symbolic import calls_in
from symseir.theory.invariance.derivation import Derived
from symseir.theory.invariance.formula import is_a_sign

MAX_PROOF_IN_A_REPORT = 12  # compartments


def theorem_section(derived: Derived | None) -> Document:
    """For a report on the model."""
    if derived is None:
        return []
    page = TheoremPage(derived)
    proof: Document = [Paragraph(["For its proof, run ", Code("symseir derive --out FILE"), "."])]
    if len(derived.model.start) <= MAX_PROOF_IN_A_REPORT:
        proof = page.proof()
    return [Heading("The theorem with symbols"), *page.statement(), *proof]


def undecided_page(derived: Derived) -> Document:
    line: Line = [verdict(derived.decision.verdict), f": {derived.decision.reason}."]
    return [Paragraph(each) for each in (line, derived.suggestion) if each]


class TheoremPage:
    def __init__(self, derived: Derived) -> None:
        self.derived, self.shown, self.model = derived, derived.shown, derived.model
        self.stated, self.letters = derived.shown.stated, Letters(derived)
        self.math, self.named, self.C = self.letters.inline, self.letters.named, self.letters.C

    def document(self) -> Document:
        return [Heading(self.model.system.name, 1), *self.statement(), *self.proof()]

    def summary(self) -> Document:
        """For the terminal, where Δt* needs no line of its own."""
        return [Heading(self.model.system.name, 1), *self.statement(displays=False)]

    def statement(self, displays: bool = True) -> Document:
        return [*self._equations(), *self._theorem(displays), *self._remarks()]

    def proof(self) -> Document:
        return ProofPage(self.derived, self.letters).document()

    def _equations(self) -> Document:
        math, display, start = self.math, self.letters.displayed, self.model.start
        slopes = [self.named(to_expression(each)) for each in self.stated.equations]
        lines = [
            display("@ = @", primed(display, x), f) for x, f in zip(start, slopes, strict=True)
        ]
        others = map(self.named, (*self.shown.conditions, *self.shown.given))
        uses = [node for node in nodes_of([*slopes, *others]) if node in self.letters.uses]
        definitions = in_words([math("@ = @", use, self.letters.values[use]) for use in uses])
        symbols = [value for value in start.values() if value.is_Symbol]
        starts: list[Any] = [math("@ ≥ 0", math.listed(symbols))] if symbols else []
        starts += [math("@(0) = @", x, value) for x, value in start.items() if not value.is_Symbol]
        words = ["with ", *definitions, ", "] if definitions else []
        words += ["from any start " if symbols else "from the start ", *in_words(starts), "."]
        return [Paragraph("Consider"), Equations(lines), Paragraph(words)]

    def _signs(self) -> list[list[Any]]:
        """Those of the starts have been given with the equations."""
        starts, by_sign = set(self.model.start.values()), dict[str, list[Expr]]()
        for each in filter(symbols_of, filter(is_a_sign, self.shown.given)):
            is_above = each.args[1] == 0
            if not (each.sign == ">=" and each.args[0] in starts):
                sign = SIGNS[each.sign if is_above else each.sign.replace(">", "<")]
                by_sign.setdefault(sign, []).append(each.args[not is_above])
        listed = {sign: sorted(own, key=self.shown.order.index) for sign, own in by_sign.items()}
        return [[self.math(f"@ {sign} 0", self.math.listed(own))] for sign, own in listed.items()]

    def _other_hypotheses(self) -> list[list[Any]]:
        """0 ≤ f beside f ≤ B is one chain."""
        math, parts = self.math, []
        given = [
            h for h in self.shown.given if not is_a_sign(h) and (symbols_of(h) or calls_in([h]))
        ]
        lows = {h.args[0]: h for h in given if h.args[1] == 0 and h.sign != "=="}
        chained = {h: lows[h.args[1]] for h in given if h.args[1] in lows and h.sign != "=="}
        for each in (h for h in given if h not in chained.values()):
            shown = math("@", self.named(each))
            if each in chained:
                first, second = (SIGNS[h.sign.replace(">", "<")] for h in (chained[each], each))
                shown = math(f"0 {first} @ {second} @", *map(self.named, each.args[::-1]))
            free = sorted(symbols_of(each) & self.model.free, key=self.shown.order.index)
            parts.append(
                [shown, *([" for all ", math("@ ≥ 0", math.listed(free))] if free else [])]
            )
        return parts

    def _opening(self) -> list[Any]:
        hypotheses = [*self._signs(), *self._other_hypotheses()]
        *named, last = [[self.math("@ = @", *each)] for each in self.shown.where.items()] or [[]]
        listed = [part for own in (*hypotheses, *named) for part in (*own, ", ")]
        words = [*listed, "and ", *last] if listed and last else in_words(hypotheses) or last
        return [Strong("Theorem."), *([" Let ", *words, ". "] if words else [" "])]

    def _theorem(self, displays: bool) -> Document:
        math, shown = self.math, self.shown
        first = [*self._opening(), *self._methods()]
        conditions = in_words([math("@", self.named(each)) for each in shown.conditions])
        has_idle_stages = self.stated.method and rows_outside(self.stated.method)
        last = [
            "all stages that a step uses are " if has_idle_stages else "all stages are ",
            *in_words([math("≥ 0"), *(math("@", b) for b in shown.bounds)]),
        ]
        last += [", up to the time ", math("@", self.model.t_end)] if self.stated.t_end else []
        last += [", as long as ", *conditions, "."] if conditions else ["."]
        if shown.dt_star is None:
            return [Paragraph([*first, ", and every step, ", *last])]
        if isinstance(self.stated.method, Nonstandard):
            phi = self.letters.nonstandard_step(self.stated.method.order)
            step = math("@", self.letters.tau)
            first += [", and every step ", step, ", which it replaces by ", phi, ", where"]
        else:
            first += [", and every step up to ", math("@·Δt*", self.C), ", where"]
        if not displays:
            return [Paragraph([*first, " ", math("Δt* = @", shown.dt_star), ", ", *last])]
        step = self.letters.displayed("Δt* = @,", shown.dt_star)
        return [Paragraph(first), Equations([step]), Paragraph(last)]

    def _methods(self) -> list[Any]:
        math, method = self.math, self.stated.method
        if method is not None:
            return [f"For {method.name}, with ", math("@ = @", self.C, self.derived.coefficient)]
        words = ["For every SSP method with coefficient ", math("@", self.C)]
        if not self.stated.t_end:
            return words
        lead = " and " if self.letters.grows_exponentially else " and stage times "
        return [*words, lead, self.letters.condition_on_methods]

    def _remarks(self) -> Document:
        math, derived = self.math, self.derived
        by_note: dict[str, list[Math]] = {}
        for hypothesis, note in derived.notes.items():
            by_note.setdefault(note, []).append(math("@", self.named(hypothesis)))
        lines: list[Line] = [
            ["Added: ", *in_words(own), f". {note}"] for note, own in by_note.items()
        ]
        lines += (
            [] if self.stated.method else ["The methods meant are explicit Runge–Kutta methods."]
        )
        lines += [SAFE_BUT_NOT_ACCURATE] if isinstance(self.stated.method, Nonstandard) else []
        if kept := [math("@ = @", *each) for each in self.model.kept.items()]:
            lines.append(["Kept as stated: ", *in_words(kept), "."])
        if self.shown.conditions:
            below = math("@·Δt*", self.C)
            lines.append(
                ["With steps below ", below, ", a compartment that starts above 0 stays so."]
            )
        if self.letters.grows_exponentially and not self.stated.method:
            words = (
                " is the Butcher matrix, with the weights as its last row. The condition on it, for"
            )
            rest = prose(" all $i$ and $j$, says that no stage outgrows the exponential.")
            lines.append([math("𝒦"), words, *rest])
        if not derived.covers_the_functions:
            lines.append(
                "The model's own functions were only tried against the hypotheses, at many points. "
                "Simpler ones were proved to meet them."
            )
        elif instance := [math("@ = @", *each) for each in derived.instance.items()]:
            lines.append(
                ["The model as stated meets the hypotheses with ", *in_words(instance), "."]
            )
        return [Bullets(lines)] if lines else []
