"""symseir.compile and its Solver; and C where nobody has asked for it."""

import math
import os
import pickle
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import symseir
from symseir import GuaranteeError, InputError
from symseir.api import solver as solver_module
from symseir.codegen import compiler as compiling
from symseir.codegen import library
from symseir.codegen import steppers as reusing
from symseir.models.reader import builder as building
from symseir.running import runner
from tests.support import model_of, program, solver_of

TIMES = np.linspace(0, 160, 51)
ROBERTSON = model_of(
    {"A": 1, "B": 0, "C": 0},
    parameters={"k": 0.04},
    flows={"A -> B": "k*A", "B -> C": "3e7*B^2", "B -> A": "1e4*B*C"},
    t_end=1e5,
)


@pytest.fixture(autouse=True)
def a_compiler():
    program("cc", "gcc", "clang")


@pytest.fixture
def afresh(monkeypatch, tmp_path):
    """An empty cache, and a compiler that counts its calls. Gives that count."""
    script, log = tmp_path / "counting cc", tmp_path / "calls"
    script.write_text(
        f'#!/bin/sh\necho >> "{log}"\nexec {program("cc", "gcc", "clang")} "$@" -O0\n'
    )
    script.chmod(0o755)
    log.touch()
    monkeypatch.setenv("CC", str(script))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    reusing._steppers.cache_clear()
    solver_module.solver_for.cache_clear()
    return lambda: len(log.read_text())


def only_in_c(monkeypatch):
    monkeypatch.setattr(runner.Runner, "_plainly", None)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"times": TIMES, "parameters": {"beta": 0.41, "I": 3}, "rtol": 1e-6, "atol": 1e-9},
        {"times": [], "t_end": 5},
        {"times": (1, 2.5), "initial": [500, 1, 0], "parameters": {"gamma": "1/7"}},
        {"every": "7", "t_end": 30, "initial": {"S": np.float64(20)}},
        {"dt": 2, "parameters": {"beta": 0.4}},
        {"dt": 13, "guarded": True},
        {"dt": 90, "check": False, "t_end": 90},
        {"rtol": 1e-13},
        {"method": "ssprk104", "max_steps": 10**12},
    ],
    ids=str,
)
def test_a_solver_gives_what_solve_gives(options, monkeypatch):
    expected = symseir.compile("sir", target="python").solve(**options)
    only_in_c(monkeypatch)
    found = symseir.compile("sir").solve(**options)
    assert (type(found), found.statistics) == (symseir.Solution, expected.statistics)
    assert (found.t.shape, found.y.shape) == (expected.t.shape, expected.y.shape)
    assert found.t == pytest.approx(expected.t, rel=1e-9)
    assert found.y == pytest.approx(expected.y, rel=1e-9)
    assert found.model == expected.model


@pytest.mark.parametrize("target", ["c", "python"])
def test_new_floats_build_no_system(target, monkeypatch):
    model = model_of(
        {"x": "1 - p - q", "y": "N*p"},
        flows={"-> x": "x", "y ->": "piecewise(k*y, t > p, 0)"},
        parameters={"p": 0.5, "q": 0.2, "N": 10, "k": 1},
        outputs={"both": "x + y/N"},
    )
    solver = symseir.compile(model, target=target)
    solver.solve(1)
    with monkeypatch.context() as patch:
        patch.setattr(building, "Builder", None)
        patch.setattr(solver_module, "system_to_run", None)
        run = solver.solve(60.0, times=[60], parameters={"p": 0.7, "q": 0.3, "k": 0.125})
    # In floats 1 − 0.7 − 0.3 is 6e-17, which would have grown to 6e9.
    assert (run["x"][0], run["both"][0]) == (0, pytest.approx(0.7 * math.exp(-59.3 / 8)))
    assert run.model == model.with_values({"p": 0.7, "q": 0.3, "k": 0.125}, t_end=60)
    with pytest.raises(InputError, match=r"\[initial\] x: the starting value is -0.1"):
        solver.solve(parameters={"p": 0.9})


