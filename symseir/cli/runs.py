"""The commands that run steppers."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from typer import Exit

import symseir
from symseir.cli import options
from symseir.cli.common import (
    PATIENCE,
    method_from,
    methods_from,
    model_from,
    note,
    note_digits,
    present,
    present_result,
    print_json,
    progress_bar,
    require_picture,
    warnings_as_notes,
    write_lines,
)
from symseir.cli.options import Names, flag, option
from symseir.errors import InputError
from symseir.files.writer import require_free, require_kind, spare


def run(
    model: str = options.MODEL,
    method: str | None = options.AUTOMATIC,
    dt: str | None = options.STEP,
    rtol: str | None = option("R", "Relative tolerance; 1e-8 by default."),
    atol: str | None = option("A", "Absolute tolerance; 0 by default."),
    t_end: str | None = options.T_END,
    every: str | None = options.EVERY,
    out: Path | None = option("CSV", "Write the table to this file."),
    plot: Path | None = options.PLOT,
    sum_over: Names = option("STRATUM", "In the plot, sum over this stratum."),
    show: Names = option("OUTPUT", "In the plot, show this output."),
    unchecked: bool = flag("--unchecked", "Allow any step, and negative values."),
    guarded: bool = flag("--guarded", "Allow a --dt above the bound, and check every stage."),
    max_steps: int | None = option("N", "Give up after this many steps.", min=1),
    settings: Names = options.SETTINGS,
    refine: bool = options.REFINE,
    as_json: bool = options.JSON,
) -> None:
    """Simulate with the generated stepper. The step adapts, unless --dt is given."""
    from symseir.api.model import source_of
    from symseir.running.trajectory import short_last_row

    if sum_over and not plot:
        raise InputError("--sum-over is for --plot; for a column, add the sum to [outputs]")
    if show and not plot:
        raise InputError("--show is for --plot; the table has every output")
    require_picture(plot)
    chosen, settings = method_from(method, refine, settings)
    loaded = model_from(model, settings, t_end, says_doubts=False)  # solve warns of them
    require_free(out, plot)
    require_kind(".csv", out)
    with warnings_as_notes(), progress_bar(delay=PATIENCE) as progress:
        solution = symseir.solve(
            loaded,
            method=chosen,
            dt=dt,
            rtol=rtol,
            atol=atol,
            every=every,
            check=not unchecked,
            max_steps=max_steps,
            guarded=guarded,
            progress=progress,
        )
    if out or not as_json:
        write_lines(out, solution.csv_lines())
    if as_json:
        print_json(solution.to_json())
    if plot:
        solution.plot(plot, sum_over or (), show or ())
    if every and source_of(loaded).sections["incidence"]:
        for text in short_last_row(solution.t):
            note(f"note: {text}")
    unproved = guarded
    if dt is not None and not (guarded or unchecked):
        unproved = symseir.bound(loaded, chosen or options.DEFAULT_METHOD).max_step is None
    caveat = "; no guarantee in advance, so it was checked as it ran" if unproved else ""
    note(solution.summary + caveat)


def sweep(
    model: str = options.MODEL,
    draws: Path | None = option("FILE", "CSV or xlsx, with a column for each parameter or start."),
    ignore: Names = options.IGNORE,
    samples: int | None = option("N", "Draw this many members from [ranges]."),
    seed: int = option("S", "The seed of the samples.", default=0),
    method: str | None = options.AUTOMATIC,
    dt: str | None = options.STEP,
    rtol: str | None = option("R", "Give each member an adaptive run at this tolerance."),
    atol: str | None = option("A", "The same, with an absolute tolerance."),
    t_end: str | None = options.T_END,
    every: str | None = options.EVERY,
    out: Path | None = option("CSV", "Write each member's final values and peaks."),
    bands: Path | None = option("CSV", "Write the quantiles over time."),
    quantiles: str | None = option("Q,Q,…", "Of the bands and the summary, as 0.05,0.5,0.95."),
    sum_over: Names = option("STRATUM", "Add sums over this stratum alone."),
    plot: Path | None = options.PLOT,
    target: str | None = option("numpy|numba|c", "By default, whichever is fastest."),
    jobs: int = options.JOBS,
    scheduler: str | None = options.SCHEDULER,
    settings: Names = options.SETTINGS,
    refine: bool = options.REFINE,
    as_json: bool = options.JSON,
) -> None:
    """Run an ensemble over parameter values. Exits 1 if a member fails; the rest are kept."""
    from symseir.report.formats.terminal import show
    from symseir.report.study_pages import sweep_page
    from symseir.running.workers import executor_for

    require_picture(plot)
    chosen, settings = method_from(method, refine, settings)
    loaded = model_from(model, settings, t_end)
    if draws:
        spare(draws)
    require_free(out, bands, plot)
    require_kind(".csv", out, bands)
    with (
        _keeping_rows(out, is_wanted=bool(out) or not as_json),
        warnings_as_notes(),
        executor_for(jobs, scheduler) as executor,
        progress_bar(logged=PATIENCE) as progress,
    ):
        result = symseir.sweep(
            loaded,
            draws,
            samples=samples,
            seed=seed,
            ignore=ignore or (),
            method=chosen,
            dt=dt,
            rtol=rtol,
            atol=atol,
            every=every,
            quantiles=quantiles,
            sum_over=sum_over or (),
            target=target,
            executor=executor,
            progress=progress,
        )
    if out or not as_json:
        write_lines(out, result.member_lines())
    if bands:
        write_lines(bands, result.band_lines())
    if plot:
        result.plot(plot)
    if as_json:
        print_json(result.to_json())
    else:
        show(sweep_page(result), stderr=out is None)
    raise Exit(bool(result.failures))


@contextmanager
def _keeping_rows(out: Path | None, is_wanted: bool) -> Iterator[None]:
    from symseir.running.sweep import NOT_RUN
    from symseir.running.workers import WorkersLost

    try:
        yield
    except WorkersLost as error:
        if not (error.kept and is_wanted):
            raise
        write_lines(out, error.kept.member_lines())
        left = list(error.kept.failures.values()).count(NOT_RUN)
        raise WorkersLost(
            f"{error}. The rows that were done are written, and {left:,} are marked as not run"
        ) from None


def order(
    model: str = options.MODEL,
    method: Names = options.METHODS,
    digits: int = option("N", "Working precision.", default=50),
    t_end: str | None = options.T_END,
    rungs: int | None = option("N", "Use exactly this many step sizes."),
    until: str | None = option("E", "Halve the step until the error is below this."),
    by_compartment: bool = flag("--by-compartment", "Also give the error of each compartment."),
    over_span: bool = flag("--over-span", "Take the error over the whole span, not at its end."),
    out: Path | None = option("FILE", "Write the rows as CSV, or as a .tex table."),
    plot: Path | None = options.PLOT,
    jobs: int = options.JOBS,
    scheduler: str | None = options.SCHEDULER,
    settings: Names = options.SETTINGS,
    refine: bool = options.REFINE,
    as_json: bool = options.JSON,
) -> None:
    """Measure the order of the steppers against a high-precision reference."""
    from symseir.running.workers import executor_for

    require_picture(plot)
    chosen, settings = methods_from(method, refine, settings)
    loaded = model_from(model, settings, t_end, refine)
    require_free(out, plot)
    require_kind(".tex" if out and out.suffix.lower() == ".tex" else ".csv", out)
    note_digits(chosen)
    with executor_for(jobs, scheduler) as executor:
        study = symseir.order_study(
            loaded,
            chosen,
            digits=digits,
            rungs=rungs,
            until=until,
            by_compartment=by_compartment,
            over_span=over_span,
            executor=executor,
            on_row=_note_row,
        )
    if out:
        write_lines(out, [study.to_latex() if out.suffix.lower() == ".tex" else study.to_csv()])
    if plot:
        study.plot(plot)
    present_result(as_json, study)


def _note_row(name: str, row: Any) -> None:
    slope = "" if row.observed_order is None else f", order {row.observed_order:.3f}"
    note(f"{name}: {row.steps:,} steps, error {row.error:.3e}{slope}")


def threshold(
    model: str = options.MODEL,
    method: str = options.METHOD,
    resolution: str | None = option("R", "Relative spacing of the scan."),
    prove: bool = flag("--prove", "Bracket it between two runs that the kernel decides."),
    t_end: str | None = options.T_END,
    settings: Names = options.SETTINGS,
    refine: bool = options.REFINE,
    as_json: bool = options.JSON,
) -> None:
    """Find the first step size at which a run really goes negative."""
    (chosen,), settings = methods_from(method, refine, settings)
    loaded = model_from(model, settings, t_end)
    note_digits([chosen])
    found = symseir.threshold(loaded, chosen, resolution=resolution, prove=prove)
    present_result(as_json, found)
    raise Exit(found.bracket is not None and found.bracket["safe"] is None)


def paper(
    out: Path = option("DIR", "The folder to write to.", default=Path("paper-results")),
    jobs: int = options.JOBS,
    as_json: bool = options.JSON,
) -> None:
    """Compute the paper's table and its three figures."""
    from symseir.report.paper_results import reproduce
    from symseir.running.workers import executor_for

    with executor_for(jobs, None) as executor, progress_bar() as progress:
        page, data = reproduce(out, executor, progress)
    present(as_json, lambda: data, lambda: page)
