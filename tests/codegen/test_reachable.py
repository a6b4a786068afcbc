"""A full stepper holds only what it can reach, and does what the whole run time would."""

import pytest

from symseir.codegen.emitter import emit, emit_unproved
from symseir.codegen.loader import load
from symseir.codegen.lowering.program import lower
from symseir.codegen.reachable import reachable
from tests.support import bound_of, fault, model_of

SOURCE = """
_FAR, _NEAR = 9, 1
_IDLE = 2


def _far(x: float) -> float:
    return _IDLE * _far(x)


class _Run:
    hook: object = None

    def go(self, x: float) -> float:  # on
        # Seldom.
        if self.clock and x:
            self.wind()
        if not self.hook:
            return x + _NEAR
        return _far(x)

    def wind(self) -> None:
        pass

    def __pow__(self, x: int) -> None:
        pass
"""
LEFT = """
_FAR, _NEAR = 9, 1


class _Run:

    def go(self, x):  # on
        return x + _NEAR
"""


def test_what_is_left_out():
    names = ({"_Run", ".go"}, {"self.clock", "self.hook"}, {"__pow__"})
    assert reachable(SOURCE, *map(frozenset, names)).split() == LEFT.split()


def test_the_stepper_for_sir_is_short():
    assert len(emit(bound_of("sir")).splitlines()) <= 900


def one_flow(rate):
    return model_of({"A": 1, "B": 0}, flows={"A -> B": rate}, parameters={"k": 1}, t_end=2)


def outcome(module, options):
    counts = {}
    try:
        return module.solve(statistics=counts, **options), counts
    except (ArithmeticError, ValueError) as error:
        return type(error).__name__, str(error)


@pytest.mark.parametrize("method", ["euler", "ssprk33", "rodas4", "mprk22"])
@pytest.mark.parametrize(
    "model",
    [
        *map(one_flow, ["k*A^2/(A + B)", "min(A, k)*A/(A + B)", "abs(B - k)*A/B", "k*A/sqrt(t)"]),
        *map(one_flow, ["A*tanh(B)/B/k", "piecewise(A/k, B == 0, A*B/(A + B))"]),
        one_flow("A*B/((1 - k/2)*A + B)"),
        fault("dose_cutoff"),
    ],
)
@pytest.mark.sampled
def test_it_ends_as_the_whole_run_time_does_even_in_trouble(model, method):
    bound = bound_of(model, method)
    pruned, whole = load(emit(bound)), load(emit_unproved(lower(bound.system, bound.scheme)))
    size = len(whole.COMPARTMENTS)
    for start in (None, [0] * size, [1e200] * size, [1e-200] * size):
        for options in ({"dt": 0.5}, {"dt": 2}, {"rtol": 1e-3, "max_steps": 300}):
            options |= {"t_end": 2, "initial": start}
            assert outcome(pruned, options) == outcome(whole, options)


@pytest.mark.parametrize("rate", ["A/B", "A*log(B)"])
def test_an_undefined_rate_is_blamed_on_its_own_flow(rate):
    model = model_of({"A": 1, "B": 0}, flows={"A ->": "A", "A -> B": rate, "B ->": "B"})
    with pytest.raises(ArithmeticError, match="the flow A -> B is"):
        load(emit(bound_of(model, "euler"))).step(0, (1, 0), 0.1)
