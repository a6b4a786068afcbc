"""Tighter ceilings: along a chain, as for virions from infected cells, or from a conserved part."""

from fractions import Fraction

from symseir.expressions.simplex import solve_nonnegative
from symseir.kernel.algebra import Monomial
from symseir.kernel.intervals import INF
from symseir.kernel.obligations import outflows
from symseir.kernel.terms import Term
from symseir.search.drafts import Draft
from symseir.search.regions.region import Region, Weights
from symseir.search.regions.totals import Totals

MAX_LINKS = 12
MAX_MOIETY = 60  # compartments
WORTHWHILE = Fraction(9, 10)  # a new ceiling must be below this share of the old one


def tightened(draft: Draft) -> Region:
    """The region, with a ceiling of its own for what the highest exit rate depends on."""
    search, budget = Totals(draft.region), draft.region.prover.budget
    # A longer step is not worth a theorem that held for all time.
    may_move = draft.region.setting.model.reads_time or any(f.moves for f in draft.region.faces)
    for x in reversed(_chain(draft)):
        for weights in ({x: Fraction(1)}, _moiety(search, x) if budget.left > 0 else {}):
            proved = None
            if weights and budget.left > 0:
                proved = search.lasting(weights) or search.region.prove_face(weights)
            if proved and (may_move or not proved.face.moves):
                top = proved.face.top / dict(proved.face.weights)[x]
                if top < WORTHWHILE * search.region.domain.box[x].hi:
                    search.region = search.region.extended([proved])
    return search.region


def _moiety(search: Totals, x: Term) -> Weights:
    """The total that holds x, gains only from constant inflows, and is least by t_end."""
    setting = search.region.setting
    gains = _gains(search) if len(search.terms) <= 4 * MAX_MOIETY else {}
    if x not in gains or len(gains) > MAX_MOIETY:
        return {}
    inflows = {y: max(own.pop((), Fraction(0)), Fraction(0)) for y, own in gains.items()}
    target = {m: -c for m, c in gains[x].items()}
    slack = [{m: Fraction(1)} for m in dict.fromkeys(m for own in gains.values() for m in own)]
    search.region.prover.budget.left -= len(slack) * len(gains)
    others = [y for y in gains if y is not x]
    starts = (setting.start_of(((y, Fraction(1)),)).hi for y in others)
    costs = [
        Fraction(start) + setting.horizon * inflows[y]
        for y, start in zip(others, starts, strict=True)
    ]
    found = solve_nonnegative([*map(gains.__getitem__, others), *slack], target, costs)
    if found is None:
        return {}
    weights = {x: Fraction(1)} | {y: found.get(j, Fraction(0)) for j, y in enumerate(others)}
    return {y: weights[y] for y in gains if weights[y]}


def _gains(search: Totals) -> dict[Term, dict[Monomial, Fraction]]:
    """The largest coefficient of each term, for the compartments where all are finite."""
    most = {
        y: {m: search.region.most(c) for m, c in own.items()} for y, own in search.terms.items()
    }
    finite = (y for y, own in most.items() if INF not in own.values())
    return {y: {m: Fraction(c) for m, c in most[y].items()} for y in finite}


def _chain(draft: Draft) -> list[Term]:
    """The compartments in the highest exit rate, then those in their equations, and so on."""
    region, setting = draft.region, draft.region.setting
    worst = max(draft.exit_rates, key=draft.exit_rates.__getitem__)
    groups = [
        m for loss in outflows(setting.model, draft.two_way)[worst] for m in region.groups(loss)
    ]
    read = {x for m in groups for a, k in m if (a, k) != (worst, 1) for x in a.variables}
    chain = [x for x in setting.model.compartments if x in read]
    for x in chain:  # it grows on the way
        if len(chain) < MAX_LINKS:
            feeding = setting.equations[x].variables
            chain += [y for y in setting.model.compartments if y in feeding and y not in chain]
    return chain[:MAX_LINKS]
