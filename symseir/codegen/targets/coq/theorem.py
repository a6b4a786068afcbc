"""All that the template lays out, from a Theorem of the kernel."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from typing import Any

from symseir.codegen.targets.coq.barriers import Barrier, Barriers
from symseir.codegen.targets.coq.naming import Names
from symseir.codegen.targets.coq.printer import NoTranslation
from symseir.codegen.targets.coq.reasons import NOTHING, Reasons
from symseir.codegen.targets.coq.spelling import bracketed, rational
from symseir.kernel.intervals import INF, Interval
from symseir.kernel.methods import Form, stages_of
from symseir.kernel.setting import Setting
from symseir.kernel.statements import (
    EulerStep,
    Face,
    Flow,
    Method,
    Multistep,
    Nonstandard,
    Patankar,
)
from symseir.kernel.terms import ZERO, Term, number, weighted_sum
from symseir.kernel.theorems import Theorem

MAX_PARTS = 1_000_000  # of the formulas, once all that they share is written out
CHECKER = (
    *("Sums", "ShuOsher", "Intervals", "Elementary", "Formulas", "Slopes", "Polynomials"),
    *("Reasons", "Windows", "Methods", "Gronwall", "Growth", "Barriers", "Certificates", "Syntax"),
)
Order = tuple[Term, Term]  # the first is at most the second


@dataclass(frozen=True)
class Jump:
    """The start, or an event: a new value for each slot of the state, where the guard holds."""

    title: str
    guard: list[Order]
    after: list[Term]


_STEPS: dict[type, str] = {Patankar: "Patankar", Multistep: "multistep", Nonstandard: "nonstandard"}


def parts_of_theorem(theorem: Theorem) -> dict[str, Any]:
    """Raises NoTranslation if the proof uses a rule that the checker in Coq lacks."""
    statement, method = theorem.statement, theorem.statement.method
    if not isinstance(method, Method) or statement.max_step is None:
        raise NoTranslation(f"the rule for {_STEPS.get(type(method), 'Euler')} steps")
    model, size = statement.model, cache(lambda term: 1 + sum(map(size, term.args)))
    if sum(map(size, model.formulas)) > MAX_PARTS:
        raise NoTranslation(f"formulas of more than {MAX_PARTS:,} parts")
    setting = Setting(model, statement.lookahead)
    barriers = Barriers(theorem, setting)
    names = Names(barriers)
    by_name = (Flow(name, flow.changes) for name, flow in names.flows.items())
    between = (f"Between {rational(a)} {rational(b)}" for a, b in setting.windows)
    windows = ["AllTime"] if statement.is_for_all_time else list(between)
    ranges = [order for p, side in model.ranges for order in _within(p, side)]
    limits = {e: [(n, number(Fraction(e.most) - 1))] for e, n in barriers.counters.items()}
    series_ranges = [order for x, side in names.series.items() for order in _within(x, side)]
    exact = [(p, value) for p, value in names.parameters.items() if p in names.inputs]
    return {
        "checker": CHECKER,
        "statement": statement,
        "names": names,
        "slots": barriers.slots,
        "slopes": replace(model, flows=tuple(by_name)).sums_of_flows(),
        "start": Jump("", ranges, list(barriers.start().values())),
        "events": [Jump(e.name, limits.get(e, []), barriers.after(e)) for e in barriers.events],
        "region": [*((ZERO, x) for x in model.compartments), *map(_as_order, statement.faces)],
        "series_ranges": series_ranges,
        "input_ranges": [*exact, *((b, a) for a, b in exact), *series_ranges],
        "windows": windows,
        "tableau": _rows(stages_of(method)),
        "shu_osher": _rows(_shu_osher_form(method)),
        # No step is longer than the whole run.
        "max_step": model.stops[-1] if statement.max_step == INF else statement.max_step,
        **_certificate(theorem, barriers, names, windows),
    }


def _certificate(
    theorem: Theorem, barriers: Barriers, names: Names, windows: list[str]
) -> dict[str, Any]:
    reasons = Reasons(theorem, barriers, names.as_data, names.variables)
    start, numbered = barriers.start(), list(enumerate(barriers.all))
    lists: dict[tuple[str, ...], str] = {}  # most windows share theirs

    def named(each: Iterable[str]) -> str:
        return lists.setdefault(tuple(each), f"reasons_{len(lists) + 1}")

    def piece(window: int) -> tuple[str, str]:
        steps = named(reasons.combined(k, b.in_steps, window) for k, b in numbered)
        jumps = (
            named(reasons.combined(k, b.in_events[event], window) for k, b in numbered)
            for event in range(len(barriers.events))
        )
        return steps, bracketed(jumps)

    position = {x: k for k, x in enumerate(barriers.slots)}

    def weights(barrier: Barrier) -> str:
        return bracketed(f"({position[x]}%nat, {rational(w)}%Q)" for x, w in barrier.weights)

    return {
        "barriers": [(weights(barrier), barrier) for barrier in barriers.all],
        "pieces": [(span, *piece(k)) for k, span in enumerate(windows)],
        "reason_lists": lists,
        "for_the_start": [reasons.at_the_start(barrier, start) for barrier in barriers.all],
        "for_faces": [*(NOTHING for _ in barriers.setting.states), *reasons.slacks],
        "lemmas": reasons.lemmas,
    }


def _within(x: Term, side: Interval) -> Iterator[Order]:
    yield from [(number(side.lo), x)] if isinstance(side.lo, Fraction) else []
    yield from [(x, number(side.hi))] if isinstance(side.hi, Fraction) else []


def _as_order(face: Face) -> Order:
    if face.weights and all(weight < 0 for _, weight in face.weights):
        return number(-face.top), weighted_sum((x, -weight) for x, weight in face.weights)
    return face.total, number(face.top)


def _shu_osher_form(method: Method) -> list[Form]:
    """Each stage, and then the result, by the weights of the Euler steps in it."""
    vectors: list[Form] = [{}]
    stages: list[Form] = []
    for each in method.operations:
        form: Form = {}
        if isinstance(each, EulerStep):
            form[len(stages)] = Fraction(1)
            stages.append(vectors[each.stage])
        else:
            for v, weight in each.weights:
                for j, share in vectors[v].items():
                    form[j] = form.get(j, 0) + weight * share
        vectors.append(form)
    return [*stages, vectors[-1]]


def _rows(forms: list[Form]) -> list[list[Fraction]]:
    return [[form.get(j, Fraction(0)) for j in range(i)] for i, form in enumerate(forms)]
