"""System: a model as the one frozen value that every later stage reads."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

from sympy.core.function import AppliedUndef

from symseir.errors import InputError, quoted
from symseir.expressions.enclosure import value_at
from symseir.expressions.nodes import MIDDLE, TIME, Expr, Symbol, nodes_of
from symseir.expressions.numbers import decimal_text
from symseir.expressions.printer import text_of
from symseir.expressions.spelling import normal_text
from symseir.expressions.terms import to_term
from symseir.frozen import FrozenDict, Value
from symseir.kernel.events import reach_of_sets
from symseir.kernel.intervals import INF, NONNEGATIVE, Interval
from symseir.models.definitions import Definition
from symseir.models.events import Event
from symseir.models.flows import Flow
from symseir.models.schedule import Schedule
from symseir.models.series import Series
from symseir.models.strata import Strata


@dataclass(frozen=True)
class System(Value):
    """x' = equations[x] from `start`, for t from 0 to t_end.

    The flows add up to the equations. Their rates, with every definition written out, are what is
    proved and what is emitted. `named_values` lets later stages put the names back.
    """

    name: str
    description: str
    notes: tuple[str, ...]
    t_end: Fraction
    start: FrozenDict[Symbol, Expr]  # by compartment, in the order of the columns
    parameters: FrozenDict[Symbol, Expr | None]  # None leaves one abstract
    ranges: FrozenDict[Symbol, Interval]
    series: FrozenDict[Symbol, Series]
    definitions: tuple[Definition, ...]
    named_values: FrozenDict[Expr, Expr]  # each use of a definition, as N or f(I), written out
    named_equations: FrozenDict[Symbol, Expr]  # as they were typed
    equations: FrozenDict[Symbol, Expr]
    flows: tuple[Flow, ...]
    denominators: tuple[Expr, ...]  # all that were typed, for SymPy cancels N/N on sight
    outputs: FrozenDict[str, Expr]
    schedule: Schedule
    events: tuple[Event, ...] = ()
    incidence: FrozenDict[Symbol, tuple[Flow, ...]] = field(default_factory=FrozenDict)
    strata: Strata = field(default_factory=Strata)

    @cached_property
    def compartments(self) -> tuple[Symbol, ...]:
        return tuple(self.start)

    @cached_property
    def compartment_names(self) -> tuple[str, ...]:
        return tuple(x.name for x in self.start)

    @property
    def declared_names(self) -> set[str]:
        declared = (*self.start, *self.parameters, *self.series, *self.definitions, *self.incidence)
        return {each.name for each in declared}

    @cached_property
    def counters(self) -> tuple[Symbol, ...]:
        """The last compartments of a system that has been given some for its incidence."""
        return tuple(x for x in self.incidence if x in self.start)

    @property
    def triggers(self) -> list[Expr]:
        return [event.when for event in self.events if event.is_triggered]

    @cached_property
    def settings(self) -> tuple[Symbol, ...]:
        """The parameters that an event sets."""
        changed = {x for event in self.events for x in event.sets}
        return tuple(p for p in self.parameters if p in changed)

    @cached_property
    def parameter_box(self) -> FrozenDict[Symbol, Interval]:
        """Wherever the parameters may be during a run, however long."""
        return FrozenDict(self.with_settings_anywhere(self.stated_box))

    def with_settings_anywhere(self, box: Mapping[Symbol, Interval]) -> dict[Symbol, Interval]:
        """From these values at the start, a box that no event can leave."""
        if not self.settings:
            return dict(box)
        others = {x: series.range for x, series in self.series.items()}
        others |= dict.fromkeys((*self.compartments, TIME), NONNEGATIVE)
        sets = [pair for event in self.events for pair in event.sets.items() if pair[0] in box]
        whole = {to_term(x): side for x, side in {**others, **box}.items()}
        wider = reach_of_sets([(to_term(p), to_term(value)) for p, value in sets], whole, INF)
        return {p: wider[to_term(p)] for p in box}

    @cached_property
    def stated_box(self) -> FrozenDict[Symbol, Interval]:
        """An abstract parameter may be anything in its range, or else anything non-negative."""
        stated = {p: v if v is None else value_at(v, {}) for p, v in self.parameters.items()}
        return self._widened(
            {p: value or self.ranges.get(p, NONNEGATIVE) for p, value in stated.items()}
        )

    @cached_property
    def start_box(self) -> FrozenDict[Symbol, Interval]:
        box = {}
        for x, value in self.start.items():
            found = value_at(value, self.stated_box)
            if found is None:
                raise InputError(f"[initial] {x}: {quoted(text_of(value))} may be undefined")
            box[x] = found
        return self._widened(box)

    def _widened(self, box: Mapping[Symbol, Interval]) -> FrozenDict[Symbol, Interval]:
        """A range counts together with the stated value, so the default run is always covered."""
        return FrozenDict(
            (x, side.hull(self.ranges[x]) if x in self.ranges else side) for x, side in box.items()
        )

    def input_box(self, horizon: Fraction) -> dict[Symbol, Interval]:
        """The range of all that a rate reads but the state, up to a time."""
        times = Interval(Fraction(0), horizon)
        data = {x: series.range for x, series in self.series.items()}
        return {**self.parameter_box, **data, TIME: times, MIDDLE: times}

    @cached_property
    def abstract_names(self) -> tuple[str, ...]:
        """The parameters without a value, and the functions without a definition."""
        unset = [p.name for p, value in self.parameters.items() if value is None]
        of_events = (f for e in self.events for f in (*e.effects, e.when) if f is not None)
        counted = (flow.rate for own in self.incidence.values() for flow in own if not flow.changes)
        formulas = (*self.equations.values(), *of_events, *counted)
        calls = {n.name for n in nodes_of(formulas) if isinstance(n, AppliedUndef)}
        return (*unset, *sorted(calls))

    def require_numbers(self) -> None:
        if self.abstract_names:
            names = ", ".join(self.abstract_names)
            raise InputError(f"{self.name}: {names} must have a value before it can run")

    def require_nonnegative_start(self) -> None:
        for x, side in self.start_box.items():
            if side.lo < 0:
                raise InputError(
                    f"[initial] {x}: the starting value {'is' if side.is_point else 'can be'} "
                    f"{decimal_text(side.lo)}; a compartment must start at 0 or above"
                )

    @property
    def slug(self) -> str:
        """A name that is safe for a folder on every operating system."""
        slug = re.sub(r"[^\w-]+", "_", normal_text(self.name)).strip("_-")[:60] or "model"
        return slug + "_" if re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d|paper", slug) else slug

    def to_json(self) -> dict[str, Any]:
        """Formulas are text in the grammar of model files, and numbers are exact."""

        def texts(formulas: Mapping[Any, Expr]) -> dict[str, str | None]:
            return {
                key if isinstance(key, str) else text_of(key): f if f is None else text_of(f)
                for key, f in formulas.items()
            }

        return {
            "name": self.name,
            "description": self.description,
            "notes": list(self.notes),
            "t_end": str(self.t_end),
            "start": texts(self.start),
            "parameters": texts(self.parameters),
            "ranges": {x.name: [str(side.lo), str(side.hi)] for x, side in self.ranges.items()},
            "series": {x.name: series.to_json() for x, series in self.series.items()},
            "definitions": texts({each.head: each.formula for each in self.definitions}),
            "named_values": texts(self.named_values),
            "named_equations": texts(self.named_equations),
            "equations": texts(self.equations),
            "flows": [flow.to_json() for flow in self.flows],
            "denominators": list(map(text_of, self.denominators)),
            "outputs": texts(self.outputs),
            "schedule": self.schedule.to_json(),
            "events": [event.to_json() for event in self.events],
            "incidence": {
                x.name: [f.label if f.changes else text_of(f.rate) for f in own]
                for x, own in self.incidence.items()
            },
            "strata": {name: list(labels) for name, labels in self.strata.labels.items()},
        }
