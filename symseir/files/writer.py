"""The one place where files are written."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import IO

from symseir.errors import InputError

_ENDINGS = """csv tsv toml json yaml yml xml sbml sedml omex cellml xlsx xls ods parquet feather
    h5 hdf5 nc npy npz mat rds pkl gz zip html htm tex md docx pdf png svg jpg py ipynb c v m jl"""
_FORMATS = {f".{each}" for each in _ENDINGS.split()}

_inputs: ContextVar[set[Path] | None] = ContextVar("inputs", default=None)


@contextmanager
def sparing_inputs() -> Iterator[None]:
    """Within this, no file that has been read can be replaced."""
    token = _inputs.set(set())
    try:
        yield
    finally:
        _inputs.reset(token)


def spare(path: Path) -> None:
    if (inputs := _inputs.get()) is not None:
        inputs.add(path)


def require_free(*paths: Path | None) -> None:
    """None of these outputs is an input, or another of them, by whatever name or link."""
    files = [path for path in paths if path and (os.path.isfile(path) or not os.path.exists(path))]
    for k, path in enumerate(files):
        if any(_is_same(path, each) for each in _inputs.get() or ()):
            raise InputError(f"{path} is an input of this command; write to another file")
        if any(_is_same(path, each) for each in files[:k]):
            raise InputError(f"{path} is named for two outputs; give each a file of its own")


def require_kind(kind: str, *paths: Path | None) -> None:
    """A name must not promise a format that the file will not have. `kind` is such as ".csv"."""
    for path in filter(None, paths):
        if path.suffix.lower() in _FORMATS - {kind}:
            raise InputError(
                f"{path}: this command writes {kind[1:].upper()}, and cannot write "
                f"{path.suffix}; end the name with {kind}"
            )


def _is_same(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Open `path` for writing, so that it holds the old content or all of the new."""
    draft = path.parent / f".{uuid.uuid4().hex}.part"
    try:
        require_free(path)
        if path.exists() and not path.is_file():  # a pipe or a device must not be renamed over
            with path.open("wb") as stream:
                yield stream
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as stream:
            yield stream
        os.replace(draft, path)
    except OSError as error:
        raise InputError(f"cannot write {path} ({error.strerror}); choose another path") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_file(path: Path, content: str | bytes) -> None:
    with replacing(path) as stream:
        stream.write(content.encode("utf-8") if isinstance(content, str) else content)
