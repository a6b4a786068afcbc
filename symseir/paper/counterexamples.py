"""The search for counterexamples. What it finds is held against the statement, by the kernel."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import count, product

import sympy

from symseir.expressions.nodes import (
    ONE,
    TIME,
    ZERO,
    Absolute,
    Expr,
    Maximum,
    derivative,
    fraction,
    rational,
    substitute,
    symbols_of,
)
from symseir.expressions.numbers import decimal_text
from symseir.expressions.printer import text_of
from symseir.kernel.intervals import NONNEGATIVE, Interval
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.scheme import Scheme
from symseir.methods.schemes import scheme_of
from symseir.methods.tableau import approximate
from symseir.paper.goals import CHANGING, Argument, Goal, NoArgument, Step
from symseir.paper.incidence import IncidenceCheck
from symseir.paper.principles import total_law
from symseir.paper.setting import MU, PI, F, I, N, Setting, function_of_time, stages_of
from symseir.paper.statements import At, Holds, Tends
from symseir.paper.trials import Example, X
from symseir.theory.lemmas.decisions import INDUCTION

_WAVE = "1 - cos(2*pi*t)"
_BREAKS_IT = "The kernel replays this run. It meets the hypotheses, and breaks the conclusion."


def _shown(value: Expr) -> str:
    short = value.is_Rational and value.q < 10**9
    return str(value) if short else decimal_text(approximate(value), 12) + "…"


def _method_of(goal: Goal) -> tuple[RungeKutta, Scheme]:
    if goal.method is None:
        raise NoArgument
    return goal.method, scheme_of(goal.method)


def _gap_to_the_limit(goal: Goal) -> Expr:
    match goal.shows:
        case (Tends(quantity, limit, at),) if at.covers(At.STEPS):
            return goal.formula(f"{quantity} - ({limit})")
    raise NoArgument


def oscillation(goal: Goal) -> Argument:
    """A solution in closed form, for μ = 1. Here c and s are cos ωt and sin ωt."""
    omega, c, s = sympy.symbols("omega c s")
    waves = {sympy.cos(omega * TIME): c, sympy.sin(omega * TIME): s}
    total = 1 - (sympy.cos(omega * TIME) + omega * sympy.sin(omega * TIME)) / (1 + omega**2)
    slope, total = (each.xreplace(waves) for each in (derivative(total, TIME), total))
    chosen = {MU: ONE, PI: 1 - c, N: total}
    # Each hypothesis must now follow, with no help from itself, from what was chosen.
    assumed = goal.assumed()
    free = replace(goal, hypotheses=(Holds("omega > 6"),))
    steps = [
        *total_law(free),
        Step("The frequency is $ω = 2π$:", 2 * sympy.pi - 6),
        *free.steps(
            "With $c = cos ωt$ and $s = sin ωt$, the hypotheses are met:",
            [each.with_values(chosen) for each in (*assumed, *free.relations(["0 <= Pi <= 2"]))],
            ["-1 <= c <= 1"],
        ),
        *free.steps(
            "This $N$ solves the equation:",
            ["slope = law"],
            slope=slope,
            law=goal.setting.law(total, 1 - c, 1),
        ),
        *free.steps(
            "At $t = 0$ it is not negative, and at every whole $t$ it is far from the limit:",
            ["total >= 0", "gap >= 36/37"],
            ["c = 1", "s = 0"],
            total=total,
            gap=substitute(_gap_to_the_limit(goal), chosen),
        ),
    ]
    witness = {
        "mu": "1",
        "Pi": _WAVE,
        "N": "1 - (cos(2*pi*t) + 2*pi*sin(2*pi*t))/(1 + 4*pi^2)",
        "amplitude": f"{float(2 * sympy.pi / sympy.sqrt(1 + 4 * sympy.pi**2)):.4f}",
    }
    return Argument(steps, witness=witness)


def hidden_peak(goal: Goal) -> Argument:
    """Let I decay alone, and give f a narrow peak that a stage meets and no whole step does."""
    method, scheme = _method_of(goal)
    states = list(goal.setting.slopes)
    rates = {"mu": 0, "Pi": 0, "sigma": 0, "delta": 0, "gamma": 1}
    values = {sympy.Symbol(name): ONE * value for name, value in rates.items()}
    slopes = [substitute(slope, values) for slope in goal.setting.slopes.values()]
    start = [ONE, ZERO, ONE, ZERO]

    def run(tau: Expr, incidence: Expr | None, first: list[Expr] = start) -> list[list[Expr]]:
        """With no incidence, f has a symbol of its own at each stage."""

        def slope(j: int, stage: list[Expr]) -> list[Expr]:
            own = dict(zip(states, stage, strict=True))
            own[F] = sympy.Symbol(f"f_{j + 1}")
            if incidence is not None:
                own[F] = rational(approximate(substitute(incidence, {X: own[I]})))
            return [substitute(each, own) for each in slopes]

        return stages_of(scheme, first, tau, slope)

    for tau in (share / rational(scheme.size) for share in (ONE / 2, ONE / 3, ONE / 7)):
        levels = [stage[states.index(I)] for stage in run(tau, ZERO)]
        for (peak, width, steps), height in product(_peaks(levels), (10, 100, 1000, 10**6)):
            incidence = height * Maximum(ZERO, 1 - Absolute(X - peak) / width)
            if (after := run(tau, incidence)[-1][0]) >= 0:
                continue
            example = Example(incidence, ZERO, rates | {"K": 1}, tuple(start), tau)
            trap = {I: Interval(Fraction(0), fraction(peak - width))}
            stays = replace(goal, hypotheses=()).steps(
                "The run ends below the peak, where $f = 0$. Every later step stays there:",
                ["0 <= new <= top"],
                ["0 <= I <= top"],
                top=peak - width,
                new=run(tau, None, [ZERO, ZERO, I, ZERO])[-1][states.index(I)],
            )
            trial = example.trial(goal, scheme, goal.claimed(), steps, trap)
            witness = {
                "method": method.name,
                "f(x)": text_of(incidence),
                "parameters": {name: str(value) for name, value in rates.items()},
                "start": dict(zip(map(str, states), map(str, start), strict=True)),
                "tau": str(tau),
                "S_1": _shown(after),
            }
            admissible = Step("This $f$ meets (C1)–(C4):", IncidenceCheck(incidence))
            whole = [admissible, Step(_BREAKS_IT, trial), *stays]
            return Argument(whole, rests_on=(INDUCTION,), witness=witness)
    raise NoArgument


def _peaks(levels: list[Expr]) -> Iterator[tuple[Expr, Expr, int]]:
    """A level that a stage meets, a width that no other reaches, and the steps that pass it."""
    *visited, factor = levels
    for peak in visited[1:] if 0 < factor < 1 else []:
        n = next(n for n in count() if factor ** (n + 1) <= peak)
        others = (factor**n, factor ** (n + 1), *(y for y in visited if y != peak))
        if (gap := min(abs(peak - y) for y in others)) > 0:
            yield peak, next(ONE / 10**k for k in count(1) if ONE / 10**k < gap), n + 1


def _step_of_total(setting: Setting, scheme: Scheme, mu: Expr, recruitment: list[Expr]) -> Expr:
    """With τ = 1."""
    return stages_of(
        scheme, [N], ONE, lambda j, stage: [setting.law(stage[0], recruitment[j], mu)]
    )[-1][0]


def hidden_recruitment(goal: Goal) -> Argument:
    """This Π is 0 at every whole step of τ = 1, and positive between them.

    It is written with mod, so that its zeros are exact in the kernel.
    """
    method, scheme = _method_of(goal)
    # The gap after the first step bounds all later ones only if nothing in it changes but N.
    if not symbols_of(_gap_to_the_limit(goal)).isdisjoint(CHANGING - {N}):
        raise NoArgument
    births, c = function_of_time("1 - cos(2*pi*mod(t, 1))"), 1 / rational(scheme.size)
    symbols = list(sympy.symbols(f"Pi_1:{len(scheme.evaluations) + 1}"))
    times = (rational(evaluation.time) for evaluation in scheme.evaluations)
    values = {
        p: 1 - sympy.cos(2 * sympy.pi * t, evaluate=(2 * t).is_Integer)
        for p, t in zip(symbols, times, strict=True)
    }
    for mu in (min(ONE, c), c / 2):
        new = _step_of_total(goal.setting, scheme, mu, symbols)
        factor, added = new.coeff(N), new.xreplace({N: ZERO})
        gain = substitute(added, values)
        if not (factor.is_Rational and 0 <= factor < 1 and approximate(gain) > 0):
            continue
        example = Example(ZERO, births, {"mu": mu, "K": 2}, (0, 0, 0, 0), ONE)
        # In the kernel ε is 0, which is more than the hypothesis asks.
        near = goal.relations(["gap <= 0"], gap=_gap_to_the_limit(goal))
        free = replace(goal, hypotheses=())
        later = free.steps(
            "Every later step has the same $Π_j$. So it ends at least as far from the limit:",
            ["after >= from_nothing"],
            ["N >= 0"],
            after=substitute(_gap_to_the_limit(goal), {N: new, MU: mu}),
            from_nothing=substitute(_gap_to_the_limit(goal), {N: added, MU: mu}),
        )
        witness = {"method": method.name, "mu": str(mu), "tau": "1", "Pi": _WAVE, "P": "0"}
        witness["limit"] = _shown(gain / (1 - factor))
        trial = example.trial(
            goal, scheme, near, 1, dict.fromkeys(goal.setting.slopes, NONNEGATIVE)
        )
        steps = [*total_law(free), Step(_BREAKS_IT, trial), *later]
        return Argument(steps, rests_on=(INDUCTION,), witness=witness)
    raise NoArgument


def fast_growth(goal: Goal) -> Argument:
    """With Π = K = τ = 1."""
    method, scheme = _method_of(goal)
    gain = _step_of_total(goal.setting, scheme, ZERO, [ONE] * len(scheme.evaluations)) - N
    if not (gain.is_Rational and gain > rational(scheme.size)):
        raise NoArgument
    trial = Example(ZERO, ONE, {"K": 1}, (0, 0, 0, 0), ONE).trial(goal, scheme, goal.claimed())
    witness = {"method": method.name, "Pi": "1", "K": "1", "tau": "1", "N_1 - N_0": _shown(gain)}
    witness["claimed at most"] = _shown(rational(scheme.size))
    return Argument([Step(_BREAKS_IT, trial)], witness=witness)


large_b = None  # pickles of commit ff38eda name it, and never call it
