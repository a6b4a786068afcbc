"""The range of a term over a box."""

import math
from collections import defaultdict
from collections.abc import Mapping, Set
from fractions import Fraction
from functools import cache, lru_cache, reduce
from operator import add, mul

from symseir.kernel.algebra import Algebra, Monomial, term_of
from symseir.kernel.derivatives import derivative, quotient_of
from symseir.kernel.intervals import EVERYTHING, NONNEGATIVE, PI, Interval, size
from symseir.kernel.terms import COMPARISONS, FUNCTIONS, OF_POSITIVES, Term, parts_of, replaced
from symseir.kernel.verdicts import Rejected, require

Box = Mapping[Term, Interval]

FALSE, TRUE, MAYBE = Interval.point(0), Interval.point(1), Interval(Fraction(0), Fraction(1))
MAX_ORDER = 6  # of a limit
_MAX_WHOLE_POWER = 2**32
_SLIVER = Interval(Fraction(-1, 10**30), Fraction(1, 10**30))


class Undefined(Rejected):
    """A term may have no value somewhere in the box."""


class Encloser:
    """Encloses terms at those points of a box where none of `nonzero` is 0.

    A strict one raises Undefined unless the term is defined at all of them.
    """

    def __init__(self, box: Box, nonzero: Set[Term] = frozenset(), strict: bool = False) -> None:
        self.box, self.nonzero, self.strict = box, nonzero, strict
        self.known: dict[Term, Interval] = {}
        self._monomials: dict[Monomial, Interval] = {(): TRUE}

    def __call__(self, term: Term) -> Interval:
        found = self.known.get(term)
        if found is None:
            found = self.known[term] = self.enclose_anew(term)
        return found

    def of_monomial(self, monomial: Monomial) -> Interval:
        if monomial not in self._monomials:
            self._monomials[monomial] = reduce(mul, (self._of_factor(*f) for f in monomial))
        return self._monomials[monomial]

    def _of_factor(self, base: Term, k: Fraction | int) -> Interval:
        if k:
            return self(base) if k == 1 else self._power(base, Interval.point(k))
        return FALSE if self(base) == FALSE else MAYBE if self.may_vanish(base) else TRUE

    def may_vanish(self, term: Term) -> bool:
        return self(term).holds_zero and term not in self.nonzero

    def enclose_anew(self, term: Term) -> Interval:
        op, args = term.op, term.args
        if op == "variable":
            return self.box[term]
        if op in ("number", "pi"):
            return PI if op == "pi" else Interval(term.value, term.value)
        if op in ("+", "*") and args:
            return reduce(add if op == "+" else mul, map(self, args))
        if op == "^":
            return self._power(args[0], self(args[1]))
        if op in FUNCTIONS:
            values: Interval = getattr(self(args[0]), op)()
            is_positive = self(args[0]).lo >= 0 and not self.may_vanish(args[0])
            return self._partial(values, is_positive or op not in OF_POSITIVES)
        return self._limit(term) if op == "limit" else self._piecewise(op, args)

    def _piecewise(self, op: str, args: tuple[Term, ...]) -> Interval:
        if op == "if":
            if not self(args[0]).holds_zero:
                return self(args[1])
            return self(args[2]) if self(args[0]).is_point else self(args[1]).hull(self(args[2]))
        if op in COMPARISONS:
            return compared(op, self(args[0]) - self(args[1]))
        if op in ("min", "max"):
            (a, b), pick = map(self, args), min if op == "min" else max
            return Interval(pick(a.lo, b.lo), pick(a.hi, b.hi))
        if op == "abs":
            return abs(self(args[0]))
        if op == "mod":
            return self._partial(_remainder(*map(self, args)), not self.may_vanish(args[1]))
        if op == "steady":
            return self._partial(FALSE, self(args[0]).is_point)
        if op == "call":
            return EVERYTHING
        require(op == "unknown", "a sum or a product is empty")
        return self._partial(NONNEGATIVE, is_defined=False)

    def _partial(self, values: Interval, is_defined: bool) -> Interval:
        """`values` are those at the points where it is defined. At the others it is 0."""
        if self.strict and not is_defined:
            raise Undefined("a formula may be undefined")
        return values if is_defined else values.hull(FALSE)

    def _power(self, term: Term, exponent: Interval) -> Interval:
        base = self(term)
        is_modest = exponent.is_point and size(exponent.lo) < _MAX_WHOLE_POWER
        if base == FALSE and not exponent.holds_zero:
            return self._partial(FALSE, exponent.lo > 0)
        if is_modest and exponent.is_whole:
            is_defined = exponent.lo >= 0 or not self.may_vanish(term)
            return self._partial(base.whole_power(int(exponent.lo)), is_defined)
        if base.lo < 0 and not is_modest:
            return self._partial(EVERYTHING, is_defined=False)  # the exponent may be whole
        is_defined = base.lo >= 0 and (exponent.lo > 0 or not self.may_vanish(term))
        return self._partial(base.real_power(exponent), is_defined)

    def _limit(self, term: Term) -> Interval:
        """By Taylor's theorem, u/(x − a)^k is a value of u⁽ᵏ⁾/k! between x and a."""
        u, x, point, _ = term.args
        between = {v: self.box[v] for v in u.variables} | {x: self(x).hull(self(point))}
        if any(p.op in ("min", "max", "abs") and x in p.variables for p in parts_of([u])):
            between[x] += _SLIVER  # a kink at a has two slopes
        is_apart = not (self(x) - self(point)).holds_zero
        try:
            derivatives = taylor_derivatives(term)
            highest = list(map(Encloser(between, strict=True), derivatives))[-1]
        except Undefined:
            return self(quotient_of(term)) if is_apart else self._partial(EVERYTHING, False)
        taylor = highest * Interval.point(Fraction(1, math.factorial(len(derivatives) - 1)))
        return taylor.meet(self(quotient_of(term))) if is_apart else taylor


