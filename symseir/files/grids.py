"""Vectors and matrices in CSV files, as spreadsheets, R and pandas write them.

A label in the file is matched by name. Numbers that only count the rows or columns are no labels.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from pathlib import Path
from typing import Any

from symseir.errors import InputError, located, quoted, unknown
from symseir.expressions.numbers import exact
from symseir.expressions.spelling import normal_text
from symseir.files.selection import advice_on_where, read_table
from symseir.files.tables import Grid, calculated, is_number, parse_grid
from symseir.files.workbooks import table_text

Axis = tuple[str, tuple[str, ...]]  # a stratum, and its labels
Cells = dict[tuple[str, ...], tuple[str, str]]  # by labels: where a cell stands, and its text
_COUNTING = re.compile(r"(?:V|X|Unnamed: |\[?,?)(\d{1,9})(?:[.,]0+)?,?\]?")


def grid_of(
    path: Path, axes: Sequence[Axis], where: Any, has_column: bool
) -> tuple[Grid, list[str]]:
    """With the titles of the columns that are left out beside a row that `where` has picked."""
    if where is None:
        return parse_grid(table_text(path)), []
    table = read_table(path, [], where)
    rows = list(table.rows())
    kept = [k for k in range(len(table.header)) if k not in table.chosen_by]
    if not has_column:
        kept = _of_a_wide_table(table.header, [cells for _, cells in rows], kept, axes) or kept
    unused = [x for k, x in enumerate(table.header) if x and k not in (*kept, *table.chosen_by)]
    numbered = [(table.header_row, table.header), *rows]
    cells = [[own[k] for k in kept] for _, own in numbered]
    if not kept:
        raise InputError("there is no column beside those of where")
    return Grid(cells, [f"row {number}" for number, _ in numbered], table.decimal), unused


def _of_a_wide_table(
    header: Sequence[str], rows: Sequence[Sequence[str]], kept: list[int], axes: Sequence[Axis]
) -> list[int]:
    """Its column of labels and its columns of values, if it is one."""
    across, is_matrix = _across(header, axes[-1]), len(axes) > 1
    if not across or len(rows) != (len(axes[0][1]) if is_matrix else 1):
        return []
    others = [k for k in kept if k not in across] if is_matrix else []
    labels = [k for k in others if _matches([cells[k] for cells in rows], axes[0])][-1:]
    # Without labels the rows are taken in order, and wrong labels must not pass for none.
    are_bare = all(_counts([cells[k] for cells in rows]) for k in others)
    return labels + across if labels or are_bare else []


def _across(header: Sequence[str], axis: Axis) -> list[int]:
    """The columns whose titles are the labels, if all of those are there."""
    labels = {k: label for k, title in enumerate(header) if (label := _label_of(title, axis))}
    return list(labels) if set(labels.values()) == set(axis[1]) else []


def _advice(grid: Grid, axes: Sequence[Axis]) -> str:
    """For a file that holds several sets of values, such as one for each country."""
    (header, *body), across = grid.cells, _across(grid.cells[0], axes[-1])
    size = math.prod(len(labels) for _, labels in (axes[:-1] if across else axes))
    if len(body) < 2 * size or len(body) % size:
        return ""
    for k in (k for k in range(len(header)) if k not in across):
        counts = Counter(cells := grid.column(k)[1:])
        names_sets = len(counts) > 1 and not any(count % size for count in counts.values())
        if header[k] and names_sets and not any(_matches(cells, axis) for axis in axes):
            return advice_on_where([header[k]], *([cell] for cell in list(counts)[:2]))
    return ""


def read_grid(grid: Grid, axes: Sequence[Axis], column: str | None, family: str) -> list[Fraction]:
    """Each member's number. The last stratum runs fastest."""
    try:
        cells = _cells_of(grid, axes, column, family)
    except InputError:
        for cell in (cell for row in grid.cells for cell in row):
            calculated(cell)
        if advice := _advice(grid, axes):
            raise InputError(f"it holds several sets of values for {family}. {advice}") from None
        raise
    found = []
    for labels in product(*(labels for _, labels in axes)):
        place, cell = cells[labels]
        with located(place):
            if not cell:
                raise InputError(f"the value for {', '.join(labels)} is blank; fill it in")
            found.append(exact(grid.number_text(cell)))
    return found


