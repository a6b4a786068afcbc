"""The C target, as a program in C uses it."""

import json
import math
import re
import subprocess
from pathlib import Path

import pytest

import symseir
from symseir.api import generation
from symseir.codegen.library import Status
from symseir.codegen.targets.c import printer
from tests.codegen.c_programs import STRICT, built, compile_with, written
from tests.codegen.test_floats import REWRITTEN, inflow
from tests.codegen.test_floats import written as exact_rate
from tests.support import HOSTILE, corpus, model_of, program, stepper

# It needs every file of the run time.
EVERYTHING = model_of(
    {"S": "990*share", "I": 10, "H": 0, "R": 0},
    parameters={"share": 1, "beds": 30},
    series={
        "beta": {"times": [0, 9, 40], "values": [0.5, 0.4, 0.3], "interpolation": "linear"},
        "gamma": {"times": [0, 20, 40], "values": [0.1, 0.2, 0.2]},
    },
    flows={
        "S -> I": "beta*S*I/(S + I + R)*piecewise(1, cos(t) < 0.9, 0.5)",
        "I -> H": "piecewise(0.1*I, H < beds, 0)",
        "I -> R": "gamma*I",
        "H -> R": "0.2*H",
        "S -> R": "S*exp(-((t - 31)/0.01)^2) + piecewise(0.01*S, t > 35, 0)",
    },
    outputs={"ill": "I + H"},
    t_end=40,
)


@pytest.mark.parametrize(
    ("method", "compiler", "rtol"),
    [
        ("ssprk104", "gcc", 1e-8),
        ("rodas4", "clang", 1e-8),
        ("rk4", "clang", 1e-6),
        ("mprk43", "gcc", 1e-4),
        ("euler", "gcc", 1e-3),
    ],
)
@pytest.mark.sampled
def test_it_takes_the_steps_of_the_plain_stepper(method, compiler, rtol, tmp_path):
    run, plain = (
        built([written(tmp_path, EVERYTHING, method)], compiler=compiler),
        stepper(EVERYTHING, method),
    )
    for options, words in (({"rtol": rtol}, [rtol]), ({"dt": 0.3}, [0, 0.3])):
        counts = {}
        expected = plain.solve(times=[40], statistics=counts, **options)[1][0]
        status, steps, *_ = found = run(*words)
        assert (status, steps) == (Status.OK, pytest.approx(counts["steps"], rel=0.02))
        assert found[5:] == pytest.approx(expected, rel=options.get("rtol", 1e-12))


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize(("model", "method"), [(EVERYTHING, "rodas4"), ("sir", "mpe")])
@pytest.mark.sampled
def test_it_is_free_of_warnings_of_global_state_and_of_other_libraries(
    model, method, compiler, tmp_path
):
    source, prefix = written(tmp_path, model, method)
    compile_with(
        compiler, *STRICT, "-O2", "-fno-stack-protector", "-c", source, "-o", tmp_path / "o"
    )
    listing = subprocess.check_output([program("nm"), "-P", tmp_path / "o"], text=True)
    symbols = [(name.lstrip("_"), kind) for name, kind, *_ in map(str.split, listing.splitlines())]
    assert {kind for _, kind in symbols} <= set("TtRrUSs")
    assert all(name.startswith(prefix) for name, kind in symbols if kind in "TRS")
    standard = "mem(cpy|set|cmp|move)|bcmp|[mc]alloc|realloc|free|qsort|GLOBAL_OFFSET_TABLE_"
    of_libm = (
        "f(min|max|mod)|(fr|ld)?exp|expm1|log(1p)?|pow|sqrt|sinh?|cosh?|sincos|a?tanh?|ceil|floor"
    )
    needed = [name for name, kind in symbols if kind == "U"]
    assert [
        name for name in needed if not re.fullmatch(f"{standard}|{of_libm}|erf|tgamma", name)
    ] == []


