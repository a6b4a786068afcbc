import csv
import math
import re

import libsbml
import numpy as np
import pytest

import symseir
from symseir import InputError, Verdict
from tests.support import corpus, fault

CURATED = [249, 715, 726, 851, 874, 950, 955, 956, 958, 964, 969, 971, 979, 981, 983]


@pytest.mark.parametrize("number", CURATED)
def test_curated_models(number, write):
    path = corpus("SYMSEIR_SBML_CORPUS") / f"BIOMD0000000{number}.xml"
    model = symseir.load_model(path)
    header, *rows = csv.reader(path.with_suffix(".ref.csv").read_text().splitlines())
    run = symseir.solve(model, every=10, rtol=1e-10)
    for name, expected in list(zip(header, np.array(rows, float).T, strict=True))[1:]:
        assert np.abs(run[name] - expected).max() <= 1e-6 * np.abs(expected).max(), name
    found = symseir.bound(model)
    assert found.model_nonnegative.verdict is {851: Verdict.REFUTED, 981: Verdict.UNDECIDED}.get(
        number, Verdict.PROVED
    )
    assert found.step_bound.verdict is (Verdict.REFUTED if number in (851, 981) else Verdict.PROVED)
    assert symseir.load_model(write("converted.toml", model.to_toml())).equations == model.equations


def made(element, **settings):
    for name, value in settings.items():
        value = libsbml.parseL3Formula(value) if name == "Math" else value
        getattr(element, f"set{name}")(value)
    return element


@pytest.fixture
def transport(write):
    """A → 2 B at the rate k·[A] of amount, from a volume of 2 into a volume of 5."""
    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel()
    for name, size, amount in (("A", 2, 8), ("B", 5, 0)):
        made(
            model.createCompartment(),
            Id=f"in_{name}",
            Size=size,
            Constant=True,
            SpatialDimensions=3,
        )
        flags = {"HasOnlySubstanceUnits": False, "BoundaryCondition": False, "Constant": False}
        made(
            model.createSpecies(), Id=name, Compartment=f"in_{name}", InitialAmount=amount, **flags
        )
    made(model.createParameter(), Id="k", Value=0.5, Constant=False)
    made(model.createParameter(), Id="when", Value=1, Constant=True)
    reaction = made(model.createReaction(), Id="move", Reversible=False)
    made(reaction.createReactant(), Species="A", Stoichiometry=1, Constant=True)
    made(reaction.createProduct(), Species="B", Stoichiometry=2, Constant=True)
    made(reaction.createKineticLaw(), Math="k*A")
    yield model, lambda: symseir.load_model(write("m.xml", libsbml.writeSBMLToString(document)))


def add_event(model, trigger, variable, value):
    event = made(model.createEvent(), Id=f"e{model.getNumEvents()}", UseValuesFromTriggerTime=True)
    made(event.createTrigger(), Math=trigger, InitialValue=True, Persistent=True)
    made(event.createEventAssignment(), Variable=variable, Math=value)
    return event


def end_state(model):
    return symseir.solve(model, 4, rtol=1e-11).y[:, -1]


def test_concentrations_follow_their_volumes(transport):
    assert end_state(transport[1]()) == pytest.approx([4 / math.e, 16 * (1 - 1 / math.e) / 5])


def test_amounts_and_local_parameters(transport):
    model, load = transport
    model.getSpecies("A").setHasOnlySubstanceUnits(True)
    made(model.getReaction(0).getKineticLaw().createLocalParameter(), Id="k", Value=0.25)
    assert end_state(load())[0] == pytest.approx(8 / math.e)


def test_a_boundary_species_is_not_changed_by_reactions(transport):
    model, load = transport
    model.getSpecies("A").setBoundaryCondition(True)
    made(model.createInitialAssignment(), Symbol="A", Math="6*k")
    run = symseir.solve(load(), 4)
    assert (run["A"][-1], run["B"][-1]) == pytest.approx((3, 2 * 1.5 * 4 / 5))


