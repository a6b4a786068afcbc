"""Order studies: steppers at high precision, over a ladder of steps, against the reference."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import Any

import sympy

from symseir.errors import InputError
from symseir.expressions.nodes import TIME, is_linear, nodes_of
from symseir.expressions.numbers import Real, decimal_text, positive, within
from symseir.files.tables import csv_line
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.schemes import AnyMethod, scheme_of
from symseir.models.system import System
from symseir.running.workers import Progress, results_of
from symseir.studies.order_runs import OwnRunner, OwnStep, Runner, Runs, States, StepperRunner
from symseir.studies.reference import MAX_DIGITS, ConfirmedState, confirmed_course

FIRST_STEPS = 4
MAX_STEPS = 2**22
MAX_RUNGS = 21
SPAN_POINTS = 16  # at which an error over the whole span is taken
# Flows evaluated in the finest run of a default ladder.
DEFAULT_WORK = 800_000
STAGES_OF_AN_OWN_STEP = 24  # what one counts as, for it runs in mpmath
SETTLED = 0.008
NEXT_TO_NOTHING = 1e-8  # of the largest compartment
OFF = 0.05  # between an observed order and the formal one


@dataclass(frozen=True)
class Rung:
    """Errors are the largest at t_end, or over the span, relative to the largest compartment.

    If they are asked for, `errors` has that of each compartment, relative to its own size.
    """

    steps: int
    dt: float
    error: float
    observed_order: float | None
    error_constant: float
    binary64_error: float | None
    note: str
    errors: dict[str, float] | None = field(default=None, repr=False)

    def columns(self) -> dict[str, Any]:
        own = {key: value for key, value in asdict(self).items() if key != "errors"}
        return own | {f"error of {name}": error for name, error in (self.errors or {}).items()}


@dataclass
class Ladder:
    """`order` is the formal one. For a user's own step that has none, it is 0."""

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
    def expected_order(self) -> int:
        return self.order or round(self.observed_order or 1)

    @property
    def is_settled(self) -> bool:
        slopes = [
            row.observed_order for row in self.rows if row.observed_order and row.note != _FLOOR
        ]
        changes = [abs(b - a) for a, b in pairwise(slopes)]
        return len(changes) > 1 and changes[-1] < SETTLED and changes[-2] < 5 * SETTLED

    def to_json(self) -> dict[str, Any]:
        rows = [{k: v for k, v in asdict(row).items() if k != "errors" or v} for row in self.rows]
        return asdict(self) | {"rows": rows, "observed_order": self.observed_order}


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
            "methods": [ladder.to_json() for ladder in self.methods],
        }

    def to_csv(self) -> str:
        rows = [
            {"method": ladder.name} | row.columns()
            for ladder in self.methods
            for row in ladder.rows
        ]
        header = list(rows[0]) if rows else ["method", *list(Rung.__dataclass_fields__)[:-1]]
        return "".join(map(csv_line, [header, *(row.values() for row in rows)]))


def study_orders(
    system: System,
    methods: Sequence[AnyMethod | OwnStep],
    *,
    digits: int = 50,
    rungs: int | None = None,
    until: Real | None = None,
    by_compartment: bool = False,
    over_span: bool = False,
    executor: Executor | None = None,
    progress: Progress | None = None,
    on_row: Callable[[str, Rung], None] | None = None,
) -> Convergence:
    """Halve the step until the slope settles, or `rungs` times, or to an error of `until`."""
    goal = _goal_of(digits, rungs, until)
    climbs = [_Climb(system, method, digits, rungs, goal) for method in methods]
    inner = [system.t_end * k / SPAN_POINTS for k in range(1, SPAN_POINTS) if over_span]
    truth, along = confirmed_course(system, digits, inner)
    times, states = [*along, system.t_end], [*along.values(), list(truth.state)]
    measure = _Measure(truth, states, digits, list(truth.values) if by_compartment else [])
    climbing, steps = climbs, SPAN_POINTS if over_span else FIRST_STEPS
    while climbing:
        tasks = [(climb.runner, times, steps) for climb in climbing]
        can_be_sent = not any(map(callable, methods))
        results = results_of(_run, tasks, executor if can_be_sent else None)
        for done, (climb, ends) in enumerate(zip(climbing, results, strict=True), start=1):
            if progress:
                progress(f"{steps:,} steps", done, len(tasks))
            if ends is not None:
                climb.ladder.rows.append(measure.rung(climb.ladder, steps, *ends))
                if on_row:
                    on_row(climb.ladder.name, climb.ladder.rows[-1])
        steps *= 2
        climbing = [climb for climb in climbing if climb.goes_on_to(steps)]
    for method, climb in zip(methods, climbs, strict=True):
        climb.ladder.warning = climb.ladder.warning or _doubt(climb.ladder, truth, system, method)
    return Convergence(system.name, digits, truth, tuple(climb.ladder for climb in climbs))


def _goal_of(digits: int, rungs: int | None, until: Real | None) -> Fraction | None:
    within(digits, "digits", 10, MAX_DIGITS)
    if rungs is not None:
        within(rungs, f"rungs (each doubles the steps, up to {MAX_STEPS:,})", 2, MAX_RUNGS)
    goal = None if until is None else positive(until, "until")
    if goal is not None and goal < Fraction(1, 10 ** (digits - 5)):
        raise InputError(f"{digits} digits cannot show an error of {until}; raise digits")
    return goal


def _run(runner: Runner, times: list[Fraction], steps: int) -> Runs | None:
    return runner.runs(times, steps)