def test_fast_math_is_refused(tmp_path):
    source, _ = written(tmp_path, "sir")
    command = [program("gcc"), "-ffast-math", "-fsyntax-only", source]
    assert "IEEE" in subprocess.run(command, capture_output=True, text=True).stderr


@pytest.mark.parametrize(
    ("start", "flows", "words", "expected"),
    [
        ({"y": 1, "x": 4}, {"y ->": "y", "x ->": "1"}, [], (Status.NEGATIVE, 4, 1, 1)),
        (
            {"y": 1, "x": 4},
            {"y ->": "y", "-> x": "sqrt(3 - t)"},
            [],
            (Status.UNDEFINED, 3, 1, 1),
        ),
        (
            {"x": 1, "y": 0, "z": 0},
            {"-> x": "min(1, y/z)"},
            [],
            (Status.UNDEFINED, 0, 0, 0),
        ),
        ({"x": 1}, {"-> x": "x^2"}, [], (Status.COLLAPSED, 1, 0, -1)),
        ({"x": 1}, {"x ->": "x"}, [1e-9, 0, 5], (Status.TOO_MANY_STEPS, 0, 0, -1)),
        (
            {"E": 0, "I": 0},
            {"-> E": "piecewise(0, I > 1, 3)", "E -> I": "E", "I ->": "I"},
            [1e-8, 0, 100_000],
            (Status.CHATTERING, None, -1, -1),
        ),
    ],
)
@pytest.mark.sampled
def test_a_fault_is_a_status_with_its_place(start, flows, words, expected, tmp_path):
    run = built([written(tmp_path, model_of(start, flows=flows, t_end=50))])
    status, _, time, *blamed = run(*words)
    assert (status, *blamed[:2]) == (expected[0], *expected[2:])
    assert expected[1] is None or time == pytest.approx(expected[1], abs=0.2)
    assert all(map(math.isnan, blamed[2:]))


THE_WHOLE_HEADER = """
#define SHOW(x) printf("%.17g ", (double)(x))
int main(void) {
    double parameters[] = {0.5, 30}, state[4], other[3], ill, t = 0, falling[] = {2, 1}, rows[8];
    symseir_options options = {0}, both = {0};
    symseir_report report;
    P_run *run;
    long steps = 0;
    SHOW(P_initial(parameters, state)), SHOW(state[0]);
    SHOW(P_outputs(NULL, 0, state, &ill)), SHOW(ill);
    SHOW(P_step(parameters, 1, state, 0.25, state, NULL)), SHOW(state[1]);
    SHOW(P_step(NULL, 1, state, 500, state, &report)), SHOW(report.fault.share > 1);
    options.t_end = 3;
    SHOW(P_start(&run, &options, NULL, NULL, 0, NULL));
    while (P_next(run, &t, state) == SYMSEIR_OK)
        steps++;
    SHOW(P_next(run, &t, state));
    P_end(run, &report);
    SHOW(t), SHOW(state[1]), SHOW(steps == report.steps);

    both.dt = both.rtol = 0.1;
    SHOW(P_solve(&both, NULL, NULL, 0, NULL, NULL, NULL));
    SHOW(P_solve(NULL, NULL, NULL, 2, falling, rows, NULL));
    parameters[0] = -1;
    SHOW(P_initial(parameters, state));
    parameters[0] = NAN;
    SHOW(P_start(&run, NULL, parameters, NULL, 0, NULL)), SHOW(P_next(run, &t, state));
    P_end(run, NULL);

    SHOW(sir_rodas4_solve(NULL, NULL, NULL, 1, falling, other, NULL)), SHOW(other[1]);
    SHOW(sir_rodas4_parameter_names[1][0] == 'g' && P_flow_names[3][0] == 'H');
    return 0;
}
"""


