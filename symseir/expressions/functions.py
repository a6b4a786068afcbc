"""The smooth functions of the formula language, with all that is known of each outside the kernel.

The grammar, the evaluators, the printers and the Python run times read this table. A function's
derivative is the `fdiff` of its node. The kernel and the C run time have their own lists.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy
from sympy.codegen.cfunctions import expm1, log1p

from symseir.expressions.nodes import ZERO, Above, Absolute, Choice, Expr, Unexamined, lgamma, tanh


@dataclass(frozen=True)
class Function:
    """Its name is that of its node. `math`, NumPy, mpmath and LaTeX use it too, unless told here.

    Unless the run times have a method of that name, they take it to rise, or else to be convex
    with its least value at `least_at`.
    """

    node: type
    in_sympy: type | None = None  # if the node is a class of our own
    in_numpy: str = ""
    in_mpmath: str = ""
    in_latex: str = ""
    is_of_positives: bool = False  # it is defined only above 0
    is_bounded: bool = False  # its values and slopes are about 1 at most
    saturates: bool = False  # far out, a Taylor series would not see that it is about to change
    least_at: float | None = None
    halves: tuple[int, int] | None = None  # it is (a·e^x + b·e^−x)/2, and so may overflow
    log_slope: Callable[[Expr], Expr] | None = None  # of a ramp, which a step must not pass over
    change: Callable[[Expr, Expr], Expr] | None = None  # f(u + d) − f(u), without cancellation

    @property
    def name(self) -> str:
        return self.node.__name__

    def in_exponentials(self, x: Expr) -> Expr:
        a, b = self.halves or (0, 0)
        return (a * sympy.exp(x) + b * sympy.exp(-x)) / 2


class sinh(Unexamined, sympy.sinh):  # type: ignore[misc]
    def fdiff(self, argindex: int = 1) -> Expr:
        return cosh(self.args[0])


class cosh(Unexamined, sympy.cosh):  # type: ignore[misc]
    def fdiff(self, argindex: int = 1) -> Expr:
        return sinh(self.args[0])


def _as_a_product(slope: Callable[[Expr], Expr], sine: type) -> Callable[[Expr, Expr], Expr]:
    return lambda u, d: 2 * slope(u + d / 2) * sine(d / 2)


def _change_of_atan(u: Expr, d: Expr) -> Expr:
    below, plain = 1 + u * (u + d), sympy.atan(u + d) - sympy.atan(u)
    return Choice(Above(below, ZERO), sympy.atan(d / below), plain)


_TABLE = (
    Function(
        sympy.exp, saturates=True, change=lambda u, d: sympy.exp(u) * expm1(d, evaluate=False)
    ),
    Function(
        sympy.log,
        in_mpmath="ln",
        is_of_positives=True,
        change=lambda u, d: log1p(d / u, evaluate=False),
    ),
    Function(sympy.sin, is_bounded=True, change=_as_a_product(sympy.cos, sympy.sin)),
    Function(sympy.cos, is_bounded=True, change=_as_a_product(lambda x: -sympy.sin(x), sympy.sin)),
    Function(sinh, sympy.sinh, halves=(1, -1), change=_as_a_product(cosh, sinh)),
    Function(cosh, sympy.cosh, halves=(1, 1), least_at=0, change=_as_a_product(sinh, sinh)),
    Function(
        tanh,
        sympy.tanh,
        is_bounded=True,
        saturates=True,
        log_slope=lambda x: -2 * Absolute(x),
        change=lambda u, d: tanh(d) * (1 - tanh(u) * tanh(u + d)),
    ),
    Function(
        sympy.atan,
        in_numpy="np.arctan",
        in_latex=r"\arctan",
        is_bounded=True,
        log_slope=lambda x: -sympy.log(1 + x**2),
        change=_change_of_atan,
    ),
    Function(
        sympy.erf,
        in_numpy="_erf",
        in_latex=r"\mathrm{erf}",
        is_bounded=True,
        saturates=True,
        log_slope=lambda x: -(x**2),
    ),
    Function(
        lgamma,
        sympy.loggamma,
        in_numpy="_lgamma",
        in_mpmath="loggamma",
        in_latex=r"\mathrm{lgamma}",
        is_of_positives=True,
    ),
)
BY_NAME = {each.name: each for each in _TABLE}
BY_NODE = {each.node: each for each in _TABLE}
SMOOTH_FUNCTIONS: tuple[Any, ...] = tuple(BY_NODE)
# What a Python run time is told of each: where it is least, and its exponentials.
SHAPES = {
    each.name: (each.least_at, each.halves)
    for each in _TABLE
    if each.halves or each.least_at is not None
}
