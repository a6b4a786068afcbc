"""Formulas in which floats would lose the time, such as sin(t + 1e17) or k·(t + a) − k·a.

Each gets a factor that is 1, or else has no value. Timers have rules of their own: see
offsets.py. A far term is harmless anywhere else, as in 1 + tanh(t − never).
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache, reduce
from itertools import chain, islice

import sympy

from symseir.codegen.lowering.floats.cancellation import without_cancellation
from symseir.codegen.lowering.floats.edges import size_of
from symseir.codegen.statements import Lost
from symseir.errors import quoted
from symseir.expressions.nodes import (
    ONE,
    TIME,
    ZERO,
    Above,
    Absolute,
    Choice,
    Comparison,
    Equal,
    Expr,
    Floor,
    Maximum,
    Minimum,
    Modulo,
    both,
    either,
    negation,
    nodes_of,
    rational,
    rewriter,
    slope_between_jumps,
    stair_of,
    substitute,
    symbols_of,
)
from symseir.expressions.printer import Printer, text_of
from symseir.frozen import FrozenDict
from symseir.models.clock import Timers
from symseir.models.system import System

FAR = 10**10  # times the span. Floats add this to t with an error of a millionth of the span
_KEPT = sympy.Add | sympy.Mul | Minimum | Maximum | Absolute
_ALWAYS_DEFINED = _KEPT | Choice | Comparison
_ANY_STATE = sympy.Rational(37, 101)  # no model's constants cancel against this by chance


def decade_of(t_end: Fraction) -> Fraction:
    """The power of ten that it reaches, up to 1000. One stepper then serves for many spans."""
    return Fraction(10) ** min(math.floor(math.log10(t_end)), 3)


def timer_text(timer: Expr) -> str:
    return Printer().condition(timer) if isinstance(timer, Comparison) else text_of(timer)


def refusal_of(*causes: Expr) -> str:
    named = quoted(" or ".join(map(timer_text, causes)))
    return (
        f"in {named} the time is lost in the rounding of a far larger term; "
        "count from the start of the run"
    )


class LostTime:
    """`read` gives a part of a formula the form in which the formula itself works it out."""

    def __init__(self, system: System, read: Callable[[Expr], Expr]) -> None:
        self.parameters = system.parameters.keys()
        self.of_time = {TIME, *self.parameters}
        self.timers, self.read = Timers(self.parameters), read
        self.span = rational(decade_of(system.t_end))
        self.is_lost, self.moves = cache(self._is_lost), cache(self._moves)

    def factor_of(self, formula: Expr, misread: Mapping[Expr, Expr] = FrozenDict()) -> Expr:
        """`misread` has a condition for each timer that the clock leaves to a stage."""
        test = _any_of([self.is_lost(formula), *misread.values()])
        if test == 0:
            return ONE
        timers = (timer for timer, condition in misread.items() if condition != 0)
        others = (n for n in nodes_of([formula]) if self.is_lost(n) != 0 and self._in_node(n) != 0)
        return Choice(test, Lost(refusal_of(*islice(chain(timers, others), 3))), ONE)

    def _moves(self, expr: Expr) -> bool:
        """Does it read the time, other than to switch at the clock's word?"""
        if TIME not in symbols_of(expr):
            return False
        if isinstance(expr, Comparison) and self.timers.is_timer(expr):
            return False
        return expr == TIME or any(map(self.moves, expr.args))

    def _is_lost(self, expr: Expr) -> Expr:
        """A condition that takes the branches that the formula takes, so it has a value too."""
        if not self.moves(expr) or self.timers.is_timer(expr):
            return ZERO
        parts = list(map(self.is_lost, expr.args))
        if isinstance(expr, Choice):
            parts = self._in_choice(expr, *parts)
        found = _any_of([*parts, self._in_node(expr)])
        if found == 0 or not expr.is_Mul:
            return found
        switch = sympy.Mul(*self._switches_in(expr))
        return both(found, negation(Equal(self.read(switch), ZERO))) if switch != 1 else found

    def _in_choice(self, choice: Expr, in_test: Expr, in_a: Expr, in_b: Expr) -> list[Expr]:
        """The test has no say while the branches agree, as in sin(t − a) > 0 and t > a."""
        test, a, b = choice.args
        if in_test != 0 and in_a == in_b == 0 and all(map(_is_always_defined, (a, b))):
            in_test = both(in_test, negation(Equal(self.read(a), self.read(b))))
        return [in_test, in_a if in_a == in_b else Choice(self.read(test), in_a, in_b)]

    def _switches_in(self, product: Expr) -> Iterator[Expr]:
        """The factors that may turn the others off, as in (t > start)·sin(t − start)."""
        for factor in product.args:
            read = symbols_of(factor)
            # An entry of a contact matrix would give each flow a condition of its own.
            is_shared = TIME in read or not any("[" in x.name for x in read)
            is_a_switch = (read and read <= self.of_time and is_shared) or _may_be_off(factor)
            if is_a_switch and self.is_lost(factor) == 0:
                yield factor

    def _in_node(self, node: Expr) -> Expr:
        if isinstance(node, sympy.sin | sympy.cos):
            return self._has_no_phase(node.args[0])
        if isinstance(node, Modulo) and not self.timers.is_timer(stair_of(node)):
            return self._has_no_phase(node.args[0] / node.args[1])
        if isinstance(node, Comparison):
            left, right = map(sympy.Add.make_args, node.args)
            return self._cancels([*left, *(-term for term in right)])
        if isinstance(node, sympy.log):
            return self._cancels([node.args[0], -ONE])
        if node.is_Mul:
            return self._cancels([f.args[0] for f in node.args if isinstance(f, sympy.exp)])
        if not node.is_Add or (found := self._in_sum(node.args)) == 0:
            return ZERO
        return ZERO if isinstance(without_cancellation(node, self.parameters), Choice) else found

    def _in_sum(self, terms: Sequence[Expr]) -> Expr:
        """Floats may also take max(t + a, b) for a tie, and so for its branch that stands still."""

        def moving(node: Expr) -> Expr:
            is_a_kink = isinstance(node, Minimum | Maximum) and self.moves(node)
            return next(filter(self.moves, node.args)) if is_a_kink else node

        forms = dict.fromkeys([tuple(terms), tuple(map(rewriter(moving), terms))])
        return _any_of([self._cancels(list(form)) for form in forms])

    def _has_no_phase(self, angle: Expr) -> Expr:
        """Beyond FAR, rounding moves it by more than a millionth of a turn."""
        if angle.is_polynomial(TIME) and symbols_of(angle) <= self.of_time:
            angle = substitute(angle, {TIME: ZERO})  # then a run need not ask at each stage
        return _is_far(self.read(angle))

    def _cancels(self, terms: list[Expr]) -> Expr:
        """Do terms with a far offset leave a total so small that it is mostly rounding?"""
        has_a_loss = any(term.could_extract_minus_sign() for term in terms)
        if not (has_a_loss or all(symbols_of(term) <= self.of_time for term in terms)):
            return ZERO  # such as the long sum of a force of infection
        terms = self._outlines(terms)
        first = [substitute(term, {TIME: ZERO}) for term in terms]
        slope = sympy.Add(*(slope_between_jumps(term, TIME) for term in terms))
        if slope == 0 or not _may_cancel(first):
            return ZERO
        inner = (x for node in nodes_of(terms) if node.is_Add for x in node.args)
        offsets = dict.fromkeys(x for x in (*terms, *inner) if TIME not in symbols_of(x))
        total = sympy.Add(*terms)
        motion = Absolute(substitute(slope, {TIME: self.span})) * self.span
        left = motion + sympy.Add(*(_size_at(total, t) for t in (ZERO, self.span)))
        is_blurred = Above(sympy.Add(*map(size_of, first)), FAR * left)
        return both(_any_of(list(map(_is_far, offsets))), both(Above(motion, ZERO), is_blurred))

    def _outlines(self, terms: list[Expr]) -> list[Expr]:
        """A shared factor such as e^t would stand in as t, and so hide the offsets at t = 0."""
        factors = [set(sympy.Mul.make_args(term)) for term in terms] or [set()]
        shared = sympy.Mul(*(f for f in set.intersection(*factors) if self._outline(f) == TIME))
        return [self._outline(term / shared) for term in terms]

    def _outline(self, expr: Expr) -> Expr:
        """How it grows with the time and its constants. Its offsets have values wherever it has.

        What is no polynomial stands in as t, or as a number if it reads the state alone. A switch
        counts as off.
        """
        if symbols_of(expr) <= self.parameters or expr == TIME:
            return expr
        if isinstance(expr, _KEPT) or (expr.is_Pow and expr.exp.is_Integer and expr.exp > 0):
            return expr.func(*map(self._outline, expr.args))
        is_a_root = expr.is_Pow and expr.exp.is_Rational and expr.exp > 0
        is_of_a_sum = expr.args and expr.args[0].is_Add and TIME in symbols_of(expr)
        if is_of_a_sum and (is_a_root or isinstance(expr, sympy.log)):
            return expr.func(Absolute(self._outline(expr.args[0])), *expr.args[1:])
        if isinstance(expr, Floor):
            return self._outline(expr.args[0])
        if isinstance(expr, Choice) and self._is_a_ramp(expr):
            return Choice(expr.args[0], *map(self._outline, expr.args[1:]))
        return _ANY_STATE if TIME not in symbols_of(expr) else TIME if self.moves(expr) else ZERO

    def _is_a_ramp(self, choice: Expr) -> bool:
        """Does a branch move with the time, and has every part a value, even where it is idle?"""
        moves = any(TIME in symbols_of(branch) for branch in choice.args[1:])
        return _is_always_defined(choice) and moves and self.timers.can_read(choice.args[0])


