"""The kernel's terms in Coq's syntax. The same text is read as a real number, and as data."""

from collections.abc import Mapping
from fractions import Fraction

from symseir.codegen.targets.coq.spelling import number
from symseir.kernel import terms
from symseir.kernel.algebra import MAX_POWER
from symseir.kernel.domains import Domain
from symseir.kernel.setting import Setting
from symseir.kernel.terms import ONE, ZERO, Term

SUM, PRODUCT, SIGNED, POWER, CALL, ATOM = range(6)
_CALLS = {
    **{name: name for name in ("exp", "sin", "cos", "tanh", "atan", "floor")},
    "log": "ln",
    "abs": "Rabs",
    "min": "Rmin",
    "max": "Rmax",
    "mod": "modulo",
}
_TESTS = {">": ">?", ">=": ">=?", "==": "=?"}


class NoTranslation(Exception):
    """Its text names the rule or the function that the checker in Coq lacks."""


class Printer:
    """`names` has the text of each variable, and of any other term that has a name.

    A term reads the same wherever it stands, so that Coq sees equal atoms as equal.
    """

    def __init__(self, names: Mapping[Term, str], setting: Setting | Domain) -> None:
        self.names, self._enclose, self._states = names, setting.expand.enclose, setting.states
        self._printed: dict[Term, tuple[str, int]] = {}

    def __call__(self, term: Term, binding: int = SUM) -> str:
        if term in self.names:
            text = self.names[term]
            return f"({text})" if " " in text and binding > CALL else text
        return self.written_out(term, binding)

    def argument(self, term: Term) -> str:
        return self(term, ATOM)

    def written_out(self, term: Term, binding: int = SUM) -> str:
        if term not in self._printed:
            self._printed[term] = self._print(term)
        text, tightness = self._printed[term]
        return text if tightness >= binding else f"({text})"

    def _print(self, term: Term) -> tuple[str, int]:
        op, args = term.op, term.args
        if op == "number":
            text = number(term.value)
            return text, PRODUCT if "/" in text else SIGNED if term.value < 0 else ATOM
        if op == "pi":
            return "PI", ATOM
        if op in _TESTS:
            return f"({self(args[0])} {_TESTS[op]} {self(args[1])})", ATOM
        if op in _CALLS:
            return self._call(_CALLS[op], *args)
        if op == "call":
            return self._call(self.names[Term("call", (), term.value)], *args)
        if op == "if":
            return self._call("piecewise", args[1], args[0], args[2])
        forms = {"+": self._sum, "*": self._product, "^": self._power, "limit": self._limit}
        if op not in forms:
            raise NoTranslation(f"the function {term.value or op}")
        return forms[op](term)

    def _call(self, function: str, *args: Term) -> tuple[str, int]:
        return " ".join([function, *map(self.argument, args)]), CALL

    def _opposite(self, term: Term) -> Term | None:
        """−term, if the term is written with a minus sign in front."""
        first, *rest = term.args if term.op == "*" and term not in self.names else (term,)
        is_negative = first.op == "number" and first.value < 0
        return terms.scaled(-first.value, terms.multiply(*rest)) if is_negative else None

    def _sum(self, term: Term) -> tuple[str, int]:
        first, *rest = sorted(term.args, key=lambda arg: self._opposite(arg) is not None)
        text = self(first)
        for arg in rest:
            opposite = self._opposite(arg)
            text += f" - {self(opposite, PRODUCT)}" if opposite else f" + {self(arg, PRODUCT)}"
        return text, SUM

    def _factors(self, term: Term) -> list[Term]:
        is_product = term.op == "*" and term not in self.names
        return [f for arg in term.args for f in self._factors(arg)] if is_product else [term]

    def _product(self, term: Term) -> tuple[str, int]:
        if opposite := self._opposite(term):
            return f"- {self(opposite, CALL)}", SIGNED

        def place(factor: Term) -> tuple[bool, bool]:
            """Compartments after the rest and divisors last, as people write them."""
            is_divisor = factor.op == "^" and factor.args[1].value == -1
            return is_divisor, not self._states.isdisjoint(factor.variables)

        first, *rest = sorted((f for arg in term.args for f in self._factors(arg)), key=place)
        text = self(first, PRODUCT)
        for factor in rest:
            is_divisor = place(factor)[0] and factor not in self.names
            text += (
                f" / {self(factor.args[0], POWER)}" if is_divisor else f" * {self(factor, POWER)}"
            )
        return text, PRODUCT

    def _power(self, term: Term) -> tuple[str, int]:
        base, exponent = term.args[0], self._enclose(term.args[1])
        if not exponent.is_whole:
            return self._call("power", *term.args)
        k = int(Fraction(exponent.lo))
        if abs(k) > MAX_POWER:
            raise NoTranslation(f"a whole power above {MAX_POWER}")
        if k == -1:
            return f"/ {self(base, CALL)}", SIGNED
        return f"{self(base, CALL) if k >= 0 else f'(/ {self(base, CALL)})'} ^ {abs(k)}", POWER

    def _limit(self, term: Term) -> tuple[str, int]:
        u, x, point, order = term.args
        if (u, point, order) != (Term("sin", (x,)), ZERO, ONE):
            raise NoTranslation("the limit of a quotient other than sin(x)/x")
        return self._call("sinc", x)
