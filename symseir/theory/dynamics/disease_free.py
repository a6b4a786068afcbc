"""The disease-free state, at which R₀ is taken."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import sympy
from sympy.polys.matrices import DomainMatrix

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
from symseir.models.flows import Flow
from symseir.search.regions.conservation import conserved_quantities
from symseir.theory.dynamics.autonomous import (
    Array,
    Autonomous,
    Obstacle,
    Total,
    middles,
    restricted,
    slopes_of,
)
from symseir.theory.dynamics.equilibria import State, solutions_of, with_totals
from symseir.theory.dynamics.formulas import solution_in_symbols
from symseir.theory.dynamics.infection import Infection
from symseir.theory.dynamics.newton import least_squares
from symseir.theory.dynamics.stability import STABLE, Stability, stability_at

MAX_IN_SYMBOLS = 12  # compartments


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
    is_closed: bool = False
    is_an_equilibrium: bool = True
    has_settled: bool = False  # away from the start's total, all susceptible
    is_typical: bool = True  # or else it is what it is only for special values, such as these
    apart: tuple[Symbol, ...] = ()  # they keep their start, and are not susceptible

    @property
    def note(self) -> str:
        names = ", ".join(x.name for x in self.apart[:8])
        total = "the start's total, all susceptible" + f" but for {names}" * bool(names)
        if not self.is_an_equilibrium:
            return (
                "No one state with susceptibles was found at which the model rests without "
                f"infection. So this is {total}, and R₀ holds for the start alone."
            )
        later = ", and then left to settle" * self.has_settled
        special = " Other values of the parameters may change its form." * (not self.is_typical)
        return f"The population is closed, so it is {total}{later}.{special}" * self.is_closed

    @cached_property
    def stability(self) -> Stability:
        """Without infection."""
        return stability_at(self.healthy, self.state, self.is_exact)

    @cached_property
    def shown(self) -> dict[Symbol, Expr] | None:
        """In the parameters alone."""
        own = self.formulas
        return own and {x: substitute(formula, self.starts) for x, formula in own.items()}

    @cached_property
    def can_follow(self) -> bool:
        """May `with_values` be used? Its result must still be checked for being stable."""
        names = tuple(self.state)
        is_known = self.formulas is not None or all(
            is_linear(each, names) for each in self.defining
        )
        return self.is_typical and is_known and self.stability.word == STABLE

    def with_values(self, values: Mapping[Symbol, Array]) -> dict[Symbol, Array]:
        """For other parameters and starts."""
        model, names = self.healthy, tuple(self.state)
        starts = zip(self.starts, model.floats(self.starts.values(), values), strict=True)
        known = {**dict(starts), **values}
        if self.formulas is not None:
            return dict(zip(names, model.floats(self.formulas.values(), known), strict=True))
        known |= dict.fromkeys(names, 0.0)
        size = len(self.defining), len(names)
        slopes = model.matrix(slopes_of(self.defining, names), size, known)
        right = np.moveaxis(model.floats(self.defining, known), 0, -1)[..., None]
        found = -least_squares(slopes, right)[..., 0]
        return dict(zip(names, np.moveaxis(found, -1, 0), strict=True))


def disease_free(
    model: Autonomous, infection: Infection, equations: Mapping[Symbol, Expr]
) -> DiseaseFree:
    """`equations` are the model's, with the infected at 0."""
    system = model.system
    _require_staying_empty(infection, equations)
    own = {x: equation for x, equation in equations.items() if x not in infection.infected}
    healthy = Autonomous(restricted(system, own), model.fixed)
    starts = {start_of(x): value for x, value in system.start.items()}
    moved = _all_susceptible(model, infection)
    values = model.intervals((substitute(each, starts) for each in moved.values()), {}) or []
    totals, is_typical = _totals(healthy)
    is_closed = any(not infection.susceptible.isdisjoint(total) for total in totals)
    state = dict(zip(moved, values, strict=True))
    apart = tuple(x for x, side in state.items() if side.hi and x not in infection.susceptible)
    start = DiseaseFree(healthy, starts, state, [x - f for x, f in moved.items()], moved)
    start = replace(start, is_closed=is_closed, is_typical=is_typical, apart=apart)
    rests = all(multiplied_out(substitute(each, moved)) == 0 for each in own.values())
    if rests and (is_closed or not own):
        return start
    if found := _settled(start, infection, with_totals(healthy, totals, moved)):
        return found
    rests = model.intervals(own.values(), state) == [FALSE] * len(own)
    return replace(start, is_closed=True, is_an_equilibrium=rests, is_typical=False)


