"""The guarded Euler step. Every target prints these statements.

Each flow moves as one amount. A compartment first loses all its outflows, and the guard sees that
it held them. After that it only gains. So whatever the rounding, no entry can become negative.
"""

from fractions import Fraction

from symseir.codegen.lowering.routines import RoutineBuilder
from symseir.codegen.statements import (
    NOISE,
    SUBSTEP,
    Guard,
    Product,
    Remainder,
    Routine,
    Sum,
    added,
    product,
)
from symseir.expressions.nodes import ZERO, Above, Choice, Expr, Minimum, Symbol, rational
from symseir.methods.scheme import Scheme
from symseir.models.flows import Flow
from symseir.models.system import System


def lower_evaluation(
    system: System, builder: RoutineBuilder, scheme: Scheme
) -> tuple[Routine, tuple[Symbol, ...]]:
    """An Euler step of length g for a convex scheme, or else g times the slope; and the amounts."""
    ledger, flows, signs = _Ledger(system, builder), system.flows, builder.signs
    sizes = {
        k: signs.size_of_terms(flow.rate)
        for k, flow in enumerate(flows)
        if scheme.family.reverses_flows and signs.may_be_negative(flow.rate)
    }
    for k, (flow, rate) in enumerate(zip(flows, builder.rates(sizes), strict=True)):
        ledger.move(flow, builder.checked(rate, flow.rate), sizes.get(k))
    results = ledger.guarded_results() if scheme.is_convex else ledger.net_changes()
    return builder.routine(results), tuple(ledger.amounts)


class _Ledger:
    """What each compartment loses and gains."""

    def __init__(self, system: System, builder: RoutineBuilder) -> None:
        self.builder = builder
        self.losses: dict[Symbol, list[Expr]] = {x: [] for x in system.compartments}
        self.gains: dict[Symbol, list[Expr]] = {x: [] for x in system.compartments}
        self.slack: dict[Symbol, list[Expr]] = {x: [] for x in system.compartments}
        self.amounts: list[Symbol] = []
        self.denoised: list[Expr] = []

    def move(self, flow: Flow, rate: Expr, size: Expr | None) -> None:
        """A rate that may be negative comes with the `size` of its terms."""
        builder = self.builder
        value = builder.times_substep(builder.lowered(rate))
        amount = builder.assign(builder.names.numbered("q"), value, flow.label)
        self.amounts.append(amount)
        if size is None:
            self._book(flow, amount, 1)
            self.denoised.append(amount)
            return
        # A negative amount is a flow from the targets to the sources, and is guarded as one.
        negative_part = Choice(Above(ZERO, amount), -amount, ZERO)
        back = builder.assign(builder.names.like(f"{amount}_back"), negative_part)
        forth = builder.assign(builder.names.like(f"{amount}_forth"), Sum(amount, back))
        self._book(flow, forth, 1)
        self._book(flow, back, -1)
        # (1 − p − q)·I may come out just below 0 when it is 0, and must not overdraw its target.
        terms = builder.lowered(builder.conditioned(size))
        noise = Product(NOISE, product(SUBSTEP, terms))
        self.denoised.append(Choice(Above(back, noise), amount, forth))
        for x in flow.targets:
            self.slack[x].append(self._counted(flow.changes[x], Minimum(back, noise)))

    def _book(self, flow: Flow, amount: Symbol, direction: int) -> None:
        for x, change in flow.changes.items():
            side = self.gains if direction * change > 0 else self.losses
            side[x].append(self._counted(change, amount))

    def _counted(self, change: Fraction, amount: Expr) -> Expr:
        return product(self.builder.lowered(rational(abs(change))), amount)

    def guarded_results(self) -> list[Expr]:
        builder, left = self.builder, {}
        for x, losses in self.losses.items():
            if losses:
                left[x] = builder.assign(builder.names.like(f"{x}_left"), Sum(x, -added(losses)))
        remainders = tuple(Remainder(name, x, added(self.slack[x])) for x, name in left.items())
        builder.body.append(Guard(remainders, tuple(self.denoised)))
        return [
            Sum(left.get(x, x), added(gains)) if gains else left.get(x, x)
            for x, gains in self.gains.items()
        ]

    def net_changes(self) -> list[Expr]:
        self.builder.body.append(Guard((), tuple(self.denoised)))
        parts = ([added(self.gains[x]), -added(self.losses[x])] for x in self.gains)
        return [added([part for part in pair if part != 0]) for pair in parts]
