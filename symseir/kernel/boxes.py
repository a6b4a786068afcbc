"""An upper bound for a term, over a given tree of boxes."""

from collections.abc import Set
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from symseir.kernel.derivatives import derivative
from symseir.kernel.enclosure import Box, Encloser
from symseir.kernel.intervals import Extended, Interval
from symseir.kernel.terms import Term
from symseir.kernel.verdicts import require


@dataclass(frozen=True)
class Split:
    variable: Term
    at: Fraction
    below: "Tree"
    above: "Tree"


@dataclass(frozen=True)
class Monotone:
    """The term rises or falls with each of these, so `rest` is for one face of the box."""

    variables: tuple[Term, ...]
    rest: "Tree"


@dataclass(frozen=True)
class Centred:
    """A leaf for the mean value form. The leaf None is for the plain enclosure."""


Tree: TypeAlias = Split | Monotone | Centred | None


def highest(term: Term, box: Box, tree: Tree, nonzero: Set[Term] = frozenset()) -> Extended:
    """The two halves of a split cover their box, so the larger of their bounds holds on it."""
    if isinstance(tree, Split):
        x, side = tree.variable, box[tree.variable]
        require(side.lo <= tree.at <= side.hi, "a split lies outside its box")
        halves = (tree.below, Interval(side.lo, tree.at)), (tree.above, Interval(tree.at, side.hi))
        return max(highest(term, {**box, x: half}, rest, nonzero) for rest, half in halves)
    if isinstance(tree, Monotone):
        return highest(term, highest_face(term, box, tree.variables), tree.rest)
    return Encloser(box, nonzero)(term).hi if tree is None else mean_value_form(term, box).hi


def highest_face(term: Term, box: Box, variables: tuple[Term, ...]) -> Box:
    """If ∂f/∂x keeps one sign on the box, f is at its highest at one end of x's side."""
    strictly, face = Encloser(box, strict=True), dict(box)
    strictly(term)
    for x in variables:
        slope = strictly(derivative(term, x))
        require(slope.lo >= 0 or slope.hi <= 0, "a term may not be monotone")
        end = box[x].hi if slope.lo >= 0 else box[x].lo
        require(isinstance(end, Fraction), "a side has no end")
        face[x] = Interval(end, end)
    return face


def mean_value_form(term: Term, box: Box) -> Interval:
    """f(x) lies in f(centre) + Σ ∂f/∂x·(x − centre), by the mean value theorem."""
    strictly = Encloser(box, strict=True)
    strictly(term)
    centre = {x: Interval.point(side.middle) for x, side in box.items()}
    free = (x for x, side in box.items() if not side.is_point)
    changes = (strictly(derivative(term, x)) * (box[x] - centre[x]) for x in free)
    return sum(changes, Encloser(centre, strict=True)(term))
