"""From a name, a path or a Python object to a Method."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from symseir.base.errors import InputError, located, unknown
from symseir.base.files import read_text
from symseir.methods import catalogue
from symseir.methods.method import Method
from symseir.methods.readers import read_tableau, tableau_from_mapping


def load_method(source: Any) -> Method:
    """A catalogue name, a file, a mapping with A and b or alpha and beta, or a NodePy method.

    >>> print(load_method("SSPRK(10,4)").ssp_coefficient)
    6
    """
    if isinstance(source, Method):
        return source
    if isinstance(source, Mapping):
        tableau = tableau_from_mapping(source)
        return Method._of(replace(tableau, name=tableau.name or "method"))
    if hasattr(source, "A") and hasattr(source, "b"):
        name = str(getattr(source, "name", "method"))
        return Method(source.A, source.b, bhat=getattr(source, "bhat", None), name=name)
    if isinstance(source, tuple | list) and len(source) == 2:
        return Method(*source)
    if not isinstance(source, str | os.PathLike):
        raise InputError("a method is a catalogue name, a path, a pair (A, b) or a Method")
    if isinstance(source, str) and (found := catalogue.find(source)):
        return found
    path = Path(source)
    if not os.path.exists(path) and not path.suffix and len(path.parts) < 2:
        advice = "Give a name from `symseir method --list`, or the path of a file."
        raise unknown("method", source, catalogue.entries(), advice)
    with located(path):
        tableau = read_tableau(read_text(path))
        return Method._of(replace(tableau, name=tableau.name or path.stem))
