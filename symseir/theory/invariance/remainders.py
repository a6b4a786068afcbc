"""Ceilings that a model spells out, in a factor such as N − I − R or 1 − x/K."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy

from symseir.expressions.expansion import Expander
from symseir.expressions.nodes import ONE, ZERO, Expr, nodes_of
from symseir.theory.invariance.laws import Ceiling, Weights, total_of
from symseir.theory.invariance.majorants import Majorants
from symseir.theory.invariance.signs import Signs, Stuck
from symseir.theory.invariance.slack import simplified


@dataclass(frozen=True)
class Remainder:
    """The factor is scale·(level − n). An Allee effect has an `other`, with a negative scale."""

    factor: Expr
    weights: Weights
    level: Expr
    scale: Expr
    other: "Remainder | None" = None

    @property
    def levels(self) -> list[Expr]:
        return [self.level, *([self.other.level] if self.other else [])]


def remainders_in(signs: Signs) -> list[Remainder]:
    products = [node for node in nodes_of(signs.model.equations.values()) if node.is_Mul]
    found = {}
    for product in products:
        own = list(_among(product.args, signs))
        for each in (each for each in own if signs.is_positive(each.scale)):
            others = (r for r in own if r.weights == each.weights and signs.sign(r.scale) < 0)
            found[each.factor] = replace(each, other=next(others, None))
    return list(found.values())


def _among(factors: tuple[Expr, ...], signs: Signs) -> Iterator[Remainder]:
    expand = Expander(frozenset(signs.model.start), None)
    for factor in (f for f in factors if f.is_Add):
        terms = expand(factor)
        losses = {x: -terms[x] for x in signs.model.start if x in terms}
        sides = [terms.get(ONE, ZERO), *losses.values()]
        is_linear = len(sides) == len(terms) > 1 and all(map(signs.is_constant, sides))
        if is_linear and any(all(signs.is_positive(s * c) for c in sides) for s in (1, -1)):
            weights = {x: loss / sides[1] for x, loss in losses.items()}
            yield Remainder(factor, weights, sides[0] / sides[1], sides[1])


def ceiling_by(remainder: Remainder, top: Expr, majorants: Majorants) -> Ceiling | None:
    """If n' ≤ q·(K − n) with 0 ≤ q ≤ Q, then n' ≤ Q·(M − n) for any M ≥ K."""
    signs, other = majorants.signs, remainder.other
    equations = signs.model.equations
    terms = [
        (w, term)
        for x, w in remainder.weights.items()
        for term in sympy.Add.make_args(equations[x])
    ]
    own = [(w, term) for w, term in terms if term.is_Mul and remainder.factor in term.args]
    q = sympy.Add(*(w * term / remainder.factor * remainder.scale for w, term in own))
    rest = Expander(frozenset(equations), None)(
        sympy.Add(*(w * t for w, t in terms if (w, t) not in own))
    )
    losses = [simplified(-c) * monomial for monomial, c in rest.items()]
    room, spare = top - total_of(remainder.weights), top - remainder.level
    width, slack = ONE, [spare]
    if other:  # (n − A)·(K − n) = (2M − A − K)·(M − n) − (M − A)·(M − K) − (M − n)²
        q, width = -q * other.scale / other.factor, simplified(spare + top - other.level)
        slack = [spare * (top - other.level), room**2]
    with suppress(Stuck):
        if q != 0 and all(signs.sign(each) > 0 for each in (q, *losses)):
            most = majorants.upper(q)
            slack = [*(term * width * room for term in most.slack), *(q * term for term in slack)]
            return Ceiling(remainder.weights, top, most.top * width, (*slack, *losses))
    return None
