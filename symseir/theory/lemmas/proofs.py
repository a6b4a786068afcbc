"""The search for a lemma's proof: one argument for each obligation of the kernel."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from symseir.kernel.arguments import Argument, Property, Sum, after
from symseir.kernel.claims import Claim
from symseir.kernel.contexts import Context, above, at_least, gap_of, negation
from symseir.kernel.examples import Example
from symseir.kernel.inequalities import Use
from symseir.kernel.lemmas import THETA, Lemma, LemmaProof, copy, obligations
from symseir.kernel.properties import properties_of
from symseir.kernel.terms import (
    ONE,
    Term,
    add,
    multiply,
    number,
    parts_of,
    power,
    replaced,
    subtract,
)
from symseir.kernel.verdicts import Rejected
from symseir.search.inequalities.arguer import ABSURD, Arguer, Effort, Gap, argument_for

START, STEP, DEFINED, CONVEX = range(4)  # the obligations of an induction
NO_EXAMPLE = Example(())


class Failure(NamedTuple):
    position: int
    claim: Claim
    gap: Gap


def proof_of(
    lemma: Lemma,
    effort: Effort,
    stronger: tuple[Term, ...] = (),
    is_unrolled: bool = False,
    begun: Argument = (),
) -> LemmaProof | Failure:
    """It has no example yet. The argument for the step may have been `begun`."""
    arguments = []
    for k, claim in enumerate(obligations(lemma, stronger, is_unrolled)):
        if k == CONVEX and not is_unrolled:
            found = _of_convexity(lemma, claim, (*lemma.shows, *stronger), effort)
        else:
            found = argument_for(claim, effort, begun if k == STEP else ())
        if isinstance(found, Gap):
            return Failure(k, claim, found)
        arguments.append(found)
    return LemmaProof(tuple(arguments), NO_EXAMPLE, stronger, is_unrolled)


def _of_convexity(
    lemma: Lemma, claim: Claim, kept: tuple[Term, ...], effort: Effort
) -> Argument | Gap:
    """A gap that is linear or concave is at least the average of its values at the two ends."""
    context, other = Context().assuming(claim.given), {x: copy(x, 1) for x in lemma.state}
    argument = Arguer().definedness(context, claim.given, effort)[0]
    between = {
        x: add(multiply(THETA, x), multiply(subtract(ONE, THETA), y)) for x, y in other.items()
    }
    context = after(context, argument)
    for f in (part for part in parts_of(kept) if part.op in ("exp", "log")):
        with suppress(Rejected):
            steps = _by_jensen(context, f, replaced(f, other), replaced(f, between))
            context, argument = after(context, steps), argument + steps
    for relation, goal in zip(kept, claim.shows, strict=True):
        found: Argument | None = ()
        for side in (1, -1)[: 1 + (goal.op == "==")]:
            a, b = gap_of(*relation.args), gap_of(*replaced(relation, other).args)
            ends = [
                multiply(number(side), THETA, a),
                multiply(number(side), subtract(ONE, THETA), b),
            ]
            shown = Term(goal.op.replace("==", ">="), goal.args[::side])
            found = _above_the_chord(context, shown, ends, found or (), effort)
            if found is None:
                break
        found = Arguer().argue(context, goal, min(effort, Effort.CASES)) if found is None else found
        if found is None:
            return Gap(goal)
        argument += found
    return argument


def _by_jensen(context: Context, first: Term, second: Term, between: Term) -> Argument:
    """The chord of exp or log, from its tangent between the ends. Its argument must be linear."""
    steps = Arguer().definedness(context, [first, second, between], Effort.CHAINS)[0]
    weights, is_log, uses = (THETA, subtract(ONE, THETA)), first.op == "log", []
    for end, weight in zip((first, second), weights, strict=True):
        tangent = next(p.conclusion for p in properties_of(end, between) if "tangent" in p.name)
        steps += (Property(tangent, (end, between)),)
        uses.append(
            Use(multiply(weight, gap_of(*tangent.args), *[power(between.args[0], -1)] * is_log), ())
        )
    chord = add(*map(multiply, weights, (first, second)))
    return (
        *steps,
        Sum(at_least(between, chord) if is_log else at_least(chord, between), tuple(uses)),
    )


def _above_the_chord(
    context: Context, goal: Term, ends: list[Term], earlier: Argument, effort: Effort
) -> Argument | None:
    rest = subtract(gap_of(*goal.args), add(*ends))
    is_linear = not context.expand(rest)
    steps = () if is_linear else Arguer().argue(context, at_least(rest), effort)
    if steps is None:
        return None
    steps += (Sum(goal, tuple(Use(term, ()) for term in [*ends, *[rest] * (not is_linear)])),)
    with suppress(Rejected):
        after(context, steps)
        return earlier + steps
    return None


def signs_that_last(lemma: Lemma) -> tuple[Term, ...]:
    """The largest set of simple bounds on the state that a step keeps, given the conclusions."""
    shapes = (above, at_least, lambda x: at_least(ONE, x), lambda x: at_least(x, ONE))
    kept = tuple(r for x in lemma.state for f in shapes if (r := f(x)) not in lemma.shows)
    for position in (START, STEP):
        while True:
            claim = obligations(lemma, kept, False)[position]
            context = Context().assuming(claim.given)
            context = after(context, Arguer().definedness(context, claim.shows, Effort.CHAINS)[0])
            goals = zip(kept, claim.shows[len(lemma.shows) :], strict=True)
            left = tuple(r for r, goal in goals if Arguer().argue(context, goal) is not None)
            if left == kept:
                break
            kept = left
    return kept


def replayed(lemma: Lemma, proof: LemmaProof) -> LemmaProof | None:
    """Without the steps that no longer follow, if it is still a proof."""
    arguments = []
    claims = obligations(lemma, proof.stronger, proof.is_unrolled)
    for claim, argument in zip(claims, proof.arguments, strict=True):
        context, kept = Context().assuming(claim.given), Argument()
        for step in argument:
            with suppress(Rejected):
                context, kept = after(context, (step,)), (*kept, step)
        is_defined = context.is_empty or not context.unmet_needs(claim.formulas)
        if not (is_defined and all(map(context.knows, claim.shows))):
            return None
        arguments.append(kept)
    return replace(proof, arguments=tuple(arguments))


def pruned(lemma: Lemma, proof: LemmaProof) -> LemmaProof:
    """Without the further invariants that it does not need."""
    for each in proof.stronger:
        fewer = tuple(other for other in proof.stronger if other is not each)
        proof = replayed(lemma, replace(proof, stronger=fewer)) or proof
    return proof


def unused(lemma: Lemma, proof: LemmaProof, count: int) -> Iterator[int]:
    """Of the first hypotheses, some that can all be left out together."""
    for k, each in enumerate(lemma.given[:count]):
        weaker = replace(lemma, given=tuple(h for h in lemma.given if h is not each))
        if replayed(weaker, proof):
            lemma = weaker
            yield k


def contradiction_in(given: tuple[Term, ...], most: Effort) -> tuple[Term, ...]:
    """Few hypotheses that cannot all hold, or none."""

    def clash(relations: tuple[Term, ...], effort: Effort) -> bool:
        goals = [ABSURD, *(negation(each) for each in relations if each.op != "==")]
        claims = (Claim(relations, (goal,)) for goal in goals[: 7 if effort else None])
        return any(not isinstance(argument_for(each, effort), Gap) for each in claims)

    effort = next((e for e in sorted({Effort.CHAINS, most}) if clash(given, e)), None)
    if effort is None:
        return ()
    for each in given:
        fewer = tuple(h for h in given if h is not each)
        given = fewer if clash(fewer, effort) else given
    return given
