"""The commands that list, start, convert and report on model files."""

import os
import sys
from pathlib import Path

import symseir
from symseir.cli import options
from symseir.cli.common import (
    PATIENCE,
    methods_from,
    model_from,
    note,
    present,
    progress_bar,
    write_lines,
)
from symseir.cli.options import Names, argument, flag, option
from symseir.errors import InputError
from symseir.files.writer import require_kind


def report(
    model: str = options.MODEL,
    out: Path = option("FILE", "An .html, .tex or .md file.", default=Path("report.html")),
    method: Names = options.METHODS,
    settings: Names = options.SETTINGS,
    t_end: str | None = options.T_END,
    refine: bool = options.REFINE,
    as_json: bool = options.JSON,
) -> None:
    """Put the answer, the derivation and the studies on one page."""
    chosen, settings = methods_from(method, refine, settings)
    loaded = model_from(model, settings, t_end, refine)
    with progress_bar(logged=PATIENCE) as progress:
        path = symseir.write_report(loaded, out, chosen, progress=progress)
    from symseir.report.document import Paragraph

    present(as_json, lambda: {"out": str(path)}, lambda: [Paragraph(f"Wrote {path}.")])


def models(as_json: bool = options.JSON) -> None:
    """List the bundled models."""
    from symseir.models.model_files import bundled_models
    from symseir.report.document import Table

    found = [symseir.load_model(name) for name in bundled_models()]
    keys = "name", "compartments", "description"
    records = [{key: getattr(m, key) for key in keys} for m in found]
    rows = [[m.name, str(len(m.compartments)), m.description] for m in found]
    table = Table(["model", "compartments", ""], rows)
    present(as_json, lambda: {"models": records}, lambda: [table])


def new(
    path: Path = argument("[FILE]", "The file to create.", Path("model.toml")),
    lemmas: bool = flag("--lemmas", "Start a lemma file instead."),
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
    model: str = options.MODEL,
    out: Path | None = option("TOML", "Write to this file."),
    settings: Names = options.SETTINGS,
    t_end: str | None = options.T_END,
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