def test_every_function_of_the_header_with_two_steppers_in_one_program(tmp_path):
    steppers = [written(tmp_path, EVERYTHING), written(tmp_path, "sir", "rodas4")]
    plain, values = stepper(EVERYTHING), {"share": 0.5}
    assert built(steppers, THE_WHOLE_HEADER)() == pytest.approx(
        [
            *(Status.OK, 495, Status.OK, 10),
            *(Status.OK, plain.step(1, [495, 10, 0, 0], 0.25, parameters=values)[1]),
            *(Status.NEGATIVE, 1),
            *(Status.OK, Status.FINISHED, 3, plain.solve(3, rtol=1e-6)[1][-1][1], 1),
            *[Status.BAD_ARGUMENT] * 5,
            *(Status.OK, stepper("sir", "rodas4").solve(2, rtol=1e-6)[1][-1][1], 1),
        ],
        rel=1e-12,
    )


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_no_name_or_description_becomes_code(compiler, tmp_path):
    attack = f"*/ #error \n#error x *\\\n/ *??/\n/ /* \u202e \0 {HOSTILE}??/"
    names = "int NAN errno linux at results constants EACH x x_ β beta Größe NOISE _Bool choice"
    model = model_of(
        {"double": 1, "COMPARTMENTS": 0},
        flows={"double -> COMPARTMENTS": "double*(" + " + ".join(names.split()) + ")/16"},
        parameters=dict.fromkeys(names.split(), 1),
        name="9 " + attack,
        description=attack,
        t_end=1,
    )
    method = symseir.load_method("ssprk33")
    method.name = attack
    found = built([written(tmp_path, model, method)], compiler=compiler)(1e-9)
    assert found[5:] == pytest.approx([math.exp(-1), 1 - math.exp(-1)])


OUT_OF_RANGE = {
    "x^200*exp(-x)": 1500,
    "x^K/(1e-46^K + x^K)": 1.3e-46,
    "x^(30*K)/(30^(30*K) + x^(30*K))": 29,
    "x^2/(x^2 + (2*x)^3)": 1e-200,
    "sqrt(exp(3*x) + x)*exp(-1.5*x)*min(1, x)*max(1, abs(1 - x))": 801,
    "log(x + exp(2*x))*atan(exp(x))*tanh(exp(x))*cos(x)^2*(2 + sin(x))": 800,
}


@pytest.mark.parametrize("most_written_out", [printer.MAX_WRITTEN_OUT, 0])
def test_rates_keep_their_digits_and_their_range(most_written_out, monkeypatch, tmp_path):
    monkeypatch.setattr(printer, "MAX_WRITTEN_OUT", most_written_out)
    rates = [*REWRITTEN, *OUT_OF_RANGE]
    model = model_of(
        {f"{x}{k}": 0 for x in "xy" for k in range(len(rates))},
        flows={f"-> y{k}": re.sub(r"\bx\b", f"x{k}", rate) for k, rate in enumerate(rates)},
        parameters={"p": 0.01, "K": 7},
    )
    main = """int main(int count, char **words) {
        double state[N_COMPARTMENTS] = {0};
        for (int k = 1; k < count; k++) state[k - 1] = atof(words[k]);
        const int status = P_step(NULL, 0, state, 1, state, NULL);
        for (int k = count - 1; k < N_COMPARTMENTS; k++) printf("%.17g ", state[k]);
        return status;
    }"""
    source, prefix = written(tmp_path, model, "euler")
    assert ("static void evaluation" in source.read_text("utf-8")) == bool(most_written_out)
    run = built([(source, prefix)], main)
    for x, others in ((1e-17, [1] * len(OUT_OF_RANGE)), (0.9, OUT_OF_RANGE.values())):
        points = [*[x] * len(REWRITTEN), *others]
        expected = [exact_rate(inflow(r), 0, x) for r, x in zip(rates, points, strict=True)]
        assert run(*points) == pytest.approx(expected, rel=1e-11, abs=1e-300)


def test_tables_in_place_of_a_written_out_jacobian(monkeypatch, tmp_path):
    monkeypatch.setattr(printer, "MAX_WRITTEN_OUT", 0)
    source, prefix = written(tmp_path, "seir", "rodas4")
    assert "static void jacobian" not in source.read_text("utf-8")
    expected = stepper("seir", "rodas4").solve(dt=0.5)[1][-1]
    assert built([(source, prefix)])(0, 0.5)[5:] == pytest.approx(expected, rel=1e-10)


