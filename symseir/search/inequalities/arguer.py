"""The search for an argument with symbols. Each one that it returns, the kernel has followed."""

from collections.abc import Iterable, Iterator
from enum import IntEnum
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from symseir.expressions.subdivision import FINE, ROUGH, Budget
from symseir.kernel.algebra import Polynomial
from symseir.kernel.arguments import Argument, Either, Property, Step, Sum, after
from symseir.kernel.claims import Claim
from symseir.kernel.contexts import Context, above, at_least, gap_of, negation
from symseir.kernel.definedness import Need
from symseir.kernel.enclosure import MAYBE
from symseir.kernel.inequalities import Use
from symseir.kernel.properties import properties_of
from symseir.kernel.terms import (
    COMPARISONS,
    ZERO,
    Term,
    number,
    parts_of,
    replaced,
    scaled,
    subtract,
)
from symseir.kernel.verdicts import Rejected
from symseir.search.inequalities.elimination import eliminated
from symseir.search.inequalities.identities import Identities
from symseir.search.inequalities.knowledge import Knowledge, atoms_of, subterms
from symseir.search.inequalities.prover import Prover

WORK = 300_000  # for one claim
WORK_PER_PREMISE = 400
MAX_CASES = 12  # splits within one another
MAX_SUBDIVIDED = 3  # variables
SUBDIVISION_WORK = 30_000
ABSURD = above(ZERO, ZERO)
_TINY = number(Fraction(1, 10**9))


class Effort(IntEnum):
    CHAINS = 0  # facts times monomials
    CASES = 1  # also functions and facts in pairs, equations solved, and the cases of each kink
    FULL = 2  # also products of facts, squares, and subdivision


