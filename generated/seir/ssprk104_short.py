# Generated as seir/ssprk104_short.py by `symseir generate`. Do not edit.
"""The model and the method alone, for floats, Fractions, mpmath numbers or SymPy symbols.

Theorem. With the parameters and the start below, and for every step up to C·Δt*, every stage
lies in the region up to T_END.

    method    C = 6
    model     Δt* = 10/3 ≈ 3.33333
    step      C·Δt* = 20
    region    every compartment ≥ 0
              S + E + I + R ≤ 1.34173698412
    formula   Δt* = 1/(mu + max(nu*min(M, exp(-1)/eta), sigma, gamma, delta)), as in
                  derivation.md
    where     M = max(S_0 + E_0 + I_0 + R_0, 2*kappa/mu) = 2

ssprk104.py has what is left out here: adaptivity, guards against rounding and other values,
limits such as that of 0/0, events, outputs and incidence.
"""

import math
import sys
from fractions import Fraction

TITLE = "seir by SSPRK(10,4)"
COMPARTMENTS = ("S", "E", "I", "R")
PARAMETERS = {
    "mu": Fraction("0.05"),
    "sigma": Fraction("0.25"),
    "gamma": Fraction("0.1867"),
    "delta": Fraction("0.011"),
    "kappa": Fraction("0.05"),
    "nu": Fraction("0.0115"),
    "eta": Fraction("0.001"),
}
T_END = Fraction("1000")
MAX_DT = Fraction("20")  # at most C·Δt*


def initial(parameters=PARAMETERS):
    number, math = _arithmetic(*parameters.values())
    return (number("0.7"), number("0.1"), number("0.2"), number(0))


def rhs(t, state, parameters=PARAMETERS):
    number, math = _arithmetic(t, *state, *parameters.values())
    (S, E, I, R) = [number(x) for x in state]
    t = number(t)
    (mu, sigma, gamma, delta, kappa, nu, eta) = [
        number(parameters[name]) for name in ("mu", "sigma", "gamma", "delta", "kappa", "nu", "eta")
    ]
    k1 = number(2) / math.pi
    Pi = kappa * (k1 * math.atan(t) + (number(1) if t == 0 else math.sin(t) / t))
    q1 = Pi  # -> S
    f = nu * I * math.exp(-eta * I)  # f(I)
    q2 = f * S  # S -> E
    q3 = sigma * E  # E -> I
    q4 = gamma * I  # I -> R
    q5 = delta * R  # R -> I
    q6 = mu * S  # S ->
    q7 = mu * E  # E ->
    q8 = mu * I  # I ->
    q9 = mu * R  # R ->
    return (q1 - q2 - q6, q2 - q3 - q7, q3 - q4 + q5 - q8, q4 - q5 - q9)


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
