"""Proved step sizes, and generated non-negative steppers, for compartmental models.

The names below are the public API; docs/api.md describes them. Every submodule is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# Each name is imported on first use, so that `import symseir` does not wait for SymPy.
_HOMES = {
    "base.errors": ("GuaranteeError", "InputError", "SymseirError"),
    "base.numbers": ("Number",),
    "proof.verdicts": ("Decision", "Verdict"),
    "search.deciding": ("prove",),
    "methods.method": ("Method",),
    "methods.loading": ("load_method",),
    "models.model": ("Model",),
    "models.loading": ("load_model",),
    "bounds.step_bound": ("Bound", "bound"),
    "bounds.recurrences": ("Recurrences", "recurrences"),
    "studies.simulation": ("Solution", "solve"),
    "studies.reference": ("Reference", "reference"),
    "studies.order": ("OrderStudy", "order_study"),
    "studies.threshold": ("Threshold", "threshold"),
    "studies.sweep": ("Sweep", "sweep"),
    "paper.incidence": ("check_incidence",),
    "paper.verification": ("Finding", "Verification", "verify"),
    "workflows.generating": ("Generation", "generate"),
    "workflows.reporting": ("write_report",),
}

__all__ = [
    "Bound",
    "Decision",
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
    "Sweep",
    "SymseirError",
    "Threshold",
    "Verdict",
    "Verification",
    "bound",
    "check_incidence",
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
    from symseir.base.errors import GuaranteeError, InputError, SymseirError
    from symseir.base.numbers import Number
    from symseir.bounds.recurrences import Recurrences, recurrences
    from symseir.bounds.step_bound import Bound, bound
    from symseir.methods.loading import load_method
    from symseir.methods.method import Method
    from symseir.models.loading import load_model
    from symseir.models.model import Model
    from symseir.paper.incidence import check_incidence
    from symseir.paper.verification import Finding, Verification, verify
    from symseir.proof.verdicts import Decision, Verdict
    from symseir.search.deciding import prove
    from symseir.studies.order import OrderStudy, order_study
    from symseir.studies.reference import Reference, reference
    from symseir.studies.simulation import Solution, solve
    from symseir.studies.sweep import Sweep, sweep
    from symseir.studies.threshold import Threshold, threshold
    from symseir.workflows.generating import Generation, generate
    from symseir.workflows.reporting import write_report
else:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(_import_module(f"symseir.{home}"), name)
        raise AttributeError(f"module 'symseir' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
