"""R₀, equilibria and their stability, against answers that were worked out elsewhere."""

import json
import pickle
from functools import cache

import numpy as np
import pytest
import sympy

import symseir
from symseir import InputError, Method, Verdict, analyse
from symseir.expressions.nodes import substitute
from symseir.methods.tableau import Entries
from tests.support import DATA, SIR, corpus, model_of

THEORY = DATA / "theory"
ANSWERS = json.loads((THEORY / "answers.json").read_text("utf-8"))
WITH_R0 = [name for name, answer in ANSWERS.items() if "R0" in answer]
METHODS = ["euler", "ssprk33"]


def path_of(name):
    return THEORY / f"{name}.toml"


@cache
def analysed(name):
    return analyse(path_of(name), METHODS, vary=ANSWERS[name]["vary"])


def floats(state):
    return {x: float(value) for x, value in state.items()}


def listed(found):
    return [(floats(each["state"]), each["stability"]) for each in found.equilibria]


def formula_of(text, names):
    return Entries(sympy.symbols(list(names))).number(text)


@pytest.mark.parametrize("name", WITH_R0)
def test_every_answer(name):
    found, answer = analysed(name), ANSWERS[name]
    data, close = found.to_json(), {"rel": 1e-6, "abs": 1e-9}
    assert found.infected == answer["infected"]
    assert float(found.R0) == pytest.approx(answer["R0"], rel=1e-9)
    assert found.elasticities == pytest.approx(answer["elasticities"], abs=1e-7)
    assert listed(found) == [
        (pytest.approx(each["state"], **close), each["stability"]) for each in answer["equilibria"]
    ]
    assert floats(found.stable_step) == pytest.approx(answer["stable_step"], rel=1e-8)
    assert float(found.bifurcation["at"]) == pytest.approx(answer["bifurcation"]["at"], rel=1e-8)
    assert found.bifurcation["direction"] == answer["bifurcation"]["direction"]
    assert (found.dies_out.verdict is Verdict.PROVED) == (answer.get("dies_out") == "proved")
    assert data["R0_is_proved"]
    assert data["complete"]
    assert all(each["stability_is_proved"] for each in data["equilibria"])
    assert data["new"].keys() == answer["new"].keys()


@pytest.mark.parametrize("name", WITH_R0)
def test_the_formulas_hold_for_other_values(name):
    model, random = symseir.load_model(path_of(name)), np.random.default_rng(1)
    values = {
        p: sympy.Rational(f"{float(x) * random.uniform(0.97, 1):.5g}")
        for p, x in model.parameters.items()
    }
    at = {sympy.Symbol(str(p)): x for p, x in values.items()}

    def value(text):
        return float(substitute(formula_of(text, map(str, values)), at))

    data, other = analysed(name).to_json(), analyse(model.with_values(values))
    assert value(data["R0_formula"]) == pytest.approx(value(ANSWERS[name]["R0_formula"]))
    assert value(data["R0_formula"]) == pytest.approx(float(other.R0))
    pairs = list(zip(data["equilibria"], other.equilibria, strict=False))
    assert pairs[0][0]["formulas"]
    for own, theirs in (pair for pair in pairs if pair[0]["formulas"] and name != "leaky_vaccine"):
        assert {x: value(f) for x, f in own["formulas"].items()} == pytest.approx(
            floats(theirs["state"])
        )


def test_a_formula_is_factored_as_an_author_would():
    assert (
        analysed("seair").to_json()["R0_formula"]
        == "beta*sigma*((1 - p)/(mu + gamma) + k*p/(mu + rho))/(mu + sigma)"
    )


def test_the_headline_warns_of_an_endemic_state_below_one():
    headline = analysed("tb_reinfection").to_json()["headline"]
    assert "below 1, and yet an endemic state is stable" in headline


