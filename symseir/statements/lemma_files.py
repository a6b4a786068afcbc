"""A lemma file as it was written. Its keys are checked here, and its formulas in lemmas.py."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from symseir.errors import InputError, located, quoted, unknown
from symseir.files.text import parse_toml, read_text
from symseir.frozen import FrozenDict
from symseir.models.model_files import bundled_models, read_model
from symseir.models.source import Source

MAX_LEMMAS = 500
_TOP = ("given", "model", "lemma")
_LISTS, _TABLES = ("given", "shows", "varies", "keeps", "never_rises"), ("first", "next", "stage")
_KEYS = ("id", "title", *_LISTS, *_TABLES)
# The keys that make each kind of lemma, and those that it may have besides.
_KINDS = {
    "model": ({"keeps", "never_rises"}, set[str]()),
    "stages": ({"stage"}, {"shows", "varies"}),
    "steps": ({"first", "next"}, {"shows", "varies"}),
    "numbers": ({"shows"}, set[str]()),
}

Entry = FrozenDict[str, Any]


@dataclass(frozen=True)
class LemmaFile:
    """Each entry has the file's own hypotheses before its own, and a `kind`."""

    name: str
    entries: tuple[Entry, ...]
    model: Source | None


def is_a_lemma_file(source: object) -> bool:
    """As opposed to a method or a model. A file that is not TOML is judged by its text."""
    if isinstance(source, Mapping):
        return any(str(key).lower().startswith("lemma") for key in source)
    if not isinstance(source, str | os.PathLike) or not os.path.isfile(source):
        return False
    try:
        text = read_text(Path(source))
    except InputError:
        return False
    try:
        return is_a_lemma_file(parse_toml(text))
    except InputError:
        return "[[lemma" in text.lower()


def read_lemmas(path: Path) -> LemmaFile:
    with located(path):
        return lemma_file(parse_toml(read_text(path)), str(path), path.parent)


def lemma_file(data: Mapping[str, Any], name: str, folder: Path) -> LemmaFile:
    for key in (key for key in data if key not in _TOP):
        raise unknown("key", key, _TOP, "Begin each lemma with the line [[lemma]].")
    listed = data.get("lemma", ())
    listed = [listed] if isinstance(listed, Mapping) else listed
    if not isinstance(listed, list | tuple) or not 0 < len(listed) <= MAX_LEMMAS:
        raise InputError(f"it must have from 1 to {MAX_LEMMAS} lemmas, each under a line [[lemma]]")
    model, entries = _model_of(data.get("model"), folder), dict[str, Entry]()
    for position, written in enumerate(listed, start=1):
        name_of_it = written.get("id") if isinstance(written, Mapping) else None
        with located(f"lemma {quoted(name_of_it) if name_of_it else f'number {position}'}"):
            entry = _entry_of(written, _listed(data.get("given", ())))
            if entry["id"] in entries:
                raise InputError("an earlier lemma has this id; give it another")
            if entry["kind"] == "model" and model is None:
                raise InputError('it is about a model; write model = "FILE" above the first lemma')
            entries[entry["id"]] = entry
    return LemmaFile(name, tuple(entries.values()), model)


def _model_of(value: Any, folder: Path) -> Source | None:
    if value is None or isinstance(value, Source):
        return value
    with located("model"):
        if not isinstance(value, str | os.PathLike):
            raise InputError("write the path of a model file, or the name of a bundled model")
        return read_model(value if value in bundled_models() else folder / value)


def _listed(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, list | tuple) else (value,)


def _entry_of(written: Any, given: tuple[Any, ...]) -> Entry:
    if not isinstance(written, Mapping):
        raise InputError("write it as a table, under a line [[lemma]]")
    if "model" in written:
        raise InputError("move the line with the model above the first [[lemma]]")
    for key in (key for key in written if key not in _KEYS):
        raise unknown("key", key, _KEYS)
    if not isinstance(written.get("id"), str) or not written["id"].strip():
        raise InputError('give it a name, such as id = "euler-step"')
    entry: dict[str, Any] = {key: _listed(written.get(key, ())) for key in _LISTS}
    for key in _TABLES:
        if not isinstance(table := written.get(key, {}), Mapping):
            raise InputError(f'write {key} as a table, such as {key} = {{ x = "…" }}')
        entry[key] = FrozenDict((str(name), value) for name, value in table.items())
    entry |= {"kind": _kind_of({key for key, value in entry.items() if value} - {"given"})}
    entry |= {"id": written["id"], "title": str(written.get("title", ""))}
    return FrozenDict(entry | {"given": (*given, *entry["given"])})


def _kind_of(keys: set[str]) -> str:
    kind = next((kind for kind, (own, _) in _KINDS.items() if own & keys), "numbers")
    own, others = _KINDS[kind]
    for key in sorted(keys - own - others):
        advice = "needs a lemma of its own"
        if key == "varies":
            advice = "goes with first and next, or with stage"
        raise InputError(f"{key} does not go with {min(own & keys or own)}; it {advice}")
    if kind != "model" and "shows" not in keys:
        raise InputError('say what it shows, as in shows = "x >= 0"')
    return kind
