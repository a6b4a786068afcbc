# Generated as age_vaccination/ssprk33_short.py by `symseir generate`. Do not edit.
"""The model and the method alone, for floats, Fractions, mpmath numbers or SymPy symbols.

Theorem. With the parameters and the start below, and for every step up to C·Δt*, every stage
lies in the region up to T_END.

    method    C = 1
    model     Δt* = 0.714119447971
    step      C·Δt* = 0.714119447971
    region    every compartment ≥ 0
              2.54218*S[0-4] + 258989400/107869549*S[5-19] + 215824500/107869549*S[20-64] +
                  107912250/107869549*S[65+] + 2.54218*E[0-4] + 258989400/107869549*E[5-19] +
                  215824500/107869549*E[20-64] + 107912250/107869549*E[65+] +
                  283824/111673*I[0-4] + 15768/6569*I[5-19] + 13140/6569*I[20-64] +
                  6570/6569*I[65+] + 216/85*R[0-4] + 2.4*R[5-19] + 2*R[20-64] + R[65+] ≤
                  2755852.84705
              60010 ≤ S[0-4] + E[0-4] + I[0-4] + R[0-4]
              I[65+] ≤ 100146.875
              S[0-4] + S[5-19] + S[20-64] + S[65+] + E[65+] + I[65+] ≤ 160235
              I[20-64] ≤ 97021.875
              S[0-4] + S[5-19] + S[20-64] + E[20-64] + I[20-64] ≤ 155235
              I[5-19] ≤ 81396.875
              S[0-4] + S[5-19] + E[5-19] + I[5-19] ≤ 130235
              I[0-4] ≤ 37640.625
              S[0-4] + E[0-4] + I[0-4] ≤ 100235
              S[0-4] + E[0-4] ≤ 60225
              S[65+] ≤ 51745
    provided  E[20-64] + I[20-64] + R[20-64] + S[20-64] > 0
              E[5-19] + I[5-19] + R[5-19] + S[5-19] > 0
              E[65+] + I[65+] + R[65+] + S[65+] > 0
    formula   Δt* = min(1/(B + ageing[5-19]), 1/sigma, 1/gamma, 1/ageing[0-4]), over the 12
                  highest exit rates, not proved for other values
    where     B = sup of q*(c[5-19,0-4]*I[0-4]/(E[0-4] + I[0-4] + R[0-4] + S[0-4]) +
                  c[5-19,20-64]*I[20-64]/(E[20-64] + I[20-64] + R[20-64] + S[20-64]) +
                  c[5-19,5-19]*I[5-19]/(E[5-19] + I[5-19] + R[5-19] + S[5-19]) +
                  c[5-19,65+]*I[65+]/(E[65+] + I[65+] + R[65+] + S[65+])) ≤ 1.40014330945

ssprk33.py has what is left out here: adaptivity, guards against rounding and other values,
limits such as that of 0/0, events, outputs and incidence.
"""

import math
import sys
import warnings
from fractions import Fraction

TITLE = "age_vaccination by SSPRK(3,3)"
COMPARTMENTS = (
    "S[0-4]", "S[5-19]", "S[20-64]", "S[65+]", "E[0-4]", "E[5-19]", "E[20-64]", "E[65+]",
    "I[0-4]", "I[5-19]", "I[20-64]", "I[65+]", "R[0-4]", "R[5-19]", "R[20-64]", "R[65+]",
)
PARAMETERS = {
    "q": Fraction("0.08"),
    "sigma": Fraction("0.125"),
    "gamma": Fraction("0.2"),
    "births": Fraction("33"),
    "ageing[0-4]": Fraction("1/1825"),
    "ageing[5-19]": Fraction("1/5475"),
    "ageing[20-64]": Fraction("1/16425"),
    "ageing[65+]": Fraction("1/5475"),
    "coverage[0-4]": Fraction("0.4"),
    "coverage[5-19]": Fraction("0.1"),
    "coverage[20-64]": Fraction("0"),
    "coverage[65+]": Fraction("0"),
    "c[0-4,0-4]": Fraction("4"),
    "c[0-4,5-19]": Fraction("2.4"),
    "c[0-4,20-64]": Fraction("4.5"),
    "c[0-4,65+]": Fraction("0.6"),
    "c[5-19,0-4]": Fraction("0.8"),
    "c[5-19,5-19]": Fraction("11"),
    "c[5-19,20-64]": Fraction("5.4"),
    "c[5-19,65+]": Fraction("0.6"),
    "c[20-64,0-4]": Fraction("0.5"),
    "c[20-64,5-19]": Fraction("1.8"),
    "c[20-64,20-64]": Fraction("9"),
    "c[20-64,65+]": Fraction("0.9"),
    "c[65+,0-4]": Fraction("0.2"),
    "c[65+,5-19]": Fraction("0.6"),
    "c[65+,20-64]": Fraction("2.7"),
    "c[65+,65+]": Fraction("2.5"),
}
T_END = Fraction("1825")
MAX_DT = Fraction("65710950/92016749")  # at most C·Δt*


def initial(parameters=PARAMETERS):
    number, math = _arithmetic(*parameters.values())
    return (
        number(40000),
        number(30000),
        number(25000),
        number(5000),
        number(0),
        number(0),
        number(0),
        number(0),
        number(10),
        number(10),
        number(10),
        number(10),
        number(20000),
        number(150000),
        number(515000),
        number(175000),
    )


