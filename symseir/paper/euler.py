"""Theorem 2 and its remarks: forward Euler, with step h."""

import sympy

from symseir.expressions.nodes import TIME
from symseir.paper.continuous import RATES, RECRUITMENT, STATE, ceiling_step, total_law
from symseir.paper.setting import N, Setting
from symseir.paper.statements import INDUCTION, Argument, PaperClaim, Step, step

H = sympy.Symbol("h")
CONTRACTION = "the convergence of a contraction whose perturbation tends to 0"
# Δt ≤ Δt*, as the paper states it, multiplied out so that 1/0 = ∞ needs no special case.
STEP_LIMITS = [
    "h >= 0",
    "h*(mu + f) <= 1",
    "h*(mu + sigma) <= 1",
    "h*(mu + gamma) <= 1",
    "h*(mu + delta) <= 1",
]


def _nonnegative(setting: Setting) -> Argument:
    given = [*RATES, *STATE, "f >= 0", "Pi >= 0", *STEP_LIMITS]
    steps = [
        step(f"A step keeps ${x} ≥ 0$:", given, "new >= 0", new=x + H * slope)
        for x, slope in setting.slopes.items()
    ]
    return Argument(steps, rests_on=(INDUCTION,))


def _bounded(setting: Setting) -> Argument:
    given = ["h >= 0", "h*mu <= 1", RECRUITMENT, "K <= mu*M", "N <= M"]
    keeps = step(
        "A step keeps $N ≤ M$ for any $M ≥ K/μ$:", given, "new <= M", new=N + H * setting.law()
    )
    return Argument([total_law(setting), keeps, ceiling_step()], rests_on=(INDUCTION,))


def _converges(setting: Setting) -> Argument:
    given = ["h > 0", "mu > 0", "h*mu <= 1"]
    shows = ["0 <= q < 1", "new - P/mu = q*(N - P/mu) + h*(Pi - P)"]
    contracts = step(
        "A step contracts towards $P/μ$:", given, shows, q="1 - h*mu", new=N + H * setting.law()
    )
    return Argument([total_law(setting), contracts], rests_on=(CONTRACTION,))


def _no_deaths(setting: Setting) -> Argument:
    shows = ["new = N + h*Pi", "new <= N + h*K"]
    adds = step(
        "Without deaths a step adds $hΠ$:",
        ["h >= 0", RECRUITMENT],
        shows,
        new=N + H * setting.law(mu=0),
    )
    return Argument([total_law(setting), adds], rests_on=(INDUCTION,))


def a_priori_steps() -> list[Step]:
    return [
        step(
            "In the region, $I$ lies in $[0, M]$, so $f(I) ≤ B$:",
            [*STATE, "S + E + I + R <= M"],
            "0 <= I <= M",
        ),
        step(
            "The a priori limit implies the others:",
            ["h >= 0", "0 <= f <= B", "h*(mu + B) <= 1"],
            ["h*(mu + f) <= 1", "h*mu <= 1"],
        ),
    ]


def _a_priori(setting: Setting) -> Argument:
    return Argument(a_priori_steps(), ("theorem2a", "theorem2b-bound"), (INDUCTION,))


def _example(setting: Setting) -> Argument:
    h, recruitment = sympy.S.Half, 1 - sympy.cos(2 * sympy.pi * TIME)
    odd = N + h * setting.law(N, recruitment.xreplace({TIME: 0}), 1)
    even = odd + h * setting.law(odd, recruitment.xreplace({TIME: h}), 1)
    steps = [
        total_law(setting),
        step(
            "Two steps, which span a period of $Π$, contract towards 4/3:",
            [],
            "even - 4/3 = (N - 4/3)/4",
            even=even,
        ),
        step("The step between them then tends to 2/3:", [], "odd - 2/3 = (N - 4/3)/2", odd=odd),
    ]
    return Argument(steps, rests_on=("Banach's fixed point theorem",))


STATEMENTS = [
    PaperClaim(
        "theorem2a",
        "Theorem 2(a)",
        "$Δt ≤ Δt*$ at every step",
        "Euler stays non-negative",
        _nonnegative,
    ),
    PaperClaim(
        "theorem2b-bound", "Theorem 2(b)", "$μ > 0$ and $Δt ≤ 1/μ$", "$N^k ≤ N^0 + K/μ$", _bounded
    ),
    PaperClaim(
        "theorem2b-limit",
        "Theorem 2(b)",
        "$μ > 0$, $Δt ≤ 1/μ$ and $Π^k → P$",
        "$N^k → P/μ$",
        _converges,
    ),
    PaperClaim(
        "theorem2b-mu0",
        "Theorem 2(b)",
        "$μ = 0$",
        "$N^k ≤ N^0 + kΔtK$ and $N^k → N^0 + Δt∑Π^k$",
        _no_deaths,
    ),
    PaperClaim(
        "remark2",
        "Remark 2",
        "$μ > 0$ and $B = sup f$ on $[0, N^0 + K/μ]$",
        "$Δt*$ may use $B$ in place of $f(I^n)$",
        _a_priori,
    ),
    PaperClaim(
        "remark3",
        "Remark 3",
        "$μ = 1$, $Δt = 1/2$ and $Π = 1 − cos 2πt$",
        "$N^n$ tends to 4/3 at even and 2/3 at odd steps",
        _example,
    ),
]
