"""The theorem with symbols: for all parameters and starts, SSP methods keep a region."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from symseir.kernel.arguments import Argument, after, require_defined, require_known
from symseir.kernel.contexts import Context, above, at_least, equal
from symseir.kernel.examples import Example
from symseir.kernel.methods import check_method
from symseir.kernel.statements import Method, Multistep, Nonstandard
from symseir.kernel.terms import TIME, ZERO, Term, add, multiply, replaced, scaled, subtract
from symseir.kernel.theorems import CONVEXITY
from symseir.kernel.verdicts import Decision, Verdict, require


@dataclass(frozen=True)
class Ceiling:
    """Σ weight·x ≤ top. The weights and the top are constants."""

    weights: tuple[tuple[Term, Term], ...]
    top: Term

    def total_of(self, values: dict[Term, Term]) -> Term:
        return add(*(multiply(weight, values[x]) for x, weight in self.weights))


@dataclass(frozen=True)
class Invariance:
    """For all constants and functions that meet `given`: with Euler steps h such that h·rate ≤ 1,
    every stage of a convex scheme is ≥ 0 and lies below the ceilings.

    So Δt* = 1/rate, and a method with SSP coefficient C may take steps up to C·Δt*. A hypothesis
    holds for all values ≥ 0 of the compartments, the time and the `arguments` in it. `where`
    defines names, each from those before it. The equations are defined at every stage.

    All this holds as long as the `conditions` are above 0. With steps below C·Δt*, a compartment
    that starts above 0 stays so. With a `t_end` it holds up to that time, for a scheme whose
    stages look no further ahead than `lookahead`; see `looks_no_further`.
    """

    name: str
    compartments: tuple[Term, ...]
    start: tuple[Term, ...]
    equations: tuple[Term, ...]
    cancelled: tuple[Term, ...]
    arguments: tuple[Term, ...]
    given: tuple[Term, ...]
    where: tuple[tuple[Term, Term], ...] = ()
    ceilings: tuple[Ceiling, ...] = ()
    conditions: tuple[Term, ...] = ()
    rate: Term = ZERO
    t_end: Term | None = None
    lookahead: Fraction = Fraction(1)
    method: Method | Multistep | Nonstandard | None = None

    @property
    def free(self) -> tuple[Term, ...]:
        return (*self.compartments, TIME, *self.arguments)

    @property
    def horizon(self) -> Term:
        """No stage lies later."""
        require(self.t_end is not None, "a ceiling that grows needs a t_end")
        return scaled(self.lookahead, self.t_end or ZERO)

    def constants(self) -> Context:
        universal = tuple(each for each in self.given if not each.variables.isdisjoint(self.free))
        plain = [each for each in self.given if each not in universal]
        named = [equal(name, value) for name, value in self.where]
        return Context(universal, self.free).assuming([*plain, *named])

    def region(self) -> Iterator[Term]:
        """What holds at a stage."""
        state = {x: x for x in self.compartments}
        yield from map(at_least, (*self.compartments, TIME))
        yield from [at_least(self.horizon, TIME)] if self.t_end else []
        yield from (at_least(each.top, each.total_of(state)) for each in self.ceilings)
        yield from map(above, self.conditions)


@dataclass(frozen=True)
class Decay:
    """n' ≤ rate·(top − n), for the total n below a ceiling."""

    rate: Term


@dataclass(frozen=True)
class Growth:
    """n' ≤ source + rate·n, for the total n below a ceiling, and rate·horizon ≤ exponent.

    Let these be ≥ 0, n ≤ b for a b ≥ 0, and z = rate·τ. Since 𝒦 ≥ 0, stage i has at most
    Σ_k z^k·((𝒦^k·e)_i·b + (𝒦^(k+1)·e)_i·τ·source). If it looks no further than κ, that is at most
    exp(κz)·(b + κτ·source). So over all steps n ≤ (n₀ + source·horizon)·exp(exponent).
    """

    source: Term
    rate: Term
    exponent: Term


@dataclass(frozen=True)
class Derivation:
    """`rates` has an r with x' ≥ −r·x for each compartment, and `laws` one for each ceiling."""

    example: Example
    rates: tuple[Term, ...]
    laws: tuple[Decay | Growth, ...]
    of_constants: Argument = ()
    on_the_region: Argument = ()


