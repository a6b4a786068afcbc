"""2,000 steps of SSPRK(10,4) on seir: the generated module beside NodePy's integrator."""

import by_hand
import numpy as np
from common import best_time, generated, print_table
from nodepy import ivp, rk

module = generated("seir", "ssprk104")
problem = ivp.IVP(
    f=lambda t, y: np.array(by_hand.seir(t, y)), u0=np.array(module.INITIAL), T=1000.0
)
method = rk.loadRKM("SSP104").__num__()

ours = theirs = np.inf
for _ in range(7):  # in turns, so that both meet the same load on the machine
    seconds, (_, states) = best_time(lambda: module.solve(1000, 0.5), repeats=10)
    peer, (_, expected) = best_time(lambda: method(problem, N=2000), repeats=1)
    ours, theirs = min(ours, seconds), min(theirs, peer)
gap = float(np.abs(np.array(states[-1]) - expected[-1]).max())
print_table(
    ["symseir, ms", "NodePy, ms", "times faster", "difference"],
    [[1e3 * ours, 1e3 * theirs, theirs / ours, gap]],
)
