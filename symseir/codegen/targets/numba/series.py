"""Run time: inputs that are known from data, in compiled code."""

import numpy as np

from symseir.codegen.targets.numba.provided import _compiled
from symseir.codegen.targets.shared.provided import _Array, _Given


@_compiled
def _lane_held(t: float, times: _Array, values: _Array) -> _Given:
    return values[max(int(np.searchsorted(times, t, "right")) - 1, 0)]


@_compiled
def _lane_interpolated(t: float, times: _Array, values: _Array) -> _Given:
    return np.interp(t, times, values)
