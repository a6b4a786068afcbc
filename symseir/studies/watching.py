"""Fixed steps with no flow-by-flow guard, in which every stage is held to be non-negative."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from symseir.codegen.loading import start_run

Evaluate = Callable[[float, float], Callable[[float, Any], Any]]


def watched(module: Any, evaluate: Evaluate) -> Evaluate:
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


def solve_watching_stages(
    module: Any,
    *,
    t_end: float,
    initial: Any,
    parameters: Any,
    times: Any,
    check: bool,
    **options: Any,
) -> Any:
    """As the module's own `solve`, with a fixed step."""
    run = start_run(module, initial, parameters, check=False)
    run.rates.evaluations = [watched(module, each) for each in run.rates.evaluations]
    run.check = check
    return run.solve(t_end, times, default_dt=None, rtol=None, atol=None, **options)
