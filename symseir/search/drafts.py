"""A draft of a certificate for one region, and from it the theorem."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, reduce

from symseir.expressions.printer import text_of
from symseir.expressions.terms import to_expression
from symseir.kernel.definedness import Need, open_needs
from symseir.kernel.domains import Domain
from symseir.kernel.inequalities import Proof
from symseir.kernel.intervals import INF, Extended, plus
from symseir.kernel.obligations import holds_at_start, outflows
from symseir.kernel.statements import Statement
from symseir.kernel.terms import Term, scaled
from symseir.kernel.theorems import Certificate, Theorem, check, longest_step, obligations
from symseir.kernel.verdicts import Rejected, require
from symseir.search.inequalities.shared_bounds import Bound
from symseir.search.regions.exit_rates import exit_bound
from symseir.search.regions.region import Region

_ZERO = Fraction(0)


@dataclass(frozen=True)
class Draft:
    """`trouble` says why the rates may be undefined. Then nothing else is known."""

    region: Region
    conditions: tuple[Term, ...] = ()
    negative: tuple[Term, ...] = ()
    two_way: tuple[int, ...] = ()
    exits: tuple[tuple[Bound, ...], ...] = ()
    trouble: str = ""

    @cached_property
    def exit_rates(self) -> dict[Term, Extended]:
        rates = (reduce(plus, (bound.value for bound in own)) for own in self.exits)
        return dict(zip(self.region.setting.model.compartments, rates, strict=False))

    @cached_property
    def outline(self) -> Certificate:
        rates = (
            None if total == INF else tuple(Fraction(bound.value) for bound in own)
            for own, total in zip(self.exits, self.exit_rates.values(), strict=True)
        )
        laws = tuple(proved.law for proved in self.region.proved_faces)
        return Certificate(laws, self.negative, self.two_way, tuple(rates))

    @property
    def step(self) -> Extended:
        """Δt*, or 0 if there is none."""
        return _ZERO if self.trouble else longest_step(self.region.faces, self.outline)

    def theorem(self) -> tuple[Theorem, dict[Term, list[Proof]]]:
        """Of the step if there is one, and else of non-negativity. Raises Rejected for neither.

        With it come those proofs of its certificate that bound each exit rate.
        """
        require(not self.trouble, self.trouble)
        region, setting = self.region, self.region.setting
        statement = Statement(
            setting.model, region.faces, self.conditions, setting.lookahead, self.step or None
        )
        pending = list(obligations(setting, statement, self.outline))
        proofs = tuple(map(region.prover.proof_of, pending))
        of_exits: dict[Term, list[Proof]] = {}
        for each, proof in zip(pending, proofs, strict=True):
            if each.exit_of is not None:
                of_exits.setdefault(each.exit_of, []).append(proof)
        return check(statement, replace(self.outline, proofs=proofs)), of_exits


def draft_for(region: Region, rough: Draft | None = None) -> Draft:
    """With a rough draft, the highest exit rates come first, while the budget lasts."""
    model = region.setting.model
    try:
        conditions, negative = side_conditions(region, model.formulas)
    except Rejected as rejection:
        return Draft(region, trouble=str(rejection))
    two_way = tuple(
        k for k, flow in enumerate(model.flows) if region.upper(scaled(-1, flow.rate), _ZERO) > 0
    )
    losses = outflows(model, two_way)
    order = sorted(losses, key=lambda x: -rough.exit_rates[x]) if rough else losses
    exits = {x: tuple(exit_bound(region, x, loss) for loss in losses[x]) for x in order}
    return Draft(region, conditions, negative, two_way, tuple(exits[x] for x in losses))


def side_conditions(
    region: Region, formulas: tuple[Term, ...]
) -> tuple[tuple[Term, ...], tuple[Term, ...]]:
    """What must stay above 0, such as the N of S·I/N; and the divisors that are below 0.

    Raises Rejected for anything worse.
    """
    setting = region.setting
    conditions: dict[Term, None] = {}
    negative: dict[Term, None] = {}
    for formula in formulas:
        for domain, own in setting.cases(region.faces, formula):
            for base, need in open_needs(domain, own):
                least = -_highest(region, domain, -1, base)
                if least > 0 or (least == 0 and need is Need.NONNEGATIVE):
                    continue
                if need is Need.NONZERO and _highest(region, domain, 1, base) < 0:
                    negative[base] = None
                    continue
                shown = text_of(to_expression(base))
                require(
                    least == 0 and bool(base.variables & setting.states),
                    f"a rate may be undefined, because {shown} may be {need.value}",
                )
                require(
                    holds_at_start(setting, base),
                    f"the rates need {shown} > 0, which may not hold at the start",
                )
                conditions[base] = None
    return tuple(conditions), tuple(negative)


def _highest(region: Region, domain: Domain, sign: int, base: Term) -> Extended:
    term = scaled(sign, base)
    found = region.prover.upper_of(domain, term, _ZERO).value
    return region.prover.upper_of(domain, term).value if found == 0 else found
