"""The SBML Test Suite and BioModels: a seeded sample of each, and all of both under -m long."""

import csv
import json
import random
import tarfile
import warnings
from collections import Counter

import libsbml
import numpy as np
import pytest

import symseir
from tests.support import corpus


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    def unpack(name):
        folder = tmp_path_factory.mktemp("corpus")
        with tarfile.open(corpus("SYMSEIR_SBML_CORPUS") / name) as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)  # from 3.11.4
            archive.extractall(folder)
        return folder

    return unpack


def run_of(path, times, rtol):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # an undefined output is then compared
        return symseir.solve(path, times=times, rtol=rtol, max_steps=200_000)


def with_probes(path, formulas):
    """A copy with a species for each formula, since only species are columns."""
    document, options = libsbml.readSBMLFromFile(str(path)), libsbml.ConversionProperties()
    if document.getPlugin("comp"):
        options.addOption("flatten comp", True)
        document.convert(options)
    model = document.getModel()
    home = model.createCompartment()
    home.setId("probes")
    home.setSize(1)
    for name, formula in formulas.items():
        probe, rule = model.createSpecies(), model.createAssignmentRule()
        probe.setId(name)
        probe.setCompartment("probes")
        rule.setVariable(name)
        rule.setMath(libsbml.parseL3FormulaWithModel(formula(model), model))
    libsbml.writeSBMLToFile(document, str(path.with_name("probed.sbml")))
    return path.with_name("probed.sbml")


def in_unit(x, settings):
    def formula(model):
        species = model.getSpecies(x)
        if species is None:
            return x
        home = model.getCompartment(species.getCompartment())
        is_amount = species.getHasOnlySubstanceUnits() or home.getSpatialDimensionsAsDouble() == 0
        if x in settings["amount"] and not is_amount:
            return f"{x}*{home.getId()}"
        return f"{x}/{home.getId()}" if x in settings["concentration"] and is_amount else x

    return formula


def suite_outcome(case):
    """Any error other than ours is a traceback, and fails the test."""
    lines = (case / f"{case.name}-settings.txt").read_text().splitlines()
    pairs = (line.split(":", 1) for line in lines if ":" in line)
    settings = {key: text.replace(",", " ").split() for key, text in pairs}
    _, *rows = filter(
        None, csv.reader((case / f"{case.name}-results.csv").read_text().splitlines())
    )
    (path,), table = case.glob("*-sbml-*.xml"), np.array(rows, float).T
    formulas = {f"probe_{k}": in_unit(x, settings) for k, x in enumerate(settings["variables"])}
    try:
        symseir.load_model(path)
        run = run_of(with_probes(path, formulas), table[0], 1e-9)
    except symseir.SymseirError as error:
        return f"refused: {error}"
    found = np.array([run[name] for name in formulas])
    rtol, atol = float(settings["relative"][0]), float(settings["absolute"][0])
    return "matches" if np.allclose(found, table[1:], rtol, atol, equal_nan=True) else "wrong"


def biomodel_outcome(path, answer):
    try:
        run = run_of(path, [20, 60, 100], 1e-7)
    except symseir.SymseirError as error:
        return f"refused: {error}"
    agreed = [
        np.abs(run[x] - values).max() <= 1e-4 * (answer["peak"][x] or 1)
        for x, values in (answer.get("at_20_60_100") or {}).items()
        if x in run.names or x in run.outputs
    ]
    return "unknown" if not agreed else "matches" if all(agreed) else "wrong"


def require(outcomes, least):
    assert [name for name, outcome in outcomes.items() if outcome == "wrong"] == []
    assert Counter(outcomes.values())["matches"] >= least


@pytest.mark.parametrize(
    ("size", "least"), [(60, 30), pytest.param(910, 450, marks=pytest.mark.long)]
)
def test_the_sbml_test_suite(size, least, unpacked):
    cases = random.Random(0).sample(sorted(unpacked("test-suite.tar.xz").iterdir()), size)
    require({case.name: suite_outcome(case) for case in cases}, least)


@pytest.mark.parametrize(
    ("size", "least"), [(10, 8), pytest.param(103, 90, marks=pytest.mark.long)]
)
def test_biomodels(size, least, unpacked):
    answers = json.loads((corpus("SYMSEIR_SBML_CORPUS") / "biomodels.json").read_text())
    paths = random.Random(0).sample(sorted(unpacked("biomodels.tar.xz").rglob("*.xml")), size)
    require({path.stem: biomodel_outcome(path, answers[path.stem]) for path in paths}, least)
