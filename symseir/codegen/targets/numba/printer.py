"""The printer of the numba target. In a vector, compartment i of a lane is at i·LANES + lane."""

from fractions import Fraction

from symseir.codegen.statements import Combine, Evaluate, Guard, Sample, Statement
from symseir.codegen.targets.numpy.printer import ArrayPrinter
from symseir.codegen.targets.shared.printer import ExpressionPrinter, ProgramPrinter


class _LanePrinter(ExpressionPrinter):
    zero = "0.0"

    def constant(self, value: Fraction) -> str:
        return repr(float(value))

    def lost(self, reason: str) -> str:
        return "np.nan"

    def function(self, name: str) -> str:
        # The C library's exp takes one number at a time, so the run time brings its own.
        return {"exp": "_exp", "floor": "np.floor"}.get(name) or super().function(name)


class NumbaPrinter(ProgramPrinter):
    expression_printer = _LanePrinter
    setup_printer = ArrayPrinter  # constants are worked out beforehand, for all members at once

    def sample(self, statement: Sample) -> str:
        k = list(self.program.system.series).index(statement.name) + 1
        function = "_lane_interpolated" if statement.is_linear else "_lane_held"
        at = self.name(statement.at)
        return f"{self.name(statement.name)} = {function}({at}, _TIMES{k}, _VALUES{k})"

    def guard(self, statement: Guard) -> list[str]:
        lines = []
        for each in statement.remainders:
            left, slack = self.name(each.left), self.expressions.text(each.slack)
            lines.append(f"{left} = _settled({left}, {self.name(each.held)}, {slack}, t / g)")
        return lines

    def evaluate(self, statement: Evaluate) -> str:
        time = self.stage_formulas.text(statement.time)
        vectors = f"{statement.stage}, {statement.result}"
        return f"{self.evaluation_name}({time}, middle, g, {vectors}, values)"

    def combine(self, statement: Combine) -> list[str]:
        entry = self.entry(statement, "{}[i]")
        return ["for i in range(SIZE):", f"    {statement.result}[i] = {entry}"]

    def work_vectors(self) -> list[str]:
        """Those that a step fills on its way."""
        filling = (each for each in self.before_result() if isinstance(each, Evaluate | Combine))
        return [each.result.name for each in filling]

    def before_result(self) -> tuple[Statement, ...]:
        """A last combination needs no vector of its own: its entries are kept as they are made."""
        body = self.program.stages.body
        return body[:-1] if isinstance(body[-1], Combine) else body

    def result_entry(self) -> str:
        last = self.program.stages.body[-1]
        if isinstance(last, Combine):
            return self.entry(last, "{}[i]")
        return f"{self.program.stages.result}[i]"
