"""Claims that are false by a hair, each beside a true one that a short cut of the search proves."""

from dataclasses import replace

import pytest
import sympy

from symseir.kernel.contexts import Context
from symseir.search.inequalities import arguer
from symseir.search.inequalities.arguer import Arguer, Effort
from symseir.search.inequalities.identities import Identities
from tests.kernel.support import term
from tests.theory.test_derive import derived
from tests.theory.test_lemma_files import one

POLYNOMIALS = [  # each touches 0 on [0, 1]. Their factors would give that away
    "(3*z - 1)**2*(1 + z)**4",
    "(2*z**2 - 1)**2*(1 + z)**3",
    "(1 - z)*(1 + z)**7",
    "(7*z - 5)**2*(2 - z)**8",
]
WAVE = "1 + sin(z)/2 + cos(z)/2"  # its least value is 1 − 1/√2 = 0.29289321881…
HUMP = "z*exp(-z)"  # up to 1/e = 0.36787944117144232159…, so a rough bound will not do
with_twins = pytest.mark.parametrize(
    ("true", "false", "end"),
    [
        *((f"{p} >= 0", f"{p} - 1e-30 >= 0", 1) for p in map(sympy.expand, POLYNOMIALS)),
        (f"{WAVE} - 0.28 >= 0", f"{WAVE} - 0.2929 >= 0", 5),
        (f"{WAVE} - 0.29289 >= 0", f"{WAVE} - 0.29289322 >= 0", 5),
        pytest.param(
            f"0.3678794411714433 - {HUMP} >= 0",
            f"0.367879441171442 - {HUMP} >= 0",
            2,
            marks=pytest.mark.long,
        ),
    ],
)


def argued(claim, end):
    context = Context().assuming(map(term, ["z >= 0", f"z <= {end}"]))
    return Arguer().argue(context, term(claim), Effort.FULL)


def short_cut_for(claim):
    is_polynomial = "sin" not in claim and "exp" not in claim
    return (Identities, "by_products") if is_polynomial else (arguer, "_by_subdivision")


@with_twins
def test_only_the_true_one_is_proved(true, false, end):
    assert argued(true, end) is not None
    assert argued(false, end) is None
    verdict = one(given=f"0 <= z <= {end}", shows=false)["verdict"]
    assert verdict in ("refuted", "undecided")


@with_twins
def test_a_short_cut_that_errs_proves_nothing(true, false, end, monkeypatch):
    """It hands in its proof of the true claim as one of the false claim."""
    owner, name = short_cut_for(true)
    honest, proofs = getattr(owner, name), []

    def recorded(*arguments, **options):
        assert owner is arguer or options == {"is_searched": False}
        proofs.append(honest(*arguments, **options))
        return proofs[-1]

    monkeypatch.setattr(owner, name, recorded)
    argued(true, end)
    *support, last = proofs[-1]
    monkeypatch.setattr(owner, name, lambda *_, **__: (*support, replace(last, shows=term(false))))
    assert argued(false, end) is None


@pytest.mark.parametrize(
    ("true", "false"),
    [
        ("sin(t) + 1", "sin(t) + 1 - 1e-30"),
        ("(t - 3)^2", "(t - 3)^2 - 1e-30"),  # which holds at each power of two
        ("(t - 4)^2", "(t - 4)^2 - 1e-30"),
        ("0.36787945 - t*exp(-t)", "0.36787944 - t*exp(-t)"),
        ("1 + t/1e9", "1 - t/1e9"),
    ],
)
def test_an_inflow_that_barely_goes_negative_has_no_theorem(true, false):
    def verdict(inflow):
        equations = {"x": f"k*({inflow}) - m*x"}
        return derived({"x": 1}, equations, parameters={"k": 1, "m": 1}, t_end=10)["verdict"]

    assert (verdict(true), verdict(false)) == ("proved", "undecided")
