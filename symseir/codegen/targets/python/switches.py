"""Run time: conditions on the state. Each is held during a step, which ends where one flips."""

from symseir.codegen.targets.python.condition import _NARROWEST_WINDOW, _Switch
from symseir.codegen.targets.python.guard import StepError
from symseir.codegen.targets.python.rates import _Rates
from symseir.codegen.targets.python.sliding import _Sliding, _Surface
from symseir.codegen.targets.shared.provided import _State, _Trial, _Values
from symseir.codegen.targets.shared.roots import _bracket
from symseir.codegen.targets.shared.rounding import _EPSILON

_ON_THE_SURFACE = 64 * _EPSILON  # of the size of a gap's terms
_A_JUMP = 1e-9  # a gap that lands further from 0 has jumped there, as that of a mod does
_DRIFT = 10  # times rtol: how far from its surface a state may slide
_PARALLEL = 1e-9
_NEAR_MISS = 0.3  # of the depth of a dip towards a surface
_SHORTEST_CUT = 0.01
_CLEAR = 1e-6  # of a step. By then a gap that moves away from 0 is clear of its rounding
_MOST_CUTS, _SHORT_OF_A_FLIP = 60, 63 / 64
_FLIPS_IN_A_ROUND, _STEPS_FOR_A_FLIP = 500, 10


