"""How the members of a sweep are run: together with one step, or each alone; and by what code."""

import importlib.util
import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from symseir.codegen.compiler import NotCompiled, compiler
from symseir.codegen.emitter import emit
from symseir.codegen.library import Array, Settings
from symseir.codegen.loader import load_target
from symseir.codegen.steppers import Steppers, own_steppers
from symseir.errors import InputError, unknown
from symseir.expressions.nodes import (
    Absolute,
    Comparison,
    Floor,
    Maximum,
    Minimum,
    Modulo,
    nodes_of,
    symbols_of,
)
from symseir.frozen import Value
from symseir.methods.lookup import DEFAULT_METHOD, read_method
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.schemes import AnyMethod, scheme_of
from symseir.models.system import System
from symseir.running.members import Columns, run_members, split_columns, start_member
from symseir.running.simulation import DEFAULT_RTOL, require_adaptive
from symseir.running.stiffness import worth_changing
from symseir.search.step_bound import find_bound, fitted_to

TARGETS = ("numpy", "numba", "c")
TOLERANCE, TIGHTEST_RTOL = DEFAULT_RTOL, 5e-15
WHOLE_ERROR = 1e-7  # of a fixed step over a run. Adaptive steps at that tolerance come to as much
FILLED = 1e-6  # of its peak. Until it first gets there, a column cannot be relatively accurate
UNDERFLOW = 1e-290
PILOT_MEMBERS, PILOT_HALVINGS, FIRST_PILOT_STEPS = 32, 8, 100
QUICK_PILOT_STEPS = 2000  # a pilot may always go on to so many
PILOT_COST = 100  # in plain steps, for each step of its last run
LANE_SPEED = 4  # of C's
NUMBA_MEMBERS, NUMBA_COMPARTMENTS = 20_000, 40  # the fewest and the most for which it pays
NUMPY_SPEED = 100  # of plain Python's. C is only about twice as fast as that
STEPS_OF_A_HARD_MEMBER = 10_000


@dataclass(frozen=True)
class Plan(Value):
    """What a worker needs. It is settled in advance, so that no result depends on the workers.

    With a `dt` all members take that step, together if there is the source of an `ensemble`. Any
    that is left runs adaptively if it `may_adapt`, and by RODAS4 if it `may_change` and is stiff.
    """

    system: System
    method: AnyMethod
    times: Array
    dt: float | None
    may_adapt: bool
    may_change: bool
    adaptive: Settings  # for a member that adapts
    ensemble: str = ""
    target: str = "numpy"
    in_c: bool = False  # for members that run alone

    @cached_property
    def steppers(self) -> Steppers:
        return own_steppers(self.system, scheme_of(self.method))

    def adaptive_settings(self, may_change: bool, most: int = 0) -> Settings:
        worth = worth_changing(len(self.system.compartments)) if may_change else 0
        return replace(self.adaptive, max_steps=most, worth=worth)

    def together(self, columns: Columns, dt: float) -> tuple[Any, Any]:
        module, times = load_target(self.ensemble, self.target), self.times.tolist()
        values = split_columns(columns, self.system.compartment_names)
        _, states, peaks = module.solve(times[-1], dt, times=times, between_steps=True, **values)
        return states, peaks


def plan_for(
    system: System, method: AnyMethod | None, columns: Columns, asked: Settings, target: str | None
) -> Plan:
    """What is `asked` has no rtol unless the caller gave a tolerance."""
    _require_sense(asked, target)
    chosen, times = method or read_method(DEFAULT_METHOD), np.asarray(asked.times)
    dt, has_tolerance = asked.dt or None, bool(asked.rtol)
    if dt is None:
        require_adaptive(chosen)
    chosen = fitted_to(system, chosen)
    adaptive = Settings(rtol=asked.rtol or TOLERANCE, atol=asked.atol)
    plan = Plan(system, chosen, times, dt, dt is None, method is None, adaptive)
    if not has_tolerance and target != "c":
        plan = replace(plan, system=find_bound(system, chosen).system)
    if target == "c":
        plan.steppers.compiled()
        return replace(plan, in_c=True)
    steps, is_stiff = (times.item(-1) / dt, False) if dt else _first_member(plan, columns)
    count = len(next(iter(columns.values())))
    plan = replace(plan, in_c=_pays(plan, count * steps))
    if has_tolerance or is_stiff or not isinstance(chosen, RungeKutta):
        return plan
    if not _may_share_a_step(plan, columns, target):
        return plan
    most = math.inf if target else max(_worth_a_pilot(plan, count, steps), QUICK_PILOT_STEPS)
    return _in_step(plan, chosen, columns, target, most)


def _may_share_a_step(plan: Plan, columns: Columns, target: str | None) -> bool:
    program = plan.steppers.program
    if program.is_retimed or (plan.dt is None and _switches_on_the_state(plan.system)):
        return False
    # An ensemble is slow to find where a condition fires, and sees it only at the end of a step.
    # Members with their own times would each be an ensemble of one.
    is_slow = plan.system.triggers or program.clock.is_retimed or columns.keys() & program.timed_by
    return bool(target) or not is_slow


def _switches_on_the_state(system: System) -> bool:
    """A fixed step passes over such a jump or kink, with an error that no pilot can foresee."""
    nodes = nodes_of(flow.rate for flow in system.flows)
    rough = (
        n
        for n in nodes
        if isinstance(n, Comparison | Floor | Modulo | Minimum | Maximum | Absolute)
    )
    return any(not symbols_of(node).isdisjoint(system.start) for node in rough)


