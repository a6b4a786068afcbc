"""What a call of symseir.solve costs with new parameters, beside the old ones and solve_ivp."""

from itertools import count

import by_hand
from common import best_time, print_table
from scipy.integrate import solve_ivp

import symseir

calls = count(1)
JOBS = {
    "the model's own parameters": lambda: symseir.solve("seir", 100),
    "new parameters": lambda: symseir.solve(
        "seir", 100, parameters={"nu": 0.0115 + next(calls) * 1e-9}
    ),
    "solve_ivp, DOP853 at the same rtol": lambda: solve_ivp(
        lambda t, y: by_hand.seir(t, y.tolist()),
        (0, 100),
        [0.7, 0.1, 0.2, 0],
        "DOP853",
        rtol=1e-8,
        atol=1e-12,
    ),
}
best = dict.fromkeys(JOBS, float("inf"))
for _ in range(10):  # in turns, so that all meet the same load on the machine
    for name, job in JOBS.items():
        best[name] = min(best[name], best_time(job, repeats=10)[0])
first = next(iter(best.values()))
print_table(["call", "ms", "time ratio"], [[k, 1e3 * s, s / first] for k, s in best.items()])
