import numpy as np
import pytest

from symseir import InputError, Method, load_method
from symseir.methods import catalogue
from tests.support import DATA, SAVED_AS

FORMS = sorted((DATA / "forms").iterdir())
WAYS = SAVED_AS | {"title": lambda text: ("My favourite method, 1988\n\n" + text).encode()}
SSPRK33 = load_method("ssprk33")


def is_ssprk33(method):
    return (method.refined().A, method.refined().b) == (SSPRK33.A, SSPRK33.b)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("form", FORMS, ids=lambda path: path.name)
def test_every_form_however_it_is_saved(form, way, write):
    method = load_method(write("method.dat", WAYS[way](form.read_text("utf-8"))))
    assert (method.order, method.ssp_coefficient.exact) == (3, "1")
    assert is_ssprk33(method)


@pytest.mark.parametrize(
    "text",
    [
        "0;0;0;0\n1;1;0;0\n0,5;0,25;0,25;0\n;0,1666666667;0,1666666667;0,6666666667",
        "c,a1,a2,a3\n0,,,\n1,1,,\n1/2,1/4,1/4,\nb,1/6,1/6,2/3",
        "0 0 0\n1 0 0\n1/4 1/4 0\n1/6 1/6 2/3",
        "0\n1 1\n1/2 1/4 1/4\n1/6 1/6 2/3",
        "A = np.array([[0, 0, 0], [1, 0, 0], [1/4, 1/4, 0]])\nb = np.array([1, 1, 4])/6",
        '{"A": [[], [1], [0.25, 0.25]], "b": ["1/6", "1/6", "2/3"]}',
        'alpha = [[1], ["3/4", "1/4"], ["1/3", 0, "2/3"]]\nbeta = [[1], [0, "1/4"], [0, 0, "2/3"]]',
        "u^(1) = u^n + h*L(u^n)\nu^(2) = 3/4*u^n + 1/4*(u^(1) + h*L(u^(1)))\nu^{n+1} = (u^n "
        "+ 2*u^(2) + 2*h*L(u^(2)))/3",
    ],
)
def test_other_layouts(text, write):
    assert is_ssprk33(load_method(write("method.txt", text)))


def test_a_unicode_minus(write):
    method = load_method(write("kutta.txt", "0 |\n1/2 | 1/2\n1 | −1 2\n---\n | 1/6 2/3 1/6"))
    assert method.A == load_method("kutta3").A


def test_python_objects():
    from nodepy import rk

    floats = np.array(SSPRK33.A, float), np.array(SSPRK33.b, float)[0]
    for source in (floats, (SSPRK33.A, SSPRK33.b.T), rk.loadRKM("SSP33")):
        assert is_ssprk33(load_method(source))


@pytest.mark.parametrize("form", ["toml", "json", "latex"])
@pytest.mark.parametrize(
    ("name", "digits"),
    [*((name, 40) for name in catalogue.entries()), ("ssprk(16,3)", 40), ("ssprk54", 250)],
)
def test_every_export_reads_back(name, digits, form, write):
    method = load_method(name).refined(digits)
    again = load_method(write("exported", method.export(form)))
    assert (again.A.col_join(again.b) - method.A.col_join(method.b)).expand().is_zero_matrix
    assert (again.order, again.embedded_order) == (method.order, method.embedded_order)
    assert again.ssp_coefficient.decimal[:38] == method.ssp_coefficient.decimal[:38]


def test_a_file_that_the_release_exported_opens():
    method = load_method(DATA / "released" / "ssprk54.toml")
    assert (method.name, method.order) == ("SSPRK(5,4)", 4)
    assert method.ssp_coefficient.decimal.startswith("1.50818004918983792280394238804")


def test_an_export_that_could_not_be_read_is_not_written():
    with pytest.raises(InputError, match="fewer digits"):
        load_method("ssprk54").refined(900).export("toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A = [[0, 0, 0], [1, 0], [1, 1, 0]]\nb = [1, 0, 0]", "row 2 has 2 entries"),
        ("A = [[0, 0], [1, 0]]\nb = [1]", "b has 1 entries"),
        ("A = [[0]]\nb = [1]\nbhta = [1]", "Did you mean 'bhat'"),
        ('A = [[0]]\nb = ["1e999999999"]', "limit"),
        (f'A = [[0]]\nb = ["{"7" * 5000}/{"3" * 5000}"]', "limit of 4300 digits"),
        (f'A = [[0]]\nb = ["1/1{"0" * 400}"]', "limit of 1e-300"),
        ('A = [[0]]\nb = ["pi"]', "not a fraction"),
        ("0,0,0\n0,5,0,5,0\n0,0,1,0,0,0", "semicolons"),
        ("0 |\n1 | one\n | 1/2 1/2", "'one'"),
        ("", "no tableau"),
        ("0,1\n" * 300, "limit of 200"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_files(text, message, write):
    with pytest.raises(InputError, match=f"method.txt: .*{message}"):
        load_method(write("method.txt", text))


def test_limits_and_unknown_names():
    with pytest.raises(InputError, match="limit of 200"):
        load_method("ssprk(201,2)")
    with pytest.raises(InputError, match="limit of 200"):
        Method(np.zeros((500, 500)), np.ones(500))
    with pytest.raises(InputError, match="Did you mean 'euler'"):
        load_method("eular")
