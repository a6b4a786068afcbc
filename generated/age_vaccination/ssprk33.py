# Generated as age_vaccination/ssprk33.py by `symseir generate`. Do not edit.
"""A stepper in plain Python: see step() and solve(), at the end.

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

derivation.md has the argument, and `symseir check` replays the certificate beside this file.
Every stage is also checked as it runs, so other values give either a non-negative run or an
error.
"""

import math

number = float  # every constant passes through here, so the same source runs at any precision

MAX_DT = number("0.7141194479713687")  # C·Δt*, rounded down


# ==== The model ===================================================================================
#
# N[0-4] = E[0-4] + I[0-4] + R[0-4] + S[0-4]
# N[5-19] = E[5-19] + I[5-19] + R[5-19] + S[5-19]
# N[20-64] = E[20-64] + I[20-64] + R[20-64] + S[20-64]
# N[65+] = E[65+] + I[65+] + R[65+] + S[65+]
# force[0-4] = q*(c[0-4,0-4]*I[0-4]/N[0-4] + c[0-4,20-64]*I[20-64]/N[20-64] +
#     c[0-4,5-19]*I[5-19]/N[5-19] + c[0-4,65+]*I[65+]/N[65+])
# force[5-19] = q*(c[5-19,0-4]*I[0-4]/N[0-4] + c[5-19,20-64]*I[20-64]/N[20-64] +
#     c[5-19,5-19]*I[5-19]/N[5-19] + c[5-19,65+]*I[65+]/N[65+])
# force[20-64] = q*(c[20-64,0-4]*I[0-4]/N[0-4] + c[20-64,20-64]*I[20-64]/N[20-64] +
#     c[20-64,5-19]*I[5-19]/N[5-19] + c[20-64,65+]*I[65+]/N[65+])
# force[65+] = q*(c[65+,0-4]*I[0-4]/N[0-4] + c[65+,20-64]*I[20-64]/N[20-64] +
#     c[65+,5-19]*I[5-19]/N[5-19] + c[65+,65+]*I[65+]/N[65+])
# S[0-4]' = births - ageing[0-4]*S[0-4] - force[0-4]*S[0-4]
# S[5-19]' = ageing[0-4]*S[0-4] - ageing[5-19]*S[5-19] - force[5-19]*S[5-19]
# S[20-64]' = ageing[5-19]*S[5-19] - ageing[20-64]*S[20-64] - force[20-64]*S[20-64]
# S[65+]' = ageing[20-64]*S[20-64] - ageing[65+]*S[65+] - force[65+]*S[65+]
# E[0-4]' = force[0-4]*S[0-4] - sigma*E[0-4]
# E[5-19]' = force[5-19]*S[5-19] - sigma*E[5-19]
# E[20-64]' = force[20-64]*S[20-64] - sigma*E[20-64]
# E[65+]' = force[65+]*S[65+] - sigma*E[65+]
# I[0-4]' = sigma*E[0-4] - gamma*I[0-4]
# I[5-19]' = sigma*E[5-19] - gamma*I[5-19]
# I[20-64]' = sigma*E[20-64] - gamma*I[20-64]
# I[65+]' = sigma*E[65+] - gamma*I[65+]
# R[0-4]' = gamma*I[0-4] - ageing[0-4]*R[0-4]
# R[5-19]' = gamma*I[5-19] + ageing[0-4]*R[0-4] - ageing[5-19]*R[5-19]
# R[20-64]' = gamma*I[20-64] + ageing[5-19]*R[5-19] - ageing[20-64]*R[20-64]
# R[65+]' = gamma*I[65+] + ageing[20-64]*R[20-64] - ageing[65+]*R[65+]

