"""A compiled stepper, called through ctypes. The other side is targets/c/runtime/for_python.c."""

import ctypes
import struct
from collections.abc import Callable, Mapping, Sequence
from ctypes import byref, c_char, c_char_p, c_double, c_int, c_long, c_size_t, c_void_p
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from symseir.codegen.compiler import MAIN, Command, built
from symseir.codegen.runtime_source import c_runtime_of
from symseir.errors import RunStopped
from symseir.models.numbers import Numbers
from symseir.models.system import System

Array = NDArray[np.float64]

WORK_BETWEEN_PAUSES = 50_000_000  # operations. Only in a pause is an interrupt seen
FIRST_ROWS, MOST_NUMBERS = 512, 2**22  # where every step is kept
MOST_STEPS = 2**31 - 1  # that any C can count


class Status(IntEnum):
    OK, FINISHED, NEGATIVE, UNDEFINED, COLLAPSED, TOO_MANY_STEPS, CHATTERING = range(7)
    BAD_ARGUMENT, NO_MEMORY = 7, 8
    PAUSED, STIFF = 100, 101


class Checking(IntEnum):
    """What must not be negative."""

    EACH_FLOW, NOTHING, EACH_STEP, EACH_STAGE = range(4)


@dataclass(slots=True)
class Settings:
    """The options of a run, for either run time. It has a `dt` or an `rtol`.

    With `worth` steps still to go, a stiff run is given up: see StiffnessWatch.
    """

    times: Array | None = None
    dt: float = 0
    rtol: float = 0
    atol: float = 0
    own_atol: tuple[float, ...] = ()  # one for each compartment, in place of that
    max_steps: int | None = None
    checking: Checking = Checking.EACH_FLOW
    worth: int = 0
    is_patient: bool = False
    is_cut_short: bool = False  # it stops at its last row, which is not at t_end, so events fire
    progress: Callable[[str, int, int], None] | None = None

    def for_c(self, t_end: float) -> tuple[float, ...]:
        """In the order of a Request of for_python.c."""
        rows = -1 if self.times is None else len(self.times)
        steps = t_end, self.dt, self.rtol, self.atol, min(self.max_steps or 0, MOST_STEPS)
        return *steps, self.checking, self.worth, self.is_cut_short, rows


class Job(ctypes.Structure):
    """The counts of a run, its fault, and the time `t` that it has reached.

    It `has_gaps` if an output had no value in some row.
    """

    _fields_ = (
        ("steps", c_long),
        ("rejected_for_accuracy", c_long),
        ("rejected_for_positivity", c_long),
        ("held_by_positivity", c_long),
        ("events", c_long),
        ("time", c_double),
        ("share", c_double),
        ("compartment", c_int),
        ("flow", c_int),
        ("event", c_int),
        ("t", c_double),
        ("has_gaps", c_int),
        ("rows", c_size_t),
        ("run", c_void_p),
        ("watch", c_double * 6),
    )

    @property
    def fault(self) -> tuple[float, ...]:
        return self.time, self.share, self.compartment, self.flow, self.event


_PAUSED = int(Status.PAUSED)


_SYMBOLS = ("symseir_advance", "symseir_members", "symseir_at_once", "symseir_abandon")


