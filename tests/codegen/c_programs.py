"""Programs in C around generated steppers, built strictly and run under the sanitizers."""

import subprocess
from pathlib import Path

from symseir.codegen.emitter import emit_files, prefix_of
from tests.support import bound_of, program

STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-ffp-contract=off"]
SANITIZED = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
# Prints the status, the steps, the fault, and the state at t_end. P and N are filled in.
TO_THE_END = """
int main(int count, char **words) {
    symseir_options options = {0};
    symseir_report report;
    double end = N_T_END, state[N_COMPARTMENTS];
    options.rtol = count > 1 ? atof(words[1]) : 0;
    options.dt = count > 2 ? atof(words[2]) : 0;
    options.max_steps = count > 3 ? atol(words[3]) : 0;
    printf("%d ", (int)P_solve(&options, NULL, NULL, 1, &end, state, &report));
    printf("%ld %.17g %d %d", report.steps, report.fault.time, report.fault.compartment,
           report.fault.flow);
    for (int i = 0; i < N_COMPARTMENTS; i++)
        printf(" %.17g", state[i]);
    return 0;
}
"""


def written(folder, model, method="ssprk104"):
    """The path of the C file, and the prefix of its names."""
    bound = bound_of(model, method)
    for name, text in emit_files(bound, "c").items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, "utf-8")
    return (folder / name).with_suffix(".c"), prefix_of(bound)


def compile_with(compiler, *arguments):
    done = subprocess.run([program(compiler), *map(str, arguments)], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def built(steppers, main=TO_THE_END, compiler="gcc"):
    """A function that runs the program, and gives the numbers that it printed."""
    (first, prefix), sources = steppers[0], [source for source, _ in steppers]
    headers = ["<stdio.h>", "<stdlib.h>", *(f'"{path.with_suffix(".h")}"' for path in sources)]
    text = main.replace("P_", f"{prefix}_").replace("N_", f"{prefix.upper()}_")
    path, binary = Path(first.parent, "a-main.c"), first.with_suffix(".bin")
    path.write_text("".join(f"#include {each}\n" for each in headers) + text, "utf-8")
    compile_with(compiler, *STRICT, *SANITIZED, path, *sources, "-lm", "-o", binary)

    def run(*arguments):
        done = subprocess.run([binary, *map(str, arguments)], capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        return list(map(float, done.stdout.split()))

    return run
