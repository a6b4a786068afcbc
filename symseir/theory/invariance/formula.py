"""A bound in numbers, with the formula for Δt* that the theorem with symbols gives."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from symseir.errors import InputError
from symseir.expressions.enclosure import value_at
from symseir.expressions.nodes import ZERO, Expr, Maximum, substitute, symbols_of
from symseir.frozen import FrozenDict
from symseir.methods.schemes import AnyMethod
from symseir.models.reader.builder import build_system, sparse_system
from symseir.models.source import Source
from symseir.models.system import System
from symseir.search.rate_formulas import ProvedFormula
from symseir.search.step_bound import StepBound, above, find_bound
from symseir.statements.symbolic import Shown
from symseir.theory.invariance.derivation import MAX_COMPARTMENTS, Derived, derive_for_scheme
from symseir.theory.invariance.signs import leaves_of

MAX_SYMBOLS = 200  # With more parameters, a theorem takes many seconds and fills many pages


def is_too_large(system: System) -> bool:
    """For a theorem with symbols that nobody has asked for."""
    symbols = len(system.parameters) + len(system.strata.zeros)
    return len(system.compartments) > MAX_COMPARTMENTS or symbols > MAX_SYMBOLS


def derived_for(source: Source, bound: StepBound) -> Derived | None:
    """The theorem, if there is one. A slip in [theorem] is for `derive` to report."""
    if is_too_large(bound.system) or (bound.dt_star is None and not bound.system.abstract_names):
        return None
    try:
        derived = derive_for_scheme(source, (), bound.scheme)
    except InputError:
        return None
    return derived if derived.statement else None


def bound_with_formula(source: Source, method: AnyMethod, is_sparse: bool = True) -> StepBound:
    """A stepper that is written to a file needs all the parameters, and so is not sparse."""
    bound = find_bound(sparse_system(source) if is_sparse else build_system(source), method)
    derived = derived_for(source, bound)
    if derived is None or not derived.covers_the_functions:
        return bound
    shown = derived.shown
    others = [*(each for each in shown.given if not is_a_sign(each)), *shown.conditions]
    formula = ProvedFormula(
        () if shown.dt_star is None else tuple(_largest_of(1 / shown.dt_star)),
        shown.text(shown.dt_star),
        FrozenDict(_symbols_of(shown)),
        tuple(map(shown.text, shown.given)),
        tuple(map(shown.text, others)),
    )
    return replace(bound, formula=formula)


def _largest_of(rate: Expr) -> list[Expr]:
    """μ + σ and μ + γ, for μ + max(σ, γ). What was drawn out of a max is never negative."""
    if isinstance(rate, Maximum):
        return leaves_of(rate, Maximum)
    parts = list(map(_largest_of, rate.args)) if rate.is_Add or rate.is_Mul else []
    if sum(len(own) > 1 for own in parts) != 1:
        return [rate]
    return [rate.func(*args) for args in product(*parts)]


def _symbols_of(shown: Shown) -> Iterator[tuple[str, str]]:
    """Those that Δt* brings in, with their meanings."""
    model, needed = shown.model, symbols_of(shown.dt_star or ZERO)
    starts = {name: x for x, name in model.start.items() if name in needed}
    for name, value in reversed(shown.where.items()):
        needed |= symbols_of(value) if name in needed else set()
    for x in (
        x for x in dict.fromkeys(shown.order) if x in needed and x not in model.system.parameters
    ):
        if x in shown.where:
            yield x.name, _meaning(shown, shown.where[x])
        elif x in starts:
            yield x.name, f"the start of {starts[x]}"
        elif x not in model.values:
            about = (each for each in shown.given if x in symbols_of(each) and not is_a_sign(each))
            yield x.name, f"any number with {' and '.join(map(shown.text, about))}"


def is_a_sign(relation: Expr) -> bool:
    return ZERO in relation.args and all(not side.args for side in relation.args)


def _at_the_stated_values(shown: Shown, expr: Expr) -> Expr:
    for name, value in reversed(shown.where.items()):
        expr = substitute(expr, {name: value})
    return substitute(expr, {x: v for x, v in shown.model.values.items() if v is not None})


def _meaning(shown: Shown, value: Expr) -> str:
    number = _at_the_stated_values(shown, value)
    side = None if symbols_of(number) else value_at(number, {})
    return shown.text(value) + (f" = {above(side.hi)}" if side and side.is_bounded else "")
