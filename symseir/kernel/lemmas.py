"""Lemmas: claims about numbers, about every step of a recurrence, or about every stage."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

from symseir.kernel.arguments import Argument
from symseir.kernel.claims import Claim, require_claim
from symseir.kernel.contexts import above
from symseir.kernel.enclosure import FALSE, TRUE, Encloser
from symseir.kernel.examples import Example
from symseir.kernel.terms import (
    COMPARISONS,
    ONE,
    Term,
    add,
    multiply,
    parts_of,
    replaced,
    scaled,
    subtract,
    variable,
)
from symseir.kernel.verdicts import Decision, Rejected, Verdict, require

Row = tuple[tuple[int, Fraction], ...]  # each earlier stage j, counted from 0, with α_ij
MAX_STEPS = 10_000  # of a run that is replayed
THETA = variable("theta(2)")


@dataclass(frozen=True)
class Lemma:
    """For all values and functions that meet `given`, the formulas are defined and `shows` hold.

    The `state` starts at `first`, and a step takes it to `next`. Over stages, stage i is instead
    v_i·first + Σ α_ij·next(stage j), for all weights ≥ 0 that add up to 1, or for those in `alpha`.
    What `varies` has a new value each time. `shows` hold each time, as long as `given` do.

    `cancelled` and `cancelled_in_next` are defined too.
    """

    name: str
    given: tuple[Term, ...]
    shows: tuple[Term, ...]
    cancelled: tuple[Term, ...] = ()
    state: tuple[Term, ...] = ()
    first: tuple[Term, ...] = ()
    next: tuple[Term, ...] = ()
    cancelled_in_next: tuple[Term, ...] = ()
    varies: tuple[Term, ...] = ()
    is_over_stages: bool = False
    alpha: tuple[Row, ...] = ()

    @property
    def formulas(self) -> tuple[Term, ...]:
        of_a_step = (*self.next, *self.cancelled_in_next)
        return (*self.cancelled, *self.given, *self.shows, *self.first, *of_a_step)

    def at(self, state: Iterable[Term], k: int = 0) -> dict[Term, Term]:
        """With the k-th values of what varies."""
        return dict(zip(self.state, state, strict=True)) | {p: copy(p, k) for p in self.varies}


@dataclass(frozen=True)
class LemmaProof:
    """One argument for each obligation. `stronger` is kept along with the conclusions."""

    arguments: tuple[Argument, ...]
    example: Example
    stronger: tuple[Term, ...] = ()
    is_unrolled: bool = False


@dataclass(frozen=True)
class Witness:
    """A run of this `length`, at whose end a conclusion fails. Without `alpha` it takes steps."""

    example: Example
    length: int = 1
    alpha: tuple[Row, ...] = ()


def copy(x: Term, k: int) -> Term:
    return variable(f"{x.value}({k})") if k else x


def _each(terms: Iterable[Term], at: Mapping[Term, Term]) -> tuple[Term, ...]:
    return tuple(replaced(term, at) for term in terms)


def run(
    lemma: Lemma, alpha: Iterable[Row], fill: Callable[[Term], Term] = lambda term: term
) -> Iterator[dict[Term, Term]]:
    """The state and the values that vary, at each stage."""
    first, following = tuple(map(fill, lemma.first)), tuple(map(fill, lemma.next))
    stepped: list[tuple[Term, ...]] = []
    for i, row in enumerate(alpha):
        v = 1 - sum(weight for _, weight in row)
        require(v >= 0 and all(w >= 0 and 0 <= j < i for j, w in row), "a stage is not convex")
        parts = [(w, own) for w, own in [(v, first), *((w, stepped[j]) for j, w in row)] if w]
        columns = zip(*([scaled(w, x) for x in own] for w, own in parts), strict=True)
        yield (at := lemma.at((add(*column) for column in columns), i + 1))
        stepped.append(_each(following, at))


def chain(length: int) -> tuple[Row, ...]:
    """Each stage is a step from the one before."""
    require(1 <= length <= MAX_STEPS, "a run is too long")
    return ((), *(((j, Fraction(1)),) for j in range(length - 1)))


def obligations(lemma: Lemma, stronger: tuple[Term, ...], is_unrolled: bool) -> list[Claim]:
    """By induction: it holds at first, and a step keeps it. Then all is defined where it holds.

    A stage is a convex combination of `first` and of steps from earlier stages. So over stages the
    claim must also hold between any two states at which it does. A step need not be a stage, so
    nothing is given after it.
    """
    given, kept = lemma.given, (*lemma.shows, *stronger)
    if not lemma.state:
        return [Claim(given, kept, lemma.formulas)]
    if is_unrolled:
        stages = list(run(lemma, lemma.alpha))
        every = [_each(given, at) for at in stages]
        return [
            Claim(sum(every[: i + 1], ()), _each(kept, at), _each(lemma.formulas, at))
            for i, at in enumerate(stages)
        ]
    first, following = lemma.at(lemma.first), lemma.at(lemma.next, 1)
    later = () if lemma.is_over_stages else _each(given, following)
    claims = [
        Claim(_each(given, first), _each(kept, first)),
        Claim((*given, *later, *kept), _each(kept, following)),
        Claim((*given, *kept), (), lemma.formulas),
    ]
    other, rest = {x: copy(x, 1) for x in lemma.state}, subtract(ONE, THETA)
    between = {x: add(multiply(THETA, x), multiply(rest, y)) for x, y in other.items()}
    ends = (*claims[0].given, above(THETA), above(ONE, THETA), *kept, *_each(kept, other))
    return [*claims, Claim(ends, _each(kept, between))] if lemma.is_over_stages else claims


def _require_well_formed(lemma: Lemma, stronger: tuple[Term, ...] = ()) -> None:
    moving, kept = (*lemma.state, *lemma.varies), (*lemma.shows, *stronger)
    parts = list(parts_of([*lemma.formulas, *kept, *moving]))
    names = {x for x in parts if x.op == "variable" and not re.search(r"\([1-9]\d*\)$", x.value)}
    # Copies must be new names, and a limit would bind the name that is replaced.
    are_plain = all(x in names or x.op not in ("variable", "limit") for x in parts)
    require(are_plain and len(names.intersection(moving)) == len(moving), "a name is misused")
    is_fixed = all(each.variables.isdisjoint(moving) for each in lemma.first)
    is_of_the_state = all(each.variables.isdisjoint(lemma.varies) for each in kept)
    fits = is_of_the_state if lemma.is_over_stages else not lemma.alpha
    fits &= all(each.op in COMPARISONS for each in (*lemma.given, *kept))
    require(bool(lemma.shows) and is_fixed and fits, "the lemma is malformed")


def check_lemma(lemma: Lemma, proof: LemmaProof, needs_an_example: bool = True) -> Decision:
    """Raises Rejected unless the lemma is proved, and its hypotheses can hold."""
    _require_well_formed(lemma, proof.stronger)
    claims = obligations(lemma, proof.stronger, proof.is_unrolled)
    require(len(claims) == len(proof.arguments) > 0, "a proof is missing, or left over")
    for _ in run(lemma, lemma.alpha):
        continue  # that checks the weights
    for claim, argument in zip(claims, proof.arguments, strict=True):
        require_claim(claim, argument)
    if needs_an_example:
        proof.example.require_to_meet(_each(lemma.given, lemma.at(lemma.first)))
    return Decision(Verdict.PROVED, "it follows from the hypotheses")


def check_witness(lemma: Lemma, witness: Witness) -> Decision:
    """Raises Rejected unless a run that is defined meets the hypotheses and breaks a claim."""
    _require_well_formed(lemma)
    require(lemma.is_over_stages or not witness.alpha, "a run of steps has no weights")
    rows = (lemma.alpha or witness.alpha or chain(witness.length))[: max(witness.length, 0)]
    example, moving = witness.example, (*lemma.state, *lemma.varies)
    example.require_to_meet(fixed := [h for h in lemma.given if h.variables.isdisjoint(moving)])
    fill = Example((), example.functions).filled
    value = Encloser({x: Encloser({}, strict=True)(v) for x, v in example.values}, strict=True)
    given = [fill(each) for each in lemma.given if each not in fixed]
    defined = [*map(fill, lemma.cancelled), *lemma.state]
    of_a_step = list(map(fill, (*lemma.next, *lemma.cancelled_in_next)))
    for i, at in enumerate(run(lemma, rows, fill), start=1):
        require(all(value(each) == TRUE for each in _each(given, at)), "a hypothesis fails")
        list(map(value, _each([*defined, *of_a_step * (i < len(rows))], at)))
        if i == len(rows) and FALSE in map(value, _each(map(fill, lemma.shows), at)):
            return Decision(Verdict.REFUTED, "a conclusion fails where the hypotheses hold")
    raise Rejected("no conclusion fails there")
