"""The commands that prove with symbols."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import symseir
from symseir.cli.common import (
    Json,
    Member,
    ModelName,
    Refine,
    Settings,
    TEnd,
    method_from,
    model_from,
    note,
    present,
    require_all_used,
    write_lines,
)
from symseir.files.writer import require_free, require_kind

OneMethod = Annotated[
    str | None, Option("--method", "-m", metavar="METHOD", help="State it for this one method.")
]
Certificate = Annotated[
    Path | None, Option(metavar="FILE", help="Store the proof, for `symseir check`.")
]


def derive(
    model: ModelName,
    method: OneMethod = None,
    keep: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Leave this value as stated. Repeat for more."),
    ] = None,
    certificate: Certificate = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write it with its proof: .md, .tex, .html or .v.")
    ] = None,
    settings: Settings = None,
    t_end: TEnd = None,
    refine: Refine = False,
    as_json: Json = False,
) -> None:
    """Prove a safe step as a theorem, for all parameters and starts."""
    from symseir.api.derivation import summary_of
    from symseir.report.formats.files import FORMATS, require_ending

    if out is not None:
        require_ending(out, (*FORMATS, ".v"))
    require_free(certificate, out)
    require_kind(".json", certificate)
    chosen, settings = method_from(method or None, refine, settings)
    result = symseir.derive(model_from(model, settings, t_end, refine), chosen, keep=keep or ())
    present(as_json, result.to_json, lambda: summary_of(result))
    if result.certificate is None:
        for path in filter(None, (certificate, out)):
            note(f"symseir: {path} was not written, since there is no theorem")
        raise Exit(1)
    if certificate is not None:
        write_lines(certificate, [result.certificate])
        note(f"Wrote the certificate to {certificate}.")
    if out is not None:
        note(f"Wrote the theorem and its proof to {result.write(out)}.")


def verify(
    claims: Annotated[
        list[str] | None,
        Argument(metavar="[FILE] [ID]...", help="A lemma file, and claims to show step by step."),
    ] = None,
    method: Annotated[
        str | None, Option("--method", "-m", metavar="METHOD", help="Decide them for this method.")
    ] = None,
    certificate: Certificate = None,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write them with their proofs: .md, .tex or .html."),
    ] = None,
    refine: Refine = False,
    as_json: Json = False,
    settings: Member = None,
) -> None:
    """Prove or refute your own lemmas, or the paper's lemmas and theorems."""
    from symseir.api.claims import page_for
    from symseir.report.formats.files import require_ending
    from symseir.statements.lemma_files import is_a_lemma_file

    if out is not None:
        require_ending(out)
    require_free(certificate, out)
    require_kind(".json", certificate)
    ids = list(claims or ())
    is_a_file = bool(ids) and (ids[0].lower().endswith(".toml") or is_a_lemma_file(ids[0]))
    file = ids.pop(0) if is_a_file else None
    chosen, left = method_from(method or None, refine, settings)
    require_all_used(left)
    result = symseir.verify(chosen, ids, lemmas=file)
    present(as_json, result.to_json, lambda: page_for(result, in_detail=bool(ids)))
    if certificate is not None and (text := result.certificate):
        write_lines(certificate, [text])
        note(f"Wrote the certificate of the lemmas that are decided to {certificate}.")
    elif certificate is not None:
        note(f"symseir: {certificate} was not written, since no lemma is decided")
    if out is not None:
        note(f"Wrote the claims and their proofs to {result.write(out)}.")
    raise Exit(not result.is_settled)
