"""Definitions by name, in formulas that were derived with them written out."""

from functools import lru_cache

from symseir.codegen.lowering.folding import Folder, Named
from symseir.expressions.nodes import Expr
from symseir.models.system import System


def with_names(system: System, formula: Expr) -> Expr:
    folder = _folder_of(system)
    folded = folder.folded(formula, [use for use in folder.uses if system.named_values[use].args])
    return folded.replace(Named, lambda _, k: folder.uses[int(k)])


@lru_cache(maxsize=4)
def _folder_of(system: System) -> Folder:
    return Folder(system, lambda value: value)
