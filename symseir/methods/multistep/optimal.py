"""The explicit multistep method of k steps and order p whose C is largest.

With α_j = δ_j + r·β_j, a method has C ≥ r just if all δ_j and β_j are ≥ 0. For one r the order
conditions are linear in those, so it is a linear program (Ketcheson 2009).
"""

from collections.abc import Iterable
from dataclasses import replace
from decimal import ROUND_FLOOR
from fractions import Fraction
from functools import cache
from typing import Any

from flint import fmpq_mat, fmpq_poly

from symseir.errors import GuaranteeError, InputError
from symseir.expressions.numbers import rounded
from symseir.expressions.roots import Root, sign_at, to_fraction
from symseir.expressions.simplex import MAX_WORK, UPDATES_PER_UNIT, solve_nonnegative
from symseir.expressions.subdivision import Budget
from symseir.kernel.intervals import to_fmpq
from symseir.methods.multistep.method import MAX_STEPS, Multistep
from symseir.methods.shu_osher import ROUNDING_DIGITS

MAX_ORDER = 12
NARROW, WIDTH = Fraction(1, 2**10), Fraction(1, 2**59)
_SOURCE = "the optimum of Lenferink 1989 and Ketcheson 2009, derived anew"


def _columns(k: int, p: int, r: Fraction) -> list[dict[int, Fraction]]:
    """What each δ_j, and then each β_j, adds to the conditions q = 0…p. Time runs backwards."""
    of_delta = [{q: Fraction(j**q) for q in range(p + 1)} for j in range(1, k + 1)]
    of_beta = [{q: r * x - q * x / j for q, x in own.items()} for j, own in enumerate(of_delta, 1)]
    return [*of_delta, *of_beta]


def _solution(
    k: int, p: int, r: Fraction, among: Iterable[int] | None = None
) -> dict[int, Fraction] | None:
    columns, budget = _columns(k, p, r), Budget(MAX_WORK // UPDATES_PER_UNIT)
    used = list(range(2 * k) if among is None else among)
    found = solve_nonnegative([columns[j] for j in used], {0: Fraction(1)}, budget=budget)
    if budget.left <= 0:  # that is no sign that there is no solution
        raise GuaranteeError("its linear program is too large; take fewer steps or a lower order")
    return found and {used[j]: weight for j, weight in found.items()}


def _bracket(k: int, p: int) -> tuple[Fraction, Fraction]:
    """Of the largest C. The weights that serve at one r are followed for as long as they do."""
    low, high, basis = Fraction(0), Fraction(2), None
    while high - low > WIDTH:
        middle = (low + high) / 2
        if (found := _solution(k, p, middle)) is None:
            high = middle
        else:
            low, basis = middle, found
        if basis and high - low < NARROW:
            end = high
            while end - low > WIDTH:
                middle = (low + end) / 2
                low, end = (middle, end) if _solution(k, p, middle, basis) else (low, middle)
            basis = _solution(k, p, end)
            low, high = (end, high) if basis else (low, end)
    return low, high


@cache
def optimal_multistep(k: int, p: int) -> Multistep:
    name = f"SSPMS({k},{p})"
    if not (1 <= k <= MAX_STEPS and 1 <= p <= MAX_ORDER):
        raise InputError(f"the limits are {MAX_STEPS} steps and order {MAX_ORDER}")
    low, high = _bracket(k, p) if _solution(k, p, WIDTH) else (Fraction(0), WIDTH)
    if not low:
        raise InputError(f"no method of {k} steps and order {p} has C > 0; give it more steps")
    guess = low.limit_denominator(10**6)
    if low <= guess < high and (exact := _solution(k, p, guess)):
        return _method(name, k, guess, exact)
    return _at_the_root(name, k, p, low, high)


def _at_the_root(name: str, k: int, p: int, low: Fraction, high: Fraction) -> Multistep:
    """At C one weight of the solution runs out. By Cramer's rule a determinant is 0 there."""
    below = _solution(k, p, low) or {}
    support = sorted(below, key=below.__getitem__, reverse=True)[:p]

    def matrix(r: Fraction) -> Any:
        columns = _columns(k, p, r)
        return fmpq_mat([[to_fmpq(columns[j][q]) for j in support] for q in range(1, p + 1)])

    nodes = fmpq_mat([[x**i for i in range(p + 1)] for x in range(p + 1)])
    values = fmpq_mat([[matrix(Fraction(x)).det()] for x in range(p + 1)])
    factors = (f for f, _ in fmpq_poly(nodes.solve(values).entries()).factor()[1])
    minimal = next((f for f in factors if sign_at(f, low) * sign_at(f, high) <= 0), None)
    if minimal is None:
        raise GuaranteeError(f"{name}: its optimum is degenerate, and was not found exactly")
    if minimal.degree() == 1:
        r = -to_fraction(minimal[0] / minimal[1])
        return _method(name, k, r, _solution(k, p, r) or {})
    root = Root(minimal, low, high).narrowed(4 * ROUNDING_DIGITS + 40)
    r = Fraction(rounded(root.lo, ROUNDING_DIGITS, ROUND_FLOOR))
    solution = _solution(k, p, r, below) or {}
    found = _rounded(_method(name, k, r, {j: solution.get(j, Fraction(0)) for j in support}))
    return replace(found, minimal=tuple(int(c) for c in minimal.numer().coeffs()[::-1]))


def _rounded(method: Multistep) -> Multistep:
    """The α become decimals that sum to 1. Each β keeps its ratio to its α, and so C stays."""
    alpha = tuple(Fraction(rounded(a, ROUNDING_DIGITS)) for a in method.alpha)
    alpha = replace(method, alpha=alpha).weights
    triples = zip(alpha, method.alpha, method.beta, strict=True)
    beta = tuple(b and b * new / old for new, old, b in triples)
    return replace(method, alpha=alpha, beta=beta, tolerance=Fraction(1, 10**55))


def _method(name: str, k: int, r: Fraction, weights: dict[int, Fraction]) -> Multistep:
    """Scaled so that the α sum to 1, which leaves C as it is."""
    beta = [weights.get(k + j, Fraction(0)) for j in range(k)]
    alpha = [weights.get(j, 0) + r * b for j, b in enumerate(beta)]
    total = sum(alpha)
    return Multistep(
        name, tuple(a / total for a in alpha), tuple(b / total for b in beta), source=_SOURCE
    )
