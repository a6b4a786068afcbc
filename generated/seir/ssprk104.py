# Generated as seir/ssprk104.py by `symseir generate`. Do not edit.
# The template is python.py.jinja.
"""A stepper in plain Python: see step() and solve().

Proved: with these parameters and starting values, every stage stays non-negative up to T_END
for any step up to MAX_DT. Every stage is also checked as it runs, so other values give either a
non-negative run or an error. See derivation.md.
"""

import math

number = float  # every constant passes through here, so the same source runs at any precision

TITLE = "seir by SSPRK(10,4)"
DESCRIPTION = "SEIR with relapse, media-damped incidence and time-varying recruitment"
COMPARTMENTS = ("S", "E", "I", "R")
PARAMETERS = {
    "mu": number("0.05"),
    "sigma": number("0.25"),
    "gamma": number("0.1867"),
    "delta": number("0.011"),
    "kappa": number("0.05"),
    "nu": number("0.0115"),
    "eta": number("0.001"),
}
T_END = number("1000")
MAX_DT = number("20.0")


def _initial(parameters):
    return (number("0.7"), number("0.1"), number("0.2"), 0)


INITIAL = tuple(map(number, _initial(PARAMETERS)))


def _jumps(parameters):
    """The times at which a rate jumps or kinks. Steps land on them."""
    return []


def _round_off():
    """The spacing of numbers near 1, whatever `number` is."""
    spacing = number(1)
    while 1 + spacing / 2 > 1:
        spacing /= 2
    return spacing


_EPSILON = _round_off()
# A share this little above 1 is round-off at a step equal to the bound, and counts as 1.
_WHOLE = 1 + number(2) ** -48
_UNDERFLOW = number("1e-300")
# A flow that is proved ≥ 0 counts as 0 if rounding leaves it this little below, against the total.
_NOISE = 4096 * _EPSILON

# Each flow: its name in the block below, its label, and what it does to which compartment.
_FLOWS = (
    ("q1", "-> S", ((0, 1),)),
    ("q2", "S -> E", ((0, -1), (1, 1))),
    ("q3", "E -> I", ((1, -1), (2, 1))),
    ("q4", "I -> R", ((2, -1), (3, 1))),
    ("q5", "R -> I", ((3, -1), (2, 1))),
    ("q6", "S ->", ((0, -1),)),
    ("q7", "E ->", ((1, -1),)),
    ("q8", "I ->", ((2, -1),)),
    ("q9", "R ->", ((3, -1),)),
)
_ZERO, _INFINITY = number(0), math.inf  # Python compares two floats faster than a float and an integer


class StepError(ArithmeticError):
    """A step cannot be taken without a negative or undefined value."""

    def __init__(self, message, compartment=None, time=None, share=None):
        super().__init__(message)
        self.compartment, self.time, self.share = compartment, time, share


def _block(parameters, check):
    mu = parameters["mu"]
    sigma = parameters["sigma"]
    gamma = parameters["gamma"]
    delta = parameters["delta"]
    kappa = parameters["kappa"]
    nu = parameters["nu"]
    eta = parameters["eta"]
    k1 = number("2") / math.pi

    def block(t, middle, g, state):
        """One forward Euler step of size g. Each flow moves as one amount."""
        (S, E, I, R) = state
        q1 = g * (kappa * (k1 * math.atan(t) + (math.sin(t) / t if t != 0 else number("1"))))  # -> S
        if q1 < _ZERO and -q1 <= _NOISE * sum(state):
            q1 = _ZERO
        q2 = g * (nu * I * S * math.exp(-eta * I))  # S -> E
        q3 = g * (sigma * E)  # E -> I
        q4 = g * (gamma * I)  # I -> R
        q5 = g * (delta * R)  # R -> I
        q6 = g * (mu * S)  # S ->
        q7 = g * (mu * E)  # E ->
        q8 = g * (mu * I)  # I ->
        q9 = g * (mu * R)  # R ->
        S_left = S - (q2 + q6)
        E_left = E - (q3 + q7)
        I_left = I - (q4 + q8)
        R_left = R - (q5 + q9)
        if not (S_left >= _ZERO and E_left >= _ZERO and I_left >= _ZERO and R_left >= _ZERO) and check:
            return _settle(t, state, (q1, q2, q3, q4, q5, q6, q7, q8, q9))
        return (
            S_left + q1,
            E_left + q2,
            I_left + (q3 + q5),
            R_left + q4,
        )

    block.in_line = _in_line(parameters) if _IN_LINE else lambda *_: None
    return block


