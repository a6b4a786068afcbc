"""Model × method: the largest step that is proved to keep every stage non-negative."""

import math
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

from symseir.errors import GuaranteeError
from symseir.expressions.indices import family_of
from symseir.expressions.nodes import ZERO, Expr, Symbol, rational, symbols_of
from symseir.expressions.numbers import Number, decimal_text, rounded
from symseir.expressions.printer import text_of
from symseir.expressions.terms import to_expression
from symseir.frozen import Value
from symseir.kernel.intervals import INF, NONNEGATIVE, Extended, Interval, inverse, times
from symseir.kernel.methods import looks_no_further
from symseir.kernel.theorems import Theorem
from symseir.kernel.verdicts import Decision, Rejected, undecided
from symseir.methods.families import Proof
from symseir.methods.nonstandard import Nonstandard
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.scheme import Scheme
from symseir.methods.schemes import AnyMethod, base_of, scheme_of
from symseir.models.system import System
from symseir.search.analysis import Analysis, analyse
from symseir.search.patankar import PatankarProof, prove_patankar
from symseir.search.rate_formulas import ExitRate, ProvedFormula
from symseir.search.regions.faces import NamedFace, TotalRange, ranges_of, sum_text
from symseir.search.replay import decide_run
from symseir.statements.events import instants_of
from symseir.statements.translation import patankar_of, stated_method

MAX_LISTED = 12  # compartments shown one by one


def find_bound(system: System, method: AnyMethod) -> "StepBound":
    scheme = scheme_of(method)
    if isinstance(method, Nonstandard):
        base = find_bound(system, method.base)
        if base.max_step:
            method = replace(method, limit=_rounded_down(base.max_step.value))
        return NonstandardBound(base.analysis, method, scheme_of(method))
    analysis = analyse(system, lookahead_of(scheme))
    if scheme.memory and any(face.moves for face in analysis.faces):
        analysis = analyse(system, lookahead_with_growth(scheme))
    kind = PatankarBound if scheme.family.proof is Proof.AT_ANY_STEP else StepBound
    return kind(analysis, method, scheme)


def fitted_to(system: System, method: AnyMethod) -> AnyMethod:
    """A nonstandard method takes its τ* from the model, unless it has one."""
    if not isinstance(method, Nonstandard) or method.limit:
        return method
    bound = find_bound(system, method)
    bound.require_runnable()
    return bound.method


def _rounded_down(step: Extended) -> Extended:
    if isinstance(step, float) or step.denominator < 10**12:
        return step
    return Fraction(rounded(step, 17, ROUND_FLOOR))


def lookahead_with_growth(scheme: Scheme) -> Fraction:
    """Where a bound grows with time, a multistep formula counts as looking Σβ steps ahead."""
    ahead = sum(scheme.memory.euler_steps) * scheme.memory.size if scheme.memory else 0
    return max(Fraction(math.ceil(100 * ahead), 100), lookahead_of(scheme))


@lru_cache(maxsize=64)
def lookahead_of(scheme: Scheme) -> Fraction:
    """The least κ ≥ 1, in hundredths, that the kernel accepts: no stage lies beyond κ·τ."""
    rows = scheme.butcher_rows if scheme.is_convex else []
    stages = [{j: a for j, a in enumerate(row) if a} for row in rows]
    latest = max((sum(row) for row in rows), default=0)
    lookahead = Fraction(1)
    while lookahead < latest or not looks_no_further(stages, lookahead):
        lookahead += Fraction(1, 100) if lookahead < 2 else math.ceil(lookahead / 10)
    return lookahead


