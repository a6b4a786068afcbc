"""Text to expression, by our own grammar. No text is evaluated or handed to SymPy."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache, cmp_to_key, lru_cache, reduce
from typing import Any

import lark
import sympy

from symseir.errors import InputError, located, quoted, unknown
from symseir.expressions.functions import BY_NAME, BY_NODE
from symseir.expressions.indices import (
    BRACKETS,
    Bindings,
    Index,
    Labels,
    every_position,
    family_of,
    indices_of,
    member_name,
    position_of,
)
from symseir.expressions.nodes import (
    COMPARISONS,
    ONE,
    TIME,
    ZERO,
    Absolute,
    Choice,
    Expr,
    Floor,
    Maximum,
    Minimum,
    Modulo,
    both,
    either,
    fraction,
    is_finite_real,
    negation,
    rational,
)
from symseir.expressions.numbers import MAX_DIGITS, exact
from symseir.expressions.spelling import NAME, normal_text

MAX_CHARACTERS = 100_000
MAX_DEPTH = 120
MAX_POWER = 1000
MAX_NODES = 100_000
MAX_TERMS_IN_SUMS = 100_000  # in one formula

_GRAMMAR = rf"""
?start: either
?either: both ("or" both)*
?both: comparison ("and" comparison)*
?comparison: sum (COMPARE sum)*
?sum: product (SIGN product)*
?product: signed (TIMES signed)*
?signed: SIGN signed | power
?power: atom (_POWER signed)?
?atom: NUMBER -> number | NAME -> name | NAME "(" either ("," either)* ")" -> call | "(" either ")"
     | NAME BRACKETS -> member | NAME "(" either ("for" NAME "in" NAME)+ ")" -> over
BRACKETS: /{BRACKETS}/
COMPARE: /[<>=!]=|[<>]/
SIGN: /[+-]/
TIMES: /\*(?!\*)|\//
_POWER: /\^|\*\*/
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
NAME: /{NAME}/
%ignore /\s+/
"""
_CONSTANTS = {"t": TIME, "pi": sympy.pi, "π": sympy.pi}
FUNCTIONS: dict[str, Callable[[Expr], Expr]] = {
    **{name: each.node for name, each in BY_NAME.items()},
    "sqrt": sympy.sqrt,
    "abs": Absolute,
    "floor": Floor,
    "ceil": lambda x: -Floor(-x),
}
_ADVICE = {"ln": "The natural logarithm is log.", "sum": "Write sum(I[a] for a in age)."}
_HABITS = {
    r"\b(np|numpy|jnp|math|sympy|sp)\.": "Write a function without its module, as cos(2*pi*t).",
    r"\bif\b|\?": "Write a choice as piecewise(value, condition, otherwise).",
    r"[&|]": "Join conditions with the words and, or. Write |x| as abs(x).",
    r"%": "Write a remainder as mod(a, b), and 5% as 0.05.",
    "": "Write products with *, powers with ^ and decimals with a point, and close every bracket.",
}
_IN_SYMPYS_ORDER = cmp_to_key(sympy.Basic.compare)
_FOLDS = {"min": Minimum, "max": Maximum}
BUILT_IN_FUNCTIONS = (*FUNCTIONS, *_FOLDS, "mod", "piecewise", "not")


@cache
def _parser() -> lark.Lark:
    return lark.Lark(_GRAMMAR, parser="lalr")


@lru_cache(maxsize=256)
def parse_tree(text: str) -> Any:
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"a formula is longer than the limit of {MAX_CHARACTERS:,} characters")
    text = normal_text(text)
    try:
        return _parser().parse(text)
    except lark.UnexpectedInput as error:
        ended = getattr(getattr(error, "token", None), "type", "") == "$END"
        rest = text[error.pos_in_stream or 0 :]
        trouble = "it ends too early" if ended else f"it goes wrong at {quoted(rest, 20)}"
        advice = next(advice for sign, advice in _HABITS.items() if re.search(sign, text))
        raise InputError(f"cannot read {quoted(text)}: {trouble}. {advice}") from None


def with_double_equals(relation: str) -> str:
    """A hypothesis may be written a = b. What stands in brackets is a label."""
    return re.sub(r"(\[.*?\])|(?<![<>=!])=(?!=)", lambda m: m[1] or "==", normal_text(relation))


def free_indices(text: str) -> list[str]:
    """The names in a formula's brackets that no sum in it binds."""
    tree = parse_tree(text)
    bound = {str(name) for each in tree.find_data("over") for name in each.children[2::2]}
    brackets = tree.scan_values(lambda token: token.type == "BRACKETS")
    names = (index.name for each in brackets for index in indices_of(str(each)))
    return [name for name in dict.fromkeys(names) if name not in bound]


