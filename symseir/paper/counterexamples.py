"""The parts of Theorem 3 that hold for some methods only. Each is worked out for the one given."""

from itertools import count

import sympy

from symseir.expressions.nodes import ONE, ZERO, Absolute, Expr, Maximum, rational, substitute
from symseir.expressions.numbers import decimal_text
from symseir.expressions.printing import text_of
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.scheme import Scheme
from symseir.methods.stepping import scheme_of
from symseir.methods.tableau import approximate
from symseir.paper.continuous import total_law
from symseir.paper.incidence import IncidenceCheck
from symseir.paper.setting import MU, PI, F, I, N, Setting, stages_of
from symseir.paper.statements import INDUCTION, Argument, Step, step

_NONE_FOUND = "no counterexample was found for this method, and no proof is known for it"


def _shown(value: Expr) -> str:
    short = value.is_Rational and value.q < 10**9
    return str(value) if short else decimal_text(approximate(value), 12) + "…"


def stepwise_condition(setting: Setting, method: RungeKutta) -> Argument:
    """Let I decay alone, and give f a narrow peak that a stage meets and no whole step does."""
    scheme = scheme_of(method)
    if len(scheme.evaluations) == 1:
        text = "The only stage is the step's start, and it is one Euler step:"
        only = step(text, [], "v = 0", v=rational(1 - scheme.butcher_rows[-1][0] / scheme.size))
        return Argument([only], ("theorem2a",))
    states, x = list(setting.slopes), sympy.Symbol("x")
    rates = {MU: ZERO, PI: ZERO} | dict(
        zip(sympy.symbols("sigma delta gamma"), (ZERO, ZERO, ONE), strict=True)
    )
    slopes = [substitute(slope, rates) for slope in setting.slopes.values()]
    start, infected = [ONE, ZERO, ONE, ZERO], states.index(I)

    def run(tau: Expr, incidence: Expr) -> list[list[Expr]]:
        def slope(_: int, values: list[Expr]) -> list[Expr]:
            f = rational(approximate(substitute(incidence, {x: values[infected]})))
            return [
                substitute(each, {F: f, **dict(zip(states, values, strict=True))})
                for each in slopes
            ]

        return stages_of(scheme, start, tau, slope)

    for share in (ONE / 2, ONE / 3, ONE / 7):
        tau = share * rational(1 / scheme.size)
        *visited, factor = (stage[infected] for stage in run(tau, ZERO))
        for peak in visited[1:] if 0 < factor < 1 else []:
            n = next(n for n in count() if factor ** (n + 1) <= peak)
            gaps = [
                factor**n - peak,
                peak - factor ** (n + 1),
                *(abs(peak - y) for y in visited if y != peak),
            ]
            if min(gaps) <= 0:
                continue
            width = next(ONE / 10**k for k in count(1) if ONE / 10**k < min(gaps))
            for height in (10, 100, 1000, 10**6):
                incidence = height * Maximum(ZERO, 1 - Absolute(x - peak) / width)
                after = run(tau, incidence)[-1]
                if after[0] >= 0:
                    continue
                steps = [
                    Step("This $f$ meets (C1)–(C4):", IncidenceCheck(incidence)),
                    step(
                        "Whatever $f$ is, $I$ decays on its own, so $I^n = q^n$:",
                        [],
                        "slope = -I",
                        slope=slopes[infected],
                    ),
                    step(
                        f"$q^n$ passes the peak of $f$ between $n = {n}$ and $n = {n + 1}$, "
                        "so every $f(I^n)$ is 0:",
                        [],
                        ["0 < q < 1", f"q^{n + 1} < peak - width", f"peak + width < q^{n}"],
                        q=factor,
                        peak=peak,
                        width=width,
                    ),
                    step(
                        "So $Δt* = 1/γ = 1$ and $τ ≤ C·Δt*$, yet $S^1$ is negative:",
                        [],
                        ["tau <= C", "S < 0"],
                        tau=tau,
                        C=rational(1 / scheme.size),
                        S=after[0],
                    ),
                ]
                witness = {
                    "method": method.name,
                    "f(x)": text_of(incidence),
                    "parameters": {str(name): str(value) for name, value in rates.items()},
                    "start": dict(zip(map(str, states), map(str, start), strict=True)),
                    "tau": str(tau),
                    "S_1": _shown(after[0]),
                }
                return Argument(steps, rests_on=(INDUCTION,), witness=witness)
    return Argument(obstacle=_NONE_FOUND)


