"""Models as people write them: reduced forms, guards, chains, and rates that lose their meaning."""

from fractions import Fraction

import pytest
import sympy

import symseir
from symseir import Verdict, bound
from symseir.kernel.enclosure import Encloser
from symseir.kernel.intervals import Interval
from symseir.kernel.terms import variable
from symseir.search.inequalities.forms import nested
from tests.support import DATA, model_of


def case(name):
    return DATA / "cases" / f"{name}.toml"


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("reduced_seirs", 3.3),
        ("population_in_a_range", 3.2),
        ("ross_macdonald", 1.7),
        ("ross_macdonald_in_a_range", 1.6),
        ("icu_cosine_taper", 2.2),
        ("influenza_baccam", 0.011),
        ("npz_franks", 0.25),
        ("nested_functions", 26),
        ("guarded_division_minimal", 10),
        ("measles_termtime_unrolled", 0.37),
    ],
)
def test_steps_that_are_proved_and_run(name, least):
    found = bound(case(name), "ssprk22")
    assert least <= float(found.dt_star) < 1.1 * least
    assert symseir.solve(case(name), method="ssprk22", dt=float(found.max_step)).y.min() >= 0


def test_a_ranged_parameter_stands_in_its_face():
    (face,) = bound(case("population_in_a_range")).to_json()["faces"]
    assert (face["weights"]["N"], face["upper"], face["moves"]) == ("-1", "0", False)
    assert Fraction(face["lower"]) < 0


def test_faces():
    assert bound("sir").to_json()["faces"] == [
        {"weights": dict.fromkeys("SIR", "1"), "lower": "1000", "upper": "1000", "moves": False}
    ]
    (face,) = bound(model_of({"x": 1, "y": 1}, {"x": "2 - x*y", "y": "x*y"})).to_json()["faces"]
    assert face == {"weights": {"x": "1", "y": "1"}, "lower": "0", "upper": "202", "moves": True}


def test_a_guard_keeps_a_division_defined():
    flows = {"S -> I": "3*S*piecewise(I/(S + I), S + I > 0, 0)", "I ->": "I"}
    found = bound(model_of({"S": 0, "I": 0}, flows=flows | {"-> S": "1", "-> I": "1"}))
    assert (found.dt_star.exact, found.conditions) == ("1/3", [])


def test_a_chain_of_ceilings_and_a_conserved_part():
    enzyme = {"-> S": "1", "S + E -> C": "S*E", "C -> E": "2*C", "S ->": "S/100"}
    assert float(bound(model_of({"S": 0, "E": 1, "C": 0}, flows=enzyme)).dt_star) > 0.009


def test_a_sum_that_cancels_with_its_denominator():
    flows = {"S -> I": "S*(S + I)*(2*I/(S + I) + S/(S + I))/10", "I ->": "I"}
    assert float(bound(model_of({"S": 9, "I": 1}, flows=flows)).dt_star) == pytest.approx(
        0.5, rel=0.01
    )


def test_a_hill_function_whose_constant_is_a_cubic():
    equations = {"x": "1 - x*y", "y": "x^9/(x^9 + (1 + 4*y*(y - 1)*(y - 1/2))^9) - y"}
    assert "y ≤ 1" in bound(model_of({"x": 1, "y": 0}, equations)).region


def test_a_limit_that_a_parameter_moves_is_refuted():
    assert bound(case("limit_at_a_parameter")).model_nonnegative.verdict is Verdict.REFUTED


def test_a_limit_of_the_third_order():
    model = model_of({"x": 1}, {"x": "-x*(exp(t) - 1 - t - t^2/2)/t^3"}, t_end=1)
    assert 1 < float(bound(model).dt_star) <= 1 / (sympy.E - 2.5)


S, I, H, N, t, n = sympy.symbols("S I H N t n")
SWITCH = sympy.Piecewise((1, t >= 30), (0, True))


