"""Is every rate defined all over a region?"""

from collections.abc import Iterable
from fractions import Fraction

import sympy
from sympy.core.function import AppliedUndef

from symseir.expressions.enclosure import value_at
from symseir.expressions.expansion import negated
from symseir.expressions.nodes import TIME, Divided, Expr, is_finite_real, nodes_of, symbols_of
from symseir.expressions.printing import text_of
from symseir.kernel.intervals import Interval
from symseir.kernel.verdicts import require
from symseir.search.rules.domain import Domain
from symseir.search.rules.region import Region
from symseir.search.rules.upper import upper


def side_conditions(region: Region, rates: Iterable[Expr]) -> list[Expr]:
    """What must stay above 0 for the rates to be defined, such as the N of S·I/N.

    Each is shown to be ≥ 0 on the region and > 0 at the start. Raises Rejected for anything worse.
    """
    problem = region.problem
    cancelled = [
        sympy.Pow(divisor, -1, evaluate=False)
        for divisor in problem.system.denominators
        if TIME not in symbols_of(divisor)
    ]
    exprs = [*rates, *cancelled]
    timed = [expr for expr in exprs if TIME in symbols_of(expr)]
    conditions: dict[Expr, None] = {}
    for k, domain in enumerate(region.domains):
        settled = [domain.window.settled(e) if e in timed else e for e in (timed if k else exprs)]
        require(all(map(is_finite_real, settled)), "a rate is not defined at some times")
        for node in nodes_of(settled):
            conditions |= dict.fromkeys(_conditions_of(node, domain))
    at_start = {**problem.constants, **problem.system.start_box, TIME: Interval.point(0)}
    for condition in conditions:
        value = value_at(condition, at_start)
        require(
            value is not None and value.lo > 0,
            f"the rates need {text_of(condition)} > 0, which may not hold at the start",
        )
    return list(conditions)


def _conditions_of(node: Expr, domain: Domain) -> list[Expr]:
    if isinstance(node, AppliedUndef | Divided):
        require(value_at(node, domain.box) is not None, f"nothing is known about {text_of(node)}")
    if not (node.is_Pow or isinstance(node, sympy.log)):
        return []
    # A logarithm needs of its argument what a negative root needs of its base.
    power = domain(node.exp) if node.is_Pow else Interval.point(Fraction(-1, 2))
    return _conditions_of_power(node.args[0], power, domain)


def _conditions_of_power(base: Expr, power: Interval, domain: Domain) -> list[Expr]:
    """Any power of a base above 0 is defined, a positive one of 0, and a whole one of any but 0."""
    whole = power.is_point and Fraction(power.lo).denominator == 1
    if domain(base).lo > 0 or (whole and (power.lo >= 0 or domain(base).hi < 0)):
        return []
    terms = domain.problem.expand(base)
    least = domain(base).lo
    if least < 0 or not domain.problem.expand.varies(base):
        least = max(least, -upper(negated(terms), domain))
    if least > 0 or (least == 0 and power.lo > 0) or (whole and upper(terms, domain) < 0):
        return []
    trouble = "zero" if whole else "negative" if power.lo > 0 else "zero or negative"
    require(
        least == 0 and domain.problem.expand.varies(base),
        f"a rate may be undefined, because {text_of(base)} may be {trouble}",
    )
    return [base]
