"""How the members of a sweep are run: with one step, or each with its own; and by what code.

A few members are run first, and the plan follows from their counts of steps. Costs are counted in
steps of plain Python, and not in seconds, so the same sweep always gets the same plan.
"""

import importlib.util
import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from symseir.codegen.compiler import NotCompiled, compilers
from symseir.codegen.emitter import emit
from symseir.codegen.library import Array, Settings
from symseir.codegen.steppers import Steppers, own_steppers, usual_steps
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
from symseir.methods.lookup import DEFAULT_METHOD, STIFF_METHOD, read_any_method, read_method
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.schemes import AnyMethod, scheme_of
from symseir.models.system import System
from symseir.running.members import Columns, Courses, run_members, start_member
from symseir.running.simulation import DEFAULT_RTOL, TIGHTEST_RTOL, require_adaptive
from symseir.running.stiffness import worth_changing
from symseir.running.together import can_watch, run_together
from symseir.search.step_bound import find_bound, fitted_to

TARGETS = ("numpy", "numba", "c")
TOLERANCE = DEFAULT_RTOL
WHOLE_ERROR = 1e-7  # of a fixed step over a run. Adaptive steps at that tolerance come to as much
FILLED = 1e-6  # of its peak. Until it first gets there, a column cannot be relatively accurate
UNDERFLOW = 1e-290
PROBE_MEMBERS, PILOT_MEMBERS, PILOT_HALVINGS, FIRST_PILOT_STEPS = 8, 32, 8, 100
STEPS_OF_A_HARD_MEMBER = 10_000
SPEEDS = {"python": 1, "c": 100, "numpy": 50, "numba": 1000}  # for many members
ARRAY_COST = 35  # of a step in NumPy, however few its members
PILOT_RUNS = 2  # a pilot's runs come to so many times its last
MEMBERS_IN_NUMPY = 8192  # at a time
NUMBA_MEMBERS, NUMBA_COMPARTMENTS = 20_000, 40  # the fewest and the most for which it pays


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
    steps: float = 0  # that a member is expected to take

    @cached_property
    def steppers(self) -> Steppers:
        return own_steppers(self.system, scheme_of(self.method))

    def with_one_step(self, columns: Columns, dt: float) -> Courses:
        if not self.ensemble:
            return run_members(self.steppers, columns, Settings(dt=dt), self.times, self.in_c)
        names = self.system.compartment_names
        return run_together(self.ensemble, self.target, names, columns, dt, self.times)

    def adaptively(self, columns: Columns, most: int = 0) -> Courses:
        worth = worth_changing(len(self.system.compartments)) if self.may_change else 0
        settings = replace(self.adaptive, max_steps=most, worth=worth)
        courses = run_members(self.steppers, columns, settings, self.times, self.in_c)
        if courses.stiff:
            steppers = own_steppers(self.system, scheme_of(read_any_method(STIFF_METHOD)))
            own = {x: v[courses.stiff] for x, v in columns.items()}
            again = run_members(steppers, own, replace(settings, worth=0), self.times, self.in_c)
            again.steps *= steppers.work / self.steppers.work
            courses.put_in(courses.stiff, again)
        return courses


def plan_for(
    system: System, method: AnyMethod | None, columns: Columns, asked: Settings, target: str | None
) -> Plan:
    """What is `asked` has no rtol unless the caller gave a tolerance."""
    _require_sense(asked, target)
    chosen, times = method or read_method(DEFAULT_METHOD), np.asarray(asked.times)
    dt, count = asked.dt or None, len(next(iter(columns.values())))
    if dt is None:
        require_adaptive(chosen)
    chosen = fitted_to(system, chosen)
    adaptive = Settings(rtol=asked.rtol or TOLERANCE, atol=asked.atol)
    plan = Plan(system, chosen, times, dt, dt is None, method is None, adaptive)
    if scheme_of(chosen).family.weights_flows and not asked.rtol and target != "c":
        # What these steps conserve depends on the split, so it must be that of their theorem.
        plan = replace(plan, system=find_bound(system, chosen).system)
    plan = replace(plan, steps=times.item(-1) / dt if dt else usual_steps(adaptive.rtol, times))
    if target == "c":
        plan.steppers.compiled()
        return replace(plan, in_c=True)
    plan, is_stiff = (plan, False) if dt else _probed(plan, columns, count, _has_c(plan))
    if asked.rtol or is_stiff or not _may_share_a_step(plan, columns, target):
        return _alone(plan, count)
    return _in_step(plan, columns, target)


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


