# Generated as host_vector/ssprk104_short.py by `symseir generate`. Do not edit.
"""The model and the method alone, for floats, Fractions, mpmath numbers or SymPy symbols.

Theorem. With the parameters and the start below, and for every step up to C·Δt*, every stage
lies in the region up to T_END.

    method    C = 6
    model     Δt* = 25000/12001 ≈ 2.08315
    step      C·Δt* = 150000/12001 ≈ 12.4989
    region    every compartment ≥ 0
              S_h + I_h + R_h = 10000
              S_v + I_v ≤ 30000
    formula   Δt* = 1/max(mu_h + bites*p_h*L/M, gamma + mu_h, bites*p_v + mu_v), as in
                  derivation.md
    where     M = S_h_0 + I_h_0 + R_h_0 = 10000
              L = max(S_v_0 + I_v_0, Lambda*(1 + season)/mu_v) = 30000

ssprk104.py has what is left out here: adaptivity, guards against rounding and other values,
limits such as that of 0/0, events, outputs and incidence.
"""

import math
import sys
from fractions import Fraction

TITLE = "host_vector by SSPRK(10,4)"
COMPARTMENTS = ("S_h", "I_h", "R_h", "S_v", "I_v")
PARAMETERS = {
    "bites": Fraction("0.4"),
    "p_h": Fraction("0.4"),
    "p_v": Fraction("0.4"),
    "gamma": Fraction("1/7"),
    "mu_h": Fraction("0.00004"),
    "mu_v": Fraction("0.1"),
    "Lambda": Fraction("2000"),
    "season": Fraction("0.5"),
}
T_END = Fraction("730")
MAX_DT = Fraction("150000/12001")  # at most C·Δt*


def initial(parameters=PARAMETERS):
    number, math = _arithmetic(*parameters.values())
    return (number(9990), number(10), number(0), number(20000), number(0))


def rhs(t, state, parameters=PARAMETERS):
    number, math = _arithmetic(t, *state, *parameters.values())
    (S_h, I_h, R_h, S_v, I_v) = [number(x) for x in state]
    t = number(t)
    (bites, p_h, p_v, gamma, mu_h, mu_v, Lambda, season) = [
        number(parameters[name]) for name in ("bites", "p_h", "p_v", "gamma", "mu_h", "mu_v", "Lambda", "season")
    ]
    k1 = bites * p_h
    k2 = 2 * math.pi / 365
    k3 = bites * p_v
    N_h = I_h + R_h + S_h
    q1 = mu_h * N_h  # -> S_h
    q2 = k1 * I_v * S_h / N_h  # S_h -> I_h
    q3 = gamma * I_h  # I_h -> R_h
    q4 = mu_h * S_h  # S_h ->
    q5 = mu_h * I_h  # I_h ->
    q6 = mu_h * R_h  # R_h ->
    q7 = Lambda * (1 + season * math.sin(k2 * t))  # -> S_v
    q8 = k3 * I_h * S_v / N_h  # S_v -> I_v
    q9 = mu_v * S_v  # S_v ->
    q10 = mu_v * I_v  # I_v ->
    return (q1 - q2 - q4, q2 - q3 - q5, q3 - q6, q7 - q8 - q9, q8 - q10)


def step(t, state, dt, parameters=PARAMETERS):
    """Shu–Osher form: each stage is a convex combination of Euler steps of g = dt/C."""
    number, _ = _arithmetic(t, dt, *state, *parameters.values())
    t, dt, u1 = number(t), number(dt), _Vector(map(number, state))
    g = dt / 6

    def euler(t, u):
        return u + _Vector(rhs(t, u, parameters)) * g

    u2 = euler(t, u1)
    u3 = euler(t + g, u2)
    u4 = euler(t + 2 * g, u3)
    u5 = euler(t + 3 * g, u4)
    e5 = euler(t + 4 * g, u5)
    u6 = (3 * u1 + 2 * e5) / 5
    u7 = euler(t + 2 * g, u6)
    u8 = euler(t + 3 * g, u7)
    u9 = euler(t + 4 * g, u8)
    u10 = euler(t + 5 * g, u9)
    u11 = (u1 + 9 * e5 + 15 * euler(t + dt, u10)) / 25
    return tuple(u11)


def solve(t_end=T_END, dt=MAX_DT, state=None, parameters=PARAMETERS):
    """(times, states) from t = 0. Fractions soon grow very long, so only a state of them is kept."""
    if parameters.keys() != PARAMETERS.keys():
        raise ValueError(f"parameters must have a value for each of {list(PARAMETERS)}, and no more")
    if dt is None or not dt > 0:
        raise ValueError(f"dt must be greater than 0, not {dt}")
    given = () if state is None else tuple(state)
    number, _ = _arithmetic(t_end, dt, *given, *parameters.values())
    if isinstance(number(1), Fraction) and not any(isinstance(x, Fraction) for x in given):
        number = float
    given = given or initial({name: number(value) for name, value in parameters.items()})
    times, states = [number(0)], [tuple(map(number, given))]
    while (t := times[-1]) < number(t_end):
        times.append(min(len(times) * number(dt), number(t_end)))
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