def drawn(name, seed):
    """With its first rate of infection anywhere from a third to three times its threshold."""
    model, random = symseir.load_model(path_of(name)), np.random.default_rng(seed)
    answer = ANSWERS[name]
    factor = float(random.choice([0.3, 0.7, 1.5, 3]) * random.uniform(0.9, 1.1))
    return model.with_values({answer["vary"]: f"{answer['bifurcation']['at'] * factor:.4g}"})


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", WITH_R0)
@pytest.mark.sampled
def test_real_runs_agree_on_growth_and_on_each_stability(name, seed):
    model = drawn(name, seed)
    found, random = analyse(model), np.random.default_rng(seed)
    for k, each in enumerate(found.equilibria):
        state, top = floats(each["state"]), each["eigenvalues"][0][0]
        rest = np.array(list(state.values()))
        nudge = 1e-9 * np.where(rest > 0, rest, rest.max()) * random.uniform(0.5, 1, len(rest))
        run = symseir.solve(
            model, 8 / abs(top), initial=(rest + nudge).tolist(), method="rodas4", rtol=1e-13
        )
        gaps = np.abs(run.y - rest[:, None]) / nudge[:, None]
        half = np.searchsorted(run.t, run.t[-1] / 2)
        rows = [x in found.infected for x in state] if k == 0 else slice(None)
        grows = gaps[rows, -1].max() > gaps[rows, : half + 1].max()
        assert grows == (each["stability"] == "unstable")
        assert k or grows == (found.R0 > 1)


@pytest.mark.parametrize("method", ["euler", "ssprk104", "rk4", "sspms(3,2)", "ns-euler"])
def test_a_method_settles_just_below_its_stable_step_and_not_above(method):
    """Logistic growth has the eigenvalue −r. Near K its exit rate gives the same Δt* = 1/r."""
    model = model_of({"x": 0.999999}, {"x": "x*(1 - x^2)/2"}, t_end=10**6)
    step = float(analyse(model, method).stable_step[method])
    if method == "ns-euler":
        assert step == np.inf
        return
    for factor, settles in ((0.98, True), (1.02, False)):
        dt = step * factor
        run = symseir.solve(model, 100 * dt, method=method, dt=dt, check=False)
        assert (abs(run["x"][-3:] - 1).max() < 1e-6) == settles


def test_a_safe_step_can_be_unstable():
    """Waning through a chain makes cycles that hardly fade, and Euler feeds them."""
    chain = {f"{a} -> {b}": f"{a}/6" for a, b in zip("ABCDEF", "BCDEFS", strict=True)}
    start = {"S": 0.9, "I": 0.1} | dict.fromkeys("ABCDEF", 0)
    model = model_of(start, flows={"S -> I": "S*I", "I -> A": "I/2"} | chain)
    found = analyse(model, "euler")
    assert found.stable_step["euler"] < float(found.to_json()["max_step"]["euler"]["decimal"])
    assert "a safe step can be unstable" in found._repr_html_()


CLOSED = {"S -> I": "b*S*I", "I -> R": "g*I"}
RATES = {"b": 0.005, "g": 0.1}


def test_a_closed_population_is_all_susceptible_and_has_a_continuum():
    found = analyse(model_of({"S": 50, "I": 10, "R": 40}, flows=CLOSED, parameters=RATES))
    data = found.to_json()
    assert (data["R0"]["exact"], data["R0_formula"]) == ("5", "100*b/g")
    assert "all susceptible" in data["disease_free_note"]
    assert (data["continuum"], data["complete"]) == (True, True)
    assert listed(found) == [({"S": 100, "I": 0, "R": 0}, "unstable")]


def test_stability_is_within_the_conserved_totals():
    flows = CLOSED | {"R -> S": "R/50"}
    found = analyse(model_of({"S": 99, "I": 1, "R": 0}, flows=flows, parameters=RATES))
    assert [each["stability"] for each in found.equilibria] == ["unstable", "stable"]
    assert found.equilibria[1]["state"]["I"].exact == "40/3"
    assert not found.to_json()["continuum"]


