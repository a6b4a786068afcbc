"""The commands that prove with symbols."""

from pathlib import Path

from typer import Exit

import symseir
from symseir.cli import options
from symseir.cli.common import method_from, model_from, note, present, require_all_used, write_lines
from symseir.cli.options import Names, a_method, argument, option
from symseir.files.writer import require_free, require_kind


def derive(
    model: str = options.MODEL,
    method: str | None = a_method("State it for this one method."),
    keep: Names = option("NAME", "Leave this value as stated. Repeat for more."),
    certificate: Path | None = options.CERTIFICATE,
    out: Path | None = option("FILE", "Write it with its proof: .md, .tex, .html or .v."),
    settings: Names = options.SETTINGS,
    t_end: str | None = options.T_END,
    refine: bool = options.REFINE,
    as_json: bool = options.JSON,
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
    claims: Names = argument(
        "[FILE] [ID]...", "A lemma file, and claims to show step by step.", None
    ),
    method: str | None = a_method("Decide them for this method."),
    certificate: Path | None = options.CERTIFICATE,
    out: Path | None = option("FILE", "Write them with their proofs: .md, .tex or .html."),
    refine: bool = options.REFINE,
    as_json: bool = options.JSON,
    settings: Names = options.MEMBER,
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
