"""What the lowering makes and a printer reads: statements over expressions, and no source text.

Symbols carry the names that they should have. A printer changes those that its language forbids.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy

from symseir.expressions.nodes import TIME, ZERO, Comparison, Expr, Node, Symbol, symbols_of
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


class Lost(sympy.AtomicExpr):  # type: ignore[misc]
    """It has no value. The plain stepper gives the `reason`."""

    is_commutative = True

    def __init__(self, reason: str) -> None:
        self.reason = reason

    def __new__(cls, reason: str) -> "Lost":
        return super().__new__(cls)  # type: ignore[no-any-return]

    def __getnewargs__(self) -> tuple[str]:
        return (self.reason,)

    _hashable_content = __getnewargs__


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


def reading(k: int) -> Symbol:
    """The value that the clock gives to a timer."""
    return sympy.Symbol(f"readings[{k}]", finite=True)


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
    """result = start + Σ weight·flows, with each outflow multiplied by result/scale.

    With a `power`, the scale is start·(scale/start)^power.
    """

    result: Symbol
    start: Symbol
    scale: Symbol
    terms: tuple[tuple[Expr, Symbol], ...]
    power: Expr | None = None


@dataclass(frozen=True)
class MatrixProduct:
    """results[i] = Σ scales[k]·constant·vector[j], over each (j, k, constant) of rows[i].

    The scales hold between two jumps in time. For each flow, `needs` has the last of the scales
    and entries that were worked out for it, or else 0.
    """

    results: tuple[Symbol, ...]
    rows: tuple[tuple[tuple[int, int, Symbol], ...], ...]
    scales: tuple[Expr, ...]
    vector: tuple[Expr, ...]
    needs: tuple[Expr, ...]

    @property
    def size(self) -> int:
        """The count of its entries."""
        return sum(len({column for column, _, _ in row}) for row in self.rows)

    @property
    def constants(self) -> list[Symbol]:
        return list(dict.fromkeys(constant for row in self.rows for *_, constant in row))


Statement = (
    Assign | Sample | Guard | MatrixProduct | Evaluate | Combine | SolveLinear | SolvePatankar
)


@dataclass(frozen=True)
class Routine:
    """A function of the parameters, the time and the state.

    `constants` need the parameters alone, `scaled` also the length g of a step, and `clock` the
    time alone. `inputs` are the parameters and constants that the rest reads. `parameters` leaves
    out those that only a matrix holds.
    """

    parameters: tuple[Symbol, ...]
    inputs: tuple[Symbol, ...]
    results: tuple[Expr, ...]
    constants: tuple[Assign, ...] = ()
    scaled: tuple[Assign, ...] = ()
    clock: tuple[Sample | Assign, ...] = ()
    body: tuple[Statement, ...] = ()

    @property
    def matrix(self) -> MatrixProduct | None:
        return next((each for each in self.body if isinstance(each, MatrixProduct)), None)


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


# "t", or "number", "parameter" or "rounded" with what it is; or one of + * 1/ floor > >= == if,
# with the positions of earlier instructions. The value of a formula is that of its last.
Instruction = tuple[Any, ...]
ExactFormula = tuple[Instruction, ...]


@dataclass(frozen=True)
class Timer:
    formula: ExactFormula
    is_stop: bool  # must steps land where it changes?
    is_retimed: bool  # does it read a parameter that an event sets?
    text: str


@dataclass(frozen=True)
class Repetition:
    """The times of an event, by its position. A formula that was not given is empty."""

    event: int
    every: ExactFormula
    until: ExactFormula
    at: tuple[ExactFormula, ...]


@dataclass(frozen=True)
class ClockCode:
    """What a run works out exactly. In a routine, readings[k] is the value of timer k.

    `sets` has an event, a parameter and its new value. `fractions` and `t_end` have the stated
    numbers that their floats do not stand for. Each of the `refusals` has two formulas and its
    words. A run is refused if the first holds at its end, and the second for a while.
    """

    timers: tuple[Timer, ...]
    of_outputs: tuple[Timer, ...]
    refusals: tuple[tuple[ExactFormula, ExactFormula, str], ...]
    repetitions: tuple[Repetition, ...]
    sets: tuple[tuple[int, Symbol, ExactFormula], ...]
    parameters: tuple[Symbol, ...]
    fractions: tuple[tuple[Symbol, Fraction], ...]
    t_end: Fraction | None

    @property
    def is_retimed(self) -> bool:
        return any(timer.is_retimed for timer in self.timers)


@dataclass(frozen=True)
class Firing:
    """`condition` gives 0 or 1, if there is one. `effects` are the amounts, then the new values.

    A trigger that can change only with some of the clock's `timers` is tested only then.
    """

    event: Event
    condition: Routine
    effects: Routine
    timers: tuple[int, ...] = ()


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
class MultistepFormula:
    """It combines the last `states` and their `euler_steps`, newest first. `setup` is of those."""

    setup: tuple[Assign, ...]
    states: tuple[Symbol, ...]
    euler_steps: tuple[Symbol, ...]
    combined: Combine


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
    multistep: MultistepFormula | None = None


@dataclass(frozen=True)
class Program:
    """`evaluation` is the guarded Euler step for a convex scheme, and otherwise g times the slope.

    `amounts` names, for each flow of the system, what it moves in one evaluation.
    """

    system: System
    scheme: Scheme
    start: Routine
    clock: ClockCode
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
    def has_clock(self) -> bool:
        return bool(self.clock.timers) or self.is_eventful

    @property
    def has_jumps(self) -> bool:
        """At times that are known before the run."""
        return self.has_clock or bool(self.system.series)

    @property
    def may_have_limits(self) -> bool:
        """May a rate that has no value get one a moment later, or across one of its conditions?"""
        rates = (symbols_of(flow.rate) for flow in self.system.flows)
        timed = {TIME, *self.system.series}
        return bool(self.switches) or any(not read.isdisjoint(timed) for read in rates)

    @property
    def rate_switches(self) -> int:
        return sum(1 for each in self.switches if each.flows)

    @property
    def is_retimed(self) -> bool:
        """May an event move the times that steps land on?"""
        routines = (*self.levels, *(c.gap for c in self.crossings))
        is_searched = any(p in self.system.settings for each in routines for p in each.parameters)
        return is_searched or any(each.is_stop and each.is_retimed for each in self.clock.timers)

    @property
    def timed_by(self) -> list[str]:
        """The parameters that decide where fixed steps land, and what the clock reads."""
        gaps = (crossing.gap for crossing in self.crossings if crossing.is_jump)
        searched = (p for routine in gaps for p in routine.parameters)
        return sorted({p.name for p in (*self.clock.parameters, *searched)})
