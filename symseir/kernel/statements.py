"""What a theorem says. All of it is data, and none of it is taken on trust."""

from bisect import bisect_right
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

from symseir.kernel.intervals import Extended, Interval
from symseir.kernel.terms import MIDDLE, TIME, Term, weighted_sum

Weights: TypeAlias = tuple[tuple[Term, Fraction], ...]


@dataclass(frozen=True)
class Series:
    """Values at rising times. Before the first time and after the last, the nearest one holds."""

    times: tuple[Fraction, ...]
    values: tuple[Fraction, ...]
    is_linear: bool

    def line_at(self, t: Fraction) -> tuple[Fraction, Fraction]:
        """The slope and offset of the piece that holds from `t` onwards."""
        k = bisect_right(self.times, t) - 1
        if not self.is_linear or not 0 <= k < len(self.times) - 1:
            return Fraction(0), self.values[max(k, 0)]
        slope = (self.values[k + 1] - self.values[k]) / (self.times[k + 1] - self.times[k])
        return slope, self.values[k] - slope * self.times[k]

    def at(self, t: Fraction) -> Fraction:
        slope, offset = self.line_at(t)
        return slope * t + offset

    @cached_property
    def range(self) -> Interval:
        return Interval(min(self.values), max(self.values))


@dataclass(frozen=True)
class Flow:
    """Adds change·rate to the derivative of each compartment in `changes`."""

    rate: Term
    changes: Weights


@dataclass(frozen=True)
class Event:
    """What may happen between two steps, up to `most` times by t_end. It reads the state before.

    Each move carries its rate as an amount. A move that only takes away, or only adds, may stand
    for a compartment that is set. `sets` give new values to the model's `settings`.
    """

    name: str
    most: Extended
    moves: tuple[Flow, ...]
    sets: tuple[tuple[Term, Term], ...]

    def change_of(self, weights: Weights) -> Term:
        """What it adds to Σ w·v."""
        weight = dict(weights)
        sums = ((m.rate, sum(weight.get(x, 0) * c for x, c in m.changes)) for m in self.moves)
        return weighted_sum((amount, Fraction(total)) for amount, total in sums if total)

    def takes(self) -> dict[Term, Term]:
        """All that it takes from each compartment."""
        parts: dict[Term, list[tuple[Term, Fraction]]] = {}
        for move in self.moves:
            for x, change in (pair for pair in move.changes if pair[1] < 0):
                parts.setdefault(x, []).append((move.rate, -change))
        return {x: weighted_sum(own) for x, own in parts.items()}


@dataclass(frozen=True)
class Model:
    """x' = equation, from the start, with any constant values in the ranges.

    No step straddles one of the `stops`, which run from 0 to t_end. MIDDLE is the middle of the
    step. `cancelled` are quotients and roots that were written, and must be defined too.

    `settings` are parameters that events set. Each has its value at the start.
    """

    name: str
    compartments: tuple[Term, ...]
    start: tuple[Term, ...]
    equations: tuple[Term, ...]
    flows: tuple[Flow, ...]
    cancelled: tuple[Term, ...]
    parameters: tuple[tuple[Term, Term], ...]
    ranges: tuple[tuple[Term, Interval], ...]
    series: tuple[tuple[Term, Series], ...]
    stops: tuple[Fraction, ...]
    settings: tuple[tuple[Term, Term], ...] = ()
    events: tuple[Event, ...] = ()

    @property
    def formulas(self) -> tuple[Term, ...]:
        moves = (move for event in self.events for move in event.moves)
        values = (value for event in self.events for _, value in event.sets)
        rates = (flow.rate for flow in (*self.flows, *moves))
        return (*self.equations, *rates, *values, *self.cancelled)

    def sums_of_flows(self) -> dict[Term, Term]:
        parts: dict[Term, list[tuple[Term, Fraction]]] = {x: [] for x in self.compartments}
        for flow in self.flows:
            for x, change in flow.changes:
                parts[x].append((flow.rate, change))
        return {x: weighted_sum(own) for x, own in parts.items()}

    @property
    def reads_time(self) -> bool:
        return bool(self.series or self.events) or any(
            {TIME, MIDDLE} & f.variables for f in self.formulas
        )


@dataclass(frozen=True)
class Face:
    """Σ w·v ≤ top, over compartments and ranged parameters. One that `moves` holds up to t_end."""

    weights: Weights
    top: Fraction
    moves: bool = False

    def __hash__(self) -> int:
        return hash(self.total)

    @cached_property
    def total(self) -> Term:
        return weighted_sum(self.weights)


@dataclass(frozen=True)
class EulerStep:
    """u + size·τ·F(u), where u is the vector `stage`. Its time is the one that u stands for."""

    stage: int


@dataclass(frozen=True)
class Combination:
    weights: tuple[tuple[int, Fraction], ...]


@dataclass(frozen=True)
class Method:
    """A program over vectors, whose weights are within `residual` of those of the tableau.

    Vector 0 is the state, operation k makes vector k, and the last is the next state. The tableau
    is the rows of A and then b.
    """

    name: str
    tableau: tuple[tuple[Term, ...], ...]
    residual: Fraction
    size: Fraction  # 1/C
    operations: tuple[EulerStep | Combination, ...]


@dataclass(frozen=True)
class Multistep:
    """Each step is one of the `starter`, or else Σ alpha_j·u_j + τ·beta_j·F(u_j).

    The u_j are the last states since a stop or an event, newest first, each at its own time.
    """

    name: str
    alpha: tuple[Fraction, ...]
    beta: tuple[Fraction, ...]
    size: Fraction  # 1/C
    starter: Method


@dataclass(frozen=True)
class Nonstandard:
    """A step of h is one of φ = h·limit/(limit^order + h^order)^(1/order) by the `base`.

    φ is below both h and the limit. So a run is one of the base with steps below the limit, which
    has spent no more time, and whose stages lie within the same windows. None stands for C·Δt*.
    """

    name: str
    base: Method | Multistep
    limit: Extended | None
    order: int


@dataclass(frozen=True)
class Solve:
    """A modified Patankar step from the state. Vector 0 is the state, and solve k makes vector k.

    It takes the flows at each vector in `weights`, at that vector's own time. Each leg of a flow
    is multiplied by what the result holds of its source, divided by what `scale` holds of it.
    None stands for any scale ≥ 0.
    """

    weights: tuple[tuple[int, Fraction], ...]
    scale: int | None


@dataclass(frozen=True)
class Patankar:
    name: str
    solves: tuple[Solve, ...]


@dataclass(frozen=True)
class Statement:
    """For every step up to `max_step`, every stage of the method lies in the region.

    The region is x ≥ 0 and the faces. No Euler step within a stage takes more from a compartment
    than it holds, flow by flow. The rates are defined as long as all `conditions` are above 0. If
    a face moves or a rate reads the time, this holds up to t_end, and otherwise for all time.

    With no method, it is said of any convex scheme whose Euler steps are at most `max_step`, and
    whose stages look no further ahead than `lookahead`. With no `max_step` either, it says only
    that the equations keep the region.

    No event moves a negative amount or takes more than a compartment holds, and the state after it
    lies in the region. With events, all this holds up to t_end.

    With a Patankar method there are no Euler steps, and no flow takes from an empty compartment.
    """

    model: Model
    faces: tuple[Face, ...]
    conditions: tuple[Term, ...]
    lookahead: Fraction
    max_step: Extended | None
    method: Method | Multistep | Nonstandard | Patankar | None = None

    @property
    def is_for_all_time(self) -> bool:
        return not (self.model.reads_time or any(face.moves for face in self.faces))
