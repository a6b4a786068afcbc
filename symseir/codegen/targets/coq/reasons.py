"""The certificate's proofs, as reasons for the checker in Coq. A wrong one can only be rejected."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from symseir.codegen.targets.coq.barriers import Barrier, Barriers, Combination, Inequality
from symseir.codegen.targets.coq.printer import NoTranslation, Printer
from symseir.codegen.targets.coq.spelling import rational
from symseir.kernel import inequalities as rules
from symseir.kernel.algebra import MAX_TERMS, Polynomial, atom
from symseir.kernel.boxes import Monotone, Split, Tree
from symseir.kernel.derivatives import derivative
from symseir.kernel.domains import Domain
from symseir.kernel.enclosure import Encloser
from symseir.kernel.inequalities import Proof, Use, per_head, upper_bound
from symseir.kernel.statements import Face
from symseir.kernel.terms import (
    MIDDLE,
    ONE,
    TIME,
    Term,
    multiply,
    number,
    parts_of,
    power,
    scaled,
    weighted_sum,
)
from symseir.kernel.theorems import Theorem, obligations

NOTHING = "Nothing"
_SIDES = {"Upper": Fraction(1), "Lower": Fraction(-1)}


class Reasons:
    """`lemmas` hold at all times, and grow as reasons are asked for. `Known k` cites a fact:
    first come the barriers, and then each lemma that begins with Fact.

    `variables` has the checker's name for each term that is not a constant there.
    """

    def __init__(
        self, theorem: Theorem, barriers: Barriers, shown: Printer, variables: Mapping[Term, str]
    ) -> None:
        self.setting, self.faces = barriers.setting, barriers.faces
        self.shown, self._variables = shown, variables
        self._proofs = _proofs_by_obligation(theorem, barriers)
        self.lemmas: list[str] = []
        self._facts = len(barriers.all)
        self._known: dict[object, str] = {}
        self._sums: set[Term] = set()
        for k, barrier in enumerate(barriers.of_slots):
            ((x, sign),) = barrier.weights
            self._range(x, sign, f"Known {k}")
        self.slacks = [
            self._fact(self._at_most(face.total, face.top, f"Known {len(barriers.of_slots) + k}"))
            for k, face in enumerate(self.faces)
        ]
        for k, face in enumerate(self.faces):
            for x, weight in (pair for pair in face.weights if pair[0] in self.setting.states):
                self._range(x, weight, self._times(1 / abs(weight), self.slacks[k]))

    def combined(self, own: int, combination: Combination, window: int) -> str:
        """`own` is the position of the barrier that this is for."""
        return _both(
            self._times(weight, self._holds(each, window) if each else f"Known {own}")
            for weight, each in combination
        )

    def at_the_start(self, barrier: Barrier, start: Mapping[Term, Term]) -> str:
        total = weighted_sum((start[x], weight) for x, weight in barrier.weights)
        top = barrier.top + barrier.spare
        if self.setting.everywhere.termwise(self.setting.expand(total)).hi <= top:
            return NOTHING
        return self._enclosure(total, top, None)

    def _fact(self, reason: str) -> str:
        self.lemmas.append(f"Fact ({reason})")
        self._facts += 1
        return f"Known {self._facts - 1}"

    def _range(self, term: Term, sign: Fraction, reason: str) -> None:
        side = "Upper" if sign > 0 else "Lower"
        self.lemmas.append(f"Range {side} {self.shown.argument(term)} {_closed(reason)}")

    def _holds(self, inequality: Inequality, window: int) -> str:
        """What does not depend on the time is shown once, as a lemma."""
        term = self.setting.settle(inequality.term, window)
        inequality, is_timed = replace(inequality, term=term), _reads_time(term)
        if inequality.faces is None:
            return self._enclosure(term, inequality.bound, None)
        if is_timed:
            return self._from_its_proofs(inequality, inequality.faces, window)
        if inequality not in self._known:
            reason = self._from_its_proofs(inequality, inequality.faces, 0)
            self._known[inequality] = self._fact(reason)
        return self._known[inequality]

    def _from_its_proofs(self, inequality: Inequality, faces: tuple[Face, ...], window: int) -> str:
        term, bound, x = inequality.term, inequality.bound, inequality.exit_of
        domain, polynomial = self.setting.domain(faces, window), self._expanded(term)
        parts = per_head(domain, polynomial, x) if x else [(domain, polynomial)]
        tops = zip(parts, (bound, Fraction(0)), strict=False)
        proofs = [self._proofs[own, frozenset(p.items()), top] for (own, p), top in tops]
        enclosed = (each for proof in proofs for each in _enclosed_in(proof))
        narrowings = list(self._narrowings(_sums_in(term, enclosed), window))
        filled, *empty = (self._proof(proof, domain) for proof in proofs)
        if x is None:
            reason = self._at_most(term, bound, filled)
        else:
            share = self._at_most(multiply(term, power(x, -1)), bound, filled)
            sides = " ".join(map(self.shown.argument, (x, term, scaled(bound, x))))
            if_zero, otherwise = _closed(_both(empty)), f"Evident {self.shown(x)} × {share}"
            reason = f"Either {sides} {if_zero} ({otherwise})"
        for narrowing in reversed(narrowings):
            reason = f"Narrowed {narrowing} ({reason})"
        return reason

    def _expanded(self, term: Term) -> Polynomial:
        for part in parts_of([term]):
            if part.op == "*" and self.setting.expand(part) == atom(part):
                raise NoTranslation(f"a product of more than {MAX_TERMS} terms")
        return self.setting.expand(term)

    def _narrowings(self, sums: Iterable[Term], window: int) -> Iterator[str]:
        """The kernel lets a face bound a sum unasked. Coq is told which face, and its multiplier.

        Those that depend on the time are yielded, and the others become lemmas.
        """
        domain = self.setting.domain(self.faces, window)
        for total in (total for total in sums if total not in self._sums):
            self._sums |= set() if _reads_time(total) else {total}
            for side, sign in _SIDES.items():
                proof = _best_face(domain, scaled(sign, total))
                if proof and _reads_time(total):
                    reason = self._proof(proof, domain)
                    yield f"{side} {self.shown.argument(total)} ({reason})"
                elif proof:
                    self._range(total, sign, self._proof(proof, domain))

    def _times(self, weight: Fraction, reason: str) -> str:
        factor = self.shown.argument(number(weight))
        return reason if weight == 1 else f"Evident {factor} × {reason}"

    def _at_most(self, term: Term, bound: Fraction, reason: str) -> str:
        sides = " ".join(map(self.shown.argument, (term, number(bound))))
        return f"AtMost {sides} {_closed(reason)}"

    def _enclosure(self, term: Term, bound: Fraction, tree: Tree) -> str:
        free = sorted(term.variables & self._variables.keys(), key=lambda x: x.key)
        return f"Enclosure {self.shown.argument(term)} {rational(bound)} {self._tree(tree, free)}"

    def _tree(self, tree: Tree, free: list[Term]) -> str:
        if isinstance(tree, Split):
            halves = " ".join(self._tree(half, free) for half in (tree.below, tree.above))
            return f"(Split {self._variables[tree.variable]} {rational(tree.at)} {halves})"
        if tree is None:
            return "Leaf"
        if isinstance(tree, Monotone):
            rule, moved = "Monotone", [x for x in free if x in tree.variables]
            text = self._tree(tree.rest, [x for x in free if x not in moved])
        else:
            rule, moved, text = "Centred", free, "Leaf"
        for x in moved:
            text = f"({rule} {self._variables[x]} {text})"
        return text

    def _proof(self, proof: Proof, domain: Domain) -> str:
        def product(use: Use) -> str:
            is_plain = use.multiplier is ONE and use.facts
            multiplier = [] if is_plain else [f"Evident {self.shown.argument(use.multiplier)}"]
            return " × ".join([*multiplier, *(self._rule(fact, domain) for fact in use.facts)])

        return _both(map(product, proof))

    def _rule(self, fact: rules.Fact, domain: Domain) -> str:
        shown = self.shown.argument
        match fact:
            case rules.Slack(face):
                return self.slacks[face]
            case rules.Reciprocal(q):
                return f"Reciprocal {shown(q)}"
            case rules.Cases(test):
                return f"Cases {shown(test)}"
            case rules.Guard(test, holds):
                return f"Guard {shown(test)} {str(holds).lower()}"
            case rules.Extreme(kink, position):
                return f"Extreme {shown(kink)} {str(position == 0).lower()}"
            case rules.Lemma(term, bound, proof):
                return self._at_most(term, bound, self._proof(proof, domain))
            case rules.Enclosure(term, bound, tree):
                return self._enclosure(term, bound, tree)
            case rules.MeanValue(u, x, slope, when_empty, _):
                steepest = Encloser(domain.down_to_zero(x).box)(derivative(u, x)).hi
                if when_empty or steepest > slope:
                    raise NoTranslation("the mean value theorem, where a box is not enough for it")
                return f"MeanValue {shown(u)} {shown(x)} {rational(slope)}"
        raise NoTranslation(f"the fact {type(fact).__name__}")


def _proofs_by_obligation(theorem: Theorem, barriers: Barriers) -> dict[object, Proof]:
    statement, certificate = theorem.statement, theorem.certificate
    for_euler = replace(statement, method=None, max_step=None)
    pending = obligations(barriers.setting, for_euler, certificate)
    return {
        (each.domain, frozenset(each.polynomial.items()), each.bound): proof
        for each, proof in zip(pending, certificate.proofs, strict=True)
    }


def _best_face(domain: Domain, total: Term) -> Proof:
    """The multiple of a face's slack that bounds the sum best, if any does better than the box."""
    polynomial = domain.expand(total)
    slopes = {
        monomial[0][0]: domain.of_polynomial(coefficient).hi
        for monomial, coefficient in domain.grouped(polynomial).items()
        if len(monomial) == 1
    }
    multiples = dict.fromkeys(
        (k, slope / weight)
        for x, slope in slopes.items()
        for k, weight in domain.faces_of.get(x, [])
        if isinstance(slope, Fraction) and slope / weight > 0
    )
    proofs: list[Proof] = [(), *((Use(number(r), (rules.Slack(k),)),) for k, r in multiples)]
    return min(proofs, key=lambda proof: upper_bound(domain, polynomial, proof))


def _enclosed_in(proof: Proof) -> Iterator[Term]:
    for use in proof:
        yield use.multiplier
        for fact in use.facts:
            if isinstance(fact, rules.Enclosure):
                yield fact.term
            elif isinstance(fact, rules.Lemma):
                yield from (*_atoms_in(fact.term), *_enclosed_in(fact.proof))


def _atoms_in(term: Term) -> Iterator[Term]:
    return (part for part in parts_of([term]) if part.op not in ("+", "*"))


def _sums_in(expanded: Term, enclosed: Iterable[Term]) -> list[Term]:
    """Those that are enclosed as they stand, the innermost first."""
    return [part for part in parts_of([*_atoms_in(expanded), *enclosed]) if part.op == "+"][::-1]


def _reads_time(term: Term) -> bool:
    return TIME in term.variables or MIDDLE in term.variables


def _both(reasons: Iterable[str]) -> str:
    return " & ".join(reasons) or NOTHING


def _closed(reason: str) -> str:
    return reason if reason == NOTHING else f"({reason})"
