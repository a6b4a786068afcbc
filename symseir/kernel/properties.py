"""All that is known of the functions, beyond their ranges. Each line is a textbook fact."""

from collections.abc import Iterator
from typing import NamedTuple

from symseir.kernel.algebra import indicators
from symseir.kernel.contexts import above, at_least, equal
from symseir.kernel.terms import ONE, ZERO, Term, add, multiply, power, scaled, subtract

RISING = ("exp", "sinh", "tanh", "atan", "erf", "floor")


class Implication(NamedTuple):
    name: str  # what a proof in words calls it
    conclusion: Term
    premises: tuple[Term, ...] = ()


def properties_of(*terms: Term) -> Iterator[Implication]:
    """Of one term, or of two with the same function at their heads."""
    if len(terms) == 1:
        yield from _of_kinks(terms[0])
        yield from _of_smooth(terms[0]) if len(terms[0].args) == 1 else ()
    elif len(terms) == 2 and (terms[0].op, terms[0].value) == (terms[1].op, terms[1].value):
        is_a_function = (
            terms[0].op != "limit"
        )  # that one depends on more than its arguments' values
        if is_a_function and len(terms[0].args) == len(terms[1].args) > 0:
            yield from _of_two(*terms)


def _of_kinks(f: Term) -> Iterator[Implication]:
    name = f"the meaning of {f.op}"
    if f.op in ("min", "max", "abs"):
        sides = (f.args[0], scaled(-1, f.args[0])) if f.op == "abs" else f.args
        for a, b in (sides, sides[::-1]):
            for side in _sides_of(a, f.op):
                yield Implication(name, at_least(side, f) if f.op == "min" else at_least(f, side))
            yield Implication(name, equal(f, b if f.op == "min" else a), (at_least(a, b),))
    elif f.op == "if":
        yield Implication("one of two cases", equal(add(*indicators(f.args[0])), ONE))
    elif f.op == "floor":
        yield Implication(name, at_least(f.args[0], f))
        yield Implication(name, above(add(f, ONE), f.args[0]))
    elif f.op == "mod":
        yield Implication(name, above(f.args[1], f), (above(f.args[1]),))


def _sides_of(term: Term, op: str) -> Iterator[Term]:
    """With those within it, if it is a min or max of the same kind."""
    yield term
    for arg in term.args if term.op == op != "abs" else ():
        yield from _sides_of(arg, op)


def _of_smooth(f: Term) -> Iterator[Implication]:
    (u,) = f.args
    if f.op == "exp":
        yield Implication("a tangent of exp", at_least(f, add(ONE, u)))
        yield Implication("a tangent of exp", above(f, add(ONE, u)), (above(Term("abs", (u,))),))
        yield Implication("a tangent of exp", at_least(ONE, multiply(f, subtract(ONE, u))))
    if f.op == "log":
        line, name = subtract(u, ONE), "a tangent of log"
        yield Implication(name, at_least(line, f), (above(u),))
        yield Implication(name, above(line, f), (above(u), above(Term("abs", (line,)))))
        yield Implication(name, at_least(multiply(u, f), line), (above(u),))
    if f.op in ("sin", "tanh", "atan", "sinh"):
        sides = (f, u) if f.op == "sinh" else (u, f)
        yield Implication(f"a tangent of {f.op}", at_least(*sides), (at_least(u),))
    if f.op == "atan":
        for sign in (2, -2):
            yield Implication("the range of atan", above(Term("pi"), scaled(sign, f)))
    if f.op == "sin":
        yield Implication("Pythagoras", equal(add(power(f, 2), power(Term("cos", (u,)), 2)), ONE))


def _of_two(f: Term, g: Term) -> Iterator[Implication]:
    yield Implication("equal arguments", equal(f, g), tuple(map(equal, f.args, g.args)))
    if f.op in ("min", "max"):
        order = 1 if f.op == "max" else -1
        sides = tuple(at_least(*(f, side)[::order]) for side in g.args)
        yield Implication(f"the meaning of {f.op}", at_least(*(f, g)[::order]), sides)
    u, v = f.args[0], g.args[0]
    is_power = f.op == "^" and f.args[1] is g.args[1]
    if f.op in (*RISING, "log") or is_power:
        domain = (at_least(v), above(f.args[1])) if is_power else (above(v),) * (f.op == "log")
        name = f"{'a power' if is_power else f.op} rises"
        yield Implication(name, at_least(f, g), (at_least(u, v), *domain))
    if f.op == "exp":
        yield Implication("a tangent of exp", at_least(f, multiply(g, add(ONE, subtract(u, v)))))
        yield Implication("the law of exp", equal(multiply(f, g), Term("exp", (add(u, v),))))
    if f.op == "log":
        positive = (above(u, ZERO), above(v, ZERO))
        tangent = at_least(subtract(u, v), multiply(v, subtract(f, g)))
        yield Implication("a tangent of log", tangent, positive)
        product = Term("log", (multiply(u, v),))
        yield Implication("the law of log", equal(add(f, g), product), positive)
