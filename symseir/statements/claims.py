"""Polynomial claims, with their hypotheses."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy

from symseir.errors import InputError, located, quoted
from symseir.expressions.conversion import denominators_of, from_sympy
from symseir.expressions.grammar import Reader, parse_tree, with_double_equals
from symseir.expressions.nodes import (
    COMPARISONS,
    Expr,
    Symbol,
    by_name,
    nodes_of,
    substitute,
    symbols_of,
)
from symseir.expressions.printer import text_of
from symseir.expressions.spelling import NAME, normal_text
from symseir.expressions.terms import to_term
from symseir.kernel import claims
from symseir.kernel.terms import Term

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
    reader = _RelationReader()
    for name, value in (where or {}).items():
        reader.define(name, value)
    hypotheses = reader.relations(given if isinstance(given, str) else list(given))
    conclusions = reader.relations(shows)
    return Claim(tuple(hypotheses), tuple(conclusions), tuple(reader.denominators))


class _RelationReader:
    """Every name that has not been defined is a variable."""

    def __init__(self) -> None:
        self._names: dict[str, Expr] = {}
        self._reader = Reader(self._names)
        self.denominators = self._reader.denominators

    def define(self, name: str, value: Any) -> None:
        if isinstance(value, str):
            self._declare(value)
        self._names[name] = (
            self._reader.read(value) if isinstance(value, str) else sympy.S.One * value
        )

    def _declare(self, text: str) -> None:
        for name in re.findall(NAME, normal_text(text)):
            self._names.setdefault(name, sympy.Symbol(name))

    def relations(self, source: Any) -> list[Relation]:
        if isinstance(source, Relation):
            return [source]
        if isinstance(source, list | tuple):
            return [relation for part in source for relation in self.relations(part)]
        with located(quoted(source)):
            sides, signs = self._chain(source)
            if not signs or "!=" in signs:
                raise InputError("write a relation with <, <=, =, >= or >, such as 0 <= x <= 1")
            if not all(map(_is_rational_node, nodes_of([*sides, *self.denominators]))):
                raise InputError("a claim may use only +, -, *, / and whole powers")
            return [Relation(a, s, b) for a, s, b in zip(sides, signs, sides[1:], strict=False)]

    def _chain(self, source: Any) -> tuple[list[Expr], list[str]]:
        """The sides of a relation such as 0 ≤ x ≤ 1, and the signs between them."""
        if isinstance(source, str):
            self._declare(source)
            tree = parse_tree(with_double_equals(source))
            parts = tree.children if tree.data == "comparison" else []
            return list(map(self._reader.value, parts[::2])), list(map(str, parts[1::2]))
        if not getattr(source, "is_Relational", False):
            return [], []
        known = {sympy.Symbol(name): value for name, value in self._names.items()}
        self.denominators += [substitute(d, known) for d in denominators_of(source, ["t"])]
        return [substitute(from_sympy(side, ["t"]), known) for side in source.args], [source.rel_op]


def _is_rational_node(node: Expr) -> bool:
    is_whole_power = node.is_Pow and node.exp.is_Integer
    return bool(node.is_Symbol or node.is_Rational or node.is_Add or node.is_Mul or is_whole_power)


def kernel_claim(stated: Claim) -> claims.Claim:
    def comparisons(relations: tuple[Relation, ...]) -> tuple[Term, ...]:
        return tuple(to_term(COMPARISONS[r.sign](r.left, r.right)) for r in relations)

    variables, divisors = (
        tuple(map(to_term, each)) for each in (stated.variables, stated.divisors)
    )
    return claims.Claim(variables, comparisons(stated.given), comparisons(stated.shows), divisors)
