"""mpmath at a local precision, and expressions evaluated in it."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from types import SimpleNamespace
from typing import Any

import mpmath
import sympy

from symseir.expressions.functions import BY_NAME, SMOOTH_FUNCTIONS, Function
from symseir.expressions.nodes import (
    Absolute,
    Choice,
    Comparison,
    Divided,
    Expr,
    Floor,
    Maximum,
    Minimum,
    Modulo,
    Symbol,
    fraction,
    is_finite_real,
    limit_of,
    stair_of,
)


def context_with(digits: int) -> Any:
    """A context of its own, so that mpmath's global precision is never touched."""
    context = mpmath.MPContext()
    context.dps = digits
    return context


def fraction_of_mpf(value: Any) -> Fraction:
    sign, mantissa, exponent, _ = value._mpf_
    return (-1) ** int(sign) * int(mantissa) * Fraction(2) ** max(int(exponent), -100_000)  # type: ignore[no-any-return]


def real_functions(context: Any) -> Any:
    """What `math` offers, raising ValueError where mpmath would turn complex or infinite."""

    def real(function: Callable[..., Any]) -> Callable[..., Any]:
        def checked(*arguments: Any) -> Any:
            value = function(*arguments)
            if not isinstance(value, context.mpf) or context.isinf(value):
                raise ValueError("math domain error")
            return value

        return checked

    def within_range(x: Any) -> Any:
        """mpmath would work out any exponent, however long that took."""
        if abs(x) > 1e15:
            raise OverflowError("math range error")
        return x

    def exp(x: Any) -> Any:
        return context.exp(within_range(x)) if x > -1e15 else context.zero

    def of_the_table(each: Function) -> Callable[[Any], Any]:
        function = getattr(context, each.in_mpmath or each.name)
        if each.halves:
            return lambda x: function(within_range(x))
        return real(function) if each.is_of_positives else function

    found = {name: of_the_table(each) for name, each in BY_NAME.items()}
    found |= {x: getattr(context, x) for x in ("expm1", "inf", "frexp", "ldexp", "fsum", "floor")}
    found |= {"log1p": real(context.log1p), "sqrt": real(context.sqrt), "pow": real(context.power)}
    # math.lgamma is the logarithm of |Γ|, which has a value below 0 too.
    found |= {"exp": exp, "lgamma": real(lambda x: context.loggamma(x).real)}
    return SimpleNamespace(**found, pi=+context.pi)


class Evaluator:
    """Walks expression trees. It shares no code with the generated steppers that it checks."""

    def __init__(self, context: Any) -> None:
        self.context, self.functions = context, real_functions(context)
        self._numbers: dict[Expr, Any] = {sympy.pi: +context.pi, sympy.E: +context.e}

    def at(self, values: Mapping[Symbol, Any]) -> Callable[[Expr], Any]:
        known = dict(values)

        def value(expr: Expr) -> Any:
            result = known.get(expr)
            if result is None:
                result = known[expr] = self._node(expr, value)
            return result

        return value

    def _node(self, expr: Expr, value: Callable[[Expr], Any]) -> Any:
        context, args = self.context, expr.args
        if expr.is_Mul:
            product = value(args[0])
            for factor in args[1:]:
                product *= value(factor)
            return product
        if expr.is_Add:
            return context.fsum(map(value, args))
        if expr.is_Pow:
            if expr.exp.is_Integer:
                return value(expr.base) ** int(expr.exp)
            return self.functions.pow(*map(value, args))
        if not args:
            if expr not in self._numbers:
                if not is_finite_real(expr):  # as when a condition is put into a logarithm
                    raise ValueError("math domain error")
                self._numbers[expr] = context.convert(fraction(expr))
            return self._numbers[expr]
        if isinstance(expr, SMOOTH_FUNCTIONS) or expr.func is Floor:
            return getattr(self.functions, expr.func.__name__.lower())(value(args[0]))
        if isinstance(expr, Modulo):  # a caller may have given its stair a value
            return value(args[0]) - value(args[1]) * value(stair_of(expr))
        if isinstance(expr, Choice):
            return value(args[1] if value(args[0]) else args[2])
        if isinstance(expr, Comparison):
            a, b = map(value, args)
            return context.mpf({">": a > b, ">=": a >= b, "==": a == b}[expr.sign])
        if isinstance(expr, Divided):
            gap = value(args[1]) - value(args[2])
            return value(args[0]) / gap ** int(args[3]) if gap else value(limit_of(expr))
        folds: dict[type, Callable[..., Any]] = {Minimum: min, Maximum: max, Absolute: abs}
        return folds[expr.func](*map(value, args))
