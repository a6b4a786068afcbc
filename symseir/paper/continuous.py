"""Theorem 1: the differential equations."""

import sympy

from symseir.expressions.nodes import substitute
from symseir.paper.counterexamples import oscillation
from symseir.paper.goals import Argument, Goal, Step
from symseir.paper.principles import Invariant, invariant, keeps, total_law
from symseir.paper.setting import F
from symseir.paper.statements import At, Conclusion, Holds, Tends, claim_of, nonnegative

_EXISTS = "a unique solution exists for all $t ≥ 0$"
_DEATHS, _NO_DEATHS = Holds("mu > 0"), Holds("mu = 0")
# (C3) and (C4), for two states in a box of side M that are at most d apart. f_2 is f at the second.
_LIPSCHITZ = (
    Holds("f <= a*M", At.TIMES, within="0 <= I <= M"),
    Holds("-L*d <= f - f_2 <= L*d", At.TIMES, within="-d <= I - I_2 <= d"),
)


def _lipschitz(goal: Goal) -> list[Step]:
    slopes = goal.setting.slopes
    second = {x: sympy.Symbol(f"{x}_2") for x in (*slopes, F)}
    box = ["0 <= I <= M", "0 <= S_2 <= M", "d >= 0", "L >= 0", "a >= 0"]
    box += [f"-d <= {x} - {x}_2 <= d" for x in slopes]
    return [
        step
        for x, slope in slopes.items()
        for step in goal.steps(
            f"${x}'$ is Lipschitz on a box of side $M$:",
            ["-bound <= change <= bound"],
            box,
            change=slope - substitute(slope, second),
            bound="(mu + sigma + gamma + delta + a*M + L*M)*d",
        )
    ]


def _nonnegative(goal: Goal) -> Argument:
    """Nagumo's theorem needs solutions to be unique."""
    argument = Invariant()(goal)
    return Argument([*argument.steps, *_lipschitz(goal)], rests_on=argument.rests_on)


def _exists(goal: Goal) -> Argument:
    goal.require(_EXISTS)
    text = "The total grows at most linearly, so nothing blows up:"
    growth = goal.steps(text, ["slope <= K"], ["N >= 0"], slope=goal.setting.law())
    theorems = ("the Picard–Lindelöf theorem", "the continuation of bounded solutions")
    return Argument([*_lipschitz(goal), *total_law(goal), *growth], ("theorem1c",), theorems)


def _converges(goal: Goal) -> Argument:
    pull = goal.late().steps(
        "Once $Π$ is within $ε$ of its limit, $N$ is drawn to within $ε/μ$ of its own:",
        ["mu > 0", "-epsilon <= slope + mu*(N - limit) <= epsilon"],
        slope=goal.setting.law(),
        limit=goal.limit("N"),
    )
    return Argument([*total_law(goal), *pull], rests_on=("Grönwall's inequality",))


def follows_the_recruited(goal: Goal) -> Argument:
    """For the equations, and for Euler."""
    kept = goal.relations(["N = N_0 + J"])
    near = goal.late().steps(
        "So $N$ is as near to its limit as $J$ is to its own:",
        ["-epsilon <= N - limit <= epsilon"],
        kept,
        limit=goal.limit("N"),
    )
    how = "the fundamental theorem of calculus" if goal.moment is At.TIMES else "induction"
    return Argument([*keeps(goal, kept), *near], rests_on=(how,))


def with_the_recruited(at: At) -> tuple[Conclusion, Conclusion]:
    """What becomes of the total where μ = 0."""
    tends = Conclusion((Tends("N", "N_0 + P", at),), follows_the_recruited, (Tends("J", "P", at),))
    return invariant("N <= N_0 + K*t", at), tends


_NEAR_THE_RATIO = Conclusion((Tends("N - Pi/mu", "0", At.TIMES),), _converges)
STATEMENTS = [
    claim_of("theorem1a", _LIPSCHITZ, Conclusion(_EXISTS, _exists)),
    claim_of(
        "theorem1b-bound",
        (_DEATHS,),
        invariant("N <= N_0 + K/mu", At.TIMES),
        invariant("N <= M", At.TIMES, Holds("M >= N_0"), Holds("M >= K/mu")),
    ),
    claim_of("theorem1b-limit", (_DEATHS,), _NEAR_THE_RATIO, refute=oscillation),
    claim_of(
        "theorem1b-limit-corrected",
        (_DEATHS, Tends("Pi", "P", At.TIMES)),
        Conclusion((Tends("N", "P/mu", At.TIMES),), _converges),
    ),
    claim_of("theorem1b-mu0", (_NO_DEATHS,), *with_the_recruited(At.TIMES)),
    claim_of("theorem1c", _LIPSCHITZ, Conclusion(nonnegative(At.TIMES), _nonnegative)),
]
