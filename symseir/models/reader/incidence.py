"""Which terms of [equations] a column of [incidence] counts, if it names a flow.

Equations do not say which of their terms are one flow, so they are read in each way that a
modeller might have meant. A flow is counted only if all the readings that have it agree.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

import sympy

from symseir.errors import InputError, quoted
from symseir.expressions.enclosure import value_at
from symseir.expressions.expansion import Expander, combine, multiplied_out
from symseir.expressions.nodes import ONE, ZERO, Expr, Symbol, substitute, symbols_of
from symseir.expressions.printer import text_of
from symseir.frozen import FrozenDict
from symseir.kernel.intervals import Interval
from symseir.models.flows import Flow
from symseir.models.splits import Pairing, split_into_flows
from symseir.models.system import System

Route = frozenset[Any]  # the items of a flow's changes
Reading = dict[Route, list[Flow]]

MAX_SHOWN = 8
_MADE_UP_FOR = " if those are deaths that the births make up for"
_JUST_ABOVE_ZERO = Interval(Fraction(0), Fraction(1, 10**30))


def by_route(flows: Iterable[Flow]) -> Reading:
    found: Reading = {}
    for flow in flows:
        found.setdefault(frozenset(flow.changes.items()), []).append(flow)
    return found


def _unclear(wanted: Flow, first: list[Flow], second: list[Flow], why: str = "") -> InputError:
    a, b = (text_of(sympy.Add(*(flow.rate for flow in own))) for own in (first, second))
    return InputError(
        f"[equations] do not say which terms are the flow {quoted(wanted.label)}. "
        f'It may be {a}, or {b}{why}. Write the one that you mean as {{ rate = "…" }}'
    )


class Readings:
    """`equations` are written out. `births` gives a compartment's, read in three ways.

    `deaths` gives those of its losses that the equations would net against a gain.
    """

    def __init__(
        self,
        system: System,
        equations: Mapping[Symbol, Expr],
        births: Callable[[Symbol], list[Expr]],
        deaths: Callable[[Symbol], Expr],
    ) -> None:
        # A parameter that is 0 has no sign, so γ + α would not be read as two flows.
        box = system.stated_box
        zeros = {p: _JUST_ABOVE_ZERO for p in box if box[p].hi == box[p].lo == 0}
        self.system = replace(system, ranges=FrozenDict({**system.ranges, **zeros}))
        self.equations, self.births, self.deaths = equations, cache(births), deaths
        self.expand = Expander(frozenset(system.compartments), None)

    def flows_along(self, wanted: Flow) -> list[Flow]:
        """None at all if no reading has that flow."""
        route = frozenset(wanted.changes.items())
        first, *others = [each[route] for each in self._readings if route in each] or [[]]
        # That p·γ·I is a share of what I loses is only a guess, but it is enough to raise a doubt.
        for other in filter(None, [*others, first and self._by_shares.get(route)]):
            if self._differ(first, other):
                raise _unclear(wanted, first, other)
        if first and self._without_netting is not None and route not in self._without_netting:
            raise _unclear(wanted, first, [])
        if first and (net := self._net_of_its_return(wanted, first)) != first:
            raise _unclear(wanted, first, net)
        found = first or self._by_equal_terms.get(route, [])
        if not found and route in self._without_births:
            raise _unclear(wanted, self._without_births[route], [], _MADE_UP_FOR)
        return found

    def near(self, wanted: Flow) -> str:
        """The flows that a user may have had in mind."""
        x = (wanted.targets or wanted.sources or self.system.compartments)[0]
        flows = (flow for own in self._readings[0].values() for flow in own)
        near = [f for f in flows if f.changes.get(x, 0) * wanted.changes.get(x, 0) > 0]
        found = "; ".join(f'"{f.label}" at {quoted(text_of(f.rate))}' for f in near[:MAX_SHOWN])
        return f"Those {'into' if wanted.targets else 'out of'} {x} are: {found or 'none'}"

    def _net_of_its_return(self, wanted: Flow, flows: list[Flow]) -> list[Flow]:
        """(β − q·I)·S·V may be one flow from S, though its two terms lead opposite ways.

        What raises the doubt is a bracket that both equations have, or else that each of the terms
        needs both compartments.
        """
        if len(wanted.sources) != 1 or len(wanted.targets) != 1:
            return flows

        def is_mutual(flow: Flow) -> bool:
            return all(substitute(flow.rate, {x: ZERO}) == 0 for x in wanted.changes)

        x, y = *wanted.sources, *wanted.targets
        others = (flow for own in self._readings[0].values() for flow in own)
        returns = [flow for flow in others if y in flow.sources and x in flow.targets]
        parts = self._parts_of_damped_rates(x, y, flows) if returns else set()
        is_doubtful = any(map(is_mutual, flows))
        returns = [
            flow
            for flow in returns
            if self.expand(flow.rate).keys() <= parts or (is_doubtful and is_mutual(flow))
        ]
        return [*flows, *(replace(flow, rate=-flow.rate) for flow in returns)]

    def _parts_of_damped_rates(
        self, source: Symbol, target: Symbol, flows: list[Flow]
    ) -> set[Expr]:
        """Of the terms that both equations have, and that these flows count a part of."""
        counted = {monomial for flow in flows for monomial in self.expand(flow.rate)}
        losses, gains = (sympy.Add.make_args(self.equations.get(x, ZERO)) for x in (source, target))
        lost = set(map(self._varying_factors, losses))
        shared = (term for term in gains if self._varying_factors(term) in lost)
        brackets = (term for term in shared if counted & self.expand(term).keys())
        damped = (term for term in brackets if self._is_damped(term, source))
        return {monomial for term in damped for monomial in self.expand(term)}

    def _varying_factors(self, term: Expr) -> frozenset[Expr]:
        varying = (f for f in sympy.Mul.make_args(term) if symbols_of(f) & self.system.start.keys())
        return frozenset(-f if f.could_extract_minus_sign() else f for f in varying)

    def _is_damped(self, gain: Expr, source: Symbol) -> bool:
        """Is all of it in proportion to the source, as (β − q·I)·S·V is?

        So is (γ − β·S)·I, which is recovery less infection. That shows only if it starts below 0.
        """
        if substitute(gain, {source: ZERO}) != 0:
            return False
        if source not in self.expand(gain):
            return True
        box = {**self.system.input_box(self.system.t_end), **self.system.start_box}
        at_first = value_at(gain, box)
        return not (at_first and at_first.hi < 0)

    def _differ(self, first: list[Flow], second: list[Flow]) -> bool:
        parts = [
            (sign, self.expand(f.rate)) for sign, own in ((ONE, first), (-ONE, second)) for f in own
        ]
        return any(multiplied_out(c) != 0 for c in combine(parts).values())

    @cached_property
    def _by_equal_terms(self) -> Reading:
        """Here a branch p·γ·I into H enters from outside, so it may be named "-> H" too."""
        return by_route(split_into_flows(self.system, self._apart_from_births()[1], Pairing.EQUAL))

    @cached_property
    def _without_births(self) -> Reading:
        """Here μ·N is matched with the deaths, which is enough to raise a doubt."""
        return by_route(split_into_flows(self.system, self.equations, Pairing.EQUAL))

    def _apart_from_births(self, way: int = 0) -> tuple[list[Flow], dict[Symbol, Expr]]:
        """The births, read in one of their ways, and the rest of the equations."""
        born = {x: self.births(x)[way] for x in self.equations}
        born = {x: rate if self.expand(rate) else ZERO for x, rate in born.items()}
        births = [Flow(rate, FrozenDict({x: Fraction(1)})) for x, rate in born.items() if rate != 0]
        return births, {x: equation - born[x] for x, equation in self.equations.items()}

    @cached_property
    def _by_shares(self) -> Reading:
        births, rest = self._apart_from_births()
        return by_route([*births, *split_into_flows(self.system, rest, Pairing.SHARES)])

    @cached_property
    def _readings(self) -> list[Reading]:
        births, rest = self._apart_from_births()
        first = split_into_flows(self.system, rest)
        backwards = split_into_flows(self.system, dict(reversed(rest.items())))  # for ties
        whole = split_into_flows(self.system, rest, keeps_remainders=True)
        splits = (first, backwards, whole, self._with_deaths_apart(first))
        readings = [by_route([*births, *flows]) for flows in splits]
        for other, left in map(self._apart_from_births, (1, 2)):
            if other != births:
                readings.append(by_route([*other, *split_into_flows(self.system, left)]))
        return readings + ([self._without_netting] if self._without_netting else [])

    @cached_property
    def _without_netting(self) -> Reading | None:
        lost = {x: rate for x in self.equations if (rate := self.deaths(x)) != 0}
        if not lost:
            return None
        births, rest = self._apart_from_births()
        deaths = [Flow(rate, FrozenDict({x: Fraction(-1)})) for x, rate in lost.items()]
        left = {x: equation + lost.get(x, ZERO) for x, equation in rest.items()}
        return by_route([*births, *deaths, *split_into_flows(self.system, left)])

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