def test_generate_writes_checks_and_removes_both_files(cli, tmp_path):
    program("cc", "gcc", "clang")
    done = cli("generate", "sir", "-m", "ssprk33", "-m", "mprk22", "--target", "c", "--json")
    checks = {each["file"]: each for each in done.json["steppers"]}
    assert {"sir/ssprk33.c", "sir/ssprk33.h", "sir/mprk22.h"} <= set(done.json["files"])
    assert (
        checks["sir/ssprk33.c"]["binary64_error"] < 1e-14 > checks["sir/mprk22.c"]["binary64_error"]
    )
    assert "sir/ssprk33.h" in cli("generate", "sir", "-m", "ssprk33", "--json").json["removed"]


@pytest.mark.parametrize(
    ("method", "old", "new"),
    [
        ("ssprk33", "evaluate(stepper, t + dt / 2.0,", "evaluate(stepper, t,"),
        ("ssprk104", "error[i] = D_E1", "error[i] = 0, error[i] *= D_E1"),
        ("ssprk33", "run->counts->rejected_for_accuracy >= run->max_steps", "1"),
        ("rodas4", "vector[i] + drift *", "vector[i] - drift *"),
    ],
)
@pytest.mark.sampled
def test_the_check_catches_wrong_c(method, old, new, monkeypatch, tmp_path):
    program("cc", "gcc", "clang")
    emit = generation.emit_files

    def broken(bound, target):
        files = emit(bound, target)
        assert target != "c" or old in "".join(files.values())
        return {name: text.replace(old, new) for name, text in files.items()}

    monkeypatch.setattr(generation, "emit_files", broken)
    with pytest.raises(symseir.GuaranteeError, match=r"\.c failed its check|in C alone"):
        symseir.generate("seir", method, out=tmp_path, targets=["c"])
    assert not list(tmp_path.iterdir())


def test_without_a_compiler_generate_says_how_to_get_one(cli, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    done = cli("generate", "sir", "-m", "euler", "--target", "c")
    assert (done.status, "no-such-compiler" in done.err, Path("generated").exists()) == (
        1,
        True,
        False,
    )


def test_a_start_at_a_pole_is_checked_by_single_steps(tmp_path):
    program("cc", "gcc", "clang")
    model = model_of({"x": 1}, flows={"x ->": "0.7*t^(-0.3)*x"}, t_end=9)
    checks = symseir.generate(model, "ssprk33", out=tmp_path, targets=["c"]).checks
    assert [check.steps > 50 and check.passed for check in checks.values()] == [True, True]
    with pytest.raises(symseir.GuaranteeError, match="leave numpy out"):
        symseir.generate(model, "ssprk33", out=tmp_path, targets=["numpy"])


@pytest.mark.long
@pytest.mark.parametrize("part", range(8))
def test_the_shared_cases_under_the_sanitizers(part, tmp_path):
    folder = corpus("SYMSEIR_CASE_CORPUS")
    answers = json.loads((folder / "answers.json").read_text("utf-8"))
    answers = answers.get("cases", answers)
    for path in sorted(folder.glob("*.toml"))[part::8]:
        expected = answers[path.stem].get("state_at_t_end")
        try:
            plain = symseir.compile(path, target="python").solve(times=[])
        except symseir.GuaranteeError:
            plain = None
        method = plain.method if plain else "ssprk104"
        status, *_ = found = built([written(tmp_path, path, method)])(1e-8)
        assert (status == Status.OK) == bool(plain), path.stem
        if plain and expected:
            wanted = [expected[x] for x in plain.names]
            size = max(map(abs, wanted)) or max(symseir.load_model(path).initial.values())
            assert found[5:] == pytest.approx(wanted, abs=1e-6 * float(size)), path.stem
