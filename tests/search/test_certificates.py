"""The kernel, fed with false certificates."""

from dataclasses import replace
from fractions import Fraction
from itertools import product

import pytest
from flint import fmpq_poly

from symseir import Verdict
from symseir.api.model import system_of
from symseir.kernel.convexity import check_shu_osher
from symseir.kernel.polynomials import Certificate, Summand
from symseir.kernel.roots import first_negative
from symseir.kernel.verdicts import Rejected, all_of
from symseir.models.flows import Flow
from symseir.search.analysis import analyse
from symseir.search.certificates import find_certificate
from symseir.search.rules.claims import claim
from symseir.search.rules.domain import Problem
from symseir.search.rules.polynomials import check_claim, check_counterexample
from symseir.search.rules.positivity import check_step
from symseir.search.rules.region import Region, TotalLaw
from symseir.search.rules.witnesses import Point, check_leak, check_unbounded_exit
from tests.support import model_of, sample

TINY, ONE, HALF = Fraction(1, 10**30), Fraction(1), Fraction(1, 2)
TRUE = claim(["0 <= a <= s", "s <= 1", "0 <= z <= 1"], "1 - s + (1 - z)*a <= 1")


@pytest.mark.parametrize("entry", [0, 1])
@pytest.mark.parametrize("change", [TINY, -TINY])
def test_a_changed_certificate_entry_is_rejected(entry, change):
    def tampered(given, goal):
        summands = list(find_certificate(given, goal).summands)
        summands[entry] = replace(summands[entry], weight=summands[entry].weight + change)
        return Certificate(tuple(summands))

    assert check_claim(TRUE, find_certificate).verdict is Verdict.PROVED
    assert check_claim(TRUE, tampered).verdict is Verdict.UNDECIDED


@pytest.mark.parametrize(
    ("given", "shows", "certificate"),
    [
        (["x*y >= 0"], "-x*y >= 0", Certificate((Summand(-ONE, (0,)),))),
        (["x*y >= 0"], "x*y > 0", Certificate((Summand(ONE, (0,)),))),
        (["x*y >= 0"], "x*y = 0", Certificate((Summand(ONE, (0,)),))),
        (["x >= 0", "x*y >= 0"], "y >= 0", Certificate((Summand(ONE, (1,)),), scale=(0,))),
    ],
)
def test_an_identity_with_the_wrong_signs_proves_nothing(given, shows, certificate):
    assert check_claim(claim(given, shows), lambda *_: certificate).verdict is Verdict.UNDECIDED


def test_a_point_must_meet_the_hypotheses():
    stated = claim(["x >= 1"], "x^2 >= x")
    assert check_counterexample(stated, {stated.variables[0]: HALF}).verdict is Verdict.UNDECIDED


def test_nothing_is_not_a_proof():
    assert all_of([], "").verdict is Verdict.UNDECIDED


@pytest.mark.parametrize(("i", "j"), list(product(range(3), repeat=2)))
def test_a_changed_shu_osher_weight_is_rejected(i, j):
    k, alpha = [[0, 0, 0], [ONE, 0, 0], [HALF, HALF, 0]], [[0, 0, 0], [ONE, 0, 0], [0, HALF, 0]]
    assert check_shu_osher(k, ONE, alpha).verdict is Verdict.PROVED
    alpha[i][j] += TINY
    with pytest.raises(Rejected):
        check_shu_osher(k, ONE, alpha)


def test_a_dip_between_two_close_roots_is_found():
    dip = fmpq_poly([-1, 1]) * fmpq_poly([-(10**30 + 1), 10**30])
    assert first_negative(dip)[0].lo == 1
    assert first_negative(dip * dip) is None


def test_flows_must_add_up_to_the_equations():
    found = analyse(system_of(sample("density")))
    weaker = [Flow(flow.rate / 2, flow.changes) for flow in found.system.flows]
    assert check_step(found.region, weaker).decision.verdict is Verdict.UNDECIDED


def test_a_region_that_only_the_ode_keeps_is_rejected():
    system = system_of(model_of({"x": "0.8"}, {"x": "x*(1 - x^4)"}))
    orthant, weights = Region(Problem(system)), {system.compartments[0]: ONE}
    assert orthant.closed_by([(TotalLaw(weights, ONE), ONE)]) is None
    assert orthant.closed_by([(TotalLaw(weights, Fraction(5)), ONE)]) is not None


def test_a_witness_must_lie_in_the_region_and_show_the_fault():
    leaky, sound = (analyse(system_of(sample(name))) for name in ("fixed_doses", "density"))
    states = leaky.system.compartments
    outside = Point(dict.fromkeys(states, Fraction(0)), Fraction(0), {})
    assert check_leak(leaky.region, states[0], outside).verdict is Verdict.UNDECIDED
    empty, near = (
        Point(dict(zip(states, (s, 763 - s, 0), strict=False)), Fraction(0), {})
        for s in (Fraction(0), TINY)
    )
    assert check_leak(sound.region, states[0], empty).verdict is Verdict.UNDECIDED
    assert check_unbounded_exit(sound.region, states[0], empty, near).verdict is Verdict.UNDECIDED
