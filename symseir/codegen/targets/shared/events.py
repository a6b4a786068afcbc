"""Run time: an event."""

from symseir.codegen.targets.shared.provided import _Formula, _Given

_MOST_CASCADES = 1000  # of events that set each other off at one instant
_MOST_PARTS = 2000  # of a fixed step that is too long for a stock that is running out
_LOOKAHEAD = 3  # steps


class _Event:
    """It fires as its `trigger` turns true; or else at the clock's times, if its `proviso` holds.

    Each is a function of the parameters, as are `effects`. `moves` has a label and the changes for
    each amount that the effects give. The values that follow are for the `sets`: the position of a
    compartment, or the name of a parameter. The clock works out those of the `exact_sets`.
    A trigger with `timers` can change only when one of those does.
    """

    def __init__(
        self,
        name: str,
        *,
        trigger: _Given = None,
        proviso: _Given = None,
        initially: bool = False,
        at_the_end: bool = True,
        timers: tuple[int, ...] = (),
        effects: _Given,
        moves: tuple[tuple[str, dict[int, float]], ...],
        sets: "tuple[int | str, ...]",
        exact_sets: "dict[_Given, _Formula] | None" = None,
    ) -> None:
        self.name, self.trigger, self.proviso = name, trigger, proviso
        self.initially, self.at_the_end, self.timers = initially, at_the_end, timers
        self.effects, self.moves, self.sets = effects, moves, sets
        self.exact_sets = exact_sets or {}
