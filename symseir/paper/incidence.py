"""The paper's conditions (C1)–(C4), for anyone's incidence."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy

from symseir.errors import InputError, located
from symseir.expressions.nodes import TIME, Expr, symbols_of
from symseir.expressions.spelling import NAME, normal_text
from symseir.kernel.verdicts import Decision
from symseir.models.reader.builder import build_system
from symseir.models.source import Source
from symseir.search.incidence import Incidence


@dataclass(frozen=True)
class IncidenceCheck:
    """An obligation: this function of x meets all four conditions."""

    function: Expr


def decide_incidence(
    f: Any, parameters: Mapping[str, Any] | None = None, ranges: Mapping[str, Any] | None = None
) -> dict[str, Decision]:
    """`f` is text or a SymPy expression in x, or in I."""
    names = set(re.findall(NAME, normal_text(str(f)))) - set(map(str, parameters or {}))
    variable = "I" if "I" in names and "x" not in names else "x"
    with located("the incidence"):
        sections: dict[str, Any] = {"initial": {variable: 1}, "equations": {variable: f}}
        system = build_system(Source.of(sections | {"parameters": parameters, "ranges": ranges}))
        system.require_numbers()
        if TIME in symbols_of(system.equations[sympy.Symbol(variable)]):
            raise InputError("it must not depend on t")
    function = Incidence(system)
    return {
        "C1": function.nonnegative(),
        "C2": function.zero_at_zero(),
        "C3": function.linearly_bounded(),
        "C4": function.lipschitz(),
    }
