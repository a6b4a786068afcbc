"""A layered drawing of a graph, in which no arrow can cross a box.

Lengths run along the layers' order, or across it. An arrow moves sideways only in the gap between
two layers. Where it must pass a layer it has a lane of its own there, as if it were a box.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from statistics import fmean

Point = tuple[float, float]  # along, across
Edge = tuple[Hashable, Hashable]
GAP, LANE, SPACE, SWEEPS = 0.62, 0.02, 0.16, 8


@dataclass(frozen=True)
class Drawing:
    """A route runs straight and then over a gap, by turns. It begins and ends straight."""

    centres: dict[Hashable, Point]
    routes: dict[Edge, list[Point]]
    size: Point


def laid_out(
    sizes: Mapping[Hashable, Point], edges: Sequence[Edge], margins: Mapping[Hashable, float]
) -> Drawing:
    """`margins` are kept free on both sides of a box, across."""
    layer = _layers(list(sizes), edges)
    chains = {edge: _chain(edge, layer) for edge in edges}
    links = [pair for chain in chains.values() for pair in pairwise(chain)]
    widths = {x: sizes[x][1] + 2 * margins[x] if x in sizes else LANE for x in layer}
    rows = [[x for x in layer if layer[x] == k] for k in range(max(layer.values()) + 1)]
    across = _across(rows, links, widths)
    depths = [max(sizes[x][0] for x in row if x in sizes) for row in rows]
    starts = list(accumulate((depth + GAP for depth in depths), initial=0.0))
    centres = {x: (starts[k] + depths[k] / 2, across[x]) for x, k in layer.items()}
    router = _Router(sizes, layer, chains, depths, centres)
    size = starts[-1] - GAP, max(across[x] + widths[x] / 2 for x in layer)
    return Drawing({x: centres[x] for x in sizes}, {e: router.route(e) for e in edges}, size)


@dataclass(frozen=True)
class _Router:
    sizes: Mapping[Hashable, Point]
    layer: dict[Hashable, int]
    chains: dict[Edge, list[Hashable]]
    depths: list[float]
    centres: dict[Hashable, Point]

    def route(self, edge: Edge) -> list[Point]:
        links = pairwise(self.chains[edge])
        spans = [(self._end(a, edge, b), self._end(b, edge, a)) for a, b in links]
        return [spans[0][0][-1], *(side[0] for span in spans for side in span), spans[-1][1][-1]]

    def _end(self, x: Hashable, edge: Edge, other: Hashable) -> list[Point]:
        """Where the edge leaves the layer of x for the other, and then where it leaves x."""
        way = 1 if self.layer[other] > self.layer[x] else -1
        along, across = self.centres[x]
        border = along + way * self.depths[self.layer[x]] / 2
        if x not in self.sizes:
            return [(border, across)]
        ports = sorted(
            (self.centres[y][1], k, own)
            for k, (own, chain) in enumerate(self.chains.items())
            for a, y in (chain[:2], chain[:-3:-1])
            if a == x and self.layer[y] == self.layer[other]
        )
        rank = [own for _, _, own in ports].index(edge)
        across += self.sizes[x][1] * 0.8 * ((rank + 0.5) / len(ports) - 0.5)
        return [(border, across), (along + way * self.sizes[x][0] / 2, across)]


def _layers(boxes: list[Hashable], edges: Sequence[Edge]) -> dict[Hashable, int]:
    """Each box follows its earlier neighbours, so no edge stays within a layer."""
    layer: dict[Hashable, int] = {}
    for x in boxes:
        before = [layer[y] for edge in edges if x in edge for y in edge if y in layer]
        layer[x] = max(before, default=-1) + 1
    return layer


def _chain(edge: Edge, layer: dict[Hashable, int]) -> list[Hashable]:
    """Its ends, with a lane in each layer between them. The lanes are added to `layer`."""
    first, last = (layer[x] for x in edge)
    way = 1 if last > first else -1
    lanes: dict[Hashable, int] = {(edge, k): k for k in range(first + way, last, way)}
    layer |= lanes
    return [edge[0], *lanes, edge[1]]


def _across(
    rows: list[list[Hashable]], links: list[Edge], widths: Mapping[Hashable, float]
) -> dict[Hashable, float]:
    """Each sweep moves everything towards the mean of its neighbours, which undoes crossings."""
    neighbours: dict[Hashable, list[Hashable]] = {x: [] for x in widths}
    for a, b in links:
        neighbours[a].append(b)
        neighbours[b].append(a)
    across: dict[Hashable, float] = {}
    for sweep in range(SWEEPS):
        for row in rows[:: -1 if sweep % 2 else 1]:
            wishes = {
                x: fmean([across[y] for y in neighbours[x] if y in across] or [0]) for x in row
            }
            row.sort(key=wishes.__getitem__)
            across |= _packed(row, wishes, widths)
    lowest = min(across[x] - widths[x] / 2 for x in across)
    return {x: place - lowest for x, place in across.items()}


def _packed(
    row: list[Hashable], wishes: Mapping[Hashable, float], widths: Mapping[Hashable, float]
) -> dict[Hashable, float]:
    """In this order and without overlap, and on the whole where they wish to be."""
    places = {row[0]: wishes[row[0]]}
    for before, x in pairwise(row):
        places[x] = max(wishes[x], places[before] + (widths[before] + widths[x]) / 2 + SPACE)
    shift = fmean(places[x] - wishes[x] for x in row)
    return {x: place - shift for x, place in places.items()}
