"""Values for names and formulas for functions: what a hypothesis is tried on."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from symseir.kernel.arguments import Argument, after, require_defined, require_known
from symseir.kernel.contexts import Context, at_least
from symseir.kernel.terms import Term, replaced
from symseir.kernel.verdicts import require


@dataclass(frozen=True)
class Example:
    """`functions` pairs a call such as f(x) with a formula in its arguments alone."""

    values: tuple[tuple[Term, Term], ...]
    functions: tuple[tuple[Term, Term], ...] = ()
    argument: Argument = ()

    def filled(self, term: Term) -> Term:
        values = dict(self.values)
        bodies = {(f.value, len(f.args)): (f.args, body) for f, body in self.functions}
        are_numbers = all(x.op == "variable" and not v.variables for x, v in self.values)
        are_functions = all(
            body.variables <= set(own) and all(x.op == "variable" for x in own)
            for own, body in bodies.values()
        )
        require(are_numbers and are_functions, "an example is malformed")

        @cache
        def fill(part: Term) -> Term:
            args = tuple(map(fill, part.args))
            if part.op == "call":
                require((part.value, len(args)) in bodies, "a function has no example")
                own, body = bodies[part.value, len(args)]
                return replaced(body, dict(zip(own, args, strict=True)))
            return values.get(part) or Term(part.op, args, part.value)

        return fill(term)

    def require_to_meet(self, relations: Iterable[Term], free: tuple[Term, ...] = ()) -> None:
        """They hold here, for all values ≥ 0 of the variables in `free`."""
        require(dict(self.values).keys().isdisjoint(free), "an example fixes what is free")
        known = after(Context().assuming(map(at_least, free)), self.argument)
        filled = list(map(self.filled, relations))
        require_defined(known, filled)
        require_known(known, filled, "the example meets the hypotheses")
