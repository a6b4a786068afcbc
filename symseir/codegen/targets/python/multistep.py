"""Run time: the memory of a multistep method, and its start."""

import math

from symseir.codegen.targets.shared.provided import _Given, _State, _Stops
from symseir.codegen.targets.shared.rounding import _EPSILON

_MOST_PARTS_OF_A_START = 1000  # they leave 1e-12 of the error of one step of order 4


class _Multistep:
    """It takes a run's steps. Earlier states count only if equal steps have led from them.

    So it starts anew after a jump, an event, or a step of another length. Until it has enough
    states, the run's Runge–Kutta method takes the steps.
    """

    def __init__(
        self, run: _Given, formulas: _Given, steps: int, span: float, counters: int = 0
    ) -> None:
        self.run, self.steps, self.span = run, steps, span
        self.euler_step, self.combined = formulas
        self.size = len(run.model.compartments) - counters
        self.starter, self.planned, self.solved = run.stages, run.stops_ahead, run.solve
        run.stages, run.stops_ahead, run.solve = self.stages, self.stops_ahead, self.solve
        self.followed, run.course = run.course, self.course
        self.dt: float = 0  # of the whole run
        self.restarts: set[float] = set()
        self.starts: set[float] = set()  # of the steps that the starter has taken
        self.pasts: dict[tuple[float, ...], _Given] = {}  # of the states that a step may start from

    def solve(self, *args: _Given, statistics: _Given, **options: _Given) -> _Given:
        rows = self.solved(*args, statistics=statistics, **options)
        if statistics is not None:
            statistics["starting_steps"] = len(self.starts)
        return rows

    def course(self, stops: _Stops, dt: float, *options: _Given) -> _Given:
        self.dt = dt
        return self.followed(stops, dt, *options)

    def stops_ahead(self, t_end: float, times: _Given, adaptive: bool) -> _Stops:
        stops: _Stops = self.planned(t_end, times, adaptive)
        jumps, may_jump = self.run.jumps, self.run.model.timing
        self.restarts = {t for t, wanted in stops if may_jump or not wanted or t in jumps}
        return stops

    def stages(self, of_size: _Given, t: float, dt: float, state: _State) -> tuple[_State, _State]:
        key = tuple(state[: self.size])
        self.pasts = {key: self.pasts[key]} if key in self.pasts else {}
        past = [(state, self.euler_step(of_size, t, dt, state)), *self.past_of(t, dt, state)]
        if len(past) == self.steps:
            new = self.combined(*(u for u, _ in past), *(e for _, e in past))
        else:
            new = self.started(of_size, t, dt, state)
        memory = t + dt, dt, self.run.values, new, past[: self.steps - 1]
        self.pasts[tuple(new[: self.size])] = memory
        return new, ()

    def past_of(self, t: float, dt: float, state: _State) -> list[tuple[_State, _State]]:
        """Each earlier state with its Euler step, newest first."""
        if not self.pasts or t in self.restarts:
            return []
        then, length, values, made, past = self.pasts[tuple(state[: self.size])]
        is_steady = max(abs(t - then), abs(dt - length)) <= 8 * _EPSILON * (t + dt)
        if not is_steady or values is not self.run.values:
            return []
        if made is state:
            return list(past)
        emptied = [a - b for a, b in zip(made, state)]  # from the counters of incidence
        shifted = [[x - c for x, c in zip(u, emptied)] for pair in past for u in pair]
        return list(zip(shifted[::2], shifted[1::2]))

    def started(self, of_size: _Given, t: float, dt: float, state: _State) -> _State:
        """m steps of order 4 miss by about dt^5/m^4. That must be as small as dt^order."""
        self.starts.add(t)
        ratio = max(float(self.span) / float(self.dt or dt), 1)
        parts = min(
            math.ceil(ratio ** (max(self.run.method.order - 5, 0) / 4)), _MOST_PARTS_OF_A_START
        )
        for k in range(parts):
            state = self.starter(of_size, t + k * dt / parts, dt / parts, state)[0]
        return state
