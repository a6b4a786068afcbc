"""`bound` on a folder of models: python bounds.py FOLDER [NEEDED].

A proof is too short if the model's own run needs a step that is a hundred times longer. That step
is read from NEEDED, a JSON file with a `needed_step` for each model, if one is given.
"""

import json
import resource
import subprocess
import sys
from pathlib import Path

from common import ROOT, SYMSEIR, print_table

LIMIT = 10  # seconds
folder = Path(sys.argv[1]).resolve()
needed = json.loads(Path(sys.argv[2]).read_text("utf-8")) if sys.argv[2:] else {}


def bound(path):
    """Seconds of CPU for the whole process, and its answer."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [*SYMSEIR, "bound", path, "--json"]
    try:
        out = subprocess.run(command, cwd=ROOT, capture_output=True, timeout=LIMIT).stdout
    except subprocess.TimeoutExpired:
        return LIMIT, {}
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, json.loads(out or "null")


def row(results):
    loaded = {model: result for model, result in results.items() if result[1] is not None}
    steps = {m: float(a["dt_star"]["decimal"]) for m, (_, a) in loaded.items() if a.get("dt_star")}
    short = [
        m for m, step in steps.items() if 100 * step < (needed.get(m, {}).get("needed_step") or 0)
    ]
    seconds = sorted(time for time, _ in loaded.values())
    late = sum(time >= LIMIT for time in seconds)
    return [
        len(loaded),
        len(steps),
        len(short),
        late,
        seconds[len(seconds) // 2],
        float(seconds[-1]),
        sum(seconds),
    ]


header = ["load", "proved", "too short", f"over {LIMIT} s", "median s", "most s", "all s"]
print_table(header, [row({path.stem: bound(path) for path in sorted(folder.iterdir())})])
