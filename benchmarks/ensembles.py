"""100,000 SEIR members × 365 steps of SSPRK(3,3), beside Diffrax under jit and vmap. All warm."""

from functools import partial
from typing import Any, ClassVar

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
from common import best_time, generated, print_table

import symseir

jax.config.update("jax_enable_x64", True)
MEMBERS, DAYS = 100_000, 365
generator = np.random.default_rng(0)
DRAWS = {
    "nu": generator.uniform(0.2, 0.6, MEMBERS),
    "sigma": generator.uniform(0.15, 0.35, MEMBERS),
    "gamma": generator.uniform(0.1, 0.25, MEMBERS),
}


class Ssprk33(diffrax.AbstractERK):
    tableau: ClassVar = diffrax.ButcherTableau(
        a_lower=(np.array([1.0]), np.array([0.25, 0.25])),
        b_sol=np.array([1 / 6, 1 / 6, 2 / 3]),
        b_error=np.array([-1 / 3, -1 / 3, 2 / 3]),
        c=np.array([1.0, 0.5]),
    )
    interpolation_cls: ClassVar = diffrax.ThirdOrderHermitePolynomialInterpolation.from_k

    def order(self, terms: Any) -> int:
        return 3


def slopes(t: Any, y: Any, draw: Any, is_paper: bool) -> Any:
    (S, E, I, R), (nu, sigma, gamma) = y, draw
    births = 0.05 * (2 / jnp.pi * jnp.arctan(t) + jnp.sinc(t / jnp.pi)) if is_paper else 0.05
    infection = nu * I * S * (jnp.exp(-0.001 * I) if is_paper else 1)
    parts = [
        births - 0.05 * S - infection,
        infection - (0.05 + sigma) * E,
        sigma * E - (0.05 + gamma) * I + 0.011 * R,
        gamma * I - 0.061 * R,
    ]
    return jnp.stack(parts) if isinstance(y, jax.Array) else tuple(parts)


def diffrax_time(is_paper: bool, pack: Any) -> tuple[float, Any]:
    def member(draw: Any) -> Any:
        term = diffrax.ODETerm(partial(slopes, is_paper=is_paper))
        start = pack([0.7, 0.1, 0.2, 0.0])
        return diffrax.diffeqsolve(
            term, Ssprk33(), 0, DAYS, 1.0, start, args=draw, max_steps=DAYS
        ).ys

    run, draws = jax.jit(jax.vmap(member)), tuple(map(jnp.asarray, DRAWS.values()))
    seconds, ends = best_time(lambda: jax.block_until_ready(run(draws)), repeats=3)
    return seconds, np.array(ends)[:, :, 0] if pack is tuple else np.array(ends)[:, 0, :].T


rows = []
paper = symseir.load_model("seir")
for name, model in {
    "mass action": paper.with_values({"f(x)": "nu*x", "Pi": "kappa"}),
    "the paper's": paper,
}.items():
    peers = {
        "array": diffrax_time(model is paper, jnp.array),
        "tuple": diffrax_time(model is paper, tuple),
    }
    for target in ("numba", "numpy"):
        solve = generated(model, "ssprk33", target).solve
        seconds, (_, states, _) = best_time(partial(solve, DAYS, 1, parameters=DRAWS), repeats=4)
        gap = float(np.abs(states[0] - peers["array"][1]).max())
        rows.append([name, target, seconds, *(peer[0] / seconds for peer in peers.values()), gap])
print_table(
    [
        "model",
        "target",
        "s",
        "times faster: Diffrax, array state",
        "Diffrax, tuple state",
        "difference",
    ],
    rows,
)
