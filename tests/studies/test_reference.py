import mpmath
import pytest

import symseir
from symseir import GuaranteeError, InputError, reference
from symseir.expressions.precision import context_with
from symseir.paper.experiments import RECRUITMENTS
from tests.support import model_of, sample

mp = context_with(60)


def variant(recruitment):
    return symseir.load_model("seir").with_values({"Pi": RECRUITMENTS[recruitment]})


def agrees(text, exact, digits):
    return abs(mp.mpf(text) / exact - 1) < mp.mpf(10) ** (1 - digits)


def test_the_fifty_digit_answer():
    found = reference(variant("C"), 50, t_end=100)
    assert found.values["I"] == "0.00013148531063892119543795314955205189507053866231399"
    assert mpmath.mp.dps == 15


def test_against_odefun():
    def slopes(t, y):
        return [mp.sin(t) + 2 - y[0] * y[1] / (1 + y[0] ** 2), mp.exp(-y[0]) - y[1] / 3]

    expected = mp.odefun(slopes, 0, [1, 2], tol=mp.mpf(10) ** -32, degree=24)(1)
    model = model_of({"x": 1, "y": 2}, {"x": "sin(t) + 2 - x*y/(1 + x^2)", "y": "exp(-x) - y/3"})
    assert all(map(agrees, reference(model, 30, t_end=1).values.values(), expected, [30, 30]))


@pytest.mark.parametrize(
    ("name", "recruitment"),
    [
        ("A", lambda t: 2 / mp.pi * mp.atan(t) + mp.sinc(t)),
        ("B", lambda t: mp.atan(t) / mp.pi + 0.5),
        ("C", lambda t: 1 - t * mp.exp(-t)),
    ],
)
def test_the_total_has_its_closed_form(name, recruitment):
    mu = mp.mpf("0.05")
    exact = mp.exp(-12 * mu) + mp.quad(
        lambda s: mu * recruitment(s) * mp.exp(mu * (s - 12)), mp.linspace(0, 12, 13)
    )
    assert agrees(
        sum(map(mp.mpf, reference(variant(name), 45, t_end=12).values.values())), exact, 44
    )


@pytest.mark.parametrize(
    ("start", "equation", "exact"),
    [
        (1, "-piecewise(x/10, 1/3 <= t < 1.5, 0)", lambda: mp.exp(-mp.mpf(7) / 60)),
        (1, "abs(t - 1/3) + max(t, 1)", lambda: 1 + mp.mpf(13) / 9 + 2.5),
        (2, "-min(1, x)", lambda: mp.exp(-1)),
        (1, "piecewise(1, sin(3*t) > 0, 0)", lambda: 1 + mp.pi / 3),
        (1, "sqrt(x)", lambda: 4),
        (2, "x*log(x)", lambda: 2 ** mp.exp(2)),
        (1, "tanh(t) + cos(t) + 2^t", lambda: 1 + mp.log(mp.cosh(2)) + mp.sin(2) + 3 / mp.log(2)),
        (1, "sin(t - 1)/(t - 1)", lambda: 1 + 2 * mp.si(1)),
        (1, "(1 - cos(t))/t^2", lambda: 1 + mp.si(2) + (mp.cos(2) - 1) / 2),
        (0, "t^150", lambda: mp.mpf(2) ** 151 / 151),
        (1, "exp(-((t - 1.3)/1e-4)^2)", lambda: 1 + mp.sqrt(mp.pi) / 10**4),
        (1, "-200*x", lambda: mp.exp(-400)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_exact_solutions(start, equation, exact):
    found = reference(model_of({"x": start}, {"x": equation}), 40, t_end=2)
    assert found.digits["x"] == 40
    assert agrees(found.values["x"], exact(), 40)


def test_a_removable_singularity_in_the_state():
    found = reference(model_of({"x": 0, "y": 0}, {"x": "1", "y": "sin(x)/x"}), 25, t_end=2)
    assert agrees(found.values["y"], mp.si(2), 25)


def test_a_compartment_that_stays_empty():
    assert reference(sample("campaign"), 20).values["I"] == "0"


@pytest.mark.parametrize(
    ("equation", "cause"), [("x^2", "singular"), ("piecewise(1, x < 1.5, -1)", "kink")]
)
def test_it_says_where_it_cannot_go_on(equation, cause):
    with pytest.raises(GuaranteeError, match=f"cannot pass t = .*{cause}"):
        reference(model_of({"x": 1}, {"x": equation}), 10, t_end=2)


@pytest.mark.parametrize("options", [{"digits": 0}, {"digits": 10**6}, {"t_end": -1}])
def test_nonsense_is_refused(options):
    with pytest.raises(InputError):
        reference("seir", **options)
