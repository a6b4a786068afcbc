"""A Scheme as statements, in the paper's notation: stages u_i, Euler steps e_j and slopes k_j."""

import math
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction

import sympy

from symseir.codegen.statements import (
    STEP,
    SUBSTEP,
    Assign,
    Combine,
    Evaluate,
    MultistepFormula,
    Product,
    Quotient,
    SolveLinear,
    SolvePatankar,
    Stages,
    Sum,
    added,
)
from symseir.expressions.nodes import MIDDLE, ONE, TIME, Expr, Maximum, Minimum, Symbol, rational
from symseir.expressions.numbers import decimal_text, has_at_most, rounded
from symseir.kernel.intervals import INF
from symseir.methods.scheme import (
    START,
    Combination,
    LinearSolve,
    Memory,
    Operation,
    PatankarStep,
    Scheme,
)
from symseir.methods.shu_osher import ROUNDING_DIGITS

LARGEST_SHORT_INTEGER = 10**12

_Step = Evaluate | Combine | SolveLinear | SolvePatankar


def lower_stages(scheme: Scheme) -> Stages:
    return _StageWriter(scheme).stages()


class _StageWriter:
    def __init__(self, scheme: Scheme) -> None:
        self.scheme, self.vectors = scheme, [sympy.Symbol("u1")]
        self.weights: list[Assign] = []
        self.error_weights: list[Assign] = []
        self.step, self.shortening = STEP, list[Assign]()
        if scheme.limit == 0:
            raise TypeError("a nonstandard scheme must first take its limit from a model")
        if scheme.limit not in (None, INF):
            self._shorten(Fraction(scheme.limit))

    def _shorten(self, limit: Fraction) -> None:
        """φ = τ·h/(τ^p + h^p)^(1/p), in a form that neither overflows nor rounds to more than τ."""
        tau, p = _weight(self.weights, "TAU", rational(limit), "C·Δt*"), self.scheme.order
        less, self.step = (sympy.Symbol(name, finite=True) for name in ("less", "phi"))
        ratio = sympy.Pow(Quotient(less, Maximum(STEP, tau)), p)
        root = sympy.Pow(Sum(ONE, ratio), rational(Fraction(1, p)))
        self.shortening = [
            Assign(less, Minimum(STEP, tau)),
            Assign(self.step, Quotient(less, root)),
        ]

    def _setup(self, size: Fraction, name: str) -> tuple[Assign, ...]:
        g = Assign(SUBSTEP, self._part_of_step(size, name))
        return *self.shortening, g, Assign(MIDDLE, Sum(TIME, Quotient(self.step, 2)))

    def _multistep(self, memory: Memory) -> MultistepFormula:
        states, euler_steps = (
            tuple(sympy.Symbol(f"{letter}{j + 1}") for j in range(len(memory.states)))
            for letter in "ue"
        )
        pairs = zip((*states, *euler_steps), (*memory.states, *memory.euler_steps), strict=True)
        terms = {x: weight for x, weight in pairs if weight}
        combined = Combine(sympy.Symbol("new"), self._convex(terms, "M"), tuple(terms))
        return MultistepFormula(self._setup(memory.size, "M_G"), states, euler_steps, combined)

    def stages(self) -> Stages:
        scheme = self.scheme
        setup = self._setup(scheme.size, "G")
        body: list[_Step] = []
        for position, operation in enumerate(scheme.operations):
            j = 1 + sum(isinstance(each, Evaluate) for each in body)  # the next evaluation
            following = scheme.operations[position + 1 : position + 2]
            body.append(self._statement(operation, j, following))
            self.vectors.append(body[-1].result)
        error = None if scheme.error is None else self._error(scheme.error)
        multistep = self._multistep(scheme.memory) if scheme.memory else None
        return Stages(
            weights=tuple(self.weights),
            setup=setup,
            start=self.vectors[START],
            body=tuple(body),
            result=self.vectors[-1],
            error_weights=tuple(self.error_weights),
            error=error,
            multistep=multistep,
        )

    def _statement(self, operation: Operation, j: int, following: Sequence[Operation]) -> _Step:
        scheme, vectors = self.scheme, self.vectors
        if isinstance(operation, LinearSolve):
            drift = _weight(self.weights, f"D{j - 1}", _long_number(operation.drift))
            return SolveLinear(sympy.Symbol(f"k{j - 1}"), vectors[operation.vector], drift)
        if isinstance(operation, PatankarStep):
            is_stage = not any(isinstance(each, PatankarStep) for each in following)
            terms = tuple((rational(weight), vectors[v]) for v, weight in operation.weights.items())
            name = sympy.Symbol(f"u{j}" if is_stage else f"sigma{j}")
            power = None if operation.power == 1 else rational(operation.power)
            return SolvePatankar(name, vectors[START], vectors[operation.scale], terms, power)
        if isinstance(operation, Combination):
            is_right_side = any(isinstance(each, LinearSolve) for each in following)
            name = f"r{j - 1}" if is_right_side else f"u{j}"
            if scheme.is_convex:
                value = self._convex(self._terms(operation), f"A{j}")
            else:
                value = self._increment(operation, f"C{j - 1}" if is_right_side else f"A{j}")
            return Combine(sympy.Symbol(name), value, self._operands(operation))
        letter = scheme.family.evaluation_letter
        time = self._time(operation.time, f"C{j}")
        return Evaluate(sympy.Symbol(f"{letter}{j}"), time, vectors[operation.stage])

    def _operands(self, combination: Combination) -> tuple[Symbol, ...]:
        return tuple(self.vectors[v] for v in combination.weights)

    def _terms(self, combination: Combination) -> dict[Symbol, Fraction]:
        return {self.vectors[v]: weight for v, weight in combination.weights.items()}

    def _time(self, c: Fraction, name: str) -> Expr:
        substeps = c / self.scheme.size
        if c not in (0, 1) and substeps.denominator == 1:
            return Sum(TIME, int(substeps) * SUBSTEP)
        return Sum(TIME, self._part_of_step(c, name)) if c else TIME

    def _part_of_step(self, share: Fraction, name: str) -> Expr:
        if _is_short([share]):
            return _with_whole_numbers({self.step: share})
        return Product(_weight(self.weights, name, _long_number(share)), self.step)

    def _convex(self, terms: Mapping[Symbol, Fraction], row: str) -> Expr:
        """The weights sum to exactly 1 in any arithmetic, so that no mass leaks."""
        if _is_short(terms.values()):
            return _with_whole_numbers(terms)
        # (1 + w) − 1 is a multiple of the spacing of numbers near 1, and such numbers add exactly.
        largest, names = max(terms, key=terms.__getitem__), {}
        for x in (x for x in terms if x != largest):
            on_the_grid = Sum(Sum(ONE, _long_number(terms[x])), -ONE)
            names[x] = _weight(self.weights, f"{row}_{x}", on_the_grid)
        rest = Sum(ONE, -added(list(names.values())))
        remark = f"{decimal_text(terms[largest], 17)}…"
        names[largest] = _weight(self.weights, f"{row}_{largest}", rest, remark)
        return Sum(*(Product(names[x], x) for x in terms))

    def _increment(self, combination: Combination, row: str) -> Expr:
        """u + Σ a·k. The sum comes first, for it is the smaller part."""
        terms = self._terms(combination)
        start = next(iter(terms))
        slopes = {k: a for k, a in terms.items() if k != start}
        is_plain = self.scheme.family.has_tableau or set(slopes.values()) == {1}
        if is_plain and _is_short(slopes.values()):
            change = _with_whole_numbers(slopes)
        else:
            names = {
                k: _weight(self.weights, f"{row}_{k}", _long_number(a)) for k, a in slopes.items()
            }
            change = added([Product(name, k) for k, name in names.items()])
        return Sum(start, change)

    def _error(self, combination: Combination) -> Combine:
        """Over Euler steps the weights sum to 0, so taking the start off each keeps digits."""
        start, parts = self.vectors[START], []
        terms = {x: weight for x, weight in self._terms(combination).items() if x != start}
        for x, weight in terms.items():
            if weight == 1 and not self.scheme.is_convex:
                parts.append(x)
                continue
            name = _weight(self.error_weights, f"D_{x}", _long_number(weight))
            parts.append(Product(name, Sum(x, -start) if self.scheme.is_convex else x))
        operands = (start, *terms) if self.scheme.is_convex else tuple(terms)
        return Combine(sympy.Symbol("error"), added(parts), operands)


def _weight(lines: list[Assign], name: str, value: Expr, remark: str = "") -> Symbol:
    lines.append(Assign(sympy.Symbol(f"_{name.upper()}", finite=True), value, remark))
    return lines[-1].name


def _is_short(values: Collection[Fraction]) -> bool:
    common = math.lcm(*(value.denominator for value in values))
    return all(abs(value) * common < LARGEST_SHORT_INTEGER for value in (Fraction(1), *values))


def _long_number(value: Fraction) -> Expr:
    is_exact = has_at_most(20, value)
    return rational(value if is_exact else Fraction(rounded(value, ROUNDING_DIGITS + 6)))


def _with_whole_numbers(terms: Mapping[Symbol, Fraction]) -> Expr:
    """(u + 2·v)/3 keeps mass, where u/3 + 2/3·v would leak it."""
    common = math.lcm(*(weight.denominator for weight in terms.values()))
    total = added([int(weight * common) * x for x, weight in terms.items()])
    return total if common == 1 else Quotient(total, common)
