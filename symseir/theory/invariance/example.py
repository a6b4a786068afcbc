"""Values that meet the hypotheses: the stated ones, and others for the symbols that have none."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from fractions import Fraction
from itertools import islice, product

import sympy
from sympy.core.function import AppliedUndef

from symseir.errors import InputError
from symseir.expressions.enclosure import value_at
from symseir.expressions.nodes import (
    ONE,
    ZERO,
    Expr,
    Symbol,
    by_name,
    nodes_of,
    rational,
    rewriter,
    substitute,
    symbols_of,
)
from symseir.expressions.printer import InOrder
from symseir.expressions.terms import symbolic_term, to_term
from symseir.kernel.claims import Claim
from symseir.kernel.contexts import at_least
from symseir.kernel.enclosure import FALSE
from symseir.kernel.examples import Example
from symseir.kernel.intervals import Interval
from symseir.kernel.invariance import Invariance, at_the_start
from symseir.kernel.terms import Term
from symseir.search.inequalities.arguer import Gap, argument_for
from symseir.statements.symbolic import SymbolicModel, calls_in

MAX_TRIALS = 3000  # of one value on one hypothesis
_POINTS = [Fraction(0), *(Fraction(m * 10**12, 10**k) for k in range(22) for m in (1, 3))]
_POINTS += [Fraction(10) ** k for k in (40, -40)]  # beyond what any of the values can outweigh
_ROUND = [sympy.Integer(10) ** (k * s) for k in range(13) for s in (1, -1)]
_VALUES = list(dict.fromkeys([*_ROUND, ONE / 2, 2 * ONE, ZERO, -ONE]))


class Examples:
    """Here a hypothesis is only tried at many points. `proved` then gives the kernel its proof."""

    def __init__(self, model: SymbolicModel) -> None:
        self.model = model
        self.stated = {x: value for x, value in model.values.items() if value is not None}
        self.values = dict(self.stated)
        self.bodies = {call: body for call, body in model.bodies.items() if body is not None}
        self.is_the_models_own = True
        self._met: list[Expr] = []
        self._trials = 0

    def require_to_meet(self, hypotheses: Sequence[Expr]) -> None:
        for each in hypotheses:
            at_zero = dict.fromkeys(self.model.free, ZERO)
            divisors = (n.base for n in nodes_of([each]) if n.is_Pow and n.exp.is_negative)
            if any(substitute(divisor, at_zero) == 0 for divisor in divisors):
                text = InOrder(()).relation(each)
                raise InputError(f"[theorem] given: {text} must hold at 0 too; multiply it out")
            if not self.admits(each):
                text, model = InOrder(()).relation(each), self.model
                if not calls_in([each]) and not model.start.keys().isdisjoint(symbols_of(each)):
                    way_out = "A compartment means every value; the start of S is S_0"
                elif symbols_of(each) <= self.stated.keys():
                    way_out = "Change it or them"
                else:
                    way_out = "No values of its other symbols were found that help"
                raise InputError(
                    f"[theorem] given: the stated values do not meet {text}, and a theorem must "
                    f"cover them. {way_out}"
                )

    def admits(self, hypothesis: Expr, for_good: bool = True) -> bool:
        """Together with all that were admitted before. Symbols with no stated value may change."""
        if self._meets(hypothesis, self.values, self.bodies):
            self._met += [hypothesis] * for_good
            return True
        related = self._related([hypothesis])
        unknowns = [x for x in by_name(_symbols_in(related)) if self._is_unknown(x)]
        self._trials = 0
        for bodies in self._bodies_for(related):
            settled = {x: value for x, value in self.values.items() if x not in unknowns}
            if (values := self._solved(related, unknowns, settled, bodies)) is not None:
                if for_good:
                    self.values, self.bodies, self._met = values, bodies, [*self._met, hypothesis]
                return True
        return False

    def admits_with_proof(self, hypothesis: Expr) -> bool:
        """No list of points shows that log(1 + x) is unbounded."""
        trial = copy(self)
        trial._met = list(self._met)
        free = map(to_term, self.model.free)
        return trial.admits(hypothesis) and bool(
            trial._proved([symbolic_term(hypothesis)], [*free])
        )

    def _is_unknown(self, x: Symbol) -> bool:
        return x not in self.stated and x not in self.model.free

    def _open_in(self, hypothesis: Expr) -> set[Expr]:
        free = (f.func for f, body in self.model.bodies.items() if body is None)
        functions = {call.func for call in calls_in([hypothesis])}.intersection(free)
        return {
            *functions,
            *filter(self._is_unknown, symbols_of(self._written(hypothesis, self.bodies))),
        }

    def _related(self, hypotheses: list[Expr]) -> list[Expr]:
        shared = set().union(*map(self._open_in, hypotheses))
        more = [
            each for each in self._met if each not in hypotheses and self._open_in(each) & shared
        ]
        return self._related([*hypotheses, *more]) if more else hypotheses

    def _bodies_for(self, hypotheses: Sequence[Expr]) -> Iterator[dict[Expr, Expr]]:
        """A function without a body gets a simple one. A series is tried at its extremes."""
        used = {call.func for call in calls_in(hypotheses)}
        open_ones = [f for f, body in self.model.bodies.items() if body is None and f.func in used]
        options = [self._simple_bodies(call) for call in open_ones]
        for chosen in islice(product(*options), 64):
            yield self.bodies | dict(zip(open_ones, chosen, strict=True))

    def _simple_bodies(self, call: Expr) -> list[Expr]:
        if series := self.model.system.series.get(sympy.Symbol(call.name)):
            return [rational(Fraction(series.range.hi))]
        x = call.args[0]
        return [x / (1 + x), ONE, x, ZERO]

    def _solved(
        self,
        hypotheses: Sequence[Expr],
        unknowns: Sequence[Symbol],
        values: dict[Symbol, Expr],
        bodies: Mapping[Expr, Expr],
    ) -> dict[Symbol, Expr] | None:
        """Backtracking. A hypothesis is tried as soon as all its symbols have values."""
        written = [self._written(each, bodies) for each in hypotheses]
        waiting = [
            x for x in by_name(_symbols_in(written)) if self._is_unknown(x) and x not in values
        ]
        ready = [k for k, each in enumerate(written) if symbols_of(each).isdisjoint(waiting)]
        if not all(self._meets(hypotheses[k], values, bodies) for k in ready):
            return None
        if not waiting:
            return dict.fromkeys(unknowns, ONE) | values
        rest = [each for k, each in enumerate(hypotheses) if k not in ready]
        for value in self._candidates(waiting[0], written, values):
            self._trials += 1
            if self._trials > MAX_TRIALS:
                break
            if (
                found := self._solved(rest, unknowns, values | {waiting[0]: value}, bodies)
            ) is not None:
                return found
        return None

    def _candidates(
        self, x: Symbol, written: Sequence[Expr], values: Mapping[Symbol, Expr]
    ) -> list[Expr]:
        """What makes a hypothesis an equation; the values beside it there; and round numbers."""
        own = [each for each in written if x in symbols_of(each)]
        beside = [values[p] for p in by_name(_symbols_in(own)) if p in values]
        gaps = (
            substitute(each.args[0] - each.args[1], values).as_independent(x, as_Add=True)
            for each in own
        )
        roots = [-rest * x / part for rest, part in gaps if part != 0 and rest != 0]
        beside = sorted(value for value in beside if value.is_Rational)
        return list(dict.fromkeys([*(r for r in roots if not symbols_of(r)), *beside, *_VALUES]))

    def _written(self, expr: Expr, bodies: Mapping[Expr, Expr]) -> Expr:
        by_function = {call.func: (call.args, body) for call, body in bodies.items()}

        def filled(node: Expr) -> Expr:
            if not isinstance(node, AppliedUndef) or node.func not in by_function:
                return node
            arguments, body = by_function[node.func]
            return substitute(
                self._written(body, bodies), dict(zip(arguments, node.args, strict=True))
            )

        return rewriter(filled)(expr) if expr.has(AppliedUndef) else expr

    def _meets(
        self, hypothesis: Expr, values: Mapping[Symbol, Expr], bodies: Mapping[Expr, Expr]
    ) -> bool:
        for own in self._extremes_of_series(hypothesis, bodies):
            written = self._written(hypothesis, own)
            if calls_in([written]) or not symbols_of(written) <= values.keys() | self.model.free:
                return False
            box = {x: value_at(values[x], {}) or FALSE for x in symbols_of(written) & values.keys()}
            free = by_name(symbols_of(written) & self.model.free)
            points = (
                {
                    x: Interval.point(_POINTS[(k + 7 * j * (k % 2)) % len(_POINTS)])
                    for j, x in enumerate(free)
                }
                for k in range(len(_POINTS) if free else 1)
            )
            truths = (value_at(written, box | point) for point in points)
            if any(truth in (FALSE, None) for truth in truths):
                return False
        return True

    def _extremes_of_series(
        self, hypothesis: Expr, bodies: Mapping[Expr, Expr]
    ) -> Iterator[Mapping[Expr, Expr]]:
        yield bodies
        for call in calls_in([hypothesis]):
            if (series := self.model.system.series.get(sympy.Symbol(call.name))) and call in bodies:
                yield {**bodies, call: rational(Fraction(series.range.lo))}

    def proved(self, stated: Invariance) -> Example | None:
        """With the model's own functions if the proof is found, and otherwise with simple ones."""
        relations = at_the_start(stated)
        if example := self._proved(relations, stated.free):
            return example
        self.is_the_models_own = False
        hypotheses, self._trials = self._met, 0
        unknowns = [x for x in self.values if self._is_unknown(x)]
        for simple in range(4):
            self.bodies = {
                call: self._simple_bodies(call)[simple % len(self._simple_bodies(call))]
                for call in self.model.bodies
            }
            self.values = (
                self._solved(hypotheses, unknowns, dict(self.stated), self.bodies) or self.values
            )
            if example := self._proved(relations, stated.free):
                return example
        return None

    def _proved(self, relations: Sequence[Term], free: Sequence[Term]) -> Example | None:
        names = frozenset().union(*(each.variables for each in relations)) - set(free)
        values = dict.fromkeys(self.model.values, ONE) | self.values
        bodies = {call: self._simple_bodies(call)[0] for call in self.model.bodies} | self.bodies
        functions = (
            (call, substitute(self._written(body, bodies), values)) for call, body in bodies.items()
        )
        example = Example(
            tuple(
                (to_term(x), to_term(value)) for x, value in values.items() if to_term(x) in names
            ),
            tuple((symbolic_term(call), to_term(body)) for call, body in functions),
        )
        filled = tuple(map(example.filled, relations))
        found = argument_for(Claim(tuple(map(at_least, free)), filled, filled))
        return None if isinstance(found, Gap) else replace(example, argument=found)


def _symbols_in(exprs: Sequence[Expr]) -> frozenset[Symbol]:
    return frozenset().union(*map(symbols_of, exprs))
