"""What several test files need."""

import json
import os
import shutil
from pathlib import Path

import pytest

import symseir
from symseir.api.method import any_method_of
from symseir.api.model import system_of
from symseir.codegen.emitter import emit
from symseir.codegen.loader import load, load_target
from symseir.search.step_bound import find_bound
from symseir.studies.check import check_source

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
ANSWERS = json.loads((DATA / "models" / "answers.json").read_text("utf-8"))
SIR = """
[initial]
S = 99
I = 1
R = 0

[parameters]
beta = 0.005
gamma = 0.1

[flows]
"S -> I" = "beta*S*I"
"I -> R" = "gamma*I"
"""
HOSTILE = '<script>alert(1)</script> costs $5 or $6 \\input{x} [red]100%[/red] """ #_&'

# The ways in which people's tools save a text file.
SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n\n" + text + "\n\n").encode(),
}


def fault(name):
    """A small model that was once got wrong."""
    (path,) = (p for p in (DATA / "faults").glob(f"*/{name}.*") if p.suffix != ".csv")
    return str(path)


def solver_of(model, target, method=None):
    if target == "c":
        program("cc", "gcc", "clang")
    return symseir.compile(model, method, target)


def sample(name):
    return "seir" if name == "seir" else str(DATA / "models" / f"{name}.toml")


def bound_of(model, method="ssprk104"):
    return find_bound(system_of(model), any_method_of(method))


def stepper(model, method="ssprk104", target="python", context=None):
    source = emit(bound_of(model, method), target)
    return load(source, context) if context else load_target(source, target)


def check_of(model, method="ssprk104"):
    bound = bound_of(model, method)
    return check_source(emit(bound), bound)


def digits_once_broken(method, old, new, monkeypatch):
    """To which a stepper for the SEIR model still agrees with the reference."""
    monkeypatch.setattr("symseir.studies.check.check_adaptive", lambda *_: None)  # it is slow
    bound = bound_of("seir", method)
    source = emit(bound)
    assert old in source
    return check_source(source.replace(old, new), bound).digits


def model_of(start, equations=None, flows=None, **more):
    return symseir.Model(initial=start, equations=equations, flows=flows, **more)


def skip_without(what, reason):
    """CI installs everything, so there a missing tool is a failure."""
    if not what:
        (pytest.fail if os.environ.get("SYMSEIR_NO_SKIPS") else pytest.skip)(reason)
    return what


def corpus(variable):
    return Path(
        skip_without(
            os.environ.get(variable), f"{variable} is not set; the files are not ours to ship"
        )
    )


def program(*names):
    return skip_without(
        next(filter(None, map(shutil.which, names)), None), f"{names[0]} is not installed"
    )
