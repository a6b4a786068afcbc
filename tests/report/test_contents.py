"""What the report holds, and in what order."""

from itertools import pairwise, permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import same_color
from matplotlib.patches import FancyArrowPatch

import symseir
from symseir.api.model import source_of
from symseir.report.document import Contents, Figure, Heading
from symseir.report.formats.line_breaks import WIDEST, pieces_of, width_of
from symseir.report.formats.markdown import markdown_of
from symseir.report.layers import laid_out
from symseir.report.notation import name_latex
from symseir.report.plots import FAULT
from symseir.report.whole_report import report_page
from tests.support import bound_of, model_of, sample

LOCKDOWN = model_of(
    {"S": 99, "I": 1},
    flows={"S -> I": "contact*S*I/100", "I -> S": "contact*I/5"},
    definitions={"contact": "piecewise(0.5137, t < 5, 0.25)"},
    t_end=10,
)


def sections(document):
    return [block.text for block in document if isinstance(block, Heading) and block.level == 2]


@pytest.fixture(scope="module")
def safe():
    return report_page(source_of(LOCKDOWN), [bound_of(LOCKDOWN, "ssprk22")])


def test_the_curve_comes_first_and_the_algebra_last(safe):
    titles = sections(safe)
    assert titles[:3] == ["The epidemic curve", "Flows", "Equations"]
    assert titles[-1] == "Methods"
    assert [block for block in safe if isinstance(block, Contents)] == [Contents(titles)]


def test_a_definition_is_written_out_once_and_again_in_the_theorem_that_stands_alone(safe):
    assert markdown_of(safe).count("piecewise") + markdown_of(safe).count(r"\begin{cases}") == 2


def test_the_paper_is_named_where_its_lemmas_are(safe):
    text = markdown_of(safe)
    assert 0 < text.index("Lemma 1") < text.index("arXiv:2402.10549")


def test_a_refuted_model_shows_its_fault_and_no_praise():
    document = report_page(source_of(sample("fixed_doses")), [bound_of(sample("fixed_doses"))])
    assert sections(document) == ["The fault", "The run up to the fault", "Flows", "Equations"]
    assert "passed" not in markdown_of(document)
    diagram = [block for block in document if isinstance(block, Figure)][1]
    arrows = [each for each in diagram.draw().axes[0].patches if isinstance(each, FancyArrowPatch)]
    assert sum(same_color(arrow.get_edgecolor(), FAULT) for arrow in arrows) == 1
    assert symseir.bound(sample("fixed_doses")).to_json()["witness"]["flow"] in diagram.caption


@given(
    st.lists(st.tuples(st.floats(0.4, 3), st.floats(0.4, 3)), min_size=7, max_size=7),
    st.lists(st.sampled_from(list(permutations(range(7), 2))), unique=True, max_size=20),
)
def test_no_arrow_crosses_a_box(sizes, edges):
    drawing = laid_out(dict(enumerate(sizes)), edges, dict.fromkeys(range(7), 0))
    assert drawing.routes.keys() == set(edges)
    # Each piece of an arrow stays within the rectangle that its ends span.
    for a, b in (piece for route in drawing.routes.values() for piece in pairwise(route)):
        for box, centre in drawing.centres.items():
            gaps = [
                abs((a[k] + b[k]) / 2 - centre[k]) - (abs(a[k] - b[k]) + sizes[box][k]) / 2
                for k in (0, 1)
            ]
            assert max(gaps) > -1e-9


@pytest.mark.parametrize(
    "latex",
    [
        " + ".join(rf"\frac{{x_{{{k}}} + 1}}{{\left(y - {k}\right)}}" for k in range(20)),
        name_latex("Rate_Law_for_the_Susceptible_to_the_Infected_people"),
    ],
)
def test_a_long_formula_is_broken_into_whole_pieces(latex):
    pieces = pieces_of(latex)
    assert width_of(latex) > WIDEST >= max(map(width_of, pieces))
    assert "".join(pieces).replace("{}", "") == latex
    assert all(piece.count("{") == piece.count("}") for piece in pieces)
    assert all(piece.count(r"\left") == piece.count(r"\right") for piece in pieces)


def test_a_report_tells_of_its_progress(tmp_path):
    calls = []
    out = tmp_path / "report.md"
    symseir.write_report("sir", out, ["euler"], progress=lambda *given: calls.append(given))
    assert [(done, total) for _, done, total in calls] == [(k, 6) for k in range(6)]
