# Generated as sir/rk4.py by `symseir generate`. Do not edit.
# The template is python.py.jinja.
"""A stepper in plain Python: see step() and solve().

NO GUARANTEE: this method has SSP coefficient 0, so no step size is known to keep it non-
negative. It is written in Butcher form, and a run stops if a step goes negative.
"""

import math

number = float  # every constant passes through here, so the same source runs at any precision

TITLE = "sir by RK4"
DESCRIPTION = "SIR in a closed population, with ranges for both rates"
COMPARTMENTS = ("S", "I", "R")
PARAMETERS = {
    "beta": number("0.3"),
    "gamma": number("0.1"),
}
T_END = number("160")
MAX_DT = None


def _initial(parameters):
    return (990, 10, 0)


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

# Each flow: its name in the block below, its label, and what it does to which compartment.
_FLOWS = (
    ("q1", "S -> I", ((0, -1), (1, 1))),
    ("q2", "I -> R", ((1, -1), (2, 1))),
)
_ZERO, _INFINITY = number(0), math.inf  # Python compares two floats faster than a float and an integer


class StepError(ArithmeticError):
    """A step cannot be taken without a negative or undefined value."""

    def __init__(self, message, compartment=None, time=None, share=None):
        super().__init__(message)
        self.compartment, self.time, self.share = compartment, time, share


def _block(parameters, check):
    beta = parameters["beta"]
    gamma = parameters["gamma"]

    def block(t, middle, g, state):
        """g times the derivative."""
        (S, I, R) = state
        q1 = g * (beta * I * S / (I + R + S))  # S -> I
        q2 = g * (gamma * I)  # I -> R
        return (
            0 - q1,
            q1 - q2,
            q2,
        )

    return block


def _advance(block, t, dt, u1):
    """One step in Butcher form."""
    g, middle = dt, t + dt / 2
    k1 = block(t, middle, g, u1)
    u2 = (
        u1[0] + (k1[0] / 2),
        u1[1] + (k1[1] / 2),
        u1[2] + (k1[2] / 2),
    )
    k2 = block(t + dt / 2, middle, g, u2)
    u3 = (
        u1[0] + (k2[0] / 2),
        u1[1] + (k2[1] / 2),
        u1[2] + (k2[2] / 2),
    )
    k3 = block(t + dt / 2, middle, g, u3)
    u4 = (
        u1[0] + k3[0],
        u1[1] + k3[1],
        u1[2] + k3[2],
    )
    k4 = block(t + dt, middle, g, u4)
    u5 = (
        u1[0] + (k1[0] + 2 * k2[0] + 2 * k3[0] + k4[0]) / 6,
        u1[1] + (k1[1] + 2 * k2[1] + 2 * k3[1] + k4[1]) / 6,
        u1[2] + (k1[2] + 2 * k2[2] + 2 * k3[2] + k4[2]) / 6,
    )
    return u5, ()


def _undefined(flow, t, fault):
    name = COMPARTMENTS[flow[2][0][0]]
    return StepError(f"{name} has no value at t = {float(t):.6g}: the flow {flow[1]} {fault}", name, t)


def _checked_step(block, t, dt, state, check):
    try:
        new, parts = _advance(block, t, dt, state)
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
        if not dt * 100000 > span:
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


_ERROR_ORDER = 5


def _trial(block, t, dt, state, check):
    """Two half steps, and their difference from one whole step."""
    whole = _checked_step(block, t, dt, state, False)[0]
    half = _checked_step(block, t, dt / 2, state, check)[0]
    new = _checked_step(block, t + dt / 2, dt / 2, half, check)[0]
    return new, [x - y for x, y in zip(new, whole)]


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
