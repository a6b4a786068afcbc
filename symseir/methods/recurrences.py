"""How a total with N' = Π − μN passes through the stages of a Scheme (Lemmas 1–3 of the paper)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy

from symseir.errors import GuaranteeError
from symseir.expressions.nodes import Expr
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.scheme import Scheme
from symseir.methods.schemes import scheme_of

Z = sympy.Symbol("z")


@dataclass(frozen=True)
class StageTotals:
    """For Π = K, stage i holds A[i]·N + (τ/C)·K·B[i], with A and B polynomials in z = τμ/C.

    For μ = 0 it holds N + (τ/C)·Σ_j gamma[i, j]·Π_j. Indices start at 0, and the last is the step.
    """

    scheme: Scheme
    A: tuple[Expr, ...]
    B: tuple[Expr, ...]
    gamma: Any


def stage_totals(method: RungeKutta) -> StageTotals:
    """Each is read off as a coefficient, once SymPy has run the scheme on N' = Π − μN.

    Time is measured in units of τ/C. An Euler step then adds Π − z·N, and Π stands for (τ/C)·Π.
    """
    scheme = scheme_of(method)
    if not scheme.is_convex:
        raise GuaranteeError(
            f"{method.name} has C = 0, so it has no convex form and no recurrences"
        )
    _, z, start, most = sympy.ring([Z, *sympy.symbols("N K")], sympy.QQ)
    totals = _pushed_through(scheme, start, [most] * len(scheme.evaluations), z)
    a, b = (tuple(total.diff(x).as_expr() for total in totals) for x in (start, most))

    _, start, *births = sympy.ring(sympy.symbols(f"N Pi_:{len(scheme.evaluations)}"), sympy.QQ)
    totals = _pushed_through(scheme, start, births, 0)
    gamma = [[sympy.QQ.to_sympy(total.coeff(birth)) for birth in births] for total in totals]
    return StageTotals(scheme, a, b, sympy.ImmutableMatrix(gamma))


def _pushed_through(scheme: Scheme, start: Any, births: Sequence[Any], z: Any) -> list[Any]:
    def combine(terms: Iterable[tuple[Fraction, Any]]) -> Any:
        return sum(total * sympy.QQ(*weight.as_integer_ratio()) for weight, total in terms)

    return scheme.stages(scheme.vectors(start, lambda j, total: births[j] - z * total, combine))
