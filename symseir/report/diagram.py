"""The flow diagram: compartments in layers, in the direction in which most flows run."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from matplotlib.patches import FancyArrowPatch

from symseir.expressions.nodes import Symbol
from symseir.models.flows import Flow
from symseir.report.plots import COLOURS, Figure, label

MAX_COMPARTMENTS = 40


def _layers(states: Sequence[Symbol], edges: list[tuple[Symbol, Symbol]]) -> dict[Symbol, int]:
    """A flow to a later compartment of the model moves one layer on."""
    layer = dict.fromkeys(states, 0)
    for k, x in enumerate(states):
        layer[x] = max((layer[a] + 1 for a, b in edges if b == x and a in states[:k]), default=0)
    return layer


def _open_ends(flows: Sequence[Flow]) -> tuple[set[Symbol], set[Symbol]]:
    """The compartments that a flow enters from outside, and those that one leaves for outside."""
    entered = {x for flow in flows if not flow.sources for x in flow.targets}
    return entered, {x for flow in flows if not flow.targets for x in flow.sources}


def _add_arrow(ax: Any, start: Any, end: Any, bend: float, colour: str, **ends: Any) -> None:
    shape: dict[str, Any] = {
        "arrowstyle": "-|>",
        "mutation_scale": 14,
        "connectionstyle": f"arc3,rad={bend}",
    }
    ax.add_patch(FancyArrowPatch(start, end, color=colour, zorder=3, **shape, **ends))


def flow_figure(states: Sequence[Symbol], flows: Sequence[Flow]) -> Figure:
    edges = list(
        dict.fromkeys((a, b) for flow in flows for a in flow.sources for b in flow.targets)
    )
    layer = _layers(states, edges)
    columns = [[x for x in states if layer[x] == k] for k in range(max(layer.values()) + 1)]
    names = {x: x.name if len(x.name) <= 18 else f"{x.name[:8]}…{x.name[-8:]}" for x in states}
    spacing = 1.1 + 0.1 * max(map(len, names.values()))
    place = {
        x: (k * spacing, 1.25 * ((len(column) - 1) / 2 - row))
        for k, column in enumerate(columns)
        for row, x in enumerate(column)
    }
    width, height = len(columns) * spacing + 0.6, 1.25 * max(map(len, columns)) + 0.7
    figure = Figure(figsize=(width, height))
    ax = figure.add_axes(
        (0, 0, 1, 1),
        xlim=(-spacing / 2 - 0.3, width - spacing / 2 - 0.3),
        ylim=(-height / 2, height / 2),
    )
    ax.axis("off")
    style = {"boxstyle": "round,pad=0.55", "facecolor": "#E8F1F8", "edgecolor": COLOURS[0]}
    boxes = {
        x: ax.text(
            *place[x], label(names[x]), ha="center", va="center", fontsize=12, bbox=style, zorder=2
        ).get_bbox_patch()
        for x in states
    }

    arrow = partial(_add_arrow, ax)
    for a, b in edges:
        is_plain = layer[b] == layer[a] + 1 and (b, a) not in edges
        bend = 0 if is_plain else min(0.3, 1.1 / math.dist(place[a], place[b]))
        arrow(place[a], place[b], bend, "0.15", patchA=boxes[a], patchB=boxes[b])
    entered, left = _open_ends(flows)
    for x, (across, up) in place.items():
        if x in entered:
            arrow((across - 0.45, up + 0.62), place[x], 0, COLOURS[3], patchB=boxes[x])
        if x in left:
            arrow(place[x], (across + 0.3, up - 0.65), 0, "0.55", patchA=boxes[x])
    return figure
