"""Run time: the peak of a compartment between two steps."""

from symseir.codegen.targets.shared.provided import _Given

_PROBE = 2.0**-10  # of a step. An Euler step so short gives the slope, and overdraws nothing
_HIGHER = 1 + 1e-12  # than the peak so far, by more than rounding


def _may_peak(peak: _Given, last: _Given, fall: _Given) -> _Given:
    """Near its top a curve lies below its tangent at the end. `fall` is that slope times dt."""
    return (fall < 0) & (last - fall > peak * _HIGHER)


def _top(first: _Given, rise: _Given, last: _Given, fall: _Given) -> tuple[_Given, _Given]:
    """The share of a step at which Hermite's cubic is highest, and its value. rise > 0 > fall."""
    gain, ratio = (last - first) / rise, fall / rise
    square, cube = 3 * gain - 2 - ratio, 1 + ratio - 2 * gain
    share = 1 / (abs(square * square - 3 * cube) ** 0.5 - square)
    return share, first + rise * share * (1 + share * (square + share * cube))
