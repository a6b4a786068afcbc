"""Theorem 3: every explicit method in convex Shu–Osher form. Here g = τ/C."""

import sympy

from symseir.expressions.nodes import ONE, ZERO
from symseir.methods.recurrences import Z
from symseir.paper.continuous import ceiling_step, total_law
from symseir.paper.counterexamples import mu0_bound, stepwise_condition, whole_step_limit
from symseir.paper.euler import CONTRACTION, a_priori_steps
from symseir.paper.lemmas import (
    BOUNDED_RECRUITMENT,
    BY_STAGES,
    STAGE_TIMES,
    STEP_SIZE,
    G,
    next_total,
)
from symseir.paper.setting import MU, N, Setting
from symseir.paper.statements import Argument, PaperClaim, StageInduction, step


def _convexity(setting: Setting, with_total: bool) -> StageInduction:
    """The start x_0 and each Euler step x_e lie in the region, and so does their combination."""
    names = list(map(str, setting.slopes))

    def region(suffix: str, one: str) -> list[str]:
        total = [" + ".join(x + suffix for x in names) + f" <= M*{one}"]
        return [f"{x}{suffix} >= 0" for x in names] + total * with_total

    return StageInduction(
        region("_0", "1"),
        {x: sympy.Symbol(f"{x}_0") for x in names},
        lambda v, **sums: {x: v * sympy.Symbol(f"{x}_0") + sums[f"{x}_e"] for x in names},
        region("", "one"),
        {f"{x}_e": region("_e", "one") if x == names[0] else [] for x in names},
    )


def _a_priori(setting: Setting) -> Argument:
    """One induction for signs and total: in the region f ≤ B, so an Euler step stays in it."""
    needs = ("theorem2a", "theorem2b-bound", "theorem3b-mu0-bound-corrected")
    return Argument(
        [*a_priori_steps(), *_convexity(setting, with_total=True).steps()], needs, BY_STAGES
    )


def _every_stage(setting: Setting) -> Argument:
    return Argument(_convexity(setting, with_total=False).steps(), ("theorem2a",), BY_STAGES)


def _bounded(setting: Setting) -> Argument:
    induction = StageInduction(
        [*STEP_SIZE, "K <= mu*M", "N <= M"],
        {"U": N},
        lambda v, U, Pi: {"U": next_total(setting, v, U, Pi)},
        ["U <= M*one"],
        BOUNDED_RECRUITMENT,
    )
    return Argument([total_law(setting), *induction.steps(), ceiling_step()], rests_on=BY_STAGES)


def _converges(setting: Setting) -> Argument:
    """L = P/μ is the limit."""
    induction = StageInduction(
        STEP_SIZE,
        {"U": N, "A": ONE, "B": ZERO},
        lambda v, U, A, B, Pi: {
            "U": next_total(setting, v, U, Pi),
            "A": setting.next_a(v, A, G * MU),
            "B": setting.next_b(v, B, G * MU),
        },
        ["-g*epsilon*B <= U - L*one - A*(N - L) <= g*epsilon*B"],
        {"Pi": ["-epsilon*one <= Pi - mu*L*one <= epsilon*one"]},
    )
    s, a = sympy.symbols("s A_sum")
    text = (
        "The last row of $α$ is not 0, because the weights sum to 1. So a step contracts towards "
        "$L = P/μ$:"
    )
    contracts = step(
        text,
        ["0 < z <= 1", "0 < s <= 1", "0 <= A_sum <= s"],
        "0 <= A < 1",
        A=setting.next_a(1 - s, a, Z),
    )
    return Argument(
        [total_law(setting), *induction.steps(), contracts],
        ("lemma1-a-range",),
        (*BY_STAGES, CONTRACTION),
    )


