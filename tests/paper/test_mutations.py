"""Falsified variants of the paper's claims. Not one may be proved."""

from dataclasses import replace

import pytest
import sympy

from symseir import Verdict
from symseir.models.building import build_system
from symseir.paper.setting import Setting, abstract_model
from symseir.paper.verification import STATEMENTS, Judge, check_obligation
from symseir.search.claims import Relation

TINY = sympy.Rational(1, 10**30)
SETTING = Setting(build_system(abstract_model()))


def with_flow(flow, rate):
    sections = abstract_model().sections
    flows = sections["flows"] | {flow: rate}
    return Setting(build_system(abstract_model().with_sections(sections | {"flows": flows})))


def is_proved(setting, name):
    return Judge(setting, None).judgement(name).decision.verdict is Verdict.PROVED


@pytest.mark.parametrize(
    ("change", "names"),
    [
        (
            {"next_a": lambda v, a, z: v + (1 + z) * a},
            ["lemma1-a-range", "lemma2", "theorem3b-limit-corrected"],
        ),
        ({"next_a": lambda v, a, z: v - (1 - z) * a}, ["lemma1-a-range", "lemma1-estimate"]),
        ({"next_b": lambda v, b, z: 1 + v + (1 - z) * b}, ["lemma2", "lemma1-b-range-corrected"]),
        ({"next_b": lambda v, b, z: 1 - v + (1 - z - TINY) * b}, ["lemma2", "lemma1-estimate"]),
        (
            {"next_gamma": lambda alpha, rest: alpha - rest},
            ["lemma3", "lemma3-gamma-range", "theorem3b-mu0-limits"],
        ),
    ],
)
def test_a_changed_recurrence(change, names):
    assert not any(is_proved(replace(SETTING, **change), name) for name in names)


@pytest.mark.parametrize(
    ("flow", "rate", "names"),
    [
        (
            "-> E",
            "1e-30",
            [
                "theorem1b-bound",
                "theorem2b-bound",
                "theorem3b-bound",
                "lemma1-estimate",
                "lemma3",
                "remark3",
            ],
        ),
        ("-> I", "gamma*R", ["theorem1a", "theorem1b-mu0", "theorem2b-limit", "theorem3a"]),
        ("S -> R", "1e-30", ["theorem1c", "theorem2a", "remark2", "theorem3a-stepwise-corrected"]),
        ("E -> R", "1e-30*E", ["theorem2a", "theorem3a"]),
    ],
)
def test_a_changed_model(flow, rate, names):
    setting = with_flow(flow, rate)
    assert not any(is_proved(setting, name) for name in names)


def obligation(name, k):
    claim = STATEMENTS[name].argue(SETTING).steps[k].obligation
    assert check_obligation(claim).verdict is Verdict.PROVED
    return claim


def shifted(relation, by):
    """Harder to meet for by > 0, and easier for by < 0."""
    return Relation(relation.gap, relation.sign.replace("<", ">"), by)


@pytest.mark.parametrize(
    ("name", "k"),
    [
        ("theorem2a", 0),
        ("theorem2a", 3),
        ("theorem2b-bound", 1),
        ("theorem1c", 1),
        ("theorem1b-bound", 1),
        ("lemma1-a-range", 1),
        ("lemma1-estimate", 2),
        ("lemma2", 1),
        ("lemma3", 2),
        ("theorem3b-bound", 2),
        ("theorem3b-mu0-bound-corrected", 2),
        ("remark3", 1),
    ],
)
def test_a_conclusion_tightened_by_1e_30(name, k):
    claim = obligation(name, k)
    assert (
        check_obligation(replace(claim, shows=(shifted(claim.shows[0], TINY),))).verdict
        is not Verdict.PROVED
    )


@pytest.mark.parametrize(
    "weaken",
    [lambda relation: [], lambda relation: [shifted(relation, -TINY)]],
    ids=["dropped", "relaxed by 1e-30"],
)
@pytest.mark.parametrize(
    ("name", "k", "hypothesis"),
    [
        ("theorem2a", 0, "h*(f + mu) ≤ 1"),
        ("theorem2a", 1, "h*(mu + sigma) ≤ 1"),
        ("theorem2a", 2, "h*(gamma + mu) ≤ 1"),
        ("theorem2a", 3, "h*(delta + mu) ≤ 1"),
        ("theorem2a", 0, "Pi ≥ 0"),
        ("theorem2b-bound", 1, "h*mu ≤ 1"),
        ("lemma1-a-range", 1, "z ≤ 1"),
        ("lemma1-estimate", 2, "g*mu ≤ 1"),
        ("theorem3b-bound", 2, "g*mu ≤ 1"),
        ("theorem1c", 1, "f ≥ 0"),
    ],
)
def test_a_weakened_hypothesis(name, k, hypothesis, weaken):
    claim = obligation(name, k)
    assert hypothesis in map(str, claim.given)
    given = tuple(
        r for old in claim.given for r in (weaken(old) if str(old) == hypothesis else [old])
    )
    assert check_obligation(replace(claim, given=given)).verdict is not Verdict.PROVED


def test_a_counterexample_for_another_model_refutes_nothing():
    setting = with_flow("-> E", "1")
    assert Judge(setting, None).judgement("theorem1b-limit").decision.verdict is Verdict.UNDECIDED
