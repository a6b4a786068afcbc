"""Decide a lemma: quick tries for a proof and for a counterexample, and then thorough ones."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from symseir.errors import InputError, located, quoted
from symseir.expressions.nodes import Expr, Symbol, symbols_of
from symseir.expressions.terms import to_expression
from symseir.kernel.algebra import term_of
from symseir.kernel.arguments import Argument
from symseir.kernel.contexts import Context
from symseir.kernel.definedness import Need
from symseir.kernel.lemmas import (
    Lemma,
    LemmaProof,
    Row,
    Witness,
    chain,
    check_lemma,
    check_witness,
    obligations,
    run,
)
from symseir.kernel.terms import COMPARISONS, Term, parts_of, replaced
from symseir.kernel.verdicts import Decision, Rejected, Verdict, undecided
from symseir.methods.lookup import DEFAULT_METHODS, read_method
from symseir.methods.runge_kutta import RungeKutta
from symseir.search.inequalities.arguer import Effort
from symseir.statements.claims import Claim, Relation
from symseir.statements.lemma_files import Entry, LemmaFile
from symseir.statements.lemmas import Stated, stated_claim, stated_lemma
from symseir.statements.model_lemmas import stated_model_lemma
from symseir.theory.lemmas import proofs
from symseir.theory.lemmas.euler import euler_steps
from symseir.theory.lemmas.proofs import CONVEX, START, STEP, Failure, proof_of
from symseir.theory.lemmas.runs import Runs
from symseir.theory.lemmas.witnesses import described, listed, point_of, text

EVERY_METHOD = "every method"
INDUCTION = "induction"
LONG_RUNS = (64, 2048)  # steps
_HALF = Fraction(1, 2)
# Methods that no catalogue has: one leans on the start, and one averages its earlier stages.
_OTHER_METHODS: list[tuple[Row, ...]] = [
    ((), ((0, _HALF),), ((1, _HALF),), ((2, _HALF),)),
    (*chain(2), ((0, _HALF), (1, _HALF)), ((1, _HALF), (2, _HALF))),
]


@dataclass(frozen=True)
class Decided:
    """`lemma` is what the kernel was asked. If only a step of an induction fails, it `fails_at`."""

    stated: Stated
    lemma: Lemma
    decision: Decision
    method: RungeKutta | None = None  # that was named, if the lemma is about stages
    evidence: LemmaProof | Witness | None = None
    fails_at: Mapping[str, Any] | None = None

    @property
    def scope(self) -> str:
        if self.method and (self.lemma.alpha or not self.evidence):
            return self.method.name
        return {"numbers": "all values", "steps": "every step"}.get(self.stated.kind, EVERY_METHOD)

    @cached_property
    def unused(self) -> list[Relation]:
        if not isinstance(self.evidence, LemmaProof):
            return []
        given = self.stated.given
        return [given[k] for k in proofs.unused(self.lemma, self.evidence, len(given))]

    @cached_property
    def stages(self) -> dict[Symbol, list[Expr]]:
        """The method's own value of each quantity, stage by stage."""
        if not (self.method and self.method.convex and self.stated.kind == "stages"):
            return {}
        expand, stages = Context().expand, list(run(self.lemma, alpha_of(self.method)))
        return {
            name: [to_expression(term_of(expand(at[x]))) for at in stages]
            for x in self.lemma.state
            if (name := to_expression(x)) in self.stated.stage
        }


def alpha_of(method: RungeKutta) -> tuple[Row, ...]:
    rows = method.convex.alpha if method.convex else ()
    return tuple(tuple((j, a) for j, a in enumerate(row) if a) for row in rows)


def stated_lemmas(file: LemmaFile) -> dict[str, Stated]:
    """All are read before any is decided, so that a slip is reported at once."""
    return {entry["id"]: _stated(file, entry) for entry in file.entries}


def _stated(file: LemmaFile, entry: Entry) -> Stated:
    with located(f"{file.name}: lemma {quoted(entry['id'])}"):
        if entry["kind"] == "model" and file.model:
            return stated_model_lemma(entry, file.model)
        return stated_lemma(entry)


