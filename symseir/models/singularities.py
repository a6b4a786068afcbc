"""Removable singularities, so that sin(t)/t works at t = 0 as typed."""

import sympy

from symseir.base.expressions import (
    SMOOTH_FUNCTIONS,
    Divided,
    Expr,
    Smooth,
    by_name,
    derivative,
    higher_derivative,
    is_finite_real,
    nodes_of,
    substitute,
    symbols_of,
)
from symseir.proof.expansion import multiplied_out

MAX_ORDER = 6


def with_limit(node: Expr, variables: frozenset[Expr]) -> Expr:
    """Rewrite u/(x − a)^k as a Divided node, if u vanishes to order k at x = a."""
    for factor in node.args if node.is_Mul else ():
        if not (factor.is_Pow and factor.exp.is_Integer and -MAX_ORDER <= factor.exp < 0):
            continue
        own = by_name(symbols_of(factor.base) & variables) or by_name(symbols_of(factor.base))
        if len(own) != 1:
            continue
        x, order = own[0], int(-factor.exp)
        slope = derivative(factor.base, x)
        u = sympy.Mul(*(f for f in node.args if f is not factor and x in symbols_of(f)))
        parts = list(nodes_of([u]))
        # Polynomials are left to ordinary algebra, which can see inside them.
        transcendental = any(
            (isinstance(n, SMOOTH_FUNCTIONS) or (n.is_Pow and not n.exp.is_Integer))
            and x in symbols_of(n)
            for n in parts
        )
        if not (slope.is_Rational and slope and transcendental) or len(parts) > 100:
            continue
        point = -substitute(factor.base, {x: sympy.S.Zero}) / slope
        derivatives = [higher_derivative(u, x, k) for k in range(order + 1)]
        values = [substitute(d, {x: point}) for d in derivatives]
        smooth = not any(d.has(Smooth) for d in derivatives) and all(map(is_finite_real, values))
        if (
            smooth
            and x not in symbols_of(point)
            and all(multiplied_out(v) == 0 for v in values[:-1])
        ):
            rest = (f for f in node.args if x not in symbols_of(f))
            return sympy.Mul(*rest, slope**-order, Divided(u, x, point, order))
    return node
