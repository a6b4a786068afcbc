"""A statement with symbols, in words and formulas. It shows all that the kernel is given."""

from collections.abc import Iterator

from symseir.kernel.invariance import Invariance, constant_formulas
from symseir.kernel.terms import TIME, ZERO, Term, parts_of
from symseir.statements.certificates.printout import (
    ATOM,
    TermPrinter,
    labelled,
    number_text,
    rows_outside,
    tableau_lines,
)


def printer_for(terms: list[Term]) -> TermPrinter:
    return TermPrinter(terms, (part for part in parts_of(terms) if part.op == "variable"))


def invariance_lines(stated: Invariance) -> list[str]:
    model = (*stated.compartments, *stated.equations, *stated.cancelled)
    shown = printer_for([*model, *stated.given, *stated.conditions, *constant_formulas(stated)])
    state = {x: x for each in stated.ceilings for x, _ in each.weights}
    ceilings = [f"{shown(each.total_of(state))} <= {shown(each.top)}" for each in stated.ceilings]

    def hypothesis(relation: Term) -> str:
        free = [shown(x) for x in stated.free if x in relation.variables]
        return shown.relation(relation) + (f", for all {', '.join(free)} >= 0" if free else "")

    sections = {
        "given": list(map(hypothesis, stated.given)),
        "step": ["dt* = " + ("inf" if stated.rate is ZERO else f"1/{shown(stated.rate, ATOM)}")],
        "region": ["every compartment >= 0", *ceilings],
        "provided": [f"{shown(condition)} > 0" for condition in stated.conditions],
        "equations": [
            f"{shown(x)}' = {shown(f)}"
            for x, f in zip(stated.compartments, stated.equations, strict=False)
        ],
        "also defined": list(map(shown, stated.cancelled)),
        "start": [
            f"{shown(x)} = {shown(f)}"
            for x, f in zip(stated.compartments, stated.start, strict=False)
        ],
        "tableau": list(tableau_lines(shown, stated.method)) if stated.method else [],
        "where": [f"{shown(name)} = {shown(value)}" for name, value in stated.where],
    }
    return [*_claim(shown, stated), "", *labelled(shown, sections)]


def _claim(shown: TermPrinter, stated: Invariance) -> Iterator[str]:
    span = f"for {shown(TIME)} from 0 to {shown(stated.t_end)}" if stated.t_end else "for all time"
    yield f"Model {stated.name!r}, {span}, for all values and functions that meet what is given."
    if stated.method and stated.method.size > 0:
        steps = f"every step up to {number_text(1 / stated.method.size)} times dt*"
        stages = "every stage of its scheme" if rows_outside(stated.method) else "every stage"
        yield f"With the method {stated.method.name!r} and {steps}, {stages} lies in the region."
        return
    yield "With any SSP method and every step up to C times dt*, every stage lies in the region."
    if stated.t_end:
        kappa = number_text(stated.lookahead)
        yield f"The method must have j!*(K^j*1)_i <= {kappa}^j, where K has the rows of A and b."
