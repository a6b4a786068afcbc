"""The SSP coefficient: value and time beside NodePy's, inside a process and as a whole one."""

import sys
from functools import partial

from common import SYMSEIR, best_time, print_table, process_cost
from nodepy import rk

import symseir

PEERS = {
    "SSPRK(3,3)": rk.loadRKM("SSP33"),
    "SSPRK(10,4)": rk.loadRKM("SSP104"),
    "SSPRK(25,3)": rk.SSPRK3(25),
    "SSPRK(50,2)": rk.SSPRK2(50),
}


def coefficient(name: str) -> str:
    known = symseir.load_method(name)
    return str(symseir.Method(known.A, known.b).ssp_coefficient)


rows = []
for name, peer in PEERS.items():
    ours, value = best_time(partial(coefficient, name), repeats=3)
    theirs, estimate = best_time(peer.absolute_monotonicity_radius, repeats=3)
    rows.append([name, value, f"{estimate:.10g}", ours, theirs, ours / theirs])
print_table(["method", "symseir", "NodePy", "symseir, s", "NodePy, s", "time ratio"], rows)

QUESTION = (
    "from nodepy import rk; m = rk.loadRKM('SSP104'); "
    "print(m.order(), m.absolute_monotonicity_radius(), m.optimal_shu_osher_form())"
)
ours, theirs = (
    min(process_cost(command)[0] for _ in range(5))
    for command in ([*SYMSEIR, "method", "ssprk104"], [sys.executable, "-c", QUESTION])
)
print_table(
    ["`symseir method ssprk104`, s", "NodePy, s", "time ratio"], [[ours, theirs, ours / theirs]]
)
