"""A model in which every parameter, every start and t_end is a symbol."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, count

import sympy
from sympy.core.function import AppliedUndef

from symseir.errors import InputError, located, unknown
from symseir.expressions.indices import family_of
from symseir.expressions.nodes import (
    TIME,
    ZERO,
    Above,
    AtLeast,
    Comparison,
    Expr,
    Symbol,
    by_name,
    is_finite_real,
    nodes_of,
    rational,
    rewriter,
    substitute,
    symbols_of,
)
from symseir.expressions.printer import InOrder
from symseir.expressions.terms import symbolic_term, to_expression, to_term
from symseir.frozen import FrozenDict
from symseir.kernel.invariance import Invariance
from symseir.models.flows import Flow
from symseir.models.reader.theorem import OpenSystem
from symseir.models.system import System
from symseir.statements.translation import cancelled_in, quotient_by


@dataclass(frozen=True)
class SymbolicModel:
    """`values` has what the model states for each symbol, and `kept` what was written in instead.

    A series is an open function of time. `flows` only guide the search.
    """

    system: System
    equations: FrozenDict[Symbol, Expr]
    flows: tuple[Flow, ...]
    cancelled: tuple[Expr, ...]
    start: FrozenDict[Symbol, Expr]
    t_end: Expr
    values: FrozenDict[Symbol, Expr | None]
    kept: FrozenDict[Symbol, Expr]
    bodies: FrozenDict[Expr, Expr | None]
    given: tuple[Expr, ...]
    arguments: tuple[Symbol, ...]

    @cached_property
    def free(self) -> frozenset[Symbol]:
        return frozenset([*self.start, TIME, *self.arguments])

    @cached_property
    def taken_names(self) -> frozenset[str]:
        symbols = chain(self.values, self.kept, self.arguments, *map(symbols_of, self.given))
        names = chain(self.system.declared_names, (x.name for x in (*symbols, *self.bodies)))
        return frozenset(map(family_of, names))

    def statement(self, hypotheses: Iterable[Expr]) -> Invariance:
        """With no region and no step yet. The model's own hypotheses come last."""
        return Invariance(
            name=self.system.name,
            compartments=tuple(map(to_term, self.start)),
            start=tuple(map(symbolic_term, self.start.values())),
            equations=tuple(map(symbolic_term, self.equations.values())),
            cancelled=tuple(quotient_by(symbolic_term(each)) for each in self.cancelled),
            arguments=tuple(map(to_term, self.arguments)),
            given=tuple(map(symbolic_term, dict.fromkeys([*hypotheses, *self.given]))),
        )


def symbolic_model(opened: OpenSystem, keep: Collection[str] = ()) -> SymbolicModel:
    system = opened.system
    starts = {x: _start_symbol(system, x) for x in system.compartments}
    t_end = _unused(system, "t_end", "")
    values = _stated_values(system, starts) | {t_end: rational(system.t_end)}
    kept = _kept(keep, values, {x.name: name for x, name in starts.items()})
    changes = kept | {x: sympy.Function(x.name)(TIME) for x in system.series}

    def written(expr: Expr) -> Expr:
        found = substitute(expr, changes)
        if not is_finite_real(found):
            raise InputError("with the values that are kept, a formula divides by zero")
        return found

    arguments = _arguments(opened)
    bodies = {
        substitute(call, changes | arguments): body and written(substitute(body, arguments))
        for call, body in opened.bodies.items()
    }
    cancelled = (written(each) for each in cancelled_in(system))
    return SymbolicModel(
        system=system,
        equations=FrozenDict((x, written(each)) for x, each in system.equations.items()),
        flows=tuple(replace(flow, rate=written(flow.rate)) for flow in system.flows),
        cancelled=tuple(each for each in cancelled if not (each.is_Rational and each)),
        start=FrozenDict((x, written(name)) for x, name in starts.items()),
        t_end=written(t_end),
        values=FrozenDict((x, value) for x, value in values.items() if x not in kept),
        kept=FrozenDict(kept),
        bodies=FrozenDict(bodies | dict.fromkeys(changes[x] for x in system.series)),
        given=tuple(map(written, opened.given)),
        arguments=tuple(dict.fromkeys([*opened.arguments, *arguments.values()])),
    )


def _stated_values(system: System, starts: dict[Symbol, Symbol]) -> dict[Symbol, Expr | None]:
    numbers = {p: value for p, value in system.parameters.items() if value is not None}
    values: dict[Symbol, Expr | None] = dict(system.parameters)
    for x, name in starts.items():
        value = substitute(system.start[x], numbers)
        values[name] = None if symbols_of(value) else value
    return values


