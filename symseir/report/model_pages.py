"""What is said about a model and its step bound."""

from collections.abc import Sequence
from decimal import ROUND_FLOOR
from typing import Any

from symseir.expressions.nodes import Expr, symbols_of
from symseir.expressions.numbers import decimal_text, exact_text
from symseir.kernel.intervals import INF
from symseir.kernel.verdicts import Decision, Verdict
from symseir.models.system import System
from symseir.report.document import (
    Bullets,
    Code,
    Document,
    Equations,
    Heading,
    Line,
    Math,
    Paragraph,
    Strong,
    Table,
    verdict,
)
from symseir.report.notation import joined, math, total
from symseir.search.formulas import ExitRate
from symseir.search.rules.region import HalfSpace
from symseir.search.step_bound import MAX_LISTED, StepBound, above

MAX_EQUATIONS = 40


def _first(items: Sequence[Any], most: int = MAX_LISTED) -> list[Any]:
    return [*items[:most], *([f"and {len(items) - most} more"] if len(items) > most else [])]


def _listed(items: Sequence[Line]) -> Line:
    return [
        part
        for item in _first(items)
        for part in ([item] if not isinstance(item, list) else item) + [";  "]
    ][:-1]


def model_page(system: System, level: int = 1) -> Document:
    document: Document = [Heading(system.name, level)]
    document += [Paragraph(system.description)] if system.description else []
    return document + equations_section(system)


def equations_section(system: System) -> Document:
    def shown(template: str, pairs: list[tuple[Any, Expr]]) -> list[Math]:
        lines = [math(template, *pair) for pair in pairs[:MAX_EQUATIONS]]
        return [*lines, math("…")] if len(pairs) > MAX_EQUATIONS else lines

    lines = shown("@' = @", [(_primed(x), slope) for x, slope in system.named_equations.items()])
    lines += shown("@ = @", [(each.head, each.formula) for each in system.definitions])

    def valued(x: Any, value: Expr | None) -> list[Any]:
        side = system.ranges.get(x)
        shown: list[Any] = [math("@", x) if value is None else math("@ = @", x, value)]
        return shown + (
            [f" (from {decimal_text(side.lo)} to {decimal_text(side.hi)})"] if side else []
        )

    def flowing(pairs: Any) -> Line:
        return [part for pair in list(pairs)[:MAX_EQUATIONS] for part in (*valued(*pair), ",  ")][
            :-1
        ]

    rows: list[Sequence[Line]] = [["start", flowing(system.start.items())]]
    rows += [["parameters", flowing(system.parameters.items())]] if system.parameters else []
    rows += [
        ["series", f"{x}: {len(s.times)} values, {'linear' if s.is_linear else 'steps'}"]
        for x, s in system.series.items()
    ]
    rows += [["until", math("t = @", system.t_end)], *(["note", note] for note in system.notes)]
    return [Equations(lines), Table(None, rows)]


def _primed(x: Any) -> Math:
    shown = math("@", x)
    return Math(shown.text, f"{{{shown.latex}}}")


def _decision(decision: Decision) -> Line:
    return [verdict(decision.verdict), f": {decision.reason}"]


def decision_page(decision: Decision) -> Document:
    rows = [["verdict", _decision(decision)], *witness_rows(decision.witness or {})]
    return [Table(None, rows + [["rests on", theorem] for theorem in decision.rests_on])]


def witness_rows(witness: Any) -> list[list[Line]]:
    def shown(value: Any) -> str:
        if not isinstance(value, dict):
            return str(value)
        return ", ".join(_first([f"{k} = {v}" for k, v in value.items()], MAX_EQUATIONS))

    return [
        [key.replace("_", " "), shown(value)]
        for key, value in witness.items()
        if value not in ({}, None)
    ]


def step_formula(bound: StepBound) -> Math:
    steps = [1 / rate for rate in bound.rates_in_formula]
    shown = math("min(@)", joined(steps)) if len(steps) > 1 else math("@", *steps or ["inf"])
    return (
        math("min(@, …)", joined(steps))
        if len(bound.system.compartments) > MAX_LISTED and steps
        else shown
    )


def legend(bound: StepBound) -> list[Math]:
    names, used = (
        bound.analysis.ceilings,
        frozenset().union(*map(symbols_of, bound.rates_in_formula)),
    )
    ceilings = [
        math(
            "@ = max(@) = @",
            names[half_space],
            total(half_space.weights),
            above(half_space.range.hi),
        )
        for half_space in bound.analysis.region.half_spaces
        if names.get(half_space) in used
    ]
    suprema = [rate for rate in bound.highest_exit_rates if rate.symbol is not None]
    return ceilings + list(map(_supremum_line, suprema))


def _supremum_line(rate: ExitRate) -> Math:
    line = math("@ = sup(@)", rate.symbol, rate.varying)
    return line if rate.supremum == INF else math("@ ≤ @", line, above(rate.supremum))