class Arguer:
    def __init__(self, work: int = WORK) -> None:
        self.budget = Budget(work)
        self._open: set[Term] = set()  # the premises that are being proved

    def argue(
        self, context: Context, goal: Term, effort: Effort = Effort.CHAINS, depth: int = 0
    ) -> Argument | None:
        """Steps after which the goal is known, or None."""
        if context.knows(goal):
            return ()
        if goal.op == "==":
            first = self.argue(context, at_least(*goal.args), effort, depth)
            if first is None:
                return None
            second = self.argue(context, at_least(*goal.args[::-1]), effort, depth)
            return None if second is None else _followed(context, first + second, goal)
        signs = self.definedness(context, [goal], Effort.CHAINS)[0] if effort else ()
        ready = after(context, signs)
        for found in self._attempts(ready, goal, effort, depth):
            if found is not None and _followed(ready, found, goal) is not None:
                return signs + found
            if self.budget.left < 0:
                break
        return None

    def by_solving(self, context: Context, goal: Term, effort: Effort) -> Argument | None:
        """With the solutions of equations put in, where they need a division."""
        has_equations = effort > Effort.CHAINS and any(each.op == "==" for each in context.given)
        if not has_equations or context.knows(goal) or not (found := eliminated(context, goal)):
            return None
        rest, nulls = found
        argument = self.definedness(context, [rest, *nulls], Effort.CASES)[0]
        for sign in (1, -1)[: 1 + (goal.op == "==")]:
            op = goal.op.replace("==", ">=")
            steps = self.argue(
                after(context, argument), Term(op, (scaled(sign, rest), ZERO)), effort
            )
            if steps is None:
                return None
            uses = tuple(Use(scaled(sign, term), ()) for term in (rest, *nulls))
            shown = Term(op, goal.args[::sign])
            argument += (*steps, Sum(shown, uses))
            if _followed(context, argument, shown) is None:
                return None
        return _followed(context, argument, goal)

    def _attempts(
        self, context: Context, goal: Term, effort: Effort, depth: int
    ) -> Iterator[Argument | None]:
        prove = partial(self._premise, context)
        as_written = Knowledge(context, prove, clears=False)
        yield Identities(as_written, goal, self.budget, eliminates=False).by_chains()
        plain = Identities(Knowledge(context, prove), goal, self.budget, eliminates=False)
        yield plain.by_chains() if as_written.has_divisors else None
        if effort < Effort.CASES:
            return
        if _is_a_long_polynomial(plain.target):  # Bernstein's form decides it, and sooner
            yield plain.by_products(is_searched=False)
        paired = Knowledge(context, prove, goal, clears=False)
        yield Identities(paired, goal, self.budget, eliminates=False).by_chains()
        wider = Identities(Knowledge(context, prove, goal), goal, self.budget, eliminates=True)
        yield wider.by_chains()
        yield plain.by_pairs()
        yield wider.by_pairs() if wider.equations else None
        if depth < MAX_CASES and (split := _split_of(context, goal, wider, effort)):
            yield self._by_cases(context, goal, *split, effort, depth + 1)
            return
        if depth and goal is not ABSURD:  # this case may not arise at all
            conditions = (each for each in context.given if each.args[0].op == "if")
            yield from ((Sum(ABSURD, (Use(gap_of(*each.args), ()),)),) for each in conditions)
            yield self.argue(context, ABSURD) or self._against_a_hypothesis(context)
        if effort is Effort.FULL:
            is_algebraic = all(x.op == "variable" for x in atoms_of([wider.target]))
            yield None if is_algebraic else _by_subdivision(context, goal)
            yield wider.by_products()
            yield plain.by_products() if wider.equations else None
            yield _by_subdivision(context, goal) if is_algebraic else None
            yield from () if goal is ABSURD else self._indirectly(context, goal, depth)

    def _indirectly(self, context: Context, goal: Term, depth: int) -> Iterator[Argument | None]:
        """A strict inequality may hold with something to spare. Any may follow by contradiction."""
        if goal.op == ">" and not depth:
            spare = subtract(gap_of(*goal.args), _TINY)
            steps = self.argue(context, at_least(spare), Effort.FULL, MAX_CASES)
            yield None if steps is None else (*steps, Sum(goal, (Use(spare, ()), Use(_TINY, ()))))
        absurd = self.argue(context.assuming([negation(goal)]), ABSURD, Effort.FULL, MAX_CASES)
        yield None if absurd is None else (Either(goal, goal, (), absurd),)

    def _premise(self, context: Context, relation: Term) -> Argument | None:
        if relation in self._open or len(self._open) > 1:
            return () if context.knows(relation) else None
        self._open.add(relation)
        held = max(self.budget.left - WORK_PER_PREMISE, 0)
        self.budget.left -= held
        try:
            return self.argue(context, relation)
        finally:
            self.budget.left += held
            self._open.remove(relation)

    def _against_a_hypothesis(self, context: Context) -> Argument | None:
        """The latest inequality is that of the case. Its opposite may follow from the others."""
        latest = next((each for each in reversed(context.given) if each.op != "=="), None)
        if latest is None:
            return None
        opposite = negation(latest)
        search = Knowledge(context, partial(self._premise, context))
        found = Identities(search, opposite, self.budget, eliminates=True).by_chains()
        return found and (*found, _clash(latest))

    def _by_cases(
        self, context: Context, goal: Term, test: Term, kink: Term, effort: Effort, depth: int
    ) -> Argument | None:
        cases = []
        for case in (test, negation(test)):
            own = context.assuming([case])
            values = (p for p in properties_of(kink) if p.conclusion.op == "==" and p.premises)
            known = (p.conclusion for p in values if all(map(own.knows, p.premises)))
            steps = tuple(Property(shown, (kink,)) for shown in known)[:1]
            found = self.argue(after(own, steps), goal, effort, depth)
            if found is None:
                return None
            cases.append(steps + found)
        return (Either(goal, test, *cases),)

    def definedness(
        self, context: Context, formulas: Iterable[Term], effort: Effort
    ) -> tuple[Argument, list[tuple[Term, Need]]]:
        """Steps that give divisors and radicands their signs, and the needs that are left."""
        argument: Argument = ()
        formulas = list(formulas)
        for base, need in sorted(context.unmet_needs(formulas), key=lambda n: len(subterms(n[0]))):
            goals = [at_least(base) if need is Need.NONNEGATIVE else above(base)]
            goals += (
                [above(ZERO, base), above(Term("abs", (base,)))] if need is Need.NONZERO else []
            )
            tries = (
                self.argue(context, g, e) for e in sorted({Effort.CHAINS, effort}) for g in goals
            )
            steps = next((each for each in tries if each is not None), ())
            argument, context = argument + steps, after(context, steps)
        return argument, context.unmet_needs(formulas)


