"""A model with other values."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

import sympy

from symseir.errors import InputError, located, unknown
from symseir.expressions.indices import family_of, member_name
from symseir.expressions.nodes import rational
from symseir.expressions.numbers import exact
from symseir.expressions.spelling import normal_text
from symseir.frozen import FrozenDict
from symseir.models.reader.builder import build_system, sparse_system
from symseir.models.reader.scope import signature_of
from symseir.models.sbml.reader import read_sbml
from symseir.models.source import DECLARING, Source
from symseir.models.strata import members_of
from symseir.models.system import System

_UNLIKELY_VALUE = "0.7310585786"
_PLAIN_NUMBER = r"-?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?(/[0-9]+)?"


def with_values(source: Source, values: Mapping[Any, Any]) -> Source:
    """With other parameters, definitions or starting values."""
    if not values:
        return source
    if source.sbml:
        by_id = {source.sbml.ids.get(str(name), name): value for name, value in values.items()}
        anew = read_sbml(source.sbml.text, {**source.sbml.overrides, **by_id}, source.t_end)
        return replace(
            source, sections=anew.sections, events=anew.events, notes=anew.notes, sbml=anew.sbml
        )
    sections = {key: dict(section) for key, section in source.sections.items()}
    homes = {
        _declared_name(key): (section, key) for section in DECLARING for key in sections[section]
    }
    for key, value in values.items():
        if "[" in str(key) or (source.strata and _is_a_family(key, homes)):
            _put_in_family(source, sections, key, value)
            continue
        name, arguments = signature_of(key)
        if name in homes:
            _move_in(sections, homes[name], key, value)
        elif arguments and name in build_system(source).abstract_names:
            sections["definitions"][key] = value
        else:
            raise unknown("name", name, map(family_of, homes))
    return source.with_sections(sections)


def _declared_name(key: Any) -> str:
    return normal_text(str(key)) if "[" in str(key) else signature_of(key)[0]


def _is_a_family(key: Any, homes: Mapping[str, Any]) -> bool:
    name = normal_text(str(key))
    return name not in homes and name in map(_family_in, homes)


def _keys_of(family: str, section: Mapping[Any, Any]) -> list[Any]:
    return [key for key in section if "[" in str(key) and _family_in(key) == family]


def _family_in(key: Any) -> str:
    return family_of(normal_text(str(key))).strip()


def _put_in_family(
    source: Source, sections: dict[str, dict[Any, Any]], key: Any, value: Any
) -> None:
    """The key is a member's, or q[age] for all that it runs over, or q for the whole family."""
    family, text = _family_in(key), normal_text(str(key))
    home = next((name for name in DECLARING if _keys_of(family, sections[name])), None)
    if home is None:
        known = (_family_in(k) for name in DECLARING for k in sections[name] if "[" in str(k))
        raise unknown("family", family, known)
    members, section = sparse_system(source).strata.members, sections[home]
    if text == family:
        first = next(each for each in members.values() if each.family == family)
        text = member_name(family, [position.stratum for position in first.positions])
    text = members[text].key if text in members else text

    def names(own: Any) -> set[str]:
        return {member.name for member, *_ in members_of(own, None, source.strata, {})}

    with located(key):
        wanted = names(text)
        for name in wanted - members.keys():
            raise unknown("member", name, members)
    old = [own for own in _keys_of(family, section) if names(own) <= wanted]
    # The columns keep their order, so the new key stands where the first of those did.
    entries = [
        (text, value) if k in old[:1] else (k, v) for k, v in section.items() if k not in old[1:]
    ]
    sections[home] = dict(entries) | {text: value}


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
    system = sparse_system(source)
    parameters, start = dict(system.parameters), dict(system.start)
    tied = tied_names(source)
    for key, value in values.items():
        x, number = sympy.Symbol(str(key)), _plain_number(value)
        if number is None or x.name in tied or not (x in parameters or x in start):
            return sparse_system(with_values(source, values))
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


def require_untied(source: Source, names: Collection[str]) -> None:
    """For a sweep, whose members differ in these names and in nothing else."""
    if not (source.sbml and source.sbml.written_in):  # each probe translates the file anew
        return
    for name in sorted(tied_names(source).intersection(names)):
        other = with_values(source, {name: _UNLIKELY_VALUE}).sections
        for section in DECLARING:
            for key, value in source.sections[section].items():
                if key not in names and other[section].get(key) != value:
                    raise InputError(
                        f"the file works out {key} from the start of {name}, which a sweep cannot "
                        f"do for each member; add a column for {key}, or loop over symseir.solve"
                    )
