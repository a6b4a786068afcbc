"""Run time: the jumps, kinks and pulses in time that have no formula, found with intervals."""

import math

from symseir.codegen.targets.shared.provided import (
    _Bound,
    _Crossing,
    _Given,
    _Point,
    _Points,
    _State,
    _Values,
    number,
)
from symseir.codegen.targets.shared.roots import _bracket
from symseir.codegen.targets.shared.rounding import _EPSILON
from symseir.codegen.targets.shared.spans import _Span, _span, _SpanMath

# The intervals that one search may look at: at once, and in proportion as it nears t_end.
_FIRST_LOOKS, _LATER_LOOKS = 100_000, 5_000_000
_LOOKS_FOR_A_PEAK = 3000
# A level is the logarithm of a factor. These are changes in one.
_DEPTH = 28  # this far below its peak, a pulse has not begun
_FLAT = 2  # in a piece that needs no splitting
_GRADE = 5  # at most, between two stops


class _Timing:
    """For one set of parameters, from t = 0 to t_end. `known` are the jumps that have a formula.

    `pulses` has the time and the length of the top of each pulse that `for_adaptive_steps` found.
    """

    def __init__(
        self,
        crossings: tuple[_Crossing, ...],
        levels: tuple[_Bound, ...],
        parameters: _Values,
        t_end: float,
        known: _State,
    ) -> None:
        self.crossings, self.levels, self.parameters = crossings, levels, parameters
        self.t_end, self.looks = t_end, 0
        self.breaks = sorted({number(0), t_end, *(t for t in known if 0 < t < t_end)})
        self.pulses: list[_Point] = []

    def for_fixed_steps(self) -> list[float]:
        return self._roots() if any(is_jump for *_, is_jump in self.crossings) else []

    def for_adaptive_steps(self) -> list[float]:
        self._roots()
        stops = list(self.breaks)
        for level in map(self._bound, self.levels):
            peak = self._peak(level)
            bottom = (peak if peak > _DEPTH else min(peak, 0)) - _DEPTH
            if peak > -math.inf:
                stops += self._grades(level, bottom, peak + _GRADE)
            if peak > _DEPTH:  # another factor may be 0 there, as for e^(t0 − t) before t0
                stops += self._grades(level, -4 * _DEPTH, _DEPTH)
        return stops

    def _bound(self, function: _Bound) -> _Given:
        """With these parameters. One that has no value may lie in a branch that is never taken."""
        try:
            return function(self.parameters, _SpanMath())
        except (ArithmeticError, ValueError):
            return lambda t, middle: math.log(0)

    def _roots(self) -> list[float]:
        """Adds all the roots to the breaks, and returns those at which a rate jumps."""
        jumps = []
        for gap, slope, is_jump in self.crossings:
            bound, self.looks = (self._bound(gap), self._bound(slope)), 0
            signs = [each for window in self._windows() for each in self._signs(*bound, *window)]
            found = [signs[k][0] for k in range(1, len(signs)) if signs[k][1] != signs[k - 1][1]]
            jumps += found if is_jump else []
            self.breaks = sorted({*self.breaks, *found})
        return jumps

    def _windows(self) -> list[_Point]:
        return list(zip(self.breaks, self.breaks[1:]))

    def _look(self, function: _Given, a: float, b: float, middle: float) -> "_Span | None":
        """The values from a to b, or None if there are none."""
        self.looks += 1
        if (
            self.looks > _FIRST_LOOKS
            and (self.looks - _FIRST_LOOKS) * self.t_end > _LATER_LOOKS * a
        ):
            raise ValueError(
                f"near t = {float(a):.6g}, a rate switches or peaks too often to follow, or the "
                "two sides of a condition on time cannot be told apart"
            )
        try:
            return _span(function(_Span(a, b), middle))
        except (ArithmeticError, ValueError):
            return None

    def _halves(self, a: float, b: float) -> list[_Point]:
        """The later half first. A piece that is as narrow as rounding has none."""
        return [((a + b) / 2, b), (a, (a + b) / 2)] if b - a > self._rounding_at(b) else []

    def _rounding_at(self, t: float) -> float:
        return 4 * _EPSILON * max(t, _EPSILON * self.t_end)

    def _signs(self, gap: _Given, slope: _Given, begin: float, end: float) -> _Points:
        """The start of each piece on which the gap keeps its sign, and that sign."""
        middle, pending = (begin + end) / 2, [(begin, end)]
        while pending:
            a, b = pending.pop()
            values = self._look(gap, a, b, middle)
            if values is None:
                continue
            if values.lo >= 0 or values.hi <= 0:
                yield a, _sign(values.lo + values.hi)
                continue
            # Where a pole lies between the ends, the slope says nothing.
            slopes = values.hi - values.lo < math.inf and self._look(slope, a, b, middle)
            try:
                signs = (
                    self._signs_by_slope(lambda t: gap(t, middle), slopes, a, b) if slopes else []
                )
            except (ArithmeticError, ValueError):
                signs = []
            yield from signs
            pending += [] if signs else self._halves(a, b)

    def _signs_by_slope(self, gap: _Given, slopes: _Span, a: float, b: float) -> list[_Point]:
        """None are given if the slopes do not settle them."""
        if slopes.lo >= 0 or slopes.hi <= 0:
            return self._monotone_signs(gap, a, b)
        centre = gap((a + b) / 2)
        return [(a, _sign(centre))] if abs(centre) > abs(slopes).hi * (b - a) / 2 else []

    def _monotone_signs(self, gap: _Given, a: float, b: float) -> list[_Point]:
        first, last = gap(a), gap(b)
        if _sign(first) * _sign(last) >= 0:
            return [(a, _sign(first + last))]
        sign, ends = _sign(first), ((a, abs(first)), (b, -abs(last)))
        before, after = _bracket(lambda t: sign * gap(t), *ends, self._rounding_at(b))
        return [(a, sign), (after if gap(before) else before, -sign)]

    def _grades(self, level: _Given, bottom: float, top: float) -> list[float]:
        """Stops up and down each pulse, so close that no error estimate can overlook it."""
        stops, self.looks = [], 0
        for begin, end in self._windows():
            pending, start, lowest, highest = [(begin, end)], begin, math.inf, -math.inf
            while pending:
                a, b = pending.pop()
                values = self._look(level, a, b, (begin + end) / 2) or _span(-math.inf)
                lo, hi = (min(max(x, bottom), top) for x in (values.lo, values.hi))
                if not hi - lo <= _FLAT:
                    pending += self._halves(a, b)
                    continue
                if max(highest, hi) - min(lowest, lo) > _GRADE:
                    if highest > top - _GRADE - _FLAT and start > begin:
                        self.pulses.append((a, a - start))
                    stops.append(a)
                    start, lowest, highest = a, lo, hi
                lowest, highest = min(lowest, lo), max(highest, hi)
        return stops

    def _peak(self, level: _Given) -> float:
        """The highest level, roughly, by splitting the piece that may reach highest."""
        pieces, self.looks = [], -len(self.breaks)

        def add(a: float, b: float, middle: float) -> None:
            if values := self._look(level, a, b, middle):
                pieces.append((values.hi, a - b, values.lo, a, b, middle))

        for begin, end in self._windows():
            add(begin, end, (begin + end) / 2)
        lo = -math.inf
        for _ in range(_LOOKS_FOR_A_PEAK):
            if not pieces:
                break
            pieces.sort()
            hi, _, lo, a, b, middle = pieces.pop()
            if hi - lo <= _FLAT:
                break
            for half in self._halves(a, b):
                add(*half, middle)
        return lo


def _sign(x: float) -> int:
    return int(x > 0) - int(x < 0)
