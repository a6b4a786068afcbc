"""The command for R₀ and equilibria."""

from pathlib import Path

from typer import Exit

import symseir
from symseir.cli import options
from symseir.cli.common import methods_from, model_from, note, present, require_picture, write_lines
from symseir.cli.options import Names, a_method, option
from symseir.errors import InputError
from symseir.files.writer import require_free, spare


def analyse(
    model: str = options.MODEL,
    method: Names = a_method("Find the step at which it turns unstable."),
    at: str | None = option("T", "Freeze the rates at this time, and leave events out."),
    infected: Names = option("NAMES", "The infected compartments, such as E,I."),
    new: Names = option("FLOW", 'A new infection: "S -> E", or "E = beta*S*I". Repeat.'),
    vary: str | None = option("NAME", "Find the value of this parameter at which R0 = 1."),
    draws: Path | None = option("FILE", "Give R0 for each row of this CSV or xlsx file."),
    ignore: Names = options.IGNORE,
    out: Path | None = option(
        "FILE", "Write it as .md, .tex or .html, or R0 of the draws as .csv."
    ),
    plot: Path | None = options.PLOT,
    settings: Names = options.SETTINGS,
    t_end: str | None = options.T_END,
    refine: bool = options.REFINE,
    as_json: bool = options.JSON,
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
