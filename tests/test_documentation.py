"""The examples in the README, docs/ and derivations/ run, and print what they show."""

import doctest
import re
import runpy
import shlex

import pytest

from tests.support import ROOT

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


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("shu_osher_form", "Converting back gives the tableau: True"),
        ("ssp_coefficient", "SSPRK(10,4): C = 6"),
        ("step_bounds", "Min(1/(B + mu), 1/(delta + mu), 1/(gamma + mu), 1/(mu + sigma))"),
        ("recurrences", "'B_i': '11/6'"),
        ("age_structured", (ROOT / "derivations" / "age_structured.toml").read_text("utf-8")),
    ],
    ids=lambda value: value[:16],
)
def test_derivation_scripts(script, expected, capsys):
    runpy.run_path(str(ROOT / "derivations" / f"{script}.py"), run_name="__main__")
    assert expected in capsys.readouterr().out
