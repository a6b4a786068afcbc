"""The model's own names in what was derived, and other letters for what the report adds."""

from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from itertools import chain, count

import sympy

from symseir.codegen.lowering.definitions import Folder, Named
from symseir.expressions.indices import family_of
from symseir.expressions.nodes import Expr, Symbol, rational
from symseir.models.system import System


def with_names(system: System, formula: Expr) -> Expr:
    folder = _folder_of(system)
    folded = folder.folded(formula, [use for use in folder.uses if system.named_values[use].args])
    return folded.replace(Named, lambda _, k: folder.uses[int(k)])


@lru_cache(maxsize=4)
def _folder_of(system: System) -> Folder:
    return Folder(system, lambda value: value)


def free_name(system: System, letters: str) -> Symbol:
    """The first of these that the model does not use, or else the first with a number."""
    taken = set(map(family_of, system.declared_names))
    names = chain(letters, (f"{letters[0]}_{k}" for k in count(1)))
    return sympy.Symbol(next(name for name in names if name not in taken))


def name_of_total(system: System, weights: Mapping[Symbol, Fraction]) -> Symbol:
    """It is N, unless the model means something else by that."""
    name, total = sympy.Symbol("N"), sympy.Add(*(rational(w) * x for x, w in weights.items()))
    return name if system.named_values.get(name) == total else free_name(system, "NTZ")
