"""What the parts of a problem preserve. Methods and claims are chosen by these, and by nothing else.

A problem has a property only if every one of its parts declares it. So a part that declares nothing costs speed and
proofs, and never truth.
"""

from enum import Flag, auto
from typing import NamedTuple, Protocol


class Property(Flag):
    """Each holds where the elements' patterns are alike in the beams."""

    NONE = 0
    # It is convex in the variables.
    CONVEX = auto()
    # It is convex in the weights and unchanged when they are conjugated, which mirrors the pattern about broadside.
    CONJUGATE_SYMMETRIC = auto()
    # With a choice of candidates held, it is convex in the weights, and leaving one out is the same as a zero weight.
    SUBSET_INDEPENDENT = auto()
    # Its cones in the candidates' weights are good for every choice, and need not be linearised about each one.
    LINEAR = auto()
    # The smooth model holds it, and needs no conic steps.
    SMOOTH = auto()
    ALL = CONVEX | CONJUGATE_SYMMETRIC | SUBSET_INDEPENDENT | LINEAR | SMOOTH


CONVEX_IN_WEIGHTS = Property.CONVEX | Property.CONJUGATE_SYMMETRIC | Property.LINEAR


class Part(Protocol):
    """A placement, an excitation, a boundary or a term."""

    @property
    def name(self) -> str:
        """As in the spec, for notes and errors."""

    @property
    def properties(self) -> Property: ...


class Declaration(NamedTuple):
    """A `Part` that is only a fact about the problem, such as that its elements are coupled."""

    name: str
    properties: Property