def _require_staying_empty(infection: Infection, equations: Mapping[Symbol, Expr]) -> None:
    for x, equation in equations.items():
        if not is_finite_real(equation):
            raise Obstacle(f"the equation of {x} has no value where the infected are empty")
        if x in infection.infected and multiplied_out(equation) != 0:
            raise Obstacle(
                f"the infected do not stay empty, since {x}' is then {text_of(equation)[:200]}"
            )


def _totals(healthy: Autonomous) -> tuple[Sequence[Total], bool]:
    """With whether they are conserved for all values. A weight may be a formula."""
    system, names = healthy.system, healthy.system.compartments
    if len(found := conserved_quantities(system)) == len(healthy.totals):
        return found, True
    are_linear = all(is_linear(each, names) for each in system.equations.values())
    if are_linear and len(names) <= MAX_IN_SYMBOLS:
        slopes = sympy.Matrix([[f.diff(x) for f in system.equations.values()] for x in names])
        sources = sympy.Matrix(
            [[f.xreplace(dict.fromkeys(names, 0)) for f in system.equations.values()]]
        )
        basis = (
            DomainMatrix.from_Matrix(slopes.col_join(sources)).to_field().nullspace().to_Matrix()
        )
        weights = [
            {x: w for x, w in zip(names, row, strict=True) if w != 0} for row in basis.tolist()
        ]
        are_defined = healthy.intervals((w for each in weights for w in each.values()), {})
        if len(weights) == len(healthy.totals) and are_defined:
            return weights, True
    return healthy.totals, False


def _all_susceptible(model: Autonomous, infection: Infection) -> dict[Symbol, Expr]:
    homes = _homes(model, infection)
    found = {x: list[Expr]() for x in model.system.compartments if x not in infection.infected}
    for x in model.system.compartments:
        found.get(homes.get(x, x), []).append(start_of(x))
    return {x: sympy.Add(*own) for x, own in found.items()}


def _homes(model: Autonomous, infection: Infection) -> dict[Symbol, Symbol]:
    """The infected, and all that follows them, return their starts to the nearest susceptibles."""
    states, transfers = model.system.compartments, [f for f in infection.flows if f.targets]
    start, recovered = dict(zip(states, model.start, strict=True)), _recovered(model, infection)
    ranked = sorted(infection.susceptible - recovered, key=lambda x: (-start[x], x.name))
    homes = {x: x for x in ranked}
    # One that starts empty, as after another strain, takes only what no other does.
    for latest in ([x for x in ranked if start[x]], [x for x in ranked if not start[x]]):
        flows: Sequence[Flow] = infection.infections
        while latest:
            pairs = [(x, y) for x in latest for f in flows if x in f.sources for y in f.targets]
            reached = {y: homes[x] for x, y in pairs[::-1] if y not in homes}
            homes |= reached
            latest, flows = list(reached), transfers
    return homes


def _recovered(model: Autonomous, infection: Infection) -> set[Symbol]:
    """The infected lead to them, and they catch the same infection less readily than others."""
    even = dict.fromkeys(model.system.compartments, model.start.max() or 1)
    risks: dict[Symbol, dict[Symbol, float]] = {}
    rates = model.floats((flow.rate for flow in infection.infections), even)
    for flow, rate in zip(infection.infections, rates, strict=True):
        for x, y in product(flow.targets, infection.susceptible.intersection(flow.sources)):
            risks.setdefault(x, {})[y] = risks.get(x, {}).get(y, 0) + rate
    ends = (f.targets for f in infection.flows if not set(f.sources).isdisjoint(infection.infected))
    fed = {x for targets in ends for x in targets}
    rank = {(y, x): (risk, y not in fed) for x, own in risks.items() for y, risk in own.items()}
    return {y for y, x in rank if y in fed and any(rank[z, x] > rank[y, x] for z in risks[x])}


def _settled(start: DiseaseFree, infection: Infection, defining: list[Expr]) -> DiseaseFree | None:
    """Of the equilibria that have susceptibles, a stable one first, and then the fullest."""
    healthy, starts = start.healthy, start.starts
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
    has_settled = start.is_closed and state != start.state
    return replace(
        start,
        state=state,
        defining=defining,
        formulas=formulas,
        is_exact=is_exact,
        has_settled=has_settled,
    )
