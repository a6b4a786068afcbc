"""One run with a fixed step, replayed in ball arithmetic. The balls hold the exact run."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, pairwise
from typing import Any

from flint import arb

from symseir.kernel.algebra import Algebra, term_of
from symseir.kernel.enclosure import Encloser, value_on
from symseir.kernel.intervals import EVERYTHING, Interval, interval_of, precision, to_fmpq
from symseir.kernel.statements import Event, Model
from symseir.kernel.terms import (
    COMPARISONS,
    FUNCTIONS,
    MIDDLE,
    TIME,
    ZERO,
    Term,
    add,
    parts_of,
    subtract,
)
from symseir.kernel.verdicts import Decision, Verdict, require

Ball = Any  # flint's arb. A comparison of two is True only if it holds all over them
OVERDRAWN = "an event takes more than a compartment holds"


class Unclear(Exception):
    """At this precision, a sign or a value is not known. `time` is the start of the step."""

    time = Fraction(0)


@dataclass(frozen=True)
class Run:
    """Steps of `dt` from the start, each cut short at the next stop. `rows` are A, and then b.

    `due` has the event, by its position in the model, that happens at each of some stops.
    """

    model: Model
    rows: tuple[tuple[Fraction, ...], ...]
    dt: Fraction
    due: tuple[tuple[Fraction, int], ...] = ()

    @property
    def is_explicit(self) -> bool:
        return self.dt > 0 and all(not any(row[i:]) for i, row in enumerate(self.rows))

    def steps(self) -> Iterator[tuple[Fraction, Fraction]]:
        for begin, end in pairwise(self.model.stops):
            for k in range(math.ceil((end - begin) / self.dt)):
                t = begin + k * self.dt
                yield t, min(self.dt, end - t)


def check_run(run: Run, bits: int, of_stages: bool = True) -> Decision:
    """Proved if every stage (or else each step) is ≥ 0, refuted if not, or else raises Unclear."""
    model = run.model
    require(run.is_explicit and not model.ranges, "this is not one explicit run")
    first_judged = (len(run.rows) - 1) * (not of_stages)
    with precision(bits):
        constants = _constants_of(model)
        state = list(map(_Evaluator(constants), model.start))
        constants |= {p: _Evaluator(constants)(first) for p, first in model.settings}
        due = {t: model.events[k] for t, k in run.due}
        require(due.keys() <= set(model.stops), "an event is not due at a stop")
        rows = [(sum(row), _in_balls(row)) for row in run.rows]
        for t, h in chain(run.steps(), [(model.stops[-1], Fraction(0))]):
            try:
                if t in due:
                    state, least = _after(model, due[t], constants, state, t)
                    if not all(x >= 0 for x in least):
                        return _refuted(model, least, t, OVERDRAWN)
                if not h:  # the end, where only an event may happen
                    break
                slopes: list[list[Ball]] = []
                for i, (c, row) in enumerate(rows):
                    stage = _combined(state, [(_ball(h) * a, slopes[j]) for j, a in row])
                    if i >= first_judged and not all(x >= 0 for x in stage):
                        return _refuted(model, stage, t + c * h, "a stage of the run is negative")
                    if i < len(rows) - 1:
                        slopes.append(_slopes(model, constants, stage, t + c * h, t + h / 2))
            except Unclear as unclear:
                unclear.time = t
                raise
            state = stage
    each = ("step", "stage")[of_stages]
    return Decision(Verdict.PROVED, f"every {each} of the run from this start is non-negative")


def _in_balls(row: Sequence[Fraction]) -> list[tuple[int, Ball]]:
    return [(j, _ball(a)) for j, a in enumerate(row) if a]


def _combined(state: list[Ball], terms: list[tuple[Ball, list[Ball]]]) -> list[Ball]:
    return [sum((a * k[n] for a, k in terms), x) for n, x in enumerate(state)]


def _refuted(model: Model, stage: Sequence[Ball], time: Fraction, reason: str) -> Decision:
    for x, value in zip(model.compartments, stage, strict=True):
        if value < 0:
            witness = {"compartment": x, "time": time, "value": interval_of(value).hi}
            return Decision(Verdict.REFUTED, reason, witness)
    raise Unclear


def _slopes(
    model: Model,
    constants: Mapping[Term, Ball],
    stage: Sequence[Ball],
    t: Fraction,
    middle: Fraction,
) -> list[Ball]:
    value = _evaluator(model, constants, stage, t, middle)
    for formula in model.cancelled:
        value(formula)
    return list(map(value, model.equations))


def _after(
    model: Model, event: Event, constants: dict[Term, Ball], state: list[Ball], t: Fraction
) -> tuple[list[Ball], list[Ball]]:
    """The state after an event, and what stays of each compartment. It changes the constants."""
    value, takes = _evaluator(model, constants, state, t, t), event.takes()
    if not all(value(move.rate) >= 0 for move in event.moves):
        raise Unclear
    constants |= {p: value(new) for p, new in event.sets}
    # In balls x − x is not 0, so it is cancelled first.
    expand = Algebra(Encloser(defaultdict(lambda: EVERYTHING)))
    left = (subtract(x, takes.get(x, ZERO)) for x in model.compartments)
    new = (add(x, event.change_of(((x, Fraction(1)),))) for x in model.compartments)
    return [value(term_of(expand(x))) for x in new], [value(term_of(expand(x))) for x in left]


def _evaluator(
    model: Model,
    constants: Mapping[Term, Ball],
    stage: Sequence[Ball],
    t: Fraction,
    middle: Fraction,
) -> "_Evaluator":
    """A step series takes its value from the middle of the step, as scheduled conditions do."""
    data = {name: series.at(t if series.is_linear else middle) for name, series in model.series}
    known = {name: _ball(value) for name, value in (data | {TIME: t, MIDDLE: middle}).items()}
    return _Evaluator({**constants, **known, **dict(zip(model.compartments, stage, strict=True))})


def _constants_of(model: Model) -> dict[Term, Ball]:
    """The parameters, and whatever is made of them and is rational. So 1 − 0.3 − 0.7 is 0."""
    constants = {p: _Evaluator({})(value) for p, value in model.parameters}
    box = {p: side for p, value in model.parameters if (side := value_on(value, {}))}
    for part in parts_of([*model.formulas, *model.start]):
        side = value_on(part, box) if part.variables <= box.keys() else None
        if side and side.is_point:
            constants[part] = _ball(Fraction(side.lo))
    return constants


class _Evaluator:
    """Raises Unclear unless a term is defined all over the balls, and takes one branch on them."""

    def __init__(self, known: Mapping[Term, Ball]) -> None:
        self.known = dict(known)

    def __call__(self, term: Term) -> Ball:
        found = self.known.get(term)
        if found is None:
            found = self.known[term] = self._evaluate(term)
            if not found.is_finite():
                raise Unclear
        return found

    def _evaluate(self, term: Term) -> Ball:
        op = term.op
        if op == "if":
            return self(term.args[1 if _holds(">", abs(self(term.args[0]))) else 2])
        if op in COMPARISONS:
            return arb(int(_holds(op, self(subtract(*term.args)))))
        if op == "limit":
            return self._by_intervals(term)
        args = list(map(self, term.args))
        if op in ("+", "*"):
            return sum(args[1:], args[0]) if op == "+" else math.prod(args[1:], start=args[0])
        if op in ("^", "abs"):
            return args[0] ** args[1] if op == "^" else abs(args[0])
        if op == "mod":
            return args[0] - args[1] * (args[0] / args[1]).floor()
        if op in (*FUNCTIONS, "min", "max"):
            return getattr(arb, op)(*args)
        require(op in ("number", "pi"), f"{term} has no value")
        return arb.pi() if op == "pi" else _ball(term.value)

    def _by_intervals(self, limit: Term) -> Ball:
        u, x, point, order = limit.args
        gap = self(x) - self(point)
        if abs(gap) > 0:
            return self(u) / gap ** int(order.value)
        side = value_on(limit, {v: interval_of(self(v)) for v in limit.variables})
        return _hull(side) if side and side.is_bounded else arb("nan")


def _holds(sign: str, gap: Ball) -> bool:
    """The truth of `gap sign 0`."""
    if gap.is_zero():
        return sign != ">"
    if not abs(gap) > 0:
        raise Unclear
    return sign != "==" and bool(gap > 0)


def _ball(value: Fraction) -> Ball:
    return arb(to_fmpq(value))


def _hull(side: Interval) -> Ball:
    return _ball(Fraction(side.lo)).union(_ball(Fraction(side.hi)))
