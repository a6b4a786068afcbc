import re
import subprocess

import pytest
from markdown_it import MarkdownIt

import symseir
from tests.support import DATA, HOSTILE, model_of, program, sample

AWKWARD = model_of(
    {"S_h": 99, "_I": 1, "Genesene_ü": 0, "感染": 0},
    flows={
        "S_h -> _I": "β*S_h*_I/(S_h + _I)",
        "_I -> Genesene_ü": "piecewise(abs(_I)/3, t < 5 and not(t > 9), sqrt(2)*_I/9)",
        "_I -> 感染": "_I/1e7",
    },
    parameters={"β": "0.5"},
    name=HOSTILE,
    description=HOSTILE,
    methods=["ssprk22", "ssprk54", "rk4"],
    t_end=10,
)

CUT_OFF = """[...document.querySelectorAll("html, div, p, li")]
    .filter(part => part.scrollWidth > part.clientWidth + 1).map(part => part.innerText)"""


@pytest.mark.long
@pytest.mark.parametrize(
    ("model", "lead"),
    [
        ("seir", "Safe."),
        (AWKWARD, "Safe."),
        (DATA / "files" / "accents.toml", "Safe."),
        (sample("fixed_doses"), "Not safe."),
        (sample("power_law"), "No fixed step is safe."),
    ],
    ids=["seir", "awkward", "long names", "refuted", "no step"],
)
def test_the_page_in_a_browser(model, lead, tmp_path):
    browser_path = program("chromium", "chromium-browser", "google-chrome")
    from playwright.sync_api import sync_playwright

    path, requests, errors = symseir.write_report(model, tmp_path / "report.html"), [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser_path).new_page(
            viewport={"width": 360, "height": 740}
        )
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", errors.append)
        page.goto(path.as_uri())
        text = page.inner_text("body")
        assert ([url for url in requests if not url.startswith("data:")], errors) == (
            [path.as_uri()],
            [],
        )
        assert page.evaluate(CUT_OFF) == []
        images = page.evaluate("[...document.images].filter(image => image.naturalWidth).length")
        assert images == (2 if lead == "Not safe." else 3)
        if lead != "Not safe.":  # that model has no fraction
            parts = page.locator("mfrac").first.locator("> *")
            assert parts.nth(0).bounding_box()["y"] < parts.nth(1).bounding_box()["y"]
        assert not any("\\" in formula for formula in page.locator("math").all_text_contents())
        assert page.locator("script").count() == 0
    assert lead in text[:400]
    assert "could not be done" not in text
    assert model is not AWKWARD or text.count(HOSTILE) == 2


def compiled_text(path):
    subprocess.run(
        [program("pdflatex"), "-halt-on-error", "-no-shell-escape", path.name],
        cwd=path.parent,
        check=True,
        stdin=subprocess.DEVNULL,
    )
    return subprocess.run(
        [program("pdftotext"), path.with_suffix(".pdf"), "-"], capture_output=True, text=True
    ).stdout


def test_the_latex_appendix_compiles_and_shows_text_as_typed(tmp_path):
    program("pdflatex")
    text = compiled_text(symseir.write_report(AWKWARD, tmp_path / "appendix.tex"))
    assert "".join(HOSTILE.split()) in "".join(text.split())


def test_latex_shows_subscripts_and_keeps_within_the_margins(tmp_path):
    program("pdflatex")
    path = symseir.write_report(DATA / "files" / "accents.toml", tmp_path / "accents.tex")
    text = "".join(compiled_text(path).split())
    assert ("R0≈2.1" in text, "U+" in text) == (True, False)
    log = path.with_suffix(".log").read_text("latin-1")
    assert all(float(points) < 6 for points in re.findall(r"([\d.]+)pt too wide", log))


def test_the_proofs_compile(tmp_path):
    from tests.support import ROOT

    (tmp_path / "claims.tex").write_bytes(
        (ROOT / "generated" / "paper" / "claims.tex").read_bytes()
    )
    assert "lemma1-b-range-corrected" in compiled_text(tmp_path / "claims.tex")


def test_markdown_and_the_terminal_show_text_as_typed(cli, write, tmp_path):
    path = write("model.toml", AWKWARD.to_toml())
    assert cli("bound", path).out.count(HOSTILE) == 2
    files = symseir.generate(path, ["euler"], out=tmp_path).files
    tokens = MarkdownIt().parse(next(text for name, text in files.items() if name.endswith(".md")))
    paragraph = [token.children for token in tokens if token.type == "inline"][1]
    assert [(part.type, part.content) for part in paragraph] == [("text", HOSTILE)]


def test_control_characters_do_not_reach_the_terminal(cli, write):
    model = model_of({"x": 1}, {"x": "-x"}, description="a\x1b[2Jb")
    assert "a\\x1b[2Jb" in cli("bound", write("model.toml", model.to_toml())).out


@pytest.mark.parametrize(
    "make",
    [
        lambda: AWKWARD,
        lambda: symseir.load_method("gauss2"),
        lambda: symseir.load_method("ssprk54"),
        lambda: symseir.bound(AWKWARD),
        lambda: symseir.prove("x^2 > 0"),
        lambda: symseir.recurrences("ssprk33"),
        lambda: symseir.verify(claims=["lemma2"]),
        lambda: symseir.verify(claims=["lemma2"])["lemma2"],
        lambda: symseir.solve(AWKWARD),
        lambda: symseir.reference("sir", 10),
        lambda: symseir.order_study("sir", t_end=5, rungs=3),
        lambda: symseir.threshold("sir"),
        lambda: symseir.sweep("sir", samples=5),
    ],
)
def test_results_display_in_a_notebook(make):
    result = make()
    assert "<table>" in result._repr_html_()
    assert "<script" not in result._repr_html_()
    if hasattr(result, "plot"):
        assert result.plot()._repr_png_().startswith(b"\x89PNG")
