"""The clock's formulas as the tables that runtime/base.c describes."""

from fractions import Fraction

from symseir.codegen.statements import ExactFormula, Program
from symseir.codegen.targets.c.tables import Formulas, Tables
from symseir.expressions.nodes import Expr

NOBODY = -1
_OPERATIONS = {
    "+": "ADD",
    "*": "MULTIPLY",
    "1/": "DIVIDE",
    "floor": "FLOOR",
    ">": "ABOVE",
    ">=": "AT_LEAST",
    "==": "EQUAL",
    "if": "CHOICE",
}

Stretch = tuple[int, int]


class ClockTables:
    """`given` numbers the parameters that the clock reads, then the constants that it rounds."""

    def __init__(self, program: Program, tables: Tables) -> None:
        clock, parameters = program.clock, list(program.system.parameters)
        self.code: list[tuple[object, ...]] = []
        self.longest, self._text, self._places = 1, "", dict[Fraction, int]()
        self.given: dict[Expr, int] = {p: k for k, p in enumerate(clock.parameters)}
        self.is_set = not self.given.keys().isdisjoint(program.system.settings)
        fractions = dict(clock.fractions)
        self.stated = [(parameters.index(p), self._place(fractions.get(p))) for p in self.given]
        self.t_end = self._place(clock.t_end)
        self.timers = [
            (self._added(each.formula), each.is_stop, each.is_retimed)
            for each in (*clock.timers, *clock.of_outputs)
        ]
        self.refusals = [self._added(formula) for each in clock.refusals for formula in each[:2]]
        self.times: list[Stretch] = []
        self.repetitions = []
        for each in clock.repetitions:
            limits = self._added(each.every), self._added(each.until)
            self.repetitions.append((each.event, *limits, len(self.times), len(each.at)))
            self.times += map(self._added, each.at)
        self.sets = {(k, p): self._added(formula) for k, p, formula in clock.sets}
        self.rounded = tables.add(Formulas.of(parameters, (), list(self.given)[len(self.stated) :]))

    @property
    def characters(self) -> list[str]:
        """C promises only short strings, so this is a list."""
        return ["0" if c == " " else f"'{c}'" for c in self._text]

    def _place(self, value: Fraction | None) -> int:
        if value is not None and value not in self._places:
            self._places[value] = len(self._text)
            self._text += f"{value} "
        return NOBODY if value is None else self._places[value]

    def _added(self, formula: ExactFormula) -> Stretch:
        first = len(self.code)
        for operation, *parts in formula:
            if operation in _OPERATIONS:  # one with a single operand has it twice
                self.code.append((_OPERATIONS[operation], *[*parts, *parts, 0][:3]))
            elif operation == "number":
                self.code.append(("LITERAL", self._place(parts[0]), 0, 0))
            elif operation == "t":
                self.code.append(("TIME", 0, 0, 0))
            else:
                self.code.append(("GIVEN", self.given.setdefault(parts[0], len(self.given)), 0, 0))
        self.longest = max(self.longest, len(formula))
        return first, len(formula)
