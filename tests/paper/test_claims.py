import random
from fractions import Fraction

import pytest
import sympy
import z3

import symseir
from symseir import Verdict, check_incidence, verify
from symseir.api.method import runge_kutta_of
from symseir.expressions.nodes import rational
from symseir.methods.shu_osher import ConvexForm
from symseir.statements.claims import Claim

FALSE = [
    "theorem1b-limit",
    "lemma1-b-range",
    "theorem3a-stepwise",
    "theorem3b-limit",
    "theorem3b-mu0-bound",
]
TRUE = """
theorem1a theorem1b-bound theorem1b-mu0 theorem1c theorem2a theorem2b-bound theorem2b-limit
theorem2b-mu0 remark2 remark3 lemma1-estimate lemma1-a-range lemma2 lemma3 lemma3-gamma-range
theorem3a theorem3b-bound theorem3b-mu0-limits
"""


def test_the_verdicts_for_every_method():
    expected = dict.fromkeys(
        [*TRUE.split(), *(f"{name}-corrected" for name in FALSE)], "proved"
    ) | dict.fromkeys(FALSE, "refuted")
    found = verify()
    assert {finding.id: str(finding.verdict) for finding in found} == expected
    assert {finding.scope for finding in found} == {"every method"}
    assert all(finding.witness if finding.id in FALSE else finding.rests_on for finding in found)
    assert found["lemma1-b-range"].witness["B_i"] == "11/6"
    assert found["theorem3b-limit"].witness["limit"] == "2"
    assert found["theorem1b-limit"].witness["amplitude"] == "0.9876"


@pytest.mark.parametrize(
    ("method", "holds"),
    [
        ("euler", [True, True, True, True]),
        ("ssprk22", [True, False, True, True]),
        ("ssprk33", [True, False, False, True]),
        ("ssprk104", [False, False, False, False]),
        ("ssprk54", [False, False, False, False]),
        (([[], ["1/2"]], ["1/2", "1/2"]), [False, False, False, False]),
        (([[], ["3/4"]], ["1/3", "2/3"]), [True, False, False, True]),
    ],
    ids=str,
)
def test_the_claims_that_depend_on_the_method(method, holds):
    found, name = verify(method, FALSE[1:]), symseir.load_method(method).name
    for claim, true in zip(FALSE[1:], holds, strict=True):
        assert (found[claim].verdict, found[claim].scope) == (
            Verdict.PROVED if true else Verdict.REFUTED,
            name,
        )
        assert true or found[claim].witness["method"] == name


@pytest.mark.parametrize("claim", ["lemma1-b-range", "lemma3", "theorem3a", "theorem3b-bound"])
def test_nothing_is_proved_of_a_method_that_the_claim_is_not_about(claim):
    found = verify("rk4", [claim, "theorem2a"])
    assert found[claim].verdict is Verdict.UNDECIDED
    assert found[claim].scope == "RK4"
    assert found["theorem2a"].verdict is Verdict.PROVED


def test_each_claim_says_who_checked_it_and_what_is_cited():
    found = {each["id"]: each for each in verify().to_json()["claims"]}
    assert all(bool(each["coq"]) != name.startswith("theorem1") for name, each in found.items())
    assert found["theorem3a"]["coq"] == ["theorem3a", "theorem3a_mu0"]
    assert found["theorem3b-limit"]["coq"] == ["theorem3b_limit_refuted"]
    assert not any(each["cited"] for each in found.values() if each["coq"])
    assert found["theorem1c"]["cited"] == ["Nagumo's theorem on invariant sets"]
    own, _ = verify("ssprk22", ["theorem3b-limit"]).to_json()["claims"]
    assert (own["verdict"], own["coq"]) == ("proved", [])
    assert "induction" in own["cited"]


@pytest.mark.parametrize("method", [None, "euler", "ssprk104"])
def test_no_step_is_empty(method):
    steps = [step for finding in verify(method) for step in finding._judgement.argument.steps]
    claims = [step.obligation for step in steps if isinstance(step.obligation, Claim)]
    assert len(claims) > 60
    for claim in claims:
        assert not any(each.gap.is_number or each in claim.given for each in claim.shows), claim


def test_births_must_be_summable_over_the_stages_and_not_only_the_steps():
    births = symseir.Model(initial={"N": 1}, flows={"-> N": "1 - cos(2*pi*t)"})
    total = symseir.solve(births, 1000, method="ssprk33", dt=1)["N"][-1]
    assert total == pytest.approx(1 + 4000 / 3)
    found = verify(None, ["theorem3b-mu0-limits"]).to_json()
    assert "all stage times" in found["claims"][0]["conclusion"]


