"""Run time: the clock. It lists the instants of a run, and reads the timers as the run passes."""

from symseir.codegen.targets.shared.exact import (
    _MOST_INSTANTS,
    _START,
    _Exact,
    _exactly,
    _instant,
    _is_before,
    _Readings,
    _reduced,
    _sum,
)
from symseir.codegen.targets.shared.provided import _Formula, _Given, _Line, _Values

_MOST_BITS_SET = 512  # a longer value, such as 0.9 to the 100th, goes on as its nearest number


class _Entry:
    """An event is due, or a timer takes one value and then another; or else the run ends."""

    __slots__ = ("after", "at", "event", "instant", "time", "timer")

    def __init__(
        self,
        time: _Line,
        event: int = -1,
        timer: int = -1,
        at: "float | None" = None,
        after: "float | None" = None,
    ) -> None:
        self.time, self.instant = time, _instant(time)
        self.event, self.timer, self.at, self.after = event, timer, at, after


class _Clock:
    """A timer is a comparison or a floor that is piecewise linear in t. `readings` has each value.

    Each of the `timers` has its formula, whether steps land on it, and whether events may move it.
    Each of the `repetitions` has an event's position and name, its period, its end and its times.
    """

    def __init__(
        self,
        stated: _Exact,
        timers: tuple[tuple[_Formula, bool, bool], ...],
        repetitions: tuple[_Given, ...],
        t_end: "_Line | None",
        refusals: tuple[tuple[_Formula, _Formula, str], ...] = (),
    ) -> None:
        self.refusals = refusals
        self.stated, self.timers, self.repetitions, self.t_end = stated, timers, repetitions, t_end
        self.retimed = {k for k, (*_, is_retimed) in enumerate(timers) if is_retimed}

    def wind(self, t_end: _Given, is_cut_short: bool = False) -> None:
        """An event at t_end does not fire, unless the run only stops there for a last row."""
        self.end, self.exact = _exactly(t_end, self.t_end), self.stated
        self.is_cut_short = is_cut_short
        self._require_near_offsets(_START)
        entries = [_Entry(self.end)]
        for event, *repetition in self.repetitions:
            entries += [_Entry(time, event) for time in self._times(*repetition)]
        for k in range(len(self.timers)):
            entries += self._changes(k, _START)
        self.timetable = _latest_first(entries)
        self.restart()

    def restart(self) -> None:
        self.exact, self.ahead, self.readings = self.stated, list(self.timetable), _Readings()
        self.passing: list[_Entry] = []  # those of the present instant, if it is one
        self.changed: set[int] = set()  # the timers that were read since a run last emptied this
        self.is_after = self.is_over = False

    def _require_near_offsets(self, begin: _Line) -> None:
        for at_the_end, formula, words in self.refusals:
            is_far = (self.exact.value(at_the_end, self.end) or _START)[1]
            for time, _, after in self.exact.changes(formula, begin, self.end) if is_far else ():
                if after and _is_before(time, self.end):
                    raise ValueError(words)

    def _times(self, name: str, every: _Formula, until: _Formula, at: _Given) -> list[_Line]:
        period, last, *firsts = (
            self.exact.value(f) if f else self.end for f in (every, until, *at)
        )
        if not (period and last and all(firsts)):
            raise ValueError(f"a time of {name} is undefined")
        last, times = last if _is_before(last, self.end) else self.end, []
        for first in filter(None, firsts):
            turns = self._turns(name, first, period, last) if every else range(1)
            times += [_sum(first, period, k) for k in turns]
        inside = (t for t in times if t[1] >= 0 and not _is_before(last, t))
        return [t for t in inside if self.is_cut_short or _is_before(t, self.end)]

    def _turns(self, name: str, first: _Line, period: _Line, last: _Line) -> range:
        """The k for which first + k·period lies from 0 to the last time."""
        if period[1] > 0:
            before = first[1] * period[2] // (first[2] * period[1])
            _, top, bottom = _sum(last, first, -1)
            turns = range(max(-before, 0), top * period[2] // (bottom * period[1]) + 1)
            if turns.stop - turns.start <= _MOST_INSTANTS + 1:
                return turns
        limit = f"the limit of {_MOST_INSTANTS:,} times"
        raise ValueError(f"{name} would fire more than {limit}; raise every")

    def _changes(self, k: int, begin: _Line) -> list[_Entry]:
        changes = self.exact.changes(self.timers[k][0], begin, self.end)
        return [_Entry(time, -1, k, at, after) for time, at, after in changes]

    def jumps(self) -> list[float]:
        """The times ahead that steps must land on."""
        return [e.instant[0] for e in self.ahead if e.timer < 0 or self.timers[e.timer][1]]

    def passed_by(self, t: float) -> "list[tuple[int, float | None]]":
        """The changes before t of the timers that steps need not land on. The clock stays."""
        found = []
        for entry in reversed(self.ahead):
            if entry.instant[0] >= t or entry.timer < 0 or self.timers[entry.timer][1]:
                break
            found.append((entry.timer, entry.after))
        return found

    def is_at(self, t: float) -> bool:
        """Is an instant left whose nearest number is t? Several may share one."""
        return bool(self.ahead) and self.ahead[-1].instant[0] == t

    def arrive(self, t: float) -> list[int]:
        """Goes on to t, and to the next instant there. Returns the events that are due."""
        ahead = self.ahead
        if self.passing:
            self.leave()
            self.passing = []
        self.is_after = False
        if not ahead or ahead[-1].instant[0] > t:
            return []
        while ahead[-1].instant[0] < t:  # of a timer that steps need not land on
            entry = ahead.pop()
            self.readings.note(entry.timer, entry.after)
            self.changed.add(entry.timer)
        instant = ahead[-1].instant
        while instant[0] == t and ahead and ahead[-1].instant == instant:
            self.passing.append(ahead.pop())
        self.is_over = not (ahead or self.is_cut_short)
        self._read()
        return sorted(entry.event for entry in self.passing if entry.event >= 0)

    def leave(self) -> None:
        """To the moment just after the present instant, when t > 5 has turned true."""
        self.is_after = True
        self._read()

    def _read(self) -> None:
        for entry in self.passing:
            if entry.timer >= 0:
                self.readings.note(entry.timer, entry.after if self.is_after else entry.at)
                self.changed.add(entry.timer)

    def _now(self, t: float) -> _Line:
        return self.passing[0].time if self.passing else _exactly(t)

    def value(self, formula: _Formula, t: float) -> "_Line | None":
        """Of what an event sets."""
        found = self.exact.value(formula, self._now(t), self.is_after)
        found = found and _reduced(found)
        if found and found[1].bit_length() + found[2].bit_length() > _MOST_BITS_SET:
            return _exactly(_instant(found)[0])
        return found

    def assign(self, t: float, values: _Values, exact: "dict[str, _Line | None]") -> None:
        """Events have set some parameters. `exact` has each, with its value if that is known."""
        old, now = self.exact, self._now(t)
        self.exact = _Exact(
            values,
            *(
                {k: x for k, x in own.items() if k not in exact}
                for own in (old.given, old.fractions)
            ),
        )
        self.exact.known = {k: x for k, x in {**old.known, **exact}.items() if x and k in values}
        if self.retimed:
            self._require_near_offsets(now)
            ahead = [entry for entry in self.ahead if entry.timer not in self.retimed]
            self.passing = [entry for entry in self.passing if entry.timer not in self.retimed]
            for k in self.retimed:
                present, *later = self._changes(k, now)
                self.passing.append(present)
                ahead += later
            self.ahead = _latest_first(ahead)
            self._read()


def _latest_first(entries: list[_Entry]) -> list[_Entry]:
    return sorted(entries, key=lambda entry: entry.instant, reverse=True)
