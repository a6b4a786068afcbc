"""Conditions on a function f(x), x ≥ 0, which is given as the only equation of a system."""

from fractions import Fraction

import sympy

from symseir.expressions.enclosure import value_at
from symseir.expressions.expansion import expression_of, factors_of, negated
from symseir.expressions.nodes import ONE, Expr, Smooth, Symbol, derivative
from symseir.expressions.numbers import decimal_text, exact_text
from symseir.expressions.supremum import supremum
from symseir.kernel.intervals import INF, Interval
from symseir.kernel.verdicts import Decision, Rejected, Verdict, undecided
from symseir.search.rules.definedness import side_conditions
from symseir.search.rules.positivity import exit_bound
from symseir.search.rules.region import Region


class Incidence:
    def __init__(self, region: Region) -> None:
        self.region, self.box = region, region.domains[0].box
        ((self.x, self.f),) = region.problem.equations.items()
        self.terms = region.problem.expand(self.f)
        self.at_zero = value_at(self.f, {**self.box, self.x: Interval.point(0)})

    def _is_defined(self, *exprs: Expr) -> bool:
        try:
            return not side_conditions(self.region, exprs)
        except Rejected:
            return False

    def nonnegative(self) -> Decision:
        if self._is_defined(self.f) and (
            self.region.upper(negated(self.terms), Fraction(0)) <= 0
            or exit_bound(self.region, self.x, negated(self.terms)) == 0
        ):
            return Decision(Verdict.PROVED, "f is defined and not negative for all x ≥ 0")
        lowest = supremum(-self.f, self.box, enough=Fraction(0))
        if lowest.attained <= 0:
            return undecided("neither a bound nor a negative value was found")
        witness = {s.name: exact_text(side.middle) for s, side in lowest.at.items()}
        return Decision(
            Verdict.REFUTED,
            f"f ≤ {decimal_text(-lowest.attained, 6, 'ROUND_CEILING')} at {witness}",
            witness,
        )

    def zero_at_zero(self) -> Decision:
        if self.at_zero == Interval.point(0):
            return Decision(Verdict.PROVED, "f(0) = 0")
        if self.at_zero is None or self.at_zero.lo <= 0 <= self.at_zero.hi:
            return undecided("f(0) may be undefined, or other than 0")
        return Decision(
            Verdict.REFUTED, f"f(0) = {decimal_text(self.at_zero.middle)}", {self.x.name: "0"}
        )

    def linearly_bounded(self) -> Decision:
        if self._is_defined(self.f):
            alpha = max(
                exit_bound(self.region, self.x, terms)
                for terms in (self.terms, negated(self.terms))
            )
            if alpha != INF:
                return Decision(
                    Verdict.PROVED, f"|f(x)| ≤ {decimal_text(alpha, 6, 'ROUND_CEILING')}·x"
                )
        if (start := self.zero_at_zero()).verdict is Verdict.REFUTED:
            return start
        steep = [
            found
            for found in (self._steep_at_zero(), self._steep_at_infinity())
            if found is not None
        ]
        return steep[0] if steep else undecided("no bound on f(x)/x was found")

    def lipschitz(self) -> Decision:
        slope = derivative(self.f, self.x)
        if not slope.has(Smooth) and self._is_defined(self.f, slope):
            reason = "f is continuous, and its slope is bounded on every bounded interval"
            return Decision(Verdict.PROVED, reason, rests_on=("the mean value theorem",))
        steep = self._steep_at_zero() if self.at_zero == Interval.point(0) else None
        return undecided("f may jump, or its slope may be unbounded") if steep is None else steep

    def _powers(self) -> set[Expr]:
        return {dict(factors_of(m)).get(self.x, 0 * ONE) for m in self.terms}

    def _range(self, expr: Expr, lo: Fraction, hi: Fraction | float) -> Interval | None:
        return value_at(
            expression_of(self.region.problem.expand(expr)), {**self.box, self.x: Interval(lo, hi)}
        )

    def _steep_at_zero(self) -> Decision | None:
        power = min(self._powers(), default=ONE)
        scaled = sympy.Add(*(c * (m / self.x**power) for m, c in self.terms.items()))
        found = self._range(scaled, Fraction(0), Fraction(1, 10**12))
        return _unbounded(self.x, power, "0") if power < 1 and found and abs(found).lo > 0 else None

    def _steep_at_infinity(self) -> Decision | None:
        for power in sorted({*self._powers(), 2 * ONE}):
            far = (Fraction(10**40), INF)
            found = self._range(self.x**power / self.f, *far) if self.f != 0 else None
            direct = self._range(self.f / self.x**power, *far)
            if power > 1 and direct and ((found and found.is_bounded) or abs(direct).lo > 0):
                return _unbounded(self.x, power, "∞")
        return None


def _unbounded(x: Symbol, power: Expr, end: str) -> Decision:
    reason = (
        f"|f| is at least a multiple of {x}^({power}) as {x} → {end}, so f({x})/{x} is unbounded"
    )
    return Decision(Verdict.REFUTED, reason, {x.name: f"→ {end}", "power": str(power)})
