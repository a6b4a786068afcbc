"""The kernel's values from short text. No SymPy is involved, so nothing is simplified."""

import ast
from fractions import Fraction

import pytest

from symseir.kernel import terms
from symseir.kernel.intervals import INF, Interval
from symseir.kernel.setting import Setting
from symseir.kernel.statements import Face, Flow, Model
from symseir.kernel.terms import Term, number, variable
from symseir.kernel.verdicts import Rejected

TINY = Fraction(1, 10**30)
_LEAVES = {"t": terms.TIME, "middle": terms.MIDDLE, "pi": Term("pi")}
_SIGNS = {ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.Lt: ">", ast.LtE: ">="}


def term(text):
    """Python's syntax, with iff(test, a, b) for `if`."""
    return text if isinstance(text, Term) else _term(ast.parse(str(text), mode="eval").body)


def _term(node):
    match node:
        case ast.Constant():
            return number(Fraction(str(node.value)))
        case ast.Name():
            return _LEAVES.get(node.id) or variable(node.id)
        case ast.UnaryOp():
            return _joined("*", number(-1), _term(node.operand))
        case ast.Compare(ops=[sign], comparators=[right]):
            sides = (_term(node.left), _term(right))
            return Term(
                _SIGNS[type(sign)], sides[::-1] if type(sign) in (ast.Lt, ast.LtE) else sides
            )
        case ast.Call():
            return Term({"iff": "if"}.get(node.func.id, node.func.id), tuple(map(_term, node.args)))
    a, b = _term(node.left), _term(node.right)
    if isinstance(node.op, ast.Sub):
        b = _joined("*", number(-1), b)
    if isinstance(node.op, ast.Div):
        b = number(1 / b.value) if b.op == "number" and b.value else terms.power(b, -1)
    if isinstance(node.op, ast.Pow):
        return Term("^", (a, b))
    return _joined("+" if isinstance(node.op, ast.Add | ast.Sub) else "*", a, b)


def _joined(op, a, b):
    if a.op == b.op == "number":
        return number(a.value + b.value if op == "+" else a.value * b.value)
    if op == "*" and a is terms.ONE:
        return b
    return Term(op, (*a.args, b) if a.op == op else (a, b))


def exact(value):
    return value if value in (INF, -INF) else Fraction(str(value))


def side(ends):
    return Interval(*map(exact, ends)) if isinstance(ends, tuple) else Interval.point(exact(ends))


def box(**sides):
    return {term(name): side(ends) for name, ends in sides.items()}


def weights(**by_name):
    return tuple((term(name), exact(weight)) for name, weight in by_name.items())


def face(top, moves=False, **by_name):
    return Face(weights(**by_name), exact(top), moves)


def model(start, flows, *, stops=(0, 10), cancelled=(), series=None, equations=None, **constants):
    """`flows` maps each rate to its changes. A constant that is a pair is a range."""
    own = tuple(Flow(term(rate), weights(**changes)) for rate, changes in flows.items())
    sums = (
        terms.weighted_sum((term(r), exact(c[x])) for r, c in flows.items() if x in c)
        for x in start
    )
    return Model(
        name="test",
        compartments=tuple(map(term, start)),
        start=tuple(map(term, start.values())),
        equations=tuple(map(term, equations) if equations else sums),
        flows=own,
        cancelled=tuple(map(term, cancelled)),
        parameters=tuple((term(p), term(v)) for p, v in constants.items() if type(v) is not tuple),
        ranges=tuple((term(p), side(v)) for p, v in constants.items() if type(v) is tuple),
        series=tuple((term(name), each) for name, each in (series or {}).items()),
        stops=tuple(map(exact, stops)),
    )


def setting(*arguments, lookahead=1, **more):
    return Setting(model(*arguments, **more), exact(lookahead))


def domain(*faces, **constants):
    """Of the compartments x, y and z."""
    return setting({"x": 0, "y": 0, "z": 0}, {}, **constants).domain(faces)


def rejected(complaint):
    return pytest.raises(Rejected, match=complaint)
