"""Published methods, by name."""

import math
import re
import tomllib
from dataclasses import replace
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any, cast

from symseir.errors import InputError, located
from symseir.expressions.numbers import exact
from symseir.methods.files.readers import from_mapping
from symseir.methods.linearly_implicit import (
    LinearlyImplicit,
    linearly_implicit_methods,
    patankar_member,
)
from symseir.methods.multistep.method import Multistep
from symseir.methods.multistep.optimal import optimal_multistep
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.tableau import MAX_STAGES, Tableau, from_butcher, too_many_stages

FAMILIES = {
    "ssprk(s,2)": "any s ≥ 2 (Spiteri and Ruuth 2002)",
    "ssprk(n²,3)": "4, 9, 16, 25, … stages (Ketcheson 2008)",
    "sspms(k,p)": "the multistep method of k steps and order p whose C is largest",
    "ns-METHOD": "the nonstandard form of an SSP method, which is safe at every step size",
    "mprk22(a)": "modified Patankar, order 2, for a ≥ 1/2 (Kopecz and Meister 2018)",
    "mprk43(a,b)": "modified Patankar, order 3 (Kopecz and Meister 2018)",
}


@cache
def entries() -> dict[str, dict[str, Any]]:
    return tomllib.loads(Path(__file__).with_name("catalogue.toml").read_text("utf-8"))


def everything() -> dict[str, RungeKutta]:
    return {key: stored(key) for key in entries()}


def _squeezed(name: str) -> str:
    return re.sub(r"[\s(),_/-]", "", name.casefold())


def find_without_tableau(name: str) -> LinearlyImplicit | Multistep | None:
    if member := re.fullmatch(r"\s*(mprk22|mprk43|sspms)\s*\((.*)\)\s*", name.casefold()):
        with located(name):
            return _by_parameters(member[1], [exact(x.strip()) for x in member[2].split(",")])
    return linearly_implicit_methods().get(_squeezed(name))


def _by_parameters(family: str, values: list[Fraction]) -> LinearlyImplicit | Multistep:
    if family == "sspms" and len(values) == 2 and all(x.denominator == 1 for x in values):
        return optimal_multistep(*map(int, values))
    if (family, len(values)) in (("mprk22", 1), ("mprk43", 2)):
        return patankar_member(*values)
    raise InputError("write it as sspms(4,3), mprk22(2/3) or mprk43(1,1/2), with other numbers")


def find(name: str) -> RungeKutta | None:
    """The method of that name, however it is spaced or capitalised."""
    wanted = _squeezed(name)
    for key, entry in entries().items():
        if wanted in map(_squeezed, [key, *entry.get("aliases", [])]):
            return stored(key)
    member = re.fullmatch(r"ssp(?:rk)?(\d{1,9})(\d)", wanted)
    if not member:
        return None
    stages, order = map(int, member.groups())
    key = f"ssprk{stages}{order}"
    return stored(key) if key in entries() else _member(stages, order)


@cache
def stored(key: str) -> RungeKutta:
    entry = {name: value for name, value in entries()[key].items() if name != "aliases"}
    return RungeKutta(cast(Tableau, from_mapping(entry))).refined()


@cache
def _member(stages: int, order: int) -> RungeKutta:
    if stages > MAX_STAGES:
        raise too_many_stages()
    if order == 2 and stages >= 2:
        a = [[Fraction(1, stages - 1)] * i for i in range(stages)]
        tableau = from_butcher(a, [Fraction(1, stages)] * stages)
    elif order == 3 and stages >= 4 and math.isqrt(stages) ** 2 == stages:
        tableau = _third_order(math.isqrt(stages))
    else:
        raise InputError(
            f"the catalogue has no SSPRK({stages},{order}). It has (s,2) for s ≥ 2, (3,3) "
            "to (9,3), (n²,3), (5,4) and (10,4); give any other method as a file."
        )
    return RungeKutta(replace(tableau, name=f"SSPRK({stages},{order})"))


def _third_order(n: int) -> Tableau:
    """A chain of n² Euler steps, in which one is averaged with an earlier stage."""
    step, averaged, earlier = Fraction(1, n * n - n), n * (n + 1) // 2, (n - 1) * (n - 2) // 2
    rows: list[list[Fraction]] = [[]]
    for i in range(1, n * n + 1):
        row = [*rows[-1], step]
        if i == averaged:
            row = [x if j < earlier else x * Fraction(n - 1, 2 * n - 1) for j, x in enumerate(row)]
        rows.append(row)
    return from_butcher(rows[:-1], rows[-1])
