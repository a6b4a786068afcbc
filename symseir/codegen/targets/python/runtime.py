"""Run time: one run, with fixed or adaptive steps."""

import math

from symseir.codegen.targets.python.adaptive import _AdaptiveRun
from symseir.codegen.targets.python.guard import StepError, _Guard
from symseir.codegen.targets.python.rates import _Rates
from symseir.codegen.targets.shared.arguments import _merged, _start
from symseir.codegen.targets.shared.provided import (
    _AdaptiveSteps,
    _Attempt,
    _Given,
    _Method,
    _Model,
    _Observer,
    _Point,
    _State,
    _Stops,
    number,
)
from symseir.codegen.targets.shared.rounding import _EPSILON, _ZERO
from symseir.codegen.targets.shared.stops import (
    _end_of,
    _fixed_steps,
    _positive_step,
    _require_few_steps,
    _stops,
    _with_found,
)

_INFINITY = math.inf
_DEFAULT_RTOL = "1e-6"
_TIGHTEST_RTOL = 20 * _EPSILON
_MAX_FIXED_STEPS = 100_000_000
_STEPS_IN_A_ROUND = 10  # after each, an observer is shown the time and the state
_ADVICE_TRIES = 60  # shorter steps that are tried after a fault
_ADVICE_WORK = 400_000  # evaluations of ten flows that one of those tries may take
_ADVICE_MARGIN = 1.1
_ADVICE_MOST_SHRINKING = 1e6


