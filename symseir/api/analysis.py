"""R₀, the equilibria and their stability, and the step that keeps them."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

from symseir.api.decisions import Decision, public_decision
from symseir.api.display import Displayed
from symseir.api.method import Method, MethodLike, any_method_of
from symseir.api.model import ModelLike, source_of
from symseir.errors import GuaranteeError, InputError, located, unknown
from symseir.expressions.conversion import to_sympy
from symseir.expressions.nodes import Expr, Symbol
from symseir.expressions.numbers import Number, Real, exact, rounded
from symseir.expressions.printer import InOrder
from symseir.kernel.intervals import Interval
from symseir.methods.schemes import AnyMethod
from symseir.models.overrides import require_untied
from symseir.models.reader.builder import build_system
from symseir.models.source import Source
from symseir.report.document import Document, Heading
from symseir.report.formats.files import require_ending, write_document
from symseir.report.theory.dynamics_pages import DynamicsPage, largest_elasticities
from symseir.running.draws import draws_for
from symseir.theory.dynamics.autonomous import Obstacle
from symseir.theory.dynamics.bifurcation import Bifurcation, bifurcation
from symseir.theory.dynamics.choices import choices_of
from symseir.theory.dynamics.draws import Sampled, sampled
from symseir.theory.dynamics.dynamics import Dynamics, Steps
from symseir.theory.dynamics.reproduction import Reproduction

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COMPUTED_DIGITS = 12


def _computed(value: float) -> Number:
    if math.isinf(value):
        return Number.of(value)
    return Number(Fraction(rounded(Fraction(value), COMPUTED_DIGITS)), None, COMPUTED_DIGITS)


def _number(value: Interval, is_proved: bool) -> Number:
    """With no more digits than its enclosure has."""
    if not is_proved:
        return _computed(float(value.middle))
    if value.is_point:
        return Number.of(value.lo)
    share = (value.hi - value.lo) / value.hi
    return Number(value.lo, None, max(1, min(40, math.floor(-math.log10(max(share, 1e-50))))))


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    return value.to_json() if isinstance(value, Number) else value


@dataclass(frozen=True, repr=False)
class Analysis(Displayed):
    """What does not apply to the model is None, and `reason` says why."""

    _source: Source
    _methods: dict[str, AnyMethod]
    _at: Fraction | None
    _infected: tuple[str, ...]
    _new: tuple[str, ...]
    _vary: str | None
    _draws: tuple[Any, ...] | None  # the fields of Draws

    @cached_property
    def _dynamics(self) -> Dynamics:
        choices = choices_of(self._source, self._infected, self._new)
        return Dynamics(build_system(self._source), self._at, choices)

    @property
    def _found(self) -> Reproduction | None:
        return self._dynamics.threshold.reproduction

    @cached_property
    def _steps(self) -> list[Steps]:
        applies = self._dynamics.threshold.model is not None
        return self._dynamics.steps(list(self._methods.values())) if applies else []

    @cached_property
    def _bifurcation(self) -> Bifurcation | str | None:
        try:
            return self._vary and bifurcation(self._dynamics, sympy.Symbol(self._vary))
        except Obstacle as obstacle:
            return str(obstacle)

    @cached_property
    def _sampled(self) -> Sampled | None:
        return sampled(self._dynamics, *self._draws) if self._draws else None

    @property
    def reason(self) -> str | None:
        """Why there is no R₀."""
        return self._dynamics.threshold.obstacle or None

    @property
    def infected(self) -> list[str]:
        infection = self._dynamics.threshold.infection
        return [x.name for x in infection.infected] if infection else []

    @property
    def R0(self) -> Number | None:
        if (found := self._found) is None:
            return None
        own = found.model.intervals([found.formula], {}) if found.formula is not None else None
        is_exact = own and own[0].is_point and found.enclosure.lo <= own[0].lo <= found.enclosure.hi
        return _number(own[0] if own and is_exact else found.enclosure, found.is_proved)

    @property
    def R0_formula(self) -> sympy.Expr | None:
        formula = self._found.formula if self._found else None
        return None if formula is None else to_sympy(formula)

    @property
    def elasticities(self) -> dict[str, float] | None:
        """(p/R₀)·∂R₀/∂p, for each parameter."""
        own = self._found.elasticities if self._found else None
        return None if own is None else {p.name: value for p, value in own.items()}

    @property
    def equilibria(self) -> list[dict[str, Any]] | None:
        """Each has a `state` and its `stability`, and says whether those are proved."""
        if self._dynamics.solutions is None:
            return None
        return [
            {
                "state": {x.name: _number(value, each.is_exact) for x, value in each.state.items()},
                "stability": each.stability.word,
                "state_is_proved": each.is_exact,
                "stability_is_proved": each.stability.is_proved,
                "eigenvalues": [[z.real, z.imag] for z in each.stability.eigenvalues],
                "formulas": each.formulas and self._texts(each.formulas),
            }
            for each in self._dynamics.equilibria
        ]

    @property
    def dies_out(self) -> Decision:
        """That the infected tend to 0 from every state of the region."""
        return public_decision(self._dynamics.extinction.decision)

    @property
    def stable_step(self) -> dict[str, Number | None]:
        """For each method, the first step at which it makes a stable equilibrium unstable."""
        own = (None if each.stable is None else _computed(each.stable) for each in self._steps)
        return dict.fromkeys(self._methods) | dict(zip(self._methods, own, strict=False))

    @property
    def bifurcation(self) -> dict[str, Any] | None:
        """`at` is the value at which R₀ = 1. Its `direction` is None if no branch starts there."""
        own = self._bifurcation
        if not isinstance(own, Bifurcation):
            return None
        return {"parameter": self._vary, "at": _computed(own.at), "direction": own.direction}

    @property
    def R0_draws(self) -> NDArray[np.float64] | None:
        """An array with R₀ for each row of the draws, which is NaN where that row failed."""
        return None if self._sampled is None else self._sampled.values.copy()

    def plot(self, path: str | Path | None = None) -> "Figure":
        """The bifurcation diagram if a parameter was varied, and otherwise the elasticities."""
        from symseir.report.plots import saved
        from symseir.report.theory.dynamics_plots import bifurcation_figure, elasticity_figure

        own, found, name = self._bifurcation, self._found, self._source.name
        if isinstance(own, Bifurcation):
            return saved(bifurcation_figure(name, own), path)
        if own or not (found and found.elasticities):
            reason = self.reason or own or "R₀ has no elasticities"
            raise GuaranteeError(f"there is nothing to draw: {reason}")
        return saved(elasticity_figure(name, largest_elasticities(found.elasticities)), path)

    def write(self, path: str | Path) -> Path:
        """As .md, .tex or .html."""
        require_ending(path := Path(path))
        write_document(whole_page(self), path, self._source.name)
        return path

    def _text(self, formula: Expr) -> str:
        system = self._dynamics.system
        return InOrder([*system.parameters, *system.compartments]).text(formula)

    def _texts(self, formulas: Mapping[Symbol, Expr]) -> dict[str, str]:
        return {x.name: self._text(formula) for x, formula in formulas.items()}

    def _reproduction_json(self) -> dict[str, Any]:
        found, infection = self._found, self._dynamics.threshold.infection
        is_proved = found is not None and found.is_proved
        state = found and {x.name: _number(v, found.free.is_exact) for x, v in found.state.items()}
        return {
            "infected": self.infected,
            "new": self._texts(infection.new)
            if infection and not self._dynamics.varies_because
            else {},
            "disease_free": _plain(state),
            "disease_free_note": (found and found.free.note) or None,
            "R0": _plain(self.R0),
            "R0_is_proved": is_proved,
            "R0_enclosure": found.ends(40) if found and is_proved else None,
            "R0_formula": None
            if found is None or found.formula is None
            else self._text(found.formula),
            "elasticities": self.elasticities,
        }

    def to_json(self) -> dict[str, Any]:
        dynamics, steps = self._dynamics, dict(zip(self._methods, self._steps, strict=False))
        solutions, own, model = dynamics.solutions, dynamics.extinction, dynamics.threshold.model
        lyapunov = {
            "weights": {x.name: str(w) for x, w in own.weights.items()},
            "rate": str(own.rate),
        }
        doubts = {
            "R0": self.reason,
            "complete": solutions.doubt if solutions else self.reason,
            "dies_out": own.decision.reason,
            "bifurcation": self._bifurcation if isinstance(self._bifurcation, str) else None,
        }
        return {
            "model": self._source.name,
            "headline": self._shown.headline(),
            "at": None if self._at is None else float(self._at),
            **self._reproduction_json(),
            "equilibria": solutions and list(map(_plain, self.equilibria or [])),
            "complete": solutions is not None and not solutions.doubt,
            "continuum": solutions is not None and bool(solutions.continua),
            "left_out": [x.name for x in model.counters] if model else [],
            "dies_out": str(own.decision.verdict),
            "lyapunov": lyapunov if own.weights else None,
            "stable_step": _plain(self.stable_step),
            "max_step": {
                name: _plain(each.bound and each.bound.max_step) for name, each in steps.items()
            },
            "bifurcation": _plain(self.bifurcation),
            "draws": self._sampled and self._sampled.to_json(),
            "reasons": {key: reason for key, reason in doubts.items() if reason},
        }

    @property
    def _shown(self) -> DynamicsPage:
        return DynamicsPage(self._dynamics, self._steps, self._bifurcation, self._sampled)

    def __repr__(self) -> str:
        found = f"R₀ = {self._found.value:.6g}" if self._found else "no R₀"
        return f"<Analysis {self._source.name!r}: {found}>"

    def _page(self) -> Document:
        return self._shown.document(level=3)


def whole_page(result: Analysis) -> Document:
    return [Heading(f"R₀ and equilibria of {result._source.name}", 1), *result._shown.document()]


def draws_of(result: Analysis) -> Sampled | None:
    return result._sampled


def _texts(given: Any) -> tuple[str, ...]:
    if isinstance(given, Mapping):
        return tuple(f"{name} = {rate}" for name, rate in given.items())
    return tuple(map(str, [given] if isinstance(given, str | sympy.Symbol) else given or ()))


def analyse(
    model: ModelLike,
    methods: Sequence[MethodLike] | Mapping[str, MethodLike] | MethodLike = (),
    *,
    at: Real | None = None,
    infected: str | Iterable[str] = (),
    new: str | Iterable[str] | Mapping[str, str] = (),
    vary: str | None = None,
    draws: str | os.PathLike[str] | Mapping[str, ArrayLike] | None = None,
    ignore: str | Sequence[str] = (),
) -> Analysis:
    """Find R₀, the equilibria and their stability, for the stated values.

    `at` freezes the rates at that time. `infected` and `new` override the choice of compartments
    and of new infections, which are flows such as "S -> E" or rates such as "E = beta*S*I".
    `vary` names a parameter for the bifurcation. `draws` are read as `sweep` reads them.

    >>> found = analyse("sir")
    >>> found.infected, found.R0_formula, found.R0.exact
    (['I'], beta/gamma, '3')
    """
    source = source_of(model)
    system = build_system(source)
    system.require_numbers()
    system.require_nonnegative_start()
    with located("at"):
        time = None if at is None else exact(at)
        if time is not None and time < 0:
            raise InputError("a model starts at t = 0; give a time from then on")
    if vary is not None and sympy.Symbol(str(vary)) not in system.parameters:
        with located("vary"):
            raise unknown("parameter", vary, map(str, system.parameters))
    table = None if draws is None else draws_for(system, draws, None, 0, _texts(ignore))
    if table is not None:
        require_untied(source, table.columns)
    found = Analysis(
        source,
        _by_name(methods),
        time,
        _texts(infected),
        _texts(new),
        vary and str(vary),
        (table.rows, table.columns, table.faults, table.roles, table.notes) if table else None,
    )
    _ = found._found, found._sampled  # now, so that bad input is refused now
    return found


def _by_name(methods: Any) -> dict[str, AnyMethod]:
    """A name or a path stays as it was typed."""
    if isinstance(methods, Mapping) and all(isinstance(m, Method) for m in methods.values()):
        return {name: any_method_of(each) for name, each in methods.items()}
    several = methods if isinstance(methods, list | tuple) else [methods] * (methods is not None)
    read = ((each, any_method_of(each)) for each in several)
    return {str(each) if isinstance(each, str | os.PathLike) else m.name: m for each, m in read}


analyze = analyse
