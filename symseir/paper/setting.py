"""The paper's model with f and Π abstract, in the form that the proofs need."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy

from symseir.base.expressions import TIME, Expr, rational, substitute
from symseir.bounds import recurrences
from symseir.methods.shu_osher import ConvexForm
from symseir.models.loading import load_model
from symseir.models.model import Model

N, PI, F, MU, I = sympy.symbols("N Pi f mu I")
_INCIDENCE, _RECRUITMENT = sympy.Function("incidence"), sympy.Function("recruitment")


def abstract_model() -> Model:
    """The bundled seir, with nothing known of its incidence and recruitment."""
    return load_model("seir").with_values(
        {"f(x)": _INCIDENCE(sympy.Symbol("x")), "Pi": _RECRUITMENT(TIME)}
    )


@dataclass(frozen=True)
class Setting:
    """A model and the recurrences. Change either, and the obligations change with it."""

    model: Model
    next_a: Callable[..., Any] = recurrences.next_a
    next_b: Callable[..., Any] = recurrences.next_b
    next_gamma: Callable[..., Any] = recurrences.next_gamma

    @cached_property
    def slopes(self) -> dict[Any, Expr]:
        """Each x', with the symbol f for f(I) and the symbol Pi for Π(t)."""
        values = {_INCIDENCE(I): F, _RECRUITMENT(TIME): PI}
        return {x: slope.xreplace(values) for x, slope in self.model._equations.items()}

    def law(self, total: Any = N, recruitment: Any = PI, mu: Any = MU) -> Expr:
        """N', found by adding the equations."""
        first, *others = self.slopes
        in_total = sympy.expand(
            substitute(sympy.Add(*self.slopes.values()), {first: N - sum(others)})
        )
        return substitute(
            in_total, {x: sympy.S.One * v for x, v in ((N, total), (PI, recruitment), (MU, mu))}
        )


def stages_of(
    form: ConvexForm, start: list[Expr], tau: Expr, slope: Callable[[int, list[Expr]], list[Expr]]
) -> list[list[Expr]]:
    """One exact step in Shu–Osher form. `slope` is given the stage's number and its value."""
    stages, blocks = [], list[list[Expr]]()
    for i, (v, row) in enumerate(zip(form.v, form.alpha, strict=True)):
        weights = [
            (rational(v), start),
            *((rational(a), e) for a, e in zip(row, blocks, strict=False) if a),
        ]
        stages.append(
            [sympy.expand(sum(w * vector[k] for w, vector in weights)) for k in range(len(start))]
        )
        if i < len(row):
            blocks.append(
                [
                    x + tau / rational(form.r) * dx
                    for x, dx in zip(stages[-1], slope(i, stages[-1]), strict=True)
                ]
            )
    return stages