class _Switches:
    """Those that decide no flow belong to events. They are only watched, and come last."""

    def __init__(self, switches: list[_Switch], parameters: _Values, rates: _Rates) -> None:
        self.switches, self.rates, self.held = switches, rates, rates.held
        self.deciding = [switch for switch in switches if switch.flows]
        rates.followers["switches"] = self.bind
        self.bind(parameters)
        self.surfaces: list[_Surface] = []  # those that the state slides on
        self.entries: dict[_Surface, float] = {}  # the gap as it began to
        self.gaps: dict[int, float] = {}  # at the end of the last step
        self.rises: dict[int, float] = {}  # of those gaps, in unit time
        self.flips, self.last_flip, self.round_began = 0, 0, 0.0

    def bind(self, parameters: _Values) -> None:
        for switch in self.switches:
            switch.bind(parameters, self.held)

    def watch(self, t: float, middle: float, state: _State) -> None:
        """Notes where the conditions of events stand, so that `cut` can see them flip."""
        slope = self.rates.slope(middle, t, state)
        for k in range(len(self.deciding), len(self.switches)):
            switch, gap = self.switches[k], self.switches[k].gap(t, middle, state)
            self.gaps.pop(k, None)
            if gap is not None:
                self.held[k], self.gaps[k] = gap > 0 or (gap == 0 and not switch.is_strict), gap
                self.rises[k] = _rise(switch.gradient(t, middle, state), slope)

    def decide(self, t: float, middle: float, state: _State, rtol: float) -> None:
        """The side of each switch for the next step. `middle` lies before the next stop."""
        gradients: dict[int, dict[int, float]] = {}
        for _ in self.deciding:  # a flip may make the gap of an outer condition jump
            before = self.held.copy()
            self._release(t, middle, state, rtol)
            gradients, touching = self._sides(t, middle, state)
            for surface, gradient in self._surfaces_of(touching, gradients):
                self._choose(surface, gradient, (middle, t, state))
            if self.held == before:
                break
        slope = self.rates.slope(middle, t, state)
        self.rises = {k: _rise(gradient, slope) for k, gradient in gradients.items()}
        if len(self.deciding) < len(self.switches):
            self.watch(t, middle, state)

    def _slide(self, surfaces: list[_Surface], t: float) -> None:
        self.surfaces = surfaces
        self.entries = {surface: self.entries[surface] for surface in surfaces}
        self.rates.slide(_Sliding(surfaces, self.rates, t) if surfaces else None)

    def _release(self, t: float, middle: float, state: _State, rtol: float) -> None:
        """A slide ends when one side alone is left in the mixture, or the state has left."""
        if not self.surfaces:
            return
        self.rates.slope(middle, t, state)
        kept = []
        for surface in self.surfaces:
            gap = surface.leader.gap(t, middle, state)
            size = _size(surface.leader.gradient(t, middle, state), t, state)
            is_near = gap is not None and abs(gap - self.entries[surface]) <= _DRIFT * rtol * size
            if is_near and 0 < surface.share < 1:
                kept.append(surface)
            elif is_near:
                self.held.update(surface.truths(surface.share > 0))
            else:
                for k in surface.members:
                    del self.held[k]
        self._slide(kept, t)

    def _sides(
        self, t: float, middle: float, state: _State
    ) -> tuple[dict[int, dict[int, float]], list[int]]:
        """Gives each condition its own truth. Returns their gradients, and those on a surface."""
        gradients, touching, arrived, self.gaps = {}, [], self.gaps, {}
        sliding = {k for surface in self.surfaces for k in surface.members}
        for k, switch in enumerate(self.deciding):
            gap = switch.gap(t, middle, state)
            if gap is None and k not in sliding:
                self.held.pop(k, None)
            if gap is None or k in sliding:
                continue
            truth = gap > 0 or (gap == 0 and not switch.is_strict)
            has_crossed = self.held.get(k, truth) != truth and arrived.get(k, gap) == gap
            gradients[k] = switch.gradient(t, middle, state)
            size = _size(gradients[k], t, state)
            has_crossed &= abs(gap) <= _A_JUMP * (size + abs(self.rises.get(k, 0) * t))
            if has_crossed or abs(gap) <= _ON_THE_SURFACE * size:
                touching.append(k)
            self.held[k], self.gaps[k] = truth, gap
        return gradients, touching

    def _surfaces_of(
        self, touching: list[int], gradients: dict[int, dict[int, float]]
    ) -> list[tuple[_Surface, dict[int, float]]]:
        """H < beds and H/beds ≥ 1 are one surface, as their parallel gradients show."""
        found: list[tuple[_Surface, dict[int, float]]] = []
        for k in filter(gradients.get, touching):
            switch, own = self.switches[k], gradients[k]
            for surface, gradient in found:
                ratios = [own.get(i, 0) / slope for i, slope in gradient.items()]
                spread = max(ratios) - min(ratios)
                if own.keys() == gradient.keys() and spread <= _PARALLEL * abs(ratios[0]):
                    surface.members[k] = ratios[0] > 0
                    surface.flows.update(switch.flows)
                    break
            else:
                found.append((_Surface(switch, {k: True}, set(switch.flows)), own))
        return found

    def _choose(
        self, surface: _Surface, gradient: dict[int, float], point: tuple[float, float, _State]
    ) -> None:
        """The state rests on the surface, or takes a side that does not lead back, or slides.

        If the flows of both sides lead back, any step would flip the condition at once. Filippov's
        mixture of the two is the limit of that chatter.
        """
        as_found = {k: self.held[k] for k in surface.members}
        self.held.update({k: not self.switches[k].is_strict for k in surface.members})
        if not _rise(gradient, self.rates.slope(*point)):
            return
        self.held.update(as_found)
        first = _rise(gradient, self.rates.slope(*point))
        if not first:
            return
        for side in (first > 0, first < 0):
            self.held.update(surface.truths(side))
            if _rise(gradient, self.rates.slope(*point)) * (1 if side else -1) >= 0:
                return
        self.entries[surface] = self.gaps[min(surface.members)]
        self.gaps = {k: gap for k, gap in self.gaps.items() if k not in surface.members}
        self._slide([*self.surfaces, surface], point[1])

    def cut(
        self, trial: _Trial, t: float, size: float, state: _State, new: _State
    ) -> tuple[float, _State]:
        """The step up to just past the first flip in it, and the state there.

        The flip is bracketed with real, shorter steps. An interpolant would be cheaper, but could
        be negative where no step is. Each cut shortens the step for the conditions that follow,
        so the earliest flip wins.
        """
        step = _Cut(self, trial, t, size, state, new)
        for k in self.gaps:
            size = step.to_the_first_flip(k, size)
            if step.margin(k, size) < 0:
                self.flips, self.last_flip = self.flips + 1, k
        arrived = {k: step.gap(k, size) for k in self.gaps}
        self.gaps = {k: gap for k, gap in arrived.items() if gap is not None}
        return size, step.state_after(size)

    def require_progress(self, t: float, t_end: float, max_steps: int) -> None:
        if self.flips < _FLIPS_IN_A_ROUND:
            return
        if self.flips * _STEPS_FOR_A_FLIP * (t_end - t) > max_steps * (t - self.round_began):
            message = (
                f"the condition {self.switches[self.last_flip].text} flips ever faster near "
                f"t = {float(t):.6g}, as one does that acts on its own compartment with a delay. "
                "Smooth it, as with tanh, or raise max_steps"
            )
            raise StepError(message, None, t)
        self.flips, self.round_began = 0, t


