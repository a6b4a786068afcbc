"""The printer of the plain target."""

import textwrap
from collections.abc import Iterable

from symseir.codegen.statements import Guard, Held
from symseir.codegen.targets.shared.printer import (
    ExpressionPrinter,
    ProgramPrinter,
    listed,
    literal,
)
from symseir.expressions.nodes import Expr

_WIDTH = 76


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
        """An error takes along the amounts that were worked out, so that its flow can be named."""
        routine, amounts = self.program.evaluation, list(map(self.name, self.program.amounts))
        lines = [*routine.clock, *routine.body]
        if not amounts:
            return self.body(lines)
        end = 1 + [getattr(line, "name", None) for line in lines].index(self.program.amounts[-1])
        rates, rest = self.body(lines[:end]), self.body(lines[end:])
        return [
            " = ".join([*amounts, "None"]),
            "try:",
            *(textwrap.indent(line, "    ") for line in rates),
            "except (ArithmeticError, ValueError) as _fault:",
            textwrap.indent(f"_fault.amounts = {self.wrapped(amounts)}\nraise", "    "),
            *rest,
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

    def wrapped(self, items: Iterable[object]) -> str:
        """A tuple of many short items."""
        text = " ".join(f"{item},".replace(" ", "\0") for item in items)
        lines = [line.replace("\0", " ") for line in textwrap.wrap(text, _WIDTH)]
        return f"({''.join(lines)})" if len(lines) < 2 else "\n    ".join(["(", *lines]) + "\n)"