def test_a_parameter_of_another_sign_gets_its_own_guards():
    solver = symseir.compile(
        model_of({"x": 1, "y": 1}, flows={"x -> y": "k"}, parameters={"k": 0.1})
    )
    assert solver.solve(1, parameters={"k": -0.5}).y[:, -1] == pytest.approx([1.5, 0.5])
    with pytest.raises(GuaranteeError, match=r"y would go negative at t = 2: .* through x -> y"):
        solver.solve(3, parameters={"k": -0.5})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": {"gama": 1.0}}, "Did you mean 'gamma'"),
        ({"parameters": {"beta": math.nan}}, "beta"),
        ({"parameters": {"beta": 10**400}}, "beta"),
        ({"parameters": {"beta": True}}, "beta"),
        ({"initial": {"S": -1.0}}, "must start at 0 or above"),
        ({"initial": [1, 2]}, "a value for each of S, I, R"),
        ({"times": [2, 1, 3]}, "times must rise"),
        ({"times": [1, math.nan, 3]}, "times must rise"),
        ({"times": [1, 9], "t_end": 5}, "times must rise"),
        ({"times": 5}, "list of numbers"),
        ({"times": np.ones((2, 2))}, "list of numbers"),
        ({"rtol": 2.0}, "rtol must be"),
        ({"rtol": 1e-17}, "rtol must be"),
        ({"atol": -1.0}, "atol 0 or more"),
        ({"t_end": -1.0}, "t_end"),
        ({"dt": 1, "rtol": 1e-3}, "either dt or tolerances"),
        ({"dt": 1e-9, "times": [160], "guarded": True}, "limit of 100,000,000 steps"),
    ],
    ids=str,
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        symseir.compile("sir").solve(**options)


def test_a_series_bounds_the_time_span():
    series = {"k": {"times": [0, 5], "values": [1, 1]}}
    solver = symseir.compile(
        model_of({"x": 1}, flows={"x ->": "k*x"}, series=series, t_end=2), target="python"
    )
    assert solver.solve(5.0)["x"][-1] == pytest.approx(math.exp(-5))
    with pytest.raises(InputError, match="the series ends at t = 5"):
        solver.solve(times=[6])


def test_a_stiff_run_changes_method_as_the_plain_one_does(monkeypatch):
    options = {"times": [1, 1e5], "parameters": {"k": 0.05}}
    expected = symseir.compile(ROBERTSON, target="python").solve(**options)
    only_in_c(monkeypatch)
    found = symseir.compile(ROBERTSON).solve(**options)
    assert (found.method, found.y) == ("RODAS4", pytest.approx(expected.y, rel=1e-8))
    assert found.statistics["stiff_at"] == pytest.approx(expected.statistics["stiff_at"])


def test_a_long_run_that_stops_is_not_run_again(monkeypatch):
    only_in_c(monkeypatch)
    with pytest.raises(GuaranteeError, match=r"B has forced too many steps by t = .* stiff"):
        symseir.compile(ROBERTSON, "ssprk104").solve()


def test_a_constant_may_be_out_of_range_but_not_undefined(monkeypatch):
    flows = {"-> y": "a^300/(a^300 + x^300)/b"}
    solver = symseir.compile(model_of({"x": 50, "y": 0}, flows=flows, parameters={"a": 50, "b": 1}))
    with pytest.raises(InputError, match="leave a constant undefined"):
        solver.solve(parameters={"b": 0})
    only_in_c(monkeypatch)
    assert solver.solve(1)["y"][-1] == pytest.approx(0.5)


def test_outputs_without_a_value_in_floats():
    outputs = {"odds": "I/D", "huge": "exp(1000*I)*exp(-999*I - D)"}
    solver = symseir.compile(model_of({"I": 1, "D": 0}, flows={"I -> D": "I"}, outputs=outputs))
    with pytest.warns(RuntimeWarning, match="odds is undefined at t = 0") as caught:
        run = solver.solve(times=[0, math.log(2)])
    assert caught[0].filename == __file__
    assert list(run["odds"]) == pytest.approx([math.nan, 1], nan_ok=True)
    assert run["huge"][0] == pytest.approx(math.e)


