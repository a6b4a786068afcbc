"""Drawn lemmas of each kind, held against exact runs that share no code with symseir, and z3."""

import math
import os
import random
import re
from collections import Counter
from fractions import Fraction

import pytest
import z3

import symseir
from symseir.kernel.lemmas import LemmaProof, obligations
from tests.support import model_of
from tests.theory.exact import value

COUNT = int(os.environ.get("SYMSEIR_RANDOM_LEMMAS", "12"))  # of each kind
VALUES = [Fraction(k, 4) for k in (-4, -1, 0, 0, 1, 2, 3, 4, 4, 5, 8, 12)]
BOUNDS = ["0 <= a <= 1", "0 <= b <= 1", "a + b <= 1", "a >= 0", "b > 0", "a <= b", "a*b <= 1/2"]
METHODS = {
    "Euler": [[], [1]],
    "SSPRK(2,2)": [[], [1], [0, "1/2"]],
    "SSPRK(3,3)": [[], [1], [0, "1/4"], [0, 0, "2/3"]],
}


def formula(generator, names, depth=2):
    if not depth:
        return generator.choice([*names, *names, "1", "1/2"])
    shapes = ["@ + @", "@ - @", "@*@", "min(@, @)", "max(@, @)", "abs(@)", "(@)^2", "@"]
    first, *rest = generator.choice(shapes).split("@")
    return f"({first}{''.join(formula(generator, names, depth - 1) + part for part in rest)})"


def drawn(kind, generator):
    pick = generator.choice
    keys = {
        "given": [*BOUNDS[:2], pick(BOUNDS)]
        if generator.random() < 0.7
        else generator.sample(BOUNDS, 2)
    }
    if kind == "numbers":
        sides = formula(generator, "ab"), formula(generator, "ab", 1)
        return keys | {"shows": pick([" >= ", " <= ", " > "]).join(sides)}
    if kind == "model":
        step = pick(
            ["h*(k + m) <= 1", "h*(k*M + m) <= 1", "h*max(k*M, m) <= 1", "h*max(k*M, m) <= 2"]
        )
        keys = {
            "given": [step, *pick([[], ["k*M <= m"]])],
            "keeps": pick(["x + y <= M", "x + y <= M", "y <= M"]),
        }
        return keys | pick([{}, {"never_rises": pick(["x", "y", "x + y"])}])
    updates = [
        "(1 - a)*x",
        "(1 - a)*x + a*b",
        "a*x + b*y",
        "x*(1 - a*y)",
        "max(x, b)*a",
        "y",
        "1 - x",
        "x + a",
    ]
    x, y = pick(updates), re.sub(r"\b[xy]\b", lambda m: "xy"[m[0] == "x"], pick(updates))
    claims = [
        "0 <= x <= 1",
        "0 <= y <= 1",
        "x + y <= 1",
        "y <= x",
        "x*y <= 0",
        "x^2 <= 1",
        "x >= 0",
    ]
    keys |= {"shows": generator.sample(claims, pick([1, 2])), "step": {"x": x, "y": y}}
    return keys | ({"varies": ["b"]} if "b" in x + y and generator.random() < 0.5 else {})


def as_a_file(kind, keys):
    own, step = {key: each for key, each in keys.items() if key != "step"}, keys.get("step")
    if kind == "steps":
        own |= {"first": {"x": 1, "y": 0}, "next": step}
    if kind == "stages":
        own |= {"stage": {"x": f"v + sum({step['x']})", "y": f"sum({step['y']})"}}
    flows = {"x -> y": "k*x*y", "y ->": "m*y"}
    model = model_of({"x": 1, "y": 1}, None, flows, parameters={"k": 1, "m": 1})
    return {"lemma": [{"id": "it", **own}], "model": model}


