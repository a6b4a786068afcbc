"""The disease-free state, at which R₀ is taken."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy

from symseir.expressions.expansion import multiplied_out
from symseir.expressions.nodes import (
    Expr,
    Symbol,
    is_finite_real,
    is_linear,
    substitute,
)
from symseir.expressions.printer import text_of
from symseir.kernel.enclosure import FALSE
from symseir.search.regions.conservation import conserved_quantities
from symseir.theory.dynamics.autonomous import (
    Array,
    Autonomous,
    Obstacle,
    middles,
    restricted,
    slopes_of,
)
from symseir.theory.dynamics.equilibria import State, solutions_of, with_totals
from symseir.theory.dynamics.formulas import solution_in_symbols
from symseir.theory.dynamics.infection import Infection
from symseir.theory.dynamics.newton import least_squares
from symseir.theory.dynamics.stability import STABLE, Stability, stability_at

CLOSED = "The population is closed, so it is the start's total, all susceptible."
SETTLED = CLOSED.replace(".", ", and then left to settle.")
NO_EQUILIBRIUM = (
    "Without infection the model settles at no one state that has susceptibles. So this is the "
    "start's total, all susceptible, and R₀ holds for the start alone."
)


def start_of(x: Symbol) -> Symbol:
    return sympy.Symbol(f"{x.name}(0)")


@dataclass(frozen=True)
class DiseaseFree:
    """`healthy` is the model with no infected. `defining` is 0 at the `state` of its compartments.

    That and the `formulas` may hold the start of any compartment, which `starts` gives.
    """

    healthy: Autonomous
    starts: Mapping[Symbol, Expr]
    state: State
    defining: list[Expr]
    formulas: dict[Symbol, Expr] | None
    is_exact: bool = True
    note: str = ""

    @property
    def is_an_equilibrium(self) -> bool:
        return self.note != NO_EQUILIBRIUM

    @cached_property
    def stability(self) -> Stability:
        """Without infection."""
        return stability_at(self.healthy, self.state, self.is_exact)

    @cached_property
    def shown(self) -> dict[Symbol, Expr] | None:
        """In the parameters alone."""
        own = self.formulas
        return own and {x: substitute(formula, self.starts) for x, formula in own.items()}

    def with_values(self, values: Mapping[Symbol, Array]) -> dict[Symbol, Array]:
        """For other parameters and starts."""
        model, names = self.healthy, tuple(self.state)
        starts = zip(self.starts, model.floats(self.starts.values(), values), strict=True)
        known = {**dict(starts), **values}
        if self.formulas is not None:
            return dict(zip(names, model.floats(self.formulas.values(), known), strict=True))
        if not all(is_linear(each, names) for each in self.defining):
            raise Obstacle(
                "the disease-free state has no formula, so it cannot follow other values"
            )
        known |= dict.fromkeys(names, 0.0)
        slopes = model.matrix(
            slopes_of(self.defining, names), (len(self.defining), len(names)), known
        )
        right = np.moveaxis(model.floats(self.defining, known), 0, -1)[..., None]
        return dict(
            zip(names, np.moveaxis(-least_squares(slopes, right)[..., 0], -1, 0), strict=True)
        )


def disease_free(
    model: Autonomous, infection: Infection, equations: Mapping[Symbol, Expr]
) -> DiseaseFree:
    """`equations` are the model's, with the infected at 0."""
    system = model.system
    for x, equation in equations.items():
        if not is_finite_real(equation):
            raise Obstacle(f"the equation of {x} has no value where the infected are empty")
        if x in infection.infected and multiplied_out(equation) != 0:
            raise Obstacle(
                f"the infected do not stay empty, since {x}' is then {text_of(equation)[:200]}"
            )
    own = {x: equation for x, equation in equations.items() if x not in infection.infected}
    healthy = Autonomous(restricted(system, own), model.fixed)
    starts = {start_of(x): value for x, value in system.start.items()}
    moved = _all_susceptible(model, infection)
    values = model.intervals((substitute(each, starts) for each in moved.values()), {}) or []
    state, totals = dict(zip(moved, values, strict=True)), conserved_quantities(healthy.system)
    is_closed = any(not infection.susceptible.isdisjoint(total) for total in totals)
    unmoved = [x - value for x, value in moved.items()]
    if is_closed and all(multiplied_out(substitute(each, moved)) == 0 for each in own.values()):
        return DiseaseFree(healthy, starts, state, unmoved, moved, note=CLOSED)
    if not own:
        return DiseaseFree(healthy, starts, {}, [], {})
    found = _settled(healthy, infection, starts, with_totals(healthy, totals, moved), is_closed)
    is_at_rest = model.intervals(own.values(), state) == [FALSE] * len(own)
    note = CLOSED if is_at_rest else NO_EQUILIBRIUM
    return found or DiseaseFree(healthy, starts, state, unmoved, moved, note=note)


def _all_susceptible(model: Autonomous, infection: Infection) -> dict[Symbol, Expr]:
    """Each compartment returns its start to the nearest susceptible one that feeds it."""
    states = model.system.compartments
    start = dict(zip(states, model.start, strict=True))
    fullest = sorted((x for x in states if x in infection.susceptible), key=lambda x: -start[x])
    homes = {x: x for x in fullest if start[x] and not _are_recovered(x, infection, start)}
    homes = homes or {x: x for x in fullest[:1]}
    latest = list(homes)
    while latest:
        pairs = (
            (x, y) for x in latest for f in infection.flows if x in f.sources for y in f.targets
        )
        reached = {y: homes[x] for x, y in list(pairs)[::-1] if y not in homes}
        homes |= reached
        latest = list(reached)
    found = {x: list[Expr]() for x in states if x not in infection.infected}
    for x in states:
        found.get(homes.get(x, x), []).append(start_of(x))
    return {x: sympy.Add(*own) for x, own in found.items()}


def _are_recovered(x: Symbol, infection: Infection, start: Mapping[Symbol, float]) -> bool:
    """The infected lead to it, and a fuller compartment is infected in the same way."""
    feeding = {y for flow in infection.flows if x in flow.targets for y in flow.sources}
    targets = {y for flow in infection.infections if x in flow.sources for y in flow.targets}
    rivals = (y for f in infection.infections if targets.intersection(f.targets) for y in f.sources)
    return not feeding.isdisjoint(infection.infected) and any(start[y] > start[x] for y in rivals)


def _settled(
    healthy: Autonomous,
    infection: Infection,
    starts: Mapping[Symbol, Expr],
    defining: list[Expr],
    is_closed: bool,
) -> DiseaseFree | None:
    """Of the equilibria that have susceptibles, a stable one first, and then the fullest."""
    solutions = solutions_of(healthy, [substitute(each, starts) for each in defining])
    susceptible = infection.susceptible

    def size(state: State) -> float:
        return sum(value for x, value in middles(state).items() if x in susceptible)

    def merit(state: State) -> tuple[bool, float]:
        return stability_at(healthy, state, False).word == STABLE, size(state)

    options = [state for state in solutions.states if size(state) or not susceptible]
    if not options:
        return None
    state, is_exact = max(options, key=merit), solutions.are_exact
    known = middles(state) | dict(zip(starts, healthy.floats(starts.values(), {}), strict=True))
    formulas = solution_in_symbols(healthy, defining, known, len(state))
    if formulas:  # one may be in terms of another, which is a square root
        formulas = {x: substitute(formula, formulas) for x, formula in formulas.items()}
    return DiseaseFree(healthy, starts, state, defining, formulas, is_exact, SETTLED * is_closed)
