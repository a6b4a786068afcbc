"""Steps that follow the outputs too, so that a sweep can find their peaks.

A step is chosen for the state, and may span many swings or jumps of an output. But a counter of
|output| has its error controlled like any compartment, and steps land on the jumps of its rate.
"""

from dataclasses import replace
from fractions import Fraction

from sympy import Expr, Symbol

from symseir.expressions.nodes import TIME, Absolute, Floor, nodes_of, rewriter, symbols_of
from symseir.frozen import FrozenDict
from symseir.models.flows import Flow
from symseir.models.schedule import Schedule
from symseir.models.system import System


def restless_outputs(system: System) -> list[str]:
    """All but plain ratios of polynomials in the state, and those that read incidence."""
    of_time = {TIME, *system.series}

    def is_restless(formula: Expr) -> bool:
        read = symbols_of(formula)
        others = (node for node in nodes_of([formula]) if not _is_arithmetic(node))
        return read.isdisjoint(system.incidence) and (
            not read.isdisjoint(of_time)
            or any(not symbols_of(node).isdisjoint(system.start) for node in others)
        )

    return [name for name, formula in system.outputs.items() if is_restless(formula)]


def _is_arithmetic(node: Expr) -> bool:
    """A divisor with a minus sign in it may come close to 0."""
    if node.is_Pow and node.exp.is_Integer:
        parts = (x for part in nodes_of([node.base]) if not part.is_Pow for x in part.args)
        return bool(node.exp > 0) or not any(x.is_Number and x < 0 for x in parts)
    return bool(node.is_Atom or node.is_Add or node.is_Mul)


def paced(system: System) -> System:
    """With a counter for each restless output. No model can have such a name.

    To land on each stair of ceil(I) would take a step for each person. So the counter has I in
    its place, and ±I become the first outputs: all outputs are read where any of them peaks.
    """
    rounded: list[Expr] = []

    def unrounded(node: Expr) -> Expr:
        if isinstance(node, Floor) and not symbols_of(node).isdisjoint(system.start):
            rounded.extend([node.args[0], -node.args[0]])
            return node.args[0]
        return node

    smooth, no_changes = rewriter(unrounded), FrozenDict[Symbol, Fraction]()
    pacers = {
        Symbol(f"|{name}|"): (Flow(Absolute(smooth(system.outputs[name])), no_changes),)
        for name in restless_outputs(system)
    }
    incidence = FrozenDict({**system.incidence, **pacers})
    outputs = FrozenDict({**{f"|{k}|": x for k, x in enumerate(rounded)}, **system.outputs})
    flows = (*system.flows, *(flow for own in incidence.values() for flow in own))
    rates = [*(flow.rate for flow in flows), *system.triggers]
    schedule = Schedule.of(rates, system.parameters.keys(), system.series)
    return replace(system, incidence=incidence, outputs=outputs, schedule=schedule)
