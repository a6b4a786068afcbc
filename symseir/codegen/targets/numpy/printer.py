"""The printer of the NumPy target, in which every name stands for an array over the members."""

from fractions import Fraction

from symseir.codegen.statements import Guard, Lost
from symseir.codegen.targets.shared.printer import ExpressionPrinter, ProgramPrinter
from symseir.expressions.functions import BY_NAME
from symseir.expressions.nodes import Choice, Expr, either
from symseir.expressions.printer import ATOM, LOOSEST, Printed

_NAMES = {"min": "minimum", "max": "maximum", "pow": "power"}


def _first_of(test: Expr) -> Expr:
    """A part that holds wherever the whole does. For a lost time it seldom holds, and is cheap."""
    if not isinstance(test, Choice) or (test.args[1] != 1 and test.args[2] != 0):
        return test
    first, _, other = test.args
    return _first_of(first) if other == 0 else either(_first_of(first), _first_of(other))


class ArrayPrinter(ExpressionPrinter):
    module = "np"

    def function(self, name: str) -> str:
        return (name in BY_NAME and BY_NAME[name].in_numpy) or f"np.{_NAMES.get(name, name)}"

    def constant(self, value: Fraction) -> str:
        return f"np.float64({float(value)!r})"

    def lost(self, reason: str) -> str:
        return "np.nan"

    def choice(self, expr: Expr) -> Printed:
        a, b = (self.branch(branch, LOOSEST) for branch in expr.args[1:])
        test, where = expr.args[0], f"np.where({self.condition(expr.args[0])}, {a}, {b})"
        if isinstance(expr.args[1], Lost) and (first := _first_of(test)) != test:
            return f"({where} if np.any({self.condition(first)}) else {b})", ATOM
        return where, ATOM

    def connect(self, word: str, parts: list[Expr]) -> str:
        return f"np.logical_{word}({', '.join(map(self.condition, parts))})"


class NumpyPrinter(ProgramPrinter):
    expression_printer = setup_printer = ArrayPrinter

    def guard(self, statement: Guard) -> list[str]:
        lines = []
        for each in statement.remainders:
            left, slack = self.name(each.left), self.expressions.text(each.slack)
            lines.append(f"if not {left}.min() >= 0:")
            lines.append(f"    {left} = _settled({left}, {self.name(each.held)}, {slack}, t / g)")
        return lines
