"""From one coefficient to a checked stepper, through the library's own pipeline.

Change `a`, and run this again: python derivations/new_method.py. It writes to ./steppers.
"""

from fractions import Fraction
from runpy import run_path

import symseir

# Every explicit method with two stages and order 2 has this form. a = 1 is Heun's, with C = 1.
a = Fraction(3, 4)
method = symseir.Method([[], [a]], [1 - 1 / (2 * a), 1 / (2 * a)], name="two stage")

# 1. The order, and the SSP coefficient C. At r = C the Shu–Osher form has no negative entry.
C = method.ssp_coefficient
print(f"order {method.order}, C = {C}")
alpha, v = method.shu_osher(C.value)
print(f"α = {alpha.tolist()}, v = {list(v)}")

# 2. The theorem: forward Euler is safe up to Δt*, and so this method is up to C·Δt*.
bound = symseir.bound("seir", method)
print(f"Δt* = {bound.formula} = {bound.dt_star}, and the largest proved step is {bound.max_step}")

# 3. The code. It is written only if it agrees with the tableau to 45 digits.
generation = symseir.generate("seir", method, out="steppers")
print(f"seir/two_stage.py: {generation.checks['seir/two_stage.py']}")

# 4. A run with the file that was written. For a ≤ 1/2, C is 0 and no step is proved.
stepper = run_path("steppers/seir/two_stage.py")
times, states = stepper["solve"](100, stepper["MAX_DT"] or 1)
print(f"after {len(times) - 1} steps, the lowest value was {min(map(min, states)):.3g}")
