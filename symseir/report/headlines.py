"""The first sentence about a bound. It claims no more than is proved or was measured."""

from collections.abc import Sequence
from fractions import Fraction

from symseir.expressions.numbers import decimal_text, exact_text
from symseir.kernel.intervals import INF
from symseir.kernel.verdicts import Decision, Verdict
from symseir.report.document import Code, Inline, Paragraph, Strong
from symseir.report.notation import math
from symseir.search.step_bound import StepBound
from symseir.studies.own_run import far_longer_step, reaches_a_leak

_GUARDS = "A generated stepper checks every stage as it runs, and stops rather than go negative."


def longest(bounds: Sequence[StepBound]) -> StepBound:
    return max(bounds, key=lambda bound: bound.max_step.value if bound.max_step else -1)


def headline(bounds: Sequence[StepBound]) -> Paragraph:
    best = longest(bounds)
    if best.max_step is not None:
        return _safe(best)
    if best.model_nonnegative.verdict is Verdict.REFUTED:
        return _leaky(best)
    if best.dt_star is not None:
        text = f" {best.method.name} has SSP coefficient 0; choose an SSP method."
        return Paragraph([Strong("No guarantee.", "undecided"), text])
    if best.step_bound.verdict is Verdict.REFUTED:
        return Paragraph([Strong("No fixed step is safe.", "refuted"), f" {_GUARDS}"])
    return Paragraph([Strong("No step is proved safe.", "undecided"), f" {_GUARDS}"])


def _safe(bound: StepBound) -> Paragraph:
    is_any = bound.max_step is not None and bound.max_step.value == INF
    size: list[Inline] = ["of any size"] if is_any else ["up to ", math("@", bound.max_step)]
    claim = [f" {bound.method.name} stays non-negative for every step ", *size, "."]
    needed = far_longer_step(bound)
    if needed is None:
        return Paragraph([Strong("Safe.", "proved"), *claim])
    step = decimal_text(min(Fraction(needed) / bound.scheme.size, bound.system.t_end), 2)
    advice: list[Inline] = [
        " That covers the whole region; the model's own run needs only a step of about ",
        math("@", step),
        ". To have a step decided for this start, use ",
        Code("bound --dt H"),
        ", and run it with ",
        Code("run --dt H --guarded"),
        "; or let the step adapt.",
    ]
    return Paragraph(
        [Strong("Proved only for far too short a step.", "undecided"), *claim, *advice]
    )


def _leaky(bound: StepBound) -> Paragraph:
    """The equations are to blame only if their own run gets to the leak."""
    reached = reaches_a_leak(bound.system)[0]
    if reached:
        text = " The equations themselves go negative, whatever solves them."
        return Paragraph([Strong("Not safe.", "refuted"), text])
    own = "does not get there" if reached is False else "could not be followed to its end"
    text = f" The model leaks at some state of the region that was found, but its own run {own}."
    return Paragraph([Strong("No step is proved safe.", "undecided"), f"{text} {_GUARDS}"])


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
