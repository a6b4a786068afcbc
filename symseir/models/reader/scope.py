"""The names of a model, and formulas with every definition written out."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from symseir.errors import InputError, located, quoted, unknown
from symseir.expressions.conversion import denominators_of, from_sympy
from symseir.expressions.grammar import Reader, build, parse_tree
from symseir.expressions.indices import Bindings, Labels, family_of
from symseir.expressions.nodes import (
    TIME,
    ZERO,
    Choice,
    Comparison,
    Expr,
    Symbol,
    is_finite_real,
    nodes_of,
    rational,
    symbols_of,
)
from symseir.expressions.numbers import exact
from symseir.expressions.spelling import NAME, normal_text
from symseir.models.definitions import Definition, uses_in

MAX_NAME_LENGTH = 200
MAX_WORK = 1_000_000  # nodes visited while definitions are written out


class MemberName(str):
    """Such as S[0-4]. It has been checked, part by part."""


@dataclass(frozen=True)
class Indexed:
    """A formula, with where the indices of its key stand."""

    value: Any
    bindings: Bindings

    @classmethod
    def of(cls, value: Any, bindings: Bindings) -> Any:
        if isinstance(value, tuple):
            return tuple(cls.of(each, bindings) for each in value)
        return cls(value, bindings) if bindings and isinstance(value, str | Mapping) else value


def unbound(value: Any) -> tuple[Any, Bindings]:
    return (value.value, value.bindings) if isinstance(value, Indexed) else (value, {})


def name_of(key: Any) -> str:
    if isinstance(key, MemberName):
        return str(key)
    name = normal_text(str(key))
    if not re.fullmatch(NAME, name) or len(name) > MAX_NAME_LENGTH:
        raise InputError(
            f"{quoted(key)} is not a name; use letters, digits and _, begin with a letter, and "
            f"keep to {MAX_NAME_LENGTH} characters"
        )
    return name


def signature_of(key: Any) -> tuple[str, tuple[str, ...]]:
    """`f(x, y)` gives f and its arguments; a plain name has none."""
    call = re.fullmatch(r"([^()]*)\(([^()]*)\)", normal_text(str(key)))
    if not call or isinstance(key, MemberName):
        return name_of(key), ()
    arguments = tuple(map(name_of, call[2].split(",")))
    if len(set(arguments)) < len(arguments):
        raise InputError("an argument appears twice; give each its own name")
    return name_of(call[1]), arguments


def not_a_formula(value: object) -> InputError:
    return InputError(f'{quoted(value)} is not a formula; write a number, or text as "a*b"')


@dataclass(frozen=True)
class Formula:
    value: Expr
    denominators: tuple[Expr, ...] = ()
    arguments: tuple[Symbol, ...] = ()


class Scope:
    """`definitions` has the place of each in the file, its key and its formula.

    Those that are `abstract` are not written out. `bodies` has each as a call, with its formula.
    The names in `zeros` are read as the number 0.
    """

    def __init__(
        self,
        variables: list[str],
        definitions: Sequence[tuple[str, Any, Any]],
        strata: Labels | None = None,
        axes: Mapping[str, tuple[str, ...]] | None = None,
        abstract: Collection[str] = (),
        varying: Sequence[str] = (),
        zeros: Collection[str] = (),
    ) -> None:
        self.bodies: dict[Expr, Expr] = {}
        self.strata, self.axes = strata, axes
        self.names = {name: sympy.Symbol(name) for name in variables}
        self.names |= dict.fromkeys(zeros, ZERO)
        self.functions: dict[str, int] = {}
        self.denominators: dict[Expr, None] = {}
        self.typed: dict[str, Formula] = {}
        self.named_values: dict[Expr, Expr] = {}  # each use so far, as N or f(I), written out
        self._written_out: dict[str, Formula] = {}
        self._uses: dict[Expr, tuple[Expr, ...]] = {}
        self._work = 0
        self._row: dict[Symbol, Expr] = {}
        places = {}
        for place, key, _ in definitions:
            with located(place):
                name, arguments = signature_of(key)
                if name in self.names or name in self.functions:
                    raise InputError(f"{name} is declared twice; rename or remove one")
            places[name] = place
            if arguments:
                self.functions[name] = len(arguments)
            else:
                self.names[name] = sympy.Symbol(name)
        for name, (place, key, value) in zip(places, definitions, strict=True):
            with located(place):
                self.typed[name] = self.read(value, signature_of(key)[1])
        for name in self._in_order(places):
            with located(places[name]):
                self._written_out[name] = self._write_out(self.typed[name])
            if family_of(name) in abstract:
                self._leave_open(name, [*map(sympy.Symbol, varying), TIME])

    def _leave_open(self, name: str, varying: Sequence[Symbol]) -> None:
        """It is a function of its arguments, and of whatever else in its body varies."""
        body = self._written_out.pop(name)
        others = [x for x in varying if x in symbols_of(body.value)]
        arguments = (*body.arguments, *others)
        call = sympy.Function(name)(*arguments) if arguments else sympy.Symbol(name)
        plain = {x: sympy.Symbol(x.name, complex=True) for x in body.arguments}
        self.bodies[call.xreplace(plain)] = body.value.xreplace(plain)
        if others:
            self._written_out[name] = Formula(call, (), body.arguments)

    def _in_order(self, places: Mapping[str, str]) -> list[str]:
        uses = {}
        for name, formula in self.typed.items():
            named = map(_defined_name, nodes_of([formula.value, *formula.denominators]))
            uses[name] = [used for used in named if used in places]
        try:
            return list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            raise InputError(
                f"{places[cycle[0]]}: the definitions form a cycle, {' → '.join(cycle[:12])}; "
                "write one of them without the others"
            ) from None

    @contextmanager
    def in_a_row(self, row: Mapping[str, Any]) -> Iterator[None]:
        """Meanwhile, the name of each column of a table stands for its value in this row."""
        self._row = {sympy.Symbol(name): self.expression(value) for name, value in row.items()}
        self.names |= {x.name: x for x in self._row}
        try:
            yield
        finally:
            for name in row:
                del self.names[name]
            self._row = {}

    def _filled(self, expr: Expr) -> Expr:
        """A branch that this row does not take is dropped, for it may divide by 0."""
        if self._row.keys().isdisjoint(symbols_of(expr)) or expr.is_Symbol:
            return self._row.get(expr, expr)
        if isinstance(expr, Choice) and (test := self._filled(expr.args[0])).is_Number:
            return self._filled(expr.args[1 if test else 2])
        args = list(map(self._filled, expr.args))
        if isinstance(expr, Comparison) and all(side.is_Rational for side in args):
            a, b = args
            return sympy.Integer(bool({">": a > b, ">=": a >= b, "==": a == b}[expr.sign]))
        return build(expr.func, args)

    def read(
        self, value: Any, arguments: tuple[str, ...] = (), is_condition: bool = False
    ) -> Formula:
        """Text, a number or a SymPy expression, with its definitions still as names."""
        formal = {name: sympy.Dummy(name) for name in arguments}
        names = {**self.names, **formal} if formal else self.names
        value, bindings = unbound(value)
        reader = Reader(names, self.functions, self.strata, self.axes, bindings)
        if isinstance(value, str):
            expr = reader.read(value, is_condition)
        elif isinstance(value, sympy.Basic):
            renaming = {sympy.Symbol(n): x for n, x in formal.items()}
            expr = from_sympy(value, names)
            read = map(normal_text, map(str, value.free_symbols))
            renaming |= {sympy.Symbol(x): ZERO for x in read if names.get(x) is ZERO}
            expr = expr.xreplace(renaming)
            reader.denominators += [d.xreplace(renaming) for d in denominators_of(value, names)]
            for node in nodes_of([expr, *reader.denominators]):
                if node.is_Symbol and node != TIME and node.name not in names:
                    advice = "Declare it as a parameter; its value may be None."
                    raise unknown("name", node.name, names, advice)
                wanted = self.functions.get(_defined_name(node), len(node.args))
                if len(node.args) != wanted:
                    raise InputError(f"{node.name} takes {wanted} argument(s)")
        elif isinstance(value, list | tuple | dict | bool) or value is None:
            raise not_a_formula(value)
        else:
            expr = rational(exact(value))
        expr, *denominators = map(self._filled, (expr, *dict.fromkeys(reader.denominators)))
        return Formula(expr, tuple(denominators), tuple(formal.values()))

    def as_typed(self, value: Any) -> Expr:
        """A formula that `read` has accepted. Its sums and products are not worked out."""
        text, bindings = unbound(value)
        if not isinstance(text, str):
            return self.read(value).value
        reader = Reader(self.names, self.functions, self.strata, self.axes, bindings)
        return reader.as_typed(parse_tree(text))

    def worked_out(self, typed: Expr) -> Expr:
        """Of a part of such a formula."""
        if typed.is_Add or typed.is_Mul:
            return typed.func(*map(self.worked_out, typed.args))
        return self.written_out(Formula(self._filled(typed)))

    def read_by(self, typed: Expr) -> frozenset[Symbol]:
        """The names in such a part, and in the definitions that it uses."""
        if typed.is_Add or typed.is_Mul:
            return frozenset().union(*map(self.read_by, typed.args))
        self.worked_out(typed)
        parts = (typed, *map(self.named_values.get, self.uses_in(typed)))
        return frozenset().union(*map(symbols_of, parts))

    def expression(self, value: Any) -> Expr:
        if isinstance(value, Fraction):  # as each entry of a matrix is
            return rational(exact(value))
        return self.written_out(self.read(value))

    def written_out(self, typed: Formula) -> Expr:
        formula = self._write_out(typed)
        self.denominators |= dict.fromkeys(formula.denominators)
        return formula.value

    def uses_in(self, typed: Expr) -> tuple[Expr, ...]:
        if typed not in self._uses:
            known = self.named_values.keys()
            self._uses[typed] = uses_in([typed], known, lambda name: self.typed[name].value)
        return self._uses[typed]

    def definitions(self) -> tuple[Definition, ...]:
        """A Dummy equals no other, so an argument x gets another mark to tell it from a name x."""
        definitions = []
        for name, formula in self.typed.items():
            plain = {x: sympy.Symbol(x.name, complex=True) for x in formula.arguments}
            definitions.append(
                Definition(name, tuple(plain.values()), formula.value.xreplace(plain))
            )
        return tuple(definitions)

    def _write_out(self, formula: Formula) -> Formula:
        found: dict[Expr, None] = {}

        def replaced(expr: Expr, done: dict[Expr, Expr]) -> Expr:
            if expr not in done:
                self._work += 1
                if self._work > MAX_WORK:
                    raise InputError(
                        f"written out, the model has more than the limit of {MAX_WORK:,} parts; "
                        "simplify its definitions"
                    )
                args = tuple(replaced(arg, done) for arg in expr.args)
                definition = self._written_out.get(_defined_name(expr))
                if definition and len(args) == len(definition.arguments):
                    done[expr] = applied(definition, args)
                    if not any(x.is_Dummy for x in symbols_of(expr)):
                        self.named_values[expr] = done[expr]
                else:
                    done[expr] = expr if args == expr.args else build(expr.func, args)
            return done[expr]

        def applied(definition: Formula, args: tuple[Expr, ...]) -> Expr:
            actual = dict(zip(definition.arguments, args, strict=True))
            value, *divisors = (
                replaced(part, actual) if args else part
                for part in (definition.value, *definition.denominators)
            )
            found.update(dict.fromkeys(divisors))
            return value

        shared: dict[Expr, Expr] = {}
        value = replaced(formula.value, shared)
        found.update(dict.fromkeys([replaced(divisor, shared) for divisor in formula.denominators]))
        if not is_finite_real(value):
            raise InputError("this divides by zero, or takes a root or logarithm that is not real")
        return Formula(value, tuple(d for d in found if not d.is_number), formula.arguments)


def _defined_name(node: Expr) -> str:
    is_plain_symbol = type(node) is sympy.Symbol and node != TIME
    return str(node.name) if is_plain_symbol or isinstance(node, AppliedUndef) else ""
