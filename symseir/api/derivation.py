"""The theorem with symbols of a model."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import sympy

from symseir.api.display import Displayed
from symseir.api.method import Method, MethodLike, any_method_of
from symseir.api.model import ModelLike, source_of
from symseir.codegen.emitter import emit_coq_with_symbols
from symseir.errors import GuaranteeError, InputError
from symseir.expressions.conversion import to_sympy
from symseir.expressions.nodes import ZERO, AtLeast, Expr
from symseir.expressions.printer import ascending
from symseir.files.writer import write_file
from symseir.kernel.verdicts import Verdict
from symseir.methods.schemes import AnyMethod
from symseir.models.source import Source
from symseir.report.document import Document
from symseir.report.formats.files import FORMATS, require_ending, write_document
from symseir.report.theory.theorem_pages import TheoremPage, undecided_page
from symseir.statements.certificates.writer import stored_text
from symseir.theory.invariance.derivation import Derived, derive_for


@dataclass(frozen=True, repr=False)
class Derivation(Displayed):
    """For all values that meet `given`, steps up to C·`dt_star` keep every stage in the `region`.

    `where` defines the abbreviations. Unless the verdict is proved, these are empty or None.
    """

    _source: Source
    _method: AnyMethod | None
    _keep: tuple[str, ...]

    @cached_property
    def _derived(self) -> Derived:
        return derive_for(self._source, self._keep, self._method)

    @property
    def verdict(self) -> Verdict:
        return self._derived.decision.verdict

    @property
    def reason(self) -> str:
        """If it is undecided, this names what stood in the way."""
        return self._derived.decision.reason

    @property
    def suggestion(self) -> str | None:
        return self._derived.suggestion

    @cached_property
    def _relations(self) -> dict[str, list[Expr]]:
        if self._derived.statement is None:
            return {"given": [], "region": [], "conditions": []}
        shown = self._derived.shown
        region = [*(AtLeast(x, ZERO) for x in shown.model.start), *shown.bounds]
        return {"given": shown.given, "region": region, "conditions": shown.conditions}

    def _in_sympy(self, key: str) -> list[sympy.Rel]:
        sides = map(ascending, self._relations[key])
        return [sympy.Rel(to_sympy(a), to_sympy(b), sign, evaluate=False) for a, sign, b in sides]

    @property
    def given(self) -> list[sympy.Rel]:
        return self._in_sympy("given")

    @property
    def region(self) -> list[sympy.Rel]:
        return self._in_sympy("region")

    @property
    def conditions(self) -> list[sympy.Rel]:
        """Divisors such as N. The theorem holds as long as they are above 0."""
        return self._in_sympy("conditions")

    @property
    def where(self) -> dict[str, sympy.Expr]:
        named = self._derived.shown.where if self._derived.statement else {}
        return {name.name: to_sympy(value) for name, value in named.items()}

    @property
    def dt_star(self) -> sympy.Expr | None:
        if self._derived.statement is None:
            return None
        step = self._derived.shown.dt_star
        return sympy.oo if step is None else to_sympy(step)

    @property
    def until(self) -> sympy.Expr | None:
        """The time up to which it holds, or None for all time."""
        stated = self._derived.statement
        return to_sympy(self._derived.model.t_end) if stated and stated.t_end else None

    @property
    def certificate(self) -> str | None:
        """The proof as JSON, for `symseir check`."""
        derived = self._derived
        return stored_text(derived.statement, derived.proof) if derived.statement else None

    def write(self, path: str | Path) -> Path:
        """The theorem with its proof: as .md, .tex or .html to read, or as .v for Coq."""
        derived, path = self._derived, Path(path)
        ending = require_ending(path, (*FORMATS, ".v"))
        if derived.statement is None:
            raise GuaranteeError(
                f"{path} was not written, since there is no theorem: {self.reason}"
            )
        if ending == ".v":
            write_file(path, emit_coq_with_symbols(derived.statement, derived.proof, path.name))
        else:
            write_document(TheoremPage(derived).document(), path, self._source.name)
        return path

    @property
    def _condition_on_methods(self) -> str | None:
        stated = self._derived.statement
        is_needed = stated and stated.t_end and not stated.method
        return TheoremPage(self._derived).letters.condition_on_methods.text if is_needed else None

    def to_json(self) -> dict[str, Any]:
        derived = self._derived
        stated, text = derived.statement, derived.text
        step = derived.shown.dt_star if stated else None
        named = derived.shown.where if stated else {}
        return {
            "model": self._source.name,
            "verdict": str(self.verdict),
            "reason": self.reason,
            **{key: list(map(text, own)) for key, own in self._relations.items()},
            "where": {name.name: text(value) for name, value in named.items()},
            "dt_star": text(step) if stated else None,
            "until": text(derived.model.t_end) if stated and stated.t_end else None,
            "condition_on_methods": self._condition_on_methods,
            "own_functions_proved": derived.covers_the_functions if stated else None,
            "method": self._method.name if self._method else None,
            "max_step": text(step and step * derived.coefficient)
            if stated and stated.method
            else None,
            "added": {text(each): note for each, note in derived.notes.items()},
            "kept": {x.name: text(value) for x, value in derived.model.kept.items()},
            "instance": {x.name: text(value) for x, value in derived.instance.items()},
            "obstacle": None if derived.obstacle is None else text(derived.obstacle),
            "suggestion": self.suggestion,
        }

    def __repr__(self) -> str:
        found = f", Δt* = {self.to_json()['dt_star']}" if self._derived.statement else ""
        return f"<Derivation {self._source.name!r}: {self.verdict}{found}>"

    def _page(self) -> Document:
        derived = self._derived
        return TheoremPage(derived).document()[1:] if derived.statement else undecided_page(derived)


def summary_of(result: Derivation) -> Document:
    derived = result._derived
    return TheoremPage(derived).summary() if derived.statement else undecided_page(derived)


def derive(
    model: ModelLike, method: MethodLike | None = None, *, keep: str | Iterable[str] = ()
) -> Derivation:
    """Prove a safe step for all parameters and starts: for every SSP method, or for one.

    The names in `keep` stay at their stated values.

    >>> derive("sir")
    <Derivation 'sir': proved, Δt* = 1/max(beta, gamma)>
    """
    names = (keep,) if isinstance(keep, str | sympy.Symbol) else keep or ()
    if isinstance(method, list | tuple) and any(isinstance(each, str | Method) for each in method):
        raise InputError("derive takes one method, or none for a theorem about every method")
    chosen = None if method is None else any_method_of(method)
    found = Derivation(source_of(model), chosen, tuple(map(str, names)))
    _ = found._derived  # now, so that bad input is refused now
    return found
