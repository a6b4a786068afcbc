"""From an entry of a lemma file to what the kernel is asked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

import sympy

from symseir.errors import InputError, located
from symseir.expressions.grammar import build
from symseir.expressions.nodes import (
    ONE,
    ZERO,
    Expr,
    Symbol,
    is_finite_real,
    is_linear,
    nodes_of,
    rewriter,
    substitute,
    symbols_of,
)
from symseir.expressions.terms import symbolic_term, to_term
from symseir.kernel.lemmas import Lemma
from symseir.models.reader.scope import name_of
from symseir.statements.claims import Claim, Relation, RelationReader, cancelled_among, terms_of
from symseir.statements.lemma_files import Entry
from symseir.statements.symbolic import SymbolicModel

N, V = sympy.symbols("n v")
SUM = sympy.Function("sum")


@dataclass(frozen=True, eq=False)
class Stated:
    """A lemma as it was typed, but for the hypotheses that are `implied` by its model.

    The kernel's hypotheses begin with `given`. Over stages, `first` and `next` are `stage` taken
    apart. The `counters` are the quantities that were not typed: n, and the names in `powers`,
    each of which stands for a power with n in its exponent.
    """

    id: str
    kind: str
    given: tuple[Relation, ...]
    shows: tuple[Relation, ...]
    denominators: tuple[Expr, ...] = ()
    first: Mapping[Symbol, Expr] = field(default_factory=dict)
    next: Mapping[Symbol, Expr] = field(default_factory=dict)
    denominators_in_next: tuple[Expr, ...] = ()
    varies: tuple[Symbol, ...] = ()
    stage: Mapping[Symbol, Expr] = field(default_factory=dict)
    powers: Mapping[Symbol, Expr] = field(default_factory=dict)
    counters: tuple[Symbol, ...] = ()
    implied: tuple[Relation, ...] = ()
    model: SymbolicModel | None = None  # to guide the search
    title: str = ""
    obstacle: str = ""  # why the kernel cannot be asked
    can_be_refuted: bool = True

    @property
    def lemma(self) -> Lemma:
        given, shows = terms_of((*self.given, *self.implied)), terms_of(self.shows)
        first, following = (
            tuple(symbolic_term(own[x]) for x in self.first) for own in (self.first, self.next)
        )
        # A witness need only define the conclusion that fails, which may not be this one.
        evaluated = (*given, *first, *(shows if len(shows) == 1 else ()))
        return Lemma(
            name=self.id,
            given=given,
            shows=shows,
            cancelled=cancelled_among(self.denominators, evaluated),
            state=tuple(map(to_term, self.first)),
            first=first,
            next=following,
            cancelled_in_next=cancelled_among(self.denominators_in_next, following),
            varies=tuple(map(to_term, self.varies)),
            is_over_stages=self.kind in ("stages", "model"),
        )


def stated_claim(claim: Claim) -> Stated:
    return Stated("", "numbers", claim.given, claim.shows, tuple(claim.divisors))


def stated_lemma(entry: Entry) -> Stated:
    """One that is not about a model."""
    reader = RelationReader()
    with located("varies"):
        varies = tuple(_declared(reader, entry["varies"]))
    _declared(reader, [*entry["first"], *entry["next"], *entry["stage"]])
    with located("given"):
        given = reader.relations(entry["given"])
    for each in given:
        if not symbols_of(each.comparison) and each.comparison.has(sympy.pi):
            raise InputError("given: pi is the number 3.14…; write Pi for a symbol of your own")
    with located("shows"):
        shows = reader.relations(entry["shows"])
    stated = Stated(
        entry["id"], entry["kind"], tuple(given), tuple(shows), varies=varies, title=entry["title"]
    )
    if entry["kind"] == "numbers":
        return replace(stated, denominators=tuple(reader.denominators))
    stated = (_over_stages if entry["kind"] == "stages" else _over_steps)(stated, entry, reader)
    for p in varies:
        if p in stated.first:
            raise InputError(f"varies: {p} has a recurrence already; take it out of one of them")
        if not any(p in symbols_of(x) for x in (*stated.next.values(), *stated.stage.values())):
            raise InputError(f"varies: the recurrence does not use {p}; check its spelling")
    return stated


def _declared(reader: RelationReader, names: Iterable[Any]) -> list[Symbol]:
    symbols = {name: sympy.Symbol(name) for name in map(name_of, map(str, names))}
    reader.names |= symbols
    return list(symbols.values())


def _table(reader: RelationReader, entry: Entry, key: str) -> dict[Symbol, Expr]:
    table = {}
    for name, value in entry[key].items():
        with located(f"{key}: {name}"):
            table[sympy.Symbol(name_of(name))] = reader.formula(value)
    return table


def _over_steps(stated: Stated, entry: Entry, reader: RelationReader) -> Stated:
    typed, first = _table(reader, entry, "first"), dict[Symbol, Expr]()
    before = len(reader.denominators)
    following = _table(reader, entry, "next")
    for x in (*typed, *following):
        if x not in typed or x not in following:
            has, lacks = ("first", "next") if x in typed else ("next", "first")
            raise InputError(f"{x} is in {has} but not in {lacks}; give it a value there too")
    counts = N not in (*typed, *stated.varies)
    for x, value in typed.items():
        first[x] = substitute(value, first | ({N: ZERO} if counts else {}))
        for y in (y for y in (*typed, *stated.varies) if y in symbols_of(first[x])):
            raise InputError(f"first: {x}: {y} has no value yet; write a new name, such as {y}0")
        if not is_finite_real(first[x]):
            raise InputError(f"first: {x}: this is undefined at the start")
    denominators = tuple(reader.denominators)
    stated = replace(
        stated,
        first=first,
        next=following,
        denominators=denominators[:before],
        denominators_in_next=denominators[before:],
    )
    return _with_a_counter(stated, set(reader.names)) if counts else stated


def _with_a_counter(stated: Stated, taken: set[str]) -> Stated:
    """n is one more quantity. So is w = (u^a)^n, which starts at 1, for each u^(a·n + b)."""
    moving, ratios = {N, *stated.first, *stated.varies}, dict[Expr, Symbol]()
    names = (sympy.Symbol(f"w_{k}") for k in count(1) if f"w_{k}" not in taken)
    powers: dict[Symbol, Expr] = {}

    def as_a_quantity(node: Expr) -> Expr:
        if not (node.is_Pow or node.func is sympy.exp) or N not in symbols_of(node.exp):
            return node
        base, exponent = (sympy.E if node.func is sympy.exp else node.base), node.exp
        if not exponent.is_polynomial(N):
            return node
        a, b = exponent.diff(N), substitute(exponent, {N: ZERO})
        if any(moving & symbols_of(each) for each in (base, a, b)):
            return node
        ratio, first = (build(sympy.Pow, [base, k]) for k in (a, b))
        if not all(map(is_finite_real, (ratio, first))):
            raise InputError("a power with n in its exponent is not a real number at every step")
        if ratio not in ratios:
            powers[ratios.setdefault(ratio, next(names))] = base ** (a * N)
            moving.add(ratios[ratio])
        return first * ratios[ratio]

    written = rewriter(as_a_quantity)

    def relations(own: Iterable[Relation]) -> tuple[Relation, ...]:
        return tuple(Relation(written(r.left), r.sign, written(r.right)) for r in own)

    stated = replace(
        stated,
        given=relations(stated.given),
        shows=relations(stated.shows),
        next={x: written(value) for x, value in stated.next.items()},
        denominators=tuple(map(written, stated.denominators)),
        denominators_in_next=tuple(map(written, stated.denominators_in_next)),
    )
    has_n = any(to_term(N) in each.variables for each in stated.lemma.formulas)
    return replace(
        stated,
        first={**stated.first, **dict.fromkeys(powers, ONE), **({N: ZERO} if has_n else {})},
        next={
            **stated.next,
            **{w: r * w for r, w in ratios.items()},
            **({N: N + 1} if has_n else {}),
        },
        powers=powers,
        counters=(*powers, N),
    )


def _over_stages(stated: Stated, entry: Entry, reader: RelationReader) -> Stated:
    """A formula F that is linear in v and the sums is v·F(1, 0) + Σ α_ij·F(0, the summands at j).

    That is so because v + Σ α_ij = 1. Where v is spoken of, it is a quantity with F = v.
    """
    denominators = tuple(reader.denominators)
    reader.functions["sum"] = 1
    typed = _table(reader, entry, "stage")
    if "i" in reader.names and "i" not in entry["stage"]:
        raise InputError("i would be one number for all stages; give that number another name")
    sums = {
        f: sympy.Dummy() for f in nodes_of([*typed.values(), *reader.denominators]) if f.func == SUM
    }
    formulas, summands = _in_the_sums(stated, typed, sums), {s: f.args[0] for f, s in sums.items()}
    spoken = (*summands.values(), *(r.comparison for r in (*stated.given, *stated.shows)))
    formulas |= {V: V} if any(V in symbols_of(each) for each in (*spoken, *denominators)) else {}
    stated, weights = replace(stated, stage=typed), (V, *summands)
    own, moving = tuple(reader.denominators[len(denominators) :]), (*formulas, *stated.varies)
    are_linear = all(is_linear(f, weights) for f in formulas.values())
    if not are_linear or any(d.has(SUM) or (V in symbols_of(d) and V not in formulas) for d in own):
        return replace(
            stated,
            obstacle="induction over stages needs formulas that are linear in v and the sums",
        )
    return replace(
        stated,
        first={
            x: substitute(f, dict.fromkeys(summands, ZERO) | {V: ONE}) for x, f in formulas.items()
        },
        next={x: substitute(f, summands | {V: ZERO}) for x, f in formulas.items()},
        denominators=(*denominators, *(d for d in own if symbols_of(d).isdisjoint(moving))),
        denominators_in_next=own,
    )


def _in_the_sums(
    stated: Stated, typed: dict[Symbol, Expr], sums: dict[Expr, Symbol]
) -> dict[Symbol, Expr]:
    """Each formula in v and a name for each sum, with the quantities above it written out."""
    if V in (*typed, *stated.varies):
        raise InputError("v is the weight v_i of a stage; choose another name")
    for p in (p for p in stated.varies for r in stated.shows if p in symbols_of(r.comparison)):
        raise InputError(
            f"shows: {p} varies from stage to stage, so it belongs in given and in sum(…)"
        )
    if any(each.args[0].has(SUM) for each in sums):
        raise InputError("stage: a sum stands within a sum; give the inner one a name of its own")
    formulas: dict[Symbol, Expr] = {}
    for x, value in typed.items():
        formulas[x] = substitute(value.xreplace(sums), formulas)
        for y in (y for y in (*typed, *stated.varies) if y in symbols_of(formulas[x])):
            raise InputError(f"stage: {x}: {y} has no value yet at this stage; write sum({y})")
    return formulas
