"""A gap as a sum of known facts times multipliers, by linear programming."""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import chain
from itertools import combinations_with_replacement as pairs_of
from typing import Any, NamedTuple

from flint import fmpq_mpoly_ctx

from symseir.expressions.roots import to_fraction
from symseir.expressions.simplex import weights_for
from symseir.expressions.subdivision import Budget
from symseir.kernel.algebra import Monomial, Polynomial, atom, combination, term_of
from symseir.kernel.arguments import Argument, Either, Sum
from symseir.kernel.contexts import at_least, gap_of
from symseir.kernel.inequalities import Use, remainder
from symseir.kernel.intervals import to_fmpq
from symseir.kernel.terms import ONE, ZERO, Term, add, multiply, number, power, subtract
from symseir.search.inequalities import combinations
from symseir.search.inequalities.bernstein import on_interval
from symseir.search.inequalities.forms import divides, monomial_term, quotient, single
from symseir.search.inequalities.knowledge import Knowledge, Known, atoms_of

MAX_DEPTH = 4  # facts in a chain
MAX_COLUMNS = 500
WORK_OF_CHAINS = 2500  # for one goal, beyond what its own terms cost
MAX_FACTS = 40  # of which products are tried
MAX_PAIRS = 6
MAX_ROUNDS = 20  # of replacing by equations


_Parts = dict[Term | None, list[tuple[Known, Monomial]]]


class _Column(NamedTuple):
    sign: int
    multiplier: Monomial
    fact: Known | None


