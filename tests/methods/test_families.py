"""Tableaus with free parameters."""

import pickle
from fractions import Fraction

import pytest
import sympy

from symseir import InputError, Method, load_method
from symseir.expressions.nodes import substitute
from symseir.methods.tableau import Entries

TWO_STAGE = 'free = ["a"]\nA = [[0, 0], ["a", 0]]\nb = ["1 - 1/(2*a)", "1/(2*a)"]\n'
A = sympy.Symbol("a")
FAMILIES = {
    "two stages": ([[], ["a"]], ["1 - 1/(2*a)", "1/(2*a)"]),
    "first order": ([[], ["a"]], ["1/2", "1/2"]),
    "third order": ([[], ["2/3"], ["2/3 - 1/(4*a)", "1/(4*a)"]], ["1/4", "3/4 - a", "a"]),
    "a chain": ([[], ["a"], ["a", "a"]], ["1/3", "1/3", "1/3"]),
    "an unused stage": ([[], ["a"], [-1, 1]], ["1 - 1/(2*a)", "1/(2*a)", 0]),
    "equal stages": ([[], [1], [1, 0]], ["1/2", "a", "1/2 - a"]),
    "implicit": ([["a"]], [1]),
    "diagonally implicit": ([["a", 0], ["1 - 2*a", "a"]], ["1/2", "1/2"]),
}


def family(name):
    return Method(*FAMILIES[name], free=["a"])


def exact(end):
    return end if isinstance(end, str) else end["exact"]


def pieces_of(method):
    pieces = method.to_json()["family"]["pieces"]
    return [(exact(each["from"]), exact(each["to"]), each["C"]) for each in pieces]


def test_the_methods_of_two_stages_and_order_two():
    method = family("two stages")
    found = method.to_json()["family"]
    assert (method.order, method.free, found["order_rises"]) == (2, ("a",), [])
    assert list(map(exact, found["undefined_at"])) == ["0"]
    assert pieces_of(method) == [
        ("-inf", "0", "0"),
        ("0", "1/2", "0"),
        ("1/2", "1", "2 - 1/a"),
        ("1", "inf", "1/a"),
    ]
    assert (exact(found["best"]["at"]), exact(found["best"]["C"])) == ("1", "1")


def test_the_order_can_rise_at_one_member():
    method = family("first order")
    found = method.to_json()["family"]
    assert method.order == 1
    assert [(exact(each["at"]), each["order"]) for each in found["order_rises"]] == [("1", 2)]
    assert (exact(found["best"]["at"]), exact(found["best"]["C"])) == ("1/2", "2")


def value_of(end):
    return float(end if isinstance(end, str) else end["decimal"])


@pytest.mark.parametrize("name", FAMILIES)
def test_each_piece_gives_the_c_of_its_members(name):
    method, tried = family(name), 0
    found = method.to_json()["family"]
    for piece in found["pieces"]:
        low, high = max(value_of(piece["from"]), -9), min(value_of(piece["to"]), 9)
        for share in (0.013, 0.47, 0.991) if low < high and piece["C"] else ():
            a = Fraction(low + share * (high - low)).limit_denominator(10**5)
            own = float(method.with_values({"a": a}).ssp_coefficient.value)
            formula = sympy.oo if piece["C"] == "inf" else Entries([A]).number(piece["C"])
            assert own == pytest.approx(float(substitute(formula, {A: sympy.Rational(a)})))
            assert not found["best"] or own <= value_of(found["best"]["C"])
            tried += 1
    assert tried >= 3


def test_the_canonical_form_of_a_family_is_that_of_its_members():
    method, third = family("third order"), sympy.Rational(1, 3)
    members = method.with_values({"a": third}).shu_osher("1/2")
    assert tuple(each.xreplace({A: third}) for each in method.shu_osher("1/2")) == members


