"""From a method to its Scheme: in Shu–Osher form where C > 0, and otherwise in Butcher form."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import cast

from symseir.expressions.nodes import Expr, fraction
from symseir.expressions.numbers import rounded
from symseir.frozen import FrozenDict
from symseir.methods import catalogue
from symseir.methods.estimator import error_weights
from symseir.methods.linearly_implicit import LinearlyImplicit
from symseir.methods.multistep.method import Multistep
from symseir.methods.nonstandard import Nonstandard
from symseir.methods.parametric.family import TableauFamily
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.scheme import (
    START,
    Combination,
    EulerStep,
    Operation,
    Scheme,
    Slope,
    combined_forms,
)
from symseir.methods.scheme_check import check_scheme
from symseir.methods.shu_osher import ROUNDING_DIGITS, ConvexForm
from symseir.methods.tableau import precisely

AnyMethod = RungeKutta | LinearlyImplicit | Multistep | Nonstandard | TableauFamily


@lru_cache(maxsize=64)
def scheme_of(method: AnyMethod) -> Scheme:
    """That of a Runge–Kutta method has been checked against the tableau as it was given."""
    if isinstance(method, LinearlyImplicit):
        return method.scheme
    if isinstance(method, TableauFamily):
        raise method.not_a_member()
    if isinstance(method, Nonstandard):
        return replace(scheme_of(method.base), error=None, limit=method.limit)
    method.require_runnable()
    if isinstance(method, Multistep):
        start = scheme_of(starter_of(method))
        return replace(start, order=method.order, error=None, memory=method.memory)
    if method.convex is None:
        scheme = _butcher_scheme(method)
    else:
        scheme = _shu_osher_scheme(method.convex, method.order)
    scheme = replace(scheme, error=_error_estimate(scheme, method.error_constant))
    check_scheme(scheme, method)
    return scheme


def _shu_osher_scheme(form: ConvexForm, order: int) -> Scheme:
    """u_i = v_i·u + Σ_j α_ij·e_j, where e_j = u_j + (τ/r)·F(u_j)."""
    operations: list[Operation] = []
    euler_steps: list[int] = []
    times: list[Fraction] = []
    for v, row in zip(form.v, form.alpha, strict=True):
        stage = _combined(operations, {START: v, **dict(zip(euler_steps, row, strict=False))})
        if len(euler_steps) < len(row):
            # Time is a compartment with t' = 1, so it passes through the same combination.
            ahead = (alpha * (c + 1 / form.r) for alpha, c in zip(row, times, strict=False))
            times.append(sum(ahead, Fraction(0)))
            operations.append(EulerStep(stage, times[-1]))
            euler_steps.append(len(operations))
    return Scheme(tuple(operations), 1 / form.r, order)


def _butcher_scheme(method: RungeKutta) -> Scheme:
    """u_i = u + Σ_j a_ij·k_j, where k_j = τ·F(u_j)."""
    operations: list[Operation] = []
    slopes: list[int] = []
    for entries in (*method.tableau.a, method.tableau.b):
        row = list(map(_rational, entries))
        weights = {START: Fraction(1), **dict(zip(slopes, row, strict=False))}
        stage = _combined(operations, weights)
        if len(slopes) < len(row):
            operations.append(Slope(stage, sum(row, Fraction(0))))
            slopes.append(len(operations))
    return Scheme(tuple(operations), Fraction(1), method.order)


def _rational(entry: Expr) -> Fraction:
    if entry.is_Rational:
        return fraction(entry)
    return Fraction(rounded(precisely(entry), ROUNDING_DIGITS))


def _combined(operations: list[Operation], weights: Mapping[int, Fraction]) -> int:
    """The vector that holds this combination. It takes an operation, unless it is one already."""
    used = FrozenDict((v, weight) for v, weight in weights.items() if weight)
    if list(used.values()) == [1]:
        return next(iter(used))
    operations.append(Combination(used))
    return len(operations)


def _error_estimate(scheme: Scheme, error_constant: float) -> Combination | None:
    """Σ d_j·τ·F(u_j), in terms of the vectors that the evaluations make."""
    d = error_weights(scheme.butcher_rows[:-1], scheme.order, error_constant)
    if d is None:
        return None
    made = [v for v, each in enumerate(scheme.operations, 1) if not isinstance(each, Combination)]
    terms: list[tuple[Fraction, Mapping[int, Fraction]]] = []
    for weight, vector, evaluation in zip(d, made, scheme.evaluations, strict=True):
        terms.append((weight / scheme.size, {vector: Fraction(1)}))
        if isinstance(evaluation, EulerStep):  # size·τ·F(u_j) = e_j − u_j
            terms.append((-weight / scheme.size, _parts_of(scheme, evaluation.stage)))
    return Combination(FrozenDict(sorted(combined_forms(terms).items())))


def _parts_of(scheme: Scheme, vector: int) -> Mapping[int, Fraction]:
    made_by = None if vector == START else scheme.operations[vector - 1]
    return made_by.weights if isinstance(made_by, Combination) else {vector: Fraction(1)}


def starter_of(method: Multistep) -> RungeKutta:
    return cast(RungeKutta, catalogue.find(method.starter))


def base_of(method: AnyMethod) -> AnyMethod:
    return method.base if isinstance(method, Nonstandard) else method


def tableau_method_of(method: AnyMethod) -> RungeKutta | None:
    """The Runge–Kutta method whose operations its scheme has."""
    base = base_of(method)
    if isinstance(base, Multistep):
        return starter_of(base)
    return base if isinstance(base, RungeKutta) else None
