"""The first step size at which a run really goes negative."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from symseir.base.display import Displayed
from symseir.base.numbers import Real, positive
from symseir.bounds.step_bound import DEFAULT_METHOD, bound
from symseir.codegen.emitting import emit
from symseir.codegen.loading import load, translated_errors
from symseir.models.loading import load_with

FINEST, COARSEST = 0.001, 0.02
MAX_WORK = 40_000_000  # flows evaluated in a scan


@dataclass(frozen=True)
class Threshold(Displayed):
    """Steps from `scanned_from` to t_end were tried, each 1 + `resolution` times the last.

    A window of negativity that is narrower than that can be missed. None means none was found.
    """

    model: str
    method: str
    theoretical: float | None
    observed: float | None
    observed_stages: float | None
    resolution: float
    scanned_from: float
    t_end: float
    note: str = ""

    def to_json(self) -> dict[str, Any]:
        return {key: None if value == math.inf else value for key, value in vars(self).items()}


def threshold(
    model: Any,
    method: Any = DEFAULT_METHOD,
    *,
    t_end: Real | None = None,
    resolution: Real | None = None,
) -> Threshold:
    """Scan upwards from the proved bound, because negativity is not monotone, and then bisect."""
    proved = bound(load_with(model, {}, t_end), method)
    module, span = load(emit(proved)), float(proved.model.t_end)
    theoretical = None if proved.max_step is None else float(proved.max_step.value)
    cost = proved.method.stages * (len(proved._analysis.flows) + 4) * span
    start = min(theoretical or span / 1000, span)
    ratio = min(max(FINEST, cost / start / MAX_WORK), COARSEST)
    if resolution is not None:
        ratio = min(max(float(positive(resolution, "resolution")), 1e-6), 1)
    start = max(start, min(cost / max(ratio, FINEST) / MAX_WORK, span))
    with translated_errors():
        block, initial, values = module._prepare(None, None, False)
    stops = module._stops(span, None, values)

    def watched(t: float, middle: float, g: float, state: Any) -> Any:
        if not _is_nonnegative(state):
            raise ArithmeticError
        return block(t, middle, g, state)

    def fails(evaluate: Any, dt: float) -> bool:
        state = initial
        try:
            for t, size, _, _ in module._fixed_steps(dt, stops):
                state = module._advance(evaluate, t, size, state)[0]
                if not _is_nonnegative(state):
                    return True
        except (ArithmeticError, ValueError):
            return True
        return False

    safe_start = start == theoretical
    note = ""
    if not safe_start and fails(block, start):
        note = "the run goes negative even at the shortest step that was scanned"
    stages = _first(lambda dt: fails(watched, dt), start, span, ratio, safe_start)
    resume = start if stages is None else max(start, stages / (1 + ratio))
    steps = (
        None
        if stages is None
        else _first(lambda dt: fails(block, dt), resume, span, ratio, safe_start)
    )
    if steps is None:
        note = "no step up to t_end makes a step value negative"
    return Threshold(
        proved.model.name, proved.method.name, theoretical, steps, stages, ratio, start, span, note
    )


def _is_nonnegative(state: Any) -> bool:
    return bool(min(state) >= 0 and sum(state) < math.inf)


def _first(
    fails: Callable[[float], bool], start: float, end: float, ratio: float, safe_start: bool
) -> float | None:
    if not safe_start and fails(start):
        return start
    low = start
    while low < end:
        high = min(low * (1 + ratio), end)
        if fails(high):
            while high - low > 1e-9 * high:
                middle = (low + high) / 2
                low, high = (low, middle) if fails(middle) else (middle, high)
            return high
        low = high
    return None
