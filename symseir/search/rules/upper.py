"""An upper bound for Σ coefficient·monomial on a domain.

Structure comes first: terms that draw on one budget (compartments of one total, or the shares I/N
of one denominator) cannot all be large at once. Subdivision then sharpens what has few variables.
"""

from collections import Counter
from collections.abc import Hashable, Iterator
from fractions import Fraction
from functools import reduce

import sympy

from symseir.expressions.expansion import (
    Terms,
    expression_of,
    factors_of,
    multiplied_out,
    with_fewest_symbols,
)
from symseir.expressions.nodes import ONE, Expr, Minimum, Symbol, by_name, symbols_of
from symseir.expressions.supremum import supremum
from symseir.kernel.intervals import INF, Extended, plus, times
from symseir.search.rules.domain import Domain

MAX_SUBDIVIDED_STATES = 3
MAX_FACTORS = 5
MAX_FACTORED_TERMS = 45

# A monomial is at most `size` times the part of the budget that its `entry` takes.
BudgetUse = tuple[Extended, Hashable, Expr]  # size, budget, entry


def upper(terms: Terms, domain: Domain, enough: Extended = -INF) -> Extended:
    """A bound wherever the terms are defined. Work stops once it is at most `enough`."""
    bound = _by_structure(terms, domain)
    if bound > enough and len(terms) > 1:
        bound = min(bound, _by_common_factor(terms, domain, enough))
    if all(m.is_Symbol or m == 1 for m in terms):
        return bound
    if bound > enough == 0:
        bound = min(bound, _by_factoring(terms, domain))
    if bound > enough:
        bound = min(bound, _by_subdivision(terms, domain, enough, bound))
    return bound


def coefficient_bound(coefficient: Expr, domain: Domain) -> Extended:
    """The supremum of an expression in time and parameters."""
    if coefficient not in domain.coefficient_bounds:
        plain = domain(coefficient)
        bound = plain.hi
        if not plain.is_point:
            # Multiplied out, terms cancel: (1 − p)·σ + p·σ − σ is exactly 0 for every p.
            bound = min(bound, domain(multiplied_out(coefficient)).hi)
            bound = supremum(with_fewest_symbols(coefficient), domain.box, ceiling=bound).bound
        domain.coefficient_bounds[coefficient] = bound
    return domain.coefficient_bounds[coefficient]


def _by_structure(terms: Terms, domain: Domain) -> Extended:
    total: Extended = Fraction(0)
    gains, losses = {}, {}
    for monomial, coefficient in terms.items():
        if monomial != 1 and domain(monomial).lo < 0:
            total = plus(total, (domain(coefficient) * domain(monomial)).hi)
        elif (most := coefficient_bound(coefficient, domain)) > 0:
            gains[monomial] = most
        elif most < 0:
            losses[monomial] = most
    budgets: dict[Hashable, dict[Expr, Extended]] = {}
    for monomial, most in gains.items():
        size, budget, entry = min(_budget_uses(monomial, domain), key=lambda use: use[0])
        if size == INF and _absorb(monomial, most, losses, domain):
            continue
        entries = budgets.setdefault(budget, {})
        entries[entry] = plus(entries.get(entry, Fraction(0)), times(most, size))
    least = (times(most, domain(monomial).lo) for monomial, most in losses.items())
    return reduce(plus, [*(max(entries.values()) for entries in budgets.values()), *least], total)


def _absorb(monomial: Expr, most: Extended, losses: dict[Expr, Extended], domain: Domain) -> bool:
    """Set a gain against a loss that divides it, as S·I/N ≤ I is set against −I."""
    for loss in losses:
        if _divides(loss, monomial):
            rest = plus(losses[loss], times(most, monomial_bound(monomial / loss, domain)))
            if rest <= 0:
                losses[loss] = rest
                return True
    return False


def _divides(divisor: Expr, monomial: Expr) -> bool:
    powers = dict(factors_of(monomial))
    return all(power < 0 or power <= powers.get(base, 0) for base, power in factors_of(divisor))


def monomial_bound(monomial: Expr, domain: Domain) -> Extended:
    if monomial not in domain.monomial_bounds:
        domain.monomial_bounds[monomial] = min(
            size for size, _, _ in _budget_uses(monomial, domain)
        )
    return domain.monomial_bounds[monomial]


def _budget_uses(monomial: Expr, domain: Domain) -> Iterator[BudgetUse]:
    factors = factors_of(monomial)
    if len(factors) <= MAX_FACTORS and all(domain(base).lo >= 0 for base, _ in factors):
        for base, power in factors:
            if base.is_Add and power <= -1:
                yield from _shares_of_denominator(monomial, base, domain)
        for base, power in factors:
            for total in domain.totals.get(base, []) if 1 <= power <= MAX_FACTORS else []:
                if total.range.hi != INF:
                    most = total.range.hi / total.weights[base]
                    yield times(most, monomial_bound(monomial / base, domain)), total, base
            for choice in base.args if isinstance(base, Minimum) and power == 1 else []:
                relaxed = domain.problem.expand(monomial / base * choice)
                yield max(_by_structure(relaxed, domain), Fraction(0)), (monomial,), ONE
    yield domain(monomial).hi, (monomial,), ONE


