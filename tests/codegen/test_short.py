"""The short stepper: one file for every kind of number, and a check that can fail."""

import ast
import re
import sys
from fractions import Fraction

import mpmath
import pytest
import sympy

import symseir
from symseir import GuaranteeError
from symseir.api import generation
from symseir.codegen.emitter import emit_short
from symseir.codegen.loader import load
from tests.support import ROOT, bound_of, fault, model_of, stepper

STORED = sorted((ROOT / "generated").glob("*/*_short.py"))
SCHOOL = model_of(
    {"S": 99, "I": 1},
    flows={"S -> I": "piecewise(b, t < t0, b/4)*S*I", "I -> S": "0.1*mod(t, 3)*I"},
    parameters={"b": 0.004, "t0": 4.5},
    t_end=10,
)


def short(model, method="ssprk33"):
    return load(emit_short(bound_of(model, method)))


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_it_holds_no_float_and_imports_only_the_standard_library(path):
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    assert not [n for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, float)]
    imported = {n.module for n in nodes if isinstance(n, ast.ImportFrom)}
    imported |= {each.name for n in nodes if isinstance(n, ast.Import) for each in n.names}
    assert imported <= sys.stdlib_module_names


def test_it_fits_on_two_pages_and_the_readme_shows_its_step():
    text = (ROOT / "generated" / "seir" / "ssprk104_short.py").read_text("utf-8")
    assert len(text.splitlines()) <= 150
    assert re.findall(r"^    u(\d+) = ", text, re.M) == [str(k) for k in range(2, 12)]
    shown = re.search(r"```python\n(def step.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)
    assert shown[1] in (ROOT / "generated" / "seir" / "ssprk33_short.py").read_text("utf-8")


@pytest.mark.parametrize("method", ["euler", "ssprk33", "ssprk54", "ssprk104", "rk4"])
def test_floats_give_the_full_steppers_run(method):
    for model in ("seir", SCHOOL):
        times, states = short(model, method).solve(10, 1)
        expected = stepper(model, method).solve(10, 1)
        assert (times, states[-1]) == (expected[0], pytest.approx(expected[1][-1], rel=1e-13))
        assert {type(x) for state in states for x in state} == {float}


def test_whole_numbers_and_fractions_stay_exact():
    flows = {"A -> B": "A*(floor(t) + min(1, B) + piecewise(1, B > 0, 0))/7", "-> C": "1/3"}
    module = short(model_of({"A": 7, "B": 0, "C": 0}, flows=flows), "euler")
    state = module.step(1, (7, 0, 0), 1, {})
    assert (state, set(map(type, state))) == ((6, 1, Fraction(1, 3)), {Fraction})
    assert module.solve(1, 1, (Fraction(7), 0, 0))[1][-1] == (7, 0, Fraction(1, 3))


@pytest.mark.parametrize(("method", "order"), [("ssprk22", 2), ("ssprk104", 4), ("rk4", 4)])
def test_symbols_give_the_stability_polynomial(method, order):
    module = short(model_of({"A": 1}, flows={"A ->": "k*A"}, parameters={"k": 1}), method)
    t, h, k, u = sympy.symbols("t h k u")
    (new,) = module.step(t, (u,), h, {"k": k})
    error = sympy.expand(new / u - sympy.exp(-k * h).series(h, 0, order + 1).removeO())
    assert error.atoms(sympy.Float) == set()
    assert error == 0 or min(sympy.Poly(error, h).monoms()) == (order + 1,)


def test_functions_follow_the_kind_of_number():
    model = model_of({"A": 1}, flows={"-> A": "exp(-A)*lgamma(t)/pi + A^1.5"})
    module, (t, a) = short(model), sympy.symbols("t a")
    exact = sympy.exp(-a) * sympy.loggamma(t) / sympy.pi + a ** sympy.Rational(3, 2)
    assert module.rhs(t, (a,), {}) == (exact,)
    with mpmath.workdps(60):
        (value,) = module.rhs(3, (mpmath.mpf(2),), {})
        assert abs(value - mpmath.mpf(str(exact.subs({t: 3, a: 2}).n(60)))) < 1e-55


def test_names_that_the_file_uses_may_be_the_models():
    names = ["number", "math", "name", "x", "map", "rhs", "getattr", "Fraction", "g", "middle"]
    rate = f"({' + '.join(names)})*A*lgamma(3 + A)/lgamma(4)"
    model = model_of({"A": 1}, flows={"A ->": rate}, parameters=dict.fromkeys(names, 1))
    assert short(model).rhs(0, (1.0,)) == pytest.approx((-10,))


def test_the_loop_never_passes_over_a_jump_in_silence():
    module = short(SCHOOL)
    moved = {**module.PARAMETERS, "t0": 2.5}
    for options in ({"parameters": moved}, {"t_end": 20}):
        with pytest.raises(ValueError, match="steps must land where a rate jumps"):
            module.solve(dt=1, **options)
    found = module.solve(dt=1, parameters=moved, jumps=[2.5, 3, 6, 9])[1][-1]
    assert found == pytest.approx(
        stepper(SCHOOL, "ssprk33").solve(10, 1, parameters={"t0": 2.5})[1][-1]
    )


def test_the_loop_says_that_it_leaves_events_out():
    with pytest.warns(UserWarning, match="events are left out"):
        short(fault("dose_table")).solve(1, 0.5)


@pytest.mark.parametrize(
    ("model", "old", "new"),
    [
        (SCHOOL, "euler(t + dt / 2,", "euler(t,"),
        (SCHOOL, 'Fraction("0.004")', "0.004 + 1e-10"),
        (SCHOOL, " 4.5 ", " "),
        (SCHOOL, "parameters, middle)", "parameters)"),
        (SCHOOL, "number(99)", "number(98)"),
        (fault("dose_table"), "3 * u1 +", "3 * u2 +"),
    ],
)
def test_a_broken_one_is_not_written(model, old, new, monkeypatch, tmp_path):
    def broken(bound):
        assert old in emit_short(bound)
        return emit_short(bound).replace(old, new)

    monkeypatch.setattr(generation, "emit_short", broken)
    with pytest.raises(GuaranteeError, match="the short stepper of SSPRK"):
        symseir.generate(model, ["ssprk33"], out=tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_start_at_which_only_the_full_one_has_a_limit(tmp_path):
    model = model_of({"S": 0, "I": 0}, flows={"-> S": "1", "S -> I": "S*I/(S + I)"})
    (check,) = symseir.generate(model, ["ssprk22"], out=tmp_path).checks.values()
    assert check.short_digits > 45


def test_only_explicit_methods_have_one(tmp_path):
    files = symseir.generate("sir", ["rk4", "mprk22", "rodas4"], out=tmp_path, check=True).files
    assert [name for name in files if "short" in name] == ["sir/rk4_short.py"]


@pytest.mark.parametrize("k", ["1 - exp(-1e-8)", "log(2)/5", "exp(-720)"])
def test_a_parameter_that_is_no_fraction_keeps_its_digits(k, tmp_path):
    model = model_of({"A": 1}, flows={"A ->": "(1 + k)*A"}, parameters={"k": k}, t_end=1)
    (check,) = symseir.generate(model, ["ssprk22"], out=tmp_path).checks.values()
    assert check.short_digits > 45


def test_floats_never_turn_complex_and_a_misspelt_parameter_is_refused():
    module = short(model_of({"A": 1}, flows={"A ->": "A^n"}, parameters={"n": 0.7}), "euler")
    with pytest.raises(ValueError, match="is not a real number"):
        module.solve(3, 0.5)
    with pytest.raises(ValueError, match="a value for each of"):
        module.solve(1, 0.1, parameters={"n": 1, "m": 2})


def test_a_parameter_may_be_named_as_the_table_of_series():
    series = {"s": {"times": [0, 100], "values": [2, 2]}}
    model = model_of(
        {"A": 1}, flows={"A ->": "SERIES*s*A"}, parameters={"SERIES": 3}, series=series
    )
    assert short(model).rhs(0, (1.0,)) == (-6,)


def test_one_that_fails_at_every_step_is_not_written(monkeypatch, tmp_path):
    monkeypatch.setattr(
        generation, "emit_short", lambda b: emit_short(b).replace("dt /", "dt[0] /")
    )
    with pytest.raises(GuaranteeError, match="the short stepper fails"):
        symseir.generate(SCHOOL, ["ssprk33"], out=tmp_path)
