"""Strata, and the families of names that run over them."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from symseir.errors import InputError, located, quoted, unknown
from symseir.expressions.indices import (
    BRACKETS,
    Bindings,
    Index,
    Labels,
    Position,
    every_position,
    indices_of,
    member_name,
    position_of,
)
from symseir.expressions.spelling import NAME, normal_text
from symseir.files.grids import grid_of, read_grid
from symseir.frozen import FrozenDict
from symseir.models.reader.scope import name_of

MAX_LABELS, MAX_LABEL_LENGTH = 5000, 60
MAX_MEMBERS = 250_000  # in one section


class Member(NamedTuple):
    family: str
    positions: tuple[Position, ...]

    @property
    def name(self) -> str:
        return member_name(self.family, [each.label for each in self.positions])

    @property
    def key(self) -> str:
        """As a file writes it, whatever its labels hold."""
        return member_name(self.family, [f'"{each.label}"' for each in self.positions])


@dataclass(frozen=True)
class Strata:
    """The labels of each stratum, and by its name each member of a family.

    `written` has the section, key and value of each entry as the file gives it, for display.
    `zeros` are the members that a sparse system has left out.
    """

    labels: FrozenDict[str, tuple[str, ...]] = field(default_factory=FrozenDict)
    members: FrozenDict[str, Member] = field(default_factory=FrozenDict)
    written: tuple[tuple[str, str, Any], ...] = ()
    zeros: frozenset[str] = frozenset()

    def summed(self, names: Sequence[str], over: Sequence[str]) -> dict[str, list[str]]:
        """The names that are left after a sum over some strata, each with those that it sums."""
        for stratum in over:
            if stratum not in self.labels:
                raise unknown("stratum", stratum, self.labels)
        groups: dict[str, list[str]] = {}
        for name in names:
            family, positions = self.members.get(name) or (name, ())
            kept = [each.label for each in positions if not self._is_in(each, positions, over)]
            groups.setdefault(member_name(family, kept) if kept else family, []).append(name)
        return groups

    def families(self, names: Collection[str]) -> dict[str, list[tuple[str, ...]]]:
        """Those of some members, with the labels of each index in the order of their stratum."""
        found: dict[str, list[dict[Position, None]]] = {}
        for family, positions in (self.members[x] for x in names if x in self.members):
            own = found.setdefault(family, [{} for _ in positions])
            for index, position in zip(own, positions, strict=False):
                index[position] = None
        return {family: list(map(self._in_order, own)) for family, own in found.items()}

    def _in_order(self, positions: Collection[Position]) -> tuple[str, ...]:
        """It is empty if no one stratum has them all."""
        labels, strata = {each.label for each in positions}, [each.stratum for each in positions]
        choices = map(self.labels.__getitem__, dict.fromkeys([*strata, *self.labels]))
        return next((own for own in choices if labels <= set(own)), ())

    def _is_in(self, own: Position, beside: Sequence[Position], over: Sequence[str]) -> bool:
        """A family may have been declared by parts of a stratum."""
        others = set(over) - {each.stratum for each in beside}
        part = set(self.labels[own.stratum])
        return own.stratum in over or any(part < set(self.labels[name]) for name in others)


def labels_of(value: Any) -> tuple[str, ...]:
    """Of one stratum: a list of them, or their number."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if type(value) is int and 0 < value <= MAX_LABELS:
        value = range(1, value + 1)
    if not isinstance(value, list | tuple | range) or not 0 < len(value) <= MAX_LABELS:
        raise InputError(f'give a list such as ["young", "old"], or a number up to {MAX_LABELS:,}')
    labels = tuple(normal_text(str(label)) for label in value)
    for label in labels:
        if not (0 < len(label) <= MAX_LABEL_LENGTH and label.isprintable()) or {*'"\\'} & {*label}:
            raise InputError(
                f"{quoted(label)} is not a label; use up to {MAX_LABEL_LENGTH} characters on one "
                "line, without double quotes or backslashes"
            )
    if len(set(labels)) < len(labels):
        raise InputError(f"{quoted(max(labels, key=labels.count))} stands twice; give it once")
    return labels


def split_key(key: Any) -> tuple[str, tuple[Index, ...]] | None:
    """The family and the indices of a key such as S[age]. Any other key gives None."""
    if "[" not in str(key):
        return None
    found = re.fullmatch(rf"({NAME})\s*({BRACKETS})", normal_text(str(key)))
    if not found:
        raise InputError('write a family as "S[age]", and one member as \'S["75+"]\'')
    return name_of(found[1]), indices_of(found[2])


