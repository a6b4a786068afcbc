"""What samplers write beside their draws: Stan's extra rows, and entries of vectors by number."""

import math
import re
from collections.abc import Mapping, Sequence

from symseir.errors import InputError, quoted
from symseir.expressions.indices import member_name
from symseir.files.tables import CsvTable

Families = Mapping[str, Sequence[Sequence[str]]]  # the labels of each index
Numbered = dict[str, tuple[str, list[int]]]  # by title: a family, and the numbers after it

_NUMBERED = re.compile(r"(\w+)(\[\s*\d{1,9}(?:\s*,\s*\d{1,9})*\s*\]|(?:\.\d{1,9})+\.?)")


def rows_without_draws(table: CsvTable) -> tuple[set[int], list[str]]:
    """Their numbers, and a note for each kind."""
    if "lp__" not in table.header:
        return set(), []
    settings = dict(re.findall(r"^#\s*(\w+)\s*=\s*(\w+)", table.text[:20_000], re.MULTILINE))
    chains = _chains(table)
    if settings.get("method") == "variational" or {"log_p__", "log_g__"} <= set(table.header):
        rows, notes = _means(table, {own[0] for own in chains.values() if own})
    elif settings.get("method") == "optimize":
        rows = [number for own in chains.values() for number in own[:-1]]
        notes = _noted(rows, "the optimiser's steps before its result")
    else:
        rows = _warm_up(table, chains, settings)
        notes = _noted(rows, "Stan's warm-up")
    return {*rows, *chains}, notes


def _chains(table: CsvTable) -> dict[int, list[int]]:
    """The rows under each header, since the files of several runs may have been joined."""
    chains: dict[int, list[int]] = {table.header_row: (own := [])}
    for number, cells in table.rows():
        if cells == table.header:
            own = chains[number] = []
        else:
            own.append(number)
    return chains


def _means(table: CsvTable, firsts: set[int]) -> tuple[list[int], list[str]]:
    own = [k for k, title in enumerate(table.header) if title.endswith("__")]
    rows = [
        number
        for number, cells in table.rows()
        if number in firsts and all(re.fullmatch(r"[0.,]+([eE][-+]?0+)?", cells[k]) for k in own)
    ]
    return rows, [f"Row {k} is passed over: it is ADVI's mean, and no draw." for k in rows]


def _noted(rows: Sequence[int], what: str) -> list[str]:
    count = "1 row is" if len(rows) == 1 else f"{len(rows):,} rows are"
    return [f"{count} passed over as {what}."] if rows else []


def _warm_up(
    table: CsvTable, chains: dict[int, list[int]], settings: Mapping[str, str]
) -> list[int]:
    ends, line, position = [], 1, 0
    for found in re.finditer(r'^"?#\s*Adaptation terminated', table.text, re.MULTILINE):
        line, position = line + table.text.count("\n", position, found.start()), found.start()
        ends.append(line)
    warm_up = []
    for first, after in zip(chains, [*list(chains)[1:], math.inf], strict=True):
        inside = [end for end in ends if first < end < after]
        if len(inside) > 1 and min(chains[first], default=math.inf) < inside[0]:
            raise InputError(
                "it has the warm-up of several chains under one header; keep each chain's header, "
                "or save the draws without the warm-up"
            )
        marked = [number for number in chains[first] if inside and number < inside[0]]
        warm_up += marked if inside else chains[first][: _stated_warm_up(settings)]
    return warm_up


def _stated_warm_up(settings: Mapping[str, str]) -> int:
    """For a run without adaptation, which does not mark its end."""
    count, thin = settings.get("num_warmup", settings.get("warmup", "")), settings.get("thin", "1")
    is_saved = settings.get("save_warmup", "").lower() in ("1", "true")
    has_one = is_saved and settings.get("algorithm", "").lower() != "fixed_param"
    return math.ceil(int(count) / max(int(thin), 1)) if has_one and (count + thin).isdigit() else 0


def first_titles(families: Families) -> list[str]:
    """By which to find the header."""
    firsts = ((x, [first] * len(axes)) for x, axes in families.items() for first in "01")
    return [title for x, own in firsts for title in (member_name(x, own), ".".join([x, *own]))]


def members_by_number(header: Sequence[str], families: Families) -> dict[str, str]:
    """The member for each title such as mu.1, mu[1] or c[0,2].

    Stan counts from 1 and PyMC from 0, and the numbers may also be labels. One file counts in one
    way, so all its titles are heard, also those of other quantities.
    """
    numbered: Numbered = {
        title: (found[1], list(map(int, re.findall(r"\d+", found[2]))))
        for title in header
        if (found := _NUMBERED.fullmatch(title))
    }
    by_family: dict[str, Numbered] = {}
    for title, (family, numbers) in numbered.items():
        if len(families.get(family, ())) == len(numbers):
            by_family.setdefault(family, {})[title] = family, numbers
    readings = {
        family: [_read(own, families[family], first) for first in (0, 1, None)]
        for family, own in by_family.items()
    }
    firsts = _ways_to_count(numbered, readings)
    members: dict[str, str] = {}
    for family, own in readings.items():
        members |= _chosen(list(by_family[family]), [own[first] for first in firsts], own[2])
    return members


def _read(titles: Numbered, axes: Sequence[Sequence[str]], first: int | None) -> dict[str, str]:
    """As positions that count from `first`, or else as labels. It is empty unless all fit."""
    found = {}
    places = [
        {label: label for label in labels}
        if first is None
        else {str(k): label for k, label in enumerate(labels, first)}
        for labels in axes
    ]
    for title, (family, numbers) in titles.items():
        labels = [place.get(str(k), "") for place, k in zip(places, numbers, strict=True)]
        if not all(labels):
            return {}
        found[title] = member_name(family, labels)
    return found


def _ways_to_count(numbered: Numbered, readings: Mapping[str, list[dict[str, str]]]) -> list[int]:
    """Titles that are labels say nothing, unless to count from 1 gives the same."""
    telling = [own for own in readings.values() if not own[2] or own[2] == own[1]]
    firsts = [first for first in (0, 1) if all(own[first] for own in telling if any(own))]
    if len(firsts) < 2:
        return firsts
    others = [numbers for family, numbers in numbered.values() if family not in readings]
    if any(0 in numbers for numbers in others):
        return [0]
    is_stans = others or any(title[-1] != "]" for title in numbered)
    return [1] if is_stans or all(own[2] for own in readings.values()) else firsts


def _chosen(
    titles: list[str], by_position: list[dict[str, str]], by_label: dict[str, str]
) -> dict[str, str]:
    """A title that is a member's very name is that member, unless the file counts from 0."""
    fitting, is_named = list(filter(None, by_position)), by_label.keys() <= set(by_label.values())
    is_shifted = len(fitting) == 1 and _counts_from_one(by_label, fitting[0])
    if by_label and is_named and not is_shifted:
        return by_label
    choices = fitting if is_shifted else [*fitting, *filter(None, [by_label])]
    if not choices or any(each != choices[0] for each in choices):
        raise InputError(
            f"it is unclear which member the column {quoted(titles[-1])} is for. Number all the "
            "entries from 1, or all from 0, or give each column the name of its member"
        )
    return choices[0]


def _counts_from_one(by_label: Mapping[str, str], by_position: Mapping[str, str]) -> bool:
    """Is each label one more than its position from 0?"""

    def numbers(name: str) -> list[int]:
        return list(map(int, re.findall(r"\d+", name.partition("[")[2])))

    return bool(by_label) and all(
        [k + 1 for k in numbers(name)] == numbers(by_position[title])
        for title, name in by_label.items()
    )
