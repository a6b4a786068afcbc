"""The bound of an exit rate as a formula, read from the facts that its proof uses.

A proof's multipliers are numbers. Here the parameters are put back into them, and the formula is
kept only if it then has the certificate's value. That does not prove it for other values.
"""

from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import sympy
from sympy.core.function import AppliedUndef

from symseir.expressions.enclosure import Encloser
from symseir.expressions.expansion import (
    Expander,
    Terms,
    combine,
    expression_of,
    with_fewest_symbols,
)
from symseir.expressions.nodes import ONE, ZERO, Expr, Maximum, Symbol, rational, symbols_of
from symseir.expressions.terms import to_expression
from symseir.frozen import FrozenDict
from symseir.kernel.inequalities import Lemma, Proof, Reciprocal, Slack
from symseir.kernel.intervals import INF, NONNEGATIVE, Extended, Interval, size
from symseir.models.flows import Flow
from symseir.models.system import System
from symseir.search.regions.faces import NamedFace


@dataclass(frozen=True)
class ProvedFormula:
    """Δt* from a theorem with symbols. That takes the place of the formulas that are read here."""

    rates: tuple[Expr, ...]  # it is 1 over the largest
    text: str
    symbols: FrozenDict[str, str]
    given: tuple[str, ...]
    beyond_signs: tuple[str, ...]


@dataclass(frozen=True)
class FactsUsed:
    """What a proof draws on: faces by their position, and denominators whose shares add up to 1."""

    faces: frozenset[int] = frozenset()
    denominators: frozenset[Expr] = frozenset()

    @classmethod
    def of(cls, proofs: Iterable[Proof]) -> "FactsUsed":
        facts = [fact for proof in proofs for use in proof for fact in use.facts]
        for fact in facts:  # it grows on the way
            if isinstance(fact, Lemma):
                facts += [inner for use in fact.proof for inner in use.facts]
        return cls(
            frozenset(fact.face for fact in facts if isinstance(fact, Slack)),
            frozenset(to_expression(fact.q) for fact in facts if isinstance(fact, Reciprocal)),
        )


@dataclass(frozen=True)
class ExitRate:
    """x' = inflow − rate·x, and rate ≤ formula = bound on the region.

    Where no closed form is known, `formula` holds `symbol`, the bound of `varying`.
    """

    compartment: Symbol
    rate: Expr
    bound: Extended
    formula: Expr
    varying: Expr = ZERO
    symbol: Symbol | None = None
    supremum: Extended = INF


class Formulas:
    """`ceilings` are the faces that bound a total from above, with a name for each end."""

    def __init__(self, system: System, ceilings: Mapping[int, tuple[NamedFace, Symbol]]) -> None:
        self.system, self.ceilings = system, ceilings
        box = system.input_box(system.t_end) | dict.fromkeys(system.compartments, NONNEGATIVE)
        tops = {name: Interval.point(each.end) for each, name in ceilings.values()}
        self.enclose = Encloser(ChainMap(tops, box))
        self.expand = Expander(frozenset(system.compartments), self.enclose)

    def exit_rate(
        self,
        x: Symbol,
        outflows: Sequence[Flow],
        bound: Extended,
        facts_used: FactsUsed | None,
        symbol: Symbol,
    ) -> ExitRate:
        """Without a proof there are no `facts_used` and no number, and any fact may serve."""
        outflow = combine((-rational(f.changes[x]), self.expand(f.rate)) for f in outflows)
        terms = combine((c, {m / x: ONE}) for m, c in outflow.items())
        steady = sympy.Add(*filter(self._is_steady, sympy.Add.make_args(terms.get(ONE, ZERO))))
        rate = sympy.Add(*(-rational(flow.changes[x]) * flow.rate / x for flow in outflows))
        if any(flow.rate.is_Add for flow in outflows):
            rate = expression_of(terms)
        varying = combine([(ONE, terms), (-ONE, {ONE: steady})])
        closed = self._closed_form(varying, facts_used)
        formula = with_fewest_symbols(steady) + (closed or ZERO)
        value = self.enclose(formula).hi
        agrees = INF not in (value, bound) and size(value - bound) <= bound / 10**12
        if agrees or (closed is not None and bound == INF):
            return ExitRate(x, rate, bound, formula)
        rest = INF if bound == INF else bound - self.enclose(steady).hi
        if rest < 0 or not varying:
            return ExitRate(x, rate, bound, symbol, rate, symbol, bound)
        is_short = len(sympy.Add.make_args(rate - steady)) <= len(varying)
        shown = rate - steady if is_short else expression_of(varying)
        return ExitRate(x, rate, bound, steady + symbol, shown, symbol, rest)

    def _is_steady(self, coefficient: Expr) -> bool:
        is_constant = symbols_of(coefficient) <= self.system.parameters.keys()
        return is_constant and not coefficient.has(AppliedUndef)

    def _closed_form(self, terms: Terms, facts_used: FactsUsed | None) -> Expr | None:
        """Σ c·x ≤ max(c/w)·M on a total Σ w·x ≤ M, and Σ c·x/N ≤ max(c/q) where N = Σ q·x."""
        loads: dict[tuple[Expr, Expr], list[Expr]] = {}
        for monomial, coefficient in terms.items():
            top, bottom = sympy.fraction(monomial)
            entry = self._entry(top, bottom, facts_used)
            if entry is None or not self._is_steady(coefficient):
                return None
            whole, weight = entry
            loads.setdefault(whole, []).append(coefficient / weight)
        return sympy.Add(*(_largest(entries) * top for (_, top), entries in loads.items()))

    def _entry(
        self, top: Expr, bottom: Expr, facts_used: FactsUsed | None
    ) -> tuple[tuple[Expr, Expr], Expr] | None:
        """The sum that holds top/bottom, as its denominator and its size; and its weight there."""
        if bottom.is_Add and (
            facts_used is None or top == 1 or self._is_drawn_on(bottom, facts_used)
        ):
            share = self.expand(bottom).get(top)
            return ((bottom, ONE), share) if share is not None and self._is_steady(share) else None
        faces = [
            (each.end / each.weights[top], k)
            for k, (each, _) in self.ceilings.items()
            if bottom == 1 and top in each.weights
            if facts_used is None or k in facts_used.faces or each.end == 0
        ]
        if not faces:
            return None
        each, name = self.ceilings[min(faces)[1]]
        return (ONE, name), rational(each.weights[top])

    def _is_drawn_on(self, denominator: Expr, facts_used: FactsUsed) -> bool:
        """A total that is conserved is a number to the proof, which then draws on its face."""
        totals = [
            frozenset(self.ceilings[k][0].weights) for k in facts_used.faces if k in self.ceilings
        ]
        return denominator in facts_used.denominators or symbols_of(denominator) in totals


def _largest(entries: list[Expr]) -> Expr:
    largest, *rest = dict.fromkeys(entries)
    for entry in rest:
        ratio = entry / largest
        largest = (
            (entry if ratio > 1 else largest) if ratio.is_Rational else Maximum(largest, entry)
        )
    return largest
