"""The commands that derive and prove."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from typer import Exit

import symseir
from symseir.cli import options
from symseir.cli.common import (
    methods_from,
    model_from,
    note,
    present,
    present_result,
    print_json,
    progress_bar,
    require_all_used,
    write_lines,
)
from symseir.cli.options import Names, argument, flag, option
from symseir.errors import InputError
from symseir.files.writer import require_kind

if TYPE_CHECKING:
    from symseir.kernel.verdicts import Decision
    from symseir.search.step_bound import StepBound


def generate(
    models: Names = argument("[MODEL]...", "By default, all of derivations/.", None),
    method: Names = options.METHODS,
    out: Path = option("DIR", "The folder to write to.", default=Path("generated")),
    check: bool = flag("--check", "Write nothing; exit 1 if DIR is not current."),
    target: Names = option(
        "numpy|numba|c|coq", "Also emit an ensemble stepper, one in C, or the theorem for Coq."
    ),
    settings: Names = options.SETTINGS,
    t_end: str | None = options.T_END,
    refine: bool = options.REFINE,
    as_json: bool = options.JSON,
) -> None:
    """Derive, prove, emit steppers, and check them against mpmath."""
    chosen, settings = methods_from(method, refine, settings)
    if not models and (settings or t_end):
        raise InputError("--set and --t-end need a MODEL")
    loaded = [model_from(model, settings, t_end, refine) for model in models or []]
    with progress_bar() as progress:
        result = symseir.generate(
            loaded, chosen, out=out, targets=target or (), check=check, progress=progress
        )
    if as_json or not check:
        present_result(as_json, result)
    else:
        state = "out of date; run symseir generate" if result.differences else "up to date"
        _print(line for text in result.differences for line in text.split("\n"))
        print(f"{out} is {state}")
    raise Exit(bool(result.differences))


def bound(
    model: str = options.MODEL,
    method: Names = options.METHODS,
    dt: str | None = option("H", "Also decide this one step.", "--dt"),
    certificate: Path | None = options.CERTIFICATE,
    settings: Names = options.SETTINGS,
    t_end: str | None = options.T_END,
    refine: bool = options.REFINE,
    as_json: bool = options.JSON,
) -> None:
    """Prove the largest safe step, or show why there is none."""
    from symseir.api.method import methods_for
    from symseir.api.model import source_of
    from symseir.expressions.numbers import positive
    from symseir.report.headlines import longest, step_line
    from symseir.report.model_pages import bound_page
    from symseir.running.simulation import decide_step
    from symseir.theory.invariance.formula import bound_with_formula

    require_kind(".json", certificate)
    step = None if dt is None else positive(dt, "--dt")
    chosen, settings = methods_from(method, refine, settings)
    loaded = model_from(model, settings, t_end, refine, says_notes=False)  # the answer lists them
    # The JSON has one method at its top level, and `run` takes that one.
    default = [options.DEFAULT_METHOD] if as_json or step else []
    source = source_of(loaded)
    bounds = [bound_with_formula(source, each) for each in methods_for(source, chosen or default)]
    decisions = [decide_step(each, step) for each in bounds] if step else []
    asked = [step_line(b, step, d) for b, d in zip(bounds, decisions, strict=False) if step]
    is_stored = certificate is None or _store(bounds[0] if chosen else longest(bounds), certificate)
    present(as_json, lambda: _bound_json(bounds, decisions), lambda: bound_page(bounds, asked))
    failed = [d.verdict is not symseir.Verdict.PROVED for d in decisions] or [
        b.max_step is None for b in bounds
    ]
    raise Exit(not is_stored or (any(failed) if chosen else all(failed)))


def _store(bound: "StepBound", path: Path) -> bool:
    from symseir.statements.certificates.writer import certificate_text

    if bound.theorem is None:
        note(f"symseir: {path} was not written, since no step of {bound.method.name} is proved")
        return False
    write_lines(path, [certificate_text(bound.theorem)])
    note(f"Wrote the certificate for {bound.method.name} to {path}.")
    return True


def _bound_json(bounds: list["StepBound"], decisions: list["Decision"]) -> dict[str, object]:
    from symseir.report.headlines import offered_instead
    from symseir.studies.own_run import far_longer_step, reaches_a_leak

    first = bounds[0]
    leaks = first.model_nonnegative.verdict is symseir.Verdict.REFUTED
    steps = [
        {"method": b.method.name, "max_step": b.max_step and b.max_step.to_json()} for b in bounds
    ]
    for entry, decision in zip(steps, decisions, strict=False):
        entry["this_step"] = str(decision.verdict)
    return first.to_json(decisions[0] if decisions else None) | {
        "reached_from_start": reaches_a_leak(first.system)[0] if leaks else None,
        "needed_step": far_longer_step(first),
        "safe_at_any_step": (offer := offered_instead(bounds)) and offer.method.slug,
        "methods": steps,
    }


def check(
    file: Path = argument("FILE", "A certificate, or a .v file for Coq."),
    as_json: bool = options.JSON,
) -> None:
    """Replay a certificate or have Coq check a theorem, and print its statement."""
    is_accepted = _check_with_coq if file.suffix.lower() == ".v" else _replay
    raise Exit(not is_accepted(file, as_json))


def _print(lines: Iterable[str], between: str = "\n") -> None:
    """Text from a file, which must not act on the terminal."""
    from symseir.report.document import printable

    if text := between.join(map(printable, lines)):
        print(text)


def _check_with_coq(file: Path, as_json: bool) -> bool:
    from symseir.statements.certificates.coqc import check_with_coq

    answer = check_with_coq(file)
    if as_json:
        found = {"accepted": answer.complaint is None, "reason": answer.complaint}
        lists = {"statement": list(answer.theorems), "axioms": list(answer.axioms)}
        print_json(found | lists)
    elif answer.complaint is not None:
        _print([f"REJECTED: {answer.complaint}"])
    else:
        places = sorted({axiom.rpartition(".")[0] for axiom in answer.axioms})
        assumed = f"It assumes only what Coq's standard library does, in {', '.join(places)}."
        lines = ["Accepted. Coq has checked this:", *answer.theorems]
        _print([*lines, assumed] if places else lines, "\n\n")
    return answer.complaint is None


def _replay(file: Path, as_json: bool) -> bool:
    from symseir.statements.certificates.printout import number_text
    from symseir.statements.certificates.reader import read_certificate
    from symseir.statements.certificates.replay import complaint_about, lines_of

    statement, certificate = read_certificate(file)
    complaint, lines = complaint_about(statement, certificate), lines_of(statement)
    if as_json:
        most = getattr(statement, "max_step", None)
        step = None if most is None else number_text(most)
        found = {"accepted": complaint is None, "reason": complaint, "max_step": step}
        print_json(found | {"statement": lines})
    else:
        verdict = "Accepted. The kernel has replayed the proof of this:"
        if complaint is not None:
            verdict = f"REJECTED: {complaint}. So this is not shown:"
        _print([verdict, "", *lines])
    return complaint is None


def method(
    name: str | None = argument("METHOD", "A catalogue name or a file.", None),
    listing: bool = flag("--list", "List the catalogue."),
    refine: bool = flag("--refine", "Recover the method that decimals approximate."),
    digits: int = option("N", "Refine to this many digits.", default=40),
    export: str | None = option("toml|json|latex", "Print the tableau in this form."),
    out: Path | None = option("FILE", "Export to a .toml, .json or .tex file."),
    as_json: bool = options.JSON,
    settings: Names = options.MEMBER,
) -> None:
    """Give a method's order, exact SSP coefficient, Shu–Osher form and recurrences."""
    from symseir.api.method import any_method_of
    from symseir.methods.digits import costs_of_digits
    from symseir.methods.files.export import export as exported
    from symseir.methods.runge_kutta import RungeKutta
    from symseir.report.formats.terminal import show
    from symseir.report.method_pages import method_page, refinement_page

    if listing or name is None:
        _list_methods(as_json)
        return
    chosen, left = methods_from(name, False, settings)
    require_all_used(left)
    literal = any_method_of(chosen[0])
    if not isinstance(literal, RungeKutta):
        if export or out:
            raise InputError(
                f"{literal.name} has no single Butcher tableau to export; --json has its weights"
            )
        present(as_json, chosen[0].to_json, lambda: method_page(literal))
        raise Exit(bool(getattr(literal, "problems", ())))
    refined = literal.refined(digits) if refine else literal
    if export or out:
        write_lines(out, [exported(refined.given, export or (out.suffix[1:] if out else ""))])
    elif as_json:
        found = literal.to_json() | ({"refined": refined.to_json()} if refine else {})
        print_json(found | {"costs_of_digits": list(costs_of_digits(literal))})
    else:
        show(method_page(literal) + (refinement_page(literal, refined) if refine else []))
    for problem in literal.problems if as_json or export or out else ():
        note(f"symseir: {name}: {problem}")
    raise Exit(bool(literal.problems))


def _list_methods(as_json: bool) -> None:
    from symseir.methods import catalogue
    from symseir.methods.linearly_implicit import linearly_implicit_methods
    from symseir.report.method_pages import catalogue_page

    methods = catalogue.everything()
    keys = ("name", "stages", "explicit", "order", "ssp_coefficient")
    records = ({"id": key} | {k: m.to_json()[k] for k in keys} for key, m in methods.items())
    others = [
        {"id": key, "name": m.name, "stages": m.stages, "order": m.order}
        for key, m in linearly_implicit_methods().items()
    ]
    rest = {"families": catalogue.FAMILIES, "linearly_implicit": others}
    present(as_json, lambda: {"methods": list(records), **rest}, lambda: catalogue_page(methods))
