"""Formulas, as plain text and as LaTeX at once."""

import re
import unicodedata
from fractions import Fraction
from typing import Any

import sympy

from symseir.expressions.functions import BY_NAME
from symseir.expressions.nodes import Choice, Expr
from symseir.expressions.numbers import Number, decimal_text, exact_text
from symseir.expressions.printer import ATOM, POWER, PRODUCT, SUM, Printed, Printer
from symseir.report.document import Math
from symseir.report.formats.line_breaks import WIDEST, width_of
from symseir.statements.claims import Relation

_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_SMALL_ONLY = "alpha beta epsilon zeta eta iota kappa mu nu rho tau upsilon chi"
GREEK = f"{_CAPITALS} {_CAPITALS.lower()} {_SMALL_ONLY}".split()


def greek_letter(name: str) -> str:
    case = "CAPITAL" if name[0].isupper() else "SMALL"
    return unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}")


SYMBOLS = {greek_letter(name): f"\\{name}" for name in GREEK} | {
    "≤": r"\le",
    "≥": r"\ge",
    "≠": r"\ne",
    "≈": r"\approx",
    "−": "-",
    "\u2002": r"\;",
    "·": r"\cdot",
    "∎": r"\rule{0.55em}{0.55em}",
    "×": r"\times",
    "∘": r"\circ",
    "→": r"\to",
    "∞": r"\infty",
    "∫": r"\int",
    "∑": r"\sum",
    "√": r"\surd",
    "…": r"\ldots",
    "𝒦": r"\mathcal{K}",
    "₀": "_{0}",
    "⁰": "^{0}",
    "²": "^{2}",
    "ⁿ": "^{n}",
}
_IN_A_LABEL = {c: f"\\{c}" for c in "_%&#${}"} | {
    "\\": r"\backslash ",
    "^": r"\wedge ",
    "~": r"\sim ",
    "|": r"\vert ",
    "<": "{<}",
    ">": "{>}",
}
MAX_LATEX_LENGTH, MAX_CASES = 3000, 8
# A longer name, with one subscript or with several, is a phrase. It keeps its underscores.
MAX_SUBSCRIPTED, MAX_INDEXED = 18, 12


class _Short(Printer):
    """Shows 64-digit weights by their first digits."""

    def product(self, expr: Expr) -> Printed:
        coefficient, rest = expr.as_coeff_Mul()
        if (
            max(abs(coefficient.p), coefficient.q) < 10**18
            or len(str(abs(coefficient.p)).rstrip("0")) + len(str(coefficient.q).rstrip("0")) < 18
        ):
            return super().product(expr)
        head = self.number(abs(Fraction(coefficient.p, coefficient.q)))[0]
        text = head if rest == 1 else head + self.times + self.text(rest, PRODUCT)
        return ("-" + text, SUM) if coefficient < 0 else (text, PRODUCT)

    def number(self, value: Fraction) -> Printed:
        if len(exact_text(value)) > 24:
            return decimal_text(value, 10) + "…", ATOM
        return super().number(value)


class Latex(_Short):
    times, raised = r"\,", "^"

    def bracket(self, text: str) -> str:
        """Plain brackets let a long formula be broken within them."""
        return f"({text})" if width_of(text) > WIDEST - 6 else rf"\left({text}\right)"

    def symbol(self, symbol: Expr) -> str:
        return name_latex(symbol.name)

    def pi(self) -> Printed:
        return r"\pi", ATOM

    def number(self, value: Fraction) -> Printed:
        text, binding = super().number(value)
        return number_latex(text), PRODUCT if "e" in text else binding

    def quotient(self, above: list[str], below: list[str]) -> str:
        def joined(parts: list[str]) -> str:
            alone = (
                len(parts) == 1
                and below
                and parts[0].startswith(r"\left(")
                and parts[0].count(r"\left(") == 1
            )
            is_bracketed = alone and parts[0].endswith(r"\right)")
            return parts[0][6:-7] if is_bracketed else self.times.join(parts)

        if max(width_of(joined(above)), width_of(joined(below))) > WIDEST:
            return super().quotient(above, below)
        return rf"\frac{{{joined(above)}}}{{{joined(below)}}}" if below else joined(above)

    def power(self, expr: Expr) -> Printed:
        base = self.text(expr.base, ATOM)
        base = base if base.startswith("(") else f"{{{base}}}"
        return f"{base}^{{{self.text(expr.exp)}}}", POWER

    def call(self, name: str, args: list[Expr]) -> Printed:
        inside = ", ".join(map(self.text, args))
        special = {
            "sqrt": rf"\sqrt{{{inside}}}",
            "abs": rf"\left\lvert {inside} \right\rvert",
            "floor": rf"\left\lfloor {inside} \right\rfloor",
            "exp": f"e^{{{inside}}}",
        }
        special = special if width_of(inside) <= WIDEST - 6 else {}
        head = "\\" + name if name in (*BY_NAME, "min", "max") else name_latex(name)
        head = (name in BY_NAME and BY_NAME[name].in_latex) or head
        return special.get(name, head + self.bracket(inside)), POWER if name == "exp" else ATOM

    def choice(self, expr: Expr) -> Printed:
        rows = []
        while isinstance(expr, Choice):
            condition, value, expr = expr.args
            rows.append((self.text(value), self.condition(condition)))
        last = self.text(expr)
        lines = [*map(" & ".join, rows), rf"{last} & \text{{otherwise}}"]
        if max(map(width_of, lines)) <= WIDEST - 4 and len(rows) <= MAX_CASES:
            return r"\begin{cases}" + r" \\ ".join(lines) + r"\end{cases}", ATOM
        cases = (rf"{value}\;\text{{if}}\;{condition};\;" for value, condition in rows)
        return rf"({''.join(cases)}\text{{else}}\;{last})", ATOM

    def comparison(self, expr: Expr) -> str:
        return (
            super().comparison(expr).replace(">=", r"\ge").replace("<=", r"\le").replace("==", "=")
        )

    def connect(self, word: str, parts: list[Expr]) -> str:
        shown = [
            self.bracket(self.condition(p))
            if isinstance(p, Choice) or word == "not"
            else self.condition(p)
            for p in parts
        ]
        return rf"\text{{not }}{shown[0]}" if word == "not" else rf"\;\text{{{word}}}\;".join(shown)


