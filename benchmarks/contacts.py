"""A model by age beside NumPy with odeint: one run by a Solver, and sweeps as whole processes."""

import os
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from common import SYMSEIR, best_time, print_table, process_cost
from contact_model import T_END, in_numpy, model_of

import symseir

LEVEL, RTOLS = 1e-6, [10 ** (-k / 2) for k in range(4, 23)]
model, peer, days = model_of(), in_numpy(), np.arange(T_END + 1.0)
solver, truth = symseir.compile(model, target="c"), peer(0.025, 7, 1e-12)


def ours(q: float, D: float, rtol: float) -> np.ndarray:
    return solver.solve(times=days, parameters={"q": q, "D": D}, rtol=rtol, atol=rtol).y


def loosest(solve: Callable[..., np.ndarray]) -> float:
    """The loosest tolerance that is accurate, as are the next three."""
    good = [np.abs(solve(0.025, 7, rtol) - truth).max() <= LEVEL * truth.max() for rtol in RTOLS]
    return next(rtol for k, rtol in enumerate(RTOLS) if all(good[k : k + 4]))


rtol = loosest(peer)
jobs = partial(ours, 0.025, 7, loosest(ours)), partial(peer, 0.025, 7, rtol)
own, theirs = np.min([[best_time(job)[0] for job in jobs] for _ in range(10)], axis=0)
print_table(["a Solver, ms", "odeint ÷ a Solver"], [[1e3 * own, theirs / own]])

rows = []
for count in (200, 5000, 10_000):
    with tempfile.TemporaryDirectory() as folder:
        os.environ["XDG_CACHE_HOME"] = folder  # so that the time has the build in it
        draws = np.random.default_rng(2).uniform([0.02, 5], [0.03, 8], (count, 2))
        np.savetxt(Path(folder, "draws.csv"), draws, "%.5f", ",", header="q,D", comments="")
        Path(folder, "ages.toml").write_text(model.to_toml(), "utf-8")
        command = [
            *SYMSEIR,
            "sweep",
            Path(folder, "ages.toml"),
            "--draws",
            Path(folder, "draws.csv"),
        ]
        seconds, memory = process_cost(command)
    timed = draws[:5000]
    loop = best_time(lambda: [peer(q, D, rtol)[:, -1].copy() for q, D in timed], 1)[0]  # noqa: B023
    rows.append([count, seconds, round(memory), loop * count / len(timed) / seconds])
print_table(["draws", "sweep, s", "MB", "a loop of odeint ÷ the sweep"], rows)
