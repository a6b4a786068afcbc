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
from symseir.expressions.indices import family_of
from symseir.files.writer import write_file
from symseir.report.document import printable
from symseir.report.families import most_telling
from symseir.running.ensemble import Ensemble
from symseir.running.trajectory import Trajectory
from symseir.studies.order import Convergence

# Okabe and Ito's colours, which stay distinct under colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#000000", "#8C6D31")
FAULT = "#B3261E"
MAX_CURVES, MAX_PANELS = 16, 3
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
    solution: Trajectory,
    incidence: Sequence[str] = (),
    drained: str | None = None,
    outputs: Sequence[str] = (),
) -> Figure:
    """`drained` is the compartment whose running dry has ended the run.

    Outputs have their own units, so each of them, or each family, gets a panel.
    """
    panels = _panels_of(solution, incidence, outputs)
    count = 1 + bool(incidence) + len(panels)
    heights = {"height_ratios": [3, *[2] * (count - 1)]}
    figure, (ax, *below) = new_axes(count, 1, (6.8, 2 + 2 * count), sharex=True, **heights)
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
    (ax, *below)[-1].set(xlabel="time")
    ax.set(title=textwrap.fill(title, 55, break_long_words=False))
    figure.legend(loc="outside right center", frameon=False)
    if incidence:
        _draw_incidence(below.pop(0), solution, incidence)
    for own, (title, names) in zip(below, panels.items(), strict=True):
        for name in names[:MAX_CURVES]:
            own.plot(solution.t, solution[name], label=label(name))
        own.set(ylabel=textwrap.fill(label(title), 22))
        if names != [title]:
            own.legend(frameon=False, fontsize="small", ncols=1 + len(own.lines) // 5)
    return figure


def _panels_of(
    solution: Trajectory, incidence: Sequence[str], wanted: Sequence[str]
) -> dict[str, list[str]]:
    """Unasked, the outputs are shown if they are few."""
    known: dict[str, list[str]] = {}
    for name in (name for name in solution.outputs if name not in incidence):
        known.setdefault(family_of(name), []).append(name)
    if not wanted:
        return known if len(known) <= MAX_PANELS else {}
    known |= {name: [name] for names in known.values() for name in names}
    counted = {*incidence, *map(family_of, incidence)}  # these always have their panel
    wanted = [name for name in wanted if name not in counted]
    for name in (name for name in wanted if name not in known):
        raise unknown("output", name, known, "List it in [outputs].")
    return {name: known[name] for name in wanted}


def _draw_incidence(ax: Any, solution: Trajectory, names: Sequence[str]) -> None:
    """As a rate, since rows need not be of one length."""
    edges = np.concatenate([[0], solution.t])
    has_length = np.diff(edges) > 0
    for name in names[:MAX_CURVES]:
        rates = solution[name][has_length] / np.diff(edges)[has_length]
        ends, heights = [0, *solution.t[has_length]], [*rates[:1], *rates] or [np.nan]
        ax.plot(ends, heights, drawstyle="steps-pre", label=label(name))
    ax.set(ylabel="incidence per unit of time")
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
    t_end = float(study.reference.t_end)
    ax.set_title(label(f"{study.model_name} at t = {t_end:g}, in {study.digits} digits"))
    if ax.get_legend_handles_labels()[0]:
        ax.legend(title="observed order", frameon=False, loc="lower right")
    return figure


def fan_figure(sweep: Ensemble) -> Figure:
    names, count = most_telling(list(sweep.bands), sweep.derived, 12), len(sweep.quantiles)
    columns = min(len(names), 2 if len(names) == 4 else 3)
    rows = -(-len(names) // columns)
    figure, axes = new_axes(rows, columns, (max(3.2 * columns, 6), 2.4 * rows + 0.7), sharex=True)
    for k, ax in enumerate(axes):
        ax.set_visible(k < len(names))
    for k, (name, ax) in enumerate(zip(names, axes, strict=False)):
        bands, colour = sweep.bands[name], COLOURS[k % len(COLOURS)]
        for j in range(count // 2):
            alpha = 0.18 * (1 + j) / max(count // 4, 1) ** 2
            ax.fill_between(sweep.times, bands[j], bands[-1 - j], color=colour, alpha=alpha, lw=0)
        if count % 2:
            ax.plot(sweep.times, bands[count // 2], color=colour)
        ax.set_title(label(name))
    figure.supxlabel("time", fontsize="medium")
    levels = [f"{100 * q:g}%" for q in sweep.quantiles]
    shown = ", ".join(levels) if count < 8 else f"{levels[0]} to {levels[-1]}"
    figure.suptitle(label(f"{sweep.model_name}: {sweep.band_members:,} members, quantiles {shown}"))
    return figure
