"""Theorems with symbols as files: for a referee, and for Coq."""

import re
import subprocess

import pytest

import symseir
from symseir.api.model import source_of
from symseir.report.document import Equations
from symseir.report.notation import GREEK as NAMES
from symseir.report.notation import greek_letter
from symseir.report.theory.theorem_pages import TheoremPage
from symseir.theory.invariance.derivation import derive
from tests.support import HOSTILE, model_of, program
from tests.theory.exact import value
from tests.theory.test_derive import ANSWERS, theory
from tests.theory.test_stored_theorems import GROWING

GREEK = {greek_letter(name): name for name in NAMES}


def as_typed(text):
    text = re.sub("|".join(GREEK), lambda found: GREEK[found[0]], text)
    return re.sub(r"(\w+)'", r"\1_slope", text.replace("·", "*").replace("−", "-"))


@pytest.mark.parametrize(
    "name", ["host_vector", "within_host", "leaky_vaccine", "steep_logistic", "seair", "cholera"]
)
def test_each_printed_euler_step_is_an_identity(name):
    page = TheoremPage(derive(source_of(theory(name))))
    equations, steps = (
        block.lines
        for block in page.document()
        if isinstance(block, Equations) and "Δt" not in block.lines[0].text
    )
    lines = [as_typed(line.text).split(" = ") for line in (*equations, *steps)]
    words = sorted(set(re.findall(r"[A-Za-z]\w*", str(lines))) - {"min", "max"})
    names = {word: value(f"{k + 2}/7", {}) for k, word in enumerate(words)}
    totals = {n.name: str(total) for total, n in page.letters.totals.items()}
    names |= {n: value(total, names) for n, total in totals.items()}
    names |= {left: value(right, names) for left, right in lines[: len(equations)]}
    names |= {
        f"{n}_slope": value(re.sub(r"\w+", r"\g<0>_slope", total), names)
        for n, total in totals.items()
    }
    for left, right in lines[len(equations) :]:
        assert value(left, names) == value(right, names), left


@pytest.mark.parametrize("model", ["seir_abstract", "seair", "within_host", GROWING])
def test_the_latex_fills_one_page_within_the_margins(model, tmp_path):
    symseir.derive(theory(model) if isinstance(model, str) else model).write(tmp_path / "t.tex")
    command = [program("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "t.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "(1 page" in log
    assert "Overfull" not in log
    assert "Shu and S. Osher" in (tmp_path / "t.tex").read_text("utf-8")


def test_each_lemma_has_its_reason(tmp_path):
    text = symseir.derive(theory("seir_abstract")).write(tmp_path / "t.md").read_text("utf-8")
    assert r"$f(I) \le \alpha I$" in text.split("by hypothesis")[0].split("Proof")[1]
    assert r"$I \le M$ in the region" in text
    assert r"$K \le \mu M$ by definition" in text


@pytest.mark.parametrize("ending", [".md", ".html", ".tex", ".v"])
def test_a_users_text_stays_text(ending, tmp_path):
    model = model_of({"x": 1}, {"x": "-k*x"}, parameters={"k": 1}, name=HOSTILE + "*) Axiom")
    text = symseir.derive(model).write(tmp_path / f"t{ending}").read_text("utf-8")
    assert {".md": "<script", ".html": "<script", ".tex": r"\input{", ".v": "*) Axiom"}[
        ending
    ] not in text


def test_another_ending_is_refused_before_the_work(cli):
    result = cli("derive", "sir", "--out", "t.pdf")
    assert (result.status, result.out) == (2, "")
    assert ".html, .tex, .md or .v" in result.err


def test_the_report_and_derivation_md_hold_the_theorem(tmp_path):
    files = symseir.generate("sir", ["euler"], out=tmp_path).files
    report = symseir.write_report("sir", tmp_path / "r.md", ["euler"]).read_text("utf-8")
    for text in (files["sir/derivation.md"], report):
        assert r"\frac{1}{\max(\beta, \gamma)}" in text
        assert "**Proof.**" in text


@pytest.mark.parametrize(
    "model",
    [
        "seir_abstract",
        *(
            pytest.param(m, marks=pytest.mark.long)
            for m in [*ANSWERS, GROWING]
            if m != "seir_abstract"
        ),
    ],
)
def test_coq_accepts_it(model, cli):
    program("coqc")
    symseir.derive(theory(model) if isinstance(model, str) else model).write("t.v")
    result = cli("check", "t.v")
    assert result.status == 0, result.out
    assert "stays_in_region : forall" in result.out


@pytest.mark.long
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("τ <= C * /", "τ <= 2 * C * /"),
        ("  0 < beta ->", "  True ->"),
        ("R <= M])", "R <= M / 2])"),
    ],
)
def test_coq_rejects_a_stronger_theorem(old, new, cli):
    program("coqc")
    path = symseir.derive(theory("sir_births")).write("t.v")
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")
    assert cli("check", "t.v").status == 1


def test_what_coq_lacks_is_named(tmp_path):
    with pytest.raises(symseir.InputError, match="no translation to Coq of a bound by subdivision"):
        symseir.derive("seir").write(tmp_path / "t.v")


def test_different_names_look_different_and_each_is_defined(tmp_path):
    model = model_of(
        {"S": 9, "I": 1},
        {"S": "I0 - lam*S - e*S", "I": "lam*S - e*I*exp(-t)"},
        parameters={"I0": 2, "e": 1},
        definitions={"lam": "I/N", "N": "S + I"},
    )
    text = symseir.derive(model).write(tmp_path / "t.md").read_text("utf-8")
    for part in (r"\text{I0}", "I_{0}", r"\exp(-t)", "$N = S + I$"):
        assert part in text.partition("Proof.")[0]


def test_a_stage_that_no_step_uses_is_not_claimed(tmp_path):
    found = symseir.derive("sir", ([[], [-5]], [1, 0]))
    assert "stages that a step uses" in found.write(tmp_path / "t.md").read_text("utf-8")


@pytest.mark.long
@pytest.mark.parametrize(
    "loss", ["0.1*x + r*x/(1 + r*x)", "piecewise(r*x, x < 2, 0.5*x)", "x*(r*x + s*y)/(x + y)"]
)
def test_coq_follows_decimals_quotients_and_cases(loss, cli):
    program("coqc")
    flows = {"x -> y": loss, "y -> x": "0.3*y"}
    symseir.derive(model_of({"x": 1, "y": 1}, None, flows, parameters={"r": 1, "s": 2})).write(
        "t.v"
    )
    assert cli("check", "t.v").status == 0
