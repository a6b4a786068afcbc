"""The mpmath check of a short stepper, against the runs that checked the full one."""

import re
from bisect import bisect
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, cast

from symseir.codegen.loader import load
from symseir.errors import GuaranteeError
from symseir.kernel.intervals import INF
from symseir.studies.butcher import ButcherRun, textbook_run
from symseir.studies.check import DIGITS, REQUIRED_DIGITS, Checker


@contextmanager
def _unless_it_has_no_value() -> Iterator[None]:
    """mpmath goes on with a complex number, which then cannot be compared."""
    try:
        with suppress(ArithmeticError, ValueError):
            yield
    except TypeError as error:
        if not re.search("complex|mpc", str(error)):
            raise GuaranteeError(
                f"the short stepper fails, so nothing was written: {error}"
            ) from None


def check_short(source: str, checker: Checker) -> float | None:
    """The digits to which it agrees with the textbook form; None if no step of it has a value.

    The short stepper takes no limits and fires no events. Where the run needs those, single steps
    from its states are compared.
    """
    short, context, bound = load(source), checker.context, checker.bound
    textbook = cast(ButcherRun, textbook_run(bound.system, bound.method, context))
    parameters = {name: context.convert(value) for name, value in short.PARAMETERS.items()}
    error = None
    with _unless_it_has_no_value():
        error = None if checker.is_special else _of_the_run(short, checker, parameters)
    if error is None:
        error = _of_single_steps(short, checker, parameters, textbook)
    if error is None:
        return None
    digits = min(float(-context.log10(error)), DIGITS)
    if not digits >= REQUIRED_DIGITS:
        raise GuaranteeError(
            f"the short stepper of {bound.method.name} agrees with the textbook form to only "
            f"{digits:.1f} digits, so nothing was written"
        )
    return digits


def _of_the_run(short: Any, checker: Checker, parameters: dict[str, Any]) -> float:
    """Rounding may give one of the two runs a last sliver of a step that the other lacks."""
    span, dt = checker.times[-1], checker.context.convert(checker.check.dt)
    times, states = short.solve(span, dt, parameters=parameters)
    sliver = dt * checker.context.mpf(10) ** -40
    rows = [bisect(times, t + sliver) - 1 for t in checker.times]
    if any(abs(times[k] - t) > sliver for k, t in zip(rows, checker.times, strict=True)):
        return INF
    return checker.error([_real(checker, states[k]) for k in rows], checker.expected)


def _of_single_steps(
    short: Any, checker: Checker, parameters: dict[str, Any], textbook: ButcherRun
) -> float | None:
    size, found, expected = len(short.COMPARTMENTS), [], []
    for t, end, state in checker.some_steps():
        largest = max(state) or 1
        for before in (state[:size], [x or largest / 1000 for x in state[:size]]):
            with _unless_it_has_no_value():
                own = _real(checker, short.step(t, before, end - t, parameters))
                expected.append(textbook.step(t, end - t, before))
                found.append(own)
                break
    if not found:
        return None
    start = _real(checker, short.initial(parameters))
    return checker.error([*found, start], [*expected, textbook.model.start])


def _real(checker: Checker, state: Sequence[Any]) -> list[Any]:
    """Where `math` would raise an error, mpmath gives a number that is complex or infinite."""
    numbers = list(map(checker.context.convert, state))
    if any(x.imag or not checker.context.isfinite(x) for x in numbers):
        raise ValueError("the short stepper has no value")
    return numbers
