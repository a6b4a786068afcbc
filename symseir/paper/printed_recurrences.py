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


def unrolled(alpha: list[list[Any]], z: Any) -> tuple[list[Any], list[Any], list[list[Any]]]:
    """A, B and γ for every stage of an explicit method."""
    a, b, gamma = list[Any](), list[Any](), list[list[Any]]()
    for i, row in enumerate(alpha):
        used = [j for j in range(i) if row[j] != 0]
        v = 1 - sum(row[j] for j in used)
        a.append(next_a(v, sum(row[j] * a[j] for j in used), z))
        b.append(next_b(v, sum(row[j] * b[j] for j in used), z))
        gamma.append(
            [
                next_gamma(row[j], sum(row[k] * gamma[k][j] for k in used if k > j))
                for j in range(len(row))
            ]
        )
    return a, b, gamma
