import json
from collections import Counter
from types import SimpleNamespace

import pytest
from hypothesis import settings

from symseir.cli import main
from tests import twin

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def own_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / "cache"))


def pytest_addoption(parser):
    parser.addoption("--twin", action="store_true", help=twin.__doc__)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Of a test that is `sampled`, all cases but every fifth are long."""
    seen = Counter()
    for item in () if config.getoption("--twin", False) else items:
        if item.get_closest_marker("sampled"):
            if seen[item.function] % 5:
                item.add_marker(pytest.mark.long)
            seen[item.function] += 1


@pytest.fixture(autouse=True)
def with_a_twin(request, monkeypatch):
    if request.config.getoption("--twin", False):
        twin.install(monkeypatch)


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main(list(map(str, arguments)))
        out, err = capsys.readouterr()
        data = json.loads(out) if "--json" in arguments and out else None
        return SimpleNamespace(status=stopped.value.code or 0, out=out, err=err, json=data)

    return run
