"""Everything about one model, on one page."""

import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

from symseir.base.errors import GuaranteeError, InputError, unknown
from symseir.base.files import write_file
from symseir.base.numbers import decimal_text, rounded
from symseir.bounds.step_bound import Bound, bound, methods_for
from symseir.codegen.emitting import emit
from symseir.models.loading import load_model
from symseir.proof.verdicts import Verdict
from symseir.report.derivation import chain
from symseir.report.diagram import MAX_COMPARTMENTS, flow_figure
from symseir.report.document import Document, Figure, Heading, Paragraph
from symseir.report.html import page_of
from symseir.report.latex import latex_of
from symseir.report.markdown import markdown_of
from symseir.report.model_pages import bound_page, equations_section
from symseir.report.plots import saved
from symseir.report.study_pages import check_table, order_summary, solution_page
from symseir.studies.check import REQUIRED_DIGITS, check_source
from symseir.studies.order import order_study
from symseir.studies.simulation import Solution, own_run, solve

FORMATS = (".html", ".htm", ".tex", ".md")


def write_report(model: Any, out: str | Path = "report.html", methods: Sequence[Any] = ()) -> Path:
    """Write a self-contained HTML page, a LaTeX appendix (.tex) or Markdown (.md)."""
    path = Path(out)
    kind = path.suffix.lower()
    if kind not in FORMATS:
        raise unknown("kind of report", kind, FORMATS, "End the file name with .html, .tex or .md.")
    loaded = load_model(model)
    document = report_page([bound(loaded, method) for method in methods_for(loaded, methods)])
    figures = [block for block in document if isinstance(block, Figure)]

    def place_figure(figure: Figure) -> str:
        name = f"{re.sub(r'[^A-Za-z0-9]+', '-', path.stem)}-figure-{figures.index(figure) + 1}.pdf"
        saved(figure.draw(), path.with_name(name))
        return name

    if kind == ".tex":
        write_file(path, latex_of(document, place_figure))
    else:
        write_file(path, markdown_of(document) if kind == ".md" else page_of(document, loaded.name))
    return path


def report_page(bounds: list[Bound]) -> Document:
    first, model = bounds[0], bounds[0].model
    leaks = first.model_nonnegative.verdict is Verdict.REFUTED
    document = bound_page(bounds, own_run(model)[1] if leaks else "")
    if len(model.compartments) <= MAX_COMPARTMENTS:
        caption = "Black arrows move between compartments, green ones enter and grey ones leave."
        document += [
            Heading("Flows"),
            Figure(lambda: flow_figure(model._states, first._analysis.flows), caption),
        ]
    document += [Heading("Equations"), *equations_section(model), *chain(bounds)]
    span, stopped = _span_that_runs(first)
    sections: dict[str, Callable[[], Document]] = {
        "Simulation": lambda: _simulation(solve(model, span), stopped),
        "Order study": lambda: _orders(bounds, span),
        "The mpmath check": lambda: _checks(bounds),
    }
    for title, section in sections.items():
        try:
            document += [Heading(title), *section()]
        except (GuaranteeError, InputError) as error:
            document += [Heading(title), Paragraph(f"This could not be done: {error}")]
    return document


def _span_that_runs(proved: Bound) -> tuple[Fraction, str]:
    """t_end, or a time just before the run stops, with the reason."""
    try:
        solve(proved.model, times=[float(proved.model.t_end)])
    except (GuaranteeError, InputError) as error:
        reached = getattr(error.__context__, "time", 0)
        if reached:
            return Fraction(rounded(Fraction(0.999 * reached), 3, "ROUND_FLOOR")), str(error)
    return proved.model.t_end, ""


def _simulation(solution: Solution, stopped: str) -> Document:
    model = solution.model
    times = sorted(
        {
            *solution.t[:: len(solution.t) // 400 + 1],
            *(float(model.t_end) * k / 400 for k in range(400)),
            float(model.t_end),
        }
    )
    note: Document = [Paragraph(f"The run cannot reach the end: {stopped}.")] if stopped else []
    return [
        *note,
        Figure(solve(model, model.t_end, times=times).plot, "The adaptive run."),
        *solution_page(solution),
    ]


def _orders(bounds: list[Bound], span: Fraction) -> Document:
    model = bounds[0].model
    if len(model.compartments) > MAX_COMPARTMENTS:
        return [Paragraph("It is left out for a model of this size. Run symseir order.")]
    euler = Fraction(min(bounds[0].dt_star.value if bounds[0].dt_star else span, span))
    short = Fraction(rounded(Fraction(min(max(8 * euler, span / 100), span)), 1, "ROUND_FLOOR"))
    study = order_study(model, [b.method for b in bounds], digits=30, t_end=short)
    caption = (
        "Each generated stepper in mpmath, against a Taylor-series reference at t = "
        f"{decimal_text(short)}."
    )
    return [Figure(study.plot, caption), *order_summary(study)]


def _checks(bounds: list[Bound]) -> Document:
    text = (
        "The source of each stepper is run in mpmath and in binary64, beside an independent "
        "run in Butcher "
        f"form. They must agree to {REQUIRED_DIGITS} digits, and to 1e-12 of the largest "
        "compartment."
    )
    rows = [
        (b.method.name, str(b.max_step or "no guarantee"), check_source(emit(b), b)) for b in bounds
    ]
    return [Paragraph(text), check_table(rows)]