TITLE = "age_vaccination by SSPRK(3,3)"
DESCRIPTION = "SEIR in four age groups, with ageing and a yearly vaccination campaign"
COMPARTMENTS = (
    "S[0-4]",
    "S[5-19]",
    "S[20-64]",
    "S[65+]",
    "E[0-4]",
    "E[5-19]",
    "E[20-64]",
    "E[65+]",
    "I[0-4]",
    "I[5-19]",
    "I[20-64]",
    "I[65+]",
    "R[0-4]",
    "R[5-19]",
    "R[20-64]",
    "R[65+]",
    "cases",
)
INCIDENCE = ("cases",)  # the last of those, which hold what has moved since the row before
PARAMETERS = {
    "q": number("0.08"),
    "sigma": number("0.125"),
    "gamma": number("0.2"),
    "births": number("33"),
    "ageing[0-4]": number(1) / 1825,
    "ageing[5-19]": number(1) / 5475,
    "ageing[20-64]": number(1) / 16425,
    "ageing[65+]": number(1) / 5475,
    "coverage[0-4]": number("0.4"),
    "coverage[5-19]": number("0.1"),
    "coverage[20-64]": number("0"),
    "coverage[65+]": number("0"),
    "c[0-4,0-4]": number("4"),
    "c[0-4,5-19]": number("2.4"),
    "c[0-4,20-64]": number("4.5"),
    "c[0-4,65+]": number("0.6"),
    "c[5-19,0-4]": number("0.8"),
    "c[5-19,5-19]": number("11"),
    "c[5-19,20-64]": number("5.4"),
    "c[5-19,65+]": number("0.6"),
    "c[20-64,0-4]": number("0.5"),
    "c[20-64,5-19]": number("1.8"),
    "c[20-64,20-64]": number("9"),
    "c[20-64,65+]": number("0.9"),
    "c[65+,0-4]": number("0.2"),
    "c[65+,5-19]": number("0.6"),
    "c[65+,20-64]": number("2.7"),
    "c[65+,65+]": number("2.5"),
}
T_END = number("1825")


def _initial(parameters):
    return (
        40000,
        30000,
        25000,
        5000,
        0,
        0,
        0,
        0,
        10,
        10,
        10,
        10,
        20000,
        150000,
        515000,
        175000,
        0,
    )


INITIAL = tuple(map(number, _initial(PARAMETERS)))
_jumps = list  # there are no data


# A timer is a comparison or a floor that is piecewise linear in t. The clock works each out in exact
# arithmetic, from instructions whose parts are earlier instructions.
_TIMERS = (  # each with whether steps land on it, and whether an event may move it
)
_REPETITIONS = (  # of each event with times: every, until, and the entries of at
    (0, "the event 'campaign'", (("number", 365, 1),), (), ((("number", 270, 1),),)),
)
_FRACTIONS = {}  # stated values that their floats do not stand for


def _clock(parameters, given):
    return _Clock(_Exact(parameters, given, _FRACTIONS), _TIMERS, _REPETITIONS, None)


def _effects_1(parameters, math=math):
    """The amounts that it moves, and then the values that it sets."""
    coverage_0_4 = parameters["coverage[0-4]"]
    coverage_5_19 = parameters["coverage[5-19]"]
    coverage_20_64 = parameters["coverage[20-64]"]
    coverage_65_ = parameters["coverage[65+]"]

    def at(t, middle, state, readings):
        S_0_4 = state[0]
        S_5_19 = state[1]
        S_20_64 = state[2]
        S_65_ = state[3]
        return (
            coverage_0_4 * S_0_4,
            coverage_5_19 * S_5_19,
            coverage_20_64 * S_20_64,
            coverage_65_ * S_65_,
        )

    return at


def _events():
    return [
        _Event(
            "the event 'campaign'",
            effects=_effects_1,
            moves=(
                ("S[0-4] -> R[0-4]", {0: -1, 12: 1}),
                ("S[5-19] -> R[5-19]", {1: -1, 13: 1}),
                ("S[20-64] -> R[20-64]", {2: -1, 14: 1}),
                ("S[65+] -> R[65+]", {3: -1, 15: 1}),
            ),
            sets=(),
        ),
    ]


