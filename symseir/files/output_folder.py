"""Keeping a folder of generated files current, without touching anyone else's."""

import difflib
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path

from symseir.errors import InputError
from symseir.files.writer import require_free, write_file

MAX_DIFF_LINES = 40


def marker(relative_path: str) -> str:
    """The first line of a generated file. It holds the file's own path, so a copy is not ours."""
    return f"Generated as {relative_path} by `symseir generate`. Do not edit."


def _present(out: Path, folders: Iterable[str]) -> Iterator[str]:
    for folder in folders:
        for parent, children, names in os.walk(out / folder):
            children[:] = sorted(set(children) - {"__pycache__"})
            yield from (Path(parent, name).relative_to(out).as_posix() for name in sorted(names))


def _is_ours(out: Path, name: str) -> bool:
    path = out / name
    if path.is_symlink() or not path.is_file():
        return False
    with suppress(OSError), path.open("rb") as stream:
        return marker(name).encode() in stream.readline(1000)
    return False


def differences(out: Path, files: Mapping[str, str], folders: Iterable[str]) -> list[str]:
    found = [f"stray file: {out / name}" for name in _present(out, folders) if name not in files]
    for name, text in files.items():
        if not (out / name).is_file():
            found.append(f"missing file: {out / name}")
        elif (
            old := (out / name).read_bytes().decode("utf-8", "replace").replace("\r\n", "\n")
        ) != text:
            lines = difflib.unified_diff(
                old.split("\n"), text.split("\n"), str(out / name), "as generated", lineterm=""
            )
            found.append("\n".join(islice(lines, MAX_DIFF_LINES)))
    return found


def update(out: Path, files: Mapping[str, str], folders: Iterable[str]) -> list[str]:
    """Write `files`, and remove from `folders` what we wrote earlier. Returns what was removed."""
    for name in files:
        require_free(out / name)
        if (out / name).parent.is_symlink():
            raise InputError(
                f"{(out / name).parent} is a link that may lead out of {out}; choose another --out"
            )
        if os.path.lexists(out / name) and not _is_ours(out, name):
            raise InputError(
                f"{out / name} was not written by symseir; move it, or choose another --out"
            )
    for name, text in files.items():
        write_file(out / name, text)
    stale = [name for name in _present(out, folders) if name not in files and _is_ours(out, name)]
    for name in stale:
        (out / name).unlink()
        with suppress(OSError):
            (out / name).parent.rmdir()
    return stale
