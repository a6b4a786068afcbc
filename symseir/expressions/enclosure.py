"""Rigorous ranges of an expression over a box, by the kernel's enclosures."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

from symseir.expressions.expansion import multiplied_out, with_fewest_symbols
from symseir.expressions.nodes import MIDDLE, Expr, Symbol, fraction
from symseir.expressions.subdivision import ROUGH, Budget, Subdivision
from symseir.expressions.terms import to_expression, to_term
from symseir.kernel import enclosure, terms
from symseir.kernel.intervals import Interval

Box = Mapping[Symbol, Interval]

SIGN_WORK = 1500  # for one sign, by subdivision


@dataclass(frozen=True)
class ByTerm(Mapping[terms.Term, Interval]):
    """A box as the kernel reads it. It is not copied, for a box may have thousands of sides."""

    box: Box

    def __getitem__(self, x: terms.Term) -> Interval:
        return self.box[MIDDLE if x is terms.MIDDLE else to_expression(x)]

    def __iter__(self) -> Iterator[terms.Term]:
        return map(to_term, self.box)

    def __len__(self) -> int:
        return len(self.box)


class Encloser:
    """Encloses the values of expressions at the points of a box where they are defined."""

    def __init__(self, box: Box) -> None:
        self._enclose = enclosure.Encloser(ByTerm(box))

    def __call__(self, expr: Expr) -> Interval:
        return _point(expr) if expr.is_Rational else self._enclose(to_term(expr))


def value_at(expr: Expr, box: Box) -> Interval | None:
    """The range over the box, or None unless the expression is defined all over it."""
    return _point(expr) if expr.is_Rational else enclosure.value_on(to_term(expr), ByTerm(box))


def _point(number: Expr) -> Interval:
    value = fraction(number)
    return Interval(value, value)


def is_at_most(term: terms.Term, box: enclosure.Box, bound: Fraction) -> bool:
    """False may also mean that it was not shown."""
    search = Subdivision(term, box, Budget(SIGN_WORK))
    return search.refine(ROUGH, SIGN_WORK, enough=bound, hopeless=bound).bound <= bound


def is_never_positive(expr: Expr, box: Box) -> bool:
    """False may also mean that it was not shown."""
    plain = Encloser(box)(expr)
    if plain.hi <= 0 or plain.lo > 0:
        return plain.hi <= 0
    if Encloser(box)(multiplied_out(expr)).hi <= 0:
        return True
    return is_at_most(to_term(with_fewest_symbols(expr)), ByTerm(box), Fraction(0))
