"""The section [theorem]: the functions that a theorem leaves open, and its hypotheses."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import lru_cache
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


@lru_cache(maxsize=8)
def open_system(source: Source) -> OpenSystem:
    system, bodies = build_system(source), dict[Expr, Expr | None]()
    abstract = _abstract_names(source, system)
    calls = (node for node in nodes_of(system.equations.values()) if isinstance(node, AppliedUndef))
    undefined = {call.func: len(call.args) for call in calls}
    given: list[Expr] = []
    if source.theorem:
        builder = Builder(source, abstract)
        system = builder.system() if abstract else system
        bodies = {f: body for f, body in builder.scope.bodies.items() if not f.is_Symbol}
        builder.scope.functions |= {f.__name__: count for f, count in undefined.items()}
        for value in source.theorem.get("given", ()):
            with located(f"[theorem] given {quoted(value)}"):
                given += _hypotheses(builder, value, system)
    for f, count in undefined.items():
        letters = ["x"] if count == 1 else [f"x_{k + 1}" for k in range(count)]
        bodies[f(*(sympy.Symbol(name, complex=True) for name in letters))] = None
    arguments = _arguments_in(given, system, undefined)
    return OpenSystem(system, FrozenDict(bodies), tuple(given), arguments)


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


def _hypotheses(builder: Builder, value: Any, system: System) -> Iterator[Expr]:
    """A name that the model does not declare is a new symbol. An index runs over its stratum."""
    scope, axes = builder.scope, []
    if isinstance(value, str):
        value = with_double_equals(value)
        tree = parse_tree(value)
        axes = [name for name in free_indices(value) if name in builder.strata]
        names = [str(each.children[0]) for each in tree.find_data("name")]
        for each in tree.find_data("member"):  # the start of a member, as S_0[age]
            family = str(each.children[0]).removesuffix("_0")
            if family != each.children[0] and family in builder.axes:
                builder.axes.setdefault(f"{family}_0", builder.axes[family])
                own = (x for x in system.compartment_names if family_of(x) == family)
                names += [x.replace(family, f"{family}_0", 1) for x in own]
    elif isinstance(value, sympy.logic.boolalg.Boolean):
        names = [x.name for x in value.free_symbols]
    else:
        raise InputError("write a relation, such as p <= 1")
    taken = {"t", "pi", "π", *scope.functions, *builder.axes, *builder.strata}
    scope.names |= {x: sympy.Symbol(x) for x in names if x not in scope.names and x not in taken}
    for positions in every_position(axes, builder.strata):
        bound = Indexed.of(value, {each.stratum: each for each in positions})
        yield from _comparisons(scope.written_out(scope.read(bound, is_condition=True)))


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