def _start_symbol(system: System, x: Symbol) -> Symbol:
    """S_0. A parameter may have that name already, if it is that very start."""
    family, bracket, labels = x.name.partition("[")
    own = sympy.Symbol(f"{family}_0{bracket}{labels}")
    is_the_start = system.start[x] == own
    return own if is_the_start else _unused(system, f"{family}_0", bracket + labels)


def _unused(system: System, name: str, labels: str) -> Symbol:
    names = (f"{name}{'0' * k if name[-1] == '0' else '_' * k}{labels}" for k in count())
    return sympy.Symbol(next(each for each in names if each not in system.declared_names))


def _arguments(opened: OpenSystem) -> dict[Symbol, Symbol]:
    """A plain name for each formal argument, which is none of the model's."""
    formal = (x for call in opened.bodies for x in call.args if x.is_complex and x != TIME)
    return {x: TIME if x.name == "t" else _unused(opened.system, x.name, "") for x in formal}


def _kept(
    names: Collection[str], values: dict[Symbol, Expr | None], starts: dict[str, Symbol]
) -> dict[Symbol, Expr]:
    """A compartment stands for its start, and a family for all its members."""
    known = {x.name: x for x in values} | starts
    kept: dict[Symbol, Expr] = {}
    for name in names:
        with located(f"keep {name}" if name.isidentifier() else "keep"):
            chosen = [x for own, x in known.items() if name in (own, family_of(own))]
            if not chosen:
                advice = "Name a parameter, a start such as S_0, or t_end."
                raise unknown("name", name, dict.fromkeys(map(family_of, known)), advice)
            if any(values[x] is None for x in chosen):
                raise InputError("it has no value to keep")
            kept |= {x: values[x] for x in chosen}
    return kept


def calls_in(exprs: Iterable[Expr]) -> list[Expr]:
    return [node for node in nodes_of(exprs) if isinstance(node, AppliedUndef)]


@dataclass(frozen=True)
class Shown:
    """A statement of the kernel as expressions, for showing. A total may have negative weights."""

    model: SymbolicModel
    stated: Invariance

    @cached_property
    def given(self) -> list[Expr]:
        return list(map(to_expression, self.stated.given))

    @cached_property
    def where(self) -> dict[Symbol, Expr]:
        return {to_expression(name): to_expression(value) for name, value in self.stated.where}

    @cached_property
    def ceilings(self) -> list[tuple[Expr, Expr]]:
        """Each total with its top."""
        state = {x: x for x in self.stated.compartments}
        pairs = ((each.total_of(state), each.top) for each in self.stated.ceilings)
        return [(to_expression(total), to_expression(top)) for total, top in pairs]

    @property
    def bounds(self) -> list[Expr]:
        """The region, but for the signs of the compartments."""
        return [
            AtLeast(-total, -top) if top.could_extract_minus_sign() else AtLeast(top, total)
            for total, top in self.ceilings
        ]

    @property
    def conditions(self) -> list[Expr]:
        return [Above(to_expression(each), ZERO) for each in self.stated.conditions]

    @property
    def dt_star(self) -> Expr | None:
        """None stands for no limit."""
        rate = to_expression(self.stated.rate)
        return 1 / rate if rate != 0 else None

    @cached_property
    def order(self) -> list[Symbol]:
        """In which the symbols are written."""
        model = self.model
        others = by_name(frozenset().union(*map(symbols_of, self.given)) - model.free)
        named = [x for x in others if x not in model.values]
        constants = [*model.system.parameters, *named, *model.values, *self.where]
        return [*constants, TIME, *model.arguments, *model.start]

    @cached_property
    def _printer(self) -> InOrder:
        return InOrder(self.order)

    def text(self, expr: Expr | None) -> str:
        """In the formula language, where a definition without arguments is a name."""
        if expr is None:
            return "inf"
        typed = {each.name: len(each.arguments) for each in self.model.system.definitions}
        typed |= {x.name: 0 for x in self.model.system.series}

        def as_typed(node: Expr) -> Expr:
            if not isinstance(node, AppliedUndef) or node.name not in typed:
                return node
            own = node.args[: typed[node.name]]
            return node.func(*own) if own else sympy.Symbol(node.name)

        printer, plain = self._printer, rewriter(as_typed)(expr)
        return printer.relation(plain) if isinstance(plain, Comparison) else printer.text(plain)