def _advance(block, t, dt, u1):
    """One step in Shu–Osher form: each stage is a convex combination of Euler steps."""
    g, middle = dt / 6, t + dt / 2
    e1 = block(t, middle, g, u1)
    e2 = block(t + g, middle, g, e1)
    e3 = block(t + 2 * g, middle, g, e2)
    e4 = block(t + 3 * g, middle, g, e3)
    e5 = block(t + 4 * g, middle, g, e4)
    u6 = (
        (3 * u1[0] + 2 * e5[0]) / 5,
        (3 * u1[1] + 2 * e5[1]) / 5,
        (3 * u1[2] + 2 * e5[2]) / 5,
        (3 * u1[3] + 2 * e5[3]) / 5,
    )
    e6 = block(t + 2 * g, middle, g, u6)
    e7 = block(t + 3 * g, middle, g, e6)
    e8 = block(t + 4 * g, middle, g, e7)
    e9 = block(t + 5 * g, middle, g, e8)
    e10 = block(t + dt, middle, g, e9)
    u11 = (
        (u1[0] + 9 * e5[0] + 15 * e10[0]) / 25,
        (u1[1] + 9 * e5[1] + 15 * e10[1]) / 25,
        (u1[2] + 9 * e5[2] + 15 * e10[2]) / 25,
        (u1[3] + 9 * e5[3] + 15 * e10[3]) / 25,
    )
    return u11, (u1, e1, e2, e3, e4, e5, e6, e7, e8, e9, e10)


def _settle(t, state, amounts):
    """An Euler step in which some compartment would lose all that it holds, or more."""
    moves = [[(i, change * q) for i, change in flow[2]] for q, flow in zip(amounts, _FLOWS)]
    taken = [0] * len(state)
    for flow, changes in zip(_FLOWS, moves):
        for i, moved in changes:
            if not abs(moved) < math.inf:
                raise _undefined(flow, t, f"is {moved}")
            taken[i] -= min(moved, 0)
    shares = {
        i: taken[i] / held if held > 0 else math.inf
        for i, held in enumerate(state)
        if not taken[i] <= held * _WHOLE + _UNDERFLOW
    }
    if shares:
        i = max(shares, key=shares.get)
        name, label = COMPARTMENTS[i], min(zip(moves, _FLOWS), key=lambda m: dict(m[0]).get(i, 0))[1][1]
        raise StepError(
            f"{name} would go negative at t = {float(t):.6g}: it holds {float(state[i]):.6g} and "
            f"would lose {float(taken[i]):.6g}, most of it through {label}",
            name, t, shares[i],
        )
    result = [held - min(lost, held) for held, lost in zip(state, taken)]
    for changes in moves:
        available = [state[i] / taken[i] for i, moved in changes if moved < 0]
        for i, moved in changes:
            result[i] += max(moved, 0) * min([1, *available])
    return result


def _undefined(flow, t, fault):
    name = COMPARTMENTS[flow[2][0][0]]
    return StepError(f"{name} has no value at t = {float(t):.6g}: the flow {flow[1]} {fault}", name, t)


def _checked_step(block, t, dt, state, check):
    try:
        found = block.in_line(t, dt, state)
    except (ArithmeticError, ValueError):
        found = None
    try:
        new, parts = found or _advance(block, t, dt, state)
    except StepError:
        raise
    except (ArithmeticError, ValueError) as error:
        trace = error.__traceback__
        while trace.tb_next and trace.tb_frame.f_code.co_name != "block":
            trace = trace.tb_next
        failed = [flow for flow in _FLOWS if flow[0] not in trace.tb_frame.f_locals]
        raise _undefined((failed or _FLOWS)[0], t, f"is undefined ({error})") from None
    for value in new:
        if not (value >= _ZERO and value < _INFINITY) and (check or not abs(value) < _INFINITY):
            name = COMPARTMENTS[new.index(value)]
            raise StepError(f"{name} becomes {float(value):.6g} at t = {float(t + dt):.6g}", name, t)
    return new, parts


