"""Claims about real numbers, with their hypotheses."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import starmap, zip_longest
from typing import Any

import sympy

from symseir.errors import InputError, located, quoted, unknown
from symseir.expressions.conversion import denominators_of, from_sympy
from symseir.expressions.grammar import BUILT_IN_FUNCTIONS, Reader, parse_tree, with_double_equals
from symseir.expressions.nodes import (
    COMPARISONS,
    ONE,
    ZERO,
    Above,
    Absolute,
    Choice,
    Comparison,
    Equal,
    Expr,
    Symbol,
    by_name,
    is_finite_real,
    nodes_of,
    rational,
    substitute,
    symbols_of,
)
from symseir.expressions.numbers import exact
from symseir.expressions.printer import Printer, text_of
from symseir.expressions.terms import symbolic_term
from symseir.kernel.contexts import Context
from symseir.kernel.terms import Term, parts_of
from symseir.statements.translation import quotient_by

_SIGNS = {">=": "≥", "<=": "≤", "==": "=", ">": ">", "<": "<", "!=": "≠"}
# Any other name may be called, and is then any function. These would not be meant so.
_LISTED = r"(?P<names>[\w ]+(?:,[\w ]+)+)(?P<rest>[<>=!≥≤≠][^,]*)"  # as in a, b > 0
_MISTAKEN = "ln lg log2 log10 tan cot asin acos arctan sign sgn pow sum not"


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

    @property
    def comparison(self) -> Expr:
        if self.sign == "!=":
            return Above(Absolute(self.left - self.right), ZERO)
        return COMPARISONS[self.sign](self.left, self.right)

    def with_values(self, values: Mapping[Any, Any]) -> "Relation":
        exactly = {name: sympy.S.One * value for name, value in values.items()}
        return Relation(substitute(self.left, exactly), self.sign, substitute(self.right, exactly))

    @property
    def is_a_condition(self) -> bool:
        """Such as one with `or`, which is 1 where it holds."""
        return (
            isinstance(self.left, Choice)
            and (self.sign, self.right) == (">", ZERO)
            and _is_a_truth(self.left)
        )

    def __str__(self) -> str:
        if self.is_a_condition:
            return Printer().condition(self.left)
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
    given = [given] if isinstance(given, str) else list(given)
    reader = RelationReader(has_pi=_has_angles([given, shows]))
    for name, value in (where or {}).items():
        reader.names[name] = reader.formula(value)
    hypotheses, conclusions = reader.relations(given), reader.relations(shows)
    return Claim(tuple(hypotheses), tuple(conclusions), tuple(reader.denominators))


def _has_angles(source: Any) -> bool:
    if isinstance(source, list | tuple):
        return any(map(_has_angles, source))
    return isinstance(source, str) and bool(re.search(r"\b(sin|cos|atan)\s*\(", source))


class RelationReader:
    """Every name that has not been defined is a variable, or any function if it is called."""

    def __init__(self, has_pi: bool = True) -> None:
        self.names: dict[str, Expr] = dict.fromkeys(("pi", "π") * has_pi, sympy.pi)
        self.functions: dict[str, int] = {}
        self.denominators: list[Expr] = []

    def formula(self, source: Any, is_condition: bool = False) -> Expr:
        if isinstance(source, sympy.Basic):
            known = {sympy.Symbol(name): x for name, x in self.names.items() if x != sympy.pi}
            self.denominators += [substitute(d, known) for d in denominators_of(source, ["t"])]
            return substitute(from_sympy(source, ["t"]), known)
        if not isinstance(source, str):
            if isinstance(source, list | tuple | dict | bool | None):
                raise InputError("write a formula in quotes, or a number")
            return rational(exact(source))
        self._declare(parse_tree(source))
        reader = Reader(self.names, self.functions)
        expr = reader.read(source, is_condition)
        if not all(is_finite_real(each) and each != 0 for each in reader.denominators):
            raise InputError("this divides by zero, or takes a root or logarithm that is not real")
        self.denominators += reader.denominators
        return expr

    def _declare(self, tree: Any) -> None:
        for each in tree.find_data("name"):
            if (name := str(each.children[0])) not in self.functions:
                self.names.setdefault(name, sympy.Symbol(name))
        for each in tree.find_data("call"):
            name, *args = each.children
            if name in (*self.names, *self.functions, *BUILT_IN_FUNCTIONS):
                continue
            if name == "sum":
                raise InputError("sum(…) adds over earlier stages, so it belongs in `stage`")
            if name.lower() in (*_MISTAKEN.split(), *BUILT_IN_FUNCTIONS):
                advice = "To mean any function, give it a name such as f."
                raise unknown("function", str(name), BUILT_IN_FUNCTIONS[:-1], advice)
            self.functions[str(name)] = len(args)

    def relations(self, source: Any) -> list[Relation]:
        if isinstance(source, Relation):
            return [source]
        if isinstance(source, list | tuple):
            return [relation for part in source for relation in self.relations(part)]
        if isinstance(source, str) and (found := re.fullmatch(_LISTED, source)):
            return self.relations([name + found["rest"] for name in found["names"].split(",")])
        with located(quoted(source)):
            if source in (sympy.true, sympy.false):
                raise InputError(
                    "SymPy has decided this by its assumptions; use plain symbols, or text"
                )
            if isinstance(source, str):
                source = with_double_equals(source)
                tree = parse_tree(source)
                is_a_condition = tree.data in ("comparison", "both", "either")
                is_a_condition |= tree.data == "call" and tree.children[0] == "not"
                signs = list(map(str, tree.children[1::2])) if tree.data == "comparison" else []
            else:
                is_a_condition = isinstance(source, sympy.Rel | sympy.And | sympy.Or | sympy.Not)
                signs = [source.rel_op] if isinstance(source, sympy.Rel) else []
            if not is_a_condition:
                raise InputError("write a relation with <, <=, =, >= or >, such as 0 <= x <= 1")
            parts = _conjuncts(self.formula(source, is_condition=True))
            return list(starmap(_as_typed, zip_longest(parts, signs, fillvalue="")))


def _is_a_truth(expr: Expr) -> bool:
    is_a_choice = isinstance(expr, Choice) and all(map(_is_a_truth, expr.args))
    return is_a_choice or isinstance(expr, Comparison) or expr in (ZERO, ONE)


def _conjuncts(condition: Expr) -> list[Expr]:
    if isinstance(condition, Choice) and condition.args[2] == ZERO:
        return [*_conjuncts(condition.args[0]), *_conjuncts(condition.args[1])]
    return [condition]


def _as_typed(condition: Expr, sign: str) -> Relation:
    """A condition with `or` is 1 where it holds, and 0 elsewhere."""
    if isinstance(condition, Comparison):
        if "<" in sign:
            return Relation(condition.args[1], sign, condition.args[0])
        return Relation(condition.args[0], condition.sign, condition.args[1])
    test = condition.args[0] if condition.args[1:] == (ZERO, ONE) else None
    if isinstance(test, Equal):
        return Relation(test.args[0], "!=", test.args[1])
    return Relation(condition, ">", ZERO)


def terms_of(relations: Iterable[Relation]) -> tuple[Term, ...]:
    return tuple(symbolic_term(each.comparison) for each in relations)


def cancelled_among(denominators: Iterable[Expr], formulas: Sequence[Term]) -> tuple[Term, ...]:
    """The quotients that were typed, and that SymPy may have dropped from these formulas."""
    anywhere = Context()
    needs = set(anywhere.unmet_needs(formulas))
    factors = (f for each in denominators for f in sympy.Mul.make_args(each))
    bases = (f.base if f.is_Pow and f.exp.is_Integer and f.exp > 0 else f for f in factors)
    quotients = dict.fromkeys(quotient_by(symbolic_term(each)) for each in bases)
    has_cases = any(part.op == "if" for part in parts_of(formulas))
    return tuple(
        each
        for each in quotients
        if not set(anywhere.unmet_needs([each])) <= (set() if has_cases else needs)
    )
