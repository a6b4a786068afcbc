"""Run emitted source: in binary64, in mpmath, or from a file so that numba can cache it."""

import builtins
import hashlib
import importlib.util
import operator
import re
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from threading import Lock
from types import CodeType, ModuleType
from typing import Any, Protocol

from symseir.codegen.compiler import cache_folder
from symseir.codegen.targets.python.runtime import _STEPS_IN_A_ROUND, _Run
from symseir.codegen.targets.shared.outputs import _OUTPUT_NUDGE
from symseir.codegen.targets.shared.peaks import _may_peak, _top
from symseir.errors import GuaranteeError, InputError, RunStopped, import_extra
from symseir.expressions.precision import real_functions
from symseir.files.writer import write_file

STEPS_IN_A_ROUND = _STEPS_IN_A_ROUND
may_peak, top_of_cubic, NUDGE = _may_peak, _top, _OUTPUT_NUDGE
# numba needs a module to be in sys.modules before it has run, and no other thread may see it so.
_IMPORT_LOCK = Lock()


class Stepper(Protocol):
    """What the check asks of any target: the functions of a plain module, as it documents them."""

    def step(self, t: float, state: Sequence[float], dt: float) -> Sequence[float]: ...

    def solve(self, t_end: float, dt: float, *, times: Sequence[float]) -> tuple[Any, Any]: ...


class OneMember:
    """An ensemble of one, as a Stepper."""

    def __init__(self, source: str, target: str) -> None:
        self._module = load_target(source, target)

    def step(self, t: float, state: Sequence[float], dt: float) -> Any:
        return self._module.step(t, state, dt)[:, 0].tolist()

    def solve(self, t_end: float, dt: float, *, times: Sequence[float]) -> tuple[Any, Any]:
        return times, self._module.solve(t_end, dt, times=times)[1][:, :, 0].tolist()


@lru_cache(maxsize=16)
def _compiled(source: str) -> CodeType:
    return compile(source, "<generated stepper>", "exec")


_compiled_part = lru_cache(maxsize=512)(_compiled.__wrapped__)


def load_quickly(source: str) -> Any:
    """Most of a stepper is the same for all models, so each definition is compiled only once."""
    module = ModuleType("symseir_stepper")
    for part in re.split(r"\n\n\n(?=def |class )", source):
        exec(_compiled_part(part), vars(module))
    return module


def load(source: str, context: Any = None) -> Any:
    """With an mpmath context, the source's `number` hook and its `math` are replaced."""
    if context is None:
        module = ModuleType("symseir_stepper")
        exec(_compiled(source), vars(module))
        return module
    functions = real_functions(context)
    functions.ceil = lambda x: int(context.ceil(x))
    return load_with(source, _hook(context), functions)


def load_with(source: str, number: Callable[[Any], Any], functions: object) -> Any:
    """For any kind of number, with what stands for `math`."""
    module = ModuleType("symseir_stepper")
    hooks = {
        "float": number,
        "__import__": lambda name, *_: {"math": functions}.get(name, operator),
    }
    vars(module)["__builtins__"] = vars(builtins) | hooks
    exec(_compiled(source), vars(module))
    vars(module)["__builtins__"]["float"] = float  # messages are formatted in binary64
    return module


def start_run(
    module: Any, initial: object = None, parameters: object = None, check: bool = True
) -> _Run:
    """A run of a plain stepper, for a study that takes the steps itself."""
    run: _Run = module._run(initial, parameters, check)
    return run


def start_ensemble(module: Any, initial: object, parameters: object) -> Any:
    return module._ensemble(initial, parameters)


def outputs_of(module: Any) -> Any:
    """The function for them, in an ensemble that was emitted with one."""
    return getattr(module, "_outputs", None)


def fixed_steps(module: Any, dt: Any, stops: Any) -> Iterator[tuple[Any, Any, Any, int]]:
    """The start, size and end of each step, and how often its end was asked for."""
    yield from module._fixed_steps(dt, stops)


def _hook(context: Any) -> Callable[[Any], Any]:
    return lambda value: +context.convert(value)


def load_target(source: str, target: str) -> Any:
    if target != "numba":
        return load(source)
    with _IMPORT_LOCK:
        return _load_compiled(source)


def _load_compiled(source: str) -> Any:
    """Import numba source from the user's cache folder, where its machine code is kept too."""
    import_extra("numba", "fast", "numba")
    name = "symseir_" + hashlib.sha256(source.encode()).hexdigest()[:24]
    if name not in sys.modules:
        path = cache_folder() / f"{name}.py"
        try:
            if not path.is_file() or path.read_text("utf-8") != source:
                write_file(path, source)
        except (InputError, OSError):
            path = Path(tempfile.mkdtemp(), path.name)
            write_file(path, source)
        specification = importlib.util.spec_from_file_location(name, path)
        if specification and specification.loader:
            sys.modules[name] = importlib.util.module_from_spec(specification)
            try:
                specification.loader.exec_module(sys.modules[name])
            except BaseException:
                del sys.modules[name]
                raise
    return sys.modules[name]


_NO_VALUE = (
    "a formula of the parameters has no value, as for the root or logarithm of a negative number; "
    "check their values"
)


@contextmanager
def translated_errors() -> Iterator[None]:
    """A generated module knows nothing of symseir, so it raises errors of its own."""
    try:
        yield
    except (InputError, GuaranteeError):
        raise
    except ArithmeticError as error:
        time, share = (getattr(error, name, None) for name in ("time", "share"))
        stop = RunStopped(str(error), time, share)
        try:
            raise stop from None
        finally:
            stop.__context__ = None  # Dask pickles it too, and could not import its class
    except ValueError as error:
        raise InputError(_NO_VALUE if str(error) == "math domain error" else str(error)) from None
