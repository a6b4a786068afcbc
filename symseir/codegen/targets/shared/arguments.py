"""Run time: parameters and starting values as a caller gives them."""

from symseir.codegen.targets.shared.provided import _Given, _State, _Values


def _merged(defaults: _Values, given: _Values, kind: str) -> _Values:
    for name in given:
        if name not in defaults:
            raise ValueError(f"unknown {kind} {name!r}; known: {', '.join(defaults) or 'none'}")
    return {**defaults, **given}


def _start(compartments: tuple[str, ...], defaults: _State, initial: _Given) -> list[_Given]:
    """`initial` is None, a sequence, or a mapping of some compartments to their values."""
    if initial is None:
        return list(defaults)
    if hasattr(initial, "keys"):
        stated = dict(zip(compartments, defaults))
        return list(_merged(stated, dict(initial), "compartment").values())
    if len(initial) != len(compartments):
        raise ValueError(f"a state needs {len(compartments)} values, not {len(initial)}")
    return list(initial)
