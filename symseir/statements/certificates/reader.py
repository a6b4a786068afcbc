"""From JSON to a statement and a certificate. Whether they hold is for the kernel to say."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import is_dataclass
from fractions import Fraction
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin

from flint import fmpz

from symseir.errors import InputError, located, quoted
from symseir.expressions.spelling import NAME
from symseir.files.text import read_text
from symseir.kernel.arguments import Step
from symseir.kernel.inequalities import Fact
from symseir.kernel.intervals import INF, Extended
from symseir.kernel.terms import ARITIES, MIDDLE, TIME, Term, number, variable
from symseir.statements.certificates.layout import (
    FORMAT,
    KINDS,
    MAX_BYTES,
    MAX_DEPTH,
    MAX_DIGITS,
    MAX_PARTS,
    OPTIONAL,
    RECORDS,
    types_of,
)

_WAY_OUT = "Write a certificate with `symseir bound MODEL --certificate FILE`."
_VARIABLE = rf"({NAME}|\(t\))(\[.+\])?(\([0-9]+\))?"
_OPERATIONS = ARITIES.keys() - {"number", "variable", "unknown", "steady", "call"}


def read_certificate(path: Path) -> tuple[Any, Any]:
    """A statement and its proof, of one of the kinds in RECORDS."""
    with located(path):
        return parse_certificate(read_text(path, MAX_BYTES))


def parse_certificate(text: str) -> tuple[Any, Any]:
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not a certificate: {error}. {_WAY_OUT}") from None
    if not isinstance(data, dict) or not {"format", "statement", "proof"} <= data.keys():
        raise InputError(
            f"this is not a certificate: it lacks a format, a statement or a proof. {_WAY_OUT}"
        )
    if type(data["format"]) not in (int, float):
        raise InputError(f"this is not a certificate: its format must be a number. {_WAY_OUT}")
    if data["format"] not in range(1, FORMAT + 1):
        raise InputError(
            f"its format is {quoted(data['format'])}, and this release reads formats 1 to "
            f"{FORMAT}; use a newer symseir"
        )
    kind = data.get("kind") if data["format"] > 1 else None
    if data["format"] > 1 and not (isinstance(kind, str) and kind in RECORDS):
        raise InputError(
            f"its kind is {quoted(kind)}, which this release does not know; use a newer symseir"
        )
    try:
        names = ("statement", "proof")
        statement, proof = (
            _Reader(name, kind not in (None, "step")).part(data[name], record)
            for name, record in zip(names, RECORDS[kind], strict=True)
        )
        return statement, proof
    except RecursionError:
        raise InputError(f"this is nested too deeply. {_WAY_OUT}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A reader of the file might take the first of two values, and we the second."""
    if len(dict(pairs)) < len(pairs):
        raise ValueError("an object has the same key twice")
    return dict(pairs)


