"""A model with other values."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

import sympy

from symseir.errors import InputError, unknown
from symseir.expressions.nodes import rational
from symseir.expressions.numbers import exact
from symseir.frozen import FrozenDict
from symseir.models.building import build_system
from symseir.models.sbml import read_sbml
from symseir.models.scope import signature_of
from symseir.models.source import Source
from symseir.models.system import System

_PLAIN_NUMBER = r"-?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?(/[0-9]+)?"


def with_values(source: Source, values: Mapping[Any, Any]) -> Source:
    """With other parameters, definitions or starting values."""
    if not values:
        return source
    if source.sbml:
        by_id = {source.sbml.ids.get(str(name), name): value for name, value in values.items()}
        anew = read_sbml(source.sbml.text, {**source.sbml.overrides, **by_id})
        return replace(source, sections=anew.sections, notes=anew.notes, sbml=anew.sbml)
    sections = {key: dict(section) for key, section in source.sections.items()}
    homes = {
        signature_of(key)[0]: (section, key)
        for section in ("initial", "parameters", "definitions", "series")
        for key in sections[section]
    }
    for key, value in values.items():
        name, arguments = signature_of(key)
        if name in homes:
            _move_in(sections, homes[name], key, value)
        elif arguments and name in build_system(source).abstract_names:
            sections["definitions"][key] = value
        else:
            raise unknown("name", name, homes)
    return source.with_sections(sections)


def _move_in(
    sections: dict[str, dict[Any, Any]], home: tuple[str, Any], key: Any, value: Any
) -> None:
    """A function is a definition, and a series that is given a number becomes a parameter."""
    section, old_key = home
    if signature_of(key)[1]:
        del sections[section][old_key]
        sections["definitions"][key] = value
    elif section == "series" and not isinstance(value, Mapping):
        del sections[section][old_key]
        sections["parameters"][old_key] = value
    else:
        sections[section][old_key] = value


def system_to_run(source: Source, values: Mapping[Any, Any]) -> System:
    """The equations of `with_values(source, values)`, in next to no time where only numbers change.

    The flows then stay as they were split for the old numbers. That is the same model, since a
    flow may run backwards, but a proof could find a longer step with flows that are split anew.
    """
    system = build_system(source)
    parameters, start = dict(system.parameters), dict(system.start)
    tied = tied_names(source)
    for key, value in values.items():
        x, number = sympy.Symbol(str(key)), _plain_number(value)
        if number is None or x.name in tied or not (x in parameters or x in start):
            return build_system(with_values(source, values))
        (parameters if x in parameters else start)[x] = rational(number)
    revised = replace(system, parameters=FrozenDict(parameters), start=FrozenDict(start))
    revised.require_nonnegative_start()
    return revised


def tied_names(source: Source) -> set[str]:
    """In SBML, other values may have been worked out from the start of whatever varies."""
    return {*build_system(source).compartment_names, *source.sbml.ids} if source.sbml else set()


def _plain_number(value: Any) -> Fraction | None:
    """None for a formula, and for a bad value, whose error the long way then names."""
    if re.fullmatch(_PLAIN_NUMBER, str(value)):
        with suppress(InputError):
            return exact(value)
    return None
