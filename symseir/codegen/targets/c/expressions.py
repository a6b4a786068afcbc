"""Formulas in C, in the same order of operations as the plain target. See runtime/base.c."""

from fractions import Fraction

from symseir.codegen.statements import Held, InRange
from symseir.codegen.targets.c.spelling import double
from symseir.codegen.targets.shared.printer import ExpressionPrinter
from symseir.expressions.nodes import Above, AtLeast, Comparison, Equal, Expr
from symseir.expressions.printer import ATOM, Printed

_FUNCTIONS = {
    "min": "lesser",
    "max": "greater",
    "abs": "fabs",
    "pow": "power",
    "lgamma": "log_gamma",
}
_COMPARISONS = {Above: "above", AtLeast: "at_least", Equal: "equal"}
_MAY_BE_INFINITE = ("exp", "expm1", "log", "log1p", "sinh", "cosh")


class CExpressionPrinter(ExpressionPrinter):
    """A condition is a number, and both branches of a choice may be worked out."""

    module = ""

    def printed(self, expr: Expr) -> Printed:
        if isinstance(expr, Held):
            return f"held(at, {expr.args[1]}, {self.text(expr.args[0])})", ATOM
        if isinstance(expr, Comparison):
            return self.call(_COMPARISONS[expr.func], list(expr.args))
        if isinstance(expr, InRange):
            return self.call("in_range", list(expr.args))
        return super().printed(expr)

    def lost(self, reason: str) -> str:
        return "NAN"

    def pi(self) -> Printed:
        return "PI", ATOM

    def number(self, value: Fraction) -> Printed:
        return double(value), ATOM

    def quotient(self, above: list[str], below: list[str]) -> str:
        top, bottom = self.times.join(above), self.times.join(below)
        return f"{top} / nonzero({bottom})" if below else top

    def power(self, expr: Expr) -> Printed:
        return self.call("pow", list(expr.args))

    def call(self, name: str, args: list[Expr]) -> Printed:
        text, _ = super().call(name, args)
        return f"defined({text})" if name in _MAY_BE_INFINITE else text, ATOM

    def function(self, name: str) -> str:
        return _FUNCTIONS.get(name, name)

    def choice(self, expr: Expr) -> Printed:
        return self.call("choice", list(expr.args))


class WeightPrinter(CExpressionPrinter):
    """For the stages, which divide only by numbers."""

    def quotient(self, above: list[str], below: list[str]) -> str:
        top, bottom = self.times.join(above), self.times.join(below)
        return f"{top} / {bottom if len(below) == 1 else self.bracket(bottom)}" if below else top
