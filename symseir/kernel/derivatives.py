"""Derivatives, for the mean value theorem.

If a term and its derivative are both defined all over a box, the term is Lipschitz in x there, and
each of its difference quotients lies in the derivative's range. At a kink the derivative takes the
value of either side. Where the term may jump, the derivative holds a `steady` that is not defined.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache

from symseir.kernel.terms import (
    COMPARISONS,
    ONE,
    ZERO,
    Term,
    add,
    multiply,
    number,
    power,
    scaled,
    subtract,
)

_OUTER: dict[str, Callable[[Term, Term], Term]] = {
    "exp": lambda f, _: f,
    "log": lambda _, u: power(u, -1),
    "sin": lambda _, u: Term("cos", (u,)),
    "cos": lambda _, u: scaled(-1, Term("sin", (u,))),
    "sinh": lambda _, u: Term("cosh", (u,)),
    "cosh": lambda _, u: Term("sinh", (u,)),
    "tanh": lambda f, _: subtract(ONE, power(f, 2)),
    "atan": lambda _, u: power(add(ONE, power(u, 2)), -1),
    "erf": lambda _, u: multiply(
        number(2), power(Term("pi"), Fraction(-1, 2)), Term("exp", (scaled(-1, power(u, 2)),))
    ),
}


@lru_cache(maxsize=2**15)
def derivative(term: Term, x: Term) -> Term:
    if x not in term.variables or term is x:
        return ONE if term is x else ZERO
    op, args = term.op, term.args
    if op == "limit":
        return derivative(quotient_of(term), x)
    if op in (*COMPARISONS, "steady", "unknown", "call", "floor"):
        return Term("steady", (term,))
    if op == "lgamma":  # its derivative is not among the functions
        return Term("steady", args)
    if op == "mod":
        whole = Term("floor", (multiply(args[0], power(args[1], -1)),))
        return derivative(subtract(args[0], multiply(args[1], whole)), x)
    return _by_the_chain_rule(term, x, [derivative(arg, x) for arg in args])


def _by_the_chain_rule(term: Term, x: Term, slopes: list[Term]) -> Term:
    op, args = term.op, term.args
    if op == "+":
        return add(*slopes)
    if op == "*":
        varying = (k for k, slope in enumerate(slopes) if slope is not ZERO)
        return add(*(multiply(*args[:k], slopes[k], *args[k + 1 :]) for k in varying))
    if op == "^":
        return _of_power(term, slopes[0], slopes[1])
    if op in _OUTER:
        return multiply(_OUTER[op](term, args[0]), slopes[0])
    if op == "if":
        jump = Term("steady", args[:1]) if x in args[0].variables else ZERO
        return add(jump, Term("if", (args[0], *slopes[1:])))
    if op == "abs":
        return Term("if", (Term(">", (args[0], ZERO)), slopes[0], scaled(-1, slopes[0])))
    return Term("if", (Term(">", args if op == "max" else args[::-1]), *slopes))


def _of_power(term: Term, base_slope: Term, exponent_slope: Term) -> Term:
    base, exponent = term.args
    if exponent is ZERO:
        return ZERO
    less_one = number(exponent.value - 1) if exponent.op == "number" else add(exponent, number(-1))
    lowered = Term("^", (base, less_one))
    along_base = multiply(exponent, lowered, base_slope)
    if exponent_slope is ZERO:
        return along_base
    return add(along_base, multiply(term, Term("log", (base,)), exponent_slope))


@lru_cache(maxsize=256)
def quotient_of(limit: Term) -> Term:
    """The same function away from the point, and undefined at it."""
    u, x, point, order = limit.args
    return multiply(u, power(subtract(x, point), -order.value))
