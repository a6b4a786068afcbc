"""Whole statements. Each false one differs from a true one in a single place."""

from dataclasses import replace
from fractions import Fraction

import pytest

from symseir.kernel.faces import Law
from symseir.kernel.inequalities import Slack, Use
from symseir.kernel.intervals import INF
from symseir.kernel.methods import check_tableau, looks_no_further, stages_of
from symseir.kernel.obligations import check_flows
from symseir.kernel.setting import Setting
from symseir.kernel.statements import Combination, EulerStep, Face, Method, Series, Statement
from symseir.kernel.theorems import Certificate, Theorem, check, obligations
from symseir.kernel.verdicts import Verdict
from tests.kernel.support import TINY, exact, face, model, rejected, setting, side, term, weights

OUT, IN, MOVE = {"x": -1}, {"x": 1}, {"x": -1, "y": 1}
DECAY = model({"x": 1}, {"2*x": OUT})


def law(rate=0, source=0, premises=0):
    return Law(exact(rate), exact(source), premises)


def theorem(
    of, step, *rates, laws=None, conditions=(), negative=(), two_way=(), lookahead=1, proofs=None
):
    """An obligation that has no entry in `proofs` gets the empty proof."""
    laws, step = laws or {}, None if step is None else exact(step)
    statement = Statement(of, tuple(laws), tuple(map(term, conditions)), exact(lookahead), step)
    exits = (r if r is None else tuple(map(exact, r if type(r) is tuple else (r,))) for r in rates)
    outline = Certificate(tuple(laws.values()), tuple(map(term, negative)), two_way, tuple(exits))
    pending = obligations(Setting(of, statement.lookahead), statement, outline)
    filled = tuple((proofs or {}).get(k, ()) for k, _ in enumerate(pending))
    return check(statement, replace(outline, proofs=filled))


def test_a_step_is_at_most_one_over_the_exit_rate():
    found = theorem(DECAY, 0.5, 2)
    assert (found.nonnegative.verdict, found.step_bound.verdict) == (Verdict.PROVED,) * 2
    assert found.statement.is_for_all_time
    theorem(model({"x": 0}, {"1": IN}), INF, 0)
    theorem(model({"x": 1}, {"x/4": {"x": -2}, "1": {"x": 0.5}}), 2, 0.5)
    for step, rate in [(Fraction(1, 2) + TINY, 2), (0, 2), (-1, 2), (INF, 2), (TINY, None)]:
        with rejected("the step is too long"):
            theorem(DECAY, step, rate)
    with rejected("exit rate of x"):
        theorem(DECAY, 0.5, 2 - TINY)
    with rejected("exit rate of x"):
        theorem(model({"x": 1}, {"x/4": {"x": -0.5}}), 1, 0.1)


def test_only_the_kernel_makes_a_theorem():
    found = theorem(DECAY, 0.5, 2)
    for seal in (object(), None):
        with rejected("only the kernel"):
            Theorem(found.statement, found.certificate, seal)
    with pytest.raises(TypeError):
        replace(found, statement=replace(found.statement, max_step=Fraction(9)))


def test_a_certificate_must_be_whole():
    found = theorem(DECAY, 0.5, 2)
    changes = {
        "one law": {"laws": (law(),)},
        "one entry": {"exit_rates": ()},
        "malformed": {"exit_rates": ((Fraction(2), Fraction(0)),)},
        "missing": {"proofs": ()},
    }
    for complaint, change in changes.items():
        with rejected(complaint):
            check(found.statement, replace(found.certificate, **change))


def test_gains_do_not_offset_losses():
    both = model({"x": 1}, {"3*x": OUT, "2*x": IN})
    with rejected("exit rate"):
        theorem(both, 1, 1)
    with rejected("exit rate"):
        theorem(model({"x": 1}, {"3*x": OUT, "4*x": {"x": 0.5}}), 1, 1)
    backwards = model({"x": 1}, {"3*x": OUT, "-2*x": OUT})
    theorem(backwards, "1/3", (3, 0), two_way=(1,))
    with rejected("one way"):
        theorem(backwards, "1/3", 3)
    with rejected("malformed"):
        theorem(backwards, 1, (3, -2), two_way=(1,))
    with rejected("one way"):
        theorem(model({"x": 1}, {"-1/2": IN}), 1, 0)


