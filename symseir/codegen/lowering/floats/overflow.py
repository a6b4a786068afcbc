"""Forms whose parts stay within the range of floats. The run time deals with what is left."""

from collections.abc import Callable
from functools import cache, reduce

import sympy
from sympy.codegen.cfunctions import log1p

from symseir.codegen.statements import InRange, Product, Sum, added
from symseir.expressions.functions import BY_NODE
from symseir.expressions.nodes import (
    ONE,
    ZERO,
    Above,
    Absolute,
    AtLeast,
    Choice,
    Comparison,
    Equal,
    Expr,
    Maximum,
    both,
    either,
    negation,
    nodes_of,
)

_LARGE = 10**20 * ONE  # less than this, over the largest float, is as good as 0
STEEP_POWER = 4  # above it, the power of an everyday number may leave the range


def without_overflow(node: Expr, may_be_negative: Callable[[Expr], bool]) -> Expr:
    if node.is_Pow:
        is_scalable = node.base.is_Add and not node.exp.is_positive
        if is_scalable and (scaled := _scaled_sum(node, may_be_negative)) != node:
            return scaled
        if (node.exp.is_Number and abs(node.exp) >= 1) or not may_overflow(node.base):
            return node
        is_no_root = [] if node.exp.is_Number else [AtLeast(Absolute(node.exp), ONE)]
        return _finite(node.base, *is_no_root) ** node.exp
    if isinstance(node, log1p) and isinstance(node.args[0], sympy.exp):
        x = node.args[0].args[0]
        return Maximum(x, ZERO) + log1p(sympy.exp(-Absolute(x)), evaluate=False)
    if isinstance(node, sympy.log | log1p) and may_overflow(node):
        return node.func(_finite(node.args[0]), evaluate=False)
    return _with_divisors_checked(_with_scale_cancelled(node)) if node.is_Mul else node


def may_overflow(expr: Expr) -> bool:
    return _is_steep(expr) or expr.has(sympy.exp) or _is_hyperbolic(expr)


def _is_hyperbolic(expr: Expr) -> bool:
    functions = (BY_NODE.get(node.func) for node in nodes_of([expr]))
    return any(f and f.halves for f in functions)


def _finite(x: Expr, *excuses: Expr) -> Expr:
    """x + 0·x has no value once x has overflowed.

    Its logarithm or a root is still within the range, so 1/log(∞) = 0 would be wrong in silence.
    At a pole, as that of (K/R)^n where R is empty, x is truly infinite and the limit is right.
    """
    bases = (n.base for n in nodes_of([x]) if n.is_Pow and not n.exp.is_positive)
    poles = [Equal(base, ZERO) for base in bases if base.is_polynomial() and base.free_symbols]
    is_excused = reduce(either, [*excuses, *dict.fromkeys(poles)], ZERO)
    return Sum(x, Choice(both(Above(x, ONE), negation(is_excused)), Product(ZERO, x), ZERO))


def overflow_factor(formula: Expr, read: Callable[[Expr], Expr]) -> Expr:
    """1, but without a value where a condition compares a part that has lost its value here.

    An ensemble would take that condition for false. `read` gives a part the form that a run has.
    """

    @cache
    def doubt(expr: Expr) -> Expr:
        parts = list(map(doubt, expr.args))
        if isinstance(expr, Choice) and parts[1] != parts[2]:
            parts[1:] = [Choice(read(expr.args[0]), *parts[1:])]
        if isinstance(expr, Comparison):
            sides = map(read, filter(may_overflow, expr.args))
            parts += [_if_out_of_range(x) for x in sides if x.has(InRange, Product)]
        return added([part for part in dict.fromkeys(parts) if part != 0])

    has_conditions = any(isinstance(node, Comparison) for node in nodes_of([formula]))
    return Sum(ONE, doubt(formula)) if has_conditions and doubt(formula) != 0 else ONE