def breaks(kind, keys, names, rows, draws):
    """Whether this run meets the hypotheses up to a stage at which the claim fails."""
    first, step = {"x": Fraction(1), "y": Fraction(0)}, keys.get("step", {})
    given, shows = keys["given"], keys.get("shows", [])
    if kind == "model":
        first, step = (
            {x: names[f"{x}(0)"] for x in "xy"},
            {"x": "x - h*k*x*y", "y": "y + h*(k*x - m)*y"},
        )
        given, shows = [*given, "h > 0", "k > 0", "m > 0"], ["x >= 0", "y >= 0", keys["keeps"]]
        if not all(value(each, names | first) for each in shows):
            return False
        shows += [f"{f} <= {value(f, first)}" for f in [keys.get("never_rises")] if f]
    stepped = []
    for row, b in zip(rows, draws, strict=False):
        parts = [(1 - sum(row), first), *zip(row, stepped, strict=False)]
        at = names | {x: sum(w * own[x] for w, own in parts) for x in first}
        at |= {"b": b} if "varies" in keys else {}
        if not all(value(each, at) for each in given):
            return False
        if not all(value(each, at) for each in ([shows] if kind == "numbers" else shows)):
            return True
        stepped.append({x: value(step.get(x, x), at) for x in first})
    return False


def chain(length):
    return [[int(j == i - 1) for j in range(i)] for i in range(length)]


def any_rows(kind, generator):
    if kind in ("numbers", "steps"):
        return chain(1 if kind == "numbers" else 6)
    parts = [[generator.choice([0, 0, 1, 3]) for _ in range(i + 1)] for i in range(4)]
    return [[Fraction(w, sum(row) or 1) for w in row[1:]] for row in parts]


def to_z3(term):
    args = list(map(to_z3, term.args))
    if not args:
        return (
            z3.Real(term.value) if term.op == "variable" else z3.Q(*term.value.as_integer_ratio())
        )
    a, b = args[0], args[-1]
    if term.op == "^":
        return math.prod([a] * int(term.args[1].value))
    table = {"+": sum(args), "*": math.prod(args), ">": a > b, ">=": a >= b, "==": a == b}
    table |= {"min": z3.If(a < b, a, b), "max": z3.If(a > b, a, b), "abs": z3.If(a > 0, a, -a)}
    return table[term.op]


def require_z3_to_agree(decided):
    for claim in obligations(decided.lemma, decided.evidence.stronger, False):
        for goal in claim.shows:
            solver = z3.Tactic("qfnra-nlsat").solver()
            solver.set("timeout", 60_000)
            solver.add(*map(to_z3, claim.given), z3.Not(to_z3(goal)))
            assert solver.check() == z3.unsat


@pytest.mark.parametrize("kind", ["numbers", "steps", "stages", "model"])
@pytest.mark.sampled
def test_no_verdict_disagrees_with_exact_runs(kind):
    generator, verdicts = random.Random(kind), Counter()
    for _ in range(COUNT):
        keys = drawn(kind, generator)
        finding = symseir.verify(as_a_file(kind, keys))["it"]
        verdicts[str(finding.verdict)] += 1
        if isinstance((decided := finding._judgement.decided).evidence, LemmaProof):
            require_z3_to_agree(decided)
            for _ in range(200):
                names = {
                    x: generator.choice(VALUES)
                    for x in ["a", "b", "h", "k", "m", "M", "x(0)", "y(0)"]
                }
                draws = generator.choices(VALUES[2:9], k=6)
                assert not breaks(kind, keys, names, any_rows(kind, generator), draws), keys
        elif witness := dict(finding.witness or {}):
            length, method = (
                witness.pop("stage", witness.pop("n", 0) + 1),
                witness.pop("method", None),
            )
            rows = [list(map(Fraction, row)) for row in METHODS.get(method, chain(length))]
            draws = (
                witness["b"]
                if isinstance(witness.get("b"), list)
                else [witness.get("b", 0)] * length
            )
            names = {
                x: Fraction(v) for x, v in witness.items() if x not in "xy" and isinstance(v, str)
            }
            is_ours = method in (None, *METHODS, "Euler steps in a row")
            assert not is_ours or breaks(kind, keys, names, rows, map(Fraction, draws)), (
                keys,
                finding,
            )
    print(kind, dict(verdicts))
    assert min(verdicts["proved"], verdicts["refuted"]) >= COUNT // 12
    assert verdicts["undecided"] <= COUNT // 3
