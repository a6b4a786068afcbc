"""The paper's Table 1 and its three figures, as files."""

import math
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from symseir.files.tables import csv_line
from symseir.files.writer import write_file
from symseir.paper.experiments import (
    STARTS,
    TWO_STARTS,
    ThresholdRow,
    orders,
    oscillating_run,
    table_entries,
    unguarded_run,
)
from symseir.report.document import Document, Heading, Paragraph, Table
from symseir.report.formats.latex import tabular
from symseir.report.notation import math as formula
from symseir.report.plots import COLOURS, new_axes, order_figure, saved
from symseir.running.workers import Progress


def _table(entries: list[ThresholdRow]) -> Table:
    inferred, printed = ([entry for entry in entries if entry.start == start] for start in STARTS)
    rows = []
    for a, b in zip(inferred, printed, strict=True):
        own = a.found
        steps = own.theoretical, a.published, own.observed, b.found.observed, own.observed_stages
        rows.append([a.recruitment, own.method, *(f"{step:.4f}" for step in steps)])
    tau = formula("τ_r")
    found = ([tau, words] for words in (" published", " inferred start", " printed start"))
    header: Any = [formula("Π"), "method", formula("τ_t"), *found, "stage, inferred start"]
    return Table(header, rows)


def oscillation_figure() -> Any:
    run = oscillating_run()
    figure, (ax,) = new_axes(size=(6.8, 3.6))
    times = [k / 50 for k in range(401)]
    births = [1 - math.cos(2 * math.pi * t) for t in times]
    ax.plot(times, births, color=COLOURS[1], label=r"$\Pi(t)/\mu$", alpha=0.7)
    ax.plot(run.t, run["N"], "o-", color=COLOURS[0], markersize=4, label="$N^n$, Euler")
    for limit in run["N"][-2:]:
        ax.axhline(limit, linestyle=":", color="0.35")
    ax.set(
        xlabel="time",
        title=r"Remark 3: with $\Delta t = 1/2$ the total alternates between 4/3 and 2/3",
    )
    figure.legend(loc="outside right center", frameon=False)
    return figure


def long_step_figure() -> Any:
    figure, axes = new_axes(2, 2, (8.4, 5.6), sharex=True, sharey=True)
    cases = [(start, step) for start in STARTS for step in ("4.8", "3.3")]
    for ax, (start, step) in zip(axes, cases, strict=True):
        run = unguarded_run(start, step)
        ax.axhline(0, color="0.35", linewidth=0.8)
        curves = [
            ax.plot(run.t, run[name], "o-", markersize=3, label=name)[0] for name in run.names
        ]
        ax.set_title(
            rf"$\tau = {step}$, {start} start: min $I$ = {run['I'].min():.5f}", fontsize=10
        )
    figure.suptitle("SSPRK(2,2) above and below its bound of 10/3, with recruitment C")
    figure.supxlabel("time", fontsize="medium")
    figure.legend(handles=curves, loc="outside right center", frameon=False)
    return figure


def reproduce(
    out: Path, executor: Executor | None = None, progress: Progress | None = None
) -> tuple[Document, dict[str, Any]]:
    """Write the table and the figures into `out`. Returns a page, and the same as JSON."""
    entries = list(table_entries(executor, progress))
    records = [
        {
            "start": e.start,
            "recruitment": e.recruitment,
            "method": e.found.method,
            "published": e.published,
        }
        | {key: getattr(e.found, key) for key in ("theoretical", "observed", "observed_stages")}
        for e in entries
    ]
    study = orders(executor, progress)
    figures = {
        "figure1_oscillation": oscillation_figure(),
        "figure2_long_step": long_step_figure(),
        "figure3_orders": order_figure(study),
    }
    rows: list[list[Any]] = [
        [f"{x:.4f}" if isinstance(x, float) else x for x in record.values()] for record in records
    ]
    texts = {
        "table1.csv": "".join(map(csv_line, [list(records[0]), *rows])),
        "table1.tex": f"% Needs \\usepackage{{booktabs}}.\n% "
        f"{TWO_STARTS}\n{tabular(_table(entries))}\n",
    }
    pictures = {
        f"{name}.{form}": figure for name, figure in figures.items() for form in ("png", "pdf")
    }
    for name, text in texts.items():
        write_file(out / name, text)
    for name, figure in pictures.items():
        saved(figure, out / name)
    written = Paragraph(f"Wrote {', '.join([*texts, *pictures])} to {out}.")
    page: Document = [Heading("Table 1", 1), _table(entries), Paragraph(TWO_STARTS), written]
    return page, {"table": records, "note": TWO_STARTS, "files": [*texts, *pictures]}
