"""Order studies: generated steppers in mpmath, over a ladder of steps, against the reference."""

import math
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import Any

from symseir.codegen.emitter import emit
from symseir.codegen.loader import load, start_run
from symseir.errors import InputError
from symseir.expressions.numbers import Real, decimal_text, positive, within
from symseir.expressions.precision import context_with, fraction_of_mpf
from symseir.files.tables import csv_line
from symseir.methods.schemes import AnyMethod
from symseir.models.system import System
from symseir.running.workers import Progress, results_of
from symseir.search.step_bound import StepBound, find_bound
from symseir.studies.reference import MAX_DIGITS, ConfirmedState, confirmed_state

FIRST_STEPS = 4
MAX_STEPS = 2**22
MAX_RUNGS = 21
# Flows evaluated in the finest run of a default ladder: about six seconds in mpmath.
DEFAULT_WORK = 800_000
SETTLED = 0.008


@dataclass(frozen=True)
class Rung:
    """Errors are the largest at t_end, relative to the largest compartment."""

    steps: int
    dt: float
    error: float
    observed_order: float | None
    error_constant: float
    binary64_error: float | None
    note: str


@dataclass
class Ladder:
    name: str
    order: int
    rows: list[Rung] = field(default_factory=list)
    warning: str = ""

    @property
    def observed_order(self) -> float | None:
        """The last slope above the precision floor."""
        slopes = [row.observed_order for row in self.rows if row.note != _FLOOR]
        return slopes[-1] if slopes else None

    @property
    def is_settled(self) -> bool:
        slopes = [
            row.observed_order for row in self.rows if row.observed_order and row.note != _FLOOR
        ]
        changes = [abs(b - a) for a, b in pairwise(slopes)]
        return len(changes) > 1 and changes[-1] < SETTLED and changes[-2] < 5 * SETTLED


_FLOOR = "precision floor"


@dataclass(frozen=True)
class Convergence:
    model_name: str
    digits: int
    reference: ConfirmedState
    methods: tuple[Ladder, ...]

    def to_json(self) -> dict[str, Any]:
        return {
            "model": self.model_name,
            "t_end": float(self.reference.t_end),
            "reference": self.reference.values,
            "reference_digits": self.reference.digits,
            "methods": [
                asdict(ladder) | {"observed_order": ladder.observed_order}
                for ladder in self.methods
            ],
        }

    def to_csv(self) -> str:
        rows = [
            [ladder.name, *asdict(row).values()] for ladder in self.methods for row in ladder.rows
        ]
        return "".join(map(csv_line, [["method", *Rung.__dataclass_fields__], *rows]))


