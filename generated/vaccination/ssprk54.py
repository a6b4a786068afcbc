# Generated as vaccination/ssprk54.py by `symseir generate`. Do not edit.
"""A stepper in plain Python: see step() and solve(), at the end.

Theorem. With the parameters and the start below, and for every step up to C·Δt*, every stage
lies in the region up to T_END.

    method    C = 1.50818004918
    model     Δt* = 4
    step      C·Δt* = 6.03272019675
    region    every compartment ≥ 0
              S + I + R + V = 1000000
    formula   Δt* = 1/max(beta + uptake, gamma), as in derivation.md

derivation.md has the argument, and `symseir check` replays the certificate beside this file.
Every stage is also checked as it runs, so other values give either a non-negative run or an
error.
"""

import math

number = float  # every constant passes through here, so the same source runs at any precision

MAX_DT = number("6.032720196759351")  # C·Δt*, rounded down


# ==== The model ===================================================================================
#
# N = I + R + S + V
# S' = -piecewise(min(doses, uptake*S), t >= start, 0) - beta*I*S/N
# I' = beta*I*S/N - gamma*I
# R' = gamma*I
# V' = piecewise(min(doses, uptake*S), t >= start, 0)

TITLE = "vaccination by SSPRK(5,4)"
DESCRIPTION = "SIR with a vaccination campaign whose daily doses are capped by who is left"
COMPARTMENTS = ("S", "I", "R", "V")
PARAMETERS = {
    "beta": number("0.2"),
    "gamma": number("0.1"),
    "doses": number("5000"),
    "uptake": number("0.05"),
    "start": number("30"),
}
T_END = number("300")


def _initial(parameters):
    return (999900, 100, 0, 0)


INITIAL = tuple(map(number, _initial(PARAMETERS)))
_jumps = list  # there are no data


# A timer is a comparison or a floor that is piecewise linear in t. The clock works each out in exact
# arithmetic, from instructions whose parts are earlier instructions.
_TIMERS = (  # each with whether steps land on it, and whether an event may move it
    # t - start >= 0
    ((("t",), ("number", -1, 1), ("parameter", "start"), ("*", 1, 2), ("+", 0, 3), ("number", 0, 1), (">=", 4, 5)), True, False),
)
_REPETITIONS = (  # of each event with times: every, until, and the entries of at
)
_FRACTIONS = {}  # stated values that their floats do not stand for


def _clock(parameters, given):
    return _Clock(_Exact(parameters, given, _FRACTIONS), _TIMERS, _REPETITIONS, None)


def _model(parameters, math, held, settle, itemise):
    """The run time chooses the arithmetic, and may ask for the amounts alone: see _Rates."""
    beta = parameters["beta"]
    gamma = parameters["gamma"]
    doses = parameters["doses"]
    uptake = parameters["uptake"]
    start = parameters["start"]

    def of_size(g, middle):
        g_beta = g * beta
        g_gamma = g * gamma

        def euler(t, state):
            """A forward Euler step of size g. Each flow moves as one amount."""
            (S, I, R, V) = state
            q1 = q2 = q3 = None
            try:
                N = I + R + S + V
                q1 = g_beta * I * S / N  # S -> I
                q2 = g_gamma * I  # I -> R
                q3 = g * (min(doses, uptake * S) if middle >= start else _ZERO)  # S -> V
            except (ArithmeticError, ValueError) as _fault:
                _fault.amounts = (q1, q2, q3,)
                raise
            S_left = S - (q1 + q3)
            I_left = I - q2
            if itemise or (not (S_left >= _ZERO and I_left >= _ZERO) and settle):
                return settle(t, g, state, (q1, q2, q3))
            return (S_left, I_left + q1, R + q2, V + q3)

        return euler

    return of_size


# For each flow above: its amount, its label, and what it does to which compartment.
_FLOWS = (
    ("q1", "S -> I", {0: -1, 1: 1}),
    ("q2", "I -> R", {1: -1, 2: 1}),
    ("q3", "S -> V", {0: -1, 3: 1}),
)


# ==== The stages ==================================================================================

# Each row is rounded by (1 + w) - 1, so that it sums to exactly 1 and no mass leaks.
_G = number("0.6630508078509449980955825957669129443141846790426594915874454950362174")
_A2_U1 = (1 + number("0.4091671076585798290420964628022381977920387381475743968330286286")) - 1
_A2_E1 = 1 - _A2_U1  # 0.59083289234142017…
_C2 = number("0.3917522265718890583279932475745293240814297338238045912826335347269428")
_A3_U1 = (1 + number("0.4443704936512325645531332530792955002185362310024129946577010289")) - 1
_A3_E2 = 1 - _A3_U1  # 0.55562950634876744…
_C3 = number("0.5860796893115412311078325125134545203945605716443550957206417981265052")
_A4_E3 = (1 + number("0.3798981485115969560604933986687845269364216967064072908155532265")) - 1
_A4_U1 = 1 - _A4_E3  # 0.62010185148840304…
_C4 = number("0.4745423631213991336205396563175038375623460800905881943026052490129877")
_A5_U1 = (1 + number("0.1780799543931311882201276249183208814202442876365723906396256471")) - 1
_A5_E4 = 1 - _A5_U1  # 0.82192004560686881…
_C5 = number("0.9350106309676515984524848138790163706379611268478530486286224843833085")
_A6_U1 = (1 + number("0.2380072171823954651969803097374628703052685660012778556244353494")) - 1
_A6_E2 = (1 + number("0.2873891785649627465182852723233900752109888430422949412426245494")) - 1
_A6_E4 = (1 + number("0.1337436270671309383498765559612714148895172261559470547167458056")) - 1
_A6_E5 = 1 - (_A6_U1 + _A6_E2 + _A6_E4)  # 0.34085997718551085…


