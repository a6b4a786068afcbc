"""The faces of a region and their laws, as they are shown."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from symseir.expressions.nodes import Symbol
from symseir.expressions.numbers import decimal_text, exact_text
from symseir.expressions.terms import to_expression
from symseir.frozen import FrozenDict
from symseir.kernel.faces import Law
from symseir.kernel.intervals import Extended
from symseir.kernel.statements import Face


@dataclass(frozen=True)
class NamedFace:
    """A face with its law, in the model's own symbols.

    n = Σ w·v ≤ end, since n' ≤ source − rate·n. For a floor, both signs are ≥.
    """

    weights: FrozenDict[Symbol, Fraction]
    is_floor: bool
    end: Fraction
    rate: Fraction
    source: Fraction
    moves: bool
    longest_step: Extended
    is_raised: bool  # does its end allow for what events add?

    @classmethod
    def of(cls, face: Face, law: Law) -> "NamedFace":
        is_floor = all(weight < 0 for _, weight in face.weights)
        sign = -1 if is_floor else 1
        return cls(
            weights=FrozenDict((to_expression(v), sign * weight) for v, weight in face.weights),
            is_floor=is_floor,
            end=sign * face.top,
            rate=law.rate,
            source=sign * law.source,
            moves=face.moves or any(law.gains),
            longest_step=law.longest_step(face.moves),
            is_raised=any(law.gains),
        )


@dataclass(frozen=True)
class TotalRange:
    """lower ≤ Σ w·v ≤ upper. An end that is None has no face."""

    weights: FrozenDict[Symbol, Fraction]
    lower: Fraction | None
    upper: Fraction | None
    moves: bool


def ranges_of(faces: tuple[NamedFace, ...], by_span: bool = False) -> list[TotalRange]:
    """One for each total. With `by_span`, ends that hold only up to t_end are kept apart."""
    sides: dict[object, list[NamedFace]] = {}
    for each in faces:
        sides.setdefault((frozenset(each.weights.items()), by_span and each.moves), []).append(each)
    return [
        TotalRange(
            own[0].weights,
            max((each.end for each in own if each.is_floor), default=None),
            min((each.end for each in own if not each.is_floor), default=None),
            any(each.moves for each in own),
        )
        for own in sides.values()
    ]


def sum_text(weights: Mapping[Symbol, Fraction]) -> str:
    """Σ w·x in the order of the compartments."""

    def term(x: Symbol, weight: Fraction) -> str:
        size = exact_text(abs(weight)) if weight.denominator < 10**9 else decimal_text(abs(weight))
        return f"{'-' if weight < 0 else '+'} {'' if size == '1' else size + '*'}{x.name}"

    return " ".join(term(x, weight) for x, weight in weights.items()).removeprefix("+ ")
