"""One search for a statement and its proof: hypotheses, ceilings, exit rates, and the steps."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import chain

import sympy

from symseir.expressions.expansion import Expander
from symseir.expressions.nodes import (
    TIME,
    ZERO,
    Above,
    AtLeast,
    Expr,
    Symbol,
    nodes_of,
    rational,
    substitute,
    symbols_of,
)
from symseir.expressions.subdivision import Budget
from symseir.expressions.terms import symbolic_term, to_expression, to_term
from symseir.kernel import invariance
from symseir.kernel.definedness import Need
from symseir.kernel.invariance import Derivation, Invariance, check_invariance
from symseir.kernel.verdicts import Rejected
from symseir.search.inequalities.knowledge import subterms
from symseir.statements.symbolic import SymbolicModel
from symseir.theory.invariance.ceilings import Ceilings
from symseir.theory.invariance.example import Examples
from symseir.theory.invariance.exits import Leak, exit_of, multiple_of
from symseir.theory.invariance.hypotheses import Hypotheses, balanced
from symseir.theory.invariance.laws import Ceiling, total_of
from symseir.theory.invariance.majorants import Majorants, Unbounded
from symseir.theory.invariance.quotients import NoFloor
from symseir.theory.invariance.remainders import remainders_in
from symseir.theory.invariance.signs import Signs, Stuck
from symseir.theory.invariance.slack import Bounded, with_factors_out
from symseir.theory.invariance.writing import with_steps

MAX_SPARE_CEILINGS = 6  # with more than this, those that the step does not need are left out
MAX_REPLAYS = 12  # to see whether a hypothesis can go
_NO_OTHER_WAY = "No proof was found otherwise."


class Search:
    def __init__(
        self,
        model: SymbolicModel,
        lookahead: Fraction,
        exponents: dict[Symbol, Expr],
        budget: Budget,
    ) -> None:
        examples = Examples(model)
        examples.require_to_meet(model.given)
        self.model, self.lookahead, self.signs = model, lookahead, Signs(model, examples, budget)
        self.hypotheses = Hypotheses(self.signs)
        self.hypotheses.fix(exponents)
        self.hypotheses.add_signs_of_functions()
        self.majorants = Majorants(self.signs, self.hypotheses.bound_on)
        self.conditions: list[Expr] = []
        self._is_last = False

    def assume_more(self) -> None:
        """The last resort: differences have their stated signs, and the start is below each level.

        N − I − R stands for a compartment that was eliminated, whose start is ≥ 0 too.
        """
        note = "It says that a factor of a rate is not negative at the start."
        for each in remainders_in(self.signs):
            start = sympy.Add(*(w * self.model.start[x] for x, w in each.weights.items()))
            if self.hypotheses.add(AtLeast(each.level, start), note):
                self.signs.restrict(AtLeast(each.level, total_of(each.weights)))
        products = (node for node in nodes_of(self.model.equations.values()) if node.is_Mul)
        for f in (f for node in products for f in node.args if f.is_Add):
            if self.signs.is_constant(f) and not f.as_coeff_Add()[0] and not self.signs.sign(f):
                wishes = (balanced(Above(s * f, ZERO)) for s in (1, -1))
                any(self.hypotheses.add(each, _NO_OTHER_WAY) for each in wishes)
        self._is_last = True

    def found(self, in_a_circle: bool = False) -> tuple[Invariance, Derivation]:
        self._settle_divisors()
        self.hypotheses.add_shares(self.majorants)
        self.ceilings = Ceilings(self.majorants)
        if in_a_circle:
            self.ceilings.add_in_a_circle()
        exits = self._exits()
        self._settle_divisors()
        ceilings = self._wanted(exits)
        rate = self._rate([each.top for each in exits.values()], ceilings)
        slacks = [*(each.slack for each in exits.values()), *(each.slack for each in ceilings)]
        tops = [*(each.top for each in exits.values()), *(each.top for each in ceilings)]
        of_laws = (part for each in ceilings for part in (each.rate, each.source or ZERO))
        stated = self._statement(ceilings, rate, self._names_in(chain(tops, of_laws, *slacks)))
        example = self.signs.examples.proved(stated)
        if example is None:
            raise Rejected("no example was shown to meet the hypotheses")
        rates = tuple(symbolic_term(each.top) for each in exits.values())
        laws = tuple(_kernel_law(each, self.majorants.horizon) for each in ceilings)
        proof = with_steps(stated, Derivation(example, rates, laws), slacks, self.majorants)
        return self._without_needless(stated, proof), proof

    def _settle_divisors(self) -> None:
        """The innermost come first."""
        stated = self.model.statement([])
        needs = self.signs.context.unmet_needs((*stated.equations, *stated.cancelled))
        for term, need in sorted(needs, key=lambda each: len(subterms(each[0]))):
            base, sign = to_expression(term), AtLeast if need is Need.NONNEGATIVE else Above
            options = [sign(base, ZERO), *([Above(ZERO, base)] if need is Need.NONZERO else [])]
            if known := next(filter(self.signs.holds, options), None) or self._assumed(options):
                self.signs.restrict(known)

    def _assumed(self, options: list[Expr]) -> Expr | None:
        """A divisor that is 0 only with some compartments becomes a condition of the theorem."""
        first = options[0]
        base = first.args[0]
        if self.signs.is_constant(base):
            return next(filter(self.hypotheses.add_for_a_divisor, options), None)
        if not self.signs.has_state(base):
            return (
                first if self.hypotheses.add_floor(base, self.majorants, sign=first.func) else None
            )
        if first.func is Above and self.signs.sign(base) > 0:
            if not self.hypotheses.add_at_the_start(base):
                wish = Above(substitute(base, self.model.start), ZERO)
                raise Stuck(base, "is a divisor, and is 0 at the stated start", wish)
            self.conditions.append(base)
            return first
        return None

    def _exits(self) -> dict[Symbol, Bounded]:
        self.ceilings.add_lasting()
        exits: dict[Symbol, Bounded] = {}
        while (x := next((x for x in self.model.start if x not in exits), None)) is not None:
            try:
                try:
                    exits[x] = self._exit_of(x)
                except Unbounded as stuck:
                    self._until_t_end(x, stuck.term)
                except NoFloor as stuck:
                    self._floor_under(stuck)
            except Stuck as stuck:
                stuck.loss = self._unbounded_loss_of(x)
                raise
        return exits

    def _unbounded_loss_of(self, x: Symbol) -> tuple[Symbol, Expr] | None:
        for term in sympy.Add.make_args(self.model.equations[x]):
            try:
                multiple_of(x, [-term], self.majorants)
            except Stuck:
                return x, -term
        return None

    def _floor_under(self, stuck: NoFloor) -> None:
        divisor = 1 / stuck.term
        found = None if divisor in self.majorants.floors else self.ceilings.floor_under(divisor)
        if found is None:
            raise stuck
        if not self.signs.is_positive(found[0]):
            self.hypotheses.add(Above(found[0], ZERO), "The start must be above 0 to stay so.")
        found[1]()
        self.conditions = [each for each in self.conditions if each != divisor]
        self.ceilings.add_lasting()

    def _exit_of(self, x: Symbol) -> Bounded:
        """If that fails, it is tried with like terms collected, which may need a hypothesis."""
        equation = self.model.equations[x]
        try:
            return exit_of(x, self.majorants, (each.factor for each in self.ceilings.remainders))
        except Leak as leak:
            failure = leak
        collected = Expander(frozenset(self.model.start), None)(equation)
        for monomial, coefficient in collected.items():
            if x not in symbols_of(monomial) and not self.signs.sign(coefficient):
                self.hypotheses.add_floor(coefficient, self.majorants)
        try:
            return multiple_of(x, [-c * m for m, c in collected.items()], self.majorants)
        except Leak:
            if found := self._covered_by_gains(x, collected):
                return found
            raise failure from None

    def _covered_by_gains(self, x: Symbol, collected: Mapping[Expr, Expr]) -> Bounded | None:
        """As in b − q·b·I, where the infected have some of the births."""
        losses = {m: -c * m for m, c in collected.items()}
        apart = [losses.pop(m) for m in collected if x not in symbols_of(m)]
        with suppress(Stuck):
            most = self.majorants.upper(sympy.Add(*apart))
            spare = with_factors_out(-most.top)
            if self._is_last and self.signs.sign(spare) <= 0:
                self._assume_a_sign(spare)
            if self.signs.sign(spare) > 0:
                own = multiple_of(x, losses.values(), self.majorants)
                return Bounded(own.top, (*own.slack, *most.slack, spare))
        return None

    def _assume_a_sign(self, constant: Expr) -> None:
        factors = (f for f in sympy.Mul.make_args(constant) if not self.signs.is_positive(f))
        gap = self._written_out(sympy.Mul(*factors))
        self.hypotheses.add(balanced(AtLeast(gap, ZERO)), _NO_OTHER_WAY)

    def _written_out(self, expr: Expr) -> Expr:
        for name, value in reversed(self.signs.where.items()):
            expr = substitute(expr, {name: value})
        return expr

    def _until_t_end(self, loser: Symbol, x: Symbol) -> None:
        """The exit rate of `loser` needs a bound on x, which has none for all time."""
        if self.majorants.horizon is None:
            self.majorants.horizon = rational(self.lookahead) * self.model.t_end
            if self.model.t_end.is_Symbol:
                self.signs.assume(Above(self.model.t_end, ZERO))
            self.signs.restrict(AtLeast(self.majorants.horizon, TIME))
        if x != TIME and not self.ceilings.add_growing(x):
            cause = self.ceilings.obstacles[x]
            reason = cause.reason if cause.term == x else f"{cause.reason}, and so {x} has none"
            raise Stuck(cause.term, f"{reason}; the exit rate of {loser} needs one", cause.wish)

    def _names_in(self, exprs: Iterable[Expr]) -> set[Symbol]:
        """With those in the abbreviations that they use."""
        names = set().union(*map(symbols_of, exprs))
        for name, value in reversed(self.signs.where.items()):
            names |= symbols_of(value) if name in names else set()
        return names

    def _wanted(self, exits: dict[Symbol, Bounded]) -> list[Ceiling]:
        found = self.ceilings.found
        is_few = sum(each.is_notable for each in found) <= MAX_SPARE_CEILINGS
        kept = [each for each in found if each.is_notable and is_few]
        used = [term for each in exits.values() for term in (each.top, *each.slack)]
        used += [term for each in kept for term in (each.top, each.rate, *each.slack)]
        while more := [
            c for c in found if c not in kept and symbols_of(c.top) <= self._names_in(used)
        ]:
            kept += more
            used += [term for each in more for term in (each.rate, *each.slack)]
        return [each for each in found if each in kept]

    def _rate(self, exits: list[Expr], ceilings: list[Ceiling]) -> Expr:
        rate = self.signs.largest([*exits, *(c.rate for c in ceilings if c.source is None), ZERO])
        if rate != 0 and not self.signs.is_positive(rate):
            for factor in sympy.Mul.make_args(self._written_out(rate)):
                note, wish = "Otherwise Δt* could be infinite.", Above(factor, ZERO)
                if not (self.signs.is_positive(factor) or self.hypotheses.add(wish, note)):
                    raise Stuck(rate, "would be 1/Δt*, but is 0 at the stated values", wish)
        return rate

    def _statement(self, ceilings: list[Ceiling], rate: Expr, names: set[Symbol]) -> Invariance:
        """With only the abbreviations and the new symbols that are among the `names`."""
        idle = {h for h, symbol in self.hypotheses.new_symbols.items() if symbol not in names}
        where = ((x, value) for x, value in self.signs.where.items() if x in names)
        is_timed = self.majorants.horizon is not None
        return replace(
            self.model.statement(h for h in self.signs.hypotheses if h not in idle),
            where=tuple((to_term(x), symbolic_term(value)) for x, value in where),
            ceilings=tuple(map(_kernel_ceiling, ceilings)),
            conditions=tuple(map(symbolic_term, self.conditions)),
            rate=symbolic_term(rate),
            t_end=symbolic_term(self.model.t_end) if is_timed else None,
            lookahead=self.lookahead if is_timed else Fraction(1),
        )

    def _without_needless(self, stated: Invariance, proof: Derivation) -> Invariance:
        own = set(self.model.statement([]).given)
        optional = [
            h
            for h in map(symbolic_term, self.hypotheses.optional)
            if h in stated.given and h not in own
        ]
        for hypothesis in optional[:MAX_REPLAYS]:
            weaker = replace(stated, given=tuple(h for h in stated.given if h is not hypothesis))
            try:
                check_invariance(weaker, proof)
                stated = weaker
            except Rejected:
                continue
        return stated


def _kernel_ceiling(ceiling: Ceiling) -> invariance.Ceiling:
    weights = tuple((to_term(x), symbolic_term(w)) for x, w in ceiling.weights.items())
    return invariance.Ceiling(weights, symbolic_term(ceiling.top))


def _kernel_law(ceiling: Ceiling, horizon: Expr | None) -> invariance.Decay | invariance.Growth:
    if ceiling.source is None:
        return invariance.Decay(symbolic_term(ceiling.rate))
    return invariance.Growth(
        *map(symbolic_term, (ceiling.source, ceiling.rate, ceiling.rate * horizon))
    )
