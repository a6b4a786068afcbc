"""Arguments with symbols, with false steps and false counterexamples."""

import random
import re
from fractions import Fraction
from itertools import product

import pytest

from symseir.kernel.arguments import Either, Instance, Property, Sum, after
from symseir.kernel.claims import Claim, check_positive, require_claim
from symseir.kernel.contexts import Context
from symseir.kernel.enclosure import FALSE, TRUE, Encloser, value_on
from symseir.kernel.examples import Example
from symseir.kernel.inequalities import MeanValue, Slack, Use
from symseir.kernel.intervals import Interval
from symseir.kernel.properties import properties_of
from symseir.kernel.terms import Term, replaced
from symseir.kernel.verdicts import Verdict
from tests.kernel.support import rejected, term


def claim(given, shows, divisors=()):
    formulas = [*given, *shows, *(f"1/({each})" for each in divisors)]
    return Claim(*(tuple(map(term, each)) for each in (given, shows, formulas)))


def by(shows, *multipliers):
    return Sum(term(shows), tuple(Use(term(each), ()) for each in multipliers))


def f(*args, name="f"):
    return Term("call", tuple(map(term, args)), name)


@pytest.mark.parametrize(
    ("given", "steps"),
    [
        (["x >= y"], [by("2*x >= 2*y", "2*(x - y)")]),
        (["x > y"], [by("x + 1 > y + 1", "x - y")]),
        ([], [by("x*x - 2*x + 1 >= 0", "(x - 1)**2")]),
        (["x == y"], [by("x*x >= y*y", "(x + y)*(x - y)")]),
        (["x > 0", "x*y >= 1"], [by("y >= 0", "(x*y - 1)/x")]),
        (["x > 0", "y >= 0"], [by("1 >= x/(x + y)", "y/(x + y)")]),
        (["0 > x"], [by("1 >= x/x")]),
        (["x >= 0"], [by("((x + 1)**(1/2))**2 >= x", "1")]),
        (["x > y", "y >= x"], [by("0 > 0", "x - y", "y - x"), by("x > 7")]),
        ([], [Either(term("x*x >= 0"), term("x >= 0"), (), ())]),
    ],
)
def test_true_claims(given, steps):
    assert require_claim(claim(given, [steps[-1].shows]), tuple(steps)) is None


@pytest.mark.parametrize(
    ("given", "step"),
    [
        (["x >= y"], by("x >= y + 1/10**30", "x - y")),
        (["x >= y"], by("y >= x", "-(x - y)")),
        (["x >= y"], by("x*x >= x*y", "x*(x - y)")),
        (["x >= y"], by("x > y", "x - y")),
        (["x >= y"], by("x == y", "x - y")),
        (["x == 0"], by("x > 0", "x")),
        (["x > 0", "y >= 0"], by("x*y > 0", "x*y")),
        ([], by("x**2 > 0", "x**2")),
        (["x >= 0"], by("x/x >= 1")),
        (["x >= 0", "y >= 0"], by("(x + y)/(x + y) >= 1")),
        (["0 > x"], by("1/x >= 0")),
        (["0 > x"], by("x**(1/2) > 0")),
        (["x > 0", "y > x"], by("1/(x - y) >= 0")),
        (["x > 0"], by("min(x, y) > 0")),
        (["x > 0"], by("x + y > 0")),
        (["x >= 0"], by("max(x, y) > 0")),
        ([], by("(x**2)**(1/2) >= -x + 1")),
        ([], Either(term("x >= 0"), term("x >= 0"), (), ())),
        ([], Either(term("x >= 0"), term("0 > x"), (), ())),
        ([], Either(term("x*x > 0"), term("x > 0"), (), ())),
        ([], Either(term("x == 0"), term("x == 0"), (), ())),
        ([], Property(term("x - 1 >= log(x)"), (term("log(x)"),))),
        ([], Property(term("x >= sin(x)"), (term("sin(x)"),))),
        ([], Property(term("max(x, y) == x"), (term("max(x, y)"),))),
        ([], Property(term("x >= max(x, y)"), (term("max(x, y)"),))),
        ([], Property(term("exp(x) >= exp(y)"), (term("exp(x)"), term("exp(y)")))),
        (["x >= y"], Property(term("x**2 >= y**2"), (term("x**2"), term("y**2")))),
        ([], Property(Term("==", (f("x"), f("x", name="g"))), (f("x"), f("x", name="g")))),
        ([], Sum(Term(">=", (f("x"), term(0))), ())),
        ([], Sum(term("x >= 1"), (Use(term(1), (Slack(0),)),))),
        (
            ["x >= 1"],
            Sum(
                term("0 >= x"),
                (Use(term(1), (MeanValue(term("x - 1"), term("x"), Fraction(0), (), ()),)),),
            ),
        ),
    ],
)
def test_false_steps(given, step):
    with rejected("does not follow|may be negative|not an inequality|no such face|a compartment"):
        after(Context().assuming(map(term, given)), (step,))


