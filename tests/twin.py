"""With --twin, each run that a test makes in plain Python is made in C too, and must agree."""

from dataclasses import replace

import numpy as np
import pytest

from symseir.codegen import compiler as compiling
from symseir.errors import SymseirError
from symseir.running.runner import Runner
from symseir.running.stiffness import Stiff

STRICTLY = "-O0 -pedantic -Wall -Wextra -Werror -fsanitize=undefined -fno-sanitize-recover=all"
_plainly = Runner._plainly


def in_c(runner, numbers, settings):
    try:
        library = runner.steppers.compiled()
    except compiling.NotCompiled as error:
        pytest.fail(str(error))
    try:
        return runner._compiled(library, numbers, replace(settings, progress=None))
    except (SymseirError, Stiff):
        return None


def both(runner, numbers, settings, may_build):
    twin = in_c(runner, numbers, settings)
    try:
        run = _plainly(runner, numbers, settings, may_build=False)
    except SymseirError:
        assert twin is None, "only C gets through"
        raise
    assert twin is not None, "only plain Python gets through"
    allowed = max(100 * settings.rtol, 1e-9) * np.abs(run.y).max(initial=0) + settings.atol
    assert twin.y[:, -1:] == pytest.approx(run.y[:, -1:], rel=0, abs=allowed)
    assert twin.statistics["steps"] == pytest.approx(run.statistics["steps"], rel=0.1, abs=20)
    return run


def install(monkeypatch):
    monkeypatch.setattr(compiling, "FLAGS", (*compiling.FLAGS, *STRICTLY.split()))
    monkeypatch.setattr(Runner, "_plainly", both)
