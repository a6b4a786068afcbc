"""Runs of a model: one, or many through a Solver."""

import warnings
from collections.abc import Callable
from fractions import Fraction
from inspect import signature
from typing import Any, Concatenate, ParamSpec, Protocol

from symseir.api.method import MethodLike, any_method_of
from symseir.api.model import ModelLike, source_of
from symseir.api.solution import Solution
from symseir.api.solver import Solver, array_of, last_of, solver_for
from symseir.codegen.compiler import NotCompiled
from symseir.errors import InputError, unknown
from symseir.expressions.numbers import Real
from symseir.models.reader.builder import sparse_system
from symseir.running.simulation import (
    Simulator,
)

TARGETS = ("auto", "c", "python")
Options = ParamSpec("Options")


def compile(model: ModelLike, method: MethodLike | None = None, target: str = "auto") -> Solver:
    """A Solver, for a loop over parameters such as a fit. Its `solve` releases the GIL.

    The stepper is built with the C compiler that CC names, or else the system's, and is kept in
    the user's cache. Where there is none, "auto" gives plain Python with a RuntimeWarning, and
    "c" raises. With no `method` it is SSPRK(10,4), or RODAS4 for a run that is stiff.

    >>> solver = compile("sir", target="python")
    >>> round(float(solver.solve(times=[10], parameters={"beta": 0.4})["I"][0]), 3)
    150.794
    """
    if target not in TARGETS:
        raise unknown("target", target, TARGETS)
    source, chosen = source_of(model), None if method is None else any_method_of(method)
    if target != "python":
        try:
            simulator = Simulator(sparse_system(source), "python")
            (simulator.runner(chosen) if chosen else simulator.explicit).steppers.compiled()
        except NotCompiled as error:
            if target == "c":
                raise
            message = f"this solver runs in plain Python, which is slower: {error}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
            target = "python"
    return Solver(source, chosen, "python" if target == "python" else "c")


class _OfAModel(Protocol[Options]):
    def __call__(
        self, model: ModelLike, *args: Options.args, **kwargs: Options.kwargs
    ) -> Solution: ...


def _with_options_of(
    method: Callable[Concatenate[Solver, Options], Solution],
) -> Callable[[Any], _OfAModel[Options]]:
    """The options of a run are declared once. This shows them to `help` and to type checkers."""

    def declare(function: Any) -> Any:
        (model, *_), (_, *options) = (signature(f).parameters.values() for f in (function, method))
        function.__signature__ = signature(method).replace(parameters=[model, *options])
        function.__annotations__ = {"model": ModelLike, **method.__annotations__}
        return function

    return declare


_OF_SOLVE_IVP = {"y0": "initial", "t_span": "t_end", "t_eval": "times", "args": "parameters"}


@_with_options_of(Solver.solve)
def solve(model: ModelLike, t_end: Real | None = None, **options: Any) -> Solution:
    """Run a model from t = 0. The step adapts, unless `dt` is given.

    A compartment is never negative or NaN: where it would be, GuaranteeError names it and the
    time. An output is NaN where it is undefined, with a RuntimeWarning. A `dt` above the proved
    bound is refused, unless `guarded` is set: then every stage is checked in place of a proof.
    `check=False` lifts both guards. With no `method` it is SSPRK(10,4), or RODAS4 if an adaptive
    run finds the model stiff. Once runs of a model have taken about a second, they go on in C.
    `initial` and `atol` may give a value for each compartment, by name or in order.

    >>> run = solve("seir", t_end=10, times=[0, 5, 10])
    >>> run.y.shape, round(float(run["I"][-1]), 6)
    ((4, 3), 0.043576)
    """
    for name in sorted(options.keys() & _OF_SOLVE_IVP):
        raise TypeError(f"solve() has no {name}, as solve_ivp has; give {_OF_SOLVE_IVP[name]}")
    if options.get("times") is not None:
        options["times"] = array_of(options["times"])
    return _solver_until(model, t_end, last_of(options.get("times"))).solve(t_end, **options)


def _solver_until(model: ModelLike, t_end: Real | None, last: float | None) -> Solver:
    """A series need only reach the last row, but events must know the model's own t_end."""
    source = source_of(model, last if t_end is None else t_end)
    if t_end is not None or last is None or not source.events:
        return solver_for(source, None, "auto")
    try:
        whole = source_of(model)
    except InputError:
        return solver_for(source, None, "auto", Fraction(0))
    return solver_for(whole if float(whole.t_end) == last else source, None, "auto", whole.t_end)
