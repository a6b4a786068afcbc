"""Standard output and error, on any console, pipe or disk."""

import codecs
import os
import sys
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any

_SIGNS = {
    "Δ": "d",
    "≥": ">=",
    "∎": "QED",
    "≤": "<=",
    "≠": "!=",
    "≈": "~",
    "−": "-",
    "–": "-",
    "→": "->",
    "∞": "inf",
    "∑": "sum",
    "Σ": "sum",
    "∫": "integral ",
    "√": "sqrt",
    "∂": "d",
    "∈": "in",
    "·": "*",
    "×": "x",
    "•": "*",
    "…": "...",
    "′": "'",
    "─": "-",
    "━": "-",
    "│": "|",
    "⁄": "/",
}


class StreamFailed(Exception):
    """It is no OSError, which the libraries would turn into exit status 1."""

    def __init__(self, error: OSError) -> None:
        super().__init__(error.strerror)
        self.is_closed = isinstance(error, BrokenPipeError)


def in_ascii(character: str) -> str:
    """
    >>> "".join(map(in_ascii, "Δt* ≥ 1/μ₀ + Π²"))
    'dt* >= 1/mu0 + Pi^2'
    """
    if character.isascii() or character in _SIGNS:
        return _SIGNS.get(character, character)
    words = unicodedata.name(character, "").split()
    if words[:1] == ["GREEK"] and len(words) == 4 and words[2] == "LETTER":
        name = words[3].lower().replace("lamda", "lambda")
        return name.capitalize() if words[1] == "CAPITAL" else name
    parts = [c for c in unicodedata.normalize("NFKD", character) if not unicodedata.combining(c)]
    if parts == [character]:
        return ascii(character)[1:-1]
    return ("^" if "SUPERSCRIPT" in words else "") + "".join(map(in_ascii, parts))


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(in_ascii, error.object[error.start : error.end])), error.end


class _Guarded:
    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self._failure: StreamFailed | None = None  # kept, since a library may swallow it
        self.write, self.writelines, self.flush = (
            self._guarded(getattr(stream, name)) for name in ("write", "writelines", "flush")
        )

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def _guarded(self, call: Callable[..., Any]) -> Callable[..., Any]:
        def guarded(*arguments: Any) -> Any:
            if self._failure:
                raise self._failure
            try:
                return call(*arguments)
            except OSError as error:
                with suppress(OSError):  # or else Python's own last flush would fail aloud
                    os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
                self._failure = StreamFailed(error)
                raise self._failure from None

        return guarded


@contextmanager
def guarded_streams() -> Iterator[None]:
    """What a console cannot show is spelled out. A write that fails raises StreamFailed."""
    codecs.register_error("symseir", _spelled_out)
    with open(os.devnull, "w") as nowhere:
        streams = [stream or nowhere for stream in (sys.stdout, sys.stderr)]
        for stream in streams:
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="symseir")
        out, err = map(_Guarded, streams)
        with redirect_stdout(out), redirect_stderr(err):
            try:
                yield
            finally:
                out.flush()
