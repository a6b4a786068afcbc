"""The expression language, as SymPy trees.

Sums, products, powers and smooth functions are SymPy's own. The rest are nodes defined here,
because SymPy's Min, Abs and Piecewise rewrite themselves as they are built, slowly and not always
on the reals. A condition is an expression whose value is 0 or 1.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeAlias

import sympy
from sympy.core.function import AppliedUndef

Expr: TypeAlias = Any
Symbol: TypeAlias = Any

# Users' symbols carry no assumptions, so a model's own `t` is another symbol than this one.
# It is not declared real, or SymPy would turn sqrt(t^2) into an Abs of its own.
TIME = sympy.Symbol("t", finite=True)
# A step never straddles a jump, so its middle tells on which side all of its stages lie.
MIDDLE = sympy.Symbol("middle", finite=True)
ZERO, ONE = sympy.S.Zero, sympy.S.One


class Node(sympy.Function):  # type: ignore[misc]
    """A function that SymPy knows nothing about, and so leaves alone."""

    is_commutative = True

    def _eval_evalf(self, prec: int) -> None:
        return None


class Minimum(Node):
    """min(a, b)"""


class Maximum(Node):
    """max(a, b)"""


class Absolute(Node):
    """|a|"""


class Floor(Node):
    """The largest whole number that is not above its argument."""

    @classmethod
    def eval(cls, x: Expr) -> Expr:
        return sympy.Integer(x.p // x.q) if x.is_Rational else None


class Modulo(Node):
    """mod(a, b) = a − b·floor(a/b), which lies between 0 and b."""

    @classmethod
    def eval(cls, a: Expr, b: Expr) -> Expr:
        return a - b * Floor(a / b) if b.is_zero or (a.is_Rational and b.is_Rational) else None


class Comparison(Node):
    """1 where `a sign b` holds, and 0 elsewhere."""

    sign: str


class Above(Comparison):
    sign = ">"


class AtLeast(Comparison):
    sign = ">="


class Equal(Comparison):
    sign = "=="


class Choice(Node):
    """Choice(condition, a, b) is a where the condition holds, and b elsewhere."""

    @classmethod
    def eval(cls, condition: Expr, a: Expr, b: Expr) -> Expr:
        if condition.is_Number:
            return a if condition else b
        return a if a == b else None


class Divided(Node):
    """Divided(u, x, a, k) is u/(x − a)^k, continued to x = a, where u vanishes to order k."""


class Smooth(Node):
    """Smooth(condition, d) is the derivative d, which exists only where the condition is steady."""


class Unexamined:
    """To tell if a hyperbolic function is real, SymPy takes twice as long with each nesting."""

    def _eval_is_real(self) -> None:
        return None

    _eval_is_finite = _eval_is_real


class tanh(Unexamined, sympy.tanh):  # type: ignore[misc]
    def fdiff(self, argindex: int = 1) -> Expr:
        return 1 - self**2


class digamma(Node):
    """The derivative of lgamma. No formula of a model holds it, and its own is never needed."""


class lgamma(Node):
    """log Γ(x)"""

    def fdiff(self, argindex: int = 1) -> Expr:
        return digamma(self.args[0])


def rational(value: Fraction | int) -> Expr:
    return sympy.Rational(value.numerator, value.denominator)


def scaled(weight: Fraction | int, expr: Expr) -> Expr:
    return expr if weight == 1 else -expr if weight == -1 else rational(weight) * expr


def fraction(value: Expr) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def both(a: Expr, b: Expr) -> Expr:
    return Choice(a, b, ZERO)


def either(a: Expr, b: Expr) -> Expr:
    return Choice(a, ONE, b)


def negation(a: Expr) -> Expr:
    return Choice(a, ZERO, ONE)


COMPARISONS: dict[str, Callable[[Expr, Expr], Expr]] = {
    ">": Above,
    ">=": AtLeast,
    "<": lambda a, b: Above(b, a),
    "<=": lambda a, b: AtLeast(b, a),
    "==": Equal,
    "!=": lambda a, b: negation(Equal(a, b)),
}


@lru_cache(maxsize=2**17)
def symbols_of(expr: Expr) -> frozenset[Symbol]:
    """`free_symbols`, remembered: definitions make large shared subtrees."""
    if expr.is_Symbol:
        return frozenset([expr])
    return frozenset().union(*map(symbols_of, expr.args))


def by_name(symbols: Iterable[Symbol]) -> list[Symbol]:
    """Sets have no fixed order, and generated files must."""
    return sorted(symbols, key=lambda symbol: (symbol.name, symbol == TIME))


def nodes_of(exprs: Iterable[Expr]) -> Iterator[Expr]:
    """Every distinct subexpression, once, in a fixed order."""
    seen, pending = set(), list(exprs)[::-1]
    while pending:
        expr = pending.pop()
        if expr not in seen:
            seen.add(expr)
            yield expr
            pending += expr.args[::-1]


def rewriter(rule: Callable[[Expr], Expr]) -> Callable[[Expr], Expr]:
    """A function that applies `rule` from the leaves up, to each shared subtree once."""
    done: dict[Expr, Expr] = {}

    def rewrite(expr: Expr) -> Expr:
        if expr not in done:
            args = tuple(map(rewrite, expr.args))
            done[expr] = rule(expr if args == expr.args else expr.func(*args))
        return done[expr]

    return rewrite


def substitute(expr: Expr, values: Mapping[Symbol, Expr]) -> Expr:
    """Replace symbols, all at once."""
    if values.keys().isdisjoint(symbols_of(expr)):
        return expr
    if expr.is_Symbol:
        return values[expr]
    args = [substitute(arg, values) for arg in expr.args]
    if isinstance(expr, Divided) and args[1] != expr.args[1]:
        if args[1] == args[2]:
            return substitute(limit_of(expr), values)
        return args[0] / (args[1] - args[2]) ** args[3]
    return expr.func(*args)


def is_linear(formula: Expr, names: tuple[Symbol, ...]) -> bool:
    if not formula.is_polynomial(*names):
        return False
    return all(symbols_of(formula.diff(x)).isdisjoint(names) for x in names)


_LOST = (*map(type, (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I)), sympy.AccumBounds)


@lru_cache(maxsize=2**17)
def is_finite_real(expr: Expr) -> bool:
    """False where SymPy has met a division by zero or the root of a negative number."""
    return not isinstance(expr, _LOST) and all(map(is_finite_real, expr.args))


@lru_cache(maxsize=2**14)
def derivative(expr: Expr, x: Symbol) -> Expr:
    """The derivative; at a kink it takes either side's value, and at a jump it is not Smooth.

    The marks go around the whole, because inside a sum those of two jumps could cancel. lgamma is
    marked too, since its second derivative is not known here.
    """
    slope = slope_between_jumps(expr, x)
    for node in nodes_of([expr]):
        is_rough = isinstance(node, Comparison | AppliedUndef | Floor | Modulo | lgamma)
        if is_rough and x in symbols_of(node):
            slope = Smooth(node, slope)
    return slope


@lru_cache(maxsize=2**14)
def slope_between_jumps(expr: Expr, x: Symbol) -> Expr:
    if x not in symbols_of(expr) or expr == x:
        return ONE if expr == x else ZERO
    args = expr.args
    slopes = [slope_between_jumps(arg, x) for arg in args]
    if expr.is_Add:
        return sympy.Add(*slopes)
    if expr.is_Mul:
        return sympy.Add(
            *(sympy.Mul(*args[:k], slope, *args[k + 1 :]) for k, slope in enumerate(slopes))
        )
    if expr.is_Pow:
        base, power = args
        along_base = power * base ** (power - 1) * slopes[0]
        return along_base if slopes[1] == 0 else along_base + expr * sympy.log(base) * slopes[1]
    if expr.is_Function and type(expr).fdiff is not sympy.Function.fdiff:  # it has a derivative
        return expr.fdiff() * slopes[0]
    if isinstance(expr, Modulo):
        return slopes[0] - slopes[1] * stair_of(expr)
    if isinstance(expr, Divided):
        return slope_between_jumps(args[0] / (args[1] - args[2]) ** args[3], x)
    if isinstance(expr, Choice):
        return Choice(args[0], *slopes[1:])
    if isinstance(expr, Minimum | Maximum | Absolute):
        condition, first, second = as_choice(expr).args
        return Choice(condition, slope_between_jumps(first, x), slope_between_jumps(second, x))
    return slopes[1] if isinstance(expr, Smooth) else ZERO


def as_choice(kink: Expr) -> Expr:
    """min, max or abs, as a choice between two branches."""
    a, b = (kink.args[0], -kink.args[0]) if isinstance(kink, Absolute) else kink.args
    condition = Above(b, a) if isinstance(kink, Minimum) else Above(a, b)
    return Choice(condition, a, b, evaluate=False)


def stair_of(node: Expr) -> Expr:
    """The floor by which a floor or a mod jumps."""
    return Floor(node.args[0] / node.args[1]) if isinstance(node, Modulo) else node


def with_stair(node: Expr, stair: Expr) -> Expr:
    """A floor or a mod, with this in place of its `stair_of`."""
    return node.args[0] - node.args[1] * stair if isinstance(node, Modulo) else stair


def higher_derivative(expr: Expr, x: Symbol, order: int) -> Expr:
    for _ in range(order):
        expr = derivative(expr, x)
    return expr


def limit_of(divided: Expr) -> Expr:
    """The value of a Divided node at its point."""
    u, x, point, order = divided.args
    return substitute(higher_derivative(u, x, int(order)), {x: point}) / sympy.factorial(order)
