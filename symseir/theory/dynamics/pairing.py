"""Gains and losses that were written apart, as flows. Terms stay as they were typed.

The split for a proof merges like terms. Here β·S·I must not merge with a death by crowding.
"""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import sympy

from symseir.expressions.nodes import Expr, Symbol, rational, symbols_of
from symseir.frozen import FrozenDict
from symseir.models.flows import Flow
from symseir.models.splits import remainders_in
from symseir.theory.dynamics.autonomous import Autonomous

MAX_PIECES = 2000  # of one product


class _Piece(NamedTuple):
    """What a compartment gains, or with a `size` below 0 loses, of coefficient·monomial."""

    compartment: Symbol
    coefficient: Expr
    size: float


class Pairing:
    """`unequal` are the flows whose targets do not gain just what their sources lose."""

    def __init__(self, model: Autonomous, is_typed: bool, values: Mapping[Symbol, float]) -> None:
        system = model.system
        self.states, self.remainders = frozenset(system.compartments), remainders_in(system)
        self.unequal: set[Flow] = set()
        typed = system.flows if is_typed else ()
        flows = [flow for flow in typed if len(flow.changes) > 1]
        lone = [
            (x, rational(k) * f.rate)
            for f in typed
            if len(f.changes) == 1
            for x, k in f.changes.items()
        ]
        terms = [
            (x, *self._parts(piece))
            for x, formula in (lone if is_typed else system.equations.items())
            for piece in self._pieces(formula)
        ]
        pieces: dict[Expr, list[_Piece]] = {}
        for (x, c, monomial), size in zip(
            terms, model.floats((c for _, c, _ in terms), values), strict=True
        ):
            pieces.setdefault(monomial, []).append(_Piece(x, c, float(size)))
        self.flows = (*flows, *(f for each in pieces.items() for f in self._matched(*each)))

    def _pieces(self, formula: Expr) -> list[Expr]:
        """Multiplied out. A sum that does not read the state stays whole, as does N − I."""
        if formula in self.remainders or self.states.isdisjoint(symbols_of(formula)):
            return [formula] if formula != 0 else []
        if formula.is_Add:
            return [piece for term in formula.args for piece in self._pieces(term)]
        factors = list(map(self._pieces, formula.args)) if formula.is_Mul else [[formula]]
        is_small = math.prod(map(len, factors)) <= MAX_PIECES
        return [sympy.Mul(*each) for each in product(*factors)] if is_small else [formula]

    def _parts(self, piece: Expr) -> tuple[Expr, Expr]:
        factors = sympy.Mul.make_args(piece)
        constant = [f for f in factors if self.states.isdisjoint(symbols_of(f))]
        return sympy.Mul(*constant), sympy.Mul(*(f for f in factors if f not in constant))

    def _matched(self, monomial: Expr, pieces: list[_Piece]) -> Iterator[Flow]:
        gains, losses = [p for p in pieces if p.size > 0], [p for p in pieces if p.size < 0]
        for each in losses:
            yield Flow(-each.coefficient * monomial, FrozenDict({each.compartment: Fraction(-1)}))
        for gain in gains:
            lost = _sources(gain, monomial, losses)
            changes = dict.fromkeys((p.compartment for p in lost), Fraction(-1))
            flow = Flow(
                gain.coefficient * monomial, FrozenDict(changes | {gain.compartment: Fraction(1)})
            )
            sums = (
                [gain.size, sum(p.size for p in gains)],
                [*(-p.size for p in lost), -sum(p.size for p in lost)],
            )
            if not any(math.isclose(a, b) for a, b in product(*sums)):
                self.unequal.add(flow)
            yield flow


def _sources(gain: _Piece, monomial: Expr, losses: list[_Piece]) -> list[_Piece]:
    lost = [p for p in losses if p.compartment in symbols_of(monomial) - {gain.compartment}]
    if monomial.is_Symbol and not _is_a_share(gain, lost):
        return []  # as where the infected shed a pathogen
    return [p for p in lost if math.isclose(-p.size, gain.size)] or lost


def _is_a_share(gain: _Piece, losses: list[_Piece]) -> bool:
    own, theirs = symbols_of(gain.coefficient), [symbols_of(p.coefficient) for p in losses]
    is_related = not own or any(own & each for each in theirs)
    return is_related and gain.size <= -sum(p.size for p in losses) * (1 + 1e-12)
