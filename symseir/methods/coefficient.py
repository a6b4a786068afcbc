"""The SSP coefficient: where the canonical Shu–Osher form stops being convex."""

from collections.abc import Mapping
from fractions import Fraction
from functools import partial
from typing import Any, TypeVar

from flint import fmpq_poly

from symseir.errors import GuaranteeError
from symseir.expressions.enclosure import Encloser
from symseir.expressions.roots import Root, first_negative, is_below
from symseir.kernel.intervals import to_fmpq

Name = TypeVar("Name")

KRAAIJEVANGER = "Kraaijevanger's theorem that the admissible r form an interval"


def first_to_turn_negative(entries: Mapping[Name, Any]) -> tuple[Root, Name] | None:
    """The largest r up to which all these SymPy polynomials are ≥ 0, and one that then is not.

    Coefficients are rational or algebraic. None means that all stay ≥ 0 for every r ≥ 0.
    """
    best: tuple[Root, Name] | None = None
    distinct: dict[Any, Name] = {}
    for name, poly in entries.items():
        distinct.setdefault(poly, name)
    for poly, name in sorted(distinct.items(), key=lambda item: item[0].degree()):
        rational = poly.domain.is_QQ
        # Every root of a polynomial is a root of its norm, which has rational coefficients.
        norm = poly if rational or poly.is_zero else poly.norm()
        found = first_negative(
            fmpq_poly([to_fmpq(c) for c in reversed(norm.rep.to_list())]),
            best[0].hi if best else None,
            None if rational else partial(_algebraic_sign, poly),
        )
        if found and (best is None or is_below(found[0], best[0])):
            best = found[0].narrowed(8), name
            if not best[0].hi:
                break
    return best


def _algebraic_sign(poly: Any, x: Fraction) -> int:
    value = Encloser({})(poly.eval(x))
    if value.lo <= 0 <= value.hi:
        raise GuaranteeError("the sign of an algebraic number is undecided at 192 bits")
    return 1 if value.lo > 0 else -1
