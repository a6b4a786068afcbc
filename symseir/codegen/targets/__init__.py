"""The targets. Each has a folder with its printer, its template and its run time."""

from dataclasses import dataclass

from symseir.codegen.targets.numba.printer import NumbaPrinter
from symseir.codegen.targets.numpy.printer import NumpyPrinter
from symseir.codegen.targets.python.printer import PythonPrinter
from symseir.codegen.targets.shared.printer import ProgramPrinter


@dataclass(frozen=True)
class Target:
    """`runtime` lists the files of this package that are pasted in, in order."""

    printer: type[ProgramPrinter]
    file_ending: str
    runtime: tuple[str, ...]
    series_runtime: tuple[str, ...]  # what a model with series needs besides
    hoists_time: bool = False


_COMMON = ("shared/rounding.py", "shared/stops.py", "shared/arguments.py")
_PLAIN = ("guard", "wide", "rates", "controller", "runtime")

TARGETS = {
    "python": Target(
        PythonPrinter,
        file_ending=".py",
        runtime=(*_COMMON, *(f"python/{name}.py" for name in _PLAIN)),
        series_runtime=("shared/series.py",),
    ),
    "numpy": Target(
        NumpyPrinter,
        file_ending="_numpy.py",
        runtime=(*_COMMON, "shared/ensemble.py", "numpy/runtime.py"),
        series_runtime=("shared/series.py",),
    ),
    "numba": Target(
        NumbaPrinter,
        file_ending="_numba.py",
        runtime=(*_COMMON, "shared/ensemble.py", "numba/runtime.py"),
        series_runtime=("shared/series.py", "numba/series.py"),
        hoists_time=True,
    ),
}
