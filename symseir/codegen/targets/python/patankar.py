"""Run time: modified Patankar steps, which are non-negative at any size.

What a leg takes from a compartment is multiplied by result/scale there. So of all that passes
through a compartment in a step, it keeps scale/(scale + outflows) and hands on the rest.
"""

import math

from symseir.codegen.targets.python.guard import StepError
from symseir.codegen.targets.python.rates import _Rates
from symseir.codegen.targets.shared.provided import (
    _Given,
    _Leg,
    _Legs,
    _Rows,
    _State,
    _Step,
    number,
)
from symseir.codegen.targets.shared.rounding import _NOISE, _UNDERFLOW

_TRACE = number("1e-100")  # at which the rates per head of an empty compartment are read
_OUTSIDE = -1


class _Flows:
    """The amounts at one stage, and where that stage lies."""

    def __init__(self, of: "_Patankar", g: float, middle: float, t: float, state: _State) -> None:
        self.of, self.when, self.state = of, (g, middle, t), state
        self.amounts = of.rates.moved(g, middle, t, state)

    def with_entries(self, entries: dict[int, float]) -> _State:
        state = [entries.get(i, x) for i, x in enumerate(self.state)]
        return self.of.rates.moved(*self.when, state)


class _Patankar:
    """A leg into one of the last `counters` compartments takes nothing from its source."""

    def __init__(self, legs: _Legs, rates: _Rates, counters: int = 0) -> None:
        self.rates, self.first_counter = rates, len(rates.guard.compartments) - counters
        self.legs = [(own, [(j, i, share) for i, j, share in own]) for own, _ in legs]
        self.doubtful = [(k, i) for k, (_, doubtful) in enumerate(legs) for i in doubtful]

    def of_size(self, g: float, middle: float) -> _Step:
        def flows_at(t: float, state: _State) -> _Flows:
            flows = _Flows(self, g, middle, t, state)
            self._require_proportion(flows)
            return flows

        return flows_at

    def _require_proportion(self, flows: _Flows) -> None:
        """The weights would hide a flow that takes from an empty compartment, such as x' = −1."""
        guard, if_empty = self.rates.guard, {}
        for k, i in self.doubtful:
            _, label, changes = guard.flows[k]
            if changes[i] * flows.amounts[k] < 0:
                if i not in if_empty:
                    if_empty[i] = self._if_empty(flows, i, changes)
                if if_empty[i][k] / flows.amounts[k] > _NOISE + _UNDERFLOW / abs(flows.amounts[k]):
                    name, t = guard.compartments[i], flows.when[2]
                    message = (
                        f"at t = {float(t):.6g} the flow {label} would take from {name} even if "
                        "that were empty, which a Patankar step would hide. Use another method"
                    )
                    raise StepError(message, name, t, math.inf)

    def _if_empty(self, flows: _Flows, i: int, changes: _Given) -> _State:
        """The amounts with compartment i empty. If need be, what it held is moved on."""
        for others in ([], [j for j in changes if changes[j] * changes[i] < 0]):
            try:
                return flows.with_entries(
                    {j: flows.state[j] + flows.state[i] for j in others} | {i: 0}
                )
            except StepError:
                continue
        return flows.amounts  # as for 1/x, nothing shows that they vanish

    def moves(self, amounts: _State, weight: float) -> list[_Leg]:
        """The source, the target and the amount of each leg that moves anything."""
        return [
            (i, j, weight * share * abs(amount))
            for amount, both_ways in zip(amounts, self.legs)
            if amount
            for i, j, share in both_ways[amount < 0]
        ]


def _carried_on(start: _State, stage: _State, power: float) -> _State:
    """start·(stage/start)^power. From next to nothing it is power·stage, as if it grew evenly."""
    return [x * (y / x) ** power if x > _TRACE * y else power * y for x, y in zip(start, stage)]


def _patankar_step(start: _State, scale: _State, *terms: "tuple[float, _Flows]") -> _State:
    latest, scales = terms[-1][1], list(scale)
    outflows: _Rows = [{} for _ in start]
    gains = list(start)
    moves = [move for weight, flows in terms for move in latest.of.moves(flows.amounts, weight)]
    busy = {i for i, _, _ in moves}
    tallies, first_counter = [], latest.of.first_counter
    for i, j, amount in moves:  # this list grows
        if i == _OUTSIDE:
            gains[j] += amount
        elif j >= first_counter:
            tallies.append((i, j, amount))
        else:
            outflows[i][j] = outflows[i].get(j, 0) + amount
        if _OUTSIDE < j < first_counter and not scales[j] and j not in busy:
            # An empty compartment has no outflows yet, but has the rates per head for them.
            scales[j], total = _TRACE, sum(weight for weight, _ in terms)
            own = latest.of.moves(latest.with_entries({j: _TRACE}), total)
            moves += [move for move in own if move[0] == j]
    kept, wholes = _as_shares(scales, outflows)
    throughputs = _throughputs(gains, kept, outflows)
    result = [share * x for share, x in zip(kept, throughputs)]
    for i, j, amount in tallies:
        result[j] += amount / wholes[i] * throughputs[i]
    return result


def _as_shares(scales: _State, outflows: "_Rows") -> tuple[list[float], list[float]]:
    """Divide each row of outflows by its whole. Gives the shares that are kept, and the wholes."""
    kept, wholes = [], []
    for held, row in zip(scales, outflows):
        total = sum(row.values())
        held = held or _TRACE * total or 1
        kept.append(held / (held + total))
        wholes.append(held + total)
        row.update({j: amount / (held + total) for j, amount in row.items()})
    return kept, wholes


def _throughputs(gains: list[float], kept: _State, passed: _Rows) -> _State:
    """Solves z_j = gains_j + Σ_i passed[i][j]·z_i, by the rule of Grassmann, Taksar and Heyman.

    Each pivot is what does not come back, as a sum and not as 1 less what does. With no
    subtraction, nothing can turn negative, and every entry has a small relative error.
    """
    size = len(gains)
    gone = [share + row.pop(_OUTSIDE, 0) for share, row in zip(kept, passed)]
    feeders: _Rows = [{} for _ in gains]
    for i, row in enumerate(passed):
        for j in row:
            feeders[j][i] = 0
    pivots = []
    for p in range(size):
        onwards = passed[p]
        pivots.append(gone[p] + sum(onwards.values()) or 1)
        for j, share in onwards.items():
            gains[j] += gains[p] * (share / pivots[p])
            del feeders[j][p]
        for i in feeders[p]:
            feeders[p][i] = through = passed[i].pop(p)
            gone[i] += through * (gone[p] / pivots[p])
            for j, share in onwards.items():
                if j != i:
                    passed[i][j] = passed[i].get(j, 0) + through * (share / pivots[p])
                    feeders[j][i] = 0
    for p in reversed(range(size)):
        returning = sum(share * gains[i] for i, share in feeders[p].items())
        gains[p] = (gains[p] + returning) / pivots[p]
    return gains