def test_a_flow_that_runs_backwards_drains_its_target():
    exchange = model({"x": 1, "y": 1}, {"x - 3*y": MOVE, "y": {"y": -1}})
    theorem(exchange, 0.25, (0, 1), (1, 3), two_way=(0,))
    with rejected("too long"):
        theorem(exchange, "1/3", (0, 1), (1, 3), two_way=(0,))
    with rejected("exit rate of y"):
        theorem(exchange, 0.25, (0, 1), (1, 2), two_way=(0,))


def test_an_empty_compartment_may_lose_nothing():
    with rejected("exit rate of x"):
        theorem(model({"x": 1}, {"iff(x == 0, 1/2, 0)": OUT}), 1, 1)
    with rejected("exit rate of x"):
        theorem(model({"x": 1}, {"(1 - x/x)/2": OUT}), 1, (0, 1), two_way=(0,), conditions=["x"])


def test_the_flows_must_add_up_to_the_equations():
    for equation in ("-2*x - 1/2", "-x"):
        with rejected("add up"):
            theorem(replace(DECAY, equations=(term(equation),)), 0.5, 2)
    for equation in (
        "-2*x*(x + 1)/(x + 1)",
        "-2*x*(x + 1)**2/(x + 1)**2",
        "-2*x*(1 + 1/(x + 1))/(1 + 1/(x + 1))",
    ):
        theorem(replace(DECAY, equations=(term(equation),)), 0.5, 2)
    with rejected("add up"):
        theorem(replace(DECAY, equations=(term("-2*x*(x + 2)/(x + 1)"),)), 0.5, 2)
    with rejected("add up"):
        theorem(replace(DECAY, equations=(term("iff(x > 0, -2*x, -1)"),)), 0.5, 2)


@pytest.mark.parametrize(
    ("equation", "rate"),
    [
        ("-x + iff(10 > middle, -100*x + iff(t > 15, 1/max(t - 12, 0), 0), 0)", "x"),
        ("-x*iff(x > 5, 1/iff(x > 5, 1, 0), 100)", "x*(1 + iff(x > 5, 0, 100))"),
        ("-x - iff(x > 5, 1/(x - x), 100*x)", "x"),
        ("-x**0.5 - 1", "x**0.5 + iff(1, x/x, 0)"),
    ],
)
def test_a_divisor_in_a_branch_is_not_cleared(equation, rate):
    with rejected("add up"):
        check_flows(setting({"x": 1}, {rate: OUT}, equations=[equation], stops=(0, 10, 20)))


def test_a_comparison_that_time_decides_must_still_be_defined():
    theorem(model({"x": 1}, {"x*iff(middle + 2 > sin(x), 1, 0)": OUT}), 1, 1)
    with rejected("defined"):
        theorem(model({"x": 1}, {"x*iff(middle + 2 > sin(log(x - 5)), 1, 0)": OUT}), 1, 1)


def test_a_limit_at_a_kink_has_both_slopes():
    with rejected("where x = 0"):
        theorem(model({"x": 1}, {"limit(max(x, 0), x, 0, 1)": OUT}), None, None)


def test_huge_weights_may_not_magnify_a_residual():
    def with_weight(weight):
        rows = ((0, 0), ("1e-51", 0), (1 + weight, -weight))
        tableau = tuple(tuple(map(term, row)) for row in rows)
        return Method("m", tableau, exact("1e-50"), Fraction(1), (EulerStep(0),))

    check_tableau(with_weight(10**9 - 1))
    with rejected("too large to be rounded"):
        check_tableau(with_weight(10**9))


def test_faces_hold_the_start_and_are_kept():
    sir = model({"x": 3, "y": 1}, {"x*y": MOVE})
    theorem(sir, 0.25, 4, 0, laws={face(4, x=1, y=1): law()})
    with rejected("start lies outside"):
        theorem(sir, 0.25, 4, 0, laws={face(4 - TINY, x=1, y=1): law()})
    with rejected("obeys its law"):
        theorem(sir, 1, 1, 0, laws={face(1, y=1): law()})
    with rejected("start below 0"):
        theorem(model({"x": "p"}, {"2*x": OUT}, p=(-TINY, 1)), 0.5, 2)
    for malformed in (face(9, x=0), face(9, t=1), replace(face(9), weights=weights(x=1) * 2)):
        with rejected("a face is malformed"):
            theorem(sir, 1, 1, 0, laws={malformed: law()})


