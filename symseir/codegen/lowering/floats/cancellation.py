"""Forms of a sum that keep its digits where its terms nearly cancel.

A rate such as 1 − (1 − p)^S has an error of 1e-16 however small S is. So it would take more than
is there from a compartment that is nearly empty, even at a proved step.
"""

from collections.abc import Set
from functools import cache
from itertools import islice
from typing import Any

import sympy
from sympy.codegen.cfunctions import expm1, log1p

from symseir.expressions.expansion import multiplied_out
from symseir.expressions.functions import BY_NODE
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
_CHANGES = {node: each.change for node, each in BY_NODE.items() if each.change}
_SPLIT: Any = (sympy.Add, sympy.Mul, sympy.Pow, *_CHANGES)


def without_cancellation(node: Expr, constants: Set[Symbol]) -> Expr:
    if isinstance(node, sympy.log):
        return _logarithm(node.args[0])
    if not node.is_Add or len({term.as_coeff_Mul()[0] < 0 for term in node.args}) < 2:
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
        self.constants, self.constant = constants, cache(self._constant)

    def of_sum(self, total: Expr) -> Expr | None:
        """If the constants cancel, the sum of the changes, for as long as those are small."""
        near = [term for term in total.args if self.constant(term) not in (ZERO, term)]
        if not near or self.constant(total) != 0:
            return None
        changes, constant = sympy.Add(*map(self.change, total.args)), self.constant(near[0])
        size = abs(constant) if constant.is_Rational else Absolute(constant)
        is_small = Above(size / 2, Absolute(near[0] - constant))
        return Choice(is_small, changes, total) if is_finite_real(changes) else None

    def _constant(self, expr: Expr) -> Expr:
        if symbols_of(expr) <= self.constants:
            return expr
        if not isinstance(expr, _SPLIT):
            return ZERO
        parts = list(map(self.constant, expr.args))
        is_singular = parts[0].is_Number and parts[0] <= 0
        if (expr.is_Mul and ZERO in parts) or (is_singular and expr.func in (sympy.Pow, sympy.log)):
            return ZERO
        return _logarithm(*parts) if isinstance(expr, sympy.log) else expr.func(*parts)

    def change(self, expr: Expr) -> Expr:
        constant = self.constant(expr)
        if constant in (ZERO, expr):
            return expr - constant
        if expr.is_Add:
            return sympy.Add(*map(self.change, expr.args))
        first = expr.args[0]
        u, du = self.constant(first), self.change(first)
        if expr.is_Mul:
            rest = sympy.Mul(*expr.args[1:])
            return du * rest + u * self.change(rest)
        if expr.is_Pow:
            return self._change_of_power(expr, u, du)
        return _CHANGES[expr.func](u, du)

    def _change_of_power(self, power: Expr, u: Expr, du: Expr) -> Expr:
        if power.exp == -1:
            return -du / (u * power.base)
        growth = self.change(power.exp) * _logarithm(u)
        growth += power.exp * log1p(du / u, evaluate=False) if du != 0 else 0
        change = self.constant(power) * expm1(growth, evaluate=False)
        plain = power - self.constant(power)
        for base in dict.fromkeys([u, power.base]):  # a base of 0 or less has no logarithm
            change = change if base.is_Number else Choice(Above(base, ZERO), change, plain)
        return change
