"""Lemmas 1–3, for any number of stages. Here g = τ/C and z = gμ."""

from collections.abc import Callable
from typing import Any

import sympy

from symseir.expressions.nodes import ONE, ZERO, Expr, rational
from symseir.methods.recurrences import Z, stage_totals
from symseir.methods.runge_kutta import RungeKutta
from symseir.paper.continuous import total_law
from symseir.paper.method_lemmas import Z_IN_UNIT_INTERVAL
from symseir.paper.printed_recurrences import unrolled
from symseir.paper.setting import MU, N, Setting
from symseir.paper.statements import (
    AVERAGING,
    CROSS_CHECKED_STAGES,
    INDUCTION,
    Argument,
    PaperClaim,
    StageInduction,
    Step,
    step,
)
from symseir.search.claims import Claim, Relation

G, K = sympy.symbols("g K")
BY_STAGES = (INDUCTION, AVERAGING)
STEP_SIZE = ["g >= 0", "mu >= 0", "g*mu <= 1"]
BOUNDED_RECRUITMENT = {"Pi": ["0 <= Pi <= K*one"]}
STAGE_TIMES = "the canonical form's identity α(I + C𝒦) = C𝒦, by which C·c_i = s + Σ α_ij·C·c_j"


def next_total(setting: Setting, v: Expr, total: Expr, recruitment: Expr, mu: Any = MU) -> Expr:
    """N' is linear in N and Π, so the weighted sum of Euler steps is one Euler step of the sums."""
    return v * N + total + G * setting.law(total, recruitment, mu)


def _in_full(setting: Setting, shows: Callable[..., list[Relation]], mu: Any = MU) -> list[Step]:
    """The identity behind a lemma, with every α_ij of a whole method a symbol."""
    steps = []
    for m in range(1, CROSS_CHECKED_STAGES + 1):
        alpha = [
            [sympy.Symbol(f"alpha_{i + 1}_{j + 1}") if j < i else ZERO for j in range(m)]
            for i in range(m + 1)
        ]
        a, b, gamma = unrolled(alpha, G * mu)
        recruitment, totals = [K] * m if mu != 0 else sympy.symbols(f"Pi_1:{m + 1}"), list[Expr]()
        for row in alpha:
            blocks = (
                x + G * setting.law(x, p, mu) for x, p in zip(totals, recruitment, strict=False)
            )
            totals.append(
                (1 - sum(row)) * N + sum(w * e for w, e in zip(row, blocks, strict=False))
            )
        identity = Claim((), tuple(shows(totals[-1], a[-1], b[-1], gamma[-1], recruitment)))
        steps.append(
            Step(f"With every $α_{{ij}}$ of {m} stages a symbol:", identity, is_cross_check=True)
        )
    return steps


def _estimate(setting: Setting) -> Argument:
    induction = StageInduction(
        STEP_SIZE,
        {"U": N, "A": ONE, "B": ZERO},
        lambda v, U, A, B, Pi: {
            "U": next_total(setting, v, U, Pi),
            "A": setting.next_a(v, A, G * MU),
            "B": setting.next_b(v, B, G * MU),
        },
        ["U <= A*N + g*K*B"],
        BOUNDED_RECRUITMENT,
    )
    attained = _in_full(setting, lambda total, a, b, *_: [Relation(total, "==", a * N + G * K * b)])
    return Argument([total_law(setting), *induction.steps(), *attained], rests_on=BY_STAGES)


def _a_range(setting: Setting) -> Argument:
    induction = StageInduction(
        ["0 <= z <= 1"], {"A": ONE}, lambda v, A: {"A": setting.next_a(v, A, Z)}, ["0 <= A <= one"]
    )
    return Argument(induction.steps(), rests_on=BY_STAGES)


def _b_range(setting: Setting, method: RungeKutta) -> Argument:
    found = stage_totals(method)
    for z in (rational(1) / 6, ZERO):  # the paper's own τ = 20 and μ = 0.05 give z = 1/6
        for i, b in enumerate(found.B):
            if (value := b.xreplace({Z: z})) > 1:
                exceeds = Claim(
                    (Relation(Z, "==", z),), (*Z_IN_UNIT_INTERVAL, Relation(b, ">", ONE))
                )
                witness = {"method": method.name, "z": str(z), "i": i + 1, "B_i": str(value)}
                return Argument([Step(f"$B_{{{i + 1}}}$ exceeds 1:", exceeds)], witness=witness)
    shows = tuple(
        relation for b in found.B for relation in (Relation(ZERO, "<=", b), Relation(b, "<=", ONE))
    )
    return Argument([Step("Each $B_i$ of this method:", Claim(Z_IN_UNIT_INTERVAL, shows))])


