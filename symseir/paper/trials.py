"""A counterexample as the kernel takes it: a run or a point, and the statement's relations."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy

from symseir.expressions.nodes import COMPARISONS, TIME, Expr, fraction, substitute, symbols_of
from symseir.expressions.terms import to_term
from symseir.kernel.intervals import Interval
from symseir.kernel.runs import Run
from symseir.kernel.statements import Model
from symseir.kernel.terms import Term
from symseir.kernel.trials import Trial
from symseir.methods.scheme import Scheme
from symseir.paper.goals import TAU, C, G, Goal, NoArgument
from symseir.paper.setting import PI, F, I, N
from symseir.paper.statements import At, Holds, Tends
from symseir.statements.claims import Claim, Relation

X, T = sympy.symbols("x t")
_ZERO_UNLESS_CHOSEN = dict.fromkeys(("mu", "sigma", "gamma", "delta", "P", "epsilon"), 0)


@dataclass(frozen=True)
class AtPoint:
    """A claim that fails at a point. Only pickles of commit ff38eda hold one."""

    claim: Claim
    point: tuple[tuple[Any, Fraction], ...]


@dataclass(frozen=True)
class Example:
    """The paper's model with everything chosen."""

    incidence: Expr  # of x
    recruitment: Expr
    values: Mapping[str, Any]
    start: tuple[Any, ...]
    tau: Expr

    def trial(
        self,
        goal: Goal,
        scheme: Scheme,
        claimed: Iterable[Relation],
        steps: int = 1,
        trap: Mapping[Any, Interval] | None = None,
    ) -> Trial:
        """Π must be the same at all whole steps, and so must whatever is assumed of them."""
        _require_alike_at_each_step(goal)
        states = list(goal.setting.slopes)
        meanings = {F: substitute(self.incidence, {X: I}), PI: self.recruitment, N: sum(states)}
        meanings[T] = TIME

        def translated(relations: Iterable[Relation]) -> tuple[Term, ...]:
            own = (each.with_values(meanings) for each in relations)
            return tuple(to_term(COMPARISONS[r.sign](r.left, r.right)) for r in own)

        at_steps = [r for r, _ in goal.late().known(At.STEPS)]
        always = [r for r, _ in goal.late().known(At.STAGES)]
        always += [r for r in goal.assumed() if r.sign == "=="]
        equations = [substitute(slope, meanings) for slope in goal.setting.slopes.values()]
        claimed = list(claimed)
        chosen = {
            sympy.Symbol(name): value
            for name, value in {**_ZERO_UNLESS_CHOSEN, **self.values}.items()
        }
        chosen |= {sympy.Symbol(f"{x}_0"): v for x, v in zip(states, self.start, strict=True)}
        chosen |= {sympy.Symbol("N_0"): sum(self.start), G: self.tau * scheme.size}
        chosen |= {TAU: self.tau, C: 1 / scheme.size}
        read = [*equations, *(r.gap for r in (*at_steps, *always, *claimed))]
        constants = set().union(*map(symbols_of, read)) - {*states, *meanings, TIME}
        if not constants <= chosen.keys():
            raise NoArgument
        model = Model(
            name="a counterexample",
            compartments=tuple(map(to_term, states)),
            start=tuple(to_term(sympy.S.One * value) for value in self.start),
            equations=tuple(map(to_term, equations)),
            parameters=tuple(
                (to_term(p), to_term(sympy.S.One * chosen[p])) for p in sorted(constants, key=str)
            ),
            stops=(Fraction(0), steps * fraction(self.tau)),
            **dict.fromkeys(("flows", "cancelled", "ranges", "series"), ()),
        )
        run = Run(model, tuple(map(tuple, scheme.butcher_rows)), fraction(self.tau))
        sides = tuple((to_term(x), side) for x, side in (trap or {}).items())
        return Trial(run, translated(always), translated(at_steps), translated(claimed), sides)


def _require_alike_at_each_step(goal: Goal) -> None:
    stated = (*goal.hypotheses, *(() if isinstance(goal.shows, str) else goal.shows))
    if not all(isinstance(p, Holds | Tends) and p.at.covers(At.STEPS) for p in stated):
        raise NoArgument
    if any(T in symbols_of(each.gap) for each in goal.assumed()):
        raise NoArgument