def _stages(of_size, t, dt, u1):
    """One step in Shu–Osher form: each stage is a convex combination of Euler steps of dt/C.

    A step never straddles a jump, so its middle tells on which side all of its stages lie.
    """
    g = _G * dt
    middle = t + dt / 2
    euler = of_size(g, middle)

    e1 = euler(t, u1)
    u2 = (
        _A2_U1 * u1[0] + _A2_E1 * e1[0],
        _A2_U1 * u1[1] + _A2_E1 * e1[1],
        _A2_U1 * u1[2] + _A2_E1 * e1[2],
        _A2_U1 * u1[3] + _A2_E1 * e1[3],
    )
    e2 = euler(t + _C2 * dt, u2)
    u3 = (
        _A3_U1 * u1[0] + _A3_E2 * e2[0],
        _A3_U1 * u1[1] + _A3_E2 * e2[1],
        _A3_U1 * u1[2] + _A3_E2 * e2[2],
        _A3_U1 * u1[3] + _A3_E2 * e2[3],
    )
    e3 = euler(t + _C3 * dt, u3)
    u4 = (
        _A4_U1 * u1[0] + _A4_E3 * e3[0],
        _A4_U1 * u1[1] + _A4_E3 * e3[1],
        _A4_U1 * u1[2] + _A4_E3 * e3[2],
        _A4_U1 * u1[3] + _A4_E3 * e3[3],
    )
    e4 = euler(t + _C4 * dt, u4)
    u5 = (
        _A5_U1 * u1[0] + _A5_E4 * e4[0],
        _A5_U1 * u1[1] + _A5_E4 * e4[1],
        _A5_U1 * u1[2] + _A5_E4 * e4[2],
        _A5_U1 * u1[3] + _A5_E4 * e4[3],
    )
    e5 = euler(t + _C5 * dt, u5)
    u6 = (
        _A6_U1 * u1[0] + _A6_E2 * e2[0] + _A6_E4 * e4[0] + _A6_E5 * e5[0],
        _A6_U1 * u1[1] + _A6_E2 * e2[1] + _A6_E4 * e4[1] + _A6_E5 * e5[1],
        _A6_U1 * u1[2] + _A6_E2 * e2[2] + _A6_E4 * e4[2] + _A6_E5 * e5[2],
        _A6_U1 * u1[3] + _A6_E2 * e2[3] + _A6_E4 * e4[3] + _A6_E5 * e5[3],
    )
    return u6, (u1, e1, e2, e3, e4, e5)


_D_E1 = -number("0.2330279882619451360935506484502279824263117819240901099747652521712205")
_D_E2 = number("0.5192454386684101553473647084282014777000992018851596144237510773732825")
_D_E3 = -number("0.4724796009125214772829965059076234847052326400319511316282629278021509")
_D_E4 = number("0.05245175730082565066566662077117170270202071817178872178154877244885106")
_D_E5 = number("0.08593389846694769463834350844397841050613889778593710251194670944111866")


def _error(u1, e1, e2, e3, e4, e5):
    """The step's difference from an embedded method of order 3."""
    return (
        _D_E1 * (e1[0] - u1[0]) + _D_E2 * (e2[0] - u1[0]) + _D_E3 * (e3[0] - u1[0]) + _D_E4 * (e4[0] - u1[0]) + _D_E5 * (e5[0] - u1[0]),
        _D_E1 * (e1[1] - u1[1]) + _D_E2 * (e2[1] - u1[1]) + _D_E3 * (e3[1] - u1[1]) + _D_E4 * (e4[1] - u1[1]) + _D_E5 * (e5[1] - u1[1]),
        _D_E1 * (e1[2] - u1[2]) + _D_E2 * (e2[2] - u1[2]) + _D_E3 * (e3[2] - u1[2]) + _D_E4 * (e4[2] - u1[2]) + _D_E5 * (e5[2] - u1[2]),
        _D_E1 * (e1[3] - u1[3]) + _D_E2 * (e2[3] - u1[3]) + _D_E3 * (e3[3] - u1[3]) + _D_E4 * (e4[3] - u1[3]) + _D_E5 * (e5[3] - u1[3]),
    )


class _TheModel:
    compartments, flows, defaults = COMPARTMENTS, _FLOWS, PARAMETERS
    initial, jumps, evaluation, is_euler = _initial, _jumps, _model, True
    clock, timing, switches = _clock, None, None
    may_have_limits, has_jumps, is_eventful, has_settings = True, True, False, False


class _TheMethod:
    stages, evaluations, order = _stages, 5, 4
    error, doubles_steps, takes_fixed_steps = _error, False, False


# ==== The run time ================================================================================

_SHAPES = {'sinh': (None, (1, -1)), 'cosh': (0, (1, 1))}  # of a function that does not rise or that overflows: where it is least, and its exponentials


_ZERO = number(0)
# The spacing of numbers near 1, whatever `number` is: 4/3 is rounded by a third of it (Kahan).
_EPSILON = abs(3 * (number(4) / 3 - 1) - 1)
# At a step equal to the bound, a compartment may seem to lose this share more than it holds. The
# total behind its exit rate may drift by as much with each Euler step, up to _MOST_DRIFT times.
_EXCESS = number(2) ** -48
_MOST_DRIFT = number(2) ** 22
_UNDERFLOW = number("1e-300")
_EMPTYING = 1e-9  # of the time. A compartment that would be empty within this is let run dry


def _stops(t_end, times, jumps):
    """The times to land on, each with how often it was asked for."""
    wanted = [] if times is None else [number(t) for t in times]
    if wanted != sorted(wanted) or not all(0 <= t <= t_end for t in wanted):
        raise ValueError(f"times must rise from 0 or more to at most t_end = {t_end}")
    stops = dict.fromkeys([t_end, *(t for t in jumps if 0 < t < t_end)], 0)
    for t in wanted:
        stops[t] = stops.get(t, 0) + 1
    return sorted(stops.items())


def _end_of(t_end):
    if not 0 <= number(t_end) < math.inf:
        raise ValueError(f"t_end must be 0 or more, not {t_end}")
    return number(t_end)


def _fixed_steps(dt, stops):
    """The start, size and end of each step, and how often its end was asked for."""
    begin = number(0)
    for end, wanted in stops:
        if end > begin:
            # What only rounding leaves over is not worth a step.
            count = max(1, math.ceil((end - begin - 4 * _EPSILON * end) / dt))
            t = begin
            for k in range(1, count):
                later = begin + k * dt
                yield t, dt, later, 0
                t = later
            yield t, min(dt, end - t), end, wanted
            begin = end


def _positive_step(dt):
    if dt is None or not dt > 0:
        raise ValueError(f"dt must be greater than 0, not {dt}")
    return number(dt)


