"""What is said about a method."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import sympy

from symseir.expressions.nodes import Expr, fraction
from symseir.expressions.numbers import Number, decimal_text, padded_text
from symseir.methods.catalogue import FAMILIES
from symseir.methods.coefficient import KRAAIJEVANGER
from symseir.methods.digits import costs_of_digits
from symseir.methods.linearly_implicit import linearly_implicit_methods
from symseir.methods.multistep.method import Multistep
from symseir.methods.nonstandard import SAFE_BUT_NOT_ACCURATE, Nonstandard
from symseir.methods.order import MAX_ORDER
from symseir.methods.parametric.family import TableauFamily
from symseir.methods.recurrences import StageTotals, Z, stage_totals
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.schemes import AnyMethod
from symseir.methods.shu_osher import Entry, entry_name
from symseir.paper import CITATION
from symseir.report.document import (
    Bullets,
    Document,
    Equations,
    Heading,
    Line,
    Math,
    Paragraph,
    Rows,
    Strong,
    Table,
    verdict,
)
from symseir.report.notation import joined, math, number_latex, prose
from symseir.report.parametric_pages import family_page

MAX_SHOWN_STAGES = 13
_LEMMAS = {
    "lemma1-a-range": ("Lemma 1", "0 ≤ A_i ≤ 1"),
    "lemma1-b-range-corrected": ("Lemma 1, corrected", "0 ≤ B_i ≤ C·c_i"),
    "lemma2": ("Lemma 2", "z·B_i = 1 − A_i"),
    "lemma3": ("Lemma 3", "γ = C·𝒦"),
    "lemma3-gamma-range": ("Lemma 3", "0 ≤ γ_{ij} ≤ 1"),
}


def weight(value: Expr | Fraction) -> Math:
    """A ratio where it is short, and otherwise its first digits."""
    value = sympy.S.One * value
    if not value.is_Rational:
        return math("@", sympy.expand(value))
    text = str(value) if value.q < 10**10 else padded_text(fraction(value), 8) + "…"
    return Math(text, number_latex(text))


def polynomial(expr: Expr, variable: Any) -> Math:
    """In rising powers."""
    template, values = "", []
    for (power,), c in sympy.Poly(expr, variable).terms()[::-1]:
        factors = [_raised(str(variable), power)] if power else []
        if abs(c) != 1 or not power:
            values.append(weight(abs(c)))
            factors.insert(0, "(@)" if " " in values[-1].text else "@")
        template += f" {'−' if c < 0 else '+'} {' '.join(factors)}"
    return math(template.removeprefix(" + ").strip(), *values)


def _raised(base: str, power: int) -> str:
    return f"{base}^{{{power}}}" if power > 1 else base


def _ratio(expr: Expr, variable: Any) -> Math:
    top, bottom = expr.as_numer_denom() if not expr.is_polynomial(variable) else (expr, sympy.S.One)
    scale = bottom.xreplace({variable: 0})
    parts = [polynomial(sympy.expand(part / scale), variable) for part in (top, bottom)]
    return parts[0] if bottom == scale else math("(@) / (@)", *parts)


def _entry(entry: Entry) -> Math:
    i, j = entry
    return math(f"v_{{{i + 1}}}" if j is None else f"α_{{{i + 1},{j + 1}}}")


def _factored(method: RungeKutta, entry: Entry) -> Math:
    form = method.canonical
    if method.given.tolerance or not method.tableau.is_rational:
        top, bottom = (
            polynomial(p.as_expr(), p.gen) for p in (form.numerators[entry], form.denominator)
        )
        return top if form.denominator.is_one else math("(@) / (@)", top, bottom)
    if not form.denominator.is_one:
        return math("@", form.expression(entry))
    # Each factor is scaled to begin with 1, so that its root can be read off: (1 − r/6)^4.
    scale, factors = form.numerators[entry].factor_list()
    parts = []
    for factor, power in sorted(
        factors, key=lambda pair: (pair[0].degree(), not pair[0].is_monomial)
    ):
        first = factor.terms()[-1][1]
        scale *= first**power
        plain = factor.is_monomial or (len(factors) == 1 and power == 1 and scale == 1)
        template = _raised("@" if plain else "(@)", power)
        parts.append(math(template, polynomial(factor.as_expr() / first, factor.gen)))
    return joined(parts if scale == 1 and parts else [weight(scale), *parts], " ")


def _order_text(method: RungeKutta) -> str:
    residual = method.order_residual
    order = str(method.order)
    if method.order == MAX_ORDER:
        order = f"at least {MAX_ORDER}, the most that is tested"
    if residual:
        order += f", up to a residual of {decimal_text(residual, 2)} in its conditions"
    if method.embedded_order is not None:
        order += f"; the embedded method has order {method.embedded_order}"
    return order


def facts(method: RungeKutta) -> Table:
    c = method.ssp_coefficient
    rows: list[Sequence[Line]] = [
        ["stages", f"{method.stages}, {'explicit' if method.explicit else 'implicit'}"],
        ["order", _order_text(method)],
        ["error constant", f"{method.error_constant:.6g}"],
        ["SSP coefficient", _coefficient(c)],
        ["effective", math("C/s = @", float(method.effective_coefficient))],
    ]
    if method.minimal_polynomial is not None and len(str(method.minimal_polynomial)) < 300:
        rows.append(["minimal polynomial", math("@", method.minimal_polynomial)])
    if method.first_negative and method.tableau.stages <= MAX_SHOWN_STAGES:
        entry = method.first_negative[1]
        where = " is negative just above " if not c.value else " turns negative beyond "
        formula = math("@(r) = @", _entry(entry), _factored(method, entry))
        rows.append(["limited by", [formula, where, math("r = C" if c.value else "r = 0")]])
    elif method.first_negative:
        rows.append(["limited by", entry_name(method.first_negative[1])])
    if not c.value:
        rows.append(["to blame", _blame(method)])
    if method.tableau.stages <= MAX_SHOWN_STAGES:
        ratio = _ratio(method.stability_function, sympy.Symbol("z"))
        rows.append(["stability function", math("R(z) = @", ratio)])
    rows += [["rests on", KRAAIJEVANGER]] if method.first_negative else []
    rows += [["removed", note] for note in method.removed_stages]
    rows += [["source", method.given.source]] if method.given.source else []
    rows += [[Strong("problem", "refuted"), problem] for problem in method.problems]
    return Table(None, rows)


def _blame(method: RungeKutta) -> Line:
    tableau = method.tableau
    rows = (*tableau.a, tableau.b)

    def name(i: int, j: int) -> Math:
        return math(
            f"b_{{{j + 1}}} = @" if i == tableau.stages else f"a_{{{i + 1},{j + 1}}} = @",
            weight(rows[i][j]),
        )

    for i, row in enumerate(rows):
        for j, entry in enumerate(row):
            if entry < 0:
                return [name(i, j), " is negative"]
    i, column = method.first_negative[1] if method.first_negative else (0, 0)
    j = column or 0
    via = next(k for k, entry in enumerate(rows[i]) if entry and rows[k][j])
    return [
        name(i, j),
        f", although that row uses stage {via + 1}, which uses stage {j + 1}",
    ]


def butcher_table(method: RungeKutta) -> Document:
    tableau = method.given
    if tableau.stages > MAX_SHOWN_STAGES:
        return []

    def cells(row: Sequence[Expr]) -> list[Line]:
        return [weight(x) if x else "" for x in row]

    rows = [[weight(sympy.expand(sum(row))), *cells(row)] for row in tableau.a]
    rows += [
        [Strong(name), *cells(row)]
        for name, row in (("b", tableau.b), ("embedded", tableau.bhat))
        if row
    ]
    return [Table([math("c_i"), *(math(f"a_{{i,{j + 1}}}") for j in range(tableau.stages))], rows)]


def canonical_section(method: RungeKutta) -> Document:
    entries = [
        e for e, poly in method.canonical.numerators.items() if not poly.is_zero and e != (0, None)
    ]
    last_row = [e for e in entries if e[0] == method.tableau.stages]
    shown = entries if len(entries) <= 14 else last_row[:14]
    text = (
        "With $𝒦$ the matrix $A$ above the row $b$, every $r$ gives the canonical form "
        "$α(r) = r𝒦(I + r𝒦)^{-1}$ and $v(r) = (I + r𝒦)^{-1}e$. $C$ is the largest $r$ at which no "
        "entry is negative."
    )
    if method.tableau.stages > MAX_SHOWN_STAGES or method.given.tolerance:
        return [Paragraph(prose(text))]
    return [
        Paragraph(prose(text if shown == entries else f"{text} The last row is:")),
        Equations([math("@(r) = @", _entry(e), _factored(method, e)) for e in shown]),
    ]


def optimal_form(method: RungeKutta) -> Document:
    form = method.convex
    if form is None:
        return []
    lines = []
    for i, (v, row) in enumerate(zip(form.v, form.alpha, strict=True)):
        terms = {"u": v} | {f"e_{{{j + 1}}}": alpha for j, alpha in enumerate(row)}
        used = {name: x for name, x in terms.items() if x}
        template = " + ".join(name if x == 1 else f"@ {name}" for name, x in used.items())
        lines.append(
            math(f"u_{{{i + 1}}} = {template}", *(weight(x) for x in used.values() if x != 1))
        )
    if len(lines) > MAX_SHOWN_STAGES + 1:
        averages = (line for line in lines[3:-1] if "+" in line.text)
        lines = [*lines[:3], math("…"), *averages, lines[-1]]
    text = (
        "At $r = C$, each stage is a convex combination of $u$ and the Euler steps $e_j = u_j + "
        "(τ/C)·F(u_j)$:"
    )
    return [Paragraph(prose(text)), Equations(lines)]


def recurrence_section(found: StageTotals) -> Document:
    from symseir.paper.method_lemmas import decide_lemmas  # `method` starts sooner without it

    text = (
        "For a total with $N' ≤ K − μN$ and $z = τμ/C$, stage $i$ holds at most $A_i·N + "
        "(τ/C)·K·B_i$. For $μ = 0$ it holds $N + (τ/C)·∑_j γ_{ij}Π_j$."
    )
    document: Document = [Paragraph(prose(text))]
    if len(found.A) <= MAX_SHOWN_STAGES + 1:
        rows: Rows = [
            [str(i + 1), polynomial(a, Z), polynomial(b, Z)]
            for i, (a, b) in enumerate(zip(found.A, found.B, strict=True))
        ]
        last = math(
            f"γ_{{{len(rows)},j}} = " + ", ".join("@" * found.gamma.cols),
            *map(weight, found.gamma[-1, :]),
        )
        if len(rows) <= 5:
            document.append(Table([math("i"), math("A_i"), math("B_i")], rows))
        else:
            cells = [(name, row[0], row[k]) for k, name in enumerate("AB", 1) for row in rows]
            document.append(Equations([math(f"{x}_{{{i}}} = @", value) for x, i, value in cells]))
        document.append(Equations([last]))
    lemmas: Rows = [
        [_LEMMAS[name][0], math(_LEMMAS[name][1]), verdict(d.verdict)]
        for name, d in decide_lemmas(found).items()
    ]
    table = Table(["for this method", math("0 ≤ z ≤ 1"), "verdict"], lemmas)
    return [*document, table, Paragraph(f"The lemmas are those of {CITATION}")]


def _nonstandard_step(method: Nonstandard) -> Paragraph:
    p = method.order
    text = (
        f"A step of $h$ is one of $φ(h) = τ·h/(τ^{p} + h^{p})^{{1/{p}}}$ by the method below, "
        "where $τ = C·Δt*$ is its proved step for the model. That keeps its order, and $φ(h) < τ$. "
    )
    return Paragraph([*prose(text), SAFE_BUT_NOT_ACCURATE])


def _multistep_section(method: Multistep) -> Document:
    c, residual = method.ssp_coefficient, method.order_residual
    doubt = f", up to a residual of {decimal_text(residual, 2)}" if residual else ""
    rows: list[Sequence[Line]] = [
        ["steps", f"{len(method.alpha)}, explicit"],
        ["order", f"{method.order}{doubt}"],
        ["error constant", f"{method.error_constant:.6g}"],
        ["SSP coefficient", _coefficient(c)],
    ]
    if method.minimal_polynomial is not None:
        rows.append(["minimal polynomial", math("@", method.minimal_polynomial)])
    rows.append(["starts with", method.starter])
    rows += [["source", method.source]] if method.source else []
    rows += [[Strong("problem", "refuted"), problem] for problem in method.problems]
    weights: Rows = [
        [str(j), weight(a), weight(b)]
        for j, (a, b) in enumerate(zip(method.alpha, method.beta, strict=True), start=1)
        if a or b
    ]
    text = "$u_{n+1} = ∑_j α_j·u_{n+1−j} + τ·β_j·F(u_{n+1−j})$. $C$ is the least $α_j/β_j$, or 0 "
    return [
        Table(None, rows),
        Paragraph(prose(text + "if a weight is negative.")),
        Table([math("j"), math("α_j"), math("β_j")], weights),
    ]


def _coefficient(c: Number) -> Math:
    return math("C = @", c if c.exact and len(c.exact) <= 16 else c.decimal + "…")


def method_page(method: AnyMethod, level: int = 1, in_full: bool = False) -> Document:
    """`in_full` adds the canonical form, and decides the lemmas however long that takes."""
    if isinstance(method, TableauFamily):
        return family_page(method, level)
    if isinstance(method, Nonstandard):
        base = method_page(method.base, level, in_full)[1:]
        return [Heading(method.name, level), _nonstandard_step(method), *base]
    if isinstance(method, Multistep):
        return [Heading(method.name, level), *_multistep_section(method)]
    if not isinstance(method, RungeKutta):
        rows = [
            ["family", type(method).__name__],
            ["stages", str(method.stages)],
            ["order", str(method.order)],
            ["made for", method.purpose],
            ["source", method.source],
        ]
        return [Heading(method.name, level), Table(None, rows)]
    document: Document = [Heading(method.name, level), facts(method)]
    document += [*map(Paragraph, costs_of_digits(method)), *butcher_table(method)]
    document += canonical_section(method) if in_full else []
    document += optimal_form(method)
    small = method.tableau.stages <= (60 if in_full else MAX_SHOWN_STAGES)
    if method.explicit and method.convex and method.order and small:
        document += recurrence_section(stage_totals(method))
    return document


def catalogue_page(methods: dict[str, RungeKutta]) -> Document:
    rows: Rows = []
    for key, m in methods.items():
        c, kind = math("@", m.ssp_coefficient), "" if m.explicit else "implicit"
        rows.append([key, m.name, str(m.stages), str(m.order), c, kind, m.given.source])
    others = [
        [key, str(m.order), m.purpose, m.source] for key, m in linearly_implicit_methods().items()
    ]
    families = Table(None, [[name, about] for name, about in FAMILIES.items()])
    return [
        Table(["id", "name", "stages", "order", "C", "", "source"], rows),
        Heading("Families"),
        families,
        Heading("Linearly implicit"),
        Table(["id", "order", "made for", "source"], others),
    ]


def refinement_page(literal: RungeKutta, refined: RungeKutta) -> Document:
    if refined is literal:
        cause = "the coefficients meet their order conditions as they are"
        return [Bullets([f"There is nothing to refine: {cause}."])]
    rows = [
        [name, m.ssp_coefficient.decimal, decimal_text(m.order_residual, 2)]
        for name, m in (("as given", literal), ("refined", refined))
    ]
    return [
        Heading("Refined"),
        Table(["", "C", "order residual"], rows),
        *butcher_table(refined),
        *optimal_form(refined),
    ]
