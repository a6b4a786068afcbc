"""A tableau with free parameters: its order, its canonical form, and its members."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import sympy

from symseir.errors import InputError, located, quoted, unknown
from symseir.expressions.nodes import (
    ZERO,
    Expr,
    Symbol,
    is_finite_real,
    nodes_of,
    substitute,
    symbols_of,
)
from symseir.expressions.printer import text_of
from symseir.expressions.spelling import NAME
from symseir.frozen import Value
from symseir.methods.order import StageWeights, trees
from symseir.methods.reduction import reduced
from symseir.methods.runge_kutta import RungeKutta, slug_of
from symseir.methods.shu_osher import CanonicalForm, R, canonical_form
from symseir.methods.tableau import Entries, Tableau

MAX_STAGES, MAX_ORDER, MAX_FREE = 12, 8, 8
_PICK = "pick a member with --set"


@dataclass(frozen=True)
class _InSymbols(Tableau):
    free: tuple[Symbol, ...] = ()

    @cached_property
    def field(self) -> Any:
        field = sympy.QQ.frac_field(*self.free)
        return field, {entry: field.from_sympy(entry) for entry in (ZERO, *self.entries)}


@dataclass(frozen=True)
class TableauFamily(Value):
    """The entries of `given` are quotients of polynomials in the `free` parameters."""

    given: Tableau
    free: tuple[Symbol, ...]

    @property
    def name(self) -> str:
        return self.given.name

    @property
    def stages(self) -> int:
        return self.given.stages

    @property
    def explicit(self) -> bool:
        return self.given.is_explicit

    @property
    def slug(self) -> str:
        return slug_of(self.name)

    def named(self, name: str) -> Self:
        return replace(self, given=replace(self.given, name=name))

    def not_a_member(self) -> InputError:
        example = " ".join(f"--set {x}=…" for x in self.free)
        return InputError(
            f"{self.name} is a family; name it with -m and pick a member with {example}, or "
            "with_values in Python"
        )

    def member(self, values: Mapping[Any, Any]) -> "RungeKutta | TableauFamily":
        """It is still a family if some parameters stay free."""
        entries, chosen = Entries(), dict[Symbol, Expr]()
        for name, value in values.items():
            if (x := sympy.Symbol(str(name))) not in self.free:
                raise unknown("parameter of the method", name, map(str, self.free))
            with located(f"{self.name}: {name}"):
                chosen[x] = entries.number(value)
        label = ", ".join(f"{x} = {values.get(x.name, chosen[x])}" for x in chosen)
        given = self.given

        def filled(row: Any) -> Any:
            own = row and tuple(sympy.radsimp(substitute(entry, chosen)) for entry in row)
            if not all(map(is_finite_real, own or ())):
                raise InputError(f"{self.name} is undefined at {label}; pick another member")
            return own

        rows = {key: filled(getattr(given, key)) for key in ("b", "c", "bhat")}
        tableau = replace(
            given, a=tuple(map(filled, given.a)), name=f"{self.name} ({label})", **rows
        )
        free = tuple(x for x in self.free if x not in chosen)
        if free:
            return TableauFamily(tableau, free)
        tableau.require_field()
        return RungeKutta(tableau)

    @cached_property
    def tableau(self) -> Tableau:
        if self.stages > MAX_STAGES:
            raise InputError(f"a family is analysed up to {MAX_STAGES} stages; {_PICK}")
        powers = (node.exp for node in nodes_of(self.given.entries) if node.is_Pow)
        if not all(power.is_Integer for power in powers):
            raise InputError(
                f"a family is analysed if it has only +, -, *, / and whole powers; {_PICK}"
            )
        return reduced(_InSymbols(self.given.a, self.given.b, free=self.free))[0]

    def misses(self, order: int) -> list[Expr]:
        """Of the conditions of that order: those that are not 0 for all members."""
        tableau, field = self.tableau, self.tableau.field[0]
        found = (self._weights.residual(tableau.in_field(tableau.b), tree) for tree in trees(order))
        return [sympy.factor(field.to_sympy(each)) for each in found if each]

    @cached_property
    def _weights(self) -> StageWeights:
        return StageWeights(
            list(map(self.tableau.in_field, self.tableau.a)), self.tableau.field[0].one
        )

    @cached_property
    def order(self) -> int:
        """That of all its members."""
        return next((p for p in range(MAX_ORDER) if self.misses(p + 1)), MAX_ORDER)

    @cached_property
    def divisors(self) -> list[Expr]:
        """The tableau is undefined where one of them is 0."""
        bottoms = (sympy.denom(sympy.together(entry)) for entry in self.given.entries)
        return list(dict.fromkeys(f for each in bottoms for f, _ in sympy.factor_list(each)[1]))

    @cached_property
    def canonical(self) -> CanonicalForm:
        return canonical_form(self.tableau)

    @cached_property
    def conditions(self) -> list[Expr]:
        """C ≥ r, for an r > 0, just where all of these are ≥ 0."""
        entries = (self.canonical.expression(entry) for entry in self.canonical.numerators)
        factors = (sympy.Mul.make_args(each) for each in entries)
        kept = (
            sympy.Mul(*(f for f in own if f.as_base_exp()[0] != R and not f.is_positive))
            for own in factors
        )
        return [each for each in dict.fromkeys(kept) if not each.is_nonnegative]

    def shu_osher(self, r: Any = None) -> tuple[Any, Any]:
        values = {} if r is None else {R: r if isinstance(r, sympy.Expr) else Entries().number(r)}
        m = self.tableau.stages
        alpha = sympy.ImmutableMatrix(
            m + 1, m, lambda i, j: self.canonical.expression((int(i), int(j)))
        )
        v = sympy.ImmutableMatrix([self.canonical.expression((i, None)) for i in range(m + 1)])
        return alpha.xreplace(values), v.xreplace(values)

    @property
    def problems(self) -> tuple[str, ...]:
        given, declared = self.given, self.given.declared_order or 0
        found = [
            f"row {i} of A sums to {text_of(sympy.factor(sum(row)))}, but c[{i}] is {text_of(c)}"
            for i, (row, c) in enumerate(zip(given.a, given.c or (), strict=False), start=1)
            if sympy.cancel(sum(row) - c) != 0
        ]
        if not self.order:
            found.append(f"the weights b sum to {text_of(sympy.factor(sum(given.b)))}, not 1")
        if declared > self.order:
            found.append(f"the declared order {declared} is not met by all members")
        return tuple(found)

    def to_json(self) -> dict[str, Any]:
        alpha, v = self.shu_osher()
        family = {
            "free": list(map(str, self.free)),
            "undefined_where": [f"{text_of(each)} == 0" for each in self.divisors],
            "next_order_where": [f"{text_of(each)} == 0" for each in self.misses(self.order + 1)],
            "conditions": [f"{text_of(each)} >= 0" for each in self.conditions],
        }
        return {
            "name": self.name,
            "stages": self.stages,
            "explicit": self.explicit,
            "order": self.order,
            "alpha": [list(map(text_of, row)) for row in alpha.tolist()],
            "v": list(map(text_of, v)),
            "problems": list(self.problems),
            "family": family,
        }


def free_symbols(names: Any) -> tuple[Symbol, ...]:
    listed = [names] if isinstance(names, str | sympy.Symbol) else names
    if not isinstance(listed, list | tuple) or len(listed) > MAX_FREE:
        raise InputError(f'free must be a list of at most {MAX_FREE} names, such as ["a"]')
    for name in map(str, listed):
        if not re.fullmatch(NAME, name) or name in (R.name, "pi", "sqrt"):
            raise InputError(f"free: {quoted(name)} cannot name a parameter; choose another name")
    return tuple(dict.fromkeys(sympy.Symbol(str(name)) for name in listed))


def family_of(tableau: Tableau, free: tuple[Symbol, ...]) -> TableauFamily:
    used = frozenset().union(*map(symbols_of, tableau.entries))
    if idle := [x.name for x in free if x not in used]:
        raise InputError(f"free: no entry uses {idle[0]}; remove it")
    return TableauFamily(tableau, free)