def _require_few_steps(t_end, dt, most):
    if t_end > dt * most:
        raise ValueError(f"a step of {dt} needs more than the limit of {most:,} steps")


def _merged(defaults, given, kind):
    for name in given:
        if name not in defaults:
            raise ValueError(f"unknown {kind} {name!r}; known: {', '.join(defaults) or 'none'}")
    return {**defaults, **given}


def _start(compartments, defaults, initial):
    """`initial` is None, a sequence, or a mapping of some compartments to their values."""
    if initial is None:
        return list(defaults)
    if hasattr(initial, "keys"):
        stated = dict(zip(compartments, defaults))
        return list(_merged(stated, dict(initial), "compartment").values())
    if len(initial) != len(compartments):
        raise ValueError(f"a state needs {len(compartments)} values, not {len(initial)}")
    return list(initial)


class StepError(ArithmeticError):
    """A step cannot be taken without a negative or undefined value.

    If the compartment was overdrawn, `share` is what it would have lost, against what it held.
    """

    stage = None  # the time and state at which a rate has no value
    is_of_an_event = False

    def __init__(self, message, compartment=None, time=None, share=None):
        super().__init__(message)
        self.compartment, self.time, self.share = compartment, time, share

    def reworded(self, message, time):
        error = StepError(message, self.compartment, time, self.share)
        error.stage, error.is_of_an_event = self.stage, self.is_of_an_event
        return error


class _Guard:
    def __init__(self, compartments, flows):
        self.compartments, self.flows = compartments, flows

    def settle(self, t, g, state, amounts):
        """An Euler step in which some compartment would lose all that it holds, or more."""
        moves = [
            {i: change * amount for i, change in changes.items()}
            for amount, (_, _, changes) in zip(amounts, self.flows)
        ]
        taken = self._taken(moves)
        self._require_held(t, g, state, taken, moves)
        # Any excess is rounding. The flows give up that part, so that no mass is made.
        result = [held - min(lost, held) for held, lost in zip(state, taken)]
        for changes in moves:
            available = min([1, *(state[i] / taken[i] for i in changes if changes[i] < 0)])
            for i, moved in changes.items():
                result[i] += max(moved, 0) * available
        return result

    def net(self, amounts):
        """The change in each compartment. The sums are exact, so no slow flow is lost."""
        terms = [[] for _ in self.compartments]
        for amount, (_, _, changes) in zip(amounts, self.flows):
            for i, change in changes.items():
                terms[i].append(change * amount)
        return list(map(math.fsum, terms))

    def _taken(self, moves):
        taken = [0] * len(self.compartments)
        for changes in moves:
            for i, moved in changes.items():
                if not abs(moved) < math.inf:
                    raise FloatingPointError("an amount is not finite")
                taken[i] -= min(moved, 0)
        return taken

    def _require_held(self, t, g, state, taken, moves):
        excess = _EXCESS * (1 + min(abs(t / g), _MOST_DRIFT)) if g else 0
        shares = {
            i: taken[i] / held if held > 0 else math.inf
            for i, held in enumerate(state)
            if not taken[i] <= held * (1 + excess) + _UNDERFLOW
        }
        if shares:
            i = max(shares, key=shares.__getitem__)
            strongest = min(range(len(moves)), key=lambda k: moves[k].get(i, 0))
            name, label = self.compartments[i], self.flows[strongest][1]
            message = (
                f"{name} would go negative at t = {float(t):.6g}: it holds {float(state[i]):.6g} "
                f"and would lose {float(taken[i]):.6g}, most of it through {label}"
            )
            raise StepError(message, name, t, shares[i])

    def blamed(self, error, t, state):
        """An error in a formula belongs to the first flow whose amount had not been worked out."""
        flow = [q is None for q in getattr(error, "amounts", [None])].index(True)
        fault = self.undefined(flow, t, f"is undefined ({str(error) or type(error).__name__})")
        fault.stage = t, state
        return fault

    def undefined(self, flow, t, fault):
        _, label, changes = self.flows[flow]
        name = self.compartments[next(iter(changes))]
        message = f"{name} has no value at t = {float(t):.6g}: the flow {label} {fault}"
        return StepError(message, name, t)


_ORDINARY = 900  # binary exponents up to this size fit in a float, with room to spare
_INFINITESIMAL = -10_000  # a number with a lower exponent compares as 0, and is narrowed to 0


class _Wide:
    """mantissa·2^exponent. It rounds and raises as a float does, but has no limit of range."""

    __slots__ = ("exponent", "mantissa")

    def __init__(self, value, exponent=0):
        if isinstance(value, _Wide):
            value, exponent = value.mantissa, value.exponent + exponent
        if not abs(value) < math.inf:
            raise OverflowError("a value is not finite")
        self.mantissa, shift = math.frexp(value)
        self.exponent = exponent + shift if self.mantissa else 0

    def narrowed(self):
        """The nearest ordinary number, which may be 0 or infinite."""
        try:
            return math.ldexp(self.mantissa if self else 0, self.exponent)
        except OverflowError:
            return self.mantissa * math.inf

    def __add__(self, other):
        a, b = self, _Wide(other)
        if not a.mantissa or (b.mantissa and b.exponent > a.exponent):
            a, b = b, a
        smaller = math.ldexp(b.mantissa, b.exponent - a.exponent) if b.mantissa else 0
        return _Wide(a.mantissa + smaller, a.exponent)

    def __mul__(self, other):
        b = _Wide(other)
        return _Wide(self.mantissa * b.mantissa, self.exponent + b.exponent)

    def __truediv__(self, other):
        b = _Wide(other)
        return _Wide(self.mantissa / b.mantissa, self.exponent - b.exponent)

    def __pow__(self, power):
        if power < 1:
            return 1 / self**-power if power else _Wide(1)
        half = self ** (power // 2)
        return half * half * self if power % 2 else half * half

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self):
        return _Wide(-self.mantissa, self.exponent)

    def __abs__(self):
        return _Wide(abs(self.mantissa), self.exponent)

    def __sub__(self, other):
        return self + -_Wide(other)

    def __rsub__(self, other):
        return -self + _Wide(other)

    def __rtruediv__(self, other):
        return _Wide(other) / self

    def __gt__(self, other):
        gap = self - other
        return bool(gap) and gap.mantissa > 0

    def __lt__(self, other):
        return _Wide(other) > self

    def __ge__(self, other):
        return not self < other

    def __le__(self, other):
        return not self > other

    def __eq__(self, other):
        return not self - other

    def __bool__(self):
        return self.mantissa != 0 and self.exponent > _INFINITESIMAL


