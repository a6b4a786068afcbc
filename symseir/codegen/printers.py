"""Expressions as Python code. No float literal appears: numbers pass through the hook `number`."""

import keyword
import re
from collections.abc import Mapping
from fractions import Fraction

from symseir.base.expressions import Choice, Expr, Symbol, limit_of
from symseir.base.numbers import exact_text
from symseir.base.printing import ATOM, LOOSEST, PRODUCT, SUM, Printed, Printer

LARGEST_EXACT_INTEGER = 2**53

# What the functions that hold a model's formulas use for themselves.
_RESERVED = frozenset(
    [
        *keyword.kwlist,
        *(
            "t",
            "g",
            "middle",
            "state",
            "result",
            "values",
            "lane",
            "parameters",
            "check",
            "block",
        ),
        *(
            "math",
            "np",
            "number",
            "min",
            "max",
            "abs",
            "sum",
            "range",
            "dt",
            "LANES",
            "match",
            "case",
            "type",
        ),
    ]
)


class Names:
    """Hands out identifiers. A user's name is kept where that is safe."""

    def __init__(self) -> None:
        self._taken = set(_RESERVED)
        self._counts: dict[str, int] = {}

    def like(self, wanted: str) -> str:
        name = wanted if wanted.isidentifier() else re.sub(r"\W", "_", wanted, flags=re.ASCII)
        name = "x" + name if name.startswith("_") or not name.isidentifier() else name
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def numbered(self, letter: str) -> str:
        while True:
            self._counts[letter] = self._counts.get(letter, 0) + 1
            if (name := f"{letter}{self._counts[letter]}") not in self._taken:
                return self.like(name)


def number_code(value: Fraction) -> str:
    """
    >>> number_code(Fraction(1, 20)), number_code(Fraction(1, 3))
    ('number("0.05")', 'number(1) / 3')
    """
    text = exact_text(value)
    return (
        f"number({value.numerator}) / {value.denominator}" if "/" in text else f'number("{text}")'
    )


class PythonPrinter(Printer):
    times, divide, raised = " * ", " / ", "**"
    module = "math"

    def __init__(self, identifiers: Mapping[Symbol, str]) -> None:
        self.identifiers = identifiers

    def symbol(self, symbol: Expr) -> str:
        return self.identifiers[symbol]

    def pi(self) -> Printed:
        return f"{self.module}.pi", ATOM

    def number(self, value: Fraction) -> Printed:
        if value.denominator == 1 and value < LARGEST_EXACT_INTEGER:
            return str(value), ATOM
        code = self.constant(value)
        return code, PRODUCT if "/" in code else ATOM

    def constant(self, value: Fraction) -> str:
        return number_code(value)

    def quotient(self, above: list[str], below: list[str]) -> str:
        if (
            below and above[0].isdigit() and len(above) == 1
        ):  # Python would divide integers in binary64
            above = [self.constant(Fraction(above[0]))]
        return super().quotient(above, below)

    def sum(self, expr: Expr) -> Printed:
        if len(expr.args) <= 100:
            return super().sum(expr)
        halves = (
            expr.func(*expr.args[:50]),
            expr.func(*expr.args[50:]),
        )  # the compiler recurses on terms
        return " + ".join(self.text(half, ATOM) for half in halves), SUM

    def power(self, expr: Expr) -> Printed:
        if expr.exp.is_Integer:
            return super().power(expr)
        return self.call("pow", list(expr.args))  # ** would return a complex number

    def call(self, name: str, args: list[Expr]) -> Printed:
        return super().call(
            name if name in ("min", "max", "abs") else f"{self.module}.{name}", args
        )

    def divided(self, expr: Expr) -> Printed:
        x, point = (self.text(side, SUM) for side in expr.args[1:3])
        return self.either(
            f"{x} != {point}", super().divided(expr)[0], self.operand(limit_of(expr))
        )

    def choice(self, expr: Expr) -> Printed:
        condition, a, b = expr.args
        return self.either(self.condition(condition), self.operand(a), self.operand(b))

    def operand(self, expr: Expr) -> str:
        """A branch. A bare integer would later be divided in binary64."""
        if expr.is_Integer and expr != 0:
            return self.constant(Fraction(int(expr)))
        return self.text(expr, LOOSEST if isinstance(expr, Choice) else SUM)

    def either(self, condition: str, a: str, b: str) -> Printed:
        return f"{a if ' if ' not in a else self.bracket(a)} if {condition} else {b}", LOOSEST

    def connect(self, word: str, parts: list[Expr]) -> str:
        if word == "not":
            return f"not ({self.condition(parts[0])})"
        return super().connect(word, parts)


class NumbaPrinter(PythonPrinter):
    def constant(self, value: Fraction) -> str:
        return repr(float(value))

    def call(self, name: str, args: list[Expr]) -> Printed:
        """The C library's exp takes one number at a time, so the template brings its own."""
        return Printer.call(self, "_exp", args) if name == "exp" else super().call(name, args)


class NumpyPrinter(PythonPrinter):
    module = "np"
    _NAMES: Mapping[str, str] = {
        "atan": "arctan",
        "min": "minimum",
        "max": "maximum",
        "pow": "power",
    }

    def call(self, name: str, args: list[Expr]) -> Printed:
        return Printer.call(self, f"np.{self._NAMES.get(name, name)}", args)

    def constant(self, value: Fraction) -> str:
        return f"np.float64({float(value)!r})"

    def either(self, condition: str, a: str, b: str) -> Printed:
        return f"np.where({condition}, {a}, {b})", ATOM

    def connect(self, word: str, parts: list[Expr]) -> str:
        return f"np.logical_{word}({', '.join(map(self.condition, parts))})"
