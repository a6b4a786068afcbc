"""A generated C file, called through its header's functions as a program in C would call it."""

import ctypes
from collections.abc import Mapping, Sequence
from ctypes import byref, c_double, c_int, c_long, c_size_t
from pathlib import PurePosixPath
from typing import Any

from symseir.codegen.compiler import MAIN, built, compilers
from symseir.codegen.library import Job, stop_of
from symseir.models.system import System


class _Options(ctypes.Structure):
    _fields_ = (
        *((name, c_double) for name in ("t_end", "dt", "rtol", "atol")),
        ("max_steps", c_long),
        ("unchecked", c_int),
    )


class CompiledStepper:
    """A Stepper that can also adapt, as a plain module does. Raises NotCompiled."""

    def __init__(self, files: Mapping[str, str], prefix: str, system: System) -> None:
        named = {PurePosixPath(path).name: text for path, text in files.items()}
        main = "".join(f'#include "{name}"\n' for name in named if name.endswith(".c"))
        symbols = [f"{prefix}_{name}" for name in ("initial", "step", "solve")]
        exports = "".join(f'#pragma comment(linker, "/EXPORT:{name}")\n' for name in symbols)
        main += f"#ifdef _MSC_VER\n{exports}#endif\n"  # its libraries export nothing unasked
        self._functions, self._prefix = built({**named, MAIN: main}, compilers(), symbols), prefix
        self._system, self._size = system, len(system.compartments)
        start = (c_double * self._size)()
        self._call("initial", None, start)
        self.INITIAL = list(start)

    def _call(self, name: str, *arguments: Any) -> Job:
        report = Job()  # which begins as a symseir_report does
        own = () if name == "initial" else (byref(report),)
        if status := getattr(self._functions, f"{self._prefix}_{name}")(*arguments, *own):
            raise stop_of(self._system, status, *report.fault)
        return report

    def step(self, t: float, state: Sequence[float], dt: float) -> list[float]:
        values = (c_double * self._size)(*state)
        self._call("step", None, c_double(t), values, c_double(dt), values)
        return list(values)

    def solve(
        self,
        t_end: float,
        dt: float = 0,
        *,
        times: Sequence[float],
        rtol: float = 0,
        max_steps: int = 0,
        statistics: dict[str, int] | None = None,
    ) -> tuple[Sequence[float], list[list[float]]]:
        options, count = _Options(t_end, dt, rtol, 0, max_steps, 0), len(times)
        wanted, states = (c_double * count)(*times), (c_double * self._size * count)()
        report = self._call("solve", byref(options), None, None, c_size_t(count), wanted, states)
        if statistics is not None:
            statistics.update(steps=report.steps, events=report.events)
        return times, list(map(list, states))
