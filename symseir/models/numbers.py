"""A system's numbers as floats, and other numbers in their place at next to no cost."""

import math
from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from symseir.expressions.enclosure import Encloser, value_at
from symseir.expressions.nodes import Symbol, symbols_of
from symseir.kernel.intervals import Interval
from symseir.models.system import System

LARGEST = 1e300


class Numbers(NamedTuple):
    """In the order of the system's parameters, and of its compartments."""

    t_end: float
    parameters: list[float]
    start: list[float]


def numbers_of(system: System) -> Numbers:
    stated = _stated(system)
    start = [_nearest(Encloser(stated)(value)) for value in system.start.values()]
    return Numbers(float(system.t_end), list(map(_nearest, stated.values())), start)


def _stated(system: System) -> dict[Symbol, Interval]:
    system.require_numbers()
    enclose = Encloser({})
    return {p: enclose(value) for p, value in system.parameters.items()}


def _nearest(value: Interval) -> float:
    try:
        return float(value.lo if value.is_point else value.middle if value.is_bounded else math.inf)
    except OverflowError:
        return math.inf  # the stepper refuses it by name


class Renumbering:
    """Gives a system other numbers, where that leaves its steppers as they are.

    Those know which parameters are not negative. A new value for a name in `tied` may change more.
    """

    def __init__(self, system: System, tied: Collection[str] = ()) -> None:
        self.own, self._system, self._stated = numbers_of(system), system, _stated(system)
        self._starts = {x.name: i for i, x in enumerate(system.start) if x.name not in tied}
        self._parameters: dict[str, tuple[int, float]] = {  # its place and its least value
            p.name: (k, 0 if side.lo >= 0 else -LARGEST)
            for k, (p, side) in enumerate(system.parameter_box.items())
            if p.name not in tied
        }
        self._read = {p.name: p for value in system.start.values() for p in symbols_of(value)}

    def __call__(self, values: Mapping[Any, Any], t_end: float) -> Numbers | None:
        """None for all else, bad values included: a system must then be built with them."""
        parameters, start = self.own.parameters.copy(), self.own.start.copy()
        for name, value in values.items():
            if not (isinstance(value, float) or type(value) is int):
                return None
            if name in self._parameters:
                k, lowest = self._parameters[name]
                if not lowest <= value < LARGEST:
                    return None
                parameters[k] = float(value)
            elif name in self._starts and 0 <= value < LARGEST:
                start[self._starts[name]] = float(value)
            else:
                return None
        if self._read and not self._read.keys().isdisjoint(values):
            return self._with_own_start(Numbers(t_end, parameters, start), values)
        return tuple.__new__(Numbers, (t_end, parameters, start))  # at half the cost

    def _with_own_start(self, numbers: Numbers, values: Mapping[Any, Any]) -> Numbers | None:
        """In exact decimals, for floats would leave a seed of 1e-17 where 1 − p − q is 0."""
        changed = {p: Fraction(str(values[n])) for n, p in self._read.items() if n in values}
        box = {p: self._stated[p] for p in self._read.values()}
        box |= {p: Interval(value, value) for p, value in changed.items()}
        for i, (x, formula) in enumerate(self._system.start.items()):
            if x.name not in values and not symbols_of(formula).isdisjoint(changed):
                found = value_at(formula, box)
                if found is None or not (found.lo >= 0 and found.hi < LARGEST):
                    return None
                numbers.start[i] = _nearest(found)
        return numbers
