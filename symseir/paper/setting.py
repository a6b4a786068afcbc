"""The paper's model with f and Π abstract, in the form that the proofs need."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy

from symseir.expressions.grammar import Reader
from symseir.expressions.nodes import TIME, Expr, rational, substitute
from symseir.methods.scheme import Scheme
from symseir.models.model_files import read_model
from symseir.models.source import Source
from symseir.models.system import System
from symseir.paper.lemmas import is_unchanged
from symseir.statements.lemma_files import LemmaFile
from symseir.statements.lemmas import Stated
from symseir.theory.lemmas.decisions import stated_lemmas

N, PI, F, MU, I = sympy.symbols("N Pi f mu I")
_INCIDENCE, _RECRUITMENT = sympy.Function("incidence"), sympy.Function("recruitment")


def abstract_model() -> Source:
    """The bundled seir, with nothing known of its incidence and recruitment."""
    return read_model("seir", {"f(x)": _INCIDENCE(sympy.Symbol("x")), "Pi": _RECRUITMENT(TIME)})


def function_of_time(formula: str) -> Expr:
    return Reader({"t": TIME}).read(formula)


@dataclass(frozen=True)
class Setting:
    """A model and the lemmas. Change either, and the obligations change with it."""

    system: System
    file: LemmaFile

    @cached_property
    def lemmas(self) -> dict[str, Stated]:
        return stated_lemmas(self.file)

    @cached_property
    def unchanged(self) -> frozenset[str]:
        return frozenset(entry["id"] for entry in self.file.entries if is_unchanged(entry))

    @cached_property
    def slopes(self) -> dict[Any, Expr]:
        """Each x', with the symbol f for f(I) and the symbol Pi for Π(t)."""
        values = {_INCIDENCE(I): F, _RECRUITMENT(TIME): PI}
        return {x: slope.xreplace(values) for x, slope in self.system.equations.items()}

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
    scheme: Scheme, start: list[Expr], tau: Expr, slope: Callable[[int, list[Expr]], list[Expr]]
) -> list[list[Expr]]:
    """One exact step. `slope` is given the stage's number and its value."""

    def increment(j: int, stage: list[Expr]) -> list[Expr]:
        return [tau * rational(scheme.size) * dx for dx in slope(j, stage)]

    def combine(terms: Iterable[tuple[Fraction, list[Expr]]]) -> list[Expr]:
        scaled = [[rational(weight) * x for x in vector] for weight, vector in terms]
        return [sympy.expand(sympy.Add(*column)) for column in zip(*scaled, strict=True)]

    return scheme.stages(scheme.vectors(start, increment, combine))
