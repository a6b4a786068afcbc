"""Why a bound holds: bound − formula is a sum of *slack* terms, whose factors each have a sign.

A factor such as M − I is a lemma, which writing.py proves when it meets it.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, TypeVar

import sympy

from symseir.expressions.expansion import multiplied_out
from symseir.expressions.nodes import Expr, nodes_of, symbols_of
from symseir.theory.invariance.signs import Stuck

Result = TypeVar("Result")


class Bounded(NamedTuple):
    top: Expr
    slack: tuple[Expr, ...] = ()


@dataclass(frozen=True)
class Recipe:
    """For a lemma: its own slack terms, or else other lemmas from which it follows."""

    slack: tuple[Expr, ...] = ()
    hints: tuple[Expr, ...] = ()


class Lemmas(dict[Expr, Recipe]):
    def add(self, gap: Expr, slack: Iterable[Expr] = (), hints: Iterable[Expr] = ()) -> Expr:
        recipe = Recipe(tuple(term for term in slack if term != 0), tuple(hints))
        if recipe not in (Recipe((gap,)), Recipe()):
            self.setdefault(gap, recipe)
        return gap

    def gap(self, expr: Expr, bounded: Bounded) -> Expr:
        return self.add(bounded.top - expr, bounded.slack)


def product_of(factors: Iterable[tuple[Expr, Expr]]) -> Bounded:
    """Of values ≥ 0, each with its top. One factor at a time is raised to its top."""
    pairs = list(factors)
    values, tops = [value for value, _ in pairs], [top for _, top in pairs]
    slack = (sympy.Mul(*tops[:k], tops[k] - values[k], *values[k + 1 :]) for k in range(len(tops)))
    return Bounded(sympy.Mul(*tops), tuple(slack))


def those_that_work(job: Callable[[Expr], Result], items: Iterable[Expr]) -> list[Result]:
    results, failure = [], None
    for item in items:
        try:
            results.append(job(item))
        except Stuck as stuck:
            failure = failure or stuck
    if failure and not results:
        raise failure
    return results


def over(product: Expr, part: Expr) -> Expr:
    """Divided by some of its factors. SymPy would not cancel exp(a + b) by itself."""
    own, taken = sympy.Mul.make_args(product), sympy.Mul.make_args(part)
    kept = sympy.Mul(*(f for f in own if f not in taken))
    return kept / sympy.Mul(*(f for f in taken if f not in own))


def root_of(product: Expr, k: int) -> Expr:
    """Of factors that are all ≥ 0."""
    powers = (factor.as_base_exp() for factor in sympy.Mul.make_args(product))
    return sympy.Mul(*(base ** (power / k) for base, power in powers))


def size_of(expr: Expr) -> int:
    return sum(len(node.args) for node in nodes_of([expr]))


@lru_cache(maxsize=2**12)
def simplified(constant: Expr) -> Expr:
    """Multiplied out, if something then cancels."""
    terms = sympy.Add.make_args(constant)
    if not any(factor.is_Add for term in terms for factor in term.args):
        return constant
    expanded = multiplied_out(constant)
    is_shorter = size_of(expanded) < size_of(constant)
    return expanded if is_shorter or symbols_of(expanded) < symbols_of(constant) else constant


def with_factors_out(total: Expr) -> Expr:
    """The symbols that all its terms share."""
    first, *others = map(sympy.Mul.make_args, sympy.Add.make_args(total))
    common = sympy.Mul(*(f for f in first if symbols_of(f) and all(f in each for each in others)))
    return common * sympy.Add(*(over(term, common) for term in total.args)) if others else total
