"""The main job: derive, verify, emit, check, and only then write."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from symseir.base.display import Displayed
from symseir.base.errors import GuaranteeError, InputError, unknown
from symseir.bounds.step_bound import Bound, bound, methods_for
from symseir.codegen.emitting import TARGETS, emit, file_name, marker
from symseir.models.loading import bundled_models, load_model
from symseir.models.model import Model
from symseir.paper.pages import proofs_page
from symseir.paper.verification import verify
from symseir.report.derivation import derivation_page
from symseir.report.document import Bullets, Document, Paragraph
from symseir.report.latex import latex_of
from symseir.report.markdown import markdown_of
from symseir.report.study_pages import check_table
from symseir.studies.check import Check, check_source
from symseir.studies.workers import Progress
from symseir.workflows.output_folder import differences, update


@dataclass(repr=False)
class Generation(Displayed):
    """`files` maps each path under `out` to its text. `differences` is filled by `check=True`."""

    out: Path
    files: dict[str, str] = field(default_factory=dict)
    checks: dict[str, Check] = field(default_factory=dict)
    removed: list[str] = field(default_factory=list)
    differences: list[str] = field(default_factory=list)
    _bounds: dict[str, Bound] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Generation: {len(self.files)} files in {self.out}>"

    def to_json(self) -> dict[str, Any]:
        steppers = [
            {"file": name, "max_step": (step := self._bounds[name].max_step) and step.to_json()}
            | {
                "dt": float(check.dt),
                "steps": check.steps,
                "digits": check.digits,
                "binary64_error": check.binary64_error,
            }
            for name, check in self.checks.items()
        ]
        listed = {
            "files": list(self.files),
            "removed": self.removed,
            "differences": self.differences,
        }
        return {"out": str(self.out), "steppers": steppers, **listed}

    def _page(self) -> Document:
        rows = [
            (name, str(self._bounds[name].max_step or "no guarantee"), check)
            for name, check in self.checks.items()
        ]
        notes = {
            f"{b.model.name}: the step bound is {b.step_bound}. Its steppers are guarded at "
            "run time instead."
            if b.dt_star is None
            else f"{b.method.name} has SSP coefficient 0, so its stepper has no guarantee.": None
            for b in self._bounds.values()
            if b.max_step is None
        }
        lines = [
            *notes,
            *(f"Removed {name}, which is no longer generated." for name in self.removed),
        ]
        return [
            check_table(rows),
            *([Bullets(lines)] if lines else []),
            Paragraph(f"Wrote {len(self.files)} files to {self.out}."),
        ]


def generate(
    models: Any = (),
    methods: Sequence[Any] = (),
    *,
    out: str | Path = "generated",
    targets: Sequence[str] = (),
    check: bool = False,
    progress: Progress | None = None,
) -> Generation:
    """Write `out/<model>/<method>.py` and `derivation.md`, for one model or several.

    With no model: every file in ./derivations (or else every bundled model), and the paper's
    proofs. `targets` adds "numpy" or "numba" steppers. With `check`, nothing is written, and the
    result lists how `out` differs.
    """
    named = [models] if isinstance(models, str | Path | Model) else list(models)
    loaded = list(map(load_model, named or default_models()))
    wanted = dict.fromkeys(["python", *([targets] if isinstance(targets, str) else targets)])
    for target in wanted.keys() - set(TARGETS):
        raise unknown("target", target, TARGETS)
    result = Generation(Path(out))
    jobs = [(model, methods_for(model, methods)) for model in loaded]
    for done, (model, own_methods) in enumerate(jobs):
        if progress:
            progress("models", done, len(jobs))
        bounds = [bound(model, method) for method in own_methods]
        for proved in bounds:
            _add_steppers(result, proved, list(wanted), verify_runs=not check)
        _add(result, f"{model._slug}/derivation.md", markdown_of(derivation_page(bounds)))
    if not named:
        verification = verify()
        if not verification.is_settled:
            raise GuaranteeError("the paper's claims are not settled; see `symseir verify`")
        _add(result, "paper/claims.md", markdown_of(proofs_page(verification)))
        _add(result, "paper/claims.tex", latex_of(proofs_page(verification)))
    folders = [model._slug for model in loaded] if named else [""]
    if check:
        result.differences = differences(result.out, result.files, folders)
    else:
        result.removed = update(result.out, result.files, folders)
    return result


def default_models() -> list[Path]:
    return sorted(Path("derivations").glob("*.toml")) or list(bundled_models().values())


def _add(result: Generation, name: str, text: str) -> None:
    if name.casefold() in map(str.casefold, result.files):
        raise InputError(
            f"two models or methods would both be written to {name}; give one another name"
        )
    comments = {".md": "<!-- {} -->\n\n", ".tex": "% {}\n", ".py": ""}
    result.files[name] = comments[Path(name).suffix].format(marker(name)) + text


def _add_steppers(result: Generation, proved: Bound, targets: list[str], verify_runs: bool) -> None:
    sources = {target: emit(proved, target) for target in targets}
    for target, source in sources.items():
        name = file_name(proved, target)
        _add(result, name, source)
        result._bounds[name] = proved
        if verify_runs:
            check = result.checks[name] = check_source(
                sources["python"], proved, None if target == "python" else (target, source)
            )
            if not check.passed:
                raise GuaranteeError(f"{name} failed its check, so nothing was written: {check}")
