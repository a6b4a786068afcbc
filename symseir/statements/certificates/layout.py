"""The layout of a certificate: which of the kernel's values it holds, and under which names.

A record is an object with a key for each field. A number is text, so that no digit is lost. A term
is a number, a name, or a list of an operation and its arguments. A long term or a fact that is used
twice stands once in a table, and elsewhere as its position there.
"""

from dataclasses import dataclass, fields
from functools import cache
from typing import Any, get_type_hints

from symseir.kernel import arguments, boxes, inequalities, invariance, lemmas, statements, theorems


@dataclass(frozen=True)
class Lemmas:
    true: tuple[lemmas.Lemma, ...]
    false: tuple[lemmas.Lemma, ...]


@dataclass(frozen=True)
class Evidence:
    proofs: tuple[lemmas.LemmaProof, ...]
    witnesses: tuple[lemmas.Witness, ...]


# A theorem for numbers has format 1 and no "kind", if that format can state its method. Each of
# the others has format 2.
FORMAT = 2
RECORDS: dict[str | None, tuple[type, type]] = {  # of the statement and of the proof
    None: (statements.Statement, theorems.Certificate),
    "step": (statements.Statement, theorems.Certificate),
    "invariance": (invariance.Invariance, invariance.Derivation),
    "lemmas": (Lemmas, Evidence),
}
MAX_BYTES = 64 * 2**20
MAX_DIGITS = 100_000
MAX_DEPTH = 200  # of a term
MAX_PARTS = 5_000_000  # of a term, written out
OPTIONAL = ("settings", "events", "gains")  # these lists are left out where they are empty

# Where a field may hold one of several records, the key "is" tells which. A Method has none.
KINDS: dict[str, type] = {
    "slack": inequalities.Slack,
    "reciprocal": inequalities.Reciprocal,
    "cases": inequalities.Cases,
    "guard": inequalities.Guard,
    "extreme": inequalities.Extreme,
    "lemma": inequalities.Lemma,
    "enclosure": inequalities.Enclosure,
    "mean value": inequalities.MeanValue,
    "split": boxes.Split,
    "monotone": boxes.Monotone,
    "centred": boxes.Centred,
    "patankar": statements.Patankar,
    "multistep": statements.Multistep,
    "nonstandard": statements.Nonstandard,
    "euler step": statements.EulerStep,
    "combination": statements.Combination,
    "sum": arguments.Sum,
    "property": arguments.Property,
    "instance": arguments.Instance,
    "either": arguments.Either,
    "decay": invariance.Decay,
    "growth": invariance.Growth,
}


@cache
def types_of(record: Any) -> dict[str, Any]:
    """The type of each field of a record."""
    hints = get_type_hints(record)
    return {field.name: hints[field.name] for field in fields(record)}
