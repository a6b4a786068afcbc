"""The printer of the short stepper, whose formulas must suit numbers of any kind."""

import textwrap
from collections.abc import Iterable, Sequence
from fractions import Fraction

from symseir.codegen.lowering.short import Evaluation, ShortProgram
from symseir.codegen.statements import Assign, Routine, Sample
from symseir.codegen.targets.shared.printer import ExpressionPrinter, Identifiers, listed, literal
from symseir.expressions.functions import BY_NAME
from symseir.expressions.nodes import MIDDLE, Expr, Symbol, fraction, symbols_of
from symseir.expressions.numbers import exact_text
from symseir.expressions.precision import Evaluator, context_with
from symseir.expressions.printer import ATOM, Printed, text_of

_WIDTH = 88
_DIGITS = 60  # of a parameter that is not a fraction


class _AnyNumberPrinter(ExpressionPrinter):
    """No integer may be divided by another, for Python would give a float."""

    def constant(self, value: Fraction) -> str:
        return f"number({value})" if value.denominator == 1 else f'number("{exact_text(value)}")'

    def number(self, value: Fraction) -> Printed:
        return (str(value) if value.denominator == 1 else self.constant(value)), ATOM

    def branch(self, expr: Expr, binding: int) -> str:
        return self.constant(fraction(expr)) if expr.is_Integer else self.text(expr, binding)

    def power(self, expr: Expr) -> Printed:
        if expr.exp.is_Integer:
            return super().power(expr)
        return f"_power({self.text(expr.base)}, {self.text(expr.exp)})", ATOM

    def call(self, name: str, args: list[Expr]) -> Printed:
        text = super().call(name, args)[0]
        return f"number({text})" if name in ("min", "max", "abs", "floor") else text, ATOM

    def function(self, name: str) -> str:
        if name in BY_NAME and (own := BY_NAME[name].in_sympy) and own.__name__ != name:
            return f'(getattr(math, "{name}", None) or math.{own.__name__})'
        return super().function(name)


class _StagePrinter(ExpressionPrinter):
    def __init__(self, evaluation: str) -> None:
        super().__init__(str)
        self.evaluation = evaluation

    def constant(self, value: Fraction) -> str:
        return f'Fraction("{exact_text(value)}")'

    def printed(self, expr: Expr) -> Printed:
        if isinstance(expr, Evaluation):
            return f"{self.evaluation}({', '.join(map(self.text, expr.args))})", ATOM
        return super().printed(expr)


class ShortPrinter:
    def __init__(self, program: ShortProgram) -> None:
        self.name = Identifiers(program.system, also_reserved=["getattr", "SERIES"]).of
        self.evaluation_name = "euler" if program.scheme.is_convex else "slope"
        self.formulas = _AnyNumberPrinter(self.name)
        self.stages = _StagePrinter(self.evaluation_name)
        rhs = program.rhs
        read = [line.value for line in rhs.body if isinstance(line, Assign)]
        read += [line.at for line in rhs.clock if isinstance(line, Sample)]
        self.reads_the_middle = any(MIDDLE in symbols_of(each) for each in read)

    def value(self, expr: Expr) -> str:
        """Of a parameter, with its comma. Spare digits allow for 1 − exp(−1e-8) and its like."""
        if expr.is_Rational:
            return f"{self.stages.constant(fraction(expr))},"
        context = context_with(4 * _DIGITS)
        digits = context.nstr(Evaluator(context).at({})(expr), _DIGITS)
        return f'Fraction("{digits}"),  # {text_of(expr)}'

    def names(self, symbols: Iterable[Symbol]) -> str:
        return self.wrapped(list(map(self.name, symbols)))

    def wrapped(self, items: Sequence[str]) -> str:
        """A tuple of many short items, none of which holds a line break."""
        lines = textwrap.wrap(
            " ".join(item.replace(" ", "\0") + "," for item in items),
            _WIDTH,
            break_long_words=False,
            break_on_hyphens=False,
        )
        lines = [line.replace("\0", " ") for line in lines]
        if len(lines) > 1:
            return "\n    ".join(["(", *lines]) + "\n)"
        return f"({''.join(lines).removesuffix(',' if len(items) > 1 else '')})"

    def function_body(self, routine: Routine) -> list[str]:
        keys = self.wrapped([literal(p.name) for p in routine.parameters])
        bindings = f"{self.names(routine.parameters)} = [\n"
        bindings += textwrap.indent(f"number(parameters[name]) for name in {keys}", "    ") + "\n]"
        lines = [bindings] if routine.parameters else []
        for line in (*routine.constants, *routine.clock, *routine.body):
            if isinstance(line, Sample):
                reader = "_interpolated" if line.is_linear else "_held"
                data = f"number, {self.name(line.at)}, *SERIES[{literal(line.series.name)}]"
                lines.append(f"{self.name(line.name)} = {reader}({data})")
            elif isinstance(line, Assign):
                lines.append(_assignment(line, self.formulas))
        results = [self.formulas.branch(each, 0) for each in routine.results]
        return [*lines, f"return {listed(results)}"]

    def stage_lines(self, lines: Iterable[Assign]) -> list[str]:
        return [_assignment(line, self.stages) for line in lines]


def _assignment(line: Assign, printer: ExpressionPrinter) -> str:
    code = f"{printer.symbol(line.name)} = {printer.text(line.value)}"
    return f"{code}  # {line.remark}" if line.remark else code
