"""Theorem 1: the differential equations."""

import sympy

from symseir.expressions.nodes import TIME, ZERO, derivative, substitute
from symseir.paper.setting import F, Setting
from symseir.paper.statements import Argument, PaperClaim, Step, step

RATES = ["mu >= 0", "sigma >= 0", "gamma >= 0", "delta >= 0"]
STATE = ["S >= 0", "E >= 0", "I >= 0", "R >= 0"]
RECRUITMENT = "0 <= Pi <= K"
COMPARISON = "the comparison theorem for differential inequalities"


def total_law(setting: Setting) -> Step:
    added = sympy.Add(*setting.slopes.values())
    return step(
        "Adding the equations gives $N' = Π − μN$:",
        [],
        "added = Pi - mu*N",
        added=added,
        N=sum(setting.slopes),
    )


def _lipschitz(setting: Setting) -> list[Step]:
    """On a box of side M, (C3) gives f ≤ B = αM and (C4) gives the constant L."""
    second = {x: sympy.Symbol(f"{x}_2") for x in (*setting.slopes, F)}
    given = [*RATES, "0 <= f <= B", "0 <= S_2 <= M", "-L*d <= f - f_2 <= L*d", "d >= 0", "L >= 0"]
    given += [f"-d <= {x} - {x}_2 <= d" for x in setting.slopes]
    bound = "(mu + sigma + gamma + delta + B + L*M)*d"
    return [
        step(
            f"${x}'$ is Lipschitz on a box of side $M$, where (C3) gives $B$ and (C4) gives $L$:",
            given,
            f"-{bound} <= change <= {bound}",
            change=slope - substitute(slope, second),
        )
        for x, slope in setting.slopes.items()
    ]


def _nonnegative(setting: Setting) -> Argument:
    faces = [
        step(
            f"Where ${x} = 0$ its derivative is not negative:",
            [*RATES, *STATE, "f >= 0", "Pi >= 0"],
            "slope >= 0",
            slope=substitute(slope, {x: ZERO}),
        )
        for x, slope in setting.slopes.items()
    ]
    return Argument(
        [*faces, *_lipschitz(setting)], rests_on=("Nagumo's theorem on invariant sets",)
    )


def _exists(setting: Setting) -> Argument:
    growth = step(
        "The total grows at most linearly, so nothing blows up:",
        ["mu >= 0", "N >= 0", RECRUITMENT],
        "slope <= K",
        slope=setting.law(),
    )
    theorems = ("the Picard–Lindelöf theorem", "the continuation of bounded solutions")
    return Argument([*_lipschitz(setting), total_law(setting), growth], ("theorem1c",), theorems)


def ceiling_step() -> Step:
    given = ["mu > 0", "K >= 0", "N_0 >= 0"]
    return step(
        "$M = N_0 + K/μ$ will do, as will the smaller $max(N_0, K/μ)$:",
        given,
        ["N_0 <= M", "K <= mu*M"],
        M="N_0 + K/mu",
    )


def _bounded(setting: Setting) -> Argument:
    given = ["mu > 0", RECRUITMENT, "K <= mu*M", "N >= M"]
    falls = step(
        "At or above any $M ≥ K/μ$ the total does not rise:",
        given,
        "slope <= 0",
        slope=setting.law(),
    )
    return Argument([total_law(setting), falls, ceiling_step()], rests_on=(COMPARISON,))


def _oscillation(setting: Setting) -> Argument:
    omega, c, s = sympy.symbols("omega c s")
    recruitment = 1 - sympy.cos(omega * TIME)
    total = 1 - (sympy.cos(omega * TIME) + omega * sympy.sin(omega * TIME)) / (1 + omega**2)
    waves = {sympy.cos(omega * TIME): c, sympy.sin(omega * TIME): s}
    gap = total - recruitment
    where = {
        "N": total,
        "slope": derivative(total, TIME),
        "law": setting.law(total, recruitment, 1),
        "gap": gap,
    }
    named = {
        name: value.xreplace(waves)
        for name, value in (where | {"turn": derivative(gap, TIME)}).items()
    }
    steps = [
        total_law(setting),
        Step("The frequency is $ω = 2π$:", 2 * sympy.pi - 6),
        step(
            "With $c = cos ωt$ and $s = sin ωt$, the recruitment is admissible:",
            ["-1 <= c <= 1"],
            "0 <= Pi <= 2",
            Pi=1 - c,
        ),
        step("This $N$ solves the equation:", ["omega > 6"], "slope = law", **named),
        step(
            "At every whole $t$ it is far from $Π/μ$, and at $t = 0$ not negative:",
            ["omega > 6", "c = 1", "s = 0"],
            ["gap >= 36/37", "N >= 0"],
            **named,
        ),
    ]
    amplitude = float(2 * sympy.pi / sympy.sqrt(1 + 4 * sympy.pi**2))
    steps.append(
        step(
            "The amplitude of $N − Π$ is $ω/√(1 + ω²)$:",
            ["omega > 6", "c^2 + s^2 = 1"],
            "gap^2 + (turn/omega)^2 = omega^2/(1 + omega^2)",
            **named,
        )
    )
    witness = {
        "mu": "1",
        "Pi": "1 - cos(2*pi*t)",
        "N": "1 - (cos(2*pi*t) + 2*pi*sin(2*pi*t))/(1 + 4*pi^2)",
        "amplitude": f"{amplitude:.4f}",
    }
    return Argument(steps, witness=witness)


def _converges(setting: Setting) -> Argument:
    given = ["mu > 0", "-epsilon <= Pi - P <= epsilon"]
    pull = step(
        "Once $Π$ is within $ε$ of $P$, $N$ is drawn to within $ε/μ$ of $P/μ$:",
        given,
        "-epsilon <= slope + mu*(N - P/mu) <= epsilon",
        slope=setting.law(),
    )
    return Argument([total_law(setting), pull], rests_on=("Grönwall's inequality",))


def _no_deaths(setting: Setting) -> Argument:
    rises = step(
        "Without deaths:", [RECRUITMENT], ["slope = Pi", "0 <= slope <= K"], slope=setting.law(mu=0)
    )
    return Argument([total_law(setting), rises], rests_on=("the fundamental theorem of calculus",))


STATEMENTS = [
    PaperClaim(
        "theorem1a",
        "Theorem 1(a)",
        "(C1)–(C4)",
        "a unique solution exists for all $t ≥ 0$",
        _exists,
    ),
    PaperClaim(
        "theorem1b-bound",
        "Theorem 1(b)",
        "$μ > 0$",
        "$N(t) ≤ max(N(0), K/μ) ≤ N(0) + K/μ$",
        _bounded,
    ),
    PaperClaim("theorem1b-limit", "Theorem 1(b)", "$μ > 0$", "$|N(t) − Π(t)/μ| → 0$", _oscillation),
    PaperClaim(
        "theorem1b-limit-corrected",
        "Theorem 1(b)",
        "$μ > 0$ and $Π(t) → P$",
        "$N(t) → P/μ$",
        _converges,
    ),
    PaperClaim(
        "theorem1b-mu0",
        "Theorem 1(b)",
        "$μ = 0$",
        "$N(t) ≤ N(0) + Kt$ and $N(t) → N(0) + ∫Π$",
        _no_deaths,
    ),
    PaperClaim(
        "theorem1c", "Theorem 1(c)", "(C1)–(C4)", "solutions stay non-negative", _nonnegative
    ),
]
