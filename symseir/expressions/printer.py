"""Expressions as text in our own grammar. Code printers override the leaves and the calls."""

from collections.abc import Sequence
from fractions import Fraction

import sympy
from sympy.core.function import AppliedUndef

from symseir.expressions.nodes import (
    ONE,
    TIME,
    ZERO,
    Above,
    Absolute,
    Choice,
    Comparison,
    Divided,
    Expr,
    Floor,
    Maximum,
    Minimum,
    Modulo,
    fraction,
    symbols_of,
)
from symseir.expressions.numbers import exact_text

LOOSEST, SUM, PRODUCT, POWER, ATOM = range(5)
Printed = tuple[str, int]  # the text, and how tightly it binds

CALL_NAMES = {Minimum: "min", Maximum: "max", Absolute: "abs", Floor: "floor", Modulo: "mod"}


def split_sign(term: Expr) -> tuple[bool, Expr]:
    number = term.as_coeff_Mul()[0]
    negative = number.p < 0 if number.is_Rational else bool(number < 0)
    return negative, -term if negative and not term.is_Add else term


def split_fraction(expr: Expr) -> tuple[Fraction, list[Expr], list[Expr]]:
    """A product as its coefficient, the factors above the line, and those below it."""
    coefficient, rest = expr.as_coeff_Mul()
    above, below = [], []
    for factor in sympy.Mul.make_args(rest):
        if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
            below.append(factor.base**-factor.exp)
        elif factor != 1:
            above.append(factor)
    # Rates are usually written parameter first, and parameters are usually lower case.
    above.sort(key=lambda f: (bool(f.args), f.is_Symbol and f.name[0].isupper()))
    return fraction(coefficient), above, below


def ordered_terms(expr: Expr) -> list[tuple[bool, Expr]]:
    """The terms of a sum with their signs, gains before losses."""
    return sorted(map(split_sign, expr.args), key=lambda term: (term[0], bool(symbols_of(term[1]))))


