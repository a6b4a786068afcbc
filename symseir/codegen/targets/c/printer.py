"""The printer of the C target: what its two templates lay out."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate

from symseir.codegen.lowering.sparsity import Position, filled_rows, pivot_order
from symseir.codegen.statements import (
    NOISE,
    SUBSTEP,
    Assign,
    Guard,
    MatrixProduct,
    Program,
    Routine,
    Sample,
    reading,
)
from symseir.codegen.targets.c.clock import NOBODY, ClockTables
from symseir.codegen.targets.c.expressions import CExpressionPrinter
from symseir.codegen.targets.c.spelling import LocalNames, comment
from symseir.codegen.targets.c.stages import StagePrinter
from symseir.codegen.targets.c.tables import Formulas, Line, Table, Tables
from symseir.expressions.nodes import MIDDLE, TIME, ZERO, Expr, Symbol, fraction
from symseir.expressions.printer import text_of
from symseir.models.flows import Flow

MAX_WRITTEN_OUT = 3000  # operations. Beyond it, compiling takes longer than most runs
BLOCK_ROWS = 8  # as many as multiply() in runtime/sums.c writes out
MAX_NESTING = 60  # of a formula. C promises 63 levels of brackets


class Shape:
    """A sparse matrix with its fill, as runtime/sparse.c describes it."""

    def __init__(self, order: Sequence[int], pattern: Iterable[Position]) -> None:
        rows = filled_rows(order, pattern)
        self.order = list(order)
        self.starts = [0, *accumulate(map(len, rows))]
        self.positions = [(i, j) for i, row in enumerate(rows) for j in row]
        self.columns = [j for _, j in self.positions]


class Blocks:
    """A matrix of long sums, as runtime/sums.c describes it."""

    def __init__(self, matrix: MatrixProduct, constants: Sequence[Symbol]) -> None:
        known = {x: k for k, x in enumerate(constants)}
        self.height, self.starts, self.columns = BLOCK_ROWS, [0], list[int]()
        self.summands: list[tuple[int, ...]] = []
        for first in range(0, len(matrix.rows), BLOCK_ROWS):
            rows = matrix.rows[first : first + BLOCK_ROWS]
            own = sorted({column for row in rows for column, _, _ in row})
            places = {column: BLOCK_ROWS * k for k, column in enumerate(own, len(self.columns))}
            self.summands += [
                (first + i, column, places[column] + i, scale, known[constant])
                for i, row in enumerate(rows)
                for column, scale, constant in row
            ]
            self.columns += own
            self.starts.append(len(self.columns))


class Function:
    """Formulas that run at every stage, or for every row. `constants` tell what some names mean.

    `lines` are the body of a C function, unless that would have more than the `most` operations
    that are worth compiling.
    """

    def __init__(
        self, tables: Tables, formulas: Formulas, constants: Iterable[Assign], most: int
    ) -> None:
        self.formulas, self.table = formulas, tables.add(formulas)
        self._meanings = {line.name: line.value for line in constants}
        self._tables, self._most = tables, most
        self._name = LocalNames(
            {SUBSTEP: "at->g", MIDDLE: "at->middle", TIME: "at->t", NOISE: "NOISE"}
        )
        self._text = CExpressionPrinter(self._name).text

    @cached_property
    def lines(self) -> list[str]:
        formulas = self.formulas
        values = [line.value for line in formulas.lines if isinstance(line, Assign)]
        is_large = self.table.length > self._most
        if is_large or _nesting([*values, *formulas.results]) > MAX_NESTING:
            return []
        read = formulas.symbols
        given = [(x, f"constants[{k}]") for x, k in formulas.places.items() if x in read]
        state = [(x, f"at->state[{i}]") for x, i in self._tables.compartments.items()]
        return [
            *(self._declared(x, code, self._meaning(x)) for x, code in given + state if x in read),
            *map(self._line, formulas.lines),
            *(f"results[{k}] = {self._text(value)};" for k, value in enumerate(formulas.results)),
        ]

    def _meaning(self, x: Symbol) -> str:
        return text_of(self._meanings[x]) if x in self._meanings else ""

    def _declared(self, x: Symbol, code: str, remark: str = "") -> str:
        return f"const double {self._name(x)} = {code};" + (f" {comment(remark)}" if remark else "")

    def _line(self, line: Line) -> str:
        if isinstance(line, Assign):
            return self._declared(line.name, self._text(line.value), line.remark)
        kind = "interpolated" if line.is_linear else "stepped"
        function = kind if line.name == line.series else "steepness"
        which = self._tables.series[line.series]
        return self._declared(line.name, f"{function}({which}, {self._name(line.at)})")


class CPrinter:
    """It fills `tables` as it is made. Rows are tuples, in the order of the fields in base.c."""

    def __init__(self, program: Program) -> None:
        self.program, self.tables = program, Tables(program.system)
        self.stages = StagePrinter(program.stages, program.scheme)
        guard = next(each for each in program.evaluation.body if isinstance(each, Guard))
        self.remainders = [each.left for each in guard.remainders]
        results = [*program.evaluation.results, *guard.amounts, *self.remainders]
        evaluation = program.evaluation
        self.constants = self._constants(evaluation)
        self.evaluation = self._function(evaluation, results)
        if matrix := evaluation.matrix:
            self.factors = self._function(evaluation, [*matrix.scales, *matrix.vector])
            self.blocks = Blocks(matrix, evaluation.inputs)
        self.matrix, self.jacobian = self._derivatives()
        self.clock, timers = ClockTables(program, self.tables), program.clock.timers
        # The clock's readings follow the parameters. Those of the outputs come last.
        self._given = (*program.system.parameters, *map(reading, range(len(timers))))
        self.start = self._table(program.start)
        own = map(reading, range(len(program.clock.of_outputs)))
        outputs = self._formulas(program.outputs, (*self._given, *own))
        self.outputs = Function(self.tables, outputs, (), MAX_WRITTEN_OUT // 10)
        self.levels = list(map(self._table, program.levels))
        self.crossings = [
            (self._table(each.gap), self._table(each.slope), each.is_jump)
            for each in program.crossings
        ]
        self.switches, self.events = self._switches(), self._events()

    def _constants(self, routine: Routine) -> Table:
        """These are worked out once a run."""
        parameters = self.program.system.parameters
        return self.tables.add(Formulas.of(parameters, routine.constants, routine.inputs))

    def _function(self, routine: Routine, results: Sequence[Expr]) -> Function:
        matrix = routine.matrix
        given = (*routine.inputs, *(matrix.results if matrix else ()))
        # The product of a large matrix takes as long as the table does.
        most = 0 if matrix and matrix.size > 2 * MAX_WRITTEN_OUT else MAX_WRITTEN_OUT
        formulas = Formulas.of(given, _lines_of(routine), results)
        return Function(self.tables, formulas, routine.constants, most)

    def _formulas(self, routine: Routine, given: tuple[Symbol, ...]) -> Formulas:
        return Formulas.of(given, [*routine.constants, *_lines_of(routine)], routine.results)

    def _table(self, routine: Routine) -> Table:
        return self.tables.add(self._formulas(routine, self._given))

    def _derivatives(self) -> tuple[Shape | None, Function | None]:
        """g·J at each entry of its shape, and then g²·∂F/∂t for each compartment."""
        jacobian = self.program.jacobian
        if jacobian is None:
            return None, None
        shape, size = Shape(jacobian.order, jacobian.pattern), len(jacobian.order)
        known = dict(zip([*jacobian.pattern, *jacobian.drifting], jacobian.routine.results))
        results = [known.get(key, ZERO) for key in (*shape.positions, *range(size))]
        self.jacobian_constants = self._constants(jacobian.routine)
        return shape, self._function(jacobian.routine, results)

    def _switches(self) -> list[tuple[object, ...]]:
        rows, reads, flows = [], 0, 0
        for each in self.program.switches:
            tables = self._table(each.gap), self._table(each.gradient)
            stretches = reads, len(each.reads), flows, len(each.flows)
            rows.append((*tables, each.is_strict, each.is_curved, *stretches))
            reads, flows = reads + len(each.reads), flows + len(each.flows)
        return list(rows)

    def _events(self) -> list[tuple[object, ...]]:
        rows, effects, moves, targets = [], 0, 0, 0
        for each in self.program.events:
            event, own = each.event, sum(len(move.changes) for move in each.event.moves)
            tables = map(self._table, (each.condition, each.effects))
            flags = event.initially or event.is_momentary, not event.is_momentary
            rows.append((*tables, *flags, effects, len(event.moves), moves, own, targets))
            effects += len(event.effects)
            moves += own
            targets += len(event.sets)
        return list(rows)

    @property
    def moves(self) -> list[tuple[object, ...]]:
        return [row for event in self.program.system.events for row in self._changes(event.moves)]

    @property
    def triggered(self) -> list[int]:
        return [k for k, event in enumerate(self.program.system.events) if event.is_triggered]

    @property
    def watched(self) -> list[int]:
        return [k for k in self.triggered if not self.program.events[k].timers]

    @property
    def waiting(self) -> tuple[list[int], list[int]]:
        """Where the stretch of each timer begins, and in those the events that it may set off."""
        stretches: list[list[int]] = [[] for _ in self.program.clock.timers]
        for k, each in enumerate(self.program.events):
            for timer in each.timers:
                stretches[timer].append(k)
        return [0, *accumulate(map(len, stretches))], [k for own in stretches for k in own]

    @property
    def targets(self) -> list[tuple[object, ...]]:
        system, clock = self.program.system, self.clock
        places = self.tables.compartments | {p: -1 - k for k, p in enumerate(system.parameters)}
        return [
            (places[x], clock.given.get(x, NOBODY), clock.sets.get((k, x), (0, 0)))
            for k, event in enumerate(system.events)
            for x in event.sets
        ]

    @property
    def switch_reads(self) -> list[int]:
        return [self.tables.compartments[x] for each in self.program.switches for x in each.reads]

    @property
    def switch_flows(self) -> list[int]:
        return [k for each in self.program.switches for k in each.flows]

    @property
    def changes(self) -> list[tuple[object, ...]]:
        return self._changes(self.program.system.flows)

    def _changes(self, flows: Sequence[Flow]) -> list[tuple[object, ...]]:
        return [
            (k, self.tables.compartments[x], change)
            for k, flow in enumerate(flows)
            for x, change in flow.changes.items()
        ]

    @property
    def first_changes(self) -> list[int]:
        return [0, *accumulate(len(flow.changes) for flow in self.program.system.flows)]

    @property
    def series(self) -> list[tuple[int, int]]:
        counts = [len(each.times) for each in self.program.system.series.values()]
        return list(zip([0, *accumulate(counts)], counts))

    @property
    def series_rows(self) -> list[tuple[object, ...]]:
        every = self.program.system.series.values()
        return [row for each in every for row in zip(each.times, each.values)]

    @cached_property
    def legs(self) -> list[tuple[int, int, int, object]]:
        return [
            (k, i, j, fraction(share))
            for k, each in enumerate(self.program.legs or ())
            for i, j, share in each.legs
        ]

    @property
    def doubtful(self) -> list[tuple[object, ...]]:
        system = self.program.system
        pairs = sorted(
            (i, k) for k, each in enumerate(self.program.legs or ()) for i in each.doubtful
        )
        return [(k, i, system.flows[k].changes[system.compartments[i]]) for i, k in pairs]

    @cached_property
    def leg_shape(self) -> Shape:
        """A leg may run either way."""
        pairs = [(i, j) for _, i, j, _ in self.legs if min(i, j) >= 0]
        pattern = [*pairs, *((j, i) for i, j in pairs)]
        return Shape(pivot_order(len(self.tables.compartments), pattern)[0], pattern)


def _lines_of(routine: Routine) -> list[Line]:
    statements = (*routine.scaled, *routine.clock, *routine.body)
    return [each for each in statements if isinstance(each, Assign | Sample)]


def _nesting(exprs: Iterable[Expr]) -> int:
    depth, level = 0, set(exprs)
    while level:
        depth, level = depth + 1, {arg for expr in level for arg in expr.args}
    return depth
