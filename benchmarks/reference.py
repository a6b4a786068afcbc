"""I(100) of the paper's model to 50 digits, beside mpmath.odefun and heyoka. Takes minutes."""

from functools import partial
from typing import Any

import heyoka
import mpmath
from common import best_time, print_table

import symseir

START = ("0.7", "0.1", "0.2", "0")
model = symseir.load_model("seir").with_values({"Pi": "kappa*(1 - t*exp(-t))"}, t_end=100)


def slopes(t: Any, y: Any, number: Any, exp: Any) -> list[Any]:
    S, E, I, R = y
    mu, sigma, gamma, delta, nu, eta = number
    infection = nu * I * exp(-eta * I) * S
    return [
        mu * (1 - t * exp(-t)) - mu * S - infection,
        infection - (mu + sigma) * E,
        sigma * E - (mu + gamma) * I + delta * R,
        gamma * I - (mu + delta) * R,
    ]


RATES = ("0.05", "0.25", "0.1867", "0.011", "0.0115", "0.001")


def by_symseir(digits: int = 50) -> str:
    return symseir.reference(model, digits).values["I"]


def by_odefun() -> str:
    with mpmath.workdps(50):
        rhs = partial(slopes, number=list(map(mpmath.mpf, RATES)), exp=mpmath.exp)
        return str(mpmath.odefun(rhs, 0, list(map(mpmath.mpf, START)))(100)[2])


def heyoka_integrator() -> Any:
    real = partial(heyoka.real, prec=180)
    variables = heyoka.make_vars("S", "E", "I", "R")
    rhs = slopes(heyoka.time, variables, list(map(real, RATES)), heyoka.exp)
    return heyoka.taylor_adaptive(
        list(zip(variables, rhs, strict=True)), list(map(real, START)), fp_type=heyoka.real
    )


def by_heyoka(integrator: Any) -> str:
    integrator.time = heyoka.real("0", 180)
    integrator.state[:] = [heyoka.real(x, 180) for x in START]
    integrator.propagate_until(heyoka.real("100", 180))
    return str(integrator.state[2])


reference = symseir.reference  # imported before the clock starts, as the peers are
first, value = best_time(by_symseir, repeats=1)
ours = best_time(by_symseir)[0]
heyoka.llvm_state.set_diskcache_enabled(False)  # a first answer has nothing cached
set_up, integrator = best_time(heyoka_integrator, repeats=1)
compiled, from_heyoka = best_time(partial(by_heyoka, integrator))
slow, from_odefun = best_time(by_odefun, repeats=1)
print(value, from_heyoka, from_odefun, sep="\n", end="\n\n")
print_table(
    ["", "symseir, s", "peer, s", "peer ÷ symseir"],
    [
        ["mpmath.odefun", ours, slow, slow / ours],
        ["heyoka, first answer with set-up", first, set_up + compiled, (set_up + compiled) / first],
        ["heyoka, already compiled", ours, compiled, compiled / ours],
    ],
)
costs = {digits: best_time(partial(by_symseir, digits), repeats=1)[0] for digits in (100, 500)}
print_table(
    ["digits", "s", "times the cost of 50"],
    [[digits, cost, cost / ours] for digits, cost in costs.items()],
)
