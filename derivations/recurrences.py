"""Lemmas 1–3: how the total population passes through the stages of a method."""

import sympy

import symseir

found = symseir.recurrences("ssprk33")

# With z = τμ/C, stage i holds at most A_i·N + (τ/C)·K·B_i.
for i, (a, b) in enumerate(zip(found.A, found.B, strict=True), start=1):
    print(f"A_{i} = {a},  B_{i} = {b}")

# For μ = 0 it holds exactly N + (τ/C)·Σ_j γ_ij·Π_j.
sympy.pprint(found.gamma)

for name, decision in found.lemmas.items():
    print(name, decision.verdict)

# The paper's range 0 ≤ B_i ≤ 1 fails once C·c_i > 1.
print(symseir.verify("ssprk104", ["lemma1-b-range"])["lemma1-b-range"].witness)
