"""A Runge–Kutta method, with everything that follows from its coefficients."""

import re
from dataclasses import dataclass, replace
from decimal import ROUND_FLOOR
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import Any

import sympy

from symseir.errors import InputError
from symseir.expressions.nodes import Expr, fraction, rational
from symseir.expressions.numbers import Number, decimal_text, exact_text, rounded, within
from symseir.expressions.printer import text_of
from symseir.expressions.roots import Root
from symseir.frozen import Value
from symseir.kernel.intervals import INF
from symseir.methods.coefficient import KRAAIJEVANGER, first_to_turn_negative
from symseir.methods.order import MAX_ORDER, Order, order_of
from symseir.methods.reduction import reduced
from symseir.methods.refinement import refine
from symseir.methods.shu_osher import (
    ROUNDING_DIGITS,
    CanonicalForm,
    ConvexForm,
    Entry,
    R,
    canonical_form,
    entry_name,
    rounded_form,
)
from symseir.methods.tableau import Entries, Tableau, approximate, precisely

MAX_REFINED_DIGITS = 900
SHOWN_DIGITS = 40


def slug_of(name: str) -> str:
    """A name that is safe for a file: SSPRK(10,4) gives ssprk104."""
    words = re.sub(r"[(),]", "", name.lower())
    return re.sub(r"[^a-z0-9]+", "_", words).strip("_")[:60] or "method"


