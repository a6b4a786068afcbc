"""Timing and printing for the benchmarks. Every figure is a ratio to a peer in the same run."""

import importlib.util
import os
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
    start = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, cwd=folder)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - start, usage.ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )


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
