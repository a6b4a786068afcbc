from dataclasses import replace
from fractions import Fraction

import pytest

import symseir
from symseir.codegen.emitter import emit
from symseir.frozen import FrozenDict
from symseir.methods import catalogue
from symseir.methods import schemes as stepping
from symseir.methods.scheme import Combination
from symseir.studies.check import check_source
from tests.support import ANSWERS, bound_of, check_of, model_of, sample

PRINTED = [[], ["1"], ["0.25", "0.25"]], ["0.1667", "0.1667", "0.6667"]


@pytest.mark.parametrize("name", [*catalogue.entries(), "ssprk(12,2)", "ssprk(16,3)"])
@pytest.mark.sampled
def test_every_explicit_method_passes_and_every_implicit_one_is_refused(name):
    if symseir.load_method(name).explicit:
        check = check_of("seir", name)
        assert check.passed
        assert check.adaptive.error > 0
    else:
        with pytest.raises(symseir.InputError, match="is implicit"):
            symseir.bound("seir", name)


@pytest.mark.parametrize("name", ANSWERS)
@pytest.mark.sampled
def test_every_sample_model_passes(name):
    check = check_of(sample(name), "ssprk33")
    assert check.passed
    assert check.adaptive.error is not None


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("(3 * u1[0] + e2[0]) / 4", "(2 * u1[0] + 2 * e2[0]) / 4"),
        ("(3 * u1[0] + e2[0]) / 4", '(3 * u1[0] + (1 + number("1e-40")) * e2[0]) / 4'),
        ("euler(t + dt / 2,", "euler(t + dt,"),
        ('number("0.1867")', "number(0.1867)"),
    ],
    ids=["a weight", "a weight by 1e-40", "a stage time", "a constant in binary64"],
)
@pytest.mark.sampled
def test_corrupted_source_fails(old, new):
    bound = bound_of("seir", "ssprk33")
    assert old in emit(bound)
    assert not check_source(emit(bound).replace(old, new), bound).passed


def with_wrong_weight(scheme):
    """The last stage of SSPRK(3,3) takes 1/2 of its Euler step, and not 2/3."""
    *earlier, last = scheme.operations
    assert list(last.weights.values()) == [Fraction(1, 3), Fraction(2, 3)]
    halves = FrozenDict(dict.fromkeys(last.weights, Fraction(1, 2)))
    return replace(scheme, operations=(*earlier, Combination(halves)))


def with_error_weights_times(factor, scheme):
    weights = FrozenDict((v, factor * weight) for v, weight in scheme.error.weights.items())
    return replace(scheme, error=Combination(weights))


def test_the_mpmath_run_catches_a_wrong_conversion():
    bound = bound_of("seir", "ssprk33")
    wrong = replace(bound, scheme=with_wrong_weight(bound.scheme))
    with pytest.raises(symseir.GuaranteeError, match="not its tableau"):
        emit(wrong)
    vars(wrong)["theorem"] = bound.theorem  # as if the kernel had missed it too
    check = check_source(emit(wrong), wrong)
    assert not check.passed
    assert check.digits < 2
    assert check.residual == Fraction(1, 6)


