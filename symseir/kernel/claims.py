"""Claims about real numbers: hypotheses, and what follows from them."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from symseir.kernel.arguments import Argument, after, require_defined, require_known
from symseir.kernel.contexts import Context
from symseir.kernel.enclosure import TRUE, value_on
from symseir.kernel.intervals import Interval
from symseir.kernel.terms import Term, power
from symseir.kernel.verdicts import Decision, Verdict, require, undecided


@dataclass(frozen=True)
class Claim:
    """For all real values of the variables: if all of `given` hold, then all of `shows` do.

    Each is a comparison, and is defined there. None of the `divisors` is 0.
    """

    variables: tuple[Term, ...]
    given: tuple[Term, ...]
    shows: tuple[Term, ...]
    divisors: tuple[Term, ...]

    @property
    def formulas(self) -> tuple[Term, ...]:
        return (*(power(divisor, -1) for divisor in self.divisors), *self.given, *self.shows)


def check_claim(claim: Claim, argument: Argument) -> Decision:
    """Raises Rejected unless the argument proves the claim."""
    require(bool(claim.shows), "there must be a goal")
    known = after(Context().assuming(claim.given), argument)
    require_defined(known, claim.formulas)
    require_known(known, claim.shows, "the conclusions hold")
    return Decision(Verdict.PROVED, "it follows from the hypotheses by exact polynomial arithmetic")


def check_counterexample(claim: Claim, relation: Term, point: Mapping[Term, Fraction]) -> Decision:
    """Refuted if all is defined at this point, the hypotheses hold, and this conclusion fails."""
    box = {x: Interval.point(value) for x, value in point.items()}
    is_counterexample = (
        relation in claim.shows
        and all(value_on(each, box) == TRUE for each in claim.given)
        and all(value_on(power(divisor, -1), box) for divisor in claim.divisors)
        and value_on(relation, box) == Interval.point(0)
    )
    if not is_counterexample:
        return undecided("this point is not a counterexample")
    return Decision(Verdict.REFUTED, "a conclusion fails at a point that meets the hypotheses")


def check_positive(term: Term) -> Decision:
    """For a number such as 2π − 6."""
    value = value_on(term, {})
    if value is None or value.lo <= 0:
        return undecided("its enclosure does not lie above 0")
    return Decision(Verdict.PROVED, "its enclosure lies above 0")
