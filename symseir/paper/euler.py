"""Theorem 2 and its remarks: forward Euler."""

from dataclasses import dataclass

import sympy

from symseir.expressions.nodes import TIME, substitute
from symseir.paper.continuous import with_the_recruited
from symseir.paper.goals import DT, Argument, Goal, NoArgument
from symseir.paper.principles import CONTRACTION, Invariant, invariant, total_law
from symseir.paper.setting import N, function_of_time
from symseir.paper.statements import (
    At,
    Conclusion,
    Holds,
    Recruitment,
    Tends,
    claim_of,
    nonnegative,
    within_dt_star,
)

SIGNS = tuple(f"{x} >= 0" for x in "SEIR")
A_PRIORI = Holds("f <= B", At.TIMES, within="0 <= I <= N_0 + K/mu")
# h·μ ≤ 1 follows from h·(μ + σ) ≤ 1.
below_the_ceiling = Invariant((*SIGNS, "N <= N_0 + K/mu"), using="sigma")


def _converges(goal: Goal) -> Argument:
    contracts = goal.late().steps(
        "Once $Π$ is within $ε$ of its limit, a step contracts towards that of $N$:",
        ["0 <= q < 1", "-dt*epsilon <= new - limit - q*(N - limit) <= dt*epsilon"],
        q="1 - dt*mu",
        new=N + DT * goal.setting.law(),
        limit=goal.limit("N"),
    )
    return Argument([*total_law(goal), *contracts], rests_on=(CONTRACTION,))


@dataclass(frozen=True)
class _EveryOtherStep:
    at: At

    def __call__(self, goal: Goal) -> Argument:
        parity = int(self.at is At.ODD_STEPS)
        formulas = [part.formula for part in goal.hypotheses if isinstance(part, Recruitment)]
        if not formulas:
            raise NoArgument
        births, h = function_of_time(formulas[0]), goal.formula("dt")
        first, second = (substitute(births, {TIME: (parity + k) * h}) for k in (0, 1))
        is_periodic = sympy.expand(substitute(births, {TIME: TIME + 2 * h}) - births) == 0
        if not (is_periodic and first.is_Rational and second.is_Rational):
            raise NoArgument
        law, between = goal.setting.law, sympy.Symbol("N_1")
        contracts = goal.steps(
            "Two steps, which span a period of $Π$, contract towards the limit:",
            ["N_2 - limit = q*(N - limit)", "0 <= q < 1"],
            ["N_1 = one_step", "N_2 = another"],
            one_step=N + DT * law(N, first),
            another=between + DT * law(between, second),
            q="(1 - dt*mu)^2",
            limit=goal.limit("N", self.at),
        )
        return Argument([*total_law(goal), *contracts], rests_on=("Banach's fixed point theorem",))


_SMALL_STEP = (Holds("mu > 0"), Holds("dt*mu <= 1"))
_WITHIN_THE_STEP = within_dt_star("dt", "f", At.STEPS)
STATEMENTS = [
    claim_of("theorem2a", _WITHIN_THE_STEP, Conclusion(nonnegative(At.STEPS), Invariant())),
    claim_of("theorem2b-bound", _SMALL_STEP, invariant("N <= N_0 + K/mu", At.STEPS)),
    claim_of(
        "theorem2b-limit",
        (*_SMALL_STEP, Tends("Pi", "P", At.STEPS)),
        Conclusion((Tends("N", "P/mu", At.STEPS),), _converges),
    ),
    claim_of("theorem2b-mu0", (Holds("mu = 0"),), *with_the_recruited(At.STEPS)),
    claim_of(
        "remark2",
        (Holds("mu > 0"), *within_dt_star("dt", "B"), A_PRIORI),
        Conclusion(_WITHIN_THE_STEP[-1:], below_the_ceiling),
    ),
    claim_of(
        "remark3",
        (Holds("mu = 1"), Holds("dt = 1/2"), Recruitment("1 - cos(2*pi*t)")),
        Conclusion((Tends("N", "4/3", At.EVEN_STEPS),), _EveryOtherStep(At.EVEN_STEPS)),
        Conclusion((Tends("N", "2/3", At.ODD_STEPS),), _EveryOtherStep(At.ODD_STEPS)),
    ),
]
