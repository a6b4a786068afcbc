"""The search for a weighted sum of the infected that falls all over the region."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import ROUND_FLOOR
from fractions import Fraction

import numpy as np

from symseir.expressions.nodes import ZERO, Symbol, is_finite_real, substitute
from symseir.expressions.numbers import rounded
from symseir.expressions.terms import to_term
from symseir.kernel.obligations import at_most
from symseir.kernel.setting import Setting
from symseir.kernel.statements import Face
from symseir.kernel.verdicts import Decision, Rejected, undecided
from symseir.search.analysis import Analysis
from symseir.search.inequalities.prover import Prover
from symseir.search.regions.region import ProvedFace, Region
from symseir.theory.dynamics.autonomous import Array, middles, slopes_of
from symseir.theory.dynamics.reproduction import Reproduction

WORK = 60_000


@dataclass(frozen=True)
class Extinction:
    """If it is proved, L = Σ weight·x has L' ≤ −rate·L on the region of the model's theorem."""

    decision: Decision
    weights: dict[Symbol, Fraction] = field(default_factory=dict)
    rate: Fraction = Fraction(0)


def extinction(found: Reproduction, proved: Analysis) -> Extinction:
    theorem, infected = proved.theorem, found.infection.infected
    if theorem is None or theorem.statement.max_step is None:
        return Extinction(undecided(f"no step is proved: {proved.step_bound.reason}"))
    statement, prover = theorem.statement, Prover()
    if not statement.is_for_all_time:
        return Extinction(undecided("no region was found that holds for all time"))
    setting, prover.budget.left = Setting(statement.model, statement.lookahead), WORK
    faces = map(ProvedFace, statement.faces, theorem.certificate.laws)
    region = Region(setting, prover, tuple(faces))
    for matrix in _linear_bounds(found, region):
        for weights, rate in _candidates(matrix):
            own, prover.budget.left = tuple(zip(map(to_term, infected), weights, strict=True)), WORK
            slope = setting.slope_of(own, rate)
            proofs = map(prover.proof_of, at_most(setting, region.faces, slope, Fraction(0), ""))
            with suppress(Rejected):
                decision = theorem.dies_out(Face(own, Fraction(0)), rate, tuple(proofs))
                return Extinction(decision, dict(zip(infected, weights, strict=True)), rate)
    reason = "no weighted sum of the infected was found that falls all over the region"
    return Extinction(undecided(reason))


def _linear_bounds(found: Reproduction, region: Region) -> Iterator[Array]:
    """The slopes of the infected where they are few: at their highest, and then as R₀ has them."""
    infected, equations = found.infection.infected, found.model.system.equations
    slopes = slopes_of((equations[x] for x in infected), infected)
    highest = np.zeros((len(infected), len(infected)))
    for at, slope in slopes.items():
        few = substitute(slope, dict.fromkeys(infected, ZERO))
        highest[at] = min(region.upper(to_term(few)), 1e300) if is_finite_real(few) else 1e300
    yield from [highest] if highest.max() < 1e300 else []
    f, v = found.in_floats(middles(found.free.state))
    yield f - v


def _candidates(matrix: Array) -> Iterator[tuple[list[Fraction], Fraction]]:
    """If M's eigenvalues lie left of −r, then w = −1·(M + r)⁻¹ > 0 has w·M < −r·w."""
    decay, ones = -np.linalg.eigvals(matrix).real.max(), np.ones(len(matrix))
    if not decay > 0:
        return
    weights = np.linalg.solve(-(matrix + 0.9 * decay * np.diag(ones)).T, ones)
    rate = Fraction(rounded(Fraction(decay / 2), 1, ROUND_FLOOR))
    for digits in range(1, 16) if weights.min() > 0 else ():
        own = [Fraction(rounded(Fraction(w / weights[0]), digits)) for w in weights]
        if (np.array(own, float) @ (matrix + float(rate) * np.diag(ones)) <= 0).all():
            yield own, rate
            return
