"""What the search assumes so far, and the signs that follow from it."""

import zlib
from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import chain, count

import numpy as np
import sympy

from symseir.expressions.nodes import (
    ONE,
    TIME,
    ZERO,
    Above,
    AtLeast,
    Choice,
    Equal,
    Expr,
    Maximum,
    Minimum,
    Symbol,
    symbols_of,
)
from symseir.expressions.subdivision import Budget
from symseir.expressions.terms import symbolic_term, to_expression, to_term
from symseir.kernel.contexts import Context
from symseir.kernel.enclosure import FALSE, value_on
from symseir.kernel.intervals import Interval
from symseir.kernel.terms import Term
from symseir.search.inequalities.arguer import Arguer, Effort
from symseir.search.inequalities.samples import Floats, Samples
from symseir.statements.symbolic import SymbolicModel
from symseir.theory.invariance.example import Examples

WORK = 500_000  # for one model
WORK_PER_QUESTION = 3000
POINTS, DECADES = 256, 4  # at which a relation is tried, and how widely they are spread


class Stuck(Exception):
    """`term` stands in the way, for this `reason`. A hypothesis such as `wish` would help.

    `loss` has the compartment and the loss of it that could not be bounded, if that is the cause.
    """

    def __init__(self, term: Expr, reason: str, wish: Expr | None = None) -> None:
        self.term, self.reason, self.wish = term, reason, wish
        self.loss: tuple[Symbol, Expr] | None = None


class Exhausted(Exception):
    """The search has used up its budget."""


