"""2,000 doses as separate events, beside one event with 2,000 times."""

import os
from functools import partial

from common import best_time, print_table

import symseir

DAYS, DOSE = range(1, 2001), {"-> A": 10}
SCHEDULES = {
    "one event": [{"at": list(DAYS), "move": DOSE}],
    "an event for each time": [{"at": day, "move": DOSE} for day in DAYS],
    "a condition t >= day for each": [{"when": f"t >= {day}", "move": DOSE} for day in DAYS],
}


def solve(model: symseir.Model) -> float:
    return float(symseir.solve(model, times=[2001])["C"][0])


def dosed(events: list[dict[str, object]]) -> symseir.Model:
    flows = {"A -> C": "A", "C ->": "C/5"}
    return symseir.Model(initial={"A": 0, "C": 0}, flows=flows, events=events, t_end=2001)


os.environ["CC"] = "false"
solve(dosed([{"at": 1, "move": DOSE}]))  # for the imports
models, first = {name: dosed(events) for name, events in SCHEDULES.items()}, {}
for name, model in models.items():
    first[name] = best_time(partial(solve, model), 1)
turns = [{name: best_time(partial(solve, m), 1)[0] for name, m in models.items()} for _ in range(4)]
later = {name: min(turn[name] for turn in turns) for name in models}
rows = [
    [name, seconds, seconds / first["one event"][0], later[name] / later["one event"], final]
    for name, (seconds, final) in first.items()
]
print_table(["schedule", "first call, s", "÷ one event", "later calls ÷ one event", "C"], rows)
