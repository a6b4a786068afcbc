"""What the lowering makes and a printer reads: statements over expressions, and no source text.

Symbols carry the names that they should have. A printer changes those that its language forbids.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy

from symseir.expressions.nodes import ZERO, Comparison, Expr, Node, Symbol
from symseir.methods.scheme import Scheme
from symseir.models.events import Event
from symseir.models.system import System

# Users' symbols carry no assumptions, so these differ from any of theirs with the same name.
STEP = sympy.Symbol("dt", finite=True)
SUBSTEP = sympy.Symbol("g", finite=True)  # the length of one Euler step
# The rounding error that a rate may have, against the size of its terms. The run time sets it.
NOISE = sympy.Symbol("noise", finite=True)


class Sum(Node):
    """a + b + …, in this order. SymPy would regroup its own, and rounding depends on that."""


class Product(Node):
    """a·b·…, in this order."""


class Quotient(Node):
    """a/b, as a division and not as a product with 1/b."""


class InRange(Node):
    """Its argument, which counts as undefined if it has overflowed or underflowed."""


class Held(Comparison):
    """Held(comparison, k) is the comparison, unless the run time holds switch k on one side."""


def added(terms: Sequence[Expr]) -> Expr:
    return Sum(*terms) if len(terms) > 1 else terms[0] if terms else ZERO


def product(first: Expr, second: Expr) -> Expr:
    return second if first == 1 else first if second == 1 else Product(first, second)


@dataclass(frozen=True)
class Assign:
    name: Symbol
    value: Expr
    remark: str = ""


@dataclass(frozen=True)
class Sample:
    """The value of a series at the time `at`, or else its slope if the name is another."""

    name: Symbol
    series: Symbol
    at: Symbol
    is_linear: bool


def slope_of(series: Symbol) -> Symbol:
    return sympy.Symbol(f"{series.name}'")


@dataclass(frozen=True)
class Remainder:
    """`left` stays of `held` after the outflows. Rounding in the rates may cost `slack`."""

    left: Symbol
    held: Symbol
    slack: Expr


@dataclass(frozen=True)
class Guard:
    """A remainder below 0 is a fault, unless rounding explains it. A slope has no remainders.

    `amounts` has what each flow moves, with 0 for one that only rounding has made negative.
    """

    remainders: tuple[Remainder, ...]
    amounts: tuple[Expr, ...]


@dataclass(frozen=True)
class Evaluate:
    """result = Program.evaluation at this time and stage. Both are vectors."""

    result: Symbol
    time: Expr
    stage: Symbol


@dataclass(frozen=True)
class Combine:
    """result = value, for each compartment in turn. The result and the operands are vectors."""

    result: Symbol
    value: Expr
    operands: tuple[Symbol, ...]


@dataclass(frozen=True)
class SolveLinear:
    """result = (I − g·J)⁻¹·(vector + drift·g²·∂F/∂t)."""

    result: Symbol
    vector: Symbol
    drift: Expr


@dataclass(frozen=True)
class SolvePatankar:
    """result = start + Σ weight·flows, with each outflow multiplied by result/scale."""

    result: Symbol
    start: Symbol
    scale: Symbol
    terms: tuple[tuple[Expr, Symbol], ...]


Statement = Assign | Sample | Guard | Evaluate | Combine | SolveLinear | SolvePatankar


@dataclass(frozen=True)
class Routine:
    """A function of the parameters, the time and the state.

    `constants` need the parameters alone, `scaled` also the length g of a step, and `clock` the
    time alone. `inputs` are the parameters and constants that the rest reads.
    """

    parameters: tuple[Symbol, ...]
    inputs: tuple[Symbol, ...]
    results: tuple[Expr, ...]
    constants: tuple[Assign, ...] = ()
    scaled: tuple[Assign, ...] = ()
    clock: tuple[Sample | Assign, ...] = ()
    body: tuple[Statement, ...] = ()


@dataclass(frozen=True)
class Crossing:
    """A function of time, at whose changes of sign a rate jumps, or else only kinks."""

    gap: Routine
    slope: Routine
    is_jump: bool
    remark: str


@dataclass(frozen=True)
class Switch:
    """A condition on the state, which holds where its gap is above 0.

    `gradient` gives the gap's derivative by time, and then by each compartment in `reads`.
    """

    gap: Routine
    gradient: Routine
    reads: tuple[Symbol, ...]
    is_strict: bool
    is_curved: bool
    flows: tuple[int, ...]  # whose rates it decides
    text: str


@dataclass(frozen=True)
class Firing:
    """`times` gives an event's `every`, its `until` and then each `at`; and `trigger` gives 0 or 1.

    An event has results in only one of the two. `effects` are its amounts, and then its new values.
    """

    event: Event
    times: Routine
    trigger: Routine
    effects: Routine


@dataclass(frozen=True)
class Elimination:
    """Gaussian elimination of I − g·J, written out. Vectors have an entry for each compartment."""

    entries: tuple[Symbol, ...]
    factors: tuple[Assign, ...]
    pivots: tuple[Symbol, ...]
    right_side: tuple[Symbol, ...]
    drift: tuple[Symbol, ...]  # what Jacobian.routine gives after the entries
    substitution: tuple[Assign, ...]
    solution: tuple[Symbol, ...]


@dataclass(frozen=True)
class Jacobian:
    """`routine` gives g·J at each position of `pattern`, and then g²·∂F/∂t for those `drifting`.

    `order` is that of the pivots. Without an `elimination`, the run time does that in loops.
    """

    routine: Routine
    pattern: tuple[tuple[int, int], ...]
    drifting: tuple[int, ...]
    order: tuple[int, ...]
    multiplications: int  # in one elimination
    elimination: Elimination | None


@dataclass(frozen=True)
class Legs:
    """A flow as the kernel cuts it: the source, target and share of each leg, with −1 for outside.

    For the compartments in `doubtful`, its form does not show that it vanishes with them.
    """

    legs: tuple[tuple[int, int, Expr], ...]
    doubtful: tuple[int, ...]


@dataclass(frozen=True)
class Stages:
    """One step, from the vector `start` to `result`. `error` is a combination of its vectors.

    `setup` gives what all its evaluations share: their length g, and the middle of the step.
    """

    weights: tuple[Assign, ...]
    setup: tuple[Assign, ...]
    start: Symbol
    body: tuple[Statement, ...]
    result: Symbol
    error_weights: tuple[Assign, ...]
    error: Combine | None


@dataclass(frozen=True)
class Program:
    """`evaluation` is the guarded Euler step for a convex scheme, and otherwise g times the slope.

    `amounts` names, for each flow of the system, what it moves in one evaluation.
    """

    system: System
    scheme: Scheme
    start: Routine
    jumps: Routine  # a slope and an offset for each line of the schedule
    periods: Routine  # a time and a period for each of the schedule's
    crossings: tuple[Crossing, ...]
    levels: tuple[Routine, ...]  # the logarithm of each factor that may be a pulse in time
    switches: tuple[Switch, ...]  # those of the rates, and then those of the events
    events: tuple[Firing, ...]
    evaluation: Routine
    amounts: tuple[Symbol, ...]
    outputs: Routine
    stages: Stages
    jacobian: Jacobian | None
    legs: tuple[Legs, ...] | None  # for each flow, if a Patankar step may be taken

    @property
    def has_curved_jumps(self) -> bool:
        return any(crossing.is_jump for crossing in self.crossings)

    @property
    def is_eventful(self) -> bool:
        """Does anything happen between steps?"""
        return bool(self.events or self.system.counters)

    @property
    def rate_switches(self) -> int:
        return sum(1 for each in self.switches if each.flows)

    @property
    def is_retimed(self) -> bool:
        """May an event move the times that steps land on?"""
        routines = (self.jumps, self.periods, *self.levels, *(c.gap for c in self.crossings))
        return any(p in self.system.settings for each in routines for p in each.parameters)

    @property
    def timed_by(self) -> list[str]:
        """The parameters that decide where fixed steps land."""
        gaps = [crossing.gap for crossing in self.crossings if crossing.is_jump]
        gaps += [each.times for each in self.events]
        return sorted(
            {p.name for routine in (self.jumps, self.periods, *gaps) for p in routine.parameters}
        )
