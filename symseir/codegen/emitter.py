"""From a System and a Scheme to the source of a module: lower, print, and lay out."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from decimal import ROUND_FLOOR
from fractions import Fraction
from functools import cache
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import Any

import jinja2

from symseir.codegen.lowering.program import lower
from symseir.codegen.lowering.short import lower_short
from symseir.codegen.reachable import names_read_in, reachable, words_in
from symseir.codegen.runtime_source import c_runtime_of, coq_source_of, runtime_of
from symseir.codegen.statements import Assign, Guard, Program
from symseir.codegen.targets import TARGETS
from symseir.codegen.targets.c.spelling import (
    ascii_word,
    comment,
    double,
    initialiser,
    string,
    width,
)
from symseir.codegen.targets.coq import spelling as coq
from symseir.codegen.targets.coq.printer import NoTranslation
from symseir.codegen.targets.coq.symbols import parts_with_symbols
from symseir.codegen.targets.coq.theorem import parts_of_theorem
from symseir.codegen.targets.python.needs import absent_in, idle_in
from symseir.codegen.targets.shared.printer import hooked_number, listed, literal
from symseir.codegen.targets.short.printer import ShortPrinter
from symseir.codegen.theorem_text import UNPROVED, digits_text, short_theorem_text, theorem_text
from symseir.errors import InputError
from symseir.expressions.functions import SHAPES
from symseir.expressions.nodes import by_name, symbols_of
from symseir.expressions.numbers import exact_text, has_at_most, rounded
from symseir.expressions.printer import text_of
from symseir.files.output_folder import marker
from symseir.kernel.intervals import INF, Extended
from symseir.kernel.invariance import Derivation, Invariance
from symseir.kernel.theorems import Theorem
from symseir.models.clock import Timers
from symseir.models.numbers import numbers_of
from symseir.models.system import System
from symseir.search.step_bound import StepBound
from symseir.statements.runs import stops_of

MOST_LISTED_JUMPS = 5000
_UNPROVED = {"module_title": "", "guarantee": UNPROVED, "max_step": None, "formulas": ()}


def file_name(bound: StepBound, target: str) -> str:
    return f"{bound.system.slug}/{bound.method.slug}{TARGETS[target].file_ending}"


def prefix_of(bound: StepBound) -> str:
    """Of the names in a C header."""
    return ascii_word(f"{bound.system.slug}_{bound.method.slug}")


def emit(bound: StepBound, target: str = "python", with_outputs: bool = False) -> str:
    """The stepper of the very system and scheme that the bound is about.

    Only a sweep needs the outputs of a NumPy stepper.
    """
    return emit_files(bound, target, with_outputs)[file_name(bound, target)]


def emit_files(bound: StepBound, target: str, with_outputs: bool = False) -> dict[str, str]:
    """The stepper, and for C its header, by their paths."""
    if not TARGETS[target].can_run(bound.scheme.family):
        raise InputError(f"{bound.method.name} has no {target} stepper; leave that target out")
    bound.require_runnable()
    program = lower(bound.system, bound.scheme, TARGETS[target].hoists_time)
    if program.is_retimed and "pulses" not in TARGETS[target].optional:
        raise InputError(
            f"an event moves a jump in time, which members of a {target} stepper must share; leave "
            "that target out"
        )
    words = {
        "module_title": f"{bound.system.name} by {bound.method.name}",
        "guarantee": theorem_text(bound) + digits_text(bound),
        "max_step": bound.max_step and float(bound.max_step),
        "with_outputs": with_outputs,
        "formulas": _formulas(program.system),
    }
    if target != "c":
        name = file_name(bound, target)
        return {name: _python(program, target, target == "python", marker=marker(name), **words)}
    return _c(program, file_name(bound, target).removesuffix(".c"), prefix_of(bound), words)


def _formulas(system: System) -> list[str]:
    definitions = [f"{text_of(each.head)} = {text_of(each.formula)}" for each in system.definitions]
    return definitions + [f"{x}' = {text_of(slope)}" for x, slope in system.named_equations.items()]


def short_name(bound: StepBound) -> str:
    return f"{bound.system.slug}/{bound.method.slug}_short.py"


def emit_short(bound: StepBound) -> str:
    """For an explicit method: its stages and the model's flows, and no run time."""
    system, schedule = bound.system, bound.system.schedule
    program, step = lower_short(system, bound.scheme), bound.max_step
    timing = [*schedule.curved, *schedule.stairs, *chain(*schedule.lines)]
    timed_by = by_name(frozenset().union(*map(symbols_of, timing)) & system.parameters.keys())
    is_timer = Timers(system.parameters.keys()).is_timer
    stops = stops_of(system) if all(map(is_timer, (*schedule.curved, *schedule.stairs))) else None
    return _rendered(
        "short/module.py.jinja",
        marker=marker(short_name(bound)),
        module_title=f"{system.name} by {bound.method.name}",
        guarantee=short_theorem_text(bound),
        max_step=_short_step(step.value) if step and step.value != INF else None,
        limit=bound.scheme.limit if bound.scheme.limit != INF else None,
        has_jumps=bool(timing or schedule.breaks),
        jumps=stops[1:-1] if stops and len(stops) <= MOST_LISTED_JUMPS else None,
        timed_by=[p.name for p in timed_by],
        program=program,
        system=system,
        scheme=bound.scheme,
        printer=ShortPrinter(program),
    )


