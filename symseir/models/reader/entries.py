"""The entries of a section, with each family spread out into its members."""

import re
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from symseir.errors import InputError, located
from symseir.expressions.indices import (
    BRACKETS,
    Bindings,
    Labels,
    PastTheEnd,
    indices_of,
    member_name,
    position_of,
)
from symseir.expressions.numbers import exact
from symseir.expressions.spelling import NAME, normal_text
from symseir.models.reader.scope import Indexed, MemberName
from symseir.models.source import key_text, place_of
from symseir.models.strata import Member, axes_of, members_of, require_few, spread

Parts = list[tuple[Fraction, str]]  # what a flow adds to each name that its key holds


class Entry(NamedTuple):
    place: str
    key: Any
    value: Any
    member: Member | None = None


def entries_of(
    section: str, given: Mapping[Any, Any], strata: Labels, outer: Bindings | None = None
) -> list[Entry]:
    """A key for fewer members overrides one for more, as S["75+"] does S[age]."""
    outer, depth = outer or {}, section in ("ranges", "incidence")
    found: list[tuple[int, Entry]] = []  # each with the number of members that its key names
    for key, value in given.items():
        with located(place := place_of(section, key)):
            if "[" not in str(key):
                found.append((0, Entry(place, key, Indexed.of(value, outer))))
                continue
            require_few([x for x in axes_of(key, strata) if x not in outer], strata, len(found))
            members = list(members_of(key, value, strata, outer, depth))
        for member, own, bindings in members:
            entry = Entry(place, MemberName(member.name), Indexed.of(own, bindings), member)
            found.append((len(members), entry))
    return _without_overridden(found)


def _without_overridden(found: list[tuple[int, Entry]]) -> list[Entry]:
    """A member stays where its widest key puts it."""
    if len({entry.key for _, entry in found}) == len(found):
        return [entry for _, entry in found]
    by_name: dict[str, list[tuple[int, Entry]]] = {}
    for size, entry in found:
        by_name.setdefault(entry.key if entry.member else "", []).append((size, entry))
    kept = []
    for _, entry in found:
        rivals = sorted(by_name[entry.key], key=lambda each: each[0]) if entry.member else []
        if len(rivals) > 1 and rivals[0][0] == rivals[1][0]:
            raise InputError(f"{rivals[1][1].place}: {entry.key} is given twice; remove one")
        if not rivals or rivals[-1][1] is entry:
            place, key, value, _ = rivals[0][1] if rivals else entry
            kept.append(Entry(place, key, value, entry.member))
    return kept


def flows_of(
    key: Any, value: Any, strata: Labels, outer: Bindings | None = None
) -> Iterator[tuple[Parts, Any]]:
    """Each flow that a key stands for, with its rate. One that runs past the end is left out."""
    outer, parts = outer or {}, _parts_of(key)
    axes = axes_of(key_text(key), strata, is_flow=True)
    if not isinstance(value, tuple):  # a list runs over all, and `outer` picks from it
        axes = [axis for axis in axes if axis not in outer]
    require_few(axes, strata)
    several = value if isinstance(value, tuple) and not axes else [value]
    for positions, rate in (each for own in several for each in spread(own, axes, strata)):
        if any(outer.get(each.stratum, each) != each for each in positions):
            continue
        bindings = {**outer, **{each.stratum: each for each in positions}}
        try:
            named = [(k, _named(name, brackets, strata, bindings)) for k, name, brackets in parts]
        except PastTheEnd:
            continue
        yield named, Indexed.of(rate, bindings)


def _named(name: str, brackets: str, strata: Labels, bindings: Bindings) -> str:
    labels = [position_of(i, strata, bindings).label for i in indices_of(brackets) if brackets]
    return member_name(name, labels) if brackets else name


@lru_cache(maxsize=256)
def _parts_of(key: Any) -> list[tuple[Fraction, str, str]]:
    """The weight, the name and the brackets of each. Brackets are set aside: they may hold a +."""
    text = normal_text(key_text(key))
    brackets = iter(re.findall(BRACKETS, text))
    sides = re.split("-+>", re.sub(rf"\s*{BRACKETS}", "\0", text.replace("\0", " ")))
    if len(sides) != 2 or not "".join(sides).strip():
        raise InputError('write a flow as "S -> I", "-> S" or "S ->"')
    parts = []
    for sign, side in zip((-1, 1), sides, strict=True):
        for part in side.split("+") if side.strip() not in ("", "0", "∅") else []:
            counted = re.fullmatch(rf"\s*([\d./]+(?:e-\d+)?)\s*\*?\s*({NAME}\0?)\s*", part)
            name = counted[2] if counted else part.strip()
            own = next(brackets) if name.endswith("\0") else ""
            weight = sign * exact(counted[1] if counted else 1)
            parts.append((weight, name.removesuffix("\0"), own))
    return parts
