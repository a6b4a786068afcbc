"""The formulas of a statement. Nothing is simplified, so nothing undefined can cancel.

Every term has a value everywhere, as in Coq: an operation that is undefined gives 0. So algebra
needs no side conditions, and that the rates are defined is shown apart, in definedness.py.
"""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from hashlib import blake2b
from typing import Any, ClassVar
from weakref import WeakValueDictionary

from symseir.kernel.verdicts import require

FUNCTIONS = ("exp", "log", "sin", "cos", "sinh", "cosh", "tanh", "atan", "erf", "lgamma", "floor")
OF_POSITIVES = ("log", "lgamma")  # these are defined only above 0
COMPARISONS = (">", ">=", "==")  # 1 where they hold, and 0 elsewhere
ARITIES = {
    **dict.fromkeys(("number", "variable", "pi"), 0),
    **dict.fromkeys((*FUNCTIONS, "abs"), 1),
    **dict.fromkeys((*COMPARISONS, "^", "min", "max", "mod"), 2),
    "if": 3,  # if(test, a, b) is b where the test is 0, and a elsewhere
    "limit": 4,  # limit(u, x, a, k) is u/(x − a)^k, continued to x = a
    "steady": 1,  # 0, but defined only on a box where its argument is constant
    **dict.fromkeys(("+", "*", "unknown"), None),  # an unknown function is ≥ 0 and never defined
    "call": None,  # of any real function. The term's value is its name
}


class Term:
    """Equal terms are one object. `key` orders them in the same way in every process."""

    __slots__ = ("__weakref__", "args", "key", "op", "value", "variables")
    _made: ClassVar["WeakValueDictionary[Any, Term]"] = WeakValueDictionary()
    op: str
    args: tuple["Term", ...]
    value: Any  # a Fraction or a name
    variables: frozenset["Term"]
    key: str

    def __new__(cls, op: str, args: tuple["Term", ...] = (), value: Any = None) -> "Term":
        term = cls._made.get((op, args, value))
        if term is None:
            require(ARITIES.get(op, -1) in (None, len(args)), f"{op} has the wrong arguments")
            term = super().__new__(cls)
            term.op, term.args, term.value = op, args, value
            own = [term] if op == "variable" else []
            term.variables = frozenset(own).union(*(arg.variables for arg in args))
            label = f"{value.numerator:x}/{value.denominator:x}" if op == "number" else value
            text = " ".join([op, str(label), *(arg.key for arg in args)])
            term.key = value if own else "~" + blake2b(text.encode(), digest_size=12).hexdigest()
            cls._made[op, args, value] = term
        return term

    def __reduce__(self) -> tuple[Any, ...]:
        return Term, (self.op, self.args, self.value)

    def __repr__(self) -> str:
        return f"{self.op}{list(self.args)}" if self.value is None else str(self.value)


def number(value: Fraction | int) -> Term:
    return Term("number", (), Fraction(value))


def variable(name: str) -> Term:
    return Term("variable", (), name)


ZERO, ONE = number(0), number(1)
# No name in a model has brackets.
TIME, MIDDLE = variable("(t)"), variable("(middle)")


def add(*terms: Term) -> Term:
    kept = tuple(term for term in terms if term is not ZERO)
    return Term("+", kept) if len(kept) > 1 else (*kept, ZERO)[0]


def multiply(*terms: Term) -> Term:
    kept = tuple(term for term in terms if term is not ONE)
    return Term("*", kept) if len(kept) > 1 else (*kept, ONE)[0]


def scaled(weight: Fraction | int, term: Term) -> Term:
    return multiply(number(weight), term)


def subtract(a: Term, b: Term) -> Term:
    return add(a, scaled(-1, b))


def power(base: Term, exponent: Fraction | int) -> Term:
    return base if exponent == 1 else Term("^", (base, number(exponent)))


def weighted_sum(pairs: Iterable[tuple[Term, Fraction]]) -> Term:
    return add(*(scaled(weight, term) for term, weight in pairs))


def parts_of(terms: Iterable[Term], in_branches: bool = True) -> Iterator[Term]:
    """Every distinct subterm, once, in a fixed order."""
    seen, pending = set(), list(terms)[::-1]
    while pending:
        term = pending.pop()
        if term not in seen:
            seen.add(term)
            yield term
            pending += term.args[::-1] if in_branches or term.op not in ("if", "limit") else ()


def replaced(term: Term, by: Mapping[Term, Term]) -> Term:
    """With each subterm that is a key of `by` replaced, all at once. Sums drop their zeros."""
    done = dict(by)

    def rewrite(part: Term) -> Term:
        if part not in done:
            args = tuple(map(rewrite, part.args))
            done[part] = add(*args) if part.op == "+" else Term(part.op, args, part.value)
        return done[part]

    return rewrite(term)
