"""Everything that is proved or refuted about one model, whatever the method."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import ROUND_FLOOR
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import count

import sympy

from symseir.expressions.enclosure import value_at
from symseir.expressions.nodes import Symbol, rational
from symseir.expressions.numbers import rounded
from symseir.expressions.printing import text_of
from symseir.frozen import Value
from symseir.kernel.intervals import INF, Extended, Interval, inverse
from symseir.kernel.verdicts import Decision, Verdict, undecided
from symseir.models.flows import Flow, flows_by_compartment
from symseir.models.splitting import netted
from symseir.models.system import System
from symseir.search.conservation import conserved_quantities
from symseir.search.floors import with_floors
from symseir.search.formulas import ExitRate, exit_rate
from symseir.search.refuting import Found, find_leak, find_unbounded_exit
from symseir.search.rules.domain import Problem, TotalRange
from symseir.search.rules.positivity import (
    StepProof,
    check_nonnegative,
    check_step,
    exit_bound,
    outflow_of,
)
from symseir.search.rules.region import HalfSpace, Region
from symseir.search.totals import find_region


@dataclass(frozen=True)
class Analysis(Value):
    """`system` is the one that was given; or its netted form, if only that has a proved step."""

    system: System
    region: Region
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
        return conserved_quantities(self.region.problem)

    def _fresh_symbols(self, letter: str, several: bool) -> Iterator[Symbol]:
        names = (f"{letter}_{k}" if k else letter for k in count(several))
        return (sympy.Symbol(name) for name in names if name not in self.system.declared_names)

    @cached_property
    def ceilings(self) -> Mapping[TotalRange, Symbol]:
        """A name for the upper bound of each total."""
        half_spaces = [
            half_space for half_space in self.region.half_spaces if not half_space.law.from_below
        ]
        return dict(zip(half_spaces, self._fresh_symbols("M", len(half_spaces) > 1), strict=False))

    @cached_property
    def outflows(self) -> dict[Symbol, list[Flow]]:
        two_way = set(self.proof.two_way)
        return {
            x: [flow for flow in own if flow.changes[x] < 0 or flow in two_way]
            for x, own in flows_by_compartment(self.system.flows, self.system.compartments).items()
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
    def binding(self) -> tuple[Symbol, Flow] | HalfSpace | None:
        """The compartment with the highest exit rate and its strongest flow, or else a face."""
        bounds, step = self.proof.exit_bounds, self.proof.dt_star
        if self.dt_star is None or step == INF:
            return None
        x = max(bounds, key=bounds.__getitem__)
        if inverse(bounds[x]) != step:
            return min(self.region.half_spaces, key=lambda half_space: half_space.longest_step)

        def strength(flow: Flow) -> Extended:
            return exit_bound(self.region, x, outflow_of(self.region, x, [flow]))

        return x, max(self.outflows[x], key=strength)


@lru_cache(maxsize=32)
def analyse(system: System, lookahead: Fraction = Fraction(1)) -> Analysis:
    region = find_region(Problem(system, lookahead))
    if system.abstract_names:
        names = ", ".join(system.abstract_names)
        unknown = undecided(f"{names} must have a value before a number can follow")
        return Analysis(system, region, StepProof(unknown), unknown, unknown)
    system, region, proof = _best_proof(system, region)
    nonnegative = check_nonnegative(region, proof)
    found = Analysis(system, region, proof, nonnegative, proof.decision)
    return found if proof.dt_star is not None else _with_witness(found)


def _best_proof(system: System, region: Region) -> tuple[System, Region, StepProof]:
    """The flows as they are; else netted; else on the region with floors that fall with time."""
    proof = check_step(region, system.flows)
    if proof.dt_star is not None:
        return system, region, proof
    other = netted(system)
    if other and (second := check_step(region, other.flows)).dt_star is not None:
        return other, region, second
    floored = with_floors(region, decaying=True)
    if floored.half_spaces != region.half_spaces:
        second = check_step(floored, system.flows)
        if second.dt_star is not None:
            return system, floored, second
    return system, region, proof


def _with_witness(unproved: Analysis) -> Analysis:
    """Look for a state at which the model leaks, or else for one at which no step will do."""
    system, region = unproved.system, unproved.region
    suspects = [x for x in system.compartments if unproved.proof.exit_bounds.get(x, INF) == INF]
    ranged = [p for p in system.parameters if p in system.ranges]
    may_leak = unproved.nonnegative.verdict is not Verdict.PROVED
    if may_leak and (leak := find_leak(region, suspects, ranged)):
        blamed = _blamed(leak, region, system.flows)
        reason = "no step is safe, because the equations themselves go negative"
        return replace(unproved, nonnegative=blamed, step_bound=replace(blamed, reason=reason))
    if unbounded := find_unbounded_exit(region, suspects, ranged):
        return replace(unproved, step_bound=_blamed(unbounded, region, system.flows))
    return unproved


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
