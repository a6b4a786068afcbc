"""The printer of the plain target."""

import textwrap
from collections.abc import Sequence

from symseir.codegen.statements import Guard, Held, Statement
from symseir.codegen.targets.shared.printer import (
    ExpressionPrinter,
    ProgramPrinter,
    listed,
    literal,
    wrapped,
)
from symseir.expressions.nodes import Expr


class _ScalarPrinter(ExpressionPrinter):
    zero = "_ZERO"  # Python compares and adds two floats faster than a float and an integer

    def comparison(self, expr: Expr) -> str:
        plain = super().comparison(expr)
        return f"held.get({expr.args[1]}, {plain})" if isinstance(expr, Held) else plain


class PythonPrinter(ProgramPrinter):
    expression_printer = _ScalarPrinter
    setup_printer = ExpressionPrinter

    def guard(self, statement: Guard) -> list[str]:
        """One test covers the usual case. The run time settles the rest, flow by flow."""
        tests = " and ".join(f"{self.name(each.left)} >= _ZERO" for each in statement.remainders)
        amounts = listed(list(map(self.expressions.text, statement.amounts)))
        call = f"return settle(t, g, state, {amounts})"
        condition = f"itemise or (not ({tests}) and settle)" if tests else "itemise"
        return [f"if {condition}:", textwrap.indent(call, "    ")]

    def evaluation_lines(self) -> list[str]:
        routine, amounts = self.program.evaluation, self.program.amounts
        lines, text = [*routine.clock, *routine.body], []
        if not amounts:
            return self.body(lines)
        if matrix := routine.matrix:
            end = [line is matrix for line in lines].index(True)
            text, lines = self._watched(lines[:end], matrix.needs[: len(amounts)]), lines[end:]
        end = 1 + [getattr(line, "name", None) for line in lines].index(amounts[-1])
        return [*text, *self._watched(lines[:end], amounts), *self.body(lines[end:])]

    def _watched(self, lines: Sequence[Statement], results: Sequence[Expr]) -> list[str]:
        """An error takes along a result for each flow, so that the one at fault can be named."""
        names = list(map(self.expressions.text, results))
        unset = dict.fromkeys(self.name(x) for x in results if x.is_Symbol)
        if not lines:
            return []
        return [
            *([" = ".join([*unset, "None"])] if unset else []),
            "try:",
            *(textwrap.indent(line, "    ") for line in self.body(lines)),
            "except (ArithmeticError, ValueError) as _fault:",
            textwrap.indent(f"_fault.amounts = {wrapped(names)}\nraise", "    "),
        ]

    def flow_table(self) -> list[str]:
        """For each flow: the name of its amount, its label, and what it does to which entry."""
        return [
            f"({literal(self.name(amount))}, {literal(flow.label)}, {self.changes_of(flow)})"
            for amount, flow in zip(self.program.amounts, self.program.system.flows, strict=True)
        ]

    def leg_table(self) -> list[str]:
        rows = []
        for each in self.program.legs or ():
            legs = ", ".join(f"({i}, {j}, {self.scalars.text(share)})" for i, j, share in each.legs)
            rows.append(f"([{legs}], {list(each.doubtful)})")
        return rows

    wrapped = staticmethod(wrapped)
