"""The one place where files are decoded."""

import codecs
import re
import tomllib
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

from symseir.errors import InputError, quoted
from symseir.expressions.spelling import plain
from symseir.files.writer import spare

MEGABYTE = 2**20
MAX_FILE_BYTES = 16 * MEGABYTE

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    """Read UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ending."""
    return text_of(read_bytes(path, limit))


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    spare(path)
    try:
        with path.open("rb") as stream:
            data = stream.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror}); check the path") from None
    if len(data) > limit:
        raise InputError(f"the file is larger than the limit of {limit // MEGABYTE} MB")
    return data


def text_of(data: bytes) -> str:
    text = _decode(data).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError("this is not a text file; save it as plain text or CSV")
    return re.sub(r"\r+\n?", "\n", text) if "\r" in text else text


def _decode(data: bytes) -> str:
    marked = [encoding for mark, encoding in _MARKS if data.startswith(mark)]
    head = data[:400]
    if not marked and head.count(0) > len(head) / 4:
        marked = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    for encoding in marked[:1] or ["utf-8", "cp1252", "latin-1"]:
        with suppress(UnicodeDecodeError):
            return data.decode(encoding)
    raise InputError(f"the file is not valid {marked[0]}; save it as UTF-8")


def parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML with exact decimals. Only a line that TOML rejects has its typography mended."""
    lines = text.split("\n")
    for _ in range(2000):
        try:
            return tomllib.loads("\n".join(lines), parse_float=Decimal)
        except tomllib.TOMLDecodeError as error:
            found = re.search(r"at line (\d+)", str(error))
            row = int(found[1]) - 1 if found else len(lines) - 1
            mended = re.sub(r"^(\s*)(\w*[^\W\x00-\x7f]\w*)(\s*=)", r'\1"\2"\3', plain(lines[row]))
            if mended == lines[row]:
                raise InputError(
                    f"line {row + 1}, {quoted(lines[row].strip())}, is not valid TOML: {error}. "
                    "Give each key once, write decimals as 0.5, and put formulas and keys such "
                    'as "S -> I" in double quotes.'
                ) from None
            lines[row] = mended
        except (ValueError, ArithmeticError):
            raise InputError("a number is too long; the limit is 1000 digits") from None
    raise InputError("too many lines are not valid TOML; use plain quotes and minus signs")
