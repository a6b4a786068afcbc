"""A loop over parameters, as a fit makes it: a Solver and symseir.solve beside their peers.

Each call has a new parameter and gives 51 times. With `peaks` as an argument, each compartment's
error is measured against its own peak, and not against the largest.
"""

import math
import os
import sys
import warnings
from collections.abc import Callable
from functools import cache, partial
from itertools import count, product
from typing import Any, NamedTuple

import by_hand
import heyoka
import libsbml
import models
import numpy as np
import pydiffsol
import roadrunner
from common import best_time, print_table
from scipy.integrate import odeint, solve_ivp

import symseir

LEVEL, OUTPUTS = 1e-6, 51
RTOLS = [10 ** (-k / 2) for k in range(2, 26)]
ATOL_SHARES = (1, 1e-3, 1e-6, 1e-9)  # of rtol times the largest starting value

Solve = Callable[..., Any]  # of the parameter's value, rtol and atol


class Case(NamedTuple):
    model: symseir.Model
    parameter: str
    is_stiff: bool


CASES = {
    "sir": Case(symseir.load_model("sir"), "beta", False),
    "seir": Case(symseir.load_model("seir"), "nu", False),
    "robertson": Case(models.ROBERTSON, "k", True),
    "hiv": Case(models.HIV, "k", True),
}
# Rate rules for libRoadRunner, in which p is the parameter.
RULES = {
    "sir": ["-p*S*I/(S + I + R)", "p*S*I/(S + I + R) - 0.1*I", "0.1*I"],
    "seir": [
        "0.05*(2/pi*atan(time) + piecewise(sin(time)/time, time > 0, 1)) - 0.05*S"
        " - p*I*exp(-0.001*I)*S",
        "p*I*exp(-0.001*I)*S - 0.3*E",
        "0.25*E - 0.2367*I + 0.011*R",
        "0.1867*I - 0.061*R",
    ],
    "robertson": ["1e4*B*C - p*A", "p*A - 1e4*B*C - 3e7*B*B", "3e7*B*B"],
    "hiv": [
        "1e4 - 0.01*T - piecewise(p, time < 200, 0.1*p)*V*T",
        "piecewise(p, time < 200, 0.1*p)*V*T - I",
        "2000*I - 23*V",
    ],
}


# For diffsol, which lacks atan and a choice. The state A is atan(t).
IN_DIFFSL = {
    **RULES,
    "seir": [
        "0.05*(0.6366197723675814*A + sin(t + 1e-99)/(t + 1e-99)) - 0.05*S - p*I*exp(-0.001*I)*S",
        *RULES["seir"][1:],
        "1/(1 + t*t)",
    ],
    "hiv": [
        rule.replace("piecewise(p, time < 200, 0.1*p)", "p*(1 - 0.9*heaviside(t - 200))")
        for rule in RULES["hiv"]
    ],
}


def diffsol_of(name: str, start: dict[str, float], times: Any, method: Any) -> Solve:
    rules, states = IN_DIFFSL[name], start | ({"A": 0.0} if name == "seir" else {})
    listed = ", ".join(f"{x} = {value}" for x, value in states.items())
    ode = pydiffsol.Ode(
        f"in {{ p = 1 }} u_i {{ {listed} }} F_i {{ {', '.join(rules)} }}",
        matrix_type=pydiffsol.nalgebra_dense,
        ode_solver=method,
    )

    def solve(p: float, rtol: float, atol: float) -> Any:
        ode.rtol, ode.atol = rtol, atol
        return ode.solve_dense(np.array([p]), times).ys[: len(start)].T

    return solve


def heyoka_of(name: str, start: dict[str, float], times: Any) -> Solve:
    """It has one tolerance, for which it is compiled. A sum stands in for sin(t)/t near 0."""
    states, p, t = heyoka.make_vars(*start), heyoka.par[0], heyoka.time
    if name == "sir":
        slopes = by_hand.sir(t, states, p)
    else:
        S, E, I, R = states
        series = 1 - t * t / 6 * (1 - t * t / 20 * (1 - t * t / 42 * (1 - t * t / 72)))
        is_near = heyoka.lt(t, 0.1)
        sinc = heyoka.select(is_near, series, heyoka.sin(t) / (t + is_near))
        births, infection = 2 / math.pi * heyoka.atan(t) + sinc, p * I * heyoka.exp(-0.001 * I) * S
        slopes = [0.05 * (births - S) - infection, infection - 0.3 * E]
        slopes += [0.25 * E - 0.2367 * I + 0.011 * R, 0.1867 * I - 0.061 * R]
    y0 = list(start.values())

    @cache
    def built(tol: float) -> Any:
        return heyoka.taylor_adaptive(list(zip(states, slopes, strict=True)), y0, tol=tol)

    def solve(p: float, rtol: float, atol: float) -> Any:
        integrator = built(rtol)
        integrator.time, integrator.state[:], integrator.pars[0] = 0.0, y0, p
        return integrator.propagate_grid(times)[-1]

    return solve


def sbml_of(name: str, start: dict[str, float]) -> str:
    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel()
    for x, value in {"p": 1.0, **start}.items():
        parameter = model.createParameter()
        parameter.setId(x)
        parameter.setValue(value)
        parameter.setConstant(x == "p")
    for x, formula in zip(start, RULES[name], strict=True):
        rule = model.createRateRule()
        rule.setVariable(x)
        rule.setMath(libsbml.parseL3Formula(formula))
    return str(libsbml.writeSBMLToString(document))


