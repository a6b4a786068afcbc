"""From an SBML file that is new to the process to its run: python first_answer.py FILE…

The peer is libRoadRunner's load and run. Both are imported, and have run one other file, before.
"""

import sys
import time
import warnings
from contextlib import suppress
from statistics import quantiles

import numpy as np
import roadrunner
from common import print_table

import symseir

T_END, ROWS = 100, 101


def seconds_of(path: str) -> tuple[float, float]:
    start = time.perf_counter()
    symseir.solve(path, times=np.linspace(0, T_END, ROWS))
    middle = time.perf_counter()
    roadrunner.RoadRunner(path).simulate(0, T_END, ROWS)
    return middle - start, time.perf_counter() - middle


warnings.simplefilter("ignore")
roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
pairs = []
for path in sys.argv[1:]:
    with suppress(symseir.SymseirError, RuntimeError):
        pairs.append(seconds_of(path))
own, ratios = [ours for ours, _ in pairs[1:]], [ours / theirs for ours, theirs in pairs[1:]]
print_table(
    ["files that both run", "median s", "÷ libRoadRunner: lower quartile", "median", "upper"],
    [[len(own), quantiles(own)[1], *quantiles(ratios)]],
)
