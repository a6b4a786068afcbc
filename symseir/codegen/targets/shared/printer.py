"""Statements and expressions in Python's syntax. A target's printer says what differs."""

import json
import keyword
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from fractions import Fraction
from functools import cached_property

import sympy

from symseir.codegen.lowering.floats.rewrites import with_explicit_limits
from symseir.codegen.statements import (
    NOISE,
    Assign,
    Combine,
    Evaluate,
    ExactFormula,
    Guard,
    Held,
    InRange,
    Lost,
    MatrixProduct,
    Product,
    Program,
    Quotient,
    Routine,
    Sample,
    SolveLinear,
    SolvePatankar,
    Statement,
    Sum,
)
from symseir.expressions.nodes import Expr, Symbol, fraction, rational, symbols_of
from symseir.expressions.numbers import exact_text
from symseir.expressions.printer import (
    ATOM,
    LOOSEST,
    POWER,
    PRODUCT,
    SUM,
    Printed,
    Printer,
    split_sign,
)
from symseir.expressions.spelling import filled
from symseir.models.events import Event
from symseir.models.flows import Flow
from symseir.models.system import System

LARGEST_EXACT_INTEGER = 2**53
_WIDTH = 76
MAX_TERMS = 100  # in one sum: Python's compiler recurses on them
MAX_WRITTEN_OUT = 8  # compartments. Up to here a loop would cost as much as the arithmetic

# What the functions that hold a model's formulas use for themselves.
_OWN_WORDS = (
    "t g dt middle state result values lane parameters settle euler slope of_size LANES PARAMETERS"
)
_HOOKS = "held itemise at readings given"
_LIBRARY_WORDS = "math np number min max abs range match case type"
_RESERVED = frozenset([*keyword.kwlist, *f"{_OWN_WORDS} {_HOOKS} {_LIBRARY_WORDS}".split()])


def literal(text: str) -> str:
    """A string literal. Whatever is not printable is escaped, so text cannot become code."""
    if text.isprintable() and '"' not in text and "\\" not in text:
        return f'"{text}"'
    characters = (c if c.isprintable() and c not in '"\\' else _escaped(c) for c in text)
    return f'"{"".join(characters)}"'


def _escaped(character: str) -> str:
    return json.dumps(character)[1:-1] if character in '"\\\n\t' else f"\\U{ord(character):08x}"


def hooked_number(value: Fraction) -> str:
    """A number that keeps its digits at any precision.

    >>> hooked_number(Fraction(1, 20)), hooked_number(Fraction(1, 3))
    ('number("0.05")', 'number(1) / 3')
    """
    text = exact_text(value)
    return (
        f"number({value.numerator}) / {value.denominator}" if "/" in text else f'number("{text}")'
    )


def _in_one_line(items: Sequence[str]) -> str:
    return f"({items[0]},)" if len(items) == 1 else f"({', '.join(items)})"


def listed(items: Sequence[str]) -> str:
    """A tuple: on one line if that is short, and otherwise with an item on each."""
    if sum(len(item) + 2 for item in items) < 72:
        return _in_one_line(items)
    return "\n".join(["(", *(f"    {item}," for item in items), ")"])


def wrapped(items: Iterable[object], brackets: str = "()") -> str:
    """A tuple of many short items."""
    lines, left, right = filled([f"{item}," for item in items], _WIDTH), brackets[0], brackets[1]
    if len(lines) < 2:
        return "".join([left, *lines, right])
    return "\n    ".join([left, *lines]) + f"\n{right}"


class Identifiers:
    """The identifier of each symbol. A user's name is kept where that is safe."""

    def __init__(self, system: System, also_reserved: Iterable[str] = ()) -> None:
        self._known: dict[Symbol, str] = {NOISE: "_NOISE"}
        self._taken = {*_RESERVED, *also_reserved}
        for name in sorted(system.declared_names, key=lambda name: (name in _RESERVED, name)):
            self.of(sympy.Symbol(name))

    def of(self, symbol: Symbol) -> str:
        if symbol not in self._known:
            is_ours = symbol.is_finite  # the time, the step and the weights of the method
            self._known[symbol] = symbol.name if is_ours else self._like(symbol.name)
        return self._known[symbol]

    def _like(self, wanted: str) -> str:
        name = wanted
        if not name.isidentifier():
            name = re.sub(r"\W", "_", name.replace("]", ""), flags=re.ASCII)
        if name.startswith("_") or not name.isidentifier():  # the run time's names begin with _
            name = "x" + name
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name


