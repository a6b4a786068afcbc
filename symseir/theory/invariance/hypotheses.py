"""What a theorem assumes: signs, shares, and bounds on open functions. And values that meet it."""

from collections.abc import Mapping
from functools import partial
from itertools import product

import sympy

from symseir.expressions.nodes import (
    ONE,
    TIME,
    ZERO,
    Above,
    AtLeast,
    Choice,
    Equal,
    Expr,
    Maximum,
    Minimum,
    Symbol,
    by_name,
    nodes_of,
    substitute,
    symbols_of,
)
from symseir.statements.symbolic import calls_in
from symseir.theory.invariance.majorants import Majorants
from symseir.theory.invariance.signs import Signs, Stuck
from symseir.theory.invariance.slack import with_factors_out

_SOME_BOUND = sympy.Symbol("(bound)")  # no name in a model has such brackets
_UNDEFINED = "Otherwise a rate could be undefined."


class Hypotheses:
    """Each one that is added is met by the stated values. `notes` say why it was added."""

    def __init__(self, signs: Signs) -> None:
        self.signs, self.model, self.examples = signs, signs.model, signs.examples
        self.notes: dict[Expr, str] = {}
        self.new_symbols: dict[Expr, Symbol] = {}  # by the hypothesis that brought each in
        model = self.model
        formulas = (*model.equations.values(), *model.cancelled, *model.given)
        used = frozenset().union(*map(symbols_of, formulas))
        starts = [x for x in model.start.values() if x.is_Symbol]
        stated = [p for p in model.values if p in used and p not in starts and p != model.t_end]
        brought = [x for x in by_name(used) if x not in model.values and x not in model.free]
        self.optional = list(filter(None, map(self._sign_of, brought)))
        signs.assume(*filter(None, map(self._sign_of, stated)), *self.optional)
        signs.assume(*(AtLeast(x, ZERO) for x in starts))

    def _sign_of(self, p: Symbol) -> Expr | None:
        """A range counts with the value, and a symbol without a value is above 0 if it can be."""
        side = self.model.system.stated_box.get(p) if p in self.model.system.ranges else None
        if side is not None and side.holds_zero:
            return AtLeast(p, ZERO) if side.lo == 0 else AtLeast(ZERO, p) if side.hi == 0 else None
        options = (Above(p, ZERO), AtLeast(p, ZERO), Above(ZERO, p))
        return next((each for each in options if self.examples.admits(each)), None)

    def add(self, hypothesis: Expr, note: str) -> bool:
        if hypothesis in self.signs.hypotheses or not self.examples.admits(hypothesis):
            return False
        self.signs.assume(hypothesis)
        self.optional.append(hypothesis)
        self.notes[hypothesis] = note
        return True

    def fix(self, values: Mapping[Symbol, Expr]) -> None:
        """They are written into the equations already, and the theorem must say so."""
        for p, value in values.items():
            self.examples.stated[p] = self.examples.values[p] = value
            self.signs.assume(Equal(p, value))
            self.notes[Equal(p, value)] = "No proof was found with a symbol for this exponent."

    def add_at_the_start(self, divisor: Expr) -> bool:
        """The example must have it above 0, though the theorem need not assume that."""
        at_first = substitute(divisor, {**self.model.start, TIME: ZERO})
        return self.examples.admits(Above(at_first, ZERO))

    def add_signs_of_functions(self) -> None:
        for call in calls_in(self.model.equations.values()):
            if not self.signs.sign(call):
                self.add(AtLeast(self._pattern_of(call), ZERO), "No sign was given for it.")

    def _pattern_of(self, call: Expr) -> Expr:
        return next(each for each in self.model.bodies if each.func == call.func)

    def add_shares(self, majorants: Majorants) -> None:
        """A factor such as 1 − p or 1 + a·cos(t) is meant to be ≥ 0. The innermost come first."""
        rates = [flow.rate for flow in self.model.flows]
        holders = (
            n for n in nodes_of(self.model.equations.values()) if n.is_Mul or isinstance(n, Choice)
        )
        factors = [f.as_base_exp()[0] for node in holders for f in node.args]
        for factor in dict.fromkeys(f for f in [*rates, *factors][::-1] if f.is_Add):
            if factor.as_coeff_Add()[0] > 0 and not self.signs.sign(factor):
                self.add_floor(factor, majorants, only_a_share=True)

    def add_floor(
        self, expr: Expr, majorants: Majorants, only_a_share: bool = False, sign: Expr = AtLeast
    ) -> bool:
        """Assumes that a constant lower bound of the formula is ≥ 0, or > 0."""
        try:
            lowest = majorants.floor_of(expr)
        except Stuck:
            return False
        note = _UNDEFINED if sign is Above else "Otherwise a flow could run backwards."
        added = []
        for case in _cases_of(lowest):
            factors = sympy.Mul.make_args(with_factors_out(case))
            gap = sympy.Mul(*(f for f in factors if not self.signs.is_positive(f)))
            has_quotients = any(n.is_Pow and n.exp.is_negative for n in nodes_of([gap]))
            is_a_share = gap.as_coeff_Add()[0] > 0 and not has_quotients
            if (
                gap.is_Add
                and (is_a_share or not only_a_share)
                and self.signs.sign(gap) <= (sign is Above)
            ):
                added.append(self.add(balanced(sign(gap, ZERO)), note))
        return any(added)

    def add_for_a_divisor(self, relation: Expr) -> bool:
        return self.add(balanced(relation), _UNDEFINED)

    def bound_on(self, call: Expr, x: Symbol | None) -> bool:
        """A constant, or a multiple of a power of an argument: of x, if that is given."""
        pattern = self._pattern_of(call)
        own = [
            a
            for a, value in zip(pattern.args, call.args, strict=True)
            if a != TIME and x in (None, value)
        ]
        shapes = [*([] if x else [ONE]), *own, *(a**k for k in (2, 3) for a in own)]
        tests = (self.examples.admits_with_proof, partial(self.examples.admits, for_good=False))
        for admits, shape in product(tests, shapes):
            if admits(AtLeast(_SOME_BOUND * shape, pattern)):
                letters = ["B"] if shape == 1 else ["alpha", "B"]
                if not self.signs.has_state(call):
                    is_named = pattern.args == (TIME,) and pattern.name.isidentifier()
                    letters = [f"{pattern.name}_max" if is_named else "K"]
                bound = self.signs.new_symbol(letters)
                hypothesis = AtLeast(bound * shape, pattern)
                self.add(hypothesis, "The proof needs such a bound, and none was given.")
                self.new_symbols[hypothesis] = bound
                self.add(Above(bound, ZERO), "")
                self.new_symbols[Above(bound, ZERO)] = bound
                return True
        return False


def balanced(relation: Expr) -> Expr:
    """p ≤ 1, for 1 − p ≥ 0."""
    gap = relation.args[0] - relation.args[1]
    terms = sympy.Add.make_args(
        gap.as_content_primitive()[1] if gap.is_Add and not gap.as_coeff_Add()[0] else gap
    )
    minus = sympy.Add(*(-term for term in terms if term.could_extract_minus_sign()))
    return relation.func(sympy.Add(*terms) + minus, minus)


def _cases_of(lowest: Expr) -> list[Expr]:
    """Formulas of which it is the least: 1 − a and 1 − b, for 1 − max(a, b)."""
    for term in sympy.Add.make_args(lowest):
        weight, kink = term.as_coeff_Mul()
        if isinstance(kink, Minimum if weight > 0 else Maximum):
            return [c for side in kink.args for c in _cases_of(lowest - term + weight * side)]
    return [lowest]
