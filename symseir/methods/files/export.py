"""A method as a TOML, JSON or LaTeX file that reads back as the same method."""

import json
from typing import Any

import sympy
import tomli_w

from symseir.errors import InputError, unknown
from symseir.expressions.nodes import Expr, fraction
from symseir.expressions.numbers import exact_text, has_at_most
from symseir.expressions.printer import text_of
from symseir.methods.tableau import MAX_FRACTION_DIGITS, Row, Tableau

FORMATS = ("toml", "json", "latex")


def export(tableau: Tableau, form: str) -> str:
    form = "latex" if form == "tex" else form
    if form not in FORMATS:
        raise unknown("format", form, FORMATS)
    if not all(
        has_at_most(MAX_FRACTION_DIGITS, fraction(x)) for x in tableau.entries if x.is_Rational
    ):
        raise InputError(
            f"written exactly, an entry of {tableau.name} has more than the limit of "
            f"{MAX_FRACTION_DIGITS} digits; refine it to fewer digits"
        )

    def text(entry: Expr) -> str:
        if not entry.is_Rational:
            return text_of(entry)
        return exact_text(fraction(entry)) if tableau.tolerance else str(entry)

    def texts(row: Row) -> list[str]:
        return list(map(text, row))

    def cell(entry: Expr) -> str:
        return (
            text(entry) if entry.is_Rational and "/" not in text(entry) else str(sympy.latex(entry))
        )

    if form == "latex":
        stages = [" & ".join(map(cell, (sympy.expand(sum(row)), *row))) for row in tableau.a]
        weights = [" & " + " & ".join(map(cell, row)) for row in (tableau.b, tableau.bhat) if row]
        body = " \\\\\n".join(stages) + " \\\\ \\hline\n" + " \\\\\n".join(weights)
        return f"\\begin{{array}}{{c|{'c' * tableau.stages}}}\n{body}\n\\end{{array}}\n"
    data: dict[str, Any] = {
        "name": tableau.name,
        "A": list(map(texts, tableau.a)),
        "b": texts(tableau.b),
    }
    data |= {"bhat": texts(tableau.bhat)} if tableau.bhat else {}
    data |= {"source": tableau.source} if tableau.source else {}
    if form == "json":
        return json.dumps(data, indent=1, ensure_ascii=False) + "\n"
    rows = "".join(f"    {json.dumps(row)},\n" for row in data.pop("A"))
    return tomli_w.dumps(data) + f"A = [\n{rows}]\n"