def _region(bound: StepBound) -> list[Line]:
    sides: dict[Any, list[HalfSpace]] = {}
    for half_space in bound.analysis.region.half_spaces:
        sides.setdefault(tuple(half_space.weights.items()), []).append(half_space)
    lines: list[Line] = []
    for half_spaces in sides.values():
        lo, hi = max(t.range.lo for t in half_spaces), min(t.range.hi for t in half_spaces)
        ends: list[Any] = [decimal_text(lo, 12, ROUND_FLOOR)] if lo > 0 else []
        ends.append(total(half_spaces[0].weights))
        ends += [] if hi == INF else [above(hi)]
        lines.append(math("@ = @", *ends[1:]) if lo == hi else joined(ends, " ≤ "))
    return lines


def _binds(bound: StepBound) -> Line:
    binding = bound.analysis.binding
    if isinstance(binding, HalfSpace):
        return [
            "the bound on ",
            total(binding.weights),
            ", which a longer Euler step would overshoot",
        ]
    return (
        [
            "the exit rate of ",
            math("@", binding[0]),
            ", most of all the flow ",
            Code(binding[1].label),
        ]
        if binding
        else "nothing"
    )


def _scope_rows(bound: StepBound) -> list[list[Line]]:
    analysis, system = bound.analysis, bound.system
    span = (
        "for all time"
        if bound.time_span[1] == INF
        else f"for t from 0 to {exact_text(system.t_end)}"
    )
    rows: list[list[Line]] = [["region", _listed(["every compartment ≥ 0", *_region(bound)])]]
    ranges = [
        f"{x} from {decimal_text(s.lo)} to {decimal_text(s.hi)}" for x, s in system.ranges.items()
    ]
    rows.append(["holds", ", ".join([span, *_first(ranges)])])
    optional: dict[str, list[Line]] = {
        "provided": [math("@ > 0", condition) for condition in analysis.proof.conditions],
        "conserved": list(map(total, analysis.conserved)),
        "may run backwards": [Code(flow.label) for flow in analysis.proof.two_way],
    }
    return rows + [[name, _listed(lines)] for name, lines in optional.items() if lines]


def answer_section(bounds: Sequence[StepBound], run_note: str = "") -> Document:
    """The verdicts, then the largest step for each method."""
    first = bounds[0]
    rows: list[list[Line]] = [
        ["non-negative", _decision(first.model_nonnegative)],
        ["step bound", _decision(first.step_bound)],
    ]
    rows += witness_rows(first.witness or {})
    rows += [["from this start", run_note]] if run_note else []
    if first.dt_star is not None:
        rows += [["Euler's step", math("Δt* = @", first.dt_star)], ["set by", _binds(first)]]
    if first.dt_star is not None or first.system.abstract_names:
        rows += [
            ["formula", math("Δt* = @", step_formula(first))],
            *(["where", line] for line in _first(legend(first))),
        ]
    document: Document = [Table(None, rows + _scope_rows(first))]
    if first.dt_star is None:
        return document
    steps = [
        [
            b.method.name,
            str(b.method.order),
            math("@", b.method.ssp_coefficient),
            math("@", b.max_step) if b.max_step else "no guarantee",
        ]
        for b in bounds
    ]
    return [
        *document,
        Table(["method", "order", math("C"), ["largest safe step ", math("C·Δt*")]], steps),
    ]


def headline(bounds: Sequence[StepBound]) -> Paragraph:
    best = max(bounds, key=lambda b: b.max_step.value if b.max_step else -1)
    if best.max_step is not None:
        size = (
            ["of any size"] if best.max_step.value == INF else ["up to ", math("@", best.max_step)]
        )
        return Paragraph(
            [
                Strong("Safe.", "proved"),
                f" {best.method.name} stays non-negative for every step ",
                *size,
                ".",
            ]
        )
    if best.model_nonnegative.verdict is Verdict.REFUTED:
        return Paragraph(
            [
                Strong("Not safe.", "refuted"),
                " The equations themselves can go negative, whatever solves them.",
            ]
        )
    if best.dt_star is not None:
        return Paragraph(
            [
                Strong("No guarantee.", "undecided"),
                f" {best.method.name} has SSP coefficient 0; choose an SSP method.",
            ]
        )
    refuted = best.step_bound.verdict is Verdict.REFUTED
    lead = (
        Strong("No fixed step is safe.", "refuted")
        if refuted
        else Strong("No step is proved safe.", "undecided")
    )
    return Paragraph(
        [
            lead,
            " A generated stepper checks every stage as it runs, and stops rather than go "
            "negative.",
        ]
    )


def bound_page(bounds: Sequence[StepBound], run_note: str = "") -> Document:
    system = bounds[0].system
    description: Document = [Paragraph(system.description)] if system.description else []
    notes: Document = [Bullets(system.notes)] if system.notes else []
    return [
        Heading(system.name, 1),
        *description,
        headline(bounds),
        *answer_section(bounds, run_note),
        *notes,
    ]