def _shares_of_denominator(
    monomial: Expr, denominator: Expr, domain: Domain
) -> Iterator[BudgetUse]:
    """If Q = Σ q·m with every part ≥ 0, then the shares q·m/Q add up to 1."""
    parts = domain.problem.expand(denominator)
    if all(domain(m).lo >= 0 and domain(q).lo >= 0 for m, q in parts.items()):
        for part, q in parts.items():
            if part != 1 and domain(q).lo > 0 and _divides(part, monomial):
                rest = monomial_bound(monomial * denominator / part, domain)
                yield times(rest, 1 / Fraction(domain(q).lo)), denominator, part


def _by_common_factor(terms: Terms, domain: Domain, enough: Extended) -> Extended:
    powers = [dict(factors_of(monomial)) for monomial in terms]
    shared = [base for base in powers[0] if all(own.get(base, 0) > 0 for own in powers)]
    common = sympy.Mul(*(base ** min(own[base] for own in powers) for base in shared))
    if common == 1 or any(domain(base).lo < 0 for base in shared):
        return INF
    inner = upper({m / common: c for m, c in terms.items()}, domain, min(enough, Fraction(0)))
    return times(inner, monomial_bound(common, domain) if inner > 0 else domain(common).lo)


def _by_factoring(terms: Terms, domain: Domain) -> Extended:
    """The sign of N·(1 − N/K) shows once its factors are put together again."""
    whole = expression_of(terms)
    if not 1 < len(terms) <= MAX_FACTORED_TERMS or not all(
        base.is_Symbol and power.is_Integer and power <= MAX_FACTORS
        for m in terms
        for base, power in factors_of(m)
    ):
        return INF
    if len(symbols_of(whole)) > 12 or not whole.is_rational_function():
        return INF
    factored = sympy.factor(whole)
    return domain(factored).hi if multiplied_out(factored - whole) == 0 else INF


def _clusters(terms: Terms, domain: Domain) -> dict[frozenset[Symbol], Terms]:
    """The terms by the compartments that they share. Only a term that is ≤ 0 may be left out."""
    states = {
        m: frozenset(x for x in symbols_of(m) if x in domain.problem.equations) for m in terms
    }
    is_loss = {
        m: m != 1 and domain(m).lo >= 0 and coefficient_bound(c, domain) <= 0
        for m, c in terms.items()
    }
    cluster_of: dict[Symbol, frozenset[Symbol]] = {}
    for monomial, own in sorted(states.items(), key=lambda item: is_loss[item[0]]):
        joined = own.union(*(cluster_of.get(x, own) for x in own))
        small = len(joined) <= MAX_SUBDIVIDED_STATES and all(
            domain.box[x].is_bounded for x in joined
        )
        if not is_loss[monomial] or (small and own <= cluster_of.keys()):
            cluster_of |= dict.fromkeys(joined, joined)
    clusters: dict[frozenset[Symbol], Terms] = {}
    for monomial, own in states.items():
        cluster = cluster_of.get(min(own, key=str), frozenset()) if own else own
        if own <= cluster:
            clusters.setdefault(cluster, {})[monomial] = terms[monomial]
    return clusters


def _by_subdivision(terms: Terms, domain: Domain, enough: Extended, ceiling: Extended) -> Extended:
    """The sum of a bound for each cluster of terms, since sup(f + g) ≤ sup f + sup g."""
    clusters = _clusters(terms, domain)
    constant = coefficient_bound(expression_of(clusters.pop(frozenset(), {})), domain)
    if constant == INF:
        return INF
    total = constant
    for cluster, own_terms in clusters.items():
        bound = _by_structure(own_terms, domain)
        if len(cluster) <= MAX_SUBDIVIDED_STATES and not all(m.is_Symbol for m in own_terms):
            alone = len(clusters) == 1
            bound = supremum(
                _nested(own_terms, by_name(cluster)),
                domain.box,
                plus(enough, -constant) if alone else -INF,
                min(bound, plus(ceiling, -constant)) if alone else bound,
            ).bound
        total = plus(total, bound)
    return total


def _nested(terms: Terms, states: list[Symbol]) -> Expr:
    """Horner's form, whose enclosure on an unbounded interval follows the leading term."""
    counts = Counter(x for monomial in terms for x in states if _divides(x, monomial))
    if not counts or counts.most_common(1)[0][1] < 2:
        return expression_of(terms)
    x = counts.most_common(1)[0][0]
    power = min(dict(factors_of(m))[x] for m in terms if _divides(x, m))
    inside = {m / x**power: c for m, c in terms.items() if _divides(x, m)}
    outside = {m: c for m, c in terms.items() if not _divides(x, m)}
    return x**power * _nested(inside, states) + _nested(outside, states)
