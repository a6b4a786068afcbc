"""Closed forms in the parameters: of a solution that is known in numbers, and of R₀."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial, reduce
from itertools import product as pairs_of
from operator import add

import numpy as np
import sympy
from sympy.utilities.iterables import strongly_connected_components

from symseir.expressions.nodes import (
    ONE,
    ZERO,
    Expr,
    Maximum,
    Symbol,
    is_finite_real,
    substitute,
    symbols_of,
)
from symseir.theory.dynamics.autonomous import Autonomous, Sparse
from symseir.theory.dynamics.rational_functions import (
    Field,
    Polynomial,
    Quotient,
    TooLarge,
    atoms_of,
    coefficients,
    product,
    pseudo_remainder,
)

WORK, MAX_VARIABLES = 150_000, 80
LONGEST_OF_A_STATE, LONGEST_OF_R0 = 120, 400  # in operations
CLOSE = 1e-9
Matrix = list[list[Quotient]]


def _valued(model: Autonomous, state: Mapping[Symbol, float]) -> Callable[[Expr], float]:
    return lambda formula: float(model.floats([formula], state)[0])


def solution_in_symbols(
    model: Autonomous, equations: Sequence[Expr], state: Mapping[Symbol, float], names: int
) -> dict[Symbol, Expr] | None:
    """The first `names` of `state` are solved for. It tells which factor of an equation is meant.

    Each is eliminated in turn from an equation that is linear in it. The last may be a square root.
    """
    unknowns = list(state)[:names]
    # What is empty is so for all values, as a rule. If not, an equation is left over.
    tries = dict.fromkeys([tuple(x for x in unknowns if not state[x]), ()])
    found = (_solution(model, equations, state, unknowns, dict.fromkeys(z, ZERO)) for z in tries)
    return next((each for each in found if each is not None), None)


def _solution(
    model: Autonomous,
    equations: Sequence[Expr],
    state: Mapping[Symbol, float],
    unknowns: list[Symbol],
    zeros: dict[Symbol, Expr],
) -> dict[Symbol, Expr] | None:
    equations = [substitute(each, zeros) for each in equations]
    if not all(map(is_finite_real, equations)):
        return None
    others = [atom for atom in atoms_of(equations) if atom not in unknowns]
    left = [x for x in unknowns if x not in zeros]
    is_rational = all(symbols_of(atom).isdisjoint(left) for atom in others)
    if not is_rational or len(left) + len(others) > MAX_VARIABLES:
        return None
    with suppress(TooLarge, ZeroDivisionError):
        field, value = Field([*left, *others], WORK), _valued(model, state)
        chain = _chain(field, [field(each).top for each in equations], len(left), value)
        if chain is None:
            return None
        found = zeros | _solved(field, chain, value)
        is_right = all(abs(value(f) - state[x]) <= CLOSE * state[x] for x, f in found.items())
        if is_right and max(map(sympy.count_ops, found.values()), default=0) <= LONGEST_OF_A_STATE:
            return {x: found[x] for x in unknowns}
    return None


def _chain(
    field: Field, equations: list[Polynomial], count: int, value: Callable[[Expr], float]
) -> list[tuple[int, Polynomial]] | None:
    def share(polynomial: Polynomial) -> float:
        """What is left of the size of its terms, when they are added up."""
        terms = list(map(value, sympy.Add.make_args(field.formula(polynomial))))
        return abs(sum(terms)) / (sum(map(abs, terms)) or 1)

    chain: list[tuple[int, Polynomial]] = []
    while len(chain) < count:
        factors = (
            [f for f in field.factors(e) if any(f.degrees()[:count])] for e in equations if e
        )
        equations = [min(own, key=share, default=field.one) for own in factors]
        if any(share(each) > CLOSE for each in equations):
            return None
        places = [
            (degree, len(own), i, k)
            for i, own in enumerate(equations)
            for k, degree in enumerate(own.degrees()[:count])
            if 0 < degree <= 1 + (len(chain) == count - 1)
        ]
        usable = (
            (i, k)
            for *_, i, k in sorted(places)
            if share(coefficients(equations[i], k)[-1]) > CLOSE
        )
        if (place := next(usable, None)) is None:
            return None
        chain.append((place[1], equations.pop(place[0])))
        equations = [pseudo_remainder(field, each, *chain[-1][::-1]) for each in equations]
    return None if any(equations) else chain


def _solved(
    field: Field, chain: list[tuple[int, Polynomial]], value: Callable[[Expr], float]
) -> dict[Symbol, Expr]:
    """Where the last is a square root, the others are given in terms of it."""
    exact: dict[Symbol, Expr] = {}
    found: dict[Symbol, Expr] = {}
    for k, link in reversed(chain):
        x = field.variables[k]
        own = [field(substitute(field.formula(each), exact)) for each in coefficients(link, k)]
        if len(own) == 2:
            found[x] = exact[x] = (field(ZERO) - own[0] / own[1]).factored(value)
            continue
        c, b, a = (each.factored(value) for each in own)
        roots = ((sign * sympy.sqrt(b**2 - 4 * a * c) - b) / (2 * a) for sign in (1, -1))
        found[x] = min(roots, key=lambda root: abs(value(root) - value(x)))
    return found


def in_terms_of_r0(model: Autonomous, formula: Expr, r0: Expr, name: Symbol) -> Expr:
    """Shorter if it can be, as μ·(R₀ − 1)/β is. Where R₀ is a square root, its square serves."""
    r0, name = (r0.base, name**2) if r0.is_Pow and r0.exp == sympy.S.Half else (r0, name)
    options, atoms = [formula], atoms_of([formula, r0])
    with suppress(TooLarge, ZeroDivisionError):
        field = Field(atoms, WORK)
        own, r, one = field(formula), field(r0), field(ONE)
        parts = (r - one, name - 1), (one / r, 1 / name), (one - one / r, 1 - 1 / name)
        for factor, shown in parts if symbols_of(formula) <= model.values.keys() else ():
            options.append(product([(own / factor).factored(_valued(model, {})), shown]))
    return min(options, key=sympy.count_ops)


def radius_in_symbols(
    model: Autonomous, new: Sparse, moves: Sparse, size: int, known: Mapping[Symbol, float]
) -> Expr | None:
    """The spectral radius of F·V⁻¹, if each irreducible block of that has a rank of at most 2."""
    atoms = atoms_of([*new.values(), *moves.values()])
    if len(atoms) > MAX_VARIABLES:
        return None
    with suppress(TooLarge, ZeroDivisionError):
        field, rows = Field(atoms, WORK), sorted({i for i, _ in new})
        inverse = _inverse(field, moves, size, rows)
        paths = {
            (a, b): [field(f) * inverse[j][b] for (k, j), f in new.items() if k == i]
            for (a, i), b in pairs_of(enumerate(rows), range(len(rows)))
        }
        entries = {place: own for place, each in paths.items() if (own := list(filter(None, each)))}
        blocks = strongly_connected_components((range(len(rows)), list(entries)))
        radius = partial(_radius, field, entries, _valued(model, known))
        radii = [each for each in dict.fromkeys(map(radius, blocks)) if each != 0]
        if None not in radii and sum(map(sympy.count_ops, radii)) <= LONGEST_OF_R0:
            return reduce(Maximum, radii) if radii else ZERO
    return None


def _inverse(field: Field, entries: Sparse, size: int, columns: list[int]) -> Matrix:
    """Those columns of it. An M-matrix needs no pivoting."""
    rows = [
        [*(field(entries.get((i, j), ZERO)) for j in range(size))]
        + [field(ONE if i == j else ZERO) for j in columns]
        for i in range(size)
    ]
    for k in range(size):
        pivot = rows[k] = [x / rows[k][k] if x else x for x in rows[k]]
        for i in (i for i in range(size) if i != k and rows[i][k]):
            rows[i] = [x - rows[i][k] * y if y else x for x, y in zip(rows[i], pivot, strict=True)]
    return [row[size:] for row in rows]


def _radius(
    field: Field,
    paths: Mapping[tuple[int, int], list[Quotient]],
    value: Callable[[Expr], float],
    block: list[int],
) -> Expr | None:
    """With a rank of 1 it is the trace, which has a term for each way to pass an infection on."""

    def shown(terms: Sequence[Quotient]) -> Expr:
        return _with_common_factors([each.factored(value) for each in terms])

    k = [[reduce(add, paths.get((a, b), [field(ZERO)])) for b in block] for a in block]
    rank, size = _rank(k), range(len(block))
    trace = shown([each for a in block for each in paths.get((a, a), [])])
    if rank != 2:
        return trace if rank < 2 else None
    cycles = [
        product([shown(paths[a, b]), shown(paths[b, a])])
        for a, b in pairs_of(block, block)
        if a < b and (a, b) in paths and (b, a) in paths
    ]
    across = _with_common_factors(cycles)
    if trace == 0:
        return sympy.Pow(across, sympy.S.Half, evaluate=False)
    own = [shown(paths.get((block[i], block[i]), [])) for i in size]
    spread = (own[0] - own[1]) ** 2 if len(own) == 2 else 2 * sum(x**2 for x in own) - trace**2
    return product([sympy.S.Half, trace + sympy.sqrt(spread + 4 * across)])


def _rank(rows: Matrix) -> int:
    """It stops counting at 3."""
    for rank in range(3):
        place = next(((row, j) for row in rows for j, x in enumerate(row) if x), None)
        if place is None:
            return rank
        pivot, j = place
        rows = [[x - r[j] / pivot[j] * y for x, y in zip(r, pivot, strict=True)] for r in rows]
    return 3


def _with_common_factors(terms: Sequence[Expr]) -> Expr:
    if len(terms) < 2:
        return terms[0] if terms else ZERO
    powers = [dict(f.as_base_exp() for f in sympy.Mul.make_args(term)) for term in terms]
    common = [
        base ** min((own[base] for own in powers), key=abs)
        for base in powers[0]
        if not base.is_Number
        and all(base in own and own[base].is_Integer for own in powers)
        and len({np.sign(int(own[base])) for own in powers}) == 1
    ]
    common.append(reduce(sympy.gcd, (term.as_coeff_Mul()[0] for term in terms)))
    rests = (product([*sympy.Mul.make_args(term), *(1 / f for f in common)]) for term in terms)
    return product([*common, sympy.Add(*rests)])
