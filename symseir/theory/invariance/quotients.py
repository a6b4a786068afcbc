"""Constant bounds for sums of monomials over one divisor, such as β·(I + k·A)/N or I/(K + I)."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Protocol

import sympy

from symseir.expressions.nodes import ONE, ZERO, Expr, Symbol, by_name, symbols_of
from symseir.theory.invariance.signs import Signs, Stuck
from symseir.theory.invariance.slack import (
    Bounded,
    Lemmas,
    over,
    product_of,
    root_of,
    simplified,
    with_factors_out,
)


class NoFloor(Stuck):
    """Its term is 1/divisor."""


class Bounds(Protocol):
    """What is needed here of majorants.py, which in turn calls on this."""

    signs: Signs
    lemmas: Lemmas
    homes: dict[Symbol, tuple[Expr, Expr]]

    def upper(self, expr: Expr) -> Bounded: ...

    def top_of(self, factor: Expr) -> Expr: ...

    def floor_of(self, expr: Expr) -> Expr: ...

    def terms_of(self, divisor: Expr) -> dict[Expr, Expr]: ...


class Quotients:
    def __init__(self, bounds: Bounds) -> None:
        self.bounds, self.signs, self.lemmas = bounds, bounds.signs, bounds.lemmas

    def of_a_sum(self, terms: dict[Expr, Expr], below: Expr) -> Iterator[Bounded]:
        """Σ c·m/below. Terms that share a ceiling or a divisor cannot all be at their largest."""
        homes, shared = self.bounds.homes, dict[Expr, list[Expr]]()
        own = self.bounds.terms_of(below) if below != 1 else {}
        for m in terms:
            if m in own and m != 1 and self.signs.is_positive(own[m]):
                shared.setdefault(ONE, []).append(m)
            elif m in homes and homes[m][0].is_Symbol:
                shared.setdefault(homes[m][0], []).append(m)
        alone = dict(terms)
        for top, members in shared.items():
            if len(members) > 1:
                together = {m: alone.pop(m) for m in members}
                yield self._mediant(together, below) if top == 1 else self._linear(together, below)
        for monomial, constant in alone.items():
            most = self._product(monomial, below)
            yield Bounded(constant * most.top, tuple(constant * term for term in most.slack))

    def _linear(self, terms: dict[Symbol, Expr], below: Expr) -> Bounded:
        """Σ c·x ≤ max(c/w)·M, below a ceiling Σ w·x ≤ M."""
        homes = self.bounds.homes
        ratio = self.signs.largest(c / homes[x][1] for x, c in terms.items())
        top = homes[next(iter(terms))][0]
        room = top - sympy.Add(*(homes[x][1] * x for x in terms))
        spare = (with_factors_out(ratio * homes[x][1] - c) * x for x, c in terms.items())
        most = Bounded(ratio * top, (ratio * room, *spare))
        scale = self._product(ONE, below)
        slack = [term / below for term in most.slack] + [most.top * term for term in scale.slack]
        return Bounded(most.top * scale.top, tuple(slack))

    def _mediant(self, terms: dict[Expr, Expr], below: Expr) -> Bounded:
        """Σ c·m ≤ max(c/q)·Σ q·m, where the divisor holds Σ q·m."""
        own = self.bounds.terms_of(below)
        ratio = self.signs.largest(c / own[m] for m, c in terms.items())
        part = sympy.Add(*(own[m] * m for m in terms))
        share = self._share(part, ONE, below)
        excess = [with_factors_out(ratio * own[m] - c) * m / below for m, c in terms.items()]
        return Bounded(ratio * share, (ratio * (share - part / below), *excess))

    def _share(self, part: Expr, weight: Expr, below: Expr) -> Expr:
        """If below ≥ d + weight·part: part/below ≤ 1/weight, or U/(d + weight·U) if part ≤ U."""
        constant = self.bounds.terms_of(below).get(ONE, ZERO)
        with suppress(Stuck):
            if self.signs.is_positive(constant) and self.signs.has_state(part):
                most = self.bounds.upper(part)
                top = most.top / (constant + weight * most.top)
                self.lemmas.add(top - part / below, hints=[self.lemmas.gap(part, most)])
                return top
        if not self.signs.is_positive(weight):
            return self._separately(part, below)
        return 1 / weight

    def _separately(self, part: Expr, divisor: Expr) -> Expr:
        floor = self.bounds.floor_of(divisor)
        if not self.signs.is_positive(floor):
            raise NoFloor(1 / divisor, "has no upper bound, since its divisor may come near 0")
        self.lemmas.add(1 / floor - 1 / divisor, [(divisor - floor) / floor / divisor])
        factors = [(part, self.bounds.top_of(part))] if part != 1 else []
        most = product_of([*factors, (1 / divisor, 1 / floor)])
        self.lemmas.gap(part / divisor, most)
        return most.top

    def _product(self, above: Expr, below: Expr) -> Bounded:
        """Each divisor takes one of its own terms from above the line, if it can."""
        factors: list[tuple[Expr, Expr]] = []
        for base, power in (each.as_base_exp() for each in sympy.Mul.make_args(below)):
            for _ in range(int(power) if base != 1 else 0):
                part, top = self._paired(above, base)
                factors.append((part / base, top))
                above = over(above, part)
        for factor in sympy.Mul.make_args(above):
            if hump := self.hump_of(factor, above):
                factors.append((hump[0] * factor, self._of_a_hump(*hump, factor)))
                above = over(above, hump[0] * factor)
        factors += [(f, self.bounds.top_of(f)) for f in sympy.Mul.make_args(above) if f != 1]
        return product_of(factors)

    def _paired(self, above: Expr, divisor: Expr) -> tuple[Expr, Expr]:
        """A part of what is above the line, and a bound for part/divisor."""
        terms, homes = self.bounds.terms_of(divisor), self.bounds.homes
        if fitting := [m for m in terms if m != 1 and _divides(m, above)]:
            best = max(fitting, key=lambda m: (m not in homes, len(sympy.Mul.make_args(m))))
            return best, self._share(best, terms[best], divisor)
        for x in by_name(symbols_of(above) & self.signs.model.start.keys()):
            d, q = terms.get(ONE, ZERO), terms.get(x**2, ZERO)
            if _divides(x, above) and self.signs.is_positive(d) and self.signs.is_positive(q):
                a, b = root_of(d, 2), root_of(q, 2)  # d + q·x² ≥ 2·√(dq)·x
                parts = ((a - b * x) ** 2, simplified(divisor - d - q * x**2))
                tops = [1 / (2 * a * b)]
                self.lemmas.add(tops[0] - x / divisor, [tops[0] * p / divisor for p in parts])
                with suppress(Stuck):
                    tops.insert(0, self._separately(x, divisor))
                return x, self.least_of(x / divisor, tops)
        return ONE, self._separately(ONE, divisor)

    def hump_of(self, factor: Expr, product: Expr) -> tuple[Symbol, Expr] | None:
        """x and η, if the product holds x·exp(−η·x − more), with more ≥ 0."""
        if not isinstance(factor, sympy.exp):
            return None
        terms = self.bounds.terms_of(-factor.args[0])
        own = ((x, terms[x]) for x in sympy.Mul.make_args(product) if x.is_Symbol and x in terms)
        return next(((x, eta) for x, eta in own if self.signs.is_positive(eta)), None)

    def _of_a_hump(self, x: Symbol, eta: Expr, decay: Expr) -> Expr:
        hump, tops = x * decay, [1 / (sympy.E * eta)]
        with suppress(Stuck):
            most = product_of([(x, self.bounds.top_of(x)), (hump / x, ONE)])
            self.lemmas.gap(hump, most)
            tops.insert(0, most.top)
        return self.least_of(hump, tops)

    def least_of(self, expr: Expr, tops: list[Expr]) -> Expr:
        top = self.signs.least(tops)
        self.lemmas.add(top - expr, hints=[each - expr for each in tops if top not in tops])
        return top


def _divides(divisor: Expr, product: Expr) -> bool:
    powers = dict(factor.as_base_exp() for factor in sympy.Mul.make_args(product))
    own = (factor.as_base_exp() for factor in sympy.Mul.make_args(divisor))
    gaps = (powers.get(base, ZERO) - k for base, k in own)
    return divisor in product.args or all(gap.is_Rational and gap >= 0 for gap in gaps)