def _worth_a_pilot(plan: Plan, count: int, steps: float) -> float:
    """The most steps that members may share, before it is quicker to let each adapt alone."""
    if not plan.in_c:
        return count * steps / PILOT_COST
    alone = plan.steppers.patience + count * steps / (2 * NUMPY_SPEED)
    return min(alone / PILOT_COST, steps * (LANE_SPEED if count >= NUMBA_MEMBERS else 1))


def _in_step(
    plan: Plan, chosen: RungeKutta, columns: Columns, target: str | None, most: float
) -> Plan:
    """All members with one fixed step, if a pilot finds one that makes at `most` so many."""
    system, count = plan.system, len(next(iter(columns.values())))
    ensemble = replace(plan, ensemble=emit(find_bound(system, chosen), "numpy"))
    dt = plan.dt or _pilot(ensemble, columns, most)
    if dt is None:
        return plan
    target = target or _best_target(plan, count, plan.times[-1] / dt)
    if target == "c":
        return replace(plan, dt=dt, in_c=True)
    source = ensemble.ensemble if target == "numpy" else emit(find_bound(system, chosen), target)
    return replace(plan, dt=dt, ensemble=source, target=target)


def _require_sense(asked: Settings, target: str | None) -> None:
    if target is not None and target not in TARGETS:
        raise unknown("target", target, TARGETS)
    if asked.rtol and (asked.dt or target in ("numpy", "numba")):
        raise InputError(
            "with tolerances each member's step adapts, so give neither dt nor the target "
            "numpy or numba"
        )
    if not (TIGHTEST_RTOL <= (asked.rtol or TOLERANCE) < 1 and asked.atol >= 0):
        raise InputError(f"rtol must be from {TIGHTEST_RTOL:.0e} to 1, and atol 0 or more")


def _pays(plan: Plan, steps: float) -> bool:
    """Should C take these steps in place of plain Python?"""
    with suppress(NotCompiled):
        return steps > plan.steppers.patience and plan.steppers.may_be_compiled and bool(compiler())
    return False


def _best_target(plan: Plan, count: int, steps: float) -> str:
    suits_numba = count >= NUMBA_MEMBERS and len(plan.system.compartments) <= NUMBA_COMPARTMENTS
    if suits_numba and importlib.util.find_spec("numba"):
        return "numba"
    with suppress(NotCompiled):
        if _pays(plan, count * steps / NUMPY_SPEED) and plan.steppers.compiled():
            return "c"
    return "numpy"


def _first_member(plan: Plan, columns: Columns) -> tuple[int, bool]:
    """About how many adaptive steps a member takes, and whether this one is stiff."""
    first = {x: column[:1] for x, column in columns.items()}
    settings = plan.adaptive_settings(plan.may_change, STEPS_OF_A_HARD_MEMBER)
    courses = run_members(plan.steppers, first, settings, plan.times, in_c=False)
    return courses.steps or STEPS_OF_A_HARD_MEMBER, bool(courses.stiff)


def _pilot(plan: Plan, columns: Columns, most: float) -> float | None:
    """Halve the step until that no longer matters to a spread of members, extremes included."""
    count = len(next(iter(columns.values())))
    extremes = [
        f(np.nan_to_num(column)) for column in columns.values() for f in (np.argmin, np.argmax)
    ]
    picked = np.unique([*np.linspace(0, count - 1, PILOT_MEMBERS).astype(int), *extremes])
    sample, before = {x: v[picked] for x, v in columns.items()}, None
    dt = min(plan.times.item(1), plan.times.item(-1) / FIRST_PILOT_STEPS)
    shortest_pulse = _shortest_pulse(plan, sample, len(picked))
    for _ in range(PILOT_HALVINGS):
        if plan.times.item(-1) > most * dt:
            break
        if dt > shortest_pulse:  # two steps that both pass over it would agree
            dt /= 2
            continue
        states, peaks = plan.together(sample, dt)
        if before is not None:
            errors = np.maximum(
                _errors(states, before[0], peaks), _errors(peaks[None], before[1][None], peaks)
            )
            # Halving the step divides the error by 2^order, and a cubic's at a peak by 16.
            order = min(scheme_of(plan.method).order, 4)
            if np.isfinite(errors).mean() > 0.7:
                excess = np.nanmax(errors) / ((2**order - 1) * WHOLE_ERROR)
                if excess <= 1:
                    return dt
                if plan.times.item(-1) / dt * excess ** (1 / order) > most:
                    break
        before, dt = (states, peaks), dt / 2
    return None


def _errors(states: Array, others: Array, peaks: Array) -> Array:
    """The largest for each member. Each value is held to its own size, however small that is."""
    with np.errstate(all="ignore"):
        is_filling = np.maximum.accumulate(states) < FILLED * peaks
        sizes = np.where(is_filling, FILLED * peaks, states) + UNDERFLOW
        errors: Array = (np.abs(states - others) / sizes).max(axis=(0, 1))
    return errors


def _shortest_pulse(plan: Plan, columns: Columns, count: int) -> float:
    """It is 0 if the members jump at different times, for then no one step suits them all."""
    t_end, schedules, lengths = plan.times.item(-1), set(), [math.inf]
    for k in range(count):
        with suppress(ArithmeticError, ValueError):  # it fails later, with its reason
            run = start_member(plan.steppers, columns, k)
            schedules.add(tuple(run.stops(t_end)))
            lengths += [length for _, length in run.pulses(t_end)]
    return min(lengths) if len(schedules) < 2 else 0
