"""Random schedules, and what they come to in exact fractions. Nothing here comes from symseir.

Every time in a schedule is a whole number of one unit, so looking at each multiple of that unit,
and halfway between, finds all that happens.
"""

import math
import random
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

UNITS = ["1/10", "3/10", "7/100", "1/1000", "11/10", "24", "1/12", "1/3", "1/7", "2/365"]
STEPS = 24  # units in the longest time span


def decimal_of(value):
    return str(Decimal(value.numerator) / value.denominator)


@dataclass
class Time:
    """So many units. `redraw` gives the parameters that make it another number of them."""

    text: str
    units: int
    redraw: object = None


@dataclass
class Event:
    """`times` and `holds` count in units. It adds `amount` to its counter, and may copy X or Y."""

    entry: dict
    times: object = None
    holds: object = None
    amount: object = None
    is_momentary: bool = False
    copies: str = ""


@dataclass
class Schedule:
    seed: int
    parameters: dict = field(default_factory=dict)
    times: list = field(default_factory=list)

    def __post_init__(self):
        self.random = random.Random(self.seed)
        self.unit = Fraction(self.random.choice(UNITS))
        self.is_decimal = 10**9 % self.unit.denominator == 0
        self.parameters["u"] = str(self.unit)
        self.span = self.random.randint(6, STEPS)
        self.events = [self._event(k) for k in range(self.random.randint(2, 4))]
        for event, name in zip(self.events, "XY", strict=False):
            event.copies = name
            event.entry["set"] = {name: "XY".replace(name, "") + " + 1"}

    def _time(self, lowest=0, highest=STEPS):
        name, unit = f"p{len(self.times)}", self.unit
        forms = {
            f"({name}*u)": lambda n: {name: n},
            f"({name}*{unit.numerator}/{unit.denominator})": lambda n: {name: n},
            "": None,
        }
        if self.is_decimal:
            year = Fraction(self.random.choice(["2020", "1999.9", "43891"]))
            forms[name] = lambda n: {name: float(decimal_of(n * unit))}
            forms[f"({name} - {name}b)"] = lambda n: {
                name: float(decimal_of(year + n * unit)),
                f"{name}b": float(decimal_of(year)),
            }
        text, units = self.random.choice(list(forms)), self.random.randint(lowest, highest)
        time = Time(text or f"({units * unit})", units)
        if forms[text]:
            self.parameters |= forms[text](units)

            def redraw():
                time.units = self.random.randint(lowest, highest)
                return forms[text](time.units)

            time.redraw = redraw
        self.times.append(time)
        return time

    def redrawn(self):
        """Other values for the parameters, as a call would give them."""
        return {k: v for time in self.times if time.redraw for k, v in time.redraw().items()}

    def _condition(self):
        a, period, part = self._time(), self._time(2, 7), self._time(0, 3)
        in_period = f"mod(t, {period.text})"
        return self.random.choice(
            [
                (f"t >= {a.text}", lambda t: t >= a.units),
                (f"t > {a.text}", lambda t: t > a.units),
                (f"t < {a.text}", lambda t: t < a.units),
                (
                    f"{a.text} <= t <= {a.text} + {part.text}",
                    lambda t: 0 <= t - a.units <= part.units,
                ),
                (f"abs(t - {a.text}) < {part.text}", lambda t: abs(t - a.units) < part.units),
                (f"{in_period} < {part.text}", lambda t: t % period.units < part.units),
                (f"{in_period} >= {part.text}", lambda t: t % period.units >= part.units),
                (
                    f"mod({a.text} - t, {period.text}) > {part.text}",
                    lambda t: (a.units - t) % period.units > part.units,
                ),
                (f"mod(floor(t/{period.text}), 2) == 1", lambda t: t // period.units % 2 == 1),
            ]
        )

    def _amount(self):
        (text, holds), period = self._condition(), self._time(1, 5)
        return self.random.choice(
            [
                ("1", lambda t: 1),
                (f"piecewise(1, {text}, 0)", lambda t: int(holds(t))),
                (f"floor(t/{period.text})", lambda t: t // period.units),
                (f"ceil(t/{period.text})", lambda t: math.ceil(Fraction(t) / period.units)),
                (f"mod(t, {period.text})/u", lambda t: t % period.units),
            ]
        )

    def _event(self, k):
        kind, (amount, value) = self.random.choice(KINDS), self._amount()
        event = kind(self, k)
        event.amount = event.amount or value
        event.entry.setdefault("move", {f"-> C{k}": amount})
        return event

    def _listed(self, k):
        at = [self._time() for _ in range(self.random.randint(1, 3))]
        return Event({"at": [each.text for each in at]}, lambda: [each.units for each in at])

    def _periodic(self, k):
        at, every, until = self._time(0, 5), self._time(1, 6), self._time()
        entry, ends = {"at": at.text, "every": every.text}, self.random.random() < 0.5
        entry |= {"until": until.text} if ends else {}
        return Event(
            entry, lambda: range(at.units, 1 + (until.units if ends else STEPS), every.units)
        )

    def _with_a_condition(self, k):
        event, (text, holds) = self._periodic(k), self._condition()
        return Event(event.entry | {"when": text}, event.times, holds)

    def _table(self, k):
        rows = [self.random.randint(0, STEPS) for _ in range(4)]
        table = {"day": [str(n * self.unit) for n in rows], "mg": [n + 1 for n in rows]}
        entry = {"table": table, "at": "day", "move": {f"-> C{k}": "mg"}}
        return Event(entry, lambda: rows, amount=lambda t: t + 1)

    def _triggered(self, k):
        text, holds = self._condition()
        return Event({"when": text, "initially": self.random.random() < 0.5}, holds=holds)

    def _momentary(self, k):
        a, period = self._time(), self._time(1, 6)
        text, holds = self.random.choice(
            [
                (f"t == {a.text}", lambda t: t == a.units),
                (f"mod(t, {period.text}) == 0", lambda t: t % period.units == 0),
            ]
        )
        return Event({"when": text}, holds=holds, is_momentary=True)

    def model(self):
        counters = {f"C{k}": 0 for k in range(len(self.events))}
        return {
            "initial": {**counters, "X": 0, "Y": 0, "Z": 1},
            "parameters": self.parameters,
            "flows": {"Z ->": f"Z/({self.span}*u)"},
            "events": [event.entry for event in self.events],
            "t_end": self.span * self.unit,
        }

    def expected(self):
        """The last counters, X and Y; and the number of firings."""
        counters, copies, count = [0] * len(self.events), {"X": 0, "Y": 0}, 0
        held = [
            e.holds and e.holds(0) and not (e.is_momentary or e.entry.get("initially"))
            for e in self.events
        ]
        for tick in range(2 * self.span + 1):
            # An odd tick is the moment just after an instant.
            t, before = tick // 2 + Fraction(tick % 2, 10**15), dict(copies)
            for k, event in enumerate(self.events):
                now = event.holds is None or event.holds(t)
                if event.times:
                    firings = list(event.times()).count(t) * now * (t < self.span)
                else:
                    firings = now and not held[k] and not (event.is_momentary and t == self.span)
                held[k], count = now, count + firings
                counters[k] += firings * event.amount(t)
                if firings and event.copies:
                    copies[event.copies] = before["XY".replace(event.copies, "")] + 1
        return [*map(float, counters), copies["X"], copies["Y"]], count


KINDS = [
    Schedule._listed,
    Schedule._periodic,
    Schedule._with_a_condition,
    Schedule._table,
    Schedule._triggered,
    Schedule._momentary,
]