def decide_lemma(
    stated: Stated, method: RungeKutta | None = None, hints: Sequence[Term] = ()
) -> Decided:
    """Values that also meet the `hints` are tried first for a counterexample."""
    lemma, method = stated.lemma, method if stated.kind in ("stages", "model") else None
    if stated.obstacle or (method and not (method.explicit and method.convex)):
        reason = stated.obstacle or f"{method and method.name} is no explicit method with C > 0"
        return Decided(stated, lemma, undecided(reason), method)
    search = _Search(stated, method, hints)
    if clash := search.contradiction():
        raise InputError(
            f"lemma {quoted(stated.id)}: {clash}, so anything would follow; correct them"
        )
    return search.decided()


def decide_claim(claim: Claim) -> Decision:
    """Unlike a lemma it needs no example, as long as no contradiction is found."""
    search = _Search(stated_claim(claim), None, (), needs_an_example=False)
    if search.contradiction():
        return undecided("the hypotheses contradict each other, so anything would follow")
    decision = search.decided().decision
    ops = {part.op for part in parts_of(search.lemma.formulas) if part.args} - set(COMPARISONS)
    if decision.verdict is Verdict.PROVED and ops <= {"+", "*", "^"}:
        return replace(decision, reason=f"{decision.reason} by exact polynomial arithmetic")
    return decision


def try_to_prove(stated: Stated) -> Decided:
    """Proved, or else undecided. For an obligation, whose hypotheses need not be able to hold."""
    search = _Search(stated, None, (), needs_an_example=False)
    found = proof_of(search.lemma, Effort.FULL)
    if isinstance(found, Failure):
        return search.explained(found)
    return search.proved(search.lemma, found)


