"""A Model as a TOML file."""

import re
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import sympy
import tomli_w

from symseir.base.conversion import from_sympy
from symseir.base.numbers import exact, exact_text
from symseir.base.printing import text_of

if TYPE_CHECKING:
    from symseir.models.model import Model


def toml_of(model: "Model") -> str:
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
        return (
            " -> ".join(str(side or "") for side in key).strip()
            if isinstance(key, tuple)
            else str(key)
        )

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