def test_generate_refuses_a_wrong_conversion(monkeypatch, tmp_path):
    convert = stepping._shu_osher_scheme
    monkeypatch.setattr(stepping, "_shu_osher_scheme", lambda *a: with_wrong_weight(convert(*a)))
    uncached = symseir.Method([[], [1], ["1/4", "1/4"]], ["1/6", "1/6", "2/3"], name="wrong")
    with pytest.raises(symseir.GuaranteeError, match=r"is not its tableau.* 0\.17"):
        symseir.generate("seir", [uncached], out=tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("factor", [0, Fraction(1, 10**6)])
@pytest.mark.parametrize("method", ["ssprk22", "ssprk33", "ssprk104", "ssprk54"])
@pytest.mark.parametrize("model", ["seir", "sir"])
def test_the_adaptive_run_catches_error_weights_that_are_too_small(model, method, factor):
    bound = bound_of(model, method)
    wrong = replace(bound, scheme=with_error_weights_times(factor, bound.scheme))
    check = check_source(emit(wrong), wrong)
    assert (check.digits > 45, check.adaptive.failed, check.passed) == (True, True, False)


def test_a_refined_method_is_also_run_as_it_was_printed():
    refined = symseir.Method(*PRINTED).refined()
    check = check_of("seir", refined)
    assert (check.passed, check.residual) == (True, Fraction(1, 30_000))
    assert 1e-6 < check.printed_error < 1e-3
    assert "0.000033 from those given" in str(check)
    assert not replace(check, residual=Fraction(1, 10**15)).passed


def test_printed_digits_are_run_as_they_are():
    check = check_of("seir", PRINTED)
    assert (check.passed, check.printed_error) == (True, None)


def test_rounded_weights_state_their_residual():
    check = check_of("seir", ([[], ["sqrt(2)/2"]], ["1 - sqrt(2)/2", "sqrt(2)/2"]))
    assert check.passed
    assert 0 < check.residual < 1e-60


def test_a_tiny_coefficient_keeps_the_digits_of_its_tableau():
    assert check_of("sir", ([[], [1], ["sqrt(2)/10^30", "1/2"]], ["1/4", "1/4", "1/2"])).passed


@pytest.mark.parametrize(
    "tableau",
    [
        ([[], [1], [-1e6, 1]], ["1/2", "1/2", 0]),
        ([[], [1], [1, 0]], ["1/2", "-1/2", 1]),
        ([[0, 0], [0, 1]], [1, 0]),
    ],
    ids=["an unused stage", "equal stages", "an unused implicit stage"],
)
def test_a_tableau_with_stages_to_remove_passes(tableau):
    assert check_of(model_of({"x": 1}, {"x": "-x^1.5"}, t_end=5), tableau).passed


def test_it_says_when_there_is_no_reference(cli, write):
    model = model_of({"x": 0}, {"x": "sqrt(t)"}, t_end=1)
    result = cli("generate", write("m.toml", model.to_toml()), "--method", "euler")
    assert result.status == 0
    assert "no adaptive run was checked, because the reference" in result.out


@pytest.mark.parametrize("model", ["sir", "seir"])
def test_eulers_adaptive_run_is_held_to_its_own_error(model):
    found = check_of(model, "euler").adaptive
    assert found.error < found.allowed < min(10 * found.error, 0.01)
    assert (found.until, found.not_covered) == (symseir.load_model(model).t_end, ())


def test_a_wrong_amount_late_in_a_run_fails():
    events = [{"at": 90, "move": {"-> x": "0.02*x"}}]
    bound = bound_of(model_of({"x": 1}, {"x": "cos(t)*x"}, events=events), "ssprk33")
    assert check_source(emit(bound), bound).passed
    assert not check_source(emit(bound).replace('"0.02"', '"0.021"'), bound).passed


@pytest.mark.long
def test_it_says_what_it_has_not_covered(cli, write):
    events = [
        {"name": "dose", "at": 0, "every": 1, "until": 9000, "move": {"-> x": 1}},
        {"name": "alarm", "when": "x > 50", "move": {"x ->": "x"}},
    ]
    model = model_of({"x": 0}, {"x": "-x*piecewise(1, t < 8000, 2)"}, events=events, t_end=9999)
    done = cli("generate", write("m.toml", model.to_toml()), "-m", "ssprk104", "--json")
    span, *parts = done.json["steppers"][0]["not_covered"]
    assert "to 9999, because the run has used up its budget" in span
    assert parts == [
        "the end of the event 'dose'",
        "a firing of the event 'alarm'",
        "a change of t < 8000",
    ]
    assert "has not covered" in cli("generate", "m.toml", "-m", "ssprk104").out
