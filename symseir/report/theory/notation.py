"""Formulas as they stand in a paper: Greek names as letters, and symbols in the author's order."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

import sympy

from symseir.expressions.nodes import Comparison, Expr
from symseir.expressions.printer import ATOM, PRODUCT, InOrder, Printed, Printer, ascending
from symseir.report.document import Math
from symseir.report.notation import GREEK, Latex, greek_letter, math, name_latex

SIGNS = {">=": "≥", "<=": "≤", "==": "=", ">": ">", "<": "<"}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def lettered(name: str) -> str:
    """
    >>> [lettered(name) for name in ("Lambda", "mu_S", "S_0", "beta2[0-4]", "E_1_0")]
    ['Λ', 'μ_S', 'S₀', 'β2[0-4]', 'E_1,0']
    """
    if marked := re.fullmatch(r"(.+)(\(\d+\))", name):
        return lettered(marked[1]) + marked[2]
    family, bracket, labels = name.partition("[")
    head, *rest = family.split("_")
    letter = head.rstrip("0123456789")
    head = greek_letter(letter) + head[len(letter) :] if letter in GREEK else head
    if len(rest) == 2 and rest[1] == "0":
        return f"{head}_{rest[0]},0{bracket}{labels}"
    text = "_".join([head, *rest])
    return re.sub(r"_(\d+)$", lambda m: m[1].translate(_SUBSCRIPTS), text) + bracket + labels


class _Text(InOrder):
    times = "·"

    def __init__(self, order: Sequence[Expr]) -> None:
        super().__init__(order)
        self._shown = [lettered(x.name) for x in dict.fromkeys(order)]

    def symbol(self, symbol: Expr) -> str:
        """A model may have both beta and β."""
        shown = lettered(symbol.name)
        return shown if self._shown.count(shown) < 2 else str(symbol.name)

    def pi(self) -> Printed:
        return "π", ATOM

    def call(self, name: str, args: list[Expr]) -> Printed:
        return super().call(lettered(name), args)

    def signed_sum(self, terms: Sequence[tuple[bool, Expr]]) -> str:
        parts = [
            f"{'−' if is_taken else '+'} {self.text(term, PRODUCT)}" for is_taken, term in terms
        ]
        return re.sub(r"^\+ |(?<=^−) ", "", " ".join(parts))


class _Latex(InOrder, Latex):
    times = " "

    def __init__(self, order: Sequence[Expr], stacks: bool) -> None:
        super().__init__(order)
        self._stacks, self._has_e = stacks, sympy.Symbol("e") in order
        # Of I_0 and I0, or of β and beta, only the first may look the usual way.
        names = sorted({x.name for x in order}, key=lambda x: (x.isascii(), "_" not in x, x))
        owners = {name_latex(name): name for name in names[::-1]}
        self._verbatim = set(names) - set(owners.values())

    def call(self, name: str, args: list[Expr]) -> Printed:
        if name == "exp" and self._has_e:
            return r"\exp" + self.bracket(self.text(args[0])), ATOM
        latex, binding = super().call(name, args)
        return re.sub(r"^\{(\\[a-zA-Z]+)\}", r"\1", latex), binding

    def bracket(self, text: str) -> str:
        """Plain ones let LaTeX break a line within them."""
        return super().bracket(text) if r"\frac" in text or r"\begin" in text else f"({text})"

    def symbol(self, symbol: Expr) -> str:
        """A name of several letters is kept apart from its neighbours."""
        latex = re.sub(r"^\{(\\[a-zA-Z]+)\}", r"\1", super().symbol(symbol))
        if symbol.name in self._verbatim:
            family, bracket, labels = symbol.name.partition("[")
            latex = r"\text{" + family.replace("_", r"\_") + "}"
            latex += name_latex("x" + bracket + labels).removeprefix("{x}") if bracket else ""
        return rf"\,{latex}\," if latex.startswith((r"\mathrm", r"\text")) else latex

    def quotient(self, above: list[str], below: list[str]) -> str:
        def bare(parts: list[str]) -> list[str]:
            whole = re.sub(r"^\\left(\(.*)\\right\)$", r"\1)", parts[0]) if parts else ""
            return [whole[1:-1]] if len(parts) == 1 and below and _is_bracketed(whole) else parts

        if not self._stacks:
            return Printer.quotient(self, above, below)
        fraction = super().quotient(bare(above), bare(below))
        if fraction.startswith(r"\frac") or not below:
            return fraction
        return Printer.quotient(self, above, below)


def _is_bracketed(latex: str) -> bool:
    depths = accumulate((c == "(") - (c == ")") for c in latex[:-1])
    return latex.startswith("(") and latex.endswith(")") and 0 not in depths


class Notation:
    """One that `stacks` its fractions is for a formula on a line of its own."""

    def __init__(self, order: Sequence[Expr], stacks: bool = False) -> None:
        self._text, self._latex = _Text(order), _Latex(order, stacks)

    def __call__(self, template: str, *values: Any) -> Math:
        """As `math`, with each formula in full."""
        shown = math(template, *map(self._of, values))
        return replace(shown, latex=" ".join(shown.latex.split()), is_for_a_paper=True)

    def _of(self, value: Any) -> Any:
        if isinstance(value, Comparison):
            left, sign, right = ascending(value)
            return self(f"@ {SIGNS[sign]} @", left, right)
        if isinstance(value, sympy.Basic):
            return Math(self._text.text(value), self._latex.text(value))
        return value

    def condition(self, value: Expr) -> Math:
        return Math(self._text.condition(value), self._latex.condition(value))

    def factor(self, value: Expr) -> Math:
        """In brackets, if it is a sum."""
        return Math(self._text.text(value, PRODUCT), self._latex.text(value, PRODUCT))

    def product(self, *factors: Math) -> Math:
        return Math("·".join(f.text for f in factors), " ".join(f.latex for f in factors), True)

    def listed(self, values: Sequence[Any], separator: str = ", ") -> Math:
        return self(separator.join("@" * len(values)), *values)


def in_words(items: Sequence[Any]) -> list[Any]:
    """a, b and c. Each item is a part of a line, or a list of such."""
    parts: list[Any] = []
    for k, item in enumerate(items):
        parts += [" and " if k == len(items) - 1 else ", "] if k else []
        parts += item if isinstance(item, list) else [item]
    return parts