def terms_in_sums(text: str, strata: Labels, of_calls: Mapping[str, int]) -> int:
    """How many there will be, without building any. `of_calls` has the count for some functions."""
    has_any = "for" in text or any(name in text for name in of_calls)
    count, pending = 0, [(parse_tree(text), 1)] if has_any else []
    while pending:
        tree, copies = pending.pop()
        if tree.data == "over":
            copies *= math.prod(len(strata.get(str(axis), "")) for axis in tree.children[3::2])
            count += copies
        elif tree.data == "call":
            count += copies * of_calls.get(str(tree.children[0]), 0)
        pending += [(part, copies) for part in tree.children if isinstance(part, lark.Tree)]
    return count


class Reader:
    """Builds expressions from the names it is given, and keeps every denominator it meets.

    SymPy cancels N/N as it builds it, so afterwards would be too late. `axes` has the strata of
    each family, and `bindings` says where the indices of the formula's key stand.
    """

    def __init__(
        self,
        names: Mapping[str, Expr],
        functions: Mapping[str, int] | None = None,
        strata: Labels | None = None,
        axes: Mapping[str, tuple[str, ...]] | None = None,
        bindings: Bindings | None = None,
    ) -> None:
        self.strata, self.axes, self.bindings = strata or {}, axes or {}, bindings or {}
        self._terms = 0
        self.names = names
        self.functions = {} if functions is None else functions
        self.denominators: list[Expr] = []

    def read(self, text: str, is_condition: bool = False) -> Expr:
        tree = parse_tree(text)
        if is_condition and tree.data not in ("either", "both", "comparison", "call"):
            raise InputError(f"{quoted(text)} is not a condition, such as I > 100")
        expr = self.condition(tree) if is_condition else self.value(tree)
        if not is_finite_real(expr):
            raise InputError(
                f"{quoted(text)} divides by zero, or takes a root or logarithm that is not real"
            )
        return expr

    def as_typed(self, tree: Any) -> Expr:
        """With its sums and products unevaluated, for SymPy multiplies 2·(x + y) out."""
        if tree.data not in ("sum", "product", "signed"):
            return self.value(tree)
        first = [] if tree.data == "signed" else ["+"]
        signs, parts = [*first, *tree.children][::2], [*first, *tree.children][1::2]
        operands = []
        for sign, part in zip(signs, parts, strict=True):
            own = _inverse(self.value(part)) if sign == "/" else self.as_typed(part)
            operands.append(sympy.Mul(-1, own, evaluate=False) if sign == "-" else own)
        return (sympy.Mul if tree.data == "product" else sympy.Add)(*operands, evaluate=False)

    def value(self, tree: Any, depth: int = 0) -> Expr:
        if depth > MAX_DEPTH:
            raise InputError(f"a formula is nested more deeply than the limit of {MAX_DEPTH}")
        kind, parts = tree.data, tree.children
        if kind == "number":
            return rational(exact(str(parts[0])))
        if kind == "name":
            return self._name(str(parts[0]))
        if kind == "member":
            return self._member(parts[0].value, parts[1].value)
        if kind == "over":
            if parts[0] != "sum":
                raise InputError(f"only sum(…) can run over a stratum, and not {parts[0]}(…)")
            return self._sum(parts[1], list(map(str, parts[2:])), depth + 1)
        if kind == "call":
            return self._call(str(parts[0]), parts[1:], depth + 1)
        if kind == "signed":
            return (-1 if parts[0] == "-" else 1) * self.value(parts[1], depth + 1)
        if kind == "power":
            base, power = (self.value(part, depth + 1) for part in parts)
            self.denominators += needs_of_power(base, power)
            return build(sympy.Pow, [base, power])
        if kind not in ("sum", "product"):
            raise InputError("a condition belongs in piecewise(value, condition, …, otherwise)")
        return self._chain(kind, parts, depth)

    def _chain(self, kind: str, parts: list[Any], depth: int) -> Expr:
        operands = [self.value(part, depth + 1) for part in parts[::2]]
        for k, sign in enumerate(parts[1::2], start=1):
            if sign == "/":
                self.denominators.append(operands[k])
            if sign in "-/":
                operands[k] = -operands[k] if sign == "-" else _inverse(operands[k])
        has_a_zero = kind == "product" and any(x is ZERO for x in operands)
        if has_a_zero and all(map(is_finite_real, operands)):
            return ZERO  # SymPy is slow to see that
        return build(sympy.Add if kind == "sum" else sympy.Mul, operands)

    def condition(self, tree: Any, depth: int = 0) -> Expr:
        kind, parts = tree.data, tree.children
        if kind in ("either", "both"):
            joined = [self.condition(part, depth + 1) for part in parts]
            return reduce(either if kind == "either" else both, joined)
        if kind == "call" and parts[0] == "not" and len(parts) == 2:
            return negation(self.condition(parts[1], depth + 1))
        if kind != "comparison":
            raise InputError(
                "piecewise(value, condition, …, otherwise) needs a condition such as "
                "100 <= t < 105 after each value"
            )
        sides = [self.value(part, depth + 1) for part in parts[::2]]
        links = zip(parts[1::2], sides, sides[1:], strict=False)
        return reduce(both, [COMPARISONS[sign](a, b) for sign, a, b in links])

    def _name(self, name: str) -> Expr:
        if name in self.names:
            return self.names[name]
        if name in self.functions:
            raise InputError(f"{name} is a function; write {name}(…)")
        if name in self.bindings:
            label = position_of(Index(name, name), self.strata, self.bindings).label
            with located(f"{name} stands for a label here"):
                return rational(exact(label))
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        if name in self.axes:
            raise InputError(f"{name} is a family; write {member_name(name, self.axes[name])}")
        raise unknown("name", name, [*dict.fromkeys(map(family_of, self.names)), "t", "pi"])

    def _member(self, family: str, brackets: str) -> Expr:
        if family not in self.axes:
            raise unknown("family", family, self.axes, f'Declare it as "{family}[stratum]".')
        indices, axes = indices_of(brackets), self.axes[family]
        positions = [position_of(index, self.strata, self.bindings) for index in indices]
        used, labels = zip(*positions, strict=True)
        name = member_name(family, labels)
        # Two strata may have the same labels, so that a swap would go unseen.
        is_swapped = used != axes and sorted(used) == sorted(axes)
        if name not in self.names or (is_swapped and all(i.name in self.bindings for i in indices)):
            raise InputError(
                f"{quoted(family + brackets)} does not fit the family {member_name(family, axes)}; "
                "check the strata, their order and their labels"
            )
        return self.names[name]

    def _sum(self, body: Any, clauses: list[str], depth: int) -> Expr:
        """`clauses` has an index and its stratum, and then the next two."""
        outer, indices, axes, terms = self.bindings, clauses[::2], clauses[1::2], []
        for axis in axes:
            if axis not in self.strata:
                raise unknown("stratum", axis, self.strata)
        self._terms += math.prod(len(self.strata[axis]) for axis in axes)
        if self._terms > MAX_TERMS_IN_SUMS:
            raise InputError(f"its sums have more than the limit of {MAX_TERMS_IN_SUMS:,} terms")
        for positions in every_position(axes, self.strata):
            self.bindings = {**outer, **dict(zip(indices, positions, strict=True))}
            terms.append(self.value(body, depth))
        self.bindings = outer
        return build(sympy.Add, terms)

    def _call(self, name: str, trees: list[Any], depth: int) -> Expr:
        if name in self.functions:
            wanted, function = self.functions[name], sympy.Function(name)
        elif name in FUNCTIONS:
            wanted, function = 1, FUNCTIONS[name]
        elif name == "mod":
            wanted, function = 2, Modulo
        elif name in _FOLDS and len(trees) > 1:
            return checked(reduce(_FOLDS[name], [self.value(tree, depth) for tree in trees]))
        elif name in _FOLDS:
            raise InputError(f"{name} needs at least two arguments")
        elif name == "piecewise":
            return self._piecewise(trees, depth)
        elif name in self.names:
            raise InputError(f"{name} is not a function; for a product write {name}*(…)")
        else:
            advice = _ADVICE.get(name, "")
            raise unknown("function", name, [*self.functions, *BUILT_IN_FUNCTIONS[:-1]], advice)
        if len(trees) != wanted:
            raise InputError(f"{name} takes {wanted} argument(s), not {len(trees)}")
        args = [self.value(tree, depth) for tree in trees]
        result = build(function, args)
        if function is sympy.sqrt or (function in BY_NODE and BY_NODE[function].is_of_positives):
            self.denominators.append(defined_with(result))
        self.denominators += args[1:] if function is Modulo else []
        return result

    def _piecewise(self, trees: list[Any], depth: int) -> Expr:
        if len(trees) % 2 == 0:
            raise InputError("piecewise(value, condition, …, otherwise) lacks its last value")
        first = len(self.denominators)
        result = self.value(trees[-1], depth)
        for value, condition in reversed(list(zip(trees[:-1:2], trees[1::2], strict=True))):
            own = len(self.denominators)
            branch = self.value(value, depth)
            end = len(self.denominators)
            test = self.condition(condition, depth)
            taken, others = self.denominators[own:end], self.denominators[first:own]
            self.denominators[first:end] = in_branches(test, taken, others)
            result = build(Choice, [test, branch, result])
        return result


