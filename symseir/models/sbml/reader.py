"""An SBML document as a Source."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import Any

import sympy

from symseir.expressions.numbers import exact, exact_text
from symseir.expressions.printer import text_of
from symseir.expressions.spelling import normal_text
from symseir.frozen import FrozenDict
from symseir.models.sbml.documents import document_of, flattened
from symseir.models.sbml.events import add_events
from symseir.models.sbml.sections import Translation
from symseir.models.source import SbmlOrigin, Source


def read_sbml(
    text: str, values: Mapping[Any, Any], t_end: Fraction, folder: Path = Path()
) -> Source:
    overrides = {normal_text(str(name)): _value_text(value) for name, value in values.items()}
    return _translated(SbmlOrigin(flattened(text, folder), FrozenDict(overrides)), t_end)


def _value_text(value: Any) -> str:
    if isinstance(value, sympy.Basic):
        return text_of(value)
    return value if isinstance(value, str) else exact_text(exact(value))


@lru_cache(maxsize=8)
def _translated(origin: SbmlOrigin, t_end: Fraction) -> Source:
    libsbml, document = document_of(origin.text)
    translation = Translation(libsbml, document.getModel(), origin.overrides)
    add_events(translation, t_end)
    translation.drop_unused()
    about = {"events": translation.events, "description": document.getModel().getName()}
    origin = replace(
        origin, ids=FrozenDict(translation.ids), written_in=tuple(sorted(translation.written_in))
    )
    notes = tuple(dict.fromkeys(translation.notes))
    return replace(Source.of(translation.sections | about), notes=notes, sbml=origin)
