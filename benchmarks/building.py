"""The first call of symseir.compile, as a whole process, beside one that finds its build cached."""

import os
import sys
import tempfile
from pathlib import Path

from age_groups import age_structured
from common import print_table, process_cost

CODE = "import symseir, sys; symseir.compile(*sys.argv[1:]).solve(times=[1e-9])"

with tempfile.TemporaryDirectory() as folder:
    os.environ["XDG_CACHE_HOME"], large, rows = folder, Path(folder, "large.toml"), []
    large.write_text(age_structured(160, 2).to_toml(), "utf-8")
    for name, model in {"seir": "seir", "160 groups, banded": large}.items():
        for method in ("ssprk104", "rodas4"):
            first, again, plain = (
                process_cost([sys.executable, "-c", CODE, model, method, target])[0]
                for target in ("c", "c", "python")
            )
            rows.append([name, method, first, first / again, first / plain])
print_table(["model", "method", "s", "÷ with the build cached", "÷ in plain Python"], rows)
