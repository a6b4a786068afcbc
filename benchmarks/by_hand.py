"""Right-hand sides as a user of the other tools would write them."""

import math
from collections.abc import Sequence


def sir(t: float, y: Sequence[float], beta: float) -> list[float]:
    S, I, R = y
    infection, recovery = beta * S * I / (S + I + R), 0.1 * I
    return [-infection, infection - recovery, recovery]


def seir(t: float, y: Sequence[float], nu: float = 0.0115) -> list[float]:
    S, E, I, R = y
    recruitment = 0.05 * (2 / math.pi * math.atan(t) + (math.sin(t) / t if t else 1.0))
    infection = nu * I * math.exp(-0.001 * I) * S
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


def robertson(t: float, y: Sequence[float], k: float = 0.04) -> list[float]:
    A, B, C = y
    return [1e4 * B * C - k * A, k * A - 1e4 * B * C - 3e7 * B * B, 3e7 * B * B]


def tmdd(t: float, y: Sequence[float]) -> list[float]:
    L, Lt, R, RL = y
    binding, exchange = 50 * L * R - RL, 0.3 * (L - Lt)
    return [-0.05 * L - exchange - binding, exchange, 10 - R - binding, binding - 0.1 * RL]


def hiv(t: float, y: Sequence[float], k: float = 2.4e-8) -> list[float]:
    T, I, V = y
    infection = (k if t < 200 else 0.1 * k) * V * T
    return [1e4 - 0.01 * T - infection, infection - I, 2000 * I - 23 * V]