class _Run:
    """A model with its parameters and start, and a method. Without `check` it may go negative."""

    on_step: _Given = None  # it is shown each step, before any events at its end
    observer: "_Observer | None" = None
    is_cut_short = False  # does it stop for a last row, at a time that is not the model's end?

    def __init__(
        self, model: _Model, method: _Method, initial: _Given, parameters: _Given, check: bool
    ) -> None:
        self.model, self.method, self.check = model, method, check
        guard, self.stages = _Guard(model.compartments, model.flows), method.stages
        given = {name: number(value) for name, value in (parameters or {}).items()}
        self.values = _merged(model.defaults, given, "parameter")
        self.clock: _Given = model.clock and model.clock(self.values, dict(parameters or {}))
        try:
            self.rates = _Rates(model, self.values, guard, check)
            is_whole = initial is not None and not hasattr(initial, "keys")
            defaults = () if is_whole else model.initial(self.values)
        except ArithmeticError as error:
            raise ValueError(f"these parameters leave a constant undefined ({error})") from None
        self.start: _State = tuple(map(number, _start(model.compartments, defaults, initial)))
        for name, value in (*self.values.items(), *zip(model.compartments, self.start)):
            if not abs(value) < math.inf or (check and value < 0 and name not in self.values):
                raise ValueError(f"{name} cannot start at {value}")

    def stops(self, t_end: _Given, times: _Given = None, adaptive: bool = False) -> _Stops:
        """For a run from the start."""
        end = _end_of(t_end)
        if self.clock:
            self.clock.wind(t_end, self.is_cut_short)
        return self.stops_ahead(end, times, adaptive)

    def stops_ahead(self, t_end: float, times: _Given, adaptive: bool) -> _Stops:
        self.jumps = {*self.model.jumps(), *(self.clock.jumps() if self.clock else ())}
        stops = _stops(t_end, times, list(self.jumps))
        if not self.model.timing:
            return stops
        timing = self.model.timing(self.values, t_end, list(self.jumps))
        found = timing.for_adaptive_steps() if adaptive else timing.for_fixed_steps()
        return _with_found(stops, found)

    def pulses(self, t_end: float) -> list[_Point]:
        """The time and the length of the top of each pulse, which a fixed step may pass over."""
        if not self.model.timing:
            return []
        self.stops(t_end)
        timing = self.model.timing(self.values, number(t_end), list(self.jumps))
        timing.for_adaptive_steps()
        return list(timing.pulses)

    def course(
        self, stops: _Stops, dt: float, adaptive: "_AdaptiveRun | None", keeps_all: bool = False
    ) -> _AdaptiveSteps:
        """The start, and then the end of each step: of `dt`, unless it is `adaptive`."""
        t, check, state = number(0), self.check, self.start
        yield t, state, 0 if stops[0][0] else stops[0][1]
        if adaptive is None:
            for t, size, end, wanted in _fixed_steps(dt, stops):
                new = self.advance(t, size, state, check)[0]
                if self.on_step:
                    self.on_step(t, size, state, new)
                state = new
                yield end, state, wanted
            return
        adaptive.begin(state, stops[-1][0])
        for end, wanted in stops:
            while t < end:
                later, new = adaptive.step_towards(t, end, state)
                if self.on_step:
                    self.on_step(t, later - t, state, new)
                t, state = later, new
                yield t, state, wanted if t == end else 0
            if self.model.has_jumps and end in self.jumps:
                adaptive.renew()

    def add_counts(self, counts: dict[str, _Given]) -> None:
        """A run with events has more to tell."""

    def adaptive(self, rtol: _Given, atol: _Given, max_steps: "int | None" = None) -> _AdaptiveRun:
        if self.method.takes_fixed_steps:
            raise ValueError("this method takes only fixed steps; give dt, and no tolerance")
        rtol, size = number(_DEFAULT_RTOL if rtol is None else rtol), len(self.model.compartments)
        is_for_each = not isinstance(atol, str) and hasattr(atol, "__len__")
        atol = list(map(number, atol)) if is_for_each else [number(atol or 0)] * size
        if len(atol) != size:
            raise ValueError(f"atol must be one number, or one for each of {size} compartments")
        if not (_TIGHTEST_RTOL <= rtol < 1 and all(0 <= own < math.inf for own in atol)):
            tightest = f"{float(_TIGHTEST_RTOL):.0e}"
            raise ValueError(f"rtol must be from {tightest} to 1, and atol 0 or more")
        self.rates.bridges_poles = True
        return _AdaptiveRun(self, rtol, atol, max_steps)

    def advance(
        self, t: float, dt: float, state: _State, check: bool
    ) -> tuple[_State, tuple[_State, ...]]:
        """One step, and the vectors that estimate its error."""
        direct, careful = self.rates.evaluations
        try:
            found = self.stages(direct, t, dt, state)
            if not abs(sum(found[0])) < _INFINITY:
                raise FloatingPointError
            if not check or min(found[0]) >= _ZERO:
                return found
        except StepError:
            raise
        except (ArithmeticError, ValueError):
            found = self.stages(careful, t, dt, state)
        for value in found[0]:
            if not (value >= _ZERO and value < _INFINITY) and (check or not abs(value) < _INFINITY):
                name = self.model.compartments[found[0].index(value)]
                message = f"{name} becomes {float(value):.6g} at t = {float(t + dt):.6g}"
                raise StepError(message, name, t)
        return found

    def embedded_trial(self, t: float, dt: float, state: _State) -> tuple[_State, _State]:
        new, vectors = self.advance(t, dt, state, self.check)
        return new, self.method.error(*vectors)

    def doubled_trial(self, t: float, dt: float, state: _State) -> tuple[_State, _State]:
        whole = self.advance(t, dt, state, False)[0]
        half = self.advance(t, dt / 2, state, self.check)[0]
        new = self.advance(t + dt / 2, dt / 2, half, self.check)[0]
        return new, [x - y for x, y in zip(new, whole)]

    def step(self, t: float, dt: float) -> _State:
        t, dt = number(t), _positive_step(dt)

        def attempt(dt: float) -> _State:
            return tuple(self.advance(t, dt, self.start, self.check)[0])

        try:
            return attempt(dt)
        except StepError as error:
            raise self._with_advice(error, dt, attempt, 0) from None

    def solve(
        self,
        t_end: float,
        times: _Given,
        *,
        dt: "float | None",
        default_dt: "float | None",
        rtol: _Given,
        atol: _Given,
        max_steps: "int | None",
        statistics: "dict[str, _Given] | None",
    ) -> tuple[list[float], list[_State]]:
        has_tolerance = rtol is not None or atol is not None
        if dt is not None and has_tolerance:
            raise ValueError("give either dt or tolerances, not both")
        if dt is None and not has_tolerance and (default_dt or math.inf) < math.inf:
            dt = default_dt
        stops = self.stops(t_end, times, adaptive=dt is None)
        counts, keeps_all = {} if statistics is None else statistics, times is None
        if dt is None:
            run = self.adaptive(rtol, atol, max_steps)
            course = self.course(stops, 0, run, keeps_all)
            if self.model.may_have_limits:
                course = self.rates.blaming_poles(course)
            try:
                return self._rows(course, keeps_all, counts)
            finally:
                counts.update(run.counts())
        dt, t_end = _positive_step(dt), stops[-1][0]
        _require_few_steps(t_end, dt, max_steps or _MAX_FIXED_STEPS)
        try:
            return self._rows(self.course(stops, dt, None, keeps_all), keeps_all, counts)
        except StepError as error:

            def attempt(dt: float) -> object:
                return self._rows(self.course(stops, dt, None), False, {})

            raise self._with_advice(error, min(dt, t_end), attempt, t_end) from None

    def _rows(
        self, course: _AdaptiveSteps, keeps_all: bool, counts: dict[str, _Given]
    ) -> tuple[list[float], list[_State]]:
        states: list[_State] = []
        times, steps = [], 0
        if self.model.has_settings:
            values: list[_Given] = []
        for steps, (t, state, wanted) in enumerate(course):
            if not steps % _STEPS_IN_A_ROUND and steps and self.observer:
                self.observer(t, state)
            for _ in range(keeps_all or wanted):
                times.append(t)
                states.append(tuple(state))
                if self.model.has_settings:
                    values.append(self.values)
        counts.update(steps=steps)
        if self.model.has_settings:
            counts.update(parameters=values)
        if self.model.is_eventful:
            self.add_counts(counts)
        return times, states

    def _with_advice(
        self, error: StepError, dt: float, attempt: _Attempt, span: float
    ) -> StepError:
        """Add to an error a shorter step, which `attempt` has shown to work."""
        if error.is_of_an_event:
            return error
        advice, share = "no shorter step that was tried works", error.share
        work = self.method.evaluations * (1 + len(self.model.flows) // 10)
        most_steps = max(_ADVICE_WORK // work, 100)
        for _ in range(_ADVICE_TRIES):
            shrinking = min(max(2, _ADVICE_MARGIN * (share or 0)), _ADVICE_MOST_SHRINKING)
            dt = number(f"{float(dt / shrinking):.1e}")
            if not dt * most_steps > span:
                break
            try:
                attempt(dt)
                advice = f"a step of {float(dt):g} works"
                break
            except StepError as again:
                share = again.share
        return error.reworded(f"{error}; {advice}", error.time)
