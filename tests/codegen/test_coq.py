"""A model's theorem for Coq. The tests that are marked long run Coq on it."""

import re
import subprocess

import pytest

import symseir
from symseir import GuaranteeError, InputError
from symseir.codegen.emitter import emit_coq
from symseir.models.model_files import bundled_models
from tests.support import DATA, HOSTILE, ROOT, SIR, bound_of, corpus, model_of, program

NOT_TRANSLATED = {
    "transit_lgamma": "the function lgamma",
}


POSES = "Theorem t : False.\nexact Logic.Classical_Prop.y. Qed."
TRUE = "Theorem t : True.\nexact I. Qed.\n"
LOOP = "Module M.\nUnset Guard Checking.\nDefinition f := fix f (n : nat) : False := f n.\nEnd M.\n"
INLINES = """Module Type T. Parameter Inline f : nat -> False. End T.
Module F (X : T). Definition g := X.f 0. End F.
Module N := F M.
Theorem t : False. exact N.g. Qed."""


def source_of(model, method="ssprk33"):
    return emit_coq(bound_of(model, method).theorem, "model/method.v")


def part(source, module):
    return re.search(f"^Module {module}.$.*?^End {module}.$", source, re.M | re.S)[0]


def decay(rate, **more):
    return model_of({"x": 1, "y": 2}, flows={"x -> y": rate}, **more)


def prey(**more):
    return model_of({"x": 1, "y": 1}, flows={"-> x": "x + 1", "y ->": "x*y"}, t_end=5, **more)


def test_the_statement_can_be_compared_with_the_model_file():
    source = source_of("sir", "ssprk104")
    assert source.count("Definition max_step") == 1
    assert "Admitted" not in source
    for line in (
        "Definition S_to_I u := beta u * I u * S u / (I u + R u + S u).",
        "(* I' = *) S_to_I u - I_to_R u;",
        "all_of [0.2 <= beta u; beta u <= 0.5; 0.05 <= gamma u;",
        "[1/15; 1/15; 1/15; 1/15; 1/15; 1/6];",
        "1000 <= S u + I u + R u].",
        "Definition max_step := 12.",
    ):
        assert line in part(source, "Model")


@pytest.mark.parametrize(
    ("model", "method", "rule"),
    [
        ("sir", "mprk22", "Patankar"),
        (decay("x*erf(y)"), "euler", "the function erf"),
        (decay("x*(1 - exp(-t))/t"), "euler", "the limit of a quotient"),
        (decay("x*(y/3)^101"), "euler", "a whole power above 100"),
        (
            prey(events=[{"at": 1, "move": {"-> x": 1}}]),
            "euler",
            "grows exponentially, and by events",
        ),
        (
            decay("k*x", parameters={"k": 1}, events=[{"at": [1, 2], "set": {"k": "2*k"}}]),
            "euler",
            "an event that sets k from a value that events change",
        ),
    ],
)
def test_a_rule_without_a_translation_is_refused_by_name(model, method, rule, tmp_path):
    with pytest.raises(InputError, match=f"no translation to Coq of .*{rule}"):
        symseir.generate(model, method, out=tmp_path, targets="coq")
    assert not list(tmp_path.iterdir())


def test_only_a_proved_step_has_a_theorem(cli, tmp_path):
    done = cli("generate", "sir", "--target", "coq")
    assert [path.name for path in tmp_path.rglob("*.v")] == ["ssprk104.v"]
    assert "symseir check generated/sir/ssprk104.v" in " ".join(done.out.split())
    with pytest.raises(GuaranteeError, match="no theorem for Coq"):
        symseir.generate("sir", "rk4", out=tmp_path, targets="coq")


def test_without_coq_the_command_says_how_to_get_it(cli, monkeypatch, write):
    monkeypatch.setenv("PATH", "")
    done = cli("check", ROOT / "generated" / "paper" / "ssprk33.v")
    assert (done.status, "apt install coq libcoq-interval" in done.err) == (2, True)
    assert "states no Theorem" in cli("check", write("empty.v", "")).err


@pytest.fixture(scope="session")
def library(tmp_path_factory):
    """Compiled once, since all files have the same parts 1 and 3."""
    program("coqc")
    folder, source = tmp_path_factory.mktemp("coq"), source_of("sir")
    text = source[: source.index("Module Model.")] + part(source, "Checker") + "\n"
    (folder / "Library.v").write_text(text, "utf-8")
    subprocess.run(["coqc", "-q", "Library.v"], cwd=folder, check=True)
    return folder


@pytest.fixture
def complaint(library):
    """What Coq has against a file's own parts."""

    def complaint(source):
        head = "Require Import QArith List Reals Library. Import ListNotations. Open Scope R_scope."
        own = [head, part(source, "Model"), source.partition("End Checker.")[2]]
        (library / "Own.v").write_text("\n".join(own), "utf-8")
        done = subprocess.run(["coqc", "-q", "Own.v"], cwd=library, capture_output=True, text=True)
        assert bool(done.returncode) == ("Error" in done.stderr)
        return done.stderr if done.returncode else None

    return complaint


