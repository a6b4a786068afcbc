"""Which compartments are infected, and which flows are new infections.

A *siphon* is a set of compartments that stays empty once it is empty. The search tests that in
floats, at one point that is nothing special. What it finds is confirmed exactly, later.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import sympy

from symseir.expressions.nodes import Expr, Symbol, symbols_of
from symseir.models.flows import Flow
from symseir.theory.dynamics.autonomous import Array, Autonomous, Obstacle
from symseir.theory.dynamics.pairing import Pairing

Group = frozenset[Symbol]


@dataclass(frozen=True)
class Infection:
    """`new` is the rate of new infections in each compartment that has any."""

    infected: tuple[Symbol, ...]
    new: dict[Symbol, Expr]
    flows: tuple[Flow, ...]  # all of the model's, as they were paired
    infections: tuple[Flow, ...]

    @property
    def susceptible(self) -> Group:
        sources = frozenset(x for flow in self.infections for x in flow.sources)
        return sources.difference(self.infected)


class Search:
    """The flows of a model that `is_typed` are as its author wrote them."""

    def __init__(self, model: Autonomous, is_typed: bool) -> None:
        self.model, system = model, model.system
        self.states, random = system.compartments, np.random.default_rng(0)
        self.equations = list(system.equations.values())
        sizes = np.where(model.start > 0, model.start, model.start.max() / 100 or 1)
        self.point = dict(
            zip(self.states, sizes * random.uniform(0.3, 0.6, len(sizes)), strict=True)
        )
        # A rate that is 0 only for the stated values still shows how the model is built.
        self.point |= {
            p: random.uniform(0.1, 0.2) for p, value in model.values.items() if not value
        }
        self.pairing = Pairing(model, is_typed, self.point)
        self.flows, self.remainders = self.pairing.flows, self.pairing.remainders
        self.influences = cache(self._influences)

    def _are_felt(self, formulas: Iterable[Expr], empty: Array) -> Array:
        """`empty` has a row for each compartment, and a column for each trial. 0/0 is not felt."""
        state = {x: self.point[x] * ~row for x, row in zip(self.states, empty, strict=True)}
        return np.abs(self.model.floats(formulas, self.point | state)) > 0

    def _column(self, members: Collection[Symbol]) -> Array:
        return np.array([[x in members] for x in self.states])

    def _largest_siphons(self, within: Array) -> Array:
        while (fed := within & self._are_felt(self.equations, within)).any():
            within = within & ~fed
        return within

    def _influences(self, excluded: Group) -> dict[Symbol, Group]:
        """In the largest siphon without those: what each member starts to fill from, alone."""
        filled = {x for flow in self.flows for x in flow.targets}
        siphon = self._largest_siphons(self._column(filled - excluded))
        felt = self._are_felt(self.equations, siphon & ~np.eye(len(siphon), dtype=bool))
        return {
            x: frozenset(self.states[j] for j in np.flatnonzero(row & siphon[:, 0]))
            for x, row, is_in in zip(self.states, felt, siphon[:, 0], strict=True)
            if is_in
        }

    def _cycle(self, flow: Flow, target: Symbol, excluded: Group) -> Group:
        """All that fills the target, if the target in turn drives this flow."""
        influences = self.influences(excluded)
        if target not in influences or self._are_felt([flow.rate], self._column(influences)).any():
            return frozenset()
        drivers = symbols_of(flow.rate) & influences.keys()
        is_a_cycle = target in _ancestors(drivers, influences)
        return _ancestors({target}, influences) if is_a_cycle else frozenset()

    def _is_constant(self, formula: Expr) -> bool:
        return symbols_of(formula).isdisjoint(self.states)

    def _is_predation(self, flow: Flow, prey: Symbol) -> bool:
        """Prey breed from a few, and not from none. Predators gain less than the prey lose."""
        if flow not in self.pairing.unequal:
            return False
        few = dict.fromkeys(self.states, 0.0) | {prey: np.array([0, 1e-9 * self.point[prey]])}
        none, rare = self.model.floats([self.model.system.equations[prey]], self.point | few)[0]
        return bool(not none > 0 and rare > 1e-20 * self.point[prey])

    def _contacts(self) -> list[tuple[Flow, Symbol]]:
        """Each flow that something other than a source drives, with that source."""
        return [
            (flow, source)
            for flow in self.flows
            for source in flow.sources
            if flow.targets and symbols_of(flow.rate).intersection(self.states) - {source}
            if not self._is_predation(flow, source)
        ]

    def infected(self) -> Group:
        contacts, found, cycles = self._contacts(), frozenset[Symbol](), list[Group]()
        start = dict(zip(self.states, self.model.start, strict=True))
        # With any susceptible compartment empty, part of an infection would not be seen.
        sources = frozenset(source for _, source in contacts)
        fullest = frozenset(source for source in sources if start[source])
        for excluded in (sources, fullest, frozenset()):
            for flow, source in contacts:
                for target in (x for x in flow.targets if x not in found):
                    cycles.append(self._cycle(flow, target, excluded | {source}))
                    found |= cycles[-1]
        # What feeds on the infected alone is their predator.
        fed = {x for flow, source in contacts if source not in found for x in flow.targets}
        found = frozenset().union(*(cycle for cycle in cycles if cycle & fed))
        found = found or self._infected_from_a_remainder()
        return found if self._can_multiply(found) else frozenset()

    def _infected_from_a_remainder(self) -> Group:
        found = frozenset[Symbol]()
        for flow in filter(self._takes_a_remainder, self.flows):
            for x in flow.targets:  # logistic growth has such a flow too, but no recovery
                if any(f.sources == [x] and self._is_constant(f.rate / x) for f in self.flows):
                    found |= self._cycle(flow, x, frozenset())
        return found

    def _can_multiply(self, members: Group) -> bool:
        """A drug that binds its receptor forms such a cycle too, but never makes more of itself."""
        return any(sum(k for x, k in f.changes.items() if x in members) > 0 for f in self.flows)

    def _takes_a_remainder(self, flow: Flow) -> bool:
        """As β·I·(N − I) does, where the susceptible have no compartment of their own."""
        factors = sympy.Mul.make_args(flow.rate)
        own = (f for f in factors if f in self.remainders and f.is_polynomial(*self.states))
        return not flow.sources and any(symbols_of(f).intersection(flow.targets) for f in own)

    def infections(self, infected: Group) -> list[Flow]:
        """From uninfected compartments. A gain with no source counts if it needs those."""
        flows = [flow for flow in self.flows if infected.intersection(flow.targets)]
        healthy = self._column(frozenset(self.states) - infected)
        are_felt = self._are_felt((flow.rate for flow in flows), healthy)[:, 0]
        return [
            flow
            for flow, is_felt in zip(flows, are_felt, strict=True)
            if not infected.issuperset(flow.sources)
            or not (flow.sources or is_felt)
            or self._takes_a_remainder(flow)
        ]


def _ancestors(members: Iterable[Symbol], influences: dict[Symbol, Group]) -> Group:
    found, latest = frozenset[Symbol](), frozenset(members)
    while latest:
        found |= latest
        latest = frozenset().union(*(influences[x] for x in latest)) - found
    return found


def infection_of(search: Search, infected: Group, infections: Sequence[Flow]) -> Infection:
    if not infected:
        raise Obstacle(
            "no infection was found, which is a flow that cannot start while some compartments are "
            "all empty, and which nothing else fills. If there is one, name those with --infected"
        )
    ordered = tuple(x for x in search.states if x in infected)
    gains = {
        x: sympy.Add(*(sympy.Rational(f.changes[x]) * f.rate for f in infections if x in f.targets))
        for x in ordered
    }
    new = {x: gain for x, gain in gains.items() if gain != 0}
    return Infection(ordered, new, search.flows, tuple(infections))
