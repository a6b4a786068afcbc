"""From a step plan to source text."""

from functools import cache
from pathlib import Path

import jinja2

from symseir.base.errors import unknown
from symseir.bounds.step_bound import Bound
from symseir.codegen.plan import PRINTERS, plan_for, quoted_literal
from symseir.codegen.scheme import WHOLE_NUMBER

TARGETS = tuple(PRINTERS)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["unbracketed"] = lambda code: code[1:-1] if code.startswith("(") else code
    environment.filters["hooked"] = lambda code: WHOLE_NUMBER.sub(r"_\g<0>", code)
    environment.filters["literal"] = quoted_literal
    return environment


def file_name(bound: Bound, target: str) -> str:
    suffix = "" if target == "python" else f"_{target}"
    return f"{bound.model._slug}/{bound.method._slug}{suffix}.py"


def marker(relative_path: str) -> str:
    """The first line of a generated file. It holds the file's own path, so a copy is not ours."""
    return f"Generated as {relative_path} by `symseir generate`. Do not edit."


def emit(bound: Bound, target: str = "python") -> str:
    if target not in TARGETS:
        raise unknown("target", target, TARGETS)
    template = _environment().get_template(f"{target}.py.jinja")
    header = f"{marker(file_name(bound, target))}\n# The template is {target}.py.jinja."
    return template.render(plan=plan_for(bound, target), header=header).strip("\n") + "\n"
