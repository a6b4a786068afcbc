"""What is said about a model and its step bound."""

import re
from collections.abc import Sequence
from typing import Any

from symseir.expressions.nodes import Expr
from symseir.expressions.numbers import decimal_text, exact_text
from symseir.kernel.intervals import INF
from symseir.kernel.verdicts import Decision, Verdict
from symseir.methods.digits import costs_of_digits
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
    Table,
    parts_of,
    verdict,
)
from symseir.report.families import firsts, written_rows
from symseir.report.headlines import headline
from symseir.report.names import with_names
from symseir.report.notation import joined, math, total
from symseir.search.rate_formulas import ExitRate
from symseir.search.regions.faces import NamedFace, ranges_of
from symseir.search.step_bound import MAX_LISTED, StepBound, above, below
from symseir.studies.own_run import reaches_a_leak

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
    events = list(dict.fromkeys(event.written for event in system.events))
    rows: list[Sequence[Line]] = [["event", Code(text)] for text in _first(events, MAX_EQUATIONS)]
    rows += [["until", math("t = @", system.t_end)], *(["note", note] for note in system.notes)]
    if system.strata.labels:
        return [Table(None, written_rows(system.strata) + rows)]
    equations, values = _written_out(system)
    return [equations, Table(None, values + rows)]


def _written_out(system: System) -> tuple[Equations, list[Sequence[Line]]]:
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
        items = _first([valued(*pair) for pair in pairs], 3 * MAX_EQUATIONS)
        return [part for item in items for part in (*parts_of(item), ",  ")][:-1]

    rows: list[Sequence[Line]] = [["start", flowing(system.start.items())]]
    rows += [["parameters", flowing(system.parameters.items())]] if system.parameters else []
    rows += [
        ["series", f"{x}: {len(s.times)} values, {'linear' if s.is_linear else 'steps'}"]
        for x, s in system.series.items()
    ]
    rows += [["incidence", ", ".join(map(str, system.incidence))]] if system.incidence else []
    return Equations(lines), rows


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
    steps = [1 / with_names(bound.system, rate) for rate in bound.rates_in_formula]
    shown = math("min(@)", joined(steps)) if len(steps) > 1 else math("@", *steps or ["inf"])
    is_partial = len(bound.system.compartments) > MAX_LISTED and steps
    return math("min(@, …)", joined(steps)) if is_partial else shown


def legend(bound: StepBound) -> list[Math]:
    ceilings = [
        math("@ = max(@) = @", name, total(each.weights), above(each.end))
        for each, name in bound.ceilings_in_formula
    ]
    suprema = [rate for rate in bound.highest_exit_rates if rate.symbol is not None]
    return ceilings + [_supremum_line(bound.system, rate) for rate in suprema]


def _supremum_line(system: System, rate: ExitRate) -> Math:
    line = math("@ = sup(@)", rate.symbol, with_names(system, rate.varying))
    return line if rate.supremum == INF else math("@ ≤ @", line, above(rate.supremum))


def _region(bound: StepBound) -> list[Line]:
    lines: list[Line] = []
    for ends in ranges_of(bound.faces):
        sides: list[Any] = [] if ends.lower is None else [below(ends.lower)]
        sides.append(total(ends.weights))
        sides += [] if ends.upper is None else [above(ends.upper)]
        lines.append(
            math("@ = @", *sides[1:]) if ends.lower == ends.upper else joined(sides, " ≤ ")
        )
    return _once(lines)


def _once(lines: Sequence[Any]) -> list[Line]:
    """Of the lines about the members of one family, the first stands for all."""

    def pattern(line: Line) -> str:
        text = line.text if isinstance(line, Math | Code) else str(line)
        return re.sub(r"(?<![\w.])[\d.]+(e[-+]?\d+)?", "", text) if "[" in text else text

    return [
        [line, f", and {others} more of this form"] if others else line
        for line, others in firsts(lines, pattern)
    ]


