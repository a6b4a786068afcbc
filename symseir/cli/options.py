"""How a command declares an option, and the options that several commands have."""

from typing import Any

import typer

Names = list[str] | None  # of an option that may be repeated
DEFAULT_METHOD = "ssprk104"


def argument(metavar: str, help: str, default: object = ...) -> Any:
    return typer.Argument(default, metavar=metavar, help=help)


def option(metavar: str, help: str, *names: str, default: object = None, **more: Any) -> Any:
    """Without `names`, it is named after its parameter."""
    return typer.Option(default, *names, metavar=metavar, help=help, **more)


def flag(name: str, help: str, **more: Any) -> Any:
    return typer.Option(False, name, help=help, **more)


def a_method(help: str, default: str | None = None) -> Any:
    return option("METHOD", help, "--method", "-m", default=default)


MODEL = argument("MODEL", "A bundled name, or a TOML or SBML file.")
METHOD = a_method("A catalogue name or a file.", DEFAULT_METHOD)
METHODS = a_method("Repeat for several; the model's own by default.")
AUTOMATIC = a_method(
    "A catalogue name or a file. By default ssprk104, or rodas4 if the model is stiff."
)
SETTINGS = option(
    "NAME=VALUE",
    "Override a parameter, definition or starting value, or pick a family's member.",
    "--set",
)
MEMBER = option("NAME=VALUE", "Pick a member of a family.", "--set")
T_END = option("T", "Override the time span.")
STEP = option("H", "Use this fixed step.")
EVERY = option("D", "Give results at multiples of this time.")
IGNORE = option("COLUMN", "Pass over this column of the draws; * is any text.")
CERTIFICATE = option("FILE", "Store the proof, for `symseir check`.")
PLOT = option("PNG", "Draw a picture: .png, .pdf or .svg.")
JOBS = option("N", "Use this many processes.", default=1)
SCHEDULER = option("ADDRESS", "Use the Dask cluster at this address.")
REFINE = flag("--refine", "Use the method that a file's decimals approximate.")
JSON = flag("--json", "Print one JSON object.")
