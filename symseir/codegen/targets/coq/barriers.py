"""A theorem's signs, faces and ranges, each as a half-space that the checker in Coq can keep."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from symseir.codegen.targets.coq.printer import NoTranslation
from symseir.kernel.enclosure import Encloser
from symseir.kernel.faces import Law
from symseir.kernel.intervals import INF, Interval
from symseir.kernel.obligations import outflows
from symseir.kernel.setting import Setting
from symseir.kernel.statements import Event, Face, Weights
from symseir.kernel.terms import ONE, ZERO, Term, add, scaled, subtract, variable
from symseir.kernel.theorems import Theorem

_ZERO, _ONE = Fraction(0), Fraction(1)


@dataclass(frozen=True)
class Inequality:
    """An obligation of the kernel: term ≤ bound, or term ≤ bound·x for the exit of x.

    With no `faces` it is not one, and holds by the term's enclosure.
    """

    term: Term
    bound: Fraction
    faces: tuple[Face, ...] | None
    exit_of: Term | None = None


# Multiples of inequalities, which add up to what is needed. None is the barrier itself, before.
Combination = tuple[tuple[Fraction, Inequality | None], ...]
_AS_BEFORE: Combination = ((_ONE, None),)


@dataclass(frozen=True)
class Barrier:
    """Σ w·v ≤ top + drift·clock + spare·exp(−rate·clock), and why steps and events keep that."""

    weights: Weights
    top: Fraction
    in_steps: Combination
    in_events: tuple[Combination, ...]
    rate: Fraction = _ZERO
    drift: Fraction = _ZERO
    spare: Fraction = _ZERO


class Barriers:
    """`slots` are what a state holds: compartments, parameters that are not fixed, and counters."""

    def __init__(self, theorem: Theorem, setting: Setting) -> None:
        self.setting, model = setting, setting.model
        self.faces, self.certificate = theorem.statement.faces, theorem.certificate
        self.events = [event for event in model.events if event.most]
        laws = self.certificate.laws
        # The firings of an event are counted only where the region relies on how few they are.
        self.counters = {
            event: variable(f"(firings {k + 1})")
            for k, event in enumerate(model.events)
            if event.most and any(law.gains and law.gains[k] for law in laws)
        }
        self.ranges = {p: setting.box[p] for p, _ in (*model.ranges, *model.settings)}
        self.ranges |= {n: Interval(_ZERO, event.most) for event, n in self.counters.items()}
        self.slots = [*model.compartments, *self.ranges]
        self.of_slots = [*self._signs(), *self._limits()]
        self.of_faces = [self._face(k, law) for k, law in enumerate(laws)]
        self.all = [*self.of_slots, *self.of_faces]

    def start(self) -> dict[Term, Term]:
        model = self.setting.model
        firsts = self.setting.start | dict(model.settings)
        firsts |= dict.fromkeys(self.counters.values(), ZERO)
        return {x: firsts.get(x, x) for x in self.slots}

    def after(self, event: Event) -> list[Term]:
        new = {x: add(x, event.change_of(((x, _ONE),))) for x in self.slots} | dict(event.sets)
        if event in self.counters:
            new[self.counters[event]] = add(self.counters[event], ONE)
        return list(new.values())

    def _signs(self) -> Iterator[Barrier]:
        model, two_way = self.setting.model, self.certificate.two_way
        grouped = outflows(model, two_way)
        gains: dict[Term, list[tuple[Fraction, Inequality]]] = {x: [] for x in model.compartments}
        for flow in (flow for k, flow in enumerate(model.flows) if k not in two_way):
            for x, change in (pair for pair in flow.changes if pair[1] > 0):
                gains[x].append((change, self._not_negative(flow.rate)))
        for x, rates in zip(model.compartments, self.certificate.exit_rates, strict=True):
            pairs = list(zip(grouped[x], rates or (), strict=True))
            losses = [(_ONE, Inequality(out, rate, self.faces, x)) for out, rate in pairs]
            in_events = tuple(self._sign_after(event, x) for event in self.events)
            rate = sum((rate for _, rate in pairs), _ZERO)
            yield Barrier(((x, -_ONE),), _ZERO, (*losses, *gains[x]), in_events, rate)

    def _not_negative(self, amount: Term) -> Inequality:
        return Inequality(scaled(-1, amount), _ZERO, self.faces)

    def _sign_after(self, event: Event, x: Term) -> Combination:
        taken = event.takes().get(x)
        left = Inequality(subtract(taken, x), _ZERO, self.faces) if taken else None
        changes = ((c, move.rate) for move in event.moves for y, c in move.changes if y is x)
        return ((_ONE, left), *((c, self._not_negative(amount)) for c, amount in changes if c > 0))

    def _limits(self) -> Iterator[Barrier]:
        for p, side in self.ranges.items():
            for sign, top in ((-_ONE, -side.lo), (_ONE, side.hi)):
                if top != INF:
                    in_events = (self._set(event, p, sign, Fraction(top)) for event in self.events)
                    yield Barrier(((p, sign),), Fraction(top), (), tuple(in_events))

    def _set(self, event: Event, p: Term, sign: Fraction, top: Fraction) -> Combination:
        if p not in dict(event.sets):
            return ()
        value = scaled(sign, dict(event.sets)[p])
        if Encloser(self.setting.box)(value).hi > top:
            raise NoTranslation(
                f"the rule for an event that sets {p} from a value that events change, as in "
                f"{p} = 2*{p} (a value made of fixed parameters has one)"
            )
        return ((_ONE, Inequality(value, top, None)),)

    def _face(self, k: int, law: Law) -> Barrier:
        face, model = self.faces[k], self.setting.model
        if face.moves and law.rate > 0:
            raise NoTranslation("the law for a floor that decays exponentially")
        if face.moves and law.rate < 0 and any(law.gains):
            raise NoTranslation("the law for a total that grows exponentially, and by events too")
        gains = dict(zip(model.events, law.gains, strict=False))
        credits = ((n, -gains[event]) for event, n in self.counters.items() if gains.get(event))
        drift = max(law.source, _ZERO) if face.moves and not law.rate else _ZERO
        top = face.top - Fraction(law.gained(model.events)) - drift * self.setting.horizon
        spare = _ZERO
        if face.moves and law.rate:  # the distance from the law's fixed point is what grows
            top = law.source / law.rate
            spare = abs(Fraction(self.setting.start_of(face.weights).hi) - top)
        slope = self.setting.slope_of(face.weights, law.rate)
        obeyed = Inequality(slope, law.source, self.faces[: law.premises])
        known = self.faces[: max(law.premises, k + 1)]

        def carried(event: Event) -> Combination:
            change = event.change_of(face.weights)
            if change is ZERO:
                return _AS_BEFORE
            if gains:
                return (*_AS_BEFORE, (_ONE, Inequality(change, gains[event], known)))
            return ((_ONE, Inequality(add(face.total, change), face.top, known)),)

        weights, in_events = (*face.weights, *credits), tuple(map(carried, self.events))
        return Barrier(weights, top, ((_ONE, obeyed),), in_events, law.rate, drift, spare)
