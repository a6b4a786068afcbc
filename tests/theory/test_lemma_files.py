"""Users' own lemmas: the verdicts, what is said of them, and the slips that are refused."""

import json
import pickle
import subprocess
from fractions import Fraction

import pytest
import sympy

import symseir
from symseir import InputError, Verdict, verify
from tests.support import DATA, HOSTILE, SAVED_AS, corpus, model_of, program
from tests.theory.test_derive import theory

LITERATURE = DATA / "lemmas" / "literature.toml"
UNIT = "0 <= z <= 1"
A, B = "v + (1 - z)*sum(A)", "1 - v + (1 - z)*sum(B)"


def one(method=None, model=None, **keys):
    file = {"lemma": [{"id": "mine", **keys}]} | ({"model": model} if model else {})
    return verify(file, method=method).to_json()["claims"][0]


def require_the_verdicts_in_the_ids(path, cli):
    claims = cli("verify", path, "--json", "--certificate", "c.json").json["claims"]
    for each in claims:
        assert each["verdict"] == ("proved" if each["id"].endswith("-true") else "refuted"), each
        assert bool(each["witness"]) == each["id"].endswith("-false")
    printed = cli("check", "c.json")
    assert printed.status == 0
    assert all(f"{each['id']!r} is {each['id'].split('-')[-1]}." in printed.out for each in claims)


@pytest.mark.parametrize("name", ["inequalities", "steps", "stages", "model"])
def test_the_examples_of_each_kind(name, cli):
    (path,) = (corpus("SYMSEIR_CASE_CORPUS").parent / "lemmas").glob(f"{name}*.toml")
    require_the_verdicts_in_the_ids(path, cli)


def test_lemmas_from_the_literature(cli):
    require_the_verdicts_in_the_ids(LITERATURE, cli)


def test_new_starts_a_file_whose_lemmas_are_proved(cli):
    assert cli("new", "--lemmas").status == 0
    result = cli("verify", "lemmas.toml")
    assert (result.status, result.out.count("is proved")) == (0, 4)
    assert "Proof." in cli("verify", "lemmas.toml", "ceiling").out


@pytest.mark.parametrize(
    "keys",
    [
        {"first": {"s": 0}, "next": {"s": "s + n + 1"}, "shows": "s = n*(n + 1)/2"},
        {
            "given": "q != 1",
            "first": {"s": 1},
            "next": {"s": "q*s + 1"},
            "shows": "s = (1 - q^(n + 1))/(1 - q)",
        },
        {"given": UNIT, "first": {"x": 1}, "next": {"x": "(1 - z)*x"}, "shows": "x <= exp(-n*z)"},
        {"given": UNIT, "stage": {"A": A}, "shows": "A >= v"},
        {"given": "0 <= z <= 2", "stage": {"A": A}, "shows": "A^2 <= 1"},
        {"given": UNIT, "stage": {"A": A, "D": "1 - A"}, "shows": "D >= 0"},
        {"stage": {"X": "sum(X + 1)", "Q": "sum(Q + 2*X + 1)"}, "shows": "X^2 <= Q"},
        {"first": {"x": 1}, "next": {"x": "2*x"}, "shows": "x = 2^n"},
        {"given": "a, b > 0", "shows": "1 - exp(-a*b) < a*b"},
        {"given": ["x > 0", "x != 1"], "shows": "log(x) < x - 1"},
        {"shows": "1 + z + z^2/2 + z^3/6 + z^4/24 > 0"},
        {"given": ["a, b > 0", "R0 = a/b", "R0 <= 1"], "shows": "a <= b"},
        {
            "given": ["a > 0", UNIT],
            "stage": {"x": "a*v + sum(x + z)"},
            "shows": ["x > 0", "log(x) >= log(a)"],
        },
        {"shows": sympy.exp(sympy.Symbol("x")) > sympy.Symbol("x")},
    ],
)
def test_true_lemmas(keys):
    assert one(**keys)["verdict"] == "proved"