@lru_cache(maxsize=2**12)
def _inverse(divisor: Expr) -> Expr:
    return 1 / divisor


def defined_with(partial: Expr) -> Expr:
    """SymPy also drops the root of sqrt(x)^2. This denominator is defined only where it is."""
    return 1 + Absolute(partial)


def needs_of_power(base: Expr, power: Expr) -> list[Expr]:
    """Denominators that are defined, and not 0, just where the power is defined."""
    if not power.is_Rational:
        return [defined_with(build(sympy.Pow, [base, power]))]
    root = [] if power.is_Integer else [defined_with(sympy.sqrt(base))]
    return [base, *root] if power < 0 else root


def in_branches(test: Expr, taken: Sequence[Expr], others: Sequence[Expr]) -> list[Expr]:
    """A denominator matters only where its branch is taken."""
    return [*(Choice(test, d, ONE) for d in taken), *(Choice(test, ONE, d) for d in others)]


def build(function: Callable[..., Expr], args: Sequence[Expr]) -> Expr:
    """Make one node, unless SymPy would compute something absurdly large in doing so."""
    if function is sympy.Pow:
        _require_modest_power(*args)
    if function is sympy.exp:  # SymPy turns exp(k·log x) into x^k
        for term in sympy.Add.make_args(args[0]):
            if any(f.has(sympy.log) and not f.is_Pow for f in sympy.Mul.make_args(term)):
                _require_modest_power(term, term.as_coeff_Mul()[0])
    if function is sympy.Mul and _are_unrelated(args):
        return checked(sympy.Mul(*sorted(args, key=_IN_SYMPYS_ORDER), evaluate=False))
    return checked(function(*args))