class _Cut:
    """A step that may be cut short. Each method that cuts it returns its new size."""

    def __init__(
        self, of: _Switches, trial: _Trial, t: float, size: float, state: _State, new: _State
    ) -> None:
        self.of, self.trial, self.t, self.middle = of, trial, t, t + size / 2
        self.ends: dict[float, _State] = {0: state, size: new}

    def state_after(self, size: float) -> _State:
        if size not in self.ends:
            self.ends[size] = self.trial(self.t, size, self.ends[0])[0]
        return self.ends[size]

    def gap(self, k: int, size: float) -> "float | None":
        return self.of.switches[k].gap(self.t + size, self.middle, self.state_after(size))

    def margin(self, k: int, size: float, in_doubt: int = 1) -> float:
        """Below 0 once the gap is on the wrong side, and further than it was at the start.

        Where the gap has no value it has the sign `in_doubt`, since a flip may lie just there.
        """
        first, gap, side = self.of.gaps[k], self.gap(k, size), 1 if self.of.held[k] else -1
        return in_doubt * abs(first) if gap is None else side * gap - min(side * first, 0)

    def to_the_first_flip(self, k: int, size: float) -> float:
        if not self.of.switches[k].is_curved:
            return self._to_a_flip(k, size)
        # So near to the start, the chord may move where rounding keeps the state still.
        nearest, size = _NARROWEST_WINDOW * size, self._to_a_flip(k, self._to_a_window(k, size))
        # Of many flips, such as those of a wave, the bracket may have found a later one.
        for _ in range(_MOST_CUTS if self.margin(k, size) < 0 and size > nearest else 0):
            earlier = self._to_a_window(k, just_short := _SHORT_OF_A_FLIP * size)
            if self.margin(k, earlier) >= 0:
                return size if earlier == just_short else earlier
            size = self._to_a_flip(k, earlier)
        return size

    def _to_a_window(self, k: int, size: float) -> float:
        """If its chord has one. The run itself may have passed that, and so this repeats.

        Where it leaves a surface along a tangent, every chord has a window, so once is enough.
        """
        of, side = self.of, 1 if self.of.held[k] else -1
        for _ in range(_MOST_CUTS):
            ends = (self.t, self.ends[0]), (self.t + size, self.state_after(size))
            share = of.switches[k].first_fault(side, min(side * of.gaps[k], 0), *ends)
            if share == 1:
                break
            size *= share
            if not 0 <= self.margin(k, size) < self.margin(k, 0) + abs(of.rises.get(k, 0) * size):
                break
        return size

    def _to_a_flip(self, k: int, size: float) -> float:
        of, margin, side = self.of, self.margin, 1 if self.of.held[k] else -1
        first, fall = margin(k, 0), side * of.rises.get(k, 0) * size
        if margin(k, size) >= 0 > first + 2 * fall:  # it may have been there and come back
            end, state = self.t + size, self.ends[size]
            gradient = of.switches[k].gradient(end, self.middle, state)
            rise = side * _rise(gradient, of.rates.slope(self.middle, end, state)) * size
            size *= _lowest_point(first, fall, margin(k, size), rise)
        if margin(k, size) >= 0:
            return size
        # Just after a firing, rounding could seem to undo it, and it would fire again.
        is_leaving = k >= len(of.deciding) and fall > 0 and margin(k, _CLEAR * size) > 0
        begin = _CLEAR * size if is_leaving else 0
        points = (begin, margin(k, begin)), (size, margin(k, size))
        return _bracket(lambda s: margin(k, s, -1), *points, 4 * _EPSILON * (self.t + size))[1]


def _rise(gradient: dict[int, float], slope: _State) -> float:
    return sum(by * slope[i] if i >= 0 else by for i, by in gradient.items())


def _size(gradient: dict[int, float], t: float, state: _State) -> float:
    """What the rounding error of a gap is proportional to."""
    return sum(abs(by * (state[i] if i >= 0 else t)) for i, by in gradient.items())


def _lowest_point(first: float, fall: float, last: float, rise: float) -> float:
    """The share of a step at which Hermite's cubic comes near 0, or else 1."""
    if not fall < 0 < rise:
        return 1
    s = fall / (fall - rise)
    lowest = (
        first + s * s * (3 - 2 * s) * (last - first) + s * (1 - s) * ((1 - s) * fall - s * rise)
    )
    return max(s, _SHORTEST_CUT) if lowest < _NEAR_MISS * (min(first, last) - lowest) else 1