class _Climb:
    """The ladder of one method, while it is being built."""

    def __init__(
        self,
        system: System,
        method: AnyMethod | OwnStep,
        digits: int,
        rungs: int | None,
        goal: Fraction | None,
    ) -> None:
        self.rungs, self.goal = rungs, goal
        if callable(method):
            self.runner: Runner = OwnRunner(system, method, digits + 5)
            name, order = getattr(method, "__name__", "step"), getattr(method, "order", 0)
            self.ladder, stages = Ladder(name, order), STAGES_OF_AN_OWN_STEP
        else:
            self.runner = StepperRunner(system, method, digits + 5)
            self.ladder, stages = Ladder(method.name, method.order), method.stages
        self.work_of_step = stages * (len(system.flows) + 4) * (1 + digits // 200)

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
        doublings = math.log2(max(error / float(goal), 1)) / max(ladder.expected_order, 1)
        is_too_far = math.log2(steps / 2) + doublings > math.log2(MAX_STEPS)
        warning = f"an error of {float(goal):g} needs more than {MAX_STEPS:,} steps"
        ladder.warning = warning if is_too_far else ""
        return error > goal and not (is_too_far and ladder.is_settled)


@dataclass(frozen=True)
class _Measure:
    """`states` are the reference's. The compartments in `names` get their own error."""

    truth: ConfirmedState
    states: States
    digits: int
    names: list[str]

    def _gaps(self, run: States) -> list[Fraction]:
        pairs = zip(zip(*run, strict=True), zip(*self.states, strict=True), strict=True)
        return [max(abs(x - y) for x, y in zip(*pair, strict=True)) for pair in pairs]

    def rung(self, ladder: Ladder, steps: int, precise: States, binary64: States | None) -> Rung:
        truth, gaps = self.truth, self._gaps(precise)
        sizes = [max(map(abs, column)) for column in zip(*self.states, strict=True)]
        scale = max(sizes) or Fraction(1)
        error, floor = max(gaps) / scale, Fraction(1, 10 ** min(self.digits - 2, 300))
        dt, before = truth.t_end / steps, ladder.rows[-1] if ladder.rows else None
        slope = None
        if before and before.error and float(error):
            slope = math.log(before.error / float(error)) / math.log(steps / before.steps)
        is_steady = (
            before and before.observed_order and abs((slope or 0) - before.observed_order) < 0.1
        )
        note = "not yet asymptotic" if slope and not is_steady else ""
        each = zip(self.names, gaps, sizes, strict=False)
        return Rung(
            steps=steps,
            dt=float(dt),
            error=float(error),
            observed_order=slope,
            error_constant=_in_range(error / dt ** (ladder.order or round(slope or 0))),
            binary64_error=float(max(self._gaps(binary64)) / scale) if binary64 else None,
            note=_FLOOR if error <= max(100 * truth.uncertainty / scale, floor) else note,
            errors={name: _in_range(gap / (size or scale)) for name, gap, size in each} or None,
        )


def _in_range(value: Fraction) -> float:
    return float(min(value, Fraction(10**300)))


def _doubt(
    ladder: Ladder, truth: ConfirmedState, system: System, method: AnyMethod | OwnStep
) -> str:
    if not ladder.rows:
        return "every step that was tried is too long to stay non-negative; lower t_end"
    observed, last = ladder.observed_order or 0, ladder.rows[-1]
    order = ladder.expected_order
    if not ladder.order and len(ladder.rows) > 1 and observed < 0.5 and last.note != _FLOOR:
        return "the error does not fall with the step, so this step may not be consistent"
    if truth.kinks and not (ladder.is_settled and abs(observed - order) < 0.1):
        return (
            "the solution passes a kink that depends on the state, so the slope is not the "
            "method's order"
        )
    slopes = [row.observed_order or 0 for row in ladder.rows[-2:]]
    is_close = abs(slopes[-1] - order) < 0.03 and abs(slopes[0] - order) < 0.15
    if is_close or (ladder.is_settled and abs(observed - order) < OFF):
        return ""
    if cause := _cause(ladder, observed - order, system, method):
        return f"the observed order is not {order}, probably because {cause}"
    if last.note == _FLOOR:
        floor = decimal_text(last.error, 1)
        return f"the error reached the precision floor, near {floor}, before the slope settled"
    if ladder.is_settled:
        return f"the observed order has settled, and is not {order}; no cause was found"
    return "not yet asymptotic; give more rungs or a smaller t_end"


def _cause(ladder: Ladder, excess: float, system: System, method: AnyMethod | OwnStep) -> str:
    slopes, state = list(system.equations.values()), system.compartments
    if excess > 0.5 and all(is_linear(slope, (*state, TIME)) for slope in slopes):
        return "the problem is linear, so it tests only some of the order conditions"
    if excess > -OFF:
        return ""
    residual = getattr(method, "order_residual", 0)
    if ladder.rows[-1].error < 1000 * residual:
        miss = decimal_text(residual, 2)
        way_out = "Try --refine" if isinstance(method, RungeKutta) else "Give more"
        return f"the method has too few digits: they miss its conditions by {miss}. {way_out}"
    has_roots = any(
        n.func is sympy.log or (n.is_Pow and not n.exp.is_Integer) for n in nodes_of(slopes)
    )
    weights_flows = not callable(method) and scheme_of(method).family.weights_flows
    top = max(side.hi for side in system.start_box.values())
    empty = [x.name for x, side in system.start_box.items() if side.hi <= top * NEXT_TO_NOTHING]
    if empty and (weights_flows or has_roots):
        return f"compartments start empty ({', '.join(empty[:6])}), where the step is not smooth"
    return ""
