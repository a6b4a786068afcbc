"""A statement in words and formulas. It shows all that the kernel is given, and nothing else."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from decimal import ROUND_FLOOR
from fractions import Fraction

from symseir.expressions.numbers import decimal_text, has_at_most
from symseir.kernel.intervals import INF, Extended, to_fmpq
from symseir.kernel.methods import check_tableau
from symseir.kernel.statements import (
    Event,
    Face,
    Method,
    Multistep,
    Nonstandard,
    Patankar,
    Statement,
    Weights,
)
from symseir.kernel.terms import ARITIES, COMPARISONS, MIDDLE, TIME, Term, parts_of
from symseir.kernel.verdicts import Rejected

LONG = 40  # characters. A longer part that is used twice gets a name
SUM, PRODUCT, POWER, ATOM = range(4)


def number_text(value: Extended) -> str:
    """Exactly: a decimal where a short one ends, and otherwise a ratio."""
    if isinstance(value, float):
        return str(value)
    if has_at_most(200, value) and Fraction(text := decimal_text(value, 50)) == value:
        return text
    return str(to_fmpq(value))


def _name_text(name: str) -> str:
    """Between backticks, if it could be read as anything but one name.

    >>> _name_text("S[0-4]"), _name_text("k[1] - k[2]"), _name_text("exp(0)")
    ('S[0-4]', '`k[1] - k[2]`', '`exp(0)`')
    """
    found = re.fullmatch(r"(\w+)(\[[^][`]+\])?(\(0\))?", name)
    is_legible = all(c.isascii() or unicodedata.category(c) in ("Ll", "Lu") for c in name)
    is_a_call = found and found[3] and found[1] in (*ARITIES, "continued")
    if found and is_legible and not is_a_call and name != "inf":
        return name
    return "`" + re.sub(r"[`\\]", r"\\\g<0>", name) + "`"


def _with_decimal(value: Extended) -> str:
    text = number_text(value)
    return f"{text} (about {decimal_text(value, 6, ROUND_FLOOR)})" if "/" in text else text


class TermPrinter:
    """Prints terms as they are, with no simplification. `named` collects the parts with a name."""

    def __init__(self, terms: Iterable[Term], declared: Iterable[Term]) -> None:
        roots = list(terms)
        self.uses = Counter(arg for part in parts_of(roots) for arg in part.args) + Counter(roots)
        taken = {name.value for name in declared}
        self.own = {word: f"({word})" if word in taken else word for word in ("t", "middle", "pi")}
        self.named: dict[str, str] = {}
        self._printed: dict[Term, tuple[str, int]] = {}

    def __call__(self, term: Term, binding: int = SUM) -> str:
        if term not in self._printed:
            text, tightness = self._print(term)
            if len(text) > LONG and self.uses[term] > 1 and term.args:
                name = f"[{len(self.named) + 1}]"
                self.named[name], text, tightness = text, name, ATOM
            self._printed[term] = text, tightness
        text, tightness = self._printed[term]
        return text if tightness >= binding else f"({text})"

    def _print(self, term: Term) -> tuple[str, int]:
        op, args = term.op, term.args
        if term in (TIME, MIDDLE) or op == "pi":
            return self.own["pi" if op == "pi" else term.value.strip("()")], ATOM
        if not args:
            if op == "variable":
                return _name_text(term.value), ATOM
            text = number_text(term.value)
            return text, PRODUCT if "/" in text or text[0] == "-" else ATOM
        if op == "+":
            return _joined(self(arg, PRODUCT) for arg in args), SUM
        if op == "*":
            return self._product(args), PRODUCT
        if op == "^":
            return f"{self(args[0], ATOM)}^{self(args[1], ATOM)}", POWER
        if op == "call":
            name = _name_text(term.value)
            op = f"`{name}`" if name in (*ARITIES, "continued") else name
        return self._call(op, args), ATOM

    def relation(self, relation: Term) -> str:
        text = self._print(relation)[0]
        return text[1:-1] if relation.op in COMPARISONS else text

    def _call(self, op: str, args: tuple[Term, ...]) -> str:
        if op in COMPARISONS:
            return f"({self(args[0])} {op} {self(args[1])})"
        if op == "limit":
            u, x, point, order = (self(arg, ATOM) for arg in args)
            return f"continued({u}/({x} - {point})^{order})"
        return f"{op}({', '.join(map(self, args))})"

    def _product(self, factors: tuple[Term, ...]) -> str:
        first, *rest = factors
        text = self(first, PRODUCT)
        for factor in rest:
            is_reciprocal = factor.op == "^" and factor.args[1].value == -1
            text += (
                f"/{self(factor.args[0], POWER)}" if is_reciprocal else f"*{self(factor, POWER)}"
            )
        return "-" + text.removeprefix("-1*") if text.startswith("-1*") else text

    def total(self, weights: Weights) -> str:
        signs = {Fraction(1): "", Fraction(-1): "-"}
        terms = (signs.get(w, f"{number_text(w)}*") + self(v, ATOM) for v, w in weights)
        return _joined(terms) or "0"


def _joined(terms: Iterable[str]) -> str:
    signed = (f"- {text[1:]}" if text[0] == "-" else f"+ {text}" for text in terms)
    text = " ".join(signed)
    return text[2:] if text.startswith("+") else text.replace("- ", "-", 1)


def statement_lines(statement: Statement) -> list[str]:
    model, method = statement.model, statement.method
    declared = [
        *model.compartments,
        *dict(model.parameters),
        *dict(model.ranges),
        *dict(model.series),
        *dict(model.settings),
    ]
    shown = TermPrinter([*model.formulas, *model.start, *statement.conditions], declared)
    faces = [_face(shown, face) for face in statement.faces]
    sections = {
        "region": ["every compartment >= 0", *faces],
        "provided": [f"{shown(condition)} > 0" for condition in statement.conditions],
        "equations": [
            f"{shown(x)}' = {shown(f)}"
            for x, f in zip(model.compartments, model.equations, strict=False)
        ],
        "flows": [
            f"{shown(flow.rate)}, which adds to {shown.total(flow.changes)}" for flow in model.flows
        ],
        "events": [line for event in model.events for line in _event(shown, event)],
        "also defined": list(map(shown, model.cancelled)),
        "start": [
            f"{shown(x)} = {shown(f)}"
            for x, f in (*zip(model.compartments, model.start, strict=False), *model.settings)
        ],
        "parameters": [f"{shown(p)} = {shown(value)}" for p, value in model.parameters],
        "for all": [
            f"{shown(p)} from {number_text(side.lo)} to {number_text(side.hi)}"
            for p, side in model.ranges
        ],
        "series": list(_series(shown, statement)),
        **method_sections(shown, method),
    }
    return [*_claim(shown, statement), "", *labelled(shown, sections)]


def labelled(shown: TermPrinter, sections: dict[str, list[str]]) -> list[str]:
    """With the parts that have been given a name."""
    named = [f"{name} = {text}" for name, text in shown.named.items()]
    return [
        f"{label if k == 0 else '':<14}{text}"
        for label, texts in (sections | {"where": [*sections.get("where", []), *named]}).items()
        for k, text in enumerate(texts)
    ]


def _claim(shown: TermPrinter, statement: Statement) -> Iterator[str]:
    model, method, step = statement.model, statement.method, statement.max_step
    *inner, t_end = map(number_text, model.stops[1:] or [Fraction(0)])
    span = "for all time" if statement.is_for_all_time else f"for t from 0 to {t_end}"
    yield f"Model {model.name!r}, {span}."
    if step is None:
        yield "The equations keep the region. Nothing is said of any step."
    elif method is None:
        yield f"From the start, Euler steps of up to {_with_decimal(step)} stay in the region."
    else:
        steps = f"every step up to {_with_decimal(step)}"
        steps = "every step" if step == INF and isinstance(method, Nonstandard) else steps
        outside = rows_outside(method)
        stages = "every stage of its scheme" if outside else "every stage"
        yield f"With the method {method.name!r} and {steps}, {stages} lies in the region."
        if isinstance(method, Patankar):
            yield "It is a modified Patankar method, and no flow takes from an empty compartment."
        if outside:
            rows = ", ".join(f"A{i + 1}" for i in outside)
            yield f"Nothing is said of the stages of these rows of the tableau: {rows}."
    if model.events:
        yield "No event takes more than a compartment holds, and each keeps the region."
    if inner:
        yield f"Steps must land on t = {', '.join(inner)}."
    if any(MIDDLE in formula.variables for formula in model.formulas):
        yield f"{shown(MIDDLE)} is the time at the middle of the step."


def rows_outside(method: object) -> list[int]:
    """Of a method that the kernel rejects, nothing holds anyway."""
    if isinstance(method, Nonstandard | Multistep):
        return rows_outside(method.base if isinstance(method, Nonstandard) else method.starter)
    try:
        return check_tableau(method) if isinstance(method, Method) else []
    except (Rejected, ArithmeticError, LookupError):
        return []


def _event(shown: TermPrinter, event: Event) -> Iterator[str]:
    often = "any number of times" if event.most == INF else f"up to {number_text(event.most)} times"
    yield f"{event.name!r}, between any two steps and {often}:"
    for move in event.moves:
        yield f"    moves {shown(move.rate)}, which adds to {shown.total(move.changes)}"
    for p, value in event.sets:
        yield f"    sets {shown(p)} = {shown(value)}"


def _face(shown: TermPrinter, face: Face) -> str:
    if face.weights and all(weight < 0 for _, weight in face.weights):
        return (
            f"{shown.total(tuple((v, -w) for v, w in face.weights))} >= {_with_decimal(-face.top)}"
        )
    return f"{shown.total(face.weights)} <= {_with_decimal(face.top)}"


def _series(shown: TermPrinter, statement: Statement) -> Iterator[str]:
    """The theorem holds for any function of time within this range."""
    for name, series in statement.model.series:
        low, high = (number_text(pick(series.values, default=Fraction(0))) for pick in (min, max))
        yield f"{shown(name)} from {low} to {high}, at any time"


def method_sections(shown: TermPrinter, method: object) -> dict[str, list[str]]:
    if isinstance(method, Nonstandard):
        limit = "C times dt*" if method.limit is None else _with_decimal(method.limit)
        p, name = method.order, method.base.name
        step = f"a step of h is one of T*h/(T^{p} + h^{p})^(1/{p}) by {name!r}, with T = {limit}"
        return {"nonstandard": [step], **method_sections(shown, method.base)}
    if isinstance(method, Multistep):
        lines = [
            "u(n+1) = the sum over j of alpha_j*u(n+1-j) + step*beta_j*F(u(n+1-j))",
            f"alpha  {'  '.join(map(number_text, method.alpha))}",
            f"beta   {'  '.join(map(number_text, method.beta))}",
            f"It starts, and restarts after a stop or an event, with {method.starter.name!r}.",
        ]
        return {"multistep": lines, **method_sections(shown, method.starter)}
    if isinstance(method, Patankar):
        return {"solves": list(_solves(method))}
    return {"tableau": list(_tableau_lines(shown, method))} if isinstance(method, Method) else {}


def _tableau_lines(shown: TermPrinter, method: Method) -> Iterator[str]:
    for k, row in enumerate(method.tableau, start=1):
        label = "b" if k == len(method.tableau) else f"A{k}"
        yield f"{label:<5}{'  '.join(shown(entry, PRODUCT) for entry in row)}"
    if method.residual:
        yield f"with each weight rounded by at most {number_text(method.residual)}"


def _solves(method: Patankar) -> Iterator[str]:
    for k, solve in enumerate(method.solves, start=1):
        flows = " + ".join(f"{number_text(weight)}*F(u{v})" for v, weight in solve.weights)
        scale = " over any scale >= 0" if solve.scale is None else f"/u{solve.scale}"
        yield f"u{k} = u0 + step*({flows}), with outflows weighted by u{k}{scale}"
