"""Formulas as tables of instructions, which the run time works through in a loop."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import sympy

from symseir.codegen.runtime_source import constants
from symseir.codegen.statements import (
    NOISE,
    SUBSTEP,
    Assign,
    Held,
    InRange,
    Lost,
    Product,
    Quotient,
    Sample,
    Sum,
)
from symseir.expressions.nodes import (
    MIDDLE,
    ONE,
    TIME,
    Above,
    AtLeast,
    Expr,
    Symbol,
    fraction,
    symbols_of,
)
from symseir.expressions.printer import ordered_terms, split_fraction, split_sign
from symseir.models.system import System

_POINT = {SUBSTEP: "SUBSTEP", MIDDLE: "MIDDLE", TIME: "TIME"}
_CONSTANTS = {sympy.pi: math.pi, sympy.E: math.e}
# Any other node's operation is its name in capitals.
_OPERATIONS = {Above: "ABOVE", AtLeast: "AT_LEAST", InRange: "IN_RANGE", Quotient: "DIVIDE"}

Line = Assign | Sample


@dataclass(frozen=True)
class Formulas:
    """`results` follow from what is `given`, the time and the state, by way of the `lines`."""

    given: tuple[Symbol, ...]
    lines: tuple[Line, ...]
    results: tuple[Expr, ...]

    @classmethod
    def of(
        cls, given: Iterable[Symbol], lines: Iterable[Line], results: Iterable[Expr]
    ) -> "Formulas":
        """Without the lines that no result needs, of which a compiler would warn."""
        wanted = tuple(results)
        read, needed = set().union(*map(symbols_of, wanted)), []
        for line in reversed(list(lines)):
            if line.name in read:
                needed.append(line)
                read |= symbols_of(line.value) if isinstance(line, Assign) else set()
        return cls(tuple(given), tuple(reversed(needed)), wanted)

    @property
    def places(self) -> dict[Symbol, int]:
        """Of two readings with one name, the later is that of the outputs."""
        return {x: k for k, x in enumerate(self.given)}

    @property
    def symbols(self) -> frozenset[Symbol]:
        values = (line.value for line in self.lines if isinstance(line, Assign))
        return frozenset().union(*map(symbols_of, (*values, *self.results)))


class Table(NamedTuple):
    first: int
    length: int
    first_result: int
    results: int


class _Instruction(NamedTuple):
    operation: str
    operands: tuple[int, ...] = ()  # earlier instructions
    number: int = 0


class Tables:
    """All the tables of one program, end to end. runtime/base.c describes them."""

    def __init__(self, system: System) -> None:
        self.code: list[tuple[object, ...]] = []
        self.results: list[int] = []
        self.literals: dict[Fraction | float, int] = {}
        self.longest = 1
        self._given: tuple[Symbol, ...] = ()
        self._places: dict[Symbol, int] = {}
        self.compartments = {x: i for i, x in enumerate(system.compartments)}
        self.series = {x: k for k, x in enumerate(system.series)}

    def add(self, formulas: Formulas) -> Table:
        if formulas.given is not self._given:  # thousands of events may share them
            self._given, self._places = formulas.given, formulas.places
        writer = _Writer(self, self._places)
        for line in formulas.lines:
            writer.define(line)
        results = list(map(writer.value, formulas.results))
        table = Table(len(self.code), len(writer.instructions), len(self.results), len(results))
        place = _places(list(writer.instructions))
        for each, _ in sorted(writer.instructions.items(), key=lambda item: place[item[1]]):
            fields = [*(place[k] for k in each.operands), each.number, 0, 0][:3]
            self.code.append((each.operation, *fields))
        self.results += [place[k] for k in results]
        self.longest = max(self.longest, table.length)
        return table


def _places(instructions: Sequence[_Instruction]) -> dict[int, int]:
    """Like operations that do not wait for each other go side by side, which a processor likes."""
    depths: list[int] = []
    for each in instructions:
        depths.append(1 + max((depths[k] for k in each.operands), default=0))
    order = sorted(range(len(depths)), key=lambda k: (depths[k], instructions[k].operation))
    return {k: place for place, k in enumerate(order)}


class _Writer:
    """Each method adds what instructions it needs, and returns the number of the last."""

    def __init__(self, tables: Tables, given: Mapping[Symbol, int]) -> None:
        self.tables, self.given = tables, given
        self.instructions: dict[_Instruction, int] = {}
        self.known: dict[Expr, int] = {}

    def define(self, line: Line) -> None:
        if isinstance(line, Assign):
            self.known[line.name] = self.value(line.value)
            return
        kind = "INTERPOLATED" if line.is_linear else "STEPPED"
        self.known[line.name] = self._add(
            kind if line.name == line.series else "STEEPNESS",
            self.value(line.at),
            number=self.tables.series[line.series],
        )

    def value(self, expr: Expr) -> int:
        if expr not in self.known:
            self.known[expr] = self._node(expr) if expr.args else self._leaf(expr)
        return self.known[expr]

    def _add(self, operation: str, *operands: int, number: int = 0) -> int:
        instruction = _Instruction(operation, operands, number)
        return self.instructions.setdefault(instruction, len(self.instructions))

    def _literal(self, value: Fraction | float) -> int:
        literals = self.tables.literals
        return self._add("LITERAL", number=literals.setdefault(value, len(literals)))

    def _leaf(self, expr: Expr) -> int:
        if expr in self.given:
            return self._add("GIVEN", number=self.given[expr])
        if expr in self.tables.compartments:
            return self._add("STATE", number=self.tables.compartments[expr])
        if expr in _POINT:
            return self._add(_POINT[expr])
        if expr == NOISE:
            return self._literal(constants()["NOISE"])
        if isinstance(expr, Lost):
            return self._add("DIVIDE", *[self._literal(Fraction(0))] * 2)
        return self._literal(_CONSTANTS.get(expr) or fraction(expr))

    def _node(self, expr: Expr) -> int:
        if expr.is_Add or isinstance(expr, Sum):
            return self._sum(
                ordered_terms(expr) if expr.is_Add else list(map(split_sign, expr.args))
            )
        if isinstance(expr, Product):
            return self._product(list(map(self.value, expr.args)))
        if expr.is_Mul or (expr.is_Pow and split_fraction(expr)[2]):
            return self._fraction(*split_fraction(expr))
        if isinstance(expr, Held):
            return self._add("HELD", self.value(expr.args[0]), number=int(expr.args[1]))
        if expr.is_Pow and expr.exp == ONE / 2:
            return self._add("SQRT", self.value(expr.base))
        name = "POWER" if expr.is_Pow else _OPERATIONS.get(expr.func, expr.func.__name__.upper())
        return self._add(name, *map(self.value, expr.args))

    def _sum(self, terms: Sequence[tuple[bool, Expr]]) -> int:
        (is_negative, first), *rest = terms
        total = self._add("NEGATE", self.value(first)) if is_negative else self.value(first)
        for is_negative, term in rest:
            total = self._add("SUBTRACT" if is_negative else "ADD", total, self.value(term))
        return total

    def _product(self, factors: Sequence[int]) -> int:
        return reduce(lambda a, b: self._add("MULTIPLY", a, b), factors)

    def _fraction(self, coefficient: Fraction, above: list[Expr], below: list[Expr]) -> int:
        first = [self._literal(coefficient)] if coefficient != 1 or not above else []
        top = self._product([*first, *map(self.value, above)])
        return (
            self._add("DIVIDE", top, self._product(list(map(self.value, below)))) if below else top
        )
