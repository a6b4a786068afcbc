"""From the paper's equations to its bound on the step."""

import sympy

import symseir

S, E, I, R, t, mu, sigma, gamma, delta = sympy.symbols("S E I R t mu sigma gamma delta")
f, Pi = sympy.Function("f"), sympy.Function("Pi")

# With f, Π and the rates left abstract, the bound is a formula.
abstract = symseir.Model(
    initial={S: "0.7", E: "0.1", I: "0.2", R: 0},
    parameters=dict.fromkeys([mu, sigma, gamma, delta]),
    equations={
        S: Pi(t) - mu * S - f(I) * S,
        E: f(I) * S - (mu + sigma) * E,
        I: sigma * E - (mu + gamma) * I + delta * R,
        R: gamma * I - (mu + delta) * R,
    },
)
bound = symseir.bound(abstract)
print("N' =", sympy.collect(sympy.expand(sum(abstract.equations.values())), mu))
print("exit rates:", bound.exit_rates)
print("Δt* =", bound.formula, "where", bound.symbols)

# With numbers, the suprema are enclosed rigorously and the bound is proved.
for method in ("euler", "ssprk104"):
    bound = symseir.bound("seir", method)
    print(
        f"{bound.method.name}: {bound.step_bound.verdict} up to {bound.max_step} on {bound.region}"
    )
