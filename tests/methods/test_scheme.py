import json
from dataclasses import replace
from fractions import Fraction

import pytest
import sympy

import symseir
from symseir.frozen import FrozenDict
from symseir.methods import catalogue
from symseir.methods.lookup import read_method
from symseir.methods.scheme import Combination, EulerStep, Scheme
from symseir.methods.scheme_check import check_scheme
from symseir.methods.schemes import scheme_of

TINY = Fraction(1, 10**50)
EXPLICIT = [name for name, method in catalogue.everything().items() if method.explicit]


def test_a_scheme_is_a_short_program():
    assert json.loads(json.dumps(scheme_of(read_method("ssprk33")).to_json()))["operations"] == [
        {"euler_step": 0, "time": "0"},
        {"euler_step": 1, "time": "1"},
        {"combination": [[0, "3/4"], [2, "1/4"]]},
        {"euler_step": 3, "time": "1/2"},
        {"combination": [[0, "1/3"], [4, "2/3"]]},
    ]


def altered(scheme):
    """The scheme with each of its numbers changed in turn, and with each stage taken wrongly."""
    yield replace(scheme, size=scheme.size + TINY)
    for k, operation in enumerate(scheme.operations):
        if isinstance(operation, Combination):
            weights = operation.weights
            others = [Combination(FrozenDict(weights | {v: weights[v] + TINY})) for v in weights]
        else:
            others = [replace(operation, time=operation.time + TINY)]
            others += [replace(operation, stage=0)] if operation.stage else []
        for other in others:
            yield replace(
                scheme, operations=(*scheme.operations[:k], other, *scheme.operations[k + 1 :])
            )


@pytest.mark.parametrize("name", ["ssprk33", "ssprk104", "ssprk54", "rk4", "ralston4"])
def test_any_altered_scheme_is_rejected(name):
    method = read_method(name)
    wrong = list(altered(scheme_of(method)))
    assert len(wrong) > 2 * method.stages
    for scheme in wrong:
        with pytest.raises(symseir.GuaranteeError, match="is not its tableau"):
            check_scheme(scheme, method)


def test_the_right_tableau_in_a_form_that_is_not_convex_is_rejected():
    # Heun's method at r = 2, which is above its C.
    half = Fraction(1, 2)
    operations = (
        EulerStep(0, Fraction(0)),
        Combination(FrozenDict({0: Fraction(-1), 1: Fraction(2)})),
        EulerStep(2, Fraction(1)),
        Combination(FrozenDict({0: Fraction(1), 1: Fraction(-1), 3: Fraction(1)})),
    )
    with pytest.raises(symseir.GuaranteeError, match="is not convex"):
        check_scheme(Scheme(operations, half, 2), read_method("ssprk22"))


@pytest.mark.parametrize("change", [lambda w: 0 * w, lambda w: w + TINY], ids=["zero", "off"])
def test_error_weights_that_estimate_nothing_are_rejected(change):
    method = read_method("ssprk104")
    scheme = scheme_of(method)
    weights = FrozenDict((v, change(weight)) for v, weight in scheme.error.weights.items())
    with pytest.raises(symseir.GuaranteeError, match="do not estimate"):
        check_scheme(replace(scheme, error=Combination(weights)), method)


@pytest.mark.parametrize("name", [name for name in EXPLICIT if read_method(name).convex])
def test_pushing_the_total_through_gives_the_papers_recurrences(name):
    found = symseir.recurrences(name)
    alpha = [list(map(sympy.Rational, row)) for row in read_method(name).convex.alpha]
    a, b, gamma = unrolled(alpha, found.z)
    assert list(found.A) == list(map(sympy.expand, a))
    assert list(found.B) == list(map(sympy.expand, b))
    assert found.gamma == sympy.Matrix(gamma)


def unrolled(alpha, z):
    """A, B and γ for every stage of an explicit method."""
    a, b, gamma = [], [], []
    for i, row in enumerate(alpha):
        used = [j for j in range(i) if row[j] != 0]
        v = 1 - sum(row[j] for j in used)
        a.append(v + (1 - z) * sum(row[j] * a[j] for j in used))
        b.append(1 - v + (1 - z) * sum(row[j] * b[j] for j in used))
        gamma.append(
            [row[j] + sum(row[k] * gamma[k][j] for k in used if k > j) for j in range(len(row))]
        )
    return a, b, gamma
