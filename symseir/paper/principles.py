"""How a conclusion follows from obligations: invariance."""

from collections.abc import Iterable
from dataclasses import dataclass

import sympy

from symseir.expressions.nodes import ONE, ZERO, Symbol, derivative, symbols_of
from symseir.paper.goals import CHANGING, Argument, Goal, NoArgument, Step
from symseir.paper.setting import PI, N
from symseir.paper.statements import At, Conclusion, Holds, Part
from symseir.statements.claims import Claim, Relation
from symseir.theory.lemmas.decisions import INDUCTION

AVERAGING = "adding up inequalities with non-negative weights"
BY_STAGES = (INDUCTION, AVERAGING)
CONTRACTION = "the convergence of a contraction whose perturbation tends to 0"
_LEANS_ON = {
    At.TIMES: ("Nagumo's theorem on invariant sets",),
    At.STEPS: (INDUCTION,),
    At.STAGES: BY_STAGES,
}
T, J = sympy.symbols("t J")


def total_law(goal: Goal) -> list[Step]:
    slopes = goal.setting.slopes
    text, added = "Adding the equations gives $N' = Π − μN$:", sympy.Add(*slopes.values())
    steps = goal.steps(text, ["added = Pi - mu*N"], added=added, N=sum(slopes))
    return [Step(text, Claim((), step.obligation.shows)) for step in steps]


@dataclass(frozen=True)
class Invariant:
    """The conclusion holds at the start and is kept, or else follows from `stronger`, which is."""

    stronger: tuple[str, ...] = ()
    using: str = ""

    def __call__(self, goal: Goal) -> Argument:
        kept = goal.relations(self.stronger) or goal.claimed()
        follows = goal.steps("The conclusion follows:", goal.claimed(), _with_total(goal, kept))
        steps = [*keeps(goal, kept, self.using), *follows]
        return Argument(steps, rests_on=_LEANS_ON[goal.moment])


def invariant(relation: str, at: At, *provided: Part) -> Conclusion:
    return Conclusion((Holds(relation, at),), Invariant(), provided)


def keeps(goal: Goal, kept: list[Relation], using: str = "") -> list[Step]:
    """The relations are linear, so they make a convex set: what Euler keeps, every stage keeps.

    J is all that has been recruited so far.
    """
    states = goal.setting.slopes
    slopes = {**states, N: goal.setting.law(), J: PI, T: ONE}
    _require_linear(kept, slopes)
    start = {x: sympy.Symbol(f"{x}_0") for x in (*states, N)} | {J: ZERO, T: ZERO}
    steps = total_law(goal) if any(N in symbols_of(each.gap) for each in kept) else []
    steps += goal.steps("It holds at the start:", [each.with_values(start) for each in kept])
    known = _with_total(goal, kept)
    for each in kept:
        if goal.moment is At.TIMES:
            change = sum(derivative(each.gap, x) * slope for x, slope in slopes.items())
            edge = Relation(each.left, "==", each.right)
            inwards = Relation(change, "==" if each.sign == "==" else ">=", ZERO)
            steps += goal.steps("On this edge the flow points inwards:", [inwards], [*known, edge])
        else:
            after = each.with_values({x: x + goal.step_size * v for x, v in slopes.items()})
            steps += goal.steps("An Euler step keeps it:", [after], known, using=using)
    return steps


def _with_total(goal: Goal, kept: list[Relation]) -> list[Relation]:
    states = list(goal.setting.slopes)
    is_mixed = any(symbols_of(each.gap) & set(states) for each in kept)
    return [*kept, *([Relation(N, "==", sympy.Add(*states))] if is_mixed else [])]


def _require_linear(relations: Iterable[Relation], quantities: Iterable[Symbol]) -> None:
    """In these quantities, and with nothing else in them that changes."""
    own = set(quantities)
    for each in relations:
        if not symbols_of(each.gap).isdisjoint(CHANGING - own):
            raise NoArgument
        if each.is_strict or any(symbols_of(derivative(each.gap, x)) & own for x in own):
            raise NoArgument
