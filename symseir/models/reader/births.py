"""Births in an equation, such as μ·N in that of S. They equal the deaths, but are no flow."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

import sympy

from symseir.expressions.enclosure import Encloser
from symseir.expressions.expansion import Expander, multiplied_out
from symseir.expressions.nodes import ONE, ZERO, Expr, Symbol, nodes_of, symbols_of
from symseir.models.reader.scope import Scope
from symseir.models.system import System


class _Term(NamedTuple):
    """One that is linear in the state. It `reads` compartments even if they cancel."""

    value: Expr
    per_head: dict[Symbol, Expr]
    reads: frozenset[Symbol]


class Births:
    """They are read from the text, since μ·N − μ·S no longer shows them once it is worked out."""

    def __init__(self, scope: Scope, system: System, typed: Mapping[Symbol, Any]) -> None:
        self.typed, self.terms_of = typed, cache(self._terms_of)
        self.scope, self.states = scope, frozenset(system.compartments)
        self.enclose = Encloser(system.input_box(system.t_end))
        self.expand, self.equations = Expander(self.states, None), system.equations

    def into(self, x: Symbol) -> tuple[Expr, Expr, Expr]:
        """The rate of births as it is typed, and the most and the least that may be meant.

        Births are what x gains in proportion to itself, or to a total that it is part of. What it
        loses in proportion to others of that total is a share of them, as in μ·N − μ·q·I.
        """
        gains, losses = self.terms_of(x)
        born = _born(x, gains, losses)
        parents = {y for term in born for y in term.per_head}
        shares = [t for t in losses if t.per_head.keys() <= parents and t.per_head.keys() != {x}]
        rates = set().union(*map(_factors, born))
        others = [term for term in gains if born and parents.isdisjoint(term.per_head)]
        alike = [t for t in others if _factors(t) & rates or self._may_be_births(t, others)]
        typed = sympy.Add(*(term.value for term in born + shares))
        most = typed + sympy.Add(*(term.value for term in alike))
        if self._is_recovery(x, parents):
            return typed, most, ZERO
        odd = self._disguised(x, typed, parents)
        return typed, most, typed if odd == 0 else sympy.factor(typed - odd)

    def netted_deaths(self, x: Symbol) -> Expr:
        """Losses that multiplying out would set against a gain, as c·N·I against β·S·I.

        Where the two share a name, as β·S·I and p·β·S·I do, the loss is a part of the gain. So it
        is where another compartment loses just their difference.
        """
        found: dict[Expr, list[Expr]] = {}
        for term in self._signed_terms(self.scope.as_typed(self.typed[x])):
            for monomial, rate in self.expand(self.scope.worked_out(term)).items():
                found.setdefault(monomial, []).append(rate)
        deaths = []
        for monomial, rates in ((m, own) for m, own in found.items() if m.args and len(own) > 1):
            gain, loss = (sympy.Add(*(r for r in rates if self._sign(r) == s)) for s in (1, -1))
            if gain == 0 or loss == 0 or _names_above(gain) & _names_above(loss):
                continue
            others = (self.expand(each).get(monomial, ZERO) for each in self.equations.values())
            if gain + loss != 0 and all(multiplied_out(gain + loss + r) != 0 for r in others):
                deaths.append(-loss * monomial)
        return sympy.Add(*deaths)

    def _signed_terms(self, typed: Expr) -> list[Expr]:
        """With each bracket opened that holds a gain and a loss. β − q·cos(t) is one rate."""
        if typed.is_Add:
            return [own for term in typed.args for own in self._signed_terms(term)]
        for k, factor in enumerate(typed.args if typed.is_Mul else ()):
            signs = {term.could_extract_minus_sign() for term in sympy.Add.make_args(factor)}
            if len(signs) > 1 and symbols_of(self.scope.worked_out(factor)) & self.states:
                rest = sympy.Mul(*typed.args[:k], *typed.args[k + 1 :])
                return [rest * term for term in self._signed_terms(factor)]
        return [typed]

    def _terms_of(self, x: Symbol) -> tuple[list[_Term], list[_Term]]:
        """Its gains and its losses."""
        typed = self.scope.as_typed(self.typed[x]) if x in self.typed else ZERO
        terms = list(self._linear(self._terms(typed, ONE, x, True)))
        gains = [t for t in terms if self._signs(t) == {1} and not self._is_mutual(t, x)]
        return gains, [term for term in terms if self._signs(term) == {-1}]

    def _may_be_births(self, gain: _Term, others: list[_Term]) -> bool:
        """Is it part of another total, or a number times what has births of its own?"""
        y, rate = next(iter(gain.per_head.items()))  # a total without x was taken apart
        sharing = {z for term in others for z, own in term.per_head.items() if own == rate}
        breeds = any(term.per_head.keys() == {y} for term in self.terms_of(y)[0])
        return len(sharing) > 1 or (rate.is_Number and breeds)

    def _is_recovery(self, x: Symbol, parents: set[Symbol]) -> bool:
        """In an SIS model, γ·I is often written as γ·(N − S)."""
        sums = (node.args for node in nodes_of([self.scope.as_typed(self.typed[x])]) if node.is_Add)
        if len(parents) != 2 or not any(len(terms) == 2 and -x in terms for terms in sums):
            return False
        gained = self.expand(self.equations[x])
        return not any(multiplied_out(gained.get(y, ZERO)).is_Add for y in parents - {x})

    def _disguised(self, x: Symbol, births: Expr, parents: set[Symbol]) -> Expr:
        """What may be a flow from some of the parents: w·N − w·I − w·S is w·R.

        The parents all die at a rate such as μ, or else all give birth at it. Neither holds for w.
        """
        born = {y: _named_parts(self.expand(births).get(y, ZERO)) for y in parents}
        lost = {y: _named_parts(-self.expand(self.equations[y]).get(y, ZERO)) for y in parents}
        others = parents - {x}
        rates = {rate for y in others for rate in born[y] & lost[y]}
        odd = (rate for rate in rates if any(rate not in born[y] | lost[y] for y in others))
        return sympy.Add(*(rate * y for rate in odd for y in parents if rate in born[y]))

    def _is_mutual(self, term: _Term, x: Symbol) -> bool:
        """Do all the others of this total gain as much from x? That is migration."""
        others = {y: rate for y, rate in term.per_head.items() if y != x}
        returned = (self.expand(self.equations[y]).get(x) == rate for y, rate in others.items())
        return bool(others) and x in term.per_head and all(returned)

    def _signs(self, term: _Term) -> set[int]:
        return set(map(self._sign, term.per_head.values()))

    def _sign(self, rate: Expr) -> int:
        """By the stated values, or else by its looks."""
        side = self.enclose(rate)
        is_negative = side.hi < 0 or (side.lo <= 0 and rate.could_extract_minus_sign())
        return -1 if is_negative else 1

    def _linear(self, terms: Iterator[tuple[Expr, Expr]]) -> Iterator[_Term]:
        for factor, typed in terms:
            value = factor * self.scope.worked_out(typed)
            per_head = dict(self.expand(value))
            if per_head and per_head.keys() <= self.states:
                yield _Term(value, per_head, self.scope.read_by(typed))

    def _terms(
        self, typed: Expr, factor: Expr, x: Symbol, is_outermost: bool = False
    ) -> Iterator[tuple[Expr, Expr]]:
        """Each with the factor that stands before its brackets. A total stays one term."""
        if typed.is_Symbol and typed.name in self.scope.typed:
            typed = self.scope.typed[typed.name].value
        if typed.is_Add and (is_outermost or not self._is_a_total(typed, x)):
            for term in typed.args:
                yield from self._terms(term, factor, x)
            return
        values = list(map(self.scope.worked_out, typed.args if typed.is_Mul else ()))
        varying = [k for k, value in enumerate(values) if symbols_of(value) & self.states]
        if len(varying) == 1:
            values[varying[0]] = factor
            yield from self._terms(typed.args[varying[0]], sympy.Mul(*values), x)
        else:
            yield factor, typed

    def _is_a_total(self, typed: Expr, x: Symbol) -> bool:
        """As S + q·I or N − q·I is. In μ·N + w·R, N + k·R and N − S there is more than births."""
        values = list(map(self.scope.worked_out, typed.args))
        per_head = self.expand(sympy.Add(*values))
        if not per_head.keys() <= self.states or (len(values) == 2 and -x in values):
            return False
        parts = list(map(self.expand, values))
        added = [y for part in parts for y, rate in part.items() if self._sign(rate) > 0]
        has_one_rate = x in per_head and len(set(per_head.values())) == 1
        is_weighted = len(set(added)) == len(added) and any(part.get(x) == 1 for part in parts)
        return has_one_rate or is_weighted


def _born(x: Symbol, gains: list[_Term], losses: list[_Term]) -> list[_Term]:
    # w·(N − S − I) is only another way to write w·R.
    born = [t for t in gains if x in t.per_head or (x in t.reads and len(t.per_head) > 1)]
    # Only births and deaths explain why someone types μ·S + μ·I + μ·R − μ·S.
    cancelled = {-t.per_head[x] for t in losses if t.per_head.keys() == {x}}
    cancelled &= {t.per_head[x] for t in born if t.per_head.keys() == {x}}
    return born + [t for t in gains if t not in born and set(t.per_head.values()) <= cancelled]


def _named_parts(rate: Expr) -> set[Expr]:
    """Those that add to it. A number does not tell what it is the sum of."""
    parts = sympy.Add.make_args(multiplied_out(rate))
    return {part for part in parts if symbols_of(part) and not part.could_extract_minus_sign()}


def _names_above(rate: Expr) -> frozenset[Symbol]:
    """Two rates that are divided by the same size of population have nothing else in common."""
    factors = (f for term in sympy.Add.make_args(rate) for f in sympy.Mul.make_args(term))
    above = (f for f in factors if not (f.is_Pow and f.exp.is_negative))
    return frozenset().union(*map(symbols_of, above))


def _factors(term: _Term) -> set[Expr]:
    """The names that its rates are multiples of, without indices; or else a rate itself."""
    found = set()
    for rate in term.per_head.values():
        names = (f.name for f in sympy.Mul.make_args(sympy.factor(rate)) if f.is_Symbol)
        found |= {name.partition("[")[0] for name in names} or {rate}
    return found
