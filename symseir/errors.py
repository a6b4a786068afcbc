"""The errors that symseir raises, and helpers that word them."""

import difflib
import importlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import ModuleType


class SymseirError(Exception):
    """The base of every error that symseir raises on purpose."""


class InputError(SymseirError, ValueError):
    """Bad input. The message names the place and the way out. Exit status 2."""


class GuaranteeError(SymseirError, ArithmeticError):
    """There is no guarantee for what was asked, or a check failed. Exit status 1."""


class RunStopped(GuaranteeError):
    """A run could not go on from `time`.

    It `is_overdrawn` if a compartment would go negative, and `is_empty` if that one was at 0.
    """

    def __init__(self, message: str, time: float | None = None, share: float | None = None) -> None:
        super().__init__(message)
        self.time, self.is_overdrawn, self.is_empty = time, share is not None, share == float("inf")


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any InputError from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except RecursionError:
        raise InputError(f"{place}: this is nested too deeply; write it more flatly") from None


def quoted(text: object, longest: int = 60) -> str:
    """Show a user's text in a message: on one line, and not at any length."""
    shown = str(text)
    return repr(shown if len(shown) <= longest else shown[:longest] + "…")


def unknown(kind: str, name: object, known: Iterable[str], advice: str = "") -> InputError:
    """The error for a name that is not among `known`, with the nearest one that is."""
    choices = list(known)
    folded = {choice.casefold(): choice for choice in reversed(choices)}
    nearest = difflib.get_close_matches(str(name)[:200].casefold(), folded, n=1, cutoff=0.55)
    if nearest:
        way_out = f"Did you mean {folded[nearest[0]]!r}?"
    else:
        listed = ", ".join(choices[:12]) + (", …" if len(choices) > 12 else "")
        way_out = f"Known: {listed or 'none'}."
    return InputError(f"unknown {kind} {quoted(name)}. {way_out} {advice}".rstrip())


def import_extra(module: str, extra: str, requirement: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f'this needs the {extra!r} extra. Install it with: pip install "{requirement}" '
            f'(or, in a clone of symseir: pip install ".[{extra}]")'
        ) from None
