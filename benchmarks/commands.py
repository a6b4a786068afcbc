"""Time and peak memory of whole commands, beside a Python that only imports SymPy."""

import sys
import tempfile

from common import SYMSEIR, print_table, process_cost

COMMANDS = [
    "--help",
    "generate seir --out {}/generated",
    "verify --json",
    "method ssprk(25,3)",
    "method ssprk(50,2)",
    "order seir --t-end 30",
    "report seir --out {}/report.html",
    "paper --out {}/paper",
    "sweep sir --samples 1000000 --t-end 365 --dt 1 --method ssprk33 --out {}/members.csv",
]

baseline = min(process_cost([sys.executable, "-c", "import sympy"]) for _ in range(3))
with tempfile.TemporaryDirectory() as folder:
    rows = []
    for command in COMMANDS:
        seconds, memory = process_cost(
            [*SYMSEIR, *(word.format(folder) for word in command.split())]
        )
        rows.append(
            [
                f"`{command.partition(' --out')[0]}`",
                seconds,
                round(memory),
                seconds / baseline[0],
                memory / baseline[1],
            ]
        )
print_table(["symseir", "s", "MB", "time ratio", "memory ratio"], rows)