def _model(parameters, math, held, settle, itemise):
    """The run time chooses the arithmetic, and may ask for the amounts alone: see _Rates."""
    q = parameters["q"]
    sigma = parameters["sigma"]
    gamma = parameters["gamma"]
    births = parameters["births"]
    ageing_0_4 = parameters["ageing[0-4]"]
    ageing_5_19 = parameters["ageing[5-19]"]
    ageing_20_64 = parameters["ageing[20-64]"]
    ageing_65_ = parameters["ageing[65+]"]
    c_0_4_0_4 = parameters["c[0-4,0-4]"]
    c_0_4_5_19 = parameters["c[0-4,5-19]"]
    c_0_4_20_64 = parameters["c[0-4,20-64]"]
    c_0_4_65_ = parameters["c[0-4,65+]"]
    c_5_19_0_4 = parameters["c[5-19,0-4]"]
    c_5_19_5_19 = parameters["c[5-19,5-19]"]
    c_5_19_20_64 = parameters["c[5-19,20-64]"]
    c_5_19_65_ = parameters["c[5-19,65+]"]
    c_20_64_0_4 = parameters["c[20-64,0-4]"]
    c_20_64_5_19 = parameters["c[20-64,5-19]"]
    c_20_64_20_64 = parameters["c[20-64,20-64]"]
    c_20_64_65_ = parameters["c[20-64,65+]"]
    c_65__0_4 = parameters["c[65+,0-4]"]
    c_65__5_19 = parameters["c[65+,5-19]"]
    c_65__20_64 = parameters["c[65+,20-64]"]
    c_65__65_ = parameters["c[65+,65+]"]

    def of_size(g, middle):
        g_births = g * births
        g_sigma = g * sigma
        g_gamma = g * gamma
        g_ageing_0_4 = g * ageing_0_4
        g_ageing_5_19 = g * ageing_5_19
        g_ageing_20_64 = g * ageing_20_64
        g_ageing_65_ = g * ageing_65_

        def euler(t, state):
            """A forward Euler step of size g. Each flow moves as one amount."""
            (
                S_0_4,
                S_5_19,
                S_20_64,
                S_65_,
                E_0_4,
                E_5_19,
                E_20_64,
                E_65_,
                I_0_4,
                I_5_19,
                I_20_64,
                I_65_,
                R_0_4,
                R_5_19,
                R_20_64,
                R_65_,
                cases,
            ) = state
            q1 = q2 = q3 = q4 = q5 = q6 = q7 = q8 = q9 = q10 = q11 = q12 = q13 = q14 = q15 = q16 = q17 = q18 = q19 = q20 = q21 = q22 = q23 = q24 = q25 = None
            try:
                q1 = g_births  # -> S[0-4]
                N_0_4 = E_0_4 + I_0_4 + R_0_4 + S_0_4
                N_20_64 = E_20_64 + I_20_64 + R_20_64 + S_20_64
                N_5_19 = E_5_19 + I_5_19 + R_5_19 + S_5_19
                N_65_ = E_65_ + I_65_ + R_65_ + S_65_
                force_0_4 = q * (c_0_4_0_4 * I_0_4 / N_0_4 + c_0_4_20_64 * I_20_64 / N_20_64 + c_0_4_5_19 * I_5_19 / N_5_19 + c_0_4_65_ * I_65_ / N_65_)
                w1 = force_0_4 * S_0_4
                q2 = g * w1  # S[0-4] -> E[0-4]
                force_5_19 = q * (c_5_19_0_4 * I_0_4 / N_0_4 + c_5_19_20_64 * I_20_64 / N_20_64 + c_5_19_5_19 * I_5_19 / N_5_19 + c_5_19_65_ * I_65_ / N_65_)
                w2 = force_5_19 * S_5_19
                q3 = g * w2  # S[5-19] -> E[5-19]
                force_20_64 = q * (c_20_64_0_4 * I_0_4 / N_0_4 + c_20_64_20_64 * I_20_64 / N_20_64 + c_20_64_5_19 * I_5_19 / N_5_19 + c_20_64_65_ * I_65_ / N_65_)
                w3 = force_20_64 * S_20_64
                q4 = g * w3  # S[20-64] -> E[20-64]
                force_65_ = q * (c_65__0_4 * I_0_4 / N_0_4 + c_65__20_64 * I_20_64 / N_20_64 + c_65__5_19 * I_5_19 / N_5_19 + c_65__65_ * I_65_ / N_65_)
                w4 = force_65_ * S_65_
                q5 = g * w4  # S[65+] -> E[65+]
                q6 = g_sigma * E_0_4  # E[0-4] -> I[0-4]
                q7 = g_sigma * E_5_19  # E[5-19] -> I[5-19]
                q8 = g_sigma * E_20_64  # E[20-64] -> I[20-64]
                q9 = g_sigma * E_65_  # E[65+] -> I[65+]
                q10 = g_gamma * I_0_4  # I[0-4] -> R[0-4]
                q11 = g_gamma * I_5_19  # I[5-19] -> R[5-19]
                q12 = g_gamma * I_20_64  # I[20-64] -> R[20-64]
                q13 = g_gamma * I_65_  # I[65+] -> R[65+]
                q14 = g_ageing_0_4 * S_0_4  # S[0-4] -> S[5-19]
                q15 = g_ageing_5_19 * S_5_19  # S[5-19] -> S[20-64]
                q16 = g_ageing_20_64 * S_20_64  # S[20-64] -> S[65+]
                q17 = g_ageing_0_4 * R_0_4  # R[0-4] -> R[5-19]
                q18 = g_ageing_5_19 * R_5_19  # R[5-19] -> R[20-64]
                q19 = g_ageing_20_64 * R_20_64  # R[20-64] -> R[65+]
                q20 = g_ageing_65_ * S_65_  # S[65+] ->
                q21 = g_ageing_65_ * R_65_  # R[65+] ->
                q22 = g * w1  # -> cases
                q23 = g * w2  # -> cases
                q24 = g * w3  # -> cases
                q25 = g * w4  # -> cases
            except (ArithmeticError, ValueError) as _fault:
                _fault.amounts = (
                    q1, q2, q3, q4, q5, q6, q7, q8, q9, q10, q11, q12, q13, q14, q15, q16, q17,
                    q18, q19, q20, q21, q22, q23, q24, q25,
                )
                raise
            S_0_4_left = S_0_4 - (q2 + q14)
            S_5_19_left = S_5_19 - (q3 + q15)
            S_20_64_left = S_20_64 - (q4 + q16)
            S_65__left = S_65_ - (q5 + q20)
            E_0_4_left = E_0_4 - q6
            E_5_19_left = E_5_19 - q7
            E_20_64_left = E_20_64 - q8
            E_65__left = E_65_ - q9
            I_0_4_left = I_0_4 - q10
            I_5_19_left = I_5_19 - q11
            I_20_64_left = I_20_64 - q12
            I_65__left = I_65_ - q13
            R_0_4_left = R_0_4 - q17
            R_5_19_left = R_5_19 - q18
            R_20_64_left = R_20_64 - q19
            R_65__left = R_65_ - q21
            if itemise or (not (S_0_4_left >= _ZERO and S_5_19_left >= _ZERO and S_20_64_left >= _ZERO and S_65__left >= _ZERO and E_0_4_left >= _ZERO and E_5_19_left >= _ZERO and E_20_64_left >= _ZERO and E_65__left >= _ZERO and I_0_4_left >= _ZERO and I_5_19_left >= _ZERO and I_20_64_left >= _ZERO and I_65__left >= _ZERO and R_0_4_left >= _ZERO and R_5_19_left >= _ZERO and R_20_64_left >= _ZERO and R_65__left >= _ZERO) and settle):
                return settle(t, g, state, (
                    q1,
                    q2,
                    q3,
                    q4,
                    q5,
                    q6,
                    q7,
                    q8,
                    q9,
                    q10,
                    q11,
                    q12,
                    q13,
                    q14,
                    q15,
                    q16,
                    q17,
                    q18,
                    q19,
                    q20,
                    q21,
                    q22,
                    q23,
                    q24,
                    q25,
                ))
            return (
                S_0_4_left + q1,
                S_5_19_left + q14,
                S_20_64_left + q15,
                S_65__left + q16,
                E_0_4_left + q2,
                E_5_19_left + q3,
                E_20_64_left + q4,
                E_65__left + q5,
                I_0_4_left + q6,
                I_5_19_left + q7,
                I_20_64_left + q8,
                I_65__left + q9,
                R_0_4_left + q10,
                R_5_19_left + (q11 + q17),
                R_20_64_left + (q12 + q18),
                R_65__left + (q13 + q19),
                cases + (q22 + q23 + q24 + q25),
            )

        return euler

    return of_size