def obligations(stated: Invariance, proof: Derivation) -> tuple[list[Term], list[Term]]:
    """What must be shown of the constants, and what on the region.

    Each side of the region is g ≥ 0 for an affine g. If g' + r·g ≥ 0 there and h·r ≤ 1, then
    g + h·g' = (1 − h·r)·g + h·(g' + r·g) ≥ 0, so Euler keeps it. The region is convex.
    """
    state, start, slope = (
        dict(zip(stated.compartments, values, strict=True))
        for values in (stated.compartments, stated.start, stated.equations)
    )
    constant = [] if stated.rate is ZERO else [above(stated.rate)]
    constant += [at_least(stated.horizon)] if stated.t_end else []
    varying = []
    for x, r in zip(stated.compartments, proof.rates, strict=True):
        constant += [at_least(start[x]), at_least(stated.rate, r)]
        varying.append(at_least(add(slope[x], multiply(r, x))))
    for each, law in zip(stated.ceilings, proof.laws, strict=True):
        n, first, rise = (each.total_of(values) for values in (state, start, slope))
        if isinstance(law, Growth):
            most = add(first, multiply(law.source, stated.horizon))
            constant += [*map(at_least, (first, law.source, law.rate))]
            constant.append(at_least(law.exponent, multiply(law.rate, stated.horizon)))
            constant.append(at_least(each.top, multiply(most, Term("exp", (law.exponent,)))))
            varying.append(at_least(add(law.source, multiply(law.rate, n)), rise))
        else:
            constant += [at_least(each.top, first), at_least(stated.rate, law.rate)]
            varying.append(at_least(multiply(law.rate, subtract(each.top, n)), rise))
    return constant, varying


def constant_formulas(stated: Invariance) -> list[Term]:
    sides = (side for c in stated.ceilings for side in (c.top, *(w for _, w in c.weights)))
    named = (value for _, value in stated.where)
    return [*stated.start, *named, *sides, stated.rate, stated.t_end or ZERO]


def at_the_start(stated: Invariance) -> list[Term]:
    """What the example must meet, so that the theorem says something."""
    start = dict(zip(stated.compartments, stated.start, strict=True)) | {TIME: ZERO}
    return [*stated.given, *(above(replaced(each, start)) for each in stated.conditions)]


def check_invariance(stated: Invariance, proof: Derivation) -> Decision:
    """Raises Rejected unless the derivation proves the statement."""
    constant, varying = obligations(stated, proof)
    _require_well_formed(stated, constant)
    proof.example.require_to_meet(at_the_start(stated), stated.free)
    known = after(stated.constants(), proof.of_constants)
    require_known(known, constant, "the start lies in the region, and each rate is at most 1/Δt*")
    require_defined(known, constant_formulas(stated))
    known = after(known.assuming(stated.region()), proof.on_the_region)
    require_known(known, varying, "Euler keeps the region")
    require_defined(known, (*stated.equations, *stated.cancelled))
    if isinstance(method := stated.method, Nonstandard):
        require(method.limit is None and method.order > 0, "the nonstandard step is malformed")
        method = method.base
    if method is not None:
        check_method(method, stated.lookahead if stated.t_end else None, bool(stated.t_end))
    reason = "Euler keeps the region, for all values that meet the hypotheses"
    return Decision(Verdict.PROVED, reason, rests_on=(CONVEXITY,))


def _require_well_formed(stated: Invariance, constant: list[Term]) -> None:
    free = stated.free
    are_names = all(x.op == "variable" for x in free) and len(set(free)) == len(free)
    require(are_names and stated.lookahead >= 1, "the statement is malformed")
    varies = (not each.variables.isdisjoint(free) for each in constant + constant_formulas(stated))
    require(not any(varies), "what must be constant depends on the state or the time")
    model = (*at_the_start(stated), *stated.start, *stated.equations, stated.t_end or ZERO)
    used = set(free).union(*(each.variables for each in model))
    for name, value in stated.where:
        used |= value.variables
        require(name.op == "variable" and name not in used, "an abbreviation is not a new name")
        used.add(name)
