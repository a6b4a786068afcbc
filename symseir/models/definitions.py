"""Named formulas, and where a formula uses them."""

from collections.abc import Callable, Iterable, Set
from dataclasses import dataclass

import sympy

from symseir.expressions.nodes import Expr, Symbol, nodes_of


@dataclass(frozen=True)
class Definition:
    """A named formula or function, as it was typed: the definitions that it uses are names."""

    name: str
    arguments: tuple[Symbol, ...]
    formula: Expr

    @property
    def head(self) -> Expr:
        """N, or f(x)."""
        if self.arguments:
            return sympy.Function(self.name)(*self.arguments)
        return sympy.Symbol(self.name)


def uses_in(
    typed: Iterable[Expr], known: Set[Expr], formula_of: Callable[[str], Expr]
) -> tuple[Expr, ...]:
    """Those of the `known` uses, such as N and f(I), on which formulas draw, however indirectly."""
    found: dict[Expr, None] = {}
    pending = list(typed)
    while pending:
        for node in nodes_of([pending.pop()]):
            if node in known and node not in found:
                found[node] = None
                pending.append(formula_of(node.name))
    return tuple(found)
