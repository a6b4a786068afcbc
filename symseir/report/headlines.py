"""The first sentence about a bound. It claims no more than is proved or was measured."""

from collections.abc import Sequence
from fractions import Fraction

from symseir.expressions.numbers import decimal_text, exact_text
from symseir.kernel.intervals import INF
from symseir.kernel.verdicts import Decision, Verdict
from symseir.methods.lookup import PATANKAR_METHOD, read_any_method
from symseir.methods.nonstandard import SAFE_BUT_NOT_ACCURATE
from symseir.methods.schemes import scheme_of
from symseir.report.document import Code, Inline, Paragraph, Strong
from symseir.report.notation import math
from symseir.search.step_bound import PatankarBound, StepBound
from symseir.studies.own_run import far_longer_step, reaches_a_leak

MAX_LOST = 3  # totals in a sentence
_GUARDS = "A generated stepper checks every stage as it runs, and stops rather than go negative."


def longest(bounds: Sequence[StepBound]) -> StepBound:
    return max(bounds, key=lambda bound: bound.max_step.value if bound.max_step else -1)


def offered_instead(bounds: Sequence[StepBound]) -> StepBound | None:
    """Where the proved step is missing or of no use, a Patankar method that needs none."""
    best = longest(bounds)
    is_useful = best.max_step is not None and far_longer_step(best) is None
    leaks = best.model_nonnegative.verdict is Verdict.REFUTED
    if is_useful or leaks or any(bound.is_of_any_step for bound in bounds):
        return None
    method = read_any_method(PATANKAR_METHOD)
    offer = PatankarBound(best.analysis, method, scheme_of(method))
    return offer if offer.theorem else None


def headline(bounds: Sequence[StepBound]) -> Paragraph:
    return Paragraph([*_verdict(longest(bounds)), *_offer(offered_instead(bounds))])


def _verdict(best: StepBound) -> list[Inline]:
    if best.max_step is not None:
        return _safe(best)
    if best.model_nonnegative.verdict is Verdict.REFUTED:
        return _leaky(best)
    if lack := best.lack_of_the_method:
        if best.scheme.family.guards_itself:
            return [Strong("No guarantee in advance.", "undecided"), f" {lack}"]
        return [Strong("No guarantee.", "undecided"), f" {lack} Choose an SSP method."]
    if best.step_bound.verdict is Verdict.REFUTED:
        return [Strong("No fixed step is safe.", "refuted"), f" {_GUARDS}"]
    return [Strong("No step is proved safe.", "undecided"), f" {_GUARDS}"]


def _offer(offer: StepBound | None) -> list[Inline]:
    if offer is None:
        return []
    return [
        " A Patankar method is proved safe at a step of any size: ",
        Code(f"run -m {offer.method.slug} --dt H"),
        ".",
        *_lost_totals(offer),
    ]


def _lost_totals(bound: StepBound) -> list[Inline]:
    lost = bound.not_conserved
    more = f" and {len(lost) - MAX_LOST} more" if len(lost) > MAX_LOST else ""
    return [f" It does not conserve {', '.join(lost[:MAX_LOST])}{more}."] if lost else []


def _safe(bound: StepBound) -> list[Inline]:
    is_any = bound.max_step is not None and bound.max_step.value == INF
    size: list[Inline] = ["of any size"] if is_any else ["up to ", math("@", bound.max_step)]
    claim = [f" {bound.method.name} stays non-negative for every step ", *size]
    claim += [*(f", provided that {each}" for each in bound.provisos), "."]
    if bound.limit:
        limit = math("C·Δt* = @", bound.limit)
        return [Strong("Safe.", "proved"), *claim, f" {SAFE_BUT_NOT_ACCURATE} Here ", limit, "."]
    needed = far_longer_step(bound)
    if needed is None:
        return [Strong("Safe.", "proved"), *claim, *_lost_totals(bound)]
    step = decimal_text(min(Fraction(needed) * bound.scheme.coefficient, bound.system.t_end), 2)
    return [
        Strong("Proved only for far too short a step.", "undecided"),
        *claim,
        " That covers the whole region; the model's own run needs only a step of about ",
        math("@", step),
        ". To have a step decided for this start, use ",
        Code("bound --dt H"),
        ", and run it with ",
        Code("run --dt H --guarded"),
        "; or let the step adapt.",
    ]


def _leaky(bound: StepBound) -> list[Inline]:
    """The equations are to blame only if their own run gets to the leak."""
    reached = reaches_a_leak(bound.system)[0]
    if reached:
        text = " The equations themselves go negative, whatever solves them."
        if bound.system.events:
            text = " The model itself goes negative, whatever solves it."
        return [Strong("Not safe.", "refuted"), text]
    own = "does not get there" if reached is False else "could not be followed to its end"
    text = f" The model leaks at some state of the region that was found, but its own run {own}."
    return [Strong("No step is proved safe.", "undecided"), f"{text} {_GUARDS}"]


def step_line(bound: StepBound, dt: Fraction, decision: Decision) -> Paragraph:
    """The answer about one step."""
    words = {
        Verdict.PROVED: "is safe",
        Verdict.REFUTED: "is not safe",
        Verdict.UNDECIDED: "is undecided",
    }
    lead = f"A step of {exact_text(dt)} {words[decision.verdict]} with {bound.method.name}:"
    is_beyond = bound.max_step is not None and dt > bound.max_step.value
    is_proved = decision.verdict is Verdict.PROVED
    advice: list[Inline] = (
        [" Run it with ", Code("--guarded"), "."] if is_beyond and is_proved else []
    )
    return Paragraph([Strong(lead, str(decision.verdict)), f" {decision.reason}.", *advice])
