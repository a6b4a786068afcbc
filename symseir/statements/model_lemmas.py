"""`keeps` and `never_rises`, as a lemma about stages whose step is Euler's on the model."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from itertools import islice, product
from typing import Any

import sympy

from symseir.errors import InputError, located, quoted
from symseir.expressions.grammar import parse_tree, with_double_equals
from symseir.expressions.nodes import (
    TIME,
    ZERO,
    Divided,
    Expr,
    Symbol,
    both,
    rewriter,
    substitute,
    symbols_of,
)
from symseir.expressions.terms import symbolic_term, to_expression, to_term
from symseir.frozen import FrozenDict
from symseir.kernel.contexts import Context
from symseir.kernel.definedness import Need
from symseir.models.reader.theorem import OpenReader, open_system
from symseir.models.source import Source
from symseir.statements.claims import Relation, RelationReader, terms_of
from symseir.statements.lemma_files import Entry
from symseir.statements.lemmas import Stated
from symseir.statements.symbolic import SymbolicModel, calls_in, symbolic_model

H = sympy.Symbol("h")
MAX_INSTANCES = 400  # of one hypothesis


class _Reader(RelationReader):
    def __init__(self, source: Source, model: SymbolicModel) -> None:
        super().__init__()
        self._reader = OpenReader(source)
        self._changes = {x: sympy.Function(x.name)(TIME) for x in model.system.series}

    def _written(self, expr: Expr) -> Expr:
        return substitute(expr, self._changes)

    def each(self, source: Any, is_condition: bool = False) -> list[Expr]:
        """One for each member, if it has an index."""
        scope = self._reader.builder.scope
        scope.denominators.clear()
        found = list(map(self._written, self._reader.read(source, is_condition)))
        self.denominators += map(self._written, scope.denominators)
        return found

    def falling(self, source: Any) -> list[Expr]:
        with located(f"never_rises: {quoted(source)}"):
            if (
                isinstance(source, str)
                and parse_tree(with_double_equals(source)).data == "comparison"
            ):
                raise InputError("write a formula, such as E + I. A relation belongs in keeps")
            return self.each(source)

    def formula(self, source: Any, is_condition: bool = False) -> Expr:
        return reduce(both, self.each(source, is_condition))


def stated_model_lemma(entry: Entry, source: Source) -> Stated:
    """x(0) is the start of the step. The time is a quantity too, with t' = 1."""
    model = symbolic_model(open_system(source))
    if "h" in model.system.declared_names or "h" in model.taken_names:
        raise InputError(
            "h stands for τ/C here, and the model has an h of its own; rename that one"
        )
    reader = _Reader(source, model)
    with located("given"):
        given = reader.relations(entry["given"])
    with located("keeps"):
        keeps = [*(Relation(x, ">=", ZERO) for x in model.start), *reader.relations(entry["keeps"])]
    falling = [f for each in entry["never_rises"] for f in reader.falling(each)]
    slopes = {x: rewriter(_without_a_limit)(slope) for x, slope in model.equations.items()}
    of_the_model = [Relation(*_sides(h)) for h in _instances(model)]
    names = {x.name for r in (*given, *keeps) for x in symbols_of(r.gap)}
    if {"tau", "C"} <= names - set(model.system.declared_names):
        raise InputError("tau and C would be any numbers; write h for tau/C")
    relations = (r.comparison for r in (*given, *keeps, *of_the_model))
    used = frozenset().union(*map(symbols_of, (*slopes.values(), *falling, *relations)))
    if TIME in used:
        slopes[TIME], keeps = sympy.S.One, [*keeps, Relation(TIME, ">=", ZERO)]
    start = {x: sympy.Symbol(f"{x.name}(0)") for x in slopes}
    implied = [*_signs(model, used), Relation(H, ">", ZERO), *of_the_model]
    implied += (each.with_values(start) for each in keeps)
    cancelled = model.cancelled
    implied += _provisos(
        [*given, *implied, *keeps], [*slopes.values(), *(1 / d for d in cancelled)], start
    )
    return Stated(
        id=entry["id"],
        kind="model",
        given=tuple(given),
        shows=(*dict.fromkeys(keeps), *(Relation(f, "<=", substitute(f, start)) for f in falling)),
        denominators=tuple(reader.denominators),
        first=start,
        next={x: x + H * slope for x, slope in slopes.items()},
        denominators_in_next=cancelled,
        stage=slopes,
        model=replace(model, equations=FrozenDict(slopes)),
        implied=tuple(dict.fromkeys(implied)),
        title=entry["title"],
        # A function that met its hypotheses only where one run goes would refute nothing.
        can_be_refuted=not model.bodies
        and all(map(model.free.isdisjoint, map(symbols_of, model.given))),
    )


def _sides(comparison: Expr) -> tuple[Expr, str, Expr]:
    return comparison.args[0], comparison.sign, comparison.args[1]


def _signs(model: SymbolicModel, used: frozenset[Symbol]) -> Iterator[Relation]:
    for p in (p for p in model.system.parameters if p in used):
        side = model.system.parameter_box[p]
        if side.lo >= 0 or side.hi <= 0:
            sign = ">" if side.lo >= 0 else "<"
            yield Relation(p, sign + "=" * side.holds_zero, ZERO)


def _without_a_limit(node: Expr) -> Expr:
    """sin(t)/t, which then has a value only as long as t > 0."""
    if isinstance(node, Divided):
        return node.args[0] / (node.args[1] - node.args[2]) ** node.args[3]
    return node


def _instances(model: SymbolicModel) -> Iterator[Expr]:
    """Each hypothesis of [theorem], at those arguments in the equations that are plainly ≥ 0."""
    signs = [
        *_signs(model, frozenset(model.values)),
        *(Relation(x, ">=", ZERO) for x in model.free),
    ]
    known = Context().assuming(terms_of(signs))
    passed = [x for call in calls_in(model.equations.values()) for x in call.args]
    values = [x for x in dict.fromkeys(passed or model.start) if known(symbolic_term(x)).lo >= 0]
    calls = set(calls_in(model.equations.values()))
    for hypothesis in model.given:
        own = [x for x in model.arguments if x in symbols_of(hypothesis)]
        for at in islice(product(values, repeat=len(own)), MAX_INSTANCES):
            instance = substitute(hypothesis, dict(zip(own, at, strict=True)))
            yield from [instance] if not own or calls.issuperset(calls_in([instance])) else []


def _provisos(
    known: list[Relation], formulas: list[Expr], state: dict[Symbol, Expr]
) -> list[Relation]:
    """As in `derive`: a divisor such as N, which is 0 only with some compartments, is above 0."""
    context = Context().assuming(terms_of(known))
    return [
        Relation(to_expression(base), ">", ZERO)
        for base, need in context.unmet_needs(map(symbolic_term, formulas))
        if need is not Need.NONNEGATIVE
        and context(base).lo >= 0
        and not base.variables.isdisjoint(map(to_term, state))
    ]
