"""One conclusion with its hypotheses. Obligations are made only here, and only from those."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy

from symseir.expressions.nodes import Expr, Symbol, rational, symbols_of
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.schemes import scheme_of
from symseir.paper.setting import Setting
from symseir.paper.statements import STANDING, At, Holds, Part, Recruitment, Tends
from symseir.statements.claims import Claim, Relation, claim

DT, G, C, TAU = sympy.symbols("dt g C tau")
_BOUNDED = set(sympy.symbols("f Pi N J"))  # all that is known of these is passed on with them
CHANGING = set(sympy.symbols("S E I R N J t f Pi N_i A_i B_i W_i c_i gamma_ij f_2 I_2"))
_CONSTANT = "mu sigma gamma delta K S_0 E_0 I_0 R_0 N_0 P B M C tau dt z a L d"


@dataclass(frozen=True)
class Step:
    """One obligation for the kernel; see `check_obligation`."""

    text: str
    obligation: Any


@dataclass(frozen=True)
class Argument:
    """With a witness the steps confirm a counterexample; without one they make a proof."""

    steps: Sequence[Step] = ()
    needs: tuple[str, ...] = ()
    rests_on: tuple[str, ...] = ()
    witness: Mapping[str, Any] | None = None
    obstacle: str = ""  # why there is no argument


class NoArgument(Exception):
    """The statement is not of the form that this argument is for. It may say why."""


@dataclass(frozen=True)
class Goal:
    """`moment` is what the claim is about: all times, Euler's steps, or the stages of a method.

    For stages, g = τ/C takes the place of τ. `method` is None for a claim about every method.
    """

    setting: Setting
    moment: At
    hypotheses: tuple[Part, ...]
    shows: tuple[Holds | Tends, ...] | str
    method: RungeKutta | None = None
    is_late: bool = False  # what holds only from some time on is then in force too

    def late(self) -> "Goal":
        return replace(self, is_late=True)

    def require_known_words(self) -> None:
        """Any other symbol might be one of an argument's own, or mean what no argument knows."""
        parts = (*self.hypotheses, *(() if isinstance(self.shows, str) else self.shows))
        texts = (text for part in parts for text in vars(part).values() if isinstance(text, str))
        words = {word for text in texts for word in re.findall(r"(?<![\w.])[A-Za-z]\w*", text)}
        if not words <= {*map(str, CHANGING), *_CONSTANT.split(), "cos", "pi"}:
            raise NoArgument

    @property
    def step_size(self) -> Symbol:
        return G if self.moment is At.STAGES else DT

    @cached_property
    def _values(self) -> dict[Symbol, Expr]:
        """Each constant that a hypothesis sets to a number, and τ."""
        parts = (part for part in self.hypotheses if isinstance(part, Holds))
        stated = (part.relation for part in parts if part.at is At.ONCE and not part.within)
        equations = (r for r in claim(stated, []).given if r.sign == "==")
        fixed = {r.left: r.right for r in equations if r.left.is_Symbol and r.right.is_Rational}
        if self.method:
            fixed[C] = rational(1 / scheme_of(self.method).size)
        return fixed | {TAU: G * fixed.get(C, C)}

    def formula(self, text: str) -> Expr:
        return self.relations([f"{text} >= 0"])[0].left

    def assumed(self) -> list[Relation]:
        """The claim's own hypotheses, wherever each is assumed."""
        parts = [part for part in self.hypotheses if not isinstance(part, Recruitment)]
        if len(parts) < len(self.hypotheses):
            raise NoArgument
        return list(claim([part.relation for part in parts], []).given)

    def relations(self, texts: Iterable[Any], **where: Any) -> list[Relation]:
        return [each.with_values(self._values) for each in claim([], list(texts), where).shows]

    def claimed(self) -> list[Relation]:
        """The relations of the conclusion. It must ask for no moments but our own."""
        parts = () if isinstance(self.shows, str) else self.shows
        if not parts or not all(isinstance(p, Holds) and self._is_covered(p) for p in parts):
            raise NoArgument
        return self.relations(part.relation for part in parts)

    def limit(self, quantity: str, at: At | None = None) -> Expr:
        """What the conclusion, if it is that and no more, says that the quantity tends to."""
        match self.shows:
            case (Tends(own, limit, place),) if own == quantity:
                is_constant = CHANGING.isdisjoint(symbols_of(self.formula(limit)))
                if is_constant and (at or self.moment).covers(place):
                    return self.formula(limit)
        raise NoArgument

    def require(self, words: str) -> None:
        if self.shows != words:
            raise NoArgument

    def _is_covered(self, part: Holds) -> bool:
        return not part.within and (part.at is At.ONCE or self.moment.covers(part.at))

    def _is_in_force(self, part: Part, at: At) -> bool:
        """What is assumed at whole steps holds at the stages too, if those are whole steps.

        The one stage of Euler's method is. Π reads only the time, so there whole times will do.
        """
        if isinstance(part, Recruitment) or not (isinstance(part, Holds) or self.is_late):
            return False
        if part.at.covers(at) or self.method is None or not part.at.covers(At.STEPS):
            return part.at.covers(at)
        times = [each.time for each in scheme_of(self.method).evaluations]
        is_of_time = isinstance(part, Tends) and part.quantity == "Pi"
        return len(times) == 1 or (is_of_time and all(c.denominator == 1 for c in times))

    def known(self, at: At | None = None) -> list[tuple[Relation, str]]:
        """Each hypothesis that is in force, with the states that it is confined to, if any."""
        positive = [Holds(f"{self.step_size} > 0"), Holds("C > 0")]
        parts = (*STANDING, *positive, *self.hypotheses)
        return [
            (relation, part.within if isinstance(part, Holds) else "")
            for part in parts
            if self._is_in_force(part, at or self.moment) and not isinstance(part, Recruitment)
            for relation in self.relations([part.relation])
        ]

    def known_everywhere(self, at: At | None = None) -> list[Relation]:
        return [relation for relation, within in self.known(at) if not within]

    def steps(
        self,
        text: str,
        shows: Iterable[Any],
        also: Iterable[Any] = (),
        *,
        using: str = "",
        at: At | None = None,
        **where: Any,
    ) -> list[Step]:
        """An obligation from the hypotheses and `also`, or none if it would say nothing.

        Only what bears on it is passed on: all about its own variables and those in `using`. A
        hypothesis that is confined to some states brings the obligation that these are such.
        """
        inductive = self.relations(also, **where)
        known = [*self.known(at), *((relation, "") for relation in inductive)]
        sure = tuple(r for r, within in known if not within and not _is_plain(r, []))
        spoken_of = frozenset().union(*map(_variables, sure))
        known = [(r, within) for r, within in known if self._reads(within) <= spoken_of]
        goals = [r for r in self.relations(shows, **where) if not _is_plain(r, known)]
        if not goals:
            return []
        names = set(sympy.symbols(using, seq=True) if using else ()).union(*map(_variables, goals))
        names = names.union(*(_variables(r) for r, _ in known if _variables(r) & names & _BOUNDED))
        used = {r: within for r, within in known if _variables(r) <= names and not _is_plain(r, [])}
        places = self.relations(dict.fromkeys(filter(None, used.values())))
        return [*_confined(places, sure), Step(text, Claim(tuple(used), tuple(goals)))]

    def _reads(self, relation: str) -> frozenset[Symbol]:
        return frozenset().union(*map(_variables, self.relations([relation] if relation else [])))


def _confined(places: list[Relation], sure: tuple[Relation, ...]) -> list[Step]:
    goals = tuple(r for r in places if not _is_plain(r, [(each, "") for each in sure]))
    names = set(sympy.symbols("S E I R N")).union(*map(_variables, goals))
    given = tuple(r for r in sure if _variables(r) <= names)
    return [Step("What is assumed of $f$ applies here:", Claim(given, goals))] if goals else []


def _variables(relation: Relation) -> frozenset[Symbol]:
    return symbols_of(relation.left) | symbols_of(relation.right)


def _is_plain(relation: Relation, known: Iterable[tuple[Relation, str]]) -> bool:
    """Is it true as it stands, like 0 ≤ 1 or Π = Π, or is it one of the hypotheses?"""
    gap, is_equation = relation.gap, relation.sign == "=="
    if gap.is_Rational:
        return bool(gap == 0 if is_equation else gap > 0 if relation.is_strict else gap >= 0)
    return any(
        other.gap == gap
        and (other.sign == "==") >= is_equation
        and other.is_strict >= relation.is_strict
        for other, within in known
        if not within
    )
