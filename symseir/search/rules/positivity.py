"""Non-negativity of a model, and the step up to which forward Euler keeps it."""

from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from fractions import Fraction
from functools import reduce

from symseir.expressions.enclosure import value_at
from symseir.expressions.expansion import (
    Terms,
    combine,
    expression_of,
    factors_of,
    multiplied_out,
    negated,
)
from symseir.expressions.nodes import (
    ONE,
    ZERO,
    Comparison,
    Equal,
    Expr,
    Minimum,
    Symbol,
    derivative,
    is_finite_real,
    nodes_of,
    rational,
    substitute,
    symbols_of,
)
from symseir.expressions.switching import scheduled_in
from symseir.kernel.intervals import INF, Extended, inverse, plus
from symseir.kernel.verdicts import Decision, Rejected, Verdict, require, undecided
from symseir.models.flows import Flow, flows_by_compartment
from symseir.search.rules.definedness import side_conditions
from symseir.search.rules.domain import Problem
from symseir.search.rules.region import Region

NAGUMO = "Nagumo's theorem on invariant sets"
CONVEXITY = "induction over stages and steps, each a convex combination of Euler steps"


@dataclass(frozen=True)
class StepProof:
    """When proved: outflow of x ≤ exit_bounds[x]·x, and Euler stays in the region up to dt_star."""

    decision: Decision
    dt_star: Extended | None = None
    exit_bounds: Mapping[Symbol, Extended] = field(default_factory=dict)
    two_way: tuple[Flow, ...] = ()
    conditions: tuple[Expr, ...] = ()


def check_step(region: Region, flows: Sequence[Flow]) -> StepProof:
    """If x loses at most H·x, an Euler step of h ≤ 1/H leaves it at least (1 − h·H)·x ≥ 0.

    The bound is on gross outflows, because those are what a stepper takes from a compartment.
    """
    problem = region.problem
    touching = flows_by_compartment(flows, problem.equations)
    try:
        _require_same_model(problem, flows, touching)
        rates = [*problem.equations.values(), *(flow.rate for flow in flows)]
        conditions = tuple(side_conditions(region, rates))
    except Rejected as rejection:
        return StepProof(undecided(str(rejection)))
    two_way = tuple(
        flow for flow in flows if region.upper(negated(problem.expand(flow.rate)), Fraction(0)) > 0
    )
    backwards = frozenset(two_way)
    bounds = {x: _gross_exit_bound(region, x, own, backwards) for x, own in touching.items()}
    if unbounded := [x.name for x, bound in bounds.items() if bound == INF]:
        reason = f"no bound was found for the exit rate of {', '.join(unbounded[:5])}"
        return StepProof(undecided(reason), None, bounds, two_way, conditions)
    steps = [inverse(max(bounds.values())), *(each.longest_step for each in region.half_spaces)]
    reason = "no compartment loses more than it holds, and Euler stays in the region"
    decision = Decision(Verdict.PROVED, reason, rests_on=(CONVEXITY,))
    return StepProof(decision, min(steps), bounds, two_way, conditions)


def _require_same_model(
    problem: Problem, flows: Sequence[Flow], touching: Mapping[Symbol, Sequence[Flow]]
) -> None:
    """The region was proved for the equations, so it serves only flows that are those equations."""
    system, expand = problem.system, problem.expand
    for x, own in touching.items():
        parts = [(rational(flow.changes[x]), expand(flow.rate)) for flow in own]
        difference = combine([*parts, (-ONE, expand(system.equations[x]))])
        same = all(multiplied_out(c) == 0 for c in difference.values())
        require(same, f"the flows do not add up to the equation of {x}")
    timed = scheduled_in((flow.rate for flow in flows), system.parameters.keys())
    require(
        set(timed) <= set(system.schedule.conditions),
        "a flow jumps at a time that steps do not land on",
    )


