"""Run time: the derivative of lgamma, which `math` lacks."""

from symseir.codegen.targets.shared.provided import _Given
from symseir.codegen.targets.shared.rounding import _EPSILON

_STIRLING = ((1, 12), (-1, 120), (1, 252), (-1, 240), (1, 132), (-691, 32760), (1, 12))
_LARGE = _EPSILON ** (-1 / 16)  # from here on, the next term is below the rounding


def _digamma(x: _Given, math: _Given) -> _Given:
    """ψ(x) = ψ(x + 1) − 1/x carries it up to where Stirling's series serves."""
    if not x > -_LARGE:
        raise ValueError("math domain error")
    total = 0
    while x < _LARGE:
        total, x = total - 1 / x, x + 1
    terms = (top / (bottom * x ** (2 * k)) for k, (top, bottom) in enumerate(_STIRLING, start=1))
    return total + math.log(x) - 1 / (2 * x) - sum(terms)
