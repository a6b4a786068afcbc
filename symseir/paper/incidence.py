"""The paper's conditions (C1)–(C4), for anyone's incidence."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy

from symseir.base.errors import InputError, located
from symseir.base.expressions import TIME, Expr, symbols_of
from symseir.base.grammar import NAME, normal_text
from symseir.models.model import Model
from symseir.proof.domain import System
from symseir.proof.incidence import Incidence
from symseir.proof.region import Region
from symseir.proof.verdicts import Decision


@dataclass(frozen=True)
class IncidenceCheck:
    """An obligation: this function of x meets all four conditions."""

    function: Expr


def check_incidence(
    f: Any, parameters: Mapping[str, Any] | None = None, *, ranges: Mapping[str, Any] | None = None
) -> dict[str, Decision]:
    """Decide, on x ≥ 0: (C1) f ≥ 0, (C2) f(0) = 0, (C3) |f| ≤ α·x, (C4) f is locally Lipschitz.

    `f` is text or a SymPy expression in x, or in I.

    >>> [str(d.verdict) for d in check_incidence("a*sqrt(x)", {"a": 2}).values()]
    ['proved', 'proved', 'refuted', 'refuted']
    """
    names = set(re.findall(NAME, normal_text(str(f)))) - set(map(str, parameters or {}))
    variable = "I" if "I" in names and "x" not in names else "x"
    with located("the incidence"):
        model = Model(
            initial={variable: 1}, parameters=parameters, ranges=ranges, equations={variable: f}
        )
        model._require_numbers()
        if TIME in symbols_of(model._equations[sympy.Symbol(variable)]):
            raise InputError("it must not depend on t")
    system = System(
        model._equations,
        model._start_box(),
        model._parameter_box(),
        {},
        model.t_end,
        denominators=model._denominators,
    )
    function = Incidence(Region(system))
    return {
        "C1": function.nonnegative(),
        "C2": function.zero_at_zero(),
        "C3": function.linearly_bounded(),
        "C4": function.lipschitz(),
    }
