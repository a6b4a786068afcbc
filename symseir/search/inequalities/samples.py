"""A term at many points at once, in floats. That shows quickly what is not worth a proof."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from symseir.expressions.functions import BY_NAME
from symseir.kernel.terms import Term

Floats = Any  # an array, with NaN where nothing is known

_BINARY: dict[str, Callable[[Floats, Floats], Floats]] = {
    "+": np.add,
    "*": np.multiply,
    "^": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "mod": np.mod,
    ">": lambda a, b: np.heaviside(a - b, 0),
    ">=": lambda a, b: np.heaviside(a - b, 1),
    "==": lambda a, b: 1 - np.abs(np.sign(a - b)),
}
TOLERANCE = 1e-7


class Samples:
    """`leaf` gives the values of a variable, or of a call from those of its arguments."""

    def __init__(self, leaf: Callable[[Term], Floats]) -> None:
        self._leaf, self._known = leaf, dict[Term, Floats]()

    def __call__(self, term: Term) -> Floats:
        if term not in self._known:
            with np.errstate(all="ignore"):
                value = self._value(term)
                is_partial = term.op in ("^", "log")
                self._known[term] = (
                    np.where(np.isinf(value), np.nan, value) if is_partial else value
                )
        return self._known[term]

    def _value(self, term: Term) -> Floats:
        if term.op in ("variable", "call"):
            return self._leaf(term)
        if term.op in ("number", "pi"):
            value = math.pi if term.op == "pi" else term.value
            return np.float64(value if abs(value) < 1e300 else math.nan)
        args = list(map(self, term.args))
        if term.op in _BINARY:
            return reduce(_BINARY[term.op], args)
        if term.op == "if":
            return np.where(args[0] == 0, args[2], args[1] + 0 * args[0])
        name = BY_NAME[term.op].in_numpy.removeprefix("np.") if term.op in BY_NAME else ""
        function = getattr(np, name or term.op, None)
        return function(*args) if isinstance(function, np.ufunc) else np.float64(math.nan)

    def size(self, term: Term) -> Floats:
        """That of its terms, by which rounding is judged."""
        if term.op in ("+", "*"):
            return reduce(_BINARY[term.op], map(self.size, term.args))
        return np.abs(self(term))

    def margin(self, relation: Term) -> Floats:
        """By how much it holds, as a share of the size of its terms."""
        a, b = relation.args
        with np.errstate(all="ignore"):
            share = (self(a) - self(b)) / (self.size(a) + self.size(b) + 1e-300)
            return -np.abs(share) if relation.op == "==" else share

    def fails(self, relation: Term) -> Floats:
        """Where it fails by more than rounding."""
        return self.margin(relation) < -TOLERANCE