@pytest.mark.parametrize(
    ("given", "shows", "divisors", "complaint"),
    [
        (["x >= 0"], ["x > 0"], [], "not shown"),
        (["x >= 0"], ["x == 0"], [], "not shown"),
        (["x >= 0"], ["x"], [], "not a relation"),
        (["x >= 0"], ["1/x >= 0"], [], "undefined"),
        (["x >= 0"], ["x >= 0"], ["x"], "undefined"),
        ([], ["x**(1/2) >= 0"], [], "undefined"),
        (["x >= 0", "y >= 0"], ["x**y >= 0"], [], "undefined"),
    ],
)
def test_what_a_claim_still_needs(given, shows, divisors, complaint):
    with rejected(complaint):
        require_claim(claim(given, shows, divisors), ())


def test_a_universal_hypothesis_holds_only_at_0_and_above():
    hypothesis, x = Term(">=", (term("a*x"), f("x"))), term("x")
    context = Context((hypothesis,), [x]).assuming([term("y >= 0")])

    def instance(at, of=hypothesis):
        values = {term(name): term(value) for name, value in at.items()}
        return (Instance(replaced(of, values), of, tuple(values.items())),)

    assert after(context, instance({"x": "2*y"})).knows(
        Term(">=", (Term("*", (term("a"), term("2*y"))), f("2*y")))
    )
    for false in (
        instance({"x": "z"}),
        instance({}),
        instance({"x": "y", "a": 0}),
        instance({"x": "y"}, term("0 >= x")),
    ):
        with rejected("does not follow"):
            after(context, false)


ONE_ARGUMENT = ["exp", "log", "sin", "cos", "sinh", "cosh", "tanh", "atan", "erf", "floor", "abs"]
SHAPES = [f"{name}(x)" for name in ONE_ARGUMENT] + [
    "min(min(x, z), w)",
    "max(x, max(z, w))",
    "min(x, max(z, w))",
    "mod(x, z)",
    "x**z",
    "x**2",
    "iff(x > z, x, w)",
]


@pytest.mark.parametrize("shape", SHAPES)
def test_no_property_fails_at_a_point(shape):
    first = term(shape)
    second = replaced(first, {term("x"): term("y")})
    found = [*properties_of(first), *properties_of(first, second)]
    values = [Fraction(k, 2) for k in (-7, -1, 0, 1, 2, 9)]
    for point in product(values, values, values, values[1::3]):
        box = {term(name): Interval.point(v) for name, v in zip("xyzw", point, strict=True)}
        holds = Encloser(box)
        for each in (p for p in found if all(value_on(r, box) == TRUE for r in p.premises)):
            assert holds(each.conclusion) != FALSE, (each, point)


def test_a_context_knows_nothing_that_fails_at_one_of_its_points():
    generator = random.Random(0)

    def formula(depth):
        if not depth:
            return generator.choice(["x", "y", "0", "1", "-1", "x", "y"])
        shape = generator.choice(
            [
                "a + b",
                "a - b",
                "a*b",
                "a/b",
                "min(a, b)",
                "max(a, b)",
                "abs(a)",
                "a**2",
                "a**(1/2)",
                "iff(a > b, a, 1)",
                "a",
            ]
        )
        return (
            "("
            + " ".join(
                formula(depth - 1) if c in "ab" else c for c in re.split(r"\b([ab])\b", shape) if c
            )
            + ")"
        )

    def relation():
        left, right = formula(generator.randint(0, 2)), formula(generator.randint(0, 1))
        return term(f"{left} {generator.choice(['>', '>=', '=='])} {right}")

    known = 0
    for _ in range(400):
        box = {term(name): Interval.point(generator.choice([-2, -1, 0, 0, 1, 4])) for name in "xy"}
        holds, relations = Encloser(box), [relation() for _ in range(20)]
        context = Context().assuming([each for each in relations[:8] if holds(each) == TRUE])
        for each in relations[8:]:
            known += context.knows(each)
            assert (
                not (context.knows(each) or Sum(each, ()).follows_in(context))
                or holds(each) != FALSE
            )
    assert known > 400


def test_a_limit_is_no_function_of_the_values_of_its_arguments():
    one, two = (term(f"limit({u}, x, 0, 1)") for u in ("x", "2*x"))
    with rejected("does not follow"):
        after(Context().assuming([term("x == 0")]), (Property(Term("==", (one, two)), (one, two)),))
    hypothesis, at = term("limit(x*y, x, 0, 1) >= y"), {term("y"): term("x")}
    context = Context((hypothesis,), at).assuming([term("x >= 0")])
    with rejected("does not follow"):
        after(context, (Instance(replaced(hypothesis, at), hypothesis, tuple(at.items())),))


def test_an_example_must_define_the_hypotheses():
    with rejected("undefined"):
        Example(((term("p"), term(0)),)).require_to_meet([term("1/p == 0")])


def test_numbers():
    found = [
        check_positive(term(text)).verdict
        for text in ("pi - 3", "3 - pi", "0", "1 + 0/0", Fraction(1, 9))
    ]
    assert [each is Verdict.PROVED for each in found] == [True, False, False, False, True]
