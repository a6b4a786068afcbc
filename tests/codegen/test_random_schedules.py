"""The reference, the theorem and every target, against a count in exact fractions.

SYMSEIR_RANDOM_SCHEDULES says how many are drawn.
"""

import os

import pytest

import symseir
from tests.codegen.schedules import Schedule
from tests.support import program, stepper

DRAWS = int(os.environ.get("SYMSEIR_RANDOM_SCHEDULES", "40"))
CALLS = 5 if DRAWS < 1000 else 20  # for each model, with other parameters


@pytest.mark.parametrize("seed", range(DRAWS // CALLS))
@pytest.mark.sampled
def test_all_agree_on_what_fires(seed):
    program("cc", "gcc", "clang")
    schedule, values = Schedule(seed), {}
    model = symseir.Model(**schedule.model())
    solvers = [symseir.compile(model, "euler", target) for target in ("python", "c")]
    ensembles = [stepper(model, "euler", x) for x in ("numpy", "numba")[: 1 + (seed % 25 == 0)]]
    for _ in range(CALLS):
        last, firings = schedule.expected()
        last, dt = pytest.approx(last, abs=1e-9), float(model.t_end) / 7
        for solver in solvers:
            for options in ({"rtol": 1e-3}, {"dt": dt, "guarded": True}):
                run = solver.solve(parameters=values, **options)
                assert (list(run.y[:-1, -1]), run.statistics["events"]) == (last, firings)
        for module in ensembles:
            assert list(module.solve(dt=dt, parameters=values)[1][-1, :-1, 0]) == last
        own = model.with_values(values)
        assert list(map(float, symseir.reference(own, 12).values.values()))[:-1] == last
        if step := symseir.bound(own, "euler").max_step:
            assert list(symseir.solve(own, method="euler", dt=step).y[:-1, -1]) == last
        values = schedule.redrawn()
