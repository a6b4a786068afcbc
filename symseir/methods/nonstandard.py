"""The nonstandard form of an SSP method, which is safe at every step size."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Self

from symseir.errors import InputError
from symseir.frozen import Value
from symseir.kernel.intervals import INF, Extended
from symseir.methods.multistep.method import Multistep
from symseir.methods.runge_kutta import RungeKutta, slug_of

NOTICEABLE = 0.01
SAFE_BUT_NOT_ACCURATE = (
    "A long step is safe, but it is not accurate: however long it is, it moves the state no "
    "further than a step of C·Δt* would."
)


@dataclass(frozen=True)
class Nonstandard(Value):
    """A step of h is one of φ(h) = τ*·h/(τ*^p + h^p)^(1/p) by the `base`, with τ* = C·Δt*.

    φ(h) < τ* keeps the theorem, and φ(h) = h + O(h^(p+1)) keeps the order p.
    """

    name: str
    base: RungeKutta | Multistep
    limit: Extended = Fraction(0)  # τ*, once a model has given it

    @property
    def order(self) -> int:
        return self.base.order

    @property
    def stages(self) -> int:
        return self.base.stages

    @property
    def slug(self) -> str:
        return slug_of(self.name)

    def named(self, name: str) -> Self:
        return replace(self, name=name)

    def to_json(self) -> dict[str, Any]:
        step = f"tau*h/(tau^{self.order} + h^{self.order})^(1/{self.order})"
        return self.base.to_json() | {"name": self.name, "nonstandard_step": step}


def nonstandard_form(base: Any) -> Nonstandard:
    if not isinstance(base, RungeKutta | Multistep) or not base.explicit:
        raise InputError(f"ns- needs an explicit SSP method, and {base.name} is none")
    if not base.ssp_coefficient.value:
        raise InputError(f"ns- needs an SSP method, and {base.name} has C = 0; choose another")
    return Nonstandard(f"ns-{base.name}", base)


def slowed_down(method: object, dt: float) -> list[str]:
    """A warning, if each step of a run covers much less time than it stands for."""
    if not isinstance(method, Nonstandard) or not 0 < method.limit < INF:
        return []
    less, more = sorted((dt, float(method.limit)))
    phi = less / (1 + (less / more) ** method.order) ** (1 / method.order)
    return [
        f"a step of {dt:.6g} by {method.name} is safe, but not accurate: it moves the state as a "
        f"step of {phi:.6g} would. For accuracy, keep it well below {float(method.limit):.6g}"
    ] * (phi < (1 - NOTICEABLE) * dt)