@dataclass(frozen=True)
class RungeKutta(Value):
    """A method. Where it was refined, `given` is the result and `printed` what it came from.

    `digits` is set where the entries of `given` are a rounding of the true method. `filed_as`
    stands for the name in the names of files.
    """

    given: Tableau
    digits: int | None = None
    printed: Tableau | None = None
    filed_as: str = ""

    @property
    def name(self) -> str:
        return self.given.name

    def named(self, name: str) -> "RungeKutta":
        return replace(self, given=replace(self.given, name=name), filed_as="")

    @cached_property
    def _reduced(self) -> tuple[Tableau, list[str]]:
        return reduced(self.given)

    @property
    def tableau(self) -> Tableau:
        """Without the stages that are never used, or that equal another."""
        return self._reduced[0]

    @property
    def removed_stages(self) -> tuple[str, ...]:
        return tuple(self._reduced[1])

    @property
    def explicit_tableau(self) -> Tableau:
        """As given, unless only the removal of stages makes it explicit."""
        return self.given if self.given.is_explicit else self.tableau

    @property
    def refinement_residual(self) -> Fraction:
        """The most by which refinement has moved an entry of A or b."""
        if self.printed is None:
            return Fraction(0)
        before, after = (chain(*each.a, each.b) for each in (self.printed, self.given))
        return max(abs(precisely(x - y)) for x, y in zip(before, after, strict=True))

    @property
    def stages(self) -> int:
        """As given, with those that `removed_stages` names."""
        return self.given.stages

    @property
    def explicit(self) -> bool:
        return self.tableau.is_explicit

    @cached_property
    def _order(self) -> Order:
        return order_of(self.given, self.given.b)

    @property
    def order(self) -> int:
        """The order, to the accuracy that the coefficients have."""
        return self._order.order

    @property
    def order_residual(self) -> Fraction:
        """The most by which a condition of that order is missed."""
        return self._order.residual

    @property
    def error_constant(self) -> float:
        """The 2-norm of the coefficients of the leading error term; NaN at the limit of orders."""
        return self._order.error_constant

    @cached_property
    def embedded_order(self) -> int | None:
        return order_of(self.given, self.given.bhat).order if self.given.bhat else None

    @cached_property
    def problems(self) -> tuple[str, ...]:
        """Signs of a misprint: row sums, sums of weights, and a declared order that is not met."""
        given, found = self.given, []

        def differs(a: Expr, b: Expr) -> bool:
            return bool(
                abs(approximate(sympy.expand(a - b))) > given.tolerance + Fraction(1, 10**50)
            )

        for i, (row, c) in enumerate(zip(given.a, given.c or (), strict=False), start=1):
            if differs(sum(row), c):
                found.append(
                    f"row {i} of A sums to {self._shown(sum(row))}, but c[{i}] is {self._shown(c)}"
                )
        for name, weights in (("weights b", given.b), ("embedded weights", given.bhat)):
            if weights and differs(sum(weights), 1):
                found.append(f"the {name} sum to {self._shown(sum(weights))}, not 1")
        if given.declared_order is not None and given.declared_order > self.order:
            found.append(
                f"the declared order {given.declared_order} is not met: the condition "
                f"{self._order.first_unmet} is missed by "
                f"{decimal_text(abs(self._order.missed_by), 3)}, "
                f"so the order is {self.order}"
            )
        own = self._order
        if own.has_slipped and (given.declared_order or 0) <= self.order:
            found.append(f"the condition {own.first_unmet} is missed by more than the digits allow")
        if own.remedy:
            found.append(f"an entry is probably mistyped: changing {own.remedy} would mend that")
        return tuple(found)

    def _shown(self, entry: Expr) -> str:
        if not entry.is_Rational:
            return text_of(sympy.expand(entry))
        if entry.q > 10**20:
            return decimal_text(fraction(entry), self._shown_digits)
        return exact_text(fraction(entry)) if self.given.tolerance else str(entry)

    @property
    def _shown_digits(self) -> int:
        return self.digits - 4 if self.digits and self.digits > ROUNDING_DIGITS else SHOWN_DIGITS

    @cached_property
    def canonical(self) -> CanonicalForm:
        return canonical_form(self.tableau)

    @cached_property
    def first_negative(self) -> tuple[Root, Entry] | None:
        return first_to_turn_negative(self.canonical.numerators)

    @property
    def limiting_entry(self) -> str | None:
        """An entry of α or v that is negative just beyond r = C."""
        return entry_name(self.first_negative[1]) if self.first_negative else None

    @cached_property
    def minimal_polynomial(self) -> Expr | None:
        """The minimal polynomial of C in r, where C is irrational and known exactly."""
        if not self.first_negative or self.digits or self.first_negative[0].minimal.degree() < 2:
            return None
        return sympy.Poly(
            [int(c) for c in self.first_negative[0].minimal.numer().coeffs()[::-1]], R
        ).as_expr()

    @cached_property
    def ssp_coefficient(self) -> Number:
        """C, exactly, for the coefficients as they are given."""
        if self.first_negative is None:
            return Number.of(INF)
        root = self.first_negative[0].narrowed(4 * max(ROUNDING_DIGITS, self.digits or 0) + 40)
        if root.lo == root.hi and not (self.digits and root.lo):
            return Number.of(root.lo)
        closed_form = None
        is_short = root.minimal.numer().height_bits() < 40
        if self.minimal_polynomial is not None and root.minimal.degree() == 2 and is_short:
            roots = sympy.roots(self.minimal_polynomial, R)
            closed_form = text_of(min(roots, key=lambda x: abs(approximate(x) - root.lo)))
        return Number(root.lo, closed_form, self._shown_digits)

    @property
    def effective_coefficient(self) -> float:
        """C for each stage that is used."""
        return float(self.ssp_coefficient.value / self.tableau.stages)

    @cached_property
    def stability_function(self) -> Expr:
        """R(z), which is the last entry of v(−z)."""
        form, z = self.canonical, sympy.Symbol("z")
        top, bottom = form.numerators[self.tableau.stages, None].cancel(
            form.denominator, include=True
        )
        top, bottom = (
            (poly.as_expr() / bottom.eval(0)).xreplace({R: -z}) for poly in (top, bottom)
        )
        return sympy.expand(top) / sympy.expand(bottom)

    def shu_osher(self, r: Any = None) -> tuple[Any, Any]:
        """The canonical form (α, v) as SymPy matrices: in the symbol r, or at the r given."""
        form, m = self.canonical, self.tableau.stages
        if r is not None and not isinstance(r, sympy.Expr):
            r = Entries().number(r)

        def value(entry: Entry) -> Expr:
            if r is None:
                return form.expression(entry)
            return form.numerators[entry].as_expr(r) / form.denominator.as_expr(r)

        alpha = sympy.ImmutableMatrix(m + 1, m, lambda i, j: value((int(i), int(j))))
        return alpha, sympy.ImmutableMatrix([value((i, None)) for i in range(m + 1)])

    @cached_property
    def _optimal(self) -> list[list[Expr]] | None:
        """α at r = C, or at a rational r just below an irrational C."""
        c = self.ssp_coefficient.value
        if isinstance(c, float) or not c:
            return None
        form, m, r = self.canonical, self.tableau.stages, rational(c)
        values = {
            poly: poly.eval(r) / form.denominator.eval(r) for poly in set(form.numerators.values())
        }
        return [[values[form.numerators[i, j]] for j in range(m)] for i in range(m + 1)]

    @cached_property
    def convex(self) -> ConvexForm | None:
        """The optimal form in rational weights: exact where they are short, and else rounded."""
        if self._optimal is None:
            return None
        r, entries = Fraction(self.ssp_coefficient.value), [x for row in self._optimal for x in row]
        if (
            all(x.is_Rational and x.q < 10**ROUNDING_DIGITS for x in [rational(r), *entries])
            or self.digits
        ):
            return ConvexForm(r, tuple(tuple(map(fraction, row)) for row in self._optimal))
        alpha = [[precisely(x) for x in row] for row in self._optimal]
        # The tableau is about α/r, so a small r needs as many more places in α as it has zeros.
        return rounded_form(r, alpha, ROUNDING_DIGITS + max(-rounded(r, 1).adjusted(), 0))

    @property
    def has_exact_weights(self) -> bool:
        """Is `convex` the optimal form itself?"""
        form = self.convex
        is_exact = form and self.ssp_coefficient.exact == str(form.r)
        return bool(
            form and is_exact and self._optimal == [list(map(rational, row)) for row in form.alpha]
        )

    def require_runnable(self) -> None:
        if not self.explicit:
            raise InputError(
                f"{self.name} is implicit. symseir analyses implicit methods, but generates "
                "steppers only for explicit ones; choose one from `symseir method --list`."
            )
        if self.problems or self.order < 1:
            raise InputError(f"{self.name}: {'; '.join(self.problems)}. Correct the tableau first.")

    def refined(self, digits: int = SHOWN_DIGITS) -> "RungeKutta":
        """The method that these digits approximate, to at least `digits` digits."""
        digits = max(within(digits, "digits", 1, MAX_REFINED_DIGITS) + 4, ROUNDING_DIGITS)
        given = self.given
        if not self.order_residual:
            return self
        if self.order < 1 or (self.digits or 0) >= digits:
            return self
        found = refine(given, self.order, digits)
        is_rounded = isinstance(found, ConvexForm) or bool(found.tolerance)
        tableau = found.tableau if isinstance(found, ConvexForm) else found
        tolerance = Fraction(1, 10 ** (digits - 8)) if is_rounded else Fraction(0)
        labelled = replace(tableau, name=given.name, source=given.source, tolerance=tolerance)
        own_digits = digits if is_rounded else None
        return RungeKutta(labelled, own_digits, self.printed or given, self.filed_as)

    @property
    def slug(self) -> str:
        return slug_of(self.filed_as or self.name)

    def to_json(self) -> dict[str, Any]:
        form, polynomial = self.convex, self.minimal_polynomial
        exact = self.ssp_coefficient.exact == str(self.ssp_coefficient.value) and self._optimal

        def shown(weight: Fraction) -> str:
            return decimal_text(weight, self._shown_digits, ROUND_FLOOR)

        if exact:
            alpha: Any = [
                [text_of(x) if not x.is_Rational else str(x) for x in row] for row in exact
            ]
            v: Any = [
                text_of(x) if not x.is_Rational else str(x)
                for x in (sympy.expand(1 - sum(row)) for row in exact)
            ]
        else:
            alpha = form and [list(map(shown, row)) for row in form.alpha]
            v = form and list(map(shown, form.v))
        return {
            "name": self.name,
            "stages": self.stages,
            "explicit": self.explicit,
            "order": self.order,
            "order_residual": decimal_text(self.order_residual, 2),
            "embedded_order": self.embedded_order,
            "error_constant": None if self.order == MAX_ORDER else self.error_constant,
            "ssp_coefficient": self.ssp_coefficient.to_json(),
            "minimal_polynomial": None if polynomial is None else str(polynomial),
            "effective_coefficient": decimal_text(self.effective_coefficient, 12),
            "limiting_entry": self.limiting_entry,
            "stability_function": str(self.stability_function),
            "alpha": alpha,
            "v": v,
            "removed_stages": list(self.removed_stages),
            "problems": list(self.problems),
            "rests_on": [KRAAIJEVANGER],
        }
