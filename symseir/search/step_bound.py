"""Model × method: the largest step that is proved to keep every stage non-negative."""

import math
from copy import deepcopy
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from functools import cached_property
from typing import Any

from symseir.expressions.nodes import TIME, ZERO, Expr, Symbol, rational, symbols_of
from symseir.expressions.numbers import Number, decimal_text, exact_text
from symseir.expressions.printing import text_of
from symseir.frozen import Value
from symseir.kernel.intervals import INF, times
from symseir.kernel.verdicts import Decision
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.scheme import Scheme
from symseir.methods.stepping import scheme_of
from symseir.models.system import System
from symseir.search.analysis import Analysis, analyse
from symseir.search.formulas import ExitRate
from symseir.search.rules.region import HalfSpace

MAX_LISTED = 12  # compartments shown one by one


def find_bound(system: System, method: RungeKutta) -> "StepBound":
    scheme = scheme_of(method)
    return StepBound(analyse(system, lookahead_of(scheme)), method, scheme)


def lookahead_of(scheme: Scheme) -> Fraction:
    """The least κ ≥ 1, in hundredths, with k!·(𝒦^k·e)_i ≤ κ^k for all k and i.

    On u' = λu stage i is u·Σ_k (τλ)^k·(𝒦^k·e)_i, so for λ ≥ 0 it is at most u·exp(κτλ). The case
    k = 1 says that no stage lies further ahead than κ·τ.
    """
    rows = scheme.butcher_rows if scheme.is_convex else []
    vector, lookahead = [Fraction(1)] * len(rows), Fraction(1)
    for k in range(1, len(rows)):
        vector = [
            k * Fraction(sum(a * x for a, x in zip(row, vector, strict=False) if a)) for row in rows
        ]
        while max(vector) > lookahead**k:
            lookahead += Fraction(1, 100) if lookahead < 2 else math.ceil(lookahead / 10)
    return lookahead


