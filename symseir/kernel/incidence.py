"""The paper's conditions on a function f(x), x ≥ 0, which is given as a model's only equation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from symseir.kernel.derivatives import derivative
from symseir.kernel.enclosure import FALSE, value_on
from symseir.kernel.inequalities import Obligation, Proof, discharge
from symseir.kernel.intervals import INF, Interval
from symseir.kernel.obligations import are_defined, at_most, loses_at_most
from symseir.kernel.setting import Setting
from symseir.kernel.terms import Term, parts_of, power, scaled
from symseir.kernel.verdicts import Decision, Verdict, undecided
from symseir.kernel.witnesses import Point, is_defined_while_positive, range_over_power

NEAR, FAR = Interval(Fraction(0), Fraction(1, 10**12)), Interval(Fraction(10**40), INF)
_ZERO = Fraction(0)


@dataclass(frozen=True)
class Condition:
    """That f is defined and meets a condition. `negative` are the divisors that are below 0."""

    negative: tuple[Term, ...]

    def obligations(self, setting: Setting) -> Iterator[Obligation]:
        raise NotImplementedError

    def check(self, setting: Setting, proofs: Sequence[Proof]) -> Decision:
        """Raises Rejected unless the proofs hold."""
        discharge(self.obligations(setting), proofs)
        return Decision(Verdict.PROVED, "it follows from inequalities that were replayed")


@dataclass(frozen=True)
class Nonnegative(Condition):
    """f ≥ 0; or, which is the same, −f ≤ 0·x."""

    per_head: bool

    def obligations(self, setting: Setting) -> Iterator[Obligation]:
        ((x, f),) = setting.equations.items()
        yield from are_defined(setting, (), setting.model.formulas, (), self.negative)
        if self.per_head:
            yield from loses_at_most(setting, (), x, scaled(-1, f), _ZERO)
        else:
            yield from at_most(setting, (), scaled(-1, f), _ZERO, "f is not negative")


@dataclass(frozen=True)
class LinearlyBounded(Condition):
    """|f| ≤ alpha·x."""

    alpha: Fraction

    def obligations(self, setting: Setting) -> Iterator[Obligation]:
        ((x, f),) = setting.equations.items()
        yield from are_defined(setting, (), setting.model.formulas, (), self.negative)
        for side in (f, scaled(-1, f)):
            yield from loses_at_most(setting, (), x, side, self.alpha)


@dataclass(frozen=True)
class Lipschitz(Condition):
    """On every bounded interval, by the mean value theorem.

    Every part of f′ is defined, even outside its branch. So f has no jump, and f′ is made of
    finitely many pieces, each of which is continuous on the closed interval.
    """

    def obligations(self, setting: Setting) -> Iterator[Obligation]:
        yield from are_defined(setting, (), parts_and_slopes(setting), (), self.negative)


def parts_and_slopes(setting: Setting) -> tuple[Term, ...]:
    ((x, f),) = setting.equations.items()
    return (*setting.model.formulas, *parts_of([f, derivative(f, x)]))


def value_at(setting: Setting, point: Point) -> Interval | None:
    box = point.box_in(setting, ())
    return value_on(setting.model.equations[0], box) if box else None


def check_negative(setting: Setting, point: Point) -> Decision:
    """Refutes f ≥ 0."""
    value = value_at(setting, point)
    if value is None or value.hi >= 0:
        return undecided("neither a bound nor a negative value was found")
    return Decision(Verdict.REFUTED, "f is negative at a point", {"value": value.hi})


def check_zero_at_zero(setting: Setting) -> Decision:
    value = value_at(setting, Point(dict.fromkeys(setting.states, _ZERO), _ZERO, {}))
    if value == FALSE:
        return Decision(Verdict.PROVED, "f(0) = 0")
    if value is None or value.holds_zero:
        return undecided("f(0) may be undefined, or other than 0")
    return Decision(Verdict.REFUTED, "f(0) is not 0", {"value": value.middle})


def check_steep(setting: Setting, p: Fraction) -> Decision:
    """Refutes |f| ≤ α·x, if |f| ≥ c·x^p with c > 0: near 0 for p < 1, or far out for p > 1.

    Either f/x^p keeps away from 0, or its reciprocal is bounded and is not 0.
    """
    ((x, f),) = setting.equations.items()
    box = setting.box | {x: NEAR if p < 1 else FAR}
    if p != 1 and is_defined_while_positive(box, x, f):
        reciprocal = range_over_power(setting, box, x, power(f, -1), -p)
        is_large = reciprocal.is_bounded and not reciprocal.holds_zero
        if is_large or not range_over_power(setting, box, x, f, p).holds_zero:
            return Decision(Verdict.REFUTED, "f(x)/x is unbounded")
    return undecided("no bound on f(x)/x was found")


def check_cusp(setting: Setting, p: Fraction) -> Decision:
    """Refutes a Lipschitz bound: with f(0) = 0, the quotient f(x)/x is a difference quotient."""
    if p < 1 and check_zero_at_zero(setting).verdict is Verdict.PROVED:
        return check_steep(setting, p)
    return undecided("f may jump, or its slope may be unbounded")
