"""The stages of a step in C. No name in them is a user's."""

from symseir.codegen.statements import (
    Assign,
    Combine,
    Evaluate,
    SolveLinear,
    SolvePatankar,
    Stages,
    Statement,
)
from symseir.codegen.targets.c.expressions import WeightPrinter
from symseir.codegen.targets.c.spelling import comment
from symseir.expressions.nodes import Symbol
from symseir.methods.scheme import Scheme


class StagePrinter:
    """`vectors` and `flows` count the room that `lines` use."""

    def __init__(self, stages: Stages, scheme: Scheme) -> None:
        self.vectors = self.flows = 0
        self.carries_on = False
        self._stages, self._weights_flows = stages, scheme.family.weights_flows
        self._text = WeightPrinter(_name).text
        numbers = (*stages.weights, *stages.error_weights, *stages.setup)
        self.lines = [
            *map(self._number, numbers),
            f"TRY(begin_step(stepper, g, middle, t, {stages.start}));",
            "",
            *(line for statement in stages.body for line in self._statement(statement)),
        ]
        self.error = stages.error and self._loop(stages.error)

    def _number(self, line: Assign) -> str:
        remark = f" {comment(line.remark)}" if line.remark else ""
        return f"const double {_name(line.name)} = {self._text(line.value)};{remark}"

    def _statement(self, statement: Statement) -> list[str]:
        match statement:
            case Evaluate(result, time, stage):
                call = f"TRY(evaluate(stepper, {self._text(time)}, {stage}, {result}));"
            case Combine(result):
                call = self._loop(statement)
            case SolveLinear(result, vector, drift):
                call = f"solve_linear(stepper, {vector}, {self._text(drift)}, {result});"
            case SolvePatankar(result, start, scale, terms, power):
                pairs = ", ".join(f"{{{self._text(weight)}, {flows}}}" for weight, flows in terms)
                listed = f"{len(terms)}, ((Term[]){{{pairs}}})"
                if power is not None:
                    self.carries_on = True
                    scale = f"carried_on({start}, {scale}, {self._text(power)}, {result})"
                call = f"TRY(solve_patankar(stepper, {start}, {scale}, {listed}, {result}));"
        if isinstance(statement, Evaluate) and self._weights_flows:
            self.flows += 1
            return [f"Flows *const {result} = &flows[{self.flows - 1}];", call]
        if result == self._stages.result and not isinstance(statement, Evaluate):
            return [f"double *const {result} = next;", call]
        self.vectors += 1
        declared = f"double *const {result} = vectors[{self.vectors - 1}];"
        copied = [f"copy(next, {result});"] if result == self._stages.result else []
        return [declared, call, *copied]

    def _loop(self, statement: Combine) -> str:
        entry = WeightPrinter(lambda x: f"{x}[i]" if x in statement.operands else _name(x))
        return f"EACH(i, COMPARTMENTS) {statement.result}[i] = {entry.text(statement.value)};"


def _name(symbol: Symbol) -> str:
    """C reserves the names that begin with _ and a capital."""
    return str(symbol.name.lstrip("_"))
