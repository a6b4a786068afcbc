"""SBML events, as [[events]] or, where they only change parameters at fixed times, as schedules."""

from collections.abc import Mapping
from copy import deepcopy
from fractions import Fraction
from itertools import permutations
from typing import Any

from sympy.utilities.iterables import connected_components

from symseir.errors import InputError, located
from symseir.models.sbml.mathml import bare, ids_in
from symseir.models.sbml.quantities import assignments_of
from symseir.models.sbml.schedules import add_schedules, fixed_times, is_a_number, require_no_delay
from symseir.models.sbml.sections import Translation


def add_events(sbml: Translation, t_end: Fraction) -> None:
    """Events that change nothing that the equations use are left out, with a note."""
    every = {
        event.getId() or f"number {k + 1}": event
        for k, event in enumerate(sbml.model.getListOfEvents())
    }
    events = _those_that_matter(sbml, every)
    sbml.notes += [
        f"The event {label} is left out: no equation depends on it."
        for label in every
        if label not in events
    ]
    for label, event in events.items():
        with located(f"event {label}"):
            require_no_delay(sbml, event)
            _require_settable(sbml, assignments_of(event))
    before = deepcopy((sbml.sections, sbml.ids))
    try:
        if not any(_diluted_by(sbml, assignments_of(event)) for event in events.values()):
            return add_schedules(sbml, events)
    except InputError:  # they are not of that simple kind
        sbml.sections, sbml.ids = before
    ordered = _whose_order_matters(sbml, events, t_end)
    for label, event in events.items():
        with located(f"event {label}"):
            sbml.events.append(_entry(sbml, label, event))
    _make_settable(sbml)
    for labels in ordered:
        _keep_apart(sbml, labels)


def _those_that_matter(sbml: Translation, events: Mapping[str, Any]) -> dict[str, Any]:
    """An event matters if it changes a name that is used. What it reads is then used too."""
    used, found = sbml.used_names() | set(map(sbml.stored, sbml.states)), set[str]()
    while new := [
        label
        for label, event in events.items()
        if label not in found and not used.isdisjoint(_targets(sbml, event))
    ]:
        found.update(new)
        for label in new:
            with located(f"event {label}"):
                trigger = sbml.condition(events[label].getTrigger().getMath())
                used |= sbml.used_names(f"{trigger} {_new_values(sbml, events[label])}")
    return {label: event for label, event in events.items() if label in found}


def _targets(sbml: Translation, event: Any) -> list[str]:
    assignments = assignments_of(event)
    return [*map(sbml.stored, [*assignments, *_diluted_by(sbml, assignments)])]


def _diluted_by(sbml: Translation, assignments: Mapping[str, Any]) -> list[str]:
    """The concentrations with a rate rule whose volume these change."""
    return [x for x in sbml.driven if _has_another_volume(sbml, x, assignments)]


def _has_another_volume(sbml: Translation, x: str, assignments: Mapping[str, Any]) -> bool:
    volume = sbml.volume_of(x)
    return volume is not None and not sbml.reads([volume]).isdisjoint(assignments)


def _require_settable(sbml: Translation, assignments: Mapping[str, Any]) -> None:
    for x in assignments:
        if x in sbml.ruled:
            raise InputError(f"it changes {x}, which a rule sets")
        if _has_another_volume(sbml, x, assignments):
            raise InputError(
                f"it changes both the concentration {x} and its volume, and SBML does not say "
                "which comes first; make the species an amount"
            )
    for x in _diluted_by(sbml, assignments):
        if sbml.volume_of(x) not in assignments:
            raise InputError(
                f"it changes the volume of {x} through a rule, which is not supported where "
                "the species has a rate rule; make the species an amount"
            )


def _new_values(sbml: Translation, event: Any) -> dict[str, str]:
    assignments, values = assignments_of(event), {}
    for x, formula in assignments.items():
        volume = f"*{sbml.name(sbml.volume_of(x) or '')}" if x in sbml.amounts else ""
        values[sbml.stored(x)] = bare(sbml.math(formula) + volume)
    for x in _diluted_by(sbml, assignments):  # the amount stays
        old = sbml.name(sbml.volume_of(x) or "")
        values[sbml.name(x)] = f"{sbml.name(x)}*{old}/({values.get(old, old)})"
    return values


def _entry(sbml: Translation, label: str, event: Any) -> dict[str, Any]:
    trigger = event.getTrigger()
    entry: dict[str, Any] = {"name": label, "when": _condition(sbml, trigger.getMath())}
    if trigger.getLevel() > 2 and not trigger.getInitialValue():
        entry["initially"] = True
    return entry | {"set": _new_values(sbml, event)}


