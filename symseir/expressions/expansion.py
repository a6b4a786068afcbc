"""An expression as Σ coefficient·monomial, where only the monomials depend on the state.

The expansion is an identity wherever the state is non-negative and the expression is defined.
"""

from collections.abc import Callable, Iterable, Set
from fractions import Fraction

import sympy

from symseir.expressions.nodes import (
    ONE,
    ZERO,
    Choice,
    Expr,
    Symbol,
    negation,
    nodes_of,
    rational,
    symbols_of,
)
from symseir.kernel.intervals import Interval

Terms = dict[Expr, Expr]  # monomial → coefficient

MAX_TERMS = 2000


def combine(parts: Iterable[tuple[Expr, Terms]]) -> Terms:
    """Σ factor·terms, for factors that do not depend on the state."""
    gathered: dict[Expr, list[Expr]] = {}
    for factor, terms in parts:
        for monomial, coefficient in terms.items():
            gathered.setdefault(monomial, []).append(factor * coefficient)
    summed = {monomial: sympy.Add(*addends) for monomial, addends in gathered.items()}
    return {monomial: coefficient for monomial, coefficient in summed.items() if coefficient != 0}


def expression_of(terms: Terms) -> Expr:
    return sympy.Add(*(coefficient * monomial for monomial, coefficient in terms.items()))


def factors_of(monomial: Expr) -> list[tuple[Expr, Expr]]:
    """Pairs of a base and its rational power."""
    return [
        (factor.base, factor.exp) if factor.is_Pow and factor.exp.is_Rational else (factor, ONE)
        for factor in sympy.Mul.make_args(monomial)
        if factor != 1
    ]


def multiplied_out(coefficient: Expr) -> Expr:
    """Distribute products over sums, so that (1 − p)·σ + p·σ − σ is seen to be 0."""
    terms = Expander(symbols_of(coefficient), None)(coefficient)
    return expression_of(terms)


def with_fewest_symbols(coefficient: Expr) -> Expr:
    """Multiplied out if a symbol then cancels. Otherwise the given form has the tighter range."""
    expanded = multiplied_out(coefficient)
    return expanded if symbols_of(expanded) < symbols_of(coefficient) else coefficient


class Expander:
    """Expands in `states`. What is `kept`, or cannot be taken apart, stays one factor."""

    def __init__(
        self,
        states: Set[Symbol],
        enclose: Callable[[Expr], Interval] | None,
        kept: Set[Expr] = frozenset(),
    ) -> None:
        self.states, self._enclose = states, enclose
        self._known: dict[Expr, Terms] = {expr: {expr: ONE} for expr in kept}

    def __call__(self, expr: Expr) -> Terms:
        if expr not in self._known:
            self._known[expr] = self._expand(expr)
        return self._known[expr]

    def varies(self, expr: Expr) -> bool:
        return not self.states.isdisjoint(symbols_of(expr))

    def _expand(self, expr: Expr) -> Terms:
        if not self.varies(expr):
            return {ONE: expr} if expr != 0 else {}
        if expr.is_Add:
            return combine((ONE, self(term)) for term in expr.args)
        if expr.is_Mul:
            return self._product(expr)
        if expr.is_Pow:
            return self._power(expr)
        if isinstance(expr, Choice) and any(map(self.varies, expr.args[1:])):
            test, a, b = expr.args
            return self(Choice(test, ONE, ZERO) * a + negation(test) * b)
        return {expr: ONE}

    def _product(self, expr: Expr) -> Terms:
        sums = [factor for factor in expr.args if factor.is_Add and self.varies(factor)]
        size = sympy.prod(len(self(factor)) for factor in expr.args)
        if size > MAX_TERMS:
            return {expr: ONE}
        if sums and _may_cancel(expr, sums):
            # One sum at a time, the most involved first, so that N·(I/N + …) cancels N.
            first = max(sums, key=lambda total: sum(len(term.args) for term in total.args))
            rest = sympy.Mul(*(factor for factor in expr.args if factor is not first))
            return combine((ONE, self(term * rest)) for term in first.args)
        result = {ONE: ONE}
        for factor in expr.args:
            result = _multiply(result, self(factor))
        return result

    def _exponent(self, power: Expr) -> Expr:
        """An exponent in parameters counts as its value, if it has just one."""
        if self._enclose and not power.is_Rational and not self.varies(power):
            value = self._enclose(power)
            if value.is_point and -100 <= value.lo <= 100:
                return rational(Fraction(value.lo))
        return power

    def _power(self, expr: Expr) -> Terms:
        base, power = expr.base, self._exponent(expr.exp)
        if not power.is_Rational or abs(power) > 100:
            return {expr: ONE}
        inner = self(base)
        if power.is_Integer and power >= 0 and len(inner) ** int(power) <= MAX_TERMS:
            result = {ONE: ONE}
            for _ in range(int(power)):
                result = _multiply(result, inner)
            return result
        if len(inner) != 1:
            return {base**power: ONE}
        ((monomial, coefficient),) = inner.items()
        if power.is_Integer:
            return {monomial**power: coefficient**power}
        if not (self._enclose and self._enclose(coefficient).lo >= 0):
            return {base**power: ONE}
        # (a·b)^p = a^p·b^p for a ≥ 0: here the coefficient, and each power of a compartment.
        own = [(x, k) for x, k in factors_of(monomial) if x.is_Symbol]
        rest = monomial / sympy.Mul(*(x**k for x, k in own))
        return {sympy.Mul(rest**power, *(x ** (k * power) for x, k in own)): coefficient**power}


def _may_cancel(product: Expr, sums: list[Expr]) -> bool:
    """Is one of its sums, or a sum within their terms, also the base of a power?"""
    bases = {node.base for node in nodes_of([product]) if node.is_Pow}
    inner = (factor for total in sums for term in total.args for factor in term.args)
    return not bases.isdisjoint([*sums, *(factor for factor in inner if factor.is_Add)])


def _multiply(left: Terms, right: Terms) -> Terms:
    return combine(
        (coefficient, {monomial * other: factor})
        for monomial, coefficient in left.items()
        for other, factor in right.items()
    )
