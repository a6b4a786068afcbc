"""The printer of the NumPy target, in which every name stands for an array over the members."""

from fractions import Fraction

from symseir.codegen.statements import Guard
from symseir.codegen.targets.shared.printer import ExpressionPrinter, ProgramPrinter
from symseir.expressions.functions import BY_NAME
from symseir.expressions.nodes import Expr
from symseir.expressions.printer import ATOM, LOOSEST, Printed

_NAMES = {"min": "minimum", "max": "maximum", "pow": "power"}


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
        return f"np.where({self.condition(expr.args[0])}, {a}, {b})", ATOM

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
