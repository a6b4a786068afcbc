"""The SSP coefficient C: the largest r at which the canonical form has no negative entry."""

import sympy

import symseir

r = sympy.Symbol("r")


def canonical_entries(A: sympy.Matrix, b: sympy.Matrix) -> set[sympy.Poly]:
    """Those of α = r𝒦(I + r𝒦)⁻¹ and v = (I + r𝒦)⁻¹e, for an explicit method."""
    size = A.rows + 1
    K = A.col_join(b).row_join(sympy.zeros(size, 1))
    # 𝒦 is strictly lower triangular, so the geometric series of the inverse ends.
    inverse = sum(((-r) ** k * K**k for k in range(1, size)), sympy.eye(size))
    alpha, v = r * K * inverse, inverse * sympy.ones(size, 1)
    return {sympy.Poly(entry, r) for entry in (*alpha, *v)}


def first_turn_to_negative(entry: sympy.Poly) -> sympy.Expr:
    """A polynomial keeps its sign between two roots, so one point settles each stretch."""
    roots = [] if entry.is_ground else entry.real_roots()
    ends = sorted({sympy.S.Zero, *(root for root in roots if root > 0)})
    for end, following in zip(ends, [*ends[1:], ends[-1] + 2], strict=True):
        if entry.as_expr((end + following) / 2) < 0:
            return end
    return sympy.oo


# Kraaijevanger showed that the r with no negative entry form an interval [0, C]. So C is where the
# first entry turns negative. Only the tableaus come from the library here.
coefficients = {}
for name in ("euler", "ssprk22", "ssprk33", "ssprk104", "ralston2", "rk4"):
    method = symseir.load_method(name)
    coefficients[name] = min(map(first_turn_to_negative, canonical_entries(method.A, method.b)))
    print(f"{method.name}: C = {coefficients[name]}")

# The library agrees.
for name, C in coefficients.items():
    assert symseir.load_method(name).ssp_coefficient.exact == str(C)
