"""Theorems on random models, tried at their own Δt* by an exact evaluator of the test's own."""

import os
import random
import re
from fractions import Fraction

import pytest

import symseir
from tests.theory.exact import over_six_decades, value, with_abbreviations

MODELS = int(os.environ.get("SYMSEIR_RANDOM_THEOREMS", "40"))
# x loses it, y is any compartment, a and b are rates, and p is a share.
TRANSFERS = [
    "a*x",
    "a*x*y",
    "a*x*y/N",
    "a*x*(y + b*z)/N",
    "a*x*y/(b + y)",
    "a*x*y^2/(1 + b*y^2)",
    "a*x*y/(1 + b*y^2)",
    "(1 - p)*a*x*y",
    "a*x/(b + x)",
    "min(a, b*x)",
    "a*x*max(0, y - b)",
    "a*x*t/(1 + t)",
    "a*x*(y - b)",
]
GAINS = ["a", "a", "a*y", "a*y/(b + y)", "a*x*(1 - x/b)", "a*x*(1 - N/b)", "a*x*(1 - x^3)", "p*a*N"]


def random_model(generator):
    names, parameters = list("UVWX"[: generator.randint(1, 4)]), {}

    def filled(template, x):
        letters = {"x": x, "y": generator.choice(names), "z": generator.choice(names)}
        for letter in "abp":
            letters[letter] = f"{letter}{len(parameters)}"
            parameters[letters[letter]] = "1/2"
        return re.sub(r"\b[abpxyz]\b", lambda found: letters[found[0]], template)

    flows = []
    for x in names:
        for _ in range(generator.randint(0, 2)):
            others = [y for y in names if y != x]
            flows.append(
                (x, generator.choice([*others, None]), filled(generator.choice(TRANSFERS), x))
            )
        flows += [(x, None, filled("a*x", x))] * (generator.random() < 0.8)
        flows += [(None, x, filled(generator.choice(GAINS), x))] * (generator.random() < 0.4)
    equations = {
        x: " ".join(
            ["0", *(f"{'-' if x == a else '+'} {rate}" for a, b, rate in flows if x in (a, b))]
        )
        for x in names
    }
    return equations, parameters


def slope(equations, state, t, names):
    names = names | state | {"t": t, "N": sum(state.values())}
    return {x: value(formula, names) for x, formula in equations.items()}


def euler(equations, state, t, h, names):
    return {x: state[x] + h * rise for x, rise in slope(equations, state, t, names).items()}


def ssprk33(equations, u, t, h, names):
    def mixed(share, other):
        return {x: (1 - share) * u[x] + share * other[x] for x in u}

    first = euler(equations, u, t, h, names)
    second = mixed(Fraction(1, 4), euler(equations, first, t + h, h, names))
    return [first, second, mixed(Fraction(2, 3), euler(equations, second, t + h / 2, h, names))]


def drawn(found, equations, parameters, generator):
    """Values that meet the hypotheses, with the abbreviations."""
    while True:
        names = {p: over_six_decades(generator) for p in [*parameters, "t_end"]}
        names |= {p: Fraction(generator.randint(1, 8), 8) for p in names if p[0] == "p"}
        names |= {
            f"{x}_0": over_six_decades(generator) * (generator.random() < 0.8) for x in equations
        }
        try:
            if all(value(each, names) for each in found["given"]):
                return with_abbreviations(found["where"], names)
        except OverflowError:  # an exponential ceiling
            continue


def states_in(found, equations, names, generator):
    """The start, and points that are pushed out to the faces."""
    yield {x: names[f"{x}_0"] for x in equations}
    for _ in range(6):
        ray = {x: over_six_decades(generator) * (generator.random() < 0.6) for x in equations}
        for bound in found["region"]:
            total, _, top = bound.partition(" <= ")
            if top and (size := value(total, names | ray)) > value(top, names):
                ray = {x: own * value(top, names) / size for x, own in ray.items()}
        yield ray


def failures(found, equations, parameters, generator, stretch=1):
    for _ in range(8):
        names = drawn(found, equations, parameters, generator)
        h = (
            Fraction(10**6)
            if found["dt_star"] == "inf"
            else value(found["dt_star"], names) * stretch
        )
        states = list(states_in(found, equations, names, generator))
        if found["until"]:  # only a run from the start is bounded, and only up to t_end
            h, states = min(h, names["t_end"]), states[:1]
        for state in (
            each for each in states if all(value(r, names | each) for r in found["region"])
        ):
            try:
                stages = ssprk33(
                    equations, state, 0 if found["until"] else over_six_decades(generator), h, names
                )
            except ZeroDivisionError:
                assert found["conditions"]
                continue
            rounded = {
                x: own * (1 + Fraction(1, 10**9))
                for x, own in names.items()
                if "exp" in found["where"].get(x, "")
            }
            yield from (
                r for u in stages for r in found["region"] if not value(r, names | rounded | u)
            )


def theorem_of(seed):
    generator = random.Random(seed)
    equations, parameters = random_model(generator)
    model = symseir.Model(
        initial=dict.fromkeys(equations, 1),
        parameters=parameters,
        definitions={"N": " + ".join(equations)},
        equations=equations,
    )
    return symseir.derive(model).to_json(), equations, parameters, generator


@pytest.mark.parametrize("seed", range(MODELS))
@pytest.mark.sampled
def test_a_theorem_holds_at_its_own_step(seed):
    found, *rest = theorem_of(seed)
    assert found["verdict"] == "undecided" or not list(failures(found, *rest))


def test_most_are_proved_and_a_longer_step_is_caught():
    proved = [each for each in map(theorem_of, range(16)) if each[0]["verdict"] == "proved"]
    assert len(proved) >= 10
    assert sum(any(failures(*each, stretch=3)) for each in proved) >= len(proved) / 2
