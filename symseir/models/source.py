"""Source: a model as it was written, with the data of its series read in."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import sympy

from symseir.errors import InputError, located, quoted
from symseir.expressions.numbers import Real, exact, positive
from symseir.expressions.spelling import NAME
from symseir.frozen import FrozenDict
from symseir.models.scope import name_of, not_a_formula
from symseir.models.series_reader import SeriesData, read_series

MAX_ENTRIES = 100_000
DEFAULT_T_END = 100
SECTIONS = (
    "initial",
    "parameters",
    "definitions",
    "flows",
    "equations",
    "ranges",
    "series",
    "outputs",
)


@dataclass(frozen=True)
class SbmlOrigin:
    """Another value may change the order of the events, so the file is kept to translate anew."""

    text: str
    overrides: FrozenDict[str, str]
    # The SBML id behind each name that the translation made up, such as k_initial.
    ids: FrozenDict[str, str] = field(default_factory=FrozenDict)


@dataclass(frozen=True)
class Source:
    """The keys and sections of a model file. `folder` is where its methods and data are found."""

    sections: FrozenDict[str, FrozenDict[Any, Any]]
    name: str
    description: str
    t_end: Fraction
    methods: tuple[str, ...]
    folder: Path
    notes: tuple[str, ...] = ()
    sbml: SbmlOrigin | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any], folder: str | Path = ".") -> "Source":
        """From the keys and sections that a file or a caller gives."""
        sections = FrozenDict(
            (key, _section(key, given.get(key), Path(folder))) for key in SECTIONS
        )
        blank = cls(sections, "model", "", Fraction(DEFAULT_T_END), (), Path(folder))
        return blank.with_settings(**{k: v for k, v in given.items() if k not in SECTIONS})

    def with_settings(self, **settings: Any) -> "Source":
        """With another name, description, t_end or methods."""
        for key in ("name", "description"):
            if not isinstance(settings.get(key, ""), str):
                raise InputError(f"{key} must be text in quotes, not {quoted(settings[key])}")
        methods = settings.get("methods", self.methods)
        if not isinstance(methods, list | tuple) or not all(isinstance(m, str) for m in methods):
            raise InputError('methods must be a list of names, such as ["euler", "ssprk33"]')
        return replace(
            self,
            name=settings.get("name", self.name),
            description=settings.get("description", self.description),
            t_end=positive(settings.get("t_end", self.t_end), "t_end"),
            methods=tuple(methods),
        )

    def until(self, t_end: Real | None) -> "Source":
        return self if t_end is None else self.with_settings(t_end=t_end)

    def with_sections(self, sections: Mapping[str, Any]) -> "Source":
        return replace(self, sections=Source.of(sections, self.folder).sections)


def place_of(section: str, key: Any) -> str:
    is_plain = re.fullmatch(NAME, str(key)) and len(str(key)) < 60
    return f"[{section}] {key if is_plain else quoted(key)}"


def key_text(key: Any) -> str:
    """The key of a flow may be a pair of compartments, either of which may be None."""
    if isinstance(key, tuple):
        return " -> ".join(str(side or "") for side in key).strip()
    return str(key)


def _section(section: str, entries: Any, folder: Path) -> FrozenDict[Any, Any]:
    if entries is not None and not isinstance(entries, Mapping):
        raise InputError(
            f"{section} must be a section, [{section}], with a line name = value for each entry"
        )
    if len(entries or {}) > MAX_ENTRIES:
        raise InputError(f"[{section}] has more than the limit of {MAX_ENTRIES:,} entries")
    frozen = {}
    for key, value in (entries or {}).items():
        with located(place_of(section, key)):
            if section != "series":
                frozen[key] = _frozen(value)
            elif isinstance(value, SeriesData):
                frozen[key] = value
            else:
                frozen[key] = read_series(name_of(key), value, folder)
    return FrozenDict(frozen)


def _frozen(value: Any) -> Any:
    """A number becomes exact here: the float 0.1 means 1/10, and must compare as that."""
    if value is None or isinstance(value, str | sympy.Expr | sympy.logic.boolalg.Boolean):
        return value
    if isinstance(value, list | tuple):
        return tuple(map(_frozen, value))
    if isinstance(value, Mapping | bool):
        raise not_a_formula(value)
    return exact(value)
