"""Forms of a sum that keep its digits where its terms nearly cancel.

A rate such as 1 − (1 − p)^S has an error of 1e-16 however small S is. So it would take more than
is there from a compartment that is nearly empty, even at a proved step.
"""

from collections.abc import Set
from itertools import islice

import sympy
from sympy.codegen.cfunctions import expm1, log1p

from symseir.expressions.expansion import multiplied_out
from symseir.expressions.nodes import (
    ONE,
    ZERO,
    Above,
    Absolute,
    Choice,
    Expr,
    Symbol,
    is_finite_real,
    nodes_of,
    symbols_of,
)

MAX_PARTS = 100  # of a sum that is looked into


def without_cancellation(node: Expr, constants: Set[Symbol]) -> Expr:
    if isinstance(node, sympy.log):
        return _logarithm(node.args[0])
    if not node.is_Add:
        return node
    total = _with_expm1(node)
    parts = list(islice(nodes_of([total]), MAX_PARTS + 1))
    is_curved = any(part.is_Pow or part.is_Function for part in parts)
    if not (total.is_Add and is_curved and len(parts) <= MAX_PARTS):
        return total
    return _by_conjugate(total) or _Differences(constants).of_sum(total) or total


def _logarithm(x: Expr) -> Expr:
    return log1p(x - 1, evaluate=False) if x.is_Add and ONE in x.args else sympy.log(x)


def _with_expm1(total: Expr) -> Expr:
    """r·e^x − r = r·expm1(x)."""
    for term in total.args if total.is_Add else ():
        for factor in sympy.Mul.make_args(term):
            if isinstance(factor, sympy.exp) and -(rest := term / factor) in total.args:
                others = sympy.Add(*(other for other in total.args if other not in (term, -rest)))
                return _with_expm1(others) + rest * expm1(factor.args[0], evaluate=False)
    return total


def _by_conjugate(total: Expr) -> Expr | None:
    """a + b = (b² − a²)/(b − a), for a root b whose square has terms in common with a².

    That is the better form where a and b differ in sign, as in the smaller root of a quadratic.
    """
    for b in total.args:
        if any(f.is_Pow and f.exp == ONE / 2 and f.base.is_Add for f in sympy.Mul.make_args(b)):
            a = total - b
            difference = multiplied_out(b**2 - a**2)
            if _length(difference) < _length(multiplied_out(b**2)):
                return Choice(Above(ZERO, a * b), difference / (b - a), total)
    return None


def _length(total: Expr) -> int:
    return len(sympy.Add.make_args(total))


class _Differences:
    """Splits a formula into a constant and a change that is worked out without the constant.

    The constant is the value where the time and the state are 0, or else 0 itself.
    """

    def __init__(self, constants: Set[Symbol]) -> None:
        self.constants = constants

    def of_sum(self, total: Expr) -> Expr | None:
        """If the constants cancel, the sum of the changes, for as long as those are small."""
        parts = list(map(self.split, total.args))
        near = [
            (term, c)
            for term, (c, change) in zip(total.args, parts, strict=True)
            if c != 0 and change != 0
        ]
        changes = sympy.Add(*(change for _, change in parts))
        if not near or sympy.Add(*(c for c, _ in parts)) != 0 or not is_finite_real(changes):
            return None
        term, constant = near[0]
        size = abs(constant) if constant.is_Rational else Absolute(constant)
        is_small = Above(size / 2, Absolute(term - constant))
        return Choice(is_small, changes, total)

    def split(self, expr: Expr) -> tuple[Expr, Expr]:
        if symbols_of(expr) <= self.constants:
            return expr, ZERO
        if expr.is_Add:
            constants, changes = zip(*map(self.split, expr.args), strict=True)
            return sympy.Add(*constants), sympy.Add(*changes)
        if expr.is_Mul:
            first, rest = expr.args[0], sympy.Mul(*expr.args[1:])
            (a, da), (b, db) = self.split(first), self.split(rest)
            return (a * b, da * rest + a * db) if a * b != 0 else (ZERO, expr)
        if expr.is_Pow:
            return self._of_power(expr)
        if isinstance(expr, sympy.exp | sympy.log | sympy.cos):
            return self._of_function(expr)
        return ZERO, expr

    def _of_function(self, expr: Expr) -> tuple[Expr, Expr]:
        u, du = self.split(expr.args[0])
        if isinstance(expr, sympy.exp):
            return sympy.exp(u), sympy.exp(u) * expm1(du, evaluate=False)
        if isinstance(expr, sympy.cos):
            return sympy.cos(u), -2 * sympy.sin(u + du / 2) * sympy.sin(du / 2)
        return (_logarithm(u), log1p(du / u, evaluate=False)) if u != 0 else (ZERO, expr)

    def _of_power(self, power: Expr) -> tuple[Expr, Expr]:
        (u, du), (v, dv) = self.split(power.base), self.split(power.exp)
        if u == 0 or u.is_negative:
            return ZERO, power
        if power.exp == -1:
            return 1 / u, -du / (u * power.base)
        growth = dv * _logarithm(u) + (power.exp * log1p(du / u, evaluate=False) if du != 0 else 0)
        change = u**v * expm1(growth, evaluate=False)
        for base in dict.fromkeys([u, power.base]):  # a base of 0 or less has no logarithm
            change = change if base.is_Number else Choice(Above(base, ZERO), change, power - u**v)
        return u**v, change
