"""The whole chain for one model, from the tableau to the step bound."""

from collections.abc import Sequence
from typing import Any

import sympy

from symseir.expressions.expansion import Expander, combine, expression_of, with_fewest_symbols
from symseir.expressions.nodes import Expr, Symbol, rational, symbols_of
from symseir.kernel.intervals import INF
from symseir.models.system import System
from symseir.report.document import (
    Document,
    Equations,
    Heading,
    Paragraph,
    Rows,
    Table,
    verdict,
)
from symseir.report.families import firsts
from symseir.report.method_pages import method_page
from symseir.report.model_pages import bound_page, equations_section, legend, step_formula
from symseir.report.names import free_name, name_of_total, with_names
from symseir.report.notation import math, prose, total
from symseir.report.theory.theorem_pages import theorem_section
from symseir.search.regions.faces import NamedFace
from symseir.search.step_bound import StepBound, above, below
from symseir.theory.invariance.derivation import Derived

MAX_SHOWN_TOTALS = 6
_UNPROVED = "The number is proved. The formula is not proved for other values."


def derivation_page(bounds: Sequence[StepBound], derived: Derived | None) -> Document:
    return [
        *bound_page(bounds),
        Heading("Equations"),
        *equations_section(bounds[0].system),
        *theorem_section(derived),
        *proof_sections(bounds[0]),
        *methods_section(bounds),
    ]


def proof_sections(bound: StepBound) -> Document:
    document: Document = [Heading("The invariant region"), *region_section(bound)]
    document += [Heading("Exit rates"), *exit_rate_section(bound)]
    return [*document, Heading("What the verdicts rest on"), *rests_on_section(bound)]


def methods_section(bounds: Sequence[StepBound]) -> Document:
    text = (
        "A method with SSP coefficient $C$ makes each stage a convex combination of Euler "
        "steps of size $τ/C$. The region is convex, so every stage stays in it for $τ ≤ C·Δt*$."
    )
    document: Document = [Heading("Methods"), Paragraph(prose(text))]
    for bound in bounds:
        document += method_page(bound.method, level=3, in_full=True)
        if bound.is_of_any_step or bound.limit:
            document.append(Paragraph(f"That every step is safe is {bound.step_bound}."))
        elif bound.max_step is not None:
            document.append(
                Paragraph(["The largest proved step is ", math("C·Δt* = @", bound.max_step), "."])
            )
    return document


def region_section(bound: StepBound) -> Document:
    system, faces = bound.system, bound.analysis.faces
    if not faces:
        text = "No total is bounded, so the region is every state without a negative compartment."
        return [Paragraph(text)]
    document: Document = [Paragraph("This is for the stated values.")] if bound.formula else []
    kinds = firsts(faces, lambda each: f"{total(each.weights).text} {each.is_floor}")
    shown = [each for each, _ in kinds[:MAX_SHOWN_TOTALS]]
    for k, each in enumerate(shown):
        name = name_of_total(system, each.weights)
        if not k or shown[k - 1].weights != each.weights:
            slope = with_names(system, _in_total(_slope_of(system, each), each, name))
            lines = [math("@ = @", name, total(each.weights)), math("@' = @", name, slope)]
            document.append(Equations(lines))
        document.append(_law_of(each, name, free_name(system, "KLQ")))
    if (others := len(faces) - len(shown)) > 0:
        document.append(Paragraph(f"{others} more totals are bounded in the same way."))
    return document


def _slope_of(system: System, face: NamedFace) -> Expr:
    expand = Expander(frozenset(system.compartments), None)
    members = [(x, w) for x, w in face.weights.items() if x in system.equations]
    terms = combine((rational(w), expand(system.equations[x])) for x, w in members)
    return expression_of({m: e for m, c in terms.items() if (e := with_fewest_symbols(c)) != 0})


def _law_of(each: NamedFace, name: Symbol, source: Symbol) -> Paragraph:
    sign, outwards = ("≥", below) if each.is_floor else ("≤", above)
    law = math(f"@' {sign} @", name, outwards(each.source))
    if each.rate:
        template = f"@' {sign} @ {'−' if each.rate > 0 else '+'} @ @,\u2002@ = @"
        law = math(template, name, source, abs(each.rate), name, source, outwards(each.source))
    step: list[Any] = [" for every step"]
    if each.longest_step != INF:
        step = [" for steps up to ", math("@", each.longest_step)]
    kept = math(f"@ {sign} @", name, outwards(each.end))
    until = " until the end of the run" if each.moves else ""
    until += ", allowing for all that events add" if each.is_raised else ""
    return Paragraph(["On the region ", law, ", so Euler keeps ", kept, *step, f"{until}."])


def _in_total(slope: Expr, face: NamedFace, name: Symbol) -> Expr:
    """−μS − μE − … as −μN, where every member of the total has that term."""
    terms = set(sympy.Add.make_args(slope))
    (x, w), *others = face.weights.items()
    for term in sympy.Add.make_args(slope):
        shared = term / (rational(w) * x)
        parts = {term, *(shared * rational(weight) * y for y, weight in others)}
        if symbols_of(shared).isdisjoint(face.weights) and parts <= terms:
            return slope - sympy.Add(*parts) + shared * name
    return slope


def exit_rate_section(bound: StepBound) -> Document:
    rows = [
        [
            math("@", rate.compartment),
            math("@", with_names(bound.system, rate.rate)),
            *([] if bound.formula else [math("@", with_names(bound.system, rate.formula))]),
            math("@", above(rate.bound)),
        ]
        for rate in bound.highest_exit_rates
    ]
    x, P, h, H = (free_name(bound.system, letters) for letters in ("xyu", "PFG", "hqw", "HUW"))
    text = (
        f"Write each equation as ${x}' = {P} − {h}·{x}$, with inflow ${P} ≥ 0$. An Euler step of "
        f"$Δt$ takes the share $Δt·{h}$ of ${x}$, so it is safe while $Δt·{H} ≤ 1$, where ${H}$ "
        f"bounds ${h}$ on the region."
    )
    document: Document = [
        Paragraph(prose(text)),
        Table(["", math("@", h), *([] if bound.formula else [math("@", H)]), "at most"], rows),
    ]
    if len(rows) < len(bound.system.compartments):
        each = ", one for each family" if bound.system.strata.labels else ""
        document.append(Paragraph(f"These are the {len(rows)} highest exit rates{each}."))
    if bound.dt_star is not None and bound.formula:
        document.append(Equations([math("Δt* = @", bound.dt_star)]))
    elif bound.dt_star is not None:
        step = math("Δt* = @ = @", step_formula(bound), bound.dt_star)
        document += [Equations([*legend(bound), step]), Paragraph(_UNPROVED)]
    return document


def rests_on_section(bound: StepBound) -> Document:
    decisions = {
        "The equations stay non-negative": bound.model_nonnegative,
        "A fixed step is safe": bound.step_bound,
    }
    rows: Rows = []
    for name, d in decisions.items():
        basis = "; ".join(d.rests_on) or ("a witness, replayed exactly" if d.witness else "—")
        rows.append([name, verdict(d.verdict), basis])
    return [Table(["claim", "verdict", "rests on"], rows)]