def _if_out_of_range(x: Expr) -> Expr:
    """0, or else no value. A divisor of empty compartments is truly 0, and not out of range."""
    has_a_value = Equal(x, x)
    for divisor in (n.args[0] for n in nodes_of([x]) if isinstance(n, InRange)):
        has_a_value = either(has_a_value, _is_truly_zero(divisor))
    return Choice(has_a_value, ZERO, x)


def _is_truly_zero(x: Expr) -> Expr:
    """A condition that no underflow meets."""
    if x.is_Add or x.is_Mul:
        return reduce(both if x.is_Add else either, map(_is_truly_zero, x.args))
    if x.is_Pow:
        return ZERO if x.exp.is_negative else _is_truly_zero(x.base)
    return Equal(x, ZERO) if x.is_Symbol else ZERO


def split_exponential(term: Expr) -> tuple[Expr, Expr]:
    """c and a, where term = c·e^a."""
    factors = sympy.Mul.make_args(term)
    powers = [f for f in factors if isinstance(f, sympy.exp)]
    rest = sympy.Mul(*(f for f in factors if f not in powers))
    return rest, sympy.Add(*(power.args[0] for power in powers))


def _scaled_sum(power: Expr, may_be_negative: Callable[[Expr], bool]) -> Expr:
    """(Σ c·e^a)^v = e^(v·m)·(Σ c·e^(a − m))^v. With m the largest a, no term is huge."""
    terms = list(map(split_exponential, power.base.args))
    exponents = list(dict.fromkeys(a for _, a in terms))
    if ZERO in exponents and not any(may_be_negative(-a) for a in exponents if a != 0):
        return power
    largest = reduce(Maximum, exponents)
    scaled = sympy.Add(*(c * sympy.exp(_plus(a, -largest)) for c, a in terms))
    return sympy.exp(power.exp * largest) * scaled**power.exp


def _with_scale_cancelled(product: Expr) -> Expr:
    """The e^(v·m) above joins the exponentials of its numerator, which may be as large."""
    if not any(isinstance(factor, sympy.exp) for factor in product.args):
        return product
    rest, exponent = split_exponential(product)
    scale = sympy.Add(*(term for term in sympy.Add.make_args(exponent) if term.has(Maximum)))
    return product if scale == 0 else rest * sympy.exp(_plus(exponent - scale, scale))


def _plus(a: Expr, b: Expr) -> Expr:
    """With a worked out first, so that a − max(a, …) is exactly 0 where a is the largest."""
    return b if a == 0 else Sum(a, b)


def _with_divisors_checked(product: Expr) -> Expr:
    """In x^n/(K^n + x^n), a divisor out of range would give a wrong number in silence.

    So would one that has overflowed in e^y/(1 + x^n), but only while e^y is large.
    """
    divisors = [f for f in product.args if f.is_Pow and f.exp.is_Rational and f.exp < 0]
    steep = [f for f in divisors if f.base.is_Add and _is_steep(f.base)]
    others = [f for f in product.args if f not in divisors]
    if steep and any(map(_is_steep, others)):
        return sympy.Mul(*(1 / InRange(f.base**-f.exp) if f in steep else f for f in product.args))
    steep += [f for f in divisors if _is_hyperbolic(f.base)]
    if not steep or (is_small := _is_small(others)) == 1:
        return product
    checked = {f: 1 / _finite(f.base**-f.exp, is_small) for f in steep}
    return sympy.Mul(*map(checked.get, product.args, product.args))


def _is_small(factors: list[Expr]) -> Expr:
    """A condition on those that have a way to be huge."""
    size = sympy.Mul(*(f for f in factors if may_overflow(f) or f.is_Number))
    if size.is_Number:
        return ONE if abs(size) < _LARGE else ZERO
    return Above(_LARGE, Absolute(size))


def _is_steep(expr: Expr) -> bool:
    powers = (node.exp for node in nodes_of([expr]) if node.is_Pow)
    return any(not power.is_Number or abs(power) > STEEP_POWER for power in powers)
