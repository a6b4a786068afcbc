"""What the plain run time can do without, for one program."""

import re
from collections.abc import Collection

from symseir.codegen.statements import Program

_SPECIAL_METHODS = {  # of wide numbers, by what a formula must hold to call them
    r"[<>]|\b(min|max)\(": ("__gt__", "__ge__", "__lt__", "__le__"),
    r"==": ("__eq__",),
    r"\*\*": ("__pow__",),
    r"\babs\(": ("__abs__",),
}


def absent_in(program: Program, features: Collection[str]) -> set[str]:
    """The attributes that stay false. symseir's own runs set the first three, in other modules."""
    family = program.scheme.family
    is_present = {
        "self.on_step self.observer self.watched": False,
        "self.switches self.held self.sliding": "switches" in features,
        "self.followers.values()": "switches" in features or family.needs_jacobian,
        "self.wrapped": family.needs_legs,
        "self.clock": program.has_clock,
        "self.model.timing": "timing" in features,
        "self.model.may_have_limits": program.may_have_limits,
        "self.model.has_jumps": program.has_jumps,
        "self.model.is_eventful error.is_of_an_event": program.is_eventful,
        "self.model.has_settings": bool(program.system.settings),
        "self.method.takes_fixed_steps": family.takes_fixed_steps,
        "run.method.doubles_steps": not program.scheme.error,
    }
    return {name for names, found in is_present.items() if not found for name in names.split()}


def idle_in(formulas: list[str], features: Collection[str]) -> set[str]:
    """`formulas` are the lines of the rates. With more than arithmetic in them, all is kept."""
    text = "\n".join(line.partition("#")[0] for line in formulas)
    if features or "math." in text:
        return set()
    unused = (names for sign, names in _SPECIAL_METHODS.items() if not re.search(sign, text))
    return {"__getattr__"}.union(*unused)
