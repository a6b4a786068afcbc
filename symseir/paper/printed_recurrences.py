"""The recurrences as Lemmas 1 and 3 print them: what is claimed, and what `verify` decides.

They serve numbers, polynomials and symbols alike. Each sum is over j < i.
"""

from typing import Any


def next_a(v: Any, sum_alpha_a: Any, z: Any) -> Any:
    return v + (1 - z) * sum_alpha_a


def next_b(v: Any, sum_alpha_b: Any, z: Any) -> Any:
    return 1 - v + (1 - z) * sum_alpha_b


def next_gamma(alpha_ij: Any, sum_alpha_gamma: Any) -> Any:
    return alpha_ij + sum_alpha_gamma
