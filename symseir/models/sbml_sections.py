"""SBML core, translated into the sections of a model file.

A species' column is what its id means in SBML's formulas: an amount if hasOnlySubstanceUnits is
set, and otherwise a concentration. A reaction's rate is in amount for each unit of time.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import Any

from symseir.errors import InputError, located, unknown
from symseir.expressions.grammar import BUILT_IN_FUNCTIONS, MAX_CHARACTERS
from symseir.expressions.numbers import exact, exact_text
from symseir.expressions.spelling import NAME
from symseir.models.mathml import MathWriter, bare, number_text

_RESERVED = {"t", "and", "or"}


class Translation:
    """`refusals` holds what could not be translated, which matters only if something uses it."""

    def __init__(self, libsbml: Any, model: Any, overrides: Mapping[str, str]) -> None:
        self.libsbml, self.model, self.notes = libsbml, model, list[str]()
        kinds = (
            model.getListOfCompartments(),
            model.getListOfSpecies(),
            model.getListOfParameters(),
        )
        self.things = {thing.getId(): thing for kind in kinds for thing in kind}
        self.overrides = overrides
        self.ids = {self.name(x): x for x in self.things if self.name(x) != x}
        self.assigned = {r.getVariable(): r for r in model.getListOfRules() if r.isAssignment()}
        self.assigned = {x: rule for x, rule in self.assigned.items() if x not in overrides}
        self.driven = {r.getVariable(): r for r in model.getListOfRules() if r.isRate()}
        self._refuse_what_is_unsupported()
        self.states = list(filter(self._is_state, self.things))
        self.changed = {
            a.getVariable() for e in model.getListOfEvents() for a in e.getListOfEventAssignments()
        }
        self.refusals: dict[str, InputError] = {}
        self.local_names: list[str] = []
        self.sections: dict[str, Any] = {
            key: {}
            for key in ("initial", "parameters", "definitions", "flows", "equations", "outputs")
        }
        self._translate()
        known = [*self.things, *self.local_names]
        for name in self.overrides:
            if name not in known:
                raise unknown("name", name, known)

    def _is_species(self, x: str) -> bool:
        return self.model.getSpecies(x) is not None

    def _is_state(self, x: str) -> bool:
        """Does a rate rule or a reaction move it?"""
        if x in self.driven:
            return True
        thing = self.things[x]
        is_free = self._is_species(x) and not self.model.getRule(x)
        return is_free and not (thing.getBoundaryCondition() or thing.getConstant())

    def _refuse_what_is_unsupported(self) -> None:
        model = self.model
        if any(rule.isAlgebraic() for rule in model.getListOfRules()):
            raise InputError("algebraic rules are not supported; solve it for one variable")
        if model.getNumConstraints():
            self.notes.append(
                "The SBML constraints do not change the equations and are not checked."
            )
        for reaction in model.getListOfReactions():
            if reaction.isSetFast() and reaction.getFast():
                raise InputError(f"reaction {reaction.getId()}: fast reactions are not supported")
        targets = [
            *self.assigned,
            *self.driven,
            *(a.getSymbol() for a in model.getListOfInitialAssignments()),
        ]
        for x in targets:
            if x not in self.things:
                raise InputError(f"{x}: a rule or assignment for a stoichiometry is not supported")
            rule = model.getRule(x) if model.getCompartment(x) else None
            if rule and (rule.isRate() or not rule.getMath().isNumber()):
                raise InputError(f"compartment {x}: a volume that changes is not supported")

    def fresh(self, name: str, taken: Any = ()) -> str:
        while name in _RESERVED or name in taken:
            name += "_"
        return name

    def name(self, x: str) -> str:
        return self.fresh(x, self.things) if x in _RESERVED else x

    def _function(self, name: str) -> str:
        return self.fresh(name, BUILT_IN_FUNCTIONS)

    def math(self, node: Any, name: Callable[[str], str] | None = None, time: str = "t") -> str:
        text = MathWriter(self.libsbml, name or self.name, self._function, time).value(node)
        if len(text) > MAX_CHARACTERS:
            raise InputError(
                f"written out, it is longer than the limit of {MAX_CHARACTERS:,} characters"
            )
        return text

    def condition(self, node: Any) -> str:
        return MathWriter(self.libsbml, self.name, self._function).condition(node)

    def _at_start(self, x: str) -> str:
        """An identifier at t = 0: constants keep their names, and the rest are written out."""
        varies = x in self.states or x in self.assigned or x in self.changed
        return f"({self._start(x)})" if varies else self.name(x)

    def _start(self, x: str) -> str:
        if x in self.overrides:
            return self.overrides[x]
        thing, source = self.things[x], self.assigned.get(x) or self.model.getInitialAssignment(x)
        if source is not None:
            return bare(self.math(source.getMath(), self._at_start, "0"))
        if not self._is_species(x):
            is_volume = self.model.getCompartment(x) is not None
            if is_volume and not thing.isSetSize():
                self.notes.append(f"The compartment {x} has no size, which is taken as 1.")
                return "1"
            if not is_volume and not thing.isSetValue():
                raise InputError("it has no value; give it one")
            return bare(number_text(thing.getSize() if is_volume else thing.getValue()))
        if not (thing.isSetInitialAmount() or thing.isSetInitialConcentration()):
            raise InputError("it has no initial amount or concentration; give it one")
        volume = self.name(thing.getCompartment())
        if thing.isSetInitialAmount():
            amount = number_text(thing.getInitialAmount())
            return f"{amount}/{volume}" if self._is_concentration(x) else amount
        concentration = number_text(thing.getInitialConcentration())
        return concentration if self._is_concentration(x) else f"{concentration}*{volume}"

    def _is_concentration(self, x: str) -> bool:
        species = self.things[x]
        home = self.things.get(species.getCompartment())
        if home is None:
            raise InputError(f"its compartment {species.getCompartment()} is not declared")
        return not species.getHasOnlySubstanceUnits() and home.getSpatialDimensionsAsDouble() != 0

    def _translate(self) -> None:
        sections, refusals = self.sections, self.refusals
        for home, key, place, translate in self._parts():
            try:
                with located(place):
                    sections[home][key] = bare(translate())
            except InputError as error:
                if home == "initial" or home == "equations":
                    raise
                refusals[key.partition("(")[0]] = error
        for reaction in self.model.getListOfReactions():
            with located(f"reaction {reaction.getId()}"):
                self._add_reaction(reaction)
        for x in self.things:
            if self._is_species(x) and x not in self.states:
                sections["outputs"][self.name(x)] = self.name(x)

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

    def _parts(self) -> Iterator[tuple[str, str, str, Callable[[], str]]]:
        """For each entry: its section, its key, its place in the SBML, and how to write it."""
        for function in self.model.getListOfFunctionDefinitions():
            names = [function.getArgument(k).getName() for k in range(function.getNumArguments())]
            key = f"{self._function(function.getId())}({', '.join(map(self.name, names)) or '_'})"
            body = function.getBody()
            yield "definitions", key, f"function {function.getId()}", lambda: self.math(body)  # noqa: B023
        for x in self.things:
            if x in self.assigned:
                rule = self.assigned[x].getMath()
                yield "definitions", self.name(x), f"rule for {x}", lambda: self.math(rule)  # noqa: B023
                continue
            is_volume = self.model.getCompartment(x) is not None
            home = "initial" if x in self.states else "definitions" if is_volume else "parameters"
            yield home, self.name(x), x, lambda: self._start(x)  # noqa: B023
            if x in self.driven:
                rule = self.driven[x].getMath()
                yield "equations", self.name(x), f"rate rule for {x}", lambda: self.math(rule)  # noqa: B023

    def _add_reaction(self, reaction: Any) -> None:
        law, sections = reaction.getKineticLaw(), self.sections
        if law is None:
            raise InputError("it has no kinetic law; give it one")
        local = {}
        for parameter in map(law.getParameter, range(law.getNumParameters())):
            local[parameter.getId()] = self.fresh(
                f"{reaction.getId()}_{parameter.getId()}", self.things
            )
            with located(f"local parameter {parameter.getId()}"):
                value = self.overrides.get(local[parameter.getId()]) or number_text(
                    parameter.getValue()
                )
            sections["parameters"][local[parameter.getId()]] = bare(value)
        self.local_names += local.values()
        rate = self.math(law.getMath(), lambda x: local.get(x) or self.name(x))
        sections["definitions"][self.name(reaction.getId())] = bare(rate)  # what its id stands for
        changes = self._changes_by(reaction)
        scales = {x: self._scale(x) for x in changes}
        if len(set(scales.values())) == 1:
            key = f"{self._side(changes, -1)} -> {self._side(changes, 1)}".strip()
            whole, known = bare(rate + next(iter(scales.values()))), sections["flows"].get(key, [])
            rates = [known, whole] if isinstance(known, str) else [*known, whole]
            sections["flows"][key] = rates if known else whole
            return
        for x, scale in scales.items():  # no one amount moves, so these are terms of equations
            before = sections["equations"].get(self.name(x), "0")
            after = f"{before} + ({changes[x]})*{rate}{scale}"
            sections["equations"][self.name(x)] = after.removeprefix("0 + ")

    def _side(self, changes: Mapping[str, Fraction], sign: int) -> str:
        counts = {self.name(x): abs(k) for x, k in changes.items() if k * sign > 0}
        return " + ".join(x if k == 1 else f"{exact_text(k)}*{x}" for x, k in counts.items())

    def _changes_by(self, reaction: Any) -> dict[str, Fraction]:
        changes: dict[str, Fraction] = {}
        for sign, members in (
            (-1, reaction.getListOfReactants()),
            (1, reaction.getListOfProducts()),
        ):
            for member in members:
                if member.isSetStoichiometryMath():
                    raise InputError("stoichiometryMath is not supported; give a number")
                x = member.getSpecies()
                if x not in self.things:
                    raise unknown("species", x, self.things)
                if member.isSetId():
                    self.sections["definitions"][member.getId()] = number_text(
                        member.getStoichiometry()
                    )
                if x in self.states and x not in self.driven:
                    count = (
                        exact(number_text(member.getStoichiometry()).strip("()"))
                        / member.getDenominator()
                    )
                    changes[x] = changes.get(x, 0) + sign * count
        return {x: change for x, change in changes.items() if change}

    def _scale(self, x: str) -> str:
        """From a reaction's extent to the species' own unit."""
        species = self.things[x]
        factor = species.getConversionFactor() or self.model.getConversionFactor()
        scale = f"*{self.name(factor)}" if factor else ""
        volume = self.name(species.getCompartment())
        return f"{scale}/{volume}" if self._is_concentration(x) else scale

    def used_names(self, roots: Any = None) -> set[str]:
        sections = self.sections
        texts = {
            k.partition("(")[0]: v
            for home in ("parameters", "definitions")
            for k, v in sections[home].items()
        }
        homes = ("initial", "flows", "equations", "outputs")
        pending = [roots] if roots else [str(v) for home in homes for v in sections[home].values()]
        used: set[str] = set()
        while pending:
            found = set(re.findall(rf"(?<![\w.]){NAME}", pending.pop())) - used
            used |= found
            pending += [texts[name] for name in found if name in texts]
        return used