def name_latex(name: str) -> str:
    """But for its labels, a name holds only letters, digits and underscores, and no command."""
    if marked := re.fullmatch(r"(.+)(\(\d+\))", name):  # as the start S(0)
        return name_latex(marked[1]) + marked[2]
    family, bracket, labels = name.partition("[")
    if bracket:
        pieces = re.findall(r"[^\\_%&#${}^~|<>]+|.", labels.removesuffix("]"))
        shown = (_IN_A_LABEL.get(piece) or rf"\text{{{piece}}}" for piece in pieces)
        return f"{{{name_latex(family)}}}_{{{''.join(shown)}}}"

    def word(text: str) -> str:
        if text in GREEK or text in SYMBOLS:
            return f"{{{SYMBOLS.get(text, chr(92) + text)}}}"
        if text.isascii() and (len(text) == 1 or text.isdigit()):
            return text
        return rf"\text{{{text}}}" if not text.isascii() else rf"\mathrm{{{text}}}"

    numbered = re.fullmatch(r"([^\W\d_]+)(\d+)", name)
    head, *tail = numbered.groups() if numbered else name.split("_")
    is_phrase = not numbered and len(name) > (MAX_SUBSCRIPTED if len(tail) < 2 else MAX_INDEXED)
    if is_phrase or not all([head, *tail]):
        return r"\_".join(word(part) if part else "" for part in name.split("_"))
    return word(head) + ("_{" + ",".join(map(word, tail)) + "}" if tail else "")


def number_latex(text: str) -> str:
    text = (
        re.sub(r"e\+?(-?\d+)", r" \\times 10^{\1}", text)
        .replace("…", r"\ldots ")
        .replace("inf", r"\infty")
    )
    return re.sub(r"(\d+)/(\d+)", r"\\frac{\1}{\2}", text)


def _both(value: Any) -> Math:
    if isinstance(value, Math):
        return value
    if isinstance(value, Relation):
        return math(f"@ {value.symbol} @", value.left, value.right)
    if isinstance(value, Number):
        latex = re.sub(r"sqrt\((\d+)\)", r"\\sqrt{\1}", number_latex(str(value)))
        return Math(str(value).replace("inf", "∞"), latex.replace("≈", r"\approx").replace("*", ""))
    if isinstance(value, Fraction | int):
        value = sympy.Rational(value)
    if isinstance(value, float | str):  # a decimal that is already rounded
        text = value if isinstance(value, str) else decimal_text(value)
        return Math(text.replace("inf", "∞"), number_latex(text))
    text, latex = _Short().text(value), Latex().text(value)
    if len(latex) > MAX_LATEX_LENGTH:
        return Math("(a long formula)", r"\text{(a long formula)}")
    return Math(text, latex)


def math(template: str, *values: Any) -> Math:
    """Our own notation, with a value for each @.

    >>> math("α_{ij} ≤ @", Fraction(1, 3))
    Math(text='α_ij ≤ 1/3', latex='\\\\alpha _{ij} \\\\le  \\\\frac{1}{3}')
    """
    pieces, parts = template.split("@"), [*map(_both, values), Math("", "")]
    text = latex = ""
    for piece, part in zip(pieces, parts, strict=True):
        text += re.sub(r"\{([^{}]*)\}", _subscript, piece.replace("\u2002", " ")) + part.text
        own = (
            re.sub(r"\b(min|max|sup|cos|sin)\b", r"\\\1", piece)
            .replace("t*", "t^{*}")
            .replace("|", r"\vert ")
        )
        latex += "".join(SYMBOLS[c] + " " if c in SYMBOLS else c for c in own) + part.latex
    return Math(text, latex)


def _subscript(found: re.Match[str]) -> str:
    return found[1] if re.fullmatch(r"[\w,]+|\(\w+\)|-\d", found[1]) else f"({found[1]})"


def joined(parts: list[Any], separator: str = ", ") -> Math:
    return math(separator.join("@" * len(parts)), *parts)


def prose(text: str) -> list[Any]:
    """Our own sentences, with mathematics between dollar signs. Never for a user's text."""
    return [math(part) if k % 2 else part for k, part in enumerate(text.split("$")) if part]


def total(weights: Any) -> Math:
    """Σ w·x, in the order of the compartments."""
    terms = [sympy.Rational(abs(w)) * x for x, w in weights.items()]
    signs = "".join(f" {'−' if w < 0 else '+'} @" for w in weights.values()).removeprefix(" + ")
    if len(terms) > 14 and all(w > 0 for w in weights.values()):
        return math("@ + @ + @ + … + @", *terms[:3], terms[-1])
    return math(signs, *terms)
