"""Falsified variants of the paper's claims. Not one may be proved."""

import tomllib
from dataclasses import replace

import pytest

from symseir import Verdict
from symseir.models.reader.builder import build_system
from symseir.paper.euler import A_PRIORI
from symseir.paper.lemmas import paper_lemmas
from symseir.paper.setting import Setting, abstract_model
from symseir.paper.statements import At, Holds, Recruitment, Summable, Tends
from symseir.paper.verification import STATEMENTS, Judge
from symseir.statements.lemma_files import lemma_file
from tests.support import ROOT

SETTING = Setting(build_system(abstract_model()), paper_lemmas())
LEMMAS = (ROOT / "derivations" / "lemmas" / "paper.toml").read_text("utf-8")


def with_flow(flow, rate):
    sections = abstract_model().sections
    flows = sections["flows"] | {flow: rate}
    return Setting(
        build_system(abstract_model().with_sections(sections | {"flows": flows})), SETTING.file
    )


def is_proved(setting, name):
    return Judge(setting, None).judgement(name).decision.verdict is Verdict.PROVED


@pytest.mark.parametrize(
    ("old", "new", "names"),
    [
        ("(1 - z)*sum(A_i)", "(1 + z)*sum(A_i)", "lemma1-a-range lemma2 theorem3b-limit-corrected"),
        ("+ (1 - z)*sum(A_i)", "- (1 - z)*sum(A_i)", "lemma1-a-range lemma1-estimate"),
        ("1 - v + (", "1 + v + (", "lemma2 lemma1-b-range-corrected"),
        ("(1 - z)*sum(B_i)", "(1 - z - 1e-30)*sum(B_i)", "lemma2 lemma1-estimate"),
        ("sum(W_i + Pi)", "sum(Pi - W_i)", "lemma3 theorem3b-mu0-limits"),
        ("max(gamma_ij, d)", "gamma_ij + d", "lemma3-gamma-range theorem3b-mu0-limits"),
        ("0 <= z <= 1", "0 <= z <= 1 + 1e-30", "lemma1-a-range lemma1-estimate"),
        ("0 <= A_i <= 1", "1e-30 <= A_i <= 1", "lemma1-a-range"),
        ("B_i <= C*c_i", "B_i <= c_i", "lemma1-b-range-corrected"),
        ("z*B_i = 1 - A_i", "z*B_i = 1 - A_i + 1e-30", "lemma2"),
        ('"z = 0"', '"z >= 0"', "lemma3"),
        # The lemma stays true, but is no longer the one that the theorem needs.
        ("z*B_i = 1 - A_i", "z*B_i <= 2 - A_i", "theorem3b-limit-corrected"),
    ],
)
def test_a_changed_lemma_file(old, new, names):
    assert old in LEMMAS
    file = lemma_file(tomllib.loads(LEMMAS.replace(old, new)), "changed", ROOT)
    assert not any(is_proved(replace(SETTING, file=file), name) for name in names.split())


def test_verify_and_generate_read_the_lemmas_in_derivations(cli, tmp_path):
    (tmp_path / "derivations" / "lemmas").mkdir(parents=True)
    changed = LEMMAS.replace("z*B_i = 1 - A_i", "z*B_i = 2 - A_i").replace("A_i <= 1", "A_i <= 2")
    (tmp_path / "derivations" / "lemmas" / "paper.toml").write_text(changed, "utf-8")
    claims = cli("verify", "lemma1-a-range", "lemma2", "lemma3", "--json").json["claims"]
    found = [(each["verdict"], bool(each["coq"])) for each in claims]
    assert found == [("proved", False), ("refuted", False), ("proved", True)]
    tiny = '[initial]\nx = 1\n[equations]\nx = "-x"\n'
    (tmp_path / "derivations" / "tiny.toml").write_text(tiny, "utf-8")
    (tmp_path / "derivations" / "own.toml").write_text(LEMMAS, "utf-8")  # this is no model
    assert "not settled" in cli("generate", "-m", "euler").err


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
@pytest.mark.sampled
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
        restated("theorem2b-bound", Holds("dt*mu <= 1", within="K <= 1"), keeps_the_rest=False),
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
