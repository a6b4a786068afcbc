"""What a pickle holds: public classes and plain data, so that no later layout can break it.

What was given is stored, such as a model as it was written. What was derived from it, such as a
proof, is a cached property, and is worked out anew when it is wanted.
"""

from collections.abc import Mapping
from dataclasses import fields
from functools import cached_property
from importlib import import_module
from typing import Any, ClassVar

from symseir.frozen import FrozenDict

_MARK = "symseir record"
# The records that a pickle may hold. These names and their fields are part of the format.
_HOMES = {
    "AdaptiveCheck": "symseir.studies.adaptive_check",
    "Check": "symseir.studies.check",
    "Ladder": "symseir.studies.order",
    "LemmaFile": "symseir.statements.lemma_files",
    "Multistep": "symseir.methods.multistep.method",
    "Nonstandard": "symseir.methods.nonstandard",
    "Origin": "symseir.models.reader.series",
    "Patankar": "symseir.methods.linearly_implicit",
    "Position": "symseir.expressions.indices",
    "Rosenbrock": "symseir.methods.linearly_implicit",
    "Rung": "symseir.studies.order",
    "RungeKutta": "symseir.methods.runge_kutta",
    "SbmlOrigin": "symseir.models.source",
    "Series": "symseir.models.series",
    "SeriesData": "symseir.models.reader.series",
    "Source": "symseir.models.source",
    "Tableau": "symseir.methods.tableau",
    "TableauFamily": "symseir.methods.parametric.family",
}


def plain(value: Any) -> Any:
    """With each record as a tuple of a mark, its name and its fields."""
    kind = type(value)
    if _HOMES.get(kind.__name__) == kind.__module__:
        own = {each.name: getattr(value, each.name) for each in fields(value)}
        return _MARK, kind.__name__, plain(own)
    if kind is FrozenDict:
        return _MARK, "FrozenDict", plain(dict(value))
    if kind is dict:
        return {key: plain(each) for key, each in value.items()}
    return kind(map(plain, value)) if kind in (list, tuple) else value


def restored(value: Any) -> Any:
    kind = type(value)
    if kind is tuple and len(value) == 3 and isinstance(value[0], str) and value[0] == _MARK:
        name, own = value[1], restored(value[2])
        if name == "FrozenDict":
            return FrozenDict(own)
        return getattr(import_module(_HOMES[name]), name)(**own)
    if kind is dict:
        return {key: restored(each) for key, each in value.items()}
    return kind(map(restored, value)) if kind in (list, tuple) else value


class Pickled:
    """`_derived_from` names the input of a cached property, if older pickles lack that input."""

    _derived_from: ClassVar[Mapping[str, str]] = {}

    def __getstate__(self) -> Any:
        return plain(self._without_derived(vars(self)))

    def __setstate__(self, state: Any) -> None:
        vars(self).update(restored(self._without_derived(state)))

    def _without_derived(self, state: Mapping[str, Any]) -> dict[str, Any]:
        return {
            name: value
            for name, value in state.items()
            if not isinstance(getattr(type(self), name, None), cached_property)
            or self._derived_from.get(name, name) not in state
        }
