"""The equilibria x ≥ 0 that have the conserved totals of the start."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
import sympy

from symseir.expressions.nodes import ZERO, Expr, Symbol, is_finite_real, substitute, symbols_of
from symseir.kernel.intervals import Interval
from symseir.theory.dynamics.autonomous import Autonomous, Total, sum_of
from symseir.theory.dynamics.elimination import Case, points_of, triangular
from symseir.theory.dynamics.newton import Newton
from symseir.theory.dynamics.rational_functions import Field, TooLarge, atoms_of, coefficients

WORK = 1_500_000
MAX_EXACT, MAX_SEARCHED = 100, 200  # compartments
State = dict[Symbol, Interval]


@dataclass(frozen=True)
class Continuum:
    """`dimension` is None if it was only seen in floats."""

    empty: tuple[Symbol, ...] = ()
    dimension: int | None = None


@dataclass
class Solutions:
    """If they `are_exact`, each state holds a true solution. `doubt` says why more may exist."""

    states: list[State] = field(default_factory=list)
    continua: list[Continuum] = field(default_factory=list)
    are_exact: bool = True
    doubt: str = ""


def with_totals(
    model: Autonomous, totals: Sequence[Total], start: Mapping[Symbol, Expr]
) -> list[Expr]:
    """What is 0 at an equilibrium that has the totals of this start."""
    return [*model.system.equations.values(), *(sum_of(n) - sum_of(n, start) for n in totals)]


def solutions_of(
    model: Autonomous, equations: Sequence[Expr], infected: Collection[Symbol] = ()
) -> Solutions:
    """The infected compartments guide a search in floats, where that is needed."""
    states, simpler = model.system.compartments, _with_forced_zeros(model, equations)
    if any(not a.is_Symbol and symbols_of(a).intersection(states) for a in atoms_of(simpler)):
        doubt = "a rate is not a quotient of polynomials"
    else:
        try:
            return _where_defined(model, _exactly(model, simpler), equations)
        except (TooLarge, ZeroDivisionError):
            doubt = "the exact solution would be too large"
    if len(states) > MAX_SEARCHED:
        return Solutions([], [], False, f"none are sought above {MAX_SEARCHED} compartments")
    empties = [(), infected, *([x] for x in states if len(states) < 7)]
    faces = [np.array([x in own for x in states]) for own in dict.fromkeys(map(tuple, empties))]
    roots, are_more = Newton(model, equations, states).roots(model.start, faces)
    found = [dict(zip(states, map(Interval.point, root.tolist()), strict=True)) for root in roots]
    return Solutions(found, [Continuum()] * are_more, False, doubt)


def _with_forced_zeros(model: Autonomous, equations: Sequence[Expr]) -> list[Expr]:
    """R' = γ·I + ρ·A is 0 only where I and A are. That settles most closed models cheaply."""
    states, found = frozenset(model.system.compartments), dict[Symbol, Expr]()

    def forced(equation: Expr) -> list[Symbol]:
        terms = sympy.Add.make_args(equation)
        names = [states & symbols_of(term) for term in terms]
        if any(len(own) != 1 for own in names):
            return []
        rates = [term / x for term, (x,) in zip(terms, names, strict=True)]
        values = all(states.isdisjoint(symbols_of(r)) for r in rates) and model.intervals(rates, {})
        is_signed = values and (min(v.lo for v in values) > 0 or max(v.hi for v in values) < 0)
        return [x for (x,) in names] if is_signed else []

    while zeros := {x: ZERO for each in equations for x in forced(each)}:
        simpler = [substitute(each, zeros) for each in equations]
        if not all(map(is_finite_real, simpler)):
            break
        equations, found = simpler, found | zeros
    return [*equations, *found]


def _where_defined(model: Autonomous, found: Solutions, equations: Sequence[Expr]) -> Solutions:
    """A divisor may have dropped out, together with a compartment that is 0."""
    kept = [state for state in found.states if model.intervals(equations, state) is not None]
    if any(
        not side.is_point for state in found.states if state not in kept for side in state.values()
    ):
        found.doubt = "a rate may have no value at one solution"
    found.states = kept
    return found


def _exactly(model: Autonomous, equations: Sequence[Expr]) -> Solutions:
    states, found = model.system.compartments, Solutions()
    if len(states) > MAX_EXACT:
        raise TooLarge

    def constant(atom: Expr) -> Fraction:
        if (value := model.intervals([atom], {})) is None:
            raise ZeroDivisionError
        if not value[0].is_point:
            found.are_exact, found.doubt = False, "an irrational constant was rounded"
        return value[0].middle

    own = Field(states, WORK, constant)
    tops = [own(each).top for each in equations]
    for case in triangular(own, tops):
        free = sorted(set(range(len(states))) - {k for k, _ in case.chain})
        if not free:
            points = points_of(case, {})
            found.states += [{x: p.enclosure(k) for k, x in enumerate(states)} for p in points]
        elif continuum := _continuum(model, case, free):
            found.continua.append(continuum)
        else:
            found.doubt = "a family of solutions may have members with no negative entry"
    return found


def _continuum(model: Autonomous, case: Case, free: list[int]) -> Continuum | None:
    """Linear links are continuous in the free values. So near a point at which each variable is
    above 0, or else 0 all along, there are others.
    """
    empty: set[int] = set()
    for k, link in reversed(case.chain):
        rest, *slopes = coefficients(link, k)
        if len(slopes) > 1:
            return None
        empty |= {k} if all(any(term[j] for j in empty) for term in rest.monoms()) else set()
    states, top = model.system.compartments, Fraction(model.start.max() or 1)
    for size in (top * Fraction(10) ** power for power in (-12, -6, -3, -2, -1, 0, 3)):
        for point in points_of(case, {k: size / (k + 2) for k in free}):
            state = {x: point.enclosure(k) for k, x in enumerate(states)}
            is_inside = all(k in empty or value != 0 for k, value in point.values.items())
            if is_inside and model.intervals(model.system.equations.values(), state) is not None:
                return Continuum(tuple(states[k] for k in sorted(empty)), len(free))
    return None
