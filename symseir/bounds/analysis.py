"""Everything that is proved or refuted about one model, whatever the method."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import ROUND_FLOOR
from fractions import Fraction
from functools import cached_property
from itertools import count

import sympy

from symseir.base.expressions import Symbol, rational
from symseir.base.flows import Flow, flows_by_compartment
from symseir.base.numbers import Extended, rounded
from symseir.base.printing import text_of
from symseir.bounds.conservation import conserved_quantities
from symseir.bounds.floors import with_floors
from symseir.bounds.formulas import ExitRate, exit_rate
from symseir.bounds.refuting import Found, find_leak, find_unbounded_exit
from symseir.bounds.splitting import split_into_flows
from symseir.bounds.totals import find_region
from symseir.models.model import Model
from symseir.proof.domain import System
from symseir.proof.enclosure import value_at
from symseir.proof.expansion import combine
from symseir.proof.intervals import INF, Interval, inverse
from symseir.proof.positivity import StepProof, check_nonnegative, check_step, exit_bound
from symseir.proof.region import Limit, Region
from symseir.proof.verdicts import Decision, Verdict, undecided


@dataclass(frozen=True)
class Analysis:
    model: Model
    region: Region
    flows: tuple[Flow, ...]
    proof: StepProof
    nonnegative: Decision
    step_bound: Decision

    @property
    def dt_star(self) -> Extended | None:
        """Rounded down where it comes from enclosures, and so has no short exact form."""
        value = self.proof.dt_star if self.step_bound.verdict is Verdict.PROVED else None
        if isinstance(value, Fraction) and not self.is_exact:
            return Fraction(rounded(value, 40, ROUND_FLOOR))
        return value

    @property
    def is_exact(self) -> bool:
        value = self.proof.dt_star
        return not isinstance(value, Fraction) or min(value.numerator, value.denominator) < 10**30

    @cached_property
    def conserved(self) -> list[dict[Symbol, Fraction]]:
        return conserved_quantities(self.region.system)

    def _fresh_symbols(self, letter: str, several: bool) -> Iterator[Symbol]:
        names = (f"{letter}_{k}" if k else letter for k in count(several))
        return (sympy.Symbol(name) for name in names if name not in self.model._scope.names)

    @cached_property
    def ceilings(self) -> dict[int, Symbol]:
        """A name for the upper bound of each total, by the id of its limit."""
        limits = [limit for limit in self.region.limits if not limit.face.from_below]
        return dict(zip(map(id, limits), self._fresh_symbols("M", len(limits) > 1), strict=False))

    @cached_property
    def outflows(self) -> dict[Symbol, list[Flow]]:
        two_way = set(map(id, self.proof.two_way))
        return {
            x: [flow for flow in own if flow.changes[x] < 0 or id(flow) in two_way]
            for x, own in flows_by_compartment(self.flows, self.model._states).items()
        }

    def exit_rates(self, states: list[Symbol]) -> list[ExitRate]:
        rates, names = [], self._fresh_symbols("B", several=False)
        name = next(names)
        for x in states:
            bound = self.proof.exit_bounds.get(x, INF)
            rates.append(exit_rate(self.region, x, self.outflows[x], bound, self.ceilings, name))
            name = next(names) if rates[-1].symbol else name
        return rates

    @cached_property
    def binding(self) -> tuple[Symbol, Flow] | Limit | None:
        """The compartment with the highest exit rate and its strongest flow, or else a face."""
        bounds, step = self.proof.exit_bounds, self.proof.dt_star
        if self.dt_star is None or step == INF:
            return None
        x = max(bounds, key=bounds.__getitem__)
        if inverse(bounds[x]) != step:
            return min(self.region.limits, key=lambda limit: limit.longest_step)

        def strength(flow: Flow) -> Extended:
            taken = combine([(-rational(flow.changes[x]), self.region.system.expand(flow.rate))])
            return exit_bound(self.region, x, taken)

        return x, max(self.outflows[x], key=strength)


def analyse(model: Model, reach: Fraction = Fraction(1)) -> Analysis:
    if ("analysis", reach) not in model._derived:
        model._derived["analysis", reach] = _analyse(model, reach)
    analysis: Analysis = model._derived["analysis", reach]
    return analysis


def _analyse(model: Model, reach: Fraction) -> Analysis:
    system = System(
        model._equations,
        model._start_box(),
        model._parameter_box(),
        model._series,
        model.t_end,
        reach,
        model._denominators,
        model._rates,
    )
    region = find_region(system)
    flows = (*model._flows, *split_into_flows(region, model._bare))
    proof = check_step(region, flows)
    if abstract := model._abstract_names():
        unknown = undecided(f"{', '.join(abstract)} must have a value before a number can follow")
        return Analysis(model, region, flows, StepProof(unknown), unknown, unknown)
    if proof.dt_star is None and model._flows:  # flows that fail one by one may cancel in sum
        netted = tuple(split_into_flows(region, model._equations))
        if (second := check_step(region, netted)).dt_star is not None:
            flows, proof = netted, second
    if proof.dt_star is None:
        floored = with_floors(region, decaying=True)
        second = check_step(floored, flows) if floored.limits != region.limits else proof
        if second.dt_star is not None:
            region, proof = floored, second
    nonnegative = check_nonnegative(region, proof)
    if proof.dt_star is not None:
        return Analysis(model, region, flows, proof, nonnegative, proof.decision)
    suspects = [x for x in model._states if proof.exit_bounds.get(x, INF) == INF]
    ranged = [p for p in model._parameters if p in model._ranges]
    if nonnegative.verdict is not Verdict.PROVED and (leak := find_leak(region, suspects, ranged)):
        blamed = _blamed(leak, region, flows)
        no_step = replace(
            blamed, reason="no step is safe, because the equations themselves go negative"
        )
        return Analysis(model, region, flows, proof, blamed, no_step)
    unbounded = find_unbounded_exit(region, suspects, ranged)
    step_bound = _blamed(unbounded, region, flows) if unbounded else proof.decision
    return Analysis(model, region, flows, proof, nonnegative, step_bound)


def _blamed(found: Found, region: Region, flows: tuple[Flow, ...]) -> Decision:
    """Add to a witness the flow that takes most, and a repair."""
    decision, x, point = found
    box = point.box_in(region) or {}
    leaks = "derivative" in (decision.witness or {})
    if not leaks:
        box[x] += Interval.point(Fraction(1, 10**100))

    def taken(flow: Flow) -> Extended:
        value = value_at(-rational(flow.changes[x]) * flow.rate, box)
        return value.hi if value else -INF

    flow = max((flow for flow in flows if x in flow.changes), key=taken)
    rate = text_of(flow.rate)
    if flow.changes[x] > 0:
        repair = f"keep its rate from turning negative, as max({rate}, 0)"
    else:
        repair = f"cap it by what {x} holds, as min({rate}, k*{x}) with k the fastest rate per head"
    fault = f"does not stop at {x} = 0" if leaks else "is to blame"
    witness = {**(decision.witness or {}), "flow": flow.label, "rate": rate, "repair": repair}
    return replace(
        decision, reason=f"{decision.reason}; the flow {flow.label} {fault}", witness=witness
    )
