"""Fixed steps with no flow-by-flow guard, in which every stage is held to be non-negative."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

Evaluate = Callable[[float, float], Callable[[float, Any], Any]]


def _watched(module: Any, evaluate: Evaluate) -> Evaluate:
    """The same evaluation, which first raises the module's StepError on a negative stage."""

    def of_size(g: float, middle: float) -> Callable[[float, Any], Any]:
        unwatched = evaluate(g, middle)

        def checked(t: float, stage: Sequence[float]) -> Any:
            if not (min(stage) >= 0 and sum(stage) < math.inf):
                k = max(range(len(stage)), key=lambda k: not 0 <= stage[k] < math.inf)
                name = module.COMPARTMENTS[k]
                raise module.StepError(
                    f"{name} is {stage[k]:.6g} in a stage at t = {t:.6g}", name, t
                )
            return unwatched(t, stage)

        return checked

    return of_size


def watch_stages(module: Any, run: Any) -> None:
    """For a run that was started without its guard."""
    run.rates.watched = partial(_watched, module)
    run.rates.choose()
    run.check = True
