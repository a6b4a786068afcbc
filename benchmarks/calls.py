"""Calls on small models, beside those of another git revision: python calls.py REVISION."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import ROOT, checked_out, print_table

SETUP = """
import os, timeit, numpy, symseir
solver, paper = symseir.compile("sir", target="c"), symseir.compile("seir", target="c")
instant, times = numpy.array([1e-9]), numpy.linspace(0, 160, 51)
rates = {"beta": numpy.linspace(0.2, 0.5, 40_000)}
few = {"beta": rates["beta"][::200]}
plain = symseir.compile("seir", target="python")
"""
CALLS = {
    "a `Solver` call of one step": "solver.solve(times=instant, parameters={'beta': 0.4})",
    "a `Solver` on `sir`": "solver.solve(times=times, parameters={'beta': 0.4}, rtol=1e-6)",
    "a `Solver` on `seir`": "paper.solve(times=times, rtol=1e-6)",
    "the same in plain Python": "plain.solve(times=times, rtol=1e-6)",
    "a sweep of 200": "symseir.sweep('sir', few)",
    "of 40,000, in numba": "symseir.sweep('sir', rates, dt=1, target='numba')",
    "of 40,000, in NumPy": "symseir.sweep('sir', rates, dt=2, target='numpy')",
    "of 40,000, in C": "symseir.sweep('sir', rates, dt=2, target='c')",
}
TIMING = """
for call in {}:
    timer = timeit.Timer(call, globals=globals())
    count = max(int(0.05 / min(timer.repeat(2, 1))), 1)
    print(min(timer.repeat(5, count)) / count)
"""


def seconds_in(tree: Path) -> list[float]:
    command = [sys.executable, "-c", SETUP + TIMING.format(list(CALLS.values()))]
    return list(map(float, subprocess.check_output(command, cwd=tree).split()))


with tempfile.TemporaryDirectory() as folder:
    trees = ROOT, checked_out(sys.argv[1], Path(folder, "source"))
    ours, theirs = np.min([[seconds_in(tree) for tree in trees] for _ in range(3)], axis=0)
rows = zip(CALLS, 1e3 * ours, ours / theirs, strict=True)
print_table(["call", "ms", f"time ÷ that of {sys.argv[1]}"], rows)
