"""An SBML document as a Source."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import sympy

from symseir.errors import InputError, import_extra
from symseir.expressions.numbers import exact, exact_text
from symseir.expressions.printing import text_of
from symseir.expressions.spelling import normal_text
from symseir.frozen import FrozenDict
from symseir.models.sbml_events import add_events
from symseir.models.sbml_sections import Translation
from symseir.models.source import SbmlOrigin, Source

_DISPLAY_PACKAGES = {"layout", "render", "l3v2extendedmath"}


def read_sbml(text: str, values: Mapping[Any, Any]) -> Source:
    overrides = {normal_text(str(name)): _value_text(value) for name, value in values.items()}
    return _translated(SbmlOrigin(text, FrozenDict(overrides)))


def _value_text(value: Any) -> str:
    if isinstance(value, sympy.Basic):
        return text_of(value)
    return value if isinstance(value, str) else exact_text(exact(value))


@lru_cache(maxsize=8)
def _translated(origin: SbmlOrigin) -> Source:
    text = origin.text
    libsbml = import_extra("libsbml", "sbml", "python-libsbml")
    if "<!ENTITY" in text:
        raise InputError("XML entities are not supported; save the model without its DOCTYPE")
    body = re.sub(r"^\s*<\?xml.*?\?>", "", text, flags=re.S)  # it may name another encoding
    document = libsbml.readSBMLFromString('<?xml version="1.0" encoding="UTF-8"?>' + body)
    for error in map(document.getError, range(document.getNumErrors())):
        if error.isXML() or error.isFatal() or "math" in error.getCategoryAsString().lower():
            raise InputError(f"line {error.getLine()} is not valid SBML: {error.getShortMessage()}")
    if document.getModel() is None:
        raise InputError("this XML holds no SBML model")
    for prefix in re.findall(r"""(\w+):required\s*=\s*["']true""", text):
        if prefix not in _DISPLAY_PACKAGES:
            raise InputError(
                f"the SBML package {prefix} is not supported; flatten the model to core"
            )
    translation = Translation(libsbml, document.getModel(), origin.overrides)
    add_events(translation)
    translation.drop_unused()
    source = Source.of({**translation.sections, "description": document.getModel().getName()})
    origin = replace(origin, ids=FrozenDict(translation.ids))
    return replace(source, notes=tuple(translation.notes), sbml=origin)