@pytest.mark.parametrize(
    ("equations", "start", "infected", "r0"),
    [
        ({"I": "0.4*I*(1000 - I)/1000 - 0.1*I"}, [1], "I", 4),
        ({"x": "z*(1 - x) - x/4", "z": "x*(1 - z) - z"}, [0.1, 0], "x z", 2),
        # A counter that is written first does not take the place of I.
        ({"C": "S*I/50", "S": "1 - S*I/50 - S/100", "I": "S*I/50 - I"}, [0, 90, 1], "I", 2),
        # Only a share of the lost cells make virus.
        (
            {"T": "1 - T - 4*T*V", "I": "3*T*V - I", "V": "2*I - V - T*V"},
            [1, 0, 0.1],
            "I V",
            3,
        ),
        # Two strains, of which the second also takes over the first.
        (
            {"S": "1 - S - 2*S*A - 6*S*B", "A": "2*S*A - A - A*B", "B": "6*S*B + A*B - 2*B"},
            [1, 0.1, 0.1],
            "A B",
            3,
        ),
        # The hosts grow logistically.
        ({"S": "S*(1 - S/8) - S*I", "I": "S*I - 2*I"}, [3, 1], "I", 4),
    ],
)
def test_the_infected_are_found_however_the_model_is_written(equations, start, infected, r0):
    found = analyse(model_of(dict(zip(equations, start, strict=True)), equations))
    assert (found.infected, float(found.R0)) == (infected.split(), pytest.approx(r0))


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ({"x": "x*(1 - x/100)/2"}, [([0], "unstable"), ([100], "stable")]),
        ({"x": "x*(x - 1)*(3 - x)"}, [([0], "stable"), ([1], "unstable"), ([3], "stable")]),
        ({"x": "2 - x^2"}, [([2**0.5], "stable")]),
        ({"x": "-x^3"}, [([0], "undecided")]),
        ({"x": "1 + x"}, []),
        ({"x": "x - x*y/2", "y": "x*y/3 - y"}, [([0, 0], "unstable"), ([3, 2], "undecided")]),
        ({"x": "1 - 4*x + x^2*y", "y": "3*x - x^2*y"}, [([1, 3], "unstable")]),
        # The two roots are 1e-20 apart.
        ({"x": "1e-40 - (x - 1)^2*4"}, [([1], "unstable"), ([1], "stable")]),
        ({"x": "-1e-40 - (x - 1)^2"}, []),
        ({"x": "(x - 1)/(x^2 - 1) - 1/2"}, []),  # undefined at its only root
    ],
)
def test_a_model_with_no_infection_gets_its_equilibria(equations, expected):
    found = analyse(model_of(dict.fromkeys(equations, 5), equations))
    assert (found.R0, found.infected, found.to_json()["complete"]) == (None, [], True)
    assert [(list(state.values()), word) for state, word in listed(found)] == [
        (pytest.approx(state), word) for state, word in expected
    ]


def test_rates_that_are_not_rational_are_only_computed():
    flows = {"-> S": "1", "S ->": "S", "S -> I": "4*S*(1 - exp(-I))", "I ->": "I"}
    data = analyse(model_of({"S": 1, "I": 0.1}, flows=flows)).to_json()
    free, endemic = data["equilibria"]
    s, i = (float(endemic["state"][x]["decimal"]) for x in "SI")
    assert (s + i, 4 * s * (1 - np.exp(-i))) == pytest.approx((1, i))
    assert (data["complete"], endemic["state_is_proved"], endemic["stability_is_proved"]) == (
        False,
    ) * 3
    assert (data["R0"]["exact"], free["stability_is_proved"]) == ("4", True)


def ages(size, **more):
    random = np.random.default_rng(size)
    contacts, people = random.uniform(0, 2, (size, size)).round(3), random.integers(100, 900, size)
    model = symseir.Model(
        strata={"age": size},
        initial={"S[age]": "N[age] - 1", "I[age]": 1},
        parameters={
            "C[age, age]": contacts.tolist(),
            "N[age]": people.tolist(),
            "q": 0.1,
            "g": 0.25,
        },
        flows={
            "S[age] -> I[age]": "q*S[age]*sum(C[age, b]*I[b]/N[b] for b in age)",
            "I[age] ->": "g*I[age]",
        },
        **more,
    )
    return model, contacts


def test_many_age_groups_get_an_enclosure_and_elasticities():
    model, contacts = ages(9)
    found, radius = analyse(model), max(np.linalg.eigvals(contacts).real)
    low, high = map(float, found.to_json()["R0_enclosure"])
    assert found.R0_formula is None
    assert (low, high) == pytest.approx((0.4 * radius, 0.4 * radius), rel=1e-13)
    own = found.elasticities
    assert (own["q"], own["g"], own["N[3]"]) == (1, -1, 0)
    assert sum(e for p, e in own.items() if p.startswith("C")) == pytest.approx(1, abs=1e-6)
    nudged = analyse(model.with_values({"C[2,5]": f"{contacts[1, 4] * 1.0001:.9f}"}))
    assert pytest.approx(own["C[2,5]"], rel=1e-3) == (nudged.R0 / found.R0 - 1) * 10**4


def test_r0_below_one_is_not_enough_for_dying_out():
    """The start has so many susceptibles that the infection grows at first."""
    model = symseir.load_model(path_of("sir_births"))
    assert analyse(model).dies_out.verdict is Verdict.PROVED
    found = analyse(model.with_values({"S": 5000}))
    assert (found.R0 < 1, found.dies_out.verdict) == (True, Verdict.UNDECIDED)


