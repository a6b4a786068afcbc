"""The examples in the README, docs/ and derivations/ run, and print what they show."""

import doctest
import re
import runpy
import shlex
import subprocess

import pytest
import sympy

import symseir
from tests.support import ROOT, program

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def squeezed(text):
    return re.sub(r"─+", "─", " ".join(text.split()))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, cli, write):
    """A block that begins with `# name.ext` is a file. In a console block, `…` is any text."""
    names = {}
    for kind, block in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        if named := re.match(r"# ([\w.]+\.\w+)\n", block):
            write(named[1], block)
        elif kind == "pycon":
            example = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            assert (
                not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
                .run(example, clear_globs=False)
                .failed
            )
            names = example.globs
        elif kind == "console":
            for command, shown in re.findall(r"^\$ symseir (.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
                result = cli(*shlex.split(command))
                assert result.status < 2, result.err
                pattern = ".*".join(
                    re.escape(part.strip()) for part in squeezed(shown or "…").split("…")
                )
                assert re.fullmatch(pattern, squeezed(result.out + result.err)), (
                    result.out + result.err
                )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub("```.*?```", "", page.read_text("utf-8"), flags=re.S)
    for target in re.findall(r"\]\((?!https:)([^)#]+)", prose):
        assert (page.parent / target).exists(), target
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#([^)]+)", prose):
        text = (page.parent / target if target else page).read_text("utf-8").lower()
        headings = re.findall(r"^#+ (.*)", text, re.M)
        assert anchor in [re.sub(r"[^\w -]|[₀-₉]", "", each).replace(" ", "-") for each in headings]


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("shu_osher_form", "α(r) and v(r)"),
        ("ssp_coefficient", "SSPRK(10,4): C = 6"),
        ("step_bounds", "Min(1/(B + mu), 1/(delta + mu), 1/(gamma + mu), 1/(mu + sigma))"),
        ("recurrences", "B_3 = 11/6"),
    ],
    ids=lambda value: value[:16],
)
def test_derivation_scripts(script, expected, capsys):
    runpy.run_path(str(ROOT / "derivations" / f"{script}.py"), run_name="__main__")
    assert expected in capsys.readouterr().out


@pytest.mark.parametrize(
    ("script", "owner", "name", "wrong"),
    [
        ("shu_osher_form", symseir.Method, "shu_osher", lambda _: (sympy.ones(4, 3), None)),
        ("ssp_coefficient", symseir.Method, "ssp_coefficient", symseir.Number.of(1)),
        ("step_bounds", symseir.Bound, "dt_star", symseir.Number.of(3)),
        (
            "recurrences",
            symseir,
            "recurrences",
            lambda _: symseir.api.claims.recurrences("ssprk33"),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_derivation_notices_when_the_library_is_wrong(script, owner, name, wrong, monkeypatch):
    monkeypatch.setattr(owner, name, wrong)
    with pytest.raises(AssertionError):
        runpy.run_path(str(ROOT / "derivations" / f"{script}.py"), run_name="__main__")


@pytest.mark.parametrize(
    ("a", "expected"),
    [("3, 4", "largest proved step is 20/9"), ("1, 1", "step is 10/3")],
)
def test_another_coefficient_gives_another_checked_stepper(a, expected, write, capsys, monkeypatch):
    text = (ROOT / "derivations" / "new_method.py").read_text("utf-8")
    script = write("new_method.py", text.replace("Fraction(3, 4)", f"Fraction({a})"))
    monkeypatch.chdir(script.parent)
    runpy.run_path(str(script))
    assert expected in capsys.readouterr().out
    assert (script.parent / "steppers" / "seir" / "two_stage.certificate.json").is_file()


def test_the_architecture_names_real_files_and_functions():
    text = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    roots = [ROOT, ROOT / "symseir", ROOT / "symseir" / "codegen"]

    def find(path):
        return next(root / path for root in roots if (root / path).is_file())

    for path in re.findall(r"`(\w+/[\w/.]+\.\w+)`", text):
        find(path)
    pairs = re.findall(r"`(?:\w+\.)?(\w+)`\s+\(`(\w+/[\w/]+\.py)`", text)
    assert len(pairs) > 10
    assert [name for name, path in pairs if name not in find(path).read_text("utf-8")] == []


def test_the_example_in_c(cli, write):
    (source,) = re.findall(
        r"^```c\n(.*?)^```", (ROOT / "docs/compiled.md").read_text("utf-8"), re.M | re.S
    )
    compiler = program("cc", "gcc", "clang")
    assert cli(*re.findall(r"after: symseir (.*) \*/", source)[0].split()).status == 0
    subprocess.run(
        [compiler, write("main.c", source), "steppers/sir/ssprk104.c", "-lm"], check=True
    )
    assert f"/* {subprocess.check_output('./a.out', text=True).strip()} */" in source


def test_the_citation_credits_the_paper_and_has_the_version():
    text = (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\nversion: {symseir.__version__}\n" in text
    assert all(name in text for name in ("Takács", "Sebestyén", "Faragó", "2402.10549"))