class Identities:
    """The search for one goal. With `eliminates`, equations first remove atoms from everything."""

    def __init__(self, knowledge: Knowledge, goal: Term, budget: Budget, eliminates: bool) -> None:
        self.knowledge, self.context, self.goal = knowledge, knowledge.context, goal
        self.budget, self.times = budget, knowledge.context.expand.times
        self.gap = gap_of(*goal.args)
        self.whole, factor = knowledge.cleared(self.gap)
        self._unit = _inverse(factor)
        self._sign = cache(self._sign_anew)
        self.equations: dict[Term, Known] = {}
        self._polynomials: dict[Known, Polynomial] = {}
        for each in knowledge.connected_to(self.whole, 4 * MAX_FACTS) if eliminates else ():
            if each.sign == "==" and (pivot := self._pivot_of(each)):
                self.equations[pivot] = each
        self.target = self._reduced(self.whole)[0]

    def _pivot_of(self, equation: Known) -> Term | None:
        """An atom for which it can be solved, and that the other equations do not bring back."""
        polynomial = self.knowledge.cleared(equation.gap)[0]
        for x in sorted(atoms_of([polynomial]), key=lambda a: a.op == "variable"):
            if single(x) in polynomial and x not in self.equations:
                rest = {m: c for m, c in polynomial.items() if m != single(x)}
                if x not in atoms_of([rest, self._reduced(rest)[0]]):
                    return x
        return None

    def _reduced(self, polynomial: Polynomial) -> tuple[Polynomial, list[tuple[Polynomial, Known]]]:
        """Without the pivots; and the multiples of the equations that were taken away."""
        expand, taken = self.context.expand, []
        for _ in range(MAX_ROUNDS if self.equations else 0):
            pivots = (a for m in polynomial for a, k in m if k >= 1 and a in self.equations)
            if (x := next(pivots, None)) is None:
                break
            equation = self.knowledge.cleared(self.equations[x].gap)[0]
            factor = quotient(expand, polynomial, equation, single(x))
            polynomial = combination([(1, polynomial), (-1, expand.product(factor, equation))])
            taken.append((factor, self.equations[x]))
        return polynomial, taken

    def _polynomial(self, fact: Known) -> Polynomial:
        if fact not in self._polynomials:
            self._polynomials[fact] = self._reduced(self.knowledge.cleared(fact.gap)[0])[0]
        return self._polynomials[fact]

    def _sign_anew(self, monomial: Monomial) -> int:
        values = self.context.of_monomial(monomial)
        return 1 if values.lo >= 0 else -1 if values.hi <= 0 else 0

    def by_chains(self, products: Sequence[Known] = ()) -> Argument | None:
        """Each term with the wrong sign calls for the facts that can cancel it, and so on."""
        columns: dict[_Column, Polynomial] = {}
        wrong = self._wrong_terms([self.target], 1)
        if (found := self._as_a_fact() if wrong else self._solved(columns)) is not None:
            return found
        if self.goal.op == ">":  # a term that is ≥ 0 may be known to be more
            wrong += [(m, 1 if c > 0 else -1) for m, c in self.target.items()]
        seen, spent = set(wrong), max(self.budget.left - WORK_OF_CHAINS - 100 * len(wrong), 0)
        of_the_goal, count = list(wrong), 0
        for _ in range(MAX_DEPTH):
            atoms = atoms_of([self.whole, self.target, *columns.values()])
            facts = self.knowledge.about([*atoms, *self.equations])
            parts = self._parts_by_atom([*facts, *products])
            wrong += of_the_goal if 0 < count < len(facts) else []  # a new fact may serve those too
            count = len(facts)
            found_for = (
                self._columns_for(need, parts) for need in wrong if self.budget.left > spent
            )
            new = dict.fromkeys(chain.from_iterable(found_for))
            simplest = sorted(new, key=lambda column: len(column.multiplier))[:MAX_COLUMNS]
            fresh = {c: self._expanded(c) for c in simplest if c not in columns}
            self.budget.left -= 3 * sum(map(len, fresh.values()))
            if not fresh or len(columns) > MAX_COLUMNS or self.budget.left < spent:
                return None
            columns |= fresh
            if (found := self._solved(columns)) is not None:
                return found
            wrong = [need for need in self._wrong_terms(fresh.values(), -1) if need not in seen]
            seen.update(wrong)
        return None

    def by_pairs(self) -> Argument | None:
        """Chains that may also use a product of two facts, as (1 − h·μ)·(M − N).

        Those are chosen that share the most terms with the goal.
        """
        facts = self.knowledge.connected_to(self.whole, 2 * MAX_FACTS)
        sums = [f for f in facts if f.sign != "==" and 1 < len(self._polynomial(f)) <= MAX_FACTS]
        shares: dict[Known, tuple[int, int]] = {}
        for a, b in pairs_of(sums[:MAX_FACTS], 2):
            product = self.context.expand.product(self._polynomial(a), self._polynomial(b))
            shared = sum(c * self.target.get(m, 0) > 0 for m, c in product.items())
            self.budget.left -= 3 * len(product)
            if shared > 1:
                sign = ">" if a.sign == b.sign == ">" else ">="
                shares[Known(multiply(a.gap, b.gap), sign, a.support + b.support)] = (
                    -shared,
                    len(product),
                )
        best = sorted(shares, key=shares.__getitem__)[:MAX_PAIRS]
        return self.by_chains(best) if best else None

    def _as_a_fact(self) -> Argument | None:
        for fact in self.knowledge.about(atoms_of([self.whole])):
            if self._polynomial(fact) == self.target and self.goal.op in (">=", fact.sign):
                return self._argument([(ONE, (), [fact])])
        return None

    def _wrong_terms(
        self, polynomials: Iterable[Polynomial], sign: int
    ) -> list[tuple[Monomial, int]]:
        signed = ((m, sign if c > 0 else -sign) for each in polynomials for m, c in each.items())
        return [(m, own) for m, own in dict.fromkeys(signed) if self._sign(m) != own]

    def wrong_kinks(self) -> list[Term]:
        """A max that takes from the goal, or a min that adds to it, calls for its cases."""
        signed = ((a, k * c) for m, c in self.target.items() for a, k in m)
        return [
            a for a, c in signed if a.op in ("min", "max", "abs") and (c > 0) == (a.op == "min")
        ]

    def _parts_by_atom(self, facts: list[Known]) -> _Parts:
        """The terms of the facts. Those that have no atom above the line stand under None."""
        parts: _Parts = {}
        for fact in facts:
            polynomial = self._polynomial(fact)
            self.budget.left -= 1 + len(polynomial) // 4
            is_plain = len(polynomial) == 1 and not self._wrong_terms([polynomial], 1)
            for part in () if is_plain and fact.sign != "==" else polynomial:
                above: list[Term | None] = [a for a, k in part if k > 0]
                for base in above or [None]:
                    parts.setdefault(base, []).append((fact, part))
        return parts

    def _columns_for(self, need: tuple[Monomial, int], parts: _Parts) -> Iterator[_Column]:
        monomial, wanted = need
        is_spare = self._sign(monomial) == wanted
        for fact, part in dict.fromkeys(
            p for a in (*dict(monomial), None) for p in parts.get(a, ())
        ):
            polynomial = self._polynomial(fact)
            sign = wanted if polynomial[part] > 0 else -wanted
            self.budget.left -= 1
            if fact.sign != "==" and self._sign(part) * polynomial[part] > 0 and not is_spare:
                continue
            multiplier = self._quotient(monomial, part)
            if multiplier is None or (fact.sign != "==" and self._sign(multiplier) != sign):
                continue
            # A fact that fits only loosely must at once meet another term of the goal.
            fits = divides(part, monomial) if part else not monomial
            others = (self.times(multiplier, m) for m in polynomial if m != part)
            self.budget.left -= 0 if fits else len(polynomial) // 2
            if fits or any(m in self.target for m in others):
                yield _Column(sign, multiplier, fact)

    def _quotient(self, monomial: Monomial, divisor: Monomial) -> Monomial | None:
        powers = dict(monomial)
        for base, k in divisor:
            powers[base] = powers.get(base, 0) - k
            if not k or (powers[base] < 0 and self.context.may_vanish(base)):
                return None
        return tuple(sorted((f for f in powers.items() if f[1]), key=lambda f: f[0].key))

    def _expanded(self, column: _Column) -> Polynomial:
        own = {column.multiplier: Fraction(column.sign)}
        return (
            self.context.expand.product(own, self._polynomial(column.fact)) if column.fact else own
        )

    def _solved(self, columns: dict[_Column, Polynomial]) -> Argument | None:
        monomials = dict.fromkeys(m for each in (self.target, *columns.values()) for m in each)
        plain = [_Column(sign, m, None) for m in monomials if (sign := self._sign(m))]
        every = [*columns, *plain]
        vectors = [*columns.values(), *map(self._expanded, plain)]
        positive = list(map(self._is_positive, every)) if self.goal.op == ">" else None
        weights = weights_for(
            vectors, self.target, positive, self.budget, [bool(c.fact) for c in every]
        )
        if weights is None:
            return None
        chosen = ((w * every[j].sign, every[j]) for j, w in weights.items())
        return self._argument(
            [(number(w), c.multiplier, [c.fact] if c.fact else []) for w, c in chosen]
        )

    def _is_positive(self, column: _Column) -> bool:
        is_strict = column.fact is None or column.fact.sign == ">"
        return is_strict and not any(self.context.may_vanish(a) for a, _ in column.multiplier)

    def _use(self, weight: Term, monomial: Monomial, facts: Sequence[Known]) -> Use:
        """The divisors that were cleared go back below the line."""
        monomial = self.times(monomial, self._unit)
        for fact in facts:
            monomial = self.times(monomial, self.knowledge.cleared(fact.gap)[1])
        return Use(multiply(weight, monomial_term(monomial), *(fact.gap for fact in facts)), ())

    def _argument(self, summands: Sequence[tuple[Term, Monomial, Sequence[Known]]]) -> Argument:
        uses = [self._use(*summand) for summand in summands]
        used = [fact for *_, facts in summands for fact in facts]
        if self.equations:
            deficit = combination([(-1, self.context.expand(self.gap))])
            left, factor = self.context.cleared(remainder(self.context, deficit, tuple(uses)))
            below = _inverse(self.times(factor, self._unit))
            for multiple, equation in self._reduced(combination([(-1, left)]))[1]:
                uses.append(self._use(term_of(multiple), below, [equation]))
                used.append(equation)
        support = dict.fromkeys(step for fact in used for step in fact.support)
        return (*support, Sum(self.goal, tuple(uses)))

    def by_products(self, is_searched: bool = True) -> Argument | None:
        """Bernstein's form; or a search for products of facts and squares, up to its degree."""
        whole = self.whole or {single(x): Fraction(1) for x in _variables(self.context.given)}
        facts = [f for f in self.knowledge.connected_to(whole, MAX_FACTS) if self._polynomial(f)]
        ring = _Ring([self.target, *map(self._polynomial, facts)], self.context.expand)
        facts += [Known(root, ">=") for root in ring.roots]
        given = [combinations.Fact(ring.of(self._polynomial(f)), f.sign) for f in facts]
        # The kernel sees for itself that the square of a root is what is under it.
        for equation in ring.equations:
            facts.append(Known(ZERO, "=="))
            given.append(combinations.Fact(equation, "=="))
        goal = combinations.Fact(ring.of(self.target), self.goal.op)
        found = on_interval(given, goal)
        if found is None and is_searched:
            found = combinations.find_identity(given, goal, self.budget)
        return None if found is None else self._translated(found, ring, facts)

    def _translated(
        self, proof: combinations.SignProof, ring: "_Ring", facts: list[Known]
    ) -> Argument:
        if isinstance(proof, combinations.CaseSplit):
            cut = ring.term(proof.polynomial)
            cases = (
                self._translated(own, ring, [*facts, Known(gap, ">=")])
                for own, gap in ((proof.above, cut), (proof.below, subtract(ZERO, cut)))
            )
            return (Either(self.goal, at_least(cut), *cases),)
        scale = [facts[k] for k in proof.scale]
        below: Monomial = ()
        for fact in scale:
            below = self.times(below, _inverse(self.knowledge.cleared(fact.gap)[1]))
        summands = []
        for each in proof.summands:
            used = [facts[k] for k in each.hypotheses]
            is_zero = any(fact.sign == "==" for fact in used)
            factor = (
                [] if each.factor == 1 else [power(ring.term(each.factor), 1 if is_zero else 2)]
            )
            weight = multiply(number(each.weight), *factor, *(power(f.gap, -1) for f in scale))
            summands.append((weight, below, used))
        return (*(step for fact in scale for step in fact.support), *self._argument(summands))


