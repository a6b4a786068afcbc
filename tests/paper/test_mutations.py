"""Falsified variants of the paper's claims. Not one may be proved."""

from dataclasses import replace

import pytest
import sympy

from symseir import Verdict
from symseir.models.reader.builder import build_system
from symseir.paper.euler import A_PRIORI
from symseir.paper.setting import Setting, abstract_model
from symseir.paper.statements import At, Holds, Recruitment, Summable, Tends
from symseir.paper.verification import STATEMENTS, Judge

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


def verdict_of(claim):
    return Judge(SETTING, None).judge(claim).decision.verdict


def without(claim, dropped):
    own = (
        replace(c, provided=tuple(p for p in c.provided if p != dropped)) for c in claim.conclusions
    )
    kept = tuple(part for part in claim.hypotheses if part != dropped)
    return replace(claim, hypotheses=kept, conclusions=tuple(own))


def with_part(name, old, new):
    """The claim with one hypothesis, or one part of a conclusion, changed."""

    def swapped(parts):
        return parts if isinstance(parts, str) else tuple(new if p == old else p for p in parts)

    claim = STATEMENTS[name]
    own = (
        replace(c, shows=swapped(c.shows), provided=swapped(c.provided)) for c in claim.conclusions
    )
    changed = replace(claim, hypotheses=swapped(claim.hypotheses), conclusions=tuple(own))
    assert changed != claim
    return changed


HYPOTHESES = [
    pytest.param(claim, part, id=f"{claim.id} {part}")
    for claim in STATEMENTS.values()
    if not claim.refute
    for part in (*claim.hypotheses, *(p for each in claim.conclusions for p in each.provided))
]
# Deaths only lower the total, so these are true for any μ that the step allows.
NOT_NEEDED = [("theorem3a", Holds("mu = 0"))]


@pytest.mark.parametrize(("claim", "hypothesis"), HYPOTHESES)
def test_no_hypothesis_can_be_dropped(claim, hypothesis):
    is_proved = verdict_of(without(claim, hypothesis)) is Verdict.PROVED
    assert is_proved == ((claim.id, hypothesis) in NOT_NEEDED)


def test_theorem_2a_is_not_proved_for_any_step():
    assert verdict_of(replace(STATEMENTS["theorem2a"], hypotheses=())) is Verdict.UNDECIDED


@pytest.mark.parametrize(
    ("name", "old", "at", "new"),
    [
        ("theorem2a", "dt*(mu + f) <= 1", At.STEPS, "dt*(mu + f) <= 1 + 1e-30"),
        ("theorem2a", "dt*(mu + delta) <= 1", At.ONCE, "dt*(mu + delta) <= 1 + 1e-30"),
        ("theorem2a", "R >= 0", At.STEPS, "R >= 1e-30"),
        ("theorem2a", "R >= 0", At.STEPS, "R > 0"),
        ("theorem2a", "R >= 0", At.STEPS, "R*S >= R_0*S_0"),
        ("theorem1c", "E >= 0", At.TIMES, "E >= E_0"),
        ("theorem1b-bound", "N <= N_0 + K/mu", At.TIMES, "N <= K/mu"),
        ("theorem2b-bound", "dt*mu <= 1", At.ONCE, "dt*mu <= 1 + 1e-30"),
        ("theorem2b-mu0", "N <= N_0 + K*t", At.STEPS, "N <= N_0 + (1 - 1e-30)*K*t"),
        ("remark2", "dt*(mu + f) <= 1", At.STEPS, "dt*(mu + f) <= 1 - 1e-30"),
        ("lemma1-a-range", "0 <= z <= 1", At.ONCE, "0 <= z <= 1 + 1e-30"),
        ("lemma1-a-range", "0 <= A_i <= 1", At.STAGES, "1e-30 <= A_i <= 1"),
        ("lemma1-estimate", "0 <= z <= 1", At.ONCE, "0 <= z <= 1 + 1e-30"),
        ("lemma1-b-range-corrected", "0 <= B_i <= C*c_i", At.STAGES, "0 <= B_i <= c_i"),
        ("lemma2", "z*B_i = 1 - A_i", At.STAGES, "z*B_i = 1 - A_i + 1e-30"),
        ("lemma3", "N_i = N + tau/C*W_i", At.STAGES, "N_i = N + tau*W_i"),
        ("lemma3-gamma-range", "0 <= gamma_ij <= 1", At.STAGES, "0 <= gamma_ij <= 1 - 1e-30"),
        ("theorem3a", "tau/C*(mu + B) <= 1", At.ONCE, "tau/C*B <= 1"),
        ("theorem3b-bound", "tau/C*mu <= 1", At.ONCE, "tau/C*mu <= 1 + 1e-30"),
    ],
)
def test_a_changed_relation(name, old, at, new):
    assert verdict_of(with_part(name, Holds(old, at), Holds(new, at))) is Verdict.UNDECIDED


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("theorem2a", Holds("S >= 0", At.STEPS), Holds("S >= 0", At.TIMES)),
        ("theorem2b-limit", Tends("N", "P/mu", At.STEPS), Tends("N", "P/mu + 1e-30", At.STEPS)),
        ("theorem2b-limit", Tends("Pi", "P", At.STEPS), Tends("Pi", "P", At.EVEN_STEPS)),
        ("theorem1b-limit-corrected", Tends("Pi", "P", At.TIMES), Tends("Pi", "P", At.STEPS)),
        ("theorem3b-limit-corrected", Tends("Pi", "P", At.STAGES), Tends("Pi", "P", At.STEPS)),
        ("theorem3b-mu0-limits", Summable("Pi", At.STAGES), Summable("Pi", At.STEPS)),
        ("remark3", Tends("N", "4/3", At.EVEN_STEPS), Tends("N", "4/3", At.STEPS)),
        ("remark3", Recruitment("1 - cos(2*pi*t)"), Recruitment("1 - cos(pi*t)")),
        ("remark2", A_PRIORI, replace(A_PRIORI, within="0 <= I <= N_0")),
    ],
    ids=str,
)
def test_a_changed_limit_or_place(name, old, new):
    assert verdict_of(with_part(name, old, new)) is Verdict.UNDECIDED


