"""Signs of polynomials in real variables: the rule of inequalities.py, with no atoms to bound."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

from symseir.kernel.intervals import to_fmpq
from symseir.kernel.verdicts import require

Polynomial: TypeAlias = Any  # flint's fmpq_mpoly


@dataclass(frozen=True)
class Fact:
    """A polynomial that is ≥ 0, > 0 or = 0."""

    polynomial: Polynomial
    sign: str


@dataclass(frozen=True)
class Summand:
    """weight · (a product of hypotheses) · factor².

    Where a hypothesis is an equation the product is 0, and the factor is not squared.
    """

    weight: Fraction
    hypotheses: tuple[int, ...]
    factor: Polynomial = 1


@dataclass(frozen=True)
class Identity:
    """goal · (a product of the strict hypotheses in `scale`) = Σ summands."""

    summands: tuple[Summand, ...]
    scale: tuple[int, ...] = ()


@dataclass(frozen=True)
class CaseSplit:
    """One proof with the further hypothesis polynomial ≥ 0, and one with −polynomial ≥ 0."""

    polynomial: Polynomial
    above: "SignProof"
    below: "SignProof"


SignProof: TypeAlias = Identity | CaseSplit


def check_sign(given: Sequence[Fact], goal: Polynomial, is_strict: bool, proof: SignProof) -> None:
    """Raises Rejected unless goal ≥ 0, or > 0, follows. Every summand is ≥ 0, and the scale > 0."""
    if isinstance(proof, CaseSplit):
        check_sign([*given, Fact(proof.polynomial, ">=")], goal, is_strict, proof.above)
        check_sign([*given, Fact(-proof.polynomial, ">=")], goal, is_strict, proof.below)
        return
    require(all(given[k].sign == ">" for k in proof.scale), "the scale may be zero")
    rest = goal * math.prod(given[k].polynomial for k in proof.scale)
    is_positive = False
    for summand in proof.summands:
        used = [given[k] for k in summand.hypotheses]
        term = to_fmpq(summand.weight) * math.prod(f.polynomial for f in used) * summand.factor
        if all(fact.sign != "==" for fact in used):
            require(summand.weight >= 0, "a summand has the wrong sign")
            are_strict = all(fact.sign == ">" for fact in used)
            is_positive |= are_strict and summand.weight > 0 and summand.factor == 1
            term *= summand.factor
        rest -= term
    require(rest == 0, "the summands do not add up to the goal")
    require(is_positive or not is_strict, "no summand is strictly positive")
