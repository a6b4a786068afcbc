"""Everything that is proved or refuted about one model, whatever the method."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import ROUND_FLOOR
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import count

import sympy

from symseir.expressions.enclosure import is_never_positive
from symseir.expressions.nodes import Expr, Symbol, symbols_of
from symseir.expressions.numbers import rounded
from symseir.expressions.terms import to_expression, to_term
from symseir.frozen import Value
from symseir.kernel.intervals import INF, Extended, inverse
from symseir.kernel.terms import scaled
from symseir.kernel.theorems import Theorem
from symseir.kernel.verdicts import Decision, Rejected, undecided
from symseir.models.flows import Flow, flows_by_compartment
from symseir.models.system import System
from symseir.search.best_region import Choice
from symseir.search.counterexamples.leaks import find_leak, find_unbounded_exit
from symseir.search.counterexamples.overdrafts import find_overdraft
from symseir.search.drafts import Draft
from symseir.search.rate_formulas import ExitRate, FactsUsed, Formulas
from symseir.search.regions.conservation import conserved_quantities
from symseir.search.regions.exit_rates import exit_bound
from symseir.search.regions.faces import NamedFace
from symseir.search.regions.region import Region
from symseir.statements.events import instants_of

MAX_NAMED = 5  # compartments in a message


@dataclass(frozen=True)
class Analysis(Value):
    """`system` has the equations that were given, in the split into flows that served best.

    `binding` is the compartment with the highest exit rate and its strongest flow, or else a face.
    """

    system: System
    nonnegative: Decision
    step_bound: Decision
    faces: tuple[NamedFace, ...]
    exit_bounds: Mapping[Symbol, Extended]
    two_way: tuple[Flow, ...]
    conditions: tuple[Expr, ...]
    is_for_all_time: bool
    theorem: Theorem | None = None
    facts_used: Mapping[Symbol, FactsUsed] = field(default_factory=dict)
    binding: tuple[Symbol, Flow] | NamedFace | None = None

    @property
    def dt_star(self) -> Extended | None:
        """Rounded down where it comes from enclosures, and so has no short exact form."""
        value = self.theorem.statement.max_step if self.theorem else None
        if isinstance(value, Fraction) and not self.is_exact:
            return Fraction(rounded(value, 40, ROUND_FLOOR))
        return value

    @property
    def is_exact(self) -> bool:
        value = self.theorem.statement.max_step if self.theorem else None
        return not isinstance(value, Fraction) or min(value.numerator, value.denominator) < 10**30

    @cached_property
    def conserved(self) -> list[dict[Symbol, Fraction]]:
        return conserved_quantities(self.system)

    def _fresh_symbols(self, letter: str, several: bool) -> Iterator[Symbol]:
        names = (f"{letter}_{k}" if k else letter for k in count(several))
        taken = self.system.declared_names
        return (sympy.Symbol(name) for name in names if name not in taken)

    @cached_property
    def ceilings(self) -> Mapping[int, tuple[NamedFace, Symbol]]:
        """By position, each upper bound of a total of compartments, with a name for it."""
        found = {
            k: each
            for k, each in enumerate(self.faces)
            if not each.is_floor and min(each.weights.values()) > 0
        }
        names = self._fresh_symbols("M", several=len(found) > 1)
        return {k: (each, next(names)) for k, each in found.items()}

    @cached_property
    def outflows(self) -> dict[Symbol, list[Flow]]:
        two_way = set(self.two_way)

        def takes_from(x: Symbol, flow: Flow) -> bool:
            if flow.changes[x] < 0 or flow in two_way:
                return True
            # Without values no direction was proved, and (a − b)·x may be a loss.
            per_head, box = flow.rate / x, self.system.parameter_box
            is_open = self.system.abstract_names and symbols_of(per_head) <= box.keys()
            return bool(is_open) and not is_never_positive(-per_head, box)

        return {
            x: [flow for flow in own if takes_from(x, flow)]
            for x, own in flows_by_compartment(self.system.flows, self.system.compartments).items()
        }

    def exit_rates(self, states: list[Symbol]) -> list[ExitRate]:
        formulas = Formulas(self.system, self.ceilings)
        rates, names = [], self._fresh_symbols("B", several=False)
        name = next(names)
        for x in states:
            bound, facts_used = self.exit_bounds.get(x, INF), self.facts_used.get(x)
            rates.append(formulas.exit_rate(x, self.outflows[x], bound, facts_used, name))
            name = next(names) if rates[-1].symbol else name
        return rates


@lru_cache(maxsize=32)
def analyse(system: System, lookahead: Fraction = Fraction(1)) -> Analysis:
    choice = Choice(system, lookahead)
    if system.abstract_names:
        names = ", ".join(system.abstract_names)
        unknown = undecided(f"{names} must have a value before a number can follow")
        return _unproved(system, Draft(choice.draft.region), unknown)
    if trouble := instants_of(system).trouble:
        return _unproved(
            system, Draft(Region(choice.orthant.setting, choice.prover)), undecided(trouble)
        )
    choice.improve()
    complaint = ""
    for own, draft in choice.ranked():
        try:
            found = _proved(own, draft)
        except Rejected as rejection:
            complaint = complaint or str(rejection)
        else:
            return found if draft.step else _with_unbounded_exit(found, draft)
    own, draft = choice.tightest()
    return _with_witness(_unproved(own, draft, undecided(complaint)), draft)


def _shown(system: System, draft: Draft, nonnegative: Decision, step_bound: Decision) -> Analysis:
    region = draft.region
    moves = any(face.moves for face in region.faces)
    return Analysis(
        system=system,
        nonnegative=nonnegative,
        step_bound=step_bound,
        faces=tuple(NamedFace.of(proved.face, proved.law) for proved in region.proved_faces),
        exit_bounds={to_expression(x): bound for x, bound in draft.exit_rates.items()},
        two_way=tuple(system.flows[k] for k in draft.two_way),
        conditions=tuple(map(to_expression, draft.conditions)),
        is_for_all_time=not (moves or region.setting.model.reads_time),
    )


def _no_step(draft: Draft, otherwise: Decision) -> Decision:
    names = [x.value for x, bound in draft.exit_rates.items() if bound == INF][:MAX_NAMED]
    reason = f"no bound was found for the exit rate of {', '.join(names)}"
    return undecided(reason) if names else otherwise


def _unproved(system: System, draft: Draft, decision: Decision) -> Analysis:
    """With no theorem, the region is shown only if the kernel accepts its laws."""
    found = _shown(system, draft, decision, _no_step(draft, decision))
    return found if draft.region.is_kept() else replace(found, faces=(), exit_bounds={})


def _proved(system: System, draft: Draft) -> Analysis:
    theorem, exit_proofs = draft.theorem()
    step_bound = (
        theorem.step_bound if draft.step else _no_step(draft, undecided("there is no step"))
    )
    found = _shown(system, draft, theorem.nonnegative, step_bound)
    facts_used = {to_expression(x): FactsUsed.of(proofs) for x, proofs in exit_proofs.items()}
    return replace(found, theorem=theorem, facts_used=facts_used, binding=_binding(found, draft))


def _binding(found: Analysis, draft: Draft) -> tuple[Symbol, Flow] | NamedFace | None:
    if not 0 < draft.step < INF:
        return None
    x = max(found.exit_bounds, key=found.exit_bounds.__getitem__)
    if inverse(found.exit_bounds[x]) != draft.step:
        return min(found.faces, key=lambda face: face.longest_step)
    rates = dict(zip(found.system.flows, draft.region.setting.model.flows, strict=True))

    def strength(flow: Flow) -> Extended:
        outflow = scaled(-flow.changes[x], rates[flow].rate)
        return exit_bound(draft.region, to_term(x), outflow).value

    flows = found.outflows[x]
    return x, max(flows, key=strength) if len(flows) > 1 else flows[0]


def _with_witness(unproved: Analysis, draft: Draft) -> Analysis:
    """Look for a state at which the model leaks, or else for one at which no step will do."""
    searches = (find(unproved.system, draft) for find in (find_overdraft, find_leak))
    blamed = next((found for found in searches if found is not None), None)
    if blamed is not None:
        reason = "no step is safe from every state of the region, since the model leaks at one"
        return replace(unproved, nonnegative=blamed, step_bound=replace(blamed, reason=reason))
    return _with_unbounded_exit(unproved, draft)


def _with_unbounded_exit(found: Analysis, draft: Draft) -> Analysis:
    unbounded = find_unbounded_exit(found.system, draft)
    return found if unbounded is None else replace(found, step_bound=unbounded)