@pytest.mark.long
@pytest.mark.parametrize("name", bundled_models())
def test_coq_accepts_each_bundled_model(name, complaint):
    method = symseir.load_model(name).methods[0]
    assert complaint(source_of(name, method)) is None


@pytest.mark.long
def test_coq_accepts_the_models_that_people_write(complaint):
    accepted = 0
    for path in sorted(corpus("SYMSEIR_CASE_CORPUS").rglob("*.toml")):
        bound = bound_of(path, "ssprk33")
        if path.stem in NOT_TRANSLATED:
            with pytest.raises(InputError, match=NOT_TRANSLATED[path.stem]):
                emit_coq(bound.theorem, "x.v")
        elif bound.max_step:
            assert complaint(emit_coq(bound.theorem, "x.v")) is None, path.stem
            accepted += 1
    assert accepted >= 57


WAVE = {"beta": {"times": [0, 5, 9], "values": [0.1, 0.4, 0.2]}}
ODD_NAMES = {"in": 1, "u": 2, "β": 3, "beta": 4, "Leaf": 5, "max_step": 6, "Known": 7}
ODD_NAMES |= dict.fromkeys(("starts_at", "slope_at", "jumps_at", "windows_of", "Q"), 1)


@pytest.mark.long
@pytest.mark.parametrize(
    ("model", "method"),
    [
        (decay("x*y"), "ssprk53"),
        (prey(), "ssprk104"),
        (prey(), "ssprk54"),
        (decay("x*y"), ([[], [2]], ["3/4", "1/4"])),  # a stage beyond the step
        (model_of({"x": 1}, flows={"-> x": 1}), "euler"),  # any step will do
        (model_of({"x": 1, "y": 2}, {"x": "y - 2*x*y", "y": "x*y - y"}), "euler"),
        (decay("tanh(x)*(2 + sin(7*t))"), "euler"),
        (decay("x*max(y - 1, 0)*min(y, 2)/(1 + y)^2"), "euler"),
        (decay("sqrt(x^3*y)*log(1 + y)"), "euler"),
        (decay("k*x*(1 + floor(y))", parameters={"k": "log(2)/pi"}), "euler"),
        (decay("x*abs(t - 3)*piecewise(1, mod(t, 7) < 5, 1/2)", t_end=20), "euler"),
        (decay("x*y/(x + y + 1 + sin(t))", t_end=20), "euler"),
        (decay("beta*x*y", series=WAVE, t_end=9), "ssprk33"),
        (decay("x*y", ranges={"x": [1, 4]}), "euler"),
        (decay("k*x", parameters={"k": 1}, events=[{"when": "y > 2.5", "set": {"k": 3}}]), "euler"),
        (decay("x*y", events=[{"at": [1, 2], "move": {"-> x": 5, "y ->": "y/2"}}]), "euler"),
        (model_of(ODD_NAMES, flows={"in -> u": "in*β*beta*Leaf*max_step*Known"}), "euler"),
        (
            decay(
                "x", name=HOSTILE + " *) (*", events=[{"name": '*) " (*', "at": 1, "set": {"x": 0}}]
            ),
            "euler",
        ),
        (DATA / "models" / "campaign.toml", "euler"),
        (DATA / "models" / "capped_doses.toml", "euler"),
    ],
)
def test_coq_accepts_each_kind_of_model(model, method, complaint):
    assert complaint(source_of(model, method)) is None


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("sir", "max_step := 2.", "max_step := 2.000001."),
        ("sir", r"(max_step|longest_step) := 2\b", r"\1 := 3"),
        ("sir", r"(beta u <= |\(beta', )0\.5", r"\g<1>0.5001"),
        ("sir", r"S u \+ I u \+ R u <= 1000;", "S u + I u + R u <= 999;"),
        ("sir", r"\[990; 10", "[991; 10"),
        ("sir", r"\[1/6; 1/6; 2/3\]", "[-1/6; 1/2; 2/3]"),
        ("sir", r"(I_to_R u :=)", r"\1 2 *"),
        ("sir", r"(I_to_R( u|') :=)", r"\1 1 +"),
        ("seir_holling", r"(c1'? := )1\.5", r"\g<1>1.500000001"),
        ("seir_linear", r"(kappa'? := 0\.05)", r"\g<1>000001"),
        ("vaccination", r"(uptake'? := 0\.05)", r"\g<1>000001"),
        (prey(), r"Between 0 5\b", "Between 0 5.001"),
        (prey(), r"(into_x( u|') :=) (.*)\.", r"\1 1.001 * (\3)."),
        ("vaccination", r"Between 0 30\b", "Between 0 31"),
        ("age_vaccination", r"(coverage_0_4'? := )0\.4", r"\g<1>1.01"),
        ("age_vaccination", r"(births'? := 33)", r"\1.001"),
        ("age_vaccination", "Between 0 1825", "Between 0 1826"),
    ],
)
def test_coq_rejects_a_statement_that_the_certificate_does_not_prove(name, old, new, complaint):
    changed, count = re.subn(old, new, source_of(name))
    assert count
    assert "Syntax error" not in complaint(changed)


