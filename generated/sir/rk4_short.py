# Generated as sir/rk4_short.py by `symseir generate`. Do not edit.
"""The model and the method alone, for floats, Fractions, mpmath numbers or SymPy symbols.

NO GUARANTEE: this method has C = 0, and nothing is checked. rk4.py has what is left out here:
adaptivity, guards against rounding and other values, limits such as that of 0/0, events,
outputs and incidence.
"""

import math
import sys
from fractions import Fraction

TITLE = "sir by RK4"
COMPARTMENTS = ("S", "I", "R")
PARAMETERS = {
    "beta": Fraction("0.3"),
    "gamma": Fraction("0.1"),
}
T_END = Fraction("160")
MAX_DT = None


def initial(parameters=PARAMETERS):
    number, math = _arithmetic(*parameters.values())
    return (number(990), number(10), number(0))


def rhs(t, state, parameters=PARAMETERS):
    number, math = _arithmetic(t, *state, *parameters.values())
    (S, I, R) = [number(x) for x in state]
    t = number(t)
    (beta, gamma) = [
        number(parameters[name]) for name in ("beta", "gamma")
    ]
    N = I + R + S
    q1 = beta * I * S / N  # S -> I
    q2 = gamma * I  # I -> R
    return (-q1, q1 - q2, q2)


def step(t, state, dt, parameters=PARAMETERS):
    """Butcher form: each k is dt times a slope."""
    number, _ = _arithmetic(t, dt, *state, *parameters.values())
    t, dt, u1 = number(t), number(dt), _Vector(map(number, state))
    g = dt

    def slope(t, u):
        return _Vector(rhs(t, u, parameters)) * g

    k1 = slope(t, u1)
    u2 = u1 + k1 / 2
    k2 = slope(t + dt / 2, u2)
    u3 = u1 + k2 / 2
    k3 = slope(t + dt / 2, u3)
    u4 = u1 + k3
    k4 = slope(t + dt, u4)
    u5 = u1 + (k1 + 2 * k2 + 2 * k3 + k4) / 6
    return tuple(u5)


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

    def __sub__(self, other):
        return self + -other

    def __neg__(self):
        return self * -1

    def __mul__(self, factor):
        return _Vector(x * factor for x in self)

    __rmul__ = __mul__

    def __truediv__(self, divisor):
        return _Vector(x / divisor for x in self)