class _WideMath:
    """What a model's formulas take from `math`."""

    pi = math.pi

    def exp(self, x):
        value, log_2 = _Wide(x).narrowed(), math.log(2)
        if value == -math.inf:
            return _Wide(0)
        doublings = math.ceil(value / log_2) if abs(value) > _ORDINARY * log_2 else 0
        rest = value - doublings * log_2  # of a huge x, rounding leaves nothing that has a meaning
        return _Wide(math.exp(rest if not doublings or abs(rest) < 1 else 0), doublings)

    def log(self, x):
        x = _Wide(x)
        if abs(x.exponent) < _ORDINARY:
            return _Wide(math.log(x.narrowed()))
        return _Wide(math.log(x.mantissa) + x.exponent * math.log(2))

    def __getattr__(self, name):
        return lambda x: self._ordinary(name, x)

    def _ordinary(self, name, x):
        """Near 0, a function that is 0 there is a straight line. Far out, it may be exponential."""
        function, x, halves = getattr(math, name), _Wide(x), _SHAPES.get(name, (None, None))[1]
        if x.exponent < -_ORDINARY and not function(0):
            tiny = math.ldexp(1, -_ORDINARY)
            return _Wide(x * (function(tiny) / tiny))
        if halves and abs(x.narrowed()) > 1:
            return (self.exp(x) * halves[0] + self.exp(-x) * halves[1]) / 2
        return _Wide(function(x.narrowed()))


_NUDGE = 100_000  # a limit at 0 is taken at 2 to the minus this
_NUDGE_IN_TIME = 16 * _EPSILON  # at any other time, this share of it
_FAR = 1000  # times as far as the nudge
_SAME = 1e-9  # the relative difference of two values that agree


def _itemised(t, g, state, amounts):
    return amounts


class _Rates:
    """`direct` is the evaluation as it was generated, and `careful` serves where that fails.

    `held` has the truth that an adaptive run has given to each condition on the state.
    """

    def __init__(self, model, values, guard, check):
        self.model, self.evaluation, self.guard = model, model.evaluation, guard
        self.is_euler, self.check = model.is_euler, check
        self.held = {}
        self.bridges_poles = False  # only a run that measures its error may do so
        self.pole = None
        self.bind(values)

    def bind(self, values):
        self.values, evaluation = values, self.evaluation
        try:
            self.direct = evaluation(
                values, math, self.held, self.check and self.guard.settle, False
            )
            self._plain = [evaluation(values, math, self.held, _itemised, True)]
        except (ArithmeticError, ValueError):
            self._wide()  # raises, unless a constant was merely out of range
            self.direct, self._plain = self.careful, []
        self.choose()

    def choose(self):
        """Sets the `evaluations`, which a step tries in turn."""
        self.evaluations = [self.direct, self.careful]

    def slope(self, middle, t, state):
        return self.guard.net(self.amounts(1, middle, t, state))

    def _wide(self):
        values = {name: _Wide(value) for name, value in self.values.items()}
        return self.evaluation(values, _WideMath(), self.held, _itemised, True)

    def careful(self, g, middle):
        def evaluate(t, state):
            amounts = self.amounts(g, middle, t, state)
            if self.is_euler and self.check:
                return self.guard.settle(t, g, state, amounts)
            return self.applied(state, self.guard.net(amounts))

        return evaluate

    def applied(self, state, changes):
        return [x + change for x, change in zip(state, changes)] if self.is_euler else changes

    def amounts(self, g, middle, t, state):
        """What each flow moves in the time g: finite numbers, or else a StepError."""
        for of_size in self._plain:
            try:
                amounts = of_size(g, middle)(t, state)
                if abs(sum(amounts)) < math.inf:
                    return amounts
            except (ArithmeticError, ValueError):
                pass
        try:
            amounts = self._limit_in_state(g, middle, _Wide(t), state)
        except (ArithmeticError, ValueError) as error:
            if not self.model.may_have_limits:
                raise self.guard.blamed(error, t, state) from None
            amounts = self._beyond_a_fault(g, middle, t, state, error)
        for k, amount in enumerate(amounts):
            if not abs(amount) < math.inf:
                raise self.guard.undefined(k, t, f"is {amount}")
        return amounts

    def _beyond_a_fault(self, g, middle, t, state, error):
        try:
            near, far = (self._limit_in_state(g, middle, u, state) for u in _nudged(t, middle))
        except (ArithmeticError, ValueError):
            raise self.guard.blamed(error, t, state) from None
        for k, (a, b) in enumerate(zip(near, far)):
            if not abs(a) < math.inf or abs(a) > abs(b) * (1 + 1 / _FAR) + _UNDERFLOW:
                self.pole = k, t
                if not self.bridges_poles or t == middle:
                    raise self._infinite(k, t)
                # The error falls as the step does, if and only if the integral is finite.
                return self.amounts(g, middle, middle, state)
        return near

    def blaming_poles(self, course):
        """The same steps; but if they end with an error at a pole, the pole is the cause."""
        try:
            yield from course
        except StepError as error:
            if self.pole and abs(self.pole[1] - (error.time or 0)) <= _SAME * self.pole[1]:
                raise self._infinite(*self.pole) from None
            raise

    def _infinite(self, flow, t):
        return self.guard.undefined(flow, t, f"has a rate that is infinite at t = {float(t):.6g}")

    def _limit_in_state(self, g, middle, t, state):
        """S·I/N tends to 0 whichever of S, I and R empties first. I/N has no such limit."""
        evaluate = self._wide()(g, middle)

        def at(entries):
            return [_Wide(q).narrowed() for q in evaluate(t, list(map(_Wide, entries)))]

        try:
            return at(state)
        except (ArithmeticError, ValueError):
            if all(state):
                raise
            size = len(state)
            orders = ([1] * size, range(1, size + 1), range(size, 0, -1))
            first, *others = (
                at(x or _Wide(1, -_NUDGE * k) for x, k in zip(state, order)) for order in orders
            )
            gaps = (
                abs(a - b) <= _SAME * abs(a) + _UNDERFLOW
                for other in others
                for a, b in zip(first, other)
            )
            if not all(gaps):
                raise
            return first


