"""Timing and printing for the benchmarks. Every figure is a ratio to a peer in the same run."""

import importlib.util
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import symseir

ROOT = Path(__file__).resolve().parent.parent
SYMSEIR = [sys.executable, "-m", "symseir"]
# A process is charged with the memory of the one that starts it, so a small one does that.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def best_time(job: Callable[[], Any], repeats: int = 5) -> tuple[float, Any]:
    """The shortest of several runs in seconds, and the result of the last."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - start)
    return min(times), result


def process_cost(command: Sequence[Any], folder: Path | None = None) -> tuple[float, float]:
    """Seconds, and peak memory in MB, of a whole process."""
    launch = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
    seconds, memory = map(float, subprocess.check_output(launch, cwd=folder).split())
    return seconds, memory / (2**20 if sys.platform == "darwin" else 2**10)


def checked_out(revision: str, folder: Path) -> Path:
    """The files of a git revision. A Python that starts there imports that symseir."""
    folder.mkdir()
    archive = subprocess.run(
        ["git", "archive", revision], cwd=ROOT, capture_output=True, check=True
    )
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    return folder


def imported(path: Path) -> Any:
    specification = importlib.util.spec_from_file_location(path.stem, path)
    if specification is None or specification.loader is None:
        raise SystemExit(f"cannot import {path}")
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    return module


def generated(model: Any, method: str, target: str = "python") -> Any:
    """A stepper, made and imported as a user would."""
    with tempfile.TemporaryDirectory() as out:
        result = symseir.generate(model, [method], out=out, targets=[target])
        return imported(Path(out, list(result.checks)[-1]))


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(f"{x:.3g}" if isinstance(x, float) else str(x) for x in row), "|")
    print(flush=True)
