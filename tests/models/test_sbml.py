import csv
import math

import libsbml
import numpy as np
import pytest

import symseir
from symseir import InputError, Verdict
from tests.support import corpus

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
        (lambda m: made(m.getReaction(0).getKineticLaw(), Math="floor(A)"), "floor"),
        (lambda m: add_event(m, "A < 1", "k", "0"), "depends on the state"),
        (lambda m: add_event(m, "time > 1", "A", "0"), "changes A"),
        (
            lambda m: made(add_event(m, "time > 1", "k", "0").createDelay(), Math="2"),
            "delay other than 0",
        ),
        (lambda m: made(m.createRateRule(), Variable="in_A", Math="1"), "volume that changes"),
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
