"""`check` on the Coq theorem of each model in some folders: python coq.py FOLDER….

The peer is `check` on the same proof as a certificate.
"""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from common import SYMSEIR, print_table

import symseir


def seconds_to_check(path):
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([*SYMSEIR, "check", path], capture_output=True, check=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


rows = []
for folder in sys.argv[1:]:
    timed = {}
    for model in sorted(Path(folder).rglob("*.toml")):
        with tempfile.TemporaryDirectory() as out:
            try:
                if symseir.bound(model, "ssprk33").max_step is None:
                    continue
                found = symseir.generate(model, "ssprk33", out=out, targets="coq", check=True)
            except symseir.InputError as refusal:
                print(refusal)
                continue
            paths = [Path(out, Path(name).name) for name in found.files]
            for path, text in zip(paths, found.files.values(), strict=True):
                path.write_text(text, "utf-8")
            own = (next(p for p in paths if p.suffix == ending) for ending in (".v", ".json"))
            timed[model.stem] = tuple(map(seconds_to_check, own))
    slowest = max(timed, key=timed.get)
    middle = median(coq for coq, _ in timed.values())
    ratio = median(coq / kernel for coq, kernel in timed.values())
    most = f"{timed[slowest][0]:.0f} ({slowest})"
    rows.append([Path(folder).name, len(timed), f"{middle:.0f}", most, f"{ratio:.0f}"])
print_table(["models", "accepted", "CPU seconds: median", "most", "time ÷ the peer's"], rows)
