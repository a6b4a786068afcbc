import pytest

import symseir
from symseir.api import generation
from tests.support import ROOT, SIR, sample


@pytest.mark.long
def test_generated_is_current(monkeypatch):
    monkeypatch.chdir(ROOT)
    assert symseir.generate(check=True).differences == []


@pytest.fixture
def folder(cli, tmp_path):
    result = cli("generate", "sir", "--out", "out")
    assert (result.status, result.out.count("passed")) == (0, 2)
    return tmp_path / "out" / "sir"


@pytest.mark.parametrize(
    ("change", "shown"),
    [
        (
            lambda f: (f / "rk4.py").write_text(
                (f / "rk4.py").read_text("utf-8").replace('"0.3"', '"0.4"'), "utf-8"
            ),
            '-    "beta": number("0.4"),',
        ),
        (lambda f: (f / "derivation.md").unlink(), "missing file"),
        (lambda f: (f / "notes.txt").touch(), "stray file"),
    ],
)
def test_check_shows_what_differs(change, shown, folder, cli):
    assert cli("generate", "sir", "--out", "out", "--check").status == 0
    change(folder)
    result = cli("generate", "sir", "--out", "out", "--check")
    assert (result.status, shown in result.out) == (1, True)


def test_only_its_own_files_are_removed_or_replaced(folder, cli):
    (folder / "my_copy.py").write_bytes((folder / "rk4.py").read_bytes())
    cli("generate", "sir", "--out", "out", "--method", "euler")
    assert sorted(path.name for path in folder.iterdir()) == [
        "derivation.md",
        "euler.certificate.json",
        "euler.py",
        "euler_short.py",
        "my_copy.py",
    ]
    (folder / "rk4.py").write_text("mine")
    assert cli("generate", "sir", "--out", "out").status == 2
    assert (folder / "rk4.py").read_text() == "mine"


@pytest.mark.parametrize("name", ["../../escape", "/absolute", "..", "a\\\\b"])
def test_a_name_cannot_leave_the_folder(name, write, tmp_path):
    model = write("model.toml", f'name = "{name}"\n{SIR}')
    symseir.generate(model, ["euler"], out=tmp_path / "deep" / "out")
    assert [path.parent.parent for path in tmp_path.rglob("euler.py")] == [
        tmp_path / "deep" / "out"
    ]


def test_nothing_is_written_if_a_check_fails(monkeypatch, tmp_path):
    emit = generation.emit_files
    monkeypatch.setattr(
        generation,
        "emit_files",
        lambda *arguments: {
            name: text.replace("euler(t + dt / 2,", "euler(t,")
            for name, text in emit(*arguments).items()
        },
    )
    with pytest.raises(symseir.GuaranteeError, match=r"ssprk33\.py failed its check"):
        symseir.generate("seir", ["euler", "ssprk33"], out=tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_model_without_a_proved_step_gets_a_guarded_stepper(cli, tmp_path):
    result = cli("generate", sample("power_law"), "--method", "euler", "--target", "numpy")
    assert "guarded at run time" in result.out
    for name in ("euler.py", "euler_numpy.py"):
        assert "NO GUARANTEE" in (tmp_path / "generated" / "power_law" / name).read_text("utf-8")
