"""Non-negativity of a model, and the step up to which forward Euler keeps it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from symseir.base.expressions import (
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
from symseir.base.flows import Flow, flows_by_compartment
from symseir.base.numbers import Extended
from symseir.base.schedule import scheduled_in
from symseir.proof.definedness import side_conditions
from symseir.proof.enclosure import value_at
from symseir.proof.expansion import (
    Terms,
    combine,
    expression_of,
    factors_of,
    multiplied_out,
    negated,
)
from symseir.proof.intervals import INF, inverse, plus
from symseir.proof.region import Region
from symseir.proof.verdicts import Decision, Rejected, Verdict, require, undecided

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
    """The bound is on gross outflows, because those are what a stepper takes from a compartment."""
    system, expand = region.system, region.system.expand
    touching = flows_by_compartment(flows, system.equations)
    try:
        for x, own in touching.items():
            parts = [(rational(flow.changes[x]), expand(flow.rate)) for flow in own]
            difference = combine([*parts, (-ONE, expand(system.equations[x]))])
            same = all(multiplied_out(c) == 0 for c in difference.values())
            require(same, f"the flows do not add up to the equation of {x}")
        timed = scheduled_in((flow.rate for flow in flows), system.parameters.keys())
        require(
            system.scheduled.issuperset(timed), "a flow jumps at a time that steps do not land on"
        )
        conditions = side_conditions(region, [*system.equations.values(), *(f.rate for f in flows)])
    except Rejected as rejection:
        return StepProof(undecided(str(rejection)))
    two_way = {id(f): f for f in flows if region.upper(negated(expand(f.rate)), Fraction(0)) > 0}
    bounds: dict[Symbol, Extended] = {}
    for x, own in touching.items():
        taken = {id(flow): [(-rational(flow.changes[x]), expand(flow.rate))] for flow in own}
        outflows = [f for f in own if f.changes[x] < 0 and id(f) not in two_way]
        bounds[x] = exit_bound(region, x, combine(p for f in outflows for p in taken[id(f)]))
        for key in taken.keys() & two_way.keys():
            bounds[x] = plus(bounds[x], exit_bound(region, x, combine(taken[key])))
    unbounded = [x.name for x, bound in bounds.items() if bound == INF]
    dt_star = min([inverse(max(bounds.values())), *(face.longest_step for face in region.limits)])
    if unbounded:
        decision = undecided(f"no bound was found for the exit rate of {', '.join(unbounded[:5])}")
    else:
        reason = "no compartment loses more than it holds, and Euler stays in the region"
        decision = Decision(Verdict.PROVED, reason, rests_on=(CONVEXITY,))
    return StepProof(
        decision, None if unbounded else dt_star, bounds, tuple(two_way.values()), tuple(conditions)
    )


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
    return region.upper(region.system.expand(slope))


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
    return region.upper(combine((c, region.system.expand(m)) for c, m in emptied), Fraction(0)) <= 0


def check_nonnegative(region: Region, step: StepProof) -> Decision:
    """Proved if no empty compartment loses anything, anywhere in the region."""
    system = region.system
    try:
        conditions = (
            step.conditions
            if step.exit_bounds
            else side_conditions(region, system.equations.values())
        )
        for x, equation in system.equations.items():
            if step.exit_bounds.get(x, INF) != INF:
                continue  # x' ≥ −H·x
            require(
                not any(x in symbols_of(condition) for condition in conditions),
                f"{x} may reach 0 together with a denominator, where nothing can be said",
            )
            require(
                _never_positive_when_empty(region, x, negated(system.expand(equation))),
                f"the sign of {x}' where {x} = 0 was not established",
            )
            pointwise = any(
                isinstance(n, Equal) and x in symbols_of(n) for n in nodes_of([equation])
            )
            require(not pointwise, f"a test for equality says nothing of {x} just above 0; use >")
    except Rejected as rejection:
        return undecided(str(rejection))
    return Decision(Verdict.PROVED, "no empty compartment loses anything", rests_on=(NAGUMO,))