def test_several_parameters_give_the_conditions_for_a_radius():
    method = Method([[], ["a"]], ["1 - w", "w"], free=["a", "w"])
    found, symbols = method.to_json()["family"], sympy.symbols("a w r")
    assert (method.order, found["next_order_where"]) == (1, ["(2*a*w - 1)/2 == 0"])
    sides = [Entries(symbols).number(each.removesuffix(" >= 0")) for each in found["conditions"]]
    for a, w in [("1/2", "1/2"), ("1", "1/3"), ("2", "1/4"), ("1/3", "2/3")]:
        c = method.with_values({"a": a}).with_values({"w": w}).ssp_coefficient.value
        for r, holds in [(c / 2, True), (c, True), (c + Fraction(1, 10**9), False)]:
            values = dict(zip(symbols, map(sympy.Rational, (a, w, r)), strict=True))
            assert all(side.xreplace(values) >= 0 for side in sides) is holds


@pytest.mark.parametrize(
    "command",
    [
        "bound sir",
        "derive sir",
        "run sir --dt 0.5 --t-end 2",
        "sweep sir --samples 3 --t-end 2",
        "order sir --t-end 2 --rungs 2",
        "threshold sir --t-end 20",
        "generate sir --out made",
        "report sir --t-end 2 --out page.md",
    ],
)
def test_any_command_takes_a_member_and_asks_for_one(cli, write, command):
    words = [*command.split(), "-m", write("two.toml", TWO_STAGE)]
    assert cli(*words, "--set", "a=2/3", "--set", "gamma=0.15").status == 0
    refused = cli(*words)
    assert (refused.status, "--set a=" in refused.err) == (2, True)


def test_a_member_has_its_own_c(cli, write):
    path = write("two.toml", TWO_STAGE)
    for a, c in [("2/3", "1/2"), ("3/2", "2/3")]:
        assert (
            cli("method", path, "--set", f"a={a}", "--json").json["ssp_coefficient"]["exact"] == c
        )
    assert cli("method", path, "--json").json["family"]["best"]["C"]["exact"] == "1"
    assert cli("bound", "sir", "-m", f"ns-{path}", "--set", "a=2/3").status == 0
    assert "undefined at a = 0" in cli("method", path, "--set", "a=0").err
    assert cli("method", path, "--set", "b=1").status == 2


@pytest.mark.parametrize(
    ("free", "complaint"), [(["a", "z"], "no entry uses z"), (["r"], "cannot name"), (["b"], "a")]
)
def test_the_free_names_must_be_those_in_the_entries(free, complaint):
    with pytest.raises(InputError, match=complaint):
        Method(*FAMILIES["two stages"], free=free)


@pytest.mark.parametrize(
    "name", ["sspms(4,3)", "sspms(6,3)", "ns-ssprk33", "ns-sspms(4,3)", "mprk22(2)", "family"]
)
def test_each_kind_of_method_pickles(name):
    method = family("two stages") if name == "family" else load_method(name)
    copy = pickle.loads(pickle.dumps(method))
    assert copy == method
    assert copy.to_json() == method.to_json()


def test_the_theta_method_is_shown_with_no_formula_at_its_pole(cli, write):
    path = write("theta.toml", 'free = ["a"]\nA = [["a"]]\nb = [1]\n')
    assert "C = ∞" in cli("method", path).out
    pieces = cli("method", path, "--json").json["family"]["pieces"]
    assert [each["includes_to"] for each in pieces if exact(each["to"]) == "1"] == [False]


@pytest.mark.parametrize(
    ("text", "status", "complaint"),
    [
        (TWO_STAGE + 'c = [0, "2*a"]', 1, "but c[2] is 2*a"),
        ('free = ["a"]\nA = [[], [1]]\nb = ["1/2", "a"]', 1, "the weights b sum to"),
        ('free = ["a"]\nA = [[], ["sqrt(2)*a"]]\nb = ["1/2", "1/2"]', 2, "pick a member"),
    ],
)
def test_a_family_with_a_fault_says_so(cli, write, text, status, complaint):
    shown = cli("method", write("family.toml", text))
    assert (shown.status, complaint in shown.out + shown.err) == (status, True)
