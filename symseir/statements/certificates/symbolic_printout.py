"""A statement with symbols, in words and formulas. It shows all that the kernel is given."""

from collections.abc import Iterator

from symseir.kernel.invariance import Invariance, constant_formulas
from symseir.kernel.lemmas import Lemma
from symseir.kernel.statements import Nonstandard
from symseir.kernel.terms import TIME, ZERO, Term, parts_of
from symseir.statements.certificates.layout import Lemmas
from symseir.statements.certificates.printout import (
    ATOM,
    TermPrinter,
    labelled,
    method_sections,
    number_text,
    rows_outside,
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
        **method_sections(shown, stated.method),
        "where": [f"{shown(name)} = {shown(value)}" for name, value in stated.where],
    }
    return [*_claim(shown, stated), "", *labelled(shown, sections)]


def _claim(shown: TermPrinter, stated: Invariance) -> Iterator[str]:
    span = f"for {shown(TIME)} from 0 to {shown(stated.t_end)}" if stated.t_end else "for all time"
    yield f"Model {stated.name!r}, {span}, for all values and functions that meet what is given."
    base = stated.method.base if isinstance(stated.method, Nonstandard) else stated.method
    if stated.method and base and base.size > 0:
        steps = f"every step up to {number_text(1 / base.size)} times dt*"
        if base is not stated.method:
            steps = f"every step, where C = {number_text(1 / base.size)}"
        outside = rows_outside(stated.method)
        stages = "every stage of its scheme" if outside else "every stage"
        yield f"With the method {stated.method.name!r} and {steps}, {stages} lies in the region."
        if outside:
            yield f"Nothing is said of the stages in rows {', '.join(str(i + 1) for i in outside)}."
        return
    steps = "every step up to C times dt*"
    yield f"With any explicit SSP Runge-Kutta method and {steps}, every stage lies in the region."
    if stated.t_end:
        kappa = number_text(stated.lookahead)
        yield f"The method must have j!*(K^j*1)_i <= {kappa}^j, where K has the rows of A and b."


def lemmas_lines(stated: Lemmas) -> list[str]:
    verdicts = [
        *((each, "true") for each in stated.true),
        *((each, "false") for each in stated.false),
    ]
    return [line for each in verdicts for line in ("", *_lemma_lines(*each))][1:]


def _lemma_lines(lemma: Lemma, verdict: str) -> list[str]:
    shown = printer_for([*lemma.formulas, *lemma.state, *lemma.varies])
    claim = "for all values and functions that meet what is given, it shows this"
    if lemma.state:
        each = "stage" if lemma.is_over_stages else "step"
        claim += f" at every {each}, as long as what is given holds"
    rows = (", ".join(f"{number_text(a)} for stage {j + 1}" for j, a in row) for row in lemma.alpha)
    sections = {
        "given": list(map(shown.relation, lemma.given)),
        "varies": list(map(shown, lemma.varies)),
        "first": [
            f"{shown(x)} = {shown(f)}" for x, f in zip(lemma.state, lemma.first, strict=False)
        ],
        "next": [f"{shown(x)} = {shown(f)}" for x, f in zip(lemma.state, lemma.next, strict=False)],
        "stage i": [
            "v*first + the sum of alpha_ij*next(stage j), with weights >= 0 that add up to 1"
        ]
        * lemma.is_over_stages,
        "only for": [f"alpha_{i + 1}j = {row or 0}" for i, row in enumerate(rows)],
        "shows": list(map(shown.relation, lemma.shows)),
        "also defined": list(map(shown, (*lemma.cancelled, *lemma.cancelled_in_next))),
    }
    return [f"Lemma {lemma.name!r} is {verdict}. It says: {claim}.", *labelled(shown, sections)]