@dataclass(frozen=True)
class StepBound(Value):
    """The verdicts on a system, with Δt* and the largest proved step C·Δt* of a scheme."""

    analysis: Analysis
    method: AnyMethod
    scheme: Scheme
    formula: ProvedFormula | None = None

    @property
    def system(self) -> System:
        return self.analysis.system

    @property
    def is_of_any_step(self) -> bool:
        """Is the claim, proved or not, that steps of any size are safe?"""
        return self.scheme.family.proof is Proof.AT_ANY_STEP

    @property
    def lack_of_the_method(self) -> str:
        """Why there is no proved step, if that lies with the method and not with the model."""
        family = self.scheme.family
        is_to_blame = family.no_guarantee and (family.guards_itself or self.dt_star is not None)
        return f"{self.method.name} {family.no_guarantee}." if is_to_blame else ""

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

    @cached_property
    def theorem(self) -> Theorem | None:
        """The whole statement, with the tableau and C·Δt*; or None where either is missing or 0."""
        for_euler, step = self.analysis.theorem, self.analysis.dt_star
        if for_euler is None or step is None or self.scheme.family.proof is not Proof.UP_TO_A_BOUND:
            return None
        try:
            longest = INF if self.scheme.limit else times(step, self.scheme.coefficient)
            return for_euler.for_method(stated_method(self.method, self.scheme), longest)
        except Rejected as rejection:
            raise GuaranteeError(
                f"{self.method.name}: {rejection}. This is a bug in symseir."
            ) from None

    def require_runnable(self) -> None:
        """Most methods can be run with guards in place of a proof."""

    @property
    def ssp_coefficient(self) -> Number | None:
        return getattr(base_of(self.method), "ssp_coefficient", None)

    @property
    def max_step(self) -> Number | None:
        """C·Δt*, as the theorem states it."""
        value = self.theorem.statement.max_step if self.theorem else None
        return None if value is None else self._as_shown(value)

    @property
    def limit(self) -> Number | None:
        """The τ* of a nonstandard method."""
        return self._as_shown(self.scheme.limit) if self.scheme.limit else None

    def _as_shown(self, step: Extended) -> Number:
        c, dt_star = self.ssp_coefficient, self.analysis.dt_star or 0
        is_exact = c and c.exact == str(self.scheme.coefficient) and step == c.value * dt_star
        is_exact = is_exact and self.analysis.is_exact
        return Number.of(step) if is_exact or step == INF else Number(step, None)

    def decide_step(self, dt: Fraction, found_jumps: Callable[[], list[Fraction]]) -> Decision:
        """By the bound, or else by a replay that lands where a stepper finds its jumps."""
        largest = self.max_step.value if self.max_step else 0
        # At the bound itself a compartment may empty, and with it a denominator.
        if dt < largest or (dt == largest and not self.divisors):
            provisos = "".join(f", provided that {each}" for each in self.conditions[:MAX_LISTED])
            return replace(self.step_bound, reason=f"it is within the proved bound{provisos}")
        if not isinstance(self.method, RungeKutta):
            return undecided(
                f"only a Runge–Kutta run can be replayed, and {self.method.name} is none"
            )
        self.system.require_numbers()
        return decide_run(self.system, self.scheme, dt, found_jumps())

    @cached_property
    def highest_exit_rates(self) -> list[ExitRate]:
        """All of them, or for a large model the highest, with one for each family."""
        bounds = self.analysis.exit_bounds
        highest = sorted(self.system.compartments, key=lambda x: -bounds.get(x, INF))
        if len(highest) > MAX_LISTED:
            by_family = {family_of(x.name): x for x in reversed(highest)}
            highest = [x for x in highest if by_family[family_of(x.name)] is x][:MAX_LISTED]
        return self.analysis.exit_rates([x for x in self.system.compartments if x in highest])

    @cached_property
    def rates_in_formula(self) -> list[Expr]:
        if self.formula:
            return list(self.formula.rates)
        rates = [rate.formula for rate in self.highest_exit_rates if rate.formula != ZERO]
        highest = max(self.analysis.exit_bounds.values(), default=INF)
        of_laws = (inverse(each.longest_step) for each in self.analysis.faces)
        laws = [rational(Fraction(rate)) for rate in of_laws if rate > highest]
        return list(dict.fromkeys([*rates, *laws]))

    @property
    def formula_text(self) -> str:
        if self.formula:
            return self.formula.text
        steps = [text_of(1 / rate) for rate in self.rates_in_formula]
        return f"min({', '.join(steps)})" if len(steps) > 1 else (steps or ["inf"])[0]

    @property
    def ceilings_in_formula(self) -> list[tuple[NamedFace, Symbol]]:
        used = frozenset().union(*map(symbols_of, self.rates_in_formula))
        return [(each, name) for each, name in self.analysis.ceilings.values() if name in used]

    @property
    def symbols(self) -> dict[str, str]:
        """What each symbol that `formula` introduces stands for."""
        if self.formula:
            return dict(self.formula.symbols)
        found = {
            name.name: f"max of {sum_text(each.weights)} = {above(each.end)}"
            for each, name in self.ceilings_in_formula
        }
        for rate in self.highest_exit_rates:
            if rate.symbol is not None:
                value = f" ≤ {above(rate.supremum)}" if rate.supremum != INF else ""
                found[rate.symbol.name] = f"sup of {text_of(rate.varying)}{value}"
        return found

    @property
    def faces(self) -> tuple[NamedFace, ...]:
        return self.analysis.faces

    @property
    def region(self) -> list[str]:
        """The bounds on totals that hold beside x ≥ 0."""
        lines = []
        for ends in ranges_of(self.faces):
            total = sum_text(ends.weights)
            lo = "" if ends.lower is None else below(ends.lower)
            hi = "" if ends.upper is None else above(ends.upper)
            lines.append(
                f"{total} = {hi}" if lo == hi else " ≤ ".join(filter(None, (lo, total, hi)))
            )
        return lines

    def _face_json(self, ends: TotalRange) -> dict[str, Any]:
        """Without a floor, the lower end is what x ≥ 0 and the ranges give."""
        sides = (
            self.system.parameter_box.get(v, NONNEGATIVE) * Interval.point(w)
            for v, w in ends.weights.items()
        )
        return {
            "weights": {v.name: str(weight) for v, weight in ends.weights.items()},
            "lower": str(sum(sides, Interval.point(0)).lo if ends.lower is None else ends.lower),
            "upper": "inf" if ends.upper is None else str(ends.upper),
            "moves": ends.moves,
        }

    @property
    def divisors(self) -> tuple[Expr, ...]:
        """What must be above 0 for the rates to be defined."""
        return self.analysis.conditions

    @property
    def provisos(self) -> tuple[str, ...]:
        """What must hold for events not to clash."""
        return instants_of(self.analysis.system).provisos

    @property
    def conditions(self) -> list[str]:
        return [*(f"{text_of(divisor)} > 0" for divisor in self.divisors), *self.provisos]

    @property
    def time_span(self) -> tuple[float, float]:
        """The times for which the verdicts hold."""
        return 0.0, INF if self.analysis.is_for_all_time else float(self.system.t_end)

    @property
    def conserved(self) -> list[str]:
        return list(map(sum_text, self.analysis.conserved))

    @property
    def not_conserved(self) -> list[str]:
        """The totals that the equations conserve, and the steps do not."""
        return []

    @property
    def binds(self) -> dict[str, str] | None:
        """The compartment and flow that set Δt*, or the total whose bound does."""
        binding = self.analysis.binding
        if isinstance(binding, NamedFace):
            return {"total": sum_text(binding.weights)}
        return binding and {"compartment": binding[0].name, "flow": binding[1].label}

    def to_json(self, this_step: Decision | None = None) -> dict[str, Any]:
        decisions = {"model_nonnegative": self.model_nonnegative, "step_bound": self.step_bound}
        rests_on = [name for decision in decisions.values() for name in decision.rests_on]
        decisions |= {} if this_step is None else {"this_step": this_step}
        return {
            "model": self.system.name,
            "method": self.method.name,
            **{key: str(decision.verdict) for key, decision in decisions.items()},
            "dt_star": self.dt_star and self.dt_star.to_json(),
            "max_step": self.max_step and self.max_step.to_json(),
            "witness": self.witness,
            "reasons": {key: decision.reason for key, decision in decisions.items()},
            "rests_on": rests_on,
            "formula": self.formula_text if self.dt_star or self.formula else None,
            "formula_is_proved": self.formula is not None,
            "formula_given": list(self.formula.given) if self.formula else [],
            "symbols": self.symbols if self.dt_star or self.formula else {},
            "binds": self.binds,
            "region": self.region,
            "faces": list(map(self._face_json, ranges_of(self.faces, by_span=True))),
            "conditions": self.conditions,
            "time_span": [0, None if self.time_span[1] == INF else self.time_span[1]],
            "conserved": self.conserved,
            "not_conserved": self.not_conserved,
            "two_way_flows": [flow.label for flow in self.analysis.two_way],
            "notes": list(self.system.notes),
        }


