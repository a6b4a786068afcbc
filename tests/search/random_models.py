"""Random models, and an exact check of what is said of them. Nothing here comes from symseir.

A rate is written once, in the syntax that Python and model files share. symseir reads it as text,
and Python evaluates it here in fractions.
"""

from dataclasses import dataclass
from fractions import Fraction

from tests.theory import exact

T_END = 10
LOSSES = [
    "{x}",
    "{x}*{y}",
    "{x}*{y}/({n})",
    "{x}*piecewise({y}/({n}), {n} > 0, 0)",
    "{x}*{y}/(1 + {y})",
    "{x}/(2 + {x})",
    "{x}**2/(1 + {x}**2)",
    "{x}*{y}**2/(1 + {z}**2)",
    "{x}**2",
    "min(2, {x})",
    "min({x}, {y})",
    "{x}*min({y}, 3, {z} + 1)",
    "max(0, {x} - 1)",
    "{x}*max({y}, 2)",
    "{x}*abs({y} - 1)",
    "{x}*piecewise(2, t < 5, 1/2)",
    "{x}*piecewise(t - 3, 3 <= t < 6, 0)",
    "{x}*piecewise(3, t*t > 20, 1)",
    "{x}*piecewise(4, t > 4*p, 1)",
    "{x}*piecewise(3, {y} > 2, 1/2)",
    "piecewise(2, {x} >= 1, {x})",
    "{x}*(1 + t)/7",
    "{x}*p*(2 - p)",
]
SUSPECT = [
    "{x} - {y}",
    "{x}*(1 - {y}/9)",
    "{y}",
    "1",
    "{x}/{y}",
    "{x}*(4 - t)",
    "piecewise(1, {x} > 0, 0)",
]
BIRTHS = [
    "1",
    "{y}",
    "{x}*(1 - {x}/7)",
    "{y}/(1 + {y})",
    "piecewise(2, t < 2, 0)",
    "{x}*(1 - ({n})/20)",
]
# A compartment that is left out, as a textbook leaves out S = N − I − R.
REDUCED = ["(N - ({n}))*{y}/N", "(N - ({n}))", "{y}*(1 - ({n})/N)", "{y}*(N - {x})/(1 + {y})"]


@dataclass
class RandomModel:
    start: dict
    flows: list  # of a rate, and what it does to which compartment
    parameters: dict
    ranges: dict
    as_equations: bool

    def sections(self):
        settings = {"initial": self.start, "parameters": self.parameters, "t_end": T_END}
        settings["ranges"] = {name: list(map(str, ends)) for name, ends in self.ranges.items()}
        if self.as_equations:
            terms = {
                x: [f"({c[x]})*{rate}" for rate, c in self.flows if x in c] for x in self.start
            }
            return settings | {"equations": {x: " + ".join(own) or "0" for x, own in terms.items()}}
        flows = {}
        for rate, changes in self.flows:
            sides = (
                " + ".join(f"{k * s}*{x}" for x, k in changes.items() if k * s > 0) for s in (-1, 1)
            )
            flows.setdefault(" -> ".join(sides), []).append(rate)
        return settings | {"flows": flows}

    def slopes(self, names):
        """Raises ZeroDivisionError where a rate is undefined."""
        slopes = dict.fromkeys(self.start, Fraction(0))
        for rate, changes in self.flows:
            value = exact.value(rate, names)
            for x, change in changes.items():
                slopes[x] += change * value
        return slopes

    def some_values(self, generator):
        """Parameters and a start, at the ends of their ranges or inside."""
        values = {name: Fraction(value) for name, value in (self.parameters | self.start).items()}
        for name, (low, high) in self.ranges.items():
            values[name] = low + (high - low) * generator.choice(
                [0, 1, Fraction(generator.randint(1, 9), 10)]
            )
        return values


def random_model(generator):
    names = ["A", "B", "C", "D"][: generator.randint(2, 4)]
    births = REDUCED if generator.random() < 0.3 else BIRTHS
    flows = []
    for _ in range(generator.randint(2, 6)):
        x, y = generator.sample(names, 2)
        changes, rates = generator.choice(
            [({x: -1, y: 1}, LOSSES)] * 8
            + [({x: -1}, LOSSES), ({x: 1}, births)] * 3
            + [({x: -1, y: 2}, LOSSES[:1]), ({x: -1, y: 1}, SUSPECT)]
        )
        rate = generator.choice(rates).format(
            x=x, y=y, z=generator.choice(names), n=" + ".join(names)
        )
        flows.append((f"{generator.choice(['p', '1/2', '3', '1/10'])}*({rate})", changes))
    start = {x: generator.randint(0, 5) for x in names}
    ranges = {
        "p": (Fraction(1, 2), Fraction(2)),
        "N": (Fraction(25), Fraction(40)),
        "A": (Fraction(0), Fraction(6)),
    }
    chosen = {name: ends for name, ends in ranges.items() if generator.random() < 0.4}
    return RandomModel(start, flows, {"p": 1, "N": 30}, chosen, generator.random() < 0.5)