def solvers_of(name: str) -> dict[str, list[Solve]]:
    """The ways to call each tool, of which its fastest counts. All give (times, compartments)."""
    case, rhs = CASES[name], getattr(by_hand, name)
    start = {x: float(value) for x, value in case.model.initial.items()}
    span, y0 = float(case.model.t_end), list(start.values())
    times = np.linspace(0, span, OUTPUTS)
    solver = symseir.compile(case.model, target="c")

    def ours(solve: Solve, p: float, rtol: float, atol: float) -> Any:
        return solve(times=times, parameters={case.parameter: p}, rtol=rtol, atol=atol).y.T

    def scipy(method: str, p: float, rtol: float, atol: float) -> Any:
        # Plain floats are faster to compute with than NumPy's scalars.
        found = solve_ivp(
            lambda t, y: rhs(t, y.tolist(), p), (0, span), y0, method, times, rtol=rtol, atol=atol
        )
        return found.y.T if found.success else np.nan

    def fortran(p: float, rtol: float, atol: float) -> Any:
        return odeint(
            lambda y, t: rhs(t, y.tolist(), p), y0, times, rtol=rtol, atol=atol, mxstep=10**5
        )

    def runner_with(is_stiff: bool) -> Solve:
        runner, settings = roadrunner.RoadRunner(sbml_of(name, start)), [0.0, 0.0]
        runner.timeCourseSelections = list(start)
        runner.integrator.stiff = is_stiff

        def simulate(p: float, rtol: float, atol: float) -> Any:
            if settings != [rtol, atol]:  # a fit would set them once
                runner.integrator.relative_tolerance = settings[0] = rtol
                runner.integrator.absolute_tolerance = settings[1] = atol
            runner.reset()
            runner["p"] = p
            return runner.simulate(0, span, OUTPUTS)

        return simulate

    methods = ["LSODA", "BDF", "Radau"] if case.is_stiff else ["LSODA", "RK45", "DOP853"]
    kinds = [pydiffsol.bdf, pydiffsol.esdirk34, pydiffsol.tr_bdf2]
    return {
        **({} if case.is_stiff else {"heyoka": [heyoka_of(name, start, times)]}),
        "diffsol": [
            diffsol_of(name, start, times, kind)
            for kind in (kinds if case.is_stiff else [pydiffsol.bdf, pydiffsol.tsit45])
        ],
        "Solver": [partial(ours, solver.solve)],
        "Solver without atol": [lambda p, rtol, atol: ours(solver.solve, p, rtol, 0)],
        "odeint": [fortran],
        "libRoadRunner": [runner_with(kind) for kind in {True, case.is_stiff}],
        "solve": [partial(ours, partial(symseir.solve, case.model))],
        "solve_ivp": [partial(scipy, method) for method in methods],
        "truth": [partial(scipy, "Radau")],
    }


def loosest(solve: Solve, p: float, share: float, size: float, is_accurate: Solve) -> Any:
    """The call at the loosest rtol that is accurate, as are the next three; or None."""
    passed: list[Solve] = []
    for rtol in RTOLS:
        call = partial(solve, rtol=rtol, atol=rtol * share * size)
        try:
            passed = [*passed, call] if is_accurate(call(p)) else []
        except (ArithmeticError, ValueError, RuntimeError):
            passed = []
        if len(passed) > 3:
            return passed[0]
    return None


def seconds_of(name: str) -> dict[str, float]:
    case, solvers, calls = CASES[name], solvers_of(name), count()
    p, size = float(case.model.parameters[case.parameter]), float(max(case.model.initial.values()))
    truth = solvers.pop("truth")[0](p, 1e-12, 1e-18)
    scale = truth.max(axis=0) if "peaks" in sys.argv else truth.max()
    compiler = os.environ.get("CC", "")

    def is_accurate(found: Any) -> bool:
        return bool((np.abs(np.asarray(found) - truth) <= LEVEL * scale).all())

    def loop(call: Solve, length: int) -> None:
        for _ in range(length):
            call(p * (1 + 1e-12 * next(calls)))

    jobs = []
    for tool, ways in solvers.items():
        os.environ["CC"] = "false" if tool == "solve" else compiler
        found = (
            loosest(way, p, share, size, is_accurate) for way, share in product(ways, ATOL_SHARES)
        )
        timed = [(best_time(partial(loop, call, 2), 3)[0] / 2, call) for call in found if call]
        once, call = min(timed, key=lambda each: each[0])
        jobs.append((tool, call, math.ceil(0.01 / once)))
    best = dict.fromkeys(solvers, math.inf)
    os.environ["CC"] = "false"  # so that symseir.solve stays in Python
    for _, (tool, call, length) in product(range(20), jobs):  # in turns, under the same load
        best[tool] = min(best[tool], best_time(partial(loop, call, length), 1)[0] / length)
    os.environ["CC"] = compiler
    return best


warnings.simplefilter("ignore")
roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
RATIOS = [
    ("odeint", "Solver"),
    ("libRoadRunner", "Solver"),
    ("diffsol", "Solver"),
    ("heyoka", "Solver"),
    ("odeint", "Solver without atol"),
    ("libRoadRunner", "Solver without atol"),
    ("solve_ivp", "solve"),
]
rows = []
for name in CASES:
    seconds = seconds_of(name)
    rows.append(
        [
            name,
            1e6 * seconds["Solver"],
            1e6 * seconds["solve"],
            *(seconds.get(a, math.nan) / seconds[b] for a, b in RATIOS),
        ]
    )
means = np.exp(np.nanmean(np.log([row[1:] for row in rows]), axis=0))
print_table(
    ["model", "Solver, µs", "solve, µs", *(f"{a} ÷ {b}" for a, b in RATIOS)],
    [*rows, ["geometric mean", *means]],
)
