"""Stiff models that several benchmarks use."""

import symseir

ROBERTSON = symseir.Model(
    initial={"A": 1, "B": 0, "C": 0},
    parameters={"k": 0.04},
    flows={"A -> B": "k*A", "B -> C": "3e7*B^2", "B -> A": "1e4*B*C"},
    t_end=100_000,
)
TMDD = symseir.Model(
    initial={"L": 1000, "Lt": 0, "R": 10, "RL": 0},
    flows={
        "L ->": "0.05*L",
        "L -> Lt": "0.3*L",
        "Lt -> L": "0.3*Lt",
        "L + R -> RL": "50*L*R",
        "RL -> L + R": "RL",
        "RL ->": "0.1*RL",
        "-> R": "10",
        "R ->": "R",
    },
    t_end=100,
)
HIV = symseir.Model(
    initial={"T": 1e6, "I": 0, "V": 1e-3},
    parameters={"k": 2.4e-8},
    definitions={"left": "piecewise(1, t < 200, 0.1)"},
    equations={"T": "1e4 - 0.01*T - left*k*V*T", "I": "left*k*V*T - I", "V": "2000*I - 23*V"},
    t_end=1000,
)
