"""Run time: where a function passes 0."""

from symseir.codegen.targets.shared.provided import _OfTime, _Point


def _bracket(function: _OfTime, before: _Point, after: _Point, width: float) -> tuple[float, float]:
    """From a point with a value ≥ 0 and a later one below 0, two such times within `width`.

    This is the Illinois rule, with a bisection whenever three of its steps have not halved the gap.
    """
    (a, fa), (b, fb) = before, after
    last_side, earlier = 0, [2 * (b - a)] * 3
    while b - a > width:
        x = (a + b) / 2 if 2 * (b - a) > earlier[-3] else a + (b - a) * fa / (fa - fb)
        x = min(max(x, a + width / 2), b - width / 2)
        earlier.append(b - a)
        value = function(x)
        if value >= 0:
            a, fa, fb, last_side = x, value, fb / 2 if last_side > 0 and fb / 2 else fb, 1
        else:
            b, fb, fa, last_side = x, value, fa / 2 if last_side < 0 else fa, -1
    return a, b