def test_the_lyapunov_function_falls_at_the_longest_step():
    found = analyse(path_of("cholera"), "ssprk33").to_json()
    weights = {x: float(sympy.Rational(w)) for x, w in found["lyapunov"]["weights"].items()}
    dt = float(found["max_step"]["ssprk33"]["decimal"]) * (1 - 1e-12)
    run = symseir.solve(path_of("cholera"), 200 * dt, method="ssprk33", dt=dt)
    assert (np.diff(sum(w * run[x] for x, w in weights.items()))[:199] < 0).all()


def test_the_choices_can_be_overridden():
    path = path_of("cholera")
    usual = analyse(path).R0
    for new in (["S -> I", "-> W"], {"I": "a*S*W/(K + W)", "W": "xi*I"}):
        assert float(analyse(path, new=new).R0) == pytest.approx(float(usual) ** 0.5)
    wider = analyse(path, infected="I, R, W")
    assert (wider.infected, wider.R0) == (["I", "R", "W"], usual)
    assert "do not stay empty" in analyse(path, infected="I").reason


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"infected": "J"}, "infected: .*compartment 'J'"),
        ({"new": "R -> W"}, "new: .*flow"),
        ({"new": "I -> R"}, "no infected compartment"),
        ({"new": "R = a*S"}, "not infected"),
        ({"new": "I = b*S*I"}, "name 'b'"),
        ({"new": "I"}, "write a flow"),
        ({"vary": "S"}, "vary: .*parameter"),
        ({"at": -1}, "at: "),
        ({"draws": {"alpha": [1]}}, "alpha"),
    ],
)
def test_bad_choices_are_refused(options, complaint):
    with pytest.raises(InputError, match=complaint):
        analyse(path_of("cholera"), **options)


def test_a_model_that_changes_with_time_says_so_and_can_be_frozen():
    found = analyse(path_of("seasonal"), "euler", vary="beta")
    assert (found.R0, found.equilibria, found.infected) == (None, None, ["I"])
    assert "a rate depends on t" in found.to_json()["headline"]
    assert analyse(path_of("seasonal"), at=182.5).R0.exact == "7/4"
    steady = symseir.load_model(path_of("seasonal")).with_values({"a": 0})
    assert analyse(steady).R0.exact == "5/2"


def test_events_and_series_are_named():
    events = [{"at": 3, "move": {"S -> R": "S/2"}}]
    start = {"S": 99, "I": 1, "R": 0}
    dosed = model_of(start, flows=CLOSED, parameters=RATES, events=events)
    assert ("events" in analyse(dosed).reason, analyse(dosed, at=5).R0) == (True, 5)
    series = {"b": {"times": [0, 10], "values": [0.005, 0.001], "interpolation": "linear"}}
    fed = model_of(start, flows=CLOSED, parameters={"g": 0.1}, series=series, t_end=10)
    assert ("series" in analyse(fed).reason, analyse(fed, at=5).R0) == (True, 3)


@pytest.mark.parametrize("name", ["leaky_vaccine", "host_vector"])
def test_each_row_of_draws_has_the_r0_of_its_own_analysis(name):
    model, vary = symseir.load_model(path_of(name)), ANSWERS[name]["vary"]
    draws = {"mu": [0.02, 0.005], vary: [1e-4, 3e-3]}
    rows = [dict(zip(draws, row, strict=True)) for row in zip(*draws.values(), strict=True)]
    expected = [float(analyse(model.with_values(row)).R0) for row in rows]
    assert analyse(model, draws=draws).R0_draws == pytest.approx(expected)


def test_the_command_gives_a_row_for_each_draw(cli, write):
    draws = write("draws.csv", "chain,beta,S\n1,0.01,49\n1,oops,99\n1,-1,99\n")
    shown = cli("analyse", write("sir.toml", SIR), "--draws", draws)
    header, *rows = (line.split(",") for line in shown.out.splitlines())
    assert (shown.status, header) == (1, ["row", "beta", "S", "R0", "failure"])
    assert float(rows[0][3]) == pytest.approx(5)
    assert [(row[3], bool(row[4])) for row in rows[1:]] == [("", True)] * 2


