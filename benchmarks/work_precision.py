"""Work against precision, beside solve_ivp and odeint. Give a path to also draw it."""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import by_hand
import numpy as np
from common import ROOT, best_time, generated, print_table
from matplotlib.figure import Figure
from scipy.integrate import odeint, solve_ivp

import symseir

MODELS = {
    "seir": symseir.load_model("seir"),
    "trough": symseir.load_model(ROOT / "tests" / "data" / "models" / "trough.toml"),
    "density": symseir.load_model(ROOT / "tests" / "data" / "models" / "density.toml"),
    "robertson": symseir.Model(
        initial={"A": 1, "B": 0, "C": 0},
        flows={"A -> B": "0.04*A", "B -> C": "3e7*B^2", "B -> A": "1e4*B*C"},
        t_end=40,
    ),
}
TOLERANCES = [10 ** (-k / 4) for k in range(4, 41)]
COLOURS = {
    "symseir, adaptive": "#0072B2",
    "symseir, fixed step": "#56B4E9",
    "RK45": "#E69F00",
    "DOP853": "#D55E00",
    "LSODA": "#009E73",
    "odeint": "#CC79A7",
}
OUTPUTS = 51
LEVELS = (1e-3, 1e-4, 1e-5, 1e-6)
# The error relative to the largest compartment, the time, and the lowest value.
Run = tuple[float, float, float]


def solvers(name: str, times: Any) -> dict[str, list[Callable[[], Any]]]:
    """For each solver, runs from loose to tight. Each returns its states, one in a row."""
    module, rhs = generated(MODELS[name], "ssprk104"), getattr(by_hand, name)
    span, start = module.T_END, module.INITIAL

    def scipy(method: str, tolerance: float) -> Any:
        # Plain floats are faster to compute with than NumPy's scalars.
        options = {"method": method, "rtol": tolerance, "atol": tolerance * 1e-3 * max(start)}
        return solve_ivp(
            lambda t, y: rhs(t, y.tolist()), (0, span), start, t_eval=times, **options
        ).y.T

    def lsoda(tolerance: float) -> Any:
        options = {"rtol": tolerance, "atol": tolerance * 1e-3 * max(start), "mxstep": 100_000}
        return odeint(
            lambda y, t: rhs(t, y.tolist()), start, np.linspace(0, span, OUTPUTS), **options
        )

    def ours(**options: float) -> Any:
        return module.solve(times=times, **options)[1]

    steps = [module.MAX_DT / 1.15**k for k in range(20) if span < 3000 * module.MAX_DT]
    return {
        "symseir, adaptive": [partial(ours, rtol=tolerance) for tolerance in TOLERANCES[:29]],
        "symseir, fixed step": [partial(ours, dt=dt) for dt in steps],
        **{m: [partial(scipy, m, x) for x in TOLERANCES] for m in ("RK45", "DOP853", "LSODA")},
        "odeint": [partial(lsoda, tolerance) for tolerance in TOLERANCES],
    }


def measure(name: str, along_the_run: bool) -> dict[str, list[Run]]:
    model, rhs = MODELS[name], getattr(by_hand, name)
    times = np.linspace(0, float(model.t_end), OUTPUTS).tolist() if along_the_run else None
    if times:
        spans = [symseir.reference(model, 10, t_end=t).values.values() for t in times[1:]]
        truth = np.array([list(model.initial.values()), *map(list, spans)], float)
    elif name == "robertson":  # too stiff for Taylor series
        truth = solve_ivp(rhs, (0, 40), [1, 0, 0], "Radau", rtol=1e-12, atol=1e-16).y[:, -1]
    else:
        truth = np.array(list(symseir.reference(model, 15).values.values()), float)
    results: dict[str, list[Run]] = {}
    for solver, runs in solvers(name, times).items():
        results[solver] = []
        for run in runs[:: 4 if name == "robertson" else 1]:
            try:
                seconds, states = best_time(run, repeats=15 if name == "seir" else 1)
            except ArithmeticError:
                continue
            error = np.abs((states if times else states[-1]) - truth).max() / truth.max()
            results[solver].append(
                (float(np.nan_to_num(error, nan=np.inf)), seconds, float(np.nanmin(states)))
            )
    return {solver: runs for solver, runs in results.items() if runs}


def time_to_reach(runs: list[Run], level: float) -> float:
    """A setting counts only if every tighter one is as good, so that luck is not rewarded."""
    good = [run[1] for k, run in enumerate(runs) if all(later[0] <= level for later in runs[k:])]
    return min(good, default=np.inf)


warnings.simplefilter("ignore")
figure = Figure(figsize=(12, 6.5), layout="constrained")
speeds, lows = [], []
for k, (model, along) in enumerate([("seir", True), *((name, False) for name in MODELS)], start=1):
    ax, found = figure.add_subplot(2, 3, k), measure(model, along)
    name = f"{model}, at {OUTPUTS} times" if along else f"{model}, at t_end"
    for level in LEVELS:
        times = {solver: time_to_reach(runs, level) for solver, runs in found.items()}
        plain = min(seconds for solver, seconds in times.items() if "symseir" in solver)
        peer = min(times[method] for method in ("RK45", "DOP853", "LSODA"))
        speeds.append(
            [
                name,
                f"{level:.0e}",
                1e3 * plain,
                peer / plain,
                peer / times["symseir, adaptive"],
                times["odeint"] / plain,
            ]
        )
    lows.append(
        [
            name,
            *(
                min(run[2] for run in runs)
                for solver, runs in found.items()
                if "fixed" not in solver
            ),
        ]
    )
    for solver, runs in found.items():
        errors, seconds, _ = np.array(runs).T
        ax.loglog(
            errors.clip(2e-11, 5),
            1e3 * seconds,
            "o" if "symseir" in solver else "x",
            markersize=4,
            label=solver,
            color=COLOURS[solver],
        )
    ax.set(title=name, xlabel="error", ylabel="ms", xlim=(1e-11, 10))
figure.legend(
    *figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False
)
print_table(
    [
        "model",
        "error",
        "symseir, ms",
        "solve_ivp's best ÷ symseir",
        "÷ adaptive only",
        "odeint ÷ symseir",
    ],
    speeds,
)
print_table(["lowest value in any run", "symseir", "RK45", "DOP853", "LSODA", "odeint"], lows)
if len(sys.argv) > 1:
    figure.savefig(sys.argv[1], dpi=100, metadata={"Software": None})