def _has_c(plan: Plan) -> bool:
    with suppress(NotCompiled):
        return plan.steppers.may_be_compiled and bool(compilers())
    return False


def _alone(plan: Plan, count: int) -> Plan:
    """In C, if plain steps would take longer than a build."""
    with suppress(NotCompiled):
        if count * plan.steps > plan.steppers.patience and plan.steppers.compiled():
            return replace(plan, in_c=True)
    return plan


def _sample(columns: Columns, size: int) -> Columns:
    """The extremes of the first columns, and members spread between. Their order plays no part."""
    table = np.nan_to_num(list(columns.values())[:PILOT_MEMBERS])
    count = table.shape[1]
    order = np.lexsort(table) if count < 100_000 else np.arange(count)
    extremes = [order[f(row[order])] for row in table[:size] for f in (np.argmin, np.argmax)]
    spread = order[np.linspace(0, count - 1, size).astype(int)]
    picked = list(dict.fromkeys([*extremes, *spread]))
    return {x: column[picked] for x, column in columns.items()}


def _probed(plan: Plan, columns: Columns, count: int, has_c: bool) -> tuple[Plan, bool]:
    """With the adaptive steps that a member takes, and whether any is stiff.

    Plain runs stop as soon as they show that a build would pay.
    """
    plan, patience = _alone(plan, count), plan.steppers.patience
    sample = _sample(columns, PILOT_MEMBERS if plan.in_c else min(count // 10 + 1, PROBE_MEMBERS))
    size = len(next(iter(sample.values())))
    if plan.in_c:
        courses = plan.adaptively(sample, SPEEDS["c"] * STEPS_OF_A_HARD_MEMBER)
        return replace(plan, steps=courses.steps / size), bool(courses.stiff)
    allowed = patience * size / count if has_c else math.inf
    steps, is_stiff, most = 0.0, False, math.ceil(min(allowed, STEPS_OF_A_HARD_MEMBER))
    for k in range(size):
        courses = plan.adaptively({x: column[k : k + 1] for x, column in sample.items()}, most)
        steps, is_stiff = steps + courses.steps, is_stiff or bool(courses.stiff)
        if has_c and (steps > allowed or courses.steps > 0.9 * most):
            with suppress(NotCompiled):
                plan.steppers.compiled()
                plan = replace(plan, in_c=True)
            return _probed(plan, columns, count, plan.in_c)
    return replace(plan, steps=steps / size), is_stiff


def _may_share_a_step(plan: Plan, columns: Columns, target: str | None) -> bool:
    """An ensemble would see a condition fire only at the end of a step."""
    program = plan.steppers.program
    if not isinstance(plan.method, RungeKutta) or program.is_retimed or plan.system.triggers:
        return False
    if plan.dt is None and _switches_on_the_state(plan.system):
        return False
    # Members with their own times would each be an ensemble of one.
    return bool(target) or not (program.clock.is_retimed or columns.keys() & program.timed_by)


def _switches_on_the_state(system: System) -> bool:
    """A fixed step passes over such a jump or kink, with an error that no pilot can foresee."""
    nodes = nodes_of(flow.rate for flow in system.flows)
    kinds = Comparison | Floor | Modulo | Minimum | Maximum | Absolute
    rough = (node for node in nodes if isinstance(node, kinds))
    return any(not symbols_of(node).isdisjoint(system.start) for node in rough)


def _costs(plan: Plan, count: int, asked: str | None) -> dict[str, tuple[float, float]]:
    """For each way to take fixed steps: what it costs to begin, and what each step costs."""
    program, build = plan.steppers.program, plan.steppers.patience
    pilot = 0 if plan.dt else PILOT_RUNS
    in_c = pilot * min(count, PILOT_MEMBERS) / SPEEDS["c"]
    in_numpy = in_c if plan.in_c else pilot * ARRAY_COST
    costs = {"python": (0.0, float(count))} if plan.dt else {}
    if _has_c(plan) and (plan.dt or plan.in_c):
        costs["c"] = (0 if plan.in_c else build), in_c + count / SPEEDS["c"]
    if can_watch(program, "numpy"):  # it needs the proof, which costs about as much as a build
        arrays = ARRAY_COST * math.ceil(count / MEMBERS_IN_NUMPY)
        costs["numpy"] = build, in_numpy + arrays + count / SPEEDS["numpy"]
    suits_numba = count >= NUMBA_MEMBERS and len(plan.system.compartments) <= NUMBA_COMPARTMENTS
    has_numba = asked == "numba" or (suits_numba and importlib.util.find_spec("numba"))
    if has_numba and can_watch(program, "numba"):
        costs["numba"] = build, in_numpy + count / SPEEDS["numba"]
    return {asked: costs[asked]} if asked and asked in costs else costs


def _in_step(plan: Plan, columns: Columns, asked: str | None) -> Plan:
    """All members with one fixed step, unless it would be quicker to let each adapt."""
    count = len(next(iter(columns.values())))
    costs = _costs(plan, count, asked)
    alone = count * plan.steps / SPEEDS["c" if plan.in_c else "python"]
    worth = max(((alone - first) / each for first, each in costs.values()), default=0)
    dt = plan.dt
    if dt is None and (most := math.inf if asked in costs else worth) >= 2 * FIRST_PILOT_STEPS:
        dt = _pilot(plan if plan.in_c else _together(plan, "numpy"), columns, most)
    if dt is None:
        return _alone(plan, count)
    steps = plan.times.item(-1) / dt
    best = min(costs, key=lambda way: costs[way][0] + steps * costs[way][1])
    plan = replace(plan, dt=dt, steps=steps)
    return _alone(plan, count) if best in ("python", "c") else _together(plan, best)


def _together(plan: Plan, target: str) -> Plan:
    bound = find_bound(plan.system, plan.method)
    source = emit(bound, target, with_outputs=True)
    return replace(plan, system=bound.system, ensemble=source, target=target)


def _pilot(plan: Plan, columns: Columns, most: float) -> float | None:
    """Halve the step until that no longer matters to a spread of members, extremes included."""
    sample, before = _sample(columns, PILOT_MEMBERS), None
    dt = min(plan.times.item(1), plan.times.item(-1) / FIRST_PILOT_STEPS)
    shortest_pulse, size = _shortest_pulse(plan, sample), len(plan.steppers.program.system.start)
    for _ in range(PILOT_HALVINGS):
        if plan.times.item(-1) > most * dt:
            break
        if dt > shortest_pulse:  # two steps that both pass over it would agree
            dt /= 2
            continue
        courses = plan.with_one_step(sample, dt)
        states, peaks = courses.states[:, :size], courses.peaks[:size]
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


def _shortest_pulse(plan: Plan, columns: Columns) -> float:
    """It is 0 if the members jump at different times, for then no one step suits them all."""
    program, t_end = plan.steppers.program, plan.times.item(-1)
    schedules, lengths = set(), [math.inf]
    is_timed = program.levels or program.crossings or columns.keys() & program.timed_by
    for k in range(len(next(iter(columns.values()))) if is_timed else 0):
        with suppress(ArithmeticError, ValueError):  # it fails later, with its reason
            run = start_member(plan.steppers, columns, k)
            schedules.add(tuple(run.stops(t_end)))
            lengths += [length for _, length in run.pulses(t_end)]
    return min(lengths) if len(schedules) < 2 else 0
