"""From the options of a command to a model and methods, and its ways of showing a result."""

import json
import re
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from threading import Event, Thread
from typing import Any

import symseir
from symseir.cli.streams import StreamFailed
from symseir.errors import InputError, located, quoted, unknown
from symseir.files.writer import replacing

PATIENCE = 1  # seconds before a command shows its progress


def model_from(
    source: str,
    settings: list[str] | None,
    t_end: str | None,
    refine: bool = False,
    *,
    says_notes: bool = True,
    says_doubts: bool = True,
) -> "symseir.Model":
    values = values_from(settings)
    from symseir.api.model import model_of
    from symseir.models.model_files import read_model

    model = read_model(source, values, t_end)
    for text in model.all_notes if says_notes else ():
        note(f"note: {text}")
    for text in model.doubts if says_notes and says_doubts else ():
        note(f"warning: {text}")
    return model_of(replace(model, refines_methods=refine))


def values_from(settings: list[str] | None) -> dict[str, str]:
    values = {}
    for setting in settings or []:
        found = re.fullmatch(r"([^=\[]+(?:\[.*?\]\s*)?)=(.*)", setting, re.S)  # a label may hold =
        name, value = found.groups() if found else ("", "")
        if not (name.strip() and value.strip()):
            raise InputError(f"--set {quoted(setting)}: write it as NAME=VALUE, such as beta=0.3")
        values[name.strip()] = value.strip()
    return values


def methods_from(
    sources: list[str] | str | None, refine: bool, settings: list[str] | None
) -> tuple[list["symseir.Method"], list[str]]:
    """With the settings that are left. A name that a family has free is the family's."""
    from symseir.api.method import any_method_of, method_of
    from symseir.methods.lookup import nonstandard_base
    from symseir.methods.nonstandard import nonstandard_form

    values, methods, taken = values_from(settings), [], set[str]()
    for source in [sources] if isinstance(sources, str) else sources or []:
        base = nonstandard_base(source)
        method = symseir.load_method(base or source)
        if own := {name: values[name] for name in method.free if name in values}:
            method = method.with_values(own)
            taken |= own.keys()
        method = method.refined() if refine else method
        methods.append(method_of(nonstandard_form(any_method_of(method))) if base else method)
    named = [name for setting in settings or [] for name in values_from([setting])]
    for name in (name for name in taken if named.count(name) > 1):
        raise InputError(
            f"--set {name} is given twice; for the model's, write --set model.{name}=…"
        )
    left = ((name, value) for name, value in values.items() if name not in taken)
    return methods, [f"{name.removeprefix('model.')}={value}" for name, value in left]


def method_from(
    source: str | None, refine: bool, settings: list[str] | None
) -> tuple["symseir.Method | None", list[str]]:
    methods, left = methods_from(source, refine, settings)
    return methods[0] if methods else None, left


def require_all_used(settings: list[str]) -> None:
    """For a command that has no model."""
    for name in values_from(settings):
        raise InputError(f"--set {name}: the method has no free parameter of that name")


def note_digits(methods: list["symseir.Method"]) -> None:
    from symseir.api.method import any_method_of
    from symseir.methods.digits import costs_of_digits

    for cost in (cost for each in methods for cost in costs_of_digits(any_method_of(each))):
        note(f"note: {cost}")


def require_picture(path: Path | None) -> None:
    """Before the work, not after it."""
    if path is not None and path.suffix.lower() not in (".png", ".pdf", ".svg"):
        with located(path):
            raise unknown("kind of picture", path.suffix, [".png", ".pdf", ".svg"])


def print_json(data: object) -> None:
    print(json.dumps(data, indent=2))


def present(as_json: bool, data: Callable[[], Any], page: Callable[[], Any]) -> None:
    if as_json:
        print_json(data())
    else:
        from symseir.report.formats.terminal import show

        show(page())


def present_result(as_json: bool, result: Any) -> None:
    from symseir.api.display import page_of

    present(as_json, result.to_json, lambda: page_of(result))


def note(text: str) -> None:
    from symseir.report.document import printable

    print(printable(text), file=sys.stderr)


@contextmanager
def warnings_as_notes() -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        yield
    for warning in caught:
        note(f"warning: {warning.message}")


def write_lines(path: Path | None, lines: Iterable[str]) -> None:
    """To a file, whole or not at all, or else to standard output."""
    if path is None:
        sys.stdout.writelines(lines)
        return
    with replacing(path) as stream:
        stream.writelines(line.encode() for line in lines)


@contextmanager
def progress_bar(delay: float = 0, logged: float = 10) -> Iterator[Callable[[str, int, int], None]]:
    """A bar on a terminal, after `delay` seconds. A log's first line comes after `logged`."""
    began, latest, is_over = time.monotonic(), list[str](), Event()
    with ExitStack() as stack:

        @cache
        def bar() -> Any:
            from rich.console import Console
            from rich.progress import Progress

            console = Console(stderr=True)
            shown = Progress(console=console, transient=True, disable=not console.is_terminal)
            if console.is_terminal:  # an older rich ends even a disabled bar with a blank line
                stack.enter_context(shown)
            shown.add_task("working", total=None)
            return shown

        def update(what: str, done: int, total: int) -> None:
            if time.monotonic() >= began + delay:
                bar().update(bar().task_ids[0], description=what, completed=done, total=total)
                latest[:] = [f"{what}: {done:,} of {total:,}"] if bar().disable else []

        def log() -> None:
            """In a thread of its own, since one part of the work may take long."""
            pause = logged
            while not is_over.wait(pause):
                for line in latest[:]:
                    with suppress(StreamFailed):  # the command will meet that itself
                        note(line)
                    pause = 10

        (logger := Thread(target=log, daemon=True)).start()
        stack.callback(logger.join)
        stack.callback(is_over.set)
        if not delay:
            bar()
        yield update