def _condition(sbml: Translation, formula: Any) -> str:
    """The time equals a constant just as it reaches it."""
    text = bare(sbml.condition(formula))
    is_equation = formula.getType() == sbml.libsbml.AST_RELATIONAL_EQ
    if is_equation and formula.getNumChildren() == 2:
        clock, other = sorted(
            map(formula.getChild, (0, 1)), key=lambda side: sbml.math(side) != "t"
        )
        if sbml.math(clock) == "t" and not any(map(sbml.varies, ids_in(sbml.libsbml, other))):
            return f"t >= {sbml.math(other)} and {sbml.math(other)} >= 0"
    return text


def _whose_order_matters(
    sbml: Translation, events: Mapping[str, Any], t_end: Fraction
) -> list[list[str]]:
    """Ours fire all at once, from the values before. SBML's fire one by one.

    That is the same unless a later one looks again at what an earlier one changed. Each list has
    such events, with those that may set them off: as long as these fire one at a time, there is
    no order to choose.
    """
    changes, watches = _changes_and_watches(sbml, events)
    pairs = []
    for first, second in permutations(events, 2) if any(watches.values()) else ():
        shared = changes[first] & watches[second]
        meeting = shared and _do_meet(sbml, events[first], events[second], t_end)
        if meeting:
            raise InputError(
                f"the order of the events {first} and {second} may matter, through {min(shared)}; "
                'priorities, persistent="false" and useValuesFromTriggerTime="false" are '
                "supported only where it cannot"
            )
        pairs += [(first, second)] if shared and meeting is None else []
    involved = list(dict.fromkeys(label for pair in pairs for label in pair))
    for label in involved:  # it grows on the way
        watched = sbml.reads(ids_in(sbml.libsbml, events[label].getTrigger().getMath()))
        causes = [other for other in events if other != label and changes[other] & watched]
        pairs += [(label, cause) for cause in causes]
        involved += [cause for cause in causes if cause not in involved]
    return list(connected_components((involved, pairs)))


def _changes_and_watches(
    sbml: Translation, events: Mapping[str, Any]
) -> tuple[dict[str, set[str]], dict[str, set[str]]]:
    """What each event changes, and what it looks at again when its turn has come."""
    ranked = sum(e.isSetPriority() and e.getPriority().isSetMath() for e in events.values()) > 1
    changes, watches = {}, {}
    for label, event in events.items():
        assignments, trigger = assignments_of(event), event.getTrigger()
        changes[label] = {*assignments, *_diluted_by(sbml, assignments)}
        again = [trigger.getMath()] if ranked or not trigger.getPersistent() else []
        again += [] if event.getUseValuesFromTriggerTime() else assignments.values()
        read = [x for each in again for x in ids_in(sbml.libsbml, each)]
        # A new concentration becomes an amount by the volume that there is by then.
        read += [sbml.volume_of(x) or "" for x in assignments if ranked and x in sbml.amounts]
        watches[label] = sbml.reads(read)
    return changes, watches


def _do_meet(sbml: Translation, first: Any, second: Any, t_end: Fraction) -> bool | None:
    """None if only a run can tell, which may also be given a later end."""
    one, other = (sbml.condition(event.getTrigger().getMath()) for event in (first, second))
    try:
        shared = dict(fixed_times(sbml, first)).keys() & dict(fixed_times(sbml, second)).keys()
    except InputError:
        return True if one == other else None
    return min(shared) <= t_end or None if shared else False


def _keep_apart(sbml: Translation, labels: list[str]) -> None:
    """Each sets one parameter to a value of its own, so a run stops if two fire together."""
    name = sbml.fresh("order_of_events")
    sbml.sections["parameters"][name] = "0"
    for number, entry in enumerate(sbml.events, start=1):
        entry["set"] |= {name: str(number)} if entry["name"] in labels else {}
    sbml.notes.append(
        f"The order of the events {', '.join(labels)} may matter. Each sets {name}, so that a run "
        "stops if two of them fire together."
    )


def _make_settable(sbml: Translation) -> None:
    """We can set only a parameter that is a number. One with a formula has it until it is set."""
    parameters = sbml.sections["parameters"]
    for name in dict.fromkeys(name for event in sbml.events for name in event["set"]):
        if name not in parameters or is_a_number(parameters[name]):
            continue
        latest, is_set = sbml.fresh(f"{name}_latest"), sbml.fresh(f"{name}_is_set")
        first = parameters.pop(name)
        sbml.sections["definitions"][name] = f"piecewise({latest}, {is_set} > 0, {first})"
        parameters |= {latest: "0", is_set: "0"}
        for event in sbml.events:
            if name in event["set"]:
                event["set"] |= {latest: event["set"].pop(name), is_set: "1"}
