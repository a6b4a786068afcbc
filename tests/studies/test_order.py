import math
from concurrent.futures import ThreadPoolExecutor

import pytest

from symseir import InputError, Verdict, order_study, threshold
from symseir.api.method import runge_kutta_of
from symseir.api.model import system_of
from symseir.paper.experiments import METHODS, PUBLISHED, variant
from symseir.studies.threshold import bracket_of, scan_steps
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


@pytest.mark.parametrize(
    ("method", "order"),
    [
        ("sspms(4,3)", 3),
        ("sspms(6,4)", 4),
        ("sspms(10,6)", 6),
        ("ns-ssprk33", 3),
        ("ns-sspms(4,3)", 3),
        ("mprk22(2)", 2),
        ("mprk43(0.9,0.6)", 3),
    ],
)
@pytest.mark.sampled
def test_each_kind_of_method_shows_its_order(method, order):
    (ladder,) = order_study("seir", [method], t_end=10, digits=30).methods
    assert ladder.observed_order == pytest.approx(order, abs=0.1)


def heun(f, t, u, h):
    first = f(t, u)
    return u + h * (first + f(t + h, u + h * first)) / 2


def test_your_own_step_has_the_errors_of_the_same_method():
    own, built = order_study("seir", [heun, "ssprk22"], t_end=4, rungs=6).methods
    assert (own.name, own.warning) == ("heun", "")
    assert [row.error for row in own.rows] == pytest.approx([row.error for row in built.rows])


def test_your_own_step_may_not_round_to_floats():
    with pytest.raises(InputError, match="floats"):
        order_study("sir", lambda *given: heun(*given).astype(float), t_end=1)


def test_errors_of_each_compartment_and_over_the_span():
    """Euler's error on x' = −x is largest near t = 1, and y' = 1 has none."""
    model, seen = model_of({"x": 1, "y": 0}, {"x": "-x", "y": "1"}, t_end=16), []
    options = {"rungs": 4, "by_compartment": True, "on_row": lambda _, row: seen.append(row)}
    (ladder,) = order_study(model, ["euler"], over_span=True, **options).methods
    assert seen == ladder.rows
    last = ladder.rows[-1]
    assert last.errors["x"] == pytest.approx(1 - math.e * (1 - last.dt) ** (1 / last.dt))
    assert last.errors["y"] < 1e-45


CHAIN = {"a -> b": "a", "b -> c": "2*b", "c -> d": "3*c", "d -> e": "4*d"}
LINEAR_ORDER_THREE = ([[], ["1/3"], [0, "1/2"]], [0, 0, 1])
ROUNDED = ([[], [1], ["0.25", "0.25"]], ["0.166667", "0.166667", "0.666667"])


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        ("mprk43", "compartments start empty (b, c, d, e)"),
        (LINEAR_ORDER_THREE, "the problem is linear"),
        (ROUNDED, "too few digits"),
    ],
)
def test_an_order_that_is_not_the_formal_one_gets_its_cause(method, cause):
    chain = model_of({"a": 1, "b": 0, "c": 0, "d": 0, "e": 0}, flows=CHAIN, t_end=1)
    assert cause in order_study(chain, [method], digits=30, rungs=9).methods[0].warning


def test_a_study_writes_a_latex_table(cli, tmp_path):
    assert cli("order", "sir", "--t-end", 2, "--rungs", 3, "--out", "orders.tex").status == 0
    table = (tmp_path / "orders.tex").read_text("utf-8")
    assert table == order_study("sir", t_end=2, rungs=3).to_latex()
    assert "SSPRK(10,4) & order & RK4 & order" in table
    assert r"\begin{tabular}" in table


def test_a_bracket_holds_the_threshold():
    found = threshold(model_of({"x": 1}, {"x": "-x"}), ([[], ["2/5"]], ["1/2", "1/2"]), prove=True)
    safe, unsafe = found.bracket["safe"], found.bracket["unsafe"]
    assert found.bracket["verdict"] is Verdict.PROVED
    assert safe < (5 - 5**0.5) / 2 < unsafe < safe * (1 + 1e-5)


@pytest.mark.parametrize("observed", [1.3, 1.5, None])
def test_a_wrong_threshold_gets_no_bracket(observed):
    system = system_of(model_of({"x": 1}, {"x": "-x"}))
    found = bracket_of(system, runge_kutta_of(([[], ["2/5"]], ["1/2", "1/2"])), observed)
    assert (found["verdict"], found["safe"]) == (Verdict.UNDECIDED, None)


@pytest.mark.parametrize("recruitment", PUBLISHED)
@pytest.mark.parametrize("k", range(4))
def test_each_entry_of_the_papers_table_is_bracketed(recruitment, k):
    system, method = variant(recruitment), runge_kutta_of(METHODS[k])
    found = bracket_of(system, method, scan_steps(system, method).observed)
    assert found["verdict"] is Verdict.PROVED
    assert 0 < found["unsafe"] / found["safe"] - 1 <= 1e-5
    assert float(found["safe"]) == pytest.approx(PUBLISHED[recruitment][k], abs=1.5e-4)


@pytest.mark.long
def test_an_event_that_overdraws_is_not_a_negative_step():
    doses = [{"at": 5, "move": {"A -> B": "0.58", "-> A": "5"}}]
    model = model_of({"A": 1, "B": 0}, flows={"A -> B": "A/10"}, events=doses, t_end=10)
    bracket = threshold(model, "euler", prove=True).bracket
    assert bracket["verdict"] is Verdict.UNDECIDED
    assert "an event takes more" in bracket["reason"]


def test_a_step_that_is_not_consistent_is_flagged():
    study = order_study("sir", lambda f, t, u, h: u + 2 * h * f(t, u), t_end=5, rungs=5)
    assert "consistent" in study.methods[0].warning