def test_a_law_limits_the_step_and_the_ceiling():
    fed = model({"x": 1}, {"6": IN, "2*x": OUT})
    theorem(fed, 0.5, 2, laws={face(3, x=1): law(2, 6)})
    with rejected("does not keep its face"):
        theorem(fed, 0.5, 2, laws={face(3 - TINY, x=1): law(2, 6)})
    with rejected("obeys its law"):
        theorem(fed, 0.5, 2, laws={face(3, x=1): law(2, 6 - TINY)})
    rising, slack = model({"x": 0}, {"4*(1 - x)": IN}), {1: (Use(term(4), (Slack(0),)),)}
    theorem(rising, 0.25, 0, laws={face(1, x=1): law(4, 4)}, proofs=slack)
    with rejected("too long"):
        theorem(rising, Fraction(1, 4) + TINY, 0, laws={face(1, x=1): law(4, 4)})


def test_a_law_may_lean_only_on_its_premises():
    chain, first = model({"x": 2, "y": 0}, {"x": {"y": 1}, "y": {"y": -1}}), {face(2, x=1): law()}
    theorem(chain, 1, 0, 1, laws=first | {face(2, y=1): law(1, 2, premises=1)})
    with rejected("obeys its law"):
        theorem(chain, 1, 0, 1, laws=first | {face(2, y=1): law(1, 2, premises=0)})


def test_a_ranged_parameter_in_a_face_is_constant():
    reduced = model({"x": "N/2"}, {"N - x": IN}, N=(4, 6))
    slack = {1: (Use(term(1), (Slack(0),)),)}
    found = theorem(reduced, 1, 0, laws={face(0, x=1, N=-1): law(1, 0)}, proofs=slack)
    assert found.statement.faces[0].top == 0
    with rejected("start lies outside"):
        theorem(replace(reduced, start=(term(5),)), 1, 0, laws={face(0, x=1, N=-1): law(1, 0)})


@pytest.mark.parametrize(
    ("flows", "sign", "own", "true_end", "exit_rate", "step"),
    [
        ({"3": IN}, 1, law(0, 3), 2 + 3 * 20, 0, INF),
        ({"x/10": IN}, 1, law(-0.1), "14.7781121978613", 0, INF),
        ({"x/10 + 1": IN}, 1, law(-0.1, 1), "78.6686731871678", 0, INF),
        ({"x/10": OUT}, -1, law(0.1), "-0.12407701475472", 0.1, 5),
    ],
)
def test_a_face_moves_up_to_the_last_stage(flows, sign, own, true_end, exit_rate, step):
    def with_face(top, step=step, moves=True):
        laws = {face(top, moves, x=sign): own}
        return theorem(model({"x": 2}, flows), step, exit_rate, laws=laws, lookahead=2)

    margin = Fraction(1, 10**10)
    assert not with_face(exact(true_end) + margin).statement.is_for_all_time
    with rejected("moves further"):
        with_face(exact(true_end) - margin)
    with rejected("does not keep"):
        with_face(exact(true_end) + margin, moves=False)
    if step != INF:
        with rejected("too long"):
            with_face(0, step + TINY)


def test_what_a_law_reaches():
    assert law(0, -1).reach(Fraction(2), Fraction(10)) == 2
    assert law(0, 1).reach(Fraction(2), Fraction(10)) == 12
    assert law(-1, 0).reach(Fraction(-2), Fraction(1)) >= -2
    assert law(1, 0).reach(Fraction(0), Fraction(1)) == 0
    for source, start in ((TINY, -1), (0, TINY)):
        with rejected("only a floor"):
            law(1, source).reach(start, Fraction(1))


