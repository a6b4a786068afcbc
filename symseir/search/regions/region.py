"""A region under construction: faces, each with the law that keeps it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from symseir.kernel.algebra import Monomial, Polynomial, term_of
from symseir.kernel.domains import Domain, Grouped
from symseir.kernel.faces import Law
from symseir.kernel.inequalities import Proof, discharge
from symseir.kernel.intervals import INF, Extended, times
from symseir.kernel.obligations import keeps_faces
from symseir.kernel.setting import Setting
from symseir.kernel.statements import Event, Face
from symseir.kernel.statements import Weights as Pairs
from symseir.kernel.terms import ZERO, Term, add
from symseir.kernel.verdicts import Rejected
from symseir.search.inequalities.prover import Prover, rounded_up

Weights = dict[Term, Fraction]
_ZERO = Fraction(0)


@dataclass(frozen=True)
class ProvedFace:
    """A face with its law. `hint` is how the proof of that law began."""

    face: Face
    law: Law
    hint: Proof = ()


@dataclass(frozen=True)
class Region:
    setting: Setting
    prover: Prover
    proved_faces: tuple[ProvedFace, ...] = ()

    @cached_property
    def faces(self) -> tuple[Face, ...]:
        return tuple(proved.face for proved in self.proved_faces)

    @cached_property
    def domain(self) -> Domain:
        """For what does not depend on time."""
        return self.setting.domain(self.faces)

    def extended(self, proved_faces: Iterable[ProvedFace]) -> "Region":
        return Region(self.setting, self.prover, (*self.proved_faces, *proved_faces))

    def upper(self, term: Term, enough: Extended = -INF, hint: Proof = ()) -> Extended:
        """A bound over the region, over every stage time and over the box of parameters."""
        bound: Extended = -INF
        for domain, own in self.setting.cases(self.faces, term):
            found = self.prover.upper_of(domain, own, max(enough, bound), hint)
            bound = max(bound, found.value)
            if bound == INF:
                break
        return bound

    def groups(self, term: Term) -> Grouped:
        """For any time and any state."""
        polynomial = self.setting.expand(term)
        self.prover.budget.left -= len(polynomial)
        return self.setting.everywhere.grouped(polynomial)

    def most(self, coefficient: Polynomial) -> Extended:
        if coefficient.keys() <= {()}:
            return coefficient.get((), _ZERO)
        return Region(self.setting, self.prover).upper(term_of(coefficient))

    def size(self, monomial: Monomial) -> Extended:
        return self.prover.structure(self.domain).size(monomial)

    def slope_of(self, weights: Mapping[Term, Fraction], rate: Fraction = _ZERO) -> Term:
        return self.setting.slope_of(tuple(weights.items()), rate)

    def prove_face(
        self, weights: Weights, rate: Fraction = _ZERO, hint: Proof = ()
    ) -> ProvedFace | None:
        """The bound that n' ≤ K − rate·n gives, with the least K found. A floor has weights < 0."""
        pairs, setting = tuple(weights.items()), self.setting
        start, is_floor = setting.start_of(pairs).hi, max(weights.values()) < 0
        if isinstance(start, float):
            return None
        source = self.upper(self.slope_of(weights, rate), rate * start if is_floor else _ZERO, hint)
        if isinstance(source, float) or (is_floor and source > 0):
            return None
        law = Law(rate, source if is_floor and rate else max(source, _ZERO), len(self.proved_faces))
        moves = rate < 0 or (law.source > 0 if rate == 0 else is_floor and source == 0)
        gains = self._gains(pairs)
        if gains is None:
            top = None if moves else self._level_kept(pairs, _level(law, start))
            return None if top is None else ProvedFace(Face(pairs, top), law, hint)
        law = replace(law, gains=gains)
        gained = Fraction(law.gained(setting.model.events))
        if moves and rate > 0 and gained:
            return None
        end = law.reach(start, setting.horizon, gained) if moves else _level(law, start) + gained
        if isinstance(end, float):
            return None
        return ProvedFace(Face(pairs, rounded_up(end), moves), law, hint)

    def _gain(self, event: Event, weights: Pairs) -> Extended:
        return max(self.upper(event.change_of(weights), _ZERO), _ZERO) if event.most else _ZERO

    def _gains(self, weights: Pairs) -> tuple[Fraction, ...] | None:
        """The most that each event adds to a total. None means that they may add without end."""
        gains = [(self._gain(event, weights), event.most) for event in self.setting.model.events]
        if any(times(*pair) == INF for pair in gains):
            return None
        return tuple(rounded_up(Fraction(gain)) for gain, _ in gains)

    def _level_kept(self, weights: Pairs, least: Fraction) -> Fraction | None:
        """A top that no event exceeds, as where one tops up only what is low."""
        gains = (self._gain(event, weights) for event in self.setting.model.events)
        higher = least + max((Fraction(gain) for gain in gains if gain != INF), default=0)
        for top in map(
            rounded_up, dict.fromkeys([least, higher, higher + abs(higher), 100 * higher])
        ):
            face = Face(weights, top)
            if top >= least and self.extended([ProvedFace(face, Law(_ZERO, _ZERO, 0))]).carries(
                face
            ):
                return top
        return None

    def carries(self, face: Face) -> bool:
        """Does every event leave the total below the top of this face of the region?"""
        changes = (
            event.change_of(face.weights) for event in self.setting.model.events if event.most
        )
        return all(
            change is ZERO or self.upper(add(face.total, change), face.top) <= face.top
            for change in changes
        )

    def is_kept(self) -> bool:
        """Does the kernel accept every law?"""
        try:
            pending = list(
                keeps_faces(self.setting, self.faces, [w.law for w in self.proved_faces])
            )
            discharge(pending, list(map(self.prover.proof_of, pending)))
        except Rejected:
            return False
        return True

    def refined(self) -> "Region":
        """The same totals and rates, with their bounds found anew at the prover's tolerance."""
        region = Region(self.setting, self.prover)
        for premises in dict.fromkeys(proved.law.premises for proved in self.proved_faces):
            proved_faces = [
                proved for proved in self.proved_faces if proved.law.premises == premises
            ]
            if premises > len(region.proved_faces):  # they hold each other in, at given heights
                region = region.extended(proved_faces)
                if region.proved_faces != self.proved_faces[: len(region.proved_faces)]:
                    return self
                continue
            for_premises = Region(self.setting, self.prover, region.proved_faces[:premises])
            found = [
                for_premises.prove_face(dict(w.face.weights), w.law.rate, w.hint)
                for w in proved_faces
            ]
            if not all(
                new and new.face.top <= old.face.top
                for new, old in zip(found, proved_faces, strict=True)
            ):
                return self
            region = region.extended(proved for proved in found if proved)
        return region


def _level(law: Law, start: Fraction) -> Fraction:
    """The lowest top that a lasting law keeps."""
    return max(start, law.source / law.rate) if law.rate else start
