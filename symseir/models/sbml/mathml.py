"""SBML's MathML, as text in our own grammar."""

import math
from collections.abc import Callable, Collection
from itertools import pairwise
from typing import Any

from symseir.errors import InputError
from symseir.expressions.grammar import MAX_DEPTH

_CHAINS = {"PLUS": (" + ", "0"), "TIMES": ("*", "1")}
_RELATIONS = {"EQ": "==", "NEQ": "!=", "GT": ">", "GEQ": ">=", "LT": "<", "LEQ": "<="}
_CONSTANTS = {"E": "exp(1)", "PI": "π", "TRUE": "1", "FALSE": "0"}
_PATTERNS = {
    "DIVIDE": "{0}/{1}",
    "POWER": "{0}^{1}",
    "EXP": "exp({0})",
    "LN": "log({0})",
    "LOG": "log({1})/log({0})",
    "ABS": "abs({0})",
    "SIN": "sin({0})",
    "COS": "cos({0})",
    "TAN": "sin({0})/cos({0})",
    "TANH": "tanh({0})",
    "SINH": "(exp({0}) - exp(-{0}))/2",
    "COSH": "(exp({0}) + exp(-{0}))/2",
    "SEC": "1/cos({0})",
    "CSC": "1/sin({0})",
    "COT": "cos({0})/sin({0})",
    "SECH": "2/(exp({0}) + exp(-{0}))",
    "COTH": "1/tanh({0})",
    "ARCTAN": "atan({0})",
    "ARCSIN": "2*atan({0}/(1 + sqrt(1 - {0}^2)))",
    "ARCCOS": "π/2 - 2*atan({0}/(1 + sqrt(1 - {0}^2)))",
    "FLOOR": "floor({0})",
    "CEILING": "ceil({0})",
    # These two round towards zero, where floor and mod round down.
    "QUOTIENT": "piecewise(floor({0}/{1}), {0}/{1} >= 0, ceil({0}/{1}))",
    "REM": "piecewise(1, {0} >= 0, -1)*mod(abs({0}), abs({1}))",
}
CLOCK = "the time"  # no id has a space
_NO_OTHERWISE = (
    "A piecewise has no otherwise. Where none of its pieces holds it takes log(-1), which stops "
    "the run."
)


class MathWriter:
    """`name` gives the text for an identifier, and `function` the name of a function definition.

    The identifiers that are `unsigned` are not negative.
    """

    def __init__(
        self,
        libsbml: Any,
        name: Callable[[str], str],
        function: Callable[[str], str],
        notes: list[str],
        time: str = "t",
        unsigned: Collection[str] = (),
    ) -> None:
        self.libsbml, self.name, self.function, self.time = libsbml, name, function, time
        self.kinds, self.notes, self.unsigned = _kinds(libsbml), notes, unsigned

    def value(self, node: Any, depth: int = 0) -> str:
        """Text that is safe as an operand of anything."""
        if node is None or depth > MAX_DEPTH:
            raise InputError(
                f"its formula is missing, or nested more deeply than {MAX_DEPTH} levels"
            )
        kind = self.kinds.get(node.getType(), "")
        children = _operands(node)
        if kind.startswith(("RELATIONAL_", "LOGICAL_")):
            return f"piecewise(1, {self.condition(node, depth + 1)}, 0)"
        if kind == "FUNCTION_PIECEWISE":
            return self._piecewise(children, depth + 1)
        if node.isNumber():
            return _number(node)
        if kind == "NAME":
            return self.name(node.getName())
        if kind in ("NAME_TIME", "NAME_AVOGADRO"):
            return self.time if kind == "NAME_TIME" else "6.02214179e23"
        parts = [self.value(child, depth + 1) for child in children]
        if kind == "FUNCTION":
            return f"{self.function(node.getName())}({', '.join(map(bare, parts)) or 0})"
        if kind == "FUNCTION_ROOT" and len(parts) == 2 and self._is_unsigned(children[1]):
            return f"({parts[1]}^(1/{parts[0]}))"  # of which more can be proved
        return _built_in(kind, parts, node.getName())

    def _is_unsigned(self, node: Any) -> bool:
        kind = self.kinds.get(node.getType(), "").removeprefix("FUNCTION_")
        if node.isNumber() or kind == "NAME":
            return bool(
                node.getValue() >= 0 if node.isNumber() else node.getName() in self.unsigned
            )
        operands = _operands(node)[: 1 if kind == "POWER" else None]
        keeps_signs = kind in ("PLUS", "TIMES", "DIVIDE", "POWER", "NAME_TIME")
        return keeps_signs and all(map(self._is_unsigned, operands))

    def condition(self, node: Any, depth: int = 0) -> str:
        kind = self.kinds.get(node.getType(), "")
        children = [node.getChild(k) for k in range(node.getNumChildren())]
        if kind.startswith("RELATIONAL_"):
            sides = [self.value(child, depth + 1) for child in children]
            sign = _RELATIONS[kind.removeprefix("RELATIONAL_")]
            return (
                "(" + (" and ".join(f"{a} {sign} {b}" for a, b in pairwise(sides)) or "1 > 0") + ")"
            )
        if not kind.startswith("LOGICAL_"):
            return f"({self.value(node, depth + 1)} != 0)"
        parts = [self.condition(child, depth + 1) for child in children]
        word = kind.removeprefix("LOGICAL_").lower()
        if word in ("and", "or"):
            return "(" + (f" {word} ".join(parts) or ("1 > 0" if word == "and" else "0 > 1")) + ")"
        if word == "not" and len(parts) == 1:
            return f"not{parts[0]}" if parts[0].startswith("(") else f"not({parts[0]})"
        if word in ("xor", "implies") and len(parts) == 2:
            a, b = parts
            if word == "implies":
                return f"(not({a}) or {b})"
            return f"(({a} or {b}) and not({a} and {b}))"
        raise InputError(f"the MathML element {word} is not supported with {len(parts)} arguments")

    def _piecewise(self, children: list[Any], depth: int) -> str:
        if not children:
            raise InputError("a piecewise has no pieces; add one")
        parts = [
            (self.condition if k % 2 else self.value)(c, depth) for k, c in enumerate(children)
        ]
        if len(parts) % 2 == 0:  # the logarithm is 0 if the last piece holds, or else has no value
            parts[-2:] = [f"{parts[-2]} + log(piecewise(1, {bare(parts[-1])}, -1))"]
            self.notes.append(_NO_OTHERWISE)
        return f"piecewise({', '.join(map(bare, parts))})" if parts[1:] else f"({parts[0]})"


