"""SEIR by age, with four contact matrices and a lockdown: as a model, and in NumPy for odeint."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import odeint

import symseir

CLOSES, OPENS, T_END, LATENCY, SEED = 83, 121, 428, 6.4, 10
SETTINGS = {"home": 1.0, "work": 0.8, "school": 0.9, "others": 1.1}
CONTACTS = "home[age, b] + w*work[age, b] + s*school[age, b] + w*others[age, b]"


def contacts_of(groups: int, band: int | None = None) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The matrices and the population. Groups that are more than `band` apart never meet."""
    draws, ages = np.random.default_rng(1), np.arange(groups)
    apart = np.abs(ages[:, None] - ages)
    pattern = (1.6 / groups + np.exp(-apart)) * (apart <= (groups if band is None else band))
    matrices = {
        name: (size * draws.uniform(0.5, 1.5, pattern.shape) * pattern).round(4)
        for name, size in SETTINGS.items()
    }
    return matrices, draws.integers(300_000, 900_000, groups)


def model_of(groups: int = 16, band: int | None = None) -> symseir.Model:
    matrices, population = contacts_of(groups, band)
    return symseir.Model(
        t_end=T_END,
        strata={"age": groups},
        initial={"S[age]": f"pop[age] - {SEED}", "E[age]": 0, "I[age]": SEED, "R[age]": 0},
        parameters={"pop[age]": population, "q": 0.025, "D": 7}
        | {f"{name}[age, age]": matrix for name, matrix in matrices.items()},
        definitions={
            "w": f"piecewise(0.1, {CLOSES} <= t < {OPENS}, 1)",
            "s": f"piecewise(0, {CLOSES} <= t < {OPENS}, 1)",
            "force[age]": f"q*sum(({CONTACTS})*I[b]/pop[b] for b in age)",
        },
        flows={
            "S[age] -> E[age]": "force[age]*S[age]",
            "E[age] -> I[age]": f"E[age]/{LATENCY}",
            "I[age] -> R[age]": "I[age]/D",
        },
        incidence={"cases": "E[age] -> I[age]"},
        outputs={"prevalence": "sum(I[b] for b in age)"},
    )


def in_numpy(groups: int = 16) -> Callable[[float, float, float], np.ndarray]:
    """A function of q, D and the tolerance. It gives the compartments on each day."""
    matrices, population = contacts_of(groups)
    usual = sum(matrices.values())
    reduced = matrices["home"] + 0.1 * (matrices["work"] + matrices["others"])
    start = np.concatenate([population - SEED, np.repeat([0, SEED, 0], groups)])

    def slope(state: np.ndarray, t: float, contacts: np.ndarray, D: float) -> np.ndarray:
        S, E, I, _ = state.reshape(4, groups)
        infected, onsets, recovered = S * (contacts @ I), E / LATENCY, I / D
        return np.concatenate([-infected, infected - onsets, onsets - recovered, recovered])

    def solve(q: float, D: float, rtol: float) -> np.ndarray:
        rows = [start[None]]
        for first, last, own in (
            (0, CLOSES, usual),
            (CLOSES, OPENS, reduced),
            (OPENS, T_END, usual),
        ):
            days, given = np.arange(first, last + 1.0), (q * own / population, D)
            rows.append(odeint(slope, rows[-1][-1], days, given, rtol=rtol, atol=rtol)[1:])
        return np.concatenate(rows).T

    return solve
