"""An SBML document as a Model."""

import re
from collections.abc import Mapping
from typing import Any

from symseir.base.errors import InputError, import_extra
from symseir.base.numbers import Real
from symseir.models.model import DEFAULT_T_END, Model
from symseir.models.sbml_events import add_events
from symseir.models.sbml_sections import Translation

_DISPLAY_PACKAGES = {"layout", "render", "l3v2extendedmath"}


def read_sbml(
    text: str, name: str, values: Mapping[str, Any] | None = None, t_end: Real = DEFAULT_T_END
) -> Model:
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
    translation = Translation(libsbml, document.getModel(), dict(values or {}))
    add_events(translation)
    translation.drop_unused()
    model = Model(
        **translation.sections, name=name, description=document.getModel().getName(), t_end=t_end
    )
    model._notes = tuple(translation.notes)
    # Another value may change the order of the events, so the file is translated anew.
    model._reload = lambda more, end: read_sbml(text, name, {**(values or {}), **more}, end)
    return model
