"""Steps that follow the outputs too, so that a sweep can find their peaks.

A step is chosen for the state, and may span many swings or jumps of an output. But a counter of
|output| has its error controlled like any compartment, and steps land on the jumps of its rate.
"""

from dataclasses import replace
from fractions import Fraction

from sympy import Expr, Symbol

from symseir.expressions.nodes import TIME, Absolute, nodes_of, symbols_of
from symseir.frozen import FrozenDict
from symseir.models.flows import Flow
from symseir.models.schedule import Schedule
from symseir.models.system import System


def restless_outputs(system: System) -> list[str]:
    """All but rational functions of the state, and those that have a value only for a whole row."""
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
    return bool(node.is_Atom or node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer))


def paced(system: System) -> System:
    """With a counter for each restless output. No model can have such a name."""
    pacers = {
        Symbol(f"|{name}|"): (Flow(Absolute(system.outputs[name]), FrozenDict[Symbol, Fraction]()),)
        for name in restless_outputs(system)
    }
    incidence = FrozenDict({**system.incidence, **pacers})
    flows = (*system.flows, *(flow for own in incidence.values() for flow in own))
    rates = [*(flow.rate for flow in flows), *system.triggers]
    schedule = Schedule.of(rates, system.parameters.keys(), system.series)
    return replace(system, incidence=incidence, schedule=schedule)