def _b_range_corrected(setting: Setting) -> Argument:
    induction = StageInduction(
        ["0 <= z <= 1"],
        {"B": ZERO, "Cc": ZERO},
        lambda v, B, Cc: {"B": setting.next_b(v, B, Z), "Cc": 1 - v + Cc},
        ["0 <= B <= Cc"],
    )
    return Argument(induction.steps(), rests_on=(*BY_STAGES, STAGE_TIMES))


def _identity(setting: Setting) -> Argument:
    induction = StageInduction(
        [],
        {"A": ONE, "B": ZERO},
        lambda v, A, B: {"A": setting.next_a(v, A, Z), "B": setting.next_b(v, B, Z)},
        ["z*B = one - A"],
    )
    whole = _in_full(setting, lambda _, a, b, *__: [Relation(G * MU * b, "==", 1 - a)])
    return Argument([*induction.steps(), *whole], rests_on=BY_STAGES)


def _gamma_formula(setting: Setting) -> Argument:
    """W_i = Σ_j γ_ij·Π_j obeys the recurrence of γ, because that recurrence is linear."""
    induction = StageInduction(
        [],
        {"U": N, "W": ZERO},
        lambda v, U, W, Pi: {"U": next_total(setting, v, U, Pi, 0), "W": setting.next_gamma(Pi, W)},
        ["U = N*one + g*W"],
        {"Pi": []},
    )

    def formula(
        total: Expr, _a: Expr, _b: Expr, gamma: list[Expr], recruitment: list[Expr]
    ) -> list[Relation]:
        return [
            Relation(
                total, "==", N + G * sum(w * p for w, p in zip(gamma, recruitment, strict=True))
            )
        ]

    steps = [total_law(setting), *induction.steps(), *_in_full(setting, formula, 0)]
    return Argument(steps, rests_on=(*BY_STAGES, "exchanging two finite sums"))


def _gamma_range(setting: Setting) -> Argument:
    own, rest = sympy.symbols("alpha gamma_sum")
    text = "Entry $ij$, where $α = α_{ij}$ and $s$ is the sum of $α_{ik}$ over $k > j$:"
    given = ["alpha >= 0", "s >= 0", "alpha + s <= 1", "0 <= gamma_sum <= s"]
    advance = step(text, given, "0 <= new <= 1", new=setting.next_gamma(own, rest))
    sums = StageInduction(
        [], {"gamma": ZERO}, lambda v, gamma: {"gamma": gamma}, ["0 <= gamma <= one"]
    )
    return Argument([advance, *(s for s in sums.steps() if s.is_cross_check)], rests_on=BY_STAGES)


_UNIT = "$0 ≤ z ≤ 1$"
STATEMENTS = [
    PaperClaim("lemma1-estimate", "Lemma 1", _UNIT, "$N^{(i)} ≤ A_i·N + (τ/C)·K·B_i$", _estimate),
    PaperClaim("lemma1-a-range", "Lemma 1", _UNIT, "$0 ≤ A_i ≤ 1$", _a_range),
    PaperClaim(
        "lemma1-b-range", "Lemma 1", _UNIT, "$0 ≤ B_i ≤ 1$", _b_range, depends_on_method=True
    ),
    PaperClaim(
        "lemma1-b-range-corrected", "Lemma 1", _UNIT, "$0 ≤ B_i ≤ C·c_i$", _b_range_corrected
    ),
    PaperClaim("lemma2", "Lemma 2", "any $z$", "$z·B_i = 1 − A_i$", _identity),
    PaperClaim(
        "lemma3", "Lemma 3", "$μ = 0$", "$N^{(i)} = N + (τ/C)·∑_j γ_{ij}Π_j$", _gamma_formula
    ),
    PaperClaim(
        "lemma3-gamma-range",
        "proof of Theorem 3",
        "a convex form",
        "$0 ≤ γ_{ij} ≤ 1$",
        _gamma_range,
    ),
]
