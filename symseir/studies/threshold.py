"""The first step size at which a run really goes negative."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from typing import Any

import numpy as np

from symseir.codegen.library import MOST_STEPS, Checking, Settings, Status
from symseir.codegen.loader import translated_errors
from symseir.expressions.numbers import Number, Real, decimal_text, positive, rounded
from symseir.frozen import FrozenDict
from symseir.kernel.runs import OVERDRAWN
from symseir.kernel.verdicts import Verdict
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.schemes import scheme_of
from symseir.models.numbers import Numbers, numbers_of
from symseir.models.system import System
from symseir.running.runner import Runner
from symseir.running.simulation import found_jumps
from symseir.running.stage_guard import watch_stages
from symseir.search.replay import decide_run
from symseir.search.step_bound import find_bound

FINEST, COARSEST = 0.001, 0.02
_MARGIN = Fraction(1, 10**6)  # of a bracket, on each side of the step that was observed
MAX_WORK = 40_000_000  # flows evaluated in a scan


@dataclass(frozen=True)
class Scan:
    """Steps from `scanned_from` to t_end were tried, each 1 + `resolution` times the last.

    A window of negativity that is narrower than that can be missed. None means none was found.
    """

    model: str
    method: str
    theoretical: float | None
    observed: float | None
    observed_stages: float | None
    resolution: float
    scanned_from: float
    t_end: float
    note: str = ""
    bracket: dict[str, Any] | None = field(default=None, repr=False, hash=False)

    def to_json(self) -> dict[str, Any]:
        own = {key: None if value == math.inf else value for key, value in vars(self).items()}
        if bracket := own.pop("bracket", None):
            steps = {key: bracket[key] and bracket[key].to_json() for key in ("safe", "unsafe")}
            own["bracket"] = bracket | steps | {"verdict": str(bracket["verdict"])}
        return own


def bracket_of(system: System, method: RungeKutta, observed: float | None) -> dict[str, Any]:
    """Two steps: the kernel proves that every step value of one run is ≥ 0, and refutes the other.

    Nothing follows for any other step, since negativity is not monotone in the step.
    """
    found = {"verdict": Verdict.UNDECIDED, "safe": None, "unsafe": None}
    if observed is None:
        return found | {"reason": "no step was found whose run goes negative"}
    safe, unsafe = (
        Fraction(rounded(Fraction(observed) * (1 + side * _MARGIN), 7, rounding))
        for side, rounding in ((-1, ROUND_FLOOR), (1, ROUND_CEILING))
    )
    for dt, wanted in ((safe, Verdict.PROVED), (unsafe, Verdict.REFUTED)):
        decision = decide_run(
            system, scheme_of(method), dt, found_jumps(system, method), of_stages=False
        )
        if decision.verdict is not wanted or decision.reason.startswith(OVERDRAWN):
            return found | {"reason": f"with a step of {decimal_text(dt, 7)}, {decision.reason}"}
    reason = "this is about the runs with these two steps only, and says nothing of any other step"
    steps = {"safe": Number.of(safe), "unsafe": Number.of(unsafe)}
    return {"verdict": Verdict.PROVED, **steps, "reason": reason}


def scan_steps(system: System, method: RungeKutta, resolution: Real | None = None) -> Scan:
    """Scan upwards from the proved bound, because negativity is not monotone, and then bisect."""
    bound, span = find_bound(system, method), float(system.t_end)
    theoretical = None if bound.max_step is None else float(bound.max_step.value)
    cost = method.stages * (len(bound.system.flows) + 4) * span
    start = min(theoretical or span / 1000, span)
    ratio = min(max(FINEST, cost / start / MAX_WORK), COARSEST)
    if resolution is not None:
        ratio = min(max(float(positive(resolution, "resolution")), 1e-6), 1)
    start = max(start, min(cost / max(ratio, FINEST) / MAX_WORK, span))
    bare = replace(bound.system, incidence=FrozenDict(), outputs=FrozenDict())
    runner, numbers = Runner(bare, method, "auto"), numbers_of(system)
    step_fails, stage_fails = (
        _test_of(runner, numbers, stages_too) for stages_too in (False, True)
    )

    safe_start, note, steps = start == theoretical, "", None
    if not safe_start and step_fails(start):
        note = "the run goes negative even at the shortest step that was scanned"
    stages = _first(stage_fails, start, span, ratio, safe_start)
    if stages is not None:  # no step value is negative before a stage is
        steps = _first(step_fails, max(start, stages / (1 + ratio)), span, ratio, safe_start)
    if steps is None:
        note = "no step up to t_end makes a step value negative"
    return Scan(
        model=system.name,
        method=method.name,
        theoretical=theoretical,
        observed=steps,
        observed_stages=stages,
        resolution=ratio,
        scanned_from=start,
        t_end=span,
        note=note,
    )


def _test_of(runner: Runner, numbers: Numbers, stages_too: bool) -> Callable[[float], bool]:
    """Does an unguarded run with a given step meet a negative or undefined value?"""
    with translated_errors():
        run = runner.start(numbers, check=False)
    span, stops = numbers.t_end, run.stops(numbers.t_end)
    checking = Checking.EACH_STAGE if stages_too else Checking.EACH_STEP
    run.check = True  # of each step's result
    if stages_too:
        watch_stages(runner.steppers.plain, run)

    def fails(dt: float) -> bool:
        if library := runner.library(span / dt):
            settings = Settings(np.empty(0), dt, max_steps=MOST_STEPS, checking=checking)
            status = library.run(numbers, settings)[0]
            if status in (Status.OK, Status.NEGATIVE, Status.UNDEFINED):
                return status != Status.OK
        try:
            deque(run.course(stops, dt, None), maxlen=0)
        except (ArithmeticError, ValueError):
            return True
        return False

    return fails


def _first(
    fails: Callable[[float], bool], start: float, end: float, ratio: float, safe_start: bool
) -> float | None:
    if not safe_start and fails(start):
        return start
    low = start
    while low < end:
        high = min(low * (1 + ratio), end)
        if fails(high):
            while high - low > 1e-9 * high:
                middle = (low + high) / 2
                low, high = (low, middle) if fails(middle) else (middle, high)
            return high
        low = high
    return None