def study_orders(
    system: System,
    methods: Sequence[AnyMethod],
    *,
    digits: int = 50,
    rungs: int | None = None,
    until: Real | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Convergence:
    """Halve the step until the slope settles, or `rungs` times, or to an error of `until`."""
    within(digits, "digits", 10, MAX_DIGITS)
    if rungs is not None:
        within(rungs, f"rungs (each doubles the steps, up to {MAX_STEPS:,})", 2, MAX_RUNGS)
    goal = None if until is None else positive(until, "until")
    if goal is not None and goal < Fraction(1, 10 ** (digits - 5)):
        raise InputError(f"{digits} digits cannot show an error of {until}; raise digits")
    climbs = [_Climb(find_bound(system, method), digits, rungs, goal) for method in methods]
    truth = confirmed_state(system, digits)
    climbing, steps = climbs, FIRST_STEPS
    while climbing:
        tasks = [(climb.source, digits + 5, system.t_end, steps) for climb in climbing]
        results = zip(climbing, results_of(_run, tasks, executor), strict=True)
        for done, (climb, ends) in enumerate(results, start=1):
            if progress:
                progress(f"{steps:,} steps", done, len(tasks))
            _add_rung(climb.ladder, truth, digits, steps, *ends)
        steps *= 2
        climbing = [climb for climb in climbing if climb.goes_on_to(steps)]
    ladders = tuple(climb.ladder for climb in climbs)
    for ladder in ladders:
        ladder.warning = ladder.warning or _doubt(ladder, truth)
    return Convergence(system.name, digits, truth, ladders)


class _Climb:
    """The ladder of one method, while it is being built."""

    def __init__(
        self, bound: StepBound, digits: int, rungs: int | None, goal: Fraction | None
    ) -> None:
        self.source, self.rungs, self.goal = emit(bound), rungs, goal
        self.ladder = Ladder(bound.method.name, bound.method.order)
        self.work_of_step = (
            bound.method.stages * (len(bound.system.flows) + 4) * (1 + digits // 200)
        )

    def goes_on_to(self, steps: int) -> bool:
        ladder, rows = self.ladder, self.ladder.rows
        if steps > MAX_STEPS or (rows and rows[-1].note == _FLOOR):
            return False
        if rows and self.rungs is not None:
            return len(rows) < self.rungs
        if len(rows) > 3 and self.goal is not None:
            return self._nears_the_goal(self.goal, steps)
        is_done = ladder.is_settled and len(rows) > 4
        return steps * self.work_of_step <= DEFAULT_WORK and not is_done

    def _nears_the_goal(self, goal: Fraction, steps: int) -> bool:
        ladder, error = self.ladder, self.ladder.rows[-1].error
        doublings = math.log2(max(error / float(goal), 1)) / ladder.order
        is_too_far = math.log2(steps / 2) + doublings > math.log2(MAX_STEPS)
        warning = f"an error of {float(goal):g} needs more than {MAX_STEPS:,} steps"
        ladder.warning = warning if is_too_far else ""
        return error > goal and not (is_too_far and ladder.is_settled)


def _run(source: str, digits: int, t_end: Fraction, steps: int) -> list[list[Fraction] | None]:
    """The final state in mpmath and in binary64. A step that is too long to be safe gives None."""
    context = context_with(digits)
    try:
        binary64 = _final_state(load(source), t_end, steps)
        precise = _final_state(load(source, context), t_end, steps)
    except ArithmeticError:
        return [None, None]
    return [[fraction_of_mpf(+context.convert(x)) for x in precise], list(map(Fraction, binary64))]


def _final_state(module: Any, t_end: Fraction, steps: int) -> Sequence[Any]:
    run, end = start_run(module), module.number(t_end)
    state: Sequence[Any] = deque(run.course(run.stops(end), end / steps, None), maxlen=1)[0][1]
    return state


def _add_rung(
    ladder: Ladder, truth: ConfirmedState, digits: int, steps: int, precise: Any, binary64: Any
) -> None:
    if precise is None:
        return
    scale = max(map(abs, truth.state)) or Fraction(1)
    error, rounded_error = (
        max(abs(x - y) for x, y in zip(run, truth.state, strict=True)) / scale
        for run in (precise, binary64)
    )
    at_floor = error <= max(
        100 * truth.uncertainty / scale, Fraction(1, 10 ** min(digits - 2, 300))
    )
    dt, before = truth.t_end / steps, ladder.rows[-1] if ladder.rows else None
    slope = None
    if before and before.error and float(error):
        slope = math.log(before.error / float(error)) / math.log(steps / before.steps)
    drifting = slope and not (
        before and before.observed_order and abs(slope - before.observed_order) < 0.1
    )
    note = _FLOOR if at_floor else "not yet asymptotic" if drifting else ""
    constant = float(min(error / dt**ladder.order, 10**300))
    ladder.rows.append(
        Rung(steps, float(dt), float(error), slope, constant, float(rounded_error), note)
    )


def _doubt(ladder: Ladder, truth: ConfirmedState) -> str:
    if not ladder.rows:
        return "every step that was tried is too long to stay non-negative; lower t_end"
    if truth.kinks and not (
        ladder.is_settled and abs((ladder.observed_order or 0) - ladder.order) < 0.1
    ):
        return (
            "the solution passes a kink that depends on the state, so the slope is not the "
            "method's order"
        )
    slopes = [row.observed_order or 0 for row in ladder.rows[-2:]]
    is_close = abs(slopes[-1] - ladder.order) < 0.03 and abs(slopes[0] - ladder.order) < 0.15
    if ladder.is_settled or is_close:
        return ""
    if ladder.rows[-1].note == _FLOOR:
        return (
            "the error reached the precision floor, near "
            f"{decimal_text(ladder.rows[-1].error, 1)}, before the slope settled"
        )
    return "not yet asymptotic; give more rungs or a smaller t_end"
