"""SBML core, translated into the sections of a model file."""

import re
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import partial
from typing import Any

from symseir.errors import InputError, located, unknown
from symseir.expressions.numbers import exact, exact_text
from symseir.expressions.spelling import NAME
from symseir.models.sbml.mathml import bare, number_text
from symseir.models.sbml.quantities import Quantities, members_of, stated_stoichiometry

_SECTIONS = ("initial", "parameters", "definitions", "flows", "equations", "outputs")

_Part = tuple[str, str, str, Callable[[], str]]


class Translation(Quantities):
    """`refusals` holds what could not be translated, which matters only if something uses it.

    `ids` gives the id behind each name from whose value something else may have been worked out.
    """

    def __init__(self, libsbml: Any, model: Any, overrides: Mapping[str, str]) -> None:
        super().__init__(libsbml, model, overrides)
        self.ids = {self.name(x): x for x in self.things if self.name(x) != x or x in self.changed}
        self.ids |= {name: name for name in self.amounts.values()}
        self.refusals: dict[str, InputError] = {}
        self.sections: dict[str, Any] = {key: {} for key in _SECTIONS}
        self.events: list[dict[str, Any]] = []
        if model.getNumConstraints():
            self.notes.append(
                "The SBML constraints do not change the equations and are not checked."
            )
        self._translate()
        own = (name for names in self.locals.values() for name in names.values())
        known = [*self.things, *self.amounts.values(), *own]
        for name in self.overrides:
            if name not in known:
                raise unknown("name", name, known)

    def _translate(self) -> None:
        for home, key, place, translate in self._parts():
            try:
                with located(place):
                    self.sections[home][key] = bare(translate())
            except InputError as error:
                if home == "initial" or home == "equations":
                    raise
                self.refusals[key.partition("(")[0]] = error
        for x, reaction in self.reactions.items():
            with located(f"reaction {x}"):
                self._add_reaction(reaction)
        for x in self.things:
            if self.is_species(x) and (x not in self.states or x in self.amounts):
                self.sections["outputs"][self.name(x)] = self.name(x)

    def drop_unused(self) -> None:
        sections, used = self.sections, self.used_names()
        for name, refusal in self.refusals.items():
            if name in used:
                raise refusal
            self.notes.append(f"Left out, because no equation depends on it: {refusal}.")
        for home in ("parameters", "definitions"):
            sections[home] = {
                k: v for k, v in sections[home].items() if k.partition("(")[0] in used
            }

    def _parts(self) -> Iterator[_Part]:
        """For each entry: its section, its key, its place in the SBML, and how to write it."""
        for function in self.model.getListOfFunctionDefinitions():
            names = [function.getArgument(k).getName() for k in range(function.getNumArguments())]
            key = f"{self.function(function.getId())}({', '.join(map(self.name, names)) or '_'})"
            place = f"function {function.getId()}"
            yield "definitions", key, place, partial(self.math, function.getBody())
        for x in self.things:
            yield from self._parts_of(x)

    def _parts_of(self, x: str) -> Iterator[_Part]:
        name = self.name(x)
        if x in self.assigned:
            yield "definitions", name, f"rule for {x}", partial(self.math, self.assigned[x])
            return
        is_fixed = (self.is_volume(x) or self.is_stoichiometry(x)) and x not in self.changed
        home = "initial" if x in self.states else "definitions" if is_fixed else "parameters"
        if x in self.amounts:
            volume = self.volume_of(x) or ""
            yield home, self.amounts[x], x, lambda: f"({self.start(x)})*{self.at_start(volume)}"
            yield "definitions", name, x, lambda: f"{self.amounts[x]}/{self.name(volume)}"
        else:
            yield home, name, x, partial(self.start, x)
        if x in self.driven:
            yield "equations", name, f"rate rule for {x}", partial(self.math, self.driven[x])

    def _add_reaction(self, reaction: Any) -> None:
        if reaction.isSetFast() and reaction.getFast():
            raise InputError("fast reactions are not supported")
        sections, rate = self.sections, self.rate(reaction.getId())
        for x, name in self.locals[reaction.getId()].items():
            with located(f"local parameter {x}"):
                local = reaction.getKineticLaw().getParameter(x)
                if name in self.overrides or local.isSetValue():
                    value = self.overrides.get(name) or number_text(local.getValue())
                    sections["parameters"][name] = bare(value)
                else:
                    self.refusals[name] = InputError(
                        f"reaction {reaction.getId()}: local parameter {x}: it has no value; "
                        f"give it one, as with --set {name}=1"
                    )
        sections["definitions"][self.name(reaction.getId())] = bare(rate)  # what its id stands for
        changes, formulas = self._changes_by(reaction)
        scales = {self._scale(x) for x in changes}
        if len(scales) == 1 and not formulas:
            key = f"{self._side(changes, -1)} -> {self._side(changes, 1)}".strip()
            whole, known = bare(rate + scales.pop()), sections["flows"].get(key, [])
            rates = [known, whole] if isinstance(known, str) else [*known, whole]
            sections["flows"][key] = rates if known else whole
            return
        for x, change in (*changes.items(), *formulas):  # no one amount moves
            before = sections["equations"].get(self.stored(x), "0")
            after = f"{before} + ({change})*{rate}{self._scale(x)}"
            sections["equations"][self.stored(x)] = after.removeprefix("0 + ")

    def _side(self, changes: Mapping[str, Fraction], sign: int) -> str:
        counts = {self.stored(x): abs(k) for x, k in changes.items() if k * sign > 0}
        return " + ".join(x if k == 1 else f"{exact_text(k)}*{x}" for x, k in counts.items())

    def _changes_by(self, reaction: Any) -> tuple[dict[str, Fraction], list[tuple[str, str]]]:
        """The stoichiometries that are numbers, netted, and those that are formulas."""
        changes: dict[str, Fraction] = {}
        formulas = []
        for sign, member in members_of(reaction):
            x = member.getSpecies()
            if not self.is_species(x):
                raise unknown("species", x, filter(self.is_species, self.things))
            if x not in self.states or x in self.driven:
                continue
            if formula := self._stoichiometry_formula(member):
                formulas.append((x, formula if sign > 0 else f"-{formula}"))
            else:
                count = exact(re.sub("[()]", "", stated_stoichiometry(member)))
                changes[x] = changes.get(x, 0) + sign * count
        return {x: change for x, change in changes.items() if change}, formulas

    def _stoichiometry_formula(self, member: Any) -> str | None:
        if member.isSetStoichiometryMath():
            return self.math(member.getStoichiometryMath().getMath())
        ways = (self.ruled, self.driven, self.firsts, self.changed, self.overrides)
        return self.name(member.getId()) if any(member.getId() in way for way in ways) else None

    def _scale(self, x: str) -> str:
        """From a reaction's extent to the unit of what is stepped."""
        factor = self.things[x].getConversionFactor() or self.model.getConversionFactor()
        scale = f"*{self.name(factor)}" if factor else ""
        volume = None if x in self.amounts else self.volume_of(x)
        return f"{scale}/{self.name(volume)}" if volume else scale

    def used_names(self, roots: str | None = None) -> set[str]:
        """Those that the text `roots` needs, or else the whole model."""
        sections = self.sections
        texts = {
            k.partition("(")[0]: v
            for home in ("parameters", "definitions")
            for k, v in sections[home].items()
        }
        homes = ("initial", "flows", "equations", "outputs")
        whole = [str(v) for home in homes for v in sections[home].values()]
        whole += (f"{event['when']} {event['set']}" for event in self.events)
        pending, used = whole if roots is None else [roots], set[str]()
        while pending:
            found = set(re.findall(rf"(?<![\w.]){NAME}", pending.pop())) - used
            used |= found
            pending += [texts[name] for name in found if name in texts]
        return used
