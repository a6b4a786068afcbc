"""The commands that derive and prove."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import symseir
from symseir.cli.common import (
    DEFAULT_METHOD,
    Json,
    MethodNames,
    ModelName,
    Refine,
    Settings,
    TEnd,
    method_from,
    methods_from,
    model_from,
    note,
    present,
    present_result,
    progress_bar,
    write_lines,
)
from symseir.errors import InputError


def generate(
    models: Annotated[
        list[str] | None, Argument(metavar="[MODEL]...", help="By default, all of derivations/.")
    ] = None,
    method: MethodNames = None,
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write to.")] = Path("generated"),
    check: Annotated[
        bool, Option("--check", help="Write nothing; exit 1 if DIR is not current.")
    ] = False,
    target: Annotated[
        list[str] | None, Option(metavar="numpy|numba", help="Also emit an ensemble stepper.")
    ] = None,
    settings: Settings = None,
    t_end: TEnd = None,
    refine: Refine = False,
    as_json: Json = False,
) -> None:
    """Derive, prove, emit steppers, and check them against mpmath."""
    if not models and (settings or t_end):
        raise InputError("--set and --t-end need a MODEL")
    loaded = [model_from(model, settings, t_end) for model in models or []]
    with progress_bar() as progress:
        chosen = methods_from(method, refine)
        result = symseir.generate(
            loaded, chosen, out=out, targets=target or (), check=check, progress=progress
        )
    if as_json or not check:
        present_result(as_json, result)
    else:
        from symseir.report.document import printable

        write_lines(
            None,
            (printable(line) + "\n" for text in result.differences for line in text.split("\n")),
        )
        print(
            f"{out} is out of date; run symseir generate"
            if result.differences
            else f"{out} is up to date"
        )
    raise Exit(bool(result.differences))


def bound(
    model: ModelName,
    method: MethodNames = None,
    settings: Settings = None,
    t_end: TEnd = None,
    refine: Refine = False,
    as_json: Json = False,
) -> None:
    """Prove the largest safe step, or show why there is none."""
    from symseir.api.method import methods_for
    from symseir.api.model import source_of, system_of
    from symseir.report.model_pages import bound_page
    from symseir.search.step_bound import find_bound

    loaded, chosen = model_from(model, settings, t_end), methods_from(method, refine)
    default = [DEFAULT_METHOD] if as_json else []  # the JSON has one method at its top level
    system, methods = system_of(loaded), methods_for(source_of(loaded), chosen or default)
    bounds = [find_bound(system, each) for each in methods]
    reached, run_note = None, ""
    if bounds[0].model_nonnegative.verdict is symseir.Verdict.REFUTED:
        from symseir.studies.simulation import own_run

        reached, run_note = own_run(system)

    def data() -> dict[str, object]:
        steps = [
            {"method": b.method.name, "max_step": b.max_step and b.max_step.to_json()}
            for b in bounds
        ]
        return bounds[0].to_json() | {"reached_from_start": reached, "methods": steps}

    present(as_json, data, lambda: bound_page(bounds, run_note))
    unproved = [b.max_step is None for b in bounds]
    raise Exit(any(unproved) if chosen else all(unproved))


def method(
    name: Annotated[
        str | None, Argument(metavar="METHOD", help="A catalogue name or a file.")
    ] = None,
    listing: Annotated[bool, Option("--list", help="List the catalogue.")] = False,
    refine: Annotated[
        bool, Option("--refine", help="Recover the method that decimals approximate.")
    ] = False,
    digits: Annotated[int, Option(metavar="N", help="Refine to this many digits.")] = 40,
    export: Annotated[
        str | None, Option(metavar="toml|json|latex", help="Print the tableau in this form.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Export to a .toml, .json or .tex file.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Give a method's order, exact SSP coefficient, Shu–Osher form and recurrences."""
    from symseir.methods.export import export as exported
    from symseir.methods.loading import read_method
    from symseir.report.method_pages import method_page, refinement_page

    if listing or name is None:
        _list_methods(as_json)
        return
    literal = read_method(name)
    refined = literal.refined(digits) if refine else literal
    if export or out:
        write_lines(out, [exported(refined.given, export or (out.suffix[1:] if out else ""))])
    else:
        present(
            as_json,
            lambda: literal.to_json() | ({"refined": refined.to_json()} if refine else {}),
            lambda: method_page(literal) + (refinement_page(literal, refined) if refine else []),
        )
    for problem in literal.problems if as_json or export or out else ():
        note(f"symseir: {name}: {problem}")
    raise Exit(bool(literal.problems))


def _list_methods(as_json: bool) -> None:
    from symseir.methods import catalogue
    from symseir.report.method_pages import catalogue_page

    methods = catalogue.everything()
    keys = ("name", "stages", "explicit", "order", "ssp_coefficient")
    records = ({"id": key} | {k: m.to_json()[k] for k in keys} for key, m in methods.items())
    present(
        as_json,
        lambda: {"methods": list(records), "families": catalogue.FAMILIES},
        lambda: catalogue_page(methods),
    )


def verify(
    claims: Annotated[
        list[str] | None, Argument(metavar="[ID]...", help="Show these claims step by step.")
    ] = None,
    method: Annotated[
        str | None, Option("--method", "-m", metavar="METHOD", help="Decide them for this method.")
    ] = None,
    refine: Refine = False,
    as_json: Json = False,
) -> None:
    """Prove or refute the paper's lemmas and theorems."""
    from symseir.api.claims import judgements_of
    from symseir.report.paper_pages import steps_page, summary_page

    result = symseir.verify(method_from(method, refine) if method else None, claims or ())
    page = steps_page if claims else summary_page
    present(as_json, result.to_json, lambda: page(judgements_of(result)))
    raise Exit(not result.is_settled)