def _built_in(kind: str, parts: list[str], name: str) -> str:
    short = kind.removeprefix("FUNCTION_").removeprefix("CONSTANT_")
    if kind in _CHAINS:
        return f"({_CHAINS[kind][0].join(parts) or _CHAINS[kind][1]})"
    if kind == "MINUS" and len(parts) in (1, 2):
        return f"({' - '.join(parts)})" if len(parts) == 2 else f"(-{parts[0]})"
    if short in ("MIN", "MAX") and parts:
        return f"{short.lower()}({', '.join(parts)})" if len(parts) > 1 else parts[0]
    if short in _CONSTANTS:
        return _CONSTANTS[short]
    if short in ("LOG", "ROOT") and len(parts) == 1:
        parts = ["10" if short == "LOG" else "2", *parts]
    if short == "ROOT" and len(parts) == 2:
        return _root(*parts)
    if short in _PATTERNS and len(parts) == (2 if "{1}" in _PATTERNS[short] else 1):
        return f"({_PATTERNS[short].format(*parts)})"
    element = {"RATE_OF": "rateOf"}.get(short, short.lower() or name)
    raise InputError(f"the MathML element {element} is not supported")


def _root(degree: str, x: str) -> str:
    """A negative number has a real root of odd degree, but no such power."""
    if degree.isdigit() and int(degree) % 2:
        return f"(piecewise(-1, {x} < 0, 1)*abs({x})^(1/{degree}))"
    if degree.replace(".", "").isdigit():
        return f"({x}^(1/{degree}))"
    sign = f"piecewise(-1, {x} < 0 and mod({degree}, 2) == 1, 1)"
    return f"({sign}*({sign}*{x})^(1/{degree}))"


def ids_in(libsbml: Any, formula: Any) -> set[str]:
    """With CLOCK for the time. A function reads nothing but its arguments."""
    found, pending = set(), [] if formula is None else [formula]
    while pending:
        node = pending.pop()
        pending += map(node.getChild, range(node.getNumChildren()))
        if node.getType() in (libsbml.AST_NAME, libsbml.AST_NAME_TIME):
            found.add(node.getName() if node.getType() == libsbml.AST_NAME else CLOCK)
    return found


def _operands(node: Any) -> list[Any]:
    """libSBML nests a long sum to the left, one level for each term."""
    operands: list[Any] = []
    while True:
        children = [node.getChild(k) for k in range(node.getNumChildren())]
        chained = node.getCharacter() in ("+", "*") and node.isOperator()
        if not (children and chained and children[0].getType() == node.getType()):
            return children + operands
        node, operands = children[0], children[1:] + operands


_KINDS: dict[int, str] = {}


def _kinds(libsbml: Any) -> dict[int, str]:
    if not _KINDS:
        names = [
            name for name in dir(libsbml) if name.startswith("AST_") and "TYPECODE" not in name
        ]
        _KINDS.update({getattr(libsbml, name): name.removeprefix("AST_") for name in names})
    return _KINDS


def _number(node: Any) -> str:
    if node.isRational():
        return f"({node.getNumerator()}/{node.getDenominator()})"
    if node.isInteger():
        return number_text(node.getInteger())
    if node.getExponent() and math.isfinite(node.getMantissa()):
        return number_text(float(f"{node.getMantissa():.17f}e{node.getExponent()}"))
    return number_text(node.getReal())


def number_text(value: float) -> str:
    if not math.isfinite(value):
        raise InputError(f"the value {value} is not supported; give a finite number")
    text = repr(value).removesuffix(".0")
    return f"({text})" if text.startswith("-") else text


def bare(text: str) -> str:
    """Without the brackets that enclose all of it."""
    depth = 0
    for k, character in enumerate(text):
        depth += (character == "(") - (character == ")")
        if depth == 0 and k < len(text) - 1:
            return text
    return bare(text[1:-1]) if text.startswith("(") else text
