"""Model × method: the largest step that is proved to keep every stage non-negative."""

import math
from contextlib import nullcontext
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

import sympy

from symseir.base.conversion import to_sympy
from symseir.base.display import Displayed
from symseir.base.errors import located
from symseir.base.expressions import TIME, ZERO, Expr, Symbol, fraction, rational, symbols_of
from symseir.base.numbers import Number, decimal_text, exact_text
from symseir.base.printing import text_of
from symseir.bounds.analysis import Analysis, analyse
from symseir.bounds.formulas import ExitRate
from symseir.methods.loading import load_method
from symseir.methods.method import Method
from symseir.models.loading import load_model
from symseir.models.model import Model
from symseir.proof.intervals import INF, times
from symseir.proof.region import Limit
from symseir.proof.verdicts import Decision

DEFAULT_METHOD = "ssprk104"
DEFAULT_METHODS = ("euler", "ssprk22", "ssprk33", "ssprk104")
MAX_LISTED = 12  # compartments shown one by one


def bound(model: Any, method: Any = DEFAULT_METHOD) -> "Bound":
    """Prove a safe step for a model and a method, or show why there is none.

    >>> print(bound("seir", "ssprk104").max_step)
    20
    """
    loaded, chosen = load_model(model), load_method(method)
    if not chosen.explicit:
        chosen._stepping()  # refuses: the proof is an induction over explicit stages
    return Bound(loaded, chosen, analyse(loaded, reach_of(chosen)))


def methods_for(model: Model, chosen: Any = ()) -> list[Method]:
    """Those chosen, or else the model's own, or else one of each order up to four."""
    if isinstance(chosen, str | Path | Method):
        chosen = [chosen]
    own = [
        model._folder / name if (model._folder / name).is_file() else name for name in model.methods
    ]
    with located(f"{model.name}: methods") if not chosen else nullcontext():
        return list(dict.fromkeys(map(load_method, chosen or own or DEFAULT_METHODS)))


def reach_of(method: Method) -> Fraction:
    """The least κ ≥ 1, in hundredths, with k!·(𝒦^k·e)_i ≤ κ^k for all k and i.

    Stages then lie no further ahead than κ·τ, and grow no faster than the solution over κ·τ.
    """
    tableau, convex = method._stepping()
    rows = [list(map(fraction, row)) for row in (*tableau.a, tableau.b)] if convex else []
    vector, reach = [Fraction(1)] * len(rows), Fraction(1)
    for k in range(1, len(rows)):
        vector = [
            k * Fraction(sum(a * x for a, x in zip(row, vector, strict=False) if a)) for row in rows
        ]
        while max(vector) > reach**k:
            reach += Fraction(1, 100) if reach < 2 else math.ceil(reach / 10)
    return reach


