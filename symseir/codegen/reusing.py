"""One plain stepper for all systems that differ only in their numbers."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

from symseir.codegen.emitting import emit_unproved
from symseir.codegen.loading import load
from symseir.codegen.lowering.program import lower
from symseir.expressions.enclosure import Encloser
from symseir.expressions.nodes import ONE, ZERO
from symseir.frozen import FrozenDict
from symseir.kernel.intervals import Interval
from symseir.methods.scheme import Scheme
from symseir.models.system import System


def stepper_for(system: System, scheme: Scheme) -> Any:
    """A loaded module. Its own numbers mean nothing, so give it those of `arguments_for`."""
    system.require_numbers()
    return _stepper(_without_numbers(system), scheme)


def arguments_for(system: System) -> dict[str, Any]:
    """The numbers of a system, as the keywords of a stepper's `solve`."""
    stated = {p: Encloser({})(value) for p, value in system.parameters.items()}
    return {
        "t_end": float(system.t_end),
        "initial": [_nearest(Encloser(stated)(value)) for value in system.start.values()],
        "parameters": {p.name: _nearest(value) for p, value in stated.items()},
    }


def _nearest(value: Interval) -> float:
    try:
        return float(value.middle) if value.is_bounded else math.inf
    except OverflowError:
        return math.inf  # the stepper refuses it by name


@lru_cache(maxsize=16)
def _stepper(system: System, scheme: Scheme) -> Any:
    return load(emit_unproved(lower(system, scheme)))


def _without_numbers(system: System) -> System:
    """The signs of the parameters stay, for they tell which flows may run backwards."""
    signs = {p: ONE if side.lo >= 0 else -ONE for p, side in system.parameter_box.items()}
    return replace(
        system,
        name="",
        description="",
        notes=(),
        t_end=Fraction(1),
        start=FrozenDict(dict.fromkeys(system.start, ZERO)),
        parameters=FrozenDict(signs),
        ranges=FrozenDict(),
    )
