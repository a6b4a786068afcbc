"""Bare equations as flows: what one compartment loses and another gains is moved as one amount.

Any split that adds up to the equations is right. A good one gives a longer proved step.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from enum import Enum, auto
from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple

import sympy
from sympy.utilities.iterables import connected_components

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
    lgamma,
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


class Pairing(Enum):
    """Which terms of two equations count as one flow."""

    EQUAL = auto()  # γ·I that one loses and another gains
    BRANCHES = auto()  # also p·γ·I and (1 − p)·γ·I, which together are what one loses
    SHARES = auto()  # also p·γ·I alone, with p ≤ 1; the rest of the loss leaves


class _Piece(NamedTuple):
    """What a compartment gains (change > 0) or loses of unit·monomial, with no equal term."""

    compartment: Symbol
    change: Fraction
    unit: Expr


def split_into_flows(
    system: System,
    equations: Mapping[Symbol, Expr],
    pairing: Pairing = Pairing.BRANCHES,
    keeps_remainders: bool = False,
) -> list[Flow]:
    """With `keeps_remainders`, β·I·(1 − I) is one flow, and not a gain and a loss."""
    kept = remainders_in(system) if keeps_remainders else frozenset()
    return _Splitter(system, kept, pairing).flows(equations)


def other_splits(system: System, netted: bool = True) -> Iterator[System]:
    """The same equations split anew, where that changes anything.

    Flows that overdraw one by one may cancel once they are `netted`. In another split, a factor
    such as N − I − R stays in one flow, which is right where it cannot turn negative.
    """
    seen = [_multiset(system.flows)]
    remainders = remainders_in(system)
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


def remainders_in(system: System) -> frozenset[Expr]:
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


def _unset_shares(system: System) -> set[Symbol]:
    unset = {p for p, value in system.parameters.items() if value is None} - system.ranges.keys()
    sums = (
        node.args for node in nodes_of(system.equations.values() if unset else ()) if node.is_Add
    )
    return {-term for terms in sums if ONE in terms for term in terms if -term in unset}


class _Splitter:
    def __init__(
        self,
        system: System,
        kept: frozenset[Expr] = frozenset(),
        pairing: Pairing = Pairing.BRANCHES,
    ) -> None:
        self.system, self.box, self.pairing = system, system.input_box(system.t_end), pairing
        # Any split is right, so it may as well take the p of 1 − p for a share, if it has no value.
        self.box |= dict.fromkeys(_unset_shares(system), Interval(Fraction(0), Fraction(1)))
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
        flows: list[Flow] = []
        lone: dict[Expr, dict[int, _Piece]] = {}  # by their positions among the flows
        for (monomial, _), (unit, changes) in found.items():
            for flow, count in self._paired(
                unit * monomial, {x: k for x, k in changes.items() if k}
            ):
                if len(flow.changes) == 1 and self.pairing is not Pairing.EQUAL:
                    lone.setdefault(monomial, {})[len(flows)] = _Piece(
                        next(iter(flow.changes)), count, unit
                    )
                flows.append(flow)
        branched = {k: own for each in lone.items() for k, own in self._branched(*each).items()}
        flows = [own for k, flow in enumerate(flows) for own in branched.get(k, [flow])]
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

    def _paired(self, rate: Expr, changes: Changes) -> list[tuple[Flow, Fraction]]:
        """A source that the rate vanishes with feeds its targets. The rest enters or leaves.

        Each flow comes with the multiple of the rate that it adds to its last compartment.
        """
        left, flows = dict(changes), []
        sources = [x for x, k in changes.items() if k < 0]
        for source in [x for x in sources if self._vanishes_with(rate, x)] or sources:
            for target in sorted(left, key=lambda x: left[x] != -left[source]):
                if 0 < left[target] <= -left[source]:
                    transfer = FrozenDict({source: Fraction(-1), target: Fraction(1)})
                    flows.append((Flow(rational(left[target]) * rate, transfer), left[target]))
                    left[source], left[target] = left[source] + left[target], Fraction(0)
        for x, count in left.items():
            if count:
                alone = FrozenDict({x: count / abs(count)})
                flows.append((Flow(rational(abs(count)) * rate, alone), count))
        return flows

    def _branched(self, monomial: Expr, pieces: dict[int, _Piece]) -> dict[int, list[Flow]]:
        """What takes the place of each piece that is part of a flow with branches."""
        losers = {piece.compartment for piece in pieces.values() if piece.change < 0}
        sources = [x for x in losers if self._vanishes_with(monomial, x)]
        if not sources or all(piece.change < 0 for piece in pieces.values()):
            return {}
        own = {k: p for k, p in pieces.items() if p.change > 0 or p.compartment in sources}
        found: dict[int, list[Flow]] = {}
        for group in self._related(own):
            found |= self._as_branches(monomial, {k: own[k] for k in group})
        return found

    def _as_branches(self, monomial: Expr, group: dict[int, _Piece]) -> dict[int, list[Flow]]:
        """If one compartment loses what the others gain."""
        losses, gains = ([k for k in group if group[k].change * sign > 0] for sign in (-1, 1))
        sources = {group[k].compartment for k in losses}
        are_gains = (
            self.sign(group[k].unit) and group[k].compartment not in sources for k in gains
        )
        if not (gains and len(sources) == 1 and all(are_gains)):
            return {}
        amounts = {k: rational(piece.change) * piece.unit for k, piece in group.items()}
        rest, loss = multiplied_out(-sympy.Add(*amounts.values())), {sources.pop(): Fraction(-1)}
        if rest != 0 and not (self.pairing is Pairing.SHARES and self.sign(rest) > 0):
            return {}
        found: dict[int, list[Flow]] = {k: [] for k in losses}
        found[losses[0]] = [] if rest == 0 else [Flow(rest * monomial, FrozenDict(loss))]
        for k in gains:
            route = FrozenDict(loss | {group[k].compartment: Fraction(1)})
            found[k] = [Flow(amounts[k] * monomial, route)]
        return found

    def _related(self, pieces: dict[int, _Piece]) -> list[list[int]]:
        """Groups in which terms may cancel: γ goes with γ − p·γ, and that with p·γ."""
        terms = {
            k: {term.as_coeff_Mul()[1] for term in sympy.Add.make_args(multiplied_out(piece.unit))}
            for k, piece in pieces.items()
        }
        first: dict[Expr, int] = {}
        links = [(k, first.setdefault(term, k)) for k, own in terms.items() for term in own]
        if self.pairing is Pairing.SHARES:
            losses = [(k, piece.unit) for k, piece in pieces.items() if piece.change < 0]
            links += [
                (k, j)
                for k, piece in pieces.items()
                for j, unit in losses
                if piece.change > 0
                and symbols_of(unit)
                and symbols_of(piece.unit / unit).isdisjoint(symbols_of(unit))
            ]
        return [sorted(group) for group in connected_components((list(pieces), links))]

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
                if rest.has(sympy.Pow, sympy.log, lgamma):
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
