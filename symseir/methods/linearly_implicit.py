"""Methods that solve a linear system at each stage: one of Rosenbrock's, and modified Patankar."""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property
from itertools import zip_longest
from operator import mul
from pathlib import Path
from typing import Any, Self

from symseir.errors import InputError
from symseir.expressions.numbers import rounded
from symseir.frozen import FrozenDict, Value
from symseir.methods.runge_kutta import slug_of
from symseir.methods.scheme import (
    START,
    Combination,
    LinearSolve,
    Operation,
    PatankarStep,
    Scheme,
    Slope,
)

Rows = tuple[tuple[Fraction, ...], ...]  # of a matrix, below its diagonal
_ONE = Fraction(1)
_TIME_DIGITS = 58  # fewer than the weights have, so that a stage at the end of a step is just there


@dataclass(frozen=True)
class LinearlyImplicit(Value):
    """Its order is the published one. The tests hold it against the order conditions."""

    name: str
    order: int
    source: str
    purpose: str

    @property
    def scheme(self) -> Scheme:
        raise NotImplementedError

    @property
    def stages(self) -> int:
        return len(self.scheme.evaluations)

    @property
    def slug(self) -> str:
        return slug_of(re.sub(r"[(,]", "_", self.name) if self.name[:4] == "MPRK" else self.name)

    def named(self, name: str) -> Self:
        return replace(self, name=name)

    def to_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "stages": self.stages,
            "explicit": False,
            "order": self.order,
            "family": type(self).__name__,
            "scheme": self.scheme.to_json(),
        }


@dataclass(frozen=True)
class Rosenbrock(LinearlyImplicit):
    """(I/γτ − J)·k_i = F(u + Σ a_ij·k_j) + Σ c_ij·k_j/τ.

    It is stiffly accurate: its last stage is the embedded solution, and that plus the last k is
    the result. So the last k is the error.
    """

    gamma: Fraction
    a: Rows
    c: Rows

    @cached_property
    def scheme(self) -> Scheme:
        """Time is a compartment with t' = 1. Its k_i is τ·d_i, which gives the times and drifts."""
        operations: list[Operation] = []
        ks: list[int] = []
        d: list[Fraction] = []

        def add(operation: Operation) -> int:
            operations.append(operation)
            return len(operations)

        def plus(vector: int, weights: Sequence[Fraction], of: Sequence[int]) -> int:
            terms = FrozenDict([(vector, _ONE), *zip(of, weights, strict=True)])
            return add(Combination(terms)) if weights else vector

        stage = START
        for a, c in zip(self.a, self.c, strict=True):
            is_last = len(ks) == len(self.a) - 1
            stage = plus(stage, a[-1:], ks[-1:]) if is_last else plus(START, a, ks)
            time = Fraction(rounded(sum(map(mul, a, d), Fraction(0)), _TIME_DIGITS))
            right_side = plus(add(Slope(stage, time)), [self.gamma * x for x in c], ks)
            d.append(self.gamma * (1 + sum(map(mul, c, d))))
            drift = Fraction(round(d[-1] / self.gamma * 10**_TIME_DIGITS), 10**_TIME_DIGITS)
            ks.append(add(LinearSolve(right_side, drift)))
        plus(stage, [_ONE], ks[-1:])
        error = Combination(FrozenDict({ks[-1]: _ONE}))
        return Scheme(tuple(operations), self.gamma, self.order, error)


