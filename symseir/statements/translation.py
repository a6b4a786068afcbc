"""A System and a Scheme as the kernel states them."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache, lru_cache

import sympy

from symseir.expressions.enclosure import value_at
from symseir.expressions.nodes import (
    TIME,
    Choice,
    Divided,
    Expr,
    fraction,
    nodes_of,
    stair_of,
    symbols_of,
)
from symseir.expressions.numbers import has_at_most
from symseir.expressions.terms import to_expression, to_term
from symseir.kernel import statements, terms
from symseir.kernel.intervals import PI
from symseir.kernel.terms import ONE, Term, power, variable
from symseir.methods.multistep.method import Multistep
from symseir.methods.nonstandard import Nonstandard
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.scheme import START, Combination, EulerStep, PatankarStep, Scheme, Slope
from symseir.methods.scheme_check import MAX_RESIDUAL, residual_of
from symseir.methods.schemes import AnyMethod, starter_of
from symseir.models.clock import Timers
from symseir.models.system import System
from symseir.statements.events import instants_of


def _holder(system: System, for_a_replay: bool, lookahead: Fraction) -> Callable[[Term], Term]:
    """A stepper decides each scheduled condition at the middle of its step, and so do we.

    It also holds the conditions whose roots it finds as it runs, and the stair within a mod. Those
    are the same all through a step, so only a replay, or a stage beyond the step, must follow that.
    """
    schedule = system.schedule
    follows_all = for_a_replay or lookahead > 1
    found = schedule.curved if follows_all else ()
    at_the_middle = (*schedule.conditions, *schedule.stairs, *found)
    as_held = Timers(system.parameters.keys()).as_held
    held = {
        to_term(each): terms.replaced(to_term(as_held(each)), {terms.TIME: terms.MIDDLE})
        for each in at_the_middle
    }

    @cache
    def with_held(term: Term) -> Term:
        if term in held or terms.TIME not in term.variables:
            return held.get(term, term)
        args = tuple(map(with_held, term.args))
        if follows_all and term.op == "mod":
            stair = held.get(to_term(stair_of(to_expression(term))))
            if stair is not None:
                return terms.subtract(args[0], terms.multiply(args[1], stair))
        return Term(term.op, args, term.value)

    return with_held


@lru_cache(maxsize=8)
def model_of(
    system: System, lookahead: Fraction = Fraction(1), for_a_replay: bool = False
) -> statements.Model:
    with_held = _holder(system, for_a_replay, lookahead)

    def translated(expr: Expr) -> Term:
        return with_held(to_term(expr))

    # A parameter that an event sets has its first value under another name.
    firsts = {to_term(p): variable(f"{p}(0)") for p in system.settings}
    stated = {p: firsts.get(to_term(p), to_term(p)) for p in system.parameters}
    ranged = {
        stated[p]: system.stated_box[p]
        for p, value in system.parameters.items()
        if value is None or p in system.ranges
    }
    starts = {x: variable(f"{x}(0)") for x in system.compartments if x in system.ranges}
    windows = system.schedule.windows(system.parameter_box, system.t_end)
    flows = (
        statements.Flow(translated(f.rate), tuple((to_term(x), k) for x, k in f.changes.items()))
        for f in system.flows
    )
    written = (with_held(quotient_by(to_term(each))) for each in cancelled_in(system))
    return statements.Model(
        name=system.name,
        compartments=tuple(map(to_term, system.compartments)),
        start=tuple(
            starts.get(x) or terms.replaced(to_term(value), firsts)
            for x, value in system.start.items()
        ),
        equations=tuple(map(translated, system.equations.values())),
        flows=tuple(flows),
        cancelled=tuple(written),
        parameters=tuple(
            (stated[p], to_term(value))
            for p, value in system.parameters.items()
            if stated[p] not in ranged
        ),
        ranges=(*ranged.items(), *((name, system.start_box[x]) for x, name in starts.items())),
        series=tuple((to_term(name), series) for name, series in system.series.items()),
        stops=(Fraction(0), *(window.end for window in windows)),
        settings=tuple(firsts.items()),
        events=instants_of(system).events,
    )


def cancelled_in(system: System) -> list[Expr]:
    """The typed denominators, without the factors at whose zeros a quotient takes its limit.

    Those are the t of sin(t)/t, and any polynomial in time that is 0 only at single instants.
    """
    limits = [n for n in nodes_of(system.equations.values()) if isinstance(n, Divided)]
    distances = {limit.args[1] - limit.args[2] for limit in limits}
    at_an_odd_time = {**system.parameter_box, TIME: PI}

    def has_limit(factor: Expr) -> bool:
        base = factor.base if factor.is_Pow and factor.exp.is_Integer else factor
        if any(_is_multiple(base, distance) for distance in distances):
            return True
        is_of_time = symbols_of(base) - system.parameters.keys() == {TIME}
        value = is_of_time and base.is_polynomial(TIME) and value_at(base, at_an_odd_time)
        return bool(value and not value.holds_zero)

    def rest_of(divisor: Expr) -> Expr:
        if isinstance(divisor, Choice):
            return Choice(divisor.args[0], *map(rest_of, divisor.args[1:]))
        factors = sympy.Mul.make_args(divisor)
        kept = [factor for factor in factors if not has_limit(factor)]
        return divisor if len(kept) == len(factors) else sympy.Mul(*kept)

    return [rest for rest in map(rest_of, system.denominators) if not (rest.is_Rational and rest)]


def _is_multiple(expr: Expr, of: Expr) -> bool:
    is_alike = symbols_of(expr) == symbols_of(of) and bool(expr.is_polynomial())
    return is_alike and bool(sympy.cancel(expr / of).is_Rational)


def quotient_by(divisor: Term) -> Term:
    """1/divisor, with each branch under its own condition."""
    if divisor.op == "if":
        return Term("if", (divisor.args[0], *map(quotient_by, divisor.args[1:])))
    return divisor if divisor is ONE else power(divisor, -1)


StatedMethod = statements.Method | statements.Multistep | statements.Nonstandard


def stated_method(method: AnyMethod, scheme: Scheme) -> StatedMethod:
    """For a family that has a proof up to a bound."""
    if isinstance(method, Nonstandard):
        base = _stated_base(method.base, scheme)
        return statements.Nonstandard(method.name, base, method.limit or None, method.order)
    return _stated_base(method, scheme)


def _stated_base(method: AnyMethod, scheme: Scheme) -> statements.Method | statements.Multistep:
    if isinstance(method, Multistep):
        starter, size = method_of(starter_of(method), scheme), method.memory.size
        return statements.Multistep(method.name, method.weights, method.beta, size, starter)
    if not isinstance(method, RungeKutta):
        raise TypeError(f"{method.name} is not made of Euler steps")
    return method_of(method, scheme)


def method_of(method: RungeKutta, scheme: Scheme) -> statements.Method:
    tableau = method.explicit_tableau
    rows = (*tableau.a, tableau.b)
    # The kernel rounds very long numbers outwards, so for those it cannot show a residual of 0.
    is_short = all(x.is_Rational and has_at_most(100, fraction(x)) for row in rows for x in row)
    is_exact = is_short and residual_of(scheme, tableau) == 0
    return statements.Method(
        name=method.name,
        tableau=tuple(tuple(map(to_term, row)) for row in rows),
        residual=Fraction(0) if is_exact else 10 * MAX_RESIDUAL,
        size=scheme.size,
        operations=tuple(
            statements.Combination(tuple(each.weights.items()))
            if isinstance(each, Combination)
            else statements.EulerStep(each.stage)
            for each in scheme.operations
            if isinstance(each, Combination | EulerStep)
        ),
    )


def patankar_of(name: str, scheme: Scheme) -> statements.Patankar:
    """The kernel numbers the solves alone, and names a slope by the vector that it is taken at."""
    numbers, solves = {START: 0}, []
    for vector, each in enumerate(scheme.operations, start=1):
        if isinstance(each, Slope):
            numbers[vector] = numbers[each.stage]
        elif isinstance(each, PatankarStep):
            weights = tuple((numbers[v], weight) for v, weight in each.weights.items())
            solves.append(
                statements.Solve(weights, numbers[each.scale] if each.power == 1 else None)
            )
            numbers[vector] = len(solves)
    return statements.Patankar(name, tuple(solves))