def _are_unrelated(factors: Sequence[Expr]) -> bool:
    """Then SymPy would only sort them, after taking three times as long to find that out."""
    powers = (f.base for f in factors if f.is_Pow and f.exp.is_Integer)
    bases = {*(f for f in factors if f.is_Symbol), *(b for b in powers if b.is_Symbol or b.is_Add)}
    return len(factors) == len(bases) > 1


def _require_modest_power(base: Expr, power: Expr) -> None:
    size = abs(fraction(power)) if power.is_Rational else 0
    if size > MAX_POWER or _measure(base)[2] * size > 40_000:
        raise InputError(
            f"a power is too large; the limits are an exponent of {MAX_POWER} and a result of "
            f"{MAX_DIGITS} digits"
        )


def checked(expr: Expr) -> Expr:
    nodes, depth, bits = _measure(expr)
    if nodes > MAX_NODES or depth > MAX_DEPTH:
        raise InputError(
            f"written out, this has more than the limit of {MAX_NODES:,} parts or {MAX_DEPTH} "
            "levels; simplify it, or the definitions that it uses"
        )
    if bits > MAX_DIGITS * 10 // 3:
        raise InputError(f"a number grows beyond the limit of {MAX_DIGITS} digits")
    for factor in sympy.Mul.make_args(expr):
        if factor.is_Pow and factor.exp is not sympy.S.NegativeOne:
            _require_modest_power(sympy.S.One, factor.exp)
    return expr


@lru_cache(maxsize=2**17)
def _measure(expr: Expr) -> tuple[int, int, int]:
    """Nodes when written out, depth, and the bits of the longest number."""
    if not expr.args:
        return 1, 1, max(abs(expr.p), expr.q).bit_length() if expr.is_Rational else 0
    nodes, depths, bits = zip(*map(_measure, expr.args), strict=True)
    return 1 + sum(nodes), 1 + max(depths), max(bits)
