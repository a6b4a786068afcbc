"""C as a function of one parameter a, by a cylindrical decomposition of the (a, r) plane.

Between two critical values of a, the roots in r of the entries of the canonical form neither
meet, nor pass 0, nor turn round. So there one and the same root is C, and it is monotone.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cmp_to_key, partial
from itertools import combinations, pairwise
from typing import Any

from flint import fmpq_mpoly_ctx, fmpq_poly

from symseir.errors import InputError
from symseir.expressions.roots import (
    Root,
    first_negative,
    is_below,
    real_roots,
    sign_at,
    sign_changes,
)
from symseir.kernel.intervals import to_fmpq

Bivariate = Any  # flint's polynomial in r and a
RING = fmpq_mpoly_ctx.get(("r", "a"), "lex")
MAX_FACTORS, MAX_DEGREE = 60, 12


@dataclass(frozen=True)
class Branch:
    """The `rank`-th positive root in r of a factor, counted from 0. Without a factor, C is 0."""

    factor: Bivariate | None = None
    rank: int = 0


def univariate(poly: Bivariate, position: int) -> Any:
    """It must have only that variable."""
    terms = {int(powers[position]): c for powers, c in poly.terms()}
    return fmpq_poly([terms.get(k, 0) for k in range(max(terms, default=0) + 1)])


def _with(poly: Bivariate, position: int, value: Fraction) -> Any:
    """A polynomial in the other variable."""
    values = list(RING.gens())
    values[position] = RING.constant(to_fmpq(value))
    return univariate(poly.compose(*values), 1 - position)


def coefficients(poly: Bivariate) -> list[Bivariate]:
    """Of each power of r, from the lowest."""
    found = [RING.constant(0)] * (int(poly.degrees()[0]) + 1)
    for (k, j), c in poly.terms():
        found[k] += RING.term(c, (0, j))
    return found


def _compared(x: Root, y: Root) -> int:
    return is_below(y, x) - is_below(x, y)


def roots_of(polys: Sequence[Any]) -> list[Root]:
    factors = {str(f): f for poly in polys if poly != 0 for f, _ in poly.factor()[1]}
    return sorted((x for f in factors.values() for x in real_roots(f)), key=cmp_to_key(_compared))


def sign_on(poly: Any, point: Root) -> int:
    if poly % point.minimal == 0:
        return 0
    while point.lo < point.hi and (
        sign_changes(poly, point.lo, point.hi) or not sign_at(poly, point.lo)
    ):
        point = point.halved()
    return sign_at(poly, point.lo)


class Cells:
    """`entries` are ≥ 0 just where those of the canonical form are."""

    def __init__(self, entries: Sequence[Bivariate]) -> None:
        self.entries = [each for each in entries if each != 0]
        every = {str(f): f for each in self.entries for f, _ in each.factor()[1]}.values()
        self.factors = [f for f in every if f.degrees()[0] and f != RING.gens()[0]]
        if len(self.factors) > MAX_FACTORS or any(max(f.degrees()) > MAX_DEGREE for f in every):
            raise InputError(
                f"its canonical form has more than the limit of {MAX_FACTORS} factors, or of "
                f"degree {MAX_DEGREE}; pick a member with --set"
            )
        own = [c for f in every for c in (coefficients(f)[0], coefficients(f)[-1])]
        own += (
            f.resultant(f.derivative(k), "r")
            for f in self.factors
            for k in (0, 1)
            if f.degrees()[k]
        )
        self.own = [univariate(each, 1) for each in own]
        self.shared = [univariate(f.resultant(g, "r"), 1) for f, g in combinations(self.factors, 2)]

    def value_at(self, a: Root) -> Root | None:
        """C, where None is ∞. Each root of an entry at a is a root of its norm."""
        minimal = sum(c * RING.gens()[1] ** k for k, c in enumerate(a.minimal.coeffs()))
        best: Root | None = None
        for entry in self.entries:
            norm = univariate(entry.resultant(minimal, "a") if entry.degrees()[1] else entry, 0)
            found = first_negative(norm, best.hi if best else None, partial(_sign_at, entry, a))
            if found and (best is None or is_below(found[0], best)):
                best = found[0]
            if best and not best.hi:
                break
        return best

    def branch_at(self, a: Fraction) -> Branch | None:
        value = self.value_at(Root.rational(a))
        if value is None or not value.hi:
            return None if value is None else Branch()
        factor = next(f for f in self.factors if _with(f, 1, a) % value.minimal == 0)
        return Branch(factor, sum(_is_between(x, value) for x in roots_of([_with(factor, 1, a)])))


def _sign_at(entry: Bivariate, a: Root, r: Fraction) -> int:
    return sign_on(_with(entry, 0, r), a)


def _is_between(root: Root, top: Root) -> bool:
    return is_below(Root.rational(Fraction(0)), root) and is_below(root, top)


def samples_between(points: Sequence[Root]) -> Iterator[Fraction]:
    """A simple number before each point, and one after the last."""
    if not points:
        yield Fraction(0)
        return
    yield Fraction(points[0].lo // 1 - 1)
    for left, right in pairwise(points):
        while left.hi >= right.lo:
            left, right = left.halved(), right.halved()
        middle = (left.hi + right.lo) / 2
        simple = (middle.limit_denominator(4**k) for k in range(10**6))
        yield next(x for x in simple if left.hi < x < right.lo)
    yield Fraction(points[-1].hi // 1 + 2)
