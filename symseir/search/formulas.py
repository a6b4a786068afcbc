"""Exit rates and their bounds as formulas, for reading. The numbers come from the kernel."""

from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy
from sympy.core.function import AppliedUndef

from symseir.expressions.enclosure import Encloser
from symseir.expressions.expansion import Terms, combine, expression_of
from symseir.expressions.nodes import ONE, ZERO, Expr, Maximum, Symbol, rational, symbols_of
from symseir.kernel.intervals import INF, Extended, Interval, size
from symseir.models.flows import Flow
from symseir.search.rules.domain import TotalRange
from symseir.search.rules.positivity import outflow_of
from symseir.search.rules.region import Region


@dataclass(frozen=True)
class ExitRate:
    """x' = inflow − rate·x, and rate ≤ formula = bound on the region.

    Where no closed form is known, `formula` holds `symbol`, the supremum of `varying`.
    """

    compartment: Symbol
    rate: Expr
    bound: Extended
    formula: Expr
    varying: Expr = ZERO
    symbol: Symbol | None = None
    supremum: Extended = INF


def exit_rate(
    region: Region,
    x: Symbol,
    outflows: Sequence[Flow],
    bound: Extended,
    ceilings: Mapping[TotalRange, Symbol],
    symbol: Symbol,
) -> ExitRate:
    """`ceilings` names the upper bound of each total."""
    problem, domain = region.problem, region.domains[0]
    outflow = outflow_of(region, x, outflows)
    terms = combine((c, {m / x: ONE}) for m, c in outflow.items())
    constants = sympy.Add.make_args(terms.get(ONE, ZERO))
    steady = sympy.Add(*(part for part in constants if _is_steady(region, part)))
    rate = sympy.Add(*(-rational(flow.changes[x]) * flow.rate / x for flow in outflows))
    if any(flow.rate.is_Add for flow in outflows):
        rate = expression_of(terms)
    varying = combine([(ONE, terms), (-ONE, {ONE: steady})])
    closed = _closed_form(region, varying, ceilings)
    formula = steady + (closed or ZERO)
    tops = {
        ceilings[t]: Interval(t.range.hi, t.range.hi) for t in _totals_in(region, varying, ceilings)
    }
    value = Encloser(ChainMap(tops, problem.constants))(formula).hi
    agrees = INF not in (value, bound) and size(value - bound) <= bound / 10**12
    if agrees or (closed is not None and (value >= bound or bound == INF)):
        return ExitRate(x, rate, bound, formula)
    rest = INF if bound == INF else bound - domain(steady).hi
    if rest < 0 or not varying:
        return ExitRate(x, rate, bound, symbol, rate, symbol, bound)
    shown = (
        rate - steady
        if len(sympy.Add.make_args(rate - steady)) <= len(varying)
        else expression_of(varying)
    )
    return ExitRate(x, rate, bound, steady + symbol, shown, symbol, rest)


def _totals_in(
    region: Region, terms: Terms, ceilings: Mapping[TotalRange, Symbol]
) -> list[TotalRange]:
    return [t for m in terms for t in region.domains[0].totals.get(m, []) if t in ceilings]


def _is_steady(region: Region, coefficient: Expr) -> bool:
    return symbols_of(
        coefficient
    ) <= region.problem.system.parameter_box.keys() and not coefficient.has(AppliedUndef)


def _closed_form(
    region: Region, terms: Terms, ceilings: Mapping[TotalRange, Symbol]
) -> Expr | None:
    """Σ c·x ≤ max(c/w)·M on a total Σ w·x ≤ M, and Σ c·x/N ≤ max(c/q) where N = Σ q·x."""
    budgets: dict[tuple[Expr, Expr], list[Expr]] = {}
    for monomial, coefficient in terms.items():
        top, bottom = sympy.fraction(monomial)
        totals = _totals_in(region, {top: ONE}, ceilings)
        share = region.problem.expand(bottom).get(top) if bottom.is_Add else None
        if not _is_steady(region, coefficient):
            return None
        if share is not None and _is_steady(region, share):
            budgets.setdefault((bottom, ONE), []).append(coefficient / share)
        elif bottom == 1 and totals:
            total = min(totals, key=lambda t: t.range.hi / t.weights[top])
            budgets.setdefault((ONE, ceilings[total]), []).append(
                coefficient / rational(total.weights[top])
            )
        else:
            return None
    return sympy.Add(*(_largest(entries) * top for (_, top), entries in budgets.items()))


def _largest(entries: list[Expr]) -> Expr:
    largest, *rest = dict.fromkeys(entries)
    for entry in rest:
        ratio = entry / largest
        largest = (
            (entry if ratio > 1 else largest) if ratio.is_Rational else Maximum(largest, entry)
        )
    return largest
