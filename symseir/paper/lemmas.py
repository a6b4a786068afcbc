"""The file that holds Lemmas 1–3, and whether each is as it was."""

import json
from hashlib import sha256
from pathlib import Path

from symseir.files.bundled import DERIVATIONS
from symseir.statements.lemma_files import Entry, LemmaFile, read_lemmas

_FILE = Path("lemmas", "paper.toml")
# Theorem 3 and derivations/coq lean on these very statements, and not on whatever has their ids.
_DIGESTS = {
    "lemma1-estimate": "23af6dfd0c7a",
    "lemma1-a-range": "1b77c33a9518",
    "lemma1-b-range": "2b9a200c76a7",
    "lemma1-b-range-corrected": "25516efcc246",
    "lemma2": "7473cce7e80e",
    "lemma3": "9d871061d1d1",
    "lemma3-gamma-range": "87dd6fc349a0",
}


def paper_lemmas() -> LemmaFile:
    """As for models, ./derivations comes before the bundled copy."""
    own = "derivations" / _FILE
    return read_lemmas(own if own.is_file() else DERIVATIONS / _FILE)


def digest_of(entry: Entry) -> str:
    parts = [entry["given"], entry["varies"], dict(entry["stage"]), entry["shows"]]
    return sha256("".join(json.dumps(parts, default=str).split()).encode()).hexdigest()[:12]


def is_unchanged(entry: Entry) -> bool:
    return _DIGESTS.get(entry["id"]) == digest_of(entry)


# Pickles of commit ff38eda name these arguments, which they never call.
_by_stages = _for_each_b = _for_each_gamma = None
