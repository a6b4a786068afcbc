"""The slope of a total n = Σ w·x, and the laws that bound it."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass

import sympy

from symseir.expressions.expansion import multiplied_out
from symseir.expressions.nodes import ONE, ZERO, Expr, Symbol, symbols_of
from symseir.theory.invariance.exits import multiple_of
from symseir.theory.invariance.majorants import Majorants
from symseir.theory.invariance.signs import Stuck
from symseir.theory.invariance.slack import root_of, simplified, with_factors_out

Weights = dict[Symbol, Expr]
MAX_POWER = 12  # of a term by which a compartment limits itself


def total_of(weights: Weights) -> Expr:
    return sympy.Add(*(w * x for x, w in weights.items()))


@dataclass(frozen=True)
class Ceiling:
    """The slack adds up to rate·(top − n) − n', or with a `source` to source + rate·n − n'.

    A floor is a ceiling with negative weights. One that `is_notable` is stated even if not needed.
    """

    weights: Weights
    top: Expr
    rate: Expr
    slack: tuple[Expr, ...]
    source: Expr | None = None
    is_notable: bool = False


@dataclass(frozen=True)
class Law:
    """For a top that is at least the `levels`, `finished` gives the rate and the slack terms."""

    levels: tuple[Expr, ...]
    finished: Callable[[Expr], tuple[Expr, tuple[Expr, ...]]]
    source: Expr | None = None  # of a total that may grow
    is_plain: bool = True


class Slope:
    """n' = source + Σ linear[x]·x − Σ losses[core]·core − Σ slack, but for an `obstacle`."""

    def __init__(
        self, weights: Weights, terms: Mapping[Symbol, Mapping[Expr, Expr]], majorants: Majorants
    ) -> None:
        self.weights, self.majorants, self.signs = weights, majorants, majorants.signs
        parts: dict[Expr, list[Expr]] = {}
        for x, weight in weights.items():
            self.signs.spend(len(terms[x]))
            for core, constant in terms[x].items():
                parts.setdefault(core, []).append(weight * constant)
        net = {core: simplified(sympy.Add(*own)) for core, own in parts.items()}
        self.linear = {x: net.pop(x, ZERO) for x in weights}
        self.gains: dict[Expr, Expr] = {}
        self.losses: dict[Expr, Expr] = {}
        self.slack: list[Expr] = []
        self.source = ZERO
        self.obstacle: Stuck | None = None
        self._unbounded: list[Expr] = []
        for core, constant in net.items():
            gain, loss = self._parted(constant)
            if self.signs.sign(core) <= 0:  # it has no sign, so its loss may be a gain
                gain, loss = constant, ZERO
            self.gains |= {core: gain} if gain != 0 else {}
            self.losses |= {core: loss} if loss != 0 else {}
        self._bound_the_gains()

    def _parted(self, constant: Expr) -> tuple[Expr, Expr]:
        if sign := self.signs.sign(constant):
            return (constant, ZERO) if sign > 0 else (ZERO, -constant)
        plus, minus = self.majorants.pieces(constant)
        return sympy.Add(*plus), sympy.Add(*minus)

    def _bound_the_gains(self) -> None:
        """By a constant if it can be, and else by a multiple of a member."""
        bounded = []
        is_a_floor = self.signs.sign(next(iter(self.weights.values()))) < 0
        for core, constant in self.gains.items():
            if is_a_floor and self._as_growth(constant * core):
                continue
            try:
                self.majorants.upper(constant * core)
                bounded.append(constant * core)
            except Stuck as stuck:
                self._unbounded.append(core)
                if not self._as_growth(constant * core):
                    self.obstacle = self.obstacle or stuck
        self.source, slack = self.majorants.upper(sympy.Add(*bounded))
        self.slack += slack

    def _as_growth(self, gain: Expr) -> bool:
        for x in (x for x in self.weights if x in symbols_of(gain)):
            with suppress(Stuck):
                rate, slack = multiple_of(x, [gain], self.majorants)
                self.linear[x] += rate
                self.slack += slack
                return True
        return False

    def gains_to_cancel(self) -> list[tuple[Expr, Expr]]:
        """The first that has no bound, since that one must go. Or else any."""
        own = {x: self._parted(c)[0] for x, c in self.linear.items()}
        gains = {core: c for core, c in (self.gains | own).items() if c != 0}
        return [(core, gains[core]) for core in self._unbounded[:1] or gains]

    def _dropped(self, *used: Expr) -> list[Expr]:
        return [*self.slack, *(c * core for core, c in self.losses.items() if core not in used)]

    def _decays(self) -> Weights:
        return {x: simplified(-c / self.weights[x]) for x, c in self.linear.items()}

    def _beyond(self, rate: Expr, members: Weights) -> list[Expr]:
        """What each member loses beyond this rate."""
        return [simplified(decay - rate) * self.weights[x] * x for x, decay in members.items()]

    def lasting(self) -> Law | None:
        """n' ≤ source − rate·n keeps n below source/rate."""
        decays = self._decays()
        if self.source == 0 and all(self.signs.sign(d) > 0 for d in decays.values()):
            return Law((), lambda _: (ZERO, (*self._beyond(ZERO, decays), *self._dropped())))
        strong = {x: d for x, d in decays.items() if self.signs.is_positive(d)}
        weak = [x for x in decays if x not in strong]
        if weak and self.source == 0 and (law := self._logistic()):
            return law
        births = [self._parted(-decays[x])[0] for x in weak]
        rate = self.signs.least(strong.values()) if strong else self.signs.largest(births)
        if not self.signs.is_positive(rate):
            return None
        source, slack, used = self.source, self._beyond(rate, strong), []
        for x in weak:
            a, c = self.linear[x] + rate * self.weights[x], self.losses.get(x**2, ZERO)
            if self.signs.is_positive(c):  # a·x − c·x² is at most a²/(4c)
                a = with_factors_out(a)
                source += a**2 / (4 * c)
                slack.append(c * (x - a / (2 * c)) ** 2)
                used.append(x**2)
            elif x in self.majorants.homes:
                top, more = self.majorants.upper(with_factors_out(a) * x)
                source += top
                slack += more
            else:
                return None
        slack += self._dropped(*used)
        level = with_factors_out(source) / rate
        return Law((level,), lambda top: (rate, (rate * top - source, *slack)), is_plain=not weak)

    def _logistic(self) -> Law | None:
        """n' ≤ a·n − c·n^(k+1). That lies below its tangent at the root, of slope −k·a."""
        n, weights = total_of(self.weights), self.weights
        for k in range(1, 2 if len(weights) > 1 else MAX_POWER):
            own = [self.losses.get(x ** (k + 1), ZERO) / w ** (k + 1) for x, w in weights.items()]
            if all(map(self.signs.is_positive, own)):
                break
        else:
            return None
        c, cores = self.signs.least(own), [x ** (k + 1) for x in weights]
        cores += [x * y for x in weights for y in weights if x != y and x * y in self.losses]
        excess = multiplied_out(
            sympy.Add(*(self.losses[m] * m for m in set(cores))) - c * n ** (k + 1)
        )
        if self.signs.sign(excess) <= 0:
            return None
        a = self.signs.largest(-decay for decay in self._decays().values())
        births = self._parted(a)[0]
        if k > 1 or not symbols_of(births / c) >= symbols_of(births) | symbols_of(c):
            a = births  # the root is then the model's own capacity
        slack = (*self._beyond(-a, self._decays()), excess, *self._dropped(*cores))
        if not self.signs.is_positive(a):  # a·n − c·n² ≤ c·M·(M − n)
            law = Law((a / c,), lambda M: (c * M, (c * (M - n) ** 2, n * (c * M - a), *slack)))
            return law if k == 1 else None
        level = root_of(a / c, k)
        powers = sympy.Add(*((j + 1) * level**j * n ** (k - 1 - j) for j in range(k)))
        tangent = c * (n - level) ** 2 * powers
        return Law((level,), lambda top: (k * a, (tangent, k * a * (top - level), *slack)))

    def falling(self) -> tuple[Expr, Expr, tuple[Expr, ...]] | None:
        """For −n: a source and a rate such that n' ≥ source − rate·n, and the slack."""
        if self.obstacle or self.source != 0:
            return None
        decays, source = self._decays(), self.losses.get(ONE, ZERO)
        rate = self.signs.largest([ZERO, *decays.values()])
        if rate != 0 and not (self.signs.is_positive(source) and self.signs.is_positive(rate)):
            return None
        return source, rate, (*self._beyond(rate, decays), *self._dropped(ONE))

    def growing(self, linearly: bool) -> Law | None:
        decays = self._decays()
        rate = self.signs.largest([ZERO, *(-decay for decay in decays.values())])
        if (linearly and rate != 0) or self.signs.sign(self.source) <= 0:
            return None
        slack = (*self._beyond(-rate, decays), *self._dropped())
        return Law((), lambda _: (rate, slack), self.source)