def _nudged(t, middle):
    """Two times within the step: one that only rounding parts from t, and one further off."""
    if not t:
        return _Wide(1, -2 * _NUDGE), _Wide(1, -_NUDGE)
    nudge = number(t) * (_NUDGE_IN_TIME if t <= middle else -_NUDGE_IN_TIME)
    return _Wide(t + nudge), _Wide(t + _FAR * nudge)


_FIRST_STEP = 1e-5  # of the time span
_SAFETY = 0.85  # a step aims at this share of the longest that its error would allow
_MOST_GROWTH = 5
_MOST_SHRINKING = 0.2
_MEMORY = 0.7  # the error that sets the next step falls by at most this factor in one step
_NEGLIGIBLE = 0.01  # unless it is this far below an error that allows the most growth
_AIMED_SHARE = 0.95  # after an overdraft, a step aims to take this much of the compartment
_ASSUMED_SHARE = 4  # for a fault that is not an overdraft
_MOST_RETREAT = 0.1
_PROBING = 1.05  # the ceiling that a fault has set rises by this factor with each step
_FILLED = 1e-12  # of the largest compartment


class _Tolerance:
    """Errors are relative, however small a compartment is, because a trough decides what follows.

    Only one that is filling from 0 is measured against a floor, since its first values cannot be
    relatively accurate. It keeps that until it is above it, or one step has not needed it. While
    all are empty, the steps that were tried give the scale for the floor.
    """

    def __init__(self, rtol, atol, state):
        self.rtol, self.least = rtol, [own + _UNDERFLOW for own in atol]
        self.floors, self.scale = list(self.least), _ZERO
        self.filling = {i for i, x in enumerate(state) if x == 0}
        self.errors = ()

    def ratios(self, state, new, errors, is_short):
        """Each error, against what is allowed. Only a short step may begin to fill roughly."""
        rtol = self.rtol
        if self.filling:
            if not any(state):
                self.scale = max(self.scale, *new)
            rough, self.errors = rtol * (_FILLED * max(self.scale, *new)), errors
            for i in self.filling:
                self.floors[i] = self.least[i] + rough if is_short or state[i] else self.least[i]
        return [
            abs(error) / (floor + rtol * abs(x if x > y else y))
            for error, floor, x, y in zip(errors, self.floors, state, new)
        ]

    def accept(self, state, new):
        if self.filling:
            filled, errors = _FILLED * max(self.scale, *new), self.errors or new
            for i in list(self.filling):
                is_accurate = state[i] and abs(errors[i]) < self.rtol * new[i]
                if is_accurate or new[i] > filled:
                    self.filling.remove(i)
                    self.floors[i] = self.least[i]
        if _ZERO in new:
            self.filling.update(i for i, x in enumerate(new) if x == 0)


class _Controller:
    """`dt` is the step that accuracy allows, and `ceiling` the one that the last fault allows."""

    def __init__(self, error_order, span):
        self.exponent, self.first = -1 / error_order, span * _FIRST_STEP  # error ∝ size^order
        self.tiny = (_SAFETY / _MOST_GROWTH) ** error_order  # an error that allows the most growth
        self.restart()

    def restart(self):
        self.dt, self.ceiling, self.recent = self.first, math.inf, 0.0

    def next_size(self, left):
        """Of the time `left` to the next stop it leaves no sliver."""
        size = self.dt if self.dt < self.ceiling else self.ceiling
        return left if size >= left else size if 2 * size <= left else left / 2

    def fault(self, size, share):
        # The share that a stage takes of a compartment is proportional to the step.
        retreat = max(_AIMED_SHARE / (share or _ASSUMED_SHARE), _MOST_RETREAT)
        self.dt = self.ceiling = size * retreat

    def reject(self, size, ratio):
        self.dt = size * max(_MOST_SHRINKING, _SAFETY * ratio**self.exponent)

    def accept(self, size, ratio):
        """Returns the factor by which accuracy would change this step."""
        # An estimate that has just passed through 0 would invite a step that is too long.
        recent = _MEMORY * self.recent
        if ratio > recent or ratio < _NEGLIGIBLE * self.tiny:
            recent = ratio
        factor = _SAFETY * recent ** self.exponent if recent > self.tiny else _MOST_GROWTH
        was_cut_short = size < self.dt and factor > 1
        self.dt = max(self.dt, size * factor) if was_cut_short else size * factor
        self.recent, self.ceiling = recent, self.ceiling * _PROBING
        return factor


# These are shares of the time.
_SHORTEST = 4 * _EPSILON  # below which a step has collapsed
_RESOLVED = 1000 * _EPSILON  # above which a step has recovered
_REFILLING = 1e-6  # a compartment that was let run dry is not so again within this

_MAX_ADAPTIVE_STEPS = 1_000_000
_STEPS_FOR_A_JUMP = 10_000  # which a jump or an event adds to a budget that is renewed


def _lives(state, slope):
    """How long each compartment that falls would last at this slope."""
    return {i: x / -rise for i, (x, rise) in enumerate(zip(state, slope)) if rise < 0 <= x}


def _net_euler(state, slope, size):
    """What does not outlast this step ends at exactly 0."""
    lives = _lives(state, slope)
    return [
        x * (1 - size / max(lives[i], size)) if i in lives else x + size * rise
        for i, (x, rise) in enumerate(zip(state, slope))
    ]


