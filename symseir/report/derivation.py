"""The whole chain for one model, from the tableau to the step bound."""

from collections.abc import Sequence
from decimal import ROUND_FLOOR
from typing import Any

import sympy

from symseir.expressions.expansion import expression_of, with_fewest_symbols
from symseir.expressions.nodes import Expr, rational, symbols_of
from symseir.expressions.numbers import decimal_text
from symseir.kernel.intervals import INF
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
from symseir.search.rules.region import HalfSpace
from symseir.search.step_bound import StepBound, above

MAX_SHOWN_TOTALS = 6


def derivation_page(bounds: Sequence[StepBound]) -> Document:
    return [
        *bound_page(bounds),
        Heading("Equations"),
        *equations_section(bounds[0].system),
        *chain(bounds),
    ]


def chain(bounds: Sequence[StepBound]) -> Document:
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


def region_section(bound: StepBound) -> Document:
    half_spaces, problem = bound.analysis.region.half_spaces, bound.analysis.region.problem
    if not half_spaces:
        return [
            Paragraph(
                "No total is bounded, so the region is every state without a negative compartment."
            )
        ]
    document: Document = []
    for k, half_space in enumerate(half_spaces[:MAX_SHOWN_TOTALS]):
        slope = expression_of(
            {
                m: e
                for m, c in problem.slope_of(half_space.weights).items()
                if (e := with_fewest_symbols(c)) != 0
            }
        )
        rate, sign = half_space.law.rate, "≥" if half_space.law.from_below else "≤"
        source = (
            decimal_text(half_space.source, 12, ROUND_FLOOR)
            if half_space.law.from_below
            else above(half_space.source)
        )
        law = (
            math(f"N' {sign} @", source)
            if not rate
            else math(f"N' {sign} K {'−' if rate > 0 else '+'} @ N,\u2002K = @", abs(rate), source)
        )
        end = (
            decimal_text(half_space.range.lo, 12, ROUND_FLOOR)
            if half_space.law.from_below
            else above(half_space.range.hi)
        )
        step: list[Any] = (
            [" for steps up to ", math("@", half_space.longest_step)]
            if half_space.longest_step != INF
            else [" for every step"]
        )
        until = " until the end of the run" if half_space.grows else ""
        if not k or half_spaces[k - 1].weights != half_space.weights:
            law_of_total = math("N' = @", _in_total(slope, half_space))
            document.append(Equations([math("N = @", total(half_space.weights)), law_of_total]))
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
    if (others := len(half_spaces) - MAX_SHOWN_TOTALS) > 0:
        document.append(Paragraph(f"{others} more totals are bounded in the same way."))
    return document


def _in_total(slope: Expr, half_space: HalfSpace) -> Expr:
    """−μS − μE − … as −μN, where every member of the total has that term."""
    terms = set(sympy.Add.make_args(slope))
    (x, w), *others = half_space.weights.items()
    for term in sympy.Add.make_args(slope):
        shared = term / (rational(w) * x)
        parts = {term, *(shared * rational(weight) * y for y, weight in others)}
        if (
            symbols_of(shared).isdisjoint(half_space.weights)
            and parts <= terms
            and sympy.Symbol("N") not in symbols_of(slope)
        ):
            return slope - sympy.Add(*parts) + shared * sympy.Symbol("N")
    return slope


def exit_rate_section(bound: StepBound) -> Document:
    rows = [
        [
            math("@", rate.compartment),
            math("@", rate.rate),
            math("@", rate.formula),
            math("@", above(rate.bound)),
        ]
        for rate in bound.highest_exit_rates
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
    if len(rows) < len(bound.system.compartments):
        document.append(Paragraph(f"These are the {len(rows)} highest exit rates."))
    if bound.dt_star is not None:
        document.append(
            Equations([*legend(bound), math("Δt* = @ = @", step_formula(bound), bound.dt_star)])
        )
    return document


def rests_on_section(bound: StepBound) -> Document:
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
