"""The proved step of a model and a method."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy

from symseir.api.decisions import Decision, public_decision
from symseir.api.display import Displayed
from symseir.api.method import Method, MethodLike, any_method_of, method_of
from symseir.api.model import Model, ModelLike, model_of, source_of
from symseir.expressions.conversion import to_sympy
from symseir.expressions.numbers import Number, Real, positive
from symseir.methods.lookup import DEFAULT_METHOD
from symseir.methods.schemes import AnyMethod
from symseir.models.reader.builder import sparse_system
from symseir.models.source import Source
from symseir.report.document import Document
from symseir.running.simulation import decide_step
from symseir.search.step_bound import StepBound, find_bound
from symseir.statements.certificates.writer import certificate_text
from symseir.theory.invariance.formula import bound_with_formula


@dataclass(frozen=True, repr=False)
class Bound(Displayed):
    """The verdicts on a model, with Δt* and a method's largest proved step C·Δt*.

    `model` and `method` are copies, as they were when the bound was proved.
    """

    _source: Source
    _method: AnyMethod
    _dt: Fraction | None = None

    @cached_property
    def _bound(self) -> StepBound:
        return find_bound(sparse_system(self._source), self._method)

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

    @cached_property
    def this_step(self) -> Decision | None:
        """For the `dt` that was given: is every stage of the run from the model's start ≥ 0?"""
        return None if self._dt is None else public_decision(decide_step(self._bound, self._dt))

    @property
    def certificate(self) -> str | None:
        """The proof of `max_step` as JSON, for `symseir check`."""
        return certificate_text(self._bound.theorem) if self._bound.theorem else None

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
        """The Δt* of `derive`, as the least of several steps. Its new names are in `symbols`.

        Where `derive` finds no theorem, `formula_is_proved` is False. The formula then describes
        the proof for these values alone, and if some have no value it may be too long.
        """
        steps = [1 / to_sympy(rate) for rate in self._with_formula.rates_in_formula]
        return sympy.Min(*steps, evaluate=False) if len(steps) > 1 else (steps or [sympy.oo])[0]

    @cached_property
    def _with_formula(self) -> StepBound:
        return bound_with_formula(self._source, self._method)

    @property
    def formula_is_proved(self) -> bool:
        return self._with_formula.formula is not None

    @property
    def symbols(self) -> dict[str, str]:
        """What each symbol that `formula` introduces stands for."""
        return self._with_formula.symbols

    @property
    def region(self) -> list[str]:
        """The bounds on totals that hold beside x ≥ 0."""
        return self._bound.region

    @property
    def conditions(self) -> list[str]:
        """What must also hold: for the rates to be defined, and for events not to clash."""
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
        return self._with_formula.to_json(self.this_step)

    def __repr__(self) -> str:
        found = f"{self.step_bound.verdict}, step ≤ {self.max_step}"
        return f"<Bound {self._bound.system.name!r}, {self._bound.method.name}: {found}>"

    def _page(self) -> Document:
        from symseir.report.headlines import step_line
        from symseir.report.model_pages import bound_page

        dt, decision = self._dt, self.this_step
        asked = [] if dt is None or decision is None else [step_line(self._bound, dt, decision)]
        return bound_page([self._with_formula], asked)[1:]


def bound(
    model: ModelLike, method: MethodLike = DEFAULT_METHOD, *, dt: Real | None = None
) -> Bound:
    """Prove a safe step for a model and a method, or show why there is none.

    With `dt`, `this_step` decides that one step, even if it is above the bound.

    >>> print(bound("seir", "ssprk104").max_step)
    20
    """
    source, chosen = source_of(model), any_method_of(method)
    step = None if dt is None else positive(dt, "dt")
    found = Bound(source, chosen, step)
    _ = found._bound  # now, so that bad input is refused now
    return found