@pytest.mark.long
def test_the_committed_example_stands_alone_and_a_longer_step_fails(cli):
    program("coqc")
    found = cli("check", ROOT / "generated" / "paper" / "ssprk33.v", "--json").json
    names = [statement.split()[0] for statement in found["statement"]]
    assert found["accepted"]
    assert names == ["stays_in_region", "max_step_is_sharp", "a_longer_step_leaves_the_region"]
    assert "0 < h <= max_step" in found["statement"][0]
    assert all(axiom.startswith(("Coq.", "Stdlib.", "Corelib.")) for axiom in found["axioms"])


@pytest.mark.long
def test_a_generated_file_is_checked_as_people_save_it(cli, write, tmp_path):
    program("coqc")
    cli("generate", write("my model.toml", SIR), "-m", "euler", "--target", "coq")
    (path,) = tmp_path.rglob("*.v")
    done = cli(
        "check", write("2 copy.V", path.read_text("utf-8").replace("\n", "\r\n").encode("utf-16"))
    )
    assert (done.status, done.out[:8]) == (0, "Accepted")


@pytest.mark.long
@pytest.mark.parametrize(
    ("source", "said"),
    [
        ("Theorem t : False.\nAdmitted.", "it assumes t"),
        ("Axiom classic : False.\nTheorem t : False.\nexact classic. Qed.", "it assumes classic"),
        (
            "Require Coq.Compat.AdmitAxiom.\nTheorem t : False.\n"
            "exact AdmitAxiom.proof_admitted. Qed.",
            "proof_admitted",
        ),
        (
            "Unset Guard Checking.\nFixpoint loop (n : nat) : False := loop n.\n"
            "Theorem t : False.\nexact (loop 0). Qed.",
            "an unchecked step",
        ),
        (f"Require Import Side.\n{INLINES}", "line 2 of Side.v could hide an unchecked step"),
        (LOOP.replace("Guard ", "Guard (* *) ") + INLINES, "line 2 of bad.v could hide"),
        (f'Load "Side.v".\n{INLINES}', "line 1 of bad.v could hide"),
        (f"{TRUE}Theorem my_subproof : False.\nAdmitted.", "it assumes my_subproof"),
        (f'{TRUE}Add Search Blacklist "other".\nLemma other : False.\nAdmitted.', "could hide"),
        ("Theorem t : 1 = 2.\nreflexivity. Qed.", '"bad.v", line 2'),
        ("Theorem t : False.\nAbort.", "it proves no theorem"),
        (f"{TRUE}Lemma other : False.\nAdmitted.", "it assumes other"),
        (f"{TRUE}#[local] Theorem other : False.\nAdmitted.", "it assumes other"),
        (f"{TRUE}Module M.\nTheorem other : False.\nAdmitted.\nEnd M.", "it assumes M.other"),
        (f"Require Import Stdlib.\n{POSES}", "assumes"),
        (f"Require Import Coq.\n{POSES}", "REJECTED"),  # Rocq 9 reads this as Stdlib
    ],
)
def test_nothing_may_be_admitted(source, said, cli, write):
    program("coqc")
    inside = "Module Classical_Prop. Axiom y : False. End Classical_Prop."
    for library in ("Coq.v", "Stdlib.v"):
        write(library, f"Module Logic. {inside} End Logic.\n")
    write("Side.v", LOOP)
    done = cli("check", write("bad.v", source + "\n"))
    assert (done.status, done.out[:8]) == (1, "REJECTED")
    assert said in done.out


@pytest.mark.long
def test_a_theorem_is_shown_as_it_is(cli, write):
    program("coqc")
    source = """(* Loading. Viral Load falls. Theorem 2 of the paper, and an
        Example of use *)
        Definition p (n : nat) := True.
        Notation "0 = 1" := (p 0) (only printing, at level 70).
        Theorem b : p 0.
        Proof. exact I. Qed.
    """
    assert cli("check", write("fine.v", source), "--json").json["statement"] == ["b : p 0"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("source", "shown"),
    [
        ("Definition False := True. Theorem t : False.", "Checked.False"),
        (
            "Module Model. Definition p := True. End Model. Definition p := False. "
            "Theorem t : Model.p.",
            "Checked.Model.p",
        ),
        (
            "Definition p := True. Theorem t : forall p : Prop, p -> Checked.p.",
            "forall p : Prop, p -> Checked.p",
        ),
        (
            "Global Set Printing Depth 4. Theorem t : False /\\ False -> True /\\ True.",
            "False /\\ False -> True /\\ True",
        ),
    ],
)
def test_a_statement_cannot_be_taken_for_another(source, shown, cli, write):
    program("coqc")
    found = cli("check", write("fine.v", f"{source} repeat split. Qed.\n"), "--json").json
    assert found["statement"] == [f"t : {shown}"]
