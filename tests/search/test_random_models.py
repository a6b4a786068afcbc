"""Exact Euler steps at a proved bound never leave the proved region.

SYMSEIR_RANDOM_MODELS=2000 makes it a long run.
"""

import os
import random
from fractions import Fraction

import pytest

import symseir
from tests.search.random_models import RandomModel, check_leak, check_step_bound, random_model

COUNT = int(os.environ.get("SYMSEIR_RANDOM_MODELS", "60"))
BATCH = 10


@pytest.mark.parametrize("seed", range(COUNT // BATCH))
@pytest.mark.sampled
def test_what_is_said_of_random_models_holds(seed):
    generator, checked = random.Random(seed), 0
    for _ in range(BATCH):
        model = random_model(generator)
        answer = symseir.bound(symseir.Model(**model.sections()), "euler").to_json()
        print(answer["model_nonnegative"], answer["step_bound"], model.sections())
        if answer["step_bound"] == "proved":
            checked += check_step_bound(model, answer, generator)
        elif answer["model_nonnegative"] == "refuted":
            check_leak(model, answer)
    assert checked >= 50


def test_the_exact_check_sees_a_step_that_is_a_little_too_long():
    model = RandomModel({"A": 4, "B": 1}, [("A*B", {"A": -1, "B": 1})], {}, {}, False)
    answer = symseir.bound(symseir.Model(**model.sections()), "euler").to_json()
    assert check_step_bound(model, answer, random.Random(0)) == 100
    answer["dt_star"]["exact"] = str(Fraction(answer["dt_star"]["exact"]) * Fraction(1001, 1000))
    with pytest.raises(AssertionError):
        check_step_bound(model, answer, random.Random(0))
