# Generated as age_structured/ssprk33_short.py by `symseir generate`. Do not edit.
"""The model and the method alone, for floats, Fractions, mpmath numbers or SymPy symbols.

Theorem. With the parameters and the start below, and for every step up to C·Δt*, every stage
lies in the region at all times.

    method    C = 1
    model     Δt* = 5/2 = 2.5
    step      C·Δt* = 5/2 = 2.5
    region    every compartment ≥ 0
              S_1 + E_1 + I_1 + R_1 = 10010
              S_2 + E_2 + I_2 + R_2 = 10000
              S_3 + E_3 + I_3 + R_3 = 10000
    formula   Δt* = 1/max(sigma, gamma, 2*beta), as in derivation.md

ssprk33.py has what is left out here: adaptivity, guards against rounding and other values,
limits such as that of 0/0, events, outputs and incidence.
"""

import math
import sys
from fractions import Fraction

TITLE = "age_structured by SSPRK(3,3)"
COMPARTMENTS = ("S_1", "E_1", "I_1", "R_1", "S_2", "E_2", "I_2", "R_2", "S_3", "E_3", "I_3", "R_3")
PARAMETERS = {
    "beta": Fraction("0.2"),
    "sigma": Fraction("0.25"),
    "gamma": Fraction("1/7"),
}
T_END = Fraction("200")
MAX_DT = Fraction("2.5")  # at most C·Δt*


def initial(parameters=PARAMETERS):
    number, math = _arithmetic(*parameters.values())
    return (
        number(10000),
        number(0),
        number(10),
        number(0),
        number(10000),
        number(0),
        number(0),
        number(0),
        number(10000),
        number(0),
        number(0),
        number(0),
    )


def rhs(t, state, parameters=PARAMETERS):
    number, math = _arithmetic(t, *state, *parameters.values())
    (S_1, E_1, I_1, R_1, S_2, E_2, I_2, R_2, S_3, E_3, I_3, R_3) = [number(x) for x in state]
    t = number(t)
    (beta, sigma, gamma) = [
        number(parameters[name]) for name in ("beta", "sigma", "gamma")
    ]
    N_1 = E_1 + I_1 + R_1 + S_1
    N_2 = E_2 + I_2 + R_2 + S_2
    w1 = I_2 / (2 * N_2)
    q1 = beta * S_1 * (w1 + I_1 / N_1)  # S_1 -> E_1
    q2 = sigma * E_1  # E_1 -> I_1
    q3 = gamma * I_1  # I_1 -> R_1
    N_3 = E_3 + I_3 + R_3 + S_3
    q4 = beta * S_2 * (I_2 / N_2 + I_1 / (2 * N_1) + I_3 / (2 * N_3))  # S_2 -> E_2
    q5 = sigma * E_2  # E_2 -> I_2
    q6 = gamma * I_2  # I_2 -> R_2
    q7 = beta * S_3 * (w1 + I_3 / N_3)  # S_3 -> E_3
    q8 = sigma * E_3  # E_3 -> I_3
    q9 = gamma * I_3  # I_3 -> R_3
    return (
        -q1,
        q1 - q2,
        q2 - q3,
        q3,
        -q4,
        q4 - q5,
        q5 - q6,
        q6,
        -q7,
        q7 - q8,
        q8 - q9,
        q9,
    )


def step(t, state, dt, parameters=PARAMETERS):
    """Shu–Osher form: each stage is a convex combination of Euler steps of g = dt/C."""
    number, _ = _arithmetic(t, dt, *state, *parameters.values())
    t, dt, u1 = number(t), number(dt), _Vector(map(number, state))
    g = dt

    def euler(t, u):
        return u + _Vector(rhs(t, u, parameters)) * g

    u2 = euler(t, u1)
    u3 = (3 * u1 + euler(t + dt, u2)) / 4
    u4 = (u1 + 2 * euler(t + dt / 2, u3)) / 3
    return tuple(u4)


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