def test_rates_must_be_defined():
    shares = model({"x": 1, "y": 0}, {"x": MOVE}, cancelled=["1/(x + y)"])
    theorem(shares, 1, 1, 0, conditions=["x + y"])
    theorem(shares, 1, 1, 0, laws={face(-1, x=-1, y=-1): law()})
    with rejected("are defined"):
        theorem(shares, 1, 1, 0)
    for condition in ("y", "t", "middle", "x - 1", "1 + 1/y"):
        with rejected("fails at the start"):
            theorem(shares, 1, 1, 0, conditions=["x + y", condition])
    with rejected("are defined"):
        theorem(model({"x": 2}, {"x": OUT}, cancelled=["1/(x - 1)"]), 1, 1, conditions=["x - 1"])
    theorem(model({"x": "p"}, {"x": OUT}, cancelled=["1/x"], p=0.5), 1, 1, conditions=["x"])


def test_the_sign_of_a_divisor():
    def with_formula(formula, negative=()):
        return theorem(replace(DECAY, cancelled=(term(formula),)), 0.5, 2, negative=negative)

    with_formula("1/(x - 2*x - 1)", ["x - 2*x - 1"])
    with_formula("1/(2*x - x + 1/2) + (2*x - x)**(1/2)")
    false = [
        ("1/(x - 2*x - 1)", []),
        ("log(x - 2*x - 1)", ["x - 2*x - 1"]),
        ("1/(x - 2*x)", ["x - 2*x"]),
    ]
    for formula, negative in [*false, ("log(2*x - x)", []), ("(2*x - x - 1/2)**(1/2)", [])]:
        with rejected("are defined"):
            with_formula(formula, negative)
    for rate, equation in [("2*x", "-2*x + 0/x"), ("2*x + 0/x", "-2*x")]:
        with rejected("are defined"):
            theorem(model({"x": 1}, {rate: OUT}, equations=[equation]), 0.5, 2)


def test_non_negativity_without_a_step():
    drain = model({"x": 1}, {"x**(1/2)": OUT})
    found = theorem(drain, None, None)
    assert found.nonnegative.verdict is Verdict.PROVED
    with rejected("no step"):
        found.step_bound  # noqa: B018
    theorem(model({"x": 1}, {"1": OUT, "2": IN}), None, None)
    theorem(model({"x": 1}, {"1": OUT, "x": IN}), None, None, laws={face(-1, x=-1): law(0, 0, 1)})
    theorem(model({"x": 1, "y": 1}, {"iff(y == 1, x, 0)": OUT}), None, None, 0, conditions=["y"])
    with rejected("x' ≥ 0 where x = 0"):
        theorem(model({"x": 1}, {"1/2": OUT}), None, None)
    with rejected("equality"):
        theorem(model({"x": 1}, {"iff(x == 0, 0, 1)": OUT}), None, None)
    with rejected("together with a denominator"):
        theorem(model({"x": 1}, {"x/x": OUT}), None, None, conditions=["x"])
    with rejected("exit rate of y"):
        theorem(model({"x": 1, "y": 1}, {"y": {"y": -1}}), None, None, 0.5)


def test_time_data_and_ranges_are_covered():
    data = {"s": Series((Fraction(0), Fraction(1)), (Fraction(7), Fraction(2)), False)}
    for rate, highest, lookahead in [
        ("t", 10, 1),
        ("t", 15, 1.5),
        ("middle", 10, 2),
        ("s", 7, 1),
        ("p", 3, 1),
    ]:
        timed = model({"x": 1}, {f"{rate}*x": OUT}, series=data if rate == "s" else None, p=(1, 3))
        found = theorem(timed, TINY, highest, lookahead=lookahead)
        assert found.statement.is_for_all_time == (rate == "p")
        with rejected("exit rate"):
            theorem(timed, TINY, highest - TINY, lookahead=lookahead)


