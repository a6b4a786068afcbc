"""A model with strata, with each family shown once."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np
import sympy

from symseir.expressions.indices import family_of, without_indices
from symseir.expressions.nodes import Symbol
from symseir.expressions.numbers import decimal_text
from symseir.frozen import FrozenDict
from symseir.models.events import written_value
from symseir.models.flows import Flow
from symseir.models.reader.series import SeriesData
from symseir.models.strata import Strata
from symseir.models.system import System
from symseir.report.document import Code, Line
from symseir.running.trajectory import Trajectory

MAX_VALUES = 16
_TITLES = {"initial": "start", "series": "series"}

Item = TypeVar("Item")


def firsts(items: Iterable[Item], text: Callable[[Item], str]) -> list[tuple[Item, int]]:
    """The first of those whose texts differ only in their labels, and how many others there are."""
    groups: dict[str, list[Item]] = {}
    for item in items:
        groups.setdefault(without_indices(text(item)), []).append(item)
    return [(first, len(others)) for first, *others in groups.values()]


def written_rows(strata: Strata) -> list[Sequence[Line]]:
    rows: list[Sequence[Line]] = [
        ["stratum", f"{name}: {', '.join(_shortened(labels))}"]
        for name, labels in strata.labels.items()
    ]
    for section, key, value in strata.written:
        sign = "' =" if section == "equations" else ":" if section == "flows" else " ="
        title = _TITLES.get(section, section.removesuffix("s"))
        rows.append([title, Code(f"{key}{sign} {_value_text(value)}")])
    return rows


def _shortened(labels: Sequence[str]) -> Sequence[str]:
    return labels if len(labels) <= MAX_VALUES else [*labels[:3], "…", labels[-1]]


def _value_text(value: Any) -> str:
    leaves = _leaves(value)
    if any(isinstance(leaf, SeriesData) for leaf in leaves):
        return "data"
    if len(leaves) <= MAX_VALUES:
        return written_value(value)
    if not all(isinstance(leaf, Fraction) for leaf in leaves):
        return f"{len(leaves):,} formulas or values"
    return f"{len(leaves):,} values from {decimal_text(min(leaves))} to {decimal_text(max(leaves))}"


def _leaves(value: Any) -> list[Any]:
    is_list = type(value) is tuple
    return [leaf for each in value for leaf in _leaves(each)] if is_list else [value]


def flows_and_moves(system: System) -> list[Flow]:
    return [*system.flows, *(move for event in system.events for move in event.moves)]


def by_families(system: System) -> tuple[list[Symbol], list[Flow]]:
    """The compartments and flows of a diagram. A flow within one family, as in ageing, is none."""
    family = {x: sympy.Symbol(family_of(x.name)) for x in system.compartments}
    flows = []
    for flow in flows_and_moves(system):
        changes: dict[Symbol, Fraction] = {}
        for x, change in flow.changes.items():
            changes[family[x]] = changes.get(family[x], 0) + change
        flows.append(replace(flow, changes=FrozenDict((x, k) for x, k in changes.items() if k)))
    return list(dict.fromkeys(family.values())), flows


def summed(run: Trajectory, strata: Strata, over: Sequence[str]) -> Trajectory:
    groups = strata.summed(run.names, over)
    y = np.array([sum(run[name] for name in names) for names in groups.values()])
    return replace(run, names=tuple(groups), y=y)


def most_telling(names: list[str], derived: Collection[str], most: int) -> list[str]:
    """Where there is no room for all, sums stand for the members of their families."""
    for kept in (
        names,
        [x for x in names if x in derived or family_of(x) not in derived],
        [x for x in names if family_of(x) == x or family_of(x) not in derived],
    ):
        if len(kept) <= most:
            return kept
    chosen = sorted(kept, key=lambda x: (family_of(x) != x, x not in derived))[:most]
    return [x for x in kept if x in chosen]