def _gross_exit_bound(
    region: Region, x: Symbol, flows: Sequence[Flow], two_way: Set[Flow]
) -> Extended:
    """A flow that may run backwards is bounded alone, lest its gains offset another's losses."""
    one_way = [flow for flow in flows if flow.changes[x] < 0 and flow not in two_way]
    groups = [one_way, *([flow] for flow in flows if flow in two_way)]
    return reduce(plus, (exit_bound(region, x, outflow_of(region, x, group)) for group in groups))


def outflow_of(region: Region, x: Symbol, flows: Iterable[Flow]) -> Terms:
    expand = region.problem.expand
    return combine((-rational(flow.changes[x]), expand(flow.rate)) for flow in flows)


def exit_bound(region: Region, x: Symbol, outflow: Terms) -> Extended:
    """H ≥ 0 with outflow ≤ H·x on the region, or ∞."""
    zero = Fraction(0)
    others = {m: c for m, c in outflow.items() if not _vanishes_with(m, x)}
    if not _never_positive_when_empty(region, x, others):
        return INF
    smooth = {m: c for m, c in others.items() if not m.has(Comparison, Minimum)}
    rest = _per_head({m: c for m, c in outflow.items() if m not in smooth}, x)
    if smooth and region.upper(smooth, zero) <= 0:
        slope: Extended = zero
    else:
        slope = _steepest_slope(region.without_floors(), x, smooth) if smooth else INF
    bound = plus(slope, region.upper(rest, -slope)) if slope != INF else INF
    return max(bound if bound != INF else region.upper(_per_head(outflow, x), zero), zero)


def _steepest_slope(region: Region, x: Symbol, terms: Terms) -> Extended:
    """The mean value theorem, along the line down to x = 0: for tanh(x), or 1 − exp(−x)."""
    whole = expression_of(terms)
    slope = derivative(whole, x)
    defined = all(
        value_at(domain.window.settled(expr), domain.box) is not None
        for domain in region.domains
        for expr in (whole, slope)
    )
    if not (defined and _never_positive_when_empty(region, x, terms)):
        return INF
    return region.upper(region.problem.expand(slope))


def _vanishes_with(monomial: Expr, x: Symbol) -> bool:
    return bool(dict(factors_of(monomial)).get(x, 0) > 0)


def _per_head(terms: Terms, x: Symbol) -> Terms:
    return combine((c, {m / x: ONE}) for m, c in terms.items())


def _never_positive_when_empty(region: Region, x: Symbol, terms: Terms) -> bool:
    if not terms or region.domains[0].box[x].lo > 0:
        return True
    emptied = [(c, substitute(m, {x: ZERO})) for m, c in terms.items() if not _vanishes_with(m, x)]
    if not all(is_finite_real(m) for _, m in emptied):
        return False
    return (
        region.upper(combine((c, region.problem.expand(m)) for c, m in emptied), Fraction(0)) <= 0
    )


def check_nonnegative(region: Region, step: StepProof) -> Decision:
    """Proved if no empty compartment loses anything, anywhere in the region."""
    problem = region.problem
    try:
        conditions = (
            step.conditions
            if step.exit_bounds
            else side_conditions(region, problem.equations.values())
        )
        for x, equation in problem.equations.items():
            if step.exit_bounds.get(x, INF) != INF:
                continue  # x' ≥ −H·x
            require(
                not any(x in symbols_of(condition) for condition in conditions),
                f"{x} may reach 0 together with a denominator, where nothing can be said",
            )
            require(
                _never_positive_when_empty(region, x, negated(problem.expand(equation))),
                f"the sign of {x}' where {x} = 0 was not established",
            )
            pointwise = any(
                isinstance(n, Equal) and x in symbols_of(n) for n in nodes_of([equation])
            )
            require(not pointwise, f"a test for equality says nothing of {x} just above 0; use >")
    except Rejected as rejection:
        return undecided(str(rejection))
    return Decision(Verdict.PROVED, "no empty compartment loses anything", rests_on=(NAGUMO,))