@pytest.mark.parametrize(
    ("rate", "definitions"),
    [
        ("H*sqrt(t - 30)*S", {"H": "piecewise(1, t >= 30, 0)"}),
        ("S*piecewise(1, I > 0, 0)/I", {}),
        ("S*sqrt(t - 30)^2*piecewise(1, t >= 30, 0)", {}),
        ("S*I^n*I^(-n)", {}),
        ("S*I/N", {"N": "I"}),
        (H * sympy.sqrt(t - 30) * S, {H: SWITCH}),
        (S * I / N, {N: I}),
        (sympy.Mul(S, I, 1 / I, evaluate=False), {}),
        (S * N**2 * SWITCH, {N: sympy.sqrt(t - 30)}),
        (S * sympy.exp(N) * SWITCH, {N: sympy.log(t - 20)}),
    ],
    ids=str,
)
def test_a_rate_that_is_undefined_as_written_is_not_proved(rate, definitions):
    model = model_of(
        {"S": 9, "I": 0}, None, {"S ->": rate}, definitions=definitions, parameters={"n": 2}
    )
    assert bound(model).step_bound.verdict is Verdict.UNDECIDED


@pytest.mark.parametrize(
    "rate",
    [
        "S*piecewise(sqrt(t - 30), t >= 30, 0)",
        S * sympy.Piecewise((sympy.sqrt(t - 30), t >= 30), (0, True)),
    ],
)
def test_a_branch_need_be_defined_only_where_it_is_taken(rate):
    assert float(
        bound(model_of({"S": 9}, None, {"S ->": rate}, t_end=34)).dt_star
    ) == pytest.approx(0.5)


def test_a_denominator_that_sympy_has_not_yet_cancelled_counts_in_a_claim():
    claim = sympy.Eq(sympy.Mul(S, 1 / S, evaluate=False), 1, evaluate=False)
    assert symseir.prove(claim).verdict is Verdict.UNDECIDED


@pytest.mark.parametrize(
    "name", ["empty_region_mass_action", "switch_hides_undefined_rate", "population_in_a_range"]
)
def test_every_verdict_has_a_page(name, cli):
    assert "step bound" in cli("bound", case(name)).out
    assert cli("report", case(name), "-m", "euler", "--out", "r.md").status == 0


def test_an_instant_at_a_jump_is_no_leak():
    data = {"u": {"times": [0, 5, 10], "values": [3, 1, 1]}}
    model = model_of({"x": 1}, {"x": "u - piecewise(2, t <= 5, 0.5) - x"}, series=data, t_end=10)
    assert bound(model).model_nonnegative.verdict is not Verdict.REFUTED


@pytest.mark.parametrize(
    ("factor", "verdict"),
    [
        ("(t - 5)/(t - 5)", Verdict.PROVED),
        ("(1 - exp(-y))/(2*y)", Verdict.PROVED),
        ("(t - x)/(t - x)", Verdict.UNDECIDED),
        ("(a*t + a)/(a*t + a)", Verdict.UNDECIDED),
        ("(2 + (x - 2)*sin(t)/(t*(x - 2)))", Verdict.UNDECIDED),
    ],
)
def test_only_a_divisor_with_a_limit_is_let_off(factor, verdict):
    model = model_of({"x": 3, "y": 0}, {"x": f"-x*{factor}", "y": 1}, parameters={"a": 0})
    assert bound(model).step_bound.verdict is verdict


@pytest.mark.parametrize("k", [11, 60, 100, 101])
def test_a_high_power_of_a_sum_is_not_multiplied_out(k):
    assert float(bound(model_of({"x": 0.5}, {"x": f"-x*(1 - x)^{k}"})).dt_star) > 0.99
    flows = {"S -> I": f"S*(1 - (1 - 0.05*I)^{k})", "I ->": "I/2"}
    assert float(bound(model_of({"S": 9, "I": 1}, flows=flows)).dt_star) > 0.99


def test_a_long_polynomial_is_not_nested_without_end():
    x = variable("x")
    polynomial = {((x, k),): {(): Fraction(1)} for k in range(1, 2001)}
    assert Encloser({x: Interval.point(1)})(nested(polynomial)) == Interval.point(2000)


def test_a_number_as_a_condition_is_shown_as_it_is_run():
    x, p = sympy.symbols("x p")
    model = model_of({"x": 1}, {"x": -x * sympy.Piecewise((1, p), (10, True))}, parameters={"p": 0})
    (shown,) = model.equations.values()
    assert shown.subs({p: 0, x: 1}) == -10