def test_a_run_pauses_for_progress_and_can_be_interrupted(monkeypatch):
    solver, seen = symseir.compile("sir"), []
    expected = solver.solve(times=TIMES)
    monkeypatch.setattr(solver._simulator.explicit.library(), "_budget", 7)
    paused = solver.solve(times=TIMES, progress=lambda _, done, total: seen.append(done / total))
    assert (paused.y == expected.y).all()
    assert len(seen) > 10
    assert seen == sorted(seen)

    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solver.solve(progress=interrupt)


def test_threads_share_a_solver_and_run_beside_python(monkeypatch):
    solver = symseir.compile("sir")

    def peak(beta):
        return solver.solve(times=TIMES, parameters={"beta": beta})["I"].max()

    betas = np.linspace(0.2, 0.5, 400).tolist()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(peak, betas)) == list(map(peak, betas))

    # This thread gets the GIL only if the other gives it up, which it must do within its one call.
    monkeypatch.setattr(solver._simulator.explicit.library(), "_budget", 10**9)
    options = {"times": [160], "dt": 1e-4, "check": False}
    worker, interval = (
        threading.Thread(target=solver.solve, kwargs=options),
        sys.getswitchinterval(),
    )
    sys.setswitchinterval(1000)
    try:
        worker.start()
        assert sys._current_frames()[worker.ident].f_code is library.Library.run.__code__
    finally:
        sys.setswitchinterval(interval)
        worker.join()


def test_a_solver_and_its_solutions_pickle():
    solver = symseir.compile("sir", "ssprk33")
    twin, run = pickle.loads(pickle.dumps((solver, solver.solve(9))))
    assert (twin.target, twin.model, run.model.t_end) == ("c", symseir.load_model("sir"), 9)
    assert (twin.solve(9).y == run.y).all()


@pytest.mark.parametrize("compiler", ["no-such-compiler", "false", "true", "'", None])
def test_without_a_working_compiler_there_is_one_note(compiler, afresh, monkeypatch):
    monkeypatch.setenv("CC", compiler or "")
    if compiler is None:
        monkeypatch.setenv("PATH", "")
        monkeypatch.setitem(sys.modules, "ziglang", None)
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        solver = symseir.compile(ROBERTSON)
        assert solver.solve().method == solver.solve(parameters={"k": "1/9"}).method == "RODAS4"
    assert (solver.target, ["plain Python" in str(note.message) for note in notes]) == (
        "python",
        [True],
    )
    with pytest.raises(symseir.SymseirError, match=compiler or "pip install ziglang"):
        symseir.compile(ROBERTSON, target="c")
    with pytest.raises(InputError, match="Did you mean 'python'"):
        symseir.compile(ROBERTSON, target="pyton")


@pytest.mark.long
def test_ziglang_serves_those_who_have_no_compiler(afresh, monkeypatch):
    monkeypatch.setenv("CC", "")
    monkeypatch.setenv("PATH", "")
    assert [each[1:] for each in compiling.compilers()] == [
        ("-m", "ziglang", "cc", "-mcpu=baseline")
    ]
    expected = symseir.compile("seir", target="python").solve(100).y
    only_in_c(monkeypatch)
    assert symseir.compile("seir").solve(100).y == pytest.approx(expected, rel=1e-9)


def test_one_build_serves_all_threads_numbers_and_later_processes(afresh):
    models = [symseir.load_model("sir").with_values({"beta": k / 10}) for k in range(1, 5)]
    with ThreadPoolExecutor(4) as pool:
        assert {solver.target for solver in pool.map(symseir.compile, models)} == {"c"}
    reusing._steppers.cache_clear()
    symseir.compile("sir")
    assert afresh() == 1
    symseir.compile("sir", "euler")
    assert afresh() == 2


