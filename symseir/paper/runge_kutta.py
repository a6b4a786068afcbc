"""Theorem 3: every explicit method in convex Shu–Osher form."""

from dataclasses import replace

import sympy

from symseir.expressions.nodes import substitute, symbols_of
from symseir.methods.recurrences import Z
from symseir.paper.counterexamples import fast_growth, hidden_peak, hidden_recruitment
from symseir.paper.euler import A_PRIORI, SIGNS, below_the_ceiling
from symseir.paper.goals import CHANGING, Argument, G, Goal, NoArgument, Step
from symseir.paper.principles import (
    BY_STAGES,
    CONTRACTION,
    Invariant,
    invariant,
    keeps,
    total_law,
)
from symseir.paper.setting import MU, PI
from symseir.paper.statements import (
    At,
    Conclusion,
    Holds,
    Summable,
    Tends,
    claim_of,
    nonnegative,
    within_dt_star,
)
from symseir.statements.lemmas import Stated

_IN_A_STEP = {Z: G * MU}
_SETTLES, _DIVERGES = "$N$ has a finite limit", "$N → ∞$"


def _lemma(goal: Goal, name: str) -> Stated:
    if name not in goal.setting.unchanged:
        raise NoArgument(f"it leans on {name} as it was first stated, and that has been changed")
    return goal.setting.lemmas[name]


def _applies(names: tuple[str, ...], goal: Goal) -> list[Step]:
    """Whoever uses these lemmas owes their hypotheses on z."""
    given = (each for name in names for each in _lemma(goal, name).given)
    owed = [each.with_values(_IN_A_STEP) for each in given if Z in symbols_of(each.gap)]
    return goal.steps("The lemmas apply:", owed)


def _converges(goal: Goal) -> Argument:
    near = "-g*epsilon*B_i <= N_i - limit - A_i*(N - limit) <= g*epsilon*B_i"
    kept, estimate = goal.relations([near], limit=goal.limit("N")), _lemma(goal, "lemma1-estimate")
    used = {PI}.union(*(symbols_of(each.gap) for each in kept)) - (CHANGING - {PI})
    two_sided = replace(
        estimate,
        id="",
        title="",
        given=tuple(r for r in goal.late().known_everywhere() if symbols_of(r.gap) <= used),
        shows=tuple(kept),
        next={x: substitute(f, _IN_A_STEP) for x, f in estimate.next.items()},
        stage={x: substitute(f, _IN_A_STEP) for x, f in estimate.stage.items()},
    )
    a, s = sympy.symbols("A_i s")
    contracts = goal.steps(
        "The last row of $α$ adds up to some $s > 0$, because the weights sum to 1. So a step "
        "contracts, where $A_i$ is an average over the earlier stages:",
        ["0 <= A_last < 1"],
        ["0 < s <= 1", "0 <= A_i <= 1"],
        A_last=(1 - s) * two_sided.first[a] + s * two_sided.next[a],
    )
    steps = [*total_law(goal), Step("The estimate of Lemma 1, from both sides:", two_sided)]
    lemmas = ("lemma1-a-range", "lemma2")
    return Argument(
        [*steps, *contracts, *_applies(lemmas, goal)], lemmas, (*BY_STAGES, CONTRACTION)
    )


def _settles(goal: Goal) -> Argument:
    """With N_0 and t taken from the start of one step, that step adds between 0 and τ·w."""
    goal.require(_SETTLES)
    steps = keeps(goal.late(), goal.relations(["N_0 <= N <= N_0 + w*t"]))
    return Argument(steps, rests_on=(*BY_STAGES, "the comparison test for series"))


def _diverges(goal: Goal) -> Argument:
    goal.require(_DIVERGES)
    own, rest, w = sympy.symbols("alpha gamma_sum W_i")
    uses_the_first = goal.steps(
        "Once equal stages are merged, each uses the first: $γ_{i1} > 0$, if the earlier ones are "
        "at least $η$:",
        ["new > 0"],
        ["0 < eta <= 1", "alpha >= 0", "s >= 0", "alpha + s > 0", "gamma_sum >= eta*s"],
        using="eta s",
        new=substitute(_lemma(goal, "lemma3").next[w], {w: rest, PI: own}),
    )
    adds = goal.late().steps(
        "The first stage is a whole step, so each step adds at least a fixed amount:",
        ["g*gamma_1*slope >= g*gamma_1*P/2 > 0"],
        ["gamma_1 > 0", "2*epsilon <= P"],
        at=At.STEPS,
        slope=goal.setting.law(),
    )
    lemmas = ("lemma3", "lemma3-gamma-range")
    steps = [*total_law(goal), *_applies(lemmas, goal), *uses_the_first, *adds]
    return Argument(steps, lemmas, BY_STAGES)


_DEATHS, _NO_DEATHS = Holds("mu > 0"), Holds("mu = 0")
_SMALL_STEP = (_DEATHS, Holds("tau/C*mu <= 1"))
_TO_THE_LIMIT = Conclusion((Tends("N", "P/mu", At.STEPS),), _converges)
_AT_STEPS, _AT_STAGES = ((*_SMALL_STEP, Tends("Pi", "P", at)) for at in (At.STEPS, At.STAGES))
_UP_TO_NOW = Holds("f <= B", At.STAGES, within="0 <= I <= N_0 + K*t")
_BELOW_THE_LINE = Invariant((*SIGNS, "N <= N_0 + K*t"))
_AS_PRINTED, _CORRECTED = (invariant(f"N <= N_0 + {gain}", At.STEPS) for gain in ("K*t/C", "K*t"))
STATEMENTS = [
    claim_of(
        "theorem3a",
        within_dt_star("tau/C", "B"),
        Conclusion(nonnegative(At.STAGES), below_the_ceiling, (_DEATHS, A_PRIORI)),
        Conclusion(nonnegative(At.STAGES), _BELOW_THE_LINE, (_NO_DEATHS, _UP_TO_NOW)),
    ),
    claim_of(
        "theorem3a-stepwise",
        within_dt_star("tau/C", "f", At.STEPS),
        Conclusion(nonnegative(At.STEPS), Invariant()),
        refute=hidden_peak,
    ),
    claim_of(
        "theorem3a-stepwise-corrected",
        within_dt_star("tau/C", "f", At.STAGES),
        Conclusion(nonnegative(At.STAGES), Invariant()),
    ),
    claim_of("theorem3b-bound", _SMALL_STEP, invariant("N <= N_0 + K/mu", At.STEPS)),
    claim_of("theorem3b-limit", _AT_STEPS, _TO_THE_LIMIT, refute=hidden_recruitment),
    claim_of("theorem3b-limit-corrected", _AT_STAGES, _TO_THE_LIMIT),
    claim_of("theorem3b-mu0-bound", (_NO_DEATHS,), _AS_PRINTED, refute=fast_growth),
    claim_of("theorem3b-mu0-bound-corrected", (_NO_DEATHS,), _CORRECTED),
    claim_of(
        "theorem3b-mu0-limits",
        (_NO_DEATHS,),
        Conclusion(_SETTLES, _settles, (Summable("Pi", At.STAGES),)),
        Conclusion(_DIVERGES, _diverges, (Holds("P > 0"), Tends("Pi", "P", At.STEPS))),
    ),
]
