"""A Runge–Kutta method, with everything that follows from its coefficients."""

import re
from dataclasses import replace
from decimal import ROUND_FLOOR
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy

from symseir.base.display import Displayed
from symseir.base.errors import InputError
from symseir.base.expressions import Expr, fraction, rational
from symseir.base.numbers import Number, decimal_text, exact_text, rounded, within
from symseir.base.printing import text_of
from symseir.methods.export import export
from symseir.methods.order import Order, order_of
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
from symseir.methods.tableau import Tableau, approximate, from_butcher
from symseir.proof.intervals import INF
from symseir.proof.roots import Root
from symseir.proof.ssp import KRAAIJEVANGER, first_to_turn_negative

MAX_REFINED_DIGITS = 900
SHOWN_DIGITS = 40


class Method(Displayed):
    """A Runge–Kutta method, from its Butcher tableau.

    Entries are integers, fractions, decimals (taken as exactly what they show) or radicals, in
    nested lists, NumPy arrays or SymPy matrices.

    >>> ralston = Method([[], ["2/3"]], ["1/4", "3/4"])
    >>> ralston.order, ralston.ssp_coefficient.exact
    (2, '1/2')
    """

    def __init__(
        self, A: Any, b: Any, *, c: Any = None, bhat: Any = None, name: str = "method"
    ) -> None:
        self._adopt(replace(from_butcher(A, b, c, bhat), name=name))

    def _adopt(self, tableau: Tableau, digits: int | None = None) -> "Method":
        self._given = tableau
        self._digits = digits  # set where the entries are a rounding of the true method
        self._tableau, notes = reduced(tableau)
        self.name = tableau.name
        self.removed_stages = tuple(notes)
        return self

    @classmethod
    def _of(cls, tableau: Tableau, digits: int | None = None) -> "Method":
        return cls.__new__(cls)._adopt(tableau, digits)

    def __repr__(self) -> str:
        return f"<Method {self.name!r}: {self.stages} stages>"

    @property
    def stages(self) -> int:
        """As given, with those that `removed_stages` names."""
        return self._given.stages

    @property
    def explicit(self) -> bool:
        return self._tableau.is_explicit

    @property
    def A(self) -> Any:
        return sympy.ImmutableMatrix(self._given.a)

    @property
    def b(self) -> Any:
        return sympy.ImmutableMatrix([self._given.b])

    @cached_property
    def _order(self) -> Order:
        return order_of(self._given, self._given.b)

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
        """The 2-norm of the coefficients of the leading error term."""
        return self._order.error_constant

    @cached_property
    def embedded_order(self) -> int | None:
        return order_of(self._given, self._given.bhat).order if self._given.bhat else None

    @cached_property
    def problems(self) -> tuple[str, ...]:
        """Signs of a misprint: row sums, sums of weights, and a declared order that is not met."""
        given, found = self._given, []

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
        return tuple(found)

    def _shown(self, entry: Expr) -> str:
        if not entry.is_Rational:
            return text_of(sympy.expand(entry))
        if entry.q > 10**20:
            return decimal_text(fraction(entry), self._shown_digits)
        return exact_text(fraction(entry)) if self._given.tolerance else str(entry)

    @property
    def _shown_digits(self) -> int:
        return self._digits - 4 if self._digits and self._digits > ROUNDING_DIGITS else SHOWN_DIGITS

    @cached_property
    def _canonical(self) -> CanonicalForm:
        return canonical_form(self._tableau)

    @cached_property
    def _limit(self) -> tuple[Root, Entry] | None:
        return first_to_turn_negative(self._canonical.numerators)

    @property
    def limiting_entry(self) -> str | None:
        """An entry of α or v that is negative just beyond r = C."""
        return entry_name(self._limit[1]) if self._limit else None

    @cached_property
    def minimal_polynomial(self) -> Expr | None:
        """The minimal polynomial of C in r, where C is irrational and known exactly."""
        if not self._limit or self._digits or self._limit[0].minimal.degree() < 2:
            return None
        return sympy.Poly(
            [int(c) for c in self._limit[0].minimal.numer().coeffs()[::-1]], R
        ).as_expr()

    @cached_property
    def ssp_coefficient(self) -> Number:
        """C, exactly, for the coefficients as they are given."""
        if self._limit is None:
            return Number.of(INF)
        root = self._limit[0].narrowed(4 * max(ROUNDING_DIGITS, self._digits or 0) + 40)
        if root.lo == root.hi and not (self._digits and root.lo):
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
        return float(self.ssp_coefficient.value / self._tableau.stages)

    @cached_property
    def stability_function(self) -> Expr:
        """R(z), which is the last entry of v(−z)."""
        form, z = self._canonical, sympy.Symbol("z")
        top, bottom = form.numerators[self._tableau.stages, None].cancel(
            form.denominator, include=True
        )
        top, bottom = (
            (poly.as_expr() / bottom.eval(0)).xreplace({R: -z}) for poly in (top, bottom)
        )
        return sympy.expand(top) / sympy.expand(bottom)

    def shu_osher(self, r: Any = None) -> tuple[Any, Any]:
        """The canonical form (α, v) as SymPy matrices: in the symbol r, or at the r given."""
        form, m = self._canonical, self._tableau.stages
        if r is not None and not isinstance(r, sympy.Expr):
            r = Method([[0]], [r])._given.b[0]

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
        form, m, r = self._canonical, self._tableau.stages, rational(c)
        values = {
            poly: poly.eval(r) / form.denominator.eval(r) for poly in set(form.numerators.values())
        }
        return [[values[form.numerators[i, j]] for j in range(m)] for i in range(m + 1)]

    @cached_property
    def _convex(self) -> ConvexForm | None:
        """The optimal form in rational weights: exact where they are short, and else rounded."""
        if self._optimal is None:
            return None
        r, entries = Fraction(self.ssp_coefficient.value), [x for row in self._optimal for x in row]
        if (
            all(x.is_Rational and x.q < 10**ROUNDING_DIGITS for x in [rational(r), *entries])
            or self._digits
        ):
            return ConvexForm(r, tuple(tuple(map(fraction, row)) for row in self._optimal))
        alpha = [[_precisely(x) for x in row] for row in self._optimal]
        return rounded_form(r, alpha, ROUNDING_DIGITS)

    def _stepping(self) -> tuple[Tableau, ConvexForm | None]:
        """The rational tableau that a stepper runs, and its convex form unless C = 0."""
        if not self.explicit:
            raise InputError(
                f"{self.name} is implicit. symseir analyses implicit methods, but generates "
                "steppers only for explicit ones; choose one from `symseir method --list`."
            )
        if self.problems or self.order < 1:
            raise InputError(f"{self.name}: {'; '.join(self.problems)}. Correct the tableau first.")
        if self._convex:
            return self._convex.tableau, self._convex
        *a, b = (
            tuple(
                x if x.is_Rational else rational(Fraction(rounded(_precisely(x), ROUNDING_DIGITS)))
                for x in row
            )
            for row in (*self._tableau.a, self._tableau.b)
        )
        return Tableau(tuple(a), b), None

    def refined(self, digits: int = SHOWN_DIGITS) -> "Method":
        """The method that these digits approximate, to at least `digits` digits."""
        digits = max(within(digits, "digits", 1, MAX_REFINED_DIGITS) + 4, ROUNDING_DIGITS)
        given = self._given
        if not self.order_residual:
            return self
        if self.order < 1 or (self._digits or 0) >= digits:
            return self
        found = refine(given, self.order, digits)
        is_rounded = isinstance(found, ConvexForm) or bool(found.tolerance)
        tableau = found.tableau if isinstance(found, ConvexForm) else found
        tolerance = Fraction(1, 10 ** (digits - 8)) if is_rounded else Fraction(0)
        labelled = replace(tableau, name=given.name, source=given.source, tolerance=tolerance)
        return Method._of(labelled, digits if is_rounded else None)

    def export(self, form: str) -> str:
        """The tableau as "toml", "json" or "latex", which `load_method` reads back."""
        return export(self, form)

    @property
    def _slug(self) -> str:
        """A name that is safe for a file: SSPRK(10,4) gives ssprk104."""
        words = re.sub(r"[(),]", "", self.name.lower())
        return re.sub(r"[^a-z0-9]+", "_", words).strip("_")[:60] or "method"

    def to_json(self) -> dict[str, Any]:
        form, polynomial = self._convex, self.minimal_polynomial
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
            "error_constant": self.error_constant,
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


def _precisely(value: Expr) -> Fraction:
    return fraction(
        value if value.is_Rational else sympy.Rational(value.evalf(ROUNDING_DIGITS + 20))
    )
