"""The paper's Table 1, and the runs behind its three figures, computed anew."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from fractions import Fraction

from symseir.methods.lookup import read_method
from symseir.models.model_files import read_model
from symseir.models.reader.builder import build_system
from symseir.models.source import Source
from symseir.models.system import System
from symseir.running.simulation import run_fixed
from symseir.running.trajectory import Trajectory
from symseir.running.workers import Progress, results_of
from symseir.studies.order import Convergence, study_orders
from symseir.studies.threshold import Scan, scan_steps

METHODS = ("euler", "ssprk22", "ssprk33", "ssprk104")
RECRUITMENTS = {
    "A": "kappa*(2/pi*atan(t) + sin(t)/t)",
    "B": "kappa*(atan(t)/pi + 1/2)",
    "C": "kappa*(1 - t*exp(-t))",
}
STARTS = {"inferred": ("0.7", "0.1", "0.2", "0"), "printed": ("0.2", "0.6", "0.2", "0")}
# Table 1 as published, shown only beside what is computed.
PUBLISHED = {
    "A": (3.5223, 4.5688, 5.5164, 29.8408),
    "B": (3.5223, 4.5697, 5.5167, 29.8648),
    "C": (3.5223, 4.5678, 5.5203, 29.7721),
}
TWO_STARTS = (
    "There are two starts because the one that the paper prints, (0.2, 0.6, 0.2, 0), does "
    "not give its table, while (0.7, 0.1, 0.2, 0), which we inferred from the table, does."
)


def variant(recruitment: str, start: str = "inferred", t_end: int | None = None) -> System:
    values = {"Pi": RECRUITMENTS[recruitment], **dict(zip("SEIR", STARTS[start], strict=True))}
    return build_system(read_model("seir", values, t_end))


@dataclass(frozen=True)
class ThresholdRow:
    start: str
    recruitment: str
    found: Scan
    published: float


def _thresholds(start: str, recruitment: str) -> list[ThresholdRow]:
    system = variant(recruitment, start)
    pairs = zip(METHODS, PUBLISHED[recruitment], strict=True)
    return [
        ThresholdRow(start, recruitment, scan_steps(system, read_method(method)), published)
        for method, published in pairs
    ]


def table_entries(
    executor: Executor | None = None, progress: Progress | None = None
) -> Iterator[ThresholdRow]:
    tasks = [(start, recruitment) for start in STARTS for recruitment in RECRUITMENTS]
    for done, entries in enumerate(results_of(_thresholds, tasks, executor), start=1):
        if progress:
            progress("Table 1", done, len(tasks))
        yield from entries


def oscillating_run() -> Trajectory:
    """Remark 3."""
    flows = {"-> N": "1 - cos(2*pi*t)", "N ->": "N"}
    system = build_system(Source.of({"initial": {"N": 2}, "flows": flows, "t_end": 8}))
    return run_fixed(system, read_method("euler"), Fraction(1, 2))


def unguarded_run(start: str, step: str) -> Trajectory:
    """SSPRK(2,2) with recruitment C, as in the second figure."""
    return run_fixed(variant("C", start, 30), read_method("ssprk22"), Fraction(step), check=False)


def orders(executor: Executor | None = None, progress: Progress | None = None) -> Convergence:
    system, methods = build_system(read_model("seir", t_end=30)), list(map(read_method, METHODS))
    return study_orders(system, methods, executor=executor, progress=progress)
