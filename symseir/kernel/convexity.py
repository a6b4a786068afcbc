"""That a Shu–Osher form is convex, and belongs to a tableau."""

from collections.abc import Sequence
from fractions import Fraction

from flint import fmpq_mat

from symseir.kernel.roots import to_fmpq
from symseir.kernel.verdicts import Decision, Verdict, require

Rows = Sequence[Sequence[Fraction]]


def check_shu_osher(k: Rows, r: Fraction, alpha: Rows) -> Decision:
    """Accept square matrices with α(I + rK) = rK, α ≥ 0 and no row of α summing above 1."""
    require(r > 0, "r must be positive")
    require(all(min(row) >= 0 and sum(row) <= 1 for row in alpha), "a row of α is not convex")
    scaled = fmpq_mat([[to_fmpq(r * entry) for entry in row] for row in k])
    weights = fmpq_mat([[to_fmpq(entry) for entry in row] for row in alpha])
    require(weights + weights * scaled == scaled, "α(I + rK) is not rK")
    return Decision(Verdict.PROVED, "every stage is a convex combination of Euler steps of τ/r")
