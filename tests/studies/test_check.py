import pytest

import symseir
from symseir.codegen.emitting import emit
from symseir.methods import catalogue
from symseir.studies.check import check_source
from tests.support import ANSWERS, sample

SEIR = symseir.load_model("seir")


@pytest.mark.parametrize("name", [*catalogue.entries(), "ssprk(12,2)", "ssprk(16,3)"])
def test_every_explicit_method_passes_and_every_implicit_one_is_refused(name):
    if symseir.load_method(name).explicit:
        proved = symseir.bound(SEIR, name)
        assert check_source(emit(proved), proved).passed
    else:
        with pytest.raises(symseir.InputError, match="is implicit"):
            symseir.bound(SEIR, name)


@pytest.mark.parametrize("name", ANSWERS)
def test_every_sample_model_passes(name):
    proved = symseir.bound(sample(name), "ssprk33")
    assert check_source(emit(proved), proved).passed


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("(3 * u1[0] + e2[0]) / 4", "(2 * u1[0] + 2 * e2[0]) / 4"),
        ("(3 * u1[0] + e2[0]) / 4", '(3 * u1[0] + (1 + number("1e-40")) * e2[0]) / 4'),
        ("(_3 * _u1[0] + _e2[0]) / _4", "(_2 * _u1[0] + _2 * _e2[0]) / _4"),
        ("block(t + dt / 2,", "block(t + dt,"),
        ('number("0.1867")', "number(0.1867)"),
    ],
    ids=[
        "a weight",
        "a weight by 1e-40",
        "a weight in line",
        "a stage time",
        "a constant in binary64",
    ],
)
def test_corrupted_source_fails(old, new):
    proved = symseir.bound(SEIR, "ssprk33")
    assert old in emit(proved)
    assert not check_source(emit(proved).replace(old, new), proved).passed
