"""A tableau from a MATLAB file, which may hold a whole workspace."""

import io
import warnings
from typing import Any

import numpy as np

from symseir.errors import InputError, import_extra

_NAMES = ("A", "b", "B", "c", "bhat", "alpha", "beta")


def coefficients_in(data: bytes) -> dict[str, Any]:
    """They may be the fields of a struct. Whatever else an optimiser saved is passed over."""
    if data.startswith(b"MATLAB 7.3"):
        raise InputError("this .mat file has format 7.3; save it again with the option -v7")
    reader = import_extra("scipy.io", "mat", "scipy")
    try:
        with warnings.catch_warnings(action="ignore"):
            variables = reader.loadmat(io.BytesIO(data), simplify_cells=True)
    except Exception:  # a damaged file fails in any of the library's parts
        raise InputError("this .mat file is damaged; save it again") from None
    places = [variables, *(each for each in variables.values() if isinstance(each, dict))]
    found = [each for each in places if each.keys() & {"A", "alpha"}]
    if len(found) != 1:
        raise InputError("it must hold one method, as A and b or as alpha and beta")
    given = {name: value for name, value in found[0].items() if getattr(value, "size", 1)}
    if "Bhat" in given or ("Ahat" in given and "D" in given):
        raise InputError("this is a multistep method, and has no Butcher tableau")
    return {name: _listed(name, given[name]) for name in _NAMES if name in given}


def _listed(name: str, value: Any) -> list[Any]:
    """The library drops each dimension of length 1."""
    array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    if name in ("A", "alpha", "beta") and array.ndim < 2:
        array = array.reshape(-1, 1) if name != "A" or not array.ndim else array
    return list(np.atleast_1d(array).tolist())
