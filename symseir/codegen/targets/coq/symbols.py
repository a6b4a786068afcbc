"""The theorem with symbols for Coq: each step of the certificate becomes one assertion."""

from collections.abc import Iterator
from typing import Any

from symseir.codegen.targets.coq.printer import NoTranslation, Printer
from symseir.codegen.targets.coq.spelling import Identifiers, bracketed, ratio
from symseir.kernel.arguments import Argument, Either, Instance, Property, Step, Sum
from symseir.kernel.contexts import Context, above, equal, gap_of
from symseir.kernel.invariance import Derivation, Growth, Invariance, constant_formulas, obligations
from symseir.kernel.terms import COMPARISONS, TIME, ZERO, Term, parts_of, power

MAX_COMPARISONS = 24  # the tactics open each, and would run for hours on many
_SIGNS = {">=": "<=", ">": "<"}
# The words of the template and of the tactics, which the model's own names must not hide.
_OWN_WORDS = (
    "C Decay False Growth H Hdefined Hend Hmoments Hregion Hssp Ht Side Tools True conjunction "
    "every fold_right is_ssp k keeps law_of map moment nat nth obeys of_constants short_step "
    "sides_are_kept top_of total weights_of within"
)


def parts_with_symbols(stated: Invariance, proof: Derivation) -> dict[str, Any]:
    return _Translation(stated, proof).parts()


