"""The search for values: ones that meet a lemma's hypotheses, and runs that break it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import sympy

from symseir.expressions.nodes import ZERO, derivative, is_finite_real, substitute, symbols_of
from symseir.expressions.terms import symbolic_term, to_expression
from symseir.kernel.claims import Claim
from symseir.kernel.contexts import equal, gap_of
from symseir.kernel.examples import Example
from symseir.kernel.lemmas import Lemma, Row, Witness, check_witness, copy
from symseir.kernel.terms import Term, add, multiply, parts_of, power, replaced, scaled, variable
from symseir.kernel.verdicts import Rejected
from symseir.search.counterexamples.points import Point, Points, Stage
from symseir.search.inequalities.arguer import ABSURD, Effort, Gap, argument_for

SHORT = 12  # stages. In a longer run, what varies keeps its first value
MAX_TRIED = 150  # candidates that the kernel is shown, in one search


class Runs:
    """An unknown function is tried as a quadratic, whose coefficients are variables too."""

    def __init__(self, lemma: Lemma) -> None:
        self.lemma = lemma
        calls = (part for part in parts_of(lemma.formulas) if part.op == "call")
        self.functions = dict(_quadratic(call.value, len(call.args)) for call in calls)
        self.given = list(map(self._filled, lemma.given))
        self.given += (equal(q, q) for q in map(self._filled, lemma.cancelled))  # if it is finite
        self.moving = frozenset((*lemma.state, *lemma.varies))
        names = frozenset().union(*(self._filled(each).variables for each in lemma.formulas))
        self.constants = sorted(names - self.moving, key=lambda x: x.key)
        self.first = list(map(self._filled, lemma.first))
        self.solved = _solved(self.given, lemma.varies)
        at_first = (replaced(h, lemma.at(self.first)) for h in self.given)
        self.fixed = _solved(
            [h for h in at_first if h.variables.isdisjoint(self.moving)], self.constants
        )

    def _filled(self, term: Term) -> Term:
        @cache
        def fill(part: Term) -> Term:
            args = tuple(map(fill, part.args))
            if part.op != "call":
                return Term(part.op, args, part.value)
            pattern = _quadratic(part.value, len(args))[0]
            return replaced(self.functions[pattern], dict(zip(pattern.args, args, strict=True)))

        return fill(term)

    def _points(self, rows: Sequence[Row], goals: Sequence[Term]) -> Points:
        lemma, stages, stepped = self.lemma, [], list[list[Term]]()
        following, goals = list(map(self._filled, lemma.next)), list(map(self._filled, goals))
        for i, row in enumerate(rows, start=1):
            at = lemma.at((copy(x, i) for x in lemma.state), i)
            parts = [(1 - sum(w for _, w in row), self.first), *((w, stepped[j]) for j, w in row)]
            defined = dict(self.fixed) if i == 1 else {}
            defined |= zip(map(at.__getitem__, lemma.state), _combined(parts), strict=True)
            if i > 1 and len(rows) > SHORT:
                defined |= {at[p]: copy(p, 1) for p in lemma.varies}
            defined |= {at[p]: replaced(formula, at) for p, formula in self.solved.items()}
            given = [replaced(h, at) for h in self.given if i == 1 or h.variables & self.moving]
            stages.append(Stage(defined, given, [replaced(goal, at) for goal in goals]))
            stepped.append([replaced(formula, at) for formula in following])
        drawn = (copy(p, i + 1) for p in lemma.varies for i in range(min(len(rows), SHORT)))
        return Points(stages, [*self.constants, *drawn])

    def _example(
        self, points: Points, point: Point, length: int, relations: Sequence[Term]
    ) -> Example | None:
        """With a proof that it meets these relations."""
        values = points.values_at(point, length)
        drawn = [copy(p, i + 1) for p in self.lemma.varies for i in range(length)]
        weights = {
            x: value for x, value in values.items() if x in self.constants and x.value[0] == "("
        }
        bodies = {call: replaced(body, weights) for call, body in self.functions.items()}
        own = [x for x in (*self.constants, *drawn) if x not in weights]
        example = Example(
            tuple((x, values[x]) for x in own),
            tuple((call, symbolic_term(to_expression(body))) for call, body in bodies.items()),
        )
        filled = tuple(map(example.filled, relations))
        is_plain = all(value.op == "number" for _, value in example.values)
        argument = argument_for(
            Claim((), filled, filled), Effort.CHAINS if is_plain else Effort.CASES
        )
        return None if isinstance(argument, Gap) else replace(example, argument=argument)

    def example(self) -> Example | None:
        """What varies has its first value, under its own name."""
        lemma, points = self.lemma, self._points([()], [ABSURD])
        relations = [replaced(h, lemma.at(lemma.first, 1)) for h in lemma.given]
        own = {copy(p, 1): p for p in lemma.varies}
        for _, (_, point) in zip(range(MAX_TRIED), points.failing(128, 6), strict=False):
            if found := self._example(points, point, 1, relations):
                values = tuple((own.get(x, x), value) for x, value in found.values)
                return replace(found, values=values)
        return None

    def witnesses(
        self, rows: Sequence[Row], generations: int, with_ties: bool = False
    ) -> Iterator[Witness]:
        lemma, points = self.lemma, self._points(rows, self.lemma.shows)
        fixed = [h for h in lemma.given if h.variables.isdisjoint(self.moving)]
        candidates = points.failing(256 if len(rows) <= SHORT else 64, generations, with_ties)
        seen = set[tuple[object, ...]]()
        for stage, point in candidates:
            if (key := (stage, *point.values())) in seen or len(seen) > MAX_TRIED:
                continue
            seen.add(key)
            length = int(stage) + 1
            if example := self._example(points, point, length, fixed):
                is_own = lemma.is_over_stages and not lemma.alpha
                witness = Witness(example, length, tuple(rows[:length]) if is_own else ())
                try:
                    check_witness(lemma, witness)
                except Rejected:
                    continue
                yield witness


def _combined(parts: list[tuple[Any, list[Term]]]) -> list[Term]:
    columns = zip(*([scaled(w, x) for x in state] for w, state in parts if w), strict=True)
    return [add(*column) for column in columns]


def _quadratic(name: str, count: int) -> tuple[Term, Term]:
    """A call, and a formula for it. No name of a user's begins with a bracket."""
    own = [variable("x" if count == 1 else f"x_{k + 1}") for k in range(count)]
    shapes = [power(x, k) for x in own for k in (1, 2)]
    terms = (multiply(variable(f"({name} {k + 1})"), each) for k, each in enumerate(shapes))
    return Term("call", tuple(own), name), add(variable(f"({name} 0)"), *terms)


def _solved(relations: Sequence[Term], unknowns: Sequence[Term]) -> dict[Term, Term]:
    """Each equation that is linear or quadratic in one of the unknowns gives it a formula."""
    solved: dict[sympy.Symbol, sympy.Expr] = {}
    for gap in (to_expression(gap_of(*each.args)) for each in relations if each.op == "=="):
        for x, formula in solved.items():
            gap = substitute(gap, {x: formula})
        options = []
        for x in (x for x in map(to_expression, unknowns) if x in symbols_of(gap)):
            top = gap if gap.is_polynomial(x) else sympy.together(gap).as_numer_denom()[0]
            if top.is_polynomial(x) and 1 <= (degree := sympy.degree(top, x)) <= 2:
                slope = derivative(top, x)
                c, b, a = (substitute(p, {x: ZERO}) for p in (top, slope, derivative(slope, x) / 2))
                root = -c / b if degree == 1 else (sympy.sqrt(b**2 - 4 * a * c) - b) / (2 * a)
                options += [(degree, bool(symbols_of(b)), x.name, x, root)] * is_finite_real(root)
        if options:
            *_, x, solved[x] = min(options, key=lambda each: each[:3])
    return {symbolic_term(x): symbolic_term(formula) for x, formula in solved.items()}
