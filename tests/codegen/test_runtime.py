"""The run times, as the ordinary code that they are, on Euler steps that are written by hand."""

import math
import re

import numpy as np
import pytest

from symseir.codegen.emitter import emit, emit_unproved
from symseir.codegen.lowering.program import lower
from symseir.codegen.runtime_source import c_runtime_of, constants
from symseir.codegen.targets import TARGETS
from symseir.codegen.targets.numba import runtime as numba_runtime
from symseir.codegen.targets.numpy import runtime as numpy_runtime
from symseir.codegen.targets.python import controller
from symseir.codegen.targets.python.adaptive import _AdaptiveRun
from symseir.codegen.targets.python.controller import _Controller, _Tolerance
from symseir.codegen.targets.python.guard import StepError, _Guard
from symseir.codegen.targets.python.runtime import _Run
from symseir.codegen.targets.shared.ensemble import _Ensemble
from symseir.codegen.targets.shared.provided import _Method, _Model
from symseir.codegen.targets.shared.series import _held, _interpolated, _numbers
from symseir.codegen.targets.shared.stops import _fixed_steps, _stops
from tests.support import ROOT, bound_of

FLOWS = (("q1", "x -> y", {0: -1, 1: 1}), ("q2", "x ->", {0: -1}))
GUARD = _Guard(("x", "y"), FLOWS)


def test_stops_hold_the_jumps_inside_the_span_and_the_times_asked_for():
    assert _stops(10, [0, 4], [-1, 4, 7, 10, 12]) == [(0, True), (4, True), (7, False), (10, False)]


def test_fixed_steps_land_on_stops_and_leave_no_sliver():
    steps = list(_fixed_steps(0.1, [(0.25, True), (0.55, False)]))
    assert [end for _, _, end, _ in steps] == pytest.approx([0.1, 0.2, 0.25, 0.35, 0.45, 0.55])
    assert [wanted for *_, wanted in steps] == [False, False, True, False, False, False]
    assert max(size for _, size, _, _ in steps) == 0.1


def test_series():
    times, values = _numbers("0 1/2 2"), _numbers("4 8 2")
    assert [_held(t, times, values) for t in (-1, 0.49, 0.5, 3)] == [4, 4, 8, 2]
    assert [_interpolated(t, times, values) for t in (-1, 0.25, 1.25, 3)] == [4, 6, 5, 2]


def test_the_guard_shares_out_what_is_held_when_only_rounding_overdraws():
    x, y = GUARD.settle(0, 1, (1.0, 0.0), (1 + 2**-50, 0.0))
    assert (x, y) == (0, 1)


@pytest.mark.parametrize(
    ("amounts", "name", "share", "flow"),
    [
        ((0.5, 1.5), "x", 2, "x ->"),
        ((1 + 2**-46, 0), "x", 1 + 2**-46, "x -> y"),
        ((-3, 0), "y", 6, "x -> y"),
    ],
)
def test_the_guard_names_an_overdraft(amounts, name, share, flow):
    with pytest.raises(StepError, match=f"through {flow}$") as stopped:
        GUARD.settle(2, 1, (1.0, 0.5), amounts)
    assert (stopped.value.compartment, stopped.value.time, stopped.value.share) == (name, 2, share)


def test_the_controller_aims_below_the_tolerance_and_within_its_limits():
    control = _Controller(error_order=2, span=1)
    assert control.accept(1, 0) == controller._MOST_GROWTH
    assert control.accept(1, 0.25) == pytest.approx(2 * controller._SAFETY)
    # A sudden fall of the error is not believed at once.
    assert control.accept(1, 0.01) == pytest.approx(controller._SAFETY / math.sqrt(0.7 * 0.25))
    control.reject(1, 1e9)
    assert control.dt == controller._MOST_SHRINKING


def test_a_fault_sets_a_ceiling_that_is_probed_slowly():
    control = _Controller(error_order=2, span=1)
    control.fault(1, share=2)
    assert control.next_size(100) == controller._AIMED_SHARE / 2
    control.accept(control.dt, 0)
    assert control.next_size(100) == pytest.approx(
        controller._PROBING * controller._AIMED_SHARE / 2
    )
    assert control.next_size(0.8) == 0.4


def test_only_a_compartment_that_is_filling_has_a_floor():
    tolerance, new = _Tolerance(1e-3, (0, 0, 0), (1.0, 1e-20, 0.0)), (1.0, 1e-20, 1e-20)
    ratios = tolerance.ratios((1.0, 1e-20, 0.0), new, (1e-23, 1e-23, 1e-23), True)
    assert ratios[1:] == pytest.approx([1, 1e-8])
    assert tolerance.ratios((1.0, 1e-20, 0.0), new, (0, 0, 1e-23), False)[2] == pytest.approx(1)
    tolerance.accept(new, (1.0, 1e-20, 1e-3))
    assert tolerance.filling == set()


