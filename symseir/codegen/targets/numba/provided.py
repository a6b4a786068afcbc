"""What the run time takes from the module that it is pasted into: here, Euler's for x' = −k·x."""

from typing import Any

import numba
import numpy as np

LANES = SIZE = 64
_compiled = numba.njit(nogil=True, error_model="numpy")
_inlined = numba.njit(error_model="numpy", inline="always")


@_inlined
def _work_vectors() -> Any:
    return (np.empty(SIZE),)


@_inlined
def _stages(t: float, dt: float, u1: Any, peak: Any, work: Any, values: Any) -> None:
    for i in range(SIZE):
        u1[i] -= dt * values[i] * u1[i]


_IS_EULER = True


@_inlined
def _evaluate(t: float, middle: float, g: float, state: Any, result: Any, values: Any) -> None:
    for lane in range(LANES):
        result[lane] = state[lane] - g * values[lane] * state[lane]
