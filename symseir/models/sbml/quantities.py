"""What each id of an SBML model stands for: how it varies, its name here, and its start.

A species' id means an amount if hasOnlySubstanceUnits is set, and otherwise a concentration.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cached_property
from typing import Any

from symseir.errors import InputError, unknown
from symseir.expressions.grammar import BUILT_IN_FUNCTIONS, MAX_CHARACTERS, MAX_DEPTH
from symseir.models.sbml.mathml import CLOCK, MathWriter, bare, ids_in, number_text

_RESERVED = {"t", "and", "or"}

Namer = Callable[[str], str]


def members_of(reaction: Any) -> Iterator[tuple[int, Any]]:
    yield from ((-1, member) for member in reaction.getListOfReactants())
    yield from ((1, member) for member in reaction.getListOfProducts())


def assignments_of(event: Any) -> dict[str, Any]:
    """Level 3 lets any formula be missing, and then that part does nothing."""
    if event.getTrigger() is None or not event.getTrigger().isSetMath():
        return {}
    found = event.getListOfEventAssignments()
    return {each.getVariable(): each.getMath() for each in found if each.isSetMath()}


class Quantities:
    """`things` have values. `states` are those that a reaction or a rate rule moves.

    A concentration changes with its volume, while the amount stays. So where the volume varies,
    `amounts` names the amount that is kept in the place of the species.
    """

    def __init__(self, libsbml: Any, model: Any, overrides: Mapping[str, str]) -> None:
        self.libsbml, self.model, self.overrides = libsbml, model, overrides
        self.notes: list[str] = []
        self.reactions = {each.getId(): each for each in model.getListOfReactions()}
        self.things = {thing.getId(): thing for thing in self._things() if thing.getId()}
        self._read_formulas()
        functions = [each.getId() for each in model.getListOfFunctionDefinitions()]
        self._taken = {*self.things, *self.reactions, *functions, *_RESERVED}
        self._renamed = {x: self.fresh(x) for x in sorted(_RESERVED)}
        self._functions = {x: self.fresh(x) for x in functions if x in BUILT_IN_FUNCTIONS}
        self.locals = {x: self._locals_of(each) for x, each in self.reactions.items()}
        self.states = list(filter(self._is_state, self.things))
        self.amounts = {x: self.fresh(f"{x}_amount") for x in self.things if self._is_diluted(x)}
        self._starting: list[str] = []
        self.written_in: set[str] = set()  # those whose start stands in other values as a number

    def _things(self) -> Iterator[Any]:
        yield from self.model.getListOfCompartments()
        yield from self.model.getListOfSpecies()
        yield from self.model.getListOfParameters()
        for reaction in self.model.getListOfReactions():
            yield from (member for _, member in members_of(reaction))

    def _read_formulas(self) -> None:
        rules = [rule for rule in self.model.getListOfRules() if rule.isSetMath()]
        if any(rule.isAlgebraic() for rule in rules):
            raise InputError("algebraic rules are not supported; solve it for one variable")
        self.ruled = {r.getVariable(): r.getMath() for r in rules if r.isAssignment()}
        self.assigned = {x: rule for x, rule in self.ruled.items() if x not in self.overrides}
        self.driven = {r.getVariable(): r.getMath() for r in rules if r.isRate()}
        firsts = self.model.getListOfInitialAssignments()
        self.firsts = {each.getSymbol(): each.getMath() for each in firsts if each.isSetMath()}
        self.changed = {x for e in self.model.getListOfEvents() for x in assignments_of(e)}
        for x in sorted({*self.ruled, *self.driven, *self.firsts, *self.changed} - {*self.things}):
            raise unknown("id", x, self.things, "A rule, an assignment or an event sets it.")

    @cached_property
    def _unsigned(self) -> set[str]:
        """Species, volumes and constants from 0 up, unless a formula gives their values."""
        laws = filter(None, (each.getKineticLaw() for each in self.reactions.values()))
        own = (law.getParameter(k) for law in laws for k in range(law.getNumParameters()))
        values = [(p.getId(), p.getValue()) for p in (*own, *self.model.getListOfParameters())]
        given = {*self.ruled, *self.driven, *self.firsts, *self.changed}
        given |= {x for x, text in self.overrides.items() if not text.replace(".", "").isdigit()}
        return {*self.things, *dict(values)} - given - {x for x, value in values if value < 0}

    def _locals_of(self, reaction: Any) -> dict[str, str]:
        law = reaction.getKineticLaw()
        own = map(law.getParameter, range(law.getNumParameters())) if law else ()
        return {each.getId(): self.fresh(f"{reaction.getId()}_{each.getId()}") for each in own}

    def fresh(self, name: str) -> str:
        """A name that nothing else has, or will have."""
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def name(self, x: str) -> str:
        return self._renamed.get(x, x)

    def function(self, x: str) -> str:
        return self._functions.get(x) or self.name(x)

    def stored(self, x: str) -> str:
        """The name of the number that is stepped, or that an event sets."""
        return self.amounts.get(x) or self.name(x)

    def math(self, node: Any, name: Namer | None = None, time: str = "t") -> str:
        writer = MathWriter(
            self.libsbml, name or self.name, self.function, self.notes, time, self._unsigned
        )
        text = writer.value(node)
        if len(text) > MAX_CHARACTERS:
            raise InputError(
                f"written out, it is longer than the limit of {MAX_CHARACTERS:,} characters"
            )
        return text

    def condition(self, node: Any) -> str:
        return MathWriter(self.libsbml, self.name, self.function, self.notes).condition(node)

    def rate(self, reaction: str, name: Namer | None = None, time: str = "t") -> str:
        """In amount for each unit of time. A local parameter hides whatever has its id."""
        law, own = self.reactions[reaction].getKineticLaw(), self.locals[reaction]
        if law is None or not law.isSetMath():
            raise InputError("it has no kinetic law; give it one")
        return self.math(law.getMath(), lambda x: own.get(x) or (name or self.name)(x), time)

    def is_species(self, x: str) -> bool:
        return isinstance(self.things.get(x), self.libsbml.Species)

    def is_volume(self, x: str) -> bool:
        return isinstance(self.things[x], self.libsbml.Compartment)

    def is_stoichiometry(self, x: str) -> bool:
        return isinstance(self.things[x], self.libsbml.SpeciesReference)

    def volume_of(self, x: str) -> str | None:
        """The id of the volume in which x is a concentration, if it is one."""
        if not self.is_species(x):
            return None
        species, home = self.things[x], self.things[x].getCompartment()
        if home not in self.things or not self.is_volume(home):
            raise InputError(f"{x}: its compartment {home} is not declared")
        has_room = self.things[home].getSpatialDimensionsAsDouble() != 0
        return str(home) if has_room and not species.getHasOnlySubstanceUnits() else None

    def _is_state(self, x: str) -> bool:
        if x in self.driven or x in self.ruled or not self.is_species(x):
            return x in self.driven
        return not (self.things[x].getBoundaryCondition() or self.things[x].getConstant())

    def _is_diluted(self, x: str) -> bool:
        """A rule speaks of the concentration itself, whatever the volume does."""
        volume = None if x in self.ruled or x in self.driven else self.volume_of(x)
        return volume is not None and self.varies(volume)

    def reads(self, ids: Collection[str]) -> set[str]:
        """These ids, and all on which their values depend at a given moment."""
        found, pending = set[str](), list(ids)
        while pending:
            if (x := pending.pop()) in found:
                continue
            found.add(x)
            if x in self.assigned:
                pending += ids_in(self.libsbml, self.assigned[x])
            elif x in self.reactions and (law := self.reactions[x].getKineticLaw()):
                pending += ids_in(self.libsbml, law.getMath()) - self.locals[x].keys()
            elif x not in self.ruled and x not in self.driven and (volume := self.volume_of(x)):
                pending.append(volume)
        return found

    def varies(self, x: str) -> bool:
        return not self.reads([x]).isdisjoint([*self.states, *self.changed, CLOCK])

    def at_start(self, x: str) -> str:
        """An id at t = 0: constants keep their names, and the rest are written out."""
        if not self.varies(x):
            return self.name(x)
        self.written_in |= {x} - {*self.assigned, *self.reactions}
        return f"({self.start(x)})"

    def start(self, x: str) -> str:
        if x in self._starting or len(self._starting) > MAX_DEPTH:
            raise InputError(f"the start of {x} depends on itself, or on too long a chain")
        self._starting.append(x)
        try:
            return bare(self._start(x))
        finally:
            self._starting.pop()

    def _start(self, x: str) -> str:
        if self.amounts.get(x) in self.overrides:
            if x in self.overrides:
                raise InputError(f"give either {x} or {self.amounts[x]}, not both")
            return f"({self.overrides[self.amounts[x]]})/{self.at_start(self.volume_of(x) or '')}"
        if x in self.overrides:
            return self.overrides[x]
        if x in self.reactions:
            return self.rate(x, self.at_start, "0")
        if (formula := self.assigned.get(x) or self.firsts.get(x)) is not None:
            return self.math(formula, self.at_start, "0")
        return self._stated_quantity(x) if self.is_species(x) else self._stated_value(x)

    def _stated_value(self, x: str) -> str:
        thing = self.things[x]
        if self.is_stoichiometry(x):
            return stated_stoichiometry(thing)
        if not self.is_volume(x):
            if not thing.isSetValue():
                raise InputError(f"it has no value; give it one, as with --set {x}=1")
            return number_text(thing.getValue())
        if not thing.isSetSize():
            self.notes.append(f"The compartment {x} has no size, which is taken as 1.")
        return number_text(thing.getSize()) if thing.isSetSize() else "1"

    def _stated_quantity(self, x: str) -> str:
        species, is_concentration = self.things[x], self.volume_of(x) is not None
        if not (species.isSetInitialAmount() or species.isSetInitialConcentration()):
            raise InputError("it has no initial amount or concentration; give it one")
        if species.isSetInitialAmount():
            value, sign = number_text(species.getInitialAmount()), "/" if is_concentration else ""
        else:
            value = number_text(species.getInitialConcentration())
            sign = "" if is_concentration else "*"
        return f"{value}{sign}{self.at_start(species.getCompartment())}" if sign else value


def stated_stoichiometry(member: Any) -> str:
    if member.getLevel() > 2 and not member.isSetStoichiometry():
        raise InputError(f"the stoichiometry of {member.getSpecies()} is missing; give it one")
    count, parts = number_text(member.getStoichiometry()), member.getDenominator()
    return count if parts == 1 else f"({count}/{parts})"
