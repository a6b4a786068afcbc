"""From a Butcher tableau to the canonical Shu–Osher form, for SSPRK(3,3)."""

import sympy
from sympy import Matrix, Rational

import symseir

A = Matrix([[0, 0, 0], [1, 0, 0], [Rational(1, 4), Rational(1, 4), 0]])
b = Matrix([[Rational(1, 6), Rational(1, 6), Rational(2, 3)]])
m = A.rows

# Stack the m stages and the result into U. The method is then  U = e·u + τ·𝒦·F(U).
K = A.col_join(b).row_join(sympy.zeros(m + 1, 1))
I, e = sympy.eye(m + 1), sympy.ones(m + 1, 1)

# Add r·𝒦·U to both sides, for any r > 0, and solve for the U on the left:
#     (I + r𝒦)·U = e·u + r𝒦·(U + (τ/r)·F(U))
#              U = v·u + α·(U + (τ/r)·F(U))
r = sympy.Symbol("r")
alpha = (r * K * (I + r * K).inv()).applyfunc(sympy.factor)
v = ((I + r * K).inv() * e).applyfunc(sympy.factor)
print("α(r) and v(r):")
sympy.pprint(alpha.row_join(v))

# Each row of weights sums to 1, so each stage is an average of u and of Euler steps of τ/r.
assert (v + alpha * e).expand() == e

# It is the same method whatever r is: take one step in each form, with F left abstract.
u, tau, F = sympy.Symbol("u"), sympy.Symbol("tau"), sympy.Function("F")
butcher: list[sympy.Expr] = []
shu_osher: list[sympy.Expr] = []
for i in range(m + 1):
    slopes = sum(K[i, j] * F(butcher[j]) for j in range(i))
    butcher.append(sympy.expand(u + tau * slopes))
    steps = sum(alpha[i, j] * (shu_osher[j] + tau / r * F(shu_osher[j])) for j in range(i))
    shu_osher.append(sympy.expand(v[i] * u + steps))
assert shu_osher == butcher

# The library agrees. It leaves out the last column of α, which is 0.
library_alpha, library_v = symseir.Method(A, b).shu_osher()
assert (library_alpha - alpha[:, :m]).expand().is_zero_matrix
assert (library_v - v).expand().is_zero_matrix
