"""Everything about one model, on one page."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import ROUND_FLOOR
from fractions import Fraction
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from symseir.codegen.emitter import emit
from symseir.errors import GuaranteeError, InputError, RunStopped
from symseir.expressions.indices import family_of
from symseir.expressions.numbers import decimal_text, rounded
from symseir.kernel.verdicts import Verdict
from symseir.methods.schemes import AnyMethod
from symseir.models.reader.builder import build_system
from symseir.models.source import Source
from symseir.models.system import System
from symseir.report.derivation import methods_section, proof_sections
from symseir.report.diagram import MAX_COMPARTMENTS, flow_figure
from symseir.report.document import Bullets, Contents, Document, Figure, Heading, Paragraph
from symseir.report.families import by_families, flows_and_moves, summed
from symseir.report.formats.files import require_ending, write_document
from symseir.report.headlines import headline
from symseir.report.model_pages import equations_section, steps_table, verdicts_table
from symseir.report.plots import order_figure, solution_figure
from symseir.report.study_pages import check_section, order_summary, solution_page
from symseir.report.theory.dynamics_pages import DynamicsPage
from symseir.report.theory.theorem_pages import theorem_section
from symseir.running.simulation import run_adaptively
from symseir.running.trajectory import Trajectory
from symseir.running.workers import Progress
from symseir.search.step_bound import StepBound
from symseir.studies.check import REQUIRED_DIGITS, check_source
from symseir.studies.order import study_orders
from symseir.theory.dynamics.choices import choices_of
from symseir.theory.dynamics.dynamics import Dynamics
from symseir.theory.invariance.formula import bound_with_formula, derived_for, is_too_large

SHORT_CHECK = 0.08  # of the usual budget of steps, for a model that is too large for a diagram
ENOUGH_ROWS = 400  # for a smooth curve


def write_whole_report(
    source: Source, methods: Sequence[AnyMethod], path: Path, progress: Progress | None = None
) -> None:
    require_ending(path)
    parts = count()

    def begin(what: str) -> None:
        if progress:
            progress(what, next(parts), 2 * len(methods) + 4)

    bounds = []
    for method in methods:
        begin(f"the bound of {method.name}")
        bounds.append(bound_with_formula(source, method))
    page = report_page(source, bounds, begin)
    begin("the page")
    write_document(page, path, source.name)


def report_page(
    source: Source, bounds: list[StepBound], begin: Callable[[str], object] = str
) -> Document:
    """What a co-author wants comes first. A model that leaks gets no praise for its methods.

    `begin` is told of each part that may take long.
    """
    first, system = bounds[0], bounds[0].system
    leaks = first.model_nonnegative.verdict is Verdict.REFUTED
    begin("the run")
    span, stop, run = _span_that_runs(system)
    course = "The run up to the fault" if stop else "The epidemic curve"
    body: Document = [Heading("The fault"), verdicts_table(first)] if leaks else []
    body += [
        *_section(course, lambda: _simulation(replace(system, t_end=span), run, stop, first)),
        *_diagram(first),
        Heading("Equations"),
        *equations_section(system),
    ]
    if not leaks:
        body += [Heading("The guarantee"), verdicts_table(first)]
        body += [*_theorem(source, first), *proof_sections(first)]
        begin("R₀ and equilibria")
        body += _section("R₀ and equilibria", lambda: _dynamics(source, bounds))
        begin("the order study")
        body += _section("Order study", lambda: _orders(bounds, span))
        body += _section("The mpmath check", lambda: _checks(bounds, begin))
        body += methods_section(bounds)
    titles = [block.text for block in body if isinstance(block, Heading) and block.level == 2]
    description: Document = [Paragraph(system.description)] if system.description else []
    answer: Document = [headline(bounds), *steps_table(bounds)]
    return [Heading(system.name, 1), *description, *answer, Contents(titles), *body]


def _theorem(source: Source, bound: StepBound) -> Document:
    if is_too_large(bound.system):
        left_out = "It is left out for a model of this size. Run symseir derive."
        return [Heading("The theorem with symbols"), Paragraph(left_out)]
    return theorem_section(derived_for(source, bound))


def _section(title: str, content: Callable[[], Document]) -> Document:
    try:
        return [Heading(title), *content()]
    except (GuaranteeError, InputError) as error:
        return [Heading(title), Paragraph(f"This could not be done: {error}")]


def _diagram(bound: StepBound) -> Document:
    system, blamed = bound.system, (bound.witness or {}).get("flow")
    boxes, arrows = by_families(system)
    if len(boxes) > MAX_COMPARTMENTS:
        return []
    pairs = zip(flows_and_moves(system), arrows, strict=True)
    guilty = [arrow for flow, arrow in pairs if flow.label == blamed]
    caption = "Black arrows move between compartments, green ones enter and grey ones leave."
    caption += f" The red one, {blamed}, is at fault." if guilty else ""
    labels = dict.fromkeys(arrow.label for arrow in arrows if arrow.changes)
    listed = Bullets([*labels] or ["No flow changes the total of a compartment or family."])
    return [Heading("Flows"), Figure(partial(flow_figure, boxes, arrows, guilty), caption, listed)]


def _span_that_runs(system: System) -> tuple[Fraction, RunStopped | None, Trajectory | None]:
    """t_end with the run; or else a time just before the run stops, with the reason."""
    try:
        return system.t_end, None, run_adaptively(system)
    except (GuaranteeError, InputError) as error:
        if isinstance(error, RunStopped) and error.time:
            return Fraction(rounded(Fraction(0.999 * error.time), 3, ROUND_FLOOR)), error, None
    return system.t_end, None, None


def _simulation(
    system: System, whole: Trajectory | None, stopped: RunStopped | None, bound: StepBound
) -> Document:
    span, run = float(system.t_end), whole or run_adaptively(system)
    # The run's own steps crowd where it changes fast, and even ones fill the rest.
    even = (span * k / ENOUGH_ROWS for k in range(ENOUGH_ROWS))
    times = {*run.t[:: len(run.t) // ENOUGH_ROWS + 1], *even, span}
    is_smooth = np.diff(run.t).max() < 2 * span / ENOUGH_ROWS and len(run.t) < 10 * ENOUGH_ROWS
    smooth = run if is_smooth else run_adaptively(system, sorted(times))
    note: Document = [Paragraph(f"The run cannot reach the end: {stopped}.")] if stopped else []
    strata = list(system.strata.labels)
    run, smooth = (summed(each, system.strata, strata) for each in (run, smooth))
    caption = f"The adaptive run{', summed over ' if strata else ''}{' and '.join(strata)}."
    blamed = family_of((bound.witness or {}).get("compartment", ""))
    drained = blamed if stopped and stopped.is_overdrawn and blamed in smooth.names else None
    figure = Figure(
        partial(solution_figure, smooth, list(map(str, system.incidence)), drained), caption
    )
    return [figure, *note, *solution_page(run)]


def _dynamics(source: Source, bounds: list[StepBound]) -> Document:
    dynamics = Dynamics(build_system(source), choices=choices_of(source))
    dynamics.system.require_numbers()
    methods = [] if dynamics.varies_because else [bound.method for bound in bounds]
    return DynamicsPage(dynamics, dynamics.steps(methods)).document(level=3)


def _orders(bounds: list[StepBound], span: Fraction) -> Document:
    system = bounds[0].system
    if len(system.compartments) > MAX_COMPARTMENTS:
        return [Paragraph("It is left out for a model of this size. Run symseir order.")]
    # Without a Δt* a compartment may run dry, and the reference cannot pass that.
    euler = Fraction(min(bounds[0].dt_star.value if bounds[0].dt_star else span / 80, span))
    short = Fraction(rounded(Fraction(min(max(8 * euler, span / 100), span)), 1, ROUND_FLOOR))
    study = study_orders(replace(system, t_end=short), [b.method for b in bounds], digits=30)
    caption = (
        "Each generated stepper in mpmath, against a Taylor-series reference at t = "
        f"{decimal_text(short)}."
    )
    return [Figure(partial(order_figure, study), caption), *order_summary(study)]


def _checks(bounds: list[StepBound], begin: Callable[[str], object]) -> Document:
    text = (
        "The source of each stepper is run in mpmath and in binary64, beside an independent run of "
        f"its textbook form. They must agree to {REQUIRED_DIGITS} digits, and to 1e-12 of the "
        "largest compartment. One adaptive run is held against a Taylor-series reference."
    )
    checks, share = [], 1.0
    if len(bounds[0].system.compartments) > MAX_COMPARTMENTS:
        share, text = SHORT_CHECK, f"{text} For a longer check of this model, run symseir generate."
    for bound in bounds:
        begin(f"the check of {bound.method.name}")
        checks.append((bound.method.name, bound, check_source(emit(bound), bound, share)))
    return [Paragraph(text), *check_section(checks)]
