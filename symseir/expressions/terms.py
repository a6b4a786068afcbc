"""Between our expressions and the kernel's terms. One node becomes one node."""

from fractions import Fraction
from functools import lru_cache

import sympy
from sympy.core.function import AppliedUndef

from symseir.expressions.functions import SMOOTH_FUNCTIONS
from symseir.expressions.nodes import (
    COMPARISONS,
    MIDDLE,
    TIME,
    Absolute,
    Choice,
    Comparison,
    Divided,
    Expr,
    Floor,
    Maximum,
    Minimum,
    Modulo,
    fraction,
    is_finite_real,
    rational,
)
from symseir.kernel import terms
from symseir.kernel.terms import ONE, Term, number, variable

_OPERATIONS = {
    sympy.Add: "+",
    sympy.Mul: "*",
    sympy.Pow: "^",
    Minimum: "min",
    Maximum: "max",
    Absolute: "abs",
    Floor: "floor",
    Modulo: "mod",
    Choice: "if",
    Divided: "limit",
    **{function: function.__name__ for function in SMOOTH_FUNCTIONS},
}
_LEAVES = {
    TIME: terms.TIME,
    MIDDLE: terms.MIDDLE,
    sympy.pi: Term("pi"),
    sympy.E: Term("exp", (ONE,)),
}
_NODES = {op: node for node, op in _OPERATIONS.items()} | COMPARISONS
_EXPRESSIONS = {term: expr for expr, term in _LEAVES.items()} | {terms.MIDDLE: TIME}


@lru_cache(maxsize=2**17)
def to_term(expr: Expr) -> Term:
    if expr in _LEAVES:
        return _LEAVES[expr]
    if not (expr.args or is_finite_real(expr)):  # a search has put numbers into a logarithm, say
        return Term("log", (number(Fraction(-1)),))
    if not expr.args:
        return variable(expr.name) if expr.is_Symbol else number(fraction(expr))
    args = tuple(map(to_term, expr.args))
    if isinstance(expr, AppliedUndef):
        return Term("unknown", args, expr.name)
    return Term(expr.sign if isinstance(expr, Comparison) else _OPERATIONS[expr.func], args)


@lru_cache(maxsize=2**15)
def symbolic_term(expr: Expr) -> Term:
    """For a statement with symbols, in which a function without a definition is any function."""
    if not expr.has(AppliedUndef):
        return to_term(expr)
    op = "call" if isinstance(expr, AppliedUndef) else to_term(expr).op
    return Term(op, tuple(map(symbolic_term, expr.args)), to_term(expr).value)


@lru_cache(maxsize=2**15)
def to_expression(term: Term) -> Expr:
    """For showing."""
    if term in _EXPRESSIONS:
        return _EXPRESSIONS[term]
    if not term.args:
        return sympy.Symbol(term.value) if term.op == "variable" else rational(term.value)
    node = sympy.Function(term.value) if term.op in ("unknown", "call") else _NODES[term.op]
    return node(*map(to_expression, term.args))
