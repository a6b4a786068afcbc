"""Which rates may be negative, as far as their form tells. This needs no proof and no values."""

from fractions import Fraction

import sympy

from symseir.expressions.enclosure import ByTerm, is_at_most
from symseir.expressions.functions import BY_NODE
from symseir.expressions.nodes import (
    ONE,
    Absolute,
    Choice,
    Expr,
    Maximum,
    Minimum,
)
from symseir.expressions.terms import to_term
from symseir.kernel.enclosure import Encloser
from symseir.kernel.intervals import EVERYTHING, NONNEGATIVE, Interval
from symseir.kernel.terms import TIME, Term, scaled
from symseir.models.system import System

CLEARLY_POSITIVE = Fraction(1, 10**6)  # far above any rounding


class _Ranges(Encloser):
    """A sum in time alone, such as atan(t) + sin(t)/t, is worth a second look."""

    def enclose_anew(self, term: Term) -> Interval:
        plain = super().enclose_anew(term)
        is_open = term.op == "+" and term.variables == {TIME} and plain.lo < 0 < plain.hi
        if is_open and is_at_most(scaled(-1, term), self.box, -CLEARLY_POSITIVE):
            return Interval(CLEARLY_POSITIVE, plain.hi)
        return plain


class Signs:
    """Time and the state are not negative, and nor is an input that has not been stated so."""

    def __init__(self, system: System) -> None:
        inputs = system.input_box(system.t_end)
        box = {x: NONNEGATIVE if side.lo >= 0 else EVERYTHING for x, side in inputs.items()}
        box |= system.with_settings_anywhere({p: box[p] for p in system.parameters})
        box |= dict.fromkeys(system.compartments, NONNEGATIVE)
        self._enclose = _Ranges(ByTerm(box))
        self._plain = {x: side.lo >= 0 for x, side in box.items()}

    def may_be_negative(self, expr: Expr) -> bool:
        return not self._is_plain(expr) and self._enclose(to_term(expr)).lo < 0

    def _is_plain(self, expr: Expr) -> bool:
        """Sums, products and quotients of what is not negative need no enclosure."""
        if expr not in self._plain:
            parts = expr.args[:1] if expr.is_Pow and expr.exp.is_Integer else expr.args
            is_arithmetic = expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer)
            is_positive = expr.is_Rational and expr.p > 0
            self._plain[expr] = all(map(self._is_plain, parts)) if is_arithmetic else is_positive
        return self._plain[expr]

    def size_of_terms(self, expr: Expr) -> Expr:
        """What the rounding error of a formula is proportional to: 1 + p + q for 1 − p − q."""
        if not self.may_be_negative(expr):
            return expr
        if expr.is_Rational:
            return -expr
        if expr.is_Add or expr.is_Mul:
            return expr.func(*map(self.size_of_terms, expr.args))
        if isinstance(expr, Choice):
            return Choice(expr.args[0], *map(self.size_of_terms, expr.args[1:]))
        if isinstance(expr, Minimum | Maximum):
            # Only a side that is negative can make it so.
            return sympy.Add(*map(self.size_of_terms, filter(self.may_be_negative, expr.args)))
        if expr.func in BY_NODE and BY_NODE[expr.func].is_bounded:
            return Minimum(self.size_of_terms(expr.args[0]), ONE)
        if expr.func in BY_NODE:
            return 1 + Absolute(expr)
        return Absolute(expr)