class ExpressionPrinter(Printer):
    """Scalars. No float literal appears, so that the same source runs at any precision."""

    times, divide, raised = " * ", " / ", "**"
    module, flattens = "math", False
    zero = "0"

    def __init__(self, identifier: Callable[[Symbol], str]) -> None:
        self.identifier = identifier

    def printed(self, expr: Expr) -> Printed:
        if isinstance(expr, Sum):
            return self.signed_sum(list(map(split_sign, expr.args))), SUM
        if isinstance(expr, Product):
            return self.times.join(self.text(factor, PRODUCT) for factor in expr.args), PRODUCT
        if isinstance(expr, Quotient):
            above, below = expr.args
            return self.text(above, PRODUCT) + self.divide + self.text(below, POWER), PRODUCT
        if isinstance(expr, InRange):
            return f"_in_range({self.text(expr.args[0])})", ATOM
        return (self.lost(expr.reason), ATOM) if isinstance(expr, Lost) else super().printed(expr)

    def lost(self, reason: str) -> str:
        return f"_lost({literal(reason)})"

    def symbol(self, symbol: Expr) -> str:
        return self.identifier(symbol)

    def pi(self) -> Printed:
        return f"{self.module}.pi", ATOM

    def number(self, value: Fraction) -> Printed:
        if value.denominator == 1 and value < LARGEST_EXACT_INTEGER:
            return str(value) if value else self.zero, ATOM
        code = self.constant(value)
        return code, PRODUCT if "/" in code else ATOM

    def constant(self, value: Fraction) -> str:
        return hooked_number(value)

    def quotient(self, above: list[str], below: list[str]) -> str:
        if below and len(above) == 1 and above[0].isdigit():
            above = [self.constant(Fraction(above[0]))]  # Python would divide integers in binary64
        return super().quotient(above, below)

    def signed_sum(self, terms: Sequence[tuple[bool, Expr]]) -> str:
        if len(terms) <= MAX_TERMS:
            return super().signed_sum(terms)
        groups = (terms[k : k + MAX_TERMS] for k in range(0, len(terms), MAX_TERMS))
        return " + ".join(self.bracket(self.signed_sum(group)) for group in groups)

    def power(self, expr: Expr) -> Printed:
        if expr.exp.is_Integer:
            return super().power(expr)
        return self.call("pow", list(expr.args))  # ** would return a complex number

    def call(self, name: str, args: list[Expr]) -> Printed:
        if name == "digamma" and self.module == "math":
            return f"_digamma({self.text(args[0])}, math)", ATOM
        return super().call(self.function(name), args)

    def function(self, name: str) -> str:
        return name if name in ("min", "max", "abs") else f"{self.module}.{name}"

    def choice(self, expr: Expr) -> Printed:
        condition, a, b = expr.args
        first, otherwise = self.branch(a, SUM), self.branch(b, LOOSEST)
        return f"{first} if {self.condition(condition)} else {otherwise}", LOOSEST

    def branch(self, expr: Expr, binding: int) -> str:
        if expr.is_Integer and expr != 0:  # it might later be divided by another, in binary64
            return self.constant(Fraction(int(expr)))
        return self.text(expr, binding)

    def comparison(self, expr: Expr) -> str:
        return super().comparison(expr.args[0] if isinstance(expr, Held) else expr)

    def connect(self, word: str, parts: list[Expr]) -> str:
        if word == "not":
            return f"not ({self.condition(parts[0])})"
        return super().connect(word, parts)


