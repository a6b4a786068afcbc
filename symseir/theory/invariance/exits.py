"""For a compartment x, a constant H with x' ≥ −H·x on the region."""

from collections.abc import Iterable
from contextlib import suppress

import sympy
from sympy.core.function import AppliedUndef

from symseir.expressions.nodes import (
    ZERO,
    Above,
    AtLeast,
    Choice,
    Expr,
    Maximum,
    Minimum,
    Symbol,
    rational,
    symbols_of,
    tanh,
)
from symseir.theory.invariance.majorants import Majorants, cases_of
from symseir.theory.invariance.signs import Stuck, leaves_of
from symseir.theory.invariance.slack import Bounded, over, those_that_work


class Leak(Stuck):
    """Its term is a loss that may not stop when the compartment is empty."""


def exit_of(x: Symbol, majorants: Majorants, remainders: Iterable[Expr]) -> Bounded:
    """Flow by flow, or as the equation was typed. The flows part a piecewise and a remainder."""
    model = majorants.signs.model
    equation = model.equations[x]
    flows = [-rational(f.changes[x]) * f.rate for f in model.flows if x in f.changes]
    typed = [-term for term in sympy.Add.make_args(equation)]
    if any(equation.has(factor) and majorants.signs.sign(factor) > 0 for factor in remainders):
        return multiple_of(x, typed, majorants)
    first, second = (typed, flows) if equation.has(Choice) else (flows, typed)
    try:
        return multiple_of(x, first, majorants)
    except Leak:
        with suppress(Leak):
            return multiple_of(x, second, majorants)
        raise


def multiple_of(x: Symbol, terms: Iterable[Expr], majorants: Majorants) -> Bounded:
    """H such that Σ terms ≤ H·x. The slack adds up to H·x − Σ terms."""
    shares, slack = [], []
    for term in terms:
        plus, minus = majorants.pieces(term)
        slack += minus
        for piece in plus:
            for part in [piece] if _has_factor(piece, x) else majorants.distributed(piece):
                share, more = _per_head(part, x, majorants)
                shares.append(share)
                slack += more
    top, more = majorants.upper(sympy.Add(*shares))
    return Bounded(top, (*slack, *(x * term for term in more)))


def _has_factor(piece: Expr, x: Symbol) -> bool:
    powers = (factor.as_base_exp() for factor in sympy.Mul.make_args(piece))
    return any(base == x and power.is_Rational and power >= 1 for base, power in powers)


def _per_head(piece: Expr, x: Symbol, majorants: Majorants) -> Bounded:
    """A share s, which may vary, such that the piece is at most s·x."""
    if _has_factor(piece, x):
        return Bounded(piece / x)
    failure = None
    for factor in sympy.Mul.make_args(piece):
        try:
            if x in symbols_of(factor):
                share = _slope_of(factor, x, majorants)
                return Bounded(
                    over(piece, factor) * share, (over(piece, factor) * (share * x - factor),)
                )
        except Stuck as stuck:
            failure = failure or (None if isinstance(stuck, Leak) else stuck)
    raise failure or Leak(piece, f"may go on when {x} is empty")


def _slope_of(f: Expr, x: Symbol, majorants: Majorants) -> Expr:
    """A constant s with f ≤ s·x."""

    def slope(expr: Expr) -> tuple[Expr, Expr]:
        top, slack = multiple_of(x, [expr], majorants)
        return top, majorants.lemmas.add(top * x - expr, slack)

    if isinstance(f, Choice):
        return _slope_by_cases(f, x, majorants)
    larger = _below_a_tangent(f)
    if isinstance(f, AppliedUndef):
        larger = [each for each in majorants.stated_bounds(f) if x in symbols_of(each)]
        if not larger and majorants.widen(f, x):
            larger = [each for each in majorants.stated_bounds(f) if x in symbols_of(each)]
    if isinstance(f, Maximum):
        tops, hints = zip(*map(slope, leaves_of(f, Maximum)), strict=True)
        top = majorants.signs.largest(tops)
    elif larger:
        tops, hints = zip(*those_that_work(slope, larger), strict=True)
        top, hints = tops[0], hints[:1]
    elif f.is_Add and majorants.pieces(f) != ([f], []):
        return slope(f)[0]
    else:
        raise Leak(f, "")
    majorants.lemmas.add(top * x - f, hints=hints)
    return top


def _below_a_tangent(f: Expr) -> list[Expr]:
    """Simpler formulas that it is below."""
    if isinstance(f, Minimum):
        return leaves_of(f, Minimum)
    if isinstance(f, tanh | sympy.atan | sympy.sin):
        return [f.args[0]]
    if isinstance(f, sympy.log):
        return [f.args[0] - 1]
    return [-(1 - f).args[0]] if isinstance(1 - f, sympy.exp) else []


def _slope_by_cases(f: Expr, x: Symbol, majorants: Majorants) -> Expr:
    """A branch that is taken only above a level θ > 0 is at most its bound times x/θ."""
    signs, test, tops, slack = majorants.signs, f.args[0], [], []
    for case, branch, order in zip(cases_of(f), f.args[1:], (1, -1), strict=True):
        try:
            top, own = multiple_of(x, [branch], majorants)
        except Leak:
            high, level = test.args[::order] if isinstance(test, Above | AtLeast) else (ZERO, ZERO)
            if not (high == x and signs.is_constant(level) and signs.is_positive(level)):
                raise
            most, own = majorants.upper(branch)
            top = most / level
            slack.append(top * (case * x - case * level))
        tops.append((case, top))
        slack += [case * term for term in own]
    largest = signs.largest(top for _, top in tops)
    slack += [case * (largest - top) * x for case, top in tops]
    majorants.lemmas.add(largest * x - f, slack)
    return largest
