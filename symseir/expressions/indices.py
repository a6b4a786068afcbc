"""What stands in the brackets of S[age], S["75+"] and S[age + 1]."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from symseir.errors import InputError, quoted, unknown
from symseir.expressions.spelling import NAME

_QUOTED = r""""[^"]*"|'[^']*'"""
BRACKETS = rf"""\[(?:{_QUOTED}|[^\[\]"'])*\]"""

Labels = Mapping[str, tuple[str, ...]]  # of each stratum


class Position(NamedTuple):
    """Where an index stands."""

    stratum: str
    label: str


# None marks a stratum that a key names twice, as c[age, age] does.
Bindings = Mapping[str, Position | None]


class PastTheEnd(InputError):
    """A shifted index has left its stratum."""


class Index(NamedTuple):
    """`name` is that of a stratum or of a sum's index, if it is one; or else `text` is a label."""

    text: str
    name: str = ""
    shift: int = 0


@lru_cache(maxsize=4096)
def indices_of(brackets: str) -> tuple[Index, ...]:
    """
    >>> indices_of('[age + 1, "75+", 0-4]')[:2]
    (Index(text='age + 1', name='age', shift=1), Index(text='75+', name='', shift=0))
    """
    found = []
    for part in re.findall(rf"\s*({_QUOTED}|[^,]*?)\s*,", brackets[1:-1] + ","):
        if re.fullmatch(_QUOTED, part):
            found.append(Index(part[1:-1].strip()))
        elif named := re.fullmatch(rf"({NAME})\s*(?:([-+])\s*([0-9]{{1,6}}))?", part):
            found.append(Index(part, named[1], int(named[2] + named[3]) if named[2] else 0))
        else:
            found.append(Index(part))
    return tuple(found)


def member_name(family: str, labels: Sequence[str]) -> str:
    return f"{family}[{','.join(labels)}]"


def family_of(name: str) -> str:
    """
    >>> family_of("I[north,1]"), family_of("N")
    ('I', 'N')
    """
    return name.partition("[")[0]


def without_indices(text: str) -> str:
    """What the texts about the members of one family have in common."""
    return re.sub(r"(?<=\w)\[.*?\](?=[\s*/^),]|$)", "", text)


def position_of(index: Index, strata: Labels, bindings: Bindings) -> Position:
    if index.name in bindings:
        position = bindings[index.name]
        if position is None:
            raise InputError(
                f"{index.name} stands twice in the key, so a formula cannot use it; add a second "
                "stratum with the same labels"
            )
        return _shifted(position, index, strata) if index.shift else position
    if index.name in strata:
        raise InputError(
            f"nothing here runs over {index.name}; put it in the key, or write "
            f"sum(… for a in {index.name})"
        )
    home = next((name for name, labels in strata.items() if index.text in labels), None)
    if home is None:
        known = [*bindings, *strata, *(label for labels in strata.values() for label in labels)]
        raise unknown("stratum or label", index.text, known, "" if strata else "Add [strata].")
    return Position(home, index.text)


def _shifted(position: Position, index: Index, strata: Labels) -> Position:
    labels = strata[position.stratum]
    k = labels.index(position.label) + index.shift
    if not 0 <= k < len(labels):
        raise PastTheEnd(
            f"there is no {index.text} where {index.name} is {quoted(position.label)}; add a "
            "stratum of just those labels that have one, or write that member apart"
        )
    return Position(position.stratum, labels[k])


def every_position(axes: Sequence[str], strata: Labels) -> Iterator[tuple[Position, ...]]:
    """The last stratum runs fastest."""
    return product(*([Position(axis, label) for label in strata[axis]] for axis in axes))
