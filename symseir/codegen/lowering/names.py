"""Symbols for what the lowering introduces, with names that the model has not taken."""

from collections.abc import Iterator
from itertools import count

import sympy

from symseir.expressions.nodes import Symbol
from symseir.models.system import System


class Names:
    def __init__(self, system: System) -> None:
        self._taken = system.declared_names
        self._counters: dict[str, Iterator[int]] = {}

    def like(self, wanted: str) -> Symbol:
        while wanted in self._taken:
            wanted += "_"
        self._taken.add(wanted)
        return sympy.Symbol(wanted)

    def numbered(self, letter: str) -> Symbol:
        names = (f"{letter}{k}" for k in self._counters.setdefault(letter, count(1)))
        return self.like(next(name for name in names if name not in self._taken))