def test_the_command_writes_pages_and_pictures(cli, tmp_path):
    path = path_of("tb_reinfection")
    for ending in ("md", "html", "tex"):
        words = ["--vary", "beta", "-m", "SSPRK33", "--out", f"r0.{ending}", "--plot", "r0.png"]
        shown = cli("analyze", path, *words, "--json")
        assert (shown.status, list(shown.json["stable_step"])) == (0, ["SSPRK33"])
        assert "backward" in (tmp_path / f"r0.{ending}").read_text("utf-8")
    assert (tmp_path / "r0.png").stat().st_size > 5000
    assert cli("report", path, "--t-end", 5, "-m", "euler", "--out", "all.md").status == 0
    assert "an endemic state is stable" in (tmp_path / "all.md").read_text("utf-8")


def test_the_backward_branch_passes_through_the_equilibria():
    own = analysed("tb_reinfection")._bifurcation
    values, infected, are_stable = own.branch
    crossings = np.flatnonzero(np.diff(np.sign(values - 8.5)))
    found = [
        np.interp(
            8.5,
            *zip(*sorted(zip(values[k : k + 2], infected[k : k + 2], strict=True)), strict=True),
        )
        for k in crossings
    ]
    assert found == pytest.approx([4645.139 + 15.674, 9415.557 + 1543.974], rel=0.01)
    assert are_stable[crossings].tolist() == [False, True]
    model = symseir.load_model(path_of("tb_reinfection"))
    counts = [
        len(analyse(model.with_values({"beta": own.fold * k})).equilibria) for k in (0.995, 1.005)
    ]
    assert counts == [1, 3]


def test_an_analysis_pickles_without_its_proofs():
    found = analyse("sir", "euler", vary="beta", draws={"beta": [0.2, 0.4]})
    data = found.to_json()
    assert b"theory" not in pickle.dumps(found)
    assert pickle.loads(pickle.dumps(found)).to_json() == data


@pytest.mark.long
def test_every_published_model_gets_an_answer_or_a_reason():
    folder = corpus("SYMSEIR_CASE_CORPUS")
    paths = [*folder.glob("**/*.toml"), *corpus("SYMSEIR_SBML_CORPUS").glob("*.xml")]
    assert len(paths) > 70
    for path in paths:
        data = analyse(path, at=0).to_json()
        assert data["R0"] or data["reasons"]["R0"], path
        if (
            data["R0"]
            and data["equilibria"]
            and data["R0_is_proved"]
            and not data["disease_free_note"]
        ):
            assert (
                float(data["R0"]["decimal"]) < 1 or data["equilibria"][0]["stability"] == "unstable"
            ), path


def test_a_share_above_one_is_no_threshold_and_no_draw():
    found = analyse(path_of("leaky_vaccine"), vary="epsilon", draws={"epsilon": [1, 1.05]})
    assert found.bifurcation is None
    assert found.R0_draws.tolist() == pytest.approx([1 / 0.63, np.nan], nan_ok=True)


def test_an_endemic_state_is_shown_in_terms_of_r0(cli):
    shown = cli("analyse", path_of("sir_death_rates")).out
    assert "I = μ_S·(R₀ − 1)/β" in shown


def built(start, flows=None, equations=None, **parameters):
    return model_of(start, equations, flows, parameters=parameters)


CROWDED = "(mu + (b - mu)*(S + I)/1000)"
PREY = {"-> S": "S", "S ->": "S*(S + I)/100 + S*P/1000", "S -> I": "S*I/50"}
TRICKY = {
    "a predator on both": (
        built(
            {"S": 50, "I": 5, "P": 5},
            PREY | {"I ->": "I/2 + I*P/1000", "-> P": "(S + I)*P/2000", "P ->": "0.4*P"},
        ),
        4,
    ),
    "death by crowding": (
        built(
            {"S": 990, "I": 10},
            equations={"S": f"b*(S + I) - {CROWDED}*S - k*S*I", "I": f"I*(k*S - 0.1 - {CROWDED})"},
            b=0.03,
            mu=0.01,
            k=0.0003,
        ),
        0.3 / 0.13,
    ),
    "crowding that takes the infected too": (
        built(
            {"S": 2, "E": 0, "I": 0.1},
            equations={
                "S": "S/2 - c*S*(S + E + I) - k*S*I",
                "E": "k*S*I - (13.5 + c*(S + E + I))*E",
                "I": "13*E - (73.5 + c*(S + E + I))*I",
            },
            c=0.125,
            k=80,
        ),
        4 * 80 * 13 / (14 * 74),
    ),
    "a group with no susceptibles": (
        built(
            {"S": 99, "I": 1, "U": 0, "V": 50},
            {"S -> I": "S*V/100", "I -> S": "I", "U -> V": "U*I*0.18", "V -> U": "V"},
        ),
        3,
    ),
    "the vaccinated stay so": (
        built(
            {"S": 300, "V": 690, "I": 10},
            {"S -> I": "S*I/2000", "V -> I": "V*I/20000", "I -> S": "I/10"},
        ),
        1.85,
    ),
    "the recovered do not": (
        built(
            {"S": 300, "R": 690, "I": 10},
            {"S -> I": "S*I/2000", "R -> I": "R*I/20000", "I -> R": "I/10"},
        ),
        5,
    ),
    "larvae in balance": (
        built(
            {"L": 10, "S": 89, "I": 1},
            equations={
                "L": "d*(m + u)/m*(S + I) - (m + u)*L",
                "S": "m*L - d*S - S*I/100",
                "I": "S*I/100 - d*I",
            },
            d=0.5,
            m=1,
            u=1,
        ),
        # L/2 + S is conserved, and S = 2·L.
        95 * 0.8 / 50,
    ),
}


