"""Build C source with whatever compiler there is, and keep the result for the user."""

import ctypes
import hashlib
import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from symseir.errors import InputError, SymseirError
from symseir.files.writer import write_file

# A fused multiply-add would round otherwise than the plain stepper does.
FLAGS = ("-std=c99", "-O2", "-ffp-contract=off", "-fno-math-errno", "-fPIC", "-shared")
MAIN = "for-python.c"
MOST_SECONDS = 600
# clang for MSVC has no use for these. Each comes with the words by which it is rejected.
_NOT_FOR_MSVC = {"-fPIC": "-fPIC", "-lm": "m.lib"}
_SUFFIX = ".dll" if sys.platform == "win32" else ".so"
_WAY_OUT = "install gcc or clang, name a compiler in CC, or run: pip install ziglang"

Command = tuple[str, ...]


class NotCompiled(SymseirError):
    """There is no compiler, or it has failed."""


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "symseir")


def compilers() -> tuple[Command, ...]:
    """The command in CC, if that is set. Otherwise all that are installed, in the order to try."""
    if named := os.environ.get("CC", "").strip():
        with suppress(ValueError):
            words = [named] if shutil.which(named) else shlex.split(named)
            if found := shutil.which(words[0]):
                return ((os.path.abspath(found), *words[1:]),)
        raise NotCompiled(f"CC is {named!r}, which is not a program; correct it, or unset it")
    paths = filter(None, map(shutil.which, ("cc", "gcc", "clang")))
    commands: list[Command] = [(os.path.abspath(path),) for path in paths]
    if importlib.util.find_spec("ziglang"):  # which would otherwise build for this CPU alone
        commands.append((sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline"))
    if not commands:
        raise NotCompiled(f"no C compiler was found; {_WAY_OUT}")
    return tuple(commands)


def built(
    files: Mapping[str, str], commands: Sequence[Command], symbols: Sequence[str]
) -> ctypes.CDLL:
    """The library of MAIN, which includes the other files, from the first command that serves.

    A build is stored by a rename, under the hash of its own bytes. So processes may race, and a
    file that was damaged is passed over: to load one could crash the interpreter.
    """
    folders = {command: _folder_for(files, command) for command in commands}
    for path in (path for folder in folders.values() for path in _builds_in(folder)):
        with suppress(OSError):
            if _digest(path.read_bytes()) == path.stem:
                return _loaded(path, symbols)
    failures = []
    for command, folder in folders.items():
        try:
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
                return _kept(_compile(files, command, Path(scratch)), folder, symbols)
        except (OSError, subprocess.TimeoutExpired, NotCompiled) as error:
            failures.append(f"{shlex.join(command)} failed ({error})")
    raise NotCompiled("; ".join([*failures, _WAY_OUT]))


def _folder_for(files: Mapping[str, str], command: Command) -> Path:
    """Machines may share a home folder, and a compiler may build for the CPU that it runs on."""
    recipe = (sorted(files.items()), command, FLAGS, _processor(), platform.libc_ver())
    return cache_folder() / _digest(repr(recipe).encode())


@cache
def _processor() -> tuple[str, ...]:
    """Its instructions, where the system lists them. Otherwise a build serves one machine only."""
    with suppress(OSError), open("/proc/cpuinfo", encoding="ascii", errors="replace") as lines:
        for line in lines:
            if line.startswith(("flags", "Features")):
                return platform.machine(), line
    return platform.machine(), platform.node()


def _builds_in(folder: Path) -> list[Path]:
    with suppress(OSError):
        return sorted(folder.glob(f"*{_SUFFIX}"))
    return []


def _loaded(path: Path, symbols: Sequence[str]) -> ctypes.CDLL:
    library = ctypes.CDLL(str(path.absolute()))
    for name in (name for name in symbols if not hasattr(library, name)):
        raise OSError(f"its library does not export {name}")
    return library


def _kept(fresh: Path, folder: Path, symbols: Sequence[str]) -> ctypes.CDLL:
    """A temporary folder may forbid execution, so the library is tried where it is to stay."""
    content = fresh.read_bytes()
    path = folder / f"{_digest(content)}{_SUFFIX}"
    try:
        write_file(path, content)
        return _loaded(path, symbols)
    except (InputError, OSError):
        with suppress(OSError):
            path.unlink()
    return _loaded(fresh, symbols)  # it then serves this process alone


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _compile(files: Mapping[str, str], command: Command, folder: Path) -> Path:
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    library = folder / f"stepper{_SUFFIX}"
    # Wider registers change no result, and a build is kept only for processors like this one.
    wider = ["-mavx2", "-ftree-vectorize"] if "avx2" in _processor()[1].split() else []
    words = [*command, *FLAGS, *wider, "-o", library.name, MAIN, "-lm"]
    while complaint := _complaint_of(words, folder):
        rejected = [x for x, sign in _NOT_FOR_MSVC.items() if x in words and sign in complaint]
        if not rejected:
            lines = complaint.splitlines()
            raise NotCompiled(next((line for line in lines if "error" in line), lines[0])[:200])
        words = [word for word in words if word not in rejected]
    return library


def _complaint_of(words: Sequence[str], folder: Path) -> str | None:
    done = subprocess.run(
        words,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=MOST_SECONDS,
    )
    said = f"{done.stderr}\n{done.stdout}".strip()  # Microsoft's linker complains on the latter
    return (said or f"exit status {done.returncode}") if done.returncode else None
