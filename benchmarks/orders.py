"""Orders and order studies, beside another git revision: python orders.py REVISION [TABLEAU…]."""

import sys
import tempfile
from pathlib import Path

from common import ROOT, SYMSEIR, checked_out, print_table, process_cost

commands = [
    ["order", "seir", "--t-end", "40", "-m", "princedormand87"],
    *(["method", Path(path).resolve(), "--json"] for path in sys.argv[2:]),
]
with tempfile.TemporaryDirectory() as folder:
    trees, rows = (ROOT, checked_out(sys.argv[1], Path(folder, "source"))), []
    for command in commands:
        turns = [[process_cost([*SYMSEIR, *command], tree)[0] for tree in trees] for _ in range(2)]
        ours, theirs = map(min, zip(*turns, strict=True))
        rows.append([" ".join(Path(word).name for word in command), ours, theirs / ours])
print_table(["command", "seconds", f"times faster than {sys.argv[1]}"], rows)
