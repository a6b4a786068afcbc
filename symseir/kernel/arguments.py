"""Proofs with symbols: a list of steps, each of which shows one more relation."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

from symseir.kernel.algebra import combination
from symseir.kernel.contexts import Context, at_least, gap_of, negation
from symseir.kernel.inequalities import Proof, check_uses, remainder
from symseir.kernel.properties import properties_of
from symseir.kernel.terms import Term, parts_of, replaced
from symseir.kernel.verdicts import require


@dataclass(frozen=True)
class Step:
    shows: Term

    def follows_in(self, context: Context) -> bool:
        raise NotImplementedError


Argument: TypeAlias = tuple[Step, ...]


@dataclass(frozen=True)
class Sum(Step):
    """The rule of inequalities.py. The gap of a known relation may be a factor of a multiplier.

    If Σ uses − gap ≤ 0 term by term once its divisors are cleared, then gap ≥ Σ uses ≥ 0.
    """

    proof: Proof

    def follows_in(self, context: Context) -> bool:
        check_uses(context, self.proof)
        deficit = combination([(-1, context.expand(gap_of(*self.shows.args)))])
        left = context.cleared(remainder(context, deficit, self.proof))[0]
        highest = context.termwise(left).hi
        if self.shows.op != ">":
            return self.shows.op == ">=" and highest <= 0
        is_positive = any(context.is_positive(u.multiplier) and not u.facts for u in self.proof)
        return highest < 0 or (highest == 0 and is_positive)


@dataclass(frozen=True)
class Property(Step):
    """A fact from properties.py about the terms `of`, whose premises are known."""

    of: tuple[Term, ...]

    def follows_in(self, context: Context) -> bool:
        own = (each for each in properties_of(*self.of) if each.conclusion is self.shows)
        return any(all(map(context.knows, each.premises)) for each in own)


@dataclass(frozen=True)
class Instance(Step):
    """A universal hypothesis, with a term that is ≥ 0 for each of its free variables."""

    hypothesis: Term
    at: tuple[tuple[Term, Term], ...]

    def follows_in(self, context: Context) -> bool:
        values = dict(self.at)
        return (
            self.hypothesis in context.universal
            and all(part.op != "limit" for part in parts_of([self.hypothesis]))  # it binds a name
            and values.keys() == self.hypothesis.variables & context.free
            and all(context.knows(at_least(value)) for value in values.values())
            and replaced(self.hypothesis, values) is self.shows
        )


@dataclass(frozen=True)
class Either(Step):
    """It is shown where an inequality holds, and again where it fails."""

    test: Term
    if_so: Argument
    if_not: Argument

    def follows_in(self, context: Context) -> bool:
        cases = (self.test, self.if_so), (negation(self.test), self.if_not)
        return all(after(context.assuming([case]), own).knows(self.shows) for case, own in cases)


def after(context: Context, argument: Argument) -> Context:
    """The same points, with all that the argument shows. Raises Rejected if a step fails."""
    for step in argument:
        require(context.is_empty or step.follows_in(context), "a step of the proof does not follow")
        context = context.assuming([step.shows])
    return context


def require_known(context: Context, relations: Iterable[Term], about: str) -> None:
    require(all(map(context.knows, relations)), f"it was not shown that {about}")


def require_defined(context: Context, formulas: Iterable[Term]) -> None:
    require(context.is_empty or not context.unmet_needs(formulas), "a formula may be undefined")
