"""Removable singularities, so that sin(t)/t works at t = 0 as typed."""

from itertools import islice

import sympy

from symseir.expressions.expansion import multiplied_out
from symseir.expressions.functions import SMOOTH_FUNCTIONS
from symseir.expressions.nodes import (
    Divided,
    Expr,
    Smooth,
    Symbol,
    by_name,
    derivative,
    higher_derivative,
    is_finite_real,
    nodes_of,
    substitute,
    symbols_of,
)

MAX_ORDER = 6
MAX_PARTS = 100  # of a numerator that is looked into


def with_limit(node: Expr, variables: frozenset[Expr]) -> Expr:
    """Rewrite u/(x − a)^k as a Divided node, if u vanishes to order k at x = a."""
    for factor in node.args if node.is_Mul else ():
        if factor.is_Pow and factor.exp.is_Integer and -MAX_ORDER <= factor.exp < 0:
            own = by_name(symbols_of(factor.base) & variables) or by_name(symbols_of(factor.base))
            if len(own) == 1 and (found := _continued(node, factor, own[0])) is not None:
                return found
    return node


def _continued(product: Expr, divisor: Expr, x: Symbol) -> Expr | None:
    """None unless `divisor` is a power of a line in x, at whose root the product has a limit."""
    order = int(-divisor.exp)
    u = sympy.Mul(*(f for f in product.args if f is not divisor and x in symbols_of(f)))
    # Polynomials are left to ordinary algebra, which can see inside them.
    if not _is_small_and_transcendental(u, x):
        return None
    slope = derivative(divisor.base, x)
    if not (slope.is_Rational and slope):
        return None
    point = -substitute(divisor.base, {x: sympy.S.Zero}) / slope
    if x in symbols_of(point) or not _vanishes(u, x, point, order):
        return None
    rest = (f for f in product.args if x not in symbols_of(f))
    return sympy.Mul(*rest, slope**-order, Divided(u, x, point, order))


def _is_small_and_transcendental(u: Expr, x: Symbol) -> bool:
    parts = list(islice(nodes_of([u]), MAX_PARTS + 1))
    return len(parts) <= MAX_PARTS and any(
        (isinstance(n, SMOOTH_FUNCTIONS) or (n.is_Pow and not n.exp.is_Integer))
        and x in symbols_of(n)
        for n in parts
    )


def _vanishes(u: Expr, x: Symbol, point: Expr, order: int) -> bool:
    """By Taylor, u/(x − a)^k has a limit if u has k derivatives, and all before the k-th are 0."""
    derivatives = [higher_derivative(u, x, k) for k in range(order + 1)]
    values = [substitute(d, {x: point}) for d in derivatives]
    is_smooth = not any(d.has(Smooth) for d in derivatives) and all(map(is_finite_real, values))
    return is_smooth and all(multiplied_out(value) == 0 for value in values[:-1])
