# Generated as vaccination/ssprk54_short.py by `symseir generate`. Do not edit.
"""The model and the method alone, for floats, Fractions, mpmath numbers or SymPy symbols.

Theorem. With the parameters and the start below, and for every step up to C·Δt*, every stage
lies in the region up to T_END.

    method    C = 1.50818004918
    model     Δt* = 4
    step      C·Δt* = 6.03272019675
    region    every compartment ≥ 0
              S + I + R + V = 1000000
    formula   Δt* = 1/max(beta + uptake, gamma), as in derivation.md

ssprk54.py has what is left out here: adaptivity, guards against rounding and other values,
limits such as that of 0/0, events, outputs and incidence.
"""

import math
import sys
from fractions import Fraction

TITLE = "vaccination by SSPRK(5,4)"
COMPARTMENTS = ("S", "I", "R", "V")
PARAMETERS = {
    "beta": Fraction("0.2"),
    "gamma": Fraction("0.1"),
    "doses": Fraction("5000"),
    "uptake": Fraction("0.05"),
    "start": Fraction("30"),
}
T_END = Fraction("300")
MAX_DT = Fraction("6.03272019675")  # at most C·Δt*
JUMPS = [Fraction(x) for x in (
    "30 "
).split()]  # where a rate jumps or kinks, for these values

_G = Fraction("0.6630508078509449980955825957669129443141846790426594915874454950362174")
_A2_U1 = (1 + Fraction("0.4091671076585798290420964628022381977920387381475743968330286286")) - 1
_A2_E1 = 1 - _A2_U1  # 0.59083289234142017…
_C2 = Fraction("0.3917522265718890583279932475745293240814297338238045912826335347269428")
_A3_U1 = (1 + Fraction("0.4443704936512325645531332530792955002185362310024129946577010289")) - 1
_A3_E2 = 1 - _A3_U1  # 0.55562950634876744…
_C3 = Fraction("0.5860796893115412311078325125134545203945605716443550957206417981265052")
_A4_E3 = (1 + Fraction("0.3798981485115969560604933986687845269364216967064072908155532265")) - 1
_A4_U1 = 1 - _A4_E3  # 0.62010185148840304…
_C4 = Fraction("0.4745423631213991336205396563175038375623460800905881943026052490129877")
_A5_U1 = (1 + Fraction("0.1780799543931311882201276249183208814202442876365723906396256471")) - 1
_A5_E4 = 1 - _A5_U1  # 0.82192004560686881…
_C5 = Fraction("0.9350106309676515984524848138790163706379611268478530486286224843833085")
_A6_U1 = (1 + Fraction("0.2380072171823954651969803097374628703052685660012778556244353494")) - 1
_A6_E2 = (1 + Fraction("0.2873891785649627465182852723233900752109888430422949412426245494")) - 1
_A6_E4 = (1 + Fraction("0.1337436270671309383498765559612714148895172261559470547167458056")) - 1
_A6_E5 = 1 - (_A6_U1 + _A6_E2 + _A6_E4)  # 0.34085997718551085…


def initial(parameters=PARAMETERS):
    number, math = _arithmetic(*parameters.values())
    return (number(999900), number(100), number(0), number(0))


def rhs(t, state, parameters=PARAMETERS, middle=None):
    """The derivative. Conditions on time are read at `middle`, which a step sets to its own."""
    number, math = _arithmetic(t, *state, *parameters.values())
    (S, I, R, V) = [number(x) for x in state]
    t, middle = number(t), number(t if middle is None else middle)
    (beta, gamma, doses, uptake, start) = [
        number(parameters[name]) for name in ("beta", "gamma", "doses", "uptake", "start")
    ]
    N = I + R + S + V
    q1 = beta * I * S / N  # S -> I
    q2 = gamma * I  # I -> R
    q3 = number(min(doses, uptake * S)) if middle >= start else number(0)  # S -> V
    return (-q1 - q3, q1 - q2, q2, q3)


def step(t, state, dt, parameters=PARAMETERS):
    """Shu–Osher form: each stage is a convex combination of Euler steps of g = dt/C."""
    number, _ = _arithmetic(t, dt, *state, *parameters.values())
    t, dt, u1 = number(t), number(dt), _Vector(map(number, state))
    g = _G * dt
    middle = t + dt / 2

    def euler(t, u):
        return u + _Vector(rhs(t, u, parameters, middle)) * g

    u2 = _A2_U1 * u1 + _A2_E1 * euler(t, u1)
    e2 = euler(t + _C2 * dt, u2)
    u3 = _A3_U1 * u1 + _A3_E2 * e2
    u4 = _A4_U1 * u1 + _A4_E3 * euler(t + _C3 * dt, u3)
    e4 = euler(t + _C4 * dt, u4)
    u5 = _A5_U1 * u1 + _A5_E4 * e4
    u6 = _A6_U1 * u1 + _A6_E2 * e2 + _A6_E4 * e4 + _A6_E5 * euler(t + _C5 * dt, u5)
    return tuple(u6)


def solve(t_end=T_END, dt=MAX_DT, state=None, parameters=PARAMETERS, jumps=None):
    """(times, states) from t = 0. Fractions soon grow very long, so only a state of them is kept."""
    if parameters.keys() != PARAMETERS.keys():
        raise ValueError(f"parameters must have a value for each of {list(PARAMETERS)}, and no more")
    if dt is None or not dt > 0:
        raise ValueError(f"dt must be greater than 0, not {dt}")
    if jumps is None:
        is_stated = all(float(parameters[p]) == float(PARAMETERS[p]) for p in ("start",))
        if JUMPS is None or not is_stated or float(t_end) > float(T_END):
            raise ValueError("steps must land where a rate jumps; give those times as jumps=[…]")
        jumps = JUMPS
    given = () if state is None else tuple(state)
    number, _ = _arithmetic(t_end, dt, *given, *parameters.values())
    if isinstance(number(1), Fraction) and not any(isinstance(x, Fraction) for x in given):
        number = float
    given = given or initial({name: number(value) for name, value in parameters.items()})
    times, states = [number(0)], [tuple(map(number, given))]
    for end in sorted(min(number(t), number(t_end)) for t in (*jumps, t_end)):
        begin, first = times[-1], len(times) - 1
        while (t := times[-1]) < end:
            times.append(min(begin + (len(times) - first) * number(dt), end))
            states.append(step(t, states[-1], times[-1] - t, parameters))
    return times, states


def _arithmetic(*values):
    """How to make a number of the widest kind among these, and the functions that suit it."""
    one = math.prod((x**0 for x in values), start=Fraction(1))
    functions = sys.modules["sympy"] if hasattr(one, "is_Atom") else getattr(one, "context", math)
    return lambda x: one * (Fraction(x) if isinstance(x, str) else x), functions


class _Vector(tuple):
    def __add__(self, other):
        return _Vector(self[i] + x for i, x in enumerate(other))

    def __mul__(self, factor):
        return _Vector(x * factor for x in self)

    __rmul__ = __mul__

    def __truediv__(self, divisor):
        return _Vector(x / divisor for x in self)
