"""From the slack terms that the search has found to steps that the kernel follows."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from symseir.expressions.nodes import ZERO, Above, AtLeast, Expr, Maximum
from symseir.expressions.terms import symbolic_term, to_expression
from symseir.kernel.arguments import Argument, Step, Sum, after
from symseir.kernel.contexts import Context, at_least, gap_of
from symseir.kernel.inequalities import Use
from symseir.kernel.invariance import Derivation, Invariance, constant_formulas, obligations
from symseir.kernel.terms import TIME, Term, add, subtract
from symseir.kernel.verdicts import Rejected
from symseir.search.inequalities.arguer import Arguer, Effort
from symseir.theory.invariance.majorants import Majorants
from symseir.theory.invariance.signs import Stuck, branches_of, leaves_of
from symseir.theory.invariance.slack import Recipe

WORK_PER_STEP = 40_000


def with_steps(
    stated: Invariance, proof: Derivation, slacks: Sequence[Iterable[Expr]], majorants: Majorants
) -> Derivation:
    """`slacks` has the terms of each obligation on the region."""
    constant, varying = obligations(stated, proof)
    first = Writer(stated.constants(), majorants)
    first.define(constant_formulas(stated))
    for goal in constant:
        first.prove(goal)
    second = Writer(first.context.assuming(stated.region()), majorants)
    second.define(formulas := (*stated.equations, *stated.cancelled))
    for term, _ in second.context.unmet_needs(formulas):
        base = to_expression(term)
        raise Stuck(base, "may leave a rate undefined", Above(base, ZERO))
    for goal, slack in zip(varying, slacks, strict=True):
        second.identity(goal, slack)
    return replace(proof, of_constants=tuple(first.steps), on_the_region=tuple(second.steps))


class Writer:
    """The steps that are taken in one context."""

    def __init__(self, context: Context, majorants: Majorants, most: Effort = Effort.FULL) -> None:
        self._efforts = [each for each in Effort if each <= most]
        self.context, self.signs, self.recipes = context, majorants.signs, majorants.lemmas
        self.steps: list[Step] = []
        self._open: set[Expr] = set()

    def _take(self, argument: Argument) -> None:
        for step in argument:
            if step.shows not in self.context.given:
                self.context = self.context.assuming([step.shows])
                self.steps.append(step)

    def _argued(self, goal: Term) -> Argument | None:
        for effort in Effort if goal.variables <= {TIME} else self._efforts:
            arguer = Arguer(WORK_PER_STEP)
            found = arguer.argue(self.context, goal, effort)
            self.signs.spend(WORK_PER_STEP - arguer.budget.left)
            if found is not None:
                return found
        return None

    def prove(self, goal: Term) -> None:
        if not self.context.knows(goal):
            self.define([goal])
            self._through_a_leaf(goal)
            found = self._argued(goal)
            if found is None:
                gap = to_expression(gap_of(*goal.args))
                raise Stuck(gap, "was not shown to have its sign", to_expression(goal))
            self._take(found)

    def _through_a_leaf(self, goal: Term) -> None:
        """The search left out of a max what it knew to lie below one of the others."""
        high, low = map(to_expression, goal.args)
        leaves = leaves_of(high, Maximum) if goal.op == ">=" and high.func is Maximum else []
        steps = (AtLeast(leaf, low) for leaf in leaves if low not in leaves)
        if step := next(filter(self.signs.holds, steps), None):
            self.prove(symbolic_term(step))

    def define(self, formulas: Iterable[Term]) -> None:
        """Gives divisors and radicands their signs, as far as that can be done."""
        self._take(Arguer(WORK_PER_STEP).definedness(self.context, formulas, Effort.CASES)[0])

    def identity(self, goal: Term, slack: Iterable[Expr]) -> None:
        """The goal's gap is the sum of these terms. What is left over must be ≥ 0 too."""
        terms = [term for term in slack if term != 0]
        for term in terms:
            self.ensure(term)
        uses = tuple(Use(symbolic_term(term), ()) for term in terms)
        self.define([goal, *(use.multiplier for use in uses)])
        rest = subtract(gap_of(*goal.args), add(*(use.multiplier for use in uses)))
        if not self.context.cleared(self.context.expand(rest))[0]:
            found: Argument | None = (Sum(goal, uses),)
        elif (found := self._argued(at_least(rest))) and isinstance(found[-1], Sum):
            found = (*found[:-1], Sum(goal, uses + found[-1].proof))
        elif found is not None:
            found = (*found, Sum(goal, (*uses, Use(rest, ()))))
        try:
            after(self.context, found or ())
        except Rejected:
            found = None
        if found:
            self._take(found)
        self.prove(goal)

    def ensure(self, expr: Expr, sign: int = 1) -> None:
        """Afterwards it is plain to the kernel that the formula has this sign."""
        term = symbolic_term(expr)
        goal = at_least(term) if sign > 0 else at_least(symbolic_term(ZERO), term)
        if self.context.knows(goal):
            return
        content, primitive = expr.as_content_primitive() if expr.is_Add else (1, expr)
        recipe = self.recipes.get(expr) if sign > 0 and expr not in self._open else None
        if recipe is not None:
            self._follow(expr, recipe)
        elif content != 1 and primitive in self.recipes:
            self.ensure(primitive)
        elif expr.is_Mul:
            self._ensure_factors(expr.args, sign)
        elif expr.is_Pow:
            self.ensure(expr.base, sign if expr.exp.is_Integer else 1)
        elif self.signs.common_sign(expr) == sign:
            for part in branches_of(expr):
                self.ensure(part, sign)
        self.prove(goal)

    def _ensure_factors(self, factors: Iterable[Expr], sign: int) -> None:
        """A factor whose sign the search has not asked for is a lemma, and so is ≥ 0."""
        for factor in factors:
            is_a_lemma = factor in self.recipes
            self.ensure(factor, 1 if is_a_lemma else self.signs.sign(factor) or 1)

    def _follow(self, expr: Expr, recipe: Recipe) -> None:
        self._open.add(expr)
        for hint in recipe.hints:
            self.ensure(hint)
        if recipe.slack:
            self.identity(at_least(symbolic_term(expr)), recipe.slack)
        self._open.remove(expr)
