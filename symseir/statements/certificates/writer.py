"""A Theorem as JSON."""

import json
from collections import Counter
from dataclasses import fields, is_dataclass
from fractions import Fraction
from typing import Any

from symseir.kernel.inequalities import Enclosure, Fact, Lemma, MeanValue
from symseir.kernel.intervals import to_fmpq
from symseir.kernel.statements import Multistep, Nonstandard, Patankar
from symseir.kernel.terms import Term
from symseir.kernel.theorems import Theorem
from symseir.statements.certificates.layout import FORMAT, KINDS, OPTIONAL, RECORDS

REMARK = "Replay this with `symseir check`."
WIDTH = 100
SHORT = 30  # characters. A shorter term is repeated rather than shared
_LONG_FACTS = Lemma | Enclosure | MeanValue
_KIND_OF = {record: kind for kind, record in KINDS.items()}


def certificate_text(theorem: Theorem, remark: str = REMARK) -> str:
    return stored_text(theorem.statement, theorem.certificate, remark)


def stored_text(statement: object, proof: object, remark: str = REMARK) -> str:
    """The remark stands in the first line."""
    kind = next(kind for kind, (record, _) in RECORDS.items() if isinstance(statement, record))
    kind = kind or ("step" if _is_beyond_format_1(getattr(statement, "method", None)) else None)
    body: dict[str, Any] = {"format": FORMAT, "kind": kind} if kind else {"format": 1}
    body |= {"statement": _Writer(statement).written(), "proof": _Writer(proof).written()}
    return f'{{"remark": {json.dumps(remark, ensure_ascii=False)},{_laid_out(body, "")[1:]}\n'


def _is_beyond_format_1(method: object) -> bool:
    if isinstance(method, Patankar):
        return any(solve.scale is None for solve in method.solves)
    return isinstance(method, Multistep | Nonstandard)


class _Writer:
    """Each of the two parts has its own tables, so that the statement can be read alone."""

    def __init__(self, whole: Any) -> None:
        self.whole = whole
        self.uses: Counter[int] = Counter()
        self.tables: dict[str, list[Any]] = {"terms": [], "facts": []}
        self.done: dict[int, Any] = {}
        self._count(whole)

    def written(self) -> dict[str, Any]:
        record = self._json(self.whole)
        return {**record, **{name: table for name, table in self.tables.items() if table}}

    def _count(self, value: Any) -> None:
        if isinstance(value, Term | _LONG_FACTS):  # other facts are written out each time
            self.uses[id(value)] += 1
            if self.uses[id(value)] > 1:
                return
        for part in _parts(value):
            self._count(part)

    def _json(self, value: Any) -> Any:
        if isinstance(value, Term | Fact):
            if id(value) not in self.done:
                self.done[id(value)] = self._shared(value)
            return self.done[id(value)]
        if isinstance(value, Fraction | float):
            return str(value if isinstance(value, float) else to_fmpq(value))
        if isinstance(value, tuple):
            return list(map(self._json, value))
        return self._record(value) if is_dataclass(value) else value

    def _record(self, value: Any) -> dict[str, Any]:
        kind = {"is": _KIND_OF[type(value)]} if type(value) in _KIND_OF else {}
        given = {field.name: getattr(value, field.name) for field in fields(value)}
        return kind | {k: self._json(v) for k, v in given.items() if v or k not in OPTIONAL}

    def _shared(self, value: Term | Fact) -> Any:
        if isinstance(value, Fact):
            written, table = self._record(value), self.tables["facts"]
            is_long = isinstance(value, _LONG_FACTS)
        elif value.op in ("number", "variable"):
            return self._json(value.value)
        else:
            term = [value.op, *[value.value] * (value.op == "call"), *map(self._json, value.args)]
            is_long = self.uses[id(value)] > 1 and len(json.dumps(term)) > SHORT
            written, table = term, self.tables["terms"]  # type: ignore[assignment]
        if not (is_long and self.uses[id(value)] > 1):
            return written
        table.append(written)
        return len(table) - 1


def _parts(value: Any) -> tuple[Any, ...]:
    if isinstance(value, Term):
        return value.args
    if is_dataclass(value):
        return tuple(getattr(value, field.name) for field in fields(value))
    return value if isinstance(value, tuple) else ()


def _laid_out(value: Any, indent: str) -> str:
    """The outer levels get a line for each entry. What is short, or lies deep, stays on one."""
    flat, inner = json.dumps(value, ensure_ascii=False), indent + " "
    is_term = isinstance(value, list) and bool(value) and isinstance(value[0], str)
    if len(flat) <= WIDTH or len(indent) > 3 or is_term or not isinstance(value, dict | list):
        return flat
    if isinstance(value, dict):
        lines = (f'{inner}"{key}": {_laid_out(item, inner)}' for key, item in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    return "[\n" + ",\n".join(inner + _laid_out(item, inner) for item in value) + f"\n{indent}]"