def _prepare(state, parameters, check):
    values = _merged(PARAMETERS, {k: number(v) for k, v in (parameters or {}).items()}, "parameter")
    try:
        block, start = _block(values, check), _start(state, values)
    except ArithmeticError as error:
        raise ValueError(f"these parameters leave a constant undefined ({error})") from None
    state = tuple(map(number, start))
    for name, value in (*values.items(), *zip(COMPARTMENTS, state)):
        if not abs(value) < math.inf or (check and value < 0 and name not in values):
            raise ValueError(f"{name} cannot start at {value}")
    return block, state, values


def _positive(dt):
    if not dt > 0:
        raise ValueError(f"dt must be greater than 0, not {dt}")
    return number(dt)


def _with_advice(error, dt, attempt, span):
    """Add to an error a shorter step, which `attempt` has shown to work."""
    advice, share = "no shorter step that was tried works", error.share
    for _ in range(60):
        dt = number(f"{float(dt / min(max(2, 1.1 * (share or 0)), 1e6)):.1e}")
        if not dt * 40000 > span:
            break
        try:
            attempt(dt)
            advice = f"a step of {float(dt):g} works"
            break
        except StepError as again:
            share = again.share
    return StepError(f"{error}; {advice}", error.compartment, error.time, error.share)


def step(t, state, dt, *, parameters=None, check=True):
    """The state at t + dt. The step should not straddle a jump in a rate; solve() sees to that."""
    block, state, _ = _prepare(state, parameters, check)
    t, dt = number(t), _positive(dt)

    def attempt(dt):
        return tuple(_checked_step(block, t, dt, state, check)[0])

    try:
        return attempt(dt)
    except StepError as error:
        raise _with_advice(error, dt, attempt, 0) from None


def solve(
    t_end=T_END, dt=None, initial=None, *, parameters=None, check=True,
    rtol=None, atol=None, times=None, max_steps=None, statistics=None,
):
    """Run from t = 0, and return (times, states): for every step, or for the `times` given.

    With `rtol` or `atol` the step adapts. With `dt` it is fixed. With neither it is MAX_DT, where
    there is one. `parameters` and `initial` override values by name. A dict given as `statistics`
    receives the counts of steps. Raises StepError rather than return a negative value.
    """
    block, state, values = _prepare(initial, parameters, check)
    t_end = number(t_end)
    stops, counts = _stops(t_end, times, values), {} if statistics is None else statistics
    first = ([number(0)], [state]) if times is None or (0, True) in stops else ([], [])
    if dt is not None and (rtol is not None or atol is not None):
        raise ValueError("give either dt or tolerances, not both")
    if dt is None and (rtol is not None or atol is not None or not (MAX_DT or math.inf) < math.inf):
        rtol, atol = number("1e-6" if rtol is None else rtol), number(atol or 0)
        if not (20 * _EPSILON <= rtol < 1 and 0 <= atol < math.inf):
            raise ValueError(f"rtol must be from {float(20 * _EPSILON):.0e} to 1, and atol 0 or more")
        steps = _adaptive_steps(block, state, stops, check, rtol, atol, max_steps or 1_000_000, counts)
        kept = [(t, tuple(now)) for t, now, wanted in steps if wanted or times is None]
        return first[0] + [t for t, _ in kept], first[1] + [now for _, now in kept]
    dt = _positive(MAX_DT if dt is None else dt)
    if t_end > dt * (max_steps or 100_000_000):
        raise ValueError(f"a step of {dt} needs more than the limit of {max_steps or 100_000_000:,} steps")

    def attempt(dt, keep_all=False):
        (times, states), now, count = map(list, first), state, 0
        for t, size, end, wanted in _fixed_steps(dt, stops):
            now = _checked_step(block, t, size, now, check)[0]
            count += 1
            if keep_all or wanted:
                times.append(end)
                states.append(tuple(now))
        counts.update(steps=count)
        return times, states

    try:
        return attempt(dt, times is None)
    except StepError as error:
        raise _with_advice(error, min(dt, t_end), attempt, t_end) from None


_D1 = number(41) / 300
_D2 = number("0.07")
_D3 = number(-89) / 300
_D4 = number(-289) / 300
_D5 = number("0.344")
_D6 = number(451) / 300
_D7 = number(251) / 300
_D8 = number("-0.13")
_D9 = number(-419) / 300
_D10 = number("0.56")
_ERROR_ORDER = 4


