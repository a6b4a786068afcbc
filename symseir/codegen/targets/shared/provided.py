"""What a run time takes from the module that it is pasted into.

A run-time file is pasted without its docstring and its imports. The template has `number`, and the
types stand as `object`, because a plain stepper may import nothing but math.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from symseir.expressions.functions import SHAPES

number = float
_SHAPES = SHAPES  # the template writes this out

_Given = Any  # an argument as a caller gives it, before it is checked
_Values = Mapping[str, Any]  # parameters by name: numbers, or for an ensemble arrays
_State = Sequence[float]
_Array = NDArray[Any]
_OfParameters = Callable[[_Values], Sequence[Any]]
_Jumps = Callable[[], list[float]]  # those of the data
_ClockOf = Callable[[_Values, _Values], Any]  # of the parameters, and of those that a caller gave

_Line = tuple[int, int, int]
_Formula = tuple[tuple[Any, ...], ...]  # instructions, each an operation with its parts
_Changes = Iterator[tuple[_Line, Any, Any]]

# A time to land on, and how often the caller asked for it.
_Stops = list[tuple[float, int]]
# The start, size and end of each step, and how often its end was asked for.
_FixedSteps = Iterator[tuple[float, float, float, int]]
# The end of each step, the state there, and how often it was asked for.
_AdaptiveSteps = Iterator[tuple[float, _State, int]]

# The name of a flow's amount, its label, and what it does to which entry of the state.
_Flow = tuple[str, str, Mapping[int, float]]
_Step = Callable[[Any, Any], Any]  # the Euler step or slope, as a function of the time and a stage
_Evaluate = Callable[[float, float], _Step]  # of g and the middle of a step
_EvaluateOf = Callable[..., _Evaluate]
# Of an evaluation, t, dt and the state: the next state, and the vectors that estimate its error.
_Stages = Callable[[_Evaluate, float, float, Any], tuple[Any, tuple[Any, ...]]]
_Trial = Callable[[float, float, _State], tuple[_State, _State]]  # the next state, and its error
_Attempt = Callable[[float], object]
# Of the start, the parameters, the steps, a number of slots, and whether peaks are looked for
# between the steps: the states, peaks and last states.
_RunMembers = Callable[[_Array, _Values, _Array, int, bool], tuple[_Array, _Array, _Array]]

_Point = tuple[float, float]
_Points = Iterator[_Point]
_OfTime = Callable[[float], float]
_Bound = Callable[..., Any]  # of the parameters and the arithmetic: a function of the time and more
_Crossing = tuple[_Bound, _Bound, bool]  # a gap, its slope, and whether a rate jumps at its roots
_TimingOf = Callable[[_Values, float, _State], Any]  # of the parameters, t_end and the known jumps
_SwitchesOf = Callable[[_Values, Any], Any]  # of the parameters and the rates

_Leg = tuple[int, int, float]  # a source, a target (−1 is outside), and a share of a flow's amount
_Legs = tuple[tuple[list[_Leg], list[int]], ...]  # for each flow, with its doubtful compartments
_Rows = list[dict[int, float]]  # of a sparse matrix
_Solve = Callable[[_State, float], _State]  # of a right side, and the weight of the drift
_Factors = tuple[_State, _Solve]  # with the pivots
_Observer = Callable[[float, _State], None]


@dataclass
class _Model:
    """The model, as the top of a plain module gives it."""

    compartments: tuple[str, ...]
    flows: tuple[_Flow, ...]
    defaults: _Values
    initial: _OfParameters
    jumps: _Jumps
    timing: _TimingOf | None
    switches: _SwitchesOf | None
    evaluation: _EvaluateOf
    is_euler: bool
    clock: _ClockOf | None = None
    has_jumps: bool = True
    may_have_limits: bool = True  # in time, or at the edge of a condition that is held
    is_eventful: bool = False
    has_settings: bool = False  # may an event set a parameter?


@dataclass
class _Method:
    """If it `doubles_steps`, the error of a step is estimated from two half steps."""

    stages: _Stages
    evaluations: int
    order: int
    error: _Given
    doubles_steps: bool
    takes_fixed_steps: bool
