"""The main job: derive, verify, emit, check, and only then write."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

from symseir.api.display import Displayed
from symseir.api.method import MethodLike, methods_for
from symseir.api.model import Model, ModelLike, source_of
from symseir.codegen.emitter import emit_coq, emit_files, emit_short, file_name, short_name
from symseir.codegen.targets import TARGETS
from symseir.errors import GuaranteeError, InputError, unknown
from symseir.files.output_folder import differences, marker, update
from symseir.methods.schemes import AnyMethod
from symseir.models.model_files import bundled_models
from symseir.models.reader.builder import build_system
from symseir.models.source import Source
from symseir.paper.example import EXAMPLE, example_for_coq
from symseir.report.derivation import derivation_page
from symseir.report.document import Document
from symseir.report.formats.markdown import markdown_of
from symseir.report.study_pages import generation_page
from symseir.running.workers import Progress
from symseir.search.step_bound import StepBound
from symseir.statements.certificates.writer import certificate_text
from symseir.statements.lemma_files import is_a_lemma_file
from symseir.studies.check import Check, Checker
from symseir.studies.short_check import check_short
from symseir.theory.invariance.formula import bound_with_formula, derived_for


@dataclass(repr=False)
class Generation(Displayed):
    """`files` maps each path under `out` to its text. `differences` is filled by `check=True`."""

    out: Path
    files: dict[str, str] = field(default_factory=dict)
    checks: dict[str, Check] = field(default_factory=dict)
    removed: list[str] = field(default_factory=list)
    differences: list[str] = field(default_factory=list)
    _inputs: dict[str, tuple[Source, AnyMethod]] = field(default_factory=dict, compare=False)
    _derived_from: ClassVar[Mapping[str, str]] = {"_bounds": "_inputs"}

    @cached_property
    def _bounds(self) -> dict[str, StepBound]:
        return {name: bound_with_formula(*inputs, False) for name, inputs in self._inputs.items()}

    def __repr__(self) -> str:
        return f"<Generation: {len(self.files)} files in {self.out}>"

    def to_json(self) -> dict[str, Any]:
        steppers = [
            {
                "file": name,
                "max_step": (step := self._bounds[name].max_step) and step.to_json(),
                "dt": float(check.dt),
                "steps": check.steps,
                "digits": check.digits,
                "short_digits": check.short_digits,
                "binary64_error": check.binary64_error,
                "residual": float(check.residual),
                "adaptive_error": check.adaptive.error,
                "not_covered": list(check.adaptive.not_covered),
            }
            for name, check in self.checks.items()
        ]
        listed = {"removed": self.removed, "differences": self.differences}
        return {"out": str(self.out), "steppers": steppers, "files": list(self.files), **listed}

    def _page(self) -> Document:
        checks = [(name, self._bounds[name], check) for name, check in self.checks.items()]
        written = f"Wrote {len(self.files)} files to {self.out}."
        theorems = [name for name in self.files if name.endswith(".v") and name != EXAMPLE]
        if theorems:
            written += f" Coq has not been run; that takes: symseir check {self.out / theorems[0]}"
        return generation_page(checks, self.removed, written)


def generate(
    models: Iterable[ModelLike] | ModelLike = (),
    methods: Sequence[MethodLike] | MethodLike = (),
    *,
    out: str | Path = "generated",
    targets: Sequence[str] = (),
    check: bool = False,
    progress: Progress | None = None,
) -> Generation:
    """Write `out/<model>/<method>.py`, its certificate and `derivation.md`, for each model.

    An explicit method also gets `<method>_short.py`, to read or to run on any kind of number.
    With no model: every file in ./derivations (or else every bundled model), and the paper's
    proofs. `targets` adds "numpy", "numba" or "c" steppers, or with "coq" the theorem of each
    proved step. With `check`, nothing is written, and the result lists how `out` differs.
    """
    named = [models] if isinstance(models, str | os.PathLike | Model) else list(models)
    sources = [source_of(model) for model in named or default_models()]
    wanted = list(dict.fromkeys(["python", *([targets] if isinstance(targets, str) else targets)]))
    for target in wanted:
        if target not in (*TARGETS, "coq"):
            raise unknown("target", target, [*TARGETS, "coq"])
    for_steppers = [target for target in wanted if target in TARGETS]
    result = Generation(Path(out))
    jobs = [(build_system(source), methods_for(source, methods)) for source in sources]
    for done, (system, own_methods) in enumerate(jobs):
        if progress:
            progress("models", done, len(jobs))
        bounds = [bound_with_formula(sources[done], method, False) for method in own_methods]
        if "coq" in wanted:
            _add_theorems(result, bounds)
        for bound in bounds:
            _add_steppers(result, sources[done], bound, for_steppers, verify_runs=not check)
        page = derivation_page(bounds, derived_for(sources[done], bounds[0]))
        _add(result, f"{system.slug}/derivation.md", markdown_of(page))
    if not named:
        _add_proofs(result)
    folders = [system.slug for system, _ in jobs] if named else [""]
    if check:
        result.differences = differences(result.out, result.files, folders)
    else:
        result.removed = update(result.out, result.files, folders)
    return result


def default_models() -> list[Path]:
    own = sorted(Path("derivations").glob("*.toml"))
    return [path for path in own if not is_a_lemma_file(path)] or list(bundled_models().values())


def _add(result: Generation, name: str, text: str) -> None:
    if name.casefold() in map(str.casefold, result.files):
        raise InputError(
            f"two models or methods would both be written to {name}; give one another name"
        )
    comments = {".md": "<!-- {} -->\n\n", ".tex": "% {}\n"}  # the rest have their marker already
    result.files[name] = comments.get(Path(name).suffix, "").format(marker(name)) + text


def _add_proofs(result: Generation) -> None:
    # These take long to import, and only a run without a model needs them.
    from symseir.paper.verification import is_settled, judge_claims
    from symseir.report.formats.latex import latex_of
    from symseir.report.paper_pages import proofs_page

    judgements = judge_claims(None)
    if not is_settled(judgements):
        raise GuaranteeError("the paper's claims are not settled; see `symseir verify`")
    _add(result, "paper/claims.md", markdown_of(proofs_page(judgements)))
    _add(result, "paper/claims.tex", latex_of(proofs_page(judgements)))
    _add(result, EXAMPLE, example_for_coq())


def _add_theorems(result: Generation, bounds: list[StepBound]) -> None:
    proved = [(bound, bound.theorem) for bound in bounds if bound.theorem and bound.max_step]
    if not proved:
        raise GuaranteeError(
            f"no step of {bounds[0].system.name} is proved for {bounds[0].method.name}, so there "
            "is no theorem for Coq; `symseir bound` says why"
        )
    for bound, theorem in proved:
        name = f"{bound.system.slug}/{bound.method.slug}.v"
        _add(result, name, emit_coq(theorem, name))


def _add_steppers(
    result: Generation, source: Source, bound: StepBound, targets: list[str], verify_runs: bool
) -> None:
    emitted = {target: emit_files(bound, target) for target in targets}
    for target, files in emitted.items():
        for name, text in files.items():
            _add(result, name, text)
        result._bounds[file_name(bound, target)] = bound
        result._inputs[file_name(bound, target)] = source, bound.method
    is_explicit = bound.scheme.family.has_tableau
    if is_explicit:
        _add(result, short_name(bound), emit_short(bound))
    if bound.theorem is not None:
        name = f"{bound.system.slug}/{bound.method.slug}.certificate.json"
        _add(result, name, certificate_text(bound.theorem, marker(name)))
    if not verify_runs:
        return
    checker = Checker(emitted["python"][file_name(bound, "python")], bound)
    for target, files in emitted.items():
        name = file_name(bound, target)
        if target == "c":
            check = checker.check_c(files)
        else:
            check = (
                checker.check if target == "python" else checker.check_ensemble(files[name], target)
            )
        if not check.passed:
            raise GuaranteeError(f"{name} failed its check, so nothing was written: {check}")
        if is_explicit and target == "python":
            digits = check_short(result.files[short_name(bound)], checker)
            check = replace(check, short_digits=digits)
        result.checks[name] = check
