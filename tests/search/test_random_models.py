"""Exact Euler steps at a proved bound never leave the proved region."""

import random
from fractions import Fraction

import pytest
import sympy

import symseir
from symseir.kernel.intervals import INF
from tests.support import bound_of

RATES = [
    "{x}",
    "{x}*{y}",
    "{x}*{y}/({n})",
    "{x}*{y}/(1 + {y})",
    "{x}/(2 + {x})",
    "min(2, {x})",
    "{x}^2",
    "{x}*{y}^2/(1 + {z}^2)",
    "{x} - {y}",
    "{x}*(1 - {y}/9)",
    "{x}*piecewise(2, t < 5, 1/2)",
    "{x}*abs({y} - 1)",
]
BIRTHS = ["1", "{y}", "{x}*(1 - {x}/7)", "{y}/(1 + {y})"]


def random_model(generator):
    names = ["A", "B", "C", "D"][: generator.randint(2, 4)]
    flows = {}
    for _ in range(generator.randint(2, 6)):
        x, y = generator.sample(names, 2)
        key, rates = generator.choice(
            [(f"{x} -> {y}", RATES)] * 4
            + [(f"{x} ->", RATES[:2]), (f"-> {x}", BIRTHS), (f"{x} -> 2*{y}", RATES[:1])]
        )
        rate = generator.choice(rates).format(
            x=x, y=y, z=generator.choice(names), n=" + ".join(names)
        )
        flows[key] = f"{generator.choice(['p', '1/2', '3', '1/10'])}*({rate})"
    settings = {
        "initial": {x: generator.randint(0, 5) for x in names},
        "parameters": {"p": 1},
        "ranges": {"p": ["1/2", 2]},
        "t_end": 10,
    }
    model = symseir.Model(flows=flows, **settings)
    return (
        symseir.Model(equations=model.equations, **settings) if generator.random() < 0.5 else model
    )


def points(region, states, generator):
    """Corners, faces and the inside: rays from the origin and the start, cut at the boundary."""
    start = {x: region.problem.system.start_box[x].lo for x in states}
    for _ in range(150):
        origin = generator.choice([dict.fromkeys(states, Fraction(0)), start])
        ray = {x: Fraction(generator.choice([0, 0, 1, generator.randint(1, 99)])) for x in states}
        lookahead = [
            (half_space.range.hi - sum(w * origin[x] for x, w in half_space.weights.items()))
            / along
            for half_space in region.half_spaces
            if half_space.range.hi != INF
            and (along := sum(w * ray[x] for x, w in half_space.weights.items()))
        ]
        length = min(lookahead, default=100) * generator.choice(
            [1, 1, Fraction(generator.randint(1, 9), 10)]
        )
        point = {x: origin[x] + length * ray[x] for x in states}
        if region.contains(point):
            yield point


@pytest.mark.parametrize("seed", range(6))
def test_euler_at_the_bound_stays_in_the_region(seed):
    generator, checked = random.Random(seed), 0
    for _ in range(12):
        model = random_model(generator)
        found = bound_of(model, "euler")
        if found.dt_star is None:
            continue
        region, h = found.analysis.region, min(found.dt_star.value, 1000)
        slopes = dict(zip(found.system.compartments, model.equations.values(), strict=True))
        for point in points(region, found.system.compartments, generator):
            others = {
                sympy.Symbol("t"): generator.choice([0, 7]),
                sympy.Symbol("p"): generator.choice([Fraction(1, 2), 1, 2]),
            }
            values = {x: sympy.Rational(value) for x, value in (point | others).items()}
            exact = {x: slope.xreplace(values) for x, slope in slopes.items()}
            if not all(slope.is_Rational for slope in exact.values()):
                assert found.conditions
                continue
            after = {x: point[x] + h * Fraction(slope.p, slope.q) for x, slope in exact.items()}
            assert min(after.values()) >= 0, model.to_toml()
            for half_space in region.half_spaces:
                old, new = (
                    sum(w * state[x] for x, w in half_space.weights.items())
                    for state in (point, after)
                )
                # A bound that moves with time follows its own law. The others must be kept.
                law = old + h * (half_space.source - half_space.law.rate * old)
                if half_space.grows:
                    assert new >= law if half_space.law.from_below else new <= law, model.to_toml()
                else:
                    assert half_space.range.lo <= new <= half_space.range.hi, model.to_toml()
            checked += 1
    assert checked > 200
