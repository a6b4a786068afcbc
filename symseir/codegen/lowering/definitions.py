"""Put the names of definitions back into a formula in which they were written out.

A name only ever marks a part that is there. So the code computes the very rate that was proved,
whatever SymPy merged or cancelled as it wrote the definitions out.
"""

from collections.abc import Callable, Iterable
from functools import cache

import sympy

from symseir.expressions.expansion import factors_of
from symseir.expressions.nodes import ONE, ZERO, Expr, Node, nodes_of
from symseir.models.definitions import uses_in
from symseir.models.system import System


class Named(Node):
    """Named(value, k) is the value, which is that of use number k."""


class Folder:
    """`transform` is what was done to the formulas, and so must be done to the definitions too."""

    def __init__(self, system: System, transform: Callable[[Expr], Expr]) -> None:
        self.uses = list(system.named_values)
        self._numbers = {use: k for k, use in enumerate(self.uses)}
        self._formulas = {each.name: each.formula for each in system.definitions}
        self._value = cache(lambda use: transform(system.named_values[use]))
        self._size = cache(lambda use: sum(1 for _ in nodes_of([self._value(use)])))
        self._named: dict[Expr, Expr] = {}

    def folded(self, expr: Expr, uses: Iterable[Expr]) -> Expr:
        """Larger definitions go first, since the smaller ones may be parts of them."""
        by_value: dict[Expr, Expr] = {}
        for use in sorted(uses, key=lambda use: -self._size(use)):
            if not self._value(use).is_Rational:
                by_value.setdefault(self._value(use), use)

        @cache
        def fold(node: Expr) -> Expr:
            if node in by_value:
                return self._marked(by_value[node])
            for value, use in by_value.items() if node.is_Add or node.is_Mul else ():
                if node.is_Add and (found := _as_summand(value, node)):
                    return found[0] * self._marked(use) + fold(found[1])
                if node.is_Mul and (found := _as_factor(value, node)):
                    return self._marked(use) ** found[0] * fold(found[1])
            args = tuple(map(fold, node.args))
            return node if args == node.args else node.func(*args)

        return fold(expr) if by_value else expr

    def _marked(self, use: Expr) -> Expr:
        if use not in self._named:
            inner = uses_in([use], self._numbers.keys(), self._formulas.__getitem__)
            value = self.folded(self._value(use), (each for each in inner if each != use))
            self._named[use] = Named(value, self._numbers[use])
        return self._named[use]


def _as_summand(value: Expr, total: Expr) -> tuple[Expr, Expr] | None:
    """A number c and a rest with total = c·value + rest, where the two share no term."""
    if not value.is_Add or len(value.args) > len(total.args):
        return None
    terms, wanted = total.as_coefficients_dict(), value.as_coefficients_dict()
    scale, *others = {terms.get(term, ZERO) / number for term, number in wanted.items()}
    if others or not scale:
        return None
    return scale, sympy.Add(*(c * term for term, c in terms.items() if term not in wanted))


def _as_factor(value: Expr, product: Expr) -> tuple[Expr, Expr] | None:
    """A power k = ±1 and a rest with product = value^k·rest, where nothing cancels between them."""
    if not (value.is_Mul or value.is_Pow):
        return None
    (number, factors), (own_number, own_factors) = product.as_coeff_Mul(), value.as_coeff_Mul()
    powers, wanted = dict(factors_of(factors)), dict(factors_of(own_factors))
    divides_by_nothing = all(power > 0 for power in wanted.values())
    for k in (ONE, -ONE) if divides_by_nothing else (ONE,):
        if all(_holds(powers.get(base, ZERO), k * power) for base, power in wanted.items()):
            rest = (base ** (power - k * wanted.get(base, 0)) for base, power in powers.items())
            return k, sympy.Mul(number / own_number**k, *rest)
    return None


def _holds(power: Expr, part: Expr) -> bool:
    """Is x^part a factor of x^power? No root is taken out of a whole power: x may be negative."""
    return bool(power == part or (power.is_Integer and part.is_Integer and power / part > 1))
