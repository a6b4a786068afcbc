"""R₀, the equilibria and the steps that keep them. Each statement is marked proved or computed."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR
from functools import partial
from typing import Any

import sympy

from symseir.expressions.indices import family_of
from symseir.expressions.nodes import Expr, Symbol
from symseir.expressions.numbers import decimal_text
from symseir.files.tables import roles_text
from symseir.kernel.intervals import INF, Interval
from symseir.kernel.verdicts import Verdict
from symseir.report.document import (
    Bullets,
    Document,
    Equations,
    Figure,
    Heading,
    Line,
    Math,
    Paragraph,
    Rows,
    Strong,
    Table,
)
from symseir.report.notation import math, total
from symseir.report.theory.notation import Notation
from symseir.search.regions.faces import ranges_of
from symseir.theory.dynamics.autonomous import Sparse
from symseir.theory.dynamics.bifurcation import BACKWARD, FORWARD, Bifurcation
from symseir.theory.dynamics.draws import Sampled
from symseir.theory.dynamics.dynamics import Dynamics, Equilibrium, Steps
from symseir.theory.dynamics.formulas import in_terms_of_r0
from symseir.theory.dynamics.reproduction import Reproduction
from symseir.theory.dynamics.stability import STABLE, UNDECIDED, UNSTABLE

MAX_LISTED, MAX_BARS, MAX_MATRIX = 12, 20, 5
COMPUTED, R0 = Strong("computed"), sympy.Symbol("R_0", positive=True)
_DIRECTIONS = {
    FORWARD: "forward: small endemic states appear where R₀ > 1",
    BACKWARD: "backward: endemic states exist where R₀ < 1, so R₀ < 1 is not enough",
    None: "no branch of endemic states was found to start there, or its direction is undecided",
}


def mark(is_proved: bool) -> Strong:
    return Strong("proved", "proved") if is_proved else COMPUTED


def largest_elasticities(elasticities: Mapping[Symbol, float]) -> dict[str, float]:
    """Where there are many, a family counts as one: that is the change if all its members rise."""
    found: dict[str, float] = {}
    for p, value in elasticities.items():
        stands_alone = len(elasticities) <= MAX_BARS or "[" not in p.name
        name = p.name if stands_alone else f"all {family_of(p.name)}"
        found[name] = round(found.get(name, 0) + value, 5 if name != p.name else 8) + 0.0
    return dict(sorted(found.items(), key=lambda pair: -abs(pair[1]))[:MAX_BARS])


def _decimal(value: Interval) -> Math:
    return math("@", decimal_text(value.middle, 7))


def _headline(found: Reproduction, dynamics: Dynamics) -> str:
    endemic = [each.stability.word for each in dynamics.equilibria if each.is_endemic]
    digits, free = 4 if abs(found.value - 1) > 1e-3 else 12, found.free
    value = f"R₀ = {decimal_text(found.enclosure.middle, digits)}"
    when = " once the population has settled" if free.has_settled else ""
    when = when if free.is_an_equilibrium else " at first"
    stable = " An endemic state is stable." * (STABLE in endemic)
    if free.is_an_equilibrium and free.stability.word == UNSTABLE:
        return f"{value}, but the disease-free state is unstable even without infection.{stable}"
    if found.enclosure.hi >= 1:
        grows = f"{value} is above 1, so a few infections grow{when}."
        opening = grows if found.enclosure.lo > 1 else f"{value}, which is the threshold."
        return opening + (stable or " No endemic state is seen to be stable." * bool(endemic))
    if stable:
        return (
            f"{value} is below 1, and yet an endemic state is stable. A few infections fade, but "
            "many can persist."
        )
    fades = f"{value} is below 1, so a few infections fade{when}."
    if dynamics.extinction.decision.verdict is not Verdict.PROVED:
        return f"{fades} It is not proved that a large outbreak would."
    names = ", ".join(dict.fromkeys(family_of(x.name) for x in found.infection.infected))
    return f"{fades} It is proved that the infection ({names}) dies out, from all over the region."


class DynamicsPage:
    def __init__(
        self,
        dynamics: Dynamics,
        steps: Sequence[Steps] = (),
        bifurcation: Bifurcation | str | None = None,
        draws: Sampled | None = None,
    ) -> None:
        """A `bifurcation` that is text says why there is none."""
        self.dynamics, self.steps = dynamics, steps
        self.bifurcation, self.draws = bifurcation, draws
        system = dynamics.system
        order = [*system.parameters, R0, *system.compartments]
        self.show, self.stacked = Notation(order), Notation(order, stacks=True)
        self.model, self.infection, self.found, self.obstacle = dynamics.threshold

    def document(self, level: int = 2) -> Document:
        sections = {
            "The reproduction number": self._reproduction(),
            "Elasticities": self._elasticities(),
            "R₀ for the draws": self._draws(),
            "Equilibria": self._equilibria(),
            "Where R₀ = 1": self._bifurcation(),
            "Does the infection die out?": self._extinction(),
            "Steps that keep the equilibria stable": self._steps(),
        }
        body = ([Heading(title, level), *own] for title, own in sections.items() if own)
        notes: Document = [Paragraph(note) for note in self._notes()]
        return [Paragraph(Strong(self.headline())), *notes, *(x for own in body for x in own)]

    def headline(self) -> str:
        if self.model is None:
            return f"R₀ and equilibria do not apply, because {self.obstacle}."
        equilibria = self.dynamics.equilibria
        if self.found is None:
            stable = sum(each.stability.word == STABLE for each in equilibria)
            counts = f"Isolated equilibria found: {len(equilibria)}, and stable ones: {stable}."
            return f"There is no R₀: {self.obstacle}. {counts}"
        at = self.dynamics.at
        frozen = "" if at is None else f"With the rates frozen at t = {decimal_text(at)}: "
        return frozen + _headline(self.found, self.dynamics)

    def _notes(self) -> Iterator[Line]:
        dynamics = self.dynamics
        if dynamics.at is not None:
            events = " The events are left out." * bool(dynamics.system.events)
            yield (
                f"The rates are frozen at t = {decimal_text(dynamics.at)}.{events} All that "
                "follows is about that frozen model."
            )
        if self.model is None and self.infection:
            names = self._names(self.infection.infected)
            yield ["At t = 0 the infected compartments are ", names, " (", COMPUTED, ")."]
        if self.model and self.model.counters:
            yield ["No equation reads ", self._names(self.model.counters), ", which is left out."]

    def _names(self, names: Sequence[Expr]) -> Math | str:
        if len(names) <= MAX_LISTED:
            return self.show.listed(names)
        families = dict.fromkeys(family_of(x.name) for x in names)
        return f"{len(names)} members of {', '.join(list(families)[:MAX_LISTED])}"

    def _state(self, state: Mapping[Symbol, Interval]) -> Math:
        own = [self.show("@ = @", x, _decimal(v)) for x, v in state.items() if v.hi]
        more = [Math("…", r"\ldots")] * (len(own) > MAX_LISTED)
        return self.show.listed([*own[:MAX_LISTED], *more]) if own else math("0")

    def _reproduction(self) -> Document:
        found, infection = self.found, self.infection
        if self.model is None or infection is None:
            return []
        names = {
            written: use
            for use, written in self.dynamics.system.named_values.items()
            if written.args
        }
        rows: Rows = [["infected", self._names(infection.infected), COMPUTED]]
        for x, rate in infection.new.items() if len(infection.new) <= MAX_MATRIX else ():
            rows.append(
                [["new in ", self.show("@", x)], self.show("@", rate.xreplace(names)), COMPUTED]
            )
        if len(infection.new) > MAX_MATRIX:
            rows.append(["new in", self._names(list(infection.new)), COMPUTED])
        if found is None:
            return [Table(None, rows)]
        rows.append(
            [
                "disease-free state",
                self._state(found.state),
                mark(found.free.is_exact and found.free.is_an_equilibrium),
            ]
        )
        for name, matrix in zip("FV", found.shown or (), strict=False):
            rows += [[name, self._matrix(matrix), COMPUTED]] * (
                len(infection.infected) <= MAX_MATRIX
            )
        value = (
            math("@ ≤ R₀ ≤ @", *found.ends(12)) if found.is_proved else _decimal(found.enclosure)
        )
        rows.append(["R₀", value, mark(found.is_proved)])
        formula: Document = [Paragraph("No short formula for R₀ was found.")]
        if found.formula is not None:
            lead = Paragraph(["The formula, ", COMPUTED, " by exact algebra:"])
            formula = [lead, Equations([self.stacked("R₀ = @", found.formula)])]
        note = found.free.note
        notes = [f"About the disease-free state: {note[0].lower()}{note[1:]}"] if note else []
        advice = "--infected and --new change the choice of compartments and of new infections."
        remarks = map(Paragraph, [*notes, advice])
        return [Table(None, rows), *formula, *remarks, *self._conditions(found)]

    def _matrix(self, entries: Sparse) -> Math:
        size = range(len(self.infection.infected if self.infection else ()))
        cells = [[self.show("@", entries.get((i, j), sympy.S.Zero)) for j in size] for i in size]
        text = "; ".join(", ".join(cell.text for cell in row) for row in cells)
        latex = r" \\ ".join(" & ".join(cell.latex for cell in row) for row in cells)
        return Math(f"[{text}]", rf"\begin{{pmatrix}} {latex} \end{{pmatrix}}", True)

    def _conditions(self, found: Reproduction) -> Document:
        free = found.free
        settles: list[Line] = ["fails: that state is no equilibrium", mark(free.is_exact)]
        if free.is_an_equilibrium:
            words = {
                STABLE: "holds, within the conserved totals",
                UNSTABLE: "fails",
                UNDECIDED: UNDECIDED,
            }
            settles = [words[free.stability.word], mark(free.stability.is_proved)]
        verdicts = {Verdict.PROVED: "holds on the region", Verdict.REFUTED: "fails"}
        signs = verdicts.get(self.dynamics.nonnegative, UNDECIDED)
        is_smooth = found.model.is_smooth_at(found.state)
        rows: Rows = [
            [
                "no empty compartment loses anything",
                signs,
                mark(True) if signs != UNDECIDED else "",
            ],
            ["the infected stay empty once they are", "holds", mark(is_smooth)],
            [
                "no jump or kink passes through that state",
                "holds" if is_smooth else "fails",
                mark(is_smooth and free.is_exact),
            ],
            ["F ≥ 0, and V is an M-matrix with an inverse", "holds", mark(found.is_proved)],
            ["without infection that state is stable", *settles],
        ]
        return [Table(["condition of van den Driessche and Watmough", "", ""], rows)]

    def _elasticities(self) -> Document:
        if self.found is None:
            return []
        if not self.found.elasticities:
            return [Paragraph("There are none: R₀ is 0, has a kink here, or has no parameters.")]
        shown = largest_elasticities(self.found.elasticities)
        rows: Rows = [
            [
                name if " " in name else self.show("@", sympy.Symbol(name)),
                math("@", decimal_text(value, 6)),
            ]
            for name, value in shown.items()
        ]
        text = "The change of R₀ in %, for a rise of 1% in a parameter. These are "
        return [
            Paragraph([text, COMPUTED, " from the eigenvectors."]),
            Table(["parameter", "elasticity"], rows),
            Figure(
                partial(_drawn, "elasticity_figure", self.dynamics.system.name, shown),
                "Elasticities of R₀.",
            ),
        ]

    def _draws(self) -> Document:
        if (draws := self.draws) is None:
            return []
        rows: Rows = [["rows", f"{len(draws.rows):,}", ""]]
        if quantiles := draws.quantiles:
            low, _, median, _, high = (decimal_text(x, 4) for x in quantiles)
            rows.append(["R₀", f"median {median}, and 95% lie from {low} to {high}", COMPUTED])
            rows.append(["above 1", f"{int((draws.values > 1).sum()):,}", COMPUTED])
        rows += [[f"row {row}", why, ""] for row, why in list(draws.failures.items())[:MAX_LISTED]]
        rows += [["failed in all", f"{len(draws.failures):,}", ""]] * bool(draws.failures)
        about = [f"The draws: {roles_text(draws.roles)}"] * bool(draws.roles)
        return [*map(Paragraph, [*about, *draws.notes]), Table(None, rows)]

    def _equilibria(self) -> Document:
        solutions, listed = self.dynamics.solutions, self.dynamics.equilibria
        if solutions is None or self.model is None:
            return []
        rows: Rows = []
        for k, e in enumerate(listed, start=1):
            stability: list[Line] = [e.stability.word, mark(e.stability.is_proved)]
            rows.append([str(k), self._state(e.state), mark(e.is_exact), *stability])
        lines: list[Line] = [["Compartments that are not shown are 0."]] * bool(rows)
        if solutions.doubt:
            lines.append(f"The list is not proved complete, because {solutions.doubt}.")
        else:
            other = " but those of a continuum" * bool(solutions.continua)
            lines.append(
                [f"There are no {'others' if rows else 'equilibria'}{other} (", mark(True), ")."]
            )
        for each in solutions.continua:
            verb = "is" if len(each.empty) == 1 else "are"
            empty: list[Any] = [", on which ", self._names(each.empty), f" {verb} 0"]
            form = "There seems to be a continuum of equilibria"
            if each.dimension:
                form = f"There is a continuum of equilibria, of dimension {each.dimension}"
            status = mark(bool(each.dimension) and solutions.are_exact)
            lines.append([form, *(empty if each.empty else []), " (", status, ")."])
        if totals := self.model.totals:
            count = f"{len(totals)} totals"
            shown = self.show.listed(list(map(total, totals))) if len(totals) <= 4 else count
            lines.append(
                ["All this is among the states that have the start's value of ", shown, "."]
            )
        lines += [
            f"Number {k} is undecided, because {e.stability.reason}."
            for k, e in enumerate(listed, 1)
            if e.stability.reason
        ]
        table: Document = [Table(["", "state", "", "locally", ""], rows)] if rows else []
        formulas = (x for k, e in enumerate(listed, 1) for x in self._formulas(k, e))
        return [*table, Bullets(lines), *formulas]

    def _formulas(self, k: int, equilibrium: Equilibrium) -> Document:
        own = {x: f for x, f in (equilibrium.formulas or {}).items() if f != 0}
        if all(formula.is_Rational for formula in own.values()):
            return []
        is_free = self.dynamics.system.declared_names.isdisjoint(["R0", "R_0"])
        found = self.found
        if found and found.formula is not None and equilibrium.is_endemic and is_free:
            own = {x: in_terms_of_r0(found.model, f, found.formula, R0) for x, f in own.items()}
        lines = [self.stacked("@ = @", x, formula) for x, formula in own.items()]
        return [
            Paragraph([f"Number {k} in symbols, ", COMPUTED, " by exact algebra:"]),
            Equations(lines),
        ]

    def _bifurcation(self) -> Document:
        found = self.bifurcation
        if not isinstance(found, Bifurcation):
            return [Paragraph(f"This could not be done: {found}.")] if found else []
        rows: Rows = [
            ["R₀ = 1 at", self.show("@ = @", found.parameter, decimal_text(found.at, 9)), COMPUTED],
            ["direction", _DIRECTIONS[found.direction], COMPUTED],
        ]
        if found.direction == BACKWARD and found.fold is not None:
            fold = self.show("@ = @", found.parameter, decimal_text(found.fold, 3))
            rows.append(["they end near", fold, COMPUTED])
        draw = partial(_drawn, "bifurcation_figure", self.dynamics.system.name, found)
        return [
            Table(None, rows),
            Figure(draw, "The infected at each equilibrium, as the parameter varies."),
        ]

    def _extinction(self) -> Document:
        own, proved = self.dynamics.extinction, self.dynamics.proved if self.found else None
        if self.found is None:
            return []
        if own.decision.verdict is not Verdict.PROVED or proved is None:
            return [Paragraph([Strong(UNDECIDED, UNDECIDED), f": {own.decision.reason}."])]
        region = []
        for each in ranges_of(proved.faces):
            lower, upper = _end(each.lower, ROUND_CEILING), _end(each.upper, ROUND_FLOOR)
            parts = [x for x in (lower, total(each.weights), upper) if x]
            region.append(math(" ≤ ".join("@" * len(parts)), *parts))
        region += [self.show("@ > 0", each) for each in proved.conditions]
        more = [Math("…", r"\ldots")] * (len(region) > MAX_LISTED)
        rows: Rows = [
            ["Lyapunov function", math("L = @", total(own.weights))],
            ["falls", math("L' ≤ −@·L", decimal_text(own.rate))],
            [
                "on the region",
                [
                    "all compartments ≥ 0",
                    *(x for r in [*region[:MAX_LISTED], *more] for x in ("; ", r)),
                ],
            ],
        ]
        step = decimal_text(proved.dt_star or 0, 6, ROUND_FLOOR)
        claim = (
            ". From every state of the region the infected tend to 0, for the equations and for "
            "each SSP method with a fixed step up to "
        )
        provisos = ", as long as the divisors stay above 0" * bool(proved.conditions)
        return [
            Paragraph([mark(True), claim, math("C·@", step), f"{provisos}."]),
            Table(None, rows),
        ]

    def _steps(self) -> Document:
        if not self.steps or self.model is None:
            return []
        if not any(each.stability.word == STABLE for each in self.dynamics.equilibria):
            return [Paragraph("No equilibrium is known to be stable, so there is none to lose.")]
        rows: Rows = []
        for method, bound, stable in self.steps:
            safe = bound.max_step.value if bound and bound.max_step else 0
            lost = {None: "not worked out", INF: "never"}.get(stable) or decimal_text(stable or 0)
            shown = "any" if safe == INF else decimal_text(safe, 6, ROUND_FLOOR) if safe else "none"
            if safe and bound and bound.time_span[1] < INF:
                shown += f", up to t = {bound.time_span[1]:g}"
            warning = "a safe step can be unstable" if stable and stable < safe else ""
            rows.append([method.name, shown, lost, Strong(warning)])
        proved: Line = [math("C·Δt*"), ", proved"]
        header: list[Line] = ["method", proved, "first unstable step, computed", ""]
        return [Table(header, rows)]


def _end(value: Any, rounding: str) -> str:
    """Rounded inwards, so that no more is claimed than was proved."""
    return "" if value is None else decimal_text(value, 12, rounding)


def _drawn(figure: str, *values: Any) -> Any:
    """matplotlib is imported only if a figure is shown."""
    from symseir.report.theory import dynamics_plots

    return getattr(dynamics_plots, figure)(*values)
