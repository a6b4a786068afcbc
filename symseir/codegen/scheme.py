"""A method as the lines of a step: blocks that evaluate the model, and combinations of them."""

import math
import re
from dataclasses import dataclass, field
from fractions import Fraction

from symseir.base.expressions import fraction
from symseir.base.numbers import rounded
from symseir.codegen.estimator import error_weights
from symseir.codegen.printers import number_code
from symseir.methods.method import Method
from symseir.methods.shu_osher import ROUNDING_DIGITS, ConvexForm

LARGEST_SHORT_INTEGER = 10**12
WHOLE_NUMBER = re.compile(r"(?<![\w\[{])\d+")  # but not an index, nor part of a name


@dataclass(frozen=True)
class Combination:
    """`formula` has a field {0}, {1}, … for each of the vectors in `operands`."""

    name: str
    operands: list[str]
    formula: str

    def written(self, pattern: str) -> str:
        return self.formula.format(
            *(pattern.format(name=n, k=k) for k, n in enumerate(self.operands))
        )


@dataclass(frozen=True)
class Stage:
    combination: Combination | None
    source: str
    time: str
    result: str


@dataclass
class Scheme:
    is_convex: bool
    order: int
    stages: list[Stage] = field(default_factory=list)
    final: Combination | None = None
    result: str = ""
    block_step: str = "dt"
    error: Combination | None = None
    constants: list[tuple[str, str]] = field(default_factory=list)
    error_constants: list[tuple[str, str]] = field(default_factory=list)

    @property
    def whole_numbers(self) -> list[str]:
        """Those that the lines of a step hold."""
        combinations = [self.final, *(stage.combination for stage in self.stages)]
        lines = [
            self.block_step,
            *(s.time for s in self.stages),
            *(c.formula for c in combinations if c),
        ]
        return sorted(set(WHOLE_NUMBER.findall(" ".join(lines))), key=int)


def scheme_of(method: Method) -> Scheme:
    if "_scheme" not in vars(method):
        vars(method)["_scheme"] = _Builder(method).scheme
    scheme: Scheme = vars(method)["_scheme"]
    return scheme


def _is_short(*values: Fraction) -> bool:
    common = math.lcm(*(value.denominator for value in values))
    return all(abs(value) * common < LARGEST_SHORT_INTEGER for value in (Fraction(1), *values))


def _long_code(value: Fraction) -> str:
    if max(abs(value.numerator), value.denominator) < 10**20:
        return number_code(value)
    return number_code(Fraction(rounded(value, ROUNDING_DIGITS + 6)))


def _signed_sum(terms: list[tuple[bool, str]]) -> str:
    text = "".join(f" {'-' if negative else '+'} {term}" for negative, term in terms)
    return text[3:] if text[1] == "+" else "-" + text[3:]


class _Builder:
    def __init__(self, method: Method) -> None:
        tableau, convex = method._stepping()
        self.scheme = Scheme(convex is not None, method.order)
        rows = [list(map(fraction, row)) for row in (*tableau.a, tableau.b)]
        blocks = [f"{'e' if convex else 'k'}{j + 1}" for j in range(tableau.stages)]
        if convex:
            self.scheme.block_step = self._times_step(1 / convex.r, "_G")
        for i, row in enumerate(rows):
            name = f"u{i + 1}"
            if convex:
                combination, source = self._convex(
                    name, ["u1", *blocks], [convex.v[i], *convex.alpha[i]]
                )
            else:
                combination = self._increment(name, blocks, row) if any(row) else None
                source = name if combination else "u1"
            if i == tableau.stages:
                self.scheme.final, self.scheme.result = combination, source
            else:
                time = self._time(sum(row, Fraction(0)), f"_C{i + 1}", convex)
                self.scheme.stages.append(Stage(combination, source, time, blocks[i]))
        weights = error_weights(tableau, method.order, method.error_constant)
        if weights:
            self.scheme.error = self._error(blocks, weights, convex)

    def _time(self, c: Fraction, name: str, convex: ConvexForm | None) -> str:
        blocks = c * convex.r if convex and c not in (0, 1) else None
        if blocks and blocks.denominator == 1:
            return "t + g" if blocks == 1 else f"t + {blocks} * g"
        return f"t + {self._times_step(c, name)}" if c else "t"

    def _times_step(self, factor: Fraction, name: str) -> str:
        if not _is_short(factor):
            self.scheme.constants.append((name, _long_code(factor)))
            return f"{name} * dt"
        top = "dt" if factor.numerator == 1 else f"{factor.numerator} * dt"
        return top if factor.denominator == 1 else f"{top} / {factor.denominator}"

    def _convex(
        self, name: str, vectors: list[str], weights: list[Fraction]
    ) -> tuple[Combination | None, str]:
        used = {vector: weight for vector, weight in zip(vectors, weights, strict=True) if weight}
        if len(used) == 1:
            return None, next(iter(used))
        if _is_short(*used.values()):
            return Combination(name, list(used), self._whole_weights(list(used.values()), 0)), name
        names = [f"_A{name[1:]}_{vector}".upper() for vector in used]
        values = ",\n    ".join(map(_long_code, used.values()))
        self.scheme.constants.append((", ".join(names), f"_summing_to_one(\n    {values},\n)"))
        formula = " + ".join(f"{weight} * {{{k}}}" for k, weight in enumerate(names))
        return Combination(name, list(used), formula), name

    def _whole_weights(self, weights: list[Fraction], first: int) -> str:
        """(u + 2·v)/3 keeps mass, where u/3 + 2/3·v would leak it."""
        common = math.lcm(*(weight.denominator for weight in weights))
        text = _signed_sum(
            [
                (
                    weight < 0,
                    f"{abs(weight) * common} * " * (abs(weight) * common != 1) + f"{{{k}}}",
                )
                for k, weight in enumerate(weights, start=first)
            ]
        )
        return (
            text
            if common == 1
            else f"({text}) / {common}"
            if len(weights) > 1
            else f"{text} / {common}"
        )

    def _increment(self, name: str, blocks: list[str], row: list[Fraction]) -> Combination:
        used = {block: weight for block, weight in zip(blocks, row, strict=True) if weight}
        if _is_short(*used.values()):
            text = self._whole_weights(list(used.values()), 1)
        else:
            names = [f"_A{name[1:]}_{block[1:]}" for block in used]
            self.scheme.constants += zip(names, map(_long_code, used.values()), strict=True)
            text = " + ".join(f"{weight} * {{{k}}}" for k, weight in enumerate(names, start=1))
        return Combination(
            name,
            ["u1", *used],
            f"{{0}} + ({text})" if text[0] != "(" and " " in text else f"{{0}} + {text}",
        )

    def _error(
        self, blocks: list[str], d: list[Fraction], convex: ConvexForm | None
    ) -> Combination:
        if convex:  # τ·F(u_j) = r·(e_j − u_j), and u_j is itself a combination of earlier blocks
            d = [
                convex.r * (d[k] - sum(x * row[k] for x, row in zip(d, convex.alpha, strict=False)))
                for k in range(len(d))
            ]
        used = {block: weight for block, weight in zip(blocks, d, strict=True) if weight}
        names = [f"_D{block[1:]}" for block in used]
        self.scheme.error_constants += zip(names, map(_long_code, used.values()), strict=True)
        pattern = "{0} * ({{{1}}} - {{0}})" if convex else "{0} * {{{1}}}"
        formula = " + ".join(
            pattern.format(name, k) for k, name in enumerate(names, start=1 if convex else 0)
        )
        return Combination("error", [*(["u1"] if convex else []), *used], formula)
