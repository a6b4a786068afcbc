"""The infected compartments and the new infections, as the user names them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from symseir.errors import InputError, located, quoted, unknown
from symseir.expressions.indices import family_of
from symseir.expressions.nodes import Expr, Symbol, by_name, symbols_of
from symseir.frozen import FrozenDict
from symseir.models.flows import Flow
from symseir.models.reader.theorem import OpenReader
from symseir.models.source import Source
from symseir.models.system import System
from symseir.theory.dynamics.autonomous import Autonomous
from symseir.theory.dynamics.infection import Infection, Search, infection_of


@dataclass(frozen=True)
class Choices:
    """`flows` are such as "S -> E". `rates` pairs a compartment with its rate of new infections."""

    infected: tuple[Symbol, ...] = ()
    flows: tuple[str, ...] = ()
    rates: tuple[tuple[Symbol, Expr], ...] = ()
    is_typed: bool = True  # has the model no bare equations?

    def infection(self, model: Autonomous) -> Infection:
        """What is not chosen is found."""
        for x in (x for x in self.infected if x in model.counters):
            raise InputError(f"infected: no equation reads {x}, so it plays no part; leave it out")
        search = Search(model, self.is_typed)
        infected = frozenset(self.infected) or search.infected()
        flows = [flow for label in self.flows for flow in _flows_named(label, search.flows)]
        found = infection_of(
            search, infected, list(dict.fromkeys(flows)) or search.infections(infected)
        )
        for flow in (flow for flow in flows if infected.isdisjoint(flow.targets)):
            raise InputError(f"new: {flow.label} leads to no infected compartment; leave it out")
        for x in (x for x, _ in self.rates if x not in infected):
            raise InputError(f"new: {x} is not infected; name the infected compartments too")
        rates = {x: model.frozen(rate) for x, rate in self.rates}
        return replace(found, new=(found.new if flows else {}) | rates) if rates else found


def _sides(label: str) -> list[list[str]]:
    sides = re.split("->|→", label)
    return [
        [name.strip() for name in re.split(r"\+(?![^\[]*\])", side) if name.strip()]
        for side in sides
    ]


def _is_named(name: str, x: Symbol) -> bool:
    """A family stands for all its members."""
    return name.replace(" ", "") in (x.name.replace(" ", ""), family_of(x.name))


def _flows_named(label: str, paired: Sequence[Flow]) -> list[Flow]:
    def fits(flow: Flow) -> bool:
        return all(
            len(names) == len(own) and all(any(_is_named(n, x) for x in own) for n in names)
            for names, own in zip(_sides(label), (flow.sources, flow.targets), strict=False)
        )

    found = list(filter(fits, paired))
    if not found:
        with located("new"):
            raise unknown("flow", label, dict.fromkeys(flow.label for flow in paired))
    return found


def _members(name: str, system: System) -> list[Symbol]:
    found = [x for x in system.compartments if _is_named(name, x)]
    if not found:
        raise unknown("compartment", name.strip(), system.compartment_names)
    return found


def _rates(text: str, reader: OpenReader) -> list[tuple[Symbol, Expr]]:
    (name, sign, formula), system = text.partition("="), reader.system
    with located(f"new: {quoted(text)}"):
        if not sign:
            raise InputError('write a flow, as "S -> E", or a rate, as "E = beta*S*I"')
        own, read = _members(name, system), list(reader.read(formula, is_condition=False))
        for x in by_name(frozenset().union(*map(symbols_of, read))):
            if x.name not in (*system.declared_names, "t"):
                raise unknown("name", x.name, system.declared_names)
        if len(own) != len(read):
            raise InputError(f"that is {len(read)} rates for {len(own)} compartments")
        return list(zip(own, read, strict=True))


def choices_of(source: Source, infected: Sequence[str] = (), new: Sequence[str] = ()) -> Choices:
    is_typed = not source.sections["equations"]
    if not (infected or new):
        return Choices(is_typed=is_typed)
    reader = OpenReader(replace(source, theorem=FrozenDict()))
    with located("infected"):
        names = [name for each in infected for name in re.split(r",(?![^\[]*\])", each)]
        chosen = tuple(x for name in names for x in _members(name, reader.system))
    flows = tuple(each for each in new if len(_sides(each)) == 2)
    rates = (pair for each in new if each not in flows for pair in _rates(each, reader))
    return Choices(chosen, flows, tuple(rates), is_typed)
