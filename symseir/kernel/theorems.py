"""From a statement and a certificate to a Theorem. Nothing else makes one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from symseir.kernel.faces import Law
from symseir.kernel.inequalities import Obligation, Proof, discharge
from symseir.kernel.intervals import INF, Extended, inverse, times
from symseir.kernel.methods import check_method
from symseir.kernel.obligations import (
    are_defined,
    at_most,
    check_flows,
    keeps_faces,
    keeps_nonnegative,
    loses_at_most,
    never_overdraw,
    outflows,
)
from symseir.kernel.patankar import patankar_obligations
from symseir.kernel.setting import Setting
from symseir.kernel.statements import Face, Method, Multistep, Nonstandard, Patankar, Statement
from symseir.kernel.terms import Term, scaled
from symseir.kernel.verdicts import Decision, Verdict, require

NAGUMO = "Nagumo's theorem on invariant sets"
CONVEXITY = "induction over stages and steps, each a convex combination of Euler steps"
M_MATRIX = "the inverse of a diagonally dominant M-matrix is non-negative"
_ZERO = Fraction(0)
_SEAL = object()


@dataclass(frozen=True)
class Certificate:
    """Every choice that a proof makes. `proofs` follow the order of `obligations`.

    `exit_rates` has, for each compartment, a bound for each of its `outflows`, or else None.
    """

    laws: tuple[Law, ...]
    negative: tuple[Term, ...]  # the divisors that are below 0
    two_way: tuple[int, ...]  # the flows that may run backwards
    exit_rates: tuple[tuple[Fraction, ...] | None, ...]
    proofs: tuple[Proof, ...] = ()


@dataclass(frozen=True)
class Theorem:
    """A statement that the kernel has accepted."""

    statement: Statement
    certificate: Certificate

    def __init__(self, statement: Statement, certificate: Certificate, seal: object) -> None:
        require(seal is _SEAL, "only the kernel makes a theorem")
        self.__dict__.update(statement=statement, certificate=certificate)

    @property
    def nonnegative(self) -> Decision:
        require(not isinstance(self.statement.method, Patankar), "this is said of the steps alone")
        return Decision(Verdict.PROVED, "no empty compartment loses anything", rests_on=(NAGUMO,))

    @property
    def step_bound(self) -> Decision:
        require(self.statement.max_step is not None, "this theorem has no step")
        if isinstance(self.statement.method, Patankar):
            reason = "no flow takes from an empty compartment, so every Patankar step is safe"
            return Decision(Verdict.PROVED, reason, rests_on=(M_MATRIX,))
        reason = "no compartment loses more than it holds, and Euler stays in the region"
        return Decision(Verdict.PROVED, reason, rests_on=(CONVEXITY,))

    def for_method(self, method: Method | Multistep | Nonstandard, max_step: Extended) -> "Theorem":
        """A step of τ makes Euler steps of size·τ, so τ may be up to C = 1/size times Δt*."""
        statement, dt_star = self.statement, self.statement.max_step
        require(statement.method is None, "this theorem is not about Euler steps")
        base, step = _base_of(method, max_step)
        check_method(base, statement.lookahead, any(face.moves for face in statement.faces))
        require(0 < times(step, base.size) <= (dt_star or 0), "the step is longer than C·Δt*")
        whole = replace(statement, method=method, max_step=max_step)
        return Theorem(whole, self.certificate, _SEAL)

    def dies_out(self, total: Face, rate: Fraction, proofs: Sequence[Proof]) -> Decision:
        """If the total L has L' ≤ −rate·L on the region, it tends to 0, as does each x in it.

        An Euler step of h leaves at most (1 − h·rate)·L. A step of an SSP method averages earlier
        states with such steps, and gives those a share above 0. So L falls geometrically.
        """
        stated, setting = self.statement, Setting(self.statement.model, self.statement.lookahead)
        lasts = stated.is_for_all_time and not stated.method and bool(stated.max_step)
        require(lasts, "this theorem is not about Euler steps for all time")
        is_a_total = all(w > 0 and x in setting.states for x, w in total.weights)
        require(is_a_total and total.top == 0 and rate > 0, "the Lyapunov function is malformed")
        slope = setting.slope_of(total.weights, rate)
        discharge(at_most(setting, stated.faces, slope, _ZERO, "the total falls"), proofs)
        return Decision(Verdict.PROVED, "a weighted sum of them falls", rests_on=(CONVEXITY,))


def _base_of(
    method: Method | Multistep | Nonstandard, step: Extended
) -> tuple[Method | Multistep, Extended]:
    """The method that takes the steps, and the longest that it is given."""
    if not isinstance(method, Nonstandard):
        return method, step
    require(method.order > 0 and step > 0, "the nonstandard step is malformed")
    return method.base, method.limit or _ZERO


def check(statement: Statement, certificate: Certificate) -> Theorem:
    """Raises Rejected unless the certificate proves the statement."""
    method, step = statement.method, statement.max_step
    require(method is None or step is not None, "a method needs a step")
    if method and not isinstance(method, Patankar) and step is not None:
        base, longest = _base_of(method, step)
        for_euler = replace(statement, method=None, max_step=times(longest, base.size))
        return check(for_euler, certificate).for_method(method, step)
    setting = Setting(statement.model, statement.lookahead)
    discharge(obligations(setting, statement, certificate), certificate.proofs)
    return Theorem(statement, certificate, _SEAL)


def obligations(setting: Setting, statement: Statement, given: Certificate) -> Iterator[Obligation]:
    """The inequalities from which the statement follows.

    If x loses at most H·x, an Euler step of h ≤ 1/H leaves it at least (1 − h·H)·x ≥ 0. The laws
    say that it also keeps each face. The region is convex, so every stage stays in it.
    """
    if isinstance(statement.method, Patankar):
        yield from patankar_obligations(setting, statement, statement.method, given.negative)
        return
    faces, model = statement.faces, statement.model
    yield from keeps_faces(setting, faces, given.laws)
    require(len(given.exit_rates) == len(model.compartments), "each compartment needs one entry")
    if statement.max_step is not None:
        require(0 < statement.max_step <= longest_step(faces, given), "the step is too long")
    yield from are_defined(setting, faces, model.formulas, statement.conditions, given.negative)
    check_flows(setting)
    yield from never_overdraw(setting, faces)
    for k, flow in enumerate(model.flows):
        if k not in given.two_way:
            yield from at_most(setting, faces, scaled(-1, flow.rate), _ZERO, "a flow runs one way")
    grouped = outflows(model, given.two_way)
    for x, rates in zip(model.compartments, given.exit_rates, strict=True):
        if rates is None:
            yield from keeps_nonnegative(setting, faces, x, statement.conditions)
            continue
        require(len(rates) == len(grouped[x]) and min(rates) >= 0, "an exit rate is malformed")
        for outflow, rate in zip(grouped[x], rates, strict=True):
            yield from loses_at_most(setting, faces, x, outflow, rate)


def longest_step(faces: Sequence[Face], given: Certificate) -> Extended:
    """Δt*: the least of the 1/H, and of the steps that the laws allow. Without an H it is 0."""
    totals = (INF if rates is None else sum(rates, _ZERO) for rates in given.exit_rates)
    steps = (law.longest_step(face.moves) for face, law in zip(faces, given.laws, strict=True))
    return min([inverse(max(totals, default=_ZERO)), *steps])
