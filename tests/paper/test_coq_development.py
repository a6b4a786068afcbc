"""derivations/coq: each of its files compiles, and assumes only what the real numbers do."""

import re

import pytest

import symseir
from symseir.statements.certificates.coqc import check_with_coq
from tests.support import ROOT, program

FOLDER = ROOT / "derivations" / "coq"
TEXTS = {path.stem: path.read_text("utf-8") for path in FOLDER.glob("*.v")}
WITH_THEOREMS = sorted(name for name, text in TEXTS.items() if re.search("Theorem |Example ", text))


def test_each_theorem_of_a_claim_is_applied_to_an_example():
    proved = [each for each in symseir.verify().to_json()["claims"] if each["verdict"] == "proved"]
    names = [name for each in proved for name in each["coq"]]
    assert len(names) == 19
    for name in names:
        applied = rf"Example {name}_applies\b.*?Proof\.\s+apply \(?{name}\b"
        assert re.search(applied, TEXTS["Applications"], re.S), name


def test_the_last_file_requires_all_the_others():
    required = {
        name for text in TEXTS.values() for name in re.findall(r"\w+", text.split("\n\n")[1])
    }
    assert TEXTS.keys() - required == {"Applications"}


@pytest.mark.long
@pytest.mark.parametrize("name", WITH_THEOREMS)
def test_coq_accepts_it(name):
    program("coqc")
    answer = check_with_coq(FOLDER / f"{name}.v")
    assert answer.complaint is None
    assert answer.axioms
    assert not any("Int63" in axiom for axiom in answer.axioms)


@pytest.mark.long
def test_a_file_is_found_by_its_path_in_a_clone_from_any_folder(cli):
    program("coqc")
    assert cli("check", "derivations/coq/Lemmas.v").out.startswith("Accepted")