class _Search:
    def __init__(
        self,
        stated: Stated,
        method: RungeKutta | None,
        hints: Sequence[Term],
        needs_an_example: bool = True,
    ) -> None:
        self.stated, self.method, self.hints = stated, method, tuple(hints)
        self.lemma, self.needs_an_example = stated.lemma, needs_an_example
        self.own = replace(self.lemma, alpha=alpha_of(method)) if method else self.lemma

    @cached_property
    def example(self) -> Any:
        return Runs(self.lemma).example()

    def contradiction(self) -> str:
        """What is given of a recurrence's state must also be able to last for a step."""
        lemma, typed = self.lemma, (*self.stated.given, *self.stated.implied)
        is_of_the_state = any(not h.variables.isdisjoint(lemma.state) for h in lemma.given)
        lengths = [1] * (self.example is None) + [2] * (
            is_of_the_state and not lemma.is_over_stages
        )
        for length in lengths:
            stages = run(lemma, chain(length))
            origin = {
                replaced(h, at): r for at in stages for h, r in zip(lemma.given, typed, strict=True)
            }
            effort = Effort.CHAINS if self.example else Effort.FULL
            if clash := proofs.contradiction_in(tuple(origin), effort):
                names = " and ".join(dict.fromkeys(text(self.stated, origin[h]) for h in clash))
                when = [" at the start", " at the first two steps"][length - 1] * is_of_the_state
                return f"the hypotheses {names} cannot hold{when}"
        return ""

    def decided(self) -> Decided:
        lemma = self.lemma
        found = proof_of(lemma, Effort.CHAINS)
        if isinstance(found, Failure) and (refuted := self.refuted(is_thorough=False)):
            return refuted
        for effort in (Effort.CASES, Effort.FULL):
            if isinstance(found, Failure):
                found = proof_of(lemma, effort, self.signs, begun=self.begun)
        if isinstance(found, LemmaProof):
            return self.proved(lemma, proofs.pruned(lemma, found))
        if self.method and self.stated.kind == "stages":
            unrolled = proof_of(self.own, Effort.FULL, is_unrolled=True)
            if isinstance(unrolled, LemmaProof):
                return self.proved(self.own, unrolled)
        return self.refuted(is_thorough=True) or self.explained(found)

    @cached_property
    def signs(self) -> tuple[Term, ...]:
        return proofs.signs_that_last(self.lemma) if self.stated.kind in ("steps", "stages") else ()

    @cached_property
    def begun(self) -> Argument:
        model = self.stated.model
        if not model:
            return ()
        return euler_steps(self.stated, model, obligations(self.lemma, (), False)[STEP])

    def proved(self, lemma: Lemma, proof: LemmaProof) -> Decided:
        if self.needs_an_example and self.example is None:
            reason = "it follows from the hypotheses, but no values were found that meet them"
            return Decided(self.stated, lemma, undecided(reason), self.method)
        proof = replace(proof, example=self.example) if self.needs_an_example else proof
        try:
            decision = check_lemma(lemma, proof, self.needs_an_example)
        except Rejected as rejection:
            return Decided(
                self.stated, lemma, undecided(f"the kernel rejects what was found: {rejection}")
            )
        if lemma.state and not proof.is_unrolled:
            over = "stages" if lemma.is_over_stages else "steps"
            decision = replace(
                decision, reason=f"by induction over the {over}", rests_on=(INDUCTION,)
            )
        elif lemma.state:
            decision = replace(decision, reason=f"stage by stage{self._rounding}")
        stated = self.stated
        given = (*stated.given, *stated.implied)
        names = [(each, symbols_of(each.comparison)) for each in given]
        lasting = [
            text(stated, r)
            for r, own in names
            if own & stated.first.keys() and not own & {*stated.varies}
        ]
        proviso = f", as long as {' and '.join(lasting)}" if lasting else ""
        return Decided(
            stated, lemma, replace(decision, reason=decision.reason + proviso), self.method, proof
        )

    @property
    def _rounding(self) -> str:
        is_rounded = self.method and not self.method.has_exact_weights
        return ", with the method's weights rounded to about 60 digits" if is_rounded else ""

    def _runs(self, is_thorough: bool) -> Iterator[tuple[str, tuple[Row, ...]]]:
        if self.method:
            yield self.method.name, self.own.alpha
        elif not self.lemma.is_over_stages:
            lengths = (2, 4, *LONG_RUNS[: 1 + is_thorough]) if self.lemma.state else (1,)
            yield from (("", chain(length)) for length in lengths)
        else:
            yield from (
                (method.name, alpha_of(method)) for method in map(read_method, DEFAULT_METHODS)
            )
            yield from (("", rows) for rows in [*_OTHER_METHODS, chain(256)] * is_thorough)

    def refuted(self, is_thorough: bool) -> Decided | None:
        if not self.stated.can_be_refuted:
            return None
        hinted = [replace(self.own, given=(*self.own.given, *self.hints))] * bool(self.hints)
        for runs in map(Runs, [*hinted * (not is_thorough), self.own]):
            for name, rows in self._runs(is_thorough):
                generations = 2 if not is_thorough or len(rows) > 64 else 25 if len(rows) < 3 else 6
                if witness := next(runs.witnesses(rows, generations, is_thorough), None):
                    reason, values = described(self.stated, self.own, witness, name)
                    decision = replace(
                        check_witness(self.own, witness),
                        reason=reason + self._rounding,
                        witness=values,
                    )
                    return Decided(self.stated, self.own, decision, self.method, witness)
        return None

    def explained(self, failure: Failure) -> Decided:
        (position, claim, gap), lemma, fails_at = failure, self.lemma, None
        if gap.need:
            wish = (
                f"{text(self.stated, gap.term)} {'>=' if gap.need is Need.NONNEGATIVE else '>'} 0"
            )
            is_a_divisor = gap.need is Need.NONZERO
            what = "a denominator may be zero" if is_a_divisor else "a formula may be undefined"
            reason = f"{what}; add a hypothesis such as {wish}"
        else:
            k = (*claim.shows, gap.term).index(gap.term)
            shown = text(
                self.stated, self.stated.shows[k] if k < len(self.stated.shows) else gap.term
            )
            reason = f"no certificate was found for {shown}" + " at the start" * bool(
                lemma.state and position == START
            )
            if position in (STEP, CONVEX):
                fails_at = point_of(self.stated, claim) if self.stated.can_be_refuted else None
                reason = _of_an_induction(shown, position, fails_at)
        return Decided(self.stated, lemma, undecided(reason), self.method, fails_at=fails_at)


def _of_an_induction(shown: str, position: int, point: Mapping[str, Any] | None) -> str:
    if position == CONVEX:
        found = "is not convex" if point else "was not shown to be convex"
        return f"each step keeps the claim, but stages are averages of steps, and {shown} {found}"
    if point is None:
        return f"it holds at the start, but no proof was found that a step keeps {shown}"
    return (
        f"it holds at the start, but a step from {listed(point)} does not keep it. No run was "
        "found that gets there: strengthen the claim so that it rules this state out"
    )
