"""A target's run time is ordinary, tested code in this package. Here it is read for pasting."""

import ast
import re
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path

from symseir.files.bundled import DERIVATIONS

_FOLDER = Path(__file__).with_name("targets")
_WITH_CONSTANTS = (
    "python.adaptive python.condition python.controller python.eventful python.events "
    "python.matrix python.patankar python.rates python.rosenbrock python.runtime python.sliding "
    "python.switches python.wide shared.clock shared.events shared.exact shared.outputs "
    "shared.peaks shared.rounding shared.spans shared.stiffness shared.stops shared.timing "
)
_PROVIDED = "symseir.codegen.targets.shared.provided"


@dataclass(frozen=True)
class Runtime:
    """`types` are the aliases that the annotations in `source` name."""

    source: str
    types: tuple[str, ...]


@cache
def runtime_of(files: tuple[str, ...]) -> Runtime:
    """All that follows the imports of each file, unchanged. What they import is pasted too."""
    parts, provided = [], set[str]()
    for name in files:
        text = (_FOLDER / name).read_text("utf-8")
        head = re.split(r"^(?:def |class |@)", text, maxsplit=1, flags=re.MULTILINE)[0]
        imports = [n for n in ast.parse(head).body if isinstance(n, ast.Import | ast.ImportFrom)]
        parts.append("\n".join(text.split("\n")[imports[-1].end_lineno :]).strip())
        for node in imports:
            if isinstance(node, ast.ImportFrom) and node.module == _PROVIDED:
                provided |= {alias.name for alias in node.names}
    return Runtime("\n\n\n".join(parts), tuple(sorted(provided - {"number", "_SHAPES"})))


@cache
def c_runtime_of(files: tuple[str, ...]) -> str:
    """Whole files of targets/c/runtime. PYTHON(NAME) there is _NAME of the Python run time."""
    texts = ((_FOLDER / "c" / "runtime" / name).read_text("utf-8") for name in files)
    return re.sub(r"\bPYTHON\((\w+)\)", _in_c, "\n".join(texts).strip())


def _in_c(use: re.Match[str]) -> str:
    value = constants()[use[1]]
    return repr(value) if value >= 0 else f"({value!r})"


@cache
def constants() -> dict[str, float]:
    """The numbers that steer a run, without their leading underscores. C has none of its own."""
    found: dict[str, float] = {}
    for name in _WITH_CONSTANTS.split():
        for key, value in vars(import_module(f"symseir.codegen.targets.{name}")).items():
            if re.fullmatch("_[A-Z_]+", key) and isinstance(value, int | float | str):
                number = float(value) if isinstance(value, str) else value
                if found.setdefault(key[1:], number) != number:
                    raise RuntimeError(f"two run times give {key} different values")
    return found


@cache
def coq_source_of(name: str) -> str:
    """A file of derivations/coq or of targets/coq, without the lines that load others."""
    folders = (DERIVATIONS / "coq", _FOLDER / "coq", _FOLDER / "coq" / "checker")
    path = next(path for folder in folders if (path := folder / f"{name}.v").is_file())
    loading = r"^((From \w+ )?Require .*|Import ListNotations\.|Open Scope R_scope\.)\n+"
    return re.sub(loading, "", path.read_text("utf-8"), flags=re.MULTILINE).strip()
