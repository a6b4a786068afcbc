"""Formulas as straight-line code, in which each part is worked out as seldom as it can be."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from functools import cache, cached_property, lru_cache, partial

import sympy
from sympy.codegen.cfunctions import expm1, log1p

from symseir.codegen.lowering.definitions import Folder, Named
from symseir.codegen.lowering.floats.edges import with_signs_of_the_step, with_ties
from symseir.codegen.lowering.floats.lost_time import LostTime
from symseir.codegen.lowering.floats.offsets import FarOffsets
from symseir.codegen.lowering.floats.overflow import overflow_factor
from symseir.codegen.lowering.floats.rewrites import well_conditioned, with_explicit_limits
from symseir.codegen.lowering.names import Names
from symseir.codegen.lowering.signs import Signs
from symseir.codegen.statements import (
    SUBSTEP,
    Assign,
    Guard,
    Held,
    InRange,
    Lost,
    MatrixProduct,
    Product,
    Routine,
    Sample,
    Statement,
    Sum,
    product,
    slope_of,
)
from symseir.expressions.nodes import (
    MIDDLE,
    TIME,
    Absolute,
    Choice,
    Comparison,
    Expr,
    Maximum,
    Minimum,
    Modulo,
    Symbol,
    by_name,
    digamma,
    stair_of,
    substitute,
    symbols_of,
    with_stair,
)
from symseir.expressions.printer import text_of
from symseir.models.clock import Timers
from symseir.models.system import System


class Level(IntEnum):
    """How often a line runs."""

    RUN = 0
    CLOCK = 1  # once a stage, for all members
    STAGE = 2


class RoutineBuilder:
    """`switches` numbers the conditions that the run time may hold."""

    def __init__(
        self,
        system: System,
        names: Names,
        hoists_time: bool = False,
        switches: Mapping[Expr, int] | None = None,
    ) -> None:
        self.system, self.names, self._switches = system, names, switches or {}
        self.body: list[Statement] = []
        self._constants: list[Assign] = []
        self._scaled: dict[Symbol, Assign] = {}
        self._clock: list[Assign] = []
        self._fixed = set(system.parameters)  # and the constants, as they are named
        self._times = frozenset([TIME, MIDDLE, *system.series] if hoists_time else [])
        self._on_time = system.schedule.on_time
        self._timers = Timers(system.parameters.keys())
        self._timed = cache(self._with_conditions_marked)
        self._calls = Counter(use.name for use in system.named_values)
        self._counts: Counter[Expr] = Counter()
        self._symbols: dict[Expr, Symbol] = {}
        self._done: dict[tuple[Expr, Level, bool], Expr] = {}

    @cached_property
    def signs(self) -> Signs:
        return Signs(self.system)

    @cached_property
    def _folder(self) -> Folder:
        return Folder(self.system, self.conditioned)

    @cached_property
    def _lost_time(self) -> LostTime:
        return LostTime(self.system, self.conditioned)

    @cached_property
    def _offsets(self) -> FarOffsets:
        return FarOffsets(self.system)

    def marked(self, expr: Expr) -> Expr:
        """With conditions on time at the middle of the step, and those on the state held."""
        return with_explicit_limits(self._timed(expr))

    def conditioned(self, expr: Expr) -> Expr:
        signed = (
            with_signs_of_the_step(expr, self._timers, self._on_time) if self._on_time else expr
        )
        return well_conditioned(
            self.marked(signed), self.system.parameters.keys(), self.may_be_negative
        )

    def _with_conditions_marked(self, expr: Expr) -> Expr:
        if expr in self._on_time:
            is_timer = self._timers.is_timer(expr)
            held = with_ties(expr) if is_timer else self._timers.as_held(expr)
            return substitute(held, {TIME: MIDDLE})
        args = tuple(map(self._timed, expr.args)) if self._on_time or self._switches else expr.args
        own = expr if args == expr.args else expr.func(*args)
        if isinstance(expr, Modulo) and isinstance(own, Modulo):
            return with_stair(own, self._timed(stair_of(expr)))
        return Held(own, self._switches[expr]) if expr in self._switches else own

    def may_be_negative(self, expr: Expr) -> bool:
        """Of a part that may have been rewritten already, in functions that Signs does not know."""
        return expr.has(expm1, log1p, digamma, InRange, Sum, Held) or self.signs.may_be_negative(
            expr
        )

    def prepared(self, formulas: Sequence[tuple[Expr, Sequence[Expr]]]) -> list[Expr]:
        """Takes formulas with the definitions that each uses, and notes which parts they share."""
        pairs = ((self.conditioned(expr), uses) for expr, uses in formulas)
        return self.counted([self._folder.folded(e, uses) if uses else e for e, uses in pairs])

    def rates(self, sizes: Mapping[int, Expr]) -> list[Expr]:
        """Those of the system's flows, prepared. `sizes` will be lowered beside some of them."""
        return self.prepared([(flow.rate, flow.uses) for flow in self.system.flows])

    def checked(self, prepared: Expr, formula: Expr) -> Expr:
        """The same, without a value where floats would lose its time, or misread a condition."""
        misread = self._offsets.of_a_stage(formula, self.conditioned)
        factor = self._lost_time.factor_of(formula, misread)
        if factor != 1 and factor not in self._symbols:  # one line serves for all the formulas
            self._line(factor, self._level_of(factor))
        return prepared * factor * overflow_factor(formula, self.conditioned)

    def counted(self, exprs: list[Expr]) -> list[Expr]:
        self._counts = _unconditional_uses(exprs)
        return exprs

    def lowered(self, expr: Expr) -> Expr:
        """What is left of a formula once the lines for its parts have been added."""
        return self._lower(expr, Level.STAGE, in_branch=False)

    def times_substep(self, lowered: Expr) -> Expr:
        """g times a formula. With a constant factor, g is multiplied in once for all the stages."""
        factor = next(filter(self._fixed.__contains__, sympy.Mul.make_args(lowered)), None)
        if factor is None:
            return product(SUBSTEP, lowered)
        if factor not in self._scaled:
            self._scaled[factor] = Assign(self.names.like(f"g_{factor}"), Product(SUBSTEP, factor))
        return product(self._scaled[factor].name, lowered / factor)

    def assign(self, name: Symbol, value: Expr, remark: str = "") -> Symbol:
        self.body.append(Assign(name, value, remark))
        return name

    def routine(self, results: Sequence[Expr]) -> Routine:
        per_stage = _symbols_read([*self._scaled.values(), *self._clock, *self.body], results)
        read = per_stage | _symbols_read(self._constants, [])
        parameters = tuple(p for p in self.system.parameters if p in read)
        constants = (line.name for line in self._constants)
        per_stage |= {x for m in self.body if isinstance(m, MatrixProduct) for x in m.constants}
        # A step series is constant during a step, but has already jumped at the step's end.
        samples = [
            Sample(name, x, TIME if series.is_linear and name == x else MIDDLE, series.is_linear)
            for x, series in self.system.series.items()
            for name in (x, slope_of(x))
            if name in read
        ]
        return Routine(
            parameters=parameters,
            constants=tuple(self._constants),
            inputs=tuple(x for x in (*self.system.parameters, *constants) if x in per_stage),
            scaled=tuple(self._scaled.values()),
            clock=(*samples, *self._clock),
            body=tuple(self.body),
            results=tuple(results),
        )

    def _level_of(self, expr: Expr) -> Level:
        symbols = symbols_of(expr)
        if symbols <= self.system.parameters.keys():
            return Level.RUN
        return Level.CLOCK if symbols <= self._times else Level.STAGE

    def _lower(self, expr: Expr, level: Level, in_branch: bool) -> Expr:
        """`level` is that of the line that will hold the result."""
        if expr.is_Symbol or expr.is_Integer or isinstance(expr, Lost):
            return expr
        key = (expr, level, in_branch)
        if key not in self._done:
            self._done[key] = self._placed(expr, level, in_branch)
        return self._done[key]

    def _placed(self, expr: Expr, level: Level, in_branch: bool) -> Expr:
        own_level = self._level_of(expr)
        if expr in self._symbols and level in (own_level, Level.STAGE):
            return self._symbols[expr]
        # Outside its branch a part may be undefined, so only one that never is may move out.
        if isinstance(expr, Comparison) or (in_branch and not _is_always_defined(expr)):
            return self._rebuilt(expr, level, in_branch)
        if isinstance(expr, Named):
            return self._definition(expr, level)
        if own_level < level and (own_level, level) != (Level.RUN, Level.CLOCK):
            if expr.could_extract_minus_sign() and not expr.is_Add:
                return -self._lower(-expr, level, in_branch)
            return self._line(expr, own_level)
        is_reciprocal = expr.is_Pow and expr.exp == -1
        if level == Level.STAGE and self._counts[expr] > 1 and not is_reciprocal:
            return self._line(expr, level)
        return self._rebuilt(expr, level, in_branch)

    def _definition(self, named: Expr, level: Level) -> Expr:
        own_level, use = self._level_of(named), self._folder.uses[int(named.args[1])]
        if (own_level, level) == (Level.RUN, Level.CLOCK):  # the clock cannot see the constants
            return self._rebuilt(named, level, in_branch=False)
        if self._calls[use.name] == 1:
            name = sympy.Symbol(use.name)
        else:
            arguments = (x.name for x in by_name(symbols_of(use)))
            name = self.names.like("_".join([use.name, *arguments])[:40])
        return self._line(named, own_level, name, text_of(use) if use.args else "")

    def _line(
        self, expr: Expr, level: Level, name: Symbol | None = None, remark: str = ""
    ) -> Symbol:
        value = self._rebuilt(expr, level, in_branch=False)
        if name is None:
            name = self.names.numbered("k" if level == Level.RUN else "w")
        (self._constants, self._clock, self.body)[level].append(Assign(name, value, remark))
        self._symbols[expr] = name
        if level == Level.RUN:
            self._fixed.add(name)
        return name

    def _rebuilt(self, expr: Expr, level: Level, in_branch: bool) -> Expr:
        """The same node, over its lowered parts."""
        lower = partial(self._lower, level=level, in_branch=in_branch)
        if isinstance(expr, Named):
            inner = expr.args[0]
            is_plain = inner.is_Symbol or isinstance(inner, Named) or self._counts[inner] > 1
            return lower(inner) if is_plain else self._rebuilt(inner, level, in_branch)
        if isinstance(expr, Choice):
            branches = (self._lower(branch, level, True) for branch in expr.args[1:])
            return Choice(self._condition(expr.args[0], level, in_branch), *branches)
        if expr.is_Pow and expr.exp.is_Rational:
            return lower(expr.base) ** expr.exp
        if (expr.is_Mul or expr.is_Add) and level == Level.STAGE:
            return expr.func(*self._with_constants_joined(expr, in_branch))
        return expr.func(*map(lower, expr.args)) if expr.args else expr

    def _with_constants_joined(self, expr: Expr, in_branch: bool) -> list[Expr]:
        """The parts of a sum or product, with those that are constant made into one."""
        constant = [
            part
            for part in expr.args
            if self._level_of(part) == Level.RUN and (not in_branch or _is_always_defined(part))
        ]
        others = [self._lower(p, Level.STAGE, in_branch) for p in expr.args if p not in constant]
        joined = expr.func(*constant)
        is_short = expr.is_Mul and joined.is_Rational and abs(joined.p) == 1 and joined.q < 10
        return [joined if is_short else self._lower(joined, Level.STAGE, in_branch), *others]

    def _condition(self, test: Expr, level: Level, in_branch: bool) -> Expr:
        """`and`, `or` and `not` stay as they are, and do not become numbers."""
        if not isinstance(test, Choice):
            return self._lower(test, level, in_branch)
        first, *later = test.args
        rest = (self._condition(part, level, True) for part in later)
        return Choice(self._condition(first, level, in_branch), *rest)


