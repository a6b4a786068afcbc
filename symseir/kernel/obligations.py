"""What must be shown of a model, as inequalities. All else is checked on the way."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from symseir.kernel.algebra import Algebra, Polynomial, atom, combination, term_of
from symseir.kernel.definedness import Need, open_needs
from symseir.kernel.enclosure import Encloser, value_on
from symseir.kernel.faces import Law
from symseir.kernel.inequalities import Obligation, per_head
from symseir.kernel.intervals import INF, Interval
from symseir.kernel.setting import Setting
from symseir.kernel.statements import Face, Model
from symseir.kernel.terms import (
    MIDDLE,
    TIME,
    ZERO,
    Term,
    add,
    parts_of,
    scaled,
    subtract,
    weighted_sum,
)
from symseir.kernel.verdicts import require

Faces = tuple[Face, ...]
_ZERO = Fraction(0)


def at_most(
    setting: Setting, faces: Faces, term: Term, bound: Fraction, about: str
) -> Iterator[Obligation]:
    """term ≤ bound on the region, in every window of time."""
    for domain, own in setting.cases(faces, term):
        yield Obligation(domain, setting.expand(own), bound, about)


def loses_at_most(
    setting: Setting, faces: Faces, x: Term, outflow: Term, rate: Fraction
) -> Iterator[Obligation]:
    """outflow ≤ rate·x on the region, in every window of time."""
    for domain, own in setting.cases(faces, outflow):
        parts = per_head(domain, setting.expand(own), x)
        for part, bound in zip(parts, (rate, _ZERO), strict=False):
            yield Obligation(*part, bound, f"the exit rate of {x} is bounded", exit_of=x)


def keeps_faces(setting: Setting, faces: Faces, laws: Sequence[Law]) -> Iterator[Obligation]:
    """The start lies in the region, and each total obeys a law that keeps its face."""
    require(len(laws) == len(faces), "each face needs one law")
    check_start(setting, faces)
    events = setting.model.events
    for face, law in zip(faces, laws, strict=True):
        start, gained = Fraction(setting.start_of(face.weights).hi), law.gained(events)
        require(gained != INF, "events may add to a total without end")
        if face.moves:
            require(len(law.gains) == len(events), "a face that moves needs a gain for each event")
            reach = law.reach(start, setting.horizon, Fraction(gained))
            require(reach <= face.top, "a face moves further")
        else:  # the law keeps each level from this one up, and events raise the level
            lowest = face.top - Fraction(gained)
            is_kept = start <= lowest and law.is_lasting(lowest) and law.is_lasting(face.top)
            require(is_kept, "a law does not keep its face")
    for face, law in zip(faces, laws, strict=True):
        slope = setting.slope_of(face.weights, law.rate)
        yield from at_most(
            setting, faces[: law.premises], slope, law.source, "a total obeys its law"
        )
    for k, (face, law) in enumerate(zip(faces, laws, strict=True)):
        yield from carries_face(setting, faces[: max(law.premises, k + 1)], face, law.gains)


def carries_face(
    setting: Setting, faces: Faces, face: Face, gains: Sequence[Fraction]
) -> Iterator[Obligation]:
    """Each event adds at most its gain to the total, or else leaves it below the top."""
    for k, event in enumerate(setting.model.events):
        change, about = event.change_of(face.weights), f"{event.name} keeps the region"
        if event.most and change is not ZERO:
            term, bound = (change, gains[k]) if gains else (add(face.total, change), face.top)
            yield from at_most(setting, faces, term, bound, about)


def never_overdraw(setting: Setting, faces: Faces) -> Iterator[Obligation]:
    """Then all that is left of a compartment is ≥ 0, and so is all that it gains."""
    for event in (event for event in setting.model.events if event.most):
        for move in event.moves:
            require(dict(move.changes).keys() <= setting.states, "a move is malformed")
            about = f"{event.name} moves no negative amount"
            yield from at_most(setting, faces, scaled(-1, move.rate), _ZERO, about)
        for x, taken in event.takes().items():
            about = f"{event.name} takes no more than {x} holds"
            yield from at_most(setting, faces, subtract(taken, x), _ZERO, about)


def check_start(setting: Setting, faces: Faces) -> None:
    starts = (setting.start_of(((x, Fraction(1)),)) for x in setting.start)
    require(all(start.lo >= 0 for start in starts), "a compartment may start below 0")
    known = setting.states | setting.constants.keys()
    for face in faces:
        are_known = all(w and v in known for v, w in face.weights)
        require(are_known and len(dict(face.weights)) == len(face.weights), "a face is malformed")
        require(setting.start_of(face.weights).hi <= face.top, "the start lies outside the region")


def outflows(model: Model, two_way: Iterable[int]) -> dict[Term, list[Term]]:
    """What each compartment loses: first to all one-way flows, then to each two-way flow.

    A flow that may run backwards is bounded alone, lest its gains offset another's losses.
    """
    one_way: dict[Term, list[tuple[Term, Fraction]]] = {x: [] for x in model.compartments}
    alone: dict[Term, list[Term]] = {x: [] for x in model.compartments}
    backwards = set(two_way)
    for k, flow in enumerate(model.flows):
        for x, change in flow.changes:
            if k in backwards:
                alone[x].append(scaled(-change, flow.rate))
            elif change < 0:
                one_way[x].append((flow.rate, -change))
    return {x: [weighted_sum(one_way[x]), *alone[x]] for x in model.compartments}


def check_flows(setting: Setting) -> None:
    """Laws and exit rates are about the flows, so those must add up to the equations."""
    for x, equation in setting.equations.items():
        for domain, gap in setting.cases((), subtract(setting.slopes[x], equation)):
            same = not domain.grouped(_cleared(setting.expand, gap))
            require(same, f"the flows were not seen to add up to the equation of {x}")


def _cleared(expand: Algebra, term: Term) -> Polynomial:
    """The term times atoms that are not 0 wherever it is defined. If that is 0, so is the term.

    They are the factors of what it divides by outside any branch.
    """
    powers = (part for part in parts_of([term], in_branches=False) if part.op == "^")
    quotients = (expand(part) for part in powers if expand.enclose(part.args[1]).hi < 0)
    nonzero = {a for each in quotients if len(each) == 1 for m in each for a, _ in m}
    gap = expand(term)
    while divisor := next((f for m in gap for f in m if f[1] <= 0 and f[0] in nonzero), None):
        base, k = divisor
        raised = expand.product(gap, atom(base, -k)) if k else gap
        parts = (
            (c, {tuple(f for f in m if f != (base, 0)): Fraction(1)}) for m, c in raised.items()
        )
        gap = expand(term_of(combination(parts)))
    return gap


def are_defined(
    setting: Setting,
    faces: Faces,
    formulas: Iterable[Term],
    conditions: Sequence[Term] = (),
    negative: Sequence[Term] = (),
) -> Iterator[Obligation]:
    """The formulas are defined wherever the conditions are above 0. `negative` divisors are < 0.

    A condition must be ≥ 0 on the region and > 0 at the start, or it would say too little.
    """
    require(all(holds_at_start(setting, c) for c in conditions), "a condition fails at the start")
    needs = {
        (domain, base, need): None
        for formula in formulas
        for domain, own in setting.cases(faces, formula)
        for base, need in open_needs(domain, own)
    }
    for domain, base, need in needs:
        sign = 1 if need is Need.NONZERO and base in negative else -1
        is_strict = need is not Need.NONNEGATIVE and base not in conditions
        polynomial = combination([(sign, setting.expand(base))])
        yield Obligation(domain, polynomial, _ZERO, "the rates are defined", is_strict)


def holds_at_start(setting: Setting, condition: Term) -> bool:
    start = {x: Encloser(setting.constants)(value) for x, value in setting.start.items()}
    at_zero = dict.fromkeys((TIME, MIDDLE), Interval.point(0))
    value = value_on(condition, setting.box | start | at_zero)
    return value is not None and value.lo > 0


def keeps_nonnegative(
    setting: Setting, faces: Faces, x: Term, conditions: Sequence[Term]
) -> Iterator[Obligation]:
    """Without a bound on its exit rate, x' ≥ 0 at x = 0 is enough, if x' has a meaning there."""
    equation = setting.equations[x]
    require(
        not any(x in condition.variables for condition in conditions),
        f"{x} may reach 0 together with a denominator, where nothing can be said",
    )
    require(
        not any(part.op == "==" and x in part.variables for part in parts_of([equation])),
        f"a test for equality says nothing of {x} just above 0; use >",
    )
    for domain, loss in setting.cases(faces, scaled(-1, equation)):
        if domain.box[x].lo == 0:
            about = f"{x}' ≥ 0 where {x} = 0"
            yield Obligation(domain.where(x, True), setting.expand(loss), _ZERO, about)