@pytest.mark.long
def test_processes_may_race_and_a_damaged_build_is_passed_over(afresh):
    def answers(count):
        code = "import symseir; print(symseir.compile('sir', target='c').solve(times=[9]).y[1, 0])"
        started = [subprocess.Popen([sys.executable, "-c", code], stdout=-1) for _ in range(count)]
        return {float(process.communicate()[0]) for process in started}

    first = answers(3)
    builds = [path for path in compiling.cache_folder().rglob("*") if path.is_file()]
    assert (len(first), {path.suffix for path in builds}) == (1, {".so"})
    for path in builds:
        os.truncate(path, 5000)
    assert answers(1) == first


def test_a_cache_that_cannot_be_written(afresh, monkeypatch, write):
    monkeypatch.setenv("XDG_CACHE_HOME", str(write("a file", "")))
    assert symseir.compile("sir", target="c").solve(times=[9]).y.sum() == pytest.approx(1000)


def test_solve_builds_only_once_that_has_paid(afresh, monkeypatch):
    monkeypatch.setattr(reusing, "BUILD_WORK", 0)
    runs = [symseir.solve("sir", times=[160], parameters={"beta": 0.4})]
    assert afresh() == 0
    runs += [symseir.solve("sir", times=[160], parameters={"beta": 0.4}) for _ in range(4)]
    assert afresh() == 1
    only_in_c(monkeypatch)
    runs.append(symseir.solve("sir", times=[160], parameters={"beta": 0.4}))
    assert [run.y for run in runs] == [pytest.approx(runs[0].y, rel=1e-9)] * 6


def test_solve_goes_on_in_silence_if_the_build_fails(afresh, monkeypatch, recwarn):
    monkeypatch.setattr(reusing, "BUILD_WORK", 0)
    monkeypatch.setenv("CC", "false")
    assert symseir.solve("sir", dt=0.1).statistics == {"steps": 1600}
    assert not recwarn.list


@pytest.mark.parametrize("method", ["ssprk33", "rk4"])
def test_threshold_finds_the_same_steps_in_c(method, afresh, monkeypatch):
    monkeypatch.setattr(reusing, "BUILD_WORK", math.inf)
    expected = symseir.threshold("sir", method, resolution=0.01)
    reusing._steppers.cache_clear()
    monkeypatch.setattr(reusing.Steppers, "spend", lambda self, *_: self.compiled())
    assert symseir.threshold("sir", method, resolution=0.01) == expected
    assert afresh() == 1


@pytest.mark.parametrize(
    "options",
    [
        {"times": np.array([0, 10, 10, 160.0])},
        {"times": np.linspace(0, 50, 11)[::2], "parameters": {"beta": 0.4}, "rtol": 1e-4},
        {"times": [3, 7], "initial": [5.0, 6.0, 7.0], "atol": 1e-3},
    ],
)
def test_the_quick_way_through_a_call_gives_what_the_usual_way_does(options, monkeypatch):
    solver = solver_of("sir", "c")
    usual = solver.solve(**options, max_steps=10**6)
    monkeypatch.setattr(solver, "_end", None)
    quick = solver.solve(**options)
    assert vars(quick).keys() == vars(usual).keys()
    assert (quick.t.tolist(), quick.y.tolist()) == (usual.t.tolist(), usual.y.tolist())
    assert (quick.statistics, quick.model) == (usual.statistics, usual.model)


@pytest.mark.parametrize(
    "options",
    [
        {"times": np.array([5.0, 1.0])},
        {"times": np.array([-1.0, 1.0])},
        {"times": np.array([np.nan, 1.0])},
        {"times": np.array([1.0]), "rtol": 2.0},
        {"times": np.array([1.0]), "rtol": 0.0},
        {"times": np.array([1.0]), "rtol": 1e-30},
        {"times": np.array([1.0]), "atol": -1.0},
        {"times": np.array([1.0]), "atol": 1e305},
        {"times": np.array([1.0]), "parameters": {"beta": float("nan")}},
    ],
    ids=str,
)
def test_the_quick_way_lets_no_bad_argument_through(options):
    with pytest.raises(symseir.InputError):
        solver_of("sir", "c").solve(**options)