def _short_step(value: Extended) -> Fraction:
    step = Fraction(value)
    return step if has_at_most(12, step) else Fraction(rounded(step, 12, ROUND_FLOOR))


def emit_coq(theorem: Theorem, name: str) -> str:
    """A file that stands alone, with this path: the theorem's statement, and its proof for Coq."""
    with _for_coq(name, "; leave that target out"):
        parts = parts_of_theorem(theorem)
        return _rendered("coq/theorem.v.jinja", marker=marker(name), pasted=coq_source_of, **parts)


def emit_coq_with_symbols(stated: Invariance, proof: Derivation, name: str) -> str:
    with _for_coq(name):
        parts = parts_with_symbols(stated, proof)
        return _rendered("coq/symbols.v.jinja", pasted=coq_source_of, **parts)


@contextmanager
def _for_coq(name: str, advice: str = "") -> Iterator[None]:
    try:
        yield
    except NoTranslation as lack:
        raise InputError(
            f"{name} cannot be written, since there is no translation to Coq of {lack}{advice}. "
            "`symseir check` still replays the certificate"
        ) from None


def emit_unproved(program: Program) -> str:
    """A plain stepper that relies on its guards alone."""
    return _python(program, "python", False, marker="Not a file.", **_UNPROVED)


def emit_unproved_c(program: Program) -> dict[str, str]:
    return _c(program, "stepper", "stepper", _UNPROVED)


def _python(program: Program, name: str, is_pruned: bool, **words: object) -> str:
    parts = _parts(program, name)
    runtime = runtime_of(parts["files"])

    def rendered(source: str) -> str:
        own = replace(runtime, source=source, types=() if is_pruned else runtime.types)
        return _rendered(f"{name}/module.py.jinja", runtime=own, shapes=SHAPES, **parts, **words)

    if not is_pruned:
        return rendered(runtime.source)
    printer, routine = parts["printer"], program.evaluation
    rates = (line for line in routine.body if isinstance(line, Assign))
    amounts = (each for line in routine.body if isinstance(line, Guard) for each in line.amounts)
    formulas = [*printer.bindings(routine), *printer.body(rates)]
    formulas += map(printer.expressions.text, amounts)
    absent, idle = absent_in(program, parts["features"]), idle_in(formulas, parts["features"])
    # Only these matter, and methods that read the same of them share the work.
    used = names_read_in(rendered("")) & words_in(runtime.source)
    return rendered(reachable(runtime.source, used, frozenset(absent), frozenset(idle)))


def _c(program: Program, path: str, prefix: str, words: Mapping[str, object]) -> dict[str, str]:
    system = program.system
    names = {
        "compartment": list(system.compartment_names),
        "parameter": [p.name for p in system.parameters],
        "output": list(system.outputs),
        "flow": [flow.label for flow in system.flows],
        "event": [event.name for event in system.events],
    }
    parts = {
        **_parts(program, "c"),
        **words,
        "prefix": prefix,
        "stem": PurePosixPath(path).name,
        "name_lists": names,
        "numbers": numbers_of(system),
        "pasted": lambda *files: c_runtime_of(files),
    }
    return {
        path + ending: _rendered(template, marker=marker(path + ending), **parts)
        for ending, template in ((".c", "c/module.c.jinja"), (".h", "c/header.h.jinja"))
    }


def _parts(program: Program, name: str) -> dict[str, Any]:
    target, system = TARGETS[name], program.system
    features = target.features_of(program)
    return {
        "program": program,
        "system": system,
        "scheme": program.scheme,
        "printer": target.printer(program),
        "features": features,
        "files": target.files_for(features),
    }


def _rendered(template: str, **parts: object) -> str:
    text = _environment().get_template(template).render(**parts)
    return re.sub(r"\n\n\n\n+", "\n\n\n", text).strip("\n") + "\n"


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("targets")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        optimized=False,  # a template is compiled for a few uses
    )
    filters = (exact_text, hooked_number, listed, literal, comment, double, initialiser, width)
    for_coq = (coq.bracketed, coq.ratio, coq.rational, coq.wrapped)
    environment.filters |= {f.__name__: f for f in (*filters, *for_coq)}
    environment.filters |= {"c_string": string, "coq_comment": coq.comment}
    return environment