class Printer:
    times, divide, raised = "*", "/", "^"
    flattens = True  # max(max(a, b), c) is max(a, b, c)

    def text(self, expr: Expr, binding: int = LOOSEST) -> str:
        text, tightness = self.printed(expr)
        return text if tightness >= binding else self.bracket(text)

    def printed(self, expr: Expr) -> Printed:
        if expr.is_Symbol:
            return self.symbol(expr), ATOM
        if expr.is_Add:
            return self.signed_sum(self.terms_of(expr)), SUM
        if expr.is_Rational and expr >= 0:
            return self.number(fraction(expr))
        if expr.is_Mul or expr.is_Rational or (expr.is_Pow and split_fraction(expr)[2]):
            return self.product(expr)
        if expr.is_Pow:
            return self.call("sqrt", [expr.base]) if expr.exp == ONE / 2 else self.power(expr)
        if expr in (sympy.pi, sympy.E):
            return self.pi() if expr == sympy.pi else self.call("exp", [ONE])
        if isinstance(expr, Choice):
            return self.choice(expr)
        if isinstance(expr, Comparison):
            return self.choice(Choice(expr, ONE, ZERO))
        if isinstance(expr, Divided):
            return self.divided(expr)
        return self.call(CALL_NAMES.get(expr.func) or expr.func.__name__, self._arguments(expr))

    def _arguments(self, call: Expr) -> list[Expr]:
        args = list(call.args)
        while self.flattens and isinstance(call, Minimum | Maximum) and args[0].func == call.func:
            args[:1] = args[0].args
        return args

    def terms_of(self, total: Expr) -> list[tuple[bool, Expr]]:
        return ordered_terms(total)

    def factors_of(self, product: Expr) -> tuple[Fraction, list[Expr], list[Expr]]:
        return split_fraction(product)

    def bracket(self, text: str) -> str:
        return f"({text})"

    def symbol(self, symbol: Expr) -> str:
        return str(symbol.name)

    def pi(self) -> Printed:
        return "pi", ATOM

    def number(self, value: Fraction) -> Printed:
        text = exact_text(value)
        return text, PRODUCT if "/" in text else ATOM

    def signed_sum(self, terms: Sequence[tuple[bool, Expr]]) -> str:
        """Each term comes with whether it is taken away."""
        (first_is_negative, first), *rest = terms
        parts = ["-" if first_is_negative else "", self.text(first, PRODUCT)]
        for negative, term in rest:
            parts += [" - " if negative else " + ", self.text(term, PRODUCT)]
        return "".join(parts)

    def product(self, expr: Expr) -> Printed:
        coefficient, factors, divisors = self.factors_of(expr)
        size = abs(coefficient)
        above = [self.text(factor, POWER) for factor in factors]
        below = [self.text(divisor, POWER) for divisor in divisors]
        if "/" in exact_text(size) or (size.numerator == 1 and 1 < size.denominator < 10):
            below.insert(0, self.number(Fraction(size.denominator))[0])
            size = Fraction(size.numerator)
        if size != 1 or not above:
            above.insert(0, self.number(size)[0])
        text = self.quotient(above, below)
        return ("-" + text, SUM) if coefficient < 0 else (text, PRODUCT)

    def quotient(self, above: list[str], below: list[str]) -> str:
        top, bottom = self.times.join(above), self.times.join(below)
        if not below:
            return top
        return top + self.divide + (bottom if len(below) == 1 else self.bracket(bottom))

    def power(self, expr: Expr) -> Printed:
        return self.text(expr.base, ATOM) + self.raised + self.text(expr.exp, ATOM), POWER

    def call(self, name: str, args: list[Expr]) -> Printed:
        return f"{name}({', '.join(map(self.text, args))})", ATOM

    def divided(self, expr: Expr) -> Printed:
        u, x, point, order = expr.args
        return self.quotient(
            [self.text(u, POWER)], [self.text((x - point) ** order, POWER)]
        ), PRODUCT

    def choice(self, expr: Expr) -> Printed:
        parts = []
        while isinstance(expr, Choice):
            condition, value, expr = expr.args
            parts += [self.text(value), self.condition(condition)]
        return f"piecewise({', '.join([*parts, self.text(expr)])})", ATOM

    def condition(self, expr: Expr) -> str:
        if isinstance(expr, Comparison):
            return self.comparison(expr)
        if not isinstance(expr, Choice):
            return self.comparison(Above(expr, ZERO))
        test, a, b = expr.args
        if (a, b) == (ZERO, ONE):
            return self.connect("not", [test])
        if a == ONE or b == ZERO:
            return self.connect("or", [test, b]) if a == ONE else self.connect("and", [test, a])
        return self.connect("or", [Choice(test, a, ZERO), Choice(Choice(test, ZERO, ONE), b, ZERO)])

    def comparison(self, expr: Expr) -> str:
        a, b = expr.args
        if symbols_of(b) and not symbols_of(a) and expr.sign != "==":
            return f"{self.text(b, SUM)} {expr.sign.replace('>', '<')} {self.text(a, SUM)}"
        return f"{self.text(a, SUM)} {expr.sign} {self.text(b, SUM)}"

    def connect(self, word: str, parts: list[Expr]) -> str:
        if word == "not":
            return f"not({self.condition(parts[0])})"
        return f" {word} ".join(
            self.bracket(self.condition(part)) if isinstance(part, Choice) else self.condition(part)
            for part in parts
        )


class InOrder(Printer):
    """As an author would write it: with the symbols in this order."""

    def __init__(self, order: Sequence[Expr]) -> None:
        self._ranks = {x: k for k, x in reversed(list(enumerate(order)))}

    def _rank(self, expr: Expr) -> list[int]:
        """The latest symbol counts most, so that a constant comes before what varies."""
        return sorted((self._ranks.get(x, -1) for x in symbols_of(expr)), reverse=True)

    def terms_of(self, total: Expr) -> list[tuple[bool, Expr]]:
        terms = map(split_sign, total.args)
        return sorted(terms, key=lambda term: (term[0], self._rank(term[1])))

    def factors_of(self, product: Expr) -> tuple[Fraction, list[Expr], list[Expr]]:
        coefficient, *sides = split_fraction(product)

        def place(factor: Expr) -> tuple[list[int], bool]:
            is_a_call = isinstance(factor, AppliedUndef)  # as in f(I)·S
            return self._rank(TIME if is_a_call else factor)[:1], bool(factor.args)

        above, below = (sorted(own, key=place) for own in sides)
        return coefficient, above, below

    def relation(self, relation: Expr) -> str:
        left, sign, right = ascending(relation)
        return f"{self.text(left)} {sign} {self.text(right)}"


def text_of(expr: Expr) -> str:
    """Text that the grammar reads back as the same expression."""
    return Printer().text(expr)


def ascending(relation: Expr) -> tuple[Expr, str, Expr]:
    """A comparison as people write it: x >= 0, but otherwise with the smaller side first."""
    a, b = relation.args
    if relation.sign == "==" or b == 0 or (a.is_Symbol and not symbols_of(b)):
        return a, relation.sign, b
    return b, relation.sign.replace(">", "<"), a
