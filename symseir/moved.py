"""Where the modules went that the pickles of commit ff38eda name.

`pickle` imports a module by its old name, and this finder answers with the new one's contents.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "symseir.api.generating": "symseir.api.generation",
    "symseir.models.series_reader": "symseir.models.reader.series",
    "symseir.search.claims": "symseir.statements.claims",
    "symseir.search.formulas": "symseir.search.rate_formulas",
    "symseir.search.half_spaces": "symseir.search.regions.faces",
}
# Classes within those modules, and fields of the values between stages.
RENAMED = {
    "HalfSpace": "NamedFace",
    "Rooms": "FactsUsed",
    "half_spaces": "faces",
    "rooms": "facts_used",
}


class _Finder:
    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        new = vars(import_module(MOVED[module.__name__]))
        vars(module).update({name: new[name] for name in new if not name.startswith("__")})
        vars(module).update({old: new[name] for old, name in RENAMED.items() if name in new})


def install() -> None:
    sys.meta_path.append(_Finder())
