"""From a Source to its System."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache, partial
from itertools import chain
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from symseir.collector import without_collections
from symseir.errors import InputError, located, quoted, unknown
from symseir.expressions.enclosure import value_at
from symseir.expressions.grammar import free_indices, parse_tree
from symseir.expressions.indices import Bindings, every_position, family_of
from symseir.expressions.nodes import (
    TIME,
    ZERO,
    Expr,
    Symbol,
    by_name,
    rewriter,
    scaled,
    substitute,
    symbols_of,
)
from symseir.expressions.spelling import normal_text
from symseir.frozen import FrozenDict
from symseir.kernel.intervals import NONNEGATIVE, Interval
from symseir.models.events import Event
from symseir.models.flows import Flow, flows_by_compartment
from symseir.models.reader.births import Births
from symseir.models.reader.entries import Entry, Parts, entries_of, flows_of
from symseir.models.reader.events import EventReader
from symseir.models.reader.incidence import Readings, by_route
from symseir.models.reader.scope import Indexed, Scope, name_of, unbound
from symseir.models.reader.singularities import with_limit
from symseir.models.schedule import Schedule
from symseir.models.series import Series
from symseir.models.source import DECLARING, Source, key_text, place_of
from symseir.models.splits import split_into_flows
from symseir.models.strata import Strata, require_few
from symseir.models.system import System

MAX_COMPARTMENTS = 5000
FEWEST_ZEROS = 256  # in matrices, for which it pays to leave them out
_SPARSE = (
    "Entries of matrices that are 0 are read as that number. A generated stepper keeps them as "
    "parameters, so it may get a shorter step, or none."
)


@lru_cache(maxsize=32)
@without_collections()
def build_system(source: Source) -> System:
    return Builder(source).system()


@lru_cache(maxsize=32)
@without_collections()
def sparse_system(source: Source, kept: frozenset[str] = frozenset()) -> System:
    """The same equations for the stated values, at a cost that follows a matrix's other entries.

    Entries that are 0 are read as that number, but for those `kept`. They are then no parameters
    of the system, so that nothing can give them another value in silence.
    """
    if sum(map(_zeros_in, source.sections["parameters"].items())) >= FEWEST_ZEROS:
        with suppress(InputError):  # such as a division by one, in a branch that is not taken
            return Builder(source, kept=kept).system()
    return build_system(source)


def _zeros_in(entry: tuple[Any, Any]) -> int:
    key, value = entry
    if isinstance(value, tuple):
        return sum(_zeros_in((key, each)) for each in value)
    return isinstance(value, Fraction) and not value and "," in str(key)


class Builder:
    """The definitions that are `abstract` stay functions, or constants, without a body.

    With `kept`, the system is a sparse one.
    """

    def __init__(
        self, source: Source, abstract: Collection[str] = (), kept: Set[str] | None = None
    ) -> None:
        self.source, self.strata, self.abstract = source, source.strata, abstract
        self.entries = {
            section: entries_of(section, _with_plain_keys(section, given), self.strata)
            for section, given in source.sections.items()
            if section != "flows"
        }
        if not 0 < len(self.entries["initial"]) <= MAX_COMPARTMENTS:
            raise InputError(
                f"[initial] must list from 1 to {MAX_COMPARTMENTS:,} compartments, such as S = 990"
            )
        self.members = FrozenDict(
            (str(each.key), each.member)
            for own in self.entries.values()
            for each in own
            if each.member
        )
        self.zeros = frozenset[str]() if kept is None else self._zeros() - kept
        self.scope = self._declared()
        self.compartments = dict.fromkeys(_symbol(each.key) for each in self.entries["initial"])
        variables = frozenset([TIME, *self.compartments])
        self.with_limits = rewriter(partial(with_limit, variables=variables))
        self.named_values: dict[Expr, Expr] = {}
        self.typed_terms: dict[Symbol, list[Expr]] = {x: [] for x in self.compartments}
        self.typed_equations: dict[Symbol, Any] = {}
        self.counters: set[Symbol] = set()
        self.routes: set[frozenset[Any]] = set()  # the changes of every flow and move that is typed

    def system(self) -> System:
        parameters = self._parameters()
        ranges, start, series = self._ranges(parameters), self._start(parameters), self._series()
        flows, bare = self._flows(), self._bare_equations()
        source = self.source
        if not (any(self.typed_terms.values()) or source.sections["flows"] or source.events):
            raise InputError(
                'nothing moves; add [flows] such as "S -> I" = "beta*S*I", or [equations]'
            )
        moving = {TIME, *bare, *(x for flow in flows for x in flow.changes)}
        events = self._events(parameters, moving | {x for x in series if series[x].is_linear})
        denominators = tuple(self.scope.denominators)  # not those of the outputs
        self._declare_incidence()
        outputs = self._outputs()
        triggers = [event.when for event in events if event.is_triggered]
        rates = [*(flow.rate for flow in flows), *bare.values(), *triggers]
        system = System(
            name=source.name,
            description=source.description,
            notes=(*source.all_notes, *source.doubts, *[_SPARSE] * bool(self.zeros)),
            t_end=source.t_end,
            start=FrozenDict(start),
            parameters=FrozenDict(parameters),
            ranges=FrozenDict(ranges),
            series=FrozenDict(series),
            definitions=self.scope.definitions(),
            named_values=FrozenDict(self.named_values),
            named_equations=FrozenDict(
                (x, sympy.Add(*terms)) for x, terms in self.typed_terms.items()
            ),
            equations=self._equations(flows, bare),
            flows=flows,
            denominators=denominators,
            outputs=FrozenDict(outputs),
            schedule=Schedule.of(rates, parameters.keys(), series),
            events=events,
            strata=self._strata(),
        )
        system.require_nonnegative_start()
        if bare:
            system = replace(system, flows=(*flows, *split_into_flows(system, bare)))
        incidence = self._incidence(system, flows, bare)
        counted = [flow.rate for own in incidence.values() for flow in own if not flow.changes]
        if counted:  # steps must land on their jumps too
            schedule = Schedule.of([*rates, *counted], parameters.keys(), series)
            system = replace(system, schedule=schedule, named_values=FrozenDict(self.named_values))
        return replace(system, incidence=incidence)

    def _zeros(self) -> frozenset[str]:
        """Entries of matrices that are 0 for good: they have no range, and no event sets them."""
        keys = (key for event in self.source.events for key in event.get("set", ()))
        changed = {family_of(normal_text(str(key))).strip() for key in keys}
        return frozenset(
            key
            for _, key, value, member in self.entries["parameters"]
            if isinstance(value, Fraction) and not value and member and len(member.positions) > 1
            if member.family not in changed
        ).difference(each.key for each in self.entries["ranges"])

    def _entries(self, section: str) -> Iterator[tuple[Any, Any, Any]]:
        """Each key and value, with a context that names their place in an error."""
        for place, key, value, _ in self.entries[section]:
            if key not in self.zeros or section != "parameters":
                yield located(place), key, value

    def _strata(self) -> Strata:
        if not self.strata:
            return Strata()
        written = (
            (section, key_text(key), value)
            for section, given in self.source.sections.items()
            for key, value in given.items()
        )
        return Strata(self.strata, self.members, tuple(written), self.zeros)

    def _declared(self) -> Scope:
        """A parameter that uses another name is a definition."""
        defined = [each[:3] for each in self.entries["definitions"]]
        named = [each for section in DECLARING for each in self.entries[section]]
        known = {"t", *map(_family_of, named)}
        declared: dict[str, str] = {}
        for section in ("initial", "parameters", "series"):
            for place, key, value, _ in self.entries[section]:
                with located(place):
                    if name_of(key) in declared:
                        raise InputError(
                            f"it is also in [{declared[name_of(key)]}]; rename or remove one"
                        )
                    if section == "parameters" and _names_in(value) & known:
                        defined.append((place, key, value))
                    else:
                        declared[name_of(key)] = section
        for name in known & self.strata.keys():
            raise InputError(f"{place_of('strata', name)}: this name is taken; choose another")
        listed = reversed([*named, *self.entries["incidence"]])
        firsts = {each.member.family: each.member.positions for each in listed if each.member}
        self.axes = {name: tuple(each.stratum for each in own) for name, own in firsts.items()}
        varying = [name for name, section in declared.items() if section != "parameters"]
        variables = [name for name in declared if name not in self.zeros]
        return Scope(variables, defined, self.strata, self.axes, self.abstract, varying, self.zeros)

    def _parameters(self) -> dict[Symbol, Expr | None]:
        parameters = {}
        for place, key, value in self._entries("parameters"):
            with place:
                if name_of(key) in self.scope.typed:
                    continue
                number = None if value is None else self.scope.expression(value)
                is_plain = number is None or number.is_Rational
                if not (is_plain or (value_at(number, {}) or NONNEGATIVE).is_bounded):
                    raise InputError(f"{quoted(value)} is not a finite number")
                parameters[_symbol(key)] = number
        for name, body in self.scope.bodies.items():
            if name.is_Symbol:
                value = substitute(body, {p: v for p, v in parameters.items() if v is not None})
                parameters[name] = None if symbols_of(value) else value
        return parameters

    def _ranges(self, parameters: Collection[Symbol]) -> dict[Symbol, Interval]:
        ranges, allowed = {}, dict.fromkeys([*parameters, *self.compartments])
        for place, key, value in self._entries("ranges"):
            with place:
                if _symbol(key) not in allowed:
                    advice = "A range is for a starting value, or for a parameter that is a number."
                    raise unknown("name", key, map(str, allowed), advice)
                if not isinstance(value, tuple) or len(value) != 2:
                    raise InputError("write a range as [lowest, highest]")
                low, high = (value_at(self._constant(end, (), "numbers"), {}) for end in value)
                if not (low and high and low.lo <= high.hi):
                    raise InputError("write the lower end first, as [0.2, 0.5]")
                ranges[_symbol(key)] = Interval(low.lo, high.hi)
        return ranges

    def _start(self, parameters: Collection[Symbol]) -> dict[Symbol, Expr]:
        start = {}
        for place, key, value in self._entries("initial"):
            with place:
                start[_symbol(key)] = self._constant(value, parameters, "numbers and parameters")
        return start

    def _series(self) -> dict[Symbol, Series]:
        series = {}
        for place, key, data in self._entries("series"):
            with place:
                series[_symbol(key)] = data.reaching(self.source.t_end)
        return series

    def _constant(self, value: Any, allowed: Collection[Symbol], kinds: str) -> Expr:
        expr = self.scope.expression(value)
        for symbol in by_name(symbols_of(expr)):
            if symbol not in allowed:
                raise InputError(f"this depends on {symbol}; use only {kinds} here")
        return expr

    def _formula(self, value: Any, is_condition: bool = False) -> tuple[Expr, Expr]:
        """As it was typed, and written out."""
        typed = self.scope.read(value, is_condition=is_condition)
        written_out = self.with_limits(self.scope.written_out(typed))
        for use in self.scope.uses_in(typed.value):
            self.named_values[use] = self.with_limits(self.scope.named_values[use])
        return typed.value, written_out

    def _flows(self) -> tuple[Flow, ...]:
        flows: list[Flow] = []
        for key, value in self.source.sections["flows"].items():
            with located(place_of("flows", key)):
                flows += self._flows_of(key, value, {}, is_typed_term=True)
        return tuple(flows)

    def _flows_of(
        self, key: Any, value: Any, bindings: Bindings, is_typed_term: bool = False
    ) -> Iterator[Flow]:
        for parts, formula in flows_of(key, value, self.strata, bindings):
            changes, (typed, rate) = self._changes(parts), self._formula(formula)
            self.routes.add(frozenset(changes.items()))
            for x, change in changes.items() if is_typed_term else ():
                self.typed_terms[x].append(scaled(change, typed))
            if rate != 0 and changes:
                yield Flow(rate, changes, self.scope.uses_in(typed))

    def _events(self, parameters: Collection[Symbol], moving: set[Symbol]) -> tuple[Event, ...]:
        def formula(value: Any, is_condition: bool) -> Expr:
            return self._formula(value, is_condition)[1]

        reader = EventReader(
            self.strata, parameters, self.compartments, formula, self._flows_of, self.scope.in_a_row
        )
        return reader.events(self.source.events, moving)

    def _declare_incidence(self) -> None:
        """Only the outputs may use these names."""
        for place, key, _ in self._entries("incidence"):
            with place:
                name = name_of(key)
                if name in self.scope.names or name in self.scope.functions or name == "t":
                    raise InputError(f"{name} is declared twice; rename or remove one")
                self.scope.names[name] = sympy.Symbol(name)
                self.counters.add(sympy.Symbol(name))

    def _incidence(
        self, system: System, typed: Sequence[Flow], bare: Mapping[Symbol, Expr]
    ) -> FrozenDict[Symbol, tuple[Flow, ...]]:
        known = {route: list[Flow]() for route in self.routes} | by_route(typed)
        finder = Births(self.scope, system, self.typed_equations)

        def births(x: Symbol) -> list[Expr]:
            return list(map(self.with_limits, finder.into(x)))

        def deaths(x: Symbol) -> Expr:
            return self.with_limits(finder.netted_deaths(x))

        readings = Readings(system, bare, births, deaths) if bare else None

        def along(changes: FrozenDict[Symbol, Fraction]) -> list[Flow]:
            wanted, route = Flow(ZERO, changes), frozenset(changes.items())
            flows = [*known.get(route, []), *(readings.flows_along(wanted) if readings else [])]
            if flows or route in known:
                return flows or [wanted]  # one that only an event moves has no rate
            if readings is None:
                raise unknown("flow", wanted.label, (flow.label for flow in typed))
            raise InputError(  # here the nearest name would mislead
                f"[equations] were split into flows, and {quoted(wanted.label)} is not one. "
                f'{readings.near(wanted)}. Name some of these, or write {{ rate = "…" }}'
            )

        found = {}
        for place, key, value in self._entries("incidence"):
            with place:
                rates, routes = self._counted_by(value)
                distinct = {frozenset(each.items()): each for each in self._routes_of(routes)}
                found[_symbol(key)] = (*rates, *chain(*map(along, distinct.values())))
        return FrozenDict(found)

    def _counted_by(self, value: Any) -> tuple[list[Flow], list[Any]]:
        """The rates of a column, as flows that change nothing; and the flows that it names."""
        rates, routes = [], []
        for each in value if isinstance(value, tuple) and value else [value]:
            given, bindings = unbound(each)
            if not isinstance(given, Mapping):
                routes.append(each)
                continue
            text = given["rate"]
            indices = free_indices(text) if isinstance(text, str) else []
            axes = [x for x in indices if x in self.strata and x not in bindings]
            require_few(axes, self.strata)
            for positions in every_position(axes, self.strata):
                own = {**bindings, **{position.stratum: position for position in positions}}
                typed, rate = self._formula(Indexed.of(text, own))
                for x in by_name(symbols_of(rate) & self.counters):
                    raise InputError(f"a rate cannot use the column {x}; only [outputs] can")
                rates.append(Flow(rate, FrozenDict(), self.scope.uses_in(typed)))
        return rates, routes

    def _routes_of(self, values: Sequence[Any]) -> Iterator[FrozenDict[Symbol, Fraction]]:
        for each in values:
            key, bindings = (each.value, each.bindings) if isinstance(each, Indexed) else (each, {})
            if not isinstance(key, str):
                raise InputError(
                    'name a flow, such as "S -> E", a list of flows, or { rate = "…" }'
                )
            yield from (
                self._changes(parts) for parts, _ in flows_of(key, 0, self.strata, bindings)
            )

    def _bare_equations(self) -> dict[Symbol, Expr]:
        bare = {}
        for place, key, value in self._entries("equations"):
            with place:
                x = self._compartment(_without_prime(key))
                if x in bare:
                    raise InputError(f"{x} has two equations; join them")
                typed, bare[x] = self._formula(value)
                self.typed_terms[x].append(typed)
                self.typed_equations[x] = value
        return bare

    def _equations(
        self, flows: Sequence[Flow], bare: Mapping[Symbol, Expr]
    ) -> FrozenDict[Symbol, Expr]:
        return FrozenDict(
            (x, sympy.Add(bare.get(x, 0), *(scaled(f.changes[x], f.rate) for f in own)))
            for x, own in flows_by_compartment(flows, self.compartments).items()
        )

    def _outputs(self) -> dict[str, Expr]:
        outputs = {}
        for place, key, value in self._entries("outputs"):
            with place:
                if _symbol(key) in self.compartments:
                    raise InputError("a compartment has this name; choose another")
                if any(name_of(key) == name_of(each.key) for each in self.entries["incidence"]):
                    raise InputError("[incidence] has this name too; choose another")
                outputs[name_of(key)] = self._formula(value)[1]
        return outputs

    def _compartment(self, name: str) -> Symbol:
        if sympy.Symbol(name) not in self.compartments:
            raise unknown("compartment", name, map(str, self.compartments), "List it in [initial].")
        return sympy.Symbol(name)

    def _changes(self, parts: Parts) -> FrozenDict[Symbol, Fraction]:
        changes: dict[Symbol, Fraction] = {}
        for weight, name in parts:
            x = self._compartment(name)
            changes[x] = changes.get(x, 0) + weight
        return FrozenDict((x, change) for x, change in changes.items() if change)


def _with_plain_keys(section: str, given: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """The equation of a family may be headed dS[age]/dt or S[age]', as any other may."""
    if section != "equations":
        return given
    plain = {_without_prime(key) if "[" in str(key) else key: v for key, v in given.items()}
    if len(plain) < len(given):
        raise InputError("[equations]: a family has two equations; join them")
    return plain


def _family_of(entry: Entry) -> str:
    if entry.member:
        return entry.member.family
    return re.split(r"[(\[]", normal_text(str(entry.key)))[0].strip()


def _without_prime(key: Any) -> str:
    return re.sub(r"^d(.*)/dt$|'$", r"\1", normal_text(str(key)))


def _symbol(key: Any) -> Symbol:
    return sympy.Symbol(name_of(key))


def _names_in(value: Any) -> set[str]:
    value = value.value if isinstance(value, Indexed) else value
    if isinstance(value, sympy.Basic):
        return {family_of(part.name) for part in (*value.free_symbols, *value.atoms(AppliedUndef))}
    if not isinstance(value, str):
        return set()
    tokens = parse_tree(value).scan_values(lambda token: token.type == "NAME")
    return set(map(str, tokens))
