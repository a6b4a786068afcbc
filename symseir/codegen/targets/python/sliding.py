"""Run time: motion along surfaces on which a condition flips back as soon as it has flipped.

There the flows of the two sides mix, in the shares that keep the state on the surface. This is
Filippov's solution, and the limit of ever shorter steps.
"""

from symseir.codegen.targets.python.condition import _Switch
from symseir.codegen.targets.python.guard import StepError
from symseir.codegen.targets.python.rates import _Rates
from symseir.codegen.targets.shared.provided import _State, _Step
from symseir.codegen.targets.shared.rounding import _EPSILON

_MOST_LAYERS = 8
_MOST_SWEEPS = 100


class _Surface:
    """Where the gap of a leading switch is 0, as are those of others that say the same.

    `members` tells for each whether it holds on the side where the leader does.
    """

    def __init__(self, leader: _Switch, members: dict[int, bool], flows: set[int]) -> None:
        self.leader, self.members, self.flows = leader, members, flows
        self.share: float = 0  # of the side on which the leader holds
        self.layer = 0

    def truths(self, side: bool) -> dict[int, bool]:
        return {k: agrees == side for k, agrees in self.members.items()}


class _Sliding:
    """Surfaces that decide no flow in common form a layer, and are flipped all at once."""

    def __init__(self, surfaces: list[_Surface], rates: _Rates, t: float) -> None:
        self.surfaces, self.rates = surfaces, rates
        self.deciders: dict[int, list[_Surface]] = {}
        for surface in surfaces:
            taken = {other.layer for k in surface.flows for other in self.deciders.get(k, [])}
            surface.layer = min(set(range(len(taken) + 1)) - taken)
            for k in surface.flows:
                self.deciders.setdefault(k, []).append(surface)
        self.layers = 1 + max(surface.layer for surface in surfaces)
        if self.layers > _MOST_LAYERS:
            message = f"over {_MOST_LAYERS} conditions of one flow slide at t = {float(t):.6g}"
            raise StepError(f"{message}; smooth them, as with tanh", None, t)

    def changes(self, g: float, middle: float, t: float, state: _State) -> tuple[_State, _State]:
        """The mixed amounts, and the change in each compartment."""
        corners = []
        for corner in range(2**self.layers):
            for surface in self.surfaces:
                self.rates.held.update(surface.truths(bool(corner >> surface.layer & 1)))
            corners.append(self.rates.amounts(g, middle, t, state))
        gradients = [surface.leader.gradient(t, middle, state) for surface in self.surfaces]
        for _ in range(_MOST_SWEEPS if len(gradients) > 1 else 1):  # Gauss–Seidel
            moves = [self._balance(*each, g, corners) for each in zip(self.surfaces, gradients)]
            if max(moves) < 4 * _EPSILON:
                break
        amounts = [self._mixed(k, corners) for k in range(len(corners[0]))]
        changes = self.rates.guard.net(amounts)
        for surface, gradient in zip(self.surfaces, gradients):
            if 0 < surface.share < 1 and len(gradient) == 1 and -1 not in gradient:
                changes[min(gradient)] = 0  # it is that but for rounding, and may sit at 0
        return amounts, changes

    def _mixed(self, flow: int, corners: list[_State]) -> float:
        weights: dict[int, float] = {0: 1}
        for surface in self.deciders.get(flow, []):
            sides = ((0, 1 - surface.share), (1 << surface.layer, surface.share))
            weights = {c + bit: w * share for c, w in weights.items() for bit, share in sides}
        return sum(weight * corners[corner][flow] for corner, weight in weights.items())

    def _balance(
        self, surface: _Surface, gradient: dict[int, float], g: float, corners: list[_State]
    ) -> float:
        """Sets the share at which the gap does not change, and returns how far it has moved."""
        before, flows, rises = surface.share, self.rates.guard.flows, []
        effects = [
            (k, sum(slope * flow[2].get(i, 0) for i, slope in gradient.items()))
            for k, flow in enumerate(flows)
        ]
        for share in (0, 1):
            surface.share = share
            by_flows = sum(effect * self._mixed(k, corners) for k, effect in effects if effect)
            rises.append(g * gradient.get(-1, 0) + by_flows)
        off, on = rises
        surface.share = off / (off - on) if off > 0 > on else int(off + on > 0)
        return abs(surface.share - before)

    def of_size(self, g: float, middle: float) -> _Step:
        """Only the net change is guarded, since an empty compartment may pass on what it gets."""

        def evaluate(t: float, state: _State) -> _State:
            amounts, changes = self.changes(g, middle, t, state)
            result = self.rates.applied(state, changes)
            if self.rates.is_euler and self.rates.check and min(result) < 0:
                return self.rates.guard.settle(t, g, state, amounts)
            return result

        return evaluate
