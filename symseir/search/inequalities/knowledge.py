"""What a proof in a context can draw on: hypotheses, ranges, and properties of functions."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import islice

from symseir.expressions.numbers import rounded
from symseir.kernel.algebra import Monomial, Polynomial
from symseir.kernel.arguments import Argument, Instance, Property
from symseir.kernel.contexts import Context, at_least, gap_of
from symseir.kernel.properties import properties_of
from symseir.kernel.terms import ONE, ZERO, Term, add, number, parts_of, replaced, subtract

MAX_PARTNERS = 4  # other calls of the same function, with which one call is compared

Prove = Callable[[Term], Argument | None]


@dataclass(frozen=True)
class Known:
    """`gap sign 0`, once the steps in `support` have been taken."""

    gap: Term
    sign: str
    support: Argument = ()

    @classmethod
    def of(cls, relation: Term, support: Argument = ()) -> "Known":
        return cls(gap_of(*relation.args), relation.op, support)


@lru_cache(maxsize=2**14)
def subterms(term: Term) -> frozenset[Term]:
    return frozenset(parts_of([term]))


def atoms_of(polynomials: Iterable[Polynomial]) -> list[Term]:
    return list(dict.fromkeys(a for polynomial in polynomials for m in polynomial for a, _ in m))


class Knowledge:
    """`prove` shows the premises of a property. With a `goal`, functions are compared in pairs.

    Unless it `clears` them, divisors stay below the line.
    """

    def __init__(
        self, context: Context, prove: Prove, goal: Term | None = None, clears: bool = True
    ) -> None:
        self.context, self._prove, self._goal, self._clears = context, prove, goal, clears
        self.has_divisors = False
        self._about: dict[Term, list[Known]] = {}
        self._cleared: dict[Term, tuple[Polynomial, Monomial]] = {}

    def cleared(self, gap: Term) -> tuple[Polynomial, Monomial]:
        if gap not in self._cleared:
            polynomial = self.context.expand(gap)
            self.has_divisors |= any(k < 0 for m in polynomial for _, k in m)
            self._cleared[gap] = (
                self.context.cleared(polynomial) if self._clears else (polynomial, ())
            )
        return self._cleared[gap]

    def about(self, atoms: Iterable[Term]) -> list[Known]:
        found: dict[Known, None] = {}
        for atom in atoms:
            if atom not in self._about:
                self._about[atom] = list(self._find(atom))
            found |= dict.fromkeys(self._about[atom])
        return list(found)

    def connected_to(self, polynomial: Polynomial, most: int) -> list[Known]:
        """The facts about its atoms, those about their atoms, and so on."""
        atoms, found = atoms_of([polynomial]), list[Known]()
        while len(wider := self.about(atoms)) > len(found) and len(found) < most:
            found = wider
            atoms = atoms_of([polynomial, *(self.cleared(each.gap)[0] for each in found)])
        return found[:most]

    def _find(self, atom: Term) -> Iterator[Known]:
        yield from self._assumed_of(atom)
        for root in parts_of([self._goal or ZERO]):
            is_a_root = root.op == "^" and root.args[1].op == "number" and root.args[1].value % 1
            if is_a_root and atom in subterms(root):
                yield from self._in_pairs(root)
        if atom.op != "variable":
            yield from self._range_of(atom)
        if atom.op in ("min", "max"):
            yield from _extremes(atom)
            yield from self._beside_other_kinks(atom)
        elif atom.op != "variable":
            yield from self._instances(atom) if atom.op == "call" else self._properties(atom)
            yield from self._in_pairs(atom)

    def _assumed_of(self, atom: Term) -> Iterator[Known]:
        """What is a max, or is above one, is above each of its leaves, in one fact each."""
        for each in (each for each in self.context.given if atom in subterms(each)):
            yield Known.of(each)
            for high, low in [each.args, each.args[::-1]][: 1 + (each.op == "==")]:
                kink = high if high.op == "min" and low is atom else None
                kink = low if low.op == "max" and high is atom else kink
                own = _extremes(kink) if kink else ()
                yield from (replace(k, gap=add(gap_of(high, low), k.gap)) for k in own)

    def _beside_other_kinks(self, kink: Term) -> Iterator[Known]:
        for other in parts_of([self._goal or ZERO]):
            is_apart = kink not in subterms(other) and other not in subterms(kink)
            if other.op == kink.op and is_apart and (steps := self._covering(kink, other)):
                yield Known.of(steps[-1].shows, steps)

    def _in_pairs(self, atom: Term) -> Iterator[Known]:
        """What the law of exp brings in is only identified with others, or it would never end."""
        is_stated = atom in self._stated
        for other in self._partners(atom):
            if is_stated:
                yield from self._properties(atom, other)
                yield from self._properties(other, atom)
            else:
                yield from self._properties(atom, other, most=1)

    def _covering(self, kink: Term, other: Term) -> Argument | None:
        """A max is above another if it is above each of its leaves."""
        shown = at_least(*(kink, other)[:: 1 if kink.op == "max" else -1])
        if other.op != kink.op:
            return self._prove(shown)
        first = self._covering(kink, other.args[0])
        second = None if first is None else self._covering(kink, other.args[1])
        return None if second is None else (*(first or ()), *second, Property(shown, (kink, other)))

    def _range_of(self, atom: Term) -> Iterator[Known]:
        values = self.context(atom)
        if isinstance(values.lo, Fraction):
            low = _short(values.lo, ROUND_FLOOR)
            is_strict = not low and self.context.is_positive(atom)
            yield Known(gap_of(atom, number(low)), ">" if is_strict else ">=")
        if isinstance(values.hi, Fraction):
            yield Known(subtract(number(_short(values.hi, ROUND_CEILING)), atom), ">=")

    def _properties(self, *terms: Term, most: int | None = None) -> Iterator[Known]:
        for each in islice(properties_of(*terms), most):
            is_a_case = terms[0].op in ("min", "max", "abs") and each.premises and len(terms) == 1
            is_needless = each.conclusion.op == ">" and each.premises and terms[0].op != "mod"
            is_needless = is_needless and not (self._goal and self._goal.op == ">")
            if (
                not (is_a_case or is_needless)
                and (steps := self._all_of(each.premises)) is not None
            ):
                yield Known.of(each.conclusion, (*steps, Property(each.conclusion, terms)))

    @cached_property
    def _stated(self) -> list[Term]:
        return list(parts_of([self._goal, *self.context.given])) if self._goal else []

    def _partners(self, atom: Term) -> list[Term]:
        parts = self._stated
        alike = [p for p in parts if (p.op, p.value) == (atom.op, atom.value) and p is not atom]
        if atom.op == "^":
            alike = [p for p in alike if p.args[1] is atom.args[1]]
        if atom.op == "exp" and atom.variables and atom in parts:
            alike += [Term("exp", (ONE,)), Term("exp", (number(-1),))][: 2 * (not alike)]
        if atom.op == "exp" and not self.context.expand(atom.args[0]):
            return [Term("exp", (ZERO,))]
        return alike[:MAX_PARTNERS] if atom.op != "if" else []

    def _instances(self, call: Term) -> Iterator[Known]:
        for hypothesis, at in instances_for(self.context, call):
            steps = self._all_of(at_least(value) for _, value in at)
            if steps is not None:
                shown = replaced(hypothesis, dict(at))
                yield Known.of(shown, (*steps, Instance(shown, hypothesis, at)))

    def _all_of(self, relations: Iterable[Term]) -> Argument | None:
        argument: Argument = ()
        for relation in relations:
            if (steps := self._prove(relation)) is None:
                return None
            argument += steps
        return argument


def instances_for(
    context: Context, call: Term
) -> Iterator[tuple[Term, tuple[tuple[Term, Term], ...]]]:
    """Each universal hypothesis that can be made to speak of this call, and how."""
    for hypothesis in context.universal:
        free = sorted(hypothesis.variables & context.free, key=lambda x: x.key)
        for part in parts_of([hypothesis]):
            if (part.op, part.value, len(part.args)) == ("call", call.value, len(call.args)):
                values = {x: x for x in free}
                values |= {x: v for x, v in zip(part.args, call.args, strict=True) if x in values}
                if replaced(part, values) is call:
                    yield hypothesis, tuple(values.items())


def _extremes(kink: Term) -> Iterator[Known]:
    for each in properties_of(kink):
        is_of_a_leaf = {side.op for side in each.conclusion.args} != {kink.op}
        if not each.premises and (is_of_a_leaf or kink.args[1] in each.conclusion.args):
            yield Known.of(each.conclusion, (Property(each.conclusion, (kink,)),))


def _short(value: Fraction, rounding: str) -> Fraction:
    return value if value.denominator < 10**9 else Fraction(rounded(value, 12, rounding))