def test_events_apply_in_the_order_of_their_times(transport):
    model, load = transport
    add_event(model, "time >= when", "k", "2*k")
    add_event(model, "time > 2", "k", "0.1")
    assert end_state(load())[0] == pytest.approx(4 * math.exp(-(0.5 + 1 + 0.2) / 2))
    assert end_state(load().with_values({"when": 3}))[0] == pytest.approx(
        4 * math.exp(-(1 + 0.1 + 0.2) / 2)
    )


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda m: made(m.createAlgebraicRule(), Math="A - B"), "algebraic"),
        (lambda m: made(m.getReaction(0).getKineticLaw(), Math="delay(A, 1)"), "delay"),
        (lambda m: made(m.getReaction(0).getKineticLaw(), Math="rateOf(A)"), "rateOf"),
        (lambda m: made(m.createInitialAssignment(), Symbol="A", Math="move"), "on itself"),
        (lambda m: made(m.createInitialAssignment(), Symbol="C", Math="1"), "unknown id"),
        (lambda m: m.getReaction(0).getProduct(0).unsetStoichiometry(), "of B is missing"),
        (
            lambda m: made(
                add_event(m, "time > 1", "A", "3").createEventAssignment(),
                Variable="in_A",
                Math="1",
            ),
            "both the concentration A and its volume",
        ),
        (
            lambda m: [
                made(add_event(m, "A < 3", x, "A"), UseValuesFromTriggerTime=False) for x in "AB"
            ],
            "order of the events e1 and e2",
        ),
        (
            lambda m: [
                add_event(m, "A < 3", x, "5").getTrigger().setPersistent(False) for x in "AB"
            ],
            "order of the events e1 and e2",
        ),
        (
            lambda m: [
                made(add_event(m, "A < 3", x, "5").createPriority(), Math="1") for x in "AB"
            ],
            "order of the events e1 and e2",
        ),
        (
            lambda m: made(add_event(m, "time > 1", "k", "0").createDelay(), Math="2"),
            "delay other than 0",
        ),
    ],
)
def test_what_is_not_supported_is_refused_by_name(change, named, transport):
    change(transport[0])
    with pytest.raises(InputError, match=named):
        transport[1]()


@pytest.mark.parametrize("name", ["k", "k_initial"])
def test_a_new_start_of_a_changing_parameter_reaches_what_was_made_from_it(name, transport):
    model, load = transport
    add_event(model, "time >= 2", "k", "0")
    made(model.createInitialAssignment(), Symbol="A", Math="10*k")
    expected = 3 * math.exp(-0.3 / 2 * 2)
    assert symseir.solve(load(), 4, parameters={name: 0.3})["A"][-1] == pytest.approx(
        expected, 1e-5
    )
    revised = load().with_values({"k": 1}).with_values({"k_initial": 2}).with_values({name: 0.3})
    assert end_state(revised)[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "column", "expected"),
    [
        ("init_from_reaction", "P", 25),
        ("local_name_clash", "S", 10 * math.exp(-0.5)),
        ("volume_event_boundary", "S", 35),
        ("volume_event_raterule", "S", 5 * math.exp(-0.5)),
        ("stoich_event", "S", 10 * math.exp(-30.2)),
        ("constant_volume_formula", "S", 10 * math.exp(-0.5)),
        ("linear_to_zero", "x", 0),
    ],
)
def test_files_that_are_easily_misread(name, column, expected):
    path = corpus("SYMSEIR_SBML_CORPUS") / "small" / f"{name}.xml"
    assert symseir.solve(path, 5)[column][-1] == pytest.approx(expected, rel=1e-5, abs=0)


def test_the_bound_sees_a_stoichiometry_that_an_event_sets(transport):
    model, load = transport
    made(model.getReaction(0).getReactant(0), Id="n", Constant=False)
    add_event(model, "time >= 2", "n", "40")
    assert float(symseir.bound(load(), "euler").max_step) == pytest.approx(0.1)
    assert end_state(load())[0] == pytest.approx(4 * math.exp(-0.5 - 20), rel=1e-6, abs=0)


def test_a_stoichiometry_may_be_a_formula(transport):
    model, load = transport
    made(model.getReaction(0).getProduct(0), Id="n")
    made(model.createInitialAssignment(), Symbol="n", Math="6*k")
    assert end_state(load())[1] == pytest.approx(24 * (1 - 1 / math.e) / 5)


