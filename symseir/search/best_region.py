"""Of several regions and several splits into flows, the one with the longest step."""

from collections.abc import Iterator
from fractions import Fraction

from symseir.expressions.subdivision import FINE
from symseir.kernel.intervals import INF
from symseir.kernel.setting import Setting
from symseir.models.splits import other_splits
from symseir.models.system import System
from symseir.search.drafts import Draft, draft_for
from symseir.search.inequalities.prover import Prover
from symseir.search.regions.ceilings import closed_by, written_ceilings
from symseir.search.regions.chains import tightened
from symseir.search.regions.floors import with_floors
from symseir.search.regions.region import Region
from symseir.search.regions.totals import find_region
from symseir.statements.translation import model_of

# The work that each phase may take. A unit is about as much as the enclosure of one node.
REGION_WORK, DRAFT_WORK, OTHER_WORK, REFINING_WORK = 32_000, 30_000, 22_000, 30_000
MAX_TIGHTENINGS = 4
BETTER = Fraction(101, 100)  # a later draft must be this much longer, for the first is simplest


def bare_region(system: System, lookahead: Fraction = Fraction(1)) -> Region:
    """Every state without a negative entry, with a prover of its own."""
    prover = Prover()
    prover.budget.left = REGION_WORK
    return Region(Setting(model_of(system, lookahead), lookahead), prover)


class Choice:
    """The best draft so far, and the system whose flows it is about."""

    def __init__(self, system: System, lookahead: Fraction) -> None:
        self.given = self.system = system
        self.orthant = bare_region(system, lookahead)
        self.prover = self.orthant.prover
        self.regions = [find_region(self.orthant)]
        self._allow(DRAFT_WORK)
        self.draft = draft_for(self.regions[0])
        self._drafts = [(system, self.draft)]

    def ranked(self) -> list[tuple[System, Draft]]:
        """The best draft, and then the others, in case the kernel rejects it."""
        others = [(system, draft) for system, draft in self._drafts if draft is not self.draft]
        return [(self.system, self.draft), *sorted(others, key=lambda each: -each[1].step)]

    def tightest(self) -> tuple[System, Draft]:
        """The given flows within the written ceilings, where a leak is least likely to be idle."""
        own = [draft for system, draft in self._drafts if system is self.given]
        closed = [
            draft for draft in own if draft.region.proved_faces == self.regions[-1].proved_faces
        ]
        return self.given, (closed or own)[-1]

    def _allow(self, work: int) -> None:
        self.prover.budget.left = work

    def improve(self) -> None:
        """Each alternative is drafted roughly. Only the winner is refined."""
        self._allow(OTHER_WORK)
        if closed := closed_by(self.orthant, written_ceilings(self.orthant)):
            self.regions.append(find_region(closed))
            self._offer(self.given, self.regions[-1])
        self._allow(OTHER_WORK)
        if not self.draft.step or closed:
            for system, region in self._other_splits():
                self._offer(system, region)
        if not self.draft.step:
            floored = with_floors(self.regions[0], decaying=True)
            if floored.proved_faces != self.regions[0].proved_faces:
                self._offer(self.given, floored)
        self._allow(OTHER_WORK)
        self._tighten()
        if self.draft.step:
            self._refine()

    def _offer(self, system: System, region: Region) -> bool:
        if self.prover.budget.left <= 0:
            return False
        draft = draft_for(region)
        self._drafts.append((system, draft))
        is_better = draft.step > self.draft.step * BETTER or (
            bool(self.draft.trouble) and not draft.trouble
        )
        if is_better:
            self.system, self.draft = system, draft
        return is_better

    def _other_splits(self) -> Iterator[tuple[System, Region]]:
        """Flows that overdraw one by one may cancel in sum. The regions stay as they are."""
        for system in other_splits(self.given, netted=not self.draft.step):
            first = self.orthant.setting
            setting = first.with_flows(model_of(system, first.lookahead).flows)
            yield from (
                (system, Region(setting, self.prover, r.proved_faces)) for r in self.regions
            )

    def _tighten(self) -> None:
        best = self.draft
        for _ in range(MAX_TIGHTENINGS if 0 < best.step < INF else 0):
            region = tightened(best)
            if region.proved_faces == best.region.proved_faces or self.prover.budget.left <= 0:
                break
            best = draft_for(region)
            if best.step > self.draft.step * BETTER:
                self.draft = best
            elif not 0 < best.step < INF:
                break

    def _refine(self) -> None:
        self._allow(REFINING_WORK)
        self.prover.tolerance = FINE
        region = self.draft.region.refined()
        self._allow(REFINING_WORK)
        draft = draft_for(region, self.draft)
        self.draft = draft if draft.step >= self.draft.step else self.draft
