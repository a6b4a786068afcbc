"""A model without time or events, and its formulas in floats and in intervals."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import sympy

from symseir.expressions.enclosure import Box, ByTerm, Encloser
from symseir.expressions.nodes import (
    TIME,
    ZERO,
    Absolute,
    Choice,
    Comparison,
    Divided,
    Expr,
    Floor,
    Maximum,
    Minimum,
    Modulo,
    Symbol,
    as_choice,
    is_finite_real,
    nodes_of,
    rational,
    rewriter,
    slope_between_jumps,
    stair_of,
    substitute,
    symbols_of,
    with_stair,
)
from symseir.expressions.terms import to_expression, to_term
from symseir.frozen import FrozenDict
from symseir.kernel import enclosure
from symseir.kernel.intervals import Interval
from symseir.models.flows import Flow
from symseir.models.schedule import Schedule
from symseir.models.system import System
from symseir.search.inequalities.samples import Samples
from symseir.search.regions.conservation import conserved_quantities

Array: TypeAlias = Any
Total: TypeAlias = Mapping[Symbol, Any]  # the weight of each compartment: a fraction or a formula
Sparse: TypeAlias = dict[tuple[int, int], Expr]


class Obstacle(Exception):
    """Why a part of the analysis does not apply to this model."""


@dataclass(frozen=True)
class Autonomous:
    """The formulas hold only for the stated values of the `fixed` parameters.

    `counters` have been left out: no equation reads them, and no conserved total holds them.
    """

    system: System
    fixed: frozenset[Symbol] = frozenset()
    counters: tuple[Symbol, ...] = ()
    now: FrozenDict[Symbol, Expr] = field(default_factory=FrozenDict)  # what was put in
    whole: System | None = None  # with the counters

    def frozen(self, formula: Expr) -> Expr:
        return Branches(self.box).taken(substitute(formula, self.now))

    @cached_property
    def box(self) -> dict[Symbol, Interval]:
        return dict(self.system.stated_box)

    @cached_property
    def values(self) -> dict[Symbol, float]:
        return middles(self.box)

    @cached_property
    def start(self) -> Array:
        return np.array(list(middles(self.system.start_box).values()))

    @cached_property
    def totals(self) -> list[dict[Symbol, Fraction]]:
        """Those that the equations conserve for the stated values."""
        system = self.system
        equations = {x: substitute(f, system.parameters) for x, f in system.equations.items()}
        _require_values(equations.values())
        return conserved_quantities(replace(system, equations=FrozenDict(equations)))

    @cached_property
    def jacobian(self) -> Sparse:
        return slopes_of(self.system.equations.values(), self.system.compartments)

    def floats(self, formulas: Iterable[Expr], values: Mapping[Symbol, Array]) -> Array:
        """A row for each formula. The values may be arrays, and NaN stands for no value."""
        known = {**self.values, **values}
        samples = Samples(lambda x: np.float64(known[to_expression(x)]))
        shape = np.broadcast_shapes(*map(np.shape, values.values()))
        rows = [np.broadcast_to(samples(to_term(each)), shape) for each in formulas]
        return np.array(rows).reshape(len(rows), *shape)

    def matrix(
        self, entries: Sparse, size: tuple[int, int], values: Mapping[Symbol, Array]
    ) -> Array:
        """Its last two axes are those of the matrix."""
        found = self.floats(entries.values(), values)
        dense = np.zeros((*found.shape[1:], *size))
        for (i, j), entry in zip(entries, found, strict=True):
            dense[..., i, j] = entry
        return dense

    def intervals(self, formulas: Iterable[Expr], state: Box) -> list[Interval] | None:
        """None unless all are defined there."""
        enclose = enclosure.Encloser(ByTerm({**self.box, **state}), strict=True)
        try:
            found = [enclose(to_term(each)) for each in formulas]
        except enclosure.Undefined:
            return None
        return found if all(each.is_bounded for each in found) else None

    def is_smooth_at(self, state: Box) -> bool:
        """No jump or kink passes through that state."""
        enclose = Encloser({**self.box, **state})
        gaps = (gap for n in nodes_of(self.system.equations.values()) for gap in _gaps(n, enclose))
        return not any(gap.holds_zero for gap in gaps)


def middles(box: Box) -> dict[Symbol, float]:
    return {x: float(side.middle) for x, side in box.items()}


def slopes_of(formulas: Iterable[Expr], names: Sequence[Symbol]) -> Sparse:
    position = {x: j for j, x in enumerate(names)}
    return {
        (i, j): slope_between_jumps(formula, names[j])
        for i, formula in enumerate(formulas)
        for j in sorted(position[x] for x in symbols_of(formula) if x in position)
    }


def sum_of(total: Total, values: Mapping[Symbol, Expr] = FrozenDict()) -> Expr:
    weights = {x: rational(w) if isinstance(w, Fraction) else w for x, w in total.items()}
    return sympy.Add(*(w * values.get(x, x) for x, w in weights.items()))


def _gaps(node: Expr, enclose: Encloser) -> list[Interval]:
    if isinstance(node, Floor | Modulo):
        stair = stair_of(node)
        return [enclose(stair.args[0] - stair)]
    test = as_choice(node).args[0] if isinstance(node, Minimum | Maximum | Absolute) else node
    return [enclose(test.args[0] - test.args[1])] if isinstance(test, Comparison) else []


class Branches:
    """Puts in the branch that holds on a box, wherever a condition reads nothing else.

    So it does with the exponent of anything else. `used` has the names that this has consumed.
    """

    def __init__(self, box: Box) -> None:
        self.used: set[Symbol] = set()
        self._names, self._enclose = box.keys(), Encloser(box)
        self.taken = rewriter(self._taken)

    def _value(self, node: Expr) -> Expr:
        is_known = symbols_of(node) <= self._names and is_finite_real(node)
        if not is_known or not (value := self._enclose(node)).is_point:
            return node
        self.used |= symbols_of(node)
        return rational(Fraction(value.lo))

    def _taken(self, node: Expr) -> Expr:
        if isinstance(node, Comparison | Floor):
            return self._value(node)
        if isinstance(node, Modulo) and (stair := self._value(stair_of(node))).is_Number:
            return with_stair(node, stair)
        if isinstance(node, Minimum | Maximum | Absolute):
            test, a, b = as_choice(node).args
            return Choice(test, a, b) if (test := self._value(test)).is_Number else node
        if isinstance(node, Divided):
            return node.args[0] / (node.args[1] - node.args[2]) ** node.args[3]
        if node.is_Pow and not symbols_of(node.base) <= self._names:
            return node.base ** self._value(node.exp)
        return node


def autonomous(system: System, at: Fraction, zeros: frozenset[Symbol] = frozenset()) -> Autonomous:
    """With the rates that it has at that time, with these parameters at 0, and with no events."""
    counters, system = _timed_counters(system), replace(system, ranges=FrozenDict(), events=())
    now = {TIME: rational(at), **{x: rational(each.at(at)) for x, each in system.series.items()}}
    now |= dict.fromkeys(zeros, ZERO)
    branches = Branches(system.stated_box)

    def frozen(formula: Expr) -> Expr:
        return branches.taken(substitute(formula, now))

    equations = {x: frozen(equation) for x, equation in system.equations.items()}
    flows = [Flow(rate, each.changes) for each in system.flows if (rate := frozen(each.rate)) != 0]
    _require_values([*equations.values(), *(flow.rate for flow in flows)])
    divisors = map(frozen, system.denominators)
    whole = replace(
        system,
        equations=FrozenDict(equations),
        flows=tuple(flows),
        denominators=tuple(d for d in divisors if symbols_of(d) and is_finite_real(d)),
        series=FrozenDict(),
        outputs=FrozenDict(),
        incidence=FrozenDict(),
        schedule=Schedule.of([], system.parameters.keys(), {}),
    )
    rest = restricted(whole, {x: f for x, f in equations.items() if x not in counters})
    return _without_counters(
        Autonomous(rest, zeros | branches.used, counters, FrozenDict(now), whole)
    )


def _timed_counters(system: System) -> tuple[Symbol, ...]:
    """Nothing reads or loses to them, so it does not matter that their rates change with time."""
    read = frozenset().union(*map(symbols_of, (*system.equations.values(), *system.denominators)))
    read |= {x for flow in system.flows if flow.sources for x in flow.changes}
    varying = {TIME, *system.series}
    found = (x for x, f in system.equations.items() if x not in read and varying & symbols_of(f))
    return tuple(found) if read & system.start.keys() else ()


def _require_values(rates: Iterable[Expr]) -> None:
    if not all(map(is_finite_real, rates)):
        raise Obstacle("a rate has no value, with these parameters and at this time")


def _without_counters(model: Autonomous) -> Autonomous:
    system, totals = model.system, model.totals
    read = frozenset().union(*map(symbols_of, (*system.equations.values(), *system.denominators)))
    unread = [x for x in system.compartments if x not in read]
    counters = [x for x in unread if not any(x in total for total in totals)]
    if not counters or len(counters) == len(system.start):
        return model
    rest = restricted(system, {x: f for x, f in system.equations.items() if x not in counters})
    return _without_counters(replace(model, system=rest, counters=(*model.counters, *counters)))


def restricted(system: System, equations: Mapping[Symbol, Expr]) -> System:
    """With only these compartments."""
    changes = [{x: k for x, k in f.changes.items() if x in equations} for f in system.flows]
    pairs = zip(system.flows, changes, strict=True)
    return replace(
        system,
        start=FrozenDict((x, system.start[x]) for x in equations),
        equations=FrozenDict(equations),
        flows=tuple(Flow(flow.rate, FrozenDict(own)) for flow, own in pairs if own),
    )


def changes_with_time(system: System, zeros: frozenset[Symbol] = frozenset()) -> str:
    """What makes it do so, if anything does."""
    branches, values = Branches(system.stated_box), dict.fromkeys(zeros, ZERO)
    counters = set(_timed_counters(system))
    flows = (flow for flow in system.flows if not counters.issuperset(flow.changes))
    rates = (branches.taken(substitute(flow.rate, values)) for flow in flows)
    read = frozenset().union(*map(symbols_of, rates))
    causes = {
        "a rate depends on t": TIME in read,
        "a rate follows a series of data": not read.isdisjoint(system.series),
        "it has events": bool(system.events),
    }
    return " and ".join(cause for cause, holds in causes.items() if holds)
