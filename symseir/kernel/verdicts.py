"""What the kernel answers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any


class Verdict(Enum):
    """Proved, refuted or undecided. It is not a boolean: "not proved" does not mean "false"."""

    PROVED = "proved"
    REFUTED = "refuted"
    UNDECIDED = "undecided"

    def __bool__(self) -> bool:
        raise TypeError("compare with Verdict.PROVED; a verdict may be undecided")

    def __str__(self) -> str:
        return self.value


class Rejected(Exception):
    """A certificate does not show what it was offered for."""


def require(condition: bool, complaint: str) -> None:
    if not condition:
        raise Rejected(complaint)


@dataclass(frozen=True)
class Decision:
    """A verdict with its reason, its witness if refuted, and the theorems that it leans on."""

    verdict: Verdict
    reason: str
    witness: Mapping[str, Any] | None = None
    rests_on: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.verdict)

    def __str__(self) -> str:
        return f"{self.verdict}: {self.reason}"


def undecided(reason: str) -> Decision:
    return Decision(Verdict.UNDECIDED, reason)


def all_of(parts: Iterable[Decision], reason: str, rests_on: tuple[str, ...] = ()) -> Decision:
    """Proved when every part is. A failed part leaves the whole undecided, not refuted."""
    parts = list(parts)
    for part in parts:
        if part.verdict is not Verdict.PROVED:
            return undecided(
                part.reason if part.verdict is Verdict.UNDECIDED else f"a part is {part}"
            )
    if not parts:
        return undecided("there is nothing to check")
    inherited = (theorem for part in parts for theorem in part.rests_on)
    return Decision(Verdict.PROVED, reason, None, tuple(dict.fromkeys((*rests_on, *inherited))))


def refuted_by(facts: Iterable[Decision], reason: str, witness: Mapping[str, Any]) -> Decision:
    """Refuted when every fact about the counterexample has been proved."""
    whole = all_of(facts, reason)
    if whole.verdict is not Verdict.PROVED:
        return undecided(f"the counterexample was not confirmed: {whole.reason}")
    return Decision(Verdict.REFUTED, reason, witness, whole.rests_on)


def confirmed(replay: Decision) -> Decision:
    """That a counterexample is one. It is a fact among those from which a refutation follows."""
    if replay.verdict is Verdict.REFUTED:
        return Decision(Verdict.PROVED, "the counterexample was replayed")
    return undecided(replay.reason)