def axes_of(key: Any, strata: Labels, is_flow: bool = False) -> list[str]:
    """The strata that a key runs over. In a flow, one that stands twice runs once."""
    brackets = re.findall(BRACKETS, normal_text(str(key)))
    axes = [i.name for each in brackets for i in indices_of(each) if i.name in strata]
    return list(dict.fromkeys(axes)) if is_flow else axes


def read_members(
    value: Mapping[Any, Any],
    key: Any,
    axes: list[str],
    strata: Labels,
    folder: Path,
    notes: list[str],
) -> Any:
    """A file, or a table by labels, as nested lists. Columns that are passed over get a note."""
    if "file" not in value:
        by_label = {normal_text(str(label)): each for label, each in value.items()}
        for label in by_label.keys() - set(strata[axes[0]]):
            raise unknown(f"label of {axes[0]}", label, ["file", *strata[axes[0]]])
        for label in (label for label in strata[axes[0]] if label not in by_label):
            raise InputError(f"it has no value for {quoted(label)}; add one")
        return [
            read_members(each, key, axes[1:], strata, folder, notes)
            if isinstance(each, Mapping) and axes[1:]
            else each
            for each in map(by_label.__getitem__, strata[axes[0]])
        ]
    for name in value.keys() - {"file", "column", "where"}:
        raise unknown("key", name, ["file", "column", "where"])
    require_few(axes, strata)
    path, column = folder / str(value["file"]), value.get("column")
    with located(path):
        family = str(key).partition("[")[0].strip()
        labelled = [(x, strata[x]) for x in axes]
        grid, unused = grid_of(path, labelled, value.get("where"), column is not None)
        values = read_grid(grid, labelled, column and str(column), family)
    if unused:
        notes.append(
            f"{path.name}: passed over {', '.join(map(quoted, unused[:12]))} for {family}."
        )
    return in_lists(values, axes, strata)


def in_lists(values: list[Any], axes: Sequence[str], strata: Labels) -> list[Any]:
    """With a level of lists for each stratum."""
    for size in (len(strata[axis]) for axis in axes[:0:-1]):
        values = [values[k : k + size] for k in range(0, len(values), size)]
    return values


def require_few(axes: Sequence[str], strata: Labels, so_far: int = 0) -> None:
    if so_far + math.prod(len(strata[axis]) for axis in axes) > MAX_MEMBERS:
        raise InputError(f"the families have more than the limit of {MAX_MEMBERS:,} members")


def spread(
    value: Any, axes: Sequence[str], strata: Labels, depth: int = 0
) -> Iterator[tuple[tuple[Position, ...], Any]]:
    """Each member's position and value. Lists that are `depth` deep are values themselves."""
    if not axes or _depth_of(value) <= depth:
        if _depth_of(value) > depth:
            raise InputError("it has more levels of lists than its key has strata")
        yield from ((positions, value) for positions in every_position(axes, strata))
        return
    labels = strata[axes[0]]
    if len(value) != len(labels):
        raise InputError(f"a list has {len(value)} values, but {axes[0]} has {len(labels)} labels")
    if axes[1:] and any(_depth_of(each) <= depth for each in value):
        raise InputError(f"it needs a list for each {axes[0]}, with a value for each {axes[1]}")
    for label, own in zip(labels, value, strict=True):
        for positions, each in spread(own, axes[1:], strata, depth):
            yield (Position(axes[0], label), *positions), each


def _depth_of(value: Any) -> int:
    return 1 + max(map(_depth_of, value), default=0) if isinstance(value, tuple) else 0


def members_of(
    key: Any, value: Any, strata: Labels, outer: Bindings, depth: int = 0
) -> Iterator[tuple[Member, Any, Bindings]]:
    """Those that a key with brackets names, each with its value and what its formula may use."""
    family, indices = split_key(key) or ("", ())
    running = [index.name in strata and index.name not in outer for index in indices]
    axes = [index.name for index, runs in zip(indices, running, strict=True) if runs]
    if any(index.shift and index.name in strata for index in indices):
        raise InputError("only a flow or a formula can shift an index; write the stratum alone")
    for positions, own in spread(value, axes, strata, depth):
        if isinstance(own, Fraction) and all(running):  # as in a matrix, which may be large
            yield Member(family, positions), own, {}
            continue
        bindings = {p.stratum: p if axes.count(p.stratum) == 1 else None for p in positions}
        moving = iter(positions)
        whole = tuple(
            next(moving) if runs else position_of(index, strata, outer)
            for index, runs in zip(indices, running, strict=True)
        )
        yield Member(family, whole), own, {**outer, **bindings}
