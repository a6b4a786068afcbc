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
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from symseir.errors import InputError, SymseirError
from symseir.files.writer import write_file

# A fused multiply-add would round otherwise than the plain stepper does.
FLAGS = ("-std=c99", "-O2", "-ffp-contract=off", "-fno-math-errno", "-fPIC", "-shared")
MAIN = "for-python.c"
MOST_SECONDS = 600
_SUFFIX = ".dll" if sys.platform == "win32" else ".so"
_WAY_OUT = "install gcc or clang, name a compiler in CC, or run: pip install ziglang"


class NotCompiled(SymseirError):
    """There is no compiler, or it has failed."""


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "symseir")


def compiler() -> tuple[str, ...]:
    """The command in CC, if that is set. Otherwise it is the first compiler that is installed."""
    if named := os.environ.get("CC", "").strip():
        with suppress(ValueError):
            words = [named] if shutil.which(named) else shlex.split(named)
            if found := shutil.which(words[0]):
                return (os.path.abspath(found), *words[1:])
        raise NotCompiled(f"CC is {named!r}, which is not a program; correct it, or unset it")
    for name in ("cc", "gcc", "clang"):
        if found := shutil.which(name):
            return (os.path.abspath(found),)
    if importlib.util.find_spec("ziglang"):
        return (sys.executable, "-m", "ziglang", "cc")
    raise NotCompiled(f"no C compiler was found; {_WAY_OUT}")


def built(files: Mapping[str, str], command: tuple[str, ...]) -> ctypes.CDLL:
    """The library of MAIN, which includes the other files.

    A build is stored by a rename, under the hash of its own bytes. So processes may race, and a
    file that was damaged is passed over: to load one could crash the interpreter.
    """
    recipe = (sorted(files.items()), command, FLAGS, platform.machine(), platform.libc_ver())
    folder = cache_folder() / _digest(repr(recipe).encode())
    with suppress(OSError):
        for path in sorted(folder.glob(f"*{_SUFFIX}")):
            if _digest(path.read_bytes()) == path.stem:
                return ctypes.CDLL(str(path.absolute()))
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            fresh = _compile(files, command, Path(scratch))
            content = fresh.read_bytes()
            path = folder / f"{_digest(content)}{_SUFFIX}"
            with suppress(InputError, OSError):  # then it serves this process alone
                write_file(path, content)
                return ctypes.CDLL(str(path.absolute()))
            return ctypes.CDLL(str(fresh))
    except (OSError, subprocess.TimeoutExpired) as error:
        raise NotCompiled(
            f"a build with {shlex.join(command)} could not be used ({error})"
        ) from None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _compile(files: Mapping[str, str], command: tuple[str, ...], folder: Path) -> Path:
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    library = folder / f"stepper{_SUFFIX}"
    done = subprocess.run(
        [*command, *FLAGS, "-o", library.name, MAIN, "-lm"],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=MOST_SECONDS,
    )
    if done.returncode:
        lines = done.stderr.strip().splitlines() or [f"exit status {done.returncode}"]
        first = next((line for line in lines if "error" in line), lines[0])
        raise NotCompiled(f"{shlex.join(command)} failed ({first[:200]}); {_WAY_OUT}")
    return library
