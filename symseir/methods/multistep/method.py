"""An explicit linear multistep method, with everything that follows from its weights."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import sympy
from flint import fmpq_poly, fmpz_poly

from symseir.errors import InputError
from symseir.expressions.nodes import Expr
from symseir.expressions.numbers import Number, decimal_text, has_at_most
from symseir.expressions.printer import text_of
from symseir.expressions.roots import to_fraction
from symseir.frozen import Value
from symseir.kernel.intervals import to_fmpq
from symseir.methods.runge_kutta import SHOWN_DIGITS, slug_of
from symseir.methods.scheme import Memory
from symseir.methods.shu_osher import R
from symseir.methods.tableau import BEYOND_FLOATS, MANY_DIGITS, Entries, approximate, precisely

MAX_STEPS = 50
MAX_ORDER_OF_A_RUN = 9  # the start of a higher one would take more work than the rest of the run


@dataclass(frozen=True)
class Multistep(Value):
    """u_{n+1} = Σ_j α_j·u_{n+1−j} + τ·β_j·F(u_{n+1−j}), for j = 1…k.

    `tolerance` is how far a condition may miss. Where the weights are a rounding of irrational
    ones, `minimal` has the coefficients of C's minimal polynomial, the highest first.
    """

    name: str
    alpha: tuple[Fraction, ...]
    beta: tuple[Fraction, ...]
    tolerance: Fraction = Fraction(0)
    declared_order: int | None = None
    minimal: tuple[int, ...] = ()
    source: str = ""

    stages, explicit = 1, True  # one evaluation in a step

    @property
    def slug(self) -> str:
        return slug_of(self.name)

    def named(self, name: str) -> Self:
        return replace(self, name=name)

    def miss(self, q: int) -> Fraction:
        """Its error on u = t^q/q!, in the step that ends at 0."""
        pairs = enumerate(zip(self.alpha, self.beta, strict=True), start=1)
        total = sum(a * (-j) ** q + q * b * (-j) ** max(q - 1, 0) for j, (a, b) in pairs)
        return (int(q == 0) - Fraction(total)) / math.factorial(q)

    def _scaled_miss(self, q: int) -> Fraction:
        """Its error on Chebyshev's polynomial of degree q for the span of its steps.

        That lies within ±1, with a slope of at most 2q²/k. So rounding moves this but little.
        """
        k = len(self.alpha)
        u = fmpq_poly(fmpz_poly.chebyshev_t(q))(fmpq_poly([k, 2]) / k)
        pairs = enumerate(zip(self.alpha, self.beta, strict=True), start=1)
        terms = (
            a * to_fraction(u(-j)) + b * to_fraction(u.derivative()(-j)) for j, (a, b) in pairs
        )
        return abs(1 - sum(terms, Fraction(0)))

    @cached_property
    def order(self) -> int:
        k = len(self.alpha)
        for q in range(2 * k):  # no explicit method has the order 2k
            if self._scaled_miss(q) > self.tolerance * (1 + Fraction(2 * q * q, k)):
                return max(q - 1, 0)
        return 2 * k - 1

    @property
    def order_residual(self) -> Fraction:
        return max(map(self._scaled_miss, range(self.order + 1)))

    @property
    def error_constant(self) -> float:
        return float(abs(self.miss(self.order + 1) / (sum(self.beta) or 1)))

    @cached_property
    def weights(self) -> tuple[Fraction, ...]:
        """The α, of which the largest has given way so that they sum to 1 and no mass leaks."""
        largest = self.alpha.index(max(self.alpha))
        return tuple(a + self.miss(0) * (j == largest) for j, a in enumerate(self.alpha))

    @cached_property
    def coefficient(self) -> Fraction:
        """The least α_j/β_j, if no weight is negative."""
        ratios = [a / b for a, b in zip(self.weights, self.beta, strict=True) if b]
        return min(ratios) if ratios and min(*self.weights, *self.beta) >= 0 else Fraction(0)

    @property
    def memory(self) -> Memory:
        """α·u + τ·β·F(u) = (α − r·β)·u + r·β·(u + τ·F(u)/r). Where C = 0, any r will do."""
        r = self.coefficient or Fraction(1)
        states = tuple(a - r * b for a, b in zip(self.weights, self.beta, strict=True))
        return Memory(states, tuple(r * b for b in self.beta), 1 / r)

    @property
    def starter(self) -> str:
        """Its C is at least 1, which no explicit multistep method's exceeds."""
        return {1: "Euler", 2: "SSPRK(2,2)", 3: "SSPRK(3,3)"}.get(self.order, "SSPRK(10,4)")

    @property
    def minimal_polynomial(self) -> Expr | None:
        return sympy.Poly(self.minimal, R).as_expr() if self.minimal else None

    @property
    def ssp_coefficient(self) -> Number:
        if not self.minimal:
            return Number.of(self.coefficient)
        roots = sympy.roots(self.minimal_polynomial, R) if len(self.minimal) == 3 else []
        nearest = min(roots, key=lambda x: abs(approximate(x) - self.coefficient), default=None)
        return Number(self.coefficient, nearest and text_of(nearest))

    @property
    def effective_coefficient(self) -> float:
        return float(self.coefficient)

    @cached_property
    def problems(self) -> tuple[str, ...]:
        found = []
        if abs(self.miss(0)) > self.tolerance:
            found.append(f"the alpha sum to {decimal_text(sum(self.alpha, Fraction(0)))}, not 1")
        elif not self.order:
            found.append("it is not consistent: the beta must sum to Σ j·alpha_j")
        elif not self._is_zero_stable:
            found.append(
                "it is not zero-stable, so its errors grow without bound as the step shrinks"
            )
        if self.order and (self.declared_order or 0) > self.order:
            found.append(f"the declared order {self.declared_order} is not met; it is {self.order}")
        return tuple(found)

    @property
    def _is_zero_stable(self) -> bool:
        """Dahlquist's root condition. Weights ≥ 0 that sum to 1 always meet it."""
        rho = fmpq_poly([*(to_fmpq(-a) for a in self.weights[::-1]), 1])
        roots = [] if min(self.weights) >= 0 else rho.complex_roots()
        return all(float(abs(z)) <= 1 + (1e-12 if times == 1 else -1e-12) for z, times in roots)

    def require_runnable(self) -> None:
        if self.problems:
            raise InputError(f"{self.name}: {'; '.join(self.problems)}. Correct its weights first.")
        if self.order > MAX_ORDER_OF_A_RUN:
            raise InputError(
                f"{self.name} has order {self.order}, and the limit for running a multistep method "
                f"is {MAX_ORDER_OF_A_RUN}; `symseir method` still analyses it"
            )

    def to_json(self) -> dict[str, Any]:
        def shown(weight: Fraction) -> str:
            is_short = has_at_most(SHOWN_DIGITS, weight) or weight.denominator < 10**SHOWN_DIGITS
            return str(weight) if is_short else decimal_text(weight, SHOWN_DIGITS)

        return {
            "name": self.name,
            "form": "multistep",
            "steps": len(self.alpha),
            "stages": self.stages,
            "explicit": True,
            "order": self.order,
            "order_residual": decimal_text(self.order_residual, 2),
            "error_constant": self.error_constant,
            "ssp_coefficient": self.ssp_coefficient.to_json(),
            "minimal_polynomial": str(self.minimal_polynomial) if self.minimal else None,
            "effective_coefficient": decimal_text(self.coefficient, 12),
            "alpha": list(map(shown, self.alpha)),
            "beta": list(map(shown, self.beta)),
            "starter": self.starter,
            "problems": list(self.problems),
        }


def from_weights(alpha: Any, beta: Any) -> Multistep:
    entries = Entries()
    rows = entries.row(alpha, "alpha"), entries.row(beta, "beta")
    if len(rows[0]) != len(rows[1]) or not 0 < len(rows[0]) <= MAX_STEPS:
        raise InputError(
            f"alpha and beta need one entry for each earlier step, newest first, and at most "
            f"{MAX_STEPS}. An implicit multistep method cannot be given"
        )
    is_rounded = not all(x.is_Rational for row in rows for x in row)
    tolerance = max(entries.tolerance, Fraction(is_rounded, 10**90))
    if entries.significant_digits >= MANY_DIGITS:
        tolerance = min(tolerance, BEYOND_FLOATS)
    return Multistep("", tuple(map(precisely, rows[0])), tuple(map(precisely, rows[1])), tolerance)
