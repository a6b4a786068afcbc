"""Formulas as straight-line code: constants once a run, and what is shared once a stage."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import sympy

from symseir.base.expressions import (
    TIME,
    Choice,
    Comparison,
    Divided,
    Expr,
    Symbol,
    substitute,
    symbols_of,
)
from symseir.base.schedule import scheduled_in
from symseir.codegen.printers import Names
from symseir.models.model import Model

MIDDLE = sympy.Symbol("middle", finite=True)

Assignment = tuple[Symbol, Expr]


@dataclass
class Routine:
    """`shared[k]` must run before `results[k]`. `clock` depends on time alone."""

    constants: list[Assignment] = field(default_factory=list)
    clock: list[Assignment] = field(default_factory=list)
    shared: list[list[Assignment]] = field(default_factory=list)
    results: list[Expr] = field(default_factory=list)

    def reads(self, with_constants: bool = True) -> frozenset[Symbol]:
        lines = [*self.clock, *(line for lines in self.shared for line in lines)]
        lines += self.constants if with_constants else []
        return frozenset().union(*map(symbols_of, [*self.results, *(value for _, value in lines)]))


class RoutineBuilder:
    def __init__(self, model: Model) -> None:
        self.names = Names()
        self._parameters = frozenset(model._parameters)
        self._clocks = frozenset([TIME, MIDDLE, *model._series])
        own = (*model._states, *model._parameters, *model._series)
        self.identifiers = {TIME: "t", MIDDLE: "middle"} | {x: self.names.like(x.name) for x in own}
        # A step never straddles a jump, so its middle tells on which side all of its stages lie.
        scheduled = scheduled_in([*model._rates, *model._outputs.values()], self._parameters)
        self._at_middle = {node: substitute(node, {TIME: MIDDLE}) for node in scheduled}

    def build(self, exprs: Sequence[Expr], separate_clock: bool = False) -> Routine:
        routine, named = Routine(), dict[Expr, Symbol]()
        exprs = [expr.xreplace(self._at_middle) for expr in exprs]
        uses = _unconditional_uses(exprs)

        def name(expr: Expr, letter: str, lines: list[Assignment]) -> Symbol:
            if expr not in named:
                identifier = self.names.numbered(letter)
                named[expr] = sympy.Symbol(identifier, finite=True)
                self.identifiers[named[expr]] = identifier
                lines.append((named[expr], expr))
            return named[expr]

        done: dict[tuple[Expr, bool], Expr] = {}

        def visit(expr: Expr, guarded: bool) -> Expr:
            """Inside a branch nothing but numbers may be computed early: it might be undefined."""
            if (expr, guarded) not in done:
                done[expr, guarded] = rewritten(expr, guarded)
            return done[expr, guarded]

        def is_constant(expr: Expr, guarded: bool) -> bool:
            return bool(expr.is_Rational) if guarded else symbols_of(expr) <= self._parameters

        def rewritten(expr: Expr, guarded: bool) -> Expr:
            if expr.is_Symbol or expr.is_Integer or (isinstance(expr, Divided) and guarded):
                return expr
            if is_constant(expr, guarded) and not isinstance(expr, Comparison):
                negative = expr.could_extract_minus_sign() and not expr.is_Add
                return -visit(-expr, guarded) if negative else name(expr, "k", routine.constants)
            if (
                separate_clock
                and not guarded
                and symbols_of(expr) <= self._clocks
                and not isinstance(expr, Comparison)
            ):
                return name(expr, "w", routine.clock)
            if isinstance(expr, Divided):
                inner = expr
            elif isinstance(expr, Choice):
                test = expr.args[0]
                condition = visit(test, guarded) if isinstance(test, Comparison) else test
                inner = Choice(condition, *(visit(branch, True) for branch in expr.args[1:]))
            elif expr.is_Pow and expr.exp.is_Rational:
                inner = visit(expr.base, guarded) ** expr.exp
            elif expr.is_Mul or expr.is_Add:
                fixed = expr.func(*(part for part in expr.args if is_constant(part, guarded)))
                moving = [
                    visit(part, guarded) for part in expr.args if not is_constant(part, guarded)
                ]
                is_short = expr.is_Mul and fixed.is_Rational and abs(fixed.p) == 1 and fixed.q < 10
                inner = expr.func(fixed if is_short else visit(fixed, guarded), *moving)
            else:
                inner = expr.func(*(visit(part, guarded) for part in expr.args))
            is_reciprocal = expr.is_Pow and expr.exp == -1
            if uses[expr] > 1 and not (guarded or is_reciprocal or isinstance(expr, Comparison)):
                return name(inner, "w", routine.shared[-1])
            return inner

        for expr in exprs:
            routine.shared.append([])
            routine.results.append(visit(expr, False))
        return routine


def _unconditional_uses(exprs: Sequence[Expr]) -> Counter[Expr]:
    uses: Counter[Expr] = Counter()
    pending = list(exprs)
    while pending:
        expr = pending.pop()
        uses[expr] += 1
        if expr.is_Pow and expr.exp == -1:  # a division is not named, but what is divided by is
            pending.append(expr.base)
        elif uses[expr] == 1 and not isinstance(expr, Divided):
            pending += expr.args[:1] if isinstance(expr, Choice) else expr.args
    return uses
