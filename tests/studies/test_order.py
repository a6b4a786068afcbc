from concurrent.futures import ThreadPoolExecutor

import pytest

from symseir import InputError, order_study, threshold
from tests.support import model_of


def test_default_settings_reach_the_orders():
    study = order_study("seir", t_end=30)
    assert [ladder.observed_order for ladder in study.methods] == pytest.approx(
        [1, 2, 3, 4], abs=0.02
    )
    assert not any(ladder.warning for ladder in study.methods)


@pytest.mark.parametrize("method", ["ssprk104", "ssprk54"])
def test_fourth_order_holds_below_what_binary64_can_show(method):
    (ladder,) = order_study("seir", [method], t_end="1/4", until="1e-20").methods
    assert ladder.rows[-1].error < 1e-20 < 1e-17 < ladder.rows[-1].binary64_error
    assert ladder.observed_order == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize(
    ("equation", "options", "warning"),
    [
        ("-min(1, x)", {"rungs": 8}, "kink"),
        ("2*t", {}, "precision floor"),
        ("-x*(1 + sin(40*t))", {"rungs": 3}, "not yet asymptotic"),
    ],
)
def test_it_says_when_a_slope_is_not_to_be_trusted(equation, options, warning):
    model = model_of({"x": "1.7"}, {"x": equation}, t_end=2)
    assert warning in order_study(model, ["ssprk33"], digits=30, **options).methods[0].warning


def test_an_executor_changes_nothing():
    with ThreadPoolExecutor(3) as pool:
        assert (
            order_study("sir", t_end=5, rungs=3, executor=pool).to_json()
            == order_study("sir", t_end=5, rungs=3).to_json()
        )


@pytest.mark.parametrize(
    "options", [{"rungs": 10**12}, {"rungs": 40}, {"digits": 0}, {"until": "1e-99"}]
)
def test_nonsense_is_refused(options):
    with pytest.raises(InputError):
        order_study("seir", **options)


def test_a_threshold_is_the_first_and_not_just_any():
    """This method multiplies by 1 − τ + τ²/5, which is negative only between its roots."""
    found = threshold(model_of({"x": 1}, {"x": "-x"}), ([[], ["2/5"]], ["1/2", "1/2"]))
    assert found.observed == pytest.approx((5 - 5**0.5) / 2)


def test_it_says_when_there_is_no_threshold():
    found = threshold(model_of({"x": 1}, {"x": "-x"}, t_end=10), "ssprk22")
    assert (found.observed, found.observed_stages) == (None, pytest.approx(1))
    assert "no step" in found.note
