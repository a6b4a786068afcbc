"""From a name or a path to a method."""

import os
from dataclasses import replace
from pathlib import Path

from symseir.errors import InputError, located, unknown
from symseir.files.text import read_bytes, text_of
from symseir.methods import catalogue
from symseir.methods.files.readers import Read, from_mapping, read_coefficients
from symseir.methods.linearly_implicit import linearly_implicit_methods
from symseir.methods.nonstandard import nonstandard_form
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.schemes import AnyMethod
from symseir.methods.tableau import UNNAMED, Tableau
from symseir.models.source import Source

DEFAULT_METHOD = "ssprk104"
STIFF_METHOD, PATANKAR_METHOD = "rodas4", "mprk22"
DEFAULT_METHODS = ("euler", "ssprk22", "ssprk33", "ssprk104")

_OF_SCIPY = {"RK23", "RK45", "DOP853", "RADAU", "BDF", "LSODA"}


def read_any_method(name: str | os.PathLike[str]) -> AnyMethod:
    """A name in the catalogue, or the path of a file. Either may follow ns-."""
    if isinstance(name, str):
        if not os.path.isfile(name):
            if base := nonstandard_base(name):
                return nonstandard_form(read_any_method(base))
            if special := catalogue.find_without_tableau(name):
                return special
        if found := catalogue.find(name):
            return found
    path = Path(name)
    if not os.path.exists(path) and not path.suffix and len(path.parts) < 2:
        if str(name).upper() in _OF_SCIPY:
            raise InputError(
                f"{name} is a method of solve_ivp. Leave the method out, and one is chosen that "
                "stays non-negative, for stiff models too"
            )
        advice = "Give a name from `symseir method --list`, or the path of a file."
        raise unknown("method", name, [*catalogue.entries(), *linearly_implicit_methods()], advice)
    with located(path):
        read = _coefficients_in(read_bytes(path))
        if read.name != UNNAMED or not isinstance(read, Tableau):
            return named(read, read.name or path.stem)
        # Release 0.1.0 wrote such a method's stepper as method.py, and programs import that.
        return replace(named_method(read, path.stem), filed_as=UNNAMED)


def nonstandard_base(name: str) -> str | None:
    """What follows ns-, unless that is how a file's name begins."""
    return name[3:] if name[:3].casefold() == "ns-" and not os.path.isfile(name) else None


def read_method(name: str) -> RungeKutta:
    """A Runge–Kutta method in the catalogue."""
    return catalogue.find(name) or catalogue.stored(name)


def _coefficients_in(data: bytes) -> Read:
    if not data.startswith(b"MATLAB ") or b"MAT-file" not in data[:30]:
        return read_coefficients(text_of(data))
    from symseir.methods.files.matlab import coefficients_in

    return from_mapping(coefficients_in(data))


def named(read: Read, name: str) -> AnyMethod:
    return named_method(read, name) if isinstance(read, Tableau) else read.named(name)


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
