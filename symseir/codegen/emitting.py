"""From a System and a Scheme to the source of a module: lower, print, and lay out."""

import re
from functools import cache
from pathlib import Path

import jinja2

from symseir.codegen.lowering.program import lower
from symseir.codegen.pasting import runtime_of
from symseir.codegen.statements import Program
from symseir.codegen.targets import TARGETS
from symseir.codegen.targets.shared.printer import hooked_number, listed, literal
from symseir.codegen.theorem_text import UNPROVED, theorem_text
from symseir.errors import InputError
from symseir.expressions.numbers import exact_text
from symseir.expressions.printing import text_of
from symseir.files.output_folder import marker
from symseir.methods.linearly_implicit import LinearlyImplicit
from symseir.search.step_bound import StepBound


def file_name(bound: StepBound, target: str) -> str:
    return f"{bound.system.slug}/{bound.method.slug}{TARGETS[target].file_ending}"


def emit(bound: StepBound, target: str = "python") -> str:
    """The stepper of the very system and scheme that the bound is about."""
    system, hoists_time = bound.system, TARGETS[target].hoists_time
    if isinstance(bound.method, LinearlyImplicit) and "patankar" not in TARGETS[target].optional:
        raise InputError(f"{bound.method.name} has no {target} stepper; leave that target out")
    return _rendered(
        lower(system, bound.scheme, hoists_time),
        target,
        marker=marker(file_name(bound, target)),
        module_title=f"{system.name} by {bound.method.name}",
        guarantee=theorem_text(bound),
        max_step=bound.max_step and float(bound.max_step),
    )


def emit_unproved(program: Program) -> str:
    """A plain stepper that relies on its guards alone."""
    return _rendered(
        program, "python", marker="Not a file.", module_title="", guarantee=UNPROVED, max_step=None
    )


def _rendered(program: Program, name: str, **header: object) -> str:
    target, system = TARGETS[name], program.system
    definitions = [f"{text_of(each.head)} = {text_of(each.formula)}" for each in system.definitions]
    equations = [f"{x}' = {text_of(slope)}" for x, slope in system.named_equations.items()]
    features = target.features_of(program)
    text = (
        _environment()
        .get_template(f"{name}/module.py.jinja")
        .render(
            program=program,
            system=system,
            scheme=program.scheme,
            printer=target.printer(program),
            formulas=[*definitions, *equations],
            features=features,
            runtime=runtime_of(target.files_for(features)),
            **header,
        )
    )
    return re.sub(r"\n{4,}", "\n\n\n", text).strip("\n") + "\n"


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("targets")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {f.__name__: f for f in (exact_text, hooked_number, listed, literal)}
    return environment
