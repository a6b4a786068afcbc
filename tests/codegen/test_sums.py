"""Long sums over a stratum reach the targets as a matrix."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import symseir
from symseir.codegen.emitter import emit
from symseir.codegen.loader import load
from symseir.studies.check import check_source
from tests.support import bound_of, model_of, program, solver_of, stepper

GROUPS, T_END = 12, 30
HOME, WORK = np.random.default_rng(0).uniform(0.1, 1, (2, GROUPS, GROUPS)).round(3)
SEEDS = np.arange(1.0, GROUPS + 1)
USUAL = "(home[age, b] + w*work[age, b])*I[b]/N[b]"

# Each term as it is typed, and the matrix of such terms from t, q, I and N.
TERMS = {
    USUAL: lambda t, q, I, N: (HOME + (0.2 if 10 <= t < 20 else 1) * WORK) * I / N,
    "home[b, age]*I[b]/N[age]": lambda t, q, I, N: HOME.T * I / N[:, None],
    "home[age, b]*q*work[age, b]*I[b]/100": lambda t, q, I, N: HOME * q * WORK * I / 100,
    "(home[age, b] + exp(-t)*work[age, b])*I[b]/100": (
        lambda t, q, I, N: (HOME + np.exp(-t) * WORK) * I / 100
    ),
    "piecewise(home[age, b], t < 10, work[age, b])*I[b]/N[b]": (
        lambda t, q, I, N: (HOME if t < 10 else WORK) * I / N
    ),
    "sqrt(home[age, b])*I[b]^2/(N[b]*(1 + I[b]))": (
        lambda t, q, I, N: HOME**0.5 * I**2 / (N * (1 + I))
    ),
}


def ages(term=USUAL, home=HOME, **more):
    return model_of(
        {"S[age]": 100, "I[age]": SEEDS},
        flows={
            "S[age] -> I[age]": f"q*S[age]*sum({term} for b in age)",
            "I[age] ->": "I[age]/5",
        },
        strata={"age": GROUPS},
        parameters={"q": 0.03, "home[age, age]": home, "work[age, age]": WORK},
        definitions={"N[age]": "S[age] + I[age]", "w": "piecewise(0.2, 10 <= t < 20, 1)"},
        t_end=T_END,
        **more,
    )


def by_scipy(terms, q=0.03):
    def slope(t, state, first, last):
        S, I = np.split(state, 2)
        new = q * S * terms(min(max(t, first), last - 1e-13), q, I, S + I).sum(axis=1)
        return [*-new, *(new - I / 5)]

    state = [*[100] * GROUPS, *SEEDS]
    for span in ((0, 10), (10, 20), (20, T_END)):
        state = solve_ivp(slope, span, state, "DOP853", args=span, rtol=1e-11, atol=1e-12).y[:, -1]
    return state


@pytest.mark.parametrize("term", TERMS)
@pytest.mark.sampled
def test_each_kind_of_weight_gives_the_sum_that_was_typed(term):
    model, expected = ages(term), by_scipy(TERMS[term], q=0.05)
    assert "_SUMS" in emit(bound_of(model))
    found = solver_of(model, "python").solve(times=[T_END], parameters={"q": 0.05})
    assert found.y[:, 0] == pytest.approx(expected, rel=1e-6)
    together = stepper(model, target="numpy").solve(dt=0.1, parameters={"q": [0.01, 0.05]})
    assert together[1][-1, :, 1] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("method", [None, "rodas4", "mprk43"])
@pytest.mark.parametrize("target", ["python", "c"])
@pytest.mark.sampled
def test_a_new_value_in_the_matrix_is_used(target, method):
    solver = solver_of(ages(), target, method)
    change = np.zeros_like(HOME)
    change[1, 4] = 7 - HOME[1, 4]
    expected = by_scipy(lambda t, q, I, N: TERMS[USUAL](t, q, I, N) + change * I / N)
    before = solver.solve(times=[T_END], rtol=1e-6).y[:, 0]
    after = solver.solve(times=[T_END], rtol=1e-6, parameters={"home[2,5]": 7.0}).y[:, 0]
    assert before == pytest.approx(by_scipy(TERMS[USUAL]), rel=3e-4)
    assert after == pytest.approx(expected, rel=3e-4)


@pytest.mark.parametrize("target", ["python", "c"])
def test_an_event_that_sets_an_entry_changes_the_matrix(target):
    change = np.zeros_like(HOME)
    change[1, 4] = 7 - HOME[1, 4]
    term = "home[age, b]*I[b]/N[b]"
    model = ages(term, events=[{"at": 10, "set": {"home[2,5]": 7}}])
    expected = by_scipy(lambda t, q, I, N: (HOME + (t >= 10) * change) * I / N)
    found = solver_of(model, target).solve(times=[T_END])
    assert found.y[:, 0] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("target", ["numpy", "c"])
def test_members_may_differ_in_an_entry(target):
    program("cc", "gcc", "clang")
    found = symseir.sweep(ages(), {"home[2,5]": [0, 7]}, dt=0.25, target=target)
    for k, value in enumerate([0, 7]):
        alone = symseir.solve(ages(), parameters={"home[2,5]": value}, times=[T_END])
        assert found.final["S[2]"][k] == pytest.approx(alone["S[2]"][0], rel=1e-6)


def test_the_matrix_is_worked_out_once_for_each_piece():
    module, rows = load(emit(bound_of(ages()))), []
    weighted = module._Sums._weighted
    module._Sums._weighted = lambda *given: rows.append(1) or weighted(*given)
    module.solve(dt=1)
    assert len(rows) == 3 * GROUPS


def test_the_check_sees_a_wrong_entry():
    bound = bound_of(ages(), "ssprk33")
    head, table = emit(bound).split("\n_SUMS = (")
    assert check_source(emit(bound), bound, 0.02).passed
    swapped = table.replace('"home[2,5]"', '"home[5,2]"', 1)
    assert swapped != table
    assert not check_source(f"{head}\n_SUMS = ({swapped}", bound, 0.02).passed


@pytest.mark.parametrize("target", ["python", "c"])
def test_an_entry_without_a_value_stops_the_run(target):
    model = ages("home[age, b]*sqrt(I[b] - 0.5)/100")
    with pytest.raises(symseir.SymseirError, match=r"S\[1\] -> I\[1\]"):
        solver_of(model, target).solve(parameters={"q": 1e-3})


WIDE = 20
BANDED = 0.4 * np.eye(WIDE) + 0.1 * np.eye(WIDE, k=1)


def banded(term="c[age, b]*I[b]", contacts=BANDED, **more):
    return model_of(
        {"S[age]": 1, "I[age]": np.linspace(0.01, 0.2, WIDE)},
        flows={"S[age] -> I[age]": f"S[age]*sum({term} for b in age)"},
        strata={"age": WIDE},
        parameters={"c[age, age]": contacts},
        t_end=2,
        **more,
    )


def last_of_the_first(entry):
    """S[1] at t_end, where c[1,20] has that value."""
    contacts = BANDED.copy()
    contacts[0, -1] = entry

    def slope(t, state):
        new = state[:WIDE] * (contacts @ state[WIDE:])
        return [*-new, *new]

    start = [*[1] * WIDE, *np.linspace(0.01, 0.2, WIDE)]
    return pytest.approx(solve_ivp(slope, (0, 2), start, rtol=1e-10, atol=1e-12).y[0, -1], rel=1e-6)


def test_entries_that_are_zero_are_left_out_of_a_proof_and_stay_in_the_model():
    model = banded()
    stored = symseir.bound(model).certificate
    assert "c[1,2]" in str(stored)
    assert "c[1,20]" not in str(stored)
    assert model.parameters["c[1,20]"] == 0
    assert "c[1,20]" in map(str, model.equations["S[1]"].free_symbols)


def test_an_entry_that_is_zero_may_still_be_given_a_value():
    model, values = banded(), {"c[1,20]": 2.0}
    assert symseir.solve(model)["S[1]"][-1] == last_of_the_first(0)
    assert symseir.solve(model, parameters=values)["S[1]"][-1] == last_of_the_first(2)
    assert symseir.solve(model, parameters={"c[1,20]": "2"})["S[1]"][-1] == last_of_the_first(2)
    assert symseir.solve(model.with_values(values))["S[1]"][-1] == last_of_the_first(2)
    swept = symseir.sweep(model, {"c[1,20]": [0, 2]}).final["S[1]"]
    assert list(swept) == [last_of_the_first(0), last_of_the_first(2)]
    set_at_once = banded(events=[{"at": 0, "set": values}])
    assert symseir.solve(set_at_once)["S[1]"][-1] == last_of_the_first(2)


def test_a_zero_may_divide_in_a_branch_that_is_not_taken():
    model = banded("piecewise(c[age, b]^2/c[age, b], c[age, b] > 0, 0)*I[b]")
    assert symseir.solve(model)["S[1]"][-1] == last_of_the_first(0)


@pytest.mark.parametrize(("size", "is_told"), [(16, False), (17, True)])
def test_a_bound_says_when_it_has_read_zeros_as_numbers(size, is_told, cli, write):
    model = model_of(
        {"x[g]": 1},
        flows={"x[g] ->": "x[g]*sum(c[g, b] for b in g)"},
        strata={"g": size},
        parameters={"c[g, g]": np.eye(size)},
    )
    assert (
        "generated stepper keeps them" in cli("bound", write("m.toml", model.to_toml())).out
    ) == is_told
