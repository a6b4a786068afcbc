"""From a name or a path to a method."""

import os
from dataclasses import replace
from pathlib import Path

from symseir.errors import located, unknown
from symseir.files.text import read_bytes, text_of
from symseir.methods import catalogue
from symseir.methods.files.readers import read_tableau, tableau_from_mapping
from symseir.methods.linearly_implicit import linearly_implicit_methods
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.schemes import AnyMethod
from symseir.methods.tableau import UNNAMED, Tableau
from symseir.models.source import Source

DEFAULT_METHOD = "ssprk104"
STIFF_METHOD, PATANKAR_METHOD = "rodas4", "mprk22"
DEFAULT_METHODS = ("euler", "ssprk22", "ssprk33", "ssprk104")


def read_any_method(name: str | os.PathLike[str]) -> AnyMethod:
    found = catalogue.find_linearly_implicit(name) if isinstance(name, str) else None
    return found if found and not os.path.isfile(name) else read_method(name)


def read_method(name: str | os.PathLike[str]) -> RungeKutta:
    """The name of a Runge–Kutta method in the catalogue, or the path of a file."""
    if isinstance(name, str) and (found := catalogue.find(name)):
        return found
    path = Path(name)
    if not os.path.exists(path) and not path.suffix and len(path.parts) < 2:
        advice = "Give a name from `symseir method --list`, or the path of a file."
        raise unknown("method", name, [*catalogue.entries(), *linearly_implicit_methods()], advice)
    with located(path):
        tableau = _tableau_in(read_bytes(path))
        if tableau.name != UNNAMED:
            return named_method(tableau, tableau.name or path.stem)
        # Release 0.1.0 wrote such a method's stepper as method.py, and programs import that.
        return replace(named_method(tableau, path.stem), filed_as=UNNAMED)


def _tableau_in(data: bytes) -> Tableau:
    if not data.startswith(b"MATLAB ") or b"MAT-file" not in data[:30]:
        return read_tableau(text_of(data))
    from symseir.methods.files.matlab import coefficients_in

    return tableau_from_mapping(coefficients_in(data))


def named_method(tableau: Tableau, name: str) -> RungeKutta:
    method = RungeKutta(replace(tableau, name=name))
    method.given.require_field()
    return method


def own_methods(source: Source) -> list[AnyMethod]:
    """Those that a model names, or else one of each order up to four."""
    files = {name: source.folder / name for name in source.methods}
    names = [path if path.is_file() else name for name, path in files.items()]
    with located(f"{source.name}: methods"):
        found = list(dict.fromkeys(map(read_any_method, names or DEFAULT_METHODS)))
        if not source.refines_methods:
            return found
        return [each.refined() if isinstance(each, RungeKutta) else each for each in found]