def rhs(t, state, parameters=PARAMETERS):
    number, math = _arithmetic(t, *state, *parameters.values())
    (
        S_0_4, S_5_19, S_20_64, S_65_, E_0_4, E_5_19, E_20_64, E_65_, I_0_4, I_5_19, I_20_64,
        I_65_, R_0_4, R_5_19, R_20_64, R_65_,
    ) = [number(x) for x in state]
    t = number(t)
    (
        q, sigma, gamma, births, ageing_0_4, ageing_5_19, ageing_20_64, ageing_65_, c_0_4_0_4,
        c_0_4_5_19, c_0_4_20_64, c_0_4_65_, c_5_19_0_4, c_5_19_5_19, c_5_19_20_64, c_5_19_65_,
        c_20_64_0_4, c_20_64_5_19, c_20_64_20_64, c_20_64_65_, c_65__0_4, c_65__5_19,
        c_65__20_64, c_65__65_,
    ) = [
        number(parameters[name]) for name in (
            "q", "sigma", "gamma", "births", "ageing[0-4]", "ageing[5-19]", "ageing[20-64]",
            "ageing[65+]", "c[0-4,0-4]", "c[0-4,5-19]", "c[0-4,20-64]", "c[0-4,65+]", "c[5-19,0-4]",
            "c[5-19,5-19]", "c[5-19,20-64]", "c[5-19,65+]", "c[20-64,0-4]", "c[20-64,5-19]",
            "c[20-64,20-64]", "c[20-64,65+]", "c[65+,0-4]", "c[65+,5-19]", "c[65+,20-64]",
            "c[65+,65+]",
        )
    ]
    q1 = births  # -> S[0-4]
    N_0_4 = E_0_4 + I_0_4 + R_0_4 + S_0_4
    N_20_64 = E_20_64 + I_20_64 + R_20_64 + S_20_64
    N_5_19 = E_5_19 + I_5_19 + R_5_19 + S_5_19
    N_65_ = E_65_ + I_65_ + R_65_ + S_65_
    force_0_4 = q * (c_0_4_0_4 * I_0_4 / N_0_4 + c_0_4_20_64 * I_20_64 / N_20_64 + c_0_4_5_19 * I_5_19 / N_5_19 + c_0_4_65_ * I_65_ / N_65_)
    q2 = force_0_4 * S_0_4  # S[0-4] -> E[0-4]
    force_5_19 = q * (c_5_19_0_4 * I_0_4 / N_0_4 + c_5_19_20_64 * I_20_64 / N_20_64 + c_5_19_5_19 * I_5_19 / N_5_19 + c_5_19_65_ * I_65_ / N_65_)
    q3 = force_5_19 * S_5_19  # S[5-19] -> E[5-19]
    force_20_64 = q * (c_20_64_0_4 * I_0_4 / N_0_4 + c_20_64_20_64 * I_20_64 / N_20_64 + c_20_64_5_19 * I_5_19 / N_5_19 + c_20_64_65_ * I_65_ / N_65_)
    q4 = force_20_64 * S_20_64  # S[20-64] -> E[20-64]
    force_65_ = q * (c_65__0_4 * I_0_4 / N_0_4 + c_65__20_64 * I_20_64 / N_20_64 + c_65__5_19 * I_5_19 / N_5_19 + c_65__65_ * I_65_ / N_65_)
    q5 = force_65_ * S_65_  # S[65+] -> E[65+]
    q6 = sigma * E_0_4  # E[0-4] -> I[0-4]
    q7 = sigma * E_5_19  # E[5-19] -> I[5-19]
    q8 = sigma * E_20_64  # E[20-64] -> I[20-64]
    q9 = sigma * E_65_  # E[65+] -> I[65+]
    q10 = gamma * I_0_4  # I[0-4] -> R[0-4]
    q11 = gamma * I_5_19  # I[5-19] -> R[5-19]
    q12 = gamma * I_20_64  # I[20-64] -> R[20-64]
    q13 = gamma * I_65_  # I[65+] -> R[65+]
    q14 = ageing_0_4 * S_0_4  # S[0-4] -> S[5-19]
    q15 = ageing_5_19 * S_5_19  # S[5-19] -> S[20-64]
    q16 = ageing_20_64 * S_20_64  # S[20-64] -> S[65+]
    q17 = ageing_0_4 * R_0_4  # R[0-4] -> R[5-19]
    q18 = ageing_5_19 * R_5_19  # R[5-19] -> R[20-64]
    q19 = ageing_20_64 * R_20_64  # R[20-64] -> R[65+]
    q20 = ageing_65_ * S_65_  # S[65+] ->
    q21 = ageing_65_ * R_65_  # R[65+] ->
    return (
        q1 - q2 - q14,
        -q3 + q14 - q15,
        -q4 + q15 - q16,
        -q5 + q16 - q20,
        q2 - q6,
        q3 - q7,
        q4 - q8,
        q5 - q9,
        q6 - q10,
        q7 - q11,
        q8 - q12,
        q9 - q13,
        q10 - q17,
        q11 + q17 - q18,
        q12 + q18 - q19,
        q13 + q19 - q21,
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
    warnings.warn("the model's events are left out; the full stepper has them", stacklevel=2)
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
