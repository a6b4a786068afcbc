"""The SSP coefficient C is the largest r at which the canonical form has no negative entry."""

import symseir

for name in ("euler", "ssprk22", "ssprk33", "ssprk104", "rk4", "sspirk23"):
    method = symseir.load_method(name)
    # C is a root of the entry that turns negative first, so it is rational or algebraic.
    print(f"{method.name}: C = {method.ssp_coefficient}, limited by {method.limiting_entry}")

# At r = C the form is optimal: the longest step that is still made of safe Euler steps.
alpha, v = symseir.load_method("ssprk104").shu_osher(6)
print("The last stage of SSPRK(10,4):", v[-1], list(alpha[-1, :]))