@pytest.mark.parametrize(
    ("text", "in_windows"),
    [
        ("iff(middle > 4, x, 2)", ["2", "x"]),
        ("iff(4 >= middle, x, 2)", ["x", "2"]),
        ("iff(2*middle > 7, x, 2)", [None, "x"]),
        ("iff(middle/4 > 5/4, x, 2)", ["2", None]),
        ("iff(middle > p, x, 2)", [None, "x"]),
        ("iff(p*middle > 12, x, 2)", ["2", None]),
        ("iff(middle > 0, x, 2)", ["x"]),
        ("iff(middle > 10, x, 2)", ["2"]),
        ("iff(middle/100 > 0, x, 2)", ["x"]),
        ("iff(0 > middle/100, x, 2)", ["2"]),
        ("iff(middle == 4, x, 2)", ["2"]),
        ("iff(middle == 5, x, 2)", ["2", None]),
        ("iff(middle >= middle, x, 2)", ["x"]),
        ("iff(middle == middle, x, 2)", ["x"]),
        ("iff(middle > middle, x, 2)", ["2"]),
        ("iff(x*middle > 0, x, 2)", [None, None]),
        ("iff(0 >= x*middle, x, 2)", [None, None]),
        ("iff(middle**2 > 100, x, 2)", [None, None]),
        ("iff(sin(middle) > 0, x, 2)", [None, None]),
        ("min(middle, 4)", ["middle", "4"]),
        ("max(middle, 4)", ["4", "middle"]),
        ("max(middle, middle)", [None, None]),
        ("abs(middle - 4)", ["-(middle - 4)", "middle - 4"]),
        ("iff(t > 4, x, 2)", [None, None]),
        ("iff(x > 1, middle > 4, 2)", ["iff(x > 1, 0, 2)", "iff(x > 1, 1, 2)"]),
    ],
)
def test_conditions_on_the_middle_of_a_step(text, in_windows):
    found = [
        own for _, own in setting({"x": 1}, {}, stops=(0, 4, 10), p=(1, 3)).cases((), term(text))
    ]
    assert found == [term(own or text) for own in in_windows]


def test_stages_look_beyond_their_window():
    cases = setting({"x": 1}, {}, stops=(0, 4, 10), lookahead=2).cases((), term("t"))
    found = [(domain(term("t")), domain(term("middle"))) for domain, _ in cases]
    assert found == [(side((0, 8)), side((0, 4))), (side((4, 16)), side((4, 10)))]
    whole = setting({"x": 1}, {}, lookahead=2).everywhere
    assert (whole(term("t")), whole(term("middle"))) == (side((0, 20)), side((0, 10)))


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"stops": (0,)}, "time span"),
        ({"stops": (1, 2)}, "time span"),
        ({"stops": (0, 2, 2)}, "time span"),
        ({"lookahead": 1 - TINY}, "time span"),
        ({"x": 1}, "declared twice"),
        ({"t": (0, 1)}, "declared twice"),
        ({"pi": 3}, "only a name"),
        ({"p": (2, 1)}, "range is empty"),
        ({"p": "1/0"}, "undefined"),
        ({"cancelled": ["0*p"]}, "unknown"),
    ],
)
def test_a_malformed_model_is_rejected(change, complaint):
    with rejected(complaint):
        setting({"x": 1}, {}, **change)


def test_the_range_of_a_start():
    found = setting({"x": "N - p", "y": "p", "z": "p*(4 - p)"}, {}, N=9, p=(1, 3), q=(2, 2))
    assert found.start_of(weights(x=1, y=1)) == side(9)
    assert found.start_of(weights(z=1)) == side((1, 9))
    with rejected("undefined"):
        setting({"x": "1/p"}, {}, p=(0, 1)).start_of(weights(x=1))


@pytest.mark.parametrize(
    ("t", "held", "linear"),
    [(-1, 2, 2), (1, 2, 2), (2, 2, 4), (3, 6, 6), (4, 6, 3.5), (5, 1, 1), (9, 1, 1)],
)
def test_series(t, held, linear):
    data = [tuple(map(Fraction, column)) for column in ((1, 3, 5), (2, 6, 1))]
    assert [Series(*data, is_linear).at(Fraction(t)) for is_linear in (False, True)] == [
        held,
        linear,
    ]
    assert Series(*data, True).range == side((1, 6))


def mixed(**by_vector):
    return Combination(tuple((int(name[1:]), exact(w)) for name, w in by_vector.items()))


def method(rows, size, *operations, residual=0):
    tableau = tuple(tuple(map(term, row)) for row in rows)
    return Method("test", tableau, exact(residual), exact(size), operations)