def _trial(block, t, dt, state, check):
    """A step, and its difference from an embedded method of order 3."""
    new, (u1, e1, e2, e3, e4, e5, e6, e7, e8, e9, e10) = _checked_step(block, t, dt, state, check)
    return new, (
        _D1 * (e1[0] - u1[0]) + _D2 * (e2[0] - u1[0]) + _D3 * (e3[0] - u1[0]) + _D4 * (e4[0] - u1[0]) + _D5 * (e5[0] - u1[0]) + _D6 * (e6[0] - u1[0]) + _D7 * (e7[0] - u1[0]) + _D8 * (e8[0] - u1[0]) + _D9 * (e9[0] - u1[0]) + _D10 * (e10[0] - u1[0]),
        _D1 * (e1[1] - u1[1]) + _D2 * (e2[1] - u1[1]) + _D3 * (e3[1] - u1[1]) + _D4 * (e4[1] - u1[1]) + _D5 * (e5[1] - u1[1]) + _D6 * (e6[1] - u1[1]) + _D7 * (e7[1] - u1[1]) + _D8 * (e8[1] - u1[1]) + _D9 * (e9[1] - u1[1]) + _D10 * (e10[1] - u1[1]),
        _D1 * (e1[2] - u1[2]) + _D2 * (e2[2] - u1[2]) + _D3 * (e3[2] - u1[2]) + _D4 * (e4[2] - u1[2]) + _D5 * (e5[2] - u1[2]) + _D6 * (e6[2] - u1[2]) + _D7 * (e7[2] - u1[2]) + _D8 * (e8[2] - u1[2]) + _D9 * (e9[2] - u1[2]) + _D10 * (e10[2] - u1[2]),
        _D1 * (e1[3] - u1[3]) + _D2 * (e2[3] - u1[3]) + _D3 * (e3[3] - u1[3]) + _D4 * (e4[3] - u1[3]) + _D5 * (e5[3] - u1[3]) + _D6 * (e6[3] - u1[3]) + _D7 * (e7[3] - u1[3]) + _D8 * (e8[3] - u1[3]) + _D9 * (e9[3] - u1[3]) + _D10 * (e10[3] - u1[3]),
    )


_FIVEFOLD = (0.85 / 5) ** _ERROR_ORDER  # an error this small lets the step grow the most


def _adaptive_steps(block, state, stops, check, rtol, atol, max_steps, counts):
    """Accept a step only if it is accurate and no stage took more than a compartment held.

    Errors are relative, however small a compartment is. Only one that is filling from 0 is
    measured against a floor, since its first values cannot be relatively accurate.
    """
    counts.update(steps=0, rejected_for_accuracy=0, rejected_for_positivity=0, held_by_positivity=0)
    t, span = number(0), stops[-1][0]
    dt, safe, recent, worst, fault = span * 1e-5, math.inf, 0, 0, None
    filling, stalled = {i for i, x in enumerate(state) if x == 0}, False
    floors = [atol + _UNDERFLOW] * len(state)
    for end, wanted in stops:
        while t < end:
            if dt < 4 * _EPSILON * t or dt < span * _EPSILON**4:
                if stalled or fault:
                    raise _collapsed(t, worst, state, fault)
                # Something tiny has begun to fill faster than time can be resolved.
                filling, stalled, dt = set(range(len(state))), True, span * 1e-5
            if counts["steps"] + counts["rejected_for_accuracy"] >= max_steps:
                raise StepError(
                    f"{COMPARTMENTS[worst]} has forced {max_steps:,} steps by t = {float(t):.6g}. The "
                    "model may be stiff: loosen the tolerances, or raise max_steps",
                    COMPARTMENTS[worst], t,
                )
            size, left = dt if dt < safe else safe, end - t
            landing = size >= left
            size = left if landing else size if 2 * size <= left else left / 2
            try:
                new, errors = _trial(block, t, size, state, check)
            except StepError as error:
                counts["rejected_for_positivity"] += 1
                fault, worst = error, COMPARTMENTS.index(error.compartment)
                dt = safe = size * max(0.95 / (error.share or 4), 0.1)
                continue
            if filling:
                level = 1e-9 * max(*new, 0)
                for i in filling:
                    floors[i] = atol + _UNDERFLOW + rtol * level
            ratios = [
                abs(error) / (floor + rtol * abs(x if x > y else y))
                for error, floor, x, y in zip(errors, floors, state, new)
            ]
            ratio = max(ratios)
            if not ratio <= 1:
                counts["rejected_for_accuracy"] += 1
                dt = size * max(0.2, 0.85 * ratio ** (-1 / _ERROR_ORDER))
                worst, fault = ratios.index(ratio), None
                continue
            # An estimate that has just passed through 0 would invite a step that is too long.
            recent = ratio if ratio > 0.7 * recent or ratio < _FIVEFOLD / 100 else 0.7 * recent
            factor = 0.85 * recent ** (-1 / _ERROR_ORDER) if recent > _FIVEFOLD else 5
            counts["steps"] += 1
            counts["held_by_positivity"] += safe <= dt and not landing
            if filling or _ZERO in new:
                for i, x in enumerate(new):
                    if x == 0:
                        filling.add(i)
                    elif i in filling and x > 1e-9 * max(new):
                        filling.remove(i)
                        floors[i] = atol + _UNDERFLOW
            if factor < 1:
                worst = ratios.index(ratio)
            dt = max(dt, size * factor) if size < dt and factor > 1 else size * factor
            t, state, safe = end if landing else t + size, new, safe * 1.05
            stalled = stalled and size < 1e3 * _EPSILON * t
            yield t, state, wanted and landing