# For each flow above: its amount, its label, and what it does to which compartment.
_FLOWS = (
    ("q1", "-> S[0-4]", {0: 1}),
    ("q2", "S[0-4] -> E[0-4]", {0: -1, 4: 1}),
    ("q3", "S[5-19] -> E[5-19]", {1: -1, 5: 1}),
    ("q4", "S[20-64] -> E[20-64]", {2: -1, 6: 1}),
    ("q5", "S[65+] -> E[65+]", {3: -1, 7: 1}),
    ("q6", "E[0-4] -> I[0-4]", {4: -1, 8: 1}),
    ("q7", "E[5-19] -> I[5-19]", {5: -1, 9: 1}),
    ("q8", "E[20-64] -> I[20-64]", {6: -1, 10: 1}),
    ("q9", "E[65+] -> I[65+]", {7: -1, 11: 1}),
    ("q10", "I[0-4] -> R[0-4]", {8: -1, 12: 1}),
    ("q11", "I[5-19] -> R[5-19]", {9: -1, 13: 1}),
    ("q12", "I[20-64] -> R[20-64]", {10: -1, 14: 1}),
    ("q13", "I[65+] -> R[65+]", {11: -1, 15: 1}),
    ("q14", "S[0-4] -> S[5-19]", {0: -1, 1: 1}),
    ("q15", "S[5-19] -> S[20-64]", {1: -1, 2: 1}),
    ("q16", "S[20-64] -> S[65+]", {2: -1, 3: 1}),
    ("q17", "R[0-4] -> R[5-19]", {12: -1, 13: 1}),
    ("q18", "R[5-19] -> R[20-64]", {13: -1, 14: 1}),
    ("q19", "R[20-64] -> R[65+]", {14: -1, 15: 1}),
    ("q20", "S[65+] ->", {3: -1}),
    ("q21", "R[65+] ->", {15: -1}),
    ("q22", "-> cases", {16: 1}),
    ("q23", "-> cases", {16: 1}),
    ("q24", "-> cases", {16: 1}),
    ("q25", "-> cases", {16: 1}),
)