def _cells_of(grid: Grid, axes: Sequence[Axis], column: str | None, family: str) -> Cells:
    height, width = len(grid.cells), len(grid.cells[0])
    if len(axes) == 1:
        is_titled = height == 2 and _matches(grid.cells[0], axes[0]) and width == len(axes[0][1])
        is_one_row = height <= 2 and width > height and width >= len(axes[0][1]) > height
        is_one_row = is_one_row or (is_titled and not _matches(grid.column(0), axes[0]))
        return _long(grid.transposed() if is_one_row else grid, axes, column, family)
    sizes = [len(labels) for _, labels in axes]
    is_long = height >= math.prod(sizes) > max(sizes) + 1 and width > len(axes)
    if len(axes) > 2 or is_long or column is not None:
        return _long(grid, axes, column, family)
    try:
        return _wide(grid, *axes)
    except InputError as error:
        if axes[0] != axes[1]:  # labels may show that the file has them the other way round
            turned = grid.transposed()
            edges = zip((turned.column(0)[1:], turned.cells[0][1:]), axes, strict=True)
            if any(_matches(cells, axis) and not _counts(cells) for cells, axis in edges):
                return _wide(turned, *axes)
        raise error


def _wide(grid: Grid, down: Axis, across: Axis) -> Cells:
    """A matrix, with or without a header, labels for its rows, and R's row numbers before those."""
    top, left = len(grid.cells) - len(down[1]), len(grid.cells[0]) - len(across[1])
    has_text = not top and any(not _is_number(cell) for cell in grid.cells[0][max(left, 0) :])
    if (
        top not in (0, 1)
        or left not in (0, 1, 2)
        or has_text
        or (left == 2 and not _counts(grid.column(0)[top:]))
    ):
        raise InputError(
            f"it has {len(grid.cells)} rows of {len(grid.cells[0])} cells, but {down[0]} by "
            f"{across[0]} needs {len(down[1])} rows of {len(across[1])} numbers, beside any labels"
        )
    rows = _labels_of(grid.column(left - 1)[top:], down, grid.places[top:]) if left else down[1]
    header = grid.cells[0][left:]
    columns = _labels_of(header, across, grid.places[:1] * len(header)) if top else across[1]
    return {
        (a, b): (place, cell)
        for a, place, cells in zip(rows, grid.places[top:], grid.cells[top:], strict=True)
        for b, cell in zip(columns, cells[left:], strict=True)
    }


def _long(grid: Grid, axes: Sequence[Axis], column: str | None, family: str) -> Cells:
    """A row for each member, with a column of labels for each stratum, and one of values."""
    count = math.prod(len(labels) for _, labels in axes)
    top = int(_is_header(grid, axes, count))
    titles = grid.cells[0] if top else [""] * len(grid.cells[0])
    body = {k: grid.column(k)[top:] for k in range(len(titles))}
    places, keys = grid.places[top:], []
    value = _value_column(titles, body, axes, column, family)
    values = body.pop(value)
    for axis in axes:
        if (k := _label_column(titles, body, axis)) is not None:
            keys.append(_labels_of(body.pop(k), axis, places, is_whole=False))
        elif len(axes) > 1:
            raise InputError(f"no column has the labels of {axis[0]}; add one")
        elif len(values) != count:
            raise InputError(f"it has {len(values)} values, but {axis[0]} has {count} labels")
    members = list(zip(*keys or [axes[0][1]], strict=True))
    _require_each_once(members, list(product(*(labels for _, labels in axes))), places)
    return dict(zip(members, zip(places, values, strict=True), strict=True))


def _is_header(grid: Grid, axes: Sequence[Axis], count: int) -> bool:
    first = grid.cells[0]
    if not any(map(_is_number, first)):
        return not (len(grid.cells) == count and _label_of(first[0], axes[0]))
    # pandas calls a column without a name 0.
    return len(grid.cells) == count + 1 and first in (["", "0"], ["0"])


