"""What a generated module claims, for its docstring.

It is made of our own words, numbers and formulas, and a formula holds no quote and no backslash.
"""

import textwrap
from decimal import ROUND_CEILING, ROUND_FLOOR

from symseir.expressions.numbers import decimal_text
from symseir.kernel.intervals import INF
from symseir.kernel.verdicts import Verdict
from symseir.methods.digits import lost_accuracy
from symseir.methods.families import Proof
from symseir.methods.nonstandard import SAFE_BUT_NOT_ACCURATE
from symseir.search.step_bound import MAX_LISTED, StepBound

_WIDTH = 96
_GUARDED = (
    "Every stage is guarded at run time, so a run is either non-negative or stops with an error."
)
_CHECKED = (
    "derivation.md has the argument, and `symseir check` replays the certificate beside this "
    "file. Every stage is also checked as it runs, so other values give either a non-negative "
    "run or an error."
)
UNPROVED = textwrap.fill(f"NO GUARANTEE in advance: no proof was asked for. {_GUARDED}", _WIDTH)


def theorem_text(bound: StepBound) -> str:
    family = bound.scheme.family
    if family.proof is Proof.AT_ANY_STEP:
        text = _at_any_step(bound)
    elif family.proof is Proof.NONE:
        guard = "" if family.guards_itself else " A run stops if a step goes negative."
        text = f"NO GUARANTEE in advance: this method {family.no_guarantee}.{guard}"
    elif bound.max_step is None:
        leaks = bound.model_nonnegative.verdict is Verdict.REFUTED
        cause = "the model leaks at some state of the region" if leaks else "no safe step is proved"
        text = f"NO GUARANTEE in advance: {cause}. {_GUARDED}"
    else:
        return _theorem(bound, _CHECKED)
    return textwrap.fill(text, _WIDTH)


def short_theorem_text(bound: StepBound) -> str:
    adaptivity = "" if bound.scheme.family.takes_fixed_steps else "adaptivity, "
    rest = (
        f"{bound.method.slug}.py has what is left out here: {adaptivity}guards against rounding "
        "and other values, limits such as that of 0/0, events, outputs and incidence."
    )
    if bound.max_step is not None:
        return _theorem(bound, rest)
    has_proof = bound.scheme.family.proof is Proof.UP_TO_A_BOUND
    cause = "no safe step is proved" if has_proof else "this method has C = 0"
    return textwrap.fill(f"NO GUARANTEE: {cause}, and nothing is checked. {rest}", _WIDTH)


def digits_text(bound: StepBound) -> str:
    """The method's name is a user's text, and is left out."""
    costs = lost_accuracy(bound.method.named("this method"))
    return "".join(f"\n\n{textwrap.fill(cost, _WIDTH)}" for cost in costs)


def _at_any_step(bound: StepBound) -> str:
    lost = ", ".join(bound.not_conserved)
    totals = f" The equations conserve {lost}, and these steps do not." if lost else ""
    if bound.max_step is None:
        return (
            "NO GUARANTEE in advance: it is not proved that no flow takes from an empty "
            f"compartment. That is checked at run time instead.{totals}"
        )
    span = "at all times" if bound.time_span[1] == INF else "up to T_END"
    claims = ", ".join(["every compartment is ≥ 0", *bound.region])
    provisos = "".join(f", provided that {each}" for each in bound.conditions)
    return (
        f"Theorem. With the parameters and the start below, and steps of any size, {claims} in "
        f"every stage {span}{provisos}.{totals} `symseir check` replays the certificate beside "
        "this file."
    )


def _theorem(bound: StepBound, closing: str) -> str:
    span = "at all times" if bound.time_span[1] == INF else "up to T_END"
    claim = (
        "Theorem. With the parameters and the start below, and for every step "
        f"{'of any size' if bound.limit else 'up to C·Δt*'}, every stage lies in the region {span}."
    )
    claim += f" {SAFE_BUT_NOT_ACCURATE}" if bound.limit else ""
    lines = [
        textwrap.fill(
            text,
            _WIDTH,
            initial_indent=f"    {label if k == 0 else '':<10}",
            subsequent_indent=" " * 18,
            break_long_words=False,
            break_on_hyphens=False,
        )
        for label, texts in _facts(bound).items()
        for k, text in enumerate(texts)
    ]
    return "\n\n".join(
        [textwrap.fill(claim, _WIDTH), "\n".join(lines), textwrap.fill(closing, _WIDTH)]
    )


def _facts(bound: StepBound) -> dict[str, list[str]]:
    system, formula = bound.system, bound.formula_text
    if len(system.compartments) > MAX_LISTED and not bound.formula:
        formula += f", over the {MAX_LISTED} highest exit rates"
    scope = "as in derivation.md" if bound.formula else "not proved for other values"
    boxes = {**system.parameter_box, **system.start_box}
    ranges = [
        f"{x} from {decimal_text(boxes[x].lo, 12, ROUND_CEILING)} "
        f"to {decimal_text(boxes[x].hi, 12, ROUND_FLOOR)}"
        for x in system.ranges
    ]
    return {
        "method": [f"C = {bound.ssp_coefficient}"],
        "model": [f"Δt* = {bound.dt_star}"],
        "step": [f"C·Δt* = {bound.limit or bound.max_step}"],
        "region": ["every compartment ≥ 0", *bound.region],
        "provided": bound.conditions,
        "also for": ranges,
        "formula": [f"Δt* = {formula}, {scope}"],
        "where": [f"{name} = {meaning}" for name, meaning in bound.symbols.items()],
    }
