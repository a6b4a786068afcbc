"""Constant upper bounds for formulas on a region, each with its slack."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from decimal import ROUND_CEILING
from fractions import Fraction

import sympy
from sympy.core.function import AppliedUndef

from symseir.expressions.nodes import (
    ONE,
    TIME,
    ZERO,
    Absolute,
    AtLeast,
    Choice,
    Expr,
    Maximum,
    Minimum,
    Modulo,
    Symbol,
    negation,
    nodes_of,
    rational,
    substitute,
    symbols_of,
)
from symseir.expressions.numbers import rounded
from symseir.expressions.terms import symbolic_term, to_expression
from symseir.search.inequalities.knowledge import instances_for, subterms
from symseir.theory.invariance.quotients import Quotients
from symseir.theory.invariance.signs import Signs, Stuck, leaves_of
from symseir.theory.invariance.slack import (
    Bounded,
    Lemmas,
    over,
    product_of,
    simplified,
    those_that_work,
    with_factors_out,
)

MAX_POWER_OF_A_DIVISOR = 6
_NO_BOUND = "has no upper bound"


class Unbounded(Stuck):
    """Its term is a compartment without a ceiling, or the time."""


class Majorants:
    """`homes` has, for each compartment that is bounded, its ceiling and its weight in it.

    `widen` may add a hypothesis that bounds an open function: by a constant, or else by a multiple
    of the compartment that it is given.
    """

    def __init__(self, signs: Signs, widen: Callable[[Expr, Symbol | None], bool]) -> None:
        self.signs, self.widen, self.lemmas = signs, widen, Lemmas()
        self.homes: dict[Symbol, tuple[Expr, Expr]] = {}
        self.floors: dict[Expr, Expr] = {}  # of divisors
        self.horizon: Expr | None = None
        self._quotients = Quotients(self)

    def pieces(self, expr: Expr) -> tuple[list[Expr], list[Expr]]:
        """Products that are ≥ 0: those that add to the formula, and those that take from it."""
        found: dict[int, list[Expr]] = {1: [], -1: []}
        pending = list(sympy.Add.make_args(expr))[::-1]
        while pending:
            self.signs.spend(5)
            signs = {f: self.signs.sign(f) for f in sympy.Mul.make_args(pending.pop())}
            sign = int(sympy.prod(filter(None, signs.values())))
            rest = sympy.Mul(*(s * factor for factor, s in signs.items() if s))
            loose = [factor for factor, s in signs.items() if not s]
            if not loose:
                found[sign].append(rest)
            elif opened := _opened(loose):
                pending += [sign * rest * part for part in opened][::-1]
            else:  # f = B − (B − f)
                f = sign * sympy.Mul(*loose)
                top = self._top_of_unsigned(f)
                found[1].append(rest * top)
                found[-1].append(rest * (top - f))
        return [p for p in found[1] if p != 0], [p for p in found[-1] if p != 0]

    def _top_of_unsigned(self, f: Expr) -> Expr:
        if self.signs.is_constant(f):
            return Maximum(ZERO, f)
        if isinstance(call := f.as_coeff_Mul()[1], AppliedUndef):
            raise Stuck(call, "has no known sign", AtLeast(call, ZERO))
        top = self._by_its_range(f) if f.is_Mul else self.top_of(f)
        return top if self.signs.sign(top) > 0 else Maximum(ZERO, top)

    def distributed(self, piece: Expr) -> list[Expr]:
        """With each sum of compartments multiplied out, if its terms are all ≥ 0."""
        for base, power in (factor.as_base_exp() for factor in sympy.Mul.make_args(piece)):
            is_a_sum = base.is_Add and power.is_Integer and power > 0
            if is_a_sum and self.signs.has_state(base) and self.signs.common_sign(base) > 0:
                self.signs.spend(5 * len(base.args))
                return [p for term in base.args for p in self.distributed(piece / base * term)]
        return [piece]

    def terms_of(self, divisor: Expr) -> dict[Expr, Expr]:
        """The constant factor of each term, by the others. It is empty unless all are ≥ 0."""
        plus, minus = self.pieces(divisor) if self.signs.sign(divisor) > 0 else ([], [])
        terms: dict[Expr, Expr] = {}
        for piece in [] if minus else plus:
            for constant, varying in map(self.signs.parted, self.distributed(piece)):
                terms[varying] = terms.get(varying, ZERO) + constant
        return terms

    def upper(self, expr: Expr) -> Bounded:
        if self.signs.is_constant(expr):
            return Bounded(simplified(expr))
        pending, minus = self.pieces(expr)
        minus = [part for piece in minus for part in self.distributed(piece)]
        tops = [-piece for piece in minus if self.signs.is_constant(piece)]
        slack = [piece for piece in minus if not self.signs.is_constant(piece)]
        groups: dict[Expr, dict[Expr, Expr]] = {}
        while pending:
            for piece in self.distributed(pending.pop(0)):
                constant, varying = self.signs.parted(piece)
                above, below = _as_a_quotient(varying)
                if varying == 1:
                    tops.append(constant)
                elif factor := self._awkward_in(above, below):
                    larger = self._majorant(factor)
                    plus, minus = self.pieces(over(piece, factor) * larger)
                    pending += plus
                    slack += [over(piece, factor) * (larger - factor), *minus]
                else:
                    own = groups.setdefault(below, {})
                    own[above] = simplified(own.get(above, ZERO) + constant)
        parts = [p for below, own in groups.items() for p in self._quotients.of_a_sum(own, below)]
        top = simplified(sympy.Add(*tops)) + with_factors_out(sympy.Add(*(p.top for p in parts)))
        return Bounded(top, (*slack, *(term for part in parts for term in part.slack)))

    def _awkward_in(self, above: Expr, below: Expr) -> Expr | None:
        """A factor to bound first, so that the rest may be bounded together with other terms."""
        divisors = (each.as_base_exp()[0] for each in sympy.Mul.make_args(below) if each != 1)
        monomials = (m for divisor in divisors for m in self.terms_of(divisor))
        partners = {f.as_base_exp()[0] for m in monomials for f in sympy.Mul.make_args(m)}
        for factor in sympy.Mul.make_args(above):
            base, power = factor.as_base_exp()
            is_of_state = base in self.signs.model.start and self.signs.is_positive(power)
            is_plain = factor == 1 or base in partners or is_of_state
            if not (is_plain or self._quotients.hump_of(factor, above)):
                return factor
        return None

    def top_of(self, factor: Expr) -> Expr:
        """A constant, for which constant − factor is a lemma."""
        larger = self._majorant(factor)
        most = self.upper(larger)
        self.lemmas.add(most.top - factor, (larger - factor, *most.slack))
        return most.top

    def floor_of(self, expr: Expr) -> Expr:
        """A constant, for which formula − constant is a lemma."""
        if expr in self.floors:
            return self.floors[expr]
        floor = self._by_the_ends(expr, -1)
        return -self._top(-expr)[0] if floor is None else floor

    def _top(self, expr: Expr) -> tuple[Expr, Expr]:
        """A constant bound, and the lemma that it is one."""
        most = self.upper(expr)
        return most.top, self.lemmas.gap(expr, most)

    def _by_the_ends(self, expr: Expr, side: int) -> Expr | None:
        """If it is linear in one function with a range, its extremes are at the ends of that."""
        functions = [n for n in nodes_of([expr]) if n.is_Function and not self.signs.is_constant(n)]
        if len(functions) != 1 or not expr.is_Add:
            return None
        f, z = functions[0], sympy.Dummy()
        line, values = expr.xreplace({f: z}), self.signs.context(symbolic_term(f))
        is_linear = self.signs.is_constant(line) and z not in symbols_of(line.diff(z))
        if not (is_linear and values.lo in (-1, 0) and values.hi == 1):
            return None
        low = rational(Fraction(values.lo))
        ends = [simplified(line.xreplace({z: end})) for end in (low, ONE)]
        bound = self.signs.largest(ends) if side > 0 else self.signs.least(ends)
        shares = zip(ends, (1 - f, f - low), strict=True)
        slack = [side * (bound - end) * share / (1 - low) for end, share in shares]
        self.lemmas.add(side * (bound - expr), slack)
        return bound

    def _majorant(self, f: Expr) -> Expr:
        """Something larger and simpler than one factor. It is a constant, unless f is a call."""
        if f in self.homes:
            return self.homes[f][0] / self.homes[f][1]
        if f == TIME and self.horizon is not None:
            return self.horizon
        if f.is_Symbol:
            raise Unbounded(f, _NO_BOUND)
        if isinstance(f, AppliedUndef):
            return self._of_a_call(f)
        if (top := self._by_the_ends(f, 1)) is not None:
            return top
        try:
            top, hints = (self._top(f)[0], ()) if f.is_Add or f.is_Mul else self._of_a_function(f)
        except Stuck:
            with suppress(Stuck):
                return self._by_its_range(f)
            raise
        self.lemmas.add(top - f, hints=hints)
        return top

    def _of_a_function(self, f: Expr) -> tuple[Expr, Iterable[Expr]]:
        if isinstance(f, Choice):
            bounds = list(map(self._top, f.args[1:]))
            top = self.signs.largest(own for own, _ in bounds)
            cases = zip(cases_of(f), bounds, strict=True)
            self.lemmas.add(top - f, [c * p for c, (own, gap) in cases for p in (top - own, gap)])
            return top, ()
        if isinstance(f, Maximum | Absolute):
            sides = (f.args[0], -f.args[0]) if isinstance(f, Absolute) else leaves_of(f, Maximum)
            tops, hints = zip(*map(self._top, sides), strict=True)
            return self.signs.largest(tops), hints
        if isinstance(f, Minimum):
            tops, hints = zip(*those_that_work(self._top, leaves_of(f, Minimum)), strict=True)
            return self.signs.least(tops), hints
        if isinstance(f, sympy.exp) and self.signs.sign(f.args[0]) < 0:
            return ONE, [-f.args[0]]
        if isinstance(f, sympy.exp | sympy.log | Modulo):
            top, hint = self._top(f.args[-1])
            if not isinstance(f, Modulo) and (f.func is sympy.exp or self.signs.is_positive(top)):
                return f.func(top), [hint]
            if self.signs.is_positive(f.args[-1]):
                return top, [hint]
        if f.is_Pow and self.signs.is_constant(f.exp) and self.signs.sign(f.base) > 0:
            return self._of_a_power(*f.args)
        raise Stuck(f, _NO_BOUND)

    def _of_a_power(self, base: Expr, power: Expr) -> tuple[Expr, Iterable[Expr]]:
        if not self.signs.is_positive(power):
            raise Stuck(base**power, _NO_BOUND)
        top, hint = self._top(base)
        if power.is_Integer:
            self.lemmas.gap(base**power, product_of([(base, top)] * int(power)))
        return top**power, [hint]

    def _by_its_range(self, f: Expr) -> Expr:
        if isinstance(f, sympy.atan):
            return sympy.pi / 2
        top = self.signs.context(symbolic_term(f)).hi
        if not isinstance(top, Fraction):
            raise Stuck(f, _NO_BOUND)
        return rational(top if top.denominator < 1000 else Fraction(rounded(top, 3, ROUND_CEILING)))

    def stated_bounds(self, call: Expr) -> Iterator[Expr]:
        """What the hypotheses say that it is below."""
        context, term = self.signs.context, symbolic_term(call)
        plain = ((each, ()) for each in context.given if term in subterms(each))
        for hypothesis, at in (*instances_for(context, term), *plain):
            values = {to_expression(x): to_expression(value) for x, value in at}
            relation = substitute(to_expression(hypothesis), values)
            for high, low in [relation.args, relation.args[::-1]][: 1 + (relation.sign == "==")]:
                gap = (high - low).xreplace({Absolute(call): call})
                rest, own = gap.as_independent(call, as_Add=True)
                weight = -own / call
                if own != 0 and not weight.has(call) and self.signs.is_positive(weight):
                    yield rest / weight

    def _of_a_call(self, call: Expr) -> Expr:
        bounds = list(self.stated_bounds(call))
        if not bounds and self.widen(call, None):
            bounds = list(self.stated_bounds(call))
        if not bounds:
            raise Stuck(call, _NO_BOUND, AtLeast(sympy.Symbol("B"), call))
        if len(bounds) == 1:
            return bounds[0]
        options = those_that_work(lambda bound: (bound, self.upper(bound)), bounds)
        for bound, most in options:
            self.lemmas.add(most.top - call, (bound - call, *most.slack))
        return self._quotients.least_of(call, [most.top for _, most in options])


def cases_of(choice: Expr) -> tuple[Expr, Expr]:
    """1 where its first branch is taken, and 1 where the other is."""
    return Choice(choice.args[0], ONE, ZERO), negation(choice.args[0])


def _opened(factors: list[Expr]) -> list[Expr]:
    """The terms of their product, if one of them can be taken apart."""
    for k, factor in enumerate(factors):
        others = sympy.Mul(*factors[:k], *factors[k + 1 :])
        base, power = factor.as_base_exp()
        if base.is_Add and power.is_Integer and power > 0:
            return [term * base ** (power - 1) * others for term in base.args]
        if isinstance(factor, Choice):
            return [
                c * own * others for c, own in zip(cases_of(factor), factor.args[1:], strict=True)
            ]
    return []


def _as_a_quotient(varying: Expr) -> tuple[Expr, Expr]:
    divisors = [f for f in sympy.Mul.make_args(varying) if f.is_Pow and f.exp.is_Integer]
    below = sympy.Mul(*(1 / f for f in divisors if 0 < -f.exp <= MAX_POWER_OF_A_DIVISOR))
    return varying * below, below
