"""How a claim of the paper, and the argument for or against it, are written down."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy

from symseir.expressions.nodes import Expr
from symseir.search.claims import Claim, claim

CROSS_CHECKED_STAGES = 6
INDUCTION = "induction"
AVERAGING = "adding up inequalities with non-negative weights"


@dataclass(frozen=True)
class Step:
    """One obligation: a polynomial claim, a number that is above 0, or an incidence to check."""

    text: str
    obligation: Any
    is_cross_check: bool = False


def step(text: str, given: Sequence[Any], shows: Any, **where: Any) -> Step:
    return Step(text, claim(given, shows, where))


@dataclass(frozen=True)
class Argument:
    """With a witness the steps confirm a counterexample; without one they make a proof."""

    steps: Sequence[Step] = ()
    needs: tuple[str, ...] = ()
    rests_on: tuple[str, ...] = ()
    witness: Mapping[str, Any] | None = None
    obstacle: str = ""  # why there is no argument


@dataclass(frozen=True)
class PaperClaim:
    """`argue` takes the setting, and also a method where the answer depends on one."""

    id: str
    place: str
    hypotheses: str
    conclusion: str
    argue: Callable[..., Argument]
    depends_on_method: bool = False


@dataclass(frozen=True)
class StageInduction:
    """An invariant of the stages of any explicit method in convex form.

    Each invariant is linear, with `one` as its unit. So its sum over j < i with the weights α_ij is
    the same invariant, of the sums, with s = Σα_ij for `one`. That holds no number of stages.
    """

    context: Sequence[str]
    first: Mapping[str, Any]  # each quantity at the first stage
    following: Callable[..., Mapping[str, Expr]]  # each at stage i, from v_i and the weighted sums
    invariant: Sequence[str]
    inputs: Mapping[str, Sequence[str]] = field(default_factory=dict)  # what is known of each Π_j

    def _relations(self, texts: Sequence[str], values: Mapping[str, Any], one: Any) -> Any:
        return claim([], list(texts), {**values, "one": one}).shows

    def steps(self) -> list[Step]:
        names = [*self.first, *self.inputs]
        known = [*self.invariant, *(text for texts in self.inputs.values() for text in texts)]
        s, sums = sympy.Symbol("s"), {name: sympy.Symbol(f"{name}_sum") for name in names}
        context = claim(self.context, []).given
        weights = claim(["0 <= s <= 1"], []).given
        base = Claim(context, self._relations(self.invariant, self.first, 1))
        hypotheses = (*context, *weights, *self._relations(known, sums, s))
        advance = Claim(
            hypotheses, self._relations(self.invariant, self.following(1 - s, **sums), 1)
        )
        steps = [
            Step("The first stage:", base),
            Step(
                "Stage $i$, where $s = ∑_j α_{ij} = 1 − v_i$ and each sum is weighted by $α_{ij}$:",
                advance,
            ),
        ]
        for stages in range(1, CROSS_CHECKED_STAGES + 1):
            alpha = sympy.symbols(f"alpha_1:{stages + 1}")
            values = [
                {name: sympy.Symbol(f"{name}_{j + 1}") for name in names} for j in range(stages)
            ]
            each = [relation for own in values for relation in self._relations(known, own, 1)]
            written_out = {
                name: sum(a * own[name] for a, own in zip(alpha, values, strict=True))
                for name in names
            }
            given = (*claim([f"{a} >= 0" for a in alpha], []).given, *each)
            summed = Claim(given, self._relations(known, written_out, sum(alpha)))
            steps.append(
                Step(f"The sums, written out for {stages} stages:", summed, is_cross_check=True)
            )
        return steps