# ==== The stages ==================================================================================


def _stages(of_size, t, dt, u1):
    """One step in Shu–Osher form: each stage is a convex combination of Euler steps of dt/C.

    A step never straddles a jump, so its middle tells on which side all of its stages lie.
    """
    g = dt
    middle = t + dt / 2
    euler = of_size(g, middle)

    e1 = euler(t, u1)
    e2 = euler(t + dt, e1)
    u3 = [(3 * u1_i + e2_i) / 4 for u1_i, e2_i in zip(u1, e2)]
    e3 = euler(t + dt / 2, u3)
    u4 = [(u1_i + 2 * e3_i) / 3 for u1_i, e3_i in zip(u1, e3)]
    return u4, (u1, e2, e3)


_D_E2 = number("0.3875")
_D_E3 = -number("31") / 60


def _error(u1, e2, e3):
    """The step's difference from an embedded method of order 2."""
    return [_D_E2 * (e2_i - u1_i) + _D_E3 * (e3_i - u1_i) for u1_i, e2_i, e3_i in zip(u1, e2, e3)]


class _TheModel:
    compartments, flows, defaults = COMPARTMENTS, _FLOWS, PARAMETERS
    initial, jumps, evaluation, is_euler = _initial, _jumps, _model, True
    clock, timing, switches = _clock, None, None
    may_have_limits, has_jumps, is_eventful, has_settings = False, True, True, False


class _TheMethod:
    stages, evaluations, order = _stages, 3, 3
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
# A rate that is this little below 0, against the size of its terms, may well be 0.
_NOISE = 8192 * _EPSILON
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
        self.watched = None  # a study may put a check around each evaluation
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
            raise self.guard.blamed(error, t, state) from None
        for k, amount in enumerate(amounts):
            if not abs(amount) < math.inf:
                raise self.guard.undefined(k, t, f"is {amount}")
        return amounts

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

    def note_empty(self, state):
        """After an event."""
        self.tolerance.filling.update(i for i, x in enumerate(state) if x == 0)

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

    def add_counts(self, counts):
        """A run with events has more to tell."""

    def adaptive(self, rtol, atol, max_steps=None):
        rtol, size = number(_DEFAULT_RTOL if rtol is None else rtol), len(self.model.compartments)
        is_for_each = not isinstance(atol, str) and hasattr(atol, "__len__")
        atol = list(map(number, atol)) if is_for_each else [number(atol or 0)] * size
        if len(atol) != size:
            raise ValueError(f"atol must be one number, or one for each of {size} compartments")
        if not (_TIGHTEST_RTOL <= rtol < 1 and all(0 <= own < math.inf for own in atol)):
            tightest = f"{float(_TIGHTEST_RTOL):.0e}"
            raise ValueError(f"rtol must be from {tightest} to 1, and atol 0 or more")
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
        if self.model.is_eventful:
            self.add_counts(counts)
        return times, states

    def _with_advice(self, error, dt, attempt, span):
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

    def note(self, k, level):
        if level is None:
            self.pop(k, None)
        else:
            self[k] = level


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

    def readings(self, timers, t):
        """For a row. An instant whose nearest number is t has been reached."""
        found, margin = _Readings(), 4 * _EPSILON * abs(t)
        for k, timer in enumerate(timers):
            for time, at, after in self.changes(timer, _exactly(t - margin), _exactly(t + margin)):
                if _instant(time)[0] <= t:
                    found.note(k, at if _instant(time)[0] == t else after)
        return found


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

    def is_at(self, t):
        """Is an instant left whose nearest number is t? Several may share one."""
        return bool(self.ahead) and self.ahead[-1].instant[0] == t

    def arrive(self, t):
        """Goes on to t, and to the next instant there. Returns the events that are due."""
        ahead = self.ahead
        if self.passing:
            self.leave()
            self.passing = []
        self.is_after = False
        if not ahead or ahead[-1].instant[0] > t:
            return []
        while ahead[-1].instant[0] < t:  # of a timer that steps need not land on
            entry = ahead.pop()
            self.readings.note(entry.timer, entry.after)
            self.changed.add(entry.timer)
        instant = ahead[-1].instant
        while instant[0] == t and ahead and ahead[-1].instant == instant:
            self.passing.append(ahead.pop())
        self.is_over = not (ahead or self.is_cut_short)
        self._read()
        return sorted(entry.event for entry in self.passing if entry.event >= 0)

    def leave(self):
        """To the moment just after the present instant, when t > 5 has turned true."""
        self.is_after = True
        self._read()

    def _read(self):
        for entry in self.passing:
            if entry.timer >= 0:
                self.readings.note(entry.timer, entry.after if self.is_after else entry.at)
                self.changed.add(entry.timer)

    def _now(self, t):
        return self.passing[0].time if self.passing else _exactly(t)

    def value(self, formula, t):
        """Of what an event sets."""
        found = self.exact.value(formula, self._now(t), self.is_after)
        found = found and _reduced(found)
        if found and found[1].bit_length() + found[2].bit_length() > _MOST_BITS_SET:
            return _exactly(_instant(found)[0])
        return found

    def assign(self, t, values, exact):
        """Events have set some parameters. `exact` has each, with its value if that is known."""
        old, now = self.exact, self._now(t)
        self.exact = _Exact(
            values,
            *(
                {k: x for k, x in own.items() if k not in exact}
                for own in (old.given, old.fractions)
            ),
        )
        self.exact.known = {k: x for k, x in {**old.known, **exact}.items() if x and k in values}
        if self.retimed:
            self._require_near_offsets(now)
            ahead = [entry for entry in self.ahead if entry.timer not in self.retimed]
            self.passing = [entry for entry in self.passing if entry.timer not in self.retimed]
            for k in self.retimed:
                present, *later = self._changes(k, now)
                self.passing.append(present)
                ahead += later
            self.ahead = _latest_first(ahead)
            self._read()