def _collapsed(t, worst, state, fault):
    name = COMPARTMENTS[worst]
    cause = fault or f"{name}, which is {float(state[worst]):.6g}, changes too fast to follow"
    return StepError(f"the step has collapsed at t = {float(t):.6g}, because {cause}", name, t)


def _stops(t_end, times, parameters):
    """The times to land on, each with whether it was asked for."""
    if not 0 <= t_end < math.inf:
        raise ValueError(f"t_end must be 0 or more, not {t_end}")
    wanted = [] if times is None else [number(t) for t in times]
    if wanted != sorted(set(wanted)) or not all(0 <= t <= t_end for t in wanted):
        raise ValueError(f"times must rise from 0 or more to at most t_end = {t_end}")
    stops = dict.fromkeys([t_end, *(t for t in _jumps(parameters) if 0 < t < t_end)], False)
    return sorted({**stops, **dict.fromkeys(wanted, True)}.items())


def _fixed_steps(dt, stops):
    """The start, size and end of each step, and whether its end was asked for."""
    begin = number(0)
    for end, wanted in stops:
        if end > begin:
            count = max(1, math.ceil((end - begin - 4 * _EPSILON * end) / dt))
            t = begin
            for k in range(1, count):
                later = begin + k * dt
                yield t, dt, later, False
                t = later
            yield t, min(dt, end - t), end, wanted
            begin = end


def _merged(defaults, given, kind):
    for name in given:
        if name not in defaults:
            raise ValueError(f"unknown {kind} {name!r}; known: {', '.join(defaults) or 'none'}")
    return {**defaults, **given}


def _start(initial, parameters):
    """`initial` is None, a sequence, or a mapping of some compartments to their values."""
    if initial is None or hasattr(initial, "keys"):
        defaults = dict(zip(COMPARTMENTS, _initial(parameters)))
        initial = _merged(defaults, {} if initial is None else dict(initial), "compartment").values()
    if len(initial) != len(COMPARTMENTS):
        raise ValueError(f"a state needs {len(COMPARTMENTS)} values, not {len(initial)}")
    return list(initial)


_IN_LINE = True


