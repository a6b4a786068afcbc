"""The times at which an expression jumps or kinks, where they can be known in advance."""

from collections.abc import Iterable, Set
from itertools import product

import sympy

from symseir.expressions.nodes import (
    ONE,
    TIME,
    ZERO,
    Absolute,
    Choice,
    Comparison,
    Expr,
    Floor,
    Maximum,
    Minimum,
    Modulo,
    Symbol,
    as_choice,
    nodes_of,
    stair_of,
    symbols_of,
)

MAX_PIECES = 64

Line = tuple[Expr, Expr]  # slope·t + offset, in the parameters


def is_scheduled(node: Expr, parameters: Set[Symbol]) -> bool:
    """Is this a comparison of time whose switching times follow from the parameters?

    A stepper lands on those times and decides the comparison once a step, at its middle.
    """
    return (
        isinstance(node, Comparison)
        and is_of_time(node, parameters)
        and _lines(node.args[0] - node.args[1]) is not None
    )


def is_of_time(expr: Expr, constants: Set[Symbol]) -> bool:
    return symbols_of(expr) - constants == {TIME}


def scheduled_in(exprs: Iterable[Expr], parameters: Set[Symbol]) -> list[Expr]:
    return [node for node in nodes_of(exprs) if is_scheduled(node, parameters)]


def switching_lines(exprs: Iterable[Expr], parameters: Set[Symbol]) -> list[Line]:
    """Lines whose roots include every scheduled jump and kink of `exprs`."""
    found: dict[Line, None] = {}
    for node in nodes_of(exprs):
        if isinstance(node, Minimum | Maximum | Absolute):
            node = as_choice(node).args[0]
        if is_scheduled(node, parameters):
            for slope, offset in _lines(node.args[0] - node.args[1]) or []:
                sign = -1 if slope.could_extract_minus_sign() else 1
                found[sign * slope, sign * offset] = None
    return [line for line in found if line[0] != 0]


def stairs_of_time(exprs: Iterable[Expr], constants: Set[Symbol]) -> list[Expr]:
    """The floors of time alone, with those within a mod."""
    stairs = (stair_of(node) for node in nodes_of(exprs) if isinstance(node, Floor | Modulo))
    return [each for each in dict.fromkeys(stairs) if is_of_time(each, constants)]


def is_periodic(stair: Expr, parameters: Set[Symbol]) -> bool:
    """Does this floor jump at times that follow from the parameters?"""
    return is_of_time(stair, parameters) and _lines(stair.args[0]) is not None


def periods_of(stairs: Iterable[Expr], parameters: Set[Symbol]) -> list[Line]:
    """Lines that are whole numbers wherever a periodic one of these floors jumps."""
    periodic = (each for each in stairs if is_periodic(each, parameters))
    lines = (line for each in periodic for line in _lines(each.args[0]) or [])
    return [line for line in dict.fromkeys(lines) if line[0] != 0]


def _lines(expr: Expr) -> list[Line] | None:
    """The lines that a piecewise linear function of time is made of, or None."""
    if TIME not in symbols_of(expr):
        return [(ZERO, expr)]
    if expr == TIME:
        return [(ONE, ZERO)]
    if isinstance(expr, Minimum | Maximum | Absolute):
        expr = as_choice(expr)
    if isinstance(expr, Comparison):
        switches = _lines(expr.args[0] - expr.args[1])
        return None if switches is None else [(ZERO, ZERO), (ZERO, ONE)]
    if not (expr.is_Add or expr.is_Mul or isinstance(expr, Choice)):
        return None
    parts = [lines for lines in map(_lines, expr.args) if lines is not None]
    if len(parts) < len(expr.args) or sympy.prod(map(len, parts)) > MAX_PIECES:
        return None
    if isinstance(expr, Choice):
        return parts[1] + parts[2]
    lines = []
    for chosen in product(*parts):
        slope, offset = chosen[0]
        for other_slope, other_offset in chosen[1:]:
            if expr.is_Add:
                slope, offset = slope + other_slope, offset + other_offset
            elif slope != 0 and other_slope != 0:
                return None
            else:
                slope, offset = slope * other_offset + offset * other_slope, offset * other_offset
        lines.append((slope, offset))
    return lines
