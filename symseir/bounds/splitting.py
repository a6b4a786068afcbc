"""Bare equations as flows: what one compartment loses and another gains is moved as one amount."""

from collections.abc import Mapping
from fractions import Fraction

import sympy

from symseir.base.expressions import ONE, ZERO, Choice, Expr, Symbol, fraction, rational, symbols_of
from symseir.base.flows import Flow
from symseir.proof.expansion import factors_of, multiplied_out
from symseir.proof.region import Region

Changes = dict[Symbol, Fraction]
_WHOLE = Fraction(1)


def split_into_flows(region: Region, equations: Mapping[Symbol, Expr]) -> list[Flow]:
    found: dict[tuple[Expr, Expr], tuple[Expr, Changes]] = {}
    for x, equation in equations.items():
        for monomial, coefficient in region.system.expand(equation).items():
            for part in _parts(coefficient, region):
                count, unit = _normalised(part, region)
                key = (monomial, multiplied_out(unit))
                changes = found.setdefault(key, (unit, {}))[1]
                changes[x] = changes.get(x, Fraction(0)) + count
    flows = [
        flow
        for (monomial, _), (unit, changes) in found.items()
        for flow in _paired(unit * monomial, {x: k for x, k in changes.items() if k})
    ]
    netted = _netted(flows, frozenset(region.system.equations))
    return [Flow(_guarded(flow.rate, region), flow.changes) for flow in netted]


def _sign(coefficient: Expr, region: Region) -> int:
    """1 or −1 where it keeps that sign, and 0 where it may not."""
    for sign in (1, -1):
        if region.upper({ONE: -sign * coefficient}, Fraction(0)) <= 0:
            return sign
    return 0


def _parts(coefficient: Expr, region: Region) -> list[Expr]:
    """μ + γ is two flows, but 1 − p is one: its parts would cancel in floating point."""
    for whole in (multiplied_out(coefficient), coefficient):
        parts = [part for part in sympy.Add.make_args(whole) if part != 0]
        if len(parts) < 2 or {_sign(part, region) for part in parts} in ({1}, {-1}):
            return parts
    return [coefficient]


def _normalised(part: Expr, region: Region) -> tuple[Fraction, Expr]:
    """A number and a unit, where the unit is the same for part and −part, and ≥ 0 if it can be."""
    number, unit = part.as_coeff_Mul()
    sign = _sign(unit, region) or (-1 if unit.could_extract_minus_sign() else 1)
    return sign * fraction(number), sign * unit


def _paired(rate: Expr, changes: Changes) -> list[Flow]:
    """A source that the rate is proportional to feeds its targets. The rest enters or leaves."""
    left, flows = dict(changes), []
    powers = dict(factors_of(rate))
    sources = [x for x, k in changes.items() if k < 0]
    for source in [x for x in sources if powers.get(x, 0) > 0] or sources:
        for target in sorted(left, key=lambda x: left[x] != -left[source]):
            if 0 < left[target] <= -left[source]:
                flows.append(Flow(rational(left[target]) * rate, {source: -_WHOLE, target: _WHOLE}))
                left[source], left[target] = left[source] + left[target], Fraction(0)
    return flows + [Flow(rational(abs(k)) * rate, {x: k / abs(k)}) for x, k in left.items() if k]


def _netted(flows: list[Flow], states: frozenset[Symbol]) -> list[Flow]:
    """β·S − β·S·exp(−I) is one flow, for its second part alone would drain an empty target."""
    channels: dict[frozenset[tuple[Symbol, Fraction]], list[Flow]] = {}
    for flow in flows:
        opposite = frozenset((x, -k) for x, k in flow.changes.items())
        key = opposite if opposite in channels else frozenset(flow.changes.items())
        channels.setdefault(key, []).append(flow)
    netted = []
    for members in channels.values():
        leaks = [flow for flow in members if not _stops_when_empty(flow)]
        involved = frozenset().union(*(symbols_of(flow.rate) & states for flow in leaks))
        against = [
            flow
            for flow in members
            if leaks
            and flow.changes != leaks[0].changes
            and symbols_of(flow.rate) & states <= involved
        ]
        joined = [flow for flow in members if against and (flow in leaks or flow in against)]
        netted += [flow for flow in members if flow not in joined]
        if joined:
            changes = against[0].changes
            signed = (flow.rate if flow.changes == changes else -flow.rate for flow in joined)
            netted.append(Flow(sympy.Add(*signed), changes))
    return netted


def _guarded(rate: Expr, region: Region) -> Expr:
    """Put a branch back under its condition, so that it is not evaluated where it is undefined."""
    if rate.is_Add:
        return sympy.Add(*(_guarded(term, region) for term in rate.args))
    for factor in rate.args if rate.is_Mul else ():
        if isinstance(factor, Choice) and set(factor.args[1:]) == {ZERO, ONE}:
            rest = rate / factor
            if region.system.expand.varies(rest) and rest.has(sympy.Pow, sympy.log):
                return Choice(
                    factor.args[0], *(_guarded(rest * k, region) for k in factor.args[1:])
                )
    return rate


def _stops_when_empty(flow: Flow) -> bool:
    powers = dict(factors_of(flow.rate))
    return all(powers.get(x, 0) > 0 for x in flow.sources)
