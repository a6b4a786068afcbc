"""Whole commands on models with contact matrices: python strata.py [REVISION].

The peer is that git revision. With none, the cost is held against the size of the model.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import ROOT, SYMSEIR, checked_out, print_table, process_cost
from contact_model import contacts_of, model_of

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


def cost_of(command: str, model: symseir.Model, tree: Path = ROOT) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["XDG_CACHE_HOME"], path = folder, Path(folder, "model.toml")
        path.write_text(model.to_toml(), "utf-8")
        options = ["--out", Path(folder, "report.html")] if command == "report" else []
        return process_cost([*SYMSEIR, command, path, *options], tree)


def against(revision: str) -> None:
    jobs = [("bound", "100 strata", seir(100)), ("run", "100 strata", seir(100))]
    with tempfile.TemporaryDirectory() as folder:
        other, rows = checked_out(revision, Path(folder, "source")), []
        for command, name, model in [*jobs, ("report", "16 ages", model_of())]:
            seconds, memory = cost_of(command, model)
            ratio = cost_of(command, model, other)[0] / seconds
            rows.append([command, name, seconds, round(memory), ratio])
    print_table(["command", "model", "s", "MB", f"times faster than {revision}"], rows)


def growth() -> None:
    rows, first = [], {}
    for groups, band in ((16, 2), (160, 2), (160, 8)):
        count = sum(map(np.count_nonzero, contacts_of(groups, band)[0].values()))
        for command in ("bound", "run"):
            own = count, *cost_of(command, model_of(groups, band))
            ratios = np.divide(own, first.setdefault(command, own))
            rows.append([groups, band, command, own[1], round(own[2]), *ratios])
    print_table(["groups", "band", "command", "s", "MB", "contacts ratio", "time", "memory"], rows)


if sys.argv[1:]:
    against(sys.argv[1])
else:
    growth()
