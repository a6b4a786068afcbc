"""What published SBML files leave out, or write in a way of their own."""

import math
import re
from pathlib import Path

import pytest

import symseir
from symseir import InputError
from tests.support import DATA, fault, solver_of

FILES = DATA / "faults" / "files"
ROOT, PIECES = (
    (FILES / f"{name}.xml").read_text() for name in ("cube_root", "piecewise_no_otherwise")
)
THREE = '<cn type="integer"> 3 </cn>'
TOP = """<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"
  xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true">
  <model id="top"><comp:listOfSubmodels>
    <comp:submodel comp:id="A" comp:modelRef="other"/>
  </comp:listOfSubmodels></model>
  <comp:listOfExternalModelDefinitions>
    <comp:externalModelDefinition comp:id="other" comp:source="%s" comp:modelRef="%s"/>
  </comp:listOfExternalModelDefinitions>
</sbml>"""


def test_a_local_parameter_without_a_value(cli):
    with pytest.raises(InputError, match=r"local parameter k: it has no value.*--set r_k=1"):
        symseir.load_model(FILES / "local_without_value.xml")
    assert "r_k = 2" in cli("convert", FILES / "local_without_value.xml", "--set", "r_k=2").out


@pytest.mark.parametrize("target", ["python", "c"])
def test_without_an_otherwise_a_run_stops_only_if_no_piece_holds(target, write):
    solver = solver_of(write("m.xml", PIECES.replace("<leq/>", "<lt/>")), target)
    ends = [solver.solve(1, parameters={"L": level})["A"][-1] for level in (1, -1)]
    assert ends == pytest.approx([math.exp(-1), 1])
    with pytest.raises(symseir.SymseirError):
        solver.solve(1, parameters={"L": 0})


def test_no_step_is_proved_where_no_piece_holds(write):
    model = symseir.load_model(write("m.xml", PIECES.replace("<leq/>", "<lt/>")))
    assert symseir.bound(model).max_step == 6
    assert symseir.bound(model.with_values({"L": 0})).max_step is None


@pytest.mark.parametrize("target", ["python", "c"])
@pytest.mark.parametrize("degree", [THREE, "<cn> 3.0 </cn>", "<apply><times/>%s</apply>"])
def test_an_odd_root_of_a_negative_number(degree, target, write):
    text = ROOT.replace(THREE, degree.replace("%s", "<cn> 30 </cn><ci> k </ci>"))
    assert solver_of(write("m.xml", text), target).solve(1)["S"][-1] == pytest.approx(81.873075)
    signed = write("signed.xml", text.replace("<abs/>", "<minus/>"))
    assert solver_of(signed, target).solve(1)["S"][-1] == pytest.approx(81.873075)


def test_an_even_root_of_a_negative_number(write):
    with pytest.raises(symseir.SymseirError):
        symseir.solve(write("m.xml", ROOT.replace(THREE, "<cn> 2 </cn>")), t_end=1)


def test_events_whose_order_matters_are_refused_only_if_they_meet_in_the_run(write, cli):
    text = Path(fault("two_doses_current_values")).read_text()
    clock = re.search("<csymbol.*</csymbol>", text)[0]
    text = re.sub(r"<geq/>.*?</cn>", f"<geq/>{clock}<cn> 5 </cn>", text, flags=re.DOTALL)
    path = write("m.xml", text)
    assert [cli("run", path, "--t-end", end).status for end in (4, 6)] == [0, 2]


@pytest.mark.parametrize(
    ("name", "address"),
    [
        ("my model.xml", "sub/my%20model.xml"),
        ("modèle.xml", "file:sub/mod%C3%A8le.xml"),
        ("100%25.xml", "sub/100%25.xml"),
        ("my model.xml", None),
    ],
)
def test_the_address_of_an_external_model_is_decoded(name, address, write, tmp_path):
    (tmp_path / "sub").mkdir()
    path = write(f"sub/{name}", ROOT)
    top = write("top.xml", TOP % (address or path.as_uri(), "m"))
    assert symseir.solve(top, t_end=1)["A__S"][-1] == pytest.approx(81.873075)


def test_flattening_imports_nothing_from_the_working_directory(write, tmp_path, monkeypatch):
    for module in ("libsbml", "symseir", "re", "sitecustomize"):
        write(f"{module}.py", "open('imported', 'w').close()\nraise SystemExit(9)")
    write("m.xml", ROOT)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", ".")
    assert symseir.load_model(write("top.xml", TOP % ("m.xml", "m"))).compartments[0] == "A__S"
    assert not (tmp_path / "imported").exists()


def test_an_odd_root_of_what_is_never_negative_keeps_its_proof(write):
    fourth = "<apply><power/><ci> A </ci><cn> 4 </cn></apply>"
    law = f"<apply><root/><degree>{THREE}</degree>{fourth}</apply>"
    text = re.sub(r"(?s)(<kineticLaw>\s*<math[^>]*>).*?</math>", rf"\1{law}</math>", PIECES)
    assert symseir.bound(write("m.xml", text)).max_step == 6


def test_pieces_that_leave_a_time_or_a_parameter_uncovered():
    flows = {"A ->": "A*(1 + log(piecewise(1, t < 0.5, -1)))"}
    model = symseir.Model(initial={"A": 1}, flows=flows, t_end=1)
    assert symseir.bound(model).max_step is None
    with pytest.raises(symseir.SymseirError):
        symseir.order_study(model)
    flows = {"A ->": "A*(1 + log(piecewise(1, k == 2, -1)))"}
    with pytest.raises(InputError, match="a formula of the parameters has no value"):
        symseir.solve(symseir.Model(initial={"A": 1}, flows=flows, parameters={"k": 3}))
