"""Births in an equation, such as μ·N in that of S. They equal the deaths, but are no flow."""

from collections.abc import Iterator
from typing import Any

import sympy

from symseir.expressions.enclosure import Encloser
from symseir.expressions.nodes import ONE, Expr, Symbol, symbols_of
from symseir.models.reader.scope import Scope
from symseir.models.system import System

Totals = dict[Expr, set[Symbol]]  # the compartments that each rate per head is taken of


class Births:
    """They are read from the text, since μ·N − μ·S no longer shows them once it is worked out."""

    def __init__(self, scope: Scope, system: System) -> None:
        self.scope, self.states = scope, set(system.compartments)
        self.enclose = Encloser(system.input_box(system.t_end))

    def into(self, x: Symbol, equation: Any) -> Expr:
        """What x gains in proportion to a total that it is part of.

        A loss from the very same total is a share of the births, as in μ·N − μ·p·N.
        """
        gains: Totals = {}
        losses: Totals = {}
        for is_a_gain, rate, y in self._terms(self.scope.as_typed(equation), True, ONE):
            (gains if is_a_gain else losses).setdefault(rate, set()).add(y)
        born: Totals = {}
        for rate, own in gains.items():
            lost = losses.get(rate, set())
            if x not in own or lost - {x} or self.enclose(rate).hi < 0:
                continue  # w·(N − S − I) is w·R, and (p − 1)·γ·I is a loss
            # Some may count for less than the others, as in μ·(S + q·I).
            alike = (c for c in gains if symbols_of(c) >= symbols_of(rate) != set())
            others = {c: gains[c] for c in alike if gains[c].isdisjoint(own)}
            if x in lost or others or own != {x}:
                born |= {rate: own, **others}
        shares = {rate: own for rate, own in losses.items() if own > {x} and own in born.values()}
        signed = [*born.items(), *((-rate, own) for rate, own in shares.items())]
        return sympy.Add(*(rate * sympy.Add(*own) for rate, own in signed))

    def _terms(self, typed: Expr, is_a_gain: bool, rate: Expr) -> Iterator[tuple[bool, Expr, Expr]]:
        """Those that are a rate times one compartment. Their signs are the ones that were typed."""
        if typed in self.states:
            yield is_a_gain, rate, typed
        elif typed.is_Symbol and typed.name in self.scope.typed:
            yield from self._terms(self.scope.typed[typed.name].value, is_a_gain, rate)
        elif typed.is_Add:
            for term in typed.args:
                yield from self._terms(term, is_a_gain, rate)
        elif typed.is_Mul:
            values = list(map(self.scope.worked_out, typed.args))
            varying = [k for k, value in enumerate(values) if symbols_of(value) & self.states]
            if len(varying) == 1:
                values[varying[0]] = rate
                number, rest = sympy.Mul(*values).as_coeff_Mul()
                is_a_gain ^= bool(number < 0)
                yield from self._terms(typed.args[varying[0]], is_a_gain, abs(number) * rest)
