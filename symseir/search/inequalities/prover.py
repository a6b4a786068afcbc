"""The search for a proof that a polynomial is at most some number, on a domain.

Structure comes first, for it is cheap and exact. Subdivision then sharpens what has few variables.
Every value is the one that the kernel's own arithmetic finds for the proof.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import ROUND_CEILING
from fractions import Fraction
from functools import partial

from symseir.expressions.numbers import rounded
from symseir.expressions.subdivision import FINE, ROUGH, Budget, Subdivision
from symseir.kernel.algebra import Monomial, Polynomial, indicators, term_of
from symseir.kernel.domains import Domain, Grouped
from symseir.kernel.inequalities import (
    Enclosure,
    Fact,
    Guard,
    Lemma,
    Obligation,
    Proof,
    Reciprocal,
    Slack,
    Use,
    remainder,
)
from symseir.kernel.intervals import INF, Extended, plus
from symseir.kernel.statements import Face
from symseir.kernel.terms import ONE, Term, parts_of
from symseir.search.inequalities.forms import (
    by_cases,
    factored,
    monomial_term,
    nested,
    over,
    quotient,
    single,
    ungrouped,
    variables_of,
)
from symseir.search.inequalities.shared_bounds import NO_BOUND, Bound, NoProof, Structure

MAX_SUBDIVIDED_STATES = 3
MAX_PIVOTS = 6
WORK_PER_TERM = 6  # of a bound by structure
_WORK = {ROUGH: 4000, FINE: 30_000}  # the most that one subdivision may take at a time
_ZERO = Fraction(0)
_BARELY_POSITIVE = Fraction(1, 10**100)

Strategy = Callable[[Domain, Grouped, Extended, Extended], Bound]


class Prover:
    """`written` are the faces that the model spells out, so that rates may be divisible by them.

    A coefficient is bounded once for all, to the tolerance `of_coefficients`.
    """

    def __init__(self, of_coefficients: Fraction = FINE) -> None:
        self.budget, self.tolerance, self._of_coefficients = Budget(0), ROUGH, of_coefficients
        self.written: set[Face] = set()
        self._for_coefficients = _WORK[FINE]
        self._structures: dict[Domain, Structure] = {}
        self._subdivisions: dict[object, Subdivision] = {}
        self._coefficients: dict[object, tuple[Extended, Enclosure | None]] = {}
        self._best: dict[object, Bound] = {}
        self._tried: dict[object, Extended] = {}

    @property
    def has_subdivided_a_coefficient(self) -> bool:
        return bool(self._coefficients)

    def structure(self, domain: Domain) -> Structure:
        if domain not in self._structures:
            self._structures[domain] = Structure(
                domain,
                partial(self.coefficient_bound, domain),
                partial(self._never_positive, domain),
            )
        return self._structures[domain]

    def proof_of(self, obligation: Obligation) -> Proof:
        enough = obligation.bound
        found = self.upper(obligation.domain, obligation.polynomial, enough)
        if obligation.is_strict and found.value == enough:
            found = self.upper(obligation.domain, obligation.polynomial)
        return found.proof

    def upper(
        self, domain: Domain, polynomial: Polynomial, enough: Extended = -INF, hint: Proof = ()
    ) -> Bound:
        """Work stops once the bound is at most `enough`. The proof may start from a `hint`."""
        key = (domain, frozenset(polynomial.items()))
        best = self._best.get(key, NO_BOUND)
        tried = self._tried.get((key, self.tolerance), INF)
        if self.budget.left <= 0:  # then a finer tolerance can find nothing more
            tried = min(tried, self._tried.get((key, ROUGH), INF))
        is_new = hint or enough < tried
        if best.value > enough and is_new:
            found = self._search(domain, remainder(domain, polynomial, hint), enough)
            if found.value < best.value:
                best = self._best[key] = Bound(found.value, (*hint, *found.proof))
            if not hint:
                self._tried[key, self.tolerance] = enough
        return best

    def upper_of(
        self, domain: Domain, term: Term, enough: Extended = -INF, hint: Proof = ()
    ) -> Bound:
        """Where multiplying out does not do, the term is also enclosed as it is written."""
        polynomial = domain.expand(term)
        best = self.upper(domain, polynomial, enough, hint)
        free = [x for x in term.variables if not domain.box[x].is_point]
        is_open = best.value > enough and self.budget.left > 0
        if is_open and len(free) <= MAX_SUBDIVIDED_STATES and _has_powers_of_sums(term):
            fact = self._enclosure(domain, term, self.tolerance, enough, best.value)
            if fact and fact.bound < best.value:
                best = Bound(fact.bound, (Use(ONE, (fact,)),))
                self._best[domain, frozenset(polynomial.items())] = best
        return best

    def _search(self, domain: Domain, polynomial: Polynomial, enough: Extended) -> Bound:
        groups = domain.grouped(polynomial)
        self.budget.left -= WORK_PER_TERM * len(polynomial)
        best = Bound(domain.of_groups(groups).hi)
        is_linear = all(
            m in ((), single(m[0][0])) and m[0][0] in domain.states for m in groups if m
        )
        strategies: list[Strategy] = [self._by_structure, self._by_common_factor, self._by_division]
        strategies += [] if is_linear else [self._by_factoring, self._by_subdivision]
        for strategy in strategies:
            if best.value <= enough or (self.budget.left <= 0 and strategy != self._by_structure):
                break
            try:
                found = strategy(domain, groups, enough, best.value)
            except NoProof:
                continue
            # On a tie the structure wins, for a formula can be read from it.
            if found.value < best.value or (found.value == best.value and not best.proof):
                best = found
        return best

    def _by_structure(self, domain: Domain, groups: Grouped, *_: Extended) -> Bound:
        return self.structure(domain).bound(groups)

    def _after(self, domain: Domain, groups: Grouped, uses: list[Use]) -> Bound:
        """These uses, and then what the structure says of the rest."""
        left = remainder(domain, ungrouped(domain.expand, groups), tuple(uses))
        found = self.structure(domain).bound(domain.grouped(left))
        return Bound(found.value, (*uses, *found.proof))

    def _by_common_factor(
        self, domain: Domain, groups: Grouped, enough: Extended, _: Extended
    ) -> Bound:
        powers = list(map(dict, groups))
        least = ((a, min(own.get(a, 0) for own in powers)) for a in (powers or [{}])[0])
        common = tuple((a, k) for a, k in least if k > 0 and domain(a).lo >= 0)
        if not common or len(groups) < 2:
            return NO_BOUND
        inner = ungrouped(domain.expand, {over(m, common): c for m, c in groups.items()})
        lemma = self.lemma(domain, inner, min(enough, _ZERO))
        if not lemma:
            return NO_BOUND
        return self._after(domain, groups, [Use(monomial_term(common), (lemma,))])

    def lemma(self, domain: Domain, polynomial: Polynomial, enough: Extended) -> Lemma | None:
        term = term_of(polynomial)
        found = self.upper(domain, domain.expand(term), enough)
        return None if found.value == INF else Lemma(term, Fraction(found.value), found.proof)

    def _by_division(self, domain: Domain, groups: Grouped, enough: Extended, _: Extended) -> Bound:
        """If P = Q·s + R with s ≥ 0 and Q ≤ 0, then P ≤ R."""
        polynomial, best = ungrouped(domain.expand, groups), NO_BOUND
        for fact, divisor, pivot in self._divisors(domain, groups):
            factor = quotient(domain.expand, polynomial, divisor, pivot)
            if factor and (found := self._search_plainly(domain, factor)).value <= 0:
                lemma = Lemma(term_of(factor), _ZERO, found.proof)
                divided = self._after(domain, groups, [Use(ONE, (lemma, fact))])
                best = divided if divided.value < best.value else best
                if best.value <= enough:
                    break
        return best

    def _search_plainly(self, domain: Domain, polynomial: Polynomial) -> Bound:
        self.budget.left -= 2 * WORK_PER_TERM * len(polynomial)
        return self.structure(domain).bound(domain.grouped(domain.expand(term_of(polynomial))))

    def _divisors(
        self, domain: Domain, groups: Grouped
    ) -> Iterator[tuple[Fact, Polynomial, Monomial]]:
        atoms = list(dict.fromkeys(a for m in groups for a, _ in m))
        faces = dict.fromkeys(k for x in atoms for k, _ in domain.faces_of.get(x, []))
        facts: list[Fact] = [Slack(k) for k in faces if domain.faces[k] in self.written]
        facts += [
            Guard(a.args[0], a is indicators(a.args[0])[0])
            for a in atoms
            if a.op == "if" and a in indicators(a.args[0]) and a.args[0].op in (">", ">=")
        ]
        # Where a denominator is also a factor, as in N·(I/N + …), it cancels.
        facts += [Reciprocal(a) for a in atoms if a.op == "+" and _may_cancel(a, groups)]
        for fact in facts[:MAX_PIVOTS]:
            divisor = fact.polynomial(domain)
            pivots = [m for m in divisor if any(a in domain.states for a, _ in m)]
            yield from ((fact, divisor, pivot) for pivot in pivots[:MAX_PIVOTS])

    def _by_factoring(
        self, domain: Domain, groups: Grouped, enough: Extended, _: Extended
    ) -> Bound:
        if enough != 0:
            return NO_BOUND
        term = factored(ungrouped(domain.expand, groups))
        if domain(term).hi > 0:
            return NO_BOUND
        return self._after(domain, groups, [Use(ONE, (Enclosure(term, _ZERO, None),))])

    def _by_subdivision(
        self, domain: Domain, groups: Grouped, enough: Extended, ceiling: Extended
    ) -> Bound:
        """A bound for each cluster of terms, since sup(f + g) ≤ sup f + sup g."""
        clusters = self._clusters(domain, groups)
        constant = self.coefficient_bound(domain, groups.get((), {}))[0]
        plain = {
            states: self.structure(domain).bound(own).value for states, own in clusters.items()
        }
        is_large = (len(states) > MAX_SUBDIVIDED_STATES for states in plain if plain[states] == INF)
        if constant == INF or any(is_large):
            return NO_BOUND
        uses = []
        for states, own in sorted(clusters.items(), key=lambda each: plain[each[0]] != INF):
            if len(states) > MAX_SUBDIVIDED_STATES or all(
                m == single(m[0][0]) and m[0][0] in states for m in own
            ):
                continue
            aim: Extended = -INF
            limit = plain[states]
            if len(clusters) == 1:
                aim, limit = plus(enough, -constant), min(limit, plus(ceiling, -constant))
            fact = self._enclosure(domain, nested(own), self.tolerance, aim, limit)
            if fact:
                uses.append(Use(ONE, (fact,)))
            elif plain[states] == INF:
                return NO_BOUND
        return self._after(domain, groups, uses) if uses else NO_BOUND

    def _clusters(self, domain: Domain, groups: Grouped) -> dict[frozenset[Term], Grouped]:
        """The terms by the compartments that they share. A term that is ≤ 0 may be left out."""
        states = {m: variables_of(m) & domain.states for m in groups if m}
        is_loss = {
            m: domain.of_monomial(m).lo >= 0 and self.coefficient_bound(domain, groups[m])[0] <= 0
            for m in states
        }
        cluster_of: dict[Term, frozenset[Term]] = {}
        for monomial, own in sorted(states.items(), key=lambda each: is_loss[each[0]]):
            joined = own.union(*(cluster_of.get(x, own) for x in own))
            is_small = len(joined) <= MAX_SUBDIVIDED_STATES and all(
                domain.box[x].is_bounded for x in joined
            )
            if not is_loss[monomial] or (
                own <= cluster_of.keys() and (is_small or len(joined) == 1)
            ):
                cluster_of |= dict.fromkeys(joined, joined)
        clusters: dict[frozenset[Term], Grouped] = {}
        for monomial, own in states.items():
            cluster = cluster_of.get(next(iter(own)), frozenset())
            if own <= cluster:
                clusters.setdefault(cluster, {})[monomial] = groups[monomial]
        return clusters

    def _enclosure(
        self, domain: Domain, term: Term, tolerance: Fraction, enough: Extended, limit: Extended
    ) -> Enclosure | None:
        """A bound below `limit` by subdivision, which goes on from where it last stopped."""
        nonzero = frozenset(domain.nonzero & term.variables)
        key = (term, frozenset((x, domain.box[x]) for x in term.variables), nonzero)
        if key not in self._subdivisions:
            if self.budget.left <= 0:
                return None
            self._subdivisions[key] = Subdivision(term, domain.box, self.budget, nonzero)
        search = self._subdivisions[key].refine(tolerance, _WORK[tolerance], enough, limit)
        if not search.bound < limit or isinstance(search.bound, float):
            return None
        return Enclosure(term, rounded_up(search.bound), search.tree())

    def _never_positive(self, domain: Domain, term: Term) -> Enclosure | None:
        if sum(not domain.box[x].is_point for x in term.variables) > MAX_SUBDIVIDED_STATES:
            return None
        fact = self._enclosure(domain, term, ROUGH, _ZERO, _BARELY_POSITIVE)
        return replace(fact, bound=_ZERO) if fact and fact.bound <= 0 else None

    def coefficient_bound(self, domain: Domain, c: Polynomial) -> tuple[Extended, Enclosure | None]:
        """The supremum of a polynomial in time and parameters."""
        plain = domain.of_polynomial(c)
        free = frozenset().union(*map(variables_of, c))
        if plain.is_point or all(domain.box[x].is_point for x in free):
            return plain.hi, None
        key = (frozenset(c.items()), frozenset((x, domain.box[x]) for x in free))
        if key not in self._coefficients:
            forms = (form(c) for form in (by_cases, factored))
            term = next((form for form in forms if form and domain.expand(form) == c), term_of(c))
            before = self.budget.left
            fact = self._enclosure(domain, term, self._of_coefficients, -INF, plain.hi)
            # Every phase draws on this bound, so it must not use up the first one that needs it.
            refund = min(before - self.budget.left, self._for_coefficients)
            self.budget.left += refund
            self._for_coefficients -= refund
            is_better = fact is not None and fact.bound < plain.hi
            self._coefficients[key] = (fact.bound, fact) if fact and is_better else (plain.hi, None)
        return self._coefficients[key]


def _may_cancel(denominator: Term, groups: Grouped) -> bool:
    """Is each of its compartments a factor of some term that is divided by it?"""
    divided = [dict(m) for m in groups if (denominator, -1) in m]
    members = [arg for arg in denominator.args if arg.op == "variable"]
    return len(members) == len(denominator.args) and all(
        any(x in m for m in divided) for x in members
    )


def _has_powers_of_sums(term: Term) -> bool:
    """Only then does multiplying out lose much."""
    bases = (part.args[0] for part in parts_of([term]) if part.op == "^")
    return any(base.args and base.variables for base in bases)


def rounded_up(value: Fraction) -> Fraction:
    """To 40 digits, unless it has a short exact form."""
    is_short = min(abs(value.numerator), value.denominator) < 10**30
    return value if is_short else Fraction(rounded(value, 40, ROUND_CEILING))
