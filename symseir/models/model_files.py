"""From a bundled name or a path to a Source."""

import os
import re
from collections.abc import Mapping
from fractions import Fraction
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from symseir.collector import without_collections
from symseir.errors import InputError, located, unknown
from symseir.expressions.numbers import Real, positive
from symseir.files.bundled import DERIVATIONS
from symseir.files.text import parse_toml, read_text
from symseir.models.overrides import with_values
from symseir.models.reader.builder import sparse_system
from symseir.models.sbml.reader import read_sbml
from symseir.models.source import DEFAULT_T_END, SECTIONS, Source

_SETTINGS = ("name", "description", "t_end", "methods")
_KEYS = (*_SETTINGS, *SECTIONS, "strata", "events", "theorem")


@cache
def bundled_models() -> Mapping[str, Path]:
    return {path.stem: path for path in sorted(DERIVATIONS.glob("*.toml"))}


def read_model(
    name: str | os.PathLike[str],
    values: Mapping[Any, Any] | None = None,
    t_end: Real | None = None,
) -> Source:
    """A bundled name, or the path of a TOML or SBML file. What is returned does build.

    t_end is replaced before the file is checked, since a series must reach only the new one.
    """
    bundled, span = bundled_models(), None if t_end is None else positive(t_end, "t_end")
    path = bundled[name] if isinstance(name, str) and name in bundled else Path(name)
    if not os.path.isfile(path) and not path.suffix and len(path.parts) < 2:
        raise unknown("model", name, bundled, "Give a name from `symseir models`, or a path.")
    with located(name):
        text = read_text(path)
        if not text.strip():
            raise InputError("the file is empty; `symseir new` writes one to start from")
        if values and _is_sbml(text):  # they go in at once, for they may be what the file lacks
            return _source_of(text, path, span, values)
        # Data may lie in another file, which may have changed.
        has_others = re.search("externalModelDefinition" if _is_sbml(text) else r"file\b", text)
        source = (_source_of if has_others else _remembered_source)(text, path, span)
    if not values:
        return source
    with located(f"{name}, with the values given"):
        source = with_values(source, values)
        sparse_system(source)
    return source


def _is_sbml(text: str) -> bool:
    return text.lstrip().startswith("<")


@without_collections()
def _source_of(
    text: str, path: Path, t_end: Fraction | None, values: Mapping[Any, Any] | None = None
) -> Source:
    span = {} if t_end is None else {"t_end": t_end}
    if _is_sbml(text):
        source = read_sbml(text, values or {}, t_end or Fraction(DEFAULT_T_END), path.parent)
        source = source.with_settings(name=path.stem, **span)
    else:
        source = Source.of({"name": path.stem, **_keys_of(text), **span}, path.parent)
    sparse_system(source)
    return source


_remembered_source = lru_cache(maxsize=8)(_source_of)


def _keys_of(text: str) -> dict[str, Any]:
    data = parse_toml(text)
    for key, value in data.items():
        if key not in _KEYS:
            raise unknown("section" if isinstance(value, dict) else "key", key, _KEYS)
        # In TOML, a line below a section's title belongs to that section.
        for setting in _SETTINGS if isinstance(value, dict) else ():
            if setting in value and len(re.findall(rf"\b{setting}\b", text)) == 1:
                raise InputError(f"[{key}] {setting}: move this line above the first section")
        listed = value.get("events") if isinstance(value, dict) else None
        if isinstance(listed, list) and any(isinstance(each, dict) for each in listed):
            raise InputError(f"[{key}] events: move this line above the first section")
    return data