class _AdaptiveRun:
    """Accepts a step only if it is accurate, and no stage took more than a compartment held."""

    def __init__(self, run, rtol, atol, max_steps):
        """A budget of steps that the caller has given is not renewed."""
        self.compartments, self.slope = run.model.compartments, run.rates.slope
        self.trial, self.error_order = run.embedded_trial, run.method.order
        self.max_steps = self.budget = max_steps or _MAX_ADAPTIVE_STEPS
        self.rtol, self.atol, self.is_renewed = rtol, atol, not max_steps
        self.switches = run.model.switches and run.model.switches(run.values, run.rates)
        self.accepted = self.inaccurate = self.faulty = self.held_back = 0
        self.worst = 0  # the compartment that last shortened the step
        self.fault = None
        self.restarted = False
        self.passed = {}  # when each compartment last reached 0 or left it

    def begin(self, state, span):
        self.tolerance = _Tolerance(self.rtol, self.atol, state)
        self.control, self.span = _Controller(self.error_order, span), span
        self.shortest = span * _EPSILON**4

    def renew(self):
        """Each dose starts the fast part anew, and years of them must not use up the budget."""
        self.budget += _STEPS_FOR_A_JUMP if self.is_renewed else 0

    def step_towards(self, t, end, state):
        """The time and the state after one accepted step."""
        control, step = self.control, None
        while step is None:
            if control.dt < _SHORTEST * t or control.dt < self.shortest:
                step = self._past_a_collapse(t, end, state)
            else:
                step = self._attempt(t, control.next_size(end - t), end, state)
        return end if step[0] >= end - t else t + step[0], step[1]

    def _attempt(self, t, size, end, state):
        """The length of the step and the next state, or None if it is rejected."""
        if self.accepted + self.inaccurate >= self.budget:
            raise self._exhausted(t)
        control, taken = self.control, size
        try:
            new, errors = self.trial(t, size, state)
            ratios = self.tolerance.ratios(state, new, errors, size <= control.first)
            ratio = max(ratios)
        except StepError as fault:
            self.faulty += 1
            self.fault, self.worst = fault, self.compartments.index(fault.compartment)
            control.fault(size, fault.share)
            return None
        if not ratio <= 1:
            self.inaccurate += 1
            self.fault, self.worst = None, ratios.index(ratio)
            control.reject(size, ratio)
            return None
        self.accepted += 1
        self.held_back += control.ceiling <= control.dt and size != end - t
        self.restarted = self.restarted and size < _RESOLVED * t
        self.tolerance.accept(state, new)
        if control.accept(size, ratio) < 1:
            self.worst = ratios.index(ratio)
        return taken, new

    def _past_a_collapse(self, t, end, state):
        """Steps have become too short for time to resolve. Raises, unless the cause is plain."""
        step = self._net_step(t, end, state)
        # What empties at a stop may, within the tolerance, seem to do so a moment before it.
        is_overdrawn = self.fault is not None and not state[self.worst]
        if not step and is_overdrawn and end - t <= min(self.tolerance.rtol, _REFILLING) * t:
            step = end - t, state
        if step:
            self.accepted, self.fault = self.accepted + 1, None
            self.tolerance.accept(state, step[1])
        elif self.restarted or self.fault:
            raise self._collapsed(t, state)
        else:  # something tiny has begun to fill faster than time can be resolved
            self.tolerance.filling, self.restarted = set(range(len(state))), True
        self.control.restart()
        return step

    def _net_step(self, t, end, state):
        """A very short Euler step, in which a compartment reaches 0 or leaves it.

        One that has reached 0 may stay there or be driven below; that is for the next step to see.
        One that is at 0 may lose something, if it gains more.
        """
        try:
            slope = self.slope((t + end) / 2, t, state)
        except StepError:
            return None
        lives = _lives(state, slope)
        which = min(lives, key=lives.__getitem__, default=None)
        size = _EMPTYING * max(t, _EPSILON * end)
        if which is not None and lives[which] <= size:
            size = lives[which]
        elif self.fault and not state[self.worst] and slope[self.worst] > 0:
            which = self.worst
        else:
            return None
        if not size or (which in self.passed and t - self.passed[which] <= _REFILLING * t):
            return None
        self.passed[which] = t
        return size, _net_euler(state, slope, size)

    def counts(self):
        return {
            "steps": self.accepted,
            "rejected_for_accuracy": self.inaccurate,
            "rejected_for_positivity": self.faulty,
            "held_by_positivity": self.held_back,
        }

    def _exhausted(self, t):
        name = self.compartments[self.worst]
        message = (
            f"{name} has forced {self.budget:,} steps by t = {float(t):.6g}. The model may be "
            "stiff: loosen the tolerances, or raise max_steps"
        )
        return StepError(message, name, t)

    def _collapsed(self, t, state):
        name, value = self.compartments[self.worst], float(state[self.worst])
        cause = self.fault or f"{name}, which is {value:.6g}, changes too fast to follow"
        message = f"the step has collapsed at t = {float(t):.6g}, because {cause}"
        return self.fault.reworded(message, t) if self.fault else StepError(message, name, t)


_INFINITY = math.inf
_DEFAULT_RTOL = "1e-6"
_TIGHTEST_RTOL = 20 * _EPSILON
_MAX_FIXED_STEPS = 100_000_000
_ADVICE_TRIES = 60  # shorter steps that are tried after a fault
_ADVICE_WORK = 400_000  # evaluations of ten flows that one of those tries may take
_ADVICE_MARGIN = 1.1
_ADVICE_MOST_SHRINKING = 1e6