def _inverse(monomial: Monomial) -> Monomial:
    return tuple((base, -k) for base, k in monomial)


def _variables(terms: Iterable[Term]) -> list[Term]:
    return sorted(frozenset().union(*(each.variables for each in terms)), key=lambda x: x.key)


class _Ring:
    """Flint's polynomials, with a generator for each atom, or for its root or its inverse."""

    def __init__(self, polynomials: list[Polynomial], expand: Any) -> None:
        bases = [a for p in polynomials for m in p for a, k in m if k.denominator > 1]
        radicands = {a: expand(a) for a in bases if expand(a) != atom(a)}
        self._units: dict[tuple[Term, int], int] = {}
        for base, k in (f for p in (*polynomials, *radicands.values()) for m in p for f in m):
            key = (base, (k > 0) - (k < 0))
            self._units[key] = math.lcm(self._units.get(key, 1), k.denominator)
        self._ring = fmpq_mpoly_ctx.get(("x", len(self._units) or 1), "lex")
        self._terms = [monomial_term(((a, Fraction(s, q)),)) for (a, s), q in self._units.items()]
        self.roots = [x for x, q in zip(self._terms, self._units.values(), strict=True) if q > 1]
        self.equations = [
            self.of(atom(a)) - self.of(value)
            for a, value in radicands.items()
            if (a, 1) in self._units
        ]

    def of(self, polynomial: Polynomial) -> Any:
        def powers(monomial: Monomial) -> tuple[int, ...]:
            own = {(a, (k > 0) - (k < 0)): abs(Fraction(k)) or Fraction(1) for a, k in monomial}
            return tuple(int(own.get(key, 0) * q) for key, q in self._units.items()) or (0,)

        return self._ring.from_dict({powers(m): to_fmpq(c) for m, c in polynomial.items()})

    def term(self, polynomial: Any) -> Term:
        products = (
            multiply(
                number(to_fraction(c)),
                *(power(x, int(k)) for x, k in zip(self._terms, powers, strict=False) if k),
            )
            for powers, c in polynomial.terms()
        )
        return add(*products)
