"""Pickles of the release open whole, and new ones depend on no private name."""

import ast
import io
import lzma
import pickle
import re

import pytest

import symseir
from tests.released.pickles import FULL, made, shown
from tests.support import DATA, fault

STORED = pickle.loads(lzma.decompress((DATA / "released" / "pickles.xz").read_bytes()))
# These show fields that were added since.
HAVE_GROWN = {("generation", name) for name in ("checks", "to_json", "_repr_html_")}
HAVE_GROWN |= {("sweep", "to_json"), ("sweep", "_repr_html_")}
# The formula for Δt* now comes from `derive`, and a bound's page shows it.
FROM_DERIVE = ("formula", "symbols", "_repr_html_")


def without_the_formula(texts):
    data = {f"to_json {key}": value for key, value in ast.literal_eval(texts["to_json"]).items()}
    return {
        k: v for k, v in (texts | data).items() if k.split()[-1] not in (*FROM_DERIVE, "to_json")
    }


def unbroken(shown):
    """Where a phone may break a formula is no part of what it shows."""
    return re.sub(r"<[^>]*>", "", shown) if "<math" in str(shown) else shown


@pytest.mark.parametrize("name", STORED)
def test_a_released_pickle_shows_what_it_showed(name):
    opened = pickle.loads(STORED[name][0])
    for value in (opened, pickle.loads(pickle.dumps(opened))):
        before, now = STORED[name][1], shown(value)
        assert before.keys() <= now.keys()
        if isinstance(value, symseir.Bound):
            before, now = without_the_formula(before), without_the_formula(now)
        changed = [key for key in before if unbroken(now[key]) != unbroken(before[key])]
        assert [key for key in changed if (name, key) not in HAVE_GROWN] == []


def test_a_released_model_and_method_serve_as_new_ones():
    model, method = (pickle.loads(STORED[name][0]) for name in ("full", "ssprk54"))
    assert (model, method) == (symseir.Model(**FULL), symseir.load_method("ssprk54"))
    assert symseir.bound(model, method).max_step > 0


class Noting(pickle.Unpickler):
    def find_class(self, module, name):
        if module.startswith("symseir"):
            self.names.add(name)
        return super().find_class(module, name)


def test_new_pickles_name_only_public_classes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    values = made() | {"a table": fault("dose_table"), "for one": symseir.verify("ssprk22")}
    del values["error"]  # a subclass of GuaranteeError, which workers pass on by its type
    for name, value in values.items():
        before, reader = shown(value), Noting(io.BytesIO(pickle.dumps(value)))
        reader.names = set()
        assert shown(reader.load()) == before, name
        assert reader.names <= set(symseir.__all__), name
