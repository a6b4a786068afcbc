"""Run time: formulas of time in exact arithmetic, so that 3·0.1 is 0.3."""

from symseir.codegen.targets.shared.provided import (
    _Changes,
    _Formula,
    _Given,
    _Line,
    _Point,
    _Values,
    number,
)
from symseir.codegen.targets.shared.rounding import _EPSILON

# A line (a, b, d) is (a·t + b)/d, in integers with d > 0. A number or a time has a = 0.
_START = (0, 0, 1)
_MOST_INSTANTS = 1_000_000  # of one timer, or of one entry of an event's times
_FIRST_INSTANTS = 1000  # after these, a timer that is on its way past that limit is refused


def _exactly(value: _Given, stated: "_Line | None" = None) -> _Line:
    """A float is its shortest decimal, unless it is the float of what the model states."""
    if hasattr(value, "denominator"):
        return 0, int(value.numerator), int(value.denominator)
    if stated and number(value) in (number(stated[1]) / stated[2], _instant(stated)[0]):
        return stated
    digits, _, exponent = str(number(value)).partition("e")
    whole, _, decimals = digits.partition(".")
    top, power = int(whole + decimals), int(exponent or 0) - len(decimals)
    return (0, top * 10**power, 1) if power > 0 else (0, top, 10**-power)


def _reduced(time: _Line) -> _Line:
    _, common, rest = time
    while rest:
        common, rest = rest, common % rest
    return 0, time[1] // common, time[2] // common


def _instant(time: _Line) -> _Point:
    """The nearest number, and the nearest to what is left over. Equal times give equal pairs."""
    if number is not float:
        _, top, bottom = _reduced(time)
        return number(top) / bottom, 0
    _, top, bottom = time
    nearest = top / bottom
    p, q = nearest.as_integer_ratio()
    return nearest, (top * q - p * bottom) / (bottom * q)


def _level(value: _Line) -> float:
    return number(value[1]) if value[2] == 1 else _instant(value)[0]


def _sum(x: _Line, y: _Line, sign: int = 1) -> _Line:
    return x[0] * y[2] + sign * y[0] * x[2], x[1] * y[2] + sign * y[1] * x[2], x[2] * y[2]


def _is_before(x: _Line, y: _Line) -> bool:
    return x[1] * y[2] < y[1] * x[2]


class _Readings(dict[int, float]):
    """The value of each timer that has one."""

    def __missing__(self, k: int) -> float:
        raise ValueError("a formula of time has no value")

    def note(self, k: int, level: "float | None") -> None:
        if level is None:
            self.pop(k, None)
        else:
            self[k] = level


class _Exact:
    """Formulas, for one set of parameters. `given` has some as a caller gave them.

    `fractions` has the stated values that their floats do not stand for. None is undefined.
    """

    def __init__(self, values: _Values, given: _Values, fractions: _Values) -> None:
        self.values, self.given, self.fractions = values, given, fractions
        self.known: dict[_Given, _Given] = {}
        self.now, self.is_after = _START, False
        self.ends: "_Line | None" = None  # noqa: UP037

    def value(
        self, formula: _Formula, now: _Line = _START, is_after: bool = False
    ) -> "_Line | None":
        """At an instant or just after it. Up to `ends`, no comparison or floor in it changes."""
        self.now, self.is_after, self.ends = now, is_after, None
        lines: list[_Given] = []
        for operation, *parts in formula:
            if operation in ("t", "number", "parameter", "rounded"):
                lines.append(self._leaf(operation, parts))
            elif operation == "if":
                test, then, otherwise = (lines[k] for k in parts)
                lines.append(test and (then if test[1] else otherwise))
            else:
                operands = [lines[k] for k in parts]
                lines.append(self._result(operation, *operands) if all(operands) else None)
        line = lines[-1]
        return (
            (0, line[0] * now[1] + line[1] * now[2], line[2] * now[2]) if line and line[0] else line
        )

    def _leaf(self, operation: str, parts: list[_Given]) -> _Given:
        if operation in ("t", "number"):
            return (0, *parts) if parts else (1, 0, 1)
        (key,) = parts
        if key not in self.known:
            try:
                value = (
                    key(self.values)
                    if operation == "rounded"
                    else self.given.get(key, self.values[key])
                )
                self.known[key] = _exactly(value, self.fractions.get(key))
            except (ArithmeticError, ValueError):
                self.known[key] = None
        return self.known[key]

    def _result(self, operation: str, x: _Line, y: _Line = _START) -> "_Line | None":
        a, b, d = x
        if operation == "+":
            return _sum(x, y)
        if operation == "*":  # at most one of the two has a slope
            return a * y[1] + b * y[0], b * y[1], d * y[2]
        if operation == "1/":
            return (0, d if b > 0 else -d, abs(b)) if b else None
        if operation == "floor":
            whole = (a * self.now[1] + b * self.now[2]) // (d * self.now[2])
            whole -= self._side(a, b - whole * d) < 0
            self._side(a, b - (whole + (a > 0)) * d)  # where it ends
            return 0, whole, 1
        side = self._side(*_sum(x, y, -1)[:2])
        holds = side > 0 if operation == ">" else side >= 0 if operation == ">=" else not side
        return 0, int(holds), 1

    def _side(self, a: int, b: int) -> int:
        """A number with the sign of a·t + b. Just after its root, that is the sign of a."""
        value = a * self.now[1] + b * self.now[2]
        if a * value < 0:
            root = (0, -b, a) if a > 0 else (0, b, -a)
            self.ends = root if self.ends is None or _is_before(root, self.ends) else self.ends
        return value or (a if self.is_after else 0)

    def changes(self, timer: _Formula, begin: _Line, end: _Line) -> _Changes:
        """`begin` and each instant at which a timer changes, with its value there and after."""
        now, before, count = begin, None, 0
        while True:
            at, after = (
                x and _level(x) for x in (self.value(timer, now), self.value(timer, now, True))
            )
            following = self.ends
            if not count or not before == at == after:
                yield now, at, after
            if following is None or _is_before(end, following):
                return
            if count > _FIRST_INSTANTS:
                gone, span = _sum(now, begin, -1), _sum(end, begin, -1)
                later = count - _FIRST_INSTANTS
                if later * span[1] * gone[2] > _MOST_INSTANTS * gone[1] * span[2]:
                    raise ValueError(
                        f"a floor or mod jumps more than the limit of {_MOST_INSTANTS:,} times"
                    )
            now, before, count = following, after, count + 1

    def readings(self, timers: tuple[_Formula, ...], t: float) -> _Readings:
        """For a row. An instant whose nearest number is t has been reached."""
        found, margin = _Readings(), 4 * _EPSILON * abs(t)
        for k, timer in enumerate(timers):
            for time, at, after in self.changes(timer, _exactly(t - margin), _exactly(t + margin)):
                if _instant(time)[0] <= t:
                    found.note(k, at if _instant(time)[0] == t else after)
        return found
