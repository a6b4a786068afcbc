"""Forms of a rate that behave better in floating point."""

from collections.abc import Set
from functools import lru_cache

import sympy
from sympy.codegen.cfunctions import expm1, log1p

from symseir.expressions.enclosure import Encloser
from symseir.expressions.nodes import (
    Choice,
    Divided,
    Equal,
    Expr,
    Minimum,
    limit_of,
    nodes_of,
    rewriter,
)
from symseir.kernel.intervals import NONNEGATIVE
from symseir.models.flows import Flow
from symseir.models.system import System

# Beside e^500 the rest of a denominator is lost, even at 200 digits.
SATURATION = sympy.Integer(500)


def saturating_exponentials(system: System) -> frozenset[Expr]:
    """The e^x in denominators such as 1 + e^x, for which x may pass the saturation."""
    candidates = _exponentials_in_denominators(system.flows)
    if not candidates:
        return frozenset()
    states = dict.fromkeys(system.compartments, NONNEGATIVE)
    enclose = Encloser(system.input_box(system.t_end) | states)
    return frozenset(power for power in candidates if enclose(power.args[0]).hi > int(SATURATION))


@lru_cache(maxsize=32)
def _exponentials_in_denominators(flows: tuple[Flow, ...]) -> frozenset[Expr]:
    return frozenset().union(*(_divided_by(flow.rate) for flow in flows))


def _divided_by(rate: Expr) -> set[Expr]:
    sums = (n.base for n in nodes_of([rate]) if n.is_Pow and n.exp.is_negative and n.base.is_Add)
    factors = (f for total in sums for term in total.args for f in sympy.Mul.make_args(term))
    return {factor for factor in factors if isinstance(factor, sympy.exp)}


def well_conditioned(rate: Expr, saturating: Set[Expr]) -> Expr:
    """1 − e^(−x) keeps its digits for small x, and 1/(1 + e^x) does not overflow for large x."""
    own = _divided_by(rate) & saturating if saturating else ()
    saturated = {power: sympy.exp(Minimum(power.args[0], SATURATION)) for power in own}
    return rewriter(_without_cancellation)(rate.xreplace(saturated))


def _without_cancellation(node: Expr) -> Expr:
    if isinstance(node, sympy.log) and node.args[0].as_coeff_Add()[0] == 1:
        return log1p(node.args[0] - 1, evaluate=False)
    for term in node.args if node.is_Add else ():
        for factor in sympy.Mul.make_args(term):
            if isinstance(factor, sympy.exp) and -(rest := term / factor) in node.args:
                others = sympy.Add(*(other for other in node.args if other not in (term, -rest)))
                return _without_cancellation(others) + rest * expm1(factor.args[0], evaluate=False)
    return node


def with_explicit_limits(expr: Expr) -> Expr:
    """sin(t)/t as a choice between its limit at 0 and the quotient elsewhere."""

    def explicit(node: Expr) -> Expr:
        if not isinstance(node, Divided):
            return node
        u, x, point, order = node.args
        limit = with_explicit_limits(limit_of(node))
        return Choice(Equal(x, point), limit, u / (x - point) ** order)

    return rewriter(explicit)(expr)
