"""How `bound` and `generate` grow with the model: age-structured SEIR, as whole processes."""

import tempfile
from pathlib import Path

from age_groups import age_structured
from common import SYMSEIR, print_table, process_cost

CASES = {"16 groups, banded": (16, 2), "160 groups, banded": (160, 2), "16 groups, full": (16, 16)}

with tempfile.TemporaryDirectory() as folder:
    path, rows = Path(folder, "model.toml"), []
    first: dict[str, tuple[float, float]] = {}
    for name, size in CASES.items():
        path.write_text(age_structured(*size).to_toml(), "utf-8")
        for command, options in (("bound", []), ("generate", ["--out", folder])):
            seconds, memory = process_cost([*SYMSEIR, command, path, *options])
            base = first.setdefault(command, (seconds, memory))
            rows.append(
                [name, command, seconds, round(memory), seconds / base[0], memory / base[1]]
            )
print_table(["model", "command", "s", "MB", "time ratio", "memory ratio"], rows)