def _is_always_defined(expr: Expr) -> bool:
    return all(not n.args or isinstance(n, _ALWAYS_DEFINED) for n in nodes_of([expr]))


def _may_be_off(factor: Expr) -> bool:
    if isinstance(factor, Choice):
        return any(branch == 0 or _may_be_off(branch) for branch in factor.args[1:])
    return isinstance(factor, Comparison)


def _may_cancel(terms: list[Expr]) -> bool:
    """A small number cannot cancel a far offset, but it can cancel a product, as in a/b − 1."""
    large = [term for term in terms if _is_far(term) != 0]
    is_a_product = any(len(symbols_of(term)) > 1 for term in large)
    return len(large) > 1 or (is_a_product and sum(term != 0 for term in terms) > 1)


def _size_at(total: Expr, t: Expr) -> Expr:
    value = substitute(total, {TIME: t})
    return abs(value) if value.is_Rational else Absolute(value)


def _is_far(value: Expr) -> Expr:
    if symbols_of(value) or not (rough := value.evalf(5)).is_Number:
        return Above(Absolute(value), FAR * ONE)
    return ONE if abs(rough) > FAR else ZERO


def _any_of(conditions: list[Expr]) -> Expr:
    found = list(dict.fromkeys(each for each in conditions if each != 0))
    return reduce(either, found) if found else ZERO
