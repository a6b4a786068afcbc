"""Taylor recurrences, derived from expressions.

Coefficients are integers that stand for multiples of 2^−bits, which is how mpmath sums its own
series; mpmath gives the value of each function. They are scaled by the step, to stay near 1.
"""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from operator import mul
from typing import Any

import sympy

from symseir.errors import GuaranteeError
from symseir.expressions.functions import BY_NODE, SMOOTH_FUNCTIONS
from symseir.expressions.nodes import (
    TIME,
    Divided,
    Expr,
    Symbol,
    fraction,
    lgamma,
    symbols_of,
)
from symseir.expressions.precision import Evaluator, fraction_of_mpf
from symseir.expressions.printer import text_of

Coefficients = list[int]


class Tape:
    """A list of rules, each of which appends the next coefficient of one subexpression.

    The expressions must be smooth: min, max, abs and piecewise are resolved beforehand.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        constants: Mapping[Symbol, Any],
        states: Sequence[Symbol],
        bits: int,
    ) -> None:
        self.evaluator, self.constants, self.bits = evaluator, constants, bits
        self._constant = evaluator.at(constants)
        self.states: list[Coefficients] = [[] for _ in states]
        self._series: dict[Expr, Coefficients] = dict(zip(states, self.states, strict=True))
        self._all, self._rules = list(self.states), list[Callable[[int], None]]()
        self.saturating: list[Coefficients] = []  # arguments of exp and tanh
        self.divisors: list[Coefficients] = []
        self._time, self._step, self._order = Fraction(0), Fraction(1), 0

    def __len__(self) -> int:
        return len(self._rules)

    def fixed(self, value: Any) -> int:
        exact = value if isinstance(value, Fraction) else fraction_of_mpf(value)
        return (exact.numerator << self.bits) // exact.denominator

    def real(self, fixed: int) -> Any:
        return self.evaluator.context.mpf((fixed, -self.bits))

    def expand(
        self,
        time: Fraction,
        step: Fraction,
        start: Sequence[int],
        slopes: Sequence[Coefficients],
        order: int,
    ) -> None:
        """The series in s at time + step·s: up to `order` for states, and one less for the rest."""
        self._time, self._step, self._order = time, step, order
        for series in self._all:
            series.clear()
        for series, value in zip(self.states, start, strict=True):
            series.append(value)
        pairs, top = list(zip(self.states, slopes, strict=True)), step.numerator
        for n in range(order):
            for rule in self._rules:
                rule(n)
            bottom = step.denominator * (n + 1)
            for series, slope in pairs:
                series.append(slope[n] * top // bottom)

    def series(self, expr: Expr) -> Coefficients:
        if expr not in self._series:
            self._series[expr] = self._build(expr)
        return self._series[expr]

    def _new(self) -> Coefficients:
        self._all.append([])
        return self._all[-1]

    def _is_constant(self, expr: Expr) -> bool:
        return symbols_of(expr) <= self.constants.keys()

    def _build(self, expr: Expr) -> Coefficients:
        if expr == TIME:
            out = self._new()
            self._rules.append(
                lambda n: out.append(self.fixed((self._time, self._step)[n]) if n < 2 else 0)
            )
            return out
        is_scaled = expr.is_Mul and any(map(self._is_constant, expr.args))
        if expr.is_Add or is_scaled or self._is_constant(expr):
            return self._linear(expr)
        if expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and expr.exp < 0):
            return self._factors(expr)
        if expr.is_Pow:
            return self._power(expr)
        if isinstance(expr, Divided):
            return self._divided(expr)
        if not isinstance(expr, SMOOTH_FUNCTIONS):
            raise GuaranteeError(f"no Taylor recurrence is known for {text_of(expr)}")
        inner = self.series(expr.args[0])
        if isinstance(expr, lgamma):
            return self._lgamma(inner)
        if BY_NODE[expr.func].saturates or BY_NODE[expr.func].halves:
            self.saturating.append(inner)
        function = getattr(self.evaluator.functions, expr.func.__name__)
        return self._chain(expr, inner, function, lambda _: self.series(expr.fdiff()))

    def _factors(self, expr: Expr) -> Coefficients:
        factors = sympy.Mul.make_args(expr)
        below = sympy.Mul(*(1 / f for f in factors if f.is_Pow and f.exp.is_Integer and f.exp < 0))
        if below != 1:
            return self._quotient(self.series(expr * below), self.series(below))
        return self._product(self.series(sympy.Mul(*factors[:-1])), self.series(factors[-1]))

    def _linear(self, expr: Expr) -> Coefficients:
        weights: dict[Expr, Fraction] = {}
        for term in sympy.Add.make_args(expr):
            factors = sympy.Mul.make_args(term)
            rest = sympy.Mul(*(f for f in factors if not self._is_constant(f)))
            weight = self._constant(sympy.Mul(*filter(self._is_constant, factors)))
            weights[rest] = weights.get(rest, 0) + fraction_of_mpf(weight)
        offset = self.fixed(weights.pop(sympy.S.One, Fraction(0)))
        weights = {rest: weight for rest, weight in weights.items() if weight}
        shift = max((weight.denominator.bit_length() - 1 for weight in weights.values()), default=0)
        parts = [(int(weight * 2**shift), self.series(rest)) for rest, weight in weights.items()]
        out = self._new()

        def rule(n: int) -> None:
            total = 0
            for weight, series in parts:
                total += weight * series[n]
            out.append(total >> shift if n else (total >> shift) + offset)

        self._rules.append(rule)
        return out

    def _product(self, a: Coefficients, b: Coefficients) -> Coefficients:
        out, bits = self._new(), self.bits
        self._rules.append(lambda n: out.append(sum(map(mul, a, b[n::-1])) >> bits))
        return out

    def _quotient(self, a: Coefficients, b: Coefficients) -> Coefficients:
        out, bits = self._new(), self.bits
        self.divisors.append(b)
        self._rules.append(
            lambda n: out.append(((a[n] << bits) - sum(map(mul, out, b[n::-1]))) // b[0])
        )
        return out

    def _chain(
        self,
        expr: Expr,
        inner: Coefficients,
        function: Callable[[Any], Any],
        slope_of: Callable[[Coefficients], Coefficients],
    ) -> Coefficients:
        """y = f(u) obeys y' = f'(u)·u', where f'(u) is needed only to one order less than y."""
        out, rising, bits = self._new(), self._new(), self.bits
        # A step begins where the last was tested.
        value_at = lru_cache(maxsize=1)(lambda u: self.fixed(function(self.real(u))))

        def rule(n: int) -> None:
            if n == 0:
                out.append(value_at(inner[0]))
                return
            if inner[n]:  # trailing zeros are left off, so a function of t alone costs little
                rising.extend([0] * (n - 1 - len(rising)))
                rising.append(n * inner[n])
            out.append((sum(map(mul, rising, slope[n - 1 :: -1])) >> bits) // n)

        self._rules.append(rule)
        self._series[expr] = out
        slope = slope_of(out)
        return out

    def _lgamma(self, inner: Coefficients) -> Coefficients:
        """It obeys no differential equation. So its own series at u₀ is summed, in r = u/u₀ − 1.

        That series is log Γ(u₀) + ψ(u₀)·u₀·r + Σ ζ(k, u₀)·(−u₀·r)^k/k.
        """
        context, out, bits = self.evaluator.context, self._new(), self.bits
        weights, powers = self._new(), list[Coefficients]()

        def rule(n: int) -> None:
            u = self.real(inner[0])
            if n == 0:
                out.append(self.fixed(self.evaluator.functions.lgamma(u)))
                powers.clear()
                return
            own = context.digamma(u) * u if n == 1 else context.zeta(n, u) * (-u) ** n / n
            weights.append(self.fixed(own))
            powers.append([0] * n)  # r^n has no lower terms
            powers[0].append((inner[n] << bits) // inner[0])
            for lower, power in pairwise(powers):
                power.append(sum(map(mul, powers[0][1:], lower[n - 1 :: -1])) >> bits)
            out.append(sum(w * power[n] for w, power in zip(weights, powers, strict=True)) >> bits)

        self._rules.append(rule)
        return out

    def _power(self, expr: Expr) -> Coefficients:
        base, power = expr.args
        if not self._is_constant(power):
            return self.series(sympy.exp(power * sympy.log(base), evaluate=False))
        exponent = fraction_of_mpf(self._constant(power))
        if exponent.denominator == 1 and not power.is_Integer:
            return self.series(base ** int(exponent))
        if power.is_Integer:
            half = int(power) // 2
            return self._product(self.series(base**half), self.series(base ** (int(power) - half)))
        inner, bits = self.series(base), self.bits

        def slope_of(out: Coefficients) -> Coefficients:
            slope = self._new()

            def rule(n: int) -> None:
                if not inner[0] and any(inner):
                    raise ValueError(f"{text_of(expr)} has no Taylor series where its base is 0")
                top = out[n] * self.fixed(exponent) - sum(map(mul, slope, inner[n::-1]))
                slope.append(top // (inner[0] or 1 << bits))

            self._rules.append(rule)
            return slope

        return self._chain(
            expr, inner, lambda u: self.evaluator.functions.pow(u, self._constant(power)), slope_of
        )

    def _divided(self, expr: Expr) -> Coefficients:
        """For time alone. At the point itself, dividing by (t − a)^k drops k coefficients."""
        u, _, point, k = expr.args
        ahead = Tape(self.evaluator, self.constants, [], self.bits)
        top, k, out = ahead.series(u), int(k), self._new()
        self.saturating += ahead.saturating
        at = fraction(point) if point.is_Rational else fraction_of_mpf(self._constant(point))
        quotient: Coefficients = []

        def rule(n: int) -> None:
            if n == 0:
                ahead.expand(self._time, self._step, [], [], self._order + k)
                gap, step = self._time - at, self._step
                quotient[:] = top
                for _ in range(k):
                    if gap:
                        previous = 0
                        for j, value in enumerate(quotient):
                            rest = value - previous * step.numerator // step.denominator
                            previous = quotient[j] = rest * gap.denominator // gap.numerator
                    else:
                        quotient[:] = [
                            value * step.denominator // step.numerator for value in quotient[1:]
                        ]
            out.append(quotient[n])

        self._rules.append(rule)
        return out


def horner(series: Sequence[int], s: Fraction) -> int:
    total, top, bottom = 0, s.numerator, s.denominator
    for coefficient in reversed(series):
        total = total * top // bottom + coefficient
    return total