@dataclass(frozen=True)
class Patankar(LinearlyImplicit):
    """`solves` has the weights of the slopes so far, and which earlier solve gives the scale.

    Solve 0 is the state. A new slope is taken at the last solve whenever it has a weight. Each
    scale has its one of the `powers`, or else 1. `alpha` and `beta` are Kopecz and Meister's.
    """

    solves: tuple[tuple[tuple[Fraction, ...], int], ...]
    powers: tuple[Fraction, ...] = ()
    alpha: Fraction = _ONE
    beta: Fraction = Fraction(1, 2)

    @cached_property
    def scheme(self) -> Scheme:
        operations: list[Operation] = []
        slopes: list[int] = []
        solved, time = [START], Fraction(0)
        for (weights, scale), power in zip_longest(self.solves, self.powers):
            if len(weights) > len(slopes):
                operations.append(Slope(solved[-1], time))
                slopes.append(len(operations))
            terms = FrozenDict(pair for pair in zip(slopes, weights, strict=True) if pair[1])
            operations.append(PatankarStep(terms, solved[scale], power or _ONE))
            solved.append(len(operations))
            time = sum(weights, Fraction(0))
        return Scheme(tuple(operations), _ONE, self.order)


def _fractions(text: str) -> tuple[Fraction, ...]:
    return tuple(map(Fraction, text.split()))


def _rodas4() -> Rosenbrock:
    data = tomllib.loads(Path(__file__).with_name("rodas4.toml").read_text("utf-8"))
    a, c = (((), *(tuple(map(Fraction, row)) for row in data[name])) for name in "ac")
    return Rosenbrock(
        name="RODAS4",
        order=4,
        source="Hairer and Wanner 1996",
        purpose="adaptive steps on stiff models",
        gamma=Fraction(data["gamma"]),
        a=(*a, (*a[-1], _ONE)),
        c=c,
    )


def _patankar(name: str, order: int, source: str, *solves: tuple[str, int]) -> Patankar:
    rows = tuple((_fractions(weights), scale) for weights, scale in solves)
    return Patankar(name, order, source, "fixed steps of any size", rows)


def patankar_member(a: Fraction, b: Fraction | None = None) -> Patankar:
    """MPRK22(α), or MPRK43I(α, β). A scale must stand for the solution at the step's end."""
    if a < Fraction(1, 2):
        raise InputError("a must be at least 1/2, or the weight 1 − 1/(2a) is negative")
    source, purpose = "Kopecz and Meister 2018", "fixed steps of any size"
    second_order = ((a,), 0), ((1 - 1 / (2 * a), 1 / (2 * a)), 1)
    if b is None:
        return Patankar(f"MPRK22({a})", 2, source, purpose, second_order, (_ONE, 1 / a), a)
    if b in (0, a) or 3 * a == 2:
        raise InputError("it is undefined where a = 2/3, b = a or b = 0; take other values")
    weights = {
        "a31": (3 * a * b * (1 - a) - b * b) / (a * (2 - 3 * a)),
        "a32": b * (b - a) / (a * (2 - 3 * a)),
        "b1": 1 + (2 - 3 * (a + b)) / (6 * a * b),
        "b2": (3 * b - 2) / (6 * a * (b - a)),
        "b3": (2 - 3 * a) / (6 * b * (b - a)),
    }
    for name, weight in weights.items():
        if weight < 0:
            raise InputError(
                f"the weight {name} = {weight} is negative, so its steps could be too; take other "
                "values, such as (1,1/2) or (1/2,3/4)"
            )
    a31, a32, *last = weights.values()
    solves = (*second_order, ((a31, a32), 1), (tuple(last), 2))
    powers = _ONE, 1 / a, 1 / (3 * a * b * last[2]), _ONE
    return Patankar(f"MPRK43({a},{b})", 3, source, purpose, solves, powers, a, b)


@cache
def linearly_implicit_methods() -> dict[str, LinearlyImplicit]:
    """MPRK22 has α = 1. MPRK43 has α = 1 and β = ½, and its last scale is a step of MPRK22."""
    euler, heun = ("1", 0), ("1/2 1/2", 1)
    third_order = (euler, heun, ("1/4 1/4", 1), ("1/6 1/6 2/3", 2))
    methods = [
        _rodas4(),
        _patankar("MPE", 1, "Burchard, Deleersnijder and Meister 2003", euler),
        _patankar("MPRK22", 2, "Burchard, Deleersnijder and Meister 2003", euler, heun),
        _patankar("MPRK43", 3, "Kopecz and Meister 2018", *third_order),
    ]
    return {method.slug: method for method in methods}