def _linear_growth(setting: Setting) -> Argument:
    induction = StageInduction(
        ["g >= 0"],
        {"U": N, "Cc": ZERO},
        lambda v, U, Cc, Pi: {"U": next_total(setting, v, U, Pi, 0), "Cc": 1 - v + Cc},
        ["U <= N*one + g*K*Cc"],
        BOUNDED_RECRUITMENT,
    )
    whole = step("The last stage has $c = 1$:", ["C > 0", "c = 1"], "g*K*C*c = tau*K", g="tau/C")
    return Argument(
        [total_law(setting), *induction.steps(), whole], rests_on=(*BY_STAGES, STAGE_TIMES)
    )


def _limits_without_deaths(setting: Setting) -> Argument:
    own, rest = sympy.symbols("alpha gamma_sum")
    steps = [
        step(
            "Each stage adds between 0 and $gΠ_j$ to a step:",
            ["g >= 0", "0 <= gamma <= 1", "Pi >= 0"],
            "0 <= g*gamma*Pi <= g*Pi",
        ),
        step(
            "Every later stage uses the first: $γ_{i1} > 0$, if the earlier ones are at least $η$:",
            ["0 < eta <= 1", "alpha >= 0", "s >= 0", "alpha + s > 0", "gamma_sum >= eta*s"],
            "new > 0",
            new=setting.next_gamma(own, rest),
        ),
        step(
            "So a step adds at least a fixed amount once $Π^n ≥ P/2$:",
            ["g > 0", "gamma > 0", "P > 0", "2*Pi >= P"],
            "g*gamma*Pi >= g*gamma*P/2 > 0",
        ),
    ]
    return Argument(steps, ("lemma3", "lemma3-gamma-range"), ("the comparison test for series",))


_SMALL_STEP = "$μ > 0$ and $τ ≤ C/μ$"
STATEMENTS = [
    PaperClaim(
        "theorem3a",
        "Theorem 3(a)",
        "$τ ≤ C·Δt*$, with the a priori $Δt*$ of Remark 2; for $μ = 0$, $B$ covers $[0, N^0 "
        "+ Kt]$ up to the last stage time $t$",
        "every stage is non-negative",
        _a_priori,
    ),
    PaperClaim(
        "theorem3a-stepwise",
        "Theorem 3(a)",
        "$τ ≤ C·Δt*$, with $f(I^n)$ at whole steps",
        "every step is non-negative",
        stepwise_condition,
        True,
    ),
    PaperClaim(
        "theorem3a-stepwise-corrected",
        "Theorem 3(a)",
        "$τ ≤ C·Δt*$, with $f$ at every stage value",
        "every stage is non-negative",
        _every_stage,
    ),
    PaperClaim("theorem3b-bound", "Theorem 3(b)", _SMALL_STEP, "$N^k ≤ N^0 + K/μ$", _bounded),
    PaperClaim(
        "theorem3b-limit",
        "Theorem 3(b)",
        f"{_SMALL_STEP}, with $Π → P$ at whole steps",
        "$N^k → P/μ$",
        whole_step_limit,
        True,
    ),
    PaperClaim(
        "theorem3b-limit-corrected",
        "Theorem 3(b)",
        f"{_SMALL_STEP}, with $Π → P$ at the stage times too",
        "$N^k → P/μ$",
        _converges,
    ),
    PaperClaim(
        "theorem3b-mu0-bound", "Theorem 3(b)", "$μ = 0$", "$N^n ≤ N^0 + n·(τ/C)·K$", mu0_bound, True
    ),
    PaperClaim(
        "theorem3b-mu0-bound-corrected",
        "Theorem 3(b)",
        "$μ = 0$",
        "$N^n ≤ N^0 + n·τ·K$",
        _linear_growth,
    ),
    PaperClaim(
        "theorem3b-mu0-limits",
        "Theorem 3(b)",
        "$μ = 0$, and equal stages merged",
        "$N^n$ converges if $Π$ is summable over all stage times, and diverges if $Π^n → P > 0$",
        _limits_without_deaths,
    ),
]
