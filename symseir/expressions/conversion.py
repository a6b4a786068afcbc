"""Between ordinary SymPy expressions and our expression language."""

from collections.abc import Callable, Collection
from functools import reduce

import sympy
from sympy.core.function import AppliedUndef

from symseir.errors import InputError
from symseir.expressions.functions import BY_NODE, SMOOTH_FUNCTIONS
from symseir.expressions.grammar import (
    BUILT_IN_FUNCTIONS,
    build,
    defined_with,
    in_branches,
    needs_of_power,
)
from symseir.expressions.nodes import (
    COMPARISONS,
    ONE,
    TIME,
    ZERO,
    Absolute,
    Choice,
    Comparison,
    Divided,
    Expr,
    Floor,
    Maximum,
    Minimum,
    Modulo,
    Node,
    Unexamined,
    both,
    either,
    negation,
    rational,
)
from symseir.expressions.numbers import exact
from symseir.expressions.spelling import normal_text

_FOLDS: dict[type, Callable[[Expr, Expr], Expr]] = {
    sympy.Min: Minimum,
    sympy.Max: Maximum,
    sympy.And: both,
    sympy.Or: either,
}
_OWN_FUNCTIONS: dict[type, Callable[..., Expr]] = {
    sympy.Not: negation,
    sympy.Abs: Absolute,
    sympy.floor: Floor,
    sympy.ceiling: lambda x: -Floor(-x),
    sympy.Mod: Modulo,
}
_NODES = {each.in_sympy: node for node, each in BY_NODE.items() if each.in_sympy}


def from_sympy(expr: Expr, declared: Collection[str]) -> Expr:
    """Symbols are matched by name and lose their assumptions; floats become their decimals."""
    if expr.is_Symbol:
        name = normal_text(expr.name)
        is_time = expr == TIME or name == "t"
        return TIME if is_time and "t" not in declared else sympy.Symbol(name)
    if expr.is_Rational or expr in (sympy.pi, sympy.E):
        return expr
    if expr.is_Float:
        return rational(exact(float(expr) if expr._prec <= 53 else str(expr)))
    if expr in (sympy.true, sympy.false):
        return ONE if expr else ZERO
    if isinstance(expr, sympy.Piecewise):
        if expr.args[-1].cond != sympy.true:
            raise InputError("a Piecewise needs a last branch (value, True)")
        result = from_sympy(expr.args[-1].expr, declared)
        for value, condition in reversed(expr.args[:-1]):
            result = Choice(from_sympy(condition, declared), from_sympy(value, declared), result)
        return result
    return _own_node(expr, [from_sympy(arg, declared) for arg in expr.args])


def denominators_of(expr: Expr, declared: Collection[str]) -> list[Expr]:
    """As a Reader keeps them for text. An unevaluated x/x, or a definition, may yet cancel them."""
    if isinstance(expr, sympy.Piecewise):
        found: list[Expr] = []
        for value, condition in reversed(expr.args):
            own, test = denominators_of(value, declared), from_sympy(condition, declared)
            found = [*in_branches(test, own, found), *denominators_of(condition, declared)]
        return found
    found = [each for arg in expr.args for each in denominators_of(arg, declared)]
    if isinstance(expr, sympy.Pow):
        found += needs_of_power(*(from_sympy(arg, declared) for arg in expr.args))
    elif isinstance(expr, sympy.log | sympy.loggamma):
        found.append(defined_with(sympy.log(from_sympy(expr.args[0], declared))))
    elif isinstance(expr, sympy.Mod):
        found.append(from_sympy(expr.args[1], declared))
    return list(dict.fromkeys(found))


def _own_node(expr: Expr, args: list[Expr]) -> Expr:
    """Our node for the head of a SymPy expression, over arguments that are ours already."""
    if expr.is_Relational:
        return COMPARISONS[expr.rel_op](*args)
    if expr.func in _FOLDS:
        return reduce(_FOLDS[expr.func], args)
    if expr.func in _OWN_FUNCTIONS:
        return _OWN_FUNCTIONS[expr.func](*args)
    if expr.func in _NODES:
        return build(_NODES[expr.func], args)
    if isinstance(expr, sympy.sinc):
        return sympy.sin(args[0]) / args[0]
    if isinstance(expr, AppliedUndef):
        if not args:
            raise InputError(f"{expr.name}() has no argument; make it a symbol, or a function of t")
        return sympy.Function(normal_text(expr.name))(*args)
    if expr.func in SMOOTH_FUNCTIONS or isinstance(expr, (sympy.Add, sympy.Mul, sympy.Pow, Node)):
        return build(expr.func, args)
    raise InputError(
        f"{type(expr).__name__} is not supported; the functions are "
        + ", ".join(BUILT_IN_FUNCTIONS[:-1])
    )


def to_sympy(expr: Expr) -> Expr:
    """The same function, in the forms that the rest of SymPy knows."""
    if not expr.args:
        return sympy.Symbol("t") if expr == TIME else expr
    if isinstance(expr, Choice):
        condition, a, b = expr.args
        return sympy.Piecewise((to_sympy(a), _to_condition(condition)), (to_sympy(b), True))
    if isinstance(expr, Comparison):
        return sympy.Piecewise((1, _to_condition(expr)), (0, True))
    args = [to_sympy(arg) for arg in expr.args]
    if isinstance(expr, Divided):
        return args[0] / (args[1] - args[2]) ** args[3]
    own = {Minimum: sympy.Min, Maximum: sympy.Max, Absolute: sympy.Abs}
    own |= {Floor: sympy.floor, Modulo: sympy.Mod}
    if expr.func in BY_NODE and (in_sympy := BY_NODE[expr.func].in_sympy):
        return in_sympy(*args, evaluate=not isinstance(expr, Unexamined))
    return own.get(expr.func, expr.func)(*args)


def _to_condition(condition: Expr) -> Expr:
    if isinstance(condition, Comparison):
        return sympy.Rel(*map(to_sympy, condition.args), condition.sign)
    if isinstance(condition, Choice):
        test, a, b = map(_to_condition, condition.args)
        return test | b if a == sympy.true else (test & a) | (~test & b)
    return sympy.Ne(to_sympy(condition), 0)
