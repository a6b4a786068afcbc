"""What the run from a model's own start does. These are measurements, and not proofs."""

from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

from symseir.errors import GuaranteeError, InputError, RunStopped
from symseir.expressions.numbers import decimal_text
from symseir.frozen import FrozenDict
from symseir.kernel.enclosure import Box, Encloser
from symseir.kernel.intervals import Extended, Interval, inverse, plus, times
from symseir.kernel.setting import Setting
from symseir.kernel.statements import Model
from symseir.kernel.terms import MIDDLE, TIME, Term, parts_of
from symseir.models.system import System
from symseir.running.simulation import DEFAULT_RTOL, run_within
from symseir.search.step_bound import StepBound
from symseir.statements.translation import model_of

FAR_TOO_SHORT = 100
RTOL = 1e-5
RUN_WORK = 1_000_000  # steps × the size of the model
TINY = Fraction(1, 10**290)  # below this, floats lose their digits
SAMPLING_WORK = 20_000  # states × the size of the model
FEWEST_STEPS, FEWEST_SAMPLES = 200, 10
LARGEST_SIZE = 4 * RUN_WORK // FEWEST_STEPS


def _size_of(model: Model) -> int:
    return 20 + sum(len(part.args) for part in parts_of(flow.rate for flow in model.flows))


@lru_cache(maxsize=8)
def reaches_a_leak(system: System) -> tuple[bool | None, str]:
    """Does the run go negative? None means that it cannot tell."""
    most = max(3 * RUN_WORK // _size_of(model_of(system)), FEWEST_STEPS)
    try:
        times = [float(system.t_end)]
        run_within(system, most, DEFAULT_RTOL, times)
    except (GuaranteeError, InputError) as error:
        if isinstance(error, RunStopped) and error.is_overdrawn:
            return True, f"the run gets there: {error}"
        return None, f"the run stops: {error}"
    return False, f"the run does not get there before t = {decimal_text(system.t_end)}"


def far_longer_step(bound: StepBound) -> float | None:
    """The Euler step that the run needs, if the proved one is a hundred times shorter or more."""
    if bound.is_of_any_step:
        return None
    if bound.dt_star is None or FAR_TOO_SHORT * bound.dt_star.value >= bound.system.t_end:
        return None
    return needed_step(bound.system, FAR_TOO_SHORT * bound.dt_star.value)


@lru_cache(maxsize=8)
def needed_step(system: System, least: Extended) -> float | None:
    """1 ÷ the highest exit rate on the run, at most t_end.

    None if that is not above `least`, or if the run is too long.
    """
    model = model_of(replace(system, ranges=FrozenDict()))
    size = _size_of(model)
    if size > LARGEST_SIZE:
        return None
    try:
        most = max(RUN_WORK // size, FEWEST_STEPS)
        run = run_within(replace(system, outputs=FrozenDict()), most, RTOL)
    except (GuaranteeError, InputError):
        return None
    stride = len(run.t) // max(SAMPLING_WORK // size, FEWEST_SAMPLES) + 1
    moments = [*map(Fraction, run.t[::stride].tolist()), system.t_end]
    inputs = Setting(model, Fraction(1)).box
    highest: Extended = 1 / system.t_end
    for span, state in zip(pairwise(moments), run.y.T[::stride].tolist(), strict=False):
        # All times up to the next sample count, so that a pulse between two steps is not missed.
        box = inputs | dict.fromkeys((TIME, MIDDLE), Interval(min(span), max(span)))
        box |= {
            x: Interval.point(value) for x, value in zip(model.compartments, state, strict=True)
        }
        highest = max(highest, _highest_exit_rate(model, box))
        if float(inverse(highest)) <= least:
            return None
    return float(inverse(highest))


def _highest_exit_rate(model: Model, box: Box) -> Extended:
    enclose = Encloser(box)
    losses: dict[Term, Extended] = {x: Fraction(0) for x in model.compartments if box[x].lo > TINY}
    for flow in model.flows:
        for x, change in flow.changes:
            if x in losses:
                losses[x] = plus(
                    losses[x], max((enclose(flow.rate) * Interval.point(-change)).hi, Fraction(0))
                )
    return max((times(loss, inverse(box[x].lo)) for x, loss in losses.items()), default=Fraction(0))
