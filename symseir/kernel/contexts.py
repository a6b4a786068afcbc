"""The points at which some relations hold, and what is plain to see there.

A relation is a comparison of two terms. Every variable is a real number, and nothing is known of
it but what the relations say.
"""

from collections import defaultdict
from collections.abc import Iterable

from symseir.kernel.algebra import Algebra, Monomial, Polynomial, atom, combination, lowered
from symseir.kernel.definedness import Need, open_needs
from symseir.kernel.domains import Domain
from symseir.kernel.enclosure import FALSE, MAYBE, TRUE, compared
from symseir.kernel.intervals import EVERYTHING, INF, NONNEGATIVE, Interval
from symseir.kernel.terms import COMPARISONS, ZERO, Term, number, subtract
from symseir.kernel.verdicts import require

MAX_TERMS, MAX_POWER_OF_A_SUM = 20_000, 100  # an identity needs its terms multiplied out


def at_least(a: Term, b: Term = ZERO) -> Term:
    return Term(">=", (a, b))


def above(a: Term, b: Term = ZERO) -> Term:
    return Term(">", (a, b))


def equal(a: Term, b: Term) -> Term:
    return Term("==", (a, b))


def negation(inequality: Term) -> Term:
    require(inequality.op in (">", ">="), "this is not an inequality")
    return Term(">" if inequality.op == ">=" else ">=", inequality.args[::-1])


def gap_of(a: Term, b: Term) -> Term:
    return a if b is ZERO else subtract(a, b)


class Context(Domain):
    """`box` has a range for each side of a relation and for its gap, and not only for variables.

    There are no compartments and no faces, so no fact that moves a point can be used here.
    `universal` relations hold for all values ≥ 0 of the variables in `free`.
    """

    def __init__(self, universal: tuple[Term, ...] = (), free: Iterable[Term] = ()) -> None:
        super().__init__(Algebra(self, MAX_TERMS, MAX_POWER_OF_A_SUM), frozenset(), {})
        self.box: dict[Term, Interval] = defaultdict(lambda: EVERYTHING)
        self.universal, self.free = universal, frozenset(free)
        self.given: dict[Term, None] = {}
        self.is_empty = False
        self._apart_from_zero: set[Term] = set()

    def assuming(self, relations: Iterable[Term]) -> "Context":
        part = Context(self.universal, self.free)
        part.box.update(self.box)
        part.known = dict(self.known)
        part.given, part.is_empty = dict(self.given), self.is_empty
        part._apart_from_zero = set(self._apart_from_zero)
        for relation in relations:
            part._assume(relation)
        return part

    def _assume(self, relation: Term) -> None:
        require(relation.op in COMPARISONS, "this is not a relation")
        self.given[relation] = None
        is_strict = relation.op == ">"
        for a, b in [relation.args, relation.args[::-1]][: 1 + (relation.op == "==")]:
            is_a_positive = self.is_positive(b) or (is_strict and self(b).lo >= 0)
            is_b_negative = self(a).hi <= 0 and (is_strict or not self.may_vanish(a))
            self._narrow(a, Interval(self(b).lo, INF), is_a_positive)
            self._narrow(b, Interval(-INF, self(a).hi), is_b_negative)
            self._narrow(gap_of(a, b), FALSE if relation.op == "==" else NONNEGATIVE, is_strict)

    def _narrow(self, term: Term, values: Interval, is_nonzero: bool) -> None:
        if term.op == "*" and len(term.args) == 2 and term.args[0] is number(-1):
            return self._narrow(term.args[1], -values, is_nonzero)
        if term.op == "abs" and is_nonzero:
            self._narrow(term.args[0], EVERYTHING, is_nonzero)
        values = self(term).meet(values)
        if values == self(term) and not (is_nonzero and self.may_vanish(term)):
            return
        if values.lo > values.hi or (is_nonzero and values == FALSE):
            self.is_empty = True
            return
        self.box[term] = values
        self._apart_from_zero |= {term} if is_nonzero else set()
        self.known = {t: own for t, own in self.known.items() if not term.variables <= t.variables}
        self._monomials = {(): TRUE}

    def enclose_anew(self, term: Term) -> Interval:
        if term.op in COMPARISONS:
            return self._truth_of(term)
        plain = super().enclose_anew(term)
        values = plain.meet(self.box.get(term, plain))
        return values if values.lo <= values.hi else self.box.get(term, plain)  # there is no point

    def _truth_of(self, relation: Term) -> Interval:
        up, down = gap_of(*relation.args), gap_of(*relation.args[::-1])
        gap = self(up).meet(-self(down))
        if self.may_vanish(up) and self.may_vanish(down):
            return compared(relation.op, gap)
        return FALSE if relation.op == "==" or gap.hi <= 0 else TRUE if gap.lo >= 0 else MAYBE

    def may_vanish(self, term: Term) -> bool:
        op, args = term.op, term.args
        if not self(term).holds_zero or term in self._apart_from_zero or op == "exp":
            return False
        if op == "^":
            is_defined = self(args[0]).lo >= 0 or self(args[1]).is_whole
            return not is_defined or self.may_vanish(args[0])
        if op == "max" or (op == "+" and all(self(arg).lo >= 0 for arg in args)):
            return not any(map(self.is_positive, args))
        return op not in ("*", "min", "abs") or any(map(self.may_vanish, args))

    def is_positive(self, term: Term) -> bool:
        return self(term).lo >= 0 and not self.may_vanish(term)

    def knows(self, relation: Term) -> bool:
        require(relation.op in COMPARISONS, "this is not a relation")
        return self.is_empty or relation in self.given or self(relation) == TRUE

    def unmet_needs(self, formulas: Iterable[Term]) -> list[tuple[Term, Need]]:
        """The formulas are defined if there are none."""
        needs = dict.fromkeys(need for each in formulas for need in open_needs(self, each))
        return [
            (base, need)
            for base, need in needs
            if (need is not Need.NONNEGATIVE and self.may_vanish(base))
            or (need is not Need.NONZERO and self(base).lo < 0)
        ]

    def cleared(self, polynomial: Polynomial) -> tuple[Polynomial, Monomial]:
        """The polynomial times a positive monomial, which is returned too.

        That takes away each divisor that is known not to be 0. It ends, since only the terms
        within a divisor can bring in others.
        """
        factor: Monomial = ()
        while True:
            polynomial = self._multiplied_out(polynomial)
            divisors = (f for m in polynomial for f in m if f[1] < 0 and not self.may_vanish(f[0]))
            base, k = min(divisors, key=lambda f: (f[0].key, f[1]), default=(None, 0))
            if base is None:
                return polynomial, factor
            raised = -k if self(base).lo >= 0 else -k + k % 2
            factor = self.expand.times(factor, ((base, raised),))
            polynomial = self.expand.product(polynomial, atom(base, raised))

    def _multiplied_out(self, polynomial: Polynomial) -> Polynomial:
        """A divisor that has moved above the line is a sum again, as is the square of its root."""
        while True:
            powers = (f for m in polynomial for f in m if f[1] >= 1)
            base = next(
                (a for a, _ in powers if a.op != "variable" and self.expand(a) != atom(a)), None
            )
            if base is None:
                return polynomial
            with_it = {m: c for m, c in polynomial.items() if dict(m).get(base, 0) >= 1}
            product = self.expand.product(lowered(with_it, base), self.expand(base))
            polynomial = combination([(1, polynomial), (-1, with_it), (1, product)])
