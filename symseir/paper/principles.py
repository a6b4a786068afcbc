"""How a conclusion follows from obligations: invariance, and induction over stages."""

from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any

import sympy

from symseir.expressions.nodes import ONE, ZERO, Expr, Symbol, derivative, substitute, symbols_of
from symseir.paper.goals import CHANGING, Argument, Goal, NoArgument, Step, with_values
from symseir.paper.setting import PI, N
from symseir.paper.statements import At
from symseir.statements.claims import Claim, Relation

INDUCTION = "induction"
AVERAGING = "adding up inequalities with non-negative weights"
BY_STAGES = (INDUCTION, AVERAGING)
CONTRACTION = "the convergence of a contraction whose perturbation tends to 0"
_LEANS_ON = {
    At.TIMES: ("Nagumo's theorem on invariant sets",),
    At.STEPS: (INDUCTION,),
    At.STAGES: BY_STAGES,
}
T, J, WEIGHT = sympy.symbols("t J s")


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


def keeps(goal: Goal, kept: list[Relation], using: str = "") -> list[Step]:
    """The relations are linear, so they make a convex set: what Euler keeps, every stage keeps.

    J is all that has been recruited so far.
    """
    states = goal.setting.slopes
    slopes = {**states, N: goal.setting.law(), J: PI, T: ONE}
    _require_linear(kept, slopes)
    start = {x: sympy.Symbol(f"{x}_0") for x in (*states, N)} | {J: ZERO, T: ZERO}
    steps = total_law(goal) if any(N in symbols_of(each.gap) for each in kept) else []
    steps += goal.steps("It holds at the start:", [with_values(each, start) for each in kept])
    known = _with_total(goal, kept)
    for each in kept:
        if goal.moment is At.TIMES:
            change = sum(derivative(each.gap, x) * slope for x, slope in slopes.items())
            edge = Relation(each.left, "==", each.right)
            inwards = Relation(change, "==" if each.sign == "==" else ">=", ZERO)
            steps += goal.steps("On this edge the flow points inwards:", [inwards], [*known, edge])
        else:
            after = with_values(each, {x: x + goal.step_size * v for x, v in slopes.items()})
            steps += goal.steps("An Euler step keeps it:", [after], known, using=using)
    return steps


def _with_total(goal: Goal, kept: list[Relation]) -> list[Relation]:
    states = list(goal.setting.slopes)
    is_mixed = any(symbols_of(each.gap) & set(states) for each in kept)
    return [*kept, *([Relation(N, "==", sympy.Add(*states))] if is_mixed else [])]


def _require_linear(
    relations: Iterable[Relation], quantities: Iterable[Symbol], fixed: Set[Symbol] = frozenset()
) -> None:
    """In these quantities, and with nothing else in them that changes."""
    own = set(quantities)
    for each in relations:
        if not symbols_of(each.gap).isdisjoint(CHANGING - own - fixed):
            raise NoArgument
        if each.is_strict or any(symbols_of(derivative(each.gap, x)) & own for x in own):
            raise NoArgument


def summed(relations: Sequence[Relation], quantities: Sequence[Symbol]) -> list[Relation]:
    """Linear relations, added up over earlier stages with weights whose sum is s."""
    _require_linear(relations, quantities, fixed={N})  # the total at the start of the step

    def total(side: Expr) -> Expr:
        parts = (derivative(side, x) * sympy.Symbol(f"{x}_sum") for x in quantities)
        return sum(parts, substitute(side, dict.fromkeys(quantities, ZERO)) * WEIGHT)

    return [Relation(total(each.left), each.sign, total(each.right)) for each in relations]


def over_stages(goal: Goal, kept: list[Relation], **where: Any) -> list[Step]:
    """Induction over the stages of any method. The sums over earlier stages are symbols.

    That holds no number of stages. The first stage is the one whose sums are all empty.
    """
    following = stage_recurrences(goal)
    own = [x for x in following if any(x in symbols_of(each.gap) for each in kept)]
    _require_linear(kept, own, fixed={N})
    of_births = [r for r in goal.known_everywhere() if symbols_of(r.gap) & CHANGING == {PI}]
    values = {sympy.Symbol(name): value for name, value in where.items()}
    known = [with_values(r, values) for r in summed([*kept, *of_births], [*own, PI])]
    after = [with_values(with_values(each, following), values) for each in kept]
    text = "Stage $i$, where $s = ∑_j α_{ij} = 1 − v_i$ and each sum is weighted by $α_{ij}$:"
    constants = [with_values(r, values) for r in goal.known_everywhere(At.ONCE)]
    return goal.steps(text, after, ["0 <= s <= 1", *constants, *known], using=_names(known))


def _names(relations: Iterable[Relation]) -> str:
    return " ".join(x.name for each in relations for x in symbols_of(each.gap))


def stage_recurrences(goal: Goal) -> Mapping[Symbol, Expr]:
    """N' is linear in N and Π, so a weighted sum of Euler steps is one Euler step of the sums.

    W_i is Σ_j γ_ij·Π_j, which obeys the recurrence of γ because that is linear. The stage times
    obey theirs by the canonical form's identity α(I + C𝒦) = C𝒦.
    """
    setting, v, (g, z, c) = goal.setting, 1 - WEIGHT, sympy.symbols("g z C")
    total, a, b, w, time, births = sympy.symbols("N_i_sum A_i_sum B_i_sum W_i_sum c_i_sum Pi_sum")
    following = {
        "N_i": v * N + total + g * setting.law(total, births),
        "A_i": setting.next_a(v, a, z),
        "B_i": setting.next_b(v, b, z),
        "W_i": setting.next_gamma(births, w),
        "c_i": WEIGHT / c + time,
    }
    return {sympy.Symbol(name): value for name, value in following.items()}
