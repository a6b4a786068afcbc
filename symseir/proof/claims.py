"""Polynomial claims, with their hypotheses."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy

from symseir.base.conversion import from_sympy
from symseir.base.errors import InputError, located, quoted
from symseir.base.expressions import Expr, Symbol, by_name, nodes_of, substitute, symbols_of
from symseir.base.grammar import NAME, Reader, normal_text, parse_tree
from symseir.base.printing import text_of

_SIGNS = {">=": "≥", "<=": "≤", "==": "=", ">": ">", "<": "<"}


@dataclass(frozen=True)
class Relation:
    left: Expr
    sign: str
    right: Expr

    @property
    def gap(self) -> Expr:
        """What the relation says is ≥ 0, > 0 or 0."""
        return self.right - self.left if "<" in self.sign else self.left - self.right

    @property
    def is_strict(self) -> bool:
        return "=" not in self.sign

    @property
    def symbol(self) -> str:
        return _SIGNS[self.sign]

    def __str__(self) -> str:
        return f"{text_of(self.left)} {self.symbol} {text_of(self.right)}"


@dataclass(frozen=True)
class Claim:
    """For all real values of the variables: if all of `given` hold, then all of `shows` do."""

    given: tuple[Relation, ...]
    shows: tuple[Relation, ...]
    denominators: tuple[Expr, ...] = ()  # as typed, before SymPy cancelled any

    @property
    def variables(self) -> list[Symbol]:
        return by_name(frozenset().union(*map(symbols_of, self._sides())))

    @property
    def divisors(self) -> list[Expr]:
        """Everything that is divided by, the innermost first."""
        inverted = [n.base for n in nodes_of(self._sides()) if n.is_Pow and n.exp.is_negative]
        found = dict.fromkeys([*self.denominators, *inverted])
        return sorted(found, key=lambda divisor: sum(1 for _ in nodes_of([divisor])))

    def _sides(self) -> list[Expr]:
        relations = (*self.given, *self.shows)
        return [*(side for r in relations for side in (r.left, r.right)), *self.denominators]


def claim(given: Iterable[Any], shows: Any, where: Mapping[str, Any] | None = None) -> Claim:
    """Read a claim from text or SymPy relations. `where` gives names to expressions.

    >>> print(*claim(["0 <= x <= 1"], "y <= x", where={"y": "x^2"}).shows)
    x^2 ≤ x
    """
    names: dict[str, Expr] = {}
    reader = Reader(names)

    def declare(text: str) -> None:
        for name in re.findall(NAME, normal_text(text)):
            names.setdefault(name, sympy.Symbol(name))

    def relations(source: Any) -> list[Relation]:
        if isinstance(source, Relation):
            return [source]
        if isinstance(source, list | tuple):
            return [relation for part in source for relation in relations(part)]
        with located(quoted(source)):
            if isinstance(source, str):
                declare(source)
                tree = parse_tree(re.sub("(?<![<>=!])=(?!=)", "==", normal_text(source)))
                parts = tree.children if tree.data == "comparison" else []
                sides, signs = [reader.value(p) for p in parts[::2]], list(map(str, parts[1::2]))
            elif getattr(source, "is_Relational", False):
                sides = [substitute(from_sympy(side, ["t"]), known()) for side in source.args]
                signs = [source.rel_op]
            else:
                sides = signs = []
            if not signs or "!=" in signs:
                raise InputError("write a relation with <, <=, =, >= or >, such as 0 <= x <= 1")
            for node in nodes_of([*sides, *reader.denominators]):
                whole_power = node.is_Pow and node.exp.is_Integer
                if not (
                    node.is_Symbol or node.is_Rational or node.is_Add or node.is_Mul or whole_power
                ):
                    raise InputError("a claim may use only +, -, *, / and whole powers")
            return [Relation(a, s, b) for a, s, b in zip(sides, signs, sides[1:], strict=False)]

    def known() -> dict[Symbol, Expr]:
        return {sympy.Symbol(name): value for name, value in names.items()}

    for name, value in (where or {}).items():
        if isinstance(value, str):
            declare(value)
        names[name] = reader.read(value) if isinstance(value, str) else sympy.S.One * value
    hypotheses = relations(given if isinstance(given, str) else list(given))
    conclusions = relations(shows)
    return Claim(tuple(hypotheses), tuple(conclusions), tuple(reader.denominators))
