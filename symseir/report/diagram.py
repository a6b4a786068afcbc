"""The flow diagram. It runs from left to right if that fits a page, and else downwards."""

import warnings
from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import Any

from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path
from matplotlib.textpath import TextPath

from symseir.expressions.nodes import Symbol
from symseir.models.flows import Flow
from symseir.report.layers import Drawing, Point, laid_out
from symseir.report.plots import COLOURS, FAULT, Figure, label

MAX_COMPARTMENTS = 40
# In inches.
BOX_HEIGHT, STUB, BORDER, WIDEST = 0.42, 0.3, 0.12, 5.5
FONT_SIZE = 12


def _width_of(text: str) -> float:
    with warnings.catch_warnings(action="ignore"):  # of glyphs that the font lacks
        points = TextPath((0, 0), f"|{text}|", size=FONT_SIZE).get_extents().width
    return max(float(points) / 72 + 0.2, 0.5)


def _edges(flows: Sequence[Flow]) -> list[tuple[Any, Any]]:
    """None is the world outside."""
    pairs = ((a, b) for f in flows for a in f.sources or [None] for b in f.targets or [None])
    return [pair for pair in dict.fromkeys(pairs) if pair != (None, None)]


class _Sheet:
    """Turns the drawing's lengths along and across into places on the figure."""

    def __init__(self, drawing: Drawing, is_upright: bool) -> None:
        self.is_upright = is_upright
        width, height = self.place(drawing.size)
        self.figure = Figure(figsize=(width + 2 * BORDER, height + 2 * BORDER))
        limits: dict[str, Any] = {
            "xlim": (-BORDER, width + BORDER),
            "ylim": (height + BORDER, -BORDER),
        }
        self.ax = self.figure.add_axes((0, 0, 1, 1), **limits)
        self.ax.axis("off")

    def place(self, point: Point) -> Point:
        return point[::-1] if self.is_upright else point

    def box(self, text: str, centre: Point, size: Point, colour: str) -> None:
        (x, y), (width, height) = self.place(centre), self.place(size)
        corner, style = (x - width / 2, y - height / 2), "round,pad=0,rounding_size=0.08"
        self.ax.add_patch(FancyBboxPatch(corner, width, height, style, fc="#E8F1F8", ec=colour))
        self.ax.text(x, y, text, ha="center", va="center_baseline", fontsize=FONT_SIZE)

    def arrow(self, route: list[Point], colour: str) -> None:
        """A curve stays within the rectangle that its ends span."""
        points, codes = [route[0]], [Path.MOVETO]
        for a, b in (pair for pair in pairwise(route) if pair[0] != pair[1]):
            is_straight, middle = a[0] == b[0] or a[1] == b[1], (a[0] + b[0]) / 2
            points += [b] if is_straight else [(middle, a[1]), (middle, b[1]), b]
            codes += [Path.LINETO] if is_straight else [Path.CURVE4] * 3
        path = Path(list(map(self.place, points)), codes)
        style: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 13, "color": colour}
        self.ax.add_patch(FancyArrowPatch(path=path, lw=2.6 if colour == FAULT else 1.1, **style))


def flow_figure(
    states: Sequence[Symbol], flows: Sequence[Flow], guilty: Sequence[Flow] = ()
) -> Figure:
    edges, faults = _edges(flows), _edges(guilty)
    inner = [edge for edge in edges if None not in edge]
    margins = {x: STUB if (None, x) in edges or (x, None) in edges else 0 for x in states}
    sizes: dict[Hashable, Point] = {x: (_width_of(label(x.name)), BOX_HEIGHT) for x in states}
    turned = {x: size[::-1] for x, size in sizes.items()}
    flat, upright = (laid_out(each, inner, margins) for each in (sizes, turned))
    is_upright = flat.size[0] > max(WIDEST, upright.size[1])
    drawing, sizes = (upright, turned) if is_upright else (flat, sizes)
    sheet = _Sheet(drawing, is_upright)
    for edge in inner:
        sheet.arrow(drawing.routes[edge], FAULT if edge in faults else "0.15")
    for x, (along, across) in drawing.centres.items():
        is_drained = any(source == x for source, _ in faults)
        sheet.box(label(str(x)), (along, across), sizes[x], FAULT if is_drained else COLOURS[0])
        near, far = sizes[x][1] / 2, sizes[x][1] / 2 + STUB
        if (None, x) in edges:
            sheet.arrow([(along, across - far), (along, across - near)], COLOURS[3])
        if (x, None) in edges:
            colour = FAULT if (x, None) in faults else "0.55"
            sheet.arrow([(along, across + near), (along, across + far)], colour)
    return sheet.figure
