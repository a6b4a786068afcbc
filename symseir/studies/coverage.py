"""The states of the reference that a run is held against, and what they leave out."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from symseir.errors import GuaranteeError
from symseir.expressions.nodes import Comparison, Expr, Floor, nodes_of, stair_of, symbols_of
from symseir.expressions.printer import Printer, text_of
from symseir.models.clock import Timers
from symseir.models.system import System
from symseir.studies.taylor_run import Integration

REFERENCE_WORK, REFERENCE_BITS = 30_000, 94
SHALLOW, DEEP = 120, 1100  # the second reaches below every float
MAX_LISTED = 6


@dataclass(frozen=True)
class Checkpoint:
    """By then, the reference has had `firings` of the events that have `fired`."""

    time: float
    state: tuple[float, ...]
    firings: int
    fired: frozenset[int]
    switched: frozenset[Expr]
    is_an_instant: bool


@dataclass(frozen=True)
class Course:
    """`obstacle` has cut it short, if anything has. An event may fire at one of the `crossings`.

    `last_times` has, for each event with times, when it is known to have ended.
    """

    checkpoints: tuple[Checkpoint, ...]
    crossings: tuple[float, ...]
    last_times: tuple[tuple[int, float], ...]
    obstacle: str


@lru_cache(maxsize=8)
def course_of(system: System, depth: int = SHALLOW) -> Course:
    """The steps of the reference up to t_end, or as far as its budget goes.

    It follows a compartment down to `depth` bits below the smallest start, and then loses it.
    """
    smallest = min([1, *(side.hi for side in system.start_box.values() if side.hi)])
    extra_bits = depth + Fraction(smallest).denominator.bit_length()
    run = Integration(
        system, REFERENCE_BITS, extra_bits, may_underflow=True, most_work=REFERENCE_WORK
    )
    firings, found, obstacle = run.firings, {}, ""
    last_times = {k: t for t in sorted(firings.due) for k in firings.due[t]}
    for k, event in enumerate(system.events):  # that it has ended shows when it would be due again
        if k in last_times and event.every is not None:
            last_times[k] = min(last_times[k] + firings.clock.value(event.every), system.t_end)
    try:
        for time, state in run.steps():
            own = tuple(x / 2**run.bits for x in state)
            counts = firings.fired.total(), frozenset(firings.fired), frozenset(run.switched)
            found[float(time)] = Checkpoint(float(time), own, *counts, run.is_at_an_instant)
    except (GuaranteeError, OverflowError) as error:
        is_spent = run.work > REFERENCE_WORK
        obstacle = "the reference has used up its budget" if is_spent else str(error)
    crossings = tuple(map(float, run.crossings if system.events else ()))
    ends = tuple((k, float(t)) for k, t in last_times.items())
    return Course(tuple(found.values()), crossings, ends, obstacle)


def not_covered(system: System, last: Checkpoint, obstacle: str) -> tuple[str, ...]:
    """If a run was compared up to this checkpoint. Without an `obstacle`, that is the whole run."""
    span = [f"t from {last.time:.6g} to {float(system.t_end):.6g}, because {obstacle}"]
    parts = [*_of_events(system, last, is_whole=not obstacle), *_of_switches(system, last)]
    more = [f"{len(parts) - MAX_LISTED:,} more of those"] if len(parts) > MAX_LISTED else []
    return (*(span if obstacle else []), *parts[:MAX_LISTED], *more)


def _of_events(system: System, last: Checkpoint, is_whole: bool) -> Iterator[str]:
    last_times = dict(course_of(system).last_times)
    for k, event in enumerate(system.events):
        if k not in last.fired:
            yield f"a firing of {event.name}"
        elif not is_whole and last_times.get(k, 0) >= last.time:
            yield f"the end of {event.name}"


def _of_switches(system: System, last: Checkpoint) -> Iterator[str]:
    steady = system.parameters.keys() - system.settings
    timers = Timers(system.parameters.keys())
    outermost = timers.within(system.equations.values())
    for node in dict.fromkeys(map(stair_of, nodes_of(system.equations.values()))):
        if timers.is_timer(node) and node not in outermost:
            continue
        is_a_switch = isinstance(node, Comparison | Floor) and not symbols_of(node) <= steady
        if is_a_switch and node not in last.switched:
            text = Printer().condition(node) if isinstance(node, Comparison) else text_of(node)
            yield f"a change of {text}"
