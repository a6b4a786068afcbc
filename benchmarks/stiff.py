"""The plain RODAS4 module beside solve_ivp and odeint on stiff models, at an equal error."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import by_hand
import numpy as np
from common import best_time, generated, print_table
from models import HIV, ROBERTSON, TMDD
from scipy.integrate import odeint, solve_ivp

MODELS = {"robertson": ROBERTSON, "tmdd": TMDD, "hiv": HIV}
LEVEL, OUTPUTS = 1e-6, 21
RTOLS = [10 ** (-k / 2) for k in range(2, 21)]
ATOL_SHARES = (1, 1e-3, 1e-6, 1e-9)  # of rtol times the largest starting value
PEERS = ("LSODA", "BDF", "Radau")


def fastest(solve: Callable[..., Any], truth: Any, size: float) -> float:
    """Seconds, with the best atol. An rtol counts only if the next three are as accurate."""
    seconds = []
    for share in ATOL_SHARES:
        passed: list[Callable[[], Any]] = []
        for rtol in RTOLS:
            run = partial(solve, rtol=rtol, atol=rtol * share * size)
            try:
                is_accurate = np.abs(run() - truth).max() <= LEVEL * truth.max()
            except (ArithmeticError, ValueError):
                is_accurate = False
            passed = [*passed, run] if is_accurate else []
            if len(passed) > 3:
                seconds.append(best_time(passed[0], repeats=7)[0])
                break
    return min(seconds, default=np.inf)


def row(name: str, outputs: int) -> list[Any]:
    module, rhs = generated(MODELS[name], "rodas4"), getattr(by_hand, name)
    span, start = module.T_END, module.INITIAL
    times = np.linspace(0, span, outputs)

    def scipy(method: str, **tolerances: float) -> Any:
        # Plain floats are faster to compute with than NumPy's scalars.
        found = solve_ivp(
            lambda t, y: rhs(t, y.tolist()), (0, span), start, method, times, **tolerances
        )
        if not found.success:
            raise ArithmeticError(found.message)
        return found.y.T[1:]

    def fortran(**tolerances: float) -> Any:
        return odeint(lambda y, t: rhs(t, y.tolist()), start, times, mxstep=10**5, **tolerances)[1:]

    def ours(**tolerances: float) -> Any:
        return module.solve(times=times[1:].tolist(), **tolerances)[1]

    truth = scipy("Radau", rtol=1e-12, atol=1e-16)
    own = fastest(ours, truth, max(start))
    peers = {method: fastest(partial(scipy, method), truth, max(start)) for method in PEERS}
    best = min(peers, key=peers.__getitem__)
    as_it_comes = best_time(partial(ours, rtol=LEVEL), repeats=3)[0]
    ratios = [peers[best], fastest(fortran, truth, max(start))]
    where = "at t_end" if outputs == 2 else f"at {outputs - 1} times"
    return [name, where, 1e3 * own, best, *(x / own for x in ratios), peers[best] / as_it_comes]


warnings.simplefilter("ignore")
header = ["model", "error", "symseir, ms", "solve_ivp's best", "its time ÷ symseir's"]
print_table(
    [*header, "odeint ÷ symseir", "best ÷ symseir without atol"],
    [row(name, outputs) for name in MODELS for outputs in (2, OUTPUTS)],
)
