"""`derive` on the models that `bound` proves: python theorems.py FOLDER…"""

import sys
import time
from pathlib import Path

from common import print_table

import symseir


def timed(job, model):
    start = time.process_time()
    return job(model), time.process_time() - start


rows, reasons = [], []
for folder in map(Path, sys.argv[1:]):
    proved, with_events, times = 0, 0, []
    for path in sorted(p for p in folder.rglob("*") if p.suffix in (".toml", ".xml")):
        try:
            model = symseir.load_model(path)
            bound, peer = timed(symseir.bound, model)
        except symseir.InputError:
            continue
        if bound.dt_star is None:
            continue
        found, seconds = timed(symseir.derive, model)
        if "does not cover events" in found.reason:
            with_events += 1
            continue
        times.append((seconds, seconds / peer))
        proved += found.verdict is symseir.Verdict.PROVED
        reasons += [] if found.certificate else [[path.stem, found.reason[:200]]]
    seconds, ratios = map(sorted, zip(*times, strict=True))
    middle = len(times) // 2
    rows.append(
        [folder.name, with_events, len(times), proved, seconds[middle], seconds[-1], ratios[middle]]
    )
header = ["models", "with events", "without", "proved", "median s", "most s", "median ÷ bound's"]
print_table(header, rows)
print_table(["undecided", "because"], reasons)
