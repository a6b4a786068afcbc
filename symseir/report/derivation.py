"""The whole chain for one model, from the tableau to the step bound."""

from collections.abc import Sequence
from decimal import ROUND_FLOOR
from typing import Any

import sympy

from symseir.base.expressions import Expr, rational, symbols_of
from symseir.base.numbers import decimal_text
from symseir.bounds.step_bound import Bound, above
from symseir.proof.expansion import expression_of, multiplied_out
from symseir.proof.intervals import INF
from symseir.proof.region import Limit
from symseir.report.document import (
    Document,
    Equations,
    Heading,
    Paragraph,
    Rows,
    Table,
    verdict,
)
from symseir.report.method_pages import method_page
from symseir.report.model_pages import bound_page, equations_section, legend, step_formula
from symseir.report.notation import math, prose, total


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


def region_section(bound: Bound) -> Document:
    limits, system = bound._analysis.region.limits, bound._analysis.region.system
    if not limits:
        return [
            Paragraph(
                "No total is bounded, so the region is every state without a negative compartment."
            )
        ]
    document: Document = []
    for k, limit in enumerate(limits[:6]):
        slope = expression_of(
            {m: e for m, c in system.slope_of(limit.weights).items() if (e := _simplest(c)) != 0}
        )
        rate, sign = limit.face.rate, "≥" if limit.face.from_below else "≤"
        source = (
            decimal_text(limit.source, 12, ROUND_FLOOR)
            if limit.face.from_below
            else above(limit.source)
        )
        law = (
            math(f"N' {sign} @", source)
            if not rate
            else math(f"N' {sign} K {'−' if rate > 0 else '+'} @ N,\u2002K = @", abs(rate), source)
        )
        end = (
            decimal_text(limit.range.lo, 12, ROUND_FLOOR)
            if limit.face.from_below
            else above(limit.range.hi)
        )
        step: list[Any] = (
            [" for steps up to ", math("@", limit.longest_step)]
            if limit.longest_step != INF
            else [" for every step"]
        )
        until = " until the end of the run" if limit.grows else ""
        if not k or limits[k - 1].weights != limit.weights:
            law_of_total = math("N' = @", _in_total(slope, limit))
            document.append(Equations([math("N = @", total(limit.weights)), law_of_total]))
        document += [
            Paragraph(
                [
                    "On the region ",
                    law,
                    ", so Euler keeps ",
                    math(f"N {sign} @", end),
                    *step,
                    f"{until}.",
                ]
            ),
        ]
    return document + [Paragraph(f"{len(limits) - 6} more totals are bounded in the same way.")] * (
        len(limits) > 6
    )


def _simplest(coefficient: Expr) -> Expr:
    expanded = multiplied_out(coefficient)
    return expanded if symbols_of(expanded) < symbols_of(coefficient) else coefficient


def _in_total(slope: Expr, limit: Limit) -> Expr:
    """−μS − μE − … as −μN, where every member of the total has that term."""
    terms = set(sympy.Add.make_args(slope))
    (x, w), *others = limit.weights.items()
    for term in sympy.Add.make_args(slope):
        shared = term / (rational(w) * x)
        parts = {term, *(shared * rational(weight) * y for y, weight in others)}
        if (
            symbols_of(shared).isdisjoint(limit.weights)
            and parts <= terms
            and sympy.Symbol("N") not in symbols_of(slope)
        ):
            return slope - sympy.Add(*parts) + shared * sympy.Symbol("N")
    return slope


def exit_rate_section(bound: Bound) -> Document:
    rows = [
        [
            math("@", rate.compartment),
            math("@", rate.rate),
            math("@", rate.formula),
            math("@", above(rate.bound)),
        ]
        for rate in bound._exit_rates
    ]
    text = (
        "Write each equation as $x' = P − h·x$, with inflow $P ≥ 0$. An Euler step of $Δt$ "
        "takes the share $Δt·h$ of $x$, so it is safe while $Δt·H ≤ 1$, where $H$ bounds $h$ "
        "on the region."
    )
    document: Document = [
        Paragraph(prose(text)),
        Table(["", math("h"), math("H"), "at most"], rows),
    ]
    if len(rows) < len(bound.model.compartments):
        document.append(Paragraph(f"These are the {len(rows)} highest exit rates."))
    if bound.dt_star is not None:
        document.append(
            Equations([*legend(bound), math("Δt* = @ = @", step_formula(bound), bound.dt_star)])
        )
    return document


def rests_on_section(bound: Bound) -> Document:
    decisions = {
        "The equations stay non-negative": bound.model_nonnegative,
        "A fixed step is safe": bound.step_bound,
    }
    rows: Rows = [
        [
            name,
            verdict(d.verdict),
            "; ".join(d.rests_on) or ("a witness, replayed exactly" if d.witness else "—"),
        ]
        for name, d in decisions.items()
    ]
    return [Table(["claim", "verdict", "rests on"], rows)]