class _Run:
    """A model with its parameters and start, and a method. Without `check` it may go negative."""

    is_cut_short = False  # does it stop for a last row, at a time that is not the model's end?

    def __init__(self, model, method, initial, parameters, check):
        self.model, self.method, self.check = model, method, check
        guard, self.stages = _Guard(model.compartments, model.flows), method.stages
        given = {name: number(value) for name, value in (parameters or {}).items()}
        self.values = _merged(model.defaults, given, "parameter")
        self.clock = model.clock and model.clock(self.values, dict(parameters or {}))
        try:
            self.rates = _Rates(model, self.values, guard, check)
            is_whole = initial is not None and not hasattr(initial, "keys")
            defaults = () if is_whole else model.initial(self.values)
        except ArithmeticError as error:
            raise ValueError(f"these parameters leave a constant undefined ({error})") from None
        self.start = tuple(map(number, _start(model.compartments, defaults, initial)))
        for name, value in (*self.values.items(), *zip(model.compartments, self.start)):
            if not abs(value) < math.inf or (check and value < 0 and name not in self.values):
                raise ValueError(f"{name} cannot start at {value}")

    def stops(self, t_end, times=None, adaptive=False):
        """For a run from the start."""
        end = _end_of(t_end)
        if self.clock:
            self.clock.wind(t_end, self.is_cut_short)
        return self.stops_ahead(end, times, adaptive)

    def stops_ahead(self, t_end, times, adaptive):
        self.jumps = {*self.model.jumps(), *(self.clock.jumps() if self.clock else ())}
        stops = _stops(t_end, times, list(self.jumps))
        return stops

    def course(self, stops, dt, adaptive, keeps_all=False):
        """The start, and then the end of each step: of `dt`, unless it is `adaptive`."""
        t, check, state = number(0), self.check, self.start
        yield t, state, 0 if stops[0][0] else stops[0][1]
        if adaptive is None:
            for t, size, end, wanted in _fixed_steps(dt, stops):
                new = self.advance(t, size, state, check)[0]
                state = new
                yield end, state, wanted
            return
        adaptive.begin(state, stops[-1][0])
        for end, wanted in stops:
            while t < end:
                later, new = adaptive.step_towards(t, end, state)
                t, state = later, new
                yield t, state, wanted if t == end else 0
            if self.model.has_jumps and end in self.jumps:
                adaptive.renew()

    def adaptive(self, rtol, atol, max_steps=None):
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

    def advance(self, t, dt, state, check):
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

    def embedded_trial(self, t, dt, state):
        new, vectors = self.advance(t, dt, state, self.check)
        return new, self.method.error(*vectors)

    def step(self, t, dt):
        t, dt = number(t), _positive_step(dt)

        def attempt(dt):
            return tuple(self.advance(t, dt, self.start, self.check)[0])

        try:
            return attempt(dt)
        except StepError as error:
            raise self._with_advice(error, dt, attempt, 0) from None

    def solve(self, t_end, times, *, dt, default_dt, rtol, atol, max_steps, statistics):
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

            def attempt(dt):
                return self._rows(self.course(stops, dt, None), False, {})

            raise self._with_advice(error, min(dt, t_end), attempt, t_end) from None

    def _rows(self, course, keeps_all, counts):
        states = []
        times, steps = [], 0
        for steps, (t, state, wanted) in enumerate(course):
            for _ in range(keeps_all or wanted):
                times.append(t)
                states.append(tuple(state))
        counts.update(steps=steps)
        return times, states

    def _with_advice(self, error, dt, attempt, span):
        """Add to an error a shorter step, which `attempt` has shown to work."""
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


# A line (a, b, d) is (a·t + b)/d, in integers with d > 0. A number or a time has a = 0.
_START = (0, 0, 1)
_MOST_INSTANTS = 1_000_000  # of one timer, or of one entry of an event's times
_FIRST_INSTANTS = 1000  # after these, a timer that is on its way past that limit is refused


def _exactly(value, stated=None):
    """A float is its shortest decimal, unless it is the float of what the model states."""
    if hasattr(value, "denominator"):
        return 0, int(value.numerator), int(value.denominator)
    if stated and number(value) in (number(stated[1]) / stated[2], _instant(stated)[0]):
        return stated
    digits, _, exponent = str(number(value)).partition("e")
    whole, _, decimals = digits.partition(".")
    top, power = int(whole + decimals), int(exponent or 0) - len(decimals)
    return (0, top * 10**power, 1) if power > 0 else (0, top, 10**-power)


def _reduced(time):
    _, common, rest = time
    while rest:
        common, rest = rest, common % rest
    return 0, time[1] // common, time[2] // common


def _instant(time):
    """The nearest number, and the nearest to what is left over. Equal times give equal pairs."""
    if number is not float:
        _, top, bottom = _reduced(time)
        return number(top) / bottom, 0
    _, top, bottom = time
    nearest = top / bottom
    p, q = nearest.as_integer_ratio()
    return nearest, (top * q - p * bottom) / (bottom * q)


def _level(value):
    return number(value[1]) if value[2] == 1 else _instant(value)[0]


def _sum(x, y, sign=1):
    return x[0] * y[2] + sign * y[0] * x[2], x[1] * y[2] + sign * y[1] * x[2], x[2] * y[2]


def _is_before(x, y):
    return x[1] * y[2] < y[1] * x[2]


class _Readings(dict[int, float]):
    """The value of each timer that has one."""

    def __missing__(self, k):
        raise ValueError("a formula of time has no value")


class _Exact:
    """Formulas, for one set of parameters. `given` has some as a caller gave them.

    `fractions` has the stated values that their floats do not stand for. None is undefined.
    """

    def __init__(self, values, given, fractions):
        self.values, self.given, self.fractions = values, given, fractions
        self.known = {}
        self.now, self.is_after = _START, False
        self.ends = None

    def value(self, formula, now=_START, is_after=False):
        """At an instant or just after it. Up to `ends`, no comparison or floor in it changes."""
        self.now, self.is_after, self.ends = now, is_after, None
        lines = []
        for operation, *parts in formula:
            if operation in ("t", "number", "parameter", "rounded"):
                lines.append(self._leaf(operation, parts))
            elif operation == "if":
                test, then, otherwise = (lines[k] for k in parts)
                lines.append(test and (then if test[1] else otherwise))
            else:
                operands = [lines[k] for k in parts]
                lines.append(self._result(operation, *operands) if all(operands) else None)
        line = lines[-1]
        return (
            (0, line[0] * now[1] + line[1] * now[2], line[2] * now[2]) if line and line[0] else line
        )

    def _leaf(self, operation, parts):
        if operation in ("t", "number"):
            return (0, *parts) if parts else (1, 0, 1)
        (key,) = parts
        if key not in self.known:
            try:
                value = (
                    key(self.values)
                    if operation == "rounded"
                    else self.given.get(key, self.values[key])
                )
                self.known[key] = _exactly(value, self.fractions.get(key))
            except (ArithmeticError, ValueError):
                self.known[key] = None
        return self.known[key]

    def _result(self, operation, x, y=_START):
        a, b, d = x
        if operation == "+":
            return _sum(x, y)
        if operation == "*":  # at most one of the two has a slope
            return a * y[1] + b * y[0], b * y[1], d * y[2]
        if operation == "1/":
            return (0, d if b > 0 else -d, abs(b)) if b else None
        if operation == "floor":
            whole = (a * self.now[1] + b * self.now[2]) // (d * self.now[2])
            whole -= self._side(a, b - whole * d) < 0
            self._side(a, b - (whole + (a > 0)) * d)  # where it ends
            return 0, whole, 1
        side = self._side(*_sum(x, y, -1)[:2])
        holds = side > 0 if operation == ">" else side >= 0 if operation == ">=" else not side
        return 0, int(holds), 1

    def _side(self, a, b):
        """A number with the sign of a·t + b. Just after its root, that is the sign of a."""
        value = a * self.now[1] + b * self.now[2]
        if a * value < 0:
            root = (0, -b, a) if a > 0 else (0, b, -a)
            self.ends = root if self.ends is None or _is_before(root, self.ends) else self.ends
        return value or (a if self.is_after else 0)

    def changes(self, timer, begin, end):
        """`begin` and each instant at which a timer changes, with its value there and after."""
        now, before, count = begin, None, 0
        while True:
            at, after = (
                x and _level(x) for x in (self.value(timer, now), self.value(timer, now, True))
            )
            following = self.ends
            if not count or not before == at == after:
                yield now, at, after
            if following is None or _is_before(end, following):
                return
            if count > _FIRST_INSTANTS:
                gone, span = _sum(now, begin, -1), _sum(end, begin, -1)
                later = count - _FIRST_INSTANTS
                if later * span[1] * gone[2] > _MOST_INSTANTS * gone[1] * span[2]:
                    raise ValueError(
                        f"a floor or mod jumps more than the limit of {_MOST_INSTANTS:,} times"
                    )
            now, before, count = following, after, count + 1


