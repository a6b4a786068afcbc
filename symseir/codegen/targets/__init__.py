"""The targets. Each has a folder with its printer, its template and its run time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from symseir.codegen.statements import Program
from symseir.codegen.targets.numba.printer import NumbaPrinter
from symseir.codegen.targets.numpy.printer import NumpyPrinter
from symseir.codegen.targets.python.printer import PythonPrinter
from symseir.codegen.targets.shared.printer import ProgramPrinter


@dataclass(frozen=True)
class Target:
    """`runtime` lists the files of this package that are pasted in, in order.

    `optional` has the files that each feature needs besides. A target lacks any that is not there.
    """

    printer: type[ProgramPrinter]
    file_ending: str
    runtime: tuple[str, ...]
    optional: Mapping[str, tuple[str, ...]]
    hoists_time: bool = False

    def features_of(self, program: Program) -> list[str]:
        has_pulses = "pulses" in self.optional and bool(program.crossings or program.levels)
        needs = {
            "series": bool(program.system.series),
            "timing": program.has_curved_jumps or has_pulses,
            "pulses": has_pulses,
            "switches": bool(program.switches),
            "patankar": program.legs is not None,
            "rosenbrock": program.jacobian is not None,
        }
        return [feature for feature in self.optional if needs[feature]]

    def files_for(self, features: Iterable[str]) -> tuple[str, ...]:
        extra = (name for feature in features for name in self.optional[feature])
        return tuple(dict.fromkeys([*self.runtime, *extra]))


_COMMON = ("shared/rounding.py", "shared/stops.py", "shared/arguments.py")
_PLAIN = ("guard", "wide", "rates", "controller", "adaptive", "runtime")
_SHARED_OPTIONS = {
    "series": ("shared/series.py",),
    "timing": ("shared/spans.py", "shared/roots.py", "shared/timing.py"),
}
_PLAIN_OPTIONS = {
    "pulses": (),
    "switches": (
        "shared/spans.py",
        "shared/roots.py",
        "python/condition.py",
        "python/sliding.py",
        "python/switches.py",
    ),
    "patankar": ("python/patankar.py",),
    "rosenbrock": ("python/matrix.py", "python/rosenbrock.py"),
}

TARGETS = {
    "python": Target(
        PythonPrinter,
        file_ending=".py",
        runtime=(*_COMMON, *(f"python/{name}.py" for name in _PLAIN)),
        optional=_SHARED_OPTIONS | _PLAIN_OPTIONS,
    ),
    "numpy": Target(
        NumpyPrinter,
        file_ending="_numpy.py",
        runtime=(*_COMMON, "shared/ensemble.py", "numpy/runtime.py"),
        optional=_SHARED_OPTIONS,
    ),
    "numba": Target(
        NumbaPrinter,
        file_ending="_numba.py",
        runtime=(*_COMMON, "shared/ensemble.py", "numba/runtime.py"),
        optional=_SHARED_OPTIONS | {"series": ("shared/series.py", "numba/series.py")},
        hoists_time=True,
    ),
}
