"""A model as a TOML file."""

import re
from collections.abc import Collection, Mapping
from fractions import Fraction
from functools import partial
from typing import Any

import sympy
import tomli_w

from symseir.expressions.conversion import from_sympy
from symseir.expressions.numbers import exact_text
from symseir.expressions.printer import Printer, text_of
from symseir.models.reader.builder import build_system
from symseir.models.source import Source, key_text


def toml_of(source: Source) -> str:
    """A file that stands alone: the data of any other file is written into it."""
    system = build_system(source)
    system.require_numbers()
    written = partial(_written, declared=system.declared_names)
    data: dict[str, Any] = {"name": source.name, "description": source.description}
    data |= {"t_end": written(source.t_end), "methods": list(source.methods)}
    data["strata"] = {name: list(labels) for name, labels in source.strata.items()}
    for name, section in source.sections.items():
        data[name] = (
            {} if name == "series" else {key_text(k): written(v) for k, v in section.items()}
        )
    for symbol, series in system.series.items():
        member = system.strata.members.get(symbol.name)
        data["series"][member.key if member else symbol.name] = {
            "interpolation": series.interpolation,
            "times": written(series.times),
            "values": written(series.values),
        }
    data["events"] = [
        {
            key: value if key in ("name", "initially") else written(value)
            for key, value in each.items()
        }
        for each in source.events
    ]
    data["theorem"] = {key: written(each) for key, each in source.theorem.items()}
    notes = "".join(f"# {' '.join(note.split())}\n" for note in source.notes)
    if source.sbml and source.sbml.written_in:
        names = ", ".join(source.sbml.written_in)
        notes += (
            f"# The starts of {names} are written into other values, which will not follow them.\n"
        )
    return notes + tomli_w.dumps({key: value for key, value in data.items() if value})


def _written(value: Any, declared: Collection[str]) -> Any:
    """A TOML number where that is exact, and otherwise text."""
    if isinstance(value, tuple):
        return [_written(each, declared) for each in value]
    if isinstance(value, Mapping):
        return {key_text(key): _written(each, declared) for key, each in value.items()}
    if isinstance(value, sympy.Basic):
        is_condition = isinstance(value, sympy.logic.boolalg.Boolean) and not value.is_Symbol
        value = (Printer().condition if is_condition else text_of)(from_sympy(value, declared))
    text = value if isinstance(value, str) else exact_text(value)
    if re.fullmatch(r"-?\d{1,15}", text):
        return int(text)
    is_short = re.fullmatch(r"-?\d+\.?\d*(e[-+]?\d{1,2})?", text)
    return float(text) if is_short and Fraction(repr(float(text))) == Fraction(text) else text
