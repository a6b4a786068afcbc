"""The whole analysis of one model. Each part is worked out when it is first wanted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from symseir.expressions.nodes import Expr, Symbol, rational
from symseir.frozen import FrozenDict
from symseir.kernel.enclosure import FALSE
from symseir.kernel.verdicts import Verdict, undecided
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.schemes import AnyMethod
from symseir.models.system import System
from symseir.search.analysis import Analysis, analyse
from symseir.search.regions.conservation import conserved_quantities
from symseir.search.step_bound import StepBound, find_bound
from symseir.theory.dynamics.autonomous import (
    Autonomous,
    Obstacle,
    autonomous,
    changes_with_time,
    middles,
    sum_of,
)
from symseir.theory.dynamics.choices import Choices
from symseir.theory.dynamics.disease_free import start_of
from symseir.theory.dynamics.equilibria import Solutions, State, solutions_of, with_totals
from symseir.theory.dynamics.extinction import Extinction, extinction
from symseir.theory.dynamics.formulas import solution_in_symbols
from symseir.theory.dynamics.infection import Infection
from symseir.theory.dynamics.reproduction import Reproduction, reproduction
from symseir.theory.dynamics.stability import STABLE, Stability, stability_at, stable_step

MAX_WITH_FORMULAS = 12  # compartments, and equilibria
MAX_WITH_A_THEOREM = 100  # compartments


@dataclass(frozen=True)
class Equilibrium:
    state: State
    is_exact: bool
    stability: Stability
    is_endemic: bool
    formulas: dict[Symbol, Expr] | None = None


class Threshold(NamedTuple):
    """As much as was found, and what stood in the way of the rest."""

    model: Autonomous | None
    infection: Infection | None = None
    reproduction: Reproduction | None = None
    obstacle: str = ""


class Steps(NamedTuple):
    """`stable` is the first step at which a stable equilibrium is lost, if that is known."""

    method: AnyMethod
    bound: StepBound | None
    stable: float | None


@dataclass(frozen=True)
class Dynamics:
    """With a time `at`, the rates are frozen there and the events are left out."""

    system: System
    at: Fraction | None = None
    choices: Choices = field(default_factory=Choices)

    @cached_property
    def _zeros(self) -> frozenset[Symbol]:
        box = replace(self.system, ranges=FrozenDict()).stated_box
        return frozenset(p for p, side in box.items() if side == FALSE)

    @cached_property
    def varies_because(self) -> str:
        """Why it has no R₀ and no equilibria, unless a time is chosen."""
        return "" if self.at is not None else changes_with_time(self.system, self._zeros)

    @cached_property
    def threshold(self) -> Threshold:
        """A parameter that is 0 stays a symbol, unless that hides the answer."""
        needs_zeros = self.at is None and not self.varies_because and changes_with_time(self.system)
        tries = []
        for zeros in dict.fromkeys([self._zeros if needs_zeros else frozenset(), self._zeros]):
            tries.append(self._threshold(zeros))
            if tries[-1].reproduction and tries[-1].reproduction.free.is_typical:
                break
        # The later try has the fewer symbols that are 0, and so the truer formula.
        is_found = any(each.reproduction for each in tries)
        return max(
            tries[::-1] if is_found else tries,
            key=lambda each: [x is not None for x in each[2::-1]],
        )

    def with_values(self, values: Mapping[Symbol, float]) -> "Dynamics":
        """Of parameters, or of starts such as S(0)."""
        system, exact = self.system, {x: rational(Fraction(str(v))) for x, v in values.items()}
        parameters = FrozenDict((p, exact.get(p, v)) for p, v in system.parameters.items())
        start = FrozenDict((x, exact.get(start_of(x), v)) for x, v in system.start.items())
        return replace(self, system=replace(system, parameters=parameters, start=start))

    def _threshold(self, zeros: frozenset[Symbol]) -> Threshold:
        found = Threshold(None)
        try:
            found = Threshold(model := autonomous(self.system, self.at or Fraction(0), zeros))
            found = Threshold(model, infection := self.choices.infection(model))
            if not self.varies_because:
                return Threshold(model, infection, reproduction(model, infection))
        except Obstacle as obstacle:
            found = Threshold(found.model, found.infection, None, str(obstacle))
        if not self.varies_because:
            return found
        reason = f"{self.varies_because}. Give --at T to freeze the rates at the time T"
        return Threshold(None, found.infection, None, reason)

    @cached_property
    def solutions(self) -> Solutions | None:
        model, infection, *_ = self.threshold
        if model is None:
            return None
        equations = with_totals(model, model.totals, model.system.start)
        return solutions_of(model, equations, infection.infected if infection else ())

    @cached_property
    def equilibria(self) -> list[Equilibrium]:
        """The isolated ones, the least infected first. The disease-free state is always listed."""
        model, infection, found, _ = self.threshold
        if model is None or self.solutions is None:
            return []
        states = [(state, self.solutions.are_exact) for state in self.solutions.states]
        if found and found.free.is_an_equilibrium and _has_the_totals(model, found.state):
            others = [each for each in states if not _are_alike(each[0], found.state)]
            states = [(found.state, found.free.is_exact), *others]
        infected = infection.infected if infection else ()
        states.sort(key=lambda each: sum(each[0][x].lo for x in infected or each[0]))
        is_small = max(len(states), len(model.start)) <= MAX_WITH_FORMULAS
        return [
            Equilibrium(
                state,
                is_exact,
                stability_at(model, state, is_exact),
                any(state[x].hi for x in infected),
                self._formulas(model, state) if is_small else None,
            )
            for state, is_exact in states
        ]

    def _formulas(self, model: Autonomous, state: State) -> dict[Symbol, Expr] | None:
        found = self.threshold.reproduction
        if found and found.free.shown is not None and state == found.state:
            return {x: found.free.shown.get(x, 0 * x) for x in state}
        equations = with_totals(model, conserved_quantities(model.system), model.system.start)
        return solution_in_symbols(model, equations, middles(state), len(state))

    @cached_property
    def proved(self) -> Analysis | None:
        """The region and the Euler step, for the stated values and without the counters."""
        model = self.threshold.model
        return analyse(model.system) if model and len(model.start) <= MAX_WITH_A_THEOREM else None

    @property
    def _whole(self) -> System:
        """With the counters, for they may go negative too."""
        model = self.threshold.model
        is_the_same = model and model.whole and (self.at is not None or not model.counters)
        own = model.whole if model and model.whole and is_the_same else self.system
        return replace(own, ranges=FrozenDict())

    @property
    def nonnegative(self) -> Verdict:
        return analyse(self._whole).nonnegative.verdict if self.proved else Verdict.UNDECIDED

    @cached_property
    def extinction(self) -> Extinction:
        found = self.threshold.reproduction
        if found is None:
            reason = "there is no R₀"
        elif found.enclosure.hi >= 1:
            reason = "R₀ is not below 1, so no weighted sum of the infected falls everywhere"
        elif self.proved is None:
            reason = f"no proof is sought above {MAX_WITH_A_THEOREM} compartments"
        else:
            return extinction(found, self.proved)
        return Extinction(undecided(reason))

    def steps(self, methods: Sequence[AnyMethod]) -> list[Steps]:
        stable = [each.stability for each in self.equilibria if each.stability.word == STABLE]
        eigenvalues, found = [z for each in stable for z in each.eigenvalues], []
        for method in methods:
            is_implicit = isinstance(method, RungeKutta) and not method.explicit
            bound = None if is_implicit else find_bound(self._whole, method)
            own = bound.method if bound else method
            found.append(Steps(own, bound, stable_step(own, eigenvalues) if stable else None))
        return found


def _has_the_totals(model: Autonomous, state: State) -> bool:
    gaps = (sum_of(total) - sum_of(total, model.system.start) for total in model.totals)
    sizes = model.floats(gaps, middles(state))
    return bool((abs(sizes) <= 1e-12 * model.start.sum()).all())


def _are_alike(a: State, b: State) -> bool:
    first, second = middles(a), middles(b)
    return all(abs(first[x] - second[x]) <= 1e-9 * first[x] for x in a)
