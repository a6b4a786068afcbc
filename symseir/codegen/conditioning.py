"""Forms of a rate that are equal to it, but that behave better in floating point."""

import sympy
from sympy.codegen.cfunctions import expm1, log1p

from symseir.base.expressions import Expr, Minimum, nodes_of, rewriter, symbols_of
from symseir.bounds.step_bound import Bound
from symseir.proof.enclosure import Encloser
from symseir.proof.intervals import NONNEGATIVE

# Beside e^500 the rest of a denominator is lost, even at 200 digits.
SATURATION = sympy.Integer(500)


def well_conditioned(rate: Expr, bound: Bound) -> Expr:
    """1 − e^(−x) keeps its digits for small x, and 1/(1 + e^x) does not overflow for large x."""
    region = bound._analysis.region
    sums = (n.base for n in nodes_of([rate]) if n.is_Pow and n.exp.is_negative and n.base.is_Add)
    powers = {
        f
        for total in sums
        for term in total.args
        for f in sympy.Mul.make_args(term)
        if isinstance(f, sympy.exp)
    }
    capped = {
        power: sympy.exp(Minimum(power.args[0], SATURATION))
        for power in powers
        if any(domain(power.args[0]).hi > int(SATURATION) for domain in region.domains)
    }
    return rewriter(_without_cancellation)(rate.xreplace(capped))


def _without_cancellation(node: Expr) -> Expr:
    if isinstance(node, sympy.log) and node.args[0].as_coeff_Add()[0] == 1:
        return log1p(node.args[0] - 1, evaluate=False)
    for term in node.args if node.is_Add else ():
        for factor in sympy.Mul.make_args(term):
            if isinstance(factor, sympy.exp) and -(rest := term / factor) in node.args:
                others = sympy.Add(*(other for other in node.args if other not in (term, -rest)))
                return _without_cancellation(others) + rest * expm1(factor.args[0], evaluate=False)
    return node


def has_fragile_sign(rate: Expr) -> bool:
    """Could it be negative for some non-negative values, as 1 − p − q and N − S − I could?"""
    return Encloser(dict.fromkeys(symbols_of(rate), NONNEGATIVE))(rate).lo < 0
