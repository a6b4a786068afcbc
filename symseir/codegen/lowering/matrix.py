"""A routine that begins with the product of a matrix, whose rows are the rates' long sums."""

from collections.abc import Mapping, Sequence
from functools import cache

from symseir.codegen.lowering.names import Names
from symseir.codegen.lowering.routines import Level, RoutineBuilder
from symseir.codegen.lowering.sums import LongSums, Term
from symseir.codegen.statements import Assign, MatrixProduct
from symseir.expressions.nodes import MIDDLE, ZERO, Expr, Symbol, by_name, symbols_of
from symseir.models.schedule import steady_in_a_step
from symseir.models.system import System


class MatrixBuilder(RoutineBuilder):
    """For the rates of the system's flows, and the sizes of their terms."""

    def __init__(self, system: System, names: Names, switches: Mapping[Expr, int]) -> None:
        super().__init__(system, names, switches=switches)
        self._steady = {MIDDLE, *steady_in_a_step(system.parameters.keys(), system.series)}
        self._sums = LongSums(names, system.parameters.keys(), self._is_steady)
        self._first_uses: dict[Expr, int] = {}  # of each entry and scale: the flow that needs it

    def _is_steady(self, factor: Expr) -> bool:
        return symbols_of(factor if factor.is_Symbol else self.marked(factor)) <= self._steady

    def conditioned(self, expr: Expr) -> Expr:
        """What the matrix itself needs cannot use its rows."""
        is_needed = expr in self._first_uses
        return super().conditioned(expr if is_needed else self._sums.replaced(expr))

    def may_be_negative(self, expr: Expr) -> bool:
        has_a_row = not self._sums.rows.keys().isdisjoint(symbols_of(expr))
        return has_a_row or super().may_be_negative(expr)

    def rates(self, sizes: Mapping[int, Expr]) -> list[Expr]:
        flows, sums = self.system.flows, self._sums
        sums.choose([*(flow.rate for flow in flows), *sizes.values()])
        if not sums.rows:
            return super().rates(sizes)
        first_uses = self._first_uses
        for k, flow in enumerate(flows):
            read = symbols_of(sums.replaced(flow.rate)) | symbols_of(
                sums.replaced(sizes.get(k, ZERO))
            )
            for term in (
                term for name in by_name(sums.rows.keys() & read) for term in sums.rows[name]
            ):
                first_uses.setdefault(term.entry, k)
                first_uses.setdefault(term.scale, k)
        factors = [(factor, flows[k].uses) for factor, k in first_uses.items()]
        prepared = self.prepared([*factors, *((flow.rate, flow.uses) for flow in flows)])
        names, needs = {}, [ZERO] * len(flows)
        for (factor, k), value in zip(first_uses.items(), prepared[: len(factors)], strict=True):
            value = self.lowered(value)
            names[factor] = self.assign(self.names.numbered("v"), value) if value.args else value
            needs[k] = next((x.name for x in self.body[-1:] if isinstance(x, Assign)), ZERO)
        self.body.append(self._product(names, needs))
        return prepared[len(factors) :]

    def _product(self, names: Mapping[Expr, Expr], needs: Sequence[Expr]) -> MatrixProduct:
        columns, scales, rows = dict[Expr, int](), dict[Expr, int](), self._sums.rows

        @cache
        def named(constant: Expr) -> Symbol:
            if constant.is_Symbol:
                return constant
            return self._line(RoutineBuilder.conditioned(self, constant), Level.RUN)

        def placed(term: Term) -> tuple[int, int, Symbol]:
            column = columns.setdefault(term.entry, len(columns))
            return column, scales.setdefault(term.scale, len(scales)), named(term.constant)

        table = [tuple(sorted(map(placed, row), key=lambda t: t[:2])) for row in rows.values()]
        of_scales, vector = (tuple(names[each] for each in own) for own in (scales, columns))
        return MatrixProduct(tuple(rows), tuple(table), of_scales, vector, tuple(needs))