@dataclass(frozen=True)
class NonstandardBound(StepBound):
    """Its method has been given τ* = C·Δt*, if that is proved."""

    def require_runnable(self) -> None:
        if not self.scheme.limit:
            raise GuaranteeError(
                f"{self.method.name} needs a proved step of {self.system.name}, and there is none; "
                "`symseir bound` says why. A Patankar method such as mprk22 needs none"
            )

    def to_json(self, this_step: Decision | None = None) -> dict[str, Any]:
        return super().to_json(this_step) | {"tau_star": self.limit and self.limit.to_json()}


@dataclass(frozen=True)
class PatankarBound(StepBound):
    """The step, the region and the totals are those of the method. Δt* is still Euler's."""

    @cached_property
    def proof(self) -> PatankarProof:
        return prove_patankar(self.analysis.system, patankar_of(self.method.name, self.scheme))

    @property
    def system(self) -> System:
        return self.proof.system

    @property
    def step_bound(self) -> Decision:
        return self.proof.decision

    @property
    def witness(self) -> dict[str, Any] | None:
        return None if self.theorem else super().witness

    @cached_property
    def theorem(self) -> Theorem | None:
        return self.proof.theorem

    @property
    def faces(self) -> tuple[NamedFace, ...]:
        return tuple(NamedFace.of(proved.face, proved.law) for proved in self.proof.proved_faces)

    @property
    def divisors(self) -> tuple[Expr, ...]:
        terms = self.theorem.statement.conditions if self.theorem else ()
        return tuple(map(to_expression, terms))

    @property
    def time_span(self) -> tuple[float, float]:
        is_for_all_time = self.theorem is not None and self.theorem.statement.is_for_all_time
        return 0.0, INF if is_for_all_time else float(self.system.t_end)

    @property
    def conserved(self) -> list[str]:
        return list(map(sum_text, self.proof.kept))

    @property
    def not_conserved(self) -> list[str]:
        return list(map(sum_text, self.proof.lost))


def above(value: Fraction | float) -> str:
    return decimal_text(value, 12, ROUND_CEILING)


def below(value: Fraction | float) -> str:
    return decimal_text(value, 12, ROUND_FLOOR)
