"""Pickles of the release open whole, and new ones depend on no private name."""

import io
import lzma
import pickle

import pytest

import symseir
from tests.released.pickles import FULL, made, shown
from tests.support import DATA, fault

STORED = pickle.loads(lzma.decompress((DATA / "released" / "pickles.xz").read_bytes()))
# These show fields that were added since.
HAVE_GROWN = {("generation", name) for name in ("checks", "to_json", "_repr_html_")}


@pytest.mark.parametrize("name", STORED)
def test_a_released_pickle_shows_what_it_showed(name):
    data, before = STORED[name]
    opened = pickle.loads(data)
    for value in (opened, pickle.loads(pickle.dumps(opened))):
        now = shown(value)
        assert before.keys() <= now.keys()
        changed = [key for key in before if now[key] != before[key]]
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
