"""An age-structured SEIR of any size, in which only neighbouring groups meet."""

import sympy

import symseir


def age_structured(groups: int = 3, band: int = 1) -> symseir.Model:
    """Each group meets those at most `band` groups away, and the nearer ones more often."""
    S, E, I, R, N = (sympy.symbols(f"{letter}_1:{groups + 1}") for letter in "SEIRN")
    beta, sigma, gamma = sympy.symbols("beta sigma gamma")
    initial, definitions, flows = {}, {}, {}
    for i in range(groups):
        neighbours = range(max(i - band, 0), min(i + band + 1, groups))
        force = beta * sum(I[j] / N[j] / (1 + abs(i - j)) for j in neighbours)
        initial |= {S[i]: 10_000, E[i]: 0, I[i]: 10 if i == 0 else 0, R[i]: 0}
        definitions[N[i]] = S[i] + E[i] + I[i] + R[i]
        flows |= {
            (S[i], E[i]): force * S[i],
            (E[i], I[i]): sigma * E[i],
            (I[i], R[i]): gamma * I[i],
        }
    return symseir.Model(
        name="age_structured",
        description=f"SEIR in {groups} age groups",
        t_end=200,
        methods=["ssprk33"],
        initial=initial,
        parameters={beta: "0.2", sigma: "1/4", gamma: "1/7"},
        definitions=definitions,
        flows=flows,
    )
