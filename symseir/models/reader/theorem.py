"""The section [theorem]: the functions that a theorem leaves open, and its hypotheses."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from symseir.errors import InputError, located, quoted, unknown
from symseir.expressions.grammar import free_indices, parse_tree, with_double_equals
from symseir.expressions.indices import every_position, family_of
from symseir.expressions.nodes import ZERO, Choice, Comparison, Expr, Symbol, nodes_of, symbols_of
from symseir.frozen import FrozenDict
from symseir.models.reader.builder import Builder, build_system
from symseir.models.reader.scope import Indexed, name_of
from symseir.models.source import Source
from symseir.models.system import System


@dataclass(frozen=True)
class OpenSystem:
    """`bodies` has a call of each open function, with the model's own formula for it if any.

    A hypothesis holds for all values ≥ 0 of the `arguments` in it.
    """

    system: System
    bodies: FrozenDict[Expr, Expr | None]
    given: tuple[Expr, ...]
    arguments: tuple[Symbol, ...]


class OpenReader:
    """Reads formulas in a model's own names, with its open functions left open."""

    def __init__(self, source: Source) -> None:
        self.system = build_system(source)
        abstract = _abstract_names(source, self.system)
        nodes = nodes_of(self.system.equations.values())
        self.undefined = {f.func: len(f.args) for f in nodes if isinstance(f, AppliedUndef)}
        self._source, self._abstract = source, abstract
        self.system = self.builder.system() if abstract else self.system

    @cached_property
    def builder(self) -> Builder:
        return Builder(self._source, self._abstract)

    def read(self, value: Any, is_condition: bool = True) -> Iterator[Expr]:
        """An undeclared name is a new symbol. An index runs over its stratum."""
        builder, scope, axes = self.builder, self.builder.scope, []
        scope.functions |= {f.__name__: count for f, count in self.undefined.items()}
        if isinstance(value, str):
            value = with_double_equals(value)
            axes = [name for name in free_indices(value) if name in builder.strata]
            names = list(self._names_in(parse_tree(value)))
        elif isinstance(value, sympy.logic.boolalg.Boolean if is_condition else sympy.Expr):
            names = [x.name for x in value.free_symbols]
        else:
            raise InputError(
                "write a relation, such as p <= 1" if is_condition else "write a formula"
            )
        taken = {"t", "pi", "π", *scope.functions, *builder.axes, *builder.strata, *scope.names}
        scope.names |= {x: sympy.Symbol(x) for x in names if x not in taken}
        for positions in every_position(axes, builder.strata):
            bound = Indexed.of(value, {each.stratum: each for each in positions})
            yield scope.written_out(scope.read(bound, is_condition=is_condition))

    def _names_in(self, tree: Any) -> Iterator[str]:
        yield from (str(each.children[0]) for each in tree.find_data("name"))
        for each in tree.find_data("member"):  # the start of a member, as S_0[age]
            family, axes = str(each.children[0]).removesuffix("_0"), self.builder.axes
            if family != each.children[0] and family in axes:
                axes.setdefault(f"{family}_0", axes[family])
                own = (x for x in self.system.compartment_names if family_of(x) == family)
                yield from (x.replace(family, f"{family}_0", 1) for x in own)


@lru_cache(maxsize=8)
def open_system(source: Source) -> OpenSystem:
    reader, bodies, given = OpenReader(source), dict[Expr, Expr | None](), list[Expr]()
    system, undefined = reader.system, reader.undefined
    if source.theorem:
        bodies = {f: body for f, body in reader.builder.scope.bodies.items() if not f.is_Symbol}
        for value in source.theorem.get("given", ()):
            with located(f"[theorem] given {quoted(value)}"):
                given += (each for read in reader.read(value) for each in _comparisons(read))
                _require_own_arguments(given, system)
    for f, count in undefined.items():
        letters = ["x"] if count == 1 else [f"x_{k + 1}" for k in range(count)]
        bodies[f(*(sympy.Symbol(name, complex=True) for name in letters))] = None
    arguments = _arguments_in(given, system, undefined)
    return OpenSystem(system, FrozenDict(bodies), tuple(given), arguments)


def _require_own_arguments(given: list[Expr], system: System) -> None:
    """f(y), for a definition f(x), would be about one number y, which is hardly what is meant."""
    formal = {each.name: each.arguments for each in system.definitions}
    known = {"t", *system.declared_names, *(x.name for own in formal.values() for x in own)}
    for call in (node for node in nodes_of(given) if isinstance(node, AppliedUndef)):
        for value, own in zip(call.args, formal.get(call.name, ()), strict=False):
            if value.is_Symbol and value.name not in known and not value.name.endswith("_0"):
                raise InputError(
                    f"the argument of {call.name} is called {own.name}. Write that for every "
                    f"value, or declare {value.name} as a parameter for one"
                )


def _arguments_in(
    given: list[Expr], system: System, undefined: Collection[Expr]
) -> tuple[Symbol, ...]:
    """A function without a definition has whichever arguments a hypothesis gives it."""
    own = [x for each in system.definitions for x in each.arguments]
    own += [x for call in nodes_of(given) if call.func in undefined for x in call.args]
    names = (x.name for x in own if x.is_Symbol and x.name not in {*system.declared_names, "t"})
    return tuple(map(sympy.Symbol, dict.fromkeys(names)))


def _abstract_names(source: Source, system: System) -> set[str]:
    """A function that has no definition, a series and a parameter are open as it is."""
    defined = {family_of(each.name) for each in system.definitions}
    others = [
        *system.abstract_names,
        *(family_of(x.name) for x in (*system.series, *system.parameters)),
    ]
    names = set()
    for text in source.theorem.get("abstract", ()):
        with located("[theorem] abstract"):
            names.add(name := name_of(re.split(r"[(\[]", text)[0].strip()))
            if name not in defined and name not in others:
                raise unknown("definition", name, sorted(defined), "Name it in [definitions].")
    return names & defined


def _comparisons(condition: Expr) -> Iterator[Expr]:
    if isinstance(condition, Choice) and condition.args[2] == ZERO:
        yield from _comparisons(condition.args[0])
        yield from _comparisons(condition.args[1])
    elif isinstance(condition, Comparison) and symbols_of(condition) | condition.atoms(
        AppliedUndef
    ):
        yield condition
    else:
        raise InputError(
            "write a relation of some name, with <, <=, =, >= or >, such as 0 <= p <= 1"
        )