class _Reader:
    """Reads a value by the type that the kernel declares for it."""

    def __init__(self, name: str, has_calls: bool) -> None:
        self.has_calls = has_calls
        self.path: list[str | int] = [name]
        self.terms: list[Term] = []
        self.facts: list[Fact] = []
        self.sizes: dict[Term, tuple[int, int]] = {}  # parts and depth

    def _require(self, condition: bool, wanted: str) -> None:
        if not condition:
            place = "".join(
                f"[{step}]" if isinstance(step, int) else f".{step}" for step in self.path[:12]
            )
            raise InputError(f"this is not a certificate: {place[1:]} must be {wanted}. {_WAY_OUT}")

    @contextmanager
    def _at(self, step: str | int) -> Iterator[None]:
        self.path.append(step)
        yield
        self.path.pop()

    def part(self, data: Any, record: type) -> Any:
        self._require(isinstance(data, dict), "an object")
        tables: list[tuple[str, type, list[Any]]] = [
            ("terms", Term, self.terms),
            ("facts", Fact, self.facts),
        ]
        for name, kind, table in tables:
            with self._at(name):
                self._require(isinstance(entries := data.pop(name, []), list), "a list")
                for k, entry in enumerate(entries):
                    with self._at(k):
                        table.append(self.value(entry, kind))
        return self.value(data, record)

    def value(self, data: Any, kind: Any) -> Any:
        if kind is Term:
            return self._term(data)
        if kind in (Fraction, Extended):
            is_infinite = kind == Extended and data in ("inf", "-inf")
            return (INF if data == "inf" else -INF) if is_infinite else self._number(data)
        if get_origin(kind) in (Union, UnionType):
            return self._one_of(data, get_args(kind))
        if get_origin(kind) is tuple:
            return self._tuple(data, get_args(kind))
        if kind in (Fact, Step):
            if type(data) is int and kind is Fact:
                return self._entry(self.facts, data)
            return self._one_of(data, tuple(k for k in KINDS.values() if issubclass(k, kind)))
        if is_dataclass(kind):
            return self._record(data, kind)
        self._require(
            type(data) is kind, {int: "a whole number", bool: "true or false", str: "text"}[kind]
        )
        return data

    def _entry(self, table: list[Any], position: int) -> Any:
        self._require(0 <= position < len(table), "the position of an earlier entry in its table")
        return table[position]

    def _number(self, data: Any) -> Fraction:
        is_short = isinstance(data, str) and len(data) <= MAX_DIGITS
        found = (
            re.fullmatch(r"(-?[0-9]+)(?:/(0*[1-9][0-9]*)|\.([0-9]+))?", data) if is_short else None
        )
        self._require(
            found is not None, f'a number as text, such as "10/3", of at most {MAX_DIGITS:,} digits'
        )
        top, bottom, decimals = found.groups("") if found else ("", "", "")
        return Fraction(int(fmpz(top + decimals)), int(fmpz(bottom or "1")) * 10 ** len(decimals))

    def _one_of(self, data: Any, kinds: tuple[Any, ...]) -> Any:
        if data is None and NoneType in kinds:
            return None
        others = [kind for kind in kinds if kind is not NoneType]
        if len(others) == 1 or float in others:
            return self.value(data, Extended if float in others else others[0])
        untagged = [kind for kind in others if kind not in KINDS.values()]
        if untagged and not (isinstance(data, dict) and "is" in data):
            return self.value(data, untagged[0])
        names = [name for name, kind in KINDS.items() if kind in others]
        self._require(
            isinstance(data, dict) and data.get("is") in names, f"one of: {', '.join(names)}"
        )
        return self._record(data, KINDS[data.pop("is")])

    def _tuple(self, data: Any, kinds: tuple[Any, ...]) -> tuple[Any, ...]:
        self._require(isinstance(data, list), "a list")
        wanted = kinds[:1] * len(data) if kinds[-1] is Ellipsis else kinds
        self._require(len(data) == len(wanted), f"a list of {len(wanted)}")
        values = []
        for k, (item, kind) in enumerate(zip(data, wanted, strict=True)):
            with self._at(k):
                values.append(self.value(item, kind))
        return tuple(values)

    def _record(self, data: Any, record: Any) -> Any:
        types = types_of(record)
        if isinstance(data, dict):
            data = {name: [] for name in OPTIONAL if name in types} | data
        is_whole = isinstance(data, dict) and data.keys() == types.keys()
        self._require(is_whole, f"an object with the keys {', '.join(types) or 'is'}")
        values = {}
        for name, kind in types.items():
            with self._at(name):
                values[name] = self.value(data[name], kind)
        return record(**values)

    def _term(self, data: Any) -> Term:
        if type(data) is int:
            found: Term = self._entry(self.terms, data)
            return found
        if isinstance(data, str):
            is_name = data in (TIME.value, MIDDLE.value) or re.fullmatch(_VARIABLE, data)
            return variable(data) if is_name and data.isprintable() else number(self._number(data))
        is_call = isinstance(data, list) and bool(data) and isinstance(data[0], str)
        if is_call and data[0] == "call" and self.has_calls:
            return self._call(data[1:])
        allowed = _OPERATIONS | {"steady"} if self.path[0] == "proof" else _OPERATIONS
        self._require(
            is_call and data[0] in allowed, "a number, a name, or an operation with its arguments"
        )
        args = tuple(map(self._term, data[1:]))
        self._require(
            len(args) == ARITIES[data[0]] or (ARITIES[data[0]] is None and bool(args)),
            f"{data[0]} with the right number of arguments",
        )
        return self._within_limits(Term(data[0], args))

    def _call(self, data: list[Any]) -> Term:
        name = self._term(data[0]) if len(data) > 1 and isinstance(data[0], str) else TIME
        self._require(name.op == "variable" and name is not TIME, "a name and its arguments")
        return self._within_limits(Term("call", tuple(map(self._term, data[1:])), name.value))

    def _within_limits(self, term: Term) -> Term:
        sizes = [self.sizes.get(arg, (1, 1)) for arg in term.args]
        parts = 1 + sum(size[0] for size in sizes)
        depth = 1 + max((size[1] for size in sizes), default=0)
        limits = f"a formula of at most {MAX_PARTS:,} parts and {MAX_DEPTH} levels"
        self._require(parts <= MAX_PARTS and depth <= MAX_DEPTH, limits)
        self.sizes[term] = parts, depth
        return term
