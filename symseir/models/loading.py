"""From a bundled name or a path to a Model, and from a Model back to TOML."""

import os
import re
from fractions import Fraction
from pathlib import Path
from typing import Any

import sympy
import tomli_w

from symseir.base.conversion import from_sympy
from symseir.base.errors import InputError, located, unknown
from symseir.base.files import parse_toml, read_text
from symseir.base.numbers import exact, exact_text
from symseir.base.printing import text_of
from symseir.models.model import SECTIONS, Model

_KEYS = ("name", "description", "t_end", "methods", *SECTIONS)
_PACKAGE = Path(__file__).parent.parent


def bundled_models() -> dict[str, Path]:
    """The files of derivations/, which a wheel carries inside the package."""
    folder = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent / "derivations"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load_model(source: Any) -> Model:
    """A bundled name, or the path of a TOML or SBML file.

    >>> load_model("seir").compartments
    ('S', 'E', 'I', 'R')
    """
    if isinstance(source, Model):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError("a model is a bundled name, a path or a Model")
    bundled = bundled_models()
    path = bundled[source] if isinstance(source, str) and source in bundled else Path(source)
    if not os.path.isfile(path) and not path.suffix and len(path.parts) < 2:
        raise unknown("model", source, bundled, "Give a name from `symseir models`, or a path.")
    with located(path):
        text = read_text(path)
        if text.lstrip().startswith("<"):
            from symseir.models.sbml import read_sbml

            return read_sbml(text, path.stem)
        data = parse_toml(text)
        for key, value in data.items():
            if key not in _KEYS:
                raise unknown("section" if isinstance(value, dict) else "key", key, _KEYS)
        return Model(**{"name": path.stem, "initial": {}, **data}, folder=path.parent)


def toml_of(model: Model) -> str:
    """A model file that stands alone: series are written into it."""
    model._require_numbers()

    def plain(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return list(map(plain, value))
        if isinstance(value, sympy.Basic):
            value = text_of(from_sympy(value, model._scope.names))
        text = value if isinstance(value, str) else exact_text(exact(value))
        if re.fullmatch(r"-?\d{1,15}", text):
            return int(text)
        is_short = re.fullmatch(r"-?\d+\.?\d*(e[-+]?\d{1,2})?", text)
        return float(text) if is_short and Fraction(repr(float(text))) == Fraction(text) else text

    def key_text(key: Any) -> str:
        return " -> ".join(str(side or "") for side in key).strip() if isinstance(key, tuple) else str(key)

    data: dict[str, Any] = {"name": model.name, "description": model.description}
    data |= {"t_end": plain(model.t_end), "methods": list(model.methods)}
    for name, section in model._sections.items():
        data[name] = {} if name == "series" else {key_text(k): plain(v) for k, v in section.items()}
    for symbol, series in model._series.items():
        data["series"][symbol.name] = {
            "interpolation": "linear" if series.is_linear else "step",
            "times": plain(series.times),
            "values": plain(series.values),
        }
    notes = "".join(f"# {' '.join(note.split())}\n" for note in model._notes)
    return notes + tomli_w.dumps({key: value for key, value in data.items() if value})
