"""`bound` and `run` on an SEIR with a full contact matrix, as whole processes."""

import tempfile
from pathlib import Path

import numpy as np
from common import SYMSEIR, print_table, process_cost

import symseir


def seir(groups: int) -> symseir.Model:
    draws = np.random.default_rng(0)
    return symseir.Model(
        t_end=300,
        strata={"age": groups},
        initial={
            "S[age]": draws.integers(10_000, 90_000, groups),
            "E[age]": 0,
            "I[age]": 10,
            "R[age]": 0,
        },
        parameters={
            "q": 0.04,
            "c[age, age]": (draws.uniform(1, 30, (groups, groups)) / groups).round(4),
        },
        definitions={"N[age]": "S[age] + E[age] + I[age] + R[age]"},
        flows={
            "S[age] -> E[age]": "q*S[age]*sum(c[age, b]*I[b]/N[b] for b in age)",
            "E[age] -> I[age]": "E[age]/4",
            "I[age] -> R[age]": "I[age]/5",
        },
    )


with tempfile.TemporaryDirectory() as folder:
    path, rows = Path(folder, "model.toml"), []
    first: dict[str, float] = {}
    for groups in (16, 100):
        path.write_text(seir(groups).to_toml(), "utf-8")
        for command in ("bound", "run"):
            seconds, memory = process_cost([*SYMSEIR, command, path])
            ratio = seconds / first.setdefault(command, seconds)
            rows.append([groups, command, seconds, round(memory), ratio])
print_table(["strata", "command", "s", "MB", "time ratio"], rows)
