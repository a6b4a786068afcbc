"""With --twin, each run that a test makes in plain Python is made in C too, and must agree."""

from dataclasses import replace

import numpy as np
import pytest

from symseir.codegen import compiler as compiling
from symseir.errors import RunStopped, SymseirError
from symseir.running import runner as runner_module
from symseir.running.runner import Runner
from symseir.running.stiffness import Stiff
from symseir.running.trajectory import Trajectory

STRICTLY = "-O0 -pedantic -Wall -Wextra -Werror -fsanitize=undefined -fno-sanitize-recover=all"
_plainly = Runner._plainly


def in_c(runner, numbers, settings):
    """Its run, or else its error. Without the words of one, C leaves the run to Python."""
    try:
        library = runner.steppers.compiled()
    except compiling.NotCompiled as error:
        pytest.fail(str(error))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runner_module, "RETOLD", 10**30)
        try:
            return runner._compiled(library, numbers, replace(settings, progress=None))
        except (SymseirError, Stiff) as error:
            return error


def both(runner, numbers, settings, may_build):
    twin = in_c(runner, numbers, settings)
    try:
        run = _plainly(runner, numbers, settings, may_build=False)
    except SymseirError as error:
        assert not isinstance(twin, Trajectory), "only C gets through"
        if isinstance(error, RunStopped) and isinstance(twin, RunStopped):
            assert twin.is_overdrawn == error.is_overdrawn
            assert twin.time == pytest.approx(error.time, rel=0.05, abs=settings.dt + 1e-9)
        raise
    assert isinstance(twin, Trajectory), "only plain Python gets through"
    assert twin.statistics["steps"] == pytest.approx(run.statistics["steps"], rel=0.1, abs=20)
    assert twin.statistics.get("events") == run.statistics.get("events")
    if settings.times is None and not np.array_equal(twin.t, run.t):
        # Rounding has parted their steps, so both are asked for the same rows.
        rows = np.append(run.t[-1] * np.arange(32) / (10 * np.pi), run.t[-1])
        both(runner, numbers, replace(settings, times=rows, progress=None), may_build)
        return run
    allowed = max(100 * settings.rtol, 1e-9) * np.abs(run.y).max(initial=0) + settings.atol
    assert twin.y == pytest.approx(run.y, rel=0, abs=allowed)
    return run


def install(monkeypatch):
    monkeypatch.setattr(compiling, "FLAGS", (*compiling.FLAGS, *STRICTLY.split()))
    monkeypatch.setattr(Runner, "_plainly", both)