def test_a_reaction_in_an_initial_assignment_has_its_rate_at_the_start(transport):
    model, load = transport
    made(model.getReaction(0).getKineticLaw().createLocalParameter(), Id="k", Value=0.25)
    made(model.createInitialAssignment(), Symbol="when", Math="move")
    made(model.createRateRule(), Variable="k", Math="when")
    assert symseir.solve(load(), 4)["k"][-1] == pytest.approx(0.5 + 4 * 0.25 * 4)


def test_a_local_parameter_takes_no_name_that_is_in_use(transport):
    model, load = transport
    law = made(model.getReaction(0).getKineticLaw(), Math="k_1*A")
    made(law.createLocalParameter(), Id="k_1", Value=0.5)
    other = made(model.createReaction(), Id="move_k", Reversible=False)
    made(other.createProduct(), Species="B", Stoichiometry=1, Constant=True)
    made(made(other.createKineticLaw(), Math="_1").createLocalParameter(), Id="_1", Value=0)
    idle = made(model.createReaction(), Id="move_k_1", Reversible=False)
    made(idle.createKineticLaw(), Math="7")
    assert end_state(load()) == pytest.approx([4 / math.e, 16 * (1 - 1 / math.e) / 5])


def test_an_event_may_dose_a_species_and_is_proved(transport, write):
    model, load = transport
    add_event(model, "time >= 2*when", "A", "A + 3")
    expected = 4 / math.e + 3 * math.exp(-0.5)
    assert end_state(load())[0] == pytest.approx(expected)
    assert end_state(symseir.load_model(write("m.toml", load().to_toml())))[0] == pytest.approx(
        expected
    )
    assert end_state(load().with_values({"when": 3}))[0] == pytest.approx(4 / math.e)
    assert float(symseir.bound(load(), "euler").max_step) == pytest.approx(4)


@pytest.mark.parametrize("start", [None, "when/2"])
def test_an_event_may_fire_on_the_state(start, transport):
    model, load = transport
    add_event(model, "A <= 2", "k", "2*k")
    if start:
        made(model.createInitialAssignment(), Symbol="k", Math=start)
    assert end_state(load())[0] == pytest.approx(2 * math.exp(-(4 - 4 * math.log(2)) / 2))


@pytest.mark.parametrize(("was_true", "expected"), [(True, 4), (False, 1)])
def test_a_trigger_that_holds_at_the_start_fires_only_if_it_was_false(
    was_true, expected, transport
):
    model, load = transport
    add_event(model, "B < 100", "A", "1").getTrigger().setInitialValue(was_true)
    assert end_state(load())[0] == pytest.approx(expected / math.e)


def test_a_trigger_may_be_an_instant(transport):
    model, load = transport
    add_event(model, "0.1*when + 0.2 == time", "A", "2*A")
    assert end_state(load())[0] == pytest.approx(8 / math.e)


def test_events_at_different_times_have_no_order_to_keep(transport):
    model, load = transport
    for time in (1, 2):
        made(add_event(model, f"time >= {time}", "A", "2*A"), UseValuesFromTriggerTime=False)
    assert end_state(load())[0] == pytest.approx(16 / math.e)


def test_an_amount_stays_while_its_volume_changes(transport):
    model, load = transport
    made(model.createRateRule(), Variable="in_A", Math="1")
    run = symseir.solve(load(), 4)
    assert run["A_amount"][-1] == pytest.approx(8 / math.sqrt(3))
    assert run["A"][-1] == pytest.approx(8 / math.sqrt(3) / 6)
    for values in ({"A": 1}, {"A_amount": 2}):
        assert symseir.solve(load(), 4, parameters=values)["A"][0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("quotient(-7*when, 2)", -3),
        ("rem(-7*when, 2)", -1),
        ("rem(7*when, -2)", 1),
        ("floor(-k) + ceil(k)*10", 9),
        ("arcsin(when)", math.pi / 2),
        ("arccos(-k)", math.acos(-0.5)),
        ("sec(k) + csc(k)*cot(k)", 1 / math.cos(0.5) + 1 / math.sin(0.5) / math.tan(0.5)),
        ("sech(k)*coth(k)", 1 / math.sinh(0.5)),
    ],
)
def test_functions_of_mathml(formula, expected, transport):
    model, load = transport
    made(model.createAssignmentRule(), Variable="B", Math=formula)
    assert symseir.solve(load(), 1)["B"][-1] == pytest.approx(expected)


