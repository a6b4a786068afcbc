"""Generated steppers beside those of another git revision: python revision.py REVISION."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from common import ROOT, best_time, checked_out, imported, print_table

GENERATE = """
import sys, symseir
paper = symseir.load_model("seir")
models = {
    "paper": paper,
    "mass_action": paper.with_values({"f(x)": "nu*x", "Pi": "kappa"}),
    "host_vector": "host_vector",
}
for name, model in models.items():
    out = f"{sys.argv[1]}/{name}"
    symseir.generate(model, ["ssprk33", "ssprk104"], out=out, targets=["numpy", "numba"])
"""
rates = np.random.default_rng(0).uniform(0.2, 0.6, 40_000)
CASES = [
    ("paper", "ssprk104", {"dt": 0.5}),
    ("paper", "ssprk104", {"rtol": 1e-8}),
    *(
        (model, f"ssprk33_{target}", {"t_end": 365, "dt": 1, "parameters": {varied: rates}})
        for target in ("numba", "numpy")
        for model, varied in (("paper", "nu"), ("mass_action", "nu"), ("host_vector", "bites"))
    ),
]

with tempfile.TemporaryDirectory() as folder:
    other = checked_out(sys.argv[1], Path(folder, "source"))
    for tree, out in ((ROOT, "this"), (other, "other")):
        subprocess.run([sys.executable, "-c", GENERATE, Path(folder, out)], cwd=tree, check=True)
    rows = []
    for model, file, options in CASES:
        paths = (next(Path(folder, out, model).glob(f"*/{file}.py")) for out in ("this", "other"))
        jobs = [partial(imported(path).solve, **options) for path in paths]
        # In turns, so that both meet the same load on the machine.
        ours, theirs = np.min([[best_time(job, 2)[0] for job in jobs] for _ in range(8)], axis=0)
        gap = np.abs(np.subtract(*(job()[1][-1] for job in jobs))).max()
        rows.append([model, file, "adaptive" if "rtol" in options else "fixed", ours / theirs, gap])
print_table(["model", "stepper", "step", f"time ÷ that of {sys.argv[1]}", "difference"], rows)