def _in_line(parameters):
    """_advance with its blocks written out, for speed. At any doubt it returns None."""
    mu = parameters["mu"]
    sigma = parameters["sigma"]
    gamma = parameters["gamma"]
    delta = parameters["delta"]
    kappa = parameters["kappa"]
    nu = parameters["nu"]
    eta = parameters["eta"]
    k1 = number("2") / math.pi
    _2 = number(2)  # Python is slower with integers among floats
    _3 = number(3)
    _4 = number(4)
    _5 = number(5)
    _6 = number(6)
    _9 = number(9)
    _15 = number(15)
    _25 = number(25)

    def advance(_t, dt, _u1):
        g = dt / _6
        _q1 = g * kappa
        _q2 = g * nu
        _q3 = g * sigma
        _q4 = g * gamma
        _q5 = g * delta
        _q6 = g * mu
        _q7 = g * mu
        _q8 = g * mu
        _q9 = g * mu

        (S, E, I, R) = _u1
        t = _t
        q1 = _q1 * (k1 * math.atan(t) + (math.sin(t) / t if t != 0 else number("1")))
        q2 = _q2 * (I * S * math.exp(-eta * I))
        q3 = _q3 * E
        q4 = _q4 * I
        q5 = _q5 * R
        q6 = _q6 * S
        q7 = _q7 * E
        q8 = _q8 * I
        q9 = _q9 * R
        S -= q2 + q6
        E -= q3 + q7
        I -= q4 + q8
        R -= q5 + q9
        if not (S >= _ZERO and E >= _ZERO and I >= _ZERO and R >= _ZERO and q1 >= _ZERO):
            return None
        S += q1
        E += q2
        I += q3 + q5
        R += q4
        _e1 = (S, E, I, R)

        t = _t + g
        q1 = _q1 * (k1 * math.atan(t) + (math.sin(t) / t if t != 0 else number("1")))
        q2 = _q2 * (I * S * math.exp(-eta * I))
        q3 = _q3 * E
        q4 = _q4 * I
        q5 = _q5 * R
        q6 = _q6 * S
        q7 = _q7 * E
        q8 = _q8 * I
        q9 = _q9 * R
        S -= q2 + q6
        E -= q3 + q7
        I -= q4 + q8
        R -= q5 + q9
        if not (S >= _ZERO and E >= _ZERO and I >= _ZERO and R >= _ZERO and q1 >= _ZERO):
            return None
        S += q1
        E += q2
        I += q3 + q5
        R += q4
        _e2 = (S, E, I, R)

        t = _t + _2 * g
        q1 = _q1_e3 = _q1 * (k1 * math.atan(t) + (math.sin(t) / t if t != 0 else number("1")))
        q2 = _q2 * (I * S * math.exp(-eta * I))
        q3 = _q3 * E
        q4 = _q4 * I
        q5 = _q5 * R
        q6 = _q6 * S
        q7 = _q7 * E
        q8 = _q8 * I
        q9 = _q9 * R
        S -= q2 + q6
        E -= q3 + q7
        I -= q4 + q8
        R -= q5 + q9
        if not (S >= _ZERO and E >= _ZERO and I >= _ZERO and R >= _ZERO and q1 >= _ZERO):
            return None
        S += q1
        E += q2
        I += q3 + q5
        R += q4
        _e3 = (S, E, I, R)

        t = _t + _3 * g
        q1 = _q1_e4 = _q1 * (k1 * math.atan(t) + (math.sin(t) / t if t != 0 else number("1")))
        q2 = _q2 * (I * S * math.exp(-eta * I))
        q3 = _q3 * E
        q4 = _q4 * I
        q5 = _q5 * R
        q6 = _q6 * S
        q7 = _q7 * E
        q8 = _q8 * I
        q9 = _q9 * R
        S -= q2 + q6
        E -= q3 + q7
        I -= q4 + q8
        R -= q5 + q9
        if not (S >= _ZERO and E >= _ZERO and I >= _ZERO and R >= _ZERO and q1 >= _ZERO):
            return None
        S += q1
        E += q2
        I += q3 + q5
        R += q4
        _e4 = (S, E, I, R)

        t = _t + _4 * g
        q1 = _q1_e5 = _q1 * (k1 * math.atan(t) + (math.sin(t) / t if t != 0 else number("1")))
        q2 = _q2 * (I * S * math.exp(-eta * I))
        q3 = _q3 * E
        q4 = _q4 * I
        q5 = _q5 * R
        q6 = _q6 * S
        q7 = _q7 * E
        q8 = _q8 * I
        q9 = _q9 * R
        S -= q2 + q6
        E -= q3 + q7
        I -= q4 + q8
        R -= q5 + q9
        if not (S >= _ZERO and E >= _ZERO and I >= _ZERO and R >= _ZERO and q1 >= _ZERO):
            return None
        S += q1
        E += q2
        I += q3 + q5
        R += q4
        _e5 = (S, E, I, R)

        S = (_3 * _u1[0] + _2 * _e5[0]) / _5
        E = (_3 * _u1[1] + _2 * _e5[1]) / _5
        I = (_3 * _u1[2] + _2 * _e5[2]) / _5
        R = (_3 * _u1[3] + _2 * _e5[3]) / _5
        t = _t + _2 * g
        q1 = _q1_e3
        q2 = _q2 * (I * S * math.exp(-eta * I))
        q3 = _q3 * E
        q4 = _q4 * I
        q5 = _q5 * R
        q6 = _q6 * S
        q7 = _q7 * E
        q8 = _q8 * I
        q9 = _q9 * R
        S -= q2 + q6
        E -= q3 + q7
        I -= q4 + q8
        R -= q5 + q9
        if not (S >= _ZERO and E >= _ZERO and I >= _ZERO and R >= _ZERO and q1 >= _ZERO):
            return None
        S += q1
        E += q2
        I += q3 + q5
        R += q4
        _e6 = (S, E, I, R)

        t = _t + _3 * g
        q1 = _q1_e4
        q2 = _q2 * (I * S * math.exp(-eta * I))
        q3 = _q3 * E
        q4 = _q4 * I
        q5 = _q5 * R
        q6 = _q6 * S
        q7 = _q7 * E
        q8 = _q8 * I
        q9 = _q9 * R
        S -= q2 + q6
        E -= q3 + q7
        I -= q4 + q8
        R -= q5 + q9
        if not (S >= _ZERO and E >= _ZERO and I >= _ZERO and R >= _ZERO and q1 >= _ZERO):
            return None
        S += q1
        E += q2
        I += q3 + q5
        R += q4
        _e7 = (S, E, I, R)

        t = _t + _4 * g
        q1 = _q1_e5
        q2 = _q2 * (I * S * math.exp(-eta * I))
        q3 = _q3 * E
        q4 = _q4 * I
        q5 = _q5 * R
        q6 = _q6 * S
        q7 = _q7 * E
        q8 = _q8 * I
        q9 = _q9 * R
        S -= q2 + q6
        E -= q3 + q7
        I -= q4 + q8
        R -= q5 + q9
        if not (S >= _ZERO and E >= _ZERO and I >= _ZERO and R >= _ZERO and q1 >= _ZERO):
            return None
        S += q1
        E += q2
        I += q3 + q5
        R += q4
        _e8 = (S, E, I, R)

        t = _t + _5 * g
        q1 = _q1 * (k1 * math.atan(t) + (math.sin(t) / t if t != 0 else number("1")))
        q2 = _q2 * (I * S * math.exp(-eta * I))
        q3 = _q3 * E
        q4 = _q4 * I
        q5 = _q5 * R
        q6 = _q6 * S
        q7 = _q7 * E
        q8 = _q8 * I
        q9 = _q9 * R
        S -= q2 + q6
        E -= q3 + q7
        I -= q4 + q8
        R -= q5 + q9
        if not (S >= _ZERO and E >= _ZERO and I >= _ZERO and R >= _ZERO and q1 >= _ZERO):
            return None
        S += q1
        E += q2
        I += q3 + q5
        R += q4
        _e9 = (S, E, I, R)

        t = _t + dt
        q1 = _q1 * (k1 * math.atan(t) + (math.sin(t) / t if t != 0 else number("1")))
        q2 = _q2 * (I * S * math.exp(-eta * I))
        q3 = _q3 * E
        q4 = _q4 * I
        q5 = _q5 * R
        q6 = _q6 * S
        q7 = _q7 * E
        q8 = _q8 * I
        q9 = _q9 * R
        S -= q2 + q6
        E -= q3 + q7
        I -= q4 + q8
        R -= q5 + q9
        if not (S >= _ZERO and E >= _ZERO and I >= _ZERO and R >= _ZERO and q1 >= _ZERO):
            return None
        S += q1
        E += q2
        I += q3 + q5
        R += q4
        _e10 = (S, E, I, R)

        _u11 = (
            (_u1[0] + _9 * _e5[0] + _15 * _e10[0]) / _25,
            (_u1[1] + _9 * _e5[1] + _15 * _e10[1]) / _25,
            (_u1[2] + _9 * _e5[2] + _15 * _e10[2]) / _25,
            (_u1[3] + _9 * _e5[3] + _15 * _e10[3]) / _25,
        )
        return _u11, (_u1, _e1, _e2, _e3, _e4, _e5, _e6, _e7, _e8, _e9, _e10)

    return advance