def test_a_counterexample_has_round_numbers():
    assert one(given="x >= 0", shows="exp(-x) <= 1 - x")["witness"] == {"x": "1"}
    late = one(first={"x": 0}, next={"x": "x + 1/1000"}, shows="x <= 1")["witness"]
    assert late == {"n": 1001, "x": "1001/1000"}
    assert one(given=UNIT, stage={"B": B}, shows="B <= 1")["witness"] == {
        "method": "SSPRK(10,4)",
        "stage": 3,
        "z": "0",
        "B": "2",
    }


def test_a_step_that_fails_refutes_nothing_and_shows_its_state():
    keys = {"first": {"x": 0, "y": 0}, "next": {"x": "x + y", "y": "-y"}}
    found = one(**keys, shows="x <= 1")
    x, y = (Fraction(found["fails_at"][name]) for name in "xy")
    assert (found["verdict"], found["witness"]) == ("undecided", None)
    assert x <= 1 < x + y
    assert f"x = {x}, y = {y}" in found["reason"]
    assert one(**keys, shows=["x <= 1", "y = 0"])["verdict"] == "proved"


def test_a_true_claim_that_is_not_convex_is_undecided():
    found = one(given="a^2 >= 4", stage={"X": "a*v + sum(X)"}, shows="X^2 >= 4")
    assert (found["verdict"], "not convex" in found["reason"]) == ("undecided", True)
    assert "linear in v" in one(stage={"X": "v*sum(X)"}, shows="X >= 0")["reason"]


def test_one_method_gets_its_own_verdict_and_its_polynomials():
    keys = {"given": UNIT, "stage": {"B": B}, "shows": "0 <= B <= 1"}
    found, z = one("ssprk33", **keys), sympy.Symbol("z")
    assert (found["verdict"], found["scope"]) == ("proved", "SSPRK(3,3)")
    stages = [sympy.sympify(each, {"z": z}, rational=True) for each in found["stages"]["B"]]
    assert stages == list(symseir.recurrences("ssprk33").B)
    assert one("ssprk104", **keys)["verdict"] == "refuted"
    assert one("rk4", **keys)["verdict"] == "undecided"


def test_unused_hypotheses_are_named():
    found = one(given=["x > 0", "y > 0", "y <= 1"], shows="x*y <= x")
    assert found["unused"] == ["y > 0"]


@pytest.mark.parametrize(
    ("name", "given", "keeps"),
    [
        (
            "cholera",
            ["mu*M >= Lambda", "delta*L >= xi*M", "h*max(mu + a, mu + gamma, delta) <= 1"],
            ["S + I + R <= M", "W <= L"],
        ),
        (
            "seir_abstract",
            ["alpha > 0", "K <= mu*M", "h*(mu + max(alpha*M, sigma, gamma, delta)) <= 1"],
            "S + E + I + R <= M",
        ),
    ],
)
def test_regions_of_models(name, given, keeps):
    assert one(model=theory(name), given=given, keeps=keeps)["verdict"] == "proved"
    assert one(model=theory(name), given=given[:-1], keeps=keeps)["verdict"] != "proved"


def test_a_weighted_lyapunov_function_with_standard_incidence():
    flows = {"S -> E": "beta*S*I/N", "E -> I": "sigma*E", "I -> S": "gamma*I"}
    more = {
        "parameters": dict.fromkeys(("beta", "sigma", "gamma"), 1),
        "definitions": {"N": "S + E + I"},
    }
    model = model_of({"S": 9, "E": 0, "I": 1}, None, flows, **more)
    step = "h*max(beta, sigma, gamma) <= 1"
    found = one(model=model, given=[step, "beta <= gamma"], never_rises="E + I")
    assert (found["verdict"], "E + I + S > 0" in found["hypotheses"]) == ("proved", True)
    assert one(model=model, given=step, never_rises="E + I")["verdict"] == "refuted"


def test_a_power_within_a_power_is_no_constant():
    assert one(first={"x": 1}, next={"x": "2^n*x"}, shows="x = (2^n)^n")["verdict"] == "refuted"
    assert one(first={"x": 1}, next={"x": "x"}, shows="(2^n)^n >= 2^n")["verdict"] != "refuted"


