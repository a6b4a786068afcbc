"""Equilibria in floats, by Newton's method from many starts. It may miss some."""

from collections.abc import Sequence

import numpy as np

from symseir.expressions.nodes import Expr, Symbol
from symseir.theory.dynamics.autonomous import Array, Autonomous, Sparse, slopes_of

ITERATIONS, STARTS = 90, 24
CONVERGED, ALIKE, SINGULAR = 1e-10, 1e-6, 1e-10


def least_squares(matrix: Array, right: Array) -> Array:
    """For a stack of systems, whose rows may differ in size. NaN counts as 0."""
    matrix, right = (np.nan_to_num(each, posinf=0, neginf=0) for each in (matrix, right))
    sizes = np.abs(matrix).max(axis=-1, keepdims=True, initial=1e-300)
    return np.linalg.pinv(matrix / sizes, rcond=1e-14) @ (right / sizes)


class Newton:
    """The first equations are those of the unknowns, in their order. Any others fix totals."""

    def __init__(self, model: Autonomous, equations: Sequence[Expr], unknowns: Sequence[Symbol]):
        self.model, self.equations, self.unknowns = model, equations, unknowns
        self.slopes: Sparse = slopes_of(equations, unknowns)

    def at(self, states: Array) -> tuple[Array, Array]:
        """The values and the Jacobian, for a state in each row."""
        values = dict(zip(self.unknowns, states.T, strict=True))
        size = len(self.equations), len(self.unknowns)
        return self.model.floats(self.equations, values).T, self.model.matrix(
            self.slopes, size, values
        )

    def roots(self, start: Array, faces: Sequence[Array]) -> tuple[list[Array], bool]:
        """The isolated ones, and whether there seem to be others. Each face marks what is empty.

        Half of the runs begin as implicit Euler steps, which lead towards a stable equilibrium.
        """
        random, size = np.random.default_rng(0), len(start)
        count, top = max(2, min(STARTS, 8000 // size**2)), start.max() or 1
        guesses = np.where(start > 0, start, top / 100) * 10 ** random.uniform(-2, 1, (count, size))
        guesses[count // 2 :] = top * 10 ** random.uniform(-4, 0.5, (count - count // 2, size))
        guesses[0] = np.maximum(start, top / 1000)
        states = np.vstack([guesses * ~face for face in faces])
        held, damping = states == 0, np.resize([1.0, 0.0], len(states))
        identity = np.eye(len(self.equations), size)
        with np.errstate(all="ignore"):
            for k in range(ITERATIONS):
                values, jacobian = self.at(states)
                fastest = np.abs(np.nan_to_num(jacobian * identity)).max(axis=(1, 2))
                shift = (damping * fastest * 0.7**k * (k < 70))[:, None, None] * identity
                scale = (np.maximum(states, 1e-12 * top) * ~held)[:, None, :]
                step = least_squares((jacobian - shift) * scale, values[..., None])[..., 0]
                states = np.clip(states - step * scale[:, 0], states / 20, 1e9 * top)
            # An entry that is next to nothing counts as 0, if that is a root too.
            emptied = np.where(states > 1e-9 * top, states, 0)
            return self._distinct(np.where(self._are_roots(emptied)[:, None], emptied, states))

    def _are_roots(self, states: Array) -> Array:
        values, jacobians = self.at(states)
        sizes = np.nan_to_num(np.abs(jacobians) * states[:, None, :], posinf=0).sum(axis=2)
        return (np.abs(values) <= CONVERGED * sizes).all(axis=1)

    def _distinct(self, states: Array) -> tuple[list[Array], bool]:
        found: list[Array] = []
        are_more = False
        states = states[self._are_roots(states)]
        for state, jacobian in zip(states, self.at(states)[1], strict=True):
            if not any(np.allclose(state, each, ALIKE, 1e-9 * state.max()) for each in found):
                if np.isfinite(jacobian).all() and _is_singular(jacobian):
                    are_more = True
                else:
                    found.append(state)
        return found, are_more


def _is_singular(matrix: Array) -> bool:
    for axis in (0, 1, 0, 1):
        matrix = matrix / np.abs(matrix).max(axis=axis, keepdims=True, initial=1e-300)
    return bool(np.linalg.svd(matrix, compute_uv=False)[-1] < SINGULAR)
