"""A model's theorem with symbols, or what stands in its way."""

from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import ROUND_FLOOR
from fractions import Fraction
from functools import cached_property, lru_cache, partial

from symseir.expressions.nodes import (
    Expr,
    Symbol,
    by_name,
    nodes_of,
    rational,
    symbols_of,
)
from symseir.expressions.numbers import has_at_most, rounded
from symseir.expressions.subdivision import Budget
from symseir.expressions.terms import symbolic_term, to_expression
from symseir.frozen import FrozenDict
from symseir.kernel.examples import Example
from symseir.kernel.invariance import Derivation, Invariance, check_invariance
from symseir.kernel.statements import Nonstandard
from symseir.kernel.verdicts import Decision, Rejected, undecided
from symseir.methods.families import Proof
from symseir.methods.scheme import Scheme
from symseir.methods.schemes import AnyMethod, scheme_of
from symseir.models.reader.theorem import open_system
from symseir.models.source import Source
from symseir.search.step_bound import lookahead_of, lookahead_with_growth
from symseir.statements.symbolic import Shown, SymbolicModel, calls_in, symbolic_model
from symseir.statements.translation import stated_method
from symseir.theory.invariance.example import Examples
from symseir.theory.invariance.exits import Leak
from symseir.theory.invariance.search import Search
from symseir.theory.invariance.signs import WORK, Exhausted, Stuck

MAX_COMPARTMENTS = 100
_NO_PROOF = Derivation(Example(()), (), ())


@dataclass(frozen=True)
class Derived:
    """With a `statement` if it is proved. Otherwise there may be a term that is the `obstacle`.

    `notes` say why a hypothesis was added. Unless it `covers_the_functions`, the example in the
    proof has simpler ones than the model.
    """

    model: SymbolicModel
    decision: Decision
    statement: Invariance | None = None
    proof: Derivation = _NO_PROOF
    notes: FrozenDict[Expr, str] = FrozenDict()  # noqa: RUF009
    covers_the_functions: bool = True
    obstacle: Expr | None = None
    suggestion: str | None = None

    @cached_property
    def shown(self) -> Shown:
        return Shown(self.model, self.statement or self.model.statement([]))

    def text(self, expr: Expr | None) -> str:
        return self.shown.text(expr)

    @property
    def coefficient(self) -> Expr:
        """C, for a statement about one method. One with many digits is rounded down."""
        method = self.statement.method if self.statement else None
        method = method.base if isinstance(method, Nonstandard) else method
        value = 1 / method.size if method else Fraction(1)
        return rational(
            value if has_at_most(12, value) else Fraction(rounded(value, 12, ROUND_FLOOR))
        )

    @property
    def instance(self) -> dict[Symbol, Expr]:
        """Values of the new symbols, with which the model as it is stated meets the hypotheses."""
        is_stated = self.covers_the_functions and not self.model.system.series
        is_stated &= None not in (*self.model.values.values(), *self.model.bodies.values())
        values = {to_expression(x): to_expression(v) for x, v in self.proof.example.values}
        known = {*self.model.values, *self.model.kept}
        return {x: value for x, value in values.items() if x not in known and is_stated}


def derive_for(source: Source, keep: tuple[str, ...], method: AnyMethod | None) -> Derived:
    if method is None:
        return derive(source, keep)
    scheme = scheme_of(method)
    if scheme.family.proof is not Proof.UP_TO_A_BOUND:
        reason = f"{method.name} is not an explicit SSP method, so the theorem does not cover it"
        way_out = "Leave the method out, or see what `bound` proves of it."
        return Derived(
            symbolic_model(open_system(source), keep), undecided(reason), suggestion=way_out
        )
    found = derive_for_scheme(source, keep, scheme)
    if found.statement is None:
        return found
    stated = replace(found.statement, method=stated_method(method, scheme_of(method)))
    return replace(found, statement=stated, decision=check_invariance(stated, found.proof))


def derive_for_scheme(source: Source, keep: tuple[str, ...], scheme: Scheme) -> Derived:
    found = derive(source, keep, lookahead_of(scheme))
    grows = found.statement and found.statement.t_end
    return derive(source, keep, lookahead_with_growth(scheme)) if grows else found


