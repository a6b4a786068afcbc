"""Forms of a rate that behave better in floating point. Each is equal to the rate as written."""

from collections.abc import Callable, Set

from symseir.codegen.lowering.floats.cancellation import without_cancellation
from symseir.codegen.lowering.floats.overflow import without_overflow
from symseir.expressions.nodes import (
    Choice,
    Divided,
    Equal,
    Expr,
    Modulo,
    Symbol,
    limit_of,
    rewriter,
    stair_of,
    with_stair,
)


def well_conditioned(
    rate: Expr, constants: Set[Symbol], may_be_negative: Callable[[Expr], bool]
) -> Expr:
    precise = rewriter(lambda node: without_cancellation(node, constants))(rate)
    return rewriter(lambda node: without_overflow(node, may_be_negative))(precise)


def with_explicit_limits(expr: Expr) -> Expr:
    """sin(t)/t as a choice between its limit at 0 and the quotient elsewhere; and mod by floor."""

    def explicit(node: Expr) -> Expr:
        if isinstance(node, Modulo):
            return with_stair(node, stair_of(node))
        if not isinstance(node, Divided):
            return node
        u, x, point, order = node.args
        limit = with_explicit_limits(limit_of(node))
        return Choice(Equal(x, point), limit, u / (x - point) ** order)

    return rewriter(explicit)(expr)