@pytest.mark.parametrize("method", ["ssprk22", "ssprk33", "ssprk104"])
def test_the_stepwise_witness_goes_negative_in_a_generated_stepper(method):
    witness = verify(method, ["theorem3a-stepwise"])["theorem3a-stepwise"].witness
    model = symseir.load_model("seir").with_values(
        {"f(x)": witness["f(x)"], **witness["parameters"], **witness["start"]}
    )
    run = symseir.solve(model, witness["tau"], method=method, dt=witness["tau"], check=False)
    assert run["S"][-1] == pytest.approx(float(Fraction(witness["S_1"].rstrip("…"))))


def to_z3(expr):
    if expr.is_Symbol or expr.is_Rational:
        return z3.Real(expr.name) if expr.is_Symbol else z3.Q(expr.p, expr.q)
    if expr.is_Pow:
        power = z3.Product([to_z3(expr.base)] * abs(int(expr.exp)))
        return power if expr.exp > 0 else 1 / power
    return (z3.Sum if expr.is_Add else z3.Product)(list(map(to_z3, expr.args)))


def holds(relation):
    gap = to_z3(relation.gap)
    return gap == 0 if relation.sign == "==" else gap > 0 if relation.is_strict else gap >= 0


def answer(*assertions):
    solver = z3.Tactic("qfnra-nlsat").solver()
    solver.set("timeout", 60_000)
    solver.add(*assertions)
    return solver.check()


@pytest.mark.parametrize("method", [None, "ssprk33"])
def test_z3_confirms_every_polynomial_obligation(method):
    findings = verify(method, FALSE[1:] if method else ())
    obligations = (
        step.obligation for finding in findings for step in finding._judgement.argument.steps
    )
    claims = list(dict.fromkeys(each for each in obligations if isinstance(each, Claim)))
    assert len(claims) >= 10
    for claim in claims:
        given = list(map(holds, claim.given))
        assert answer(*given) == z3.sat, f"the hypotheses of {claim} contradict each other"
        assert all(answer(*given, to_z3(divisor) == 0) == z3.unsat for divisor in claim.divisors)
        for conclusion in claim.shows:
            assert answer(*given, z3.Not(holds(conclusion))) == z3.unsat, conclusion


@pytest.mark.parametrize("seed", range(25))
def test_the_lemmas_hold_on_exact_runs_of_random_methods(seed):
    generator = random.Random(seed)
    stages = generator.randint(1, 5)
    alpha = [[Fraction(0)] * stages]
    for i in range(1, stages + 1):
        parts = [generator.randint(j == i - 1, 4) for j in range(i)]
        alpha.append(
            [Fraction(x, sum(parts) + i % 2) for x in parts] + [Fraction(0)] * (stages - i)
        )
    unscaled = ConvexForm(Fraction(1), tuple(map(tuple, alpha))).tableau
    method = symseir.Method(
        sympy.Matrix(unscaled.a) / sum(unscaled.b), sympy.Matrix(unscaled.b) / sum(unscaled.b)
    )
    found, tableau = symseir.recurrences(method), runge_kutta_of(method).tableau
    c, z = rational(runge_kutta_of(method).convex.r), sympy.Rational(generator.randint(0, 6), 6)
    start, top, tau = 3, 2, sympy.Rational(7, 5)
    births = [sympy.Rational(generator.randint(0, 10), 10) * top for _ in range(tableau.stages)]
    for mu in (z * c / tau, 0):
        totals = []
        for row in (*tableau.a, tableau.b):
            totals.append(
                start
                + tau * sum(a * (p - mu * n) for a, p, n in zip(row, births, totals, strict=False))
            )
        for i, total in enumerate(totals):
            a, b = (poly[i].xreplace({found.z: tau * mu / c}) for poly in (found.A, found.B))
            assert 0 <= total <= a * start + tau / c * top * b
            assert 0 <= a <= 1
            assert tau * mu / c * b == 1 - a
            assert mu or total == start + tau / c * found.gamma[i, :].dot(births)
    assert {decision.verdict for decision in found.lemmas.values()} == {Verdict.PROVED}


@pytest.mark.parametrize(
    ("incidence", "verdicts"),
    [
        ("x", "pppp"),
        ("2*x/(1 + 3*x^2)", "pppp"),
        ("0.0115*x*exp(-0.001*x)", "pppp"),
        ("1 - exp(-I)", "pppp"),
        ("0.0115*exp(-0.001*x)", "prrp"),
        ("x^2", "pprp"),
        ("sqrt(x)", "pprr"),
        ("x*(1 - x/1e9)", "rprp"),
        ("x*((x - 3)^2 - 1e-12)/(1 + x^2)", "rpup"),
        ("piecewise(x, x < 1, 0)", "pppu"),
        ("x/(1 - x)", "rpuu"),
        ("x*(piecewise(3, x > 1, 1) - piecewise(0, x > 1, 1))", "pppu"),
        ("x*(x - 1)/(x - 1)", "upuu"),
    ],
)
def test_incidences(incidence, verdicts):
    assert (
        "".join(str(decision.verdict)[0] for decision in check_incidence(incidence).values())
        == verdicts
    )
