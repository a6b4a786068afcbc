"""A counterexample in words and numbers, to check by hand."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from symseir.expressions.nodes import Comparison, substitute
from symseir.expressions.numbers import decimal_text
from symseir.expressions.printer import InOrder, text_of
from symseir.expressions.terms import to_expression
from symseir.kernel.claims import Claim
from symseir.kernel.enclosure import FALSE, Encloser, Undefined
from symseir.kernel.examples import Example
from symseir.kernel.intervals import Interval
from symseir.kernel.lemmas import Lemma, Row, Witness, chain, copy, run
from symseir.kernel.terms import Term, replaced
from symseir.statements.claims import Relation
from symseir.statements.lemmas import Stated
from symseir.theory.lemmas.runs import Runs

MAX_DIGITS = 30  # a longer fraction is shown as a decimal


def text(stated: Stated, value: Relation | Term) -> str:
    """With each power as it was typed."""
    if isinstance(value, Relation):
        return str(value.with_values(stated.powers))
    expr = substitute(to_expression(value), stated.powers)
    return InOrder(()).relation(expr) if isinstance(expr, Comparison) else text_of(expr)


def listed(values: Mapping[str, Any]) -> str:
    shown = {name: f"({', '.join(v)})" if isinstance(v, list) else v for name, v in values.items()}
    return ", ".join(f"{name} = {value}" for name, value in shown.items())


def _number(value: Interval) -> str:
    is_short = (
        value.is_point and max(map(abs, Fraction(value.lo).as_integer_ratio())) < 10**MAX_DIGITS
    )
    return (
        str(value.lo) if is_short else decimal_text(value.hi if value.hi < 0 else value.lo, 8) + "…"
    )


def _values_of(stated: Stated, example: Example, names: list[Term]) -> dict[str, Any]:
    values = dict(example.values)
    shown = {text(stated, x): text(stated, v) if (v := values[x]).args else str(v) for x in names}
    return shown | {text(stated, call): text(stated, body) for call, body in example.functions}


def described(
    stated: Stated, lemma: Lemma, witness: Witness, method: str
) -> tuple[str, dict[str, Any]]:
    """The reason, and the witness: what was chosen, where the run ends, and the state there."""
    example, length = witness.example, witness.length
    rows = (lemma.alpha or witness.alpha or chain(length))[:length]
    value = Encloser({x: Encloser({})(v) for x, v in example.values}, strict=True)
    fill = Example((), example.functions).filled
    for at in run(lemma, rows, fill):
        state = {x: value(at[x]) for x in lemma.state}

    def fails(relation: Term) -> bool:
        try:
            return value(replaced(fill(relation), at)) == FALSE
        except Undefined:
            return False

    failed = text(
        stated, next(r for r, term in zip(stated.shows, lemma.shows, strict=True) if fails(term))
    )
    chosen = _chosen(stated, lemma, witness)
    if not lemma.state:
        return f"{failed} fails at {listed(chosen) or 'once'}", chosen
    last = {
        text(stated, x): _number(v)
        for x, v in state.items()
        if to_expression(x) not in stated.counters
    }
    place: dict[str, Any] = {"n": length - 1}
    where = f"step n = {length - 1}"
    if lemma.is_over_stages:
        place = {"method": method or _name_of(rows), "stage": length}
        where = f"stage {length} of {place['method']}"
    reason = f"{failed} fails at {where}, where {listed(last)}" + f", for {listed(chosen)}" * bool(
        chosen
    )
    return reason, {
        f"({key})" if key in chosen | last else key: v for key, v in place.items()
    } | chosen | last


def _chosen(stated: Stated, lemma: Lemma, witness: Witness) -> dict[str, Any]:
    """The constants, the functions, and a list for each name whose value does vary."""
    values = dict(witness.example.values)
    drawn = {p: [copy(p, i + 1) for i in range(witness.length)] for p in lemma.varies}
    copies = {x for own in drawn.values() for x in own}
    chosen = _values_of(stated, witness.example, [x for x in values if x not in copies])
    for p, own in drawn.items():
        each = [_number(Encloser({})(values[x])) for x in own]
        chosen[p.value] = each if len(set(each)) > 1 else each[0]
    return chosen


def _name_of(rows: tuple[Row, ...]) -> str:
    if rows == chain(len(rows)):
        return "Euler steps in a row"
    weights = (f"α_{i + 1}{j + 1} = {a}" for i, row in enumerate(rows) for j, a in row)
    return f"a method with {', '.join(weights)}"


def point_of(stated: Stated, claim: Claim) -> dict[str, Any] | None:
    """Values at which an obligation fails."""
    parts = frozenset().union(*(each.variables for each in (*claim.given, *claim.shows)))
    # The kernel keeps names such as x(1) for itself.
    plain = {x: Term("variable", (), x.value + "'") for x in parts}
    given, shows = (
        tuple(replaced(each, plain) for each in own) for own in (claim.given, claim.shows)
    )
    witness = next(Runs(Lemma("", given, shows)).witnesses(chain(1), 8), None)
    if witness is None:
        return None
    values = dict(witness.example.values)
    names = sorted(parts, key=lambda x: (to_expression(x) not in stated.first, x.key))
    example = Example(tuple((x, values[plain[x]]) for x in names), witness.example.functions)
    return _values_of(stated, example, names)
