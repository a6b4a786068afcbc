"""Which terms of [equations] a column of [incidence] counts, if it names a flow.

Equations do not say which of their terms are one flow, so they are read in each way that a
modeller might have meant. A flow is counted only if all the readings that have it agree.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy

from symseir.errors import InputError, quoted
from symseir.expressions.expansion import Expander, combine, multiplied_out
from symseir.expressions.nodes import ONE, Expr, Symbol, symbols_of
from symseir.expressions.printer import text_of
from symseir.frozen import FrozenDict
from symseir.models.flows import Flow
from symseir.models.splits import Pairing, split_into_flows
from symseir.models.system import System

Route = frozenset[Any]  # the items of a flow's changes
Reading = dict[Route, list[Flow]]

MAX_SHOWN = 8


def by_route(flows: Iterable[Flow]) -> Reading:
    found: Reading = {}
    for flow in flows:
        found.setdefault(frozenset(flow.changes.items()), []).append(flow)
    return found


class Readings:
    """`equations` are written out. `terms` gives the terms of one as they were typed.

    `written_out` gives such a term with all the names that it reads, even if they cancel.
    """

    def __init__(
        self,
        system: System,
        equations: Mapping[Symbol, Expr],
        terms: Callable[[Symbol], Sequence[Expr]],
        written_out: Callable[[Expr], tuple[Expr, Set[Symbol]]],
    ) -> None:
        self.system, self.equations, self.terms = system, equations, terms
        self.written_out = written_out
        self.expand = Expander(frozenset(system.compartments), None)

    def flows_along(self, wanted: Flow) -> list[Flow]:
        """None at all if no reading has that flow."""
        route = frozenset(wanted.changes.items())
        first, *others = [each[route] for each in self._readings if route in each] or [[]]
        # That p·γ·I is a share of what I loses is only a guess, but it is enough to raise a doubt.
        for other in filter(None, [*others, first and self._by_shares.get(route)]):
            if self._differ(first, other):
                a, b = (text_of(sympy.Add(*(f.rate for f in own))) for own in (first, other))
                raise InputError(
                    f"[equations] do not say which terms are the flow {quoted(wanted.label)}. "
                    f'It may be {a}, or {b}. Write the one that you mean as {{ rate = "…" }}'
                )
        return first or self._by_equal_terms.get(route, [])

    def near(self, wanted: Flow) -> str:
        """The flows that a user may have had in mind."""
        x = (wanted.targets or wanted.sources or self.system.compartments)[0]
        flows = (flow for own in self._readings[0].values() for flow in own)
        near = [f for f in flows if f.changes.get(x, 0) * wanted.changes.get(x, 0) > 0]
        found = "; ".join(f'"{f.label}" at {quoted(text_of(f.rate))}' for f in near[:MAX_SHOWN])
        return f"Those {'into' if wanted.targets else 'out of'} {x} are: {found or 'none'}"

    def _differ(self, first: list[Flow], second: list[Flow]) -> bool:
        parts = [
            (sign, self.expand(f.rate)) for sign, own in ((ONE, first), (-ONE, second)) for f in own
        ]
        return any(multiplied_out(c) != 0 for c in combine(parts).values())

    @cached_property
    def _by_equal_terms(self) -> Reading:
        """Here a branch p·γ·I into H enters from outside, so it may be named "-> H" too."""
        return by_route(split_into_flows(self.system, self.equations, Pairing.EQUAL))

    @cached_property
    def _births(self) -> list[Flow]:
        return [
            Flow(term, FrozenDict({x: Fraction(1)}))
            for x in self.equations
            for typed in self._with_totals_joined(list(self.terms(x)), x)
            for term in self._births_in(typed, x)
        ]

    def _with_totals_joined(self, terms: list[Expr], x: Symbol) -> list[Expr]:
        """Only births and deaths explain why someone types μ·S + μ·I + μ·R − μ·S."""
        for per_head in [term / x for term in terms if -term in terms]:
            own = [per_head * y for y in self.system.start if per_head * y in terms]
            if len(own) > 1 and symbols_of(per_head).isdisjoint(self.system.start):
                terms = [*(Counter(terms) - Counter(own)).elements(), sympy.Add(*own)]
        return terms

    def _births_in(self, typed: Expr, x: Symbol) -> Iterator[Expr]:
        term, read = self.written_out(typed)
        if self._is_birth(term, read, x):
            yield term
        elif typed.is_Add:
            yield from (each for part in typed.args for each in self._births_in(part, x))

    @cached_property
    def _rest(self) -> dict[Symbol, Expr]:
        rest = dict(self.equations)
        for flow in self._births:
            rest[flow.targets[0]] -= flow.rate
        return rest

    @cached_property
    def _by_shares(self) -> Reading:
        return by_route([*self._births, *split_into_flows(self.system, self._rest, Pairing.SHARES)])

    @cached_property
    def _readings(self) -> list[Reading]:
        first = split_into_flows(self.system, self._rest)
        backwards = split_into_flows(self.system, dict(reversed(self._rest.items())))  # for ties
        whole = split_into_flows(self.system, self._rest, keeps_remainders=True)
        splits = (first, backwards, whole, self._with_deaths_apart(first))
        return [by_route([*self._births, *flows]) for flows in splits]

    def _is_birth(self, term: Expr, read: Set[Symbol], x: Symbol) -> bool:
        """μ·N or μ·(N − S) in the equation of S. It equals the others' deaths, but is no flow."""
        per_head = self.expand(term)
        is_total = x in read and bool(per_head.keys() - {x}) and all(m.is_Symbol for m in per_head)
        return is_total and not any(c.could_extract_minus_sign() for c in per_head.values())

    def _with_deaths_apart(self, flows: list[Flow]) -> list[Flow]:
        """What all the others pass to one compartment, at one rate per head, may be births too."""
        losers = {x for flow in flows for x in flow.sources}
        alike: dict[tuple[Symbol, Expr], list[Flow]] = {}
        for flow in (flow for flow in flows if len(flow.sources) == len(flow.targets) == 1):
            per_head = flow.rate / flow.sources[0]
            if symbols_of(per_head).isdisjoint(self.system.start):
                alike.setdefault((flow.targets[0], per_head), []).append(flow)
        doubtful = [
            flow
            for (x, _), own in alike.items()
            if len(own) > 1 and {flow.sources[0] for flow in own} >= losers - {x}
            for flow in own
        ]
        halves = (Flow(f.rate, FrozenDict([end])) for f in doubtful for end in f.changes.items())
        return [*(flow for flow in flows if flow not in doubtful), *halves]