@lru_cache(maxsize=256)
def taylor_derivatives(limit: Term) -> list[Term]:
    """u, u′, …, u⁽ᵏ⁾, once it is seen that all but the last are 0 at x = a."""
    u, x, point, order = limit.args
    is_well_formed = x.op == "variable" and x not in point.variables and order.op == "number"
    is_well_formed &= all(part.op != "limit" for part in parts_of([u]))
    require(is_well_formed and order.value in range(1, MAX_ORDER + 1), "a limit is malformed")
    derivatives = [u]
    for _ in range(int(order.value)):
        derivatives.append(derivative(derivatives[-1], x))
    expand = Algebra(Encloser(defaultdict(lambda: EVERYTHING)))

    @cache
    def normal(term: Term) -> Term:
        """Sorted and multiplied out, so that sin(a − a) and exp(a·b) − exp(b·a) are seen as 0."""
        polynomial = expand(Term(term.op, tuple(map(normal, term.args)), term.value))
        return term_of(dict(sorted(polynomial.items(), key=lambda each: _keys(each[0]))))

    vanishes = all(not expand(normal(replaced(each, {x: point}))) for each in derivatives[:-1])
    if not vanishes:
        raise Undefined("a quotient was not shown to have a limit")
    return derivatives


def _remainder(a: Interval, b: Interval) -> Interval:
    """a − b·floor(a/b), which lies between 0 and b."""
    whole = EVERYTHING if b.holds_zero else (a * b.reciprocal()).floor()
    return b.hull(FALSE).meet(a - b * whole) if whole.is_point else b.hull(FALSE)


def _keys(monomial: Monomial) -> list[tuple[str, Fraction | int]]:
    return [(base.key, k) for base, k in monomial]


def compared(sign: str, gap: Interval) -> Interval:
    """The truth of `gap sign 0`."""
    if sign == "==":
        return TRUE if gap == FALSE else MAYBE if gap.holds_zero else FALSE
    if sign == ">":
        return TRUE if gap.lo > 0 else FALSE if gap.hi <= 0 else MAYBE
    return TRUE if gap.lo >= 0 else FALSE if gap.hi < 0 else MAYBE


def value_on(term: Term, box: Box) -> Interval | None:
    """The range over the box, or None unless the term is defined all over it."""
    try:
        return Encloser(box, strict=True)(term)
    except Undefined:
        return None
