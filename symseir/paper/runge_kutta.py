"""Theorem 3: every explicit method in convex Shu–Osher form."""

import sympy

from symseir.paper.counterexamples import fast_growth, hidden_peak, hidden_recruitment
from symseir.paper.euler import A_PRIORI, SIGNS, below_the_ceiling
from symseir.paper.goals import Argument, Goal
from symseir.paper.lemmas import Z_OF_THE_STEP, applies
from symseir.paper.principles import (
    BY_STAGES,
    CONTRACTION,
    WEIGHT,
    Invariant,
    keeps,
    over_stages,
    total_law,
)
from symseir.paper.statements import (
    At,
    Conclusion,
    Holds,
    PaperClaim,
    Summable,
    Tends,
    nonnegative,
    within_dt_star,
)

_SETTLES, _DIVERGES = "$N$ has a finite limit", "$N → ∞$"


def _converges(goal: Goal) -> Argument:
    near = "-g*epsilon*B_i <= N_i - limit - A_i*(N - limit) <= g*epsilon*B_i"
    kept = goal.relations([near], limit=goal.limit("N"))
    contracts = goal.steps(
        "The last row of $α$ is not 0, because the weights sum to 1. So a step contracts:",
        ["0 <= A_last < 1"],
        ["0 < s <= 1", "0 <= A_i_sum <= s"],
        A_last=goal.setting.next_a(1 - WEIGHT, sympy.Symbol("A_i_sum"), Z_OF_THE_STEP),
    )
    steps = [*total_law(goal), *over_stages(goal.late(), kept, z=Z_OF_THE_STEP), *contracts]
    lemmas = ("lemma1-a-range", "lemma2")
    return Argument([*steps, *applies(lemmas, goal)], lemmas, (*BY_STAGES, CONTRACTION))


def _settles(goal: Goal) -> Argument:
    """With N_0 and t taken from the start of one step, that step adds between 0 and τ·w."""
    goal.require(_SETTLES)
    steps = keeps(goal.late(), goal.relations(["N_0 <= N <= N_0 + w*t"]))
    return Argument(steps, rests_on=(*BY_STAGES, "the comparison test for series"))


def _diverges(goal: Goal) -> Argument:
    goal.require(_DIVERGES)
    own, rest = sympy.symbols("alpha gamma_sum")
    uses_the_first = goal.steps(
        "Once equal stages are merged, each uses the first: $γ_{i1} > 0$, if the earlier ones are "
        "at least $η$:",
        ["new > 0"],
        ["0 < eta <= 1", "alpha >= 0", "s >= 0", "alpha + s > 0", "gamma_sum >= eta*s"],
        using="eta s",
        new=goal.setting.next_gamma(own, rest),
    )
    adds = goal.late().steps(
        "The first stage is a whole step, so each step adds at least a fixed amount:",
        ["g*gamma_1*slope >= g*gamma_1*P/2 > 0"],
        ["gamma_1 > 0", "2*epsilon <= P"],
        at=At.STEPS,
        slope=goal.setting.law(),
    )
    lemmas = ("lemma3", "lemma3-gamma-range")
    steps = [*total_law(goal), *applies(lemmas, goal), *uses_the_first, *adds]
    return Argument(steps, lemmas, BY_STAGES)


_DEATHS, _NO_DEATHS = Holds("mu > 0"), Holds("mu = 0")
_SMALL_STEP = (_DEATHS, Holds("tau/C*mu <= 1"))
_TO_THE_LIMIT = (Conclusion((Tends("N", "P/mu", At.STEPS),), _converges),)
_UP_TO_NOW = Holds("f <= B", At.STAGES, within="0 <= I <= N_0 + K*t")
STATEMENTS = [
    PaperClaim(
        "theorem3a",
        "Theorem 3(a)",
        within_dt_star("tau/C", "B"),
        (
            Conclusion(nonnegative(At.STAGES), below_the_ceiling, (_DEATHS, A_PRIORI)),
            Conclusion(
                nonnegative(At.STAGES),
                Invariant((*SIGNS, "N <= N_0 + K*t")),
                (_NO_DEATHS, _UP_TO_NOW),
            ),
        ),
    ),
    PaperClaim(
        "theorem3a-stepwise",
        "Theorem 3(a)",
        within_dt_star("tau/C", "f", At.STEPS),
        (Conclusion(nonnegative(At.STEPS), Invariant()),),
        hidden_peak,
    ),
    PaperClaim(
        "theorem3a-stepwise-corrected",
        "Theorem 3(a)",
        within_dt_star("tau/C", "f", At.STAGES),
        (Conclusion(nonnegative(At.STAGES), Invariant()),),
    ),
    PaperClaim(
        "theorem3b-bound",
        "Theorem 3(b)",
        _SMALL_STEP,
        (Conclusion((Holds("N <= N_0 + K/mu", At.STEPS),), Invariant()),),
    ),
    PaperClaim(
        "theorem3b-limit",
        "Theorem 3(b)",
        (*_SMALL_STEP, Tends("Pi", "P", At.STEPS)),
        _TO_THE_LIMIT,
        hidden_recruitment,
    ),
    PaperClaim(
        "theorem3b-limit-corrected",
        "Theorem 3(b)",
        (*_SMALL_STEP, Tends("Pi", "P", At.STAGES)),
        _TO_THE_LIMIT,
    ),
    PaperClaim(
        "theorem3b-mu0-bound",
        "Theorem 3(b)",
        (_NO_DEATHS,),
        (Conclusion((Holds("N <= N_0 + K*t/C", At.STEPS),), Invariant()),),
        fast_growth,
    ),
    PaperClaim(
        "theorem3b-mu0-bound-corrected",
        "Theorem 3(b)",
        (_NO_DEATHS,),
        (Conclusion((Holds("N <= N_0 + K*t", At.STEPS),), Invariant()),),
    ),
    PaperClaim(
        "theorem3b-mu0-limits",
        "Theorem 3(b)",
        (_NO_DEATHS,),
        (
            Conclusion(_SETTLES, _settles, (Summable("Pi", At.STAGES),)),
            Conclusion(_DIVERGES, _diverges, (Holds("P > 0"), Tends("Pi", "P", At.STEPS))),
        ),
    ),
]