@dataclass(frozen=True, repr=False)
class Bound(Displayed):
    """The verdicts on a model, with Δt* and a method's largest proved step C·Δt*."""

    model: Model
    method: Method
    _analysis: Analysis

    @property
    def model_nonnegative(self) -> Decision:
        return self._analysis.nonnegative

    @property
    def step_bound(self) -> Decision:
        return self._analysis.step_bound

    @property
    def witness(self) -> dict[str, Any] | None:
        found = self.model_nonnegative.witness or self.step_bound.witness
        return dict(found) if found else None

    @property
    def dt_star(self) -> Number | None:
        """The step up to which forward Euler is proved safe."""
        value = self._analysis.dt_star
        if value is None:
            return None
        return Number.of(value) if self._analysis.is_exact else Number(value, None)

    @property
    def max_step(self) -> Number | None:
        """C·Δt*, or None where either is missing or 0."""
        step, convex = self.dt_star, self.method._stepping()[1]
        if step is None or convex is None:
            return None
        value = times(step.value, convex.r)
        exact = step.exact and self.method.ssp_coefficient.exact == str(convex.r)
        return Number.of(value) if exact or value == INF else Number(value, None)

    @cached_property
    def _exit_rates(self) -> list[ExitRate]:
        """All of them, or for a large model the highest."""
        bounds = self._analysis.proof.exit_bounds
        highest = sorted(self.model._states, key=lambda x: -bounds.get(x, INF))[:MAX_LISTED]
        return self._analysis.exit_rates([x for x in self.model._states if x in highest])

    @property
    def exit_rates(self) -> dict[str, Any]:
        """For each compartment x, the h of x' = inflow − h·x, as a SymPy expression."""
        rates = self._analysis.exit_rates(list(self.model._states))
        return {rate.compartment.name: to_sympy(rate.rate) for rate in rates}

    @cached_property
    def _rates_in_formula(self) -> list[Expr]:
        rates = [rate.formula for rate in self._exit_rates if rate.formula != ZERO]
        highest = max(self._analysis.proof.exit_bounds.values(), default=INF)
        faces = [
            rational(t.face.rate) for t in self._analysis.region.limits if t.face.rate > highest
        ]
        return list(dict.fromkeys([*rates, *faces]))

    @property
    def formula(self) -> Any:
        """Δt* in the parameters. M bounds a total, and B is a supremum: see `symbols`."""
        steps = [1 / to_sympy(rate) for rate in self._rates_in_formula]
        return sympy.Min(*steps, evaluate=False) if len(steps) > 1 else (steps or [sympy.oo])[0]

    @property
    def _formula_text(self) -> str:
        steps = [text_of(1 / rate) for rate in self._rates_in_formula]
        return f"min({', '.join(steps)})" if len(steps) > 1 else (steps or ["inf"])[0]

    @property
    def symbols(self) -> dict[str, str]:
        """What each symbol that `formula` introduces stands for."""
        names, found = self._analysis.ceilings, {}
        used = frozenset().union(*map(symbols_of, self._rates_in_formula))
        for limit in self._analysis.region.limits:
            if names.get(id(limit)) in used:
                found[names[id(limit)].name] = (
                    f"max of {sum_text(limit.weights)} = {above(limit.range.hi)}"
                )
        for rate in self._exit_rates:
            if rate.symbol is not None:
                value = f" ≤ {above(rate.supremum)}" if rate.supremum != INF else ""
                found[rate.symbol.name] = f"sup of {text_of(rate.varying)}{value}"
        return found

    @property
    def region(self) -> list[str]:
        """The bounds on totals that hold beside x ≥ 0."""
        sides: dict[str, list[str]] = {}
        for limit in self._analysis.region.limits:
            total = sum_text(limit.weights)
            if limit.face.from_below:
                sides.setdefault(total, ["", ""])[0] = decimal_text(limit.range.lo, 12, ROUND_FLOOR)
            else:
                sides.setdefault(total, ["", ""])[1] = above(limit.range.hi)
        return [
            f"{total} = {hi}" if lo == hi else " ≤ ".join(filter(None, (lo, total, hi)))
            for total, (lo, hi) in sides.items()
        ]

    @property
    def conditions(self) -> list[str]:
        """What must also hold for the rates to be defined."""
        return [f"{text_of(condition)} > 0" for condition in self._analysis.proof.conditions]

    @property
    def time_span(self) -> tuple[float, float]:
        """The times for which the verdicts hold."""
        used = frozenset().union(*map(symbols_of, self.model._rates))
        limited = (
            TIME in used or self.model._series or any(t.grows for t in self._analysis.region.limits)
        )
        return 0.0, float(self.model.t_end) if limited else INF

    @property
    def conserved(self) -> list[str]:
        return list(map(sum_text, self._analysis.conserved))

    @property
    def binds(self) -> dict[str, str] | None:
        """The compartment and flow that set Δt*, or the total whose bound does."""
        binding = self._analysis.binding
        if isinstance(binding, Limit):
            return {"total": sum_text(binding.weights)}
        return binding and {"compartment": binding[0].name, "flow": binding[1].label}

    def __repr__(self) -> str:
        found = f"{self.step_bound.verdict}, step ≤ {self.max_step}"
        return f"<Bound {self.model.name!r}, {self.method.name}: {found}>"

    def to_json(self) -> dict[str, Any]:
        decisions = {"model_nonnegative": self.model_nonnegative, "step_bound": self.step_bound}
        return {
            "model": self.model.name,
            "method": self.method.name,
            **{key: str(decision.verdict) for key, decision in decisions.items()},
            "dt_star": self.dt_star and self.dt_star.to_json(),
            "max_step": self.max_step and self.max_step.to_json(),
            "witness": self.witness,
            "reasons": {key: decision.reason for key, decision in decisions.items()},
            "rests_on": [name for decision in decisions.values() for name in decision.rests_on],
            "formula": self._formula_text if self.dt_star else None,
            "symbols": self.symbols if self.dt_star else {},
            "binds": self.binds,
            "region": self.region,
            "conditions": self.conditions,
            "time_span": [0, None if self.time_span[1] == INF else self.time_span[1]],
            "conserved": self.conserved,
            "two_way_flows": [flow.label for flow in self._analysis.proof.two_way],
            "notes": list(self.model._notes),
        }


def above(value: Fraction | float) -> str:
    return decimal_text(value, 12, ROUND_CEILING)


def sum_text(weights: Any) -> str:
    """Σ w·x in the order of the compartments."""

    def term(x: Symbol, weight: Fraction) -> str:
        size = exact_text(abs(weight)) if weight.denominator < 10**9 else decimal_text(abs(weight))
        return f"{'-' if weight < 0 else '+'} {'' if size == '1' else size + '*'}{x.name}"

    return " ".join(term(x, weight) for x, weight in weights.items()).removeprefix("+ ")