@dataclass(frozen=True)
class StepBound(Value):
    """The verdicts on a system, with Δt* and the largest proved step C·Δt* of a scheme."""

    analysis: Analysis
    method: RungeKutta
    scheme: Scheme

    @property
    def system(self) -> System:
        return self.analysis.system

    @property
    def model_nonnegative(self) -> Decision:
        return self.analysis.nonnegative

    @property
    def step_bound(self) -> Decision:
        return self.analysis.step_bound

    @property
    def witness(self) -> dict[str, Any] | None:
        found = self.model_nonnegative.witness or self.step_bound.witness
        return deepcopy(dict(found)) if found else None

    @property
    def dt_star(self) -> Number | None:
        """The step up to which forward Euler is proved safe."""
        value = self.analysis.dt_star
        if value is None:
            return None
        return Number.of(value) if self.analysis.is_exact else Number(value, None)

    @property
    def max_step(self) -> Number | None:
        """C·Δt*, or None where either is missing or 0."""
        step, coefficient = self.dt_star, 1 / self.scheme.size
        if step is None or not self.scheme.is_convex:
            return None
        value = times(step.value, coefficient)
        exact = step.exact and self.method.ssp_coefficient.exact == str(coefficient)
        return Number.of(value) if exact or value == INF else Number(value, None)

    @cached_property
    def highest_exit_rates(self) -> list[ExitRate]:
        """All of them, or for a large model the highest."""
        bounds = self.analysis.proof.exit_bounds
        highest = sorted(self.system.compartments, key=lambda x: -bounds.get(x, INF))[:MAX_LISTED]
        return self.analysis.exit_rates([x for x in self.system.compartments if x in highest])

    @cached_property
    def rates_in_formula(self) -> list[Expr]:
        rates = [rate.formula for rate in self.highest_exit_rates if rate.formula != ZERO]
        highest = max(self.analysis.proof.exit_bounds.values(), default=INF)
        laws = [
            rational(t.law.rate) for t in self.analysis.region.half_spaces if t.law.rate > highest
        ]
        return list(dict.fromkeys([*rates, *laws]))

    @property
    def formula_text(self) -> str:
        steps = [text_of(1 / rate) for rate in self.rates_in_formula]
        return f"min({', '.join(steps)})" if len(steps) > 1 else (steps or ["inf"])[0]

    @property
    def symbols(self) -> dict[str, str]:
        """What each symbol that `formula` introduces stands for."""
        names, found = self.analysis.ceilings, {}
        used = frozenset().union(*map(symbols_of, self.rates_in_formula))
        for half_space in self.analysis.region.half_spaces:
            if names.get(half_space) in used:
                found[names[half_space].name] = (
                    f"max of {sum_text(half_space.weights)} = {above(half_space.range.hi)}"
                )
        for rate in self.highest_exit_rates:
            if rate.symbol is not None:
                value = f" ≤ {above(rate.supremum)}" if rate.supremum != INF else ""
                found[rate.symbol.name] = f"sup of {text_of(rate.varying)}{value}"
        return found

    @property
    def region(self) -> list[str]:
        """The bounds on totals that hold beside x ≥ 0."""
        sides: dict[str, list[str]] = {}
        for half_space in self.analysis.region.half_spaces:
            total = sum_text(half_space.weights)
            if half_space.law.from_below:
                sides.setdefault(total, ["", ""])[0] = decimal_text(
                    half_space.range.lo, 12, ROUND_FLOOR
                )
            else:
                sides.setdefault(total, ["", ""])[1] = above(half_space.range.hi)
        return [
            f"{total} = {hi}" if lo == hi else " ≤ ".join(filter(None, (lo, total, hi)))
            for total, (lo, hi) in sides.items()
        ]

    @property
    def conditions(self) -> list[str]:
        """What must also hold for the rates to be defined."""
        return [f"{text_of(condition)} > 0" for condition in self.analysis.proof.conditions]

    @property
    def time_span(self) -> tuple[float, float]:
        """The times for which the verdicts hold."""
        system = self.system
        reads_time = any(TIME in symbols_of(flow.rate) for flow in system.flows)
        moves = any(half_space.grows for half_space in self.analysis.region.half_spaces)
        limited = reads_time or system.schedule.conditions or system.series or moves
        return 0.0, float(self.system.t_end) if limited else INF

    @property
    def conserved(self) -> list[str]:
        return list(map(sum_text, self.analysis.conserved))

    @property
    def binds(self) -> dict[str, str] | None:
        """The compartment and flow that set Δt*, or the total whose bound does."""
        binding = self.analysis.binding
        if isinstance(binding, HalfSpace):
            return {"total": sum_text(binding.weights)}
        return binding and {"compartment": binding[0].name, "flow": binding[1].label}

    def to_json(self) -> dict[str, Any]:
        decisions = {"model_nonnegative": self.model_nonnegative, "step_bound": self.step_bound}
        return {
            "model": self.system.name,
            "method": self.method.name,
            **{key: str(decision.verdict) for key, decision in decisions.items()},
            "dt_star": self.dt_star and self.dt_star.to_json(),
            "max_step": self.max_step and self.max_step.to_json(),
            "witness": self.witness,
            "reasons": {key: decision.reason for key, decision in decisions.items()},
            "rests_on": [name for decision in decisions.values() for name in decision.rests_on],
            "formula": self.formula_text if self.dt_star else None,
            "symbols": self.symbols if self.dt_star else {},
            "binds": self.binds,
            "region": self.region,
            "conditions": self.conditions,
            "time_span": [0, None if self.time_span[1] == INF else self.time_span[1]],
            "conserved": self.conserved,
            "two_way_flows": [flow.label for flow in self.analysis.proof.two_way],
            "notes": list(self.system.notes),
        }


def above(value: Fraction | float) -> str:
    return decimal_text(value, 12, ROUND_CEILING)


def sum_text(weights: Any) -> str:
    """Σ w·x in the order of the compartments."""

    def term(x: Symbol, weight: Fraction) -> str:
        size = exact_text(abs(weight)) if weight.denominator < 10**9 else decimal_text(abs(weight))
        return f"{'-' if weight < 0 else '+'} {'' if size == '1' else size + '*'}{x.name}"

    return " ".join(term(x, weight) for x, weight in weights.items()).removeprefix("+ ")