class Signs:
    """Nothing is written down here. What is relied on is proved again, in writing.py."""

    def __init__(self, model: SymbolicModel, examples: Examples, budget: Budget) -> None:
        self.model, self.examples, self.budget = model, examples, budget
        self.hypotheses: list[Expr] = []  # besides the model's own
        self.where: dict[Symbol, Expr] = {}
        self._on_the_region = [AtLeast(x, ZERO) for x in (*model.start, TIME)]
        self._names = set(model.taken_names)
        self._answers: dict[Expr, bool] = {}
        self.assume()

    def assume(self, *hypotheses: Expr) -> None:
        self.hypotheses += hypotheses
        named = (Equal(name, value) for name, value in self.where.items())
        stated = self.model.statement(self.hypotheses)
        self._constants = stated.constants().assuming(map(symbolic_term, named))
        self.context = self._constants.assuming(map(symbolic_term, self._on_the_region))
        given = (*self.hypotheses, *self.model.given)
        related = (
            symbols_of(h)
            for h in given
            if not (ZERO in h.args and h.args[0] + h.args[1] in symbols_of(h))
        )
        self._related = frozenset().union(*related)
        self._samples = Samples(self._sampled)
        self._forget_failures()

    def restrict(self, relation: Expr) -> None:
        """It holds on the region."""
        self._on_the_region.append(relation)
        self.context = self.context.assuming([symbolic_term(relation)])
        self._forget_failures()

    def _forget_failures(self) -> None:
        self._answers = {question: True for question, holds in self._answers.items() if holds}

    def _sampled(self, term: Term) -> Floats:
        """Points that meet the hypotheses: the state is the start, and only signs are varied."""
        x = to_expression(term)
        if x in self.where or x in self.model.start:
            return self._samples(symbolic_term(self.where.get(x) or self.model.start[x]))
        if x == TIME or not x.is_Symbol:
            return np.float64(0 if x == TIME else np.nan)
        value = self._samples(to_term(self.examples.values.get(x, ONE)))
        if x in self._related:
            return value
        spread = np.random.default_rng(zlib.crc32(x.name.encode())).normal(0, DECADES, POINTS)
        return (value or 1) * 10**spread

    def new_symbol(self, letters: Sequence[str]) -> Symbol:
        """The first of these that is free, or else the first with a number."""
        numbered = (f"{letters[0].removesuffix('_1')}_{k}" for k in count(1))
        name = next(name for name in chain(letters, numbered) if name not in self._names)
        self._names.add(name)
        return sympy.Symbol(name)

    def abbreviation(self, value: Expr, letters: Sequence[str]) -> Expr:
        if not value.args:
            return value
        name = next((name for name, own in self.where.items() if own == value), None)
        if name is None:
            name = self.new_symbol(letters)
            named = [symbolic_term(Equal(name, value))]
            self._constants = self._constants.assuming(named)
            self.context = self.context.assuming(named)
            self.where[name] = value
        return name

    def is_constant(self, expr: Expr) -> bool:
        return self.model.free.isdisjoint(symbols_of(expr))

    def has_state(self, expr: Expr) -> bool:
        return not self.model.start.keys().isdisjoint(symbols_of(expr))

    def parted(self, product: Expr) -> tuple[Expr, Expr]:
        """Its constant factors, and the others."""
        factors = sympy.Mul.make_args(product)
        varying = [f for f in factors if not self.is_constant(f)]
        return sympy.Mul(*(f for f in factors if f not in varying)), sympy.Mul(*varying)

    def spend(self, work: int) -> None:
        self.budget.left -= work
        if self.budget.left < 0:
            raise Exhausted

    def _context_of(self, expr: Expr) -> Context:
        """What is said of constants must not lean on the region, which may be empty."""
        return self._constants if self.is_constant(expr) else self.context

    def holds(self, relation: Expr) -> bool:
        """False may also mean that it was not shown."""
        if relation not in self._answers:
            goal, arguer = symbolic_term(relation), Arguer(WORK_PER_QUESTION)
            effort = Effort.FULL if symbols_of(relation) <= {TIME} else Effort.CHAINS
            is_open = not self._samples.fails(goal).any()
            is_open = is_open and not (effort is Effort.FULL and self._fails_at_some_time(goal))
            self._answers[relation] = (
                is_open and arguer.argue(self._context_of(relation), goal, effort) is not None
            )
            self.spend(2 + 20 * is_open + WORK_PER_QUESTION - arguer.budget.left)
        return self._answers[relation]

    def _fails_at_some_time(self, goal: Term) -> bool:
        """The samples are all at t = 0, and a search that must fail is the longest."""
        t = symbolic_term(TIME)
        times = (Interval.point(2**k) for k in range(10) if 2**k < self.context(t).hi)
        return any(value_on(goal, {t: point}) == FALSE for point in times)

    def is_positive(self, expr: Expr) -> bool:
        return self._context_of(expr).is_positive(symbolic_term(expr)) or self.holds(
            Above(expr, ZERO)
        )

    def sign(self, expr: Expr) -> int:
        """1 if it is ≥ 0, −1 if it is ≤ 0, and 0 if neither is shown."""
        values = self._context_of(expr)(symbolic_term(expr))
        if values.lo >= 0 or values.hi <= 0:
            return 1 if values.lo >= 0 else -1
        if expr.is_Mul:
            return int(sympy.prod(map(self.sign, expr.args)))
        if expr.is_Pow and expr.exp.is_Integer:
            return self.sign(expr.base)
        return self.common_sign(expr) or next(
            (s for s in (1, -1) if self.holds(AtLeast(*(expr, ZERO)[::s]))), 0
        )

    def common_sign(self, expr: Expr) -> int:
        """That of all its terms or branches."""
        signs = {self.sign(part) for part in branches_of(expr) if part != 0}
        return signs.pop() if len(signs) == 1 else 0

    def largest(self, values: Iterable[Expr]) -> Expr:
        return self._extreme(list(values), 1)

    def least(self, values: Iterable[Expr]) -> Expr:
        return self._extreme(list(values), -1)

    def _extreme(self, values: list[Expr], side: int) -> Expr:
        """Without the values that cannot decide it, and with what all share drawn out."""
        node = Maximum if side > 0 else Minimum
        kept = list(dict.fromkeys(leaf for value in values for leaf in leaves_of(value, node)))
        for value in kept[::-1]:
            if any(
                self.holds(AtLeast(*(other, value)[::side])) for other in kept if other != value
            ):
                kept.remove(value)
        if len(kept) == 1:
            return kept[0]
        if shared := _shared(kept, sympy.Add):
            return sympy.Add(*shared) + self._extreme([v - sympy.Add(*shared) for v in kept], side)
        factors = [f for f in _shared(kept, sympy.Mul) if f != ONE and self.sign(f) > 0]
        if factors:
            common = sympy.Mul(*factors)
            return common * self._extreme([value / common for value in kept], side)
        return reduce(node, kept)


def branches_of(expr: Expr) -> tuple[Expr, ...]:
    """Parts such that, if all have one sign, so has the whole."""
    if isinstance(expr, Choice):
        return tuple(expr.args[1:])
    return tuple(expr.args) if isinstance(expr, sympy.Add | Minimum | Maximum) else ()


def leaves_of(expr: Expr, node: Expr) -> list[Expr]:
    if expr.func != node:
        return [expr]
    return [leaf for arg in expr.args for leaf in leaves_of(arg, node)]


def _shared(values: list[Expr], node: Expr) -> list[Expr]:
    first, *others = map(node.make_args, values)
    return [part for part in first if all(part in each for each in others)]
