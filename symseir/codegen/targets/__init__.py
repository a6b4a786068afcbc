"""The targets. Each has a folder with its printer, its template and its run time."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from symseir.codegen.statements import Program
from symseir.codegen.targets.c.printer import CPrinter
from symseir.codegen.targets.numba.printer import NumbaPrinter
from symseir.codegen.targets.numpy.printer import NumpyPrinter
from symseir.codegen.targets.python.printer import PythonPrinter
from symseir.expressions.nodes import lgamma, nodes_of, symbols_of
from symseir.methods.families import Family


@dataclass(frozen=True)
class Target:
    """`runtime` lists the files of this package that are pasted in, in order.

    `optional` has the files that each feature needs besides. A target lacks any that is not there.
    Those come last, unless `runtime` gives them a place.
    """

    printer: Callable[[Program], object]
    file_ending: str
    runtime: tuple[str, ...]
    optional: Mapping[str, tuple[str, ...]]
    hoists_time: bool = False

    def can_run(self, family: Family) -> bool:
        """A module in C can always be asked for adaptive steps."""
        needs = {"patankar": family.needs_legs, "multistep": family.has_memory}
        is_lacking = any(need and name not in self.optional for name, need in needs.items())
        return not (is_lacking or (family.takes_fixed_steps and self.file_ending == ".c"))

    def features_of(self, program: Program) -> list[str]:
        has_pulses = "pulses" in self.optional and bool(program.crossings or program.levels)
        nodes = nodes_of(flow.rate for flow in program.system.flows)
        constants = set(program.system.parameters)
        needs = {
            "sums": program.evaluation.matrix is not None,
            "series": bool(program.system.series),
            "exact": program.has_clock or bool(program.clock.of_outputs),
            "clock": program.has_clock,
            "digamma": any(
                isinstance(node, lgamma) and symbols_of(node) - constants for node in nodes
            ),
            "timing": program.has_curved_jumps or has_pulses,
            "pulses": has_pulses,
            "switches": bool(program.switches),
            "events": program.is_eventful,
            "patankar": program.legs is not None,
            "multistep": program.scheme.family.has_memory,
            "rosenbrock": program.jacobian is not None,
        }
        return [feature for feature in self.optional if needs[feature]]

    def files_for(self, features: Iterable[str]) -> tuple[str, ...]:
        extra = [name for feature in features for name in self.optional[feature]]
        unwanted = {name for names in self.optional.values() for name in names} - set(extra)
        return tuple(
            name for name in dict.fromkeys([*self.runtime, *extra]) if name not in unwanted
        )


_COMMON = ("shared/rounding.py", "shared/stops.py", "shared/arguments.py")
_PLAIN = ("guard", "wide", "rates", "controller", "adaptive", "runtime")
_SHARED_OPTIONS = {
    "series": ("shared/series.py",),
    "exact": ("shared/exact.py",),
    "clock": ("shared/clock.py",),
    "digamma": ("shared/digamma.py",),
    "timing": ("shared/spans.py", "shared/roots.py", "shared/timing.py"),
}
_ENSEMBLE_OPTIONS = _SHARED_OPTIONS | {
    "events": ("shared/events.py", "shared/eventful_ensemble.py")
}
_PLAIN_OPTIONS = {
    "sums": ("python/sums.py",),
    "pulses": (),
    "switches": (
        "shared/spans.py",
        "shared/roots.py",
        "python/condition.py",
        "python/sliding.py",
        "python/switches.py",
    ),
    "events": ("shared/events.py", "python/events.py", "python/eventful.py"),
    "patankar": ("python/patankar.py",),
    "multistep": ("python/multistep.py",),
    "rosenbrock": ("python/matrix.py", "python/rosenbrock.py"),
}
# In C, each file must follow those that it uses.
_C_FILES = (
    "tables wide sums guard rates stops integers exact clock spans roots timing condition sliding "
    "motion sparse patankar matrix stepper rosenbrock step switches controller adaptive events run"
)
_C_OPTIONS = {
    "sums": ("sums.c",),
    "pulses": (),
    "exact": ("integers.c", "exact.c"),
    "clock": ("clock.c",),
    "timing": ("spans.c", "roots.c", "timing.c"),
    "switches": ("spans.c", "roots.c", "condition.c", "sliding.c", "switches.c"),
    "events": ("events.c",),
    "patankar": ("sparse.c", "patankar.c"),
    "rosenbrock": ("matrix.c", "rosenbrock.c"),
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
        runtime=(*_COMMON, "shared/ensemble.py", "shared/peaks.py", "numpy/runtime.py"),
        optional=_ENSEMBLE_OPTIONS | {"sums": ("numpy/sums.py",)},
    ),
    "numba": Target(
        NumbaPrinter,
        file_ending="_numba.py",
        runtime=(*_COMMON, "shared/ensemble.py", "shared/peaks.py", "numba/runtime.py"),
        optional=_ENSEMBLE_OPTIONS | {"series": ("shared/series.py", "numba/series.py")},
        hoists_time=True,
    ),
    "c": Target(
        CPrinter,
        file_ending=".c",
        runtime=tuple(f"{name}.c" for name in _C_FILES.split()),
        optional=_C_OPTIONS,
    ),
}
