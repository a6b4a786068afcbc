"""The report on one model."""

from collections.abc import Sequence
from pathlib import Path

from symseir.api.method import MethodLike, methods_for
from symseir.api.model import ModelLike, source_of
from symseir.report.whole_report import write_whole_report
from symseir.running.workers import Progress


def write_report(
    model: ModelLike,
    out: str | Path = "report.html",
    methods: Sequence[MethodLike] | MethodLike = (),
    *,
    progress: Progress | None = None,
) -> Path:
    """Write a self-contained HTML page, a LaTeX appendix (.tex) or Markdown (.md)."""
    source = source_of(model)
    write_whole_report(source, methods_for(source, methods), Path(out), progress)
    return Path(out)
