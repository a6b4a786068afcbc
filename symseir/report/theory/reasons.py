"""The steps of an argument, as the lines of a proof."""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from typing import Any

from symseir.expressions.nodes import ZERO, Expr
from symseir.expressions.terms import to_expression
from symseir.kernel.arguments import Argument, Either, Instance, Property, Step, Sum
from symseir.kernel.contexts import at_least, gap_of, negation
from symseir.kernel.properties import properties_of
from symseir.kernel.terms import Term, parts_of
from symseir.report.document import Line, Math
from symseir.report.theory.notation import Notation, in_words
from symseir.theory.invariance.hypotheses import balanced

DEFINITION = "by definition"
SIGNS = "by the signs of the terms"
RANGES = "by the hypotheses and the range of each part"
_KINKS = ("min", "max", "abs", "if")


class Reasons:
    """`sources` says why each relation that is assumed holds, as "by hypothesis".

    `shown` makes a term ready for the page, as by putting abbreviations back.
    """

    def __init__(
        self, notation: Notation, shown: Callable[[Term], Expr], sources: Mapping[Term, str]
    ) -> None:
        self.notation, self.shown = notation, shown
        self._sources = {gap_of(*relation.args): source for relation, source in sources.items()}
        self._sources |= {gap_of(*r.args[::-1]): s for r, s in sources.items() if r.op == "=="}
        self._named = {r.args[0] for r, source in sources.items() if source == DEFINITION}

    def terms_of(self, step: Sum) -> list[Expr]:
        """Without the multiples of an abbreviation's own equation, which are 0."""
        return [term for use in step.proof if (term := self.shown(use.multiplier)) != 0]

    def sum_of(self, terms: list[Expr]) -> Math:
        return self.notation.listed(list(map(self.notation.factor, terms or [ZERO])), " + ")

    def relation(self, relation: Term) -> Math | None:
        """None if it is empty, as M ≥ M is."""
        high, low = map(self.shown, relation.args)
        if high == low:
            return None
        plain = to_expression(relation).func(high, low)
        return self.notation("@", balanced(plain) if low == 0 and high.is_Add else plain)

    def lines(
        self, argument: Argument, used: Iterable[Term] = (), goals: Container[Term] = ()
    ) -> list[Line]:
        """What follows from one fact is listed with others of its kind, unless it is a goal.

        So is each difference among the factors of the terms that are `used`, if no step shows it.
        """
        short: dict[str, dict[Math, None]] = {}
        long: list[Line] = []
        for step in argument:
            relation, source = self.relation(step.shows), self._source_of(step)
            if source is not None:
                self._sources.setdefault(gap_of(*step.shows.args), source)
            if relation is None or (isinstance(step, Property) and step.of[0].op in _KINKS):
                continue
            if source is None or (step.shows in goals and isinstance(step, Sum) and step.proof):
                long.append([relation, *self._explained(step), "."])
            else:
                short.setdefault(source, {})[relation] = None
        for factor in self._differences_in(used, argument):
            if own := self.relation(at_least(factor)):
                short.setdefault(self._plain_source_of(factor), {})[own] = None
        return [*([*in_words(list(own)), f" {source}."] for source, own in short.items()), *long]

    def _differences_in(self, used: Iterable[Term], argument: Argument) -> Iterator[Term]:
        covered = {gap_of(*step.shows.args) for step in argument if isinstance(step, Sum | Either)}
        for factor in (f for term in used for f in _factors_of(term) if f.op == "+"):
            has_a_minus = any(t.could_extract_minus_sign() for t in self.shown(factor).args)
            has_a_wave = any(p.op in ("sin", "cos", "log") for p in parts_of([factor]))
            yield from [factor] if (has_a_minus or has_a_wave) and factor not in covered else []

    def _plain_source_of(self, gap: Term) -> str:
        """The kernel sees its sign at once, from the ranges of its parts."""
        if any(part.op in ("min", "max") or part in self._named for part in parts_of([gap])):
            return self._sources.get(gap, DEFINITION)
        is_involved = any(part.op not in ("+", "*") and part.args for part in parts_of([gap]))
        return self._sources.get(gap, RANGES if is_involved else "by hypothesis")

    def _source_of(self, step: Step) -> str | None:
        if isinstance(step, Instance):
            return "by hypothesis"
        if isinstance(step, Property):
            name = next(p.name for p in properties_of(*step.of) if p.conclusion is step.shows)
            return DEFINITION if step.of[0].op in _KINKS else _because(name)
        if not isinstance(step, Sum) or any(use.facts for use in step.proof):
            return None
        used = [self._sources_in(use.multiplier) for use in step.proof]
        sources = {source for own in used for source in own}
        is_one_fact = sum(map(len, used)) <= 1 or (
            sources == {DEFINITION} and max(map(len, used)) < 2
        )
        return next(iter(sources), SIGNS) if is_one_fact else None

    def _sources_in(self, multiplier: Term) -> list[str | None]:
        """Of each factor that is more than a sign. None stands for one that needs explaining."""
        sources: list[str | None] = []
        for factor in _factors_of(multiplier):
            if factor.op == "+":
                is_a_chain = all(self._sources.get(arg) == DEFINITION for arg in factor.args)
                sources.append(DEFINITION if is_a_chain else self._sources.get(factor))
            elif factor.op == "call" or (
                factor.op == "^" and factor.args[1].value == 2 and factor.args[0].args
            ):
                sources.append(self._sources.get(factor))
        return [source for source in sources if source != SIGNS]

    def _explained(self, step: Step) -> list[Any]:
        if isinstance(step, Either):
            cases = zip((step.test, negation(step.test)), (step.if_so, step.if_not), strict=True)
            return [part for test, own in cases for part in self._case(test, own)]
        if not isinstance(step, Sum) or any(use.facts for use in step.proof):
            return [", by interval arithmetic"]
        gap = self.shown(gap_of(*step.shows.args))
        return [", since ", self.notation("@ = @", gap, self.sum_of(self.terms_of(step)))]

    def _case(self, test: Term, argument: Argument) -> Iterator[Any]:
        yield from [". If ", self.relation(test) or "so", ", then "]
        shown = ((self.relation(step.shows), step) for step in argument)
        steps = [[relation, *self._reason_within(step)] for relation, step in shown if relation]
        for k, own in enumerate(steps):
            yield from ["; so " if k else "", *own]
        yield from [] if steps else ["that is plain"]

    def _reason_within(self, step: Step) -> list[Any]:
        is_short = (
            isinstance(step, Sum) and len(step.proof) < 3 and not any(u.facts for u in step.proof)
        )
        return [] if is_short or isinstance(step, Property | Instance) else self._explained(step)


def _because(name: str) -> str:
    return f"since {name}" if name.endswith(" rises") else f"by {name}"


def _factors_of(term: Term) -> list[Term]:
    return [f for arg in term.args for f in _factors_of(arg)] if term.op == "*" else [term]
