"""Long sums over the same quantities, as in a force of infection, are rows of one matrix.

Each term of such a sum is a product of three parts. Its `constant` needs the parameters alone, its
`scale` holds between two jumps in time, and its `entry` of the vector is all the rest. Only the
laws of sums and products are used, so a row has the value of the sum that was proved.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from functools import cache
from typing import NamedTuple

import sympy

from symseir.codegen.lowering.names import Names
from symseir.expressions.nodes import (
    ONE,
    ZERO,
    Choice,
    Comparison,
    Divided,
    Expr,
    Floor,
    Modulo,
    Symbol,
    symbols_of,
)

# With fewer terms than these, in a row or in all, a loop is slower than the sums written out.
FEWEST_IN_A_ROW, FEWEST_IN_ALL = 12, 144
FEWEST_COLUMNS = 3
OWN = 2  # a factor that stands in no more terms than this is theirs alone, as c[a, b] is

Factors = frozenset[Expr]


class Term(NamedTuple):
    entry: Expr
    scale: Expr
    constant: Expr


class LongSums:
    """`rows` has the terms of each sum that was chosen, by a name that `replaced` puts for it."""

    def __init__(
        self, names: Names, parameters: Set[Symbol], is_steady: Callable[[Expr], bool]
    ) -> None:
        self.rows: dict[Symbol, list[Term]] = {}
        self._names, self._is_steady = names, cache(is_steady)
        self._is_constant = cache(lambda factor: symbols_of(factor) <= parameters)
        self._product = cache(_product)
        self._values: dict[Expr, Expr] = {}
        self.replaced: Callable[[Expr], Expr] = cache(self._replaced)

    def choose(self, formulas: Sequence[Expr]) -> None:
        """A sum within a row stays written out."""
        found = self._as_rows(list(_sums_in(formulas)))
        for total in _sums_in(formulas, found.keys()) if found else ():
            if total in found:
                name = self._names.numbered("sum")
                common, self.rows[name] = found[total]
                self._values[total] = common * name

    def _replaced(self, expr: Expr) -> Expr:
        if not self.rows or _is_closed(expr) or expr in self._values:
            return self._values.get(expr, expr)
        args = tuple(map(self.replaced, expr.args))
        return expr if args == expr.args else expr.func(*args)

    def _as_rows(self, sums: list[Expr]) -> dict[Expr, tuple[Expr, list[Term]]]:
        """Each sum that is worth it, as a factor of all its terms, and what is left of those."""
        counts = Counter(f for total in sums for term in total.args for f in _factors(term))
        common, rows = {}, {}
        for total in sums:
            products = [each for term in total.args for each in _products(term, counts)]
            if len(products) >= FEWEST_IN_A_ROW:
                common[total] = frozenset.intersection(*products)
                rows[total] = [self._parted(each - common[total]) for each in products]
        rows = _with_shared_columns(rows)
        if sum(map(len, rows.values())) < FEWEST_IN_ALL:
            return {}
        terms = self._terms([each for row in rows.values() for each in row])
        return {
            total: (self._product(common[total]), [next(terms) for _ in row])
            for total, row in rows.items()
        }

    def _parted(self, factors: Factors) -> tuple[Factors, Factors]:
        """Those that move within a step, and those that are steady."""
        steady = frozenset(filter(self._is_steady, factors))
        return factors - steady, steady

    def _terms(self, products: list[tuple[Factors, Factors]]) -> Iterator[Term]:
        """What all terms of a column have, such as 1/N[b], is multiplied into its entry."""
        of_columns: dict[Factors, Factors] = {}
        for moving, steady in products:
            of_columns[moving] = of_columns.get(moving, steady) & steady
        counts = Counter(factor for _, steady in products for factor in steady)
        for moving, steady in products:
            own = steady - of_columns[moving]
            constants = list(filter(self._is_constant, own))
            fewest = min(map(counts.__getitem__, constants), default=0)
            rarest = frozenset(factor for factor in constants if counts[factor] == fewest)
            yield Term(*map(self._product, (moving | of_columns[moving], own - rarest, rarest)))


def _is_closed(expr: Expr) -> bool:
    """A branch may be undefined where it is not taken, and a switch is known by its formula."""
    return not expr.args or isinstance(expr, Choice | Comparison | Divided | Floor | Modulo)


def _sums_in(formulas: Iterable[Expr], whole: Set[Expr] = frozenset()) -> Iterator[Expr]:
    seen, pending = set(), list(formulas)[::-1]
    while pending:
        expr = pending.pop()
        if not _is_closed(expr) and expr not in seen:
            seen.add(expr)
            pending += () if expr in whole else expr.args[::-1]
            if _only_adds(expr) and len(expr.args) >= FEWEST_COLUMNS:
                yield expr


def _only_adds(expr: Expr) -> bool:
    """A difference stays as it is, since it may be rewritten to keep its digits."""
    firsts = (_factors(term)[0] for term in expr.args)
    return bool(expr.is_Add) and not any(f.is_Rational and f.p < 0 for f in firsts)


def _factors(term: Expr) -> tuple[Expr, ...]:
    return tuple(term.args) if term.is_Mul else (term,)


def _product(factors: Factors) -> Expr:
    return sympy.Mul(*factors) if len(factors) != 1 else min(factors)


def _products(term: Expr, counts: Counter[Expr]) -> list[Factors]:
    """A term as a sum of products. A weight such as home[a, b] + w·work[a, b] is multiplied out."""
    factors = frozenset(_factors(term)) - {ONE}
    for weight in (f for f in _factors(term) if f.args and counts[f] <= OWN):
        parts = [frozenset(_factors(part)) for part in _summands(weight)]
        rest = factors - {weight}
        if len(parts) > 1 and all(map(rest.isdisjoint, parts)):
            return [rest | part for part in parts]
    return [factors]


def _summands(weight: Expr) -> Sequence[Expr]:
    if isinstance(weight, Choice) and not any(branch.args for branch in weight.args[1:]):
        test, a, b = weight.args
        return Choice(test, ONE, ZERO) * a, Choice(test, ZERO, ONE) * b
    return weight.args if _only_adds(weight) else [weight]


def _with_shared_columns(
    rows: dict[Expr, list[tuple[Factors, Factors]]],
) -> dict[Expr, list[tuple[Factors, Factors]]]:
    """A total such as N has no other row to share with."""
    columns = {total: {moving for moving, _ in row} for total, row in rows.items()}
    uses = Counter(column for own in columns.values() for column in own)
    return {
        total: rows[total]
        for total, own in columns.items()
        if len(own) >= FEWEST_COLUMNS and 2 * sum(uses[each] > OWN for each in own) > len(own)
    }
