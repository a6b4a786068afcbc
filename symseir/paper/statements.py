"""A claim of the paper as data. Its wording and its obligations are both made from this."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum
from typing import Any

_SPELLINGS = {
    "mu": "μ",
    "sigma": "σ",
    "gamma": "γ",
    "delta": "δ",
    "tau": "τ",
    "Pi": "Π",
    "pi": "π",
    "dt": "Δt",
    "gamma_ij": "γ_{ij}",
    "<=": "≤",
    ">=": "≥",
    "*": "·",
    "-": "−",
}


class At(Enum):
    """Where something is assumed, or claimed. The value is how that is said."""

    ONCE = ""  # it is about constants
    TIMES = " at all times"
    STAGES = " at every stage"
    STEPS = " at whole steps"
    EVEN_STEPS = " at even steps"
    ODD_STEPS = " at odd steps"

    def covers(self, other: "At") -> bool:
        order = [At.ONCE, At.TIMES, At.STAGES, At.STEPS]
        return self is other or (self in order and other not in order[: order.index(self)])


def spelled(formula: str) -> str:
    """
    >>> spelled("tau/C*mu <= 1")
    '$τ/C·μ ≤ 1$'
    """
    return f"${re.sub(r'[<>]=|[*-]|[A-Za-z_0-9]+', lambda m: _SPELLINGS.get(m[0], m[0]), formula)}$"


@dataclass(frozen=True)
class Holds:
    """A relation. With `within`, it is assumed only of the states at which that one holds."""

    relation: str
    at: At = At.ONCE
    within: str = ""

    def __str__(self) -> str:
        place = f" where {spelled(self.within)}" if self.within else self.at.value
        return spelled(self.relation) + place


@dataclass(frozen=True)
class Tends:
    """As a hypothesis it gives its relation, for any ε > 0 and from some time on."""

    quantity: str
    limit: str
    at: At

    @property
    def relation(self) -> str:
        return f"-epsilon <= {self.quantity} - ({self.limit}) <= epsilon"

    def __str__(self) -> str:
        place = "" if self.at is At.TIMES else self.at.value
        return spelled(f"{self.quantity} → {self.limit}") + place


@dataclass(frozen=True)
class Summable:
    """Then all its values within step n are at most w, the nth term of a series that converges."""

    quantity: str
    at: At

    @property
    def relation(self) -> str:
        return f"{self.quantity} <= w"

    def __str__(self) -> str:
        times = "all stage times" if self.at is At.STAGES else "whole steps"
        return f"{spelled(self.quantity)} is summable over {times}"


@dataclass(frozen=True)
class Recruitment:
    """Π is this function of t."""

    formula: str

    def __str__(self) -> str:
        return spelled(f"Pi = {self.formula}")


Part = Holds | Tends | Summable | Recruitment


@dataclass(frozen=True)
class Conclusion:
    """`argue` turns a Goal into an Argument. `provided` are hypotheses for this conclusion alone.

    What is no relation or limit, such as that a solution exists, is given in words. Its argument
    serves those words alone.
    """

    shows: tuple[Holds | Tends, ...] | str
    argue: Callable[[Any], Any]
    provided: tuple[Part, ...] = ()

    def __str__(self) -> str:
        shown = self.shows if isinstance(self.shows, str) else listed(self.shows)
        provided = listed(self.provided).replace("; ", " and ")
        return f"if {provided}, then {shown}" if provided else shown


@dataclass(frozen=True)
class PaperClaim:
    """`refute` looks for a counterexample, and is given the Goal of the first conclusion."""

    id: str
    place: str
    hypotheses: tuple[Part, ...]
    conclusions: tuple[Conclusion, ...]
    refute: Callable[[Any], Any] | None = None

    @property
    def given_text(self) -> str:
        return listed(self.hypotheses) or "the standing assumptions"

    @property
    def claimed_text(self) -> str:
        return "; ".join(map(str, self.conclusions))


def claim_of(
    id: str, hypotheses: tuple[Part, ...], *conclusions: Conclusion, refute: Any = None
) -> PaperClaim:
    """Its place in the paper is read from its id.

    >>> claim_of("theorem3b-limit", ()).place, claim_of("remark2", ()).place
    ('Theorem 3(b)', 'Remark 2')
    """
    kind, number, part = re.split(r"(\d)", id.partition("-")[0])
    place = f"{kind.capitalize()} {number}" + (f"({part})" if part else "")
    return PaperClaim(id, place, hypotheses, conclusions, refute)


def listed(parts: Iterable[Part]) -> str:
    """A place that several share is said once, after the last of them.

    >>> listed([Holds("mu > 0"), Holds("S >= 0", At.STEPS), Holds("E >= 0", At.STEPS)])
    '$μ > 0$; $S ≥ 0$, $E ≥ 0$ at whole steps'
    """
    groups: dict[str, list[str]] = {}
    for part in parts:
        formula, dollar, place = str(part).partition("$ ")
        groups.setdefault(f" {place}" if dollar else "", []).append(formula + dollar.strip())
    return "; ".join(", ".join(formulas) + place for place, formulas in groups.items())


def nonnegative(at: At) -> tuple[Holds, ...]:
    return tuple(Holds(f"{x} >= 0", at) for x in "SEIR")


def within_dt_star(step: str, incidence: str, at: At = At.ONCE) -> tuple[Holds, ...]:
    """step ≤ Δt*, multiplied out so that 1/0 = ∞ needs no special case."""
    others = (Holds(f"{step}*(mu + {rate}) <= 1") for rate in ("sigma", "gamma", "delta"))
    return (*others, Holds(f"{step}*(mu + {incidence}) <= 1", at))


STANDING = (
    *(Holds(f"{rate} >= 0") for rate in ("mu", "sigma", "gamma", "delta")),
    *(Holds(f"{x}_0 >= 0") for x in "SEIRN"),
    Holds("K > 0"),
    Holds("0 <= Pi <= K", At.TIMES),
    Holds("f >= 0", At.TIMES, within="I >= 0"),
)