def test_no_witness_lies_where_a_stage_is_undefined():
    assert (
        one(given="z >= 0", stage={"B": "(1 - v)/z + sum(B)"}, shows="B + z > 0")["verdict"]
        == "undecided"
    )


def test_a_verdict_names_what_it_assumes_along_the_way():
    found = one(given="x >= 0", first={"x": 2}, next={"x": "x - 1"}, shows="x >= 0")
    assert found["reason"].endswith("as long as x ≥ 0")
    keys = {"given": UNIT, "stage": {"B": B}, "shows": "B <= 2"}
    assert "rounded" in one("ssprk54", **keys)["reason"]
    assert "rounded" not in one("ssprk33", **keys)["reason"]


def test_the_hypotheses_of_a_models_theorem_are_for_arguments_of_0_or_more():
    more = {"definitions": {"f(x)": "x"}, "parameters": {"a": 1, "b": 2}}
    opened = {"abstract": ["f"], "given": ["f(x) >= 0"]}
    model = model_of({"S": 1}, {"S": "f(a - b)"}, theorem=opened, **more)
    assert one(model=model, keeps="S >= 0")["verdict"] == "undecided"
    more["definitions"] = {"f(x)": "b*x/(1 + x)"}
    model = model_of({"S": 1}, {"S": "-f(S)*S"}, theorem={"given": ["f(x) <= B"]}, **more)
    assert one(model=model, given="h*B <= 1", keeps="S >= 0")["verdict"] == "proved"


def test_a_linear_lyapunov_function_of_a_bundled_model():
    given = ["kappa <= mu*M", "h*(mu + max(beta*M, sigma, gamma, delta)) <= 1", "beta*M <= mu"]
    keys = {"keeps": "S + E + I + R <= M", "never_rises": "E + I + R"}
    assert one(model="seir_linear", given=given, **keys)["verdict"] == "proved"
    assert one(model="seir", **keys)["verdict"] == "refuted"  # it has sin(t)/t


STEPS = {"first": {"x": 0}, "next": {"x": "x"}, "shows": "x >= 0"}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"show": "x >= 0"}, "Did you mean 'shows'"),
        ({"given": "x > 0"}, "say what it shows"),
        ({"shows": "x"}, "write a relation"),
        ({"shows": "sum(x) >= 0"}, "belongs in `stage`"),
        ({"shows": "x*(1 - x) <= beta(2) + beta"}, "beta is not a function"),
        ({"given": "0 <= pi", "shows": "pi > 1"}, "pi is the number"),
        ({"given": ["x > 1", "y > 0", "x*y < 0"], "shows": "x > 5"}, "cannot hold"),
        (STEPS | {"next": {"x": "x", "y": 1}}, "y is in next but not in first"),
        (STEPS | {"first": {"x": "x"}}, "x has no value yet"),
        (STEPS | {"first": "0"}, "as a table"),
        (STEPS | {"next": {"x": "sum(x)"}}, "belongs in `stage`"),
        (STEPS | {"varies": "p"}, "does not use p"),
        (STEPS | {"varies": "x"}, "has no value yet|has a recurrence"),
        (STEPS | {"given": "x >= 1"}, "cannot hold at the start"),
        (STEPS | {"given": "n <= 0"}, "first two steps"),
        (STEPS | {"stage": {"A": A}}, "does not go with stage"),
        ({"shows": "x >= 0", "varies": "x"}, "goes with first and next"),
        ({"stage": {"A": "v + A"}, "shows": "A >= 0"}, r"write sum\(A\)"),
        ({"stage": {"A": "sum(sum(A))"}, "shows": "A >= 0"}, "within a sum"),
        ({"stage": {"A": A}, "shows": "sum(A) >= 0"}, "belongs in `stage`"),
        ({"keeps": "S <= 1"}, "about a model"),
        ({"model": "sir", "never_rises": "I <= 1"}, "belongs in keeps"),
        ({"model": "sir", "given": "tau <= C", "keeps": "I <= 1"}, "write h"),
        ({"stage": {"A": A}, "shows": "A <= i"}, "one number for all stages"),
        (STEPS | {"shows": "(-1)^(n/2) >= x"}, "not a real number"),
        ({"shows": "1/(1/(x - x)) >= 0"}, "divides by zero"),
        ({"shows": "sqrt(-1)^2 <= x"}, "not real"),
        ({"given": "x^2 + y^2 < 2*x*y", "shows": "x > 5"}, "cannot hold"),
        ({"shows": "x >= 0", "model": None, "given": [5]}, "write a relation"),
    ],
)
def test_a_slip_is_an_error_that_names_the_lemma(keys, words):
    with pytest.raises(InputError, match=f"lemma 'mine'.*({words})"):
        one(**keys)


