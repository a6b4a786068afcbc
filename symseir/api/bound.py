"""The proved step of a model and a method."""

from dataclasses import dataclass, field
from typing import Any

import sympy

from symseir.api.decisions import Decision, public_decision
from symseir.api.display import Displayed
from symseir.api.method import Method, MethodLike, method_of, runge_kutta_of
from symseir.api.model import Model, ModelLike, model_of, source_of
from symseir.expressions.conversion import to_sympy
from symseir.expressions.numbers import Number
from symseir.methods.loading import DEFAULT_METHOD
from symseir.methods.runge_kutta import RungeKutta
from symseir.models.building import build_system
from symseir.models.source import Source
from symseir.report.document import Document
from symseir.search.step_bound import StepBound, find_bound


@dataclass(frozen=True, repr=False)
class Bound(Displayed):
    """The verdicts on a model, with Δt* and a method's largest proved step C·Δt*.

    `model` and `method` are copies, as they were when the bound was proved.
    """

    _source: Source
    _bound: StepBound = field(compare=False)
    _method: RungeKutta

    @property
    def model(self) -> Model:
        return model_of(self._source)

    @property
    def method(self) -> Method:
        return method_of(self._method)

    @property
    def model_nonnegative(self) -> Decision:
        return public_decision(self._bound.model_nonnegative)

    @property
    def step_bound(self) -> Decision:
        return public_decision(self._bound.step_bound)

    @property
    def witness(self) -> dict[str, Any] | None:
        return self._bound.witness

    @property
    def dt_star(self) -> Number | None:
        """The step up to which forward Euler is proved safe."""
        return self._bound.dt_star

    @property
    def max_step(self) -> Number | None:
        """C·Δt*, or None where either is missing or 0."""
        return self._bound.max_step

    @property
    def exit_rates(self) -> dict[str, sympy.Expr]:
        """For each compartment x, the h of x' = inflow − h·x."""
        rates = self._bound.analysis.exit_rates(list(self._bound.system.compartments))
        return {rate.compartment.name: to_sympy(rate.rate) for rate in rates}

    @property
    def formula(self) -> sympy.Expr:
        """Δt* in the parameters. M bounds a total, and B is a supremum: see `symbols`."""
        steps = [1 / to_sympy(rate) for rate in self._bound.rates_in_formula]
        return sympy.Min(*steps, evaluate=False) if len(steps) > 1 else (steps or [sympy.oo])[0]

    @property
    def symbols(self) -> dict[str, str]:
        """What each symbol that `formula` introduces stands for."""
        return self._bound.symbols

    @property
    def region(self) -> list[str]:
        """The bounds on totals that hold beside x ≥ 0."""
        return self._bound.region

    @property
    def conditions(self) -> list[str]:
        """What must also hold for the rates to be defined."""
        return self._bound.conditions

    @property
    def time_span(self) -> tuple[float, float]:
        """The times for which the verdicts hold."""
        return self._bound.time_span

    @property
    def conserved(self) -> list[str]:
        return self._bound.conserved

    @property
    def binds(self) -> dict[str, str] | None:
        """The compartment and flow that set Δt*, or the total whose bound does."""
        return self._bound.binds

    def to_json(self) -> dict[str, Any]:
        return self._bound.to_json()

    def __repr__(self) -> str:
        found = f"{self.step_bound.verdict}, step ≤ {self.max_step}"
        return f"<Bound {self._bound.system.name!r}, {self._bound.method.name}: {found}>"

    def _page(self) -> Document:
        from symseir.report.model_pages import bound_page

        return bound_page([self._bound])[1:]


def bound(model: ModelLike, method: MethodLike = DEFAULT_METHOD) -> Bound:
    """Prove a safe step for a model and a method, or show why there is none.

    >>> print(bound("seir", "ssprk104").max_step)
    20
    """
    source, chosen = source_of(model), runge_kutta_of(method)
    return Bound(source, find_bound(build_system(source), chosen), chosen)
