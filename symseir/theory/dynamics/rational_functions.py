"""Quotients of polynomials in FLINT, within a budget of work."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, reduce
from operator import add, mul
from typing import Any, TypeAlias

import sympy
from flint import fmpq_mpoly_ctx

from symseir.expressions.nodes import Expr, fraction, rational
from symseir.expressions.roots import to_fraction
from symseir.kernel.intervals import to_fmpq

Polynomial: TypeAlias = Any
MAX_TERMS, MAX_DEGREE = 1500, 80


class TooLarge(Exception):
    """The budget is spent."""


def atoms_of(formulas: Iterable[Expr]) -> list[Expr]:
    """The parts that are no sum, product, whole power or fraction."""

    @cache
    def atoms(part: Expr) -> tuple[Expr, ...]:
        if part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer):
            return tuple(dict.fromkeys(atom for each in part.args for atom in atoms(each)))
        return () if part.is_Rational else (part,)

    return list(dict.fromkeys(atom for formula in formulas for atom in atoms(formula)))


class Field:
    """Any atom that is not among the `variables` must have a `constant` value."""

    def __init__(
        self, variables: Sequence[Expr], work: int, constant: Callable[[Expr], Fraction] = fraction
    ) -> None:
        self.variables, self.work, self._constant = list(variables), work, constant
        self.ring = fmpq_mpoly_ctx.get(("x", max(len(variables), 1)), "lex")
        self.one = self.ring.constant(1)
        self.divisors: list[Polynomial] = []  # all that a formula was seen to divide by
        self._known = {
            x: Quotient(self, own, self.one)
            for x, own in zip(variables, self.ring.gens(), strict=False)
        }

    def charged(self, polynomial: Polynomial) -> Polynomial:
        """Long coefficients count for more."""
        size = polynomial.leading_coefficient().height_bits() if polynomial != 0 else 0
        self.work -= 10 + len(polynomial) * (1 + size // 64)
        is_large = len(polynomial) > MAX_TERMS or polynomial.total_degree() > MAX_DEGREE
        if self.work < 0 or is_large:
            raise TooLarge
        return polynomial

    def factors(self, polynomial: Polynomial) -> list[Polynomial]:
        """The shortest first."""
        found = (each for each, _ in self.charged(polynomial).factor()[1])
        return sorted(found, key=lambda each: (len(each), each.monoms()))

    def __call__(self, formula: Expr) -> "Quotient":
        if formula not in self._known:
            self._known[formula] = self._converted(formula)
        return self._known[formula]

    def _converted(self, formula: Expr) -> "Quotient":
        if formula.is_Add or formula.is_Mul:
            return reduce(add if formula.is_Add else mul, map(self, formula.args))
        if not (formula.is_Pow and formula.exp.is_Integer):
            value = fraction(formula) if formula.is_Rational else self._constant(formula)
            return Quotient(self, self.one * to_fmpq(value), self.one)
        if abs(formula.exp) > MAX_DEGREE:
            raise TooLarge
        base = self(formula.base)
        power = reduce(mul, [base] * abs(int(formula.exp)))
        if formula.exp > 0:
            return power
        self.divisors.append(base.top)
        return self(sympy.S.One) / power

    def formula(self, polynomial: Polynomial) -> Expr:
        terms = (
            [rational(to_fraction(c)), *(x**k for x, k in self.powers(monomial))]
            for monomial, c in polynomial.terms()
        )
        return sympy.Add(*(sympy.Mul(*term) for term in terms))

    def powers(self, monomial: Sequence[int]) -> Iterator[tuple[Expr, int]]:
        return ((x, int(k)) for x, k in zip(self.variables, monomial, strict=False) if k)


@dataclass(frozen=True)
class Quotient:
    field: Field
    top: Polynomial
    bottom: Polynomial

    def _reduced(self, top: Polynomial, bottom: Polynomial) -> "Quotient":
        if bottom == 0:
            raise ZeroDivisionError
        common = self.field.charged(top).gcd(self.field.charged(bottom))
        common *= (bottom / common).leading_coefficient()
        return Quotient(self.field, top / common, bottom / common)

    def __add__(self, other: "Quotient") -> "Quotient":
        common = self.bottom.gcd(other.bottom)
        own, theirs = self.bottom / common, other.bottom / common
        return self._reduced(self.top * theirs + other.top * own, own * other.bottom)

    def __sub__(self, other: "Quotient") -> "Quotient":
        return self + Quotient(self.field, -other.top, other.bottom)

    def __mul__(self, other: "Quotient") -> "Quotient":
        return self._reduced(self.top * other.top, self.bottom * other.bottom)

    def __truediv__(self, other: "Quotient") -> "Quotient":
        return self._reduced(self.top * other.bottom, self.bottom * other.top)

    def __bool__(self) -> bool:
        return bool(self.top != 0)

    def factored(self, value: Callable[[Expr], float]) -> Expr:
        """As an author would write it: each sum in it has a `value` that is not negative."""
        parts = []
        for polynomial, side in ((self.top, 1), (self.bottom, -1)):
            content, factors = polynomial.factor()
            parts.append(rational(to_fraction(content)) ** side)
            for factor, times in factors:
                own = self.field.formula(factor)
                sign = -1 if own.is_Add and value(own) < 0 else 1
                parts += [sign ** int(times), (sign * own) ** (side * int(times))]
        return product(parts)


def product(factors: Iterable[Expr]) -> Expr:
    """SymPy would multiply a lone sum out by a number."""
    number, others = sympy.S.One, list[Expr]()
    for factor in factors:
        own, rest = sympy.S(factor).as_coeff_Mul()
        number, others = number * own, [*others, rest]
    rest = sympy.Mul(*others)
    return sympy.Mul(number, rest, evaluate=not rest.is_Add or number in (0, 1))


def coefficients(polynomial: Polynomial, k: int) -> list[Polynomial]:
    """Those of the powers of the k-th variable, the lowest first."""
    found, x = [], polynomial.context().gen(k)
    while polynomial != 0:
        polynomial, rest = divmod(polynomial, x)
        found.append(rest)
    return found


def pseudo_remainder(
    field: Field, polynomial: Polynomial, divisor: Polynomial, k: int
) -> Polynomial:
    """Where the divisor is 0 and its leading coefficient is not, this is 0 just if the other is."""
    x, lead, degree = field.ring.gen(k), coefficients(divisor, k)[-1], divisor.degrees()[k]
    while polynomial != 0 and (excess := polynomial.degrees()[k] - degree) >= 0:
        own = coefficients(polynomial, k)[-1]
        common = own.gcd(lead)
        polynomial = field.charged(lead / common * polynomial - own / common * x**excess * divisor)
    return polynomial
