"""From a bundled name or a path to a Model."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from symseir.base.errors import InputError, located, unknown
from symseir.base.files import parse_toml, read_text
from symseir.base.grammar import normal_text
from symseir.base.numbers import Real, positive
from symseir.models.model import SECTIONS, Model

_SETTINGS = ("name", "description", "t_end", "methods")
_KEYS = (*_SETTINGS, *SECTIONS)
_PACKAGE = Path(__file__).parent.parent


def bundled_models() -> dict[str, Path]:
    """The files of derivations/, which a wheel carries inside the package."""
    folder = (
        _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent / "derivations"
    )
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load_model(source: Any) -> Model:
    """A bundled name, or the path of a TOML or SBML file.

    >>> load_model("seir").compartments
    ('S', 'E', 'I', 'R')
    """
    return load_with(source, {}, None)


def load_with(source: Any, values: Mapping[Any, Any], t_end: Real | None) -> Model:
    """t_end is replaced before the file is checked, since a series must reach only the new one."""
    if isinstance(source, Model):
        return source.with_values(values, t_end=t_end)
    if not isinstance(source, str | os.PathLike):
        raise InputError("a model is a bundled name, a path or a Model")
    bundled, span = bundled_models(), {} if t_end is None else {"t_end": positive(t_end, "t_end")}
    path = bundled[source] if isinstance(source, str) and source in bundled else Path(source)
    if not os.path.isfile(path) and not path.suffix and len(path.parts) < 2:
        raise unknown("model", source, bundled, "Give a name from `symseir models`, or a path.")
    with located(source):
        text = read_text(path)
        if text.lstrip().startswith("<"):
            from symseir.models.sbml import read_sbml

            return read_sbml(
                text, path.stem, {normal_text(str(k)): v for k, v in values.items()}, **span
            )
        data = parse_toml(text)
        for key, value in data.items():
            if key not in _KEYS:
                raise unknown("section" if isinstance(value, dict) else "key", key, _KEYS)
            # In TOML, a line below a section's title belongs to that section.
            for setting in _SETTINGS if isinstance(value, dict) else ():
                if setting in value and len(re.findall(rf"\b{setting}\b", text)) == 1:
                    raise InputError(f"[{key}] {setting}: move this line above the first section")
        model = Model(**{"name": path.stem, "initial": {}, **data, **span}, folder=path.parent)
    with located(f"{source}, with the values given"):
        return model.with_values(values)
