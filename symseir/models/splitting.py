"""Bare equations as flows: what one compartment loses and another gains is moved as one amount.

Any split that adds up to the equations is right. A good one gives a longer proved step.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache, lru_cache

import sympy

from symseir.expressions.enclosure import Encloser, is_never_positive
from symseir.expressions.expansion import Expander, factors_of, multiplied_out
from symseir.expressions.nodes import (
    ONE,
    TIME,
    ZERO,
    Choice,
    Expr,
    Symbol,
    fraction,
    nodes_of,
    rational,
    symbols_of,
)
from symseir.frozen import FrozenDict
from symseir.kernel.intervals import Interval
from symseir.models.definitions import uses_in
from symseir.models.flows import Flow
from symseir.models.system import System

Changes = dict[Symbol, Fraction]


def split_into_flows(system: System, equations: Mapping[Symbol, Expr]) -> list[Flow]:
    return _Splitter(system).flows(equations)


def other_splits(system: System, netted: bool = True) -> Iterator[System]:
    """The same equations split anew, where that changes anything.

    Flows that overdraw one by one may cancel once they are `netted`. In another split, a factor
    such as N − I − R stays in one flow, which is right where it cannot turn negative.
    """
    seen = [_multiset(system.flows)]
    remainders = _remainders(system)
    for kept in dict.fromkeys([frozenset(), remainders]):
        if not (kept or netted):
            continue
        flows = _split_anew(system, kept)
        if _multiset(flows) not in seen:
            seen.append(_multiset(flows))
            yield replace(system, flows=flows)


@lru_cache(maxsize=16)
def _split_anew(system: System, kept: frozenset[Expr]) -> tuple[Flow, ...]:
    return tuple(_Splitter(system, kept).flows(system.equations))


def _multiset(flows: tuple[Flow, ...]) -> Counter[object]:
    return Counter((flow.rate, frozenset(flow.changes.items())) for flow in flows)


def _remainders(system: System) -> frozenset[Expr]:
    """The factors that are a constant less something, as N − I − R or 1 − exp(−P)."""
    expand = Expander(frozenset(system.compartments), None)
    sums = (f for n in nodes_of(system.equations.values()) if n.is_Mul for f in n.args if f.is_Add)
    return frozenset(
        total
        for total in sums
        if len(terms := expand(total)) > 1
        and ONE in terms
        and all(m == 1 or c.could_extract_minus_sign() for m, c in terms.items())
    )


class _Splitter:
    def __init__(self, system: System, kept: frozenset[Expr] = frozenset()) -> None:
        self.system, self.box = system, system.input_box(system.t_end)
        self.windows = system.schedule.windows(system.parameter_box, system.t_end)
        # The rates must hold for any parameters, so the n of I^n stays a name in them.
        self.expand = Expander(frozenset(system.compartments), None, kept)
        self.expand_with_values = Expander(frozenset(system.compartments), Encloser(self.box))
        self.sign = cache(self._sign)

    def flows(self, equations: Mapping[Symbol, Expr]) -> list[Flow]:
        found: dict[tuple[Expr, Expr], tuple[Expr, Changes]] = {}
        for x, equation in equations.items():
            for monomial, coefficient in self.expand(equation).items():
                for count, unit in map(self._normalised, self._parts(coefficient)):
                    changes = found.setdefault((monomial, multiplied_out(unit)), (unit, {}))[1]
                    changes[x] = changes.get(x, Fraction(0)) + count
        flows = [
            flow
            for (monomial, _), (unit, changes) in found.items()
            for flow in self._paired(unit * monomial, {x: k for x, k in changes.items() if k})
        ]
        joined = [flow for members in _channels(flows) for flow in self._joined(members)]
        return self._with_uses([replace(f, rate=self._guarded(f.rate)) for f in joined])

    def _with_uses(self, flows: list[Flow]) -> list[Flow]:
        """A flow may draw on any definition that the equations of its compartments use."""
        system = self.system
        formulas = {each.name: each.formula for each in system.definitions}
        uses = {
            x: uses_in([typed], system.named_values.keys(), formulas.__getitem__)
            for x, typed in system.named_equations.items()
        }
        return [
            replace(flow, uses=tuple(dict.fromkeys(use for x in flow.changes for use in uses[x])))
            for flow in flows
        ]

    def _sign(self, coefficient: Expr) -> int:
        """1 or −1 where it keeps that sign, and 0 where it may not."""
        for sign in (1, -1):
            if self._is_never_positive(-sign * coefficient):
                return sign
        return 0

    def _is_never_positive(self, coefficient: Expr) -> bool:
        if TIME not in symbols_of(coefficient):
            return is_never_positive(coefficient, self.box)
        return all(
            is_never_positive(w.settled(coefficient), self.box | {TIME: Interval(w.begin, w.end)})
            for w in self.windows
        )

    def _parts(self, coefficient: Expr) -> list[Expr]:
        """μ + γ is two flows, but 1 − p is one: its parts would cancel in floating point."""
        for whole in (multiplied_out(coefficient), coefficient):
            parts = [part for part in sympy.Add.make_args(whole) if part != 0]
            if len(parts) < 2 or set(map(self.sign, parts)) in ({1}, {-1}):
                return parts
        return [coefficient]

    def _normalised(self, part: Expr) -> tuple[Fraction, Expr]:
        """A number and a unit, which is the same for part and −part, and ≥ 0 if it can be."""
        number, unit = part.as_coeff_Mul()
        sign = self.sign(unit) or (-1 if unit.could_extract_minus_sign() else 1)
        return sign * fraction(number), sign * unit

    def _vanishes_with(self, rate: Expr, x: Symbol) -> bool:
        monomials = self.expand_with_values(rate)
        return all(dict(factors_of(monomial)).get(x, 0) > 0 for monomial in monomials)

    def _paired(self, rate: Expr, changes: Changes) -> list[Flow]:
        """A source that the rate vanishes with feeds its targets. The rest enters or leaves."""
        left, flows = dict(changes), []
        sources = [x for x, k in changes.items() if k < 0]
        for source in [x for x in sources if self._vanishes_with(rate, x)] or sources:
            for target in sorted(left, key=lambda x: left[x] != -left[source]):
                if 0 < left[target] <= -left[source]:
                    transfer = FrozenDict({source: Fraction(-1), target: Fraction(1)})
                    flows.append(Flow(rational(left[target]) * rate, transfer))
                    left[source], left[target] = left[source] + left[target], Fraction(0)
        for x, count in left.items():
            if count:
                flows.append(Flow(rational(abs(count)) * rate, FrozenDict({x: count / abs(count)})))
        return flows

    def _joined(self, channel: list[Flow]) -> list[Flow]:
        """β·S − β·S·exp(−I) is one flow, for its second part alone would drain an empty target."""
        leaks = [f for f in channel if not all(self._vanishes_with(f.rate, x) for x in f.sources)]
        if not leaks:
            return channel
        states = self.expand.states
        involved = frozenset().union(*(symbols_of(flow.rate) & states for flow in leaks))
        against = [
            flow
            for flow in channel
            if not _run_alike(flow, leaks[0]) and symbols_of(flow.rate) & states <= involved
        ]
        if not against:
            return channel
        joined = [flow for flow in channel if flow in leaks or flow in against]
        signed = (flow.rate if _run_alike(flow, against[0]) else -flow.rate for flow in joined)
        apart = [flow for flow in channel if flow not in joined]
        return [*apart, Flow(sympy.Add(*signed), against[0].changes)]

    def _guarded(self, rate: Expr) -> Expr:
        """Put a branch back under its condition, for elsewhere it may be undefined."""
        if rate.is_Add:
            return sympy.Add(*map(self._guarded, rate.args))
        for factor in rate.args if rate.is_Mul else ():
            if isinstance(factor, Choice) and set(factor.args[1:]) == {ZERO, ONE}:
                rest = rate / factor
                if self.expand.varies(rest) and rest.has(sympy.Pow, sympy.log):
                    return Choice(
                        factor.args[0], *(self._guarded(rest * k) for k in factor.args[1:])
                    )
        return rate


def _run_alike(flow: Flow, other: Flow) -> bool:
    return flow.changes.items() == other.changes.items()


def _channels(flows: list[Flow]) -> list[list[Flow]]:
    """The flows between the same compartments, whichever way they run."""
    channels: dict[frozenset[tuple[Symbol, Fraction]], list[Flow]] = {}
    for flow in flows:
        opposite = frozenset((x, -k) for x, k in flow.changes.items())
        key = opposite if opposite in channels else frozenset(flow.changes.items())
        channels.setdefault(key, []).append(flow)
    return list(channels.values())
