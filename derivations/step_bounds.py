"""From the paper's equations to its bound on the step (Theorem 2 and Remark 2)."""

import sympy

import symseir

S, E, I, R, N, t, h, B = sympy.symbols("S E I R N t h B")
mu, sigma, gamma, delta = sympy.symbols("mu sigma gamma delta")
f, Pi = sympy.Function("f"), sympy.Function("Pi")
equations = {
    S: Pi(t) - mu * S - f(I) * S,
    E: f(I) * S - (mu + sigma) * E,
    I: sigma * E - (mu + gamma) * I + delta * R,
    R: gamma * I - (mu + delta) * R,
}

# The total obeys N' = Π − μN. With Π ≤ K, an Euler step of h ≤ 1/μ so keeps N ≤ M = max(N⁰, K/μ).
total_slope = sympy.expand(sum(equations.values()).xreplace({R: N - S - E - I}))
print("N' =", total_slope)
assert total_slope == Pi(t) - mu * N

# Each equation is x' = inflow − rate·x. An Euler step gives (1 − h·rate)·x + h·inflow, which is not
# negative as long as h·rate ≤ 1.
exit_rates = {}
for x, slope in equations.items():
    inflow = slope.xreplace({x: 0})
    exit_rates[x] = sympy.expand((inflow - slope) / x)
    assert sympy.expand(x + h * slope - (1 - h * exit_rates[x]) * x - h * inflow) == 0
print("exit rates:", exit_rates)

# I stays in [0, M], so f(I) is at most B, its supremum there. That gives a step known in advance.
steps = [1 / rate.xreplace({f(I): B}) for rate in exit_rates.values()]
print("Δt* =", sympy.Min(*steps))

# The paper's f(x) = ν·x·exp(−ηx) is at most ν·M, and M ≤ 2 because Π ≤ κ·(1 + 1) and κ = μ.
# Even with B that large, it is E that sets the step.
numbers = {mu: "0.05", sigma: "0.25", gamma: "0.1867", delta: "0.011", B: "0.023"}
dt_star = min(step.xreplace({x: sympy.Rational(v) for x, v in numbers.items()}) for step in steps)
print("With the paper's numbers, Δt* =", dt_star)

# The library agrees: on the formula, with f and Π abstract, and on the number that it proves.
abstract = symseir.Model(
    initial={S: "0.7", E: "0.1", I: "0.2", R: 0},
    parameters=dict.fromkeys([mu, sigma, gamma, delta]),
    equations=equations,
)
assert set(symseir.bound(abstract).formula.args) == set(steps)
assert symseir.bound("seir").dt_star.exact == str(dt_star)