def _step_of_total(setting: Setting, scheme: Scheme, mu: Expr, recruitment: list[Expr]) -> Expr:
    """With τ = 1."""
    return stages_of(
        scheme, [N], ONE, lambda j, stage: [setting.law(stage[0], recruitment[j], mu)]
    )[-1][0]


def whole_step_limit(setting: Setting, method: RungeKutta) -> Argument:
    """Π = 1 − cos 2πt is 0 at every whole step of τ = 1, and positive between them."""
    scheme = scheme_of(method)
    times = [rational(evaluation.time) for evaluation in scheme.evaluations]
    if all(c.is_Integer for c in times):
        whole = [
            step(f"Stage {j + 1} lies on a whole step:", [], f"c = {int(c)}", c=c)
            for j, c in enumerate(times)
        ]
        return Argument(whole, ("theorem3b-limit-corrected",))
    symbols = list(sympy.symbols(f"Pi_1:{len(times) + 1}"))
    values = {
        p: 1 - sympy.cos(2 * sympy.pi * c, evaluate=(2 * c).is_Integer)
        for p, c in zip(symbols, times, strict=True)
    }
    for mu in (min(ONE, rational(1 / scheme.size)), rational(1 / scheme.size) / 2):
        new = _step_of_total(setting, scheme, mu, symbols)
        factor, added = new.coeff(N), new.xreplace({N: ZERO})
        if (
            factor.is_Rational
            and 0 <= factor < 1
            and approximate(gain := substitute(added, values)) > 0
        ):
            shows = ["mu <= C", "new = q*N + added", "0 <= q < 1"]
            steps = [
                total_law(setting),
                step(
                    "Every step is the same contraction:",
                    [],
                    shows,
                    mu=mu,
                    C=rational(1 / scheme.size),
                    new=new,
                    q=factor,
                    added=added,
                ),
                Step("What it adds is positive, so its fixed point is not $P/μ = 0$:", gain),
            ]
            witness = {
                "method": method.name,
                "mu": str(mu),
                "tau": "1",
                "Pi": "1 - cos(2*pi*t)",
                "P": "0",
                "limit": _shown(gain / (1 - factor)),
            }
            return Argument(steps, rests_on=("Banach's fixed point theorem",), witness=witness)
    return Argument(obstacle=_NONE_FOUND)


def mu0_bound(setting: Setting, method: RungeKutta) -> Argument:
    scheme = scheme_of(method)
    stages, c = len(scheme.evaluations), rational(1 / scheme.size)
    gain = _step_of_total(setting, scheme, ZERO, [ONE] * stages) - N
    if gain.is_Rational and gain > 1 / c:
        exceeds = step(
            "With $Π = K = τ = 1$, one step adds more than $(τ/C)·K$:",
            [],
            "gain > 1/C",
            gain=gain,
            C=c,
        )
        witness = {
            "method": method.name,
            "Pi": "1",
            "K": "1",
            "tau": "1",
            "N_1 - N_0": _shown(gain),
            "claimed at most": _shown(1 / c),
        }
        return Argument([total_law(setting), exceeds], witness=witness)
    symbols = list(sympy.symbols(f"Pi_1:{stages + 1}"))
    new = _step_of_total(setting, scheme, ZERO, symbols)
    within = step(
        "One step, in the unit of time in which $τ = 1$:",
        [f"0 <= {p} <= K" for p in symbols],
        "new <= N + K/C",
        new=new,
        C=c,
    )
    return Argument([total_law(setting), within], rests_on=(INDUCTION,))
