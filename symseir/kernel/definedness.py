"""Where a formula is defined. A branch need only be defined where it is taken."""

from collections.abc import Iterator
from enum import Enum
from fractions import Fraction

from symseir.kernel.algebra import combination
from symseir.kernel.domains import Domain
from symseir.kernel.enclosure import FALSE, value_on
from symseir.kernel.intervals import Interval
from symseir.kernel.terms import COMPARISONS, OF_POSITIVES, ONE, ZERO, Term, subtract
from symseir.kernel.verdicts import require


class Need(Enum):
    """What a base must be. The value says what would be wrong with it."""

    NONZERO = "zero"
    NONNEGATIVE = "negative"
    POSITIVE = "zero or negative"


Guards = tuple[tuple[Term, Need], ...]  # what is known within a branch


def open_needs(domain: Domain, formula: Term) -> Iterator[tuple[Term, Need]]:
    """The formula is defined wherever these are met. The rest are plain, or follow from a guard."""
    seen: set[tuple[Term, Guards]] = set()
    pending: list[tuple[Term, Guards]] = [(formula, ())]
    while pending:
        term, guards = each = pending.pop()
        if each in seen:
            continue
        seen.add(each)
        if term.op in ("limit", "steady", "unknown"):
            require(value_on(term, domain.box) is not None, "a limit or a function may not exist")
        elif term.op == "if":
            test, a, b = term.args
            pending.append((test, guards))
            pending += [(a, guards + _known(test, True))] if domain(test) != FALSE else []
            pending += [(b, guards + _known(test, False))] if domain(test).holds_zero else []
        else:
            pending += [(arg, guards) for arg in term.args[::-1] if arg.args]
            need = _need_of(domain, term)
            if need and not _is_met(domain, base := term.args[term.op == "mod"], need, guards):
                yield base, need


def _need_of(domain: Domain, term: Term) -> Need | None:
    if term.op != "^":
        return (
            Need.POSITIVE if term.op in OF_POSITIVES else Need.NONZERO if term.op == "mod" else None
        )
    exponent = domain(term.args[1])
    if exponent.is_whole:
        return Need.NONZERO if exponent.lo < 0 else None
    is_positive = exponent.lo >= 0 and not domain.may_vanish(term.args[1])
    return Need.NONNEGATIVE if is_positive else Need.POSITIVE


def _known(test: Term, holds: bool) -> Guards:
    """What follows if the test holds, or if it fails. `and`, `or` and `not` are made of `if`."""
    if test.op in COMPARISONS:
        a, b = test.args
        if test.op == "==":
            return () if holds else ((subtract(a, b), Need.NONZERO),)
        need = Need.POSITIVE if holds == (test.op == ">") else Need.NONNEGATIVE
        return ((subtract(a, b) if holds else subtract(b, a), need),)
    if test.op == "if":
        (inner, a, b), other = test.args, ZERO if holds else ONE
        if other in (a, b):  # that branch cannot have been taken
            return _known(inner, b is other) + _known(a if b is other else b, holds)
    return ()


def _is_met(domain: Domain, base: Term, need: Need, guards: Guards) -> bool:
    """By the base's enclosure; or because base = r·g + rest, for a guard g and a number r."""
    if _meets(domain(base), need):
        return True
    whole = domain.expand(base)
    for guard, known in guards:
        g = domain.expand(guard)
        r = next((whole[m] / c for m, c in g.items() if m and m in whole), Fraction(0))
        rest = domain.termwise(combination([(1, whole), (-r, g)]))
        if known is Need.NONZERO:
            if r and rest == FALSE and (need is known or domain(base).lo >= 0):
                return True
        elif r > 0 and _meets(rest, _left(need, known)):
            return True
    return False


def _left(need: Need, known: Need) -> Need:
    """What the rest must be, if r·g is known to be positive, or only non-negative."""
    is_settled = known is Need.POSITIVE or need is Need.NONNEGATIVE
    return Need.NONNEGATIVE if is_settled else Need.POSITIVE


def _meets(values: Interval, need: Need) -> bool:
    if need is Need.NONZERO:
        return not values.holds_zero
    return values.lo > 0 or (values.lo == 0 and need is Need.NONNEGATIVE)