HEUN = method([[0, 0], [1, 0], [0.5, 0.5]], 1, EulerStep(0), EulerStep(1), mixed(v0=0.5, v2=0.5))
HALVES = method([[0, 0], [0.5, 0], [0.5, 0.5]], 0.5, EulerStep(0), EulerStep(1))
LATE = method(
    [[0, 0], [2, 0], [0.75, 0.25]],
    2,
    EulerStep(0),
    EulerStep(1),
    mixed(v0="5/8", v1="1/4", v2="1/8"),
)


def test_a_method_takes_c_times_the_step():
    for_euler = theorem(DECAY, 0.5, 2)
    whole = for_euler.for_method(HALVES, Fraction(1))
    assert (whole.statement.method, whole.statement.max_step) == (HALVES, 1)
    assert check(whole.statement, whole.certificate) == whole
    for step in (1 + TINY, Fraction(0)):
        with rejected("longer than"):
            for_euler.for_method(HALVES, step)
    with rejected("too long"):
        check(replace(whole.statement, max_step=1 + TINY), whole.certificate)
    with rejected("needs a step"):
        check(replace(whole.statement, max_step=None), whole.certificate)
    for other, complaint in [(whole, "not about Euler"), (theorem(DECAY, None, 2), "longer than")]:
        with rejected(complaint):
            other.for_method(HALVES, Fraction(1, 2))
    with rejected("not its tableau"):
        check(
            replace(whole.statement, method=replace(HALVES, tableau=HEUN.tableau)),
            whole.certificate,
        )


def test_late_stages_must_be_allowed_for():
    theorem(DECAY, 0.5, 2, lookahead=2).for_method(LATE, Fraction(1, 4))
    with rejected("too late"):
        theorem(DECAY, 0.5, 2, lookahead=2 - TINY).for_method(LATE, Fraction(1, 4))
    # Both stage times are within the step, but the result grows faster than exp(τλ).
    fast = [{}, {0: Fraction(1)}, {1: Fraction(1)}]
    assert [looks_no_further(fast, exact(k)) for k in (1, 1.41, 1.42)] == [False, False, True]
    assert looks_no_further(stages_of(HEUN), Fraction(1))
    assert not looks_no_further([{}, {0: Fraction(2)}], Fraction(1))


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"size": Fraction(0)}, "forwards"),
        ({"size": 1 + TINY}, "not its tableau"),
        ({"operations": (EulerStep(1),)}, "too early"),
        ({"operations": (EulerStep(-1),)}, "too early"),
        ({"operations": (EulerStep(0), mixed(v0=-TINY, v1=1 + TINY))}, "not convex"),
        (
            {"operations": (*HEUN.operations[:2], mixed(v0=0.5, v1=0, v2=Fraction(1, 2) - TINY))},
            "not convex",
        ),
        ({"operations": (*HEUN.operations[:2], mixed(v0=0.6, v2=0.5))}, "not convex"),
        ({"operations": HEUN.operations[:2]}, "not its tableau"),
        ({"operations": ()}, "not its tableau"),
        ({"residual": Fraction(1, 10**49)}, "residual"),
        ({"residual": -TINY}, "residual"),
        ({"tableau": method([[1, 0], [1, 0], [0.5, 0.5]], 1).tableau}, "not explicit"),
        ({"tableau": method([[0, 0], [1 - TINY, 0], [0.5, 0.5]], 1).tableau}, "not its tableau"),
        ({"tableau": method([[0, 0], [1, 0], [0.5, 0]], 1).tableau}, "not its tableau"),
        ({"tableau": method([[0, 0], [1, 0], [0.5, "0.5 + 0/0"]], 1).tableau}, "undefined"),
        (
            {"tableau": method([[0] * 3, [1, 0, 0], [2, 0, 0], [0.5, 0.5, TINY]], 1).tableau},
            "not its tableau",
        ),
        ({"tableau": method([[], [2], [3], [1], [0.5, 1, -1, 0.5]], 1).tableau}, "not its tableau"),
    ],
)
def test_a_false_scheme_is_rejected(change, complaint):
    with rejected(complaint):
        check_tableau(replace(HEUN, **change))


