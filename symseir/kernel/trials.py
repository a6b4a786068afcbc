"""A few steps of a run, replayed to show that a statement about all runs fails for this one."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from symseir.kernel.enclosure import FALSE, TRUE, Box, Encloser, Undefined, value_on
from symseir.kernel.intervals import EVERYTHING, NONNEGATIVE, Interval
from symseir.kernel.runs import Run
from symseir.kernel.terms import COMPARISONS, TIME, Term
from symseir.kernel.verdicts import Decision, Verdict, require, undecided


@dataclass(frozen=True)
class Trial:
    """A run, and comparisons that read its compartments, its parameters and the time.

    `always` are assumed of every state and time, and `at_steps` of each whole step. `claimed` is
    what is said to follow. `trap` is a box of states, in which the run is to end. By
    default it holds all states.
    """

    run: Run
    always: tuple[Term, ...]
    at_steps: tuple[Term, ...]
    claimed: tuple[Term, ...]
    trap: tuple[tuple[Term, Interval], ...] = ()


def check_trial(trial: Trial) -> Decision:
    """Refuted if the run meets the hypotheses, and a claim fails at the end of one of its steps.

    `at_steps` must also hold all over the trap, at time 0. That later steps stay in the trap, and
    that later whole times are like 0, is not shown here.
    """
    run, model = trial.run, trial.run.model
    is_plain = not (model.ranges or model.series or model.settings or model.events)
    require(run.is_explicit and is_plain and len(model.stops) == 2, "this is not one plain run")
    relations = (*trial.always, *trial.at_steps, *trial.claimed)
    require(all(each.op in COMPARISONS for each in relations), "this is not a relation")
    try:
        constants = {p: Encloser({}, strict=True)(value) for p, value in model.parameters}
        first, *later = _whole_steps(run, constants)
    except Undefined:
        return undecided("a rate of the run may be undefined")
    anywhere = constants | dict.fromkeys(model.compartments, EVERYTHING)
    trapped = anywhere | dict(trial.trap) | {TIME: FALSE}
    if not (
        _all_hold(trial.always, anywhere | {TIME: NONNEGATIVE})
        and all(_all_hold(trial.at_steps, box) for box in (first, *later, trapped))
    ):
        return undecided("the run was not seen to meet the hypotheses")
    if not all(side.hull(later[-1][x]) == side for x, side in trial.trap):
        return undecided("the run does not end in its trap")
    if not any(value_on(each, box) == FALSE for each in trial.claimed for box in later):
        return undecided("the conclusion was not seen to fail")
    return Decision(Verdict.REFUTED, "a run meets the hypotheses, and breaks the conclusion")


def _all_hold(relations: Iterable[Term], box: Box) -> bool:
    return all(value_on(each, box) == TRUE for each in relations)


def _whole_steps(run: Run, constants: dict[Term, Interval]) -> Iterator[Box]:
    """The start and the end of each step, in Butcher's form. Rational values stay exact."""
    model = run.model

    def box(state: list[Interval], t: Fraction) -> Box:
        own = dict(zip(model.compartments, state, strict=True))
        return constants | own | {TIME: Interval.point(t)}

    state = list(map(Encloser(constants, strict=True), model.start))
    yield box(state, model.stops[0])
    for t, h in run.steps():
        slopes: list[list[Interval]] = []
        for row in run.rows[:-1]:
            stage = box(_advanced(state, h, row, slopes), t + sum(row) * h)
            slopes.append(list(map(Encloser(stage, strict=True), model.equations)))
        state = _advanced(state, h, run.rows[-1], slopes)
        yield box(state, t + h)


def _advanced(
    state: list[Interval], h: Fraction, row: Iterable[Fraction], slopes: list[list[Interval]]
) -> list[Interval]:
    terms = [(Interval.point(h * a), slope) for a, slope in zip(row, slopes, strict=False)]
    return [sum((a * slope[n] for a, slope in terms), x) for n, x in enumerate(state)]
