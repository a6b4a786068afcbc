"""One record for each family of methods. Later stages read these, and never ask which it is."""

from dataclasses import dataclass, replace
from enum import Enum, auto


class Proof(Enum):
    """What the kernel can prove of a family's steps."""

    UP_TO_A_BOUND = auto()  # each stage is a convex combination of Euler steps
    AT_ANY_STEP = auto()  # each stage solves a system whose inverse is non-negative
    NONE = auto()


@dataclass(frozen=True)
class Family:
    """`no_guarantee` follows a method's name, where the family has no proof whatever the model.

    A family that `has_tableau` is analysed, replayed and checked from its Butcher tableau, and has
    a short stepper and ensembles. Any other is checked against its form with dense matrices.
    """

    stages_text: str  # for the comment on the generated step
    has_tableau: bool
    # Proving
    proof: Proof
    no_guarantee: str = ""
    # Lowering
    evaluation_letter: str = "k"  # of the vectors that hold an Euler step or a slope
    reverses_flows: bool = False  # a negative amount is guarded as a flow the other way
    needs_jacobian: bool = False
    needs_legs: bool = False  # of each flow, for a Patankar step
    weights_flows: bool = False  # its slopes are kept flow by flow, so a total may not be conserved
    # Running
    guards_itself: bool = False  # a fixed step needs no proof, for no stage can be negative
    takes_fixed_steps: bool = False  # and no others
    has_memory: bool = False  # of earlier states


SHU_OSHER = Family(
    "One step in Shu–Osher form: each stage is a convex combination of Euler steps of dt/C.",
    has_tableau=True,
    proof=Proof.UP_TO_A_BOUND,
    evaluation_letter="e",
    reverses_flows=True,
)
NONSTANDARD = replace(
    SHU_OSHER,
    stages_text="One step in Shu–Osher form, in which phi stands for dt: it is below C·Δt*.",
    takes_fixed_steps=True,
)
MULTISTEP = replace(
    SHU_OSHER,
    stages_text="One step of the Runge–Kutta method that starts the multistep one.",
    takes_fixed_steps=True,
    has_memory=True,
)
BUTCHER = Family(
    "One step in Butcher form.",
    has_tableau=True,
    proof=Proof.NONE,
    no_guarantee="has SSP coefficient 0, so no step size is known to keep it non-negative",
)
PLAIN_MULTISTEP = replace(MULTISTEP, proof=Proof.NONE, no_guarantee=BUTCHER.no_guarantee)
ROSENBROCK = Family(
    "One Rosenbrock step. Each k solves (I − g·J)·k = r, and the last is the error.",
    has_tableau=False,
    proof=Proof.NONE,
    no_guarantee="replaces or rejects a step that would be negative as it runs",
    evaluation_letter="f",
    needs_jacobian=True,
    needs_legs=True,
    guards_itself=True,
)
PATANKAR = Family(
    "One modified Patankar step. Each k holds the amounts of the flows at a stage.",
    has_tableau=False,
    proof=Proof.AT_ANY_STEP,
    reverses_flows=True,
    needs_legs=True,
    weights_flows=True,
    guards_itself=True,
)