@pytest.mark.parametrize("name", TRICKY)
def test_r0_where_the_choices_are_easy_to_get_wrong(name):
    model, r0 = TRICKY[name]
    found = analyse(model)
    assert ("I" in found.infected, float(found.R0)) == (True, pytest.approx(r0))
    assert "P" not in found.infected


SIS = {"S -> I": "S*I*0.0003", "I -> S": "I/10"}


@pytest.mark.parametrize(
    ("model", "draws"),
    [
        (
            built(
                {"S": 990, "V": 0, "I": 10}, SIS | {"S -> V": "n*S", "V -> S": "w*V"}, n=0, w=0.01
            ),
            {"n": [0, 0.02]},
        ),
        (
            built({"S": 990, "V": 0, "I": 10}, SIS | {"S -> V": "n*S", "V -> S": "w*V"}, n=0, w=0),
            {"n": [0, 0.02], "w": [0.1, 0.01]},
        ),
        (
            built(
                {"S": 990, "I": 10},
                SIS | {"-> S": "(S + I)/100", "S ->": "m*S", "I ->": "m*I"},
                m=0.01,
            ),
            {"m": [0.01, 0.02]},
        ),
        (
            built({"S": 990, "I": 10}, SIS | {"I ->": "piecewise(I, m > 1, 0)"}, m=0),
            {"m": [0.5, 2]},
        ),
        (
            built(
                {"S": 50, "I": 1, "P": 9},
                {
                    "-> S": "S*(1 - S/K)",
                    "S ->": "S*P/10",
                    "-> P": "S*P/20",
                    "P ->": "P",
                    "S -> I": "S*I/50",
                    "I ->": "I/5",
                },
                K=15,
            ),
            {"K": [15, 10, 100]},
        ),
    ],
)
def test_a_draw_may_change_the_kind_of_the_disease_free_state(model, draws):
    rows = [dict(zip(draws, row, strict=True)) for row in zip(*draws.values(), strict=True)]
    expected = [float(analyse(model.with_values(row)).R0) for row in rows]
    assert analyse(model, draws=draws).R0_draws.tolist() == pytest.approx(expected)


def test_a_formula_keeps_a_compartment_that_is_empty_only_for_the_stated_values():
    flows = {
        "-> S": "1",
        "S ->": "S",
        "S -> V": "n*S",
        "V ->": "V",
        "S -> I": "S*I",
        "V -> I": "V*I",
        "I ->": "I/2",
    }
    assert analyse(built({"S": 1, "V": 0, "I": 1}, flows, n=0)).R0_formula == 2


def test_a_counter_that_goes_negative_is_not_called_safe(cli):
    flows = SIS | {"S -> V": "S/100", "V -> S": "V/100", "Doses ->": "S/100"}
    found = analyse(built({"S": 990, "V": 0, "I": 10, "Doses": 5}, flows), "euler")
    assert (found.to_json()["left_out"], found.to_json()["max_step"]) == (
        ["Doses"],
        {"euler": None},
    )
    assert "fails" in found._repr_html_()


def test_an_implicit_method_has_a_stable_step_too():
    found = analyse(path_of("sir_births"), [([[1]], [1]), Method([["1/4"]], [1], name="theta")])
    steps = [float(step) for step in found.stable_step.values()]
    assert steps == pytest.approx([np.inf, 4 / 0.17])


def test_the_headline_says_what_it_rests_on():
    assert (
        analyse(path_of("seasonal"), at=9).to_json()["headline"].startswith("With the rates frozen")
    )
    assert "the infection (I, W) dies out" in analysed("cholera").to_json()["headline"]
