"""The whole chain for one model, from the tableau to the step bound."""

from collections.abc import Sequence

from symseir.bounds.step_bound import Bound
from symseir.report.document import Document, Heading, Paragraph
from symseir.report.method_pages import method_page
from symseir.report.model_pages import (
    bound_page,
    equations_section,
    exit_rate_section,
    region_section,
    rests_on_section,
)
from symseir.report.notation import math, prose


def derivation_page(bounds: Sequence[Bound]) -> Document:
    return [
        *bound_page(bounds),
        Heading("Equations"),
        *equations_section(bounds[0].model),
        *chain(bounds),
    ]


def chain(bounds: Sequence[Bound]) -> Document:
    document: Document = [Heading("The invariant region"), *region_section(bounds[0])]
    document += [Heading("Exit rates"), *exit_rate_section(bounds[0])]
    text = (
        "A method with SSP coefficient $C$ makes each stage a convex combination of Euler "
        "steps of size $τ/C$. The region is convex, so every stage stays in it for $τ ≤ C·Δt*$."
    )
    document += [Heading("Methods"), Paragraph(prose(text))]
    for bound in bounds:
        document += method_page(bound.method, level=3, in_full=True)
        if bound.max_step is not None:
            document.append(
                Paragraph(["The largest proved step is ", math("C·Δt* = @", bound.max_step), "."])
            )
    return [*document, Heading("What the verdicts rest on"), *rests_on_section(bounds[0])]
