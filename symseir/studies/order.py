"""Order studies: generated steppers in mpmath, over a ladder of steps, against the reference."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, field
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any

from symseir.base.display import Displayed
from symseir.base.errors import InputError
from symseir.base.numbers import Real, decimal_text, positive, within
from symseir.base.precision import context_with, to_fraction
from symseir.base.tables import csv_line
from symseir.bounds.step_bound import bound, methods_for
from symseir.codegen.emitting import emit
from symseir.codegen.loading import load
from symseir.models.loading import load_with
from symseir.models.model import Model
from symseir.studies.reference import MAX_DIGITS, Reference, reference
from symseir.studies.workers import Progress, results_of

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
class OrderStudy(Displayed):
    model: Model
    digits: int
    reference: Reference
    methods: tuple[Ladder, ...]

    def to_json(self) -> dict[str, Any]:
        return {
            "model": self.model.name,
            "t_end": float(self.model.t_end),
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

    def plot(self, path: str | Path | None = None) -> Any:
        """Error against step, with slope guides. Returns the matplotlib figure."""
        from symseir.report.plots import order_figure, saved

        return saved(order_figure(self), path)


def order_study(
    model: Any,
    methods: Sequence[Any] = (),
    *,
    digits: int = 50,
    t_end: Real | None = None,
    rungs: int | None = None,
    until: Real | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> OrderStudy:
    """Halve the step until the slope settles, or `rungs` times, or to an error of `until`."""
    within(digits, "digits", 10, MAX_DIGITS)
    if rungs is not None:
        within(rungs, f"rungs (each doubles the steps, up to {MAX_STEPS:,})", 2, MAX_RUNGS)
    goal = None if until is None else positive(until, "until")
    if goal is not None and goal < Fraction(1, 10 ** (digits - 5)):
        raise InputError(f"{digits} digits cannot show an error of {until}; raise digits")
    loaded = load_with(model, {}, t_end)
    bounds = [bound(loaded, method) for method in methods_for(loaded, methods)]
    sources = list(map(emit, bounds))
    truth = reference(loaded, digits)
    ladders = [Ladder(b.method.name, b.method.order) for b in bounds]
    climbing, steps = list(range(len(bounds))), FIRST_STEPS

    def goes_on(k: int) -> bool:
        ladder, rows = ladders[k], ladders[k].rows
        work = (
            steps
            * bounds[k].method.stages
            * (len(bounds[k]._analysis.flows) + 4)
            * (1 + digits // 200)
        )
        if steps > MAX_STEPS or (rows and rows[-1].note == _FLOOR):
            return False
        if rows and rungs is not None:
            return len(rows) < rungs
        if len(rows) > 3 and goal is not None:
            needed = (
                math.log2(steps / 2)
                + math.log2(max(rows[-1].error / float(goal), 1)) / ladder.order
            )
            ladder.warning = f"an error of {until} needs more than {MAX_STEPS:,} steps" * (
                needed > math.log2(MAX_STEPS)
            )
            return rows[-1].error > goal and not (ladder.warning and ladder.is_settled)
        return work <= DEFAULT_WORK and not (ladder.is_settled and len(rows) > 4)

    while climbing:
        tasks = [(sources[k], digits + 5, loaded.t_end, steps) for k in climbing]
        for done, (k, ends) in enumerate(
            zip(climbing, results_of(_run, tasks, executor), strict=True), 1
        ):
            if progress:
                progress(f"{steps:,} steps", done, len(tasks))
            _add_rung(ladders[k], truth, digits, steps, *ends)
        steps *= 2
        climbing = list(filter(goes_on, climbing))
    for ladder in ladders:
        ladder.warning = ladder.warning or _doubt(ladder, truth)
    return OrderStudy(loaded, digits, truth, tuple(ladders))


def _run(source: str, digits: int, t_end: Fraction, steps: int) -> list[list[Fraction] | None]:
    """The final state in mpmath and in binary64. A step that is too long to be safe gives None."""
    ends: list[list[Fraction] | None] = []
    for context in (None, context_with(digits)):
        module = load(source, context)
        end = module.number(t_end)
        block, state, values = module._prepare(None, None, True)
        try:
            for t, dt, _, _ in module._fixed_steps(end / steps, module._stops(end, None, values)):
                state = module._checked_step(block, t, dt, state, True)[0]
        except ArithmeticError:
            return [None, None]
        ends.insert(
            0, [to_fraction(+context.convert(x)) if context else Fraction(x) for x in state]
        )
    return ends


def _add_rung(
    ladder: Ladder, truth: Reference, digits: int, steps: int, precise: Any, binary64: Any
) -> None:
    if precise is None:
        return
    scale = max(map(abs, truth._state)) or Fraction(1)
    error, rounded_error = (
        max(abs(x - y) for x, y in zip(run, truth._state, strict=True)) / scale
        for run in (precise, binary64)
    )
    at_floor = error <= max(
        100 * truth._uncertainty / scale, Fraction(1, 10 ** min(digits - 2, 300))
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


def _doubt(ladder: Ladder, truth: Reference) -> str:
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