@dataclass
class Face:
    weights: dict
    lower: Fraction
    upper: Fraction
    moves: bool

    @classmethod
    def of(cls, face):
        weights = {name: Fraction(weight) for name, weight in face["weights"].items()}
        ends = (
            float(end) if "inf" in end else Fraction(end) for end in (face["lower"], face["upper"])
        )
        return cls(weights, *ends, face["moves"])

    def total(self, values):
        return sum(weight * values.get(name, 0) for name, weight in self.weights.items())

    def holds(self, values):
        return self.lower <= self.total(values) <= self.upper


def walk(model, faces, values, generator):
    """From the start, along random lines: mostly right up to the edge of the region."""
    names = list(model.start)
    while True:
        x, y = generator.sample(names, 2)
        shared = [f.weights for f in faces if x in f.weights and y in f.weights]
        exchange = shared[0][x] / shared[0][y] if shared else 1
        line = generator.choice([{x: 1}, {x: -1}, {x: -1, y: exchange}, {x: -1, y: exchange}])
        rooms = [Fraction(1000), *(values[z] / -step for z, step in line.items() if step < 0)]
        for face in faces:
            if along := face.total(line):
                end = face.upper if along > 0 else face.lower
                rooms += [] if isinstance(end, float) else [(end - face.total(values)) / along]
        share = generator.choice(
            [1, 1, Fraction(generator.randint(1, 9), 10), 1 - Fraction(1, 10**6)]
        )
        values = values | {z: values[z] + min(rooms) * share * step for z, step in line.items()}
        yield values


def check_step_bound(model, answer, generator):
    """Returns the number of exact Euler steps that were checked."""
    faces, checked = list(map(Face.of, answer["faces"])), 0
    decimal, exact = answer["dt_star"]["decimal"], answer["dt_star"]["exact"]
    h = Fraction(1000 if decimal == "inf" else exact or decimal)
    for _ in range(4):
        start = model.some_values(generator)
        assert all(face.holds(start) for face in faces)
        _check_a_run(model, faces, start, h, answer)
        for _, values in zip(range(25), walk(model, faces, start, generator), strict=False):
            t = Fraction(generator.choice([0, 10 * T_END, generator.randint(0, 10 * T_END)]), 10)
            if (after := _euler(model, values, t, h, answer)) is not None:
                assert all(face.holds(after) for face in faces if not face.moves)
                checked += 1
    return checked


def _euler(model, values, t, h, answer):
    try:
        slopes = model.slopes(values | {"t": t})
    except ZeroDivisionError:
        assert answer["conditions"]
        return None
    after = values | {x: values[x] + h * slope for x, slope in slopes.items()}
    assert min(after[x] for x in slopes) >= 0
    return after


def _check_a_run(model, faces, values, h, answer):
    """A face that moves holds only along a run. It goes on while its numbers are short."""
    t, h = Fraction(0), min(h, 1)
    while (
        values
        and t + h <= T_END
        and all(v.denominator.bit_length() < 3000 for v in values.values())
    ):
        values, t = _euler(model, values, t, h, answer), t + h
        assert values is None or all(face.holds(values) for face in faces)
        if t > 60 * h:
            return


def check_leak(model, answer):
    witness = answer["witness"]
    given = model.parameters | witness["parameters"] | witness["state"] | {"t": witness["time"]}
    values = {name: Fraction(value) for name, value in given.items()}
    assert min(values.values()) >= 0 == values[witness["compartment"]]
    assert all(Face.of(face).holds(values) for face in answer["faces"])
    try:
        assert model.slopes(values)[witness["compartment"]] < 0
    except ZeroDivisionError:  # in the equation of another compartment
        own = [flow for flow in model.flows if witness["compartment"] in flow[1]]
        assert (
            RandomModel(model.start, own, {}, {}, False).slopes(values)[witness["compartment"]] < 0
        )
