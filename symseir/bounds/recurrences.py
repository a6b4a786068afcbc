"""How a total with N' = Π − μN passes through a method's stages (Lemmas 1–3 of the paper)."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy
from flint import fmpq_poly

from symseir.base.display import Displayed
from symseir.base.errors import GuaranteeError
from symseir.base.expressions import ONE, ZERO, Expr, rational
from symseir.methods.loading import load_method
from symseir.methods.method import Method
from symseir.methods.shu_osher import ConvexForm
from symseir.proof.claims import Claim, Relation
from symseir.proof.roots import to_fmpq, to_fraction
from symseir.proof.verdicts import Decision
from symseir.search.deciding import decide

Z = sympy.Symbol("z")
Z_IN_UNIT_INTERVAL = (Relation(ZERO, "<=", Z), Relation(Z, "<=", ONE))


# The three recurrences, for numbers, polynomials and symbols alike. Each sum is over j < i.
def next_a(v: Any, sum_alpha_a: Any, z: Any) -> Any:
    return v + (1 - z) * sum_alpha_a


def next_b(v: Any, sum_alpha_b: Any, z: Any) -> Any:
    return 1 - v + (1 - z) * sum_alpha_b


def next_gamma(alpha_ij: Any, sum_alpha_gamma: Any) -> Any:
    return alpha_ij + sum_alpha_gamma


def unrolled(alpha: list[list[Any]], z: Any) -> tuple[list[Any], list[Any], list[list[Any]]]:
    """A, B and γ for every stage of an explicit method."""
    a, b, gamma = list[Any](), list[Any](), list[list[Any]]()
    for i, row in enumerate(alpha):
        used = [j for j in range(i) if row[j] != 0]
        v = 1 - sum(row[j] for j in used)
        a.append(next_a(v, sum(row[j] * a[j] for j in used), z))
        b.append(next_b(v, sum(row[j] * b[j] for j in used), z))
        gamma.append(
            [
                next_gamma(row[j], sum(row[k] * gamma[k][j] for k in used if k > j))
                for j in range(len(row))
            ]
        )
    return a, b, gamma


@dataclass(frozen=True, repr=False)
class Recurrences(Displayed):
    """Stage i holds N^(i) ≤ A[i]·N + (τ/C)·K·B[i], with A and B polynomials in z = τμ/C.

    For μ = 0, N^(i) = N + (τ/C)·Σ_j gamma[i, j]·Π_j. Indices start at 0, and the last is the step.
    """

    method: Method
    z: Any
    A: tuple[Any, ...]
    B: tuple[Any, ...]
    gamma: Any
    _form: ConvexForm

    @cached_property
    def _claims(self) -> dict[str, Claim]:
        tableau, r = self._form.tableau, rational(self._form.r)
        rows = (*tableau.a, tableau.b)

        def between(values: Any, tops: Any) -> tuple[Relation, ...]:
            pairs = dict.fromkeys(zip(values, tops, strict=False))
            return tuple(
                r for x, top in pairs for r in (Relation(ZERO, "<=", x), Relation(x, "<=", top))
            )

        ones = [ONE] * len(rows) ** 2
        scaled = dict.fromkeys(
            zip(self.gamma, (r * entry for row in rows for entry in row), strict=True)
        )
        shows = {
            "lemma1-a-range": between(self.A, ones),
            "lemma1-b-range-corrected": between(self.B, (r * sum(row) for row in rows)),
            "lemma2": tuple(
                Relation(Z * b, "==", 1 - a) for a, b in zip(self.A, self.B, strict=True)
            ),
            "lemma3": tuple(Relation(entry, "==", expected) for entry, expected in scaled),
            "lemma3-gamma-range": between(self.gamma, ones),
        }
        return {name: Claim(Z_IN_UNIT_INTERVAL, relations) for name, relations in shows.items()}

    @cached_property
    def lemmas(self) -> dict[str, Decision]:
        """For 0 ≤ z ≤ 1: 0 ≤ A ≤ 1, 0 ≤ B ≤ C·c, z·B = 1 − A, γ = C·𝒦, 0 ≤ γ ≤ 1."""
        return {name: decide(claim) for name, claim in self._claims.items()}


def recurrences(method: Any) -> Recurrences:
    """
    >>> recurrences("ssprk22").A[-1]
    z**2/2 - z + 1
    """
    loaded = load_method(method)
    form = loaded._stepping()[1]
    if form is None:
        raise GuaranteeError(
            f"{loaded.name} has C = 0, so it has no convex form and no recurrences"
        )
    a, b, gamma = unrolled([list(map(to_fmpq, row)) for row in form.alpha], fmpq_poly([0, 1]))
    matrix = sympy.ImmutableMatrix([[rational(to_fraction(x)) for x in row] for row in gamma])
    return Recurrences(
        loaded, Z, tuple(map(_expression, a)), tuple(map(_expression, b)), matrix, form
    )


def _expression(poly: Any) -> Expr:
    return sympy.Add(
        *(rational(Fraction(to_fraction(c))) * Z**k for k, c in enumerate(poly.coeffs()))
    )
