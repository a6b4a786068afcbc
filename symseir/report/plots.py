"""Figures. They use no pyplot, so no window opens and no global state changes."""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.figure
import numpy as np

from symseir.errors import unknown
from symseir.files.writer import write_file
from symseir.report.document import printable
from symseir.running.sweep import Ensemble
from symseir.running.trajectory import Trajectory
from symseir.studies.order import Convergence

# Okabe and Ito's colours, which stay distinct under colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#000000", "#8C6D31")
FAULT = "#B3261E"
MAX_CURVES = 16
_UNDATED: dict[str, Any] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
}


class Figure(matplotlib.figure.Figure):
    def _repr_png_(self) -> bytes:
        return image_bytes(self, "png")


def label(text: str) -> str:
    """matplotlib reads $…$ as mathematics, and hides a label that begins with _."""
    return ("\u200a" if text.startswith("_") else "") + printable(text[:80]).replace("$", r"\$")


def new_axes(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (6.8, 4), **shared: Any
) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=size, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.set_prop_cycle(color=COLOURS * 2, linestyle=["-"] * len(COLOURS) + ["--"] * len(COLOURS))
    return figure, axes


def image_bytes(figure: Any, form: str) -> bytes:
    if form not in _UNDATED:
        raise unknown(
            "kind of picture", form, _UNDATED, "End the file name with .png, .pdf or .svg."
        )
    stream = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "symseir"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=form, dpi=130, metadata=_UNDATED[form])
    return stream.getvalue()


def saved(figure: Figure, path: str | Path | None) -> Figure:
    if path is not None:
        write_file(Path(path), image_bytes(figure, Path(path).suffix[1:].lower() or "png"))
    return figure


def solution_figure(
    solution: Trajectory, incidence: Sequence[str] = (), drained: str | None = None
) -> Figure:
    """`drained` is the compartment whose running dry has ended the run."""
    figure, (ax, *below) = new_axes(2, 1, (6.8, 6), sharex=True) if incidence else new_axes()
    shown = sorted(solution.names, key=lambda x: (x != drained, -solution[x].max()))[:MAX_CURVES]
    for name in (name for name in solution.names if name in shown):
        style: dict[str, Any] = {"color": FAULT, "lw": 2.6} if name == drained else {}
        ax.plot(solution.t, solution[name], label=label(name), **style)
    if drained:
        ax.axvline(solution.t[-1], color=FAULT, ls=":", label=label(f"{drained} runs dry"))
    peaks = [solution[name].max() for name in shown if solution[name].max() > 0]
    if peaks and not drained and solution.y.min() >= 0 and max(peaks) > 40 * min(peaks):
        ax.set_yscale("log")
        ax.set_ylim(max(min(peaks) / 1000, max(peaks) / 1e12), 2 * max(peaks))
    subset = f", the {len(shown)} largest compartments" if len(shown) < len(solution.names) else ""
    title = label(f"{solution.model_name} by {solution.method}{subset}")
    ax.set(xlabel="time", title=textwrap.fill(title, 55, break_long_words=False))
    figure.legend(loc="outside right center", frameon=False)
    for own in below:
        _draw_incidence(own, solution, incidence)
    return figure


def _draw_incidence(ax: Any, solution: Trajectory, names: Sequence[str]) -> None:
    """As a rate, since rows need not be of one length."""
    edges = np.concatenate([[0], solution.t])
    has_length = np.diff(edges) > 0
    for name in names[:MAX_CURVES]:
        rates = solution[name][has_length] / np.diff(edges)[has_length]
        ax.plot(solution.t[has_length], rates, drawstyle="steps-pre", label=label(name))
    ax.set(xlabel="time", ylabel="incidence per unit of time")
    ax.legend(frameon=False, ncols=1 + len(ax.lines) // 6)


def order_figure(study: Convergence) -> Figure:
    figure, (ax,) = new_axes(size=(6.8, 4.4))
    for ladder in study.methods:
        rows = [row for row in ladder.rows if row.error]
        if not rows:
            continue
        steps, slope = [row.dt for row in rows], ladder.observed_order
        name = label(ladder.name) + (f": {slope:.2f}" if slope else "")
        (line,) = ax.loglog(steps, [row.error for row in rows], "o-", markersize=4, label=name)
        off = [row for row in rows if row.binary64_error and row.binary64_error > 2 * row.error]
        ax.loglog([r.dt for r in off], [r.binary64_error for r in off], "x", color=line.get_color())
        order = ladder.expected_order
        guide = [steps[-1], min(steps[0], 8 * steps[-1])]
        heights = [rows[-1].error / 6 * (dt / steps[-1]) ** order for dt in guide]
        ax.loglog(guide, heights, linestyle=":", color="0.35")
        ax.annotate(
            f"slope {order}",
            (math.sqrt(guide[0] * guide[1]), math.sqrt(heights[0]) * math.sqrt(heights[1])),
            (4, -9),
            textcoords="offset points",
            fontsize=8,
            color="0.35",
        )
    if any(
        row.binary64_error and row.binary64_error > 2 * row.error
        for m in study.methods
        for row in m.rows
    ):
        ax.plot([], [], "x", color="0.35", label="binary64")
    ax.set(xlabel="step", ylabel="error, relative to the largest compartment")
    ax.set_title(
        label(
            f"{study.model_name} at t = {float(study.reference.t_end):g}, in {study.digits} digits"
        )
    )
    if ax.get_legend_handles_labels()[0]:
        ax.legend(title="observed order", frameon=False, loc="lower right")
    return figure


def fan_figure(sweep: Ensemble) -> Figure:
    names = list(sweep.bands)[:12]
    columns = min(len(names), 2 if len(names) == 4 else 3)
    rows = -(-len(names) // columns)
    figure, axes = new_axes(rows, columns, (max(3.2 * columns, 6), 2.4 * rows + 0.7), sharex=True)
    for k, ax in enumerate(axes):
        ax.set_visible(k < len(names))
    for k, (name, ax) in enumerate(zip(names, axes, strict=False)):
        lowest, low, median, high, highest = sweep.bands[name]
        colour = COLOURS[k % len(COLOURS)]
        ax.fill_between(sweep.times, lowest, highest, color=colour, alpha=0.18, linewidth=0)
        ax.fill_between(sweep.times, low, high, color=colour, alpha=0.35, linewidth=0)
        ax.plot(sweep.times, median, color=colour)
        ax.set_title(label(name))
    figure.supxlabel("time", fontsize="medium")
    figure.suptitle(
        label(f"{sweep.model_name}: median, 50% and 95% bands of {sweep.band_members:,} members")
    )
    return figure