class Library:
    """It keeps nothing of a run, so threads may share it. ctypes releases the GIL for each call."""

    def __init__(
        self, files: Mapping[str, str], commands: Sequence[Command], system: System, work: int
    ) -> None:
        """`files` are a stepper and its header. One of its steps takes `work` operations."""
        (source,) = (name for name in files if name.endswith(".c"))
        main = f'#include "{source}"\n\n{c_runtime_of(("stiffness.c", "for_python.c"))}\n'
        self.functions = built({**files, MAIN: main}, commands, _SYMBOLS)
        self._advance = self.functions.symseir_advance
        self._advance.argtypes = (c_void_p, c_char_p, c_char_p, c_void_p, c_size_t, c_size_t)
        self._members = self.functions.symseir_members
        self._members.argtypes = (c_void_p, c_char_p, c_char_p, *[c_size_t] * 3, *[c_void_p] * 4)
        self._members.restype = c_size_t
        self._budget = max(WORK_BETWEEN_PAUSES // work, 1)
        self._size = len(system.compartments)
        self._width = 1 + self._size + len(system.outputs)
        self._pack = struct.Struct(f"{9 + len(system.parameters) + 2 * self._size}d").pack
        self._zeros = (0.0,) * self._size
        # To convert arguments by their stated types takes as long as a short run.
        self._at_once = self.functions.symseir_at_once
        given = len(system.parameters) + self._size - len(system.counters)
        self._pack_briefly = struct.Struct(f"{10 + given}d{8 * len(system.counters)}x").pack

    def run(
        self, numbers: Numbers, settings: Settings, on_pause: Callable[[float], None] | None = None
    ) -> tuple[int, Job, Array]:
        """The status, the counts, and a row each for the time, the compartments and the outputs."""
        (t_end, parameters, start), times = numbers, settings.times
        start = [*start, *self._zeros[len(start) :]]  # what counts incidence starts at 0
        own_atol = settings.own_atol or self._zeros
        packed = self._pack(*settings.for_c(t_end), *parameters, *start, *own_atol)
        wanted = None if times is None else times.tobytes()
        job, capacity = Job(), FIRST_ROWS if times is None else len(times) or FIRST_ROWS
        parts: list[Array] = []
        try:
            while True:
                columns = np.empty((self._width, capacity))
                place = byref(c_char.from_buffer(columns.data))
                status = self._advance(byref(job), packed, wanted, place, capacity, self._budget)
                if status != _PAUSED and job.rows == capacity and not parts:
                    return status, job, columns
                parts.append(columns[:, : job.rows].copy())
                if status != _PAUSED:
                    return status, job, np.concatenate(parts, axis=1)
                if times is None and capacity * self._width < MOST_NUMBERS:
                    capacity *= 4
                if on_pause:
                    on_pause(job.t)
        finally:
            if job.run:
                self.functions.symseir_abandon(byref(job))

    def run_at_once(
        self,
        numbers: Numbers,
        rtol: float,
        atol: float,
        worth: int,
        is_cut_short: bool,
        times: Array,
    ) -> tuple[int, Job, Array]:
        """As `run`, for adaptive steps. Where that would pause, this gives up."""
        (t_end, parameters, start), count = numbers, len(times)
        request = t_end, 0, rtol, atol, 0, 0, worth, is_cut_short, count, self._budget
        packed = self._pack_briefly(*request, *parameters, *start)
        job, columns = Job(), np.empty((self._width, count))
        place = byref(c_char.from_buffer(columns))  # type: ignore[arg-type]
        return self._at_once(byref(job), packed, times.tobytes(), place), job, columns

    def members(
        self, numbers: Array, settings: Settings, times: Array
    ) -> tuple[Array, Array, Array]:
        """Each row of `numbers` has parameters and a start, in which NaN is the model's own value.

        Gives each member's rows at the times, and its peaks with their times. The outputs follow
        the compartments. Last comes what `stop_of` takes, with the count of steps after it.
        """
        count, given, width = len(numbers), np.ascontiguousarray(numbers, float), self._width - 1
        rows, peaks = np.empty((count, len(times), width)), np.empty((count, 2, width))
        ends, job, k, wanted = np.empty((count, 7)), Job(), 0, times.tobytes()
        places = [each.ctypes.data for each in (given, rows, peaks, ends)]
        request = struct.pack("9d", *replace(settings, times=times).for_c(times.item(-1)))
        try:
            while k < count:
                k = self._members(byref(job), request, wanted, k, count, self._budget, *places)
        finally:
            if job.run:
                self.functions.symseir_abandon(byref(job))
        return rows, peaks, ends


def stop_of(system: System, status: float, *fault: float) -> RunStopped:
    """A fault in brief. A plain stepper would say more, at the cost of running again."""
    t, share, which, flow, event = fault
    name, when = system.compartment_names[int(which)], f"t = {t:.6g}"
    if event >= 0:
        faults = {Status.NEGATIVE: f"would overdraw {name}", Status.CHATTERING: "fires without end"}
        trouble = faults.get(Status(int(status)), "is undefined, or clashes with another")
        return RunStopped(f"at {when} {system.events[int(event)].name} {trouble}", t, share or None)
    label = system.flows[int(flow)].label if flow >= 0 else ""
    messages = {
        Status.NEGATIVE: f"{name} would go negative at {when}"
        + (label and f", most of all through {label}"),
        Status.UNDEFINED: f"{name} has no value at {when}"
        + (label and f": the flow {label} is undefined or infinite"),
        Status.COLLAPSED: f"the step has collapsed at {when}, because {name} changes too fast "
        "to follow",
        Status.TOO_MANY_STEPS: f"{name} has forced too many steps by {when}. The model may be "
        "stiff: loosen the tolerances, or raise max_steps",
        Status.CHATTERING: f"conditions or pulses come too fast to follow near {when}. Smooth "
        "them, as with tanh, or raise max_steps",
        Status.BAD_ARGUMENT: "a parameter or a starting value is not one that a run can take",
        Status.NO_MEMORY: "there is not enough memory for this run",
    }
    return RunStopped(messages[Status(int(status))], t, share or None)
