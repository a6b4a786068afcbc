"""One plain stepper, and one compiled, for all systems that differ only in their numbers."""

from collections.abc import Sized
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import chain
from threading import Lock
from typing import Any

from symseir.codegen.compiler import Command, NotCompiled, compilers
from symseir.codegen.emitter import emit_unproved, emit_unproved_c
from symseir.codegen.library import Library
from symseir.codegen.loader import load_quickly
from symseir.codegen.lowering.floats.lost_time import decade_of
from symseir.codegen.lowering.program import lower
from symseir.codegen.statements import Assign, Program
from symseir.codegen.targets import TARGETS
from symseir.collector import without_collections
from symseir.expressions.nodes import ONE, TIME, ZERO, Symbol, nodes_of, rational, symbols_of
from symseir.expressions.numbers import is_shortest_decimal
from symseir.frozen import FrozenDict
from symseir.methods.scheme import Scheme
from symseir.models.clock import exact_values
from symseir.models.strata import Strata
from symseir.models.system import System

# Work is counted in arithmetic operations, of which plain Python does about 30 million a second.
BUILD_WORK, BUILD_WORK_IN_STEPS = 30_000_000, 1000
MOST_ADDED = 25_000_000  # by those steps, since a large model is not written out in C
CALL_WORK, ENTRY_WORK = 30, 3  # for an evaluation, and for each compartment in it
LEG_WORK, DERIVATIVE_WORK, ELIMINATION_WORK = 60, 30, 5


def usual_steps(rtol: float, times: Sized | None) -> float:
    """A guess at those of an adaptive run, before it has begun."""
    return float(max(8 * rtol**-0.25, 0 if times is None else len(times)))


def _work_of_a_step(program: Program) -> tuple[int, int]:
    """That which is written out, and that of a matrix. Roughly, for it only decides on a build."""
    system, jacobian, matrix = program.system, program.jacobian, program.evaluation.matrix
    lines = (line.value for line in program.evaluation.body if isinstance(line, Assign))
    formulas = nodes_of(lines if matrix else (flow.rate for flow in system.flows))
    each = CALL_WORK + ENTRY_WORK * len(system.compartments) + sum(len(n.args) for n in formulas)
    each += LEG_WORK * len(system.flows) if program.scheme.family.weights_flows else 0
    evaluations = len(program.scheme.evaluations)
    work = each * evaluations
    if jacobian:
        work += (
            DERIVATIVE_WORK * len(jacobian.pattern) + ELIMINATION_WORK * jacobian.multiplications
        )
    return work, evaluations * matrix.size if matrix else 0


class Steppers:
    """The plain stepper of a system and the compiled one, each made when it is first wanted."""

    @without_collections()
    def __init__(self, system: System, scheme: Scheme) -> None:
        self.program = lower(system, scheme)
        written_out, in_loops = _work_of_a_step(self.program)
        self.work = written_out + in_loops
        # So many plain steps take as long as a build.
        self.patience = (
            BUILD_WORK + min(BUILD_WORK_IN_STEPS * written_out, MOST_ADDED)
        ) / self.work
        self.may_be_compiled = TARGETS["c"].can_run(scheme.family)
        self._spent: float = 0
        self._builds: dict[tuple[Command, ...], Library | str] = {}  # or why the compiler failed
        self._lock = Lock()
        self._has_tried = False
        self.earned: Library | None = None  # the build that `spend` has made

    @cached_property
    @without_collections()
    def plain(self) -> Any:
        return load_quickly(emit_unproved(self.program))

    def compiled(self) -> Library:
        """Raises NotCompiled. A compiler is tried once."""
        if not self.may_be_compiled:
            raise NotCompiled("this method has no stepper in C; use the target python")
        commands = compilers()
        with self._lock:
            if commands not in self._builds:
                files = emit_unproved_c(self.program)
                try:
                    self._builds[commands] = Library(
                        files, commands, self.program.system, self.work
                    )
                except NotCompiled as error:
                    self._builds[commands] = str(error)
        build = self._builds[commands]
        if isinstance(build, str):
            raise NotCompiled(build)
        return build

    def spend(self, steps: float, likely: float = 0) -> Library | None:
        """Counts plain steps, taken or certain. Once they cost as much as a build, it is made.

        So no program takes much over twice as long as it would with the better choice. It is also
        made for a run whose `likely` steps alone would cost as much.
        """
        self._spent += steps
        if max(self._spent, likely) > self.patience and not self._has_tried:
            self._has_tried = True
            with suppress(NotCompiled):
                self.earned = self.compiled()
        return self.earned


def steppers_for(system: System, scheme: Scheme) -> Steppers:
    """Their own numbers mean nothing, so each run must be given all of its own."""
    system.require_numbers()
    return own_steppers(_without_numbers(system), scheme)


def own_steppers(system: System, scheme: Scheme) -> Steppers:
    """These have the system's numbers, and the formulas of its start."""
    with _LOWERING_LOCK:  # or two threads would each make their own, and build it
        return _steppers(system, scheme)


_LOWERING_LOCK = Lock()
_steppers = lru_cache(maxsize=32)(Steppers)


def _read_with_time(system: System) -> set[Symbol]:
    """The parameters that the clock may read."""
    schedule, formulas = system.schedule, []
    for event in system.events:
        formulas += [*event.at, event.every, event.until, event.when, *event.effects]
    formulas += [*schedule.conditions, *schedule.curved, *schedule.stairs, *chain(*schedule.lines)]
    formulas += [f for f in system.outputs.values() if TIME in symbols_of(f)]
    read = (symbols_of(formula) for formula in formulas if formula is not None)
    return set().union(*read) & system.parameters.keys()


def _without_numbers(system: System) -> System:
    """The signs of the parameters stay, for they tell which flows may run backwards.

    So does a number such as 1/12, if the clock may read it: a float cannot bring it to a run. So
    does the rough size of the span, against which offsets of time are held.
    """
    signs = {p: ONE if side.lo >= 0 else -ONE for p, side in system.parameter_box.items()}
    timed = {p: system.parameters[p] for p in _read_with_time(system)}
    for p, value in exact_values(timed).items():
        if not is_shortest_decimal(value) and signs[p] * value > 0:
            signs[p] = rational(value)
    formulas = [*(flow.rate for flow in system.flows), *system.outputs.values()]
    reads_time = system.events or any(TIME in symbols_of(formula) for formula in formulas)
    span = decade_of(system.t_end) if reads_time else Fraction(1)
    return replace(
        system,
        name="",
        description="",
        notes=(),
        t_end=span if is_shortest_decimal(system.t_end) else system.t_end,
        start=FrozenDict(dict.fromkeys(system.start, ZERO)),
        parameters=FrozenDict(signs),
        ranges=FrozenDict(),
        strata=Strata(),
    )