def test_a_step_that_never_succeeds_collapses_with_its_cause():
    def trial(t, dt, state):
        raise StepError("of this", "x", t, 3)

    whole = plain_run(1)
    whole.doubled_trial, whole.rates.slope = trial, lambda *_: (0,)
    run = _AdaptiveRun(whole, 1e-6, (0,), 100)
    run.begin((1.0,), 1)
    with pytest.raises(StepError, match=r"collapsed at t = 0, because of this") as stopped:
        run.step_towards(0, 1, (1.0,))
    assert stopped.value.share == 3


def decay(parameters, math=None, held=None, settle=None, itemise=False):
    def of_size(g, middle):
        def euler(t, state):
            q1 = g * parameters["k"] * state[0]
            return settle(t, g, state, (q1,)) if settle and q1 > state[0] else (state[0] - q1,)

        return euler

    return of_size


def euler_stages(of_size, t, dt, u1):
    return of_size(dt, t + dt / 2)(t, u1), ()


ABOUT = {
    "compartments": ("x",),
    "defaults": {"k": 1.0},
    "initial": lambda _: (1.0,),
    "jumps": lambda *_: [],
    "timing": None,
}


def plain_run(k):
    model = _Model(**ABOUT, flows=FLOWS[1:], switches=None, evaluation=decay, is_euler=True)
    method = _Method(
        stages=euler_stages,
        evaluations=1,
        order=1,
        error=None,
        doubles_steps=True,
        takes_fixed_steps=False,
    )
    return _Run(model, method, None, {"k": k}, True)


def solved(t_end, k, **options):
    run = plain_run(k)
    unset = dict.fromkeys(["dt", "default_dt", "rtol", "atol", "max_steps", "statistics"])
    return run.solve(t_end, None, **unset | options)


def test_a_plain_run():
    assert (
        solved(1, 1, dt=0.5)
        == solved(1, 1, default_dt=0.5)
        == ([0, 0.5, 1], [(1,), (0.5,), (0.25,)])
    )
    assert solved(1, 2, rtol=1e-8)[1][-1][0] == pytest.approx(math.exp(-2), rel=1e-3)
    with pytest.raises(StepError, match=r"x would go negative at t = 0.*a step of 0.23 works"):
        solved(1, 4, dt=1)


@pytest.mark.parametrize(
    "run_members",
    [
        numpy_runtime._members_by(decay, euler_stages),
        numba_runtime._members_by(lambda parameters: (parameters["k"],)),
    ],
    ids=["numpy", "numba"],
)
def test_an_ensemble_run(run_members):
    rates = np.linspace(0, 1, 9001)  # more than a chunk, and not a whole number of blocks
    ensemble = _Ensemble(None, {"k": rates}, **ABOUT, timed_by=(), run_members=run_members)
    times, states, peaks = ensemble.solve(1, 0.5, [0, 1])
    assert (list(times), states.shape) == ([0, 1], (2, 1, 9001))
    assert states[1, 0] == pytest.approx((1 - rates / 2) ** 2)
    assert (peaks == 1).all()


@pytest.mark.parametrize("settled", [numpy_runtime._settled, np.vectorize(numba_runtime._settled)])
def test_an_ensemble_forgives_rounding_and_no_more(settled):
    left = np.array([0.5, -(2.0**-49), -(2.0**-47), np.nan])
    assert np.array_equal(
        settled(left, np.ones(4), 0.0, 0.0), [0.5, 0, np.nan, np.nan], equal_nan=True
    )
    assert settled(left, np.ones(4), 2.0**-47, 0.0)[2] == 0
    assert settled(left, np.ones(4), 0.0, 2.0)[2] == 0
    assert np.isnan(settled(np.array([-1e-7]), 1.0, 0.0, 1e30)[0])


@pytest.mark.parametrize("target", ["python", "numpy", "numba"])
def test_what_is_tested_here_is_what_is_pasted(target):
    bound = bound_of("sir")
    source = emit(bound, target)
    source = emit_unproved(lower(bound.system, bound.scheme)) if target == "python" else source
    for name in TARGETS[target].runtime:
        text = (ROOT / "symseir" / "codegen" / "targets" / name).read_text("utf-8")
        assert text[text.index("\n\n", text.rindex(" import ")) :].strip() in source


def test_no_constant_of_a_run_stands_twice():
    folder = ROOT / "symseir" / "codegen" / "targets" / "c" / "runtime"
    text = "".join(path.read_text("utf-8") for path in folder.glob("*.c"))
    own = {name for name, value in re.findall(r"#define (\w+) (.*)", text) if "PYTHON" not in value}
    assert own & constants().keys() == set()
    assert "#define SAFETY 0.85\n" in c_runtime_of(("controller.c",))
