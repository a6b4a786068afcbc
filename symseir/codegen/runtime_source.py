"""A target's run time is ordinary, tested code in this package. Here it is read for pasting."""

import ast
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from symseir.files.bundled import DERIVATIONS

_FOLDER = Path(__file__).with_name("targets")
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
        imports = [n for n in ast.parse(text).body if isinstance(n, ast.Import | ast.ImportFrom)]
        parts.append("\n".join(text.split("\n")[imports[-1].end_lineno :]).strip())
        for node in imports:
            if isinstance(node, ast.ImportFrom) and node.module == _PROVIDED:
                provided |= {alias.name for alias in node.names}
    return Runtime("\n\n\n".join(parts), tuple(sorted(provided - {"number", "_SHAPES"})))


@cache
def c_runtime_of(files: tuple[str, ...]) -> str:
    """Whole files of targets/c/runtime."""
    texts = ((_FOLDER / "c" / "runtime" / name).read_text("utf-8") for name in files)
    return "\n".join(texts).strip()


@cache
def coq_source_of(name: str) -> str:
    """A file of derivations/coq or of targets/coq, without the lines that load others."""
    folders = (DERIVATIONS / "coq", _FOLDER / "coq", _FOLDER / "coq" / "checker")
    path = next(path for folder in folders if (path := folder / f"{name}.v").is_file())
    loading = r"^((From \w+ )?Require .*|Import ListNotations\.|Open Scope R_scope\.)\n+"
    return re.sub(loading, "", path.read_text("utf-8"), flags=re.MULTILINE).strip()
