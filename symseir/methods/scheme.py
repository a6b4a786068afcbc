"""Scheme: one step of a method, as a short program over vectors with exact weights.

Vectors are numbered. Vector 0 is the state at the start of the step, operation k makes vector k
(counting from 1), and the last vector is the state at the end of the step.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import count
from typing import Any, TypeVar

from symseir.frozen import FrozenDict, Value
from symseir.kernel.intervals import Extended
from symseir.methods import families
from symseir.methods.families import Family

T = TypeVar("T")
Form = dict[int, Fraction]  # a linear form: START is u, and j ≥ 1 is τ·F at the j-th evaluation

START = 0


@dataclass(frozen=True)
class EulerStep:
    """u + size·τ·F(t + time·τ, u), where u is the vector `stage`."""

    stage: int
    time: Fraction


@dataclass(frozen=True)
class Slope:
    """size·τ·F(t + time·τ, u), where u is the vector `stage`."""

    stage: int
    time: Fraction


@dataclass(frozen=True)
class Combination:
    """Σ weights[v]·v, over earlier vectors v."""

    weights: FrozenDict[int, Fraction]


@dataclass(frozen=True)
class LinearSolve:
    """(I − g·J)⁻¹·(vector + drift·g²·∂F/∂t), where g = size·τ, with derivatives at the start."""

    vector: int
    drift: Fraction


@dataclass(frozen=True)
class PatankarStep:
    """The y for which y = u + Σ weights[v]·v, over slopes v, once each flow in them is weighted.

    What a flow takes from the compartment x, and passes on, is multiplied by y[x]/σ[x], where
    σ = u·(scale/u)^power. Where u is as good as 0 beside the scale, σ = power·scale.
    """

    weights: FrozenDict[int, Fraction]
    scale: int
    power: Fraction = Fraction(1)


@dataclass(frozen=True)
class Memory:
    """Σ states[j]·u_j + euler_steps[j]·(u_j + size·τ·F(u_j)), over past states, newest first."""

    states: tuple[Fraction, ...]
    euler_steps: tuple[Fraction, ...]
    size: Fraction

    @property
    def is_convex(self) -> bool:
        return min(*self.states, *self.euler_steps) >= 0


Operation = EulerStep | Slope | Combination | LinearSolve | PatankarStep


@dataclass(frozen=True)
class Scheme(Value):
    """`size` is 1/C for a Shu–Osher form, γ for a Rosenbrock method, and otherwise 1.

    `error` is the step's difference from an embedded method of one order less, if there is one.
    With a `memory`, that takes the steps once the operations have made enough states. With a
    `limit` τ*, each step h is replaced by φ(h). A limit of 0 is still to be found from a model.
    """

    operations: tuple[Operation, ...]
    size: Fraction
    order: int
    error: Combination | None = None
    memory: Memory | None = None
    limit: Extended | None = None

    @property
    def coefficient(self) -> Fraction:
        """C, for a family that has a proof up to a bound."""
        return 1 / (self.memory or self).size

    @cached_property
    def evaluations(self) -> tuple[EulerStep | Slope, ...]:
        return tuple(each for each in self.operations if isinstance(each, EulerStep | Slope))

    @cached_property
    def family(self) -> Family:
        """It follows from the operations, so that no scheme can claim another's proof."""
        kinds = set(map(type, self.operations))
        if LinearSolve in kinds or PatankarStep in kinds:
            return families.ROSENBROCK if LinearSolve in kinds else families.PATANKAR
        if not self.is_convex:
            return families.BUTCHER
        if self.memory:
            return families.MULTISTEP if self.memory.is_convex else families.PLAIN_MULTISTEP
        return families.SHU_OSHER if self.limit is None else families.NONSTANDARD

    @cached_property
    def is_convex(self) -> bool:
        """Is it made of Euler steps forwards, and of convex combinations?

        Then it keeps every convex set that those Euler steps keep, by induction on the operations.
        """
        weights = [
            each.weights.values() for each in self.operations if isinstance(each, Combination)
        ]
        return (
            self.size > 0
            and all(isinstance(each, EulerStep) for each in self.evaluations)
            and all(min(row) >= 0 and sum(row) == 1 for row in weights)
        )

    def vectors(
        self,
        start: T,
        increment: Callable[[int, T], T],
        combine: Callable[[Iterable[tuple[Fraction, T]]], T],
    ) -> list[T]:
        """Run it on vectors of any kind.

        `increment(j, u)` is size·τ·F(u) at evaluation j, counted from 0. `combine` takes pairs of
        a weight and a vector.
        """
        vectors, counter, one = [start], count(), Fraction(1)
        for each in self.operations:
            if isinstance(each, Combination):
                vectors.append(combine((weight, vectors[v]) for v, weight in each.weights.items()))
                continue
            if not isinstance(each, EulerStep | Slope):
                raise TypeError("only a Runge–Kutta scheme is linear in its slopes")
            stage = vectors[each.stage]
            change = increment(next(counter), stage)
            is_euler = isinstance(each, EulerStep)
            vectors.append(combine([(one, stage), (one, change)]) if is_euler else change)
        return vectors

    def stages(self, vectors: Sequence[T]) -> list[T]:
        """Of all the vectors, those at which F is evaluated, and then the result."""
        return [*(vectors[each.stage] for each in self.evaluations), vectors[-1]]

    @cached_property
    def forms(self) -> list[Form]:
        """Every vector in terms of u and the slopes, which is how a Butcher tableau gives them."""
        return self.vectors({START: Fraction(1)}, lambda j, _: {j + 1: self.size}, combined_forms)

    @cached_property
    def butcher_rows(self) -> list[list[Fraction]]:
        """The rows of A, and then b."""
        slopes = range(1, len(self.evaluations) + 1)
        return [[form.get(j, Fraction(0)) for j in slopes] for form in self.stages(self.forms)]

    def to_json(self) -> dict[str, Any]:
        return {
            "operations": list(map(_operation_json, self.operations)),
            "size": str(self.size),
            "order": self.order,
            "error": self.error and _operation_json(self.error),
        }


def combined_forms(terms: Iterable[tuple[Fraction, Mapping[int, Fraction]]]) -> Form:
    total: Form = {}
    for weight, form in terms:
        for key, value in form.items():
            total[key] = total.get(key, 0) + weight * value
    return {key: value for key, value in total.items() if value}


def _operation_json(operation: Operation) -> dict[str, Any]:
    if isinstance(operation, Combination):
        return {"combination": [[v, str(weight)] for v, weight in operation.weights.items()]}
    if isinstance(operation, LinearSolve):
        return {"linear_solve": operation.vector, "drift": str(operation.drift)}
    if isinstance(operation, PatankarStep):
        weights = [[v, str(weight)] for v, weight in operation.weights.items()]
        power = {} if operation.power == 1 else {"power": str(operation.power)}
        return {"patankar_step": weights, "scale": operation.scale, **power}
    kind = "euler_step" if isinstance(operation, EulerStep) else "slope"
    return {kind: operation.stage, "time": str(operation.time)}