def _value_column(
    titles: list[str],
    body: dict[int, list[str]],
    axes: Sequence[Axis],
    wanted: str | None,
    family: str,
) -> int:
    folded = [normal_text(title).casefold() for title in titles]
    if wanted is not None:
        if folded.count(normal_text(wanted).casefold()) != 1:
            raise unknown("column", wanted, filter(None, titles), "It must be there once.")
        return folded.index(normal_text(wanted).casefold())
    strata = {name.casefold() for name, _ in axes}
    numeric = [k for k, cells in body.items() if any(map(_is_number, cells))]
    left = [k for k in numeric if folded[k] not in strata]
    # Labels and row numbers come before the values, which may happen to look like them.
    left = [k for k in left[:-1] if not _is_index(body[k], axes)] + left[-1:]
    left = [k for k in left if folded[k] == family.casefold()] or left
    if len(left) != 1:
        names = ", ".join(quoted(titles[k] or k + 1) for k in left)
        raise InputError(
            f'several columns hold numbers ({names}); name one with column = "…"'
            if left
            else "no column holds numbers"
        )
    return left[0]


def _is_index(cells: list[str], axes: Sequence[Axis]) -> bool:
    return _counts(cells) or any(_matches(cells, axis) for axis in axes)


def _label_column(titles: list[str], body: dict[int, list[str]], axis: Axis) -> int | None:
    """By its title, or by its cells. Any other text is taken for labels that are wrong."""
    titled = [k for k in body if normal_text(titles[k]).casefold() == axis[0].casefold()]
    matching = [k for k, cells in body.items() if _matches(cells, axis)]
    matching.sort(key=lambda k: _counts(body[k]))
    words = [k for k, cells in body.items() if any(c and not _is_number(c) for c in cells)]
    words.sort(key=lambda k: -sum(_label_of(cell, axis) is not None for cell in body[k]))
    return next(iter(titled or matching or words), None)


def _labels_of(
    cells: list[str], axis: Axis, places: Sequence[str], is_whole: bool = True
) -> Sequence[str]:
    if _counts(cells) and not _matches(cells, axis) and len(cells) == len(axis[1]):
        return axis[1]
    found = []
    for cell, place in zip(cells, places, strict=True):
        label = _label_of(cell, axis)
        if label is None:
            advice = "A spreadsheet may have made a date of it." if _is_date(cell) else ""
            with located(place):
                raise unknown(f"label of {axis[0]}", cell, axis[1], advice)
        found.append(label)
    if is_whole:
        _require_each_once([(x,) for x in found], [(x,) for x in axis[1]], places)
    return found


def _require_each_once(
    found: list[tuple[str, ...]], wanted: list[tuple[str, ...]], places: Sequence[str]
) -> None:
    seen: set[tuple[str, ...]] = set()
    for labels, place in zip(found, places, strict=True):
        if labels in seen:
            raise InputError(f"{place}: {quoted(', '.join(labels))} stands twice; give it once")
        seen.add(labels)
    for labels in wanted:
        if labels not in seen:
            raise InputError(f"it has no value for {quoted(', '.join(labels))}; add one")


def _label_of(cell: str, axis: Axis) -> str | None:
    """Exactly; or else but for letter case and spaces; or else as R's make.names spells it."""
    text = normal_text(cell)
    if text in axis[1]:
        return text
    for spelled in (_loosely, _as_in_r):
        alike = [label for label in axis[1] if spelled(label) == _loosely(text)]
        if len(alike) == 1:
            return alike[0]
    return None


def _loosely(text: str) -> str:
    return re.sub(r"^'|\s", "", text).casefold()


def _as_in_r(label: str) -> str:
    return (("" if label[0].isalpha() else "x") + re.sub(r"[^\w.]", ".", label)).casefold()


def _matches(cells: list[str], axis: Axis) -> bool:
    return bool(cells) and all(_label_of(cell, axis) is not None for cell in set(cells))


def _counts(cells: list[str]) -> bool:
    """As 1, 2, 3 or V1, V2, V3 do, or pandas' 0, 1, 2."""
    numbers = list(map(_count_in, cells))
    return any(numbers == list(range(first, first + len(cells))) for first in (0, 1))


def _count_in(cell: str) -> float:
    """NumPy's savetxt writes a row's number as it writes any other."""
    if found := _COUNTING.fullmatch(cell):
        return int(found[1])
    return float(cell) if re.fullmatch(r"\d\.\d+[eE]\+?\d\d?", cell) else -1


def _is_number(cell: str) -> bool:
    return is_number(normal_text(cell))


def _is_date(cell: str) -> bool:
    return bool(re.search(r"\d[-/. ]+[^\W\d]{3}|[^\W\d]{3}[-/. ]+\d|\d+[-/.]\d+[-/.]\d", cell))