def _binds(bound: StepBound) -> Line:
    binding = bound.analysis.binding
    if isinstance(binding, NamedFace):
        bounded = total(binding.weights)
        return ["the bound on ", bounded, ", which a longer Euler step would overshoot"]
    if not binding:
        return "nothing"
    x, flow = binding
    return ["the exit rate of ", math("@", x), ", most of all the flow ", Code(flow.label)]


def _scope_rows(bound: StepBound) -> list[list[Line]]:
    analysis, system = bound.analysis, bound.system
    is_for_ever = bound.time_span[1] == INF
    span = "for all time" if is_for_ever else f"for t from 0 to {exact_text(system.t_end)}"
    rows: list[list[Line]] = [["region", _listed(["every compartment ≥ 0", *_region(bound)])]]
    ranges = [
        f"{x} from {decimal_text(s.lo)} to {decimal_text(s.hi)}" for x, s in system.ranges.items()
    ]
    rows.append(["holds", ", ".join([span, *_first(ranges)])])
    optional: dict[str, list[Line]] = {
        "provided": [
            *(math("@ > 0", with_names(system, condition)) for condition in analysis.conditions),
            *bound.provisos,
        ],
        "conserved": list(map(total, analysis.conserved)),
        "may run backwards": [Code(flow.label) for flow in analysis.two_way],
    }
    if bound.is_of_any_step:
        optional["provided"], optional["conserved"] = [*bound.conditions], [*bound.conserved]
        optional["not conserved"] = [*bound.not_conserved]
    return rows + [[name, _listed(_once(lines))] for name, lines in optional.items() if lines]


def answer_section(bounds: Sequence[StepBound]) -> Document:
    return [verdicts_table(bounds[0]), *steps_table(bounds)]


def verdicts_table(first: StepBound) -> Table:
    rows: list[list[Line]] = [
        ["non-negative", _decision(first.model_nonnegative)],
        ["step bound", _decision(first.step_bound)],
    ]
    rows += witness_rows(first.witness or {})
    if first.model_nonnegative.verdict is Verdict.REFUTED:
        rows.append(["from this start", reaches_a_leak(first.system)[1]])
    if first.dt_star is not None:
        rows += [["Euler's step", math("Δt* = @", first.dt_star)], ["set by", _binds(first)]]
    return Table(None, rows + _scope_rows(first) + _formula_rows(first))


def _formula_rows(bound: StepBound) -> list[list[Line]]:
    if formula := bound.formula:
        given = _listed(["the signs of the stated values", *map(Code, formula.beyond_signs)])
        return [
            ["formula", ["Δt* = ", Code(formula.text)]],
            *(
                ["where", line]
                for line in _first([Code(f"{x} = {text}") for x, text in formula.symbols.items()])
            ),
            ["proved given", given],
        ]
    if bound.dt_star is None and not bound.system.abstract_names:
        return []
    where = (["where", line] for line in _first(legend(bound)))
    return [["unproved formula", math("Δt* = @", step_formula(bound))], *where]


def steps_table(bounds: Sequence[StepBound]) -> Document:
    """The largest step for each method, if any has one."""
    if bounds[0].dt_star is None and not any(bound.max_step for bound in bounds):
        return []
    steps: list[list[Line]] = []
    for b in bounds:
        c = "" if b.ssp_coefficient is None else math("@", b.ssp_coefficient)
        step = math("@", b.max_step) if b.max_step else "no guarantee"
        steps.append([b.method.name, str(b.method.order), c, step])
    return [Table(["method", "order", math("C"), ["largest safe step ", math("C·Δt*")]], steps)]


def bound_page(bounds: Sequence[StepBound], asked: Sequence[Paragraph] = ()) -> Document:
    """`asked` is the answer about one step, if there is one."""
    system = bounds[0].system
    description: Document = [Paragraph(system.description)] if system.description else []
    remarks = [*system.notes, *(cost for each in bounds for cost in costs_of_digits(each.method))]
    notes: Document = [Bullets(remarks)] if remarks else []
    answer: Document = [*asked, headline(bounds), *answer_section(bounds)]
    return [Heading(system.name, 1), *description, *answer, *notes]
