"""Real roots and signs of polynomials in one variable, by Descartes' rule in exact arithmetic."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any, TypeAlias

from flint import fmpq_poly

from symseir.kernel.intervals import to_fmpq

Univariate: TypeAlias = Any  # flint's fmpq_poly


def to_fraction(value: Any) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))


def sign_at(poly: Univariate, x: Fraction) -> int:
    value = poly(to_fmpq(x))
    return int(value > 0) - int(value < 0)


@dataclass(frozen=True)
class Root:
    """The only root in [lo, hi] of an irreducible polynomial. It is rational when lo = hi."""

    minimal: Univariate
    lo: Fraction
    hi: Fraction

    @classmethod
    def rational(cls, value: Fraction) -> "Root":
        return cls(fmpq_poly([-value.numerator, value.denominator]), value, value)

    def halved(self) -> "Root":
        middle = (self.lo + self.hi) / 2
        if sign_at(self.minimal, middle) == sign_at(self.minimal, self.lo):
            return Root(self.minimal, middle, self.hi)
        return Root(self.minimal, self.lo, middle)

    def narrowed(self, bits: int) -> "Root":
        root = self
        while (root.hi - root.lo) * 2**bits > root.lo:
            root = root.halved()
        return root


def sign_changes(poly: Univariate, lo: Fraction, hi: Fraction) -> int:
    """An upper bound on the number of roots in (lo, hi), which is exact when it is 0 or 1."""
    on_unit = poly(fmpq_poly([to_fmpq(lo), to_fmpq(hi - lo)]))
    on_half_line = fmpq_poly(on_unit.coeffs()[::-1])(fmpq_poly([1, 1]))
    signs = [c > 0 for c in on_half_line.numer().coeffs() if c]
    return sum(a != b for a, b in pairwise(signs))


def _roots(factor: Univariate, lo: Fraction, hi: Fraction) -> Iterator[Root]:
    if factor.degree() == 1:
        value = -to_fraction(factor[0] / factor[1])
        yield from [Root.rational(value)] if lo < value < hi else []
        return
    pending = [(lo, hi)]
    while pending:
        lo, hi = pending.pop()
        changes = sign_changes(factor, lo, hi)
        if changes == 1:
            yield Root(factor, lo, hi)
        elif changes:
            pending += [(lo, (lo + hi) / 2), ((lo + hi) / 2, hi)]


def _beyond_all_roots(poly: Univariate) -> Fraction:
    """Cauchy's bound, rounded up to a power of two."""
    largest = max(abs(to_fraction(c / poly[poly.degree()])) for c in poly.coeffs())
    return Fraction(2 ** (int(largest) + 2).bit_length())


def real_roots(irreducible: Univariate) -> list[Root]:
    limit = _beyond_all_roots(irreducible)
    return list(_roots(irreducible, -limit, limit))


def first_negative(
    poly: Univariate, limit: Fraction | None = None, sign: Callable[[Fraction], int] | None = None
) -> tuple[Root, Fraction] | None:
    """Where on [0, limit] a polynomial first turns negative, and a point just past that.

    With `sign`, the answer is for that function, which must change sign only at roots of `poly`.

    >>> first_negative(fmpq_poly([6, -1]) * fmpq_poly([-1, 1])**2)[0].lo
    Fraction(6, 1)
    """
    zero = Fraction(0)
    if poly == 0:
        return None
    limit = _beyond_all_roots(poly) if limit is None else limit
    roots = [Root.rational(zero), Root.rational(limit)]
    if sign_changes(poly, zero, limit):
        roots += [root for factor, _ in poly.factor()[1] for root in _roots(factor, zero, limit)]
    while True:
        roots.sort(key=lambda root: root.lo)
        close = {k + j for k, (a, b) in enumerate(pairwise(roots)) if a.hi >= b.lo for j in (0, 1)}
        if not close:
            break
        roots = [root.halved() if k in close else root for k, root in enumerate(roots)]
    for root, following in pairwise(roots):
        between = (root.hi + following.lo) / 2
        if (sign(between) if sign else sign_at(poly, between)) < 0:
            return root, between
    return None


def is_below(a: Root, b: Root) -> bool:
    """a < b, exactly."""
    while a.hi >= b.lo and b.hi >= a.lo:
        lo, hi = max(a.lo, b.lo), min(a.hi, b.hi)
        same_polynomial = a.minimal.gcd(b.minimal).degree() > 0
        if same_polynomial and sign_at(a.minimal, lo) * sign_at(a.minimal, hi) <= 0:
            return False
        a, b = a.halved(), b.halved()
    return a.hi < b.lo
