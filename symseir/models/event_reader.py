"""From an entry of [[events]] to its Events."""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

import sympy

from symseir.errors import InputError, located, unknown
from symseir.expressions.grammar import free_indices
from symseir.expressions.indices import Bindings, Labels, every_position
from symseir.expressions.nodes import (
    Comparison,
    Equal,
    Expr,
    Floor,
    Symbol,
    by_name,
    nodes_of,
    symbols_of,
)
from symseir.expressions.printing import text_of
from symseir.frozen import FrozenDict
from symseir.models.entries import entries_of
from symseir.models.events import Event, written_value
from symseir.models.flows import Flow
from symseir.models.scope import Indexed, name_of
from symseir.models.source import event_label, event_place, key_text, place_of
from symseir.models.strata import require_few

_TIMING = ("at", "every", "until", "when")


class EventReader:
    """`formula` reads a value or a condition, and `flows` the moves of one key."""

    def __init__(
        self,
        strata: Labels,
        parameters: Collection[Symbol],
        compartments: Collection[Symbol],
        formula: Callable[[Any, bool], Expr],
        flows: Callable[[Any, Any, Bindings], Iterator[Flow]],
    ) -> None:
        self.strata, self.parameters, self.compartments = strata, parameters, compartments
        self.formula, self.flows = formula, flows

    def events(
        self, given: tuple[Mapping[str, Any], ...], moving: set[Symbol]
    ) -> tuple[Event, ...]:
        """`moving` are the names whose values change between events."""
        found = []
        for number, entry in enumerate(given, start=1):
            with located(place := event_place(number, entry)):
                _require_keys(entry)
                name = f"the event {event_label(number, entry)}"
                found += [(place, each) for each in self._family(name, entry)]
        steady = set(self.parameters).difference(*(event.sets for _, event in found))
        for place, event in found:
            with located(place):
                _require_steady_times(event, steady)
                _require_no_instant(event, moving)
        return tuple(event for _, event in found)

    def _family(self, name: str, entry: Mapping[str, Any]) -> Iterator[Event]:
        """If its times or its condition have an index, each label has an event of its own."""
        texts = (
            text for key in _TIMING for text in _listed(entry.get(key)) if isinstance(text, str)
        )
        axes = [
            x for x in dict.fromkeys(i for t in texts for i in free_indices(t)) if x in self.strata
        ]
        require_few(axes, self.strata)
        for positions in every_position(axes, self.strata):
            own = f"{name} for {', '.join(each.label for each in positions)}" if axes else name
            yield self._event(own, entry, {each.stratum: each for each in positions})

    def _event(self, name: str, entry: Mapping[str, Any], bindings: Bindings) -> Event:
        timing: dict[str, Any] = {}
        for key in (key for key in _TIMING if key in entry):
            with located(key):
                values = Indexed.of(_listed(entry[key]) if key == "at" else (entry[key],), bindings)
                read = tuple(self.formula(value, key == "when") for value in values)
                timing[key] = read if key == "at" else read[0]
        moves: list[Flow] = []
        for key, value in entry.get("move", {}).items():
            with located(place_of("move", key)):
                moves += self.flows(key, value, bindings)
        sets, moved = {}, {x for move in moves for x in move.changes}
        for place, key, value, _ in entries_of("set", entry.get("set", {}), self.strata, bindings):
            with located(place):
                sets[self._settable(name_of(key), moved)] = self.formula(value, False)
        about = {"initially": entry.get("initially", False), "written": _written(entry)}
        return Event(name, tuple(moves), FrozenDict(sets), **about, **timing)

    def _settable(self, name: str, moved: set[Symbol]) -> Symbol:
        x = sympy.Symbol(name)
        if x not in self.parameters and x not in self.compartments:
            advice = "An event can set a compartment, or a parameter that is a number."
            raise unknown("name", name, map(str, [*self.parameters, *self.compartments]), advice)
        if x in moved:
            raise InputError(f"the event also moves {name}; use either set or move for it")
        return x


def _written(entry: Mapping[str, Any]) -> str:
    timing = [f"{key} {written_value(entry[key])}" for key in _TIMING if key in entry]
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
    if ("at" in entry) == ("when" in entry):
        raise InputError('give either at, such as at = 10, or when, such as when = "I > 100"')
    for key, needed in (("every", "at"), ("until", "at"), ("initially", "when")):
        if key in entry and needed not in entry:
            raise InputError(f"{key} belongs to an event with {needed}")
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


def _require_no_instant(event: Event, moving: set[Symbol]) -> None:
    for node in nodes_of([] if event.when is None else [event.when]):
        if isinstance(node, Equal) and any(_glides(side, moving) for side in node.args):
            sides = " == ".join(map(text_of, node.args))
            raise InputError(f"a run would pass {sides} between two steps; use >= or <=, or at")


def _glides(expr: Expr, moving: set[Symbol]) -> bool:
    """A condition or a floor keeps each of its values for a while."""
    if isinstance(expr, Comparison | Floor):
        return False
    return expr in moving or any(_glides(arg, moving) for arg in expr.args)
