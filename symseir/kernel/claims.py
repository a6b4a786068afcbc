"""Claims about real numbers: hypotheses, and what follows from them."""

from dataclasses import dataclass

from symseir.kernel.arguments import Argument, after, require_defined, require_known
from symseir.kernel.contexts import Context
from symseir.kernel.enclosure import value_on
from symseir.kernel.terms import Term
from symseir.kernel.verdicts import Decision, Verdict, undecided


@dataclass(frozen=True)
class Claim:
    """Wherever all of `given` hold, all of `shows` do, and the `formulas` are defined."""

    given: tuple[Term, ...]
    shows: tuple[Term, ...]
    formulas: tuple[Term, ...] = ()


def require_claim(claim: Claim, argument: Argument) -> None:
    known = after(Context().assuming(claim.given), argument)
    require_defined(known, claim.formulas)
    require_known(known, claim.shows, "the conclusions hold")


def check_positive(term: Term) -> Decision:
    """For a number such as 2π − 6."""
    value = value_on(term, {})
    if value is None or value.lo <= 0:
        return undecided("its enclosure does not lie above 0")
    return Decision(Verdict.PROVED, "its enclosure lies above 0")
