"""A stored theorem with symbols replays, and no altered one does."""

import json
from dataclasses import replace
from fractions import Fraction

import pytest

import symseir
from symseir.kernel.invariance import Ceiling, Decay, Growth
from symseir.kernel.terms import ONE, TIME, ZERO, number, scaled, variable
from symseir.statements.certificates.reader import parse_certificate
from symseir.statements.certificates.replay import complaint_about
from tests.kernel.support import term
from tests.support import model_of
from tests.theory.test_derive import ANSWERS, theory

ALMOST = 1 - Fraction(1, 10**30)
GROWING = model_of(
    {"S": 9, "I": 1},
    flows={"-> S": "L + b*S", "S -> I": "k*S*I"},
    parameters=dict.fromkeys("Lbk", 1),
)


def stored(model, method=None):
    return parse_certificate(
        symseir.derive(theory(model) if model in list(ANSWERS) else model, method).certificate
    )


def test_check_prints_all_that_was_proved(cli):
    assert (
        cli("derive", theory("seir_abstract"), "-m", "ssprk104", "--certificate", "c.json").status
        == 0
    )
    result = cli("check", "c.json")
    assert result.status == 0
    for words in (
        "Accepted",
        "up to 6 times dt*",
        "alpha*x >= f(x), for all x >= 0",
        "S + E + I + R <= M",
    ):
        assert words in result.out


@pytest.mark.parametrize("name", [*ANSWERS, GROWING])
def test_no_claim_can_be_stretched(name):
    stated, proof = stored(name)
    assert complaint_about(stated, proof) is None
    altered = [
        replace(stated, rate=scaled(ALMOST, stated.rate)),
        replace(stated, rate=ZERO),
        replace(stated, start=(scaled(-1, stated.start[0]), *stated.start[1:])),
        replace(stated, equations=(number(ALMOST - 1), *stated.equations[1:])),
        replace(stated, equations=(scaled(2, stated.equations[0]), *stated.equations[1:])),
        replace(stated, cancelled=(term("1/unheard"),)),
        *(
            replace(
                stated,
                ceilings=tuple(
                    replace(c, top=scaled(ALMOST, c.top)) if c is each else c
                    for c in stated.ceilings
                ),
            )
            for each in stated.ceilings
        ),
    ]
    assert [each for each in altered if complaint_about(each, proof) is None] == []


@pytest.mark.parametrize(
    "name", ["sir_births", "seair", "seasonal", "seir_abstract", "within_host", GROWING]
)
def test_no_hypothesis_can_be_dropped(name):
    stated, proof = stored(name)
    for each in stated.given:
        weaker = replace(stated, given=tuple(h for h in stated.given if h is not each))
        assert complaint_about(weaker, proof), each
    assert not stated.conditions or complaint_about(replace(stated, conditions=()), proof)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda s: {"given": (*s.given, term("0 > mu"))}, "the example meets"),
        (lambda s: {"given": (*s.given, term("1 >= S"))}, "the example meets"),
        (lambda s: {"conditions": (term("-1 - S"),)}, "the example meets"),
        (lambda s: {"conditions": (term("R"),)}, "the example meets"),
        (lambda s: {"where": (*s.where, (variable("mu"), ZERO))}, "not a new name"),
        (lambda s: {"where": (*s.where, (s.where[0][0], ZERO))}, "not a new name"),
        (lambda s: {"where": (*s.where, (variable("z"), term("z + 1")))}, "not a new name"),
        (lambda s: {"where": (*s.where, (variable("z"), term("S")))}, "must be constant"),
        (lambda s: {"rate": term("S")}, "must be constant"),
        (lambda s: {"start": (TIME, *s.start[1:])}, "must be constant"),
        (lambda s: {"ceilings": (Ceiling(((term("S"), term("I")),), ONE),)}, "must be constant"),
        (lambda s: {"arguments": (term("S"),)}, "malformed"),
        (lambda s: {"lookahead": Fraction(1, 2)}, "malformed"),
        (lambda s: {"ceilings": (*s.ceilings, s.ceilings[0])}, "malformed"),
    ],
)
def test_empty_and_malformed_statements(change, complaint):
    stated, proof = stored("sir_births")
    assert complaint in complaint_about(replace(stated, **change(stated)), proof)


def test_an_example_cannot_cheat():
    stated, proof = stored("seir_abstract")
    example, (call, _) = proof.example, proof.example.functions[0]
    for cheat in (
        replace(example, values=(*example.values, (term("x"), ZERO))),
        replace(example, values=(*example.values, (term("K"), TIME))),
        replace(example, functions=((call, term("S")), *example.functions[1:])),
        replace(example, functions=example.functions[1:]),
        replace(example, values=(*example.values, (term("alpha"), number(Fraction(1, 100))))),
    ):
        assert complaint_about(stated, replace(proof, example=cheat))


def test_a_ceiling_that_grows_needs_its_time_and_its_methods():
    stated, proof = stored(GROWING, "ssprk33")
    (law,) = proof.laws
    late = stored("sir", symseir.Method([[0, 0], [2, 0]], ["3/4", "1/4"]))[0].method
    assert "needs a t_end" in complaint_about(replace(stated, t_end=None), proof)
    assert "too late" in complaint_about(replace(stated, method=late), proof)
    assert complaint_about(replace(stated, t_end=scaled(2, stated.t_end)), proof)
    assert complaint_about(replace(stated, lookahead=Fraction(2)), proof)
    assert "tableau" in complaint_about(
        replace(stated, method=replace(stated.method, size=Fraction(1, 2))), proof
    )
    for other in (
        Decay(law.rate),
        Growth(ZERO, law.rate, law.exponent),
        Growth(law.source, law.rate, ZERO),
    ):
        assert complaint_about(stated, replace(proof, laws=(other,)))


@pytest.mark.parametrize(
    ("key", "wrong"), [("kind", "other"), ("kind", None), ("format", 3), ("format", 1)]
)
def test_another_kind_or_format_is_refused(key, wrong):
    data = json.loads(symseir.derive("sir").certificate) | {key: wrong}
    with pytest.raises(symseir.InputError):
        parse_certificate(json.dumps(data))