class ProgramPrinter(ABC):
    """What a template calls. Each method gives lines without indentation."""

    expression_printer: type[ExpressionPrinter]  # for what runs at every stage
    setup_printer: type[ExpressionPrinter]  # for what runs once, on the parameters

    def __init__(self, program: Program) -> None:
        self.program = program
        self.name = Identifiers(program.system).of
        self.expressions = self.expression_printer(self.name)
        self.setup = self.setup_printer(self.name)
        self.scalars = ExpressionPrinter(self.name)
        self.stage_formulas = ExpressionPrinter(lambda x: x.name)
        self.evaluation_name = "euler" if program.scheme.is_convex else "slope"

    def value(self, expr: Expr) -> str:
        """A stated number, which passes through the hook whatever its form."""
        if expr.is_Rational:
            return hooked_number(fraction(expr))
        return f"number({self.scalars.text(with_explicit_limits(expr))})"

    def names(self, symbols: Iterable[Symbol]) -> str:
        return listed(list(map(self.name, symbols)))

    def bindings(self, routine: Routine) -> list[str]:
        """The parameters that a routine reads, and its constants."""
        read = [f"{self.name(p)} = parameters[{literal(p.name)}]" for p in routine.parameters]
        lines = read + [self.assign(line, self.setup) for line in routine.constants]
        if matrix := routine.matrix:
            own = (x for x in matrix.constants if x not in self.program.system.parameters)
            known = ["**parameters", *(f"{literal(x.name)}: {self.name(x)}" for x in own)]
            lines.append(f"_sums = _Sums(_SUMS, {wrapped(known, '{}')})")
        return lines

    def multiply(self, matrix: MatrixProduct) -> str:
        factors = (wrapped(map(self.expressions.text, x)) for x in (matrix.scales, matrix.vector))
        return f"{wrapped(map(self.name, matrix.results))} = _sums({', '.join(factors)})"

    def rows_of(self, matrix: MatrixProduct) -> list[str]:
        terms = ([f"({j}, {k}, {literal(x.name)})" for j, k, x in row] for row in matrix.rows)
        return list(map(wrapped, terms))

    def constant_results(self, routine: Routine) -> list[str]:
        return list(map(self.setup.text, routine.results))

    def results(self, routine: Routine) -> list[str]:
        return list(map(self.expressions.text, routine.results))

    def body(self, statements: Iterable[Statement]) -> list[str]:
        """The statements of a routine."""
        return self._lines(statements, self.expressions)

    def evaluation_lines(self) -> list[str]:
        return self.body([*self.program.evaluation.clock, *self.program.evaluation.body])

    def scalar_function(self, routine: Routine) -> tuple[list[str], list[str], list[str]]:
        """The bindings, the body and the results of a routine that runs for one member alone."""
        return self._function(routine, self.scalars)

    def setup_function(self, routine: Routine) -> tuple[list[str], list[str], list[str]]:
        """The same for one of the state that runs seldom, and so for all members at once."""
        bindings, body, results = self._function(routine, self.setup)
        formulas = [line.value for line in routine.body if isinstance(line, Assign)]
        read = frozenset().union(*map(symbols_of, [*formulas, *routine.results]))
        entries = [f"{self.name(x)} = state[{i}]" for x, i in self.position.items() if x in read]
        return bindings, entries + body, results

    @cached_property
    def position(self) -> dict[Symbol, int]:
        return {x: k for k, x in enumerate(self.program.system.compartments)}

    def changes_of(self, flow: Flow) -> str:
        """What it does to which entry of the state."""
        pairs = (
            f"{self.position[x]}: {self.scalars.text(rational(k))}" for x, k in flow.changes.items()
        )
        return f"{{{', '.join(pairs)}}}"

    def moves_of(self, event: Event) -> list[str]:
        return [f"({literal(move.label)}, {self.changes_of(move)})" for move in event.moves]

    def targets_of(self, event: Event) -> list[str]:
        return [
            str(self.position[x]) if x in self.position else literal(x.name) for x in event.sets
        ]

    def exact(self, formula: ExactFormula) -> str:
        """The instructions of one of the clock's formulas."""
        rounded = ExpressionPrinter(lambda p: f"parameters[{literal(p.name)}]").text
        spellings: dict[str, Callable[[Expr], str]] = {
            "number": lambda value: f"{value.numerator}, {value.denominator}",
            "parameter": lambda p: literal(p.name),
            "rounded": lambda constant: f"lambda parameters: {rounded(constant)}",
        }
        rows = ([literal(op), *map(spellings.get(op, str), parts)] for op, *parts in formula)
        return _in_one_line([_in_one_line(row) for row in rows])

    def each_exact(self, formulas: Iterable[ExactFormula]) -> list[str]:
        return list(map(self.exact, formulas))

    def exact_sets(self, event: int) -> str:
        own = ((p, formula) for k, p, formula in self.program.clock.sets if k == event)
        pairs = ", ".join(f"{literal(p.name)}: {self.exact(formula)}" for p, formula in own)
        return pairs and f"{{{pairs}}}"

    def line(self, value: Fraction | None) -> str:
        """A number, as the clock holds it."""
        return str(value and (0, value.numerator, value.denominator))

    def _function(
        self, routine: Routine, printer: ExpressionPrinter
    ) -> tuple[list[str], list[str], list[str]]:
        scalar = copy(self)
        scalar.expressions = scalar.setup = printer
        samples = [ProgramPrinter.sample(self, s) for s in routine.clock if isinstance(s, Sample)]
        body = samples + scalar.body(routine.body)
        return scalar.bindings(routine), body, scalar.results(routine)

    def stage_lines(self, statements: Iterable[Statement]) -> list[str]:
        """The statements of the method, in which no name is a user's."""
        return self._lines(statements, self.stage_formulas)

    def _lines(self, statements: Iterable[Statement], printer: ExpressionPrinter) -> list[str]:
        lines = []
        for statement in statements:
            match statement:
                case Assign():
                    lines.append(self.assign(statement, printer))
                case Sample():
                    lines.append(self.sample(statement))
                case Guard():
                    lines += self.guard(statement)
                case MatrixProduct():
                    lines.append(self.multiply(statement))
                case Evaluate():
                    lines.append(self.evaluate(statement))
                case Combine():
                    lines += self.combine(statement)
                case SolveLinear() | SolvePatankar():
                    lines.append(self.solve(statement))
        return lines

    def assign(self, statement: Assign, printer: ExpressionPrinter) -> str:
        code = f"{printer.symbol(statement.name)} = {printer.text(statement.value)}"
        return f"{code}  # {statement.remark}" if statement.remark else code

    def sample(self, statement: Sample) -> str:
        function = "_interpolated" if statement.is_linear else "_held"
        function = function if statement.name == statement.series else "_steepness"
        data = f"*_SERIES[{literal(statement.series.name)}]"
        return f"{self.name(statement.name)} = {function}({self.name(statement.at)}, {data})"

    @abstractmethod
    def guard(self, statement: Guard) -> list[str]:
        """What happens to a remainder below 0 is the target's own affair."""

    def evaluate(self, statement: Evaluate) -> str:
        time = self.stage_formulas.text(statement.time)
        return f"{statement.result} = {self.evaluation_name}({time}, {statement.stage})"

    def solve(self, statement: SolveLinear | SolvePatankar) -> str:
        text = self.stage_formulas.text
        if isinstance(statement, SolveLinear):
            return f"{statement.result} = solve({statement.vector}, {text(statement.drift)})"
        terms = ", ".join(f"({text(weight)}, {flows})" for weight, flows in statement.terms)
        start, scale = statement.start, str(statement.scale)
        if statement.power is not None:
            scale = f"_carried_on({start}, {scale}, {text(statement.power)})"
        return f"{statement.result} = _patankar_step({start}, {scale}, {terms})"

    def combine(self, statement: Combine) -> list[str]:
        return [f"{statement.result} = {self.combined(statement)}"]

    def combined(self, statement: Combine) -> str:
        size, operands = len(self.program.system.compartments), statement.operands
        if statement.value in operands:
            return str(statement.value)
        if size <= MAX_WRITTEN_OUT:
            entries = (self.entry(statement, f"{{}}[{i}]") for i in range(size))
            return "\n".join(["(", *(f"    {entry}," for entry in entries), ")"])
        entries_of, vectors = (", ".join(map(form.format, operands)) for form in ("{}_i", "{}"))
        source = f"zip({vectors})" if len(operands) > 1 else vectors
        return f"[{self.entry(statement, '{}_i')} for {entries_of} in {source}]"

    def entry(self, statement: Combine, form: str) -> str:
        """One entry of a combination. `form` gives the entry of a vector from its name."""
        entries = {vector: form.format(vector.name) for vector in statement.operands}
        return ExpressionPrinter(lambda x: entries.get(x, x.name)).text(statement.value)