def _latest_first(entries):
    return sorted(entries, key=lambda entry: entry.instant, reverse=True)


_MOST_CASCADES = 1000  # of events that set each other off at one instant


class _Event:
    """It fires as its `trigger` turns true; or else at the clock's times, if its `proviso` holds.

    Each is a function of the parameters, as are `effects`. `moves` has a label and the changes for
    each amount that the effects give. The values that follow are for the `sets`: the position of a
    compartment, or the name of a parameter. The clock works out those of the `exact_sets`.
    A trigger with `timers` can change only when one of those does.
    """

    def __init__(self, name, *, trigger=None, proviso=None, initially=False, at_the_end=True, timers=(), effects, moves, sets, exact_sets=None):
        self.name, self.trigger, self.proviso = name, trigger, proviso
        self.initially, self.at_the_end, self.timers = initially, at_the_end, timers
        self.effects, self.moves, self.sets = effects, moves, sets
        self.exact_sets = exact_sets or {}


# An event that fires again within these shares of the time and of the span, so often in a row,
# is on its way to firing without end.
_AT_ONCE, _AT_ONCE_IN_SPAN, _TIMES_AT_ONCE = 1e-9, 1e-15, 3


class _Firings:
    """`values` are the parameters, which are replaced when an event sets one."""

    def __init__(self, events, run, t_end):
        self.compartments, self.check = run.model.compartments, run.rates.check or run.check
        self.values = run.values
        self.events, self.clock, self.t_end, self.count = events, run.clock, t_end, 0
        self.triggered = [event for event in events if event.trigger]
        self.watched = [k for k, e in enumerate(events) if e.trigger and not e.timers]
        self.waiting = {}  # for each timer, the events that it may set off
        for k, event in enumerate(events):
            for timer in event.timers:
                self.waiting.setdefault(timer, []).append(k)
        self.last = {}  # when it fired, and how often at once
        self.tests = {}
        self.held = {}

    def _stop(self, message, t, share=None):
        error = StepError(f"at t = {float(t):.6g} {message}", None, t, share)
        error.is_of_an_event = True
        return error

    def _holds(self, event, t, middle, state):
        try:
            if event not in self.tests:
                self.tests[event] = (event.trigger or event.proviso)(self.values)
            return bool(self.tests[event](t, middle, state, self.clock.readings)[0])
        except (ArithmeticError, ValueError) as error:
            raise self._stop(f"the condition of {event.name} is undefined ({error})", t) from None

    def fire(self, t, middle, state, due):
        """Those that are due, and those whose condition turned true. One may set off another."""
        timed = map(self.events.__getitem__, due)
        firing = [e for e in timed if not e.proviso or self._holds(e, t, middle, state)]
        for _ in range(_MOST_CASCADES):
            for event in map(self.events.__getitem__, self._to_test()):
                holds = self._holds(event, t, middle, state)
                was, self.held[event] = self.held.get(event, holds and not event.initially), holds
                if holds and not was and (event.at_the_end or not self.clock.is_over):
                    self._require_a_pause(event, t)
                    firing.append(event)
            if not firing:
                return state
            self.count += len(firing)
            state, last, firing = self._after(firing, t, state), firing[-1], []
        raise self._endless(last, t)

    def _to_test(self):
        changed = self.clock.changed
        if not changed:
            return self.watched
        woken = {k for timer in changed for k in self.waiting.get(timer, ())}
        changed.clear()
        return sorted([*woken, *self.watched])

    def _endless(self, event, t):
        advice = "let it carry the state well away from its condition"
        return self._stop(f"{event.name} fires without end; {advice}", t)

    def _require_a_pause(self, event, t):
        if self.clock.passing and not self.clock.retimed:
            return  # its instants are listed, so there is an end to them
        before, count = self.last.get(event, (-math.inf, 0))
        is_at_once = t - before <= _AT_ONCE * t + _AT_ONCE_IN_SPAN * self.t_end
        self.last[event] = t, count + (t > before) if is_at_once else 0
        if self.last[event][1] >= _TIMES_AT_ONCE:
            raise self._endless(event, t)

    def _worked_out(self, event, t, state):
        """As for a rate, a part such as S^60 may be too large for a float."""
        readings = self.clock.readings
        try:
            effects = list(map(number, event.effects(self.values)(t, t, state, readings)))
            if abs(sum(effects)) < math.inf:
                return effects
        except (ArithmeticError, ValueError):
            pass
        wide = event.effects({name: _Wide(x) for name, x in self.values.items()}, _WideMath())
        return [_Wide(x).narrowed() for x in wide(t, t, list(map(_Wide, state)), readings)]

    def _effects(self, event, t, state):
        """Its amounts and values, and those of the values that are known exactly."""
        try:
            effects = self._worked_out(event, t, state)
            exact = {name: self.clock.value(f, t) for name, f in event.exact_sets.items()}
            if abs(sum(effects)) < math.inf and all(exact.values()):
                for name, value in exact.items():
                    effects[len(event.moves) + event.sets.index(name)] = _instant(value)[0]
                return effects, exact
            reason = ""
        except (ArithmeticError, ValueError) as error:
            reason = f" ({error})"
        raise self._stop(f"an amount or a value of {event.name} is undefined{reason}", t)

    def _after(self, events, t, state):
        """All are worked out from the state before. Then the sets apply, and then the moves."""
        flows, amounts, new, exactly = [], [], list(state), {}
        sets = {}
        for event in events:
            effects, exact = self._effects(event, t, state)
            exactly.update(exact)
            for (label, changes), amount in zip(event.moves, effects):
                flows.append(("", f"{label} in {event.name}", changes))
                scale = max(abs(state[i]) for i in changes)
                amounts.append(self._not_negative(amount, scale, f"move {{}} by {label}", event, t))
            for target, value in zip(event.sets, effects[len(event.moves) :]):
                if sets.setdefault(target, (value, event))[0] != value:
                    raise self._clash(target, sets[target][1], event, t)
        changed = {name: value for name, (value, _) in sets.items() if isinstance(name, str)}
        for i, (value, event) in sets.items():
            if i not in changed:
                action = f"set {self.compartments[i]} to {{}}"
                new[i] = self._not_negative(value, abs(state[i]), action, event, t)
        if changed:
            self.values, self.tests = {**self.values, **changed}, {}
            self.clock.assign(t, self.values, {name: exactly.get(name) for name in changed})
        return self._moved(_Guard(self.compartments, tuple(flows)), amounts, t, new)

    def _moved(self, guard, amounts, t, state):
        if not self.check:
            return [x + change for x, change in zip(state, guard.net(amounts))]
        try:
            return list(guard.settle(t, t or 1, state, amounts))
        except StepError as error:
            error.is_of_an_event = True
            raise

    def _not_negative(self, value, scale, action, event, t):
        """(1 − p − q)·S may come out just below 0 when it is 0."""
        if value >= 0 or not self.check:
            return value
        if value >= -_NOISE * scale:
            return number(0)
        action = action.replace("{}", f"{float(value):.6g}")
        raise self._stop(f"{event.name} would {action}, which is negative", t, math.inf)

    def _clash(self, target, first, second, t):
        name = target if isinstance(target, str) else self.compartments[target]
        message = f"{first.name} sets {name}, and {second.name} sets it to another value"
        return self._stop(f"{message}; join them into one", t)


