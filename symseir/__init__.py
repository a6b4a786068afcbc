"""Proved step sizes, and generated non-negative steppers, for compartmental models.

The names below are the public API; docs/api.md describes them. Every submodule is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from symseir.moved import install as _install

__version__ = "0.1.0"
_install()

# Each name is imported on first use, so that `import symseir` does not wait for SymPy.
_HOMES = {
    "errors": ("GuaranteeError", "InputError", "SymseirError"),
    "expressions.numbers": ("Number",),
    "kernel.verdicts": ("Verdict",),
    "api.analysis": ("Analysis", "analyse", "analyze"),
    "api.bound": ("Bound", "bound"),
    "api.claims": ("Finding", "Recurrences", "Verification", "recurrences", "verify"),
    "api.decisions": ("Decision", "check_incidence", "prove"),
    "api.derivation": ("Derivation", "derive"),
    "api.generation": ("Generation", "generate"),
    "api.method": ("Method", "load_method"),
    "api.model": ("Model", "load_model"),
    "api.report": ("write_report",),
    "api.solution": ("Solution",),
    "api.solver": ("Solver",),
    "api.runs": ("compile", "solve"),
    "api.studies": (
        "OrderStudy",
        "Reference",
        "Sweep",
        "Threshold",
        "order_study",
        "reference",
        "sweep",
        "threshold",
    ),
}

__all__ = [
    "Analysis",
    "Bound",
    "Decision",
    "Derivation",
    "Finding",
    "Generation",
    "GuaranteeError",
    "InputError",
    "Method",
    "Model",
    "Number",
    "OrderStudy",
    "Recurrences",
    "Reference",
    "Solution",
    "Solver",
    "Sweep",
    "SymseirError",
    "Threshold",
    "Verdict",
    "Verification",
    "analyse",
    "analyze",
    "bound",
    "check_incidence",
    "compile",
    "derive",
    "generate",
    "load_method",
    "load_model",
    "order_study",
    "prove",
    "recurrences",
    "reference",
    "solve",
    "sweep",
    "threshold",
    "verify",
    "write_report",
]

if TYPE_CHECKING:
    from symseir.api.analysis import Analysis, analyse, analyze
    from symseir.api.bound import Bound, bound
    from symseir.api.claims import Finding, Recurrences, Verification, recurrences, verify
    from symseir.api.decisions import Decision, check_incidence, prove
    from symseir.api.derivation import Derivation, derive
    from symseir.api.generation import Generation, generate
    from symseir.api.method import Method, load_method
    from symseir.api.model import Model, load_model
    from symseir.api.report import write_report
    from symseir.api.runs import compile, solve
    from symseir.api.solution import Solution
    from symseir.api.solver import Solver
    from symseir.api.studies import (
        OrderStudy,
        Reference,
        Sweep,
        Threshold,
        order_study,
        reference,
        sweep,
        threshold,
    )
    from symseir.errors import GuaranteeError, InputError, SymseirError
    from symseir.expressions.numbers import Number
    from symseir.kernel.verdicts import Verdict
else:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(_import_module(f"symseir.{home}"), name)
        raise AttributeError(f"module 'symseir' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
