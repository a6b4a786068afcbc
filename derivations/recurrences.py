"""Lemmas 1–3: how the total, with N' = Π − μN, passes through the stages of SSPRK(10,4)."""

import sympy

import symseir

method = symseir.load_method("ssprk104")
m, C = method.stages, 6
K = method.A.col_join(method.b).row_join(sympy.zeros(m + 1, 1))
alpha = C * K * (sympy.eye(m + 1) + C * K).inv()
v = [1 - sum(alpha[i, :]) for i in range(m + 1)]

# Take one step in Shu–Osher form. Each Euler step has length g = τ/C, and z = g·μ.
N, g, z = sympy.symbols("N g z")
Pi = sympy.symbols(f"Pi_1:{m + 1}")
totals: list[sympy.Expr] = []
for i in range(m + 1):
    steps = sum(alpha[i, j] * (totals[j] + g * Pi[j] - z * totals[j]) for j in range(i))
    totals.append(sympy.expand(v[i] * N + steps))

# Each stage is linear in N and the Π_j. Lemma 1 has one bound for all Π_j; Lemma 3 has μ = 0.
A = [total.coeff(N) for total in totals]
B = [sum(total.coeff(g).coeff(p) for p in Pi) for total in totals]
gamma = sympy.Matrix([[total.coeff(g).coeff(p).coeff(z, 0) for p in Pi] for total in totals])
print("A_3 =", A[2], " B_3 =", B[2])

# They obey the recurrences that the paper states, and Lemma 2.
for i in range(m + 1):
    earlier_A, earlier_B = (sum(alpha[i, j] * x[j] for j in range(i)) for x in (A, B))
    assert sympy.expand(v[i] + (1 - z) * earlier_A) == A[i]
    assert sympy.expand(1 - v[i] + (1 - z) * earlier_B) == B[i]
    assert sympy.expand(z * B[i]) == 1 - A[i]
assert gamma == alpha[:, :m] + alpha * gamma

# The paper's range 0 ≤ B_i ≤ 1 fails at its own τ = 20 and μ = 0.05, where z = 1/6.
print("There B_3 =", B[2].xreplace({z: sympy.Rational(1, 6)}))

# The library agrees.
found = symseir.recurrences(method)
assert (list(found.A), list(found.B), found.gamma) == (A, B, gamma)