class _Translation:
    def __init__(self, stated: Invariance, proof: Derivation) -> None:
        self.stated, self.proof, words = stated, proof, Identifiers(_OWN_WORDS.split())
        formulas = (
            *stated.given,
            *stated.equations,
            *stated.conditions,
            *constant_formulas(stated),
        )
        parts = list(parts_of([*formulas, *(name for name, _ in stated.where), *stated.free]))
        if sum(p.op in COMPARISONS for p in parts_of(stated.equations)) > MAX_COMPARISONS:
            raise NoTranslation(f"rates with more than {MAX_COMPARISONS} comparisons")
        self.functions = {Term("call", (), p.value): len(p.args) for p in parts if p.op == "call"}
        variables = [p for p in parts if p.op == "variable" and p is not TIME]
        self.names = {x: words.new(x.value) for x in (*variables, *self.functions)} | {TIME: "t"}
        self.constants = [x for x in variables if x not in stated.free]
        self.given = [*stated.given, *(equal(*each) for each in stated.where)]
        self.labels = {each: words.new(f"H{k}") for k, each in enumerate(self.given, start=1)}
        self._nulls = {gap_of(*each.args) for each in self.given if each.op == "=="}
        self.shown = Printer(self.names, Context())

    def relation(self, relation: Term) -> str:
        a, b = map(self.shown, relation.args)
        return f"{a} = {b}" if relation.op == "==" else f"{b} {_SIGNS[relation.op]} {a}"

    def _hypothesis(self, relation: Term) -> str:
        free = [self.names[x] for x in self.stated.free if x in relation.variables]
        signs = "".join(f"0 <= {x} -> " for x in free)
        stated = self.relation(relation)
        return f"(forall {' '.join(free)}, {signs}{stated})" if free else stated

    def parts(self) -> dict[str, Any]:
        stated, shown, names = self.stated, self.shown, self.names
        constant, varying = obligations(stated, self.proof)
        region = [each for each in stated.region() if TIME not in each.variables and each.op != ">"]
        functions = (f"({names[f]} : {'ℝ -> ' * count}ℝ)" for f, count in self.functions.items())
        variables = [f"({' '.join(names[x] for x in self.constants)} : ℝ)"] * bool(self.constants)
        step = "τ * 0 <= C"
        if stated.rate is not ZERO:
            step = f"τ <= C * {shown(power(stated.rate, -1), 2)}"
        introduced = (names[x] for x in (*self.constants, *self.functions))
        return {
            "name": stated.name,
            "variables": " ".join([*variables, *functions]) or "_ : unit",
            "given": list(map(self._hypothesis, self.given)),
            "introduced": " ".join(
                [*introduced, *self.labels.values()] if self.constants or self.functions else ["_"]
            ),
            "compartments": [names[x] for x in stated.compartments],
            "equations": list(map(shown, stated.equations)),
            "allowed": step + (f" /\\ t + τ <= {shown(stated.t_end)}" if stated.t_end else ""),
            "conditions": [self.relation(above(each)) for each in stated.conditions],
            "start": list(map(shown, stated.start)),
            "region": list(map(self.relation, region)),
            "rate": shown(stated.rate),
            "has_rate": stated.rate is not ZERO,
            "t_end": stated.t_end and shown(stated.t_end),
            "lookahead": f"({ratio(stated.lookahead)})" if stated.lookahead != 1 else "1",
            "sides": list(self._sides()),
            "of_constants": self._argued(self.proof.of_constants, constant),
            "on_the_region": [
                *self._argued((), region),
                *self._argued(self.proof.on_the_region, varying),
            ],
        }

    def _sides(self) -> Iterator[str]:
        stated, argument = self.stated, self.shown.argument
        for k, rate in enumerate(self.proof.rates):
            yield f"Side [({k}%nat, -1)] 0 (Decay {argument(rate)})"
        for each, law in zip(stated.ceilings, self.proof.laws, strict=True):
            weights = (
                f"({stated.compartments.index(x)}%nat, {self.shown(w)})" for x, w in each.weights
            )
            values = (
                (law.source, law.rate, law.exponent) if isinstance(law, Growth) else (law.rate,)
            )
            obeyed = " ".join([type(law).__name__, *map(argument, values)])
            yield f"Side {bracketed(weights)} {argument(each.top)} ({obeyed})"

    def _argued(self, argument: Argument, goals: list[Term]) -> list[str]:
        """A goal that no step shows is evident to the kernel."""
        known = {*self.given, *(step.shows for step in argument)}
        left = (goal for goal in dict.fromkeys(goals) if goal not in known)
        return [*self._steps(argument), *(f"assert ({self.relation(g)}) by evident." for g in left)]

    def _steps(self, argument: Argument) -> Iterator[str]:
        for step in argument:
            claim = f"assert ({self.relation(step.shows)})"
            self._nulls |= {gap_of(*step.shows.args)} if step.shows.op == "==" else set()
            if isinstance(step, Either):
                yield from self._cases(step, claim)
            else:
                yield f"{claim} by ({self._tactic(step)})."

    def _cases(self, step: Either, claim: str) -> Iterator[str]:
        if any(part.op == "if" for part in parts_of([step.shows])):
            raise NoTranslation("a bound that depends on the condition of a piecewise")
        a, b = map(self.shown.argument, step.test.args)
        cases = "Rle_lt_dec" if step.test.op == ">=" else "Rlt_le_dec"
        yield f"{claim}. {{ destruct ({cases} {b} {a})."
        for own in (step.if_so, step.if_not):
            outside = set(self._nulls)
            yield from ["{", *self._steps(own), "evident. }"]
            self._nulls = outside
        yield "}"

    def _tactic(self, step: Step) -> str:
        argument = self.shown.argument
        if isinstance(step, Instance):
            values = [argument(dict(step.at)[x]) for x in self.stated.free if x in dict(step.at)]
            return f"apply ({self.labels[step.hypothesis]} {' '.join(values)}); evident"
        if isinstance(step, Property):
            op = step.of[0].op
            if op == "exp":
                return f"of_exp {' '.join(argument(f.args[0]) for f in step.of)}" + " 0" * (
                    len(step.of) == 1
                )
            if op not in ("min", "max", "abs", "if"):
                raise NoTranslation(f"what is known of {'a power' if op == '^' else op}")
            return "of_a_kink"
        if not isinstance(step, Sum) or any(use.facts for use in step.proof):
            raise NoTranslation("a bound by subdivision")
        terms = [use.multiplier for use in step.proof]
        _require_plain_algebra([*terms, *step.shows.args])
        tactics = [
            f"is_null {argument(term)} {argument(gap)}; "
            for term in terms
            for gap in (term, *term.args[-1:])
            if gap in self._nulls
        ]
        return f"{''.join(tactics)}by_terms ({' + '.join(map(argument, terms)) or 0})"


def _require_plain_algebra(pending: list[Term]) -> None:
    """Within a test or a wave, anything may stand."""
    while pending:
        term = pending.pop()
        is_a_root = term.op == "^" and term.args[1].op == "number" and term.args[1].value % 1
        if is_a_root or term.op in ("log", "tanh", "atan", "limit", "mod", "floor"):
            raise NoTranslation("a root" if is_a_root else f"what is known of {term.op}")
        pending += () if term.op in (*COMPARISONS, "sin", "cos") else term.args
