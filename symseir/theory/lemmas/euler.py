"""That an Euler step of a model keeps a linear bound, by the searches of `derive`.

They give g' + r·g ≥ 0 for a side g ≥ 0. It is left to show h·r ≤ 1, since
g + h·g' = (1 − h·r)·g + h·(g' + r·g).
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import sympy

from symseir.expressions.expansion import Expander
from symseir.expressions.nodes import TIME, ZERO, AtLeast, Expr, Symbol, is_linear, symbols_of
from symseir.expressions.subdivision import Budget
from symseir.expressions.terms import symbolic_term, to_expression
from symseir.kernel.arguments import Argument
from symseir.kernel.claims import Claim
from symseir.kernel.contexts import Context, at_least
from symseir.kernel.terms import Term
from symseir.kernel.verdicts import Rejected
from symseir.search.inequalities.arguer import Effort
from symseir.search.inequalities.samples import Floats
from symseir.statements.lemmas import Stated
from symseir.statements.model_lemmas import H
from symseir.statements.symbolic import SymbolicModel
from symseir.theory.invariance.ceilings import Ceilings
from symseir.theory.invariance.example import Examples
from symseir.theory.invariance.exits import exit_of, multiple_of
from symseir.theory.invariance.laws import Slope, Weights
from symseir.theory.invariance.majorants import Majorants
from symseir.theory.invariance.remainders import ceiling_by
from symseir.theory.invariance.signs import Exhausted, Signs, Stuck
from symseir.theory.invariance.slack import Bounded, simplified, those_that_work
from symseir.theory.invariance.writing import Writer

WORK = 100_000


class _Signs(Signs):
    def _sampled(self, term: Term) -> Floats:
        """The model's values need not meet a lemma's hypotheses, so they rule nothing out."""
        return np.float64(np.nan)


def euler_steps(stated: Stated, model: SymbolicModel, claim: Claim) -> Argument:
    """Steps towards the claim that a step keeps the lemma. Each side is tried by itself."""
    given = list(map(to_expression, claim.given))
    varying = [each for each in given if not symbols_of(each).isdisjoint(stated.first)]
    model = replace(model, given=tuple(h for h in given if h not in varying), arguments=())
    signs = _Signs(model, Examples(model), Budget(WORK))
    for each in varying:
        signs.restrict(each)
    majorants, sides = Majorants(signs, lambda *_: False), list(_sides(stated, claim))
    for _, gap, weights in sides:
        if all(map(signs.is_positive, weights.values())):
            top = gap.xreplace(dict.fromkeys(weights, ZERO))
            majorants.homes = {x: (top, w) for x, w in weights.items()} | majorants.homes
    writer = Writer(Context().assuming(claim.given), majorants, Effort.CASES)
    with suppress(Exhausted, Stuck, Rejected):
        ceilings = Ceilings(majorants)
        for goal, gap, weights in sides:
            change = -sympy.Add(*(w * model.equations[x] for x, w in weights.items()))
            for rate, slack in _laws(gap, weights, ceilings):
                with suppress(Stuck):
                    writer.prove(symbolic_term(AtLeast(sympy.S.One, H * rate)))
                    writer.identity(at_least(symbolic_term(change + rate * gap)), slack)
                    writer.identity(goal, [(1 - H * rate) * gap, H * (change + rate * gap)])
                    break
        for goal, gap, weights in _sides(stated, claim, are_bounds=False):
            fall = -sympy.Add(*(w * model.equations[x] for x, w in weights.items()))
            with suppress(Stuck):
                writer.identity(at_least(symbolic_term(fall)), _losses_in(fall, majorants))
                writer.identity(goal, [gap, H * fall])
    return tuple(writer.steps)


def _losses_in(fall: Expr, majorants: Majorants) -> list[Expr]:
    """The terms of −V'. Each gain of V is set against what one compartment in it adds to −V'."""
    signs, terms = majorants.signs, Expander(frozenset(majorants.signs.model.start), None)(fall)
    rates = {x: terms.pop(x, ZERO) for x in signs.model.start}
    slack: list[Expr] = []
    for piece in (c * monomial for monomial, c in terms.items()):
        plus, minus = majorants.pieces(piece)
        slack += plus
        for gain in minus:
            options = [x for x in rates if x in symbols_of(gain) and rates[x] != 0] or [ZERO]
            x, (top, more) = those_that_work(partial(_against, gain, majorants), options)[0]
            rates[x], slack = rates[x] - top, [*slack, *more]
    return [*slack, *(simplified(rate) * x for x, rate in rates.items())]


def _against(gain: Expr, majorants: Majorants, x: Symbol) -> tuple[Symbol, Bounded]:
    return x, multiple_of(x, [gain], majorants)


def _sides(
    stated: Stated, claim: Claim, are_bounds: bool = True
) -> Iterator[tuple[Term, Expr, Weights]]:
    """Each goal that comes from top − Σ w·x ≥ 0: for a bound, or else for a start of the step."""
    for relation, goal in zip(stated.shows, claim.shows, strict=False):
        gap = relation.gap
        is_a_bound = symbols_of(gap).isdisjoint(stated.first.values())
        if (
            is_a_bound == are_bounds
            and TIME not in symbols_of(gap)
            and relation.sign in (">=", "<=")
            and is_linear(gap, tuple(stated.first))
        ):
            weights = {x: -gap.diff(x) for x in stated.first if x in symbols_of(gap)}
            yield from [(goal, gap, weights)] if weights else []


def _laws(gap: Expr, weights: Weights, ceilings: Ceilings) -> Iterator[Bounded]:
    """Rates r, each with the terms of g' + r·g."""
    majorants, top = ceilings.majorants, gap.xreplace(dict.fromkeys(weights, ZERO))
    with suppress(Stuck):
        if gap.is_Symbol:
            yield exit_of(gap, majorants, (each.factor for each in ceilings.remainders))
            return
        for each in (each for each in ceilings.remainders if each.weights == weights):
            if ceiling := ceiling_by(each, top, majorants):
                yield Bounded(ceiling.rate, ceiling.slack)
        slope = Slope(weights, ceilings.terms, majorants)
        if law := None if slope.obstacle else slope.lasting():
            yield Bounded(*law.finished(top))