@pytest.mark.parametrize("name", [name for name, claim in STATEMENTS.items() if claim.refute])
def test_no_counterexample_refutes_the_corrected_statement(name):
    corrected = replace(STATEMENTS[f"{name}-corrected"], refute=STATEMENTS[name].refute)
    assert verdict_of(corrected) is Verdict.PROVED


@pytest.mark.parametrize(
    ("name", "hypothesis"),
    [
        ("theorem1b-limit", Holds("mu > 1")),
        ("lemma1-b-range", Holds("z = 1")),
        ("theorem3a-stepwise", Holds("gamma = 0")),
        ("theorem3a-stepwise", Holds("I >= 1/10", At.STEPS)),
        ("theorem3b-limit", Holds("K <= 1")),
        ("theorem3b-mu0-bound", Holds("C <= 1")),
    ],
    ids=str,
)
def test_a_counterexample_must_meet_a_further_hypothesis(name, hypothesis):
    claim = replace(STATEMENTS[name], hypotheses=(*STATEMENTS[name].hypotheses, hypothesis))
    assert verdict_of(claim) is not Verdict.REFUTED


def test_a_counterexample_for_another_model_refutes_nothing():
    setting = with_flow("-> E", "1")
    assert Judge(setting, None).judgement("theorem1b-limit").decision.verdict is Verdict.UNDECIDED


def restated(name, *hypotheses, shows=None, keeps_the_rest=True):
    claim = STATEMENTS[name]
    first = replace(claim.conclusions[0], shows=(shows,)) if shows else claim.conclusions[0]
    kept = claim.hypotheses if keeps_the_rest else claim.hypotheses[:-1]
    return replace(claim, hypotheses=(*kept, *hypotheses), conclusions=(first,))


def at_steps(relation):
    return Holds(relation, At.STEPS)


def at_every_other_step(relation):
    return Holds(relation, At.EVEN_STEPS), Holds(relation, At.ODD_STEPS)


@pytest.mark.parametrize(
    "claim",
    [
        # Π changes, so it cannot stand in a bound or in a limit.
        restated("theorem2b-bound", shows=at_steps("N <= N_0 + Pi/mu")),
        restated("theorem3b-mu0-bound-corrected", shows=at_steps("N = N_0 + Pi*t")),
        restated(
            "theorem1b-limit-corrected",
            Tends("Pi - Pi", "0", At.TIMES),
            shows=Tends("N", "Pi/mu", At.TIMES),
            keeps_the_rest=False,
        ),
        # A limit says nothing of the first steps.
        restated(
            "theorem2a",
            Tends("f", "0", At.STEPS),
            Holds("dt*mu <= 1/2"),
            Holds("dt*epsilon <= 1/2"),
            keeps_the_rest=False,
        ),
        # The counterexample does not meet these, or cannot be held against them.
        restated("theorem3b-mu0-bound", shows=at_steps("N <= N_0 + K*n*tau")),
        restated("theorem3b-mu0-bound", at_steps("N <= N_0 + K*t/C")),
        restated("theorem3b-mu0-bound", at_steps("Pi <= 1 - t/5")),
        restated("theorem3b-mu0-bound", *at_every_other_step("Pi <= 0")),
        restated("theorem3a-stepwise", *at_every_other_step("S >= 0")),
        # These gaps are positive at every step, and yet they tend to 0.
        restated("theorem3b-limit", shows=Tends("1/(1 + t)", "0", At.STEPS)),
        restated("theorem3b-limit", shows=Tends("N/(1 + t^2)", "0", At.STEPS)),
        # What is assumed of some states is not known of the rest.
        restated("lemma1-a-range", Holds("0 <= z <= 1", within="K <= 1"), keeps_the_rest=False),
        restated(
            "lemma3",
            Holds("Pi <= 0", At.STAGES, within="t >= 5"),
            shows=Holds("N_i <= N", At.STAGES),
        ),
    ],
)
def test_a_statement_beyond_the_arguments_is_undecided(claim):
    assert verdict_of(claim) is Verdict.UNDECIDED


def test_a_lemma_serves_only_where_its_hypotheses_hold():
    claim = STATEMENTS["theorem3b-mu0-limits"]
    grows = (Holds("P > 0"), Tends("Pi - mu*N", "P", At.STEPS))
    diverges = replace(claim.conclusions[1], provided=grows)
    with_deaths = replace(claim, hypotheses=(Holds("mu > 0"),), conclusions=(diverges,))
    assert verdict_of(with_deaths) is Verdict.UNDECIDED


def test_coq_gets_no_credit_for_a_changed_statement():
    changed = restated("theorem3b-mu0-bound", shows=at_steps("N <= N_0 + 2*K*t"))
    found = Judge(SETTING, None).judge(changed)
    assert (found.decision.verdict, found.in_coq) == (Verdict.PROVED, {})
