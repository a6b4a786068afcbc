"""The short stepper: the same flows and stages as the full one, with nothing added for floats."""

from collections import Counter
from dataclasses import dataclass, replace

import sympy

from symseir.codegen.lowering.names import Names
from symseir.codegen.lowering.routines import RoutineBuilder, of_parameters
from symseir.codegen.lowering.stages import lower_stages
from symseir.codegen.statements import Assign, Combine, Evaluate, Routine, Stages, added, product
from symseir.expressions.nodes import Expr, Node, Symbol, rational
from symseir.methods.scheme import Scheme
from symseir.models.system import System


class Evaluation(Node):
    """Evaluation(time, stage) is an Euler step for a convex scheme, and else g times the slope."""


@dataclass(frozen=True)
class ShortProgram:
    """The body of `stages` has an assignment for each stage, of whole vectors."""

    system: System
    scheme: Scheme
    start: Routine
    rhs: Routine
    stages: Stages


class _AsWritten(RoutineBuilder):
    """A form that keeps digits in floats has branches, which a symbol cannot take."""

    def conditioned(self, expr: Expr) -> Expr:
        return self.marked(expr)


def lower_short(system: System, scheme: Scheme) -> ShortProgram:
    start = of_parameters(system, list(system.start.values()))
    return ShortProgram(system, scheme, start, _rhs(system), _stages(scheme))


def _rhs(system: System) -> Routine:
    builder = _AsWritten(system, Names(system))
    terms: dict[Symbol, list[Expr]] = {x: [] for x in system.compartments}
    rates = builder.rates({})
    for flow, rate in zip(system.flows, rates, strict=True):
        value = builder.lowered(rate)
        name = builder.assign(builder.names.numbered("q"), value, flow.label)
        for x, change in flow.changes.items():
            term = product(rational(abs(change)), name)
            terms[x].append(term if change > 0 else -term)
    return builder.routine(list(map(added, terms.values())))


def _stages(scheme: Scheme) -> Stages:
    """An Euler step that one stage alone uses is written within that stage."""
    stages = lower_stages(replace(scheme, limit=None))  # φ has a function of its own
    combinations = (each for each in stages.body if isinstance(each, Combine))
    uses = Counter(x for each in combinations for x in each.operands)
    evaluated = [each.stage for each in stages.body if isinstance(each, Evaluate)]
    numbers = {x: k for k, x in reversed(list(enumerate([*evaluated, stages.result], start=1)))}
    known: dict[Symbol, Expr] = {}
    lines = []
    for each in stages.body:
        if isinstance(each, Evaluate):
            value = Evaluation(each.time, known.get(each.stage, each.stage))
        elif isinstance(each, Combine):
            value = each.value.xreplace(known)
        else:
            raise TypeError("only a Runge–Kutta scheme has a short stepper")
        if each.result in numbers:
            known[each.result] = sympy.Symbol(f"u{numbers[each.result]}")
        elif scheme.is_convex and isinstance(each, Evaluate) and uses[each.result] == 1:
            known[each.result] = value
            continue
        lines.append(Assign(known.get(each.result, each.result), value))
    return replace(stages, body=tuple(lines), result=known[stages.result])
