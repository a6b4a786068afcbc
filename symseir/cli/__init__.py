"""The command line: parse, call, show. Commands import what they need when they run."""

import atexit
import gc
import os
import sys
from contextlib import suppress

import typer

import symseir
from symseir.cli import analysis, derivations, files, runs, theorems
from symseir.cli.common import note
from symseir.cli.options import flag
from symseir.cli.streams import StreamFailed, guarded_streams
from symseir.errors import InputError, SymseirError
from symseir.files.writer import sparing_inputs

CLOSED_PIPE = 141  # what a shell reports of a program that SIGPIPE has ended

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"symseir {symseir.__version__}")
        raise typer.Exit


@app.callback()
def _about(version: bool = flag("--version", "Show the version.", callback=_show_version)) -> None:
    """Proved step sizes and generated non-negative steppers for compartmental models.

    Exit status: 0 done; 1 no guarantee, or a check failed; 2 bad input or output.
    """


for _command in (
    theorems.derive,
    analysis.analyse,
    derivations.generate,
    derivations.bound,
    derivations.check,
    derivations.method,
    theorems.verify,
    runs.run,
    runs.sweep,
    runs.order,
    runs.threshold,
    runs.paper,
    files.report,
    files.models,
    files.new,
    files.convert,
):
    app.command()(_command)
app.command("analyze", hidden=True)(analysis.analyse)


def _tune_process() -> None:
    """Together these save a command about a quarter of its CPU time."""
    # Expressions are many small objects that live long, and form few cycles.
    gc.set_threshold(200_000, 20, 20)
    atexit.register(gc.freeze)
    # No command multiplies large matrices, and idle BLAS threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        _tune_process()
    try:
        with guarded_streams(), sparing_inputs():
            _run(arguments)
    except StreamFailed as failure:
        if failure.is_closed:
            sys.exit(CLOSED_PIPE)
        with suppress(OSError):
            print(f"symseir: cannot write the output ({failure})", file=sys.stderr)
        sys.exit(2)


def _run(arguments: list[str] | None) -> None:
    try:
        app(args=arguments, prog_name="symseir")
    except SymseirError as error:
        note(f"symseir: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:  # such as a full disk under the cache, or under a temporary file
        note(f"symseir: {error}")
        sys.exit(2)
