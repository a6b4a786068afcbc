"""Lemmas 1–3, for any number of stages."""

from collections.abc import Callable
from dataclasses import replace

import sympy

from symseir.expressions.nodes import symbols_of
from symseir.methods.recurrences import stage_totals
from symseir.paper.counterexamples import large_b
from symseir.paper.goals import Argument, Goal, NoArgument, Step, with_values
from symseir.paper.principles import BY_STAGES, over_stages, summed, total_law
from symseir.paper.setting import MU
from symseir.paper.statements import At, Conclusion, Holds, PaperClaim

Z_OF_THE_STEP = sympy.Symbol("g") * MU


def applies(names: tuple[str, ...], goal: Goal) -> list[Step]:
    """Whoever uses these lemmas owes their hypotheses."""
    parts = (part for lemma in STATEMENTS if lemma.id in names for part in lemma.hypotheses)
    owed = replace(goal, hypotheses=tuple(parts)).assumed()
    shows = [with_values(each, {sympy.Symbol("z"): Z_OF_THE_STEP}) for each in owed]
    return goal.steps("The lemmas apply:", shows)


def _by_stages(goal: Goal) -> Argument:
    """Where the model takes part, z is τμ/C. Elsewhere it is any number."""
    claimed = goal.claimed()
    if not any(sympy.Symbol("N_i") in symbols_of(each.gap) for each in claimed):
        return Argument(over_stages(goal, claimed), rests_on=BY_STAGES)
    steps = over_stages(goal, claimed, z=Z_OF_THE_STEP)
    return Argument([*total_law(goal), *steps], rests_on=BY_STAGES)


def _for_each_b(goal: Goal) -> Argument:
    if goal.method is None:
        return _by_stages(goal)
    each = dict.fromkeys(stage_totals(goal.method).B)
    shows = [with_values(r, {sympy.Symbol("B_i"): b}) for b in each for r in goal.claimed()]
    if not all(b.is_Rational for b in each):
        return Argument(goal.steps("Each $B_i$ of this method:", shows))
    numbers = (goal.steps("This $B_i$ is a number:", goal.claimed(), [f"B_i = {b}"]) for b in each)
    return Argument([step for steps in numbers for step in steps])


def _for_each_gamma(goal: Goal) -> Argument:
    """γ_ij is 0 for j ≥ i, so that is where the induction begins."""
    entry, own, rest = sympy.symbols("gamma_ij alpha gamma_ij_sum")
    claimed, text = goal.claimed(), "Entry $ij$, where $α = α_{ij}$ and the sums are over $k > j$:"
    if any(symbols_of(each.gap) != {entry} for each in claimed):
        raise NoArgument
    after = [with_values(each, {entry: goal.setting.next_gamma(own, rest)}) for each in claimed]
    weights = ["alpha >= 0", "s >= 0", "alpha + s <= 1"]
    steps = [
        *goal.steps("On and above the diagonal:", [with_values(r, {entry: 0}) for r in claimed]),
        *goal.steps(text, after, [*weights, *summed(claimed, [entry])], using="s"),
    ]
    return Argument(steps, rests_on=BY_STAGES)


def _of_each_stage(
    relation: str, argue: Callable[[Goal], Argument] = _by_stages
) -> tuple[Conclusion]:
    return (Conclusion((Holds(relation, At.STAGES),), argue),)


_UNIT = (Holds("0 <= z <= 1"),)
STATEMENTS = [
    PaperClaim("lemma1-estimate", "Lemma 1", _UNIT, _of_each_stage("N_i <= A_i*N + tau/C*K*B_i")),
    PaperClaim("lemma1-a-range", "Lemma 1", _UNIT, _of_each_stage("0 <= A_i <= 1")),
    PaperClaim(
        "lemma1-b-range", "Lemma 1", _UNIT, _of_each_stage("0 <= B_i <= 1", _for_each_b), large_b
    ),
    PaperClaim("lemma1-b-range-corrected", "Lemma 1", _UNIT, _of_each_stage("0 <= B_i <= C*c_i")),
    PaperClaim("lemma2", "Lemma 2", (), _of_each_stage("z*B_i = 1 - A_i")),
    PaperClaim("lemma3", "Lemma 3", (Holds("mu = 0"),), _of_each_stage("N_i = N + tau/C*W_i")),
    PaperClaim(
        "lemma3-gamma-range",
        "proof of Theorem 3",
        (),
        _of_each_stage("0 <= gamma_ij <= 1", _for_each_gamma),
    ),
]