class Gap(NamedTuple):
    """The conclusion that was not shown, or else the base that was not shown to meet its need."""

    term: Term
    need: Need | None = None


def argument_for(
    claim: Claim, effort: Effort = Effort.FULL, begun: Argument = ()
) -> Argument | Gap:
    """Each conclusion is tried alone, and only then with the help of those before it."""
    context = after(Context().assuming(claim.given), begun)
    argument = Arguer().definedness(context, [*claim.formulas, *claim.given], effort)[0]
    argument += _written_out(after(context, argument), claim.given) if effort else ()
    context = after(context, argument)
    if not context.is_empty and (missing := context.unmet_needs(claim.formulas)):
        return Gap(*missing[0])
    for k, goal in enumerate(claim.shows):
        steps = Arguer().by_solving(context, goal, effort)
        steps = Arguer().argue(context, goal, effort) if steps is None else steps
        if steps is None and k:
            steps = Arguer().argue(context.assuming(claim.shows[:k]), goal)
        if steps is None:
            return Gap(goal)
        argument += steps
    return begun + argument


def _written_out(context: Context, given: tuple[Term, ...]) -> Argument:
    """R0 ≤ 1 in full, where another hypothesis says what R0 is."""
    named = {
        x: value
        for each in given
        for x, value in [each.args]
        if each.op == "==" and x.op == "variable"
    }
    goals = (
        replaced(each, named) for each in given if each.op != "==" and each.variables & named.keys()
    )
    return tuple(
        step for goal in goals for step in Arguer(WORK_PER_PREMISE * 10).argue(context, goal) or ()
    )


def _is_a_long_polynomial(polynomial: Polynomial) -> bool:
    atoms = atoms_of([polynomial])
    return len(polynomial) > 5 and len(atoms) == 1 and all(x.op == "variable" for x in atoms)


def _followed(context: Context, argument: Argument, goal: Term) -> Argument | None:
    try:
        return argument if after(context, argument).knows(goal) else None
    except Rejected:
        return None


def _clash(inequality: Term) -> Step:
    """0 > 0, from an inequality and its opposite."""
    gaps = (gap_of(*each.args) for each in (inequality, negation(inequality)))
    return Sum(ABSURD, tuple(Use(gap, ()) for gap in gaps))


def _split_of(
    context: Context, goal: Term, search: Identities, effort: Effort
) -> tuple[Term, Term] | None:
    """A test that settles a kink or a condition; first one that stands in the goal's way."""
    facts = search.knowledge.connected_to(search.whole, 40)
    hypotheses = [each.gap for each in facts if not each.support]
    settled = {each.args[0] for each in context.given if each.op == "=="}
    wrong = search.wrong_kinks()
    for part in (*wrong, *parts_of([*goal.args, *hypotheses])):
        is_open = part not in settled and (effort is Effort.FULL or part in wrong)
        if part.op in ("min", "max", "abs") and is_open:
            sides = (part.args[0], scaled(-1, part.args[0])) if part.op == "abs" else part.args
            return at_least(*sides), part
        if part.op in COMPARISONS and context(part) == MAYBE:
            a, b = part.args
            tests = [part] if part.op != "==" else [above(a, b), above(b, a)]
            if test := next((each for each in tests if context(each) == MAYBE), None):
                return test, part
    return None


def _by_subdivision(context: Context, goal: Term) -> Argument | None:
    """As for a bound in numbers, over the ranges that the hypotheses give."""
    if len(goal.variables) > MAX_SUBDIVIDED:
        return None
    deficit = scaled(-1, gap_of(*goal.args))
    enough = Fraction(-1, 10**100) if goal.op == ">" else Fraction(0)
    for prover in map(Prover, (ROUGH, FINE)):  # a sign seldom needs many digits
        prover.budget.left = SUBDIVISION_WORK
        if (found := prover.upper_of(context, deficit, enough)).value <= enough:
            return (Sum(goal, found.proof),)
        if not prover.has_subdivided_a_coefficient:
            break
    return None
