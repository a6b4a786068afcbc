"""Hand a stored certificate to the kernel."""

from collections.abc import Callable
from typing import Any

from symseir.kernel.invariance import Invariance, check_invariance
from symseir.kernel.lemmas import check_lemma, check_witness
from symseir.kernel.statements import Statement
from symseir.kernel.theorems import check
from symseir.kernel.verdicts import Rejected, require
from symseir.statements.certificates.layout import Evidence, Lemmas
from symseir.statements.certificates.printout import statement_lines
from symseir.statements.certificates.symbolic_printout import invariance_lines, lemmas_lines


def _check_lemmas(stated: Lemmas, evidence: Evidence) -> None:
    require(bool(stated.true or stated.false), "there is no lemma")
    for lemma, proof in zip(stated.true, evidence.proofs, strict=True):
        check_lemma(lemma, proof)
    for lemma, witness in zip(stated.false, evidence.witnesses, strict=True):
        check_witness(lemma, witness)


# For each kind of statement: the kernel's check, and the statement in words.
_BY_KIND: dict[type, tuple[Callable[[Any, Any], object], Callable[[Any], list[str]]]] = {
    Statement: (check, statement_lines),
    Invariance: (check_invariance, invariance_lines),
    Lemmas: (_check_lemmas, lemmas_lines),
}


def lines_of(statement: object) -> list[str]:
    return _BY_KIND[type(statement)][1](statement)


def complaint_about(statement: object, proof: object) -> str | None:
    """None if the kernel makes a theorem of it."""
    try:
        _BY_KIND[type(statement)][0](statement, proof)
    except Rejected as rejection:
        return str(rejection)
    except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError) as error:
        # The kernel takes well-formed values for granted. On others it stops, and proves nothing.
        return f"it is malformed ({type(error).__name__})"
    return None
