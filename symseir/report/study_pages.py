"""What is said about runs and studies."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from symseir.codegen.emitter import file_name
from symseir.expressions.numbers import decimal_text
from symseir.files.tables import roles_text
from symseir.methods.digits import costs_of_digits
from symseir.report.document import (
    Bullets,
    Document,
    Heading,
    Line,
    Paragraph,
    Rows,
    Strong,
    Table,
    verdict,
)
from symseir.report.families import most_telling
from symseir.report.notation import math
from symseir.running.ensemble import Ensemble
from symseir.running.trajectory import Trajectory, short_last_row
from symseir.search.step_bound import StepBound
from symseir.studies.check import Check
from symseir.studies.order import Convergence
from symseir.studies.reference import ConfirmedState
from symseir.studies.threshold import Scan

MAX_ROWS = 20


def _cell(value: float | None, style: str) -> str:
    return "" if value is None else format(value, style)


def reference_page(found: ConfirmedState) -> Document:
    rows = [
        [name, value, str(found.digits[name])]
        for name, value in list(found.values.items())[:MAX_ROWS]
    ]
    return [Table(["", f"reference at t = {decimal_text(found.t_end)}", "confirmed digits"], rows)]


def order_summary(study: Convergence) -> Document:
    rows = [
        [m.name, str(m.order or ""), _cell(m.observed_order, ".3f"), m.warning]
        for m in study.methods
    ]
    return [Table(["method", "order", "observed", ""], rows)]


def order_page(study: Convergence) -> Document:
    document: Document = [
        Heading(f"Order study of {study.model_name}", 1),
        *reference_page(study.reference),
    ]
    for ladder in study.methods:
        rows = [
            [
                f"{row.steps:,}",
                f"{row.dt:.4g}",
                f"{row.error:.3e}",
                _cell(row.observed_order, ".3f"),
                f"{row.error_constant:.3e}",
                _cell(row.binary64_error, ".3e"),
                *(f"{error:.2e}" for error in (row.errors or {}).values()),
                row.note,
            ]
            for row in ladder.rows
        ]
        names = ladder.rows[0].errors or {} if ladder.rows else {}
        header = ["steps", "step", "error", "order", "constant", "binary64", *names, ""]
        document += [Heading(ladder.name), Table(header, rows)]
    return document + order_summary(study)


def _error(value: float) -> Line:
    return math("@", f"{value:.2e}".replace("e-0", "e-").replace("e+0", "e"))


def order_table(study: Convergence) -> Table:
    """As in a paper: a row for each step, and an error and an order for each method."""
    steps = sorted({(row.steps, row.dt) for ladder in study.methods for row in ladder.rows})
    header: list[Line] = ["steps", math("τ")]
    rows: Rows = [[str(count), math("@", f"{dt:.4g}")] for count, dt in steps]
    for ladder in study.methods:
        names = list(ladder.rows[0].errors or ()) if ladder.rows else []
        header += [ladder.name, "order", *names]
        own: dict[int, list[Line]] = {
            row.steps: [
                _error(row.error),
                _cell(row.observed_order, ".2f"),
                *map(_error, (row.errors or {}).values()),
            ]
            for row in ladder.rows
        }
        for (count, _), row in zip(steps, rows, strict=True):
            row += own.get(count, [""] * (2 + len(names)))
    return Table(header, rows)


def threshold_page(found: Scan) -> Document:
    def step(value: float | None) -> str:
        if value is None:
            return "none found"
        ratio = f"  ({value / found.theoretical:.4f} times the bound)" if found.theoretical else ""
        return f"{value:.4f}{ratio}" if 0.1 <= value < 1e6 else f"{value:.5g}{ratio}"

    scan = (
        f"from {found.scanned_from:.6g} to t_end = {found.t_end:g}, in steps of "
        f"{found.resolution:.2%}, then "
        "bisected; a narrower window of negativity can be missed"
    )
    rows: Rows = [
        ["proved bound", "none" if found.theoretical is None else f"{found.theoretical:.6g}"],
        ["first negative stage", step(found.observed_stages)],
        ["first negative step", step(found.observed)],
        ["scan", scan],
    ]
    rows += [["note", found.note]] if found.note else []
    if bracket := found.bracket:
        words = f"{bracket['reason']}."
        if bracket["safe"]:
            safe, unsafe = (decimal_text(bracket[key].value, 7) for key in ("safe", "unsafe"))
            words = f"no step value is negative with {safe}, and one is with {unsafe}; {words}"
        rows.append(["bracket", [verdict(bracket["verdict"]), f": {words}"]])
    return [Heading(f"{found.model} by {found.method}", 1), Table(None, rows)]


def solution_page(solution: Trajectory) -> Document:
    rows = [
        [name, *(f"{value:.6g}" for value in (y[0], y[-1], y.max(), solution.t[y.argmax()]))]
        for name, y in list(zip(solution.names, solution.y, strict=True))[:MAX_ROWS]
        if len(y)
    ]
    return [Paragraph(solution.summary + "."), Table(["", "start", "end", "peak", "at time"], rows)]


def sweep_page(sweep: Ensemble) -> Document:
    step = f"a step of {sweep.dt:.6g}" if sweep.dt else "adaptive steps"
    stiff = f" RODAS4 was chosen for {sweep.stiff_members:,} that are stiff."
    failures = [f"row {row}: {reason}" for row, reason in list(sweep.failures.items())[:MAX_ROWS]]
    kinds = {"final": sweep.final, "peak": sweep.peak, "time of the peak": sweep.peak_time}
    return [
        Heading(f"Sweep of {sweep.model_name}", 1),
        Paragraph(
            f"{len(sweep.rows):,} members by {sweep.method} with {step}; "
            f"{len(sweep.failures):,} failed.{stiff if sweep.stiff_members else ''}"
        ),
        *([Paragraph(f"The draws: {roles_text(sweep.columns)}")] if sweep.columns else []),
        *map(Paragraph, sweep.notes),
        _spreads(sweep, {title: own for title, own in kinds.items() if own}),
        *_incidence_of(sweep),
        *([Bullets(failures)] if failures else []),
    ]


def _incidence_of(sweep: Ensemble) -> Document:
    if not sweep.total:
        return []
    names = ", ".join(most_telling(list(sweep.total), sweep.derived, MAX_ROWS))
    length = sweep.times[1] - sweep.times[0]
    text = f"The final and peak values of {names} are for one row of {length:.6g} (see --every)."
    return [
        Paragraph(" ".join([text, *short_last_row(sweep.times)])),
        _spreads(sweep, {"total": sweep.total}),
    ]


def _spreads(sweep: Ensemble, kinds: Mapping[str, Mapping[str, Any]]) -> Table:
    """The median, between the outermost quantiles."""
    low, high = min(sweep.quantiles[0], 0.5), max(sweep.quantiles[-1], 0.5)
    names = most_telling(list(next(iter(kinds.values()))), sweep.derived, MAX_ROWS)
    found = [sweep.spreads({x: own[x] for x in names}, [0.5, low, high]) for own in kinds.values()]
    ends = f"{100 * low:g}% to {100 * high:g}%"
    span = f"{100 * (high - low):g}% range" if low + high == 1 else ends

    def text(spread: list[float] | None) -> str:
        form = "{:.5g}  ({:.5g} to {:.5g})" if low < high else "{:.5g}"
        return form.format(*spread) if spread else ""

    first, *others = kinds
    header: list[Line] = ["", f"{first}: median" + f" ({span})" * (low < high), *others]
    return Table(header, [[x, *(text(own[x]) for own in found)] for x in names])


def check_section(checks: Sequence[tuple[str, StepBound, Check]]) -> Document:
    """Each stepper comes with its name."""
    header = ["stepper", "largest safe step", "check run", "digits of 50", "binary64 error"]
    rows: list[Sequence[Line]] = [
        [
            name,
            str(bound.max_step or "no guarantee"),
            f"{check.steps} × {decimal_text(check.dt)}",
            f"{check.digits:.1f}",
            f"{check.binary64_error:.1e}",
            "none" if check.adaptive.error is None else f"{check.adaptive.error:.1e}",
            Strong("passed", "proved") if check.passed else Strong("FAILED", "refuted"),
        ]
        for name, bound, check in checks
    ]
    is_one_model = len({bound.system.name for _, bound, _ in checks}) < 2
    notes = dict.fromkeys(
        note for _, bound, check in checks for note in _remarks(bound, check, is_one_model)
    )
    table = Table([*header, "adaptive error", ""], rows)
    return [table, Bullets(list(notes))] if notes else [table]


def _remarks(bound: StepBound, check: Check, is_one_model: bool) -> Iterator[str]:
    yield from costs_of_digits(bound.method)
    if check.residual:
        cause = "rounded" if check.printed_error is None else "refined"
        residual = decimal_text(check.residual, 2)
        yield f"{bound.method.name} is {cause}: it is up to {residual} from the tableau as given."
    if bound.not_conserved:
        yield f"{bound.method.name} does not conserve {', '.join(bound.not_conserved)}."
    if check.adaptive.error is None:
        yield f"{bound.system.name}: {check.adaptive}."
    if gaps := "; ".join(check.adaptive.not_covered):
        lead = "The" if is_one_model else f"{bound.system.name}: the"
        yield f"{lead} check has not covered {gaps}."


def generation_page(
    checks: Sequence[tuple[str, StepBound, Check]], removed: Sequence[str], written: str
) -> Document:
    notes = dict.fromkeys(_why_unproved(bound) for _, bound, _ in checks if bound.max_step is None)
    unchecked = (
        f"The short form of {name} is not checked: it has no value at the states of the check run."
        for name, bound, check in checks
        if name == file_name(bound, "python")
        and bound.scheme.family.has_tableau
        and check.short_digits is None
    )
    gone = (f"Removed {name}, which is no longer generated." for name in removed)
    lines = [*notes, *unchecked, *gone]
    return [*check_section(checks), *([Bullets(lines)] if lines else []), Paragraph(written)]


def _why_unproved(bound: StepBound) -> str:
    return bound.lack_of_the_method or (
        f"{bound.system.name}: the step bound is {bound.step_bound}. Its steppers are guarded at "
        "run time instead."
    )