class _EventfulRun(_Run):
    """The last `counters` compartments hold incidence. If `is_retimed`, a set may move a stop."""

    def __init__(self, model, method, arguments, *, events, counters, is_retimed):
        super().__init__(model, method, *arguments)
        self.events, self.counters, self.is_retimed = events, counters, is_retimed
        self.stated = self.values

    def course(self, stops, dt, adaptive, keeps_all=False):
        t, t_end = number(0), stops[-1][0]
        state = self.start
        self._rebind(self.stated, t)
        self.ahead, self.is_adaptive = stops[::-1], bool(adaptive)
        self.clock.restart()
        self.firings = _Firings(self.events, self, t_end)
        self.dt, self.begin, self.taken = dt, t, 0  # the last stop, and the fixed steps since
        stepper = adaptive or self
        if adaptive:
            adaptive.begin(state, t_end)
        else:
            self.switches = self.model.switches and self.model.switches(self.values, self.rates)
        while True:
            is_stop = self.ahead[-1][0] <= t
            wanted, before = self.ahead.pop()[1] if is_stop else 0, state
            count, state = self.firings.count, self._fired_at(t, state)
            yield t, state, wanted
            if not self.ahead:
                return
            if self.counters and (wanted or keeps_all):
                state = (*state[: -self.counters], *[number(0)] * self.counters)
            state = self._fired_just_after(t, state) if self.firings.triggered else state
            if adaptive and state is not before:
                adaptive.note_empty(state[: len(state) - self.counters])
            if adaptive and (self.firings.count > count or t in self.jumps):
                adaptive.renew()
            if is_stop:
                self.begin, self.taken = t, 0
            later, new = stepper.step_towards(t, self.ahead[-1][0], state)
            t, state = later, new

    def _fired_at(self, t, state):
        """Instants that share their nearest number come in turn, with no step between them."""
        state = self._fired(t, t, state, self.clock.arrive(t))
        while self.clock.is_at(t):
            self.clock.leave()
            state = self._fired(t, t, state, [])
            state = self._fired(t, t, state, self.clock.arrive(t))
        return state

    def _fired(self, t, middle, state, due):
        state = self.firings.fire(t, middle, state, due)
        if self.firings.values is not self.values:
            self._rebind(self.firings.values, t)
            if self.is_retimed and self.ahead:
                wanted = [u for u, rows in self.ahead[::-1] for _ in range(rows)]
                stops = self.stops_ahead(self.ahead[0][0], wanted, self.is_adaptive)
                self.ahead = [stop for stop in stops[::-1] if stop[0] > t]
        return state

    def _fired_just_after(self, t, state):
        """A condition such as t > 5 turns true only now. Its event may move the next stop."""
        end = t
        self.clock.leave()
        while end != self.ahead[-1][0]:
            end = self.ahead[-1][0]
            state = self._fired(t, (t + end) / 2, state, [])
        return state

    def _rebind(self, values, t):
        if values is not self.values:
            self.values = values
            try:
                self.rates.bind(values)
            except (ArithmeticError, ValueError) as error:
                message = f"at t = {float(t):.6g} an event leaves a constant undefined ({error})"
                raise StepError(message, None, t) from None

    def step_towards(self, t, end, state):
        """One fixed step. If the condition of an event flips in it, it ends there for now."""
        is_last = self.taken + 1 >= math.ceil((end - self.begin - 4 * _EPSILON * end) / self.dt)
        goal = end if is_last else self.begin + (self.taken + 1) * self.dt
        size = min(self.dt, goal - t)
        try:
            taken, new = self._cut_step(t, size, state)
        except StepError:
            rescue = self._near_an_event(t, size, state)
            if rescue is None:
                raise
            taken, new = rescue
        if taken < size and t + taken < goal:
            return t + taken, new
        self.taken += 1
        return goal, new

    def _cut_step(self, t, size, state):
        new = self.advance(t, size, state, self.check)[0]
        return size, new

    def _near_an_event(self, t, size, state):
        """A step has failed. An event may end the flow that overdraws, as when a stock runs out.

        The step is then taken in parts. They count only if an event fires within them, or so soon
        after that a stage may have looked past it. Otherwise the step is simply too long.
        """
        return None

    def add_counts(self, counts):
        counts.update({"events": self.firings.count} if self.events else {})


def _run(initial, parameters, check):
    arguments = initial, parameters, check
    run = _EventfulRun(_TheModel, _TheMethod, arguments, events=_events(), counters=1, is_retimed=False)
    return run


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
