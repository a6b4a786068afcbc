"""Replay of states at which a model goes negative, or at which no step is short enough."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from symseir.kernel.algebra import atom, term_of
from symseir.kernel.derivatives import derivative
from symseir.kernel.domains import Domain
from symseir.kernel.enclosure import FALSE, Box, Encloser, Undefined, value_on
from symseir.kernel.intervals import Interval
from symseir.kernel.setting import Setting
from symseir.kernel.statements import Event, Face
from symseir.kernel.terms import (
    MIDDLE,
    ONE,
    TIME,
    ZERO,
    Term,
    add,
    multiply,
    parts_of,
    replaced,
    subtract,
)
from symseir.kernel.verdicts import Decision, Verdict, undecided

_WHILE = Fraction(1, 10**60)


@dataclass(frozen=True)
class Point:
    """A state, a time, and values for some of the parameters that have a range."""

    state: Mapping[Term, Fraction]
    time: Fraction
    chosen: Mapping[Term, Fraction]

    def box_in(self, setting: Setting, faces: tuple[Face, ...]) -> dict[Term, Interval] | None:
        """The point as a box, or None unless it belongs to the region."""
        model, ranges = setting.model, dict(setting.model.ranges)
        is_allowed = (
            self.state.keys() == setting.states
            and min(self.state.values()) >= 0
            and all(ranges[p].lo <= value <= ranges[p].hi for p, value in self.chosen.items())
            and 0 <= self.time < model.stops[-1]
        )
        data = {name: series.at(self.time) for name, series in model.series}
        values = {**self.chosen, **self.state, **data, TIME: self.time, MIDDLE: self.time}
        box = setting.box | {x: Interval(value, value) for x, value in values.items()}
        enclose = Encloser(box)
        return box if is_allowed and all(enclose(f.total).hi <= f.top for f in faces) else None

    def onwards(self, setting: Setting) -> dict[Term, Interval]:
        """Time and the series for a short while from here: a single instant does no harm."""
        times = Interval(self.time, self.time + _WHILE)
        lines = {name: series.line_at(self.time) for name, series in setting.model.series}
        data = {x: Interval.point(a) * times + Interval.point(b) for x, (a, b) in lines.items()}
        return data | {TIME: times, MIDDLE: times}


def check_leak(setting: Setting, faces: tuple[Face, ...], x: Term, point: Point) -> Decision:
    """Refuted if x = 0 and x' < 0 at this point of the region, and for a while after."""
    box, equation = point.box_in(setting, faces), setting.equations[x]
    slope = value_on(equation, box) if box and point.state[x] == 0 else None
    later = value_on(equation, box | point.onwards(setting)) if box and slope else None
    if slope is None or later is None or later.hi >= 0:
        return undecided("this point is not a counterexample")
    return Decision(Verdict.REFUTED, f"{x}' < 0 at a state where {x} = 0", {"slope": slope.hi})


def check_overdraft(
    setting: Setting, faces: tuple[Face, ...], event: Event, x: Term | int, point: Point
) -> Decision:
    """Refuted if, at this state and at any time, it takes more than x holds.

    A number for x stands for that one of its moves, whose amount is then below 0.
    """
    box = point.box_in(setting, faces)
    at_any_time = {v: setting.box[v] for v in (TIME, MIDDLE, *dict(setting.model.series))}
    left = event.moves[x].rate if isinstance(x, int) else subtract(x, event.takes()[x])
    found = value_on(left, box | at_any_time) if box and event.most else None
    if found is None or found.hi >= 0:
        return undecided("this point is not a counterexample")
    return Decision(Verdict.REFUTED, f"{event.name} would overdraw", {"left": found.hi})


def is_crossed(setting: Setting, faces: tuple[Face, ...], gap: Term, point: Point) -> bool:
    """Do the equations carry the gap up through 0 at this point, coming from within the region?

    They come from within if no empty compartment is filling, and no total is falling from its top.
    """
    box = point.box_in(setting, faces)
    if box is None or value_on(gap, box) != FALSE:
        return False
    box |= {v: setting.box[v] for v in (TIME, MIDDLE, *dict(setting.model.series))}

    def rise_of(term: Term) -> Interval | None:
        read = (x for x in setting.model.compartments if x in term.variables)
        rise = add(ZERO, *(multiply(derivative(term, x), setting.equations[x]) for x in read))
        return value_on(term_of(setting.expand(rise)), box) if value_on(rise, box) else None

    bounds = [(face.total, face.top) for face in faces]
    bounds += [(subtract(ZERO, x), Fraction(0)) for x in setting.model.compartments]
    touched = (rise_of(total) for total, top in bounds if Encloser(box)(total).hi >= top)
    rise = rise_of(gap)
    return rise is not None and rise.lo > 0 and all(own and own.lo >= 0 for own in touched)


def check_unbounded_exit(
    setting: Setting, faces: tuple[Face, ...], x: Term, ends: tuple[Point, Point], p: Fraction
) -> Decision:
    """Refuted if x' ≤ −c·x^p, with c > 0 and p < 1, on a segment that ends at x = 0.

    Then for any step h, x + h·x' is negative once x is small enough.
    """
    empty, near = ends
    first, second = (end.box_in(setting, faces) for end in ends)
    is_segment = (empty.time, empty.chosen) == (near.time, near.chosen)
    if first and second and is_segment and empty.state[x] == 0 < near.state[x] and p < 1:
        box = {v: side.hull(second[v]) for v, side in first.items()} | empty.onwards(setting)
        slope = setting.equations[x]
        if (
            is_defined_while_positive(box, x, slope)
            and range_over_power(setting, box, x, slope, p).hi < 0
        ):
            return Decision(Verdict.REFUTED, f"the exit rate of {x} is unbounded")
    return undecided("these points are not a counterexample")


def while_positive(box: Box, x: Term, term: Term) -> Term:
    """The same term where x > 0 in the box. What is empty there drops out, so N may become x."""
    known = {Term(">", (x, ZERO)): ONE, Term(">=", (ZERO, x)): ZERO}
    in_limits = {part.args[1] for part in parts_of([term]) if part.op == "limit"}
    known |= {v: ZERO for v in term.variables - in_limits if box[v] == FALSE}
    return replaced(term, known)


def range_over_power(setting: Setting, box: Box, x: Term, term: Term, p: Fraction) -> Interval:
    """The range of term/x^p where x > 0 in the box. A second pass multiplies out 1/(1/u)."""
    polynomial = setting.expand(term_of(setting.expand(while_positive(box, x, term))))
    domain = Domain(setting.expand, setting.states, box).where(x, False)
    return domain.termwise(setting.expand.product(polynomial, atom(x, -p)))


def is_defined_while_positive(box: Box, x: Term, term: Term) -> bool:
    try:
        Encloser(box, {x}, strict=True)(while_positive(box, x, term))
    except Undefined:
        return False
    return True
