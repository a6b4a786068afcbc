"""A flow: one rate, and what it does to each compartment."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from symseir.expressions.nodes import Expr, Symbol
from symseir.expressions.numbers import exact_text
from symseir.expressions.printer import text_of
from symseir.frozen import FrozenDict


@dataclass(frozen=True)
class Flow:
    """Adds changes[x]·rate to x'. A negative rate runs the flow backwards.

    `uses` are the definitions that were written out in the rate, such as N and f(I). A flow into
    a counter `follows` the compartment that the counted flow leaves.
    """

    rate: Expr
    changes: FrozenDict[Symbol, Fraction]
    uses: tuple[Expr, ...] = ()
    follows: Symbol | None = None

    @property
    def sources(self) -> list[Symbol]:
        return [x for x, change in self.changes.items() if change < 0]

    @property
    def targets(self) -> list[Symbol]:
        return [x for x, change in self.changes.items() if change > 0]

    @property
    def label(self) -> str:
        def side(members: list[Symbol]) -> str:
            counts = [exact_text(abs(self.changes[x])) for x in members]
            return " + ".join(
                x.name if count == "1" else f"{count}*{x.name}"
                for count, x in zip(counts, members, strict=True)
            )

        return f"{side(self.sources)} -> {side(self.targets)}".strip()

    def to_json(self) -> dict[str, Any]:
        return {
            "rate": text_of(self.rate),
            "changes": {x.name: str(change) for x, change in self.changes.items()},
            "uses": list(map(text_of, self.uses)),
        }


def flows_by_compartment(
    flows: Iterable[Flow], states: Iterable[Symbol]
) -> dict[Symbol, list[Flow]]:
    touching: dict[Symbol, list[Flow]] = {x: [] for x in states}
    for flow in flows:
        for x in flow.changes:
            touching[x].append(flow)
    return touching
