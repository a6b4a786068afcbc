"""The names on the page of a theorem: the model's own, and others that it does not use."""

from itertools import chain, count

import sympy
from sympy.core.function import AppliedUndef

from symseir.codegen.lowering.definitions import Folder, Named
from symseir.expressions.nodes import Expr, Symbol, rational, symbols_of
from symseir.expressions.terms import to_expression
from symseir.kernel.invariance import Growth
from symseir.kernel.terms import ZERO, Term
from symseir.report.document import Math
from symseir.report.theory.notation import Notation, lettered
from symseir.theory.invariance.derivation import Derived


class Letters:
    """`uses` are the definitions that vary, such as N. `totals` names each total of the region."""

    def __init__(self, derived: Derived) -> None:
        self._shown, model = derived.shown, derived.model
        self._taken = set(map(lettered, (*model.taken_names, *map(str, self._shown.where))))
        self.h, self.tau = self.new("h", "k", "s"), self.new("tau", "theta", "omega")
        self.C, self._stage_time = self.new("C", "C_SSP"), self.new("c_i", "theta_i")
        self.values = model.system.named_values
        self.uses = [
            use
            for use, value in self.values.items()
            if value.args and not isinstance(value, AppliedUndef) and symbols_of(value) & model.free
        ]
        self._folder = Folder(model.system, lambda value: value)
        self._abbreviated = {v: name for name, v in self._shown.where.items() if not v.is_Add}
        self.totals = self._names_of_totals()
        named = [use for use in self.uses if use.is_Symbol]
        order = [self.h, self.tau, *self._shown.order, *named, *self.totals.values()]
        self.inline, self.displayed = Notation(order), Notation(order, stacks=True)
        laws = (law for law in derived.proof.laws if isinstance(law, Growth))
        self.grows_exponentially = any(law.rate is not ZERO for law in laws)

    def new(self, *letters: str) -> Symbol:
        numbered = (f"{letters[0]}_{k}" for k in count(1))
        name = next(x for x in chain(letters, numbered) if lettered(x) not in self._taken)
        self._taken.add(lettered(name))
        return sympy.Symbol(name)

    def _names_of_totals(self) -> dict[Expr, Symbol]:
        own = {self.values[use]: use for use in self.uses if use.is_Symbol}
        totals = (-n if top.could_extract_minus_sign() else n for n, top in self._shown.ceilings)
        sums = list(dict.fromkeys(total for total in totals if total.is_Add))
        self._taken |= {"N"} if len(sums) > 2 else set()
        letters = "N" if len(sums) > 2 else "NPZ"
        return {total: own.get(total) or self.new(*letters) for total in sums}

    def named(self, expr: Expr) -> Expr:
        """With the model's own definitions as names."""
        folded = self._folder.folded(expr, self.uses)
        return folded.replace(Named, lambda _, k: self._folder.uses[int(k)])

    def of_term(self, term: Term) -> Expr:
        return self.named(to_expression(term).xreplace(self._abbreviated))

    @property
    def condition_on_methods(self) -> Math:
        """How far the stages may look ahead, in a theorem that holds up to t_end."""
        kappa = rational(self._shown.stated.lookahead)
        if not self.grows_exponentially:
            return self.inline("@ ≤ @", self._stage_time, kappa)
        return self.inline("j!·(𝒦^j 1)_i ≤ @" + "^j" * (kappa != 1), kappa)

    def nonstandard_step(self, p: int) -> Math:
        limit = self.inline("@·Δt*", self.C)
        return self.inline(f"φ(@) = @/(1 + (@/(@))^{p})^{{1/{p}}}", *[self.tau] * 3, limit)