@pytest.mark.parametrize(
    ("rows", "residual"),
    [
        ([[], [], [0.25, 0.75], [0.25, 0.25, 0.5]], 0),
        ([[], [7], [1, 0], [0.5, 0, 0.5]], 0),
        ([[], [7], [7], [1], [0.5, 3, -3, 0.5]], 0),
        ([[], ["2**(1/2)*2**(1/2)/2"], [0.5, 0.5]], Fraction(1, 10**50)),
    ],
)
def test_a_tableau_may_have_idle_stages_and_radicals(rows, residual):
    check_tableau(
        method(rows, 1, EulerStep(0), EulerStep(1), mixed(v0=0.5, v1=0, v2=0.5), residual=residual)
    )


def test_the_last_window_counts_as_much_as_the_first():
    stops = (0, 1, 10)
    growing = model({"x": 0}, {"1": IN}, stops=stops)
    theorem(growing, INF, 0, laws={face(10, True, x=1): law(0, 1)})
    with rejected("moves further"):
        theorem(growing, INF, 0, laws={face(9, True, x=1): law(0, 1)})
    with rejected("exit rate"):
        theorem(model({"x": 1}, {"x*iff(middle**2 > 4, 2, 1)": OUT}, stops=stops), 1, 1)
    nested = model({"x": 1}, {"x*iff(middle > 1, iff(middle > 0, 2, 9), 1)": OUT}, stops=stops)
    theorem(nested, 0.5, 2)


def test_a_law_is_about_the_weighted_total():
    fed = model({"x": 0}, {"1": IN, "x/4": OUT})
    theorem(fed, 1, 0.25, laws={face(8, x=2): law(0.25, 2)})
    with rejected("obeys its law"):  # it would hold x below 1, and x tends to 4
        theorem(fed, 1, 0.25, laws={face(2, x=2): law(1, 2)})


def test_a_face_lasts_unless_it_says_that_it_moves():
    assert not Face(weights(x=1), Fraction(1)).moves


def test_a_condition_may_read_the_time():
    divided = model({"x": 0}, {"1/(x + t + middle + 1)": IN})
    theorem(divided, INF, 0, conditions=["x + t + middle + 1"])
    with rejected("fails at the start"):
        theorem(divided, INF, 0, conditions=["x + t + middle"])


@pytest.mark.parametrize("missing", ["equations", "start"])
def test_each_compartment_needs_an_equation_and_a_start(missing):
    with pytest.raises(ValueError, match="shorter"):
        Setting(replace(DECAY, **{missing: ()}), Fraction(1))


def test_other_flows_leave_a_setting_as_it_was():
    first, flows = Setting(DECAY, Fraction(1)), model({"x": 1}, {"x": OUT}).flows
    with rejected("add up"):
        check_flows(first.with_flows(flows))
    check_flows(first)


def test_a_total_dies_out_only_at_a_rate_that_it_has():
    pair = model({"x": 1, "y": 1}, {"2*x": MOVE, "y": {"y": -1}})
    proved, both = theorem(pair, 0.5, 2, 1), face(0, x=2, y=1)
    assert proved.dies_out(both, Fraction(1), ((),)).verdict is Verdict.PROVED
    for total, rate in [(both, 1 + TINY), (face(0, x=1, y=1), TINY), (face(0, y=1), TINY)]:
        with rejected("the total falls"):
            proved.dies_out(total, rate, ((),))
    for total, rate in [
        (both, 0),
        (face(0, x=1, y=0), 1),
        (face(0, x=1, z=1), 1),
        (face(1, x=1), 1),
    ]:
        with rejected("malformed"):
            proved.dies_out(total, Fraction(rate), ((),))


def test_dying_out_needs_euler_steps_that_hold_for_all_time():
    timed = theorem(model({"x": 1}, {"x*iff(middle > 20, 0, 2)": OUT}), 0.5, 2)
    for proved in (timed, theorem(DECAY, None, 2), theorem(DECAY, 0.5, 2).for_method(HALVES, TINY)):
        with rejected("for all time"):
            proved.dies_out(face(0, x=1), Fraction(1), ((),))
