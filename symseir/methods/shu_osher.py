"""The canonical Shu–Osher form: α(r) = r𝒦(I + r𝒦)⁻¹ and v(r) = (I + r𝒦)⁻¹e."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_FLOOR
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy
from sympy.polys.matrices import DomainMatrix

from symseir.expressions.nodes import Expr, rational
from symseir.expressions.numbers import rounded
from symseir.frozen import Value
from symseir.methods.tableau import Tableau, convert_back

R = sympy.Symbol("r")
ROUNDING_DIGITS = 64

Entry = tuple[int, int | None]  # (i, j) for α_ij and (i, None) for v_i, counted from 0


def entry_name(entry: Entry) -> str:
    i, j = entry
    return f"v[{i + 1}]" if j is None else f"alpha[{i + 1},{j + 1}]"


@dataclass(frozen=True)
class CanonicalForm:
    """Every entry as a polynomial in r, over the common denominator det(I + r𝒦)."""

    numerators: dict[Entry, Any]
    denominator: Any

    def expression(self, entry: Entry) -> Expr:
        return sympy.factor(self.numerators[entry].as_expr() / self.denominator.as_expr())


def canonical_form(tableau: Tableau) -> CanonicalForm:
    """The Faddeev–LeVerrier recurrence gives adj(I + r𝒦) and det(I + r𝒦) power by power."""
    k, field, size = tableau.stacked(), tableau.field[0], tableau.stages + 1
    identity = DomainMatrix.eye(size, field).to_dense()
    adjugate, determinant = identity, [field.one]
    products, sums = [[[field.zero] * size] * size], []
    while len(determinant) <= size:
        sums.append([sum(row, field.zero) for row in adjugate.to_list()])
        product = k * adjugate
        rows = product.to_list()
        products.append(rows)
        trace = sum((rows[i][i] for i in range(size)), field.zero)
        determinant.append(trace / field.convert(len(determinant)))
        adjugate = identity * determinant[-1] - product if trace else -product

    known: dict[tuple[Any, ...], Any] = {}

    def polynomial(rising: list[Any]) -> Any:
        key = tuple(rising)
        if key not in known:
            known[key] = sympy.Poly.from_list(rising[::-1], R, domain=field)
        return known[key]

    numerators: dict[Entry, Any] = {}
    explicit = tableau.is_explicit
    for i in range(size):
        numerators[i, None] = polynomial([row[i] for row in sums])
        for j in range(size - 1):
            numerators[i, j] = polynomial(
                [] if explicit and j >= i else [m[i][j] for m in products]
            )
    return CanonicalForm(numerators, polynomial(determinant))


@dataclass(frozen=True)
class ConvexForm(Value):
    """u_i = v_i·u + Σ_j α_ij·(u_j + τ/r·F(u_j)), with rational weights that are all ≥ 0."""

    r: Fraction
    alpha: tuple[tuple[Fraction, ...], ...]

    @property
    def v(self) -> tuple[Fraction, ...]:
        return tuple(1 - sum(row, Fraction(0)) for row in self.alpha)

    @cached_property
    def tableau(self) -> Tableau:
        """The method that these very weights define. A scheme is never checked against this."""
        alpha = [tuple(map(rational, row)) for row in self.alpha]
        return convert_back(alpha, [tuple(x / rational(self.r) for x in row) for row in alpha])


def rounded_form(r: Fraction, alpha: Sequence[Sequence[Fraction]], digits: int) -> ConvexForm:
    """Round r and α down. A row that summed to 1 still does, so no mass leaks."""
    unit = Fraction(1, 10**digits)

    def down(value: Fraction) -> Fraction:
        # The guard keeps 0.5 from becoming 0.4999… because of noise far below the last digit.
        return max(math.floor(value / unit + Fraction(1, 10**6)), 0) * unit

    rows = []
    for row in alpha:
        weights = list(map(down, row))
        if 1 - sum(weights) <= len(row) * unit:
            weights[weights.index(max(weights))] += 1 - sum(weights)
        rows.append(tuple(weights))
    return ConvexForm(Fraction(rounded(r, digits, ROUND_FLOOR)), tuple(rows))
