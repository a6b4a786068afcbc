"""Right-hand sides as a user of the other tools would write them."""

import math
from collections.abc import Sequence


def seir(t: float, y: Sequence[float]) -> list[float]:
    S, E, I, R = y
    recruitment = 0.05 * (2 / math.pi * math.atan(t) + (math.sin(t) / t if t else 1.0))
    infection = 0.0115 * I * math.exp(-0.001 * I) * S
    return [
        recruitment - 0.05 * S - infection,
        infection - 0.3 * E,
        0.25 * E - 0.2367 * I + 0.011 * R,
        0.1867 * I - 0.061 * R,
    ]


def trough(t: float, y: Sequence[float]) -> list[float]:
    S, I, R = y
    mu, infection = 1 / 25550, 0.005 * S * I
    return [mu * (100 - S) - infection, infection - (0.1 + mu) * I, 0.1 * I - mu * R]


def density(t: float, y: Sequence[float]) -> list[float]:
    S, I, _ = y
    return [-1.232 * S * I, 1.232 * S * I - 1.46502 * I, 1.46502 * I]


def robertson(t: float, y: Sequence[float]) -> list[float]:
    A, B, C = y
    return [1e4 * B * C - 0.04 * A, 0.04 * A - 1e4 * B * C - 3e7 * B * B, 3e7 * B * B]


def tmdd(t: float, y: Sequence[float]) -> list[float]:
    L, Lt, R, RL = y
    binding, exchange = 50 * L * R - RL, 0.3 * (L - Lt)
    return [-0.05 * L - exchange - binding, exchange, 10 - R - binding, binding - 0.1 * RL]


def hiv(t: float, y: Sequence[float]) -> list[float]:
    T, I, V = y
    infection = (2.4e-8 if t < 200 else 2.4e-9) * V * T
    return [1e4 - 0.01 * T - infection, infection - I, 2000 * I - 23 * V]
