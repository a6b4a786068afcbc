"""The commands that list, start, convert and report on model files."""

import os
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import symseir
from symseir.cli.common import (
    PATIENCE,
    Json,
    MethodNames,
    ModelName,
    Refine,
    Settings,
    TEnd,
    methods_from,
    model_from,
    note,
    present,
    progress_bar,
    write_lines,
)
from symseir.errors import InputError
from symseir.files.writer import require_kind


def report(
    model: ModelName,
    out: Annotated[Path, Option(metavar="FILE", help="An .html, .tex or .md file.")] = Path(
        "report.html"
    ),
    method: MethodNames = None,
    settings: Settings = None,
    t_end: TEnd = None,
    refine: Refine = False,
    as_json: Json = False,
) -> None:
    """Put the answer, the derivation and the studies on one page."""
    chosen, settings = methods_from(method, refine, settings)
    loaded = model_from(model, settings, t_end, refine)
    with progress_bar(logged=PATIENCE) as progress:
        path = symseir.write_report(loaded, out, chosen, progress=progress)
    from symseir.report.document import Paragraph

    present(as_json, lambda: {"out": str(path)}, lambda: [Paragraph(f"Wrote {path}.")])


def models(as_json: Json = False) -> None:
    """List the bundled models."""
    from symseir.models.model_files import bundled_models
    from symseir.report.document import Table

    found = [symseir.load_model(name) for name in bundled_models()]
    present(
        as_json,
        lambda: {
            "models": [
                {"name": m.name, "compartments": m.compartments, "description": m.description}
                for m in found
            ]
        },
        lambda: [
            Table(
                ["model", "compartments", ""],
                [[m.name, str(len(m.compartments)), m.description] for m in found],
            )
        ],
    )


def new(
    path: Annotated[Path, Argument(metavar="[FILE]", help="The file to create.")] = Path(
        "model.toml"
    ),
    lemmas: Annotated[bool, Option("--lemmas", help="Start a lemma file instead.")] = False,
) -> None:
    """Write a commented model file, or lemma file, to start from."""
    path = Path("lemmas.toml") if lemmas and path == Path("model.toml") else path
    path = _unused(path if path.suffix or not path.name else path.with_suffix(".toml"))
    require_kind(".toml", path)
    folder, command = ("statements", "verify") if lemmas else ("models", "bound")
    write_lines(
        path, [(Path(symseir.__file__).parent / folder / "starter.toml").read_text("utf-8")]
    )
    note(f"Wrote {path}. Edit it, and then run: symseir {command} {path}")


def convert(
    model: ModelName,
    out: Annotated[Path | None, Option(metavar="TOML", help="Write to this file.")] = None,
    settings: Settings = None,
    t_end: TEnd = None,
) -> None:
    """Write a model, such as an SBML file, as a TOML model file."""
    require_kind(".toml", out)
    text = model_from(model, settings, t_end).to_toml()
    if out is None and not sys.stdout.isatty() and hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")  # it goes into a file, whose names must survive
    write_lines(out, [text])


def _unused(path: Path) -> Path:
    if os.path.lexists(path):
        raise InputError(f"{path} exists already; choose another name")
    return path