_MOST_BITS_SET = 512  # a longer value, such as 0.9 to the 100th, goes on as its nearest number


class _Entry:
    """An event is due, or a timer takes one value and then another; or else the run ends."""

    __slots__ = ("after", "at", "event", "instant", "time", "timer")

    def __init__(self, time, event=-1, timer=-1, at=None, after=None):
        self.time, self.instant = time, _instant(time)
        self.event, self.timer, self.at, self.after = event, timer, at, after


class _Clock:
    """A timer is a comparison or a floor that is piecewise linear in t. `readings` has each value.

    Each of the `timers` has its formula, whether steps land on it, and whether events may move it.
    Each of the `repetitions` has an event's position and name, its period, its end and its times.
    """

    def __init__(self, stated, timers, repetitions, t_end, refusals=()):
        self.refusals = refusals
        self.stated, self.timers, self.repetitions, self.t_end = stated, timers, repetitions, t_end
        self.retimed = {k for k, (*_, is_retimed) in enumerate(timers) if is_retimed}

    def wind(self, t_end, is_cut_short=False):
        """An event at t_end does not fire, unless the run only stops there for a last row."""
        self.end, self.exact = _exactly(t_end, self.t_end), self.stated
        self.is_cut_short = is_cut_short
        self._require_near_offsets(_START)
        entries = [_Entry(self.end)]
        for event, *repetition in self.repetitions:
            entries += [_Entry(time, event) for time in self._times(*repetition)]
        for k in range(len(self.timers)):
            entries += self._changes(k, _START)
        self.timetable = _latest_first(entries)
        self.restart()

    def restart(self):
        self.exact, self.ahead, self.readings = self.stated, list(self.timetable), _Readings()
        self.passing = []  # those of the present instant, if it is one
        self.changed = set()  # the timers that were read since a run last emptied this
        self.is_after = self.is_over = False

    def _require_near_offsets(self, begin):
        for at_the_end, formula, words in self.refusals:
            is_far = (self.exact.value(at_the_end, self.end) or _START)[1]
            for time, _, after in self.exact.changes(formula, begin, self.end) if is_far else ():
                if after and _is_before(time, self.end):
                    raise ValueError(words)

    def _times(self, name, every, until, at):
        period, last, *firsts = (
            self.exact.value(f) if f else self.end for f in (every, until, *at)
        )
        if not (period and last and all(firsts)):
            raise ValueError(f"a time of {name} is undefined")
        last, times = last if _is_before(last, self.end) else self.end, []
        for first in filter(None, firsts):
            turns = self._turns(name, first, period, last) if every else range(1)
            times += [_sum(first, period, k) for k in turns]
        inside = (t for t in times if t[1] >= 0 and not _is_before(last, t))
        return [t for t in inside if self.is_cut_short or _is_before(t, self.end)]

    def _turns(self, name, first, period, last):
        """The k for which first + k·period lies from 0 to the last time."""
        if period[1] > 0:
            before = first[1] * period[2] // (first[2] * period[1])
            _, top, bottom = _sum(last, first, -1)
            turns = range(max(-before, 0), top * period[2] // (bottom * period[1]) + 1)
            if turns.stop - turns.start <= _MOST_INSTANTS + 1:
                return turns
        limit = f"the limit of {_MOST_INSTANTS:,} times"
        raise ValueError(f"{name} would fire more than {limit}; raise every")

    def _changes(self, k, begin):
        changes = self.exact.changes(self.timers[k][0], begin, self.end)
        return [_Entry(time, -1, k, at, after) for time, at, after in changes]

    def jumps(self):
        """The times ahead that steps must land on."""
        return [e.instant[0] for e in self.ahead if e.timer < 0 or self.timers[e.timer][1]]

    def _now(self, t):
        return self.passing[0].time if self.passing else _exactly(t)

    def value(self, formula, t):
        """Of what an event sets."""
        found = self.exact.value(formula, self._now(t), self.is_after)
        found = found and _reduced(found)
        if found and found[1].bit_length() + found[2].bit_length() > _MOST_BITS_SET:
            return _exactly(_instant(found)[0])
        return found


def _latest_first(entries):
    return sorted(entries, key=lambda entry: entry.instant, reverse=True)


def _run(initial, parameters, check):
    return _Run(_TheModel, _TheMethod, initial, parameters, check)


def step(t, state, dt, *, parameters=None, check=True):
    """The state at t + dt. The step should not straddle a jump in a rate; solve() sees to that."""
    return _run(state, parameters, check).step(t, dt)


def solve(
    t_end=T_END, dt=None, initial=None, *, parameters=None, check=True,
    rtol=None, atol=None, times=None, max_steps=None, statistics=None,
):
    """Run from t = 0, and return (times, states): for every step, or for the `times` given.

    With `rtol` or `atol` the step adapts. With `dt` it is fixed. With neither it is MAX_DT, where
    there is one. `parameters` and `initial` override values by name. A dict given as `statistics`
    receives the counts of steps. Raises StepError rather than return a negative value.
    """
    return _run(initial, parameters, check).solve(
        t_end, times, dt=dt, default_dt=MAX_DT, rtol=rtol, atol=atol,
        max_steps=max_steps, statistics=statistics,
    )
