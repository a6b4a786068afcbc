"""The search for H with outflow ≤ H·x."""

from fractions import Fraction

from symseir.kernel.algebra import Polynomial, term_of
from symseir.kernel.derivatives import derivative
from symseir.kernel.domains import Domain
from symseir.kernel.enclosure import value_on
from symseir.kernel.inequalities import Fact, MeanValue, Proof, Use, per_head
from symseir.kernel.intervals import INF
from symseir.kernel.terms import COMPARISONS, Term, parts_of, power
from symseir.search.inequalities.prover import Prover, rounded_up
from symseir.search.inequalities.shared_bounds import NO_BOUND, Bound
from symseir.search.regions.region import Region

_ZERO = Fraction(0)


def exit_bound(region: Region, x: Term, outflow: Term) -> Bound:
    """H ≥ 0 on the region, or ∞, with the proof for the window in which it is highest."""
    highest, prover = Bound(_ZERO), region.prover
    for domain, own in region.setting.cases(region.faces, outflow):
        polynomial = domain.expand(own)
        (part, rate), *when_empty = per_head(domain, polynomial, x)
        if any(prover.upper(*each, _ZERO).value > 0 for each in when_empty):
            return NO_BOUND
        hint = _hint(prover, domain, x, polynomial)
        found = prover.upper(part, rate, highest.value, hint) if hint else NO_BOUND
        if found.value == INF:
            found = prover.upper(part, rate, highest.value)
        if isinstance(found.value, float):
            return NO_BOUND
        if found.value > highest.value:
            highest = Bound(rounded_up(found.value), found.proof)
    return highest


def _hint(prover: Prover, domain: Domain, x: Term, outflow: Polynomial) -> Proof:
    """For the smooth terms that x does not divide, such as tanh(x) or 1 − exp(−x)."""
    smooth = {
        m: c
        for m, c in outflow.items()
        if not dict(m).get(x, 0) > 0
        and not any(
            part.op in (*COMPARISONS, "min") and part.variables & domain.states
            for part in parts_of(base for base, _ in m)
        )
    }
    if not smooth:
        return ()
    lemma = prover.lemma(domain.where(x, False), smooth, _ZERO)
    fact: Fact | None = (
        lemma if lemma and lemma.bound <= 0 else _mean_value(prover, domain, x, smooth)
    )
    return (Use(power(x, -1), (fact,)),) if fact else ()


def _mean_value(prover: Prover, domain: Domain, x: Term, terms: Polynomial) -> MeanValue | None:
    u, wider = term_of(terms), domain.down_to_zero(x)
    du = derivative(u, x)
    if value_on(u, wider.box) is None or value_on(du, wider.box) is None:
        return None
    when_empty = prover.upper(wider.where(x, True), domain.expand(u), _ZERO)
    slope = prover.upper(wider, domain.expand(du)) if when_empty.value <= 0 else NO_BOUND
    if isinstance(slope.value, float):
        return None
    return MeanValue(u, x, rounded_up(slope.value), when_empty.proof, slope.proof)
