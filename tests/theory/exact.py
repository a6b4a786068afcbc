"""Formulas in exact fractions. This shares no code with symseir."""

import ast
import math
import operator
from fractions import Fraction

OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
}
FUNCTIONS = {"min": min, "max": max, "abs": abs}
ROUNDED = {"exp": math.exp, "log": math.log, "cos": math.cos, "sin": math.sin, "sqrt": math.sqrt}


def value(text, names):
    """A name may stand for a function. Those of ROUNDED give the fraction of a float."""
    return _value(ast.parse(str(text).replace("^", "**"), mode="eval").body, names)


def _value(node, names):
    match node:
        case ast.Constant():
            return Fraction(str(node.value))
        case ast.Name():
            return names[node.id] if node.id != "pi" else Fraction(math.pi)
        case ast.UnaryOp():
            return -_value(node.operand, names)
        case ast.BinOp():
            sides = _value(node.left, names), _value(node.right, names)
            return Fraction(OPERATORS[type(node.op)](*sides))
        case ast.Compare():
            sides = [_value(each, names) for each in (node.left, *node.comparators)]
            links = zip(node.ops, sides, sides[1:], strict=False)
            return all(OPERATORS[type(sign)](a, b) for sign, a, b in links)
        case ast.Call(func=ast.Name("piecewise"), args=[a, test, b]):
            return _value(a if _value(test, names) else b, names)
    function = (FUNCTIONS | ROUNDED | names)[node.func.id]
    return Fraction(function(*(_value(each, names) for each in node.args)))


def with_abbreviations(where, names):
    names = dict(names)
    for name, formula in where.items():
        names[name] = value(formula, names)
    return names


def over_six_decades(generator):
    return Fraction(generator.randint(10, 99), 30) * Fraction(10) ** generator.randint(-3, 3)
