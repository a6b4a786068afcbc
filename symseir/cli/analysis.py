"""The command for R₀ and equilibria."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import symseir
from symseir.cli.common import (
    Json,
    ModelName,
    Plot,
    Refine,
    Settings,
    TEnd,
    methods_from,
    model_from,
    note,
    present,
    require_picture,
    write_lines,
)
from symseir.errors import InputError
from symseir.files.writer import require_free, spare

Names = list[str] | None


def analyse(
    model: ModelName,
    method: Annotated[
        Names,
        Option(
            "--method", "-m", metavar="METHOD", help="Find the step at which it turns unstable."
        ),
    ] = None,
    at: Annotated[
        str | None, Option(metavar="T", help="Freeze the rates at this time, and leave events out.")
    ] = None,
    infected: Annotated[
        Names, Option(metavar="NAMES", help="The infected compartments, such as E,I.")
    ] = None,
    new: Annotated[
        Names, Option(metavar="FLOW", help='A new infection: "S -> E", or "E = beta*S*I". Repeat.')
    ] = None,
    vary: Annotated[
        str | None, Option(metavar="NAME", help="Find the value of this parameter at which R0 = 1.")
    ] = None,
    draws: Annotated[
        Path | None, Option(metavar="FILE", help="Give R0 for each row of this CSV or xlsx file.")
    ] = None,
    ignore: Annotated[
        Names, Option(metavar="COLUMN", help="Pass over this column of the draws; * is any text.")
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write it as .md, .tex or .html, or R0 of the draws as .csv."),
    ] = None,
    plot: Plot = None,
    settings: Settings = None,
    t_end: TEnd = None,
    refine: Refine = False,
    as_json: Json = False,
) -> None:
    """Find R0, the equilibria and their stability."""
    from symseir.report.formats.files import FORMATS, require_ending

    require_picture(plot)
    is_csv = out is not None and require_ending(out, (*FORMATS, ".csv")) == ".csv"
    if (is_csv or ignore) and not draws:
        raise InputError("--ignore and a .csv are for the rows of --draws; give that file too")
    chosen, settings = methods_from(method, refine, settings)
    loaded = model_from(model, settings, t_end)
    if draws:
        spare(draws)
    require_free(out, plot)
    result = symseir.analyse(
        loaded,
        dict(zip(method or (), chosen, strict=True)),
        at=at,
        infected=infected or (),
        new=new or (),
        vary=vary,
        draws=draws,
        ignore=ignore or (),
    )
    has_failures = _show(result, out, is_csv, as_json)
    if plot:
        result.plot(plot)
    raise Exit(has_failures or (bool(draws) and result.R0 is None))


def _show(result: "symseir.Analysis", out: Path | None, is_csv: bool, as_json: bool) -> bool:
    """As with a sweep, the rows of draws go to standard output. Has any of those failed?"""
    from symseir.api.analysis import draws_of, whole_page
    from symseir.report.formats.terminal import show

    rows = draws_of(result)
    if rows and not (out or as_json):
        write_lines(None, rows.lines())
        show(whole_page(result), stderr=True)
    else:
        present(as_json, result.to_json, lambda: whole_page(result))
    if out and not is_csv:
        note(f"Wrote the analysis to {result.write(out)}.")
    elif out and rows:
        write_lines(out, rows.lines())
    return bool(rows and rows.failures)
