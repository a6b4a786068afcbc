"""A family with one parameter: C piece by piece, the best member, and where the order rises."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy

from symseir.expressions.nodes import ZERO, Expr, fraction, rational
from symseir.expressions.numbers import Number
from symseir.expressions.printer import text_of
from symseir.expressions.roots import Root, to_fraction
from symseir.kernel.intervals import INF, to_fmpq
from symseir.methods.parametric.cells import (
    RING,
    Branch,
    Cells,
    coefficients,
    roots_of,
    samples_between,
    sign_on,
    univariate,
)
from symseir.methods.parametric.family import MAX_ORDER, TableauFamily
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.shu_osher import R
from symseir.methods.tableau import Entries, approximate

_BITS = 200
_CLOSE = Fraction(1, 10**40)


@dataclass(frozen=True)
class Piece:
    """None is an end at infinity. C is the `formula`, or else a root of a polynomial."""

    low: Number | None
    high: Number | None
    includes: tuple[bool, bool]
    formula: Expr | None
    root_of: tuple[Expr, int] | None = None  # with its rank among the positive roots, from 1

    def to_json(self) -> dict[str, Any]:
        root = self.root_of and {"of": text_of(self.root_of[0]), "rank": self.root_of[1]}
        return {
            "from": "-inf" if self.low is None else self.low.to_json(),
            "to": "inf" if self.high is None else self.high.to_json(),
            "includes_from": self.includes[0],
            "includes_to": self.includes[1],
            "C": None
            if self.formula is None
            else "inf"
            if self.formula == sympy.oo
            else text_of(self.formula),
        } | ({"root": root} if root else {})


@dataclass(frozen=True)
class OneParameter:
    """`best` has a and C. It is None if C only nears its greatest value, or is always 0."""

    pieces: list[Piece]
    best: tuple[Number, Number] | None
    undefined: list[Number]
    rises: list[tuple[Number, int]]

    def to_json(self) -> dict[str, Any]:
        return {
            "pieces": [each.to_json() for each in self.pieces],
            "best": self.best and {"at": self.best[0].to_json(), "C": self.best[1].to_json()},
            "undefined_at": [a.to_json() for a in self.undefined],
            "order_rises": [{"at": a.to_json(), "order": order} for a, order in self.rises],
        }


@lru_cache(maxsize=8)
def one_parameter(family: TableauFamily) -> OneParameter:
    return _Analysis(family).result()


def json_of(family: TableauFamily) -> dict[str, Any]:
    """With the pieces, if it has one parameter."""
    found = family.to_json()
    found["family"] |= one_parameter(family).to_json() if len(family.free) == 1 else {}
    return found


def _closed_form(root: Root) -> Expr | None:
    poly = sympy.Poly([int(c) for c in root.minimal.numer().coeffs()[::-1]], R)
    options = sympy.roots(poly) if poly.degree() < 3 else []
    return min(options, key=lambda x: abs(approximate(x) - root.lo), default=None)


def _number(root: Root | None) -> Number:
    if root is None or root.lo == root.hi:
        return Number.of(INF if root is None else root.lo)
    while root.hi - root.lo > Fraction(1, 2**_BITS):
        root = root.halved()
    named = _closed_form(root)
    return Number(root.lo, named and text_of(named))


class _Analysis:
    def __init__(self, family: TableauFamily) -> None:
        self.family, (self.a,) = family, family.free
        fractions = (
            sympy.fraction(sympy.together(p.as_expr()))
            for p in set(family.canonical.numerators.values())
        )
        self.cells = Cells(
            sorted((self._bivariate(top * bottom) for top, bottom in fractions), key=len)
        )
        self.poles = [univariate(self._bivariate(each), 1) for each in family.divisors]

    def _bivariate(self, expr: Expr) -> Any:
        terms = sympy.Poly(expr, R, self.a).terms()
        return RING.from_dict({powers: to_fmpq(fraction(c)) for powers, c in terms})

    def _expression(self, poly: Any) -> Expr:
        terms = ((rational(to_fraction(c)), int(i), int(j)) for (i, j), c in poly.terms())
        return sympy.Add(*(c * R**i * self.a**j for c, i, j in terms))

    def _is_a_pole(self, a: Root) -> bool:
        return any(not sign_on(pole, a) for pole in self.poles)

    def _value(self, a: Root) -> Number:
        """A member may have stages that are unused or equal, which its C leaves out."""
        member = self.family.member({self.a: a.lo}) if a.lo == a.hi else None
        if isinstance(member, RungeKutta):
            return member.ssp_coefficient
        return _number(self.cells.value_at(a))

    def _formula(self, branch: Branch | None, sample: Fraction) -> Piece:
        """With no ends yet."""
        whole = Piece(None, None, (False, False), None)
        if branch is None or branch.factor is None:
            return replace(whole, formula=sympy.oo if branch is None else ZERO)
        c, b, *higher = map(self._expression, coefficients(branch.factor))
        if len(higher) > 1:
            return replace(whole, root_of=(self._expression(branch.factor), branch.rank + 1))
        if not higher:
            return replace(
                whole, formula=min(sympy.factor(-c / b), sympy.expand(-c / b), key=sympy.count_ops)
            )
        root = sympy.sqrt(sympy.factor(b**2 - 4 * higher[0] * c))
        value = _number(self.cells.value_at(Root.rational(sample)))
        options = (sympy.factor_terms((sign * root - b) / (2 * higher[0])) for sign in (1, -1))
        return replace(
            whole, formula=min(options, key=lambda x: abs(self._at(x, sample) - value.value))
        )

    def _at(self, formula: Expr, a: Any) -> Any:
        value = formula.xreplace({self.a: rational(a)})
        return approximate(value) if value.is_finite and value.is_real else INF

    def _fits(self, piece: Piece, a: Number, value: Number) -> bool:
        """Does C on this piece tend to that value at a?"""
        if piece.root_of:
            at = {self.a: a.value, R: min(value.value, 1 / _CLOSE)}
            gap = piece.root_of[0].xreplace({x: rational(Fraction(v)) for x, v in at.items()})
            return bool(abs(gap) < _CLOSE)
        own = self._at(piece.formula, a.value)
        if INF in (own, value.value):  # at its pole a formula has no value
            return bool(piece.formula == sympy.oo and value.value == INF)
        return bool(abs(own - value.value) < _CLOSE**0.5)

    def result(self) -> OneParameter:
        points = roots_of([*self.poles, *self.cells.own, *self.cells.shared])
        samples = list(samples_between(points))
        cells = [self._formula(self.cells.branch_at(a), a) for a in samples]
        pieces, members = [cells[0]], list[tuple[Number, Number]]()
        for point, cell in zip(points, cells[1:], strict=True):
            last, special = pieces[-1], (*self.cells.own, *self.poles)
            is_special = any(p != 0 and p % point.minimal == 0 for p in special)
            goes_on = (last.formula, last.root_of) == (cell.formula, cell.root_of)
            if goes_on and not is_special:
                continue
            a, value = _number(point), None if self._is_a_pole(point) else self._value(point)
            members += [(a, value)] if value else []
            left, right = (
                value is not None and self._fits(each, a, value) for each in (last, cell)
            )
            if not (goes_on and left):
                pieces[-1] = replace(last, high=a, includes=(last.includes[0], left))
                if value is not None and not (left or right):
                    pieces.append(_at_a_point(a, value))
                pieces.append(replace(cell, low=a, includes=(right and not left, False)))
        members += [(Number.of(a), self._value(Root.rational(a))) for a in samples]
        undefined = [_number(a) for a in roots_of(self.poles)]
        return OneParameter(pieces, self._best(members, pieces), undefined, list(self._rises()))

    def _best(
        self, members: list[tuple[Number, Number]], pieces: list[Piece]
    ) -> tuple[Number, Number] | None:
        """C is monotone between these members, so any more lies towards an end that is left out."""
        best = max(members, key=lambda member: member[1].value)
        ends = [end.value for each in pieces for end in (each.low, each.high) if end is not None]
        beside = (Fraction(end) + side * _CLOSE for end in ends for side in (1, -1))
        near = [1 / _CLOSE, -1 / _CLOSE, *beside]
        beyond = max(_number(self.cells.value_at(Root.rational(a))).value for a in near)
        is_best = best[1].value and beyond <= best[1].value + _CLOSE
        return best if is_best and self.family.order else None

    def _rises(self) -> Iterator[tuple[Number, int]]:
        family = self.family

        def tops(order: int) -> list[Any]:
            return [
                univariate(self._bivariate(sympy.numer(each)), 1) for each in family.misses(order)
            ]

        for a in roots_of(tops(family.order + 1)[:1]):
            unmet = (
                p
                for p in range(family.order, MAX_ORDER)
                if any(sign_on(top, a) for top in tops(p + 1))
            )
            if not self._is_a_pole(a) and (order := next(unmet, MAX_ORDER)) > family.order:
                yield _number(a), order


def _at_a_point(a: Number, value: Number) -> Piece:
    formula = sympy.oo if value.value == INF else Entries().number(value.exact or value.decimal)
    return Piece(a, a, (True, True), formula)