OUTER = """<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"
  xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true">
<model id="outer"><comp:listOfSubmodels>
  <comp:submodel comp:id="north" comp:modelRef="inner"/>
  <comp:submodel comp:id="south" comp:modelRef="inner"/>
</comp:listOfSubmodels></model>
<comp:listOfExternalModelDefinitions>
  <comp:externalModelDefinition comp:id="inner" comp:source="{}"/>
</comp:listOfExternalModelDefinitions></sbml>"""


def test_submodels_are_flattened(transport, write):
    transport[0].setId("transport")
    transport[1]()
    run = symseir.solve(write("outer.xml", OUTER.format("m.xml")), 4, parameters={"south__k": 1})
    assert (run["north__A"][-1], run["south__A"][-1]) == pytest.approx((4 / math.e, 4 / math.e**2))


@pytest.mark.parametrize(
    ("source", "said"),
    [("absent.xml", "cannot read it"), ("urn:miriam:a", "not fetched"), ("outer.xml", "itself")],
)
def test_a_submodel_that_cannot_be_had_is_named(source, said, write):
    with pytest.raises(InputError, match=said):
        symseir.load_model(write("outer.xml", OUTER.format(source)))


@pytest.mark.parametrize(
    "command", ["bound", "run", "convert", "generate --out out", "threshold", "order --rungs 2"]
)
def test_every_command_says_once_what_is_left_out(command, transport, cli):
    add_event(transport[0], "A < 1", "when", "2")
    transport[1]()
    name, *flags = command.split()
    result = cli(name, "m.xml", "--t-end", "1", *flags)
    assert (result.out if name == "bound" else result.err).count("event e1 is left out") == 1


def test_a_submodel_that_holds_itself_is_refused(write):
    text = OUTER.split("<comp:listOfExternal")[0].replace('"inner"', '"outer"') + "</sbml>"
    with pytest.raises(InputError, match="cannot flatten"):
        symseir.load_model(write("outer.xml", text))


def test_a_crash_of_libsbml_is_a_refusal(transport, write):
    """Version 5.22 crashes if the prefix is not comp."""
    transport[0].setId("transport")
    transport[1]()
    text = OUTER.format("m.xml").replace("comp:", "c:").replace("xmlns:comp", "xmlns:c")
    try:
        assert "north__A" in symseir.solve(write("outer.xml", text), 1).names
    except InputError as error:
        assert "crashes" in str(error)


def test_a_start_that_is_worked_out_from_another_is_never_silently_left_behind(transport):
    model, load = transport
    made(model.createInitialAssignment(), Symbol="A", Math="10 - B")
    with pytest.raises(InputError, match="add a column for A"):
        symseir.sweep(load(), {"B": [0, 3]}, t_end=4)
    for draws in ({"B": [0, 3], "A": [10, 7]}, {"A": [10, 7]}):
        assert symseir.sweep(load(), draws, t_end=4).final["A"][1] == pytest.approx(
            7 / math.e, 1e-4
        )
    assert load().to_toml().startswith("# The starts of B are written into")


def test_priorities_between_a_volume_and_a_concentration_are_refused(transport):
    model, load = transport
    for priority, x in enumerate(("A", "in_A")):
        made(add_event(model, "time >= 2", x, "5").createPriority(), Math=str(priority))
    with pytest.raises(InputError, match="may matter, through in_A"):
        load()


def test_events_whose_order_matters_stop_a_run_only_if_they_meet(write):
    with open(fault("two_doses_current_values"), encoding="utf-8") as file:
        text = file.read()
    time = re.search("<csymbol.*</csymbol>", text)[0]
    together = text.replace("<ci> B </ci>", f"<apply><plus/><ci>B</ci>{time}<cn>1</cn></apply>")
    with pytest.raises(
        symseir.GuaranteeError, match="at t = 1 the event 'e0' sets order_of_events"
    ):
        symseir.solve(write("m.xml", together), 10)
