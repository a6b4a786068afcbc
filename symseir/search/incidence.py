"""The search for proofs or counterexamples of the conditions (C1)–(C4) on a function."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from decimal import ROUND_CEILING
from fractions import Fraction

from symseir.expressions.numbers import decimal_text, exact_text
from symseir.expressions.subdivision import FINE
from symseir.kernel import incidence
from symseir.kernel.setting import Setting
from symseir.kernel.terms import scaled
from symseir.kernel.verdicts import Decision, Rejected, Verdict, undecided
from symseir.kernel.witnesses import Point
from symseir.models.system import System
from symseir.search.counterexamples.empty_states import lowest_point
from symseir.search.drafts import side_conditions
from symseir.search.inequalities.prover import Prover
from symseir.search.regions.exit_rates import exit_bound
from symseir.search.regions.region import Region
from symseir.statements.translation import model_of

WORK = 60_000  # for each condition
MAX_DEGREE_BELOW = 6  # how far a denominator may lower the power of x


class Incidence:
    """The function is the system's only equation."""

    def __init__(self, system: System) -> None:
        self.setting, self.prover = Setting(model_of(system), Fraction(1)), Prover()
        self.prover.tolerance = FINE
        self.region = Region(self.setting, self.prover)
        ((self.x, self.f),) = self.setting.equations.items()
        self.powers = {Fraction(dict(m).get(self.x, 0)) for m in self.setting.expand(self.f)}

    def _proved(self, kind: Callable[..., incidence.Condition], *more: object) -> Decision | None:
        self.prover.budget.left = WORK
        is_slope_needed = kind is incidence.Lipschitz
        formulas = self.setting.model.formulas
        if is_slope_needed:
            formulas = incidence.parts_and_slopes(self.setting)
        try:
            condition = kind(side_conditions(self.region, formulas)[1], *more)
            proofs = list(map(self.prover.proof_of, condition.obligations(self.setting)))
            return condition.check(self.setting, proofs)
        except Rejected:
            return None

    def _alpha(self, sign: int) -> Fraction | float:
        self.prover.budget.left = WORK
        return exit_bound(self.region, self.x, scaled(sign, self.f)).value

    def nonnegative(self) -> Decision:
        for per_head in (False, True):
            if per_head and self._alpha(-1) != 0:
                break
            if (found := self._proved(incidence.Nonnegative, per_head)) is not None:
                return replace(found, reason="f is defined and not negative for all x ≥ 0")
        self.prover.budget.left = WORK
        at = {
            v: side.middle
            for v, side in lowest_point(self.region, self.f, self.setting.box).items()
        }
        chosen = {p: at[p] for p, _ in self.setting.model.ranges if p in at}
        state = {self.x: at.get(self.x, Fraction(0))}
        found = incidence.check_negative(self.setting, Point(state, Fraction(0), chosen))
        if found.witness is None:
            return found
        witness = {v.value: exact_text(value) for v, value in at.items()}
        value = decimal_text(found.witness["value"], 6, ROUND_CEILING)
        return replace(found, reason=f"f ≤ {value} at {witness}", witness=witness)

    def zero_at_zero(self) -> Decision:
        found = incidence.check_zero_at_zero(self.setting)
        if found.witness is None:
            return found
        reason = f"f(0) = {decimal_text(found.witness['value'])}"
        return replace(found, reason=reason, witness={self.x.value: "0"})

    def linearly_bounded(self) -> Decision:
        alpha = max(self._alpha(1), self._alpha(-1))
        found = None if isinstance(alpha, float) else self._proved(incidence.LinearlyBounded, alpha)
        if found is not None:
            return replace(found, reason=f"|f(x)| ≤ {decimal_text(alpha, 6, ROUND_CEILING)}·x")
        if (start := self.zero_at_zero()).verdict is Verdict.REFUTED:
            return start
        lowered = {p - k for p in self.powers for k in range(MAX_DEGREE_BELOW + 1) if p - k > 1}
        tried = [*sorted(p for p in self.powers if p < 1), *sorted(lowered | {Fraction(2)})[::-1]]
        return self._steep(incidence.check_steep, tried, "no bound on f(x)/x was found")

    def lipschitz(self) -> Decision:
        if (found := self._proved(incidence.Lipschitz)) is not None:
            reason = "f is continuous, and its slope is bounded on every bounded interval"
            return replace(found, reason=reason, rests_on=("the mean value theorem",))
        otherwise = "f may jump, or its slope may be unbounded"
        return self._steep(incidence.check_cusp, sorted(self.powers), otherwise)

    def _steep(
        self,
        check: Callable[[Setting, Fraction], Decision],
        powers: Iterable[Fraction],
        otherwise: str,
    ) -> Decision:
        x = self.x.value
        for p in powers:
            if (found := check(self.setting, p)).verdict is Verdict.REFUTED:
                end = "0" if p < 1 else "∞"
                growth = f"|f| is at least a multiple of {x}^({p}) as {x} → {end}"
                reason = f"{growth}, so f({x})/{x} is unbounded"
                return replace(found, reason=reason, witness={x: f"→ {end}", "power": str(p)})
        return undecided(otherwise)
