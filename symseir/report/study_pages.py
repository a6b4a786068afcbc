"""What is said about runs and studies."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from symseir.base.numbers import decimal_text
from symseir.report.document import Bullets, Document, Heading, Line, Paragraph, Strong, Table

if TYPE_CHECKING:
    from symseir.studies.check import Check
    from symseir.studies.order import OrderStudy
    from symseir.studies.reference import Reference
    from symseir.studies.simulation import Solution
    from symseir.studies.sweep import Sweep
    from symseir.studies.threshold import Threshold

MAX_ROWS = 20


def _cell(value: float | None, style: str) -> str:
    return "" if value is None else format(value, style)


def reference_page(found: "Reference") -> Document:
    rows = [
        [name, value, str(found.digits[name])]
        for name, value in list(found.values.items())[:MAX_ROWS]
    ]
    return [Table(["", f"reference at t = {decimal_text(found.t_end)}", "confirmed digits"], rows)]


def order_summary(study: "OrderStudy") -> Document:
    rows = [
        [m.name, str(m.order), _cell(m.observed_order, ".3f"), m.warning] for m in study.methods
    ]
    return [Table(["method", "order", "observed", ""], rows)]


def order_page(study: "OrderStudy") -> Document:
    document: Document = [
        Heading(f"Order study of {study.model.name}", 1),
        *reference_page(study.reference),
    ]
    for ladder in study.methods:
        rows = [
            [
                f"{row.steps:,}",
                f"{row.dt:.4g}",
                f"{row.error:.3e}",
                _cell(row.observed_order, ".3f"),
                f"{row.error_constant:.3e}",
                _cell(row.binary64_error, ".3e"),
                row.note,
            ]
            for row in ladder.rows
        ]
        header = ["steps", "step", "error", "order", "constant", "binary64", ""]
        document += [Heading(ladder.name), Table(header, rows)]
    return document + order_summary(study)


def threshold_page(found: "Threshold") -> Document:
    def step(value: float | None) -> str:
        if value is None:
            return "none found"
        ratio = f"  ({value / found.theoretical:.4f} times the bound)" if found.theoretical else ""
        return f"{value:.4f}{ratio}" if 0.1 <= value < 1e6 else f"{value:.5g}{ratio}"

    scan = (
        f"from {found.scanned_from:.6g} to t_end = {found.t_end:g}, in steps of "
        f"{found.resolution:.2%}, then "
        "bisected; a narrower window of negativity can be missed"
    )
    rows = [
        ["proved bound", "none" if found.theoretical is None else f"{found.theoretical:.6g}"],
        ["first negative stage", step(found.observed_stages)],
        ["first negative step", step(found.observed)],
        ["scan", scan],
        *([["note", found.note]] if found.note else []),
    ]
    return [Heading(f"{found.model} by {found.method}", 1), Table(None, rows)]


def solution_page(solution: "Solution") -> Document:
    rows = [
        [name, *(f"{value:.6g}" for value in (y[0], y[-1], y.max(), solution.t[y.argmax()]))]
        for name, y in list(zip(solution.names, solution.y, strict=True))[:MAX_ROWS]
        if len(y)
    ]
    return [Paragraph(solution.summary + "."), Table(["", "start", "end", "peak", "at time"], rows)]


def sweep_page(sweep: "Sweep") -> Document:
    summary = sweep.to_json()
    rows = [
        [
            name,
            *(
                f"{found[2]:.5g}  ({found[0]:.5g} to {found[-1]:.5g})"
                if (found := summary[kind][name])
                else ""
                for kind in ("final", "peak")
            ),
        ]
        for name in list(sweep.final)[:MAX_ROWS]
    ]
    step = f"a step of {sweep.dt:.6g}" if sweep.dt else "adaptive steps"
    failures = [f"row {row}: {reason}" for row, reason in list(sweep.failures.items())[:MAX_ROWS]]
    return [
        Heading(f"Sweep of {sweep.model.name}", 1),
        Paragraph(
            f"{len(sweep.rows):,} members by {sweep.method} with {step}; "
            f"{len(sweep.failures):,} failed."
        ),
        Table(["", "final: median (95% range)", "peak: median (95% range)"], rows),
        *([Bullets(failures)] if failures else []),
    ]


def check_table(checks: Sequence[tuple[Line, str, "Check"]]) -> Table:
    """Each row has a name, the largest safe step as text, and the check."""
    rows: list[Sequence[Line]] = [
        [
            name,
            largest,
            f"{check.steps} × {decimal_text(check.dt)}",
            f"{check.digits:.1f}",
            f"{check.binary64_error:.1e}",
            Strong("passed", "proved") if check.passed else Strong("FAILED", "refuted"),
        ]
        for name, largest, check in checks
    ]
    return Table(
        ["stepper", "largest safe step", "check run", "digits of 50", "binary64 error", ""], rows
    )