@lru_cache(maxsize=16)
def derive(
    source: Source, keep: tuple[str, ...] = (), lookahead: Fraction = Fraction(1)
) -> Derived:
    opened = open_system(source)
    model, system = symbolic_model(opened, keep), opened.system
    if system.events:
        reason = f"a theorem with symbols does not cover events, such as {system.events[0].name}"
        return Derived(model, undecided(reason), suggestion="`bound` does, for the stated values.")
    if len(system.compartments) > MAX_COMPARTMENTS:
        reason = f"it has more than the limit of {MAX_COMPARTMENTS} compartments"
        return Derived(model, undecided(reason), suggestion="Try it with fewer strata.")
    budget = Budget(WORK)
    found = _attempt(model, lookahead, {}, budget)
    exponents = _exponents_in(model) if found.obstacle is not None else {}
    singly = [{p: value} for p, value in exponents.items()] if 1 < len(exponents) <= 3 else []
    for own in filter(None, [*singly, exponents]):
        fixed = symbolic_model(opened, (*keep, *(p.name for p in own)))
        if (again := _attempt(fixed, lookahead, own, budget)).statement:
            return again
    return found


def _exponents_in(model: SymbolicModel) -> dict[Symbol, Expr]:
    powers = (n for n in nodes_of(model.equations.values()) if n.is_Pow)
    names = frozenset().union(
        *(symbols_of(n.exp) for n in powers if symbols_of(n.base) & model.free)
    )
    return {p: value for p in by_name(names) if (value := model.values.get(p)) is not None}


def _attempt(
    model: SymbolicModel, lookahead: Fraction, exponents: dict[Symbol, Expr], budget: Budget
) -> Derived:
    """A theorem for all time is preferred to one up to t_end."""
    new = partial(Search, model, lookahead, exponents, budget)
    try:
        try:
            found = _checked(search := new())
        except Stuck as stuck:
            (again := new()).assume_more()
            with suppress(Stuck):
                return _checked(again)
            return _explained(model, stuck)
        if search.majorants.horizon is not None and search.ceilings.remainders:
            with suppress(Stuck, Exhausted, Rejected):
                other = _checked(new(), in_a_circle=True)
                return found if other.shown.stated.t_end else other
        return found
    except (Exhausted, RecursionError):
        way_out = (
            "Keep some values as they are stated, or leave an involved rate open in [theorem]."
        )
        return Derived(model, undecided("the search has used up its budget"), suggestion=way_out)
    except Rejected as rejection:
        return Derived(model, undecided(f"the kernel rejects what was found: {rejection}"))


def _checked(search: Search, in_a_circle: bool = False) -> Derived:
    stated, proof = search.found(in_a_circle)
    notes = search.hypotheses.notes.items()
    kept = FrozenDict((h, note) for h, note in notes if note and symbolic_term(h) in stated.given)
    is_own = search.signs.examples.is_the_models_own
    return Derived(search.model, check_invariance(stated, proof), stated, proof, kept, is_own)


def _explained(model: SymbolicModel, stuck: Stuck) -> Derived:
    text = Shown(model, model.statement([])).text
    wish = stuck.wish
    known = {*model.values, *model.free}.union(*map(symbols_of, model.given))
    if wish is not None and not calls_in([wish]) and not symbols_of(wish) <= known:
        wish = None  # it speaks of an abbreviation, which [theorem] cannot
    if wish is not None and (calls_in([wish]) or model.free.isdisjoint(symbols_of(wish))):
        suggestion = f'If it holds, add it to [theorem]: given = ["{text(wish)}"].'
        if not calls_in([wish]) and not Examples(model).admits(wish):
            suggestion = f"State values with {text(wish)}, and add that to `given` in [theorem]."
    elif isinstance(stuck, Leak) and model.free.isdisjoint(symbols_of(stuck.term)):
        suggestion = "Make that loss stop when the compartment is empty, as r*x/(k + x) does."
    else:
        part, bound = stuck.term, "B"
        if stuck.loss is not None:
            part, bound = stuck.loss[1], f"B*{text(stuck.loss[0])}"
        suggestion = (
            f'To assume a bound, write g = "{text(part)}" in [definitions] and use g in the rate. '
            f'Then add to [theorem]: abstract = ["g"] and given = ["0 <= g <= {bound}"]. The '
            "stated values must meet that. `bound` shows whether the model itself goes negative."
        )
    decision = undecided(f"{text(stuck.term)} {stuck.reason}")
    return Derived(model, decision, obstacle=stuck.term, suggestion=suggestion)
