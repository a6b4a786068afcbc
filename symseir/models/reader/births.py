"""Births in an equation, such as μ·N in that of S. They equal the deaths, but are no flow."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import sympy

from symseir.expressions.enclosure import Encloser
from symseir.expressions.expansion import Expander
from symseir.expressions.nodes import ONE, Expr, Symbol, symbols_of
from symseir.models.reader.scope import Scope
from symseir.models.system import System


class _Term(NamedTuple):
    """One that is linear in the state. It `reads` compartments even if they cancel."""

    value: Expr
    per_head: dict[Symbol, Expr]
    reads: frozenset[Symbol]


class Births:
    """They are read from the text, since μ·N − μ·S no longer shows them once it is worked out."""

    def __init__(self, scope: Scope, system: System) -> None:
        self.scope, self.states = scope, frozenset(system.compartments)
        self.enclose = Encloser(system.input_box(system.t_end))
        self.expand, self.equations = Expander(self.states, None), system.equations

    def into(self, x: Symbol, equation: Any) -> tuple[Expr, Expr]:
        """The rate of births; and that of other gains that may be births too.

        Births are what x gains in proportion to itself, or to a total that it is part of. What it
        loses in proportion to others of that total is a share of them, as in μ·N − μ·q·I.
        """
        terms = list(self._linear(self._terms(self.scope.as_typed(equation), ONE, x, True)))
        gains = [t for t in terms if self._signs(t) == {1} and not self._is_mutual(t, x)]
        losses = [term for term in terms if self._signs(term) == {-1}]
        born = _born(x, gains, losses)
        parents = {y for term in born for y in term.per_head}
        shares = [t for t in losses if t.per_head.keys() <= parents and t.per_head.keys() != {x}]
        rates = set().union(*map(_factors, born))
        alike = [t for t in gains if parents.isdisjoint(t.per_head) and _factors(t) & rates]
        return sympy.Add(*(t.value for t in born + shares)), sympy.Add(*(t.value for t in alike))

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


def _factors(term: _Term) -> set[Expr]:
    """The names that its rates are multiples of; or a rate itself, if that is a number."""
    found = set()
    for rate in term.per_head.values():
        found |= {f for f in sympy.Mul.make_args(sympy.factor(rate)) if f.is_Symbol} or {rate}
    return found
