"""From a Butcher tableau to the canonical Shu–Osher form, and back."""

import sympy

import symseir

method = symseir.Method([[], [1], ["1/4", "1/4"]], ["1/6", "1/6", "2/3"], name="SSPRK(3,3)")
r = sympy.Symbol("r")

# Every r gives a form u_i = v_i·u + Σ_j α_ij·(u_j + τ/r·F(u_j)) of the same method.
alpha, v = method.shu_osher()
sympy.pprint(alpha)
sympy.pprint(v)

# Solving those equations for the stages gives 𝒦 = (I − α)⁻¹·α/r, in which r cancels.
square = alpha.row_join(sympy.zeros(alpha.rows, 1))
stacked = ((sympy.eye(alpha.rows) - square).inv() * alpha / r).applyfunc(sympy.cancel)
print("Converting back gives the tableau:", stacked == method.A.col_join(method.b))