def marked_routine(
    system: System, formulas: Sequence[Expr], switches: Mapping[Expr, int] | None = None
) -> Routine:
    """With their conditions as a step reads them, but otherwise in the form that they have."""
    if all(f.is_Integer for f in formulas):
        return Routine((), (), tuple(formulas))
    builder = RoutineBuilder(system, Names(system), switches=switches)
    exprs = builder.counted(list(map(builder.marked, formulas)))
    return builder.routine(list(map(builder.lowered, exprs)))


def plain_routine(system: System, names: Names, formulas: Sequence[Expr]) -> Routine:
    """The formulas in the form that they have, and without the names of definitions."""
    builder = RoutineBuilder(system, names)
    exprs = builder.counted(list(map(with_explicit_limits, formulas)))
    return builder.routine(list(map(builder.lowered, exprs)))


@lru_cache(maxsize=2**14)
def _is_always_defined(expr: Expr) -> bool:
    """Sums and products raise no error, whatever their values. A power or a function may."""
    kinds = sympy.Add | sympy.Mul | Named | Minimum | Maximum | Absolute | Choice | Comparison
    if not expr.args:
        return not isinstance(expr, Lost)
    return isinstance(expr, kinds) and all(map(_is_always_defined, expr.args))


def _unconditional_uses(exprs: Sequence[Expr]) -> Counter[Expr]:
    uses: Counter[Expr] = Counter()
    pending = list(exprs)
    while pending:
        expr = pending.pop()
        uses[expr] += 1
        if expr.is_Pow and expr.exp == -1:  # a division is not named, but what is divided by is
            pending.append(expr.base)
        elif uses[expr] == 1:
            pending += expr.args[:1] if isinstance(expr, Choice) else expr.args
    return uses


def _symbols_read(statements: Iterable[Statement], results: Iterable[Expr]) -> frozenset[Symbol]:
    exprs = list(results)
    for statement in statements:
        if isinstance(statement, Assign):
            exprs.append(statement.value)
        elif isinstance(statement, Guard):
            exprs += statement.amounts
        elif isinstance(statement, MatrixProduct):
            exprs += [*statement.scales, *statement.vector]
    return frozenset().union(*map(symbols_of, exprs))


def of_parameters(system: System, results: Sequence[Expr]) -> Routine:
    read = frozenset().union(*map(symbols_of, results))
    parameters = tuple(p for p in system.parameters if p in read)
    return Routine(
        parameters=parameters, inputs=parameters, results=tuple(map(with_explicit_limits, results))
    )