def test_slips_in_the_file_itself(cli, write):
    lemma = '[[lemma]]\nid = "a"\nshows = "x^2 >= 0"\n'
    for text, words in [
        (lemma * 2, "an earlier lemma has this id"),
        (lemma.replace("lemma", "lemmas"), "Did you mean 'lemma'"),
        (lemma.replace('id = "a"\n', ""), "lemma number 1: give it a name"),
        (lemma + 'model = "sir"', "above the first"),
        ('model = "none.toml"\n' + lemma, "cannot read"),
        ("", "from 1 to 500"),
    ]:
        result = cli("verify", write("l.toml", text))
        assert (result.status, words in result.err) == (2, True), result.err


def test_a_model_with_an_h_of_its_own_is_refused():
    with pytest.raises(InputError, match="rename"):
        one(model=model_of({"x": 1}, {"x": "-h*x"}, parameters={"h": 1}), keeps="x <= 1")


@pytest.mark.parametrize("saved", SAVED_AS)
def test_files_as_people_save_them(saved, tmp_path):
    text = '[[lemma]]\nid = "β"\ngiven = "β ≥ 0"\nshows = "2·β − β ≥ 0"\n'
    (tmp_path / "l.toml").write_bytes(SAVED_AS[saved](text))
    assert verify(tmp_path / "l.toml")["β"].verdict is Verdict.PROVED


def test_a_result_pickles_and_shows_itself():
    found = pickle.loads(pickle.dumps(verify(LITERATURE, ["harten-true"])))
    assert found.to_json()["claims"][0]["verdict"] == "proved"
    assert "Proof." in found["harten-true"]._repr_html_()


def test_no_altered_certificate_is_accepted(cli, write):
    keys = {"given": UNIT, "stage": {"A": A, "B": B}}
    lemmas = [{"id": "a", "shows": "0 <= A <= 1", **keys}, {"id": "b", "shows": "B <= 1", **keys}]
    text = verify({"lemma": lemmas}).certificate
    for kind, key, value in [
        ("true", "given", [[">=", "z", "0"]]),
        ("true", "first", ["2", "0"]),
        ("true", "shows", [[">", "A", "0"]]),
        ("true", "varies", ["A"]),
        ("false", "given", [[">", "z", "1"]]),
        ("false", "shows", [[">=", "2", "B"]]),
        ("false", "is_over_stages", False),
    ]:
        data = json.loads(text)
        data["statement"][kind][0][key] = value
        assert cli("check", write("c.json", json.dumps(data))).status == 1


def test_the_pages_compile_and_keep_text_as_text(tmp_path):
    lemmas = [
        {
            "id": HOSTILE,
            "title": HOSTILE,
            "given": "0 <= z <= 2",
            "stage": {"A": A},
            "shows": "A^2 <= 1",
        }
    ]
    found = verify({"lemma": lemmas}, method="ssprk33")
    assert (
        "<script>" not in found.write(tmp_path / "l.html").read_text("utf-8").partition("<body")[2]
    )
    for each in (found, verify(LITERATURE)):
        each.write(tmp_path / "l.tex")
        command = [program("pdflatex"), "-interaction=batchmode", "-halt-on-error", "l.tex"]
        assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0
