"""The commands that run steppers."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

import symseir
from symseir.cli.common import (
    DEFAULT_METHOD,
    PATIENCE,
    Jobs,
    Json,
    MethodName,
    MethodNames,
    ModelName,
    Plot,
    Refine,
    Scheduler,
    Settings,
    TEnd,
    method_from,
    methods_from,
    model_from,
    note,
    note_digits,
    present,
    present_result,
    progress_bar,
    require_picture,
    warnings_as_notes,
    write_lines,
)
from symseir.errors import InputError
from symseir.files.writer import require_free, require_kind, spare

Automatic = Annotated[
    str | None,
    Option(
        "--method",
        "-m",
        metavar="METHOD",
        help="A catalogue name or a file. By default ssprk104, or rodas4 if the model is stiff.",
    ),
]
Step = Annotated[str | None, Option("--dt", metavar="H", help="Use this fixed step.")]
Every = Annotated[str | None, Option(metavar="D", help="Give results at multiples of this time.")]
Csv = Annotated[Path | None, Option("--out", metavar="CSV", help="Write the table to this file.")]


def run(
    model: ModelName,
    method: Automatic = None,
    dt: Step = None,
    rtol: Annotated[
        str | None, Option(metavar="R", help="Relative tolerance; 1e-8 by default.")
    ] = None,
    atol: Annotated[
        str | None, Option(metavar="A", help="Absolute tolerance; 0 by default.")
    ] = None,
    t_end: TEnd = None,
    every: Every = None,
    out: Csv = None,
    plot: Plot = None,
    sum_over: Annotated[
        list[str] | None, Option(metavar="STRATUM", help="In the plot, sum over this stratum.")
    ] = None,
    show: Annotated[
        list[str] | None, Option(metavar="OUTPUT", help="In the plot, show this output.")
    ] = None,
    unchecked: Annotated[
        bool, Option("--unchecked", help="Allow any step, and negative values.")
    ] = False,
    guarded: Annotated[
        bool, Option("--guarded", help="Allow a --dt above the bound, and check every stage.")
    ] = False,
    max_steps: Annotated[
        int | None, Option(metavar="N", min=1, help="Give up after this many steps.")
    ] = None,
    settings: Settings = None,
    refine: Refine = False,
    as_json: Json = False,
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
        present(as_json, solution.to_json, list)
    if plot:
        solution.plot(plot, sum_over or (), show or ())
    unproved = guarded or (
        dt is not None
        and not unchecked
        and symseir.bound(loaded, chosen or DEFAULT_METHOD).max_step is None
    )
    caveat = "; no guarantee in advance, so it was checked as it ran" if unproved else ""
    for text in (
        short_last_row(solution.t) if every and source_of(loaded).sections["incidence"] else ()
    ):
        note(f"note: {text}")
    note(solution.summary + caveat)


def sweep(
    model: ModelName,
    draws: Annotated[
        Path | None,
        Option(metavar="FILE", help="CSV or xlsx, with a column for each parameter or start."),
    ] = None,
    ignore: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="Pass over this column of the draws; * is any text."),
    ] = None,
    samples: Annotated[
        int | None, Option(metavar="N", help="Draw this many members from [ranges].")
    ] = None,
    seed: Annotated[int, Option(metavar="S", help="The seed of the samples.")] = 0,
    method: Automatic = None,
    dt: Step = None,
    rtol: Annotated[
        str | None, Option(metavar="R", help="Give each member an adaptive run at this tolerance.")
    ] = None,
    atol: Annotated[
        str | None, Option(metavar="A", help="The same, with an absolute tolerance.")
    ] = None,
    t_end: TEnd = None,
    every: Every = None,
    out: Annotated[
        Path | None, Option(metavar="CSV", help="Write each member's final values and peaks.")
    ] = None,
    bands: Annotated[
        Path | None, Option(metavar="CSV", help="Write the quantiles over time.")
    ] = None,
    quantiles: Annotated[
        str | None, Option(metavar="Q,Q,…", help="Of the bands and the summary, as 0.05,0.5,0.95.")
    ] = None,
    sum_over: Annotated[
        list[str] | None, Option(metavar="STRATUM", help="Add sums over this stratum alone.")
    ] = None,
    plot: Plot = None,
    target: Annotated[
        str | None, Option(metavar="numpy|numba|c", help="By default, whichever is fastest.")
    ] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    settings: Settings = None,
    refine: Refine = False,
    as_json: Json = False,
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
        present(as_json, result.to_json, list)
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
    model: ModelName,
    method: MethodNames = None,
    digits: Annotated[int, Option(metavar="N", help="Working precision.")] = 50,
    t_end: TEnd = None,
    rungs: Annotated[
        int | None, Option(metavar="N", help="Use exactly this many step sizes.")
    ] = None,
    until: Annotated[
        str | None, Option(metavar="E", help="Halve the step until the error is below this.")
    ] = None,
    by_compartment: Annotated[
        bool, Option("--by-compartment", help="Also give the error of each compartment.")
    ] = False,
    over_span: Annotated[
        bool, Option("--over-span", help="Take the error over the whole span, not at its end.")
    ] = False,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the rows as CSV, or as a .tex table.")
    ] = None,
    plot: Plot = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    settings: Settings = None,
    refine: Refine = False,
    as_json: Json = False,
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
    model: ModelName,
    method: MethodName = DEFAULT_METHOD,
    resolution: Annotated[
        str | None, Option(metavar="R", help="Relative spacing of the scan.")
    ] = None,
    prove: Annotated[
        bool, Option("--prove", help="Bracket it between two runs that the kernel decides.")
    ] = False,
    t_end: TEnd = None,
    settings: Settings = None,
    refine: Refine = False,
    as_json: Json = False,
) -> None:
    """Find the first step size at which a run really goes negative."""
    (chosen,), settings = methods_from(method, refine, settings)
    loaded = model_from(model, settings, t_end)
    note_digits([chosen])
    found = symseir.threshold(loaded, chosen, resolution=resolution, prove=prove)
    present_result(as_json, found)
    raise Exit(found.bracket is not None and found.bracket["safe"] is None)


def paper(
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write to.")] = Path(
        "paper-results"
    ),
    jobs: Jobs = 1,
    as_json: Json = False,
) -> None:
    """Compute the paper's table and its three figures."""
    from symseir.report.paper_results import reproduce
    from symseir.running.workers import executor_for

    with executor_for(jobs, None) as executor, progress_bar() as progress:
        page, data = reproduce(out, executor, progress)
    present(as_json, lambda: data, lambda: page)
