"""From an entry of [[events]] to its Events."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import sympy

from symseir.errors import InputError, located, unknown
from symseir.expressions.grammar import free_indices
from symseir.expressions.indices import Bindings, Labels, every_position
from symseir.expressions.nodes import (
    AtLeast,
    Equal,
    Expr,
    Symbol,
    both,
    by_name,
    nodes_of,
    rewriter,
    symbols_of,
)
from symseir.expressions.printer import text_of
from symseir.frozen import FrozenDict
from symseir.models.clock import Timers
from symseir.models.events import Event, glides, is_on_a_stair, written_value
from symseir.models.flows import Flow
from symseir.models.reader.entries import entries_of
from symseir.models.reader.event_tables import TIMES
from symseir.models.reader.scope import Indexed, name_of
from symseir.models.source import event_label, event_place, key_text, place_of
from symseir.models.strata import require_few

_TIMING = (*TIMES, "when")

Row = Mapping[str, Any]


class EventReader:
    """`formula` reads a value or a condition, and `flows` the moves of one key.

    Within `in_a_row`, both know the columns of a table.
    """

    def __init__(
        self,
        strata: Labels,
        parameters: Collection[Symbol],
        compartments: Collection[Symbol],
        formula: Callable[[Any, bool], Expr],
        flows: Callable[[Any, Any, Bindings], Iterator[Flow]],
        in_a_row: Callable[[Row], AbstractContextManager[None]],
    ) -> None:
        self.strata, self.parameters, self.compartments = strata, parameters, compartments
        self.formula, self.flows, self.in_a_row = formula, flows, in_a_row

    def events(
        self, given: tuple[Mapping[str, Any], ...], moving: set[Symbol]
    ) -> tuple[Event, ...]:
        """`moving` are the names whose values change between events."""
        found = []
        for number, entry in enumerate(given, start=1):
            with located(place := event_place(number, entry)):
                _require_keys(entry)
            for suffix, row in _rows_of(entry):
                name = f"the event {event_label(number, entry)}{suffix}"
                with located(place + suffix):
                    found += [(place + suffix, each) for each in self._family(name, entry, row)]
        steady = set(self.parameters).difference(*(event.sets for _, event in found))
        timers = Timers(set(self.parameters))
        for place, event in found:
            with located(place):
                _require_steady_times(event, steady)
                _require_no_instant(event, moving, timers)
        bounded = rewriter(self._as_two_bounds)
        return tuple(replace(e, when=bounded(e.when)) if e.is_triggered else e for _, e in found)

    def _as_two_bounds(self, node: Expr) -> Expr:
        if not (isinstance(node, Equal) and is_on_a_stair(node, set(self.compartments))):
            return node
        return both(AtLeast(*node.args), AtLeast(*node.args[::-1]))

    def _family(self, name: str, entry: Mapping[str, Any], row: Row) -> Iterator[Event]:
        """If its times or its condition have an index, each label has an event of its own.

        A row of a table may choose the label.
        """
        chosen = {x: str(label) for x, label in row.items() if x in self.strata}
        axes = list(dict.fromkeys([*chosen, *self._indices_of_timing(entry)]))
        row = {x: row[x] for x in row if x not in chosen}
        require_few(axes, self.strata)
        for positions in every_position(axes, self.strata):
            if any(chosen.get(each.stratum, each.label) != each.label for each in positions):
                continue
            own = f"{name} for {', '.join(each.label for each in positions)}" if axes else name
            yield self._event(own, entry, {each.stratum: each for each in positions}, row)

    def _indices_of_timing(self, entry: Mapping[str, Any]) -> list[str]:
        values = (value for key in _TIMING for value in _listed(entry.get(key)))
        indices = (i for text in values if isinstance(text, str) for i in free_indices(text))
        return [i for i in indices if i in self.strata]

    def _event(self, name: str, entry: Mapping[str, Any], bindings: Bindings, row: Row) -> Event:
        timing: dict[str, Any] = {}
        without_time = {name: value for name, value in row.items() if name != "t"}
        for key in (key for key in _TIMING if key in entry):
            with located(key), self.in_a_row(row if key in TIMES else without_time):
                values = Indexed.of(_listed(entry[key]) if key == "at" else (entry[key],), bindings)
                read = tuple(self.formula(value, key == "when") for value in values)
                timing[key] = read if key == "at" else read[0]
        with self.in_a_row(without_time):
            moves, sets = self._effects(entry, bindings)
        about = {"initially": entry.get("initially", False), "written": _written(entry)}
        return Event(name, tuple(moves), FrozenDict(sets), **about, **timing)

    def _effects(
        self, entry: Mapping[str, Any], bindings: Bindings
    ) -> tuple[list[Flow], dict[Symbol, Expr]]:
        moves: list[Flow] = []
        for key, value in entry.get("move", {}).items():
            with located(place_of("move", key)):
                moves += self.flows(key, value, bindings)
        sets = {}
        for place, key, value, _ in entries_of("set", entry.get("set", {}), self.strata, bindings):
            with located(place):
                sets[self._settable(name_of(key))] = self.formula(value, False)
        return moves, sets

    def _settable(self, name: str) -> Symbol:
        x = sympy.Symbol(name)
        if x not in self.parameters and x not in self.compartments:
            advice = "An event can set a compartment, or a parameter that is a number."
            raise unknown("name", name, map(str, [*self.parameters, *self.compartments]), advice)
        return x


def _rows_of(entry: Mapping[str, Any]) -> Iterator[tuple[str, Row]]:
    """Each with the words that name it. Without a table there is one, which is empty."""
    table = entry.get("table", {})
    for k, values in enumerate(zip(*table.values(), strict=True) if table else [()], start=1):
        yield f" (entry {k} of its table)" if table else "", dict(zip(table, values, strict=True))


def _written(entry: Mapping[str, Any]) -> str:
    timing = [f"{key} {written_value(entry[key])}" for key in _TIMING if key in entry]
    timing += (
        [f"for each row of a table of {', '.join(entry['table'])}"] if "table" in entry else []
    )
    timing += ["at the start too"] if entry.get("initially") else []
    effects = [
        f"{verb} {key_text(key)}{sign} {written_value(value)}"
        for verb, sign in (("move", ":"), ("set", " ="))
        for key, value in entry.get(verb, {}).items()
    ]
    name = f"{entry['name']}: " if "name" in entry else ""
    return f"{name}{'; '.join([', '.join(timing), *effects])}"


def _listed(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else (value,)


def _require_keys(entry: Mapping[str, Any]) -> None:
    if "at" not in entry and "when" not in entry:
        raise InputError('give either at, such as at = 10, or when, such as when = "I > 100"')
    for key, needed in (("every", "at"), ("until", "at"), ("initially", "when")):
        if key in entry and needed not in entry:
            raise InputError(f"{key} belongs to an event with {needed}")
    if entry.get("at") == () and "when" in entry:
        raise InputError("at is an empty list; give a time, or remove it")
    if "at" in entry and "initially" in entry:
        raise InputError("initially is for an event without at; to fire at the start, add 0 to at")
    if not (entry.get("move") or entry.get("set")):
        raise InputError(
            'it does nothing; add move = { "S -> R" = "p*S" }, or set = { beta = 0.1 }'
        )
    if "when" in entry and not isinstance(entry["when"], str | sympy.Basic):
        raise InputError('when must be a condition in quotes, such as "I > 100"')


def _require_steady_times(event: Event, steady: set[Symbol]) -> None:
    for formula in (each for each in (*event.at, event.every, event.until) if each is not None):
        for x in by_name(symbols_of(formula) - steady):
            raise InputError(
                f"its times depend on {x}; use numbers and parameters that no event sets, or when"
            )
    if event.every is not None and event.every.is_Rational and event.every <= 0:
        raise InputError(f"every is {event.every}, so it would fire without end; make it above 0")
    if event.every is None and any(t.is_Rational and t < 0 for t in event.at):
        raise InputError("a run starts at t = 0, so it would never fire; give a later time")


def _require_no_instant(event: Event, moving: set[Symbol], timers: Timers) -> None:
    """The clock finds the instant of t == 10, but nothing finds that of I == 10."""
    for node in nodes_of([event.when] if event.is_triggered else []):
        is_passed = isinstance(node, Equal) and any(glides(side, moving) for side in node.args)
        if is_passed and not timers.is_timer(node):
            sides = " == ".join(map(text_of, node.args))
            raise InputError(f"a run would pass {sides} between two steps; use >= or <=, or at")
